"""Giving segments the width of their valley: from a column, else from the DEM."""

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.io.raster.rasters import Raster
from habitatcap.network.flow.runoff import bankfull_width
from habitatcap.network.graph.arrays import expand, starts_run
from habitatcap.network.segments import Segments
from habitatcap.network.terrain.valley_width import DEPTHS, floor_width_m
from habitatcap.results import note, readable

SECTIONS_APART_M = 200.0
#: No published curve gives a steeper stream any intrinsic potential.
STEEPEST = 0.12
#: The valley's direction is that of the stream over this distance up and down it.
_SPAN_M = 500.0


def valley_widths(segments: Segments, table: pd.DataFrame, dem: Raster | None) -> FloatArray:
    """The lines' own widths, or the median of the sections on each reach. ``table`` has sizes."""
    given_m = segments.values("valley_width_m")
    given_m = np.where(given_m > 0, given_m, np.nan)
    if dem is None:
        return given_m
    channel_m = bankfull_width(table["channel_width_m"].to_numpy(), table["mad_m3s"].to_numpy())
    wanted = np.isnan(given_m) & (channel_m > 0) & ~table["lake"].to_numpy()
    wanted &= table["gradient"].to_numpy() <= STEEPEST
    position = _stations(segments)
    position = position[wanted[segments.at(position)]]
    at, routes = segments.at(position), segments.routes
    sections_m = floor_width_m(
        dem,
        routes.shapes.points_at(position)[:, :2].T,
        routes.lines.ground.crs,
        slope=_slope(segments, at, position, table["gradient"].to_numpy()[at]),
        channel_width_m=channel_m[at],
    )
    by_reach = pd.Series(sections_m).groupby(segments.reach[at]).median()
    found_m = np.where(wanted, by_reach.reindex(segments.reach), np.nan)
    if km := segments.length_m[np.isfinite(found_m)].sum() / 1000:
        message = (
            f"Valley width was measured in {dem.name} on {readable(km)} km of stream, at "
            f"{DEPTHS} bankfull depths above the bed. The method is checked on simulated valleys "
            "and untested on real ones, and cannot resolve a valley narrower than about three "
            f"cells ({3 * dem.cell_size_m:,.0f} m)."
        )
        note("valley-width-from-dem", message, "network.columns.valley_width_m")
    return np.where(wanted, found_m, given_m)


def _stations(segments: Segments) -> FloatArray:
    """Positions spread evenly along every reach."""
    length_m = np.bincount(segments.reach, segments.length_m)
    count = np.ceil(length_m / SECTIONS_APART_M - 1e-6).astype(np.int64)
    reach, rank = expand(count)
    start = segments.start[starts_run(segments.reach)]
    return np.asarray(start[reach] + length_m[reach] * (rank + 0.5) / count[reach])


def _slope(
    segments: Segments, at: IntArray, position: FloatArray, gradient: FloatArray
) -> FloatArray:
    """The valley's rise per metre east and north: the stream's rise over its chord."""
    routes = segments.routes
    route = routes.of_line[segments.line[at]]
    low = np.maximum(position - _SPAN_M, routes.start[route])
    high = np.minimum(position + _SPAN_M, routes.end[route] - 0.01)
    chord = (routes.shapes.points_at(high) - routes.shapes.points_at(low))[:, :2].T
    return np.asarray(chord * gradient * (high - low) / np.maximum((chord**2).sum(axis=0), 1))
