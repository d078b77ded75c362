"""The cell at which a basin ends, and what is doubtful about the basin above it."""

import numpy as np

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import ELLIPSOID, Raster
from habitatcap.network.terrain.routing import Drainage
from habitatcap.network.terrain.surface import Surface, beside_the_unknown
from habitatcap.results import Place, note, warn

SNAP_M, SNAP_CELLS = 300.0, 3
# Streams whose areas differ by this factor are different rivers.
OTHER_RIVER_FACTOR = 2.0
MOST_HOLE_SHARE = 0.1
# A river that leaves the DEM runs beside its edge for a few cells.
_MOUTH_CELLS = 5


def snap_distance_m(dem: Raster, snap_m: float | None) -> float:
    """How far an outlet may be moved."""
    if snap_m is not None and not 0 <= snap_m < np.inf:
        raise InputError(f"The outlet's snapping distance is {snap_m:g} m. Give 0 or more.")
    # No point can be expected nearer than this to the centre of its own cell.
    least = 0.75 * dem.cell_size_m
    return max(SNAP_M, SNAP_CELLS * dem.cell_size_m) if snap_m is None else max(snap_m, least)


def require_on_dem(dem: Raster, outlet: tuple[float, float], reach_m: float) -> None:
    """Refuse an outlet that is off the DEM, before any routing."""

    def is_near(lon: float, lat: float) -> bool:
        position, margin = np.array(dem.locate(lon, lat, 4326)), reach_m / dem.cell_size_m
        inside = (position >= -margin) & (position <= np.array(dem.shape) + margin)
        return abs(lat) <= 90 and abs(lon) <= 360 and bool(inside.all())

    lon, lat = outlet
    if is_near(lon, lat):
        return
    fix = "Give `outlet` as LON,LAT in degrees, on a stream inside it."
    for meant in ((lat, lon), (-lon, lat), (-lat, lon), (lon, -lat)):
        if is_near(*meant):
            fix = f"Did you mean `outlet=({meant[0]}, {meant[1]})`? Longitude comes first, and "
            fix += "west and south are negative."
    raise InputError(f"The outlet {lon},{lat} is off {dem.name}, which covers {dem.extent}. {fix}")


def largest_basin(surface: Surface, drainage: Drainage) -> int:
    """The mouth of the largest basin, for a run that names no outlet."""
    cell = int(drainage.area_km2.argmax())
    place = _place(surface, cell)
    share = drainage.area_km2[cell] / drainage.cell_km2.sum(where=drainage.downstream >= 0)
    message = (
        f"No outlet was given, so the largest basin on {surface.dem.name} was taken: "
        f"{_km2(drainage.area_km2[cell])} ({share:.0%} of the DEM)."
    )
    warn("outlet-assumed", message, "outlet", [place])
    return cell


def snap_outlet(
    surface: Surface,
    drainage: Drainage,
    streams: IntArray,
    outlet: tuple[float, float],
    reach_m: float,
) -> int:
    """The stream cell that ``outlet`` means.

    Each stream within reach offers its nearest cell, so that an outlet never slides down past a
    confluence. A point on a stream takes that stream. Otherwise the stream with the most area
    over distance squared wins. Any rival is named in a warning.
    """
    distance, area = _distances_m(surface, streams, outlet), drainage.area_km2[streams]
    nearest = int(distance.argmin())
    if distance[nearest] > reach_m:
        raise InputError(
            f"No stream on {surface.dem.name} is within {reach_m:,.0f} m of the outlet "
            f"{outlet[0]},{outlet[1]}. The nearest is {distance[nearest]:,.0f} m away, at "
            f"{_degrees(_place(surface, streams[nearest]))}, and drains {_km2(area[nearest])}. "
            "Move `outlet` onto the stream, or raise network.outlet_snap_m."
        )
    offers = np.flatnonzero(_closest_approach(drainage, streams, distance) & (distance <= reach_m))
    on_stream = distance[nearest] <= surface.dem.cell_size_m
    chosen = nearest if on_stream else offers[np.argmax(area[offers] / distance[offers] ** 2)]
    rivals = offers[
        (area[offers] > OTHER_RIVER_FACTOR * area[chosen]) | (distance[offers] < distance[chosen])
    ]
    named = [chosen, *rivals[np.argsort(-area[rivals])][:1]]
    places = tuple(_place(surface, streams[one], _km2(area[one])) for one in named)
    _report_snap(places, distance[named])
    return int(streams[chosen])


