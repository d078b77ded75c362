"""Reading falls, dams and culverts, and the user's corrections to them."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.errors import InputError, suggest
from habitatcap.io import cells, units
from habitatcap.io.bundled import io_data
from habitatcap.io.columns import simplified
from habitatcap.io.references import Layer
from habitatcap.io.tables import Table
from habitatcap.io.text import read_toml
from habitatcap.io.vector.points import Records, places, read_records
from habitatcap.results import counted, note, warn

_CODES = read_toml(io_data("feature_codes.toml"))
_STATUSES: dict[str, float] = _CODES["statuses"]
_KINDS: dict[str, str] = _CODES["kinds"]


def read_barriers(reference: Layer, species: Sequence[str]) -> gpd.GeoDataFrame:
    """Barriers with their place, ``kind``, ``cost`` and ``passability`` for a species."""
    records = read_records(reference, "barrier")
    frame = places(records)
    passability, stated = _passability(records, species)
    if unstated := int((~stated).sum()):
        message = (
            f"{reference.name} gives no {species[0]} passability for "
            f"{counted(unstated, 'barrier')}; each was taken to block all fish."
        )
        warn("passability-assumed", message, "a passability column")
    if partial := int(records.values("status").str.contains("partial", case=False, na=False).sum()):
        message = (
            f"{reference.name}: 'partial' ({partial:,}) counts as 0.5 unless a number is given."
        )
        note("passability-assumed", message, "a passability column")
    kind = _kind(records)
    label = reference.layer or (reference.path.stem if reference.path else "barriers")
    numbered = f"{label}-" + pd.Series(range(1, len(frame) + 1), frame.index, "string")
    barriers = frame.assign(
        barrier_id=records.values("id").fillna(numbered),
        name=records.values("name"),
        kind=kind,
        natural=records.values("natural").fillna(kind == "falls").astype(bool),
        passability=passability.where(stated, 0.0),
        cost=records.values("cost"),
    )
    repeats = _repeats(records, frame, species)
    if len(barriers):
        natural = int(barriers["natural"][~repeats].sum())
        twice = f" Left out {counted(int(repeats.sum()), 'repeated row')}." if repeats.any() else ""
        message = (
            f"{reference.name} has {(~repeats).sum() - natural:,} artificial and {natural:,} "
            f"natural barriers.{twice}"
        )
        note("barriers-read", message, "a type or natural column")
    return barriers[~repeats]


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
    passability, _ = _passability(records, species)
    return frame.assign(barrier_id=ids, passability=passability, ignore=ignore)


def _passability(records: Records, species: Sequence[str]) -> tuple[pd.Series, pd.Series]:
    """From the species' own column, else the general one or a status; and which rows have one."""
    table = records.table
    names = [form.format(name) for name in species for form in _CODES["species_passability"]]
    own = next(filter(None, map(table.find, names)), None)
    values = pd.Series(np.nan, table.frame.index)
    stated = pd.Series(False, table.frame.index)
    roles = ("passability", "is_passable", "status")
    for column in filter(None, [own, *map(table.column_of, roles)]):
        given = table.text(column).notna() & ~stated
        values[given] = _shares(table.rows(given), column)
        stated |= given
    blocks = records.values("is_barrier")
    values = values.mask(~stated, 1 - blocks.astype(float))
    return values, stated | blocks.notna()


def _shares(table: Table, column: str) -> pd.Series:
    """A column of shares from 0 to 1, or of words that stand for them."""
    text = table.text(column)
    words = text.fillna("").map(simplified).where(text.str.contains(r"^[^\d.,-]", na=False))
    meanings = _STATUSES | ({} if column == table.column_of("status") else cells.TRUTH)
    if len(unknown := words[words.notna() & ~words.isin(meanings)]):
        hint = suggest(unknown.iloc[0], _STATUSES).rstrip(".?")
        table.refuse(words == unknown.iloc[0], column, f"is not a passability. {hint}")
    numbers = table.rows(words.isna()).numbers(column).reindex(text.index)
    if "percent" in column.lower() or units.unit_in_name(column, units.RATIO) == "percent":
        numbers = numbers.where(text.str.endswith("%", na=False), numbers / 100)
    table.refuse((numbers < 0) | (numbers > 1), column, "is not from 0 to 1. Write 40% as 0.4")
    return numbers.fillna(words.map(meanings).astype(float))


def _kind(records: Records) -> pd.Series:
    """Each row's own kind, else the one that the layer's name or id column suggests."""
    reference = records.reference
    label = reference.layer or (reference.path.stem if reference.path else "")
    hint = f"{label} {records.table.column_of('id') or ''}"
    text = records.values("kind").fillna(hint).str.lower().str.replace(r"[\W_]+", " ", regex=True)
    matches = [text.str.contains(pattern).to_numpy(bool) for pattern in _KINDS.values()]
    return pd.Series(np.select(matches, list(_KINDS), "barrier"), text.index, "string")


def combine_barriers(
    tables: Sequence[pd.DataFrame], overrides: pd.DataFrame | None
) -> pd.DataFrame:
    """One table with unique ids and the overrides applied. ``manual`` marks those moved by hand."""
    barriers = pd.concat(tables, ignore_index=True).assign(ignore=False, manual=False)
    repeat = barriers.groupby("barrier_id").cumcount()
    barriers["barrier_id"] += (" (" + (repeat + 1).astype("string") + ")").where(repeat > 0, "")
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
        ignore=changes["ignore"].eq(True),
        manual=moved,
    )
