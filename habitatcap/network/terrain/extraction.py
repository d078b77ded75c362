"""Stream lines, with elevation and drainage area, from a DEM alone."""

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import Raster
from habitatcap.network.terrain import outlet as outlets
from habitatcap.network.terrain import valley
from habitatcap.network.terrain.channels import Channels, measure, trace_channels
from habitatcap.network.terrain.profiles import Stations
from habitatcap.network.terrain.routing import Drainage, route_flow
from habitatcap.network.terrain.surface import Surface, on_a_lake, read_surface
from habitatcap.results import Place, counted, note, warn

LINE_LENGTH_M = 300.0
EASING_M = 500.0
LEAST_STREAM_CELLS = 4
# Upstream precipitation is unknown where the raster covers less of the land than this.
LEAST_COVERED_SHARE = 0.5

# Each pass reaches the tributaries of those eased in the last.
_EASING_PASSES = 4
_PRECIPITATION_SAMPLES_ACROSS = 700


def extract_streams(
    dem: Raster,
    *,
    outlet: tuple[float, float] | None,
    min_area_km2: float,
    snap_m: float | None = None,
    precipitation: Raster | None = None,
    sea_level_m: float = 0.0,
) -> gpd.GeoDataFrame:
    """The streams that drain at least ``min_area_km2``, above ``outlet`` (longitude, latitude).

    With no outlet, the largest basin is taken. The lines are 3-D, in the DEM's horizontal system
    with Z in metres, and drawn downstream. ``drainage_area_km2`` and ``precipitation_mm`` (the
    upstream mean) are those at each line's downstream end.
    """
    if not 0 < min_area_km2 < np.inf:
        raise InputError(f"The least drainage area is {min_area_km2:g} km2. Give more than 0.")
    reach_m = outlets.snap_distance_m(dem, snap_m)
    if outlet is not None:
        outlets.require_on_dem(dem, outlet, reach_m)
    surface = read_surface(dem, sea_level_m)
    drainage = route_flow(surface)
    streams = _stream_cells(dem, drainage, min_area_km2)
    if outlet is None:
        mouth = outlets.largest_basin(surface, drainage)
    else:
        mouth = outlets.snap_outlet(surface, drainage, streams, outlet, reach_m)
    basin = drainage.basin(mouth)
    outlets.check_basin(surface, drainage, basin, mouth)
    _report_cuts(surface, drainage, basin, min_area_km2)
    frame, cells = _lines(surface, trace_channels(surface, drainage, streams[basin[streams]]))
    if precipitation is not None:
        frame["precipitation_mm"] = _upstream_mean(precipitation, dem, drainage, cells)
    valley.report_resolution(dem)
    return frame


def _stream_cells(dem: Raster, drainage: Drainage, min_area_km2: float) -> IntArray:
    least = max(min_area_km2, LEAST_STREAM_CELLS * drainage.cell_km2.max())
    if (largest := drainage.area_km2.max()) < least:
        raise InputError(
            f"The largest basin on {dem.name} is {largest:.3g} km2, and a stream starts at "
            f"{least:.3g} km2. Use a DEM of the whole watershed, or lower network.min_area_km2."
        )
    return np.flatnonzero(drainage.area_km2 >= least)


def _lines(surface: Surface, channels: Channels) -> tuple[gpd.GeoDataFrame, IntArray]:
    """The lines, and the last cell of each."""
    vertices, offsets = channels.routes()
    stations = measure(surface, channels.grid[:, vertices], offsets)
    elevation = _elevations(surface, channels, vertices, stations)
    on_water = on_a_lake(surface, channels.cells)
    lake = (on_water & on_water[channels.below])[vertices]
    starts = _line_starts(stations, channels.is_confluence[vertices], lake)
    points = np.column_stack([*surface.dem.coordinates(*channels.grid), elevation])[vertices]
    lowest = vertices[starts + 1]
    columns = {
        "source_id": np.arange(1, starts.size + 1),
        "drainage_area_km2": channels.area_km2[lowest],
        "lake": lake[starts + 1],
    }
    geometry = _cut(points, starts, stations)
    frame = gpd.GeoDataFrame(columns, geometry=geometry, crs=surface.dem.crs.to_2d())
    _report_lakes(surface, channels.cells[lowest[lake[starts + 1]]])
    return frame, channels.cells[lowest]


def _elevations(
    surface: Surface, channels: Channels, vertices: IntArray, stations: Stations
) -> FloatArray:
    """One fitted elevation for each vertex, so that a tributary meets its river exactly."""
    in_hole = np.isin(channels.cells, surface.holes)
    sampled = surface.elevation_m.ravel()[channels.cells].astype(float)[vertices]
    is_end = stations.is_mouth | np.roll(stations.is_mouth, -1)
    sampled[in_hole[vertices] & ~is_end] = np.nan
    profile = valley.fit_known(stations, sampled, surface.dem, max_hole_m=np.inf)
    elevation = _joined(profile.elevation_m, vertices, stations)
    dams = _places(surface, channels.cells[vertices[profile.dams]])
    valley.report_dams(surface.dem, profile, dams)
    _report_holes(surface, channels.cells[in_hole & ~in_hole[channels.below]])
    return channels.never_below_downstream(elevation)


