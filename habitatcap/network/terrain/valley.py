"""The elevation of mapped stream lines, from the valley floor of a DEM."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import Raster
from habitatcap.network.terrain.profiles import Profile, Stations, fit_profile
from habitatcap.results import Place, counted, note, warn

# The floor is sought this many cells to each side of a line, within these distances.
SEARCH_CELLS = 3
SEARCH_M = (20.0, 100.0)
MAX_HOLE_M = 500.0
COARSE_CELL_M = 50.0
# A profile this far from the DEM, for this long, is more than a bridge.
MISFIT_M, MISFIT_LENGTH_M = 10.0, 300.0

_STATIONS_AT_ONCE = 250_000


@dataclass(frozen=True)
class ValleyProfile:
    """Each station's elevation (NaN off the DEM), and the standard error of one of them.

    The error of a gradient over a length L is about ``sqrt(2) * error_m / L``.
    """

    elevation_m: FloatArray
    error_m: float


def station_spacing_m(dem: Raster) -> float:
    """How far apart to sample a line: about a cell, and a whole fraction of 100 m."""
    return 10.0 if dem.cell_size_m < 15 else 20.0 if dem.cell_size_m < 45 else 50.0


def elevation_error_m(dem: Raster) -> float:
    """The standard error of a fitted elevation, from the size of the cells.

    The line was drawn through the errors measured on the steeper of two DEMs, at 10, 30 and 90 m
    (benchmarks/dem_gradient_error.py). A DEM that shows treetops errs by more.
    """
    return 1.0 + 0.025 * dem.cell_size_m


def terrace_tolerance_m(dem: Raster) -> float:
    """How far smoothing may move an elevation: its rounding, or what a cell cannot resolve."""
    return max(dem.step / 2, min(0.5, 0.05 * dem.cell_size_m))


def valley_profile(
    dem: Raster, x: FloatArray, y: FloatArray, crs: Any, distance_m: FloatArray, offsets: IntArray
) -> ValleyProfile:
    """The elevations of stations along routes, each route running from mouth to source.

    ``x`` and ``y`` are metres in ``crs``. Route ``i`` has the stations from ``offsets[i]`` up to
    ``offsets[i + 1]``, with ``distance_m`` increasing along it.
    """
    stations = Stations.from_offsets(np.asarray(distance_m, float), np.asarray(offsets))
    if not stations.route.size:
        return ValleyProfile(np.empty(0), elevation_error_m(dem))
    floor = _valley_floor(dem, stations, x, y, crs)
    if np.isnan(floor).all():
        raise InputError(
            f"{dem.name} has no elevations under any of the lines. It covers {dem.extent}. "
            "Check that it is the right DEM, and the coordinate systems of both files."
        )
    profile = fit_known(stations, floor, dem)
    report = _Report(dem, stations, (x, y, crs))
    report.gaps(floor, profile.elevation_m)
    report.misfits(profile.misfit_m)
    report_dams(dem, profile, report.places(profile.dams))
    report_resolution(dem)
    return ValleyProfile(profile.elevation_m, elevation_error_m(dem))


def fit_known(
    stations: Stations, sampled_m: FloatArray, dem: Raster, *, max_hole_m: float = MAX_HOLE_M
) -> Profile:
    """Fit the stations that have elevations, and bridge the short holes between them."""
    known = ~np.isnan(sampled_m)
    index = np.flatnonzero(known)
    covered = Stations(stations.distance_m[index], stations.route[index])
    fit = fit_profile(covered, sampled_m[index], tolerance_m=terrace_tolerance_m(dem))
    elevation = np.interp(stations.chainage_m, stations.chainage_m[index], fit.elevation_m)
    rank = np.cumsum(known)
    before, after = index[np.maximum(rank - 1, 0)], index[np.minimum(rank, index.size - 1)]
    bridged = (rank > 0) & (rank < index.size) & (stations.route[before] == stations.route[after])
    bridged &= stations.distance_m[after] - stations.distance_m[before] <= max_hole_m
    elevation[~known & ~bridged] = np.nan
    misfit = np.bincount(index, fit.misfit_m, minlength=known.size).astype(float)
    return Profile(elevation, misfit, index[fit.dams], fit.dam_height_m)


def report_dams(dem: Raster, profile: Profile, places: list[Place]) -> None:
    """Warn that steps below level pools were not counted as falls."""
    message = (
        f"{dem.name} shows {counted(len(places), 'step')} below a level pool, as at a dam or a "
        "road fill. Each drop was spread over its pool, so it is not a gradient barrier. List "
        "any that stops fish (a dam, or a fall at a lake's outlet) as a barrier."
    )
    steps = zip(places, profile.dam_height_m, strict=True)
    located = tuple(place._replace(detail=f"a step of {height:.0f} m") for place, height in steps)
    if places:
        warn("dem-dam-step", message, "barriers", located)


def report_resolution(dem: Raster) -> None:
    """Warn that a DEM is too coarse to show barriers."""
    message = (
        f"The cells of {dem.name} are {dem.cell_size_m:,.0f} m long. Gradients over 100 m, and so "
        "gradient barriers, are rough at that size. Use cells of 30 m or less if you can."
    )
    if dem.cell_size_m > COARSE_CELL_M:
        warn("dem-coarse", message)


def _valley_floor(
    dem: Raster, stations: Stations, x: FloatArray, y: FloatArray, crs: Any
) -> FloatArray:
    """The lowest ground on a short section across the line at each station."""
    reach_m = float(np.clip(SEARCH_CELLS * dem.cell_size_m, *SEARCH_M))
    steps = int(np.clip(np.ceil(2 * reach_m / dem.cell_size_m), 2, 10))
    shares = np.linspace(-1, 1, 2 * steps + 1)[:, None]
    left_x, left_y = reach_m * _to_the_left(stations, np.array([x, y]), reach_m)
    centre = np.array(dem.locate(x, y, crs))
    side = np.array(dem.locate(x + left_x, y + left_y, crs)) - centre
    floor = np.empty(x.size)
    for start in range(0, x.size, _STATIONS_AT_ONCE):
        part = slice(start, start + _STATIONS_AT_ONCE)
        section = dem.interpolate(*(centre[:, None, part] + shares * side[:, None, part]))
        # Where the line itself has no value, what lies beside it is bank and not bed.
        floor[part] = np.where(np.isnan(section[steps]), np.nan, np.fmin.reduce(section))
    return floor


def _to_the_left(stations: Stations, xy: FloatArray, span_m: float) -> FloatArray:
    """Unit vectors square to the line's direction over ``span_m`` each way."""
    index = np.arange(stations.route.size)
    east, north = xy[:, stations.moved(index, span_m)] - xy[:, stations.moved(index, -span_m)]
    return np.asarray(np.array([-north, east]) / np.maximum(np.hypot(east, north), 1e-9))


