"""Survey strata for a calibration, from a file of redds and the segments of a run."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.capacity.allocation.redd_escapement import spawners_per_redd
from habitatcap.capacity.biostandards.survey_strata import STEEPEST
from habitatcap.capacity.species import Species
from habitatcap.errors import InputError
from habitatcap.io.reading import Reading
from habitatcap.io.references import Layer
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.io.vector.layers import read_attributes
from habitatcap.io.vector.points import Records
from habitatcap.io.vector.redds import as_layer, holds_points, without_settings
from habitatcap.network.build import build
from habitatcap.network.redds.columns import REDDS, UNIT, redds_by_year
from habitatcap.network.settings import ReddSettings, WatershedSettings
from habitatcap.results import counted, note, report

_MEANS = ["gradient", "wetted_width_m"]


def strata_or_redds(
    source: TableSource, reading: Reading, *, has_run: bool
) -> tuple[Table, ReddSettings | None]:
    """The table that a calibration was given, and the same as redds if it has no strata."""
    layer = as_layer(source)
    attributes, shapes = read_attributes(layer, "points") if layer else (source, None)
    table = read_table(attributes, **reading).about("calibration")
    has_lengths = any(map(table.has, ("length_m", "length_km", "length", "per_km")))
    is_placed = shapes is not None or holds_points(Records(table, Layer(frame=table.frame)))
    has_fish = any(map(table.has, ("spawners", "per_km", "per_m2")))
    needs_strata = is_placed and not (has_lengths or table.has("from_km"))
    can_have_them = has_run and not has_fish and (is_placed or not has_lengths)
    if not (needs_strata or can_have_them):
        return table, None
    rows = table.frame
    if shapes is not None:
        rows = gpd.GeoDataFrame(rows, geometry=shapes.geometry.array[rows.index - 1])
    return table, ReddSettings(path=Path(table.name), frame=rows)


def redd_strata(
    redds: ReddSettings, segments: gpd.GeoDataFrame | None, species: Species, *, by_year: bool
) -> Table:
    """Each surveyed stratum or counted reach, with its spawners in its best year or in each."""
    if segments is None:
        raise InputError(
            f"{redds.name} has places but no lengths. To make strata of redds, name a `run` of "
            "their river; from Python, give its segments."
        )
    pieces = _with_redds(segments, redds, species)
    pieces = pieces[pieces[REDDS].notna() & ~pieces["lake"] & ~(pieces["gradient"] > STEEPEST)]
    pieces = pieces[pieces["spawning_habitat"] | (pieces[REDDS] > 0)]
    unit, length_m = pieces[UNIT], pieces["length_m"]
    units = pieces.groupby(unit)
    strata = pieces[_MEANS].mul(length_m, axis=0).groupby(unit).sum(min_count=1)
    strata = strata / pieces[_MEANS].notna().mul(length_m, axis=0).groupby(unit).sum()
    from_km = (units["route_measure_m"].min() / 1000).map(" km {:.2f}".format)
    strata = strata.assign(
        stratum=units["stream"].first() + from_km, length_m=units["length_m"].sum()
    )
    per_redd = spawners_per_redd(species.name)
    spawners = redds_by_year(pieces).groupby(unit).sum(min_count=1) * per_redd
    message = (
        f"{counted(len(strata), 'stratum', 'strata')} were made from {redds.name} and the run, at "
        f"{per_redd:.3g} spawners a redd."
    )
    note("redds-as-strata", message)
    if by_year:
        counts = spawners.melt(var_name="year", value_name="spawners", ignore_index=False)
    else:
        counts = spawners.max(axis=1).to_frame("spawners")
    rows = strata.join(counts).set_axis(np.arange(len(counts)) + 1)
    return Table(rows, redds.name, row_word="stratum")


def _with_redds(segments: gpd.GeoDataFrame, redds: ReddSettings, species: Species) -> pd.DataFrame:
    """The segments, cut to fit the redds, which are placed just as a run would place them."""
    own = {"source_id": "segment_id", "route_id": "route_id", "stream_name": "stream"}
    own |= {"route_measure_m": "route_measure_m"}
    lines = segments[[*own.values(), segments.geometry.name]]
    network = {"frame": lines, "columns": own}
    settings = WatershedSettings(
        network=network | {"direction": "downstream", "gap_m": 0, "detached": "accessible"},
        access={"gradient_barriers": False},
        redds=redds,
    )
    placed = build(settings, species.names, species.barrier_gradient)
    with without_settings():
        report(*(finding for finding in placed.findings if finding.kind.startswith("redds")))
    measured = segments.set_index("segment_id")[[*_MEANS, "lake", "spawning_habitat"]]
    return pd.DataFrame(placed.segments.drop(columns=[*_MEANS, "lake"])).join(measured, "source_id")
