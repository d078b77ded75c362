"""Giving segments their summer temperature: from a column, a raster or loggers."""

from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import Raster
from habitatcap.io.vector.temperatures import TEMPERATURE, in_celsius
from habitatcap.network.gradient.profile import Profile
from habitatcap.network.segments import Segments
from habitatcap.network.snapping import snap
from habitatcap.results import counted, note, readable, warn

#: It takes this many loggers, over this range of elevation, to show how streams cool with height.
FEWEST_FOR_LAPSE, LEAST_RELIEF_M = 4, 100.0


def summer_temperatures(
    segments: Segments,
    heights: Profile,
    source: Raster | gpd.GeoDataFrame | None,
    *,
    within_m: float,
) -> FloatArray:
    """Mean August temperature in Celsius: the raster's or loggers', and elsewhere the lines'."""
    own = in_celsius(segments.values(TEMPERATURE), "The stream lines' temperature column")
    if source is None:
        return own
    if isinstance(source, Raster):
        found = _sampled(segments, source)
    else:
        found = _between_loggers(segments, heights, _placed(segments, source, within_m))
    return np.where(np.isnan(found), own, found)


def _sampled(segments: Segments, grid: Raster) -> FloatArray:
    x, y, _ = segments.routes.shapes.points_at(segments.reach_middle).T
    grid = replace(grid, missing_codes=(*grid.missing_codes, 0))  # The usual fill for dry land.
    found = in_celsius(grid.sample(x, y, segments.routes.lines.ground.crs), grid.name)
    if np.isnan(found).all():
        raise InputError(f"{grid.name} has no temperature on any stream. It covers {grid.extent}.")
    km = segments.length_m[np.isfinite(found)].sum() / 1000
    message = (
        f"{grid.name} was read as the water's mean August temperature, on {readable(km)} km of "
        "stream. A grid of air temperature would mislead."
    )
    note("temperature-from-raster", message, "temperature")
    return found


def _placed(segments: Segments, loggers: gpd.GeoDataFrame, within_m: float) -> pd.Series:
    """The loggers' temperatures by position, in order."""
    spots = snap(segments.routes, loggers, within_m, main_only=True)
    if (lost := spots["position"].isna()).all():
        raise InputError(
            f"No temperature logger is within {within_m:g} m of a stream. Check their coordinates, "
            "or raise habitat.temperature_snap_m."
        )
    if lost.any():
        message = f"Left out {counted(int(lost.sum()), 'temperature logger')} not on a stream."
        places = segments.routes.lines.ground.places(spots[lost][["x", "y"]].dropna().to_numpy())
        warn("logger-unplaced", message, "habitat.temperature_snap_m", places)
    return loggers[TEMPERATURE].groupby(spots["position"]).mean()


def _between_loggers(segments: Segments, heights: Profile, loggers: pd.Series) -> FloatArray:
    """Temperature falls with elevation, and what that leaves is interpolated along each stream.

    A stream with no logger takes after the stream that it joins, or else its basin's loggers.
    """
    position, celsius, middle = loggers.index.to_numpy(), loggers.to_numpy(), segments.reach_middle
    at, route = segments.at(position), segments.routes.of_line[segments.line]
    logger_m, middle_m = (heights.over(each, each).start_m for each in (position, middle))
    lapse = _lapse(logger_m, celsius)
    logger_trend, trend = (
        np.nan_to_num(lapse * (m - logger_m.mean())) for m in (logger_m, middle_m)
    )
    rest = celsius - logger_trend
    along = _along_routes(middle, route, position, route[at], rest)
    logged, tree = np.isfinite(along), segments.tree
    of_basin = pd.Series(rest).groupby(tree.outlet[at]).mean().reindex(tree.outlet).to_numpy()
    joined = along[tree.cut_below(logged).outlet]
    found = trend + np.where(np.isnan(joined), of_basin, joined)
    km = segments.length_m[np.isfinite(found) & ~logged].sum() / 1000
    cooling = f", cooling {-1000 * lapse:.1f} C for each 1,000 m of elevation" if lapse else ""
    message = (
        f"Temperature was interpolated from {counted(len(celsius), 'logger')}{cooling}. It is a "
        f"guess on {readable(km)} km of streams that have no logger, and take after those that "
        "they join."
    )
    (note if logged.all() else warn)("temperature-from-loggers", message, "temperature")
    return np.asarray(np.clip(found, celsius.min(), celsius.max()))


def _lapse(elevation_m: FloatArray, celsius: FloatArray) -> float:
    """Degrees per metre, or zero unless the loggers show streams cooling with height."""
    if len(celsius) < FEWEST_FOR_LAPSE or not np.ptp(elevation_m) >= LEAST_RELIEF_M:
        return 0.0
    return min(float(np.polyfit(elevation_m, celsius, 1)[0]), 0.0)


def _along_routes(
    position: FloatArray, route: IntArray, known: FloatArray, on: IntArray, values: FloatArray
) -> FloatArray:
    """Linear between the ``known`` positions ``on`` a route, level beyond them, NaN with none."""
    ends = pd.Series(known).groupby(on).agg(["min", "max"]).reindex(route).to_numpy().T
    inside = np.clip(position, *ends)
    return np.where(np.isnan(inside), np.nan, np.interp(inside, known, values))
