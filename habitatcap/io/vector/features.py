"""The layers and tables that describe a watershed: barriers, gauges, fish and lakes."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.bundled import io_data
from habitatcap.io.cells import TRUTH
from habitatcap.io.crs import WGS84
from habitatcap.io.references import Layer
from habitatcap.io.tables import Table
from habitatcap.io.text import read_toml
from habitatcap.io.vector import layers
from habitatcap.io.vector.points import Records, places, read_records, stated_size
from habitatcap.io.vector.redds import holds_points, read_redds
from habitatcap.results import counted, note

_SPAWNING = TRUTH | {"observed": True, "modelled": True}
_RESIDENT = r"resident|land.?locked|kokanee|fluvial|non.?anadromous|stock(?:ed|ing)|planted|trucked"
_NOT_LAKES: dict[str, list[str]] = read_toml(io_data("feature_codes.toml"))["not_lakes"]


def read_gauges(reference: Layer) -> gpd.GeoDataFrame:
    """Gauges, with ``name``, ``mad_m3s`` and any ``drainage_area_km2``."""
    records = read_records(reference, "gauge_site")
    table, mad_m3s = records.table, records.table.values("mad_m3s")
    problem = "is not a flow above zero. Fix or remove the row"
    table.refuse(~(mad_m3s > 0), table.require("mad_m3s"), problem)
    frame = places(records)
    numbered = f"{table.row_word} " + frame.index.to_series().astype("string")
    return frame.assign(
        name=records.values("name").fillna(numbered),
        mad_m3s=mad_m3s,
        drainage_area_km2=stated_size(records, "drainage_area"),
    )


def read_observations(reference: Layer, species: Sequence[str], *, since: int) -> gpd.GeoDataFrame:
    """Where, and in which ``year``, sea-run ``species`` have been seen since a year.

    In a table that has dates, an undated observation does not count.
    """
    records = read_records(reference, "observation")
    frame = places(records).assign(year=np.nan)
    counts = records.of_species(species, blank=False)
    if records.table.has("date"):
        frame["year"] = records.values("date").dt.year.astype(float)
        counts &= frame["year"] >= since
    elif records.table.has("year"):
        frame["year"] = records.values("year").astype(float)
        counts &= frame["year"] >= since
    message = (
        f"{reference.name}: {counts.sum():,} of {len(frame):,} observations are of {species[0]} "
        f"since {since}."
    )
    resident = counts & _says_resident(records, "place.species", "life_history", "activity")
    if resident.any():
        message += f" The {resident.sum():,} of resident or stocked fish prove no passage."
    note("observations", message, "access.observed_since")
    return frame[counts & ~resident]


def _says_resident(records: Records, *roles: str) -> pd.Series:
    """The rows of fish that did not swim up from the sea to where they were seen."""
    says = [records.values(role).str.contains(_RESIDENT, case=False, na=False) for role in roles]
    return pd.concat(says, axis=1).any(axis=1)


def read_distribution(reference: Layer, species: Sequence[str]) -> gpd.GeoDataFrame:
    """Where ``species`` spawns: lines, polygons, redds, or ``from_m`` to ``to_m`` on a stream.

    ``modelled`` marks the reaches where nobody has seen it do so, or only resident fish.
    """
    records = read_records(reference, "distribution", "lines", "polygons", species=species)
    table, listed = records.table, records.values("place.species")
    keep = records.of_species(species, blank=True)
    if len(others := listed[~keep]):
        left_out = f"left out {counted(len(others), 'row')} for {listing(others.unique())}"
        note("other-species", f"{table.name}: {left_out}.", "species")
    keep, modelled = _spawning(table, keep)
    modelled |= _says_resident(records, "life_history")
    if not keep.any():
        raise InputError(
            f"{reference.name} has no row for spawning {species[0]}. Its species are: "
            f"{listing(listed.dropna().unique())}. Check `species`."
        )
    if holds_points(records) and not table.has("from"):
        redds = read_redds(reference, species)
        return redds[(redds["redds"] > 0) & redds.index.isin(keep.index[keep])]
    if records.layer is None:
        return _reaches(records).assign(modelled=modelled)[keep]
    shapes = layers.located(records.layer, reference, ["lines", "polygons"])
    return shapes[[shapes.geometry.name]].assign(modelled=modelled.to_numpy())[keep.to_numpy(bool)]


def _spawning(table: Table, keep: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Which of the rows to ``keep`` say that fish spawn, and which only by a model."""
    modelled = pd.Series(False, keep.index)
    for column in filter(None, map(table.column_of, ("spawning", "evidence"))):
        words = table.text(column).str.lower()
        words = words.mask(words.str.startswith("-", na=False), "no")  # Known absence is -1.
        says = words.map(_SPAWNING).astype("boolean")
        table.refuse(keep & words.notna() & says.isna(), column, "is neither yes nor no")
        keep, modelled = keep & says.fillna(False), modelled | words.isin(["modelled"])
    return keep, modelled


def _reaches(records: Records) -> gpd.GeoDataFrame:
    table = records.table
    if not table.has("place.route_id"):
        table.require("place.stream")
    columns = {key: records.values(f"place.{key}") for key in ("route_id", "stream")}
    for end in ("from", "to"):
        columns[f"{end}_m"] = table.values(end)
        table.refuse(columns[f"{end}_m"].isna(), table.require(end), "must be a distance")
    problem = "is below the start of its reach. Give the downstream end first"
    table.refuse(columns["to_m"] < columns["from_m"], table.require("to"), problem)
    return gpd.GeoDataFrame(columns, geometry=np.full(len(table), None))


def read_lakes(reference: Layer) -> gpd.GeoDataFrame:
    """Lake polygons, without the rivers and marshes that waterbody layers also hold."""
    frame = layers.read_frame(reference, "polygons")
    if frame.empty:  # Many watersheds have no lake, so this needs no warning.
        frame = gpd.GeoDataFrame(geometry=[], crs=WGS84)
    else:
        frame = layers.located(frame, reference, ["polygons"])
    table = layers.as_table(frame, reference.name)
    keep = np.ones(len(frame), dtype=bool)
    for name, classes in _NOT_LAKES.items():
        if column := table.find(name):
            keep &= ~table.text(column).str.lower().isin(classes).to_numpy()
    message = f"Took {counted(int(keep.sum()), 'lake')} from {reference.name}."
    note("lakes", message, "habitat.lakes")
    return frame[keep]