@dataclass(frozen=True)
class _Report:
    """What the user should know about a profile, and where."""

    dem: Raster
    stations: Stations
    points: tuple[FloatArray, FloatArray, Any]

    def places(self, at: IntArray) -> list[Place]:
        x, y, crs = self.points
        lon, lat = self.dem.lon_lat(*self.dem.locate(x[at], y[at], crs))
        return [Place(*point) for point in zip(lon.tolist(), lat.tolist(), strict=True)]

    def stretches(self, where: BoolArray, *, least_m: float = 0) -> tuple[str, tuple[Place, ...]]:
        """The length and count of the runs of ``where`` in words, and the start of each."""
        starts = where & (self.stations.is_mouth | ~np.roll(where, 1))
        spacing = np.diff(self.stations.chainage_m, prepend=0)
        lengths = np.bincount(np.cumsum(starts)[where] - 1, spacing[where])
        long = lengths >= least_m
        words = f"{lengths[long].sum() / 1000:,.2f} km of stream in "
        places = self.places(np.flatnonzero(starts)[long])
        return words + counted(len(places), "place"), tuple(places)

    def gaps(self, floor_m: FloatArray, fitted_m: FloatArray) -> None:
        words, places = self.stretches(np.isnan(fitted_m))
        if places:
            message = f"{self.dem.name} does not cover {words}, where the gradient is unknown."
            warn("dem-not-covering", message, "dem", places)
        words, places = self.stretches(np.isnan(floor_m) & ~np.isnan(fitted_m))
        if places:
            message = f"{self.dem.name} has holes under {words}, crossed at an even gradient."
            note("dem-hole-bridged", message, places=places)

    def misfits(self, misfit_m: FloatArray) -> None:
        words, places = self.stretches(misfit_m > MISFIT_M, least_m=MISFIT_LENGTH_M)
        if places:
            message = (
                f"For {words}, the ground in {self.dem.name} is over {MISFIT_M:.0f} m from any "
                "profile that runs downhill. The line may be out of its valley, reversed or in a "
                "tunnel, and its gradient there is doubtful."
            )
            warn("dem-misfit", message, places=places)
