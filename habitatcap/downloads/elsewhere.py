"""A watershed anywhere else: a window of a DEM, grown until it holds the basin."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import scipy
import shapely
from rasterio import features

from habitatcap.arrays import BoolArray
from habitatcap.downloads.catalogue import M_PER_DEGREE, Box, Service, lies_in, widened
from habitatcap.downloads.job import MARGIN_M, Job, Order
from habitatcap.downloads.remote_dem import RemoteDem
from habitatcap.downloads.streams import Basin, Stream
from habitatcap.downloads.web import Web
from habitatcap.errors import InputError, ServiceError
from habitatcap.io.crs import WGS84
from habitatcap.io.raster.rasters import ELLIPSOID, open_raster
from habitatcap.network.settings import NetworkSettings
from habitatcap.network.terrain import outlet as outlets
from habitatcap.network.terrain.routing import route_flow
from habitatcap.network.terrain.surface import Surface, beside_the_unknown, grown, read_surface
from habitatcap.results import collecting, warn

#: The one layer that is traced here, and comes from no service.
OUTLINE = "outline"
FIRST_REACH_M = 6000.0
#: A basin must stay this many cells clear of its window's edge.
CLEAR_CELLS = 5
MIN_AREA_KM2: float = NetworkSettings.model_fields["min_area_km2"].default


def fetch(job: Job) -> Basin:
    """Fetch the DEM of the watershed above the point, and trace its outline."""
    if job.order.stream:
        raise InputError(
            "Streams here come from a DEM, and have no names. Leave out `stream`, and put "
            "`outlet` on the one that you mean."
        )
    outline = _best_dem(job)
    lon, lat, area_km2 = outline[["lon", "lat", "area_km2"]].iloc[0].tolist()
    job.order.require_small("The stream", area_km2)
    if lies_in("alaska", job.order.outlet):
        job.add_national_barriers(outline.union_all().buffer(MARGIN_M / M_PER_DEGREE))
    else:
        message = (
            "No barrier inventory, lake or fish layer can be downloaded here. Barriers are "
            "unknown, not absent, so access may be overstated unless you give them with `barriers`."
        )
        warn("layer-missing", message)
    job.layers[OUTLINE] = outline
    return Basin(Stream(None, (lon, lat), ELLIPSOID.inv(lon, lat, *job.order.outlet)[2], area_km2))


def _best_dem(job: Job) -> gpd.GeoDataFrame:
    """Canada's DEM of bare earth where that holds the basin, and otherwise the global one."""
    reasons = []
    if lies_in("canada", job.order.outlet):
        try:
            return _fetch_dem(job, "mrdem")
        except ServiceError as error:
            reasons.append(str(error))
    try:
        outline = _fetch_dem(job, "glo30")
    except ServiceError as error:
        raise ServiceError(" ".join([*reasons, str(error)]), error.status) from None
    message = (
        "Elevation is from GLO-30, which includes tree tops, so gradients in forest are rough."
    )
    warn("dem-surface", " ".join([message, *reasons]))
    return outline


def _fetch_dem(job: Job, name: str) -> gpd.GeoDataFrame:
    path = job.store.path(name, job.order.outlet, ".tif")

    def grow(web: Web, service: Service, *_: object) -> gpd.GeoDataFrame:
        return _grown_to_basin(RemoteDem(web, service), job.order, path)

    outline = job.fetch(name, grow, job.order.outlet)
    job.layers[name] = path
    return outline


def _grown_to_basin(remote: RemoteDem, order: Order, path: Path) -> gpd.GeoDataFrame:
    """Save ever larger windows at ``path``, and return the outline from the first that holds it."""
    point = order.outlet
    if not remote.covers(point):
        raise remote.service.error(
            f"has no elevation at {point[0]},{point[1]}. Check that `outlet` is on land, with the "
            "longitude first, and west and south negative"
        )
    box = widened(point * 2, FIRST_REACH_M)
    while True:
        remote.save(box, point, path)
        with collecting():  # The run finds and reports the same, on the last window.
            surface = read_surface(open_raster(path))
            basin, mouth, area_km2 = _basin_above(surface, order)
        reach = _reach(surface, basin, mouth)
        if not (open_sides := _open_sides(reach)).any():
            break
        order.require_small("The stream", area_km2, at_least=True)
        box = _extended(box, open_sides)
    _require_covered(remote.service, surface, basin, mouth)
    return _outline(surface, basin, mouth).assign(area_km2=area_km2)