def check_basin(surface: Surface, drainage: Drainage, basin: BoolArray, outlet: int) -> None:
    """Warn of a basin that reaches the DEM's edge, and refuse one that is largely holes."""
    cells = beside_the_unknown(surface, basin)
    _require_few_holes(surface, drainage, basin, outlet)
    apart = np.subtract(surface.rows_columns(cells), np.c_[list(surface.rows_columns(outlet))])
    cells = cells[np.abs(apart).max(axis=0, initial=0) > _MOUTH_CELLS]
    if not cells.size:
        return
    place = _place(surface, cells[surface.elevation_m.ravel()[cells].argmin()], "lowest point")
    message = (
        f"The basin touches the edge of {surface.dem.name} or its nodata for about "
        f"{cells.size * surface.dem.cell_size_m / 1000:,.1f} km. "
        "Any land beyond is missing from the drainage area, and so are its streams. Use a larger "
        "DEM, unless this one was cut along the divide."
    )
    warn("basin-cut-off", message, places=[place])


def _require_few_holes(surface: Surface, drainage: Drainage, basin: BoolArray, outlet: int) -> None:
    holes = surface.holes[basin[surface.holes]]
    if (share := drainage.cell_km2[holes].sum() / drainage.area_km2[outlet]) > MOST_HOLE_SHARE:
        place = _place(surface, holes[drainage.area_km2[holes].argmax()])
        raise InputError(
            f"{surface.dem.name} has no elevations for {share:.0%} of the basin, as at "
            f"{_degrees(place)}, so its streams cannot be traced. Fill the holes from another DEM."
        )


def _distances_m(surface: Surface, cells: IntArray, point: tuple[float, float]) -> FloatArray:
    rows, columns = surface.rows_columns(cells)
    lon, lat = surface.dem.lon_lat(rows + 0.5, columns + 0.5)
    # pyproj takes an array of one value for a scalar, so the point itself is added.
    lon, lat = np.append(lon, point[0]), np.append(lat, point[1])
    distance = ELLIPSOID.inv(lon, lat, np.full_like(lon, point[0]), np.full_like(lat, point[1]))[2]
    return np.asarray(distance[:-1])


def _closest_approach(drainage: Drainage, streams: IntArray, distance: FloatArray) -> BoolArray:
    """Whether each stream cell is nearer than the next cell up and down its own river."""
    below = np.searchsorted(streams, drainage.downstream[streams])
    area = drainage.area_km2[streams]
    same_river = area * OTHER_RIVER_FACTOR >= area[below]
    closest: BoolArray = distance <= distance[below]
    closest[below[same_river & (distance < distance[below])]] = False
    return closest


def _report_snap(places: tuple[Place, ...], distance_m: FloatArray) -> None:
    message = (
        f"The outlet was moved {distance_m[0]:,.0f} m, to a stream that drains {places[0].detail}."
    )
    if len(places) == 1:
        note("outlet-snapped", message, "outlet", places)
        return
    message += (
        f" Another, which drains {places[1].detail}, passes {distance_m[1]:,.0f} m from the point "
        f"given. If that is the one meant, put the outlet at {_degrees(places[1])}."
    )
    warn("outlet-ambiguous", message, "outlet", places)


def _place(surface: Surface, cell: int | np.integer, detail: str = "") -> Place:
    return surface.dem.place(*divmod(int(cell), surface.dem.shape[1]), detail)


def _degrees(place: Place) -> str:
    return f"{place.lon:.5f},{place.lat:.5f}"


def _km2(area: float) -> str:
    return f"{area:,.1f} km2" if area >= 1 else f"{area:.2g} km2"
