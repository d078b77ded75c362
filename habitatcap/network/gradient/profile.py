"""The long profile: elevation along the network's axis, from the best source at hand."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.crs import metres_per_height_unit
from habitatcap.io.raster.rasters import Raster
from habitatcap.io.units import LENGTH
from habitatcap.network.graph.arrays import expand, offsets_of
from habitatcap.network.settings import ElevationSettings
from habitatcap.network.terrain.valley import station_spacing_m, valley_profile
from habitatcap.network.topology.lines import Lines
from habitatcap.network.topology.routes import Routes
from habitatcap.results import note, warn

#: No stream lies above this elevation, in metres.
HIGHEST_M = 6500.0
#: Zero stands for "no value" in a layer whose other elevations all lie above this.
_INLAND_M = 20.0
#: Values at or beyond these are codes for "no value", such as -9999 and 32767.
_CODES = (-999.0, 32_000.0)
_SETTING = "elevation.z_unit"
#: The assumed standard error of a mapped elevation, relative to others on the same stream.
MAPPED_ERROR_M = 1.0
_SOURCES = {
    "z": "the lines' Z values",
    "dem": "the DEM",
    "columns": "the end-elevation columns",
    "slope": "the slope column",
}


def clean_z(lines: Lines, unit: str | None) -> Lines:
    """The lines with Z in metres, and NaN where it is a placeholder rather than a height."""
    raw = lines.shapes.xyz[:, 2]
    lowest, highest = np.fmin.reduce(raw), np.fmax.reduce(raw)
    if np.isnan(highest):
        return lines
    z = raw
    if lowest <= 0 or highest >= _CODES[1]:
        z = np.where((raw > _CODES[0]) & (raw < _CODES[1]), raw, np.nan)
        measured = z[np.abs(z) > 0]
        if not len(measured):
            message = "Every Z of the lines is zero or a missing code, so they were read as 2-D."
            note("z-ignored", message, "dem")
            return lines.with_z(z * np.nan)
        if measured.min() > _INLAND_M:
            z[z == 0] = np.nan
    scale = _z_scale(lines, z, unit)
    return lines if z is raw and scale == 1 else lines.with_z(z * scale)


def _z_scale(lines: Lines, z: FloatArray, unit: str | None) -> float:
    crs = lines.ground.input_crs
    if scale := LENGTH[unit] if unit else metres_per_height_unit(crs):
        return scale
    if np.mean(z > HIGHEST_M) > 0.001:
        message = f"Z reaches {np.nanmax(z):,.0f}, too high for metres, and was read as feet."
        warn("unit-guessed", message, _SETTING)
        return LENGTH["ft"]
    if "foot" in crs.axis_info[0].unit_name:
        message = (
            "The coordinates are in feet, but the layer does not give the unit of Z. It was read "
            "as metres; if it is feet, every gradient is 3.3 times too steep."
        )
        warn("unit-guessed", message, _SETTING)
    return 1.0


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
    routes: Routes, source: str | None, dem: Raster | None, error_m: float | None
) -> Profile:
    """The profile from a source that :func:`choose_source` chose."""
    if source == "dem" and dem is not None:
        profile = _from_dem(routes, dem)
    else:
        profile = _from_vertices(routes, bridge=source != "slope")
    return profile if error_m is None else replace(profile, error_m=error_m)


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