def _basin_above(surface: Surface, order: Order) -> tuple[BoolArray, int, float]:
    """The basin's cells as a grid, its mouth, and its area."""
    drainage, reach_m = route_flow(surface), outlets.snap_distance_m(surface.dem, None)
    least_km2 = min(MIN_AREA_KM2, drainage.area_km2.max())
    streams = np.flatnonzero(drainage.area_km2 >= least_km2)
    try:
        mouth = outlets.snap_outlet(surface, drainage, streams, order.outlet, reach_m)
    except InputError as error:  # It names a file that the user has not seen, and a project's key.
        text = str(error).replace(surface.dem.name, "the DEM")
        raise InputError(text.replace(", or raise network.outlet_snap_m", "")) from None
    return drainage.basin(mouth).reshape(surface.dem.shape), mouth, drainage.area_km2[mouth]


def _reach(surface: Surface, basin: BoolArray, mouth: int) -> BoolArray:
    """The basin, with any lake beside it above the mouth.

    A lake that the window cuts drains off its edge, and so seems to be no part of the basin.
    """
    height = surface.elevation_m
    level = np.zeros(height.shape, bool)
    level[1:, 1:] = (height[1:, 1:] == height[:-1, 1:]) & (height[1:, 1:] == height[1:, :-1])
    lakes = scipy.ndimage.binary_opening(level & (height > height.flat[mouth]), iterations=2)
    beside = lakes & grown(basin, CLEAR_CELLS)
    return np.asarray(basin | scipy.ndimage.binary_propagation(beside, mask=lakes))


def _open_sides(cells: BoolArray) -> BoolArray:
    """Whether some cells come near the west, south, east and north edges."""
    near = CLEAR_CELLS
    edges = (cells[:, :near], cells[-near:], cells[:, -near:], cells[:near])
    return np.array([edge.any() for edge in edges])


def _extended(box: Box, open_sides: BoolArray) -> Box:
    """A box that is longer by three quarters on each open side."""
    wide, tall = box[2] - box[0], box[3] - box[1]
    steps = 0.75 * np.array([-wide, -tall, wide, tall])
    west, south, east, north = (box + steps * open_sides).tolist()
    return west, south, east, north


def _require_covered(service: Service, surface: Surface, basin: BoolArray, mouth: int) -> None:
    """Refuse a basin that runs into a missing tile, or off the end of the DEM, on land."""
    cells = beside_the_unknown(surface, basin.ravel())
    missing = grown(np.isnan(surface.dem.read()), 2).ravel()
    apart = np.subtract(surface.rows_columns(cells), np.c_[list(surface.rows_columns(mouth))])
    if len(cells := cells[missing[cells] & (np.abs(apart).max(axis=0) > CLEAR_CELLS)]):
        place = surface.dem.place(*divmod(int(cells[0]), basin.shape[1]))
        raise service.error(
            f"has no elevations for part of the watershed, beyond {place.lon:.4f},{place.lat:.4f}, "
            "so its network would be incomplete"
        )


def _outline(surface: Surface, basin: BoolArray, mouth: int) -> gpd.GeoDataFrame:
    dem = surface.dem
    pieces = features.shapes(basin.astype(np.uint8), basin, 8, dem.transform)
    shape = shapely.union_all(shapely.make_valid([shapely.geometry.shape(p) for p, _ in pieces]))
    place = dem.place(*divmod(mouth, basin.shape[1]))
    smooth = gpd.GeoSeries([shape.simplify(dem.transform.a)], crs=dem.crs).to_crs(WGS84)
    return gpd.GeoDataFrame({"lon": [place.lon], "lat": [place.lat]}, geometry=smooth)
