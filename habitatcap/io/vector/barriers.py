"""Reading falls, dams and culverts, and the user's corrections to them."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.errors import InputError, suggest
from habitatcap.io.cells import NUMBER
from habitatcap.io.references import Layer
from habitatcap.io.rows import says_total
from habitatcap.io.vector.barrier_years import barrier_years, is_gone
from habitatcap.io.vector.passability import CODES, stated_passability
from habitatcap.io.vector.points import Records, places, read_records
from habitatcap.results import counted, note, warn

_KINDS: dict[str, str] = CODES["kinds"]


def read_barriers(reference: Layer, species: Sequence[str]) -> gpd.GeoDataFrame:
    """Barriers with their place, ``kind``, ``cost`` and ``passability`` for a species."""
    records = read_records(reference, "barrier")
    frame, kind = places(records), _kind(records)
    label = reference.layer or (reference.path.stem if reference.path else "barriers")
    numbered = f"{label}-" + pd.Series(range(1, len(frame) + 1), frame.index, "string")
    ids, names = records.values("id"), records.values("name")
    nowhere = frame.isna().all(axis=1)
    blank = nowhere & ids.isna() & names.isna()
    totals = nowhere & says_total(ids.fillna(names))
    repeats = _repeats(records, frame, species) & ~blank
    keep = ~(blank | totals | repeats)
    kept = replace(records, table=records.table.rows(keep))
    years = barrier_years(kept.table)
    barriers = frame.assign(
        barrier_id=ids.fillna(numbered),
        name=names,
        kind=kind,
        natural=records.values("natural").fillna(kind.isin(CODES["natural"])).astype(bool),
        passability=_passability(kept, kind, species, gone=is_gone(years["removed"])),
        built=years["built"],
        removed=years["removed"],
        cost=records.values("cost"),
        tributary_to=records.values("tributary_to"),
        channel_width_m=_measured(records, "channel_width"),
        ignore="ignore" in records.table.chosen and records.values("ignore").fillna(False),
        file=reference.name,
    )[keep]
    if len(frame):
        natural = int(barriers["natural"].sum())
        message = (
            f"{reference.name} has {len(barriers) - natural:,} artificial and {natural:,} "
            "natural barriers."
        )
        for rows, noun in ((repeats, "repeated row"), (blank, "blank row"), (totals, "total")):
            if rows.any():
                message += f" Left out {counted(int(rows.sum()), noun)}."
        note("barriers-read", message, "a type or natural column")
    return barriers


def _passability(
    records: Records, kind: pd.Series, species: Sequence[str], *, gone: pd.Series
) -> pd.Series:
    """What the table says. Failing that, an inventory's row is unassessed and any other blocks.

    A barrier that is ``gone`` has the passability of the years when it stood.
    """
    values, stated = stated_passability(records.table, species, gone=gone)
    values, stated = values.mask(gone & ~(values < 1), 0.0), stated | gone
    is_open = ~stated & kind[stated.index].isin(CODES["open"])
    blocks, which = ~stated & ~is_open, ""
    if records.inventory:
        height_m = records.inventory.blocks_from_m or np.inf
        blocks &= _measured(records, "height") >= height_m
        which = f" of {height_m:g} m or more"
    lacking = f"{records.table.name} gives no {species[0]} passability for"
    if count := int(blocks.sum()):
        message = f"{lacking} {counted(count, 'barrier')}{which}; each was taken to block all fish."
        warn("passability-assumed", message, "a passability column")
    if count := int(is_open.sum()):
        many = counted(count, "bridge or ford", "bridges or fords")
        message = f"{lacking} {many}; each was taken to pass all fish."
        note("passability-assumed", message, "a passability column")
    return values.mask(blocks, 0.0).mask(is_open, 1.0)


def _measured(records: Records, role: str) -> pd.Series:
    """A size that is only a clue, so that a word such as "dry" in its place is no error."""
    table = records.table
    if column := table.column_of(role):
        table = table.rows(table.text(column).str.fullmatch(NUMBER.pattern, na=False))
    return table.optional(role).reindex(records.table.frame.index)


def _repeats(records: Records, frame: gpd.GeoDataFrame, species: Sequence[str]) -> pd.Series:
    """Rows that are copies, or that describe for another species a barrier listed for this one."""
    place = frame.to_wkb(hex=True).astype("string").fillna("").groupby(list(frame.columns)).ngroup()
    ours = records.of_species(species, blank=True)
    copies = records.table.frame.astype("string").assign(place=place).duplicated()
    return copies | (~ours & place.isin(place[ours]))


def read_overrides(reference: Layer, species: Sequence[str]) -> gpd.GeoDataFrame:
    """Corrections by ``barrier_id``: a new place, a new ``passability``, or ``ignore``."""
    records = read_records(reference, "barrier")
    ids, column = records.values("id"), records.table.require("id")
    records.table.refuse(
        ids.isna() | ids.duplicated(), column, "is blank or repeated. Give each barrier one row"
    )
    frame = places(records, required=False)
    ignore = records.values("ignore").fillna(False).astype(bool)
    passability, _ = stated_passability(records.table, species)
    return frame.assign(barrier_id=ids, passability=passability, ignore=ignore)


def _kind(records: Records) -> pd.Series:
    """Each row's own kind, else its inventory's, else what the layer's name or id suggests."""
    reference, own = records.reference, records.values("kind")
    kind = _kind_in(own.fillna(""), _KINDS)
    if records.inventory and (usual := records.inventory.usual_kind(records.table.columns)):
        return kind.mask(kind == "barrier", usual)
    label = reference.layer or (reference.path.stem if reference.path else "")
    hint = pd.Series([f"{label} {records.table.column_of('id') or ''}"])
    # A file called "Bridge River" is no list of bridges.
    closed = {name: pattern for name, pattern in _KINDS.items() if name not in CODES["open"]}
    return kind.mask(own.isna(), _kind_in(hint, closed)[0])