def _joined(fitted_m: FloatArray, vertices: IntArray, stations: Stations) -> FloatArray:
    """Elevations by vertex, with each tributary eased down to where its river was fitted.

    A river fitted beneath a bump or a pool would otherwise leave a false fall at the confluence.
    """
    elevation, inner = np.full(vertices.max() + 1, fitted_m[0]), ~stations.is_mouth
    elevation[vertices[inner]] = fitted_m[inner]
    share = np.maximum(1 - stations.distance_m / EASING_M, 0)
    for _ in range(_EASING_PASSES):
        hanging = np.maximum(fitted_m - elevation[vertices], 0)[stations.first]
        elevation[vertices[inner]] = (fitted_m - share * hanging)[inner]
    return elevation


def _line_starts(stations: Stations, is_confluence: BoolArray, lake: BoolArray) -> IntArray:
    """The station at the downstream end of each line. ``lake`` is of the step below a station."""
    is_source = np.roll(stations.is_mouth, -1)
    breaks = stations.is_mouth | is_confluence | (lake != np.roll(lake, -1))
    ends = np.flatnonzero(breaks | is_source)
    reach = np.cumsum(breaks | is_source) - 1
    along = stations.chainage_m - stations.chainage_m[ends][reach]
    length = np.diff(stations.chainage_m[ends], append=np.inf).clip(1e-6, 1e12)[reach]
    part = np.floor(along / length * np.ceil(length / LINE_LENGTH_M))
    return np.flatnonzero((breaks | (part != np.roll(part, 1))) & ~is_source)


def _cut(points: FloatArray, starts: IntArray, stations: Stations) -> np.ndarray:
    """Lines drawn downstream, each from the next start (or its route's source) to its own."""
    tops = np.minimum(np.append(starts[1:], len(points)), stations.last[starts])
    counts = tops - starts + 1
    line = np.repeat(np.arange(starts.size), counts)
    position = np.arange(line.size) - (np.cumsum(counts) - counts)[line]
    return np.asarray(shapely.linestrings(points[tops[line] - position], indices=line))


def _upstream_mean(
    precipitation: Raster, dem: Raster, drainage: Drainage, cells: IntArray
) -> FloatArray:
    depth = _on_the_dem(precipitation, dem)
    covered_km2 = drainage.area_km2[cells]
    if np.isnan(depth).any():
        covered_km2 = drainage.accumulate(drainage.cell_km2 * ~np.isnan(depth))[cells]
    share = covered_km2 / drainage.area_km2[cells]
    if share[0] < LEAST_COVERED_SHARE:
        raise InputError(
            f"{precipitation.name} covers {share[0]:.0%} of the basin. It spans "
            f"{precipitation.extent}. Use a precipitation raster of the whole watershed."
        )
    total = drainage.accumulate(np.nan_to_num(depth) * drainage.cell_km2)[cells]
    mean = total / np.where(share >= LEAST_COVERED_SHARE, covered_km2, np.nan)
    message = (
        f"{precipitation.name} covers {share[0]:.0%} of the basin. Upstream precipitation is the "
        "mean of the land covered, and unknown where that is under half."
    )
    if share[0] < 0.99:
        warn("precipitation-not-covering", message)
    return mean


def _on_the_dem(raster: Raster, dem: Raster) -> FloatArray:
    """The values of a smooth ``raster`` in every cell of the DEM, sampled in small blocks."""
    block = -(-max(dem.shape) // _PRECIPITATION_SAMPLES_ACROSS)
    rows, columns = (np.minimum(np.arange(0, n, block) + block / 2, n - 0.5) for n in dem.shape)
    values = raster.sample(*dem.coordinates(rows[:, None], columns[None, :]), dem.crs)
    return values.repeat(block, 0).repeat(block, 1)[: dem.shape[0], : dem.shape[1]].ravel()


def _places(surface: Surface, cells: IntArray) -> list[Place]:
    rows, columns = surface.rows_columns(cells)
    lon, lat = surface.dem.lon_lat(rows + 0.5, columns + 0.5)
    return [Place(*point) for point in zip(lon.tolist(), lat.tolist(), strict=True)]


def _report_holes(surface: Surface, exits: IntArray) -> None:
    message = (
        f"Streams cross holes in {surface.dem.name} in {counted(exits.size, 'place')}. They were "
        "carried across at an even gradient. A fall inside a hole is not seen, and streams that "
        "enter the same wide hole are joined."
    )
    if exits.size:
        warn("dem-hole-bridged", message, places=_places(surface, exits))


def _report_cuts(
    surface: Surface, drainage: Drainage, basin: BoolArray, min_area_km2: float
) -> None:
    """Report the cuts that carry a stream of this basin, or that took one from it."""
    ends = [path[-2] for path, spill in drainage.cuts if basin[path[0]] or basin[spill]]
    cells = np.array(ends, int)
    places = tuple(_places(surface, cells[drainage.area_km2[cells] >= min_area_km2]))
    message = (
        f"Streams were led through {counted(len(places), 'narrow bank')} on {surface.dem.name}, as "
        "through a culvert under a road. List any culvert that stops fish as a barrier."
    )
    if places:
        warn("dem-bank-cut", message, "barriers", places)


def _report_lakes(surface: Surface, cells: IntArray) -> None:
    message = (
        f"{counted(cells.size, 'line')} on wide, level surfaces of {surface.dem.name} were taken "
        "to cross lakes. Small lakes, and those that the DEM does not level, pass for streams."
    )
    if cells.size:
        note("dem-lakes", message, places=_places(surface, cells))
