"""The layers and tables that describe a watershed: barriers, gauges, fish and lakes."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np

from habitatcap.errors import InputError, listing
from habitatcap.io import units
from habitatcap.io.references import Layer
from habitatcap.io.vector import layers
from habitatcap.io.vector.points import Records, about_other_species, places, read_records
from habitatcap.results import Finding, counted

Read = tuple[gpd.GeoDataFrame, list[Finding]]

_GAUGE_COLUMNS = {
    "name": ("name", "station_name", "station", "station_number", "gauge", "gauge_id", "id"),
    "mad_m3s": (
        *("mad_m3s", "mad_cms", "discharge_m3s", "flow_m3s"),
        *("mad_cfs", "discharge_cfs", "flow_cfs", "mad", "discharge", "flow"),
    ),
}
_OBSERVATION_COLUMNS = {
    "date": ("observation_date", "date", "event_date"),
    "year": ("year",),
}
_DISTRIBUTION_COLUMNS = {
    "spawning": ("spawning",),
    "from": ("from_km", "start_km", "from_m", "start_m", "downstream_route_measure"),
    "to": ("to_km", "end_km", "to_m", "end_m", "upstream_route_measure"),
}
#: Waterbody classes that are not lakes: NHD's marshes, ice and estuaries, and NHN's watercourses.
_NOT_LAKES = {
    "ftype": ("swampmarsh", "466", "ice mass", "378", "estuary", "493"),
    "waterdefinitiontext": ("watercourse", "canal", "ditch", "tidal river"),
    "waterbody_type": ("r", "w"),
}


def read_gauges(reference: Layer) -> Read:
    """Gauges, with ``name`` and ``mad_m3s``."""
    records = read_records(reference, _GAUGE_COLUMNS)
    column = records.required("mad_m3s")
    mad_m3s = records.numbers("mad_m3s") * units.scale_in_name(column, units.DISCHARGE)
    records.table.refuse(~(mad_m3s > 0), column, "is not a flow above zero. Fix or remove the row")
    frame, findings = places(records)
    numbered = f"{records.table.row_word} " + frame.index.to_series().astype("string")
    return frame.assign(name=records.text("name").fillna(numbered), mad_m3s=mad_m3s), findings


def read_observations(reference: Layer, species: Sequence[str], *, since: int) -> Read:
    """Where ``species`` has been seen since a year. An undated observation does not count."""
    records = read_records(reference, _OBSERVATION_COLUMNS)
    frame, findings = places(records)
    counts = records.of_species(species, blank=False)
    if date := records.column("date"):
        counts &= records.table.dates(date).dt.year >= since
    elif records.column("year"):
        counts &= records.numbers("year") >= since
    message = (
        f"{reference.name}: {counts.sum():,} of {len(frame):,} observations are of {species[0]} "
        f"since {since}."
    )
    return frame[counts], [
        *findings,
        Finding("observations", message, "note", "access.observed_since"),
    ]


def read_distribution(reference: Layer, species: Sequence[str]) -> Read:
    """Where ``species`` spawns: lines, polygons, or ``from_m`` to ``to_m`` along a stream."""
    records = read_records(reference, _DISTRIBUTION_COLUMNS, "lines", "polygons")
    keep = records.of_species(species, blank=True)
    findings = [*records.table.findings, *about_other_species(records, keep)]
    if column := records.column("spawning"):
        flags = records.table.frame[column].astype("string").str.strip()
        keep &= ~flags.str.startswith("-", na=False)  # bcfishpass marks known absence with -1.
        keep &= records.table.rows(keep).booleans(column).reindex(keep.index).fillna(False)
    if not keep.any():
        raise InputError(
            f"{reference.name} has no row for spawning {species[0]}. Its species are: "
            f"{listing(records.text('species').dropna().unique())}. Check --species."
        )
    if records.layer is not None:
        shapes, located = layers.located(
            records.layer, reference, ["lines", "polygons"], setting="its crs key"
        )
        return shapes.loc[keep.to_numpy(bool), [shapes.geometry.name]], findings + located
    return _reaches(records)[keep], findings


def _reaches(records: Records) -> gpd.GeoDataFrame:
    if not records.column("route_id"):
        records.required("stream")
    ends = {f"{role}_m": records.distances_m(role) for role in ("from", "to")}
    for role in ("from", "to"):
        records.table.refuse(ends[f"{role}_m"].isna(), records.required(role), "must be a distance")
    problem = "is below the start of its reach. Give the downstream end first"
    records.table.refuse(ends["to_m"] < ends["from_m"], records.required("to"), problem)
    columns = {"route_id": records.ids("route_id"), "stream": records.text("stream"), **ends}
    return gpd.GeoDataFrame(columns, geometry=np.full(len(records.table), None))


def read_lakes(reference: Layer) -> Read:
    """Lake polygons, without the rivers and marshes that waterbody layers also hold."""
    frame, findings = layers.read_layer(reference, "polygons")
    table = layers.as_table(frame, reference.name)
    keep = np.ones(len(frame), dtype=bool)
    for name, classes in _NOT_LAKES.items():
        if column := table.find(name):
            keep &= ~table.text(column).str.lower().isin(classes).to_numpy()
    message = f"Took {counted(int(keep.sum()), 'lake')} from {reference.name}."
    return frame[keep], [
        *(findings if len(frame) else ()),
        Finding("lakes", message, "note", "habitat.lakes"),
    ]
