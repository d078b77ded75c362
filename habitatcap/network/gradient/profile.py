"""The long profile: elevation along the network's axis, from the best source at hand."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import Raster
from habitatcap.network.graph.arrays import expand, offsets_of
from habitatcap.network.settings import ElevationSettings
from habitatcap.network.terrain import burning
from habitatcap.network.terrain.valley import station_spacing_m, valley_profile
from habitatcap.network.topology.routes import Routes
from habitatcap.results import note

#: The assumed standard error of a mapped elevation, relative to others on the same stream.
MAPPED_ERROR_M = 1.0
#: Over less than this, end elevations and burned DEMs show steps that are not on the ground.
STEPPED_M = 1000.0
#: Any other DEM resolves a slope over this many cells.
RESOLVING_CELLS = 5
_SOURCES = {
    "z": "the lines' Z values",
    "dem": "the DEM",
    "columns": "the end-elevation columns",
    "slope": "the slope column",
}


def z_from_end_elevations(routes: Routes) -> FloatArray:
    """Vertex heights on a straight line between each feature's two end elevations."""
    down, up = (routes.lines.values(f"elevation_{end}_m") for end in ("down", "up"))
    # Neighbours with the same two values are parts of one feature that was cut.
    below, length_m = routes.tree.downstream, routes.shapes.length_m
    features = routes.tree.cut_below((down != down[below]) | (up != up[below]))
    top_m = features.fold_below(length_m)
    slope = (up - down) / features.max_above(top_m)[features.outlet]
    return _along_lines(routes, down + slope * (top_m - length_m), slope)


def z_from_slopes(routes: Routes) -> FloatArray:
    """Vertex heights above each route's mouth, from adding up slope times length."""
    slope = routes.lines.values("slope")
    rise_m = np.nan_to_num(slope * routes.shapes.length_m)
    top_m = pd.Series(rise_m).groupby(routes.of_line).cumsum().to_numpy()
    return _along_lines(routes, top_m - rise_m, slope)


def _along_lines(routes: Routes, start_z: FloatArray, slope: FloatArray) -> FloatArray:
    shapes, counts = routes.shapes, np.diff(routes.shapes.offsets)
    climbed = slope.repeat(counts) * (shapes.position - shapes.start.repeat(counts))
    return start_z.repeat(counts) + climbed


@dataclass(frozen=True)
class Profile:
    """Elevations at increasing positions, straight in between. ``known`` marks usable steps."""

    position: FloatArray
    elevation_m: FloatArray
    known: BoolArray
    error_m: float
    #: The shortest length over which the source can be believed about a steep slope.
    resolution_m: float = 0.0
    #: Whether the source has one slope for each line, and says nothing of what lies within it.
    by_line: bool = False

    @classmethod
    def through(
        cls, routes: Routes, position: FloatArray, z: FloatArray, error_m: float
    ) -> "Profile":
        """The profile through some points. It is unknown beside NaN and between routes."""
        known = np.isfinite(z)
        known[1:] &= known[:-1].copy()
        known[0] = False
        first_on_route = np.searchsorted(position, routes.start - 1e-3)
        known[first_on_route[first_on_route < len(known)]] = False
        return cls(position, z, known, error_m)

    @cached_property
    def _breaks(self) -> tuple[IntArray, FloatArray, FloatArray]:
        """The points that end an unknown step, and the running totals of its length and rise."""
        ends = np.flatnonzero(~self.known)
        heights = np.nan_to_num(self.elevation_m[ends]), np.nan_to_num(self.elevation_m[ends - 1])
        steps = (self.position[ends] - self.position[ends - 1], heights[0] - heights[1])
        length_m, rise_m = (np.append(0, np.cumsum(step * (ends > 0))) for step in steps)
        return ends, length_m, rise_m

    def _totals(self, position: FloatArray) -> FloatArray:
        """The known length and rise from the start of the axis, and the elevation, in rows."""
        before = np.clip(np.searchsorted(self.position, position) - 1, 0, len(self.position) - 2)
        step = self.position[before + 1] - self.position[before]
        share = np.divide(
            position - self.position[before], step, np.ones(len(step)), where=step > 0
        )
        share = np.clip(share, 0, 1)
        low, high = self.elevation_m[before], self.elevation_m[before + 1]
        known = self.known[before + 1]
        ends, skipped_m, skipped_rise_m = self._breaks
        skips = np.searchsorted(ends, before, side="right")
        length_m = self.position[before] - skipped_m[skips] + share * step * known
        climbed_m = np.where(known, share * (high - low), 0)
        rise_m = np.nan_to_num(low) - skipped_rise_m[skips] + climbed_m
        at_point = np.where(share < 1e-6, low, np.where(share > 1 - 1e-6, high, np.nan))
        return np.array([length_m, rise_m, np.where(known, low + climbed_m, at_point)])

    def over(self, start: FloatArray, end: FloatArray) -> "Climb":
        """The climb from each ``start`` to its ``end``."""
        low, high = self._totals(start), self._totals(end)
        return Climb(high[0] - low[0], high[1] - low[1], low[2], high[2])


