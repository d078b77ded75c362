"""Reading falls, dams and culverts, and the user's corrections to them."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.errors import InputError, suggest
from habitatcap.io import cells, units
from habitatcap.io.columns import simplified
from habitatcap.io.references import Layer
from habitatcap.io.vector.points import Records, places, read_records
from habitatcap.results import Finding, counted

_COLUMNS = {
    "id": (
        "barrier_id",
        "id",
        "falls_id",
        "dam_id",
        "aggregated_crossings_id",
        "crossing_id",
        "site_id",
    ),
    "name": ("name", "barrier_name", "falls_name", "dam_name"),
    "kind": ("kind", "type", "barrier_type", "feature_type", "crossing_feature_type", "structure"),
    "passability": ("passability", "passability_pct", "percent_passable", "passage"),
    "status": ("status", "barrier_status", "barrier_result_code", "passability_status"),
    "is_barrier": ("barrier_ind", "is_barrier", "barrier"),
    "is_passable": ("passable", "is_passable"),
    "natural": ("natural", "is_natural"),
    "cost": ("cost", "cost_estimate", "repair_cost", "cost_usd", "cost_cad"),
    "ignore": ("ignore", "exclude"),
}
#: The passability that each word stands for. NaN is a structure that nobody has assessed.
_STATUSES = {
    **dict.fromkeys(("barrier", "impassable", "blocked", "total", "full"), 0.0),
    **dict.fromkeys(("partial", "partialbarrier", "partiallypassable"), 0.5),
    **dict.fromkeys(("passable", "open", "removed", "fixed", "notabarrier"), 1.0),
    **dict.fromkeys(("potential", "unknown", "unassessed"), np.nan),
}
_KINDS = {
    "dam": r"\b(?:dams?|weirs?)\b",
    "culvert": r"\b(?:culverts?|crossings?|xings?)\b",
    "falls": r"\b(?:falls|waterfalls?|cascades?|chutes?|canyons?|natural|gradient)\b"
    r"|^(?:fall|(?:land|rock)? ?slide)$",
}


def read_barriers(
    reference: Layer, species: Sequence[str]
) -> tuple[gpd.GeoDataFrame, list[Finding]]:
    """Barriers with their place, ``kind``, ``cost`` and ``passability`` for a species."""
    records = read_records(reference, _COLUMNS)
    frame, findings = places(records)
    passability, stated = _passability(records, species)
    if unstated := int((~stated).sum()):
        message = (
            f"{reference.name} gives no {species[0]} passability for "
            f"{counted(unstated, 'barrier')}; each was taken to block all fish."
        )
        findings.append(Finding("passability-assumed", message, setting="a passability column"))
    if partial := int(records.text("status").str.contains("partial", case=False, na=False).sum()):
        message = (
            f"{reference.name}: 'partial' ({partial:,}) counts as 0.5 unless a number is given."
        )
        findings.append(Finding("passability-assumed", message, "note", "a passability column"))
    kind = _kind(records)
    label = reference.layer or (reference.path.stem if reference.path else "barriers")
    numbered = f"{label}-" + pd.Series(range(1, len(frame) + 1), frame.index, "string")
    barriers = frame.assign(
        barrier_id=records.ids("id").fillna(numbered),
        name=records.text("name"),
        kind=kind,
        natural=_booleans(records, "natural").fillna(kind == "falls").astype(bool),
        passability=passability.where(stated, 0.0),
        cost=records.numbers("cost", minimum=0),
    )
    repeats = _repeats(records, frame, species)
    if len(barriers):
        natural = int(barriers["natural"][~repeats].sum())
        twice = f" Left out {counted(int(repeats.sum()), 'repeated row')}." if repeats.any() else ""
        message = (
            f"{reference.name} has {(~repeats).sum() - natural:,} artificial and {natural:,} "
            f"natural barriers.{twice}"
        )
        findings.append(Finding("barriers-read", message, "note", "a type or natural column"))
    return barriers[~repeats], findings


def _repeats(records: Records, frame: gpd.GeoDataFrame, species: Sequence[str]) -> pd.Series:
    """Rows that are copies, or that describe for another species a barrier listed for this one."""
    place = frame.to_wkb(hex=True).astype("string").fillna("").groupby(list(frame.columns)).ngroup()
    ours = records.of_species(species, blank=True)
    copies = records.table.frame.astype("string").assign(place=place).duplicated()
    return copies | (~ours & place.isin(place[ours]))


def read_overrides(
    reference: Layer, species: Sequence[str]
) -> tuple[gpd.GeoDataFrame, list[Finding]]:
    """Corrections by ``barrier_id``: a new place, a new ``passability``, or ``ignore``."""
    records = read_records(reference, _COLUMNS)
    ids, column = records.ids("id"), records.required("id")
    records.table.refuse(
        ids.isna() | ids.duplicated(), column, "is blank or repeated. Give each barrier one row"
    )
    frame, findings = places(records, required=False)
    ignore = _booleans(records, "ignore").fillna(False).astype(bool)
    passability, _ = _passability(records, species)
    return frame.assign(barrier_id=ids, passability=passability, ignore=ignore), findings


def _booleans(records: Records, role: str) -> pd.Series:
    if column := records.column(role):
        return records.table.booleans(column)
    return pd.Series(pd.NA, records.table.frame.index, "boolean")


def _passability(records: Records, species: Sequence[str]) -> tuple[pd.Series, pd.Series]:
    """From the species' own column, else the general one or a status; and which rows have one."""
    table = records.table
    own = [
        form.format(name)
        for name in species
        for form in ("passability_{}", "{}_passability", "pass_{}")
    ]
    values = pd.Series(np.nan, table.frame.index)
    stated = pd.Series(False, table.frame.index)
    roles = ("passability", "is_passable", "status")
    for column in filter(None, [table.find(*own), *map(records.column, roles)]):
        given = table.text(column).notna() & ~stated
        unread = replace(records, table=table.rows(given))
        values[given] = _shares(unread, column)
        stated |= given
    blocks = _booleans(records, "is_barrier")
    values = values.mask(~stated, 1 - blocks.astype(float))
    return values, stated | blocks.notna()


def _shares(records: Records, column: str) -> pd.Series:
    """A column of shares from 0 to 1, or of words that stand for them."""
    table, text = records.table, records.table.text(column)
    words = text.fillna("").map(simplified).where(text.str.contains(r"^[^\d.,-]", na=False))
    meanings = _STATUSES | ({} if column == records.column("status") else cells.TRUTH)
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
    hint = f"{label} {records.column('id') or ''}"
    text = records.text("kind").fillna(hint).str.lower().str.replace(r"[\W_]+", " ", regex=True)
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
