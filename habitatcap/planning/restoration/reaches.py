"""The stream that a row of a table, or a feature of a GIS layer, stands for."""

import re

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.errors import InputError
from habitatcap.io.crs import WGS84
from habitatcap.network.queries import areas, paths
from habitatcap.network.queries.pieces import Pieces
from habitatcap.network.queries.places import Places
from habitatcap.planning.arguments import place_reaches
from habitatcap.results import collecting

_POINT = re.compile(r"\s*([-+]?\d*\.?\d+)\s*,\s*([-+]?\d*\.?\d+)\s*")


def typed_reach(places: Places, text: str, max_distance_m: float) -> Pieces:
    """``STREAM``, ``STREAM:KM-KM`` or ``LON,LAT,LON,LAT``, as for quality; or ``LON,LAT``."""
    if point := _POINT.fullmatch(text):
        return drawn_reach(places, shapely.Point(float(point[1]), float(point[2])), max_distance_m)
    ((pieces, _),) = place_reaches(places, [f"{text}=1"], max_distance_m)
    return pieces


def drawn_reach(places: Places, shape: shapely.Geometry, max_distance_m: float) -> Pieces:
    """The stream inside a polygon, between the ends of a line, or nearest to a point.

    The shape is in degrees. A polygon beside a stream, as a pond is, takes the nearest segment.
    """
    if shapely.get_dimensions(shape) == 1:
        shape = shapely.line_merge(shape)
    parts = [_one_part(places, part, max_distance_m) for part in shapely.get_parts(shape)]
    columns = zip(*((part.segment, part.low, part.high) for part in parts), strict=True)
    pieces = Pieces(*map(np.concatenate, columns)).without_slivers(places.segments)
    if not len(pieces):
        raise InputError("The line runs across a stream. Draw it along one, or give a point.")
    return pieces


def _one_part(places: Places, shape: shapely.Geometry, max_distance_m: float) -> Pieces:
    if isinstance(shape, shapely.LineString):
        start, end = shapely.get_coordinates(shape)[[0, -1]]
        ends = (places.locate(start, max_distance_m), places.locate(end, max_distance_m))
        return paths.between(places, *ends)
    if isinstance(shape, shapely.Polygon):
        with collecting():  # That it holds no stream is no fault here.
            inside = areas.inside(places, gpd.GeoDataFrame(geometry=[shape], crs=WGS84))
        if len(inside):
            return inside
        corners = gpd.GeoSeries(shapely.points(shapely.get_coordinates(shape)), crs=WGS84)
        shape = corners[places.snap(corners, max_distance_m)["distance_m"].idxmin()]
    return Pieces.whole(np.array([places.locate(shape, max_distance_m).segment]))