class Climb(NamedTuple):
    """The length that has elevations, the rise over it, and the elevation at each end."""

    known_m: FloatArray
    rise_m: FloatArray
    start_m: FloatArray
    end_m: FloatArray


def choose_source(routes: Routes, settings: ElevationSettings, *, has_dem: bool) -> str | None:
    """Complete Z values, else a DEM, else whichever of Z and the columns covers most lines."""
    lines = routes.lines
    coverage = {
        "z": np.isfinite(lines.end_xyz[..., 2]).all(axis=1).mean(),
        "dem": 0.95 * has_dem,
        "columns": 0.9
        * np.isfinite(lines.values("elevation_up_m") + lines.values("elevation_down_m")).mean(),
        "slope": 0.5 * np.isfinite(lines.values("slope")).mean(),
    }
    if settings.source == "auto":
        best = max(coverage, key=lambda source: coverage[source])
        return best if coverage[best] else None
    if not coverage[settings.source]:
        raise InputError(
            f"elevation.source asks for {_SOURCES[settings.source]}, but there is none. "
            "Supply it, or leave the key out."
        )
    return settings.source


def with_heights(routes: Routes, source: str | None) -> Routes:
    """The routes with Z taken from their columns, if that is the source."""
    if source not in ("columns", "slope"):
        return routes
    z = z_from_slopes(routes) if source == "slope" else z_from_end_elevations(routes)
    return replace(routes, lines=routes.lines.with_z(z))


def long_profile(
    routes: Routes,
    source: str | None,
    dem: Raster | None,
    error_m: float | None,
    *,
    extracted: bool,
) -> Profile:
    """The profile from a source that :func:`choose_source` chose."""
    if source == "dem" and dem is not None:
        profile = _from_dem(routes, dem)
    else:
        profile = _from_vertices(routes, bridge=source != "slope")
    if source in ("columns", "slope"):
        profile = replace(profile, resolution_m=STEPPED_M, by_line=True)
    elif dem is not None and (source == "dem" or extracted):
        profile = replace(profile, resolution_m=_resolution_m(routes, dem))
    return profile if error_m is None else replace(profile, error_m=error_m)


def _resolution_m(routes: Routes, dem: Raster) -> float:
    spread = np.linspace(0, routes.end[-1], burning.SAMPLES)
    x, y, _ = routes.shapes.points_at(spread).T
    is_burned = burning.is_burned(dem, x, y, routes.lines.ground.crs)
    return max(RESOLVING_CELLS * dem.cell_size_m, STEPPED_M if is_burned else 0)


def report_source(source: str) -> None:
    """Say where the heights of mapped lines come from."""
    note("elevation-source", f"Gradient comes from {_SOURCES[source]}.", "elevation.source")


def _from_vertices(routes: Routes, *, bridge: bool) -> Profile:
    position, z = routes.shapes.position, np.ascontiguousarray(routes.shapes.xyz[:, 2])
    missing = np.isnan(z)
    if not bridge or missing.all() or not missing.any():
        return Profile.through(routes, position, z, MAPPED_ERROR_M)
    message = (
        "Elevations are missing on {lines}, and were interpolated where the stream has some on "
        "both sides."
    )
    lacking = np.logical_or.reduceat(missing, routes.shapes.first)
    routes.lines.warn(lacking, "elevation-missing", message, "dem")
    return Profile.through(routes, position[~missing], z[~missing], MAPPED_ERROR_M)


def _from_dem(routes: Routes, dem: Raster) -> Profile:
    spacing_m, length_m = station_spacing_m(dem), routes.end - routes.start
    counts = np.maximum(np.rint(length_m / spacing_m), 1).astype(np.int64) + 1
    route, station = expand(counts)
    distance_m = np.where(station == counts[route] - 1, length_m[route], station * spacing_m)
    position = np.minimum(routes.start[route] + distance_m, routes.end[route])
    x, y, _ = routes.shapes.points_at(position).T
    valley = valley_profile(dem, x, y, routes.lines.ground.crs, distance_m, offsets_of(counts))
    return Profile.through(routes, position, valley.elevation_m, valley.error_m)