def _kind_in(text: pd.Series, patterns: dict[str, str]) -> pd.Series:
    words = (
        text.astype(object)
        .str.normalize("NFKC")
        .str.lower()
        .str.replace(r"[\W_]+", " ", regex=True)
    )
    matches = [words.str.contains(pattern).to_numpy(bool) for pattern in patterns.values()]
    return pd.Series(np.select(matches, list(patterns), "barrier"), text.index, "string")


def distinct_ids(ids: pd.Series) -> pd.Series:
    """The ids, with a number after each that has come before."""
    repeat = ids.groupby(ids).cumcount()
    return ids + (" (" + (repeat + 1).astype("string") + ")").where(repeat > 0, "")


def combine_barriers(
    tables: Sequence[pd.DataFrame], overrides: pd.DataFrame | None
) -> pd.DataFrame:
    """One table with unique ids and the overrides applied. ``manual`` marks those moved by hand."""
    numbered = [table.assign(table=number) for number, table in enumerate(tables)]
    barriers = pd.concat(numbered, ignore_index=True).assign(manual=False).astype({"ignore": bool})
    barriers["barrier_id"] = distinct_ids(barriers["barrier_id"])
    if overrides is None:
        return barriers
    for unknown in overrides["barrier_id"][~overrides["barrier_id"].isin(barriers["barrier_id"])]:
        hint = suggest(unknown, barriers["barrier_id"], most=5)
        raise InputError(
            f"access.overrides names barrier '{unknown}', which does not exist. {hint}"
        )
    changes = (
        overrides.set_index("barrier_id").reindex(barriers["barrier_id"]).set_axis(barriers.index)
    )
    moved = changes["geometry"].notna() | changes["measure_m"].notna()
    keeps_stream = changes["geometry"].isna() & changes[["route_id", "stream"]].isna().all(axis=1)
    changes.loc[keeps_stream, ["route_id", "stream"]] = barriers[["route_id", "stream"]]
    for column in ("geometry", "route_id", "stream", "measure_m"):
        barriers.loc[moved, column] = changes.loc[moved, column]
    return barriers.assign(
        passability=changes["passability"].fillna(barriers["passability"]),
        ignore=changes["ignore"].fillna(barriers["ignore"]).astype(bool),
        manual=moved,
    )
