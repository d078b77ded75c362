"""Streams inside polygons, cut at their edges."""

from pathlib import Path
from typing import NamedTuple, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.references import Layer
from habitatcap.io.vector.layers import read_layer
from habitatcap.network.graph.polylines import Shapes
from habitatcap.network.queries.pieces import Pieces, fish_columns, measured, shares_up
from habitatcap.network.queries.places import Places, with_crs
from habitatcap.results import warn

Polygons: TypeAlias = "gpd.GeoDataFrame | gpd.GeoSeries | shapely.Geometry | str | Path"

#: A stream this near an edge runs along it: about a millimetre, in projected units and in degrees.
_ON_EDGE, _ON_EDGE_DEGREES = 1e-3, 1e-8


class Overlay(NamedTuple):
    """Pieces of stream, the row of the ``polygon`` that each is in, and how much counts there."""

    pieces: Pieces
    polygon: IntArray
    weight: FloatArray


def as_polygons(given: Polygons, network_crs: CRS) -> gpd.GeoDataFrame:
    """A layer of polygons. Shapes with no coordinate system are degrees if they can be."""
    if isinstance(given, str | Path):
        return read_layer(Layer.model_validate(given), "polygons")
    if isinstance(given, shapely.Geometry | gpd.GeoSeries):
        given = gpd.GeoDataFrame(geometry=gpd.GeoSeries(given))
    if not isinstance(given, gpd.GeoDataFrame) or not _are_areas(given.geometry.to_numpy()):
        raise InputError(
            "This query needs polygons: a GeoDataFrame, a shapely polygon, or a file. To query "
            "around points or lines, buffer them first."
        )
    return with_crs(given, network_crs)


def inside(places: Places, polygons: gpd.GeoDataFrame) -> Pieces:
    """What lies in any of the polygons, once."""
    whole = gpd.GeoSeries([shapely.union_all(_valid(polygons))], crs=polygons.crs)
    return overlay(places, whole).pieces


def overlay(places: Places, polygons: gpd.GeoDataFrame | gpd.GeoSeries) -> Overlay:
    """Cut the streams at every edge. Where one runs along an edge, the neighbours share it."""
    areas, lines = _valid(polygons), _seen_from(polygons, places.segments.geometry)
    on_edge = _ON_EDGE_DEGREES if polygons.crs.is_geographic else _ON_EDGE
    index, edges = shapely.STRtree(lines), shapely.boundary(areas)
    near = np.unique(index.query(areas, "dwithin", on_edge)[1])
    if not len(near):
        _refuse_swapped(index, areas, polygons.crs)
        warn("query-missed", "No stream lies in these polygons. Check their coordinate system.")
        return Overlay(Pieces.whole(near), near, np.empty(0))
    edge, crossed = index.query(edges, "intersects")
    xy, which = shapely.get_coordinates(
        shapely.intersection(lines[crossed], edges[edge]), return_index=True
    )
    points = places.ground.project(gpd.GeoSeries(shapely.points(xy), crs=polygons.crs)).to_numpy()
    shapes = places.segments.geometry.to_numpy()
    shares = shares_up(shapes[crossed[which]], points, places.ground)
    pieces = Pieces.cut(near, crossed[which], shares)
    middles = shapely.STRtree(_seen_from(polygons, _middles(places, pieces)))
    polygon, piece = middles.query(areas, "dwithin", on_edge)
    shapely.prepare(edges)
    along = shapely.dwithin(edges[polygon], middles.geometries[piece], on_edge)
    weight = np.where(along, 1 / np.maximum(np.bincount(piece, along)[piece], 1), 1)
    order = np.lexsort((piece, polygon))
    return Overlay(pieces[piece[order]], polygon[order], weight[order])


def totals(segments: pd.DataFrame, polygons: gpd.GeoDataFrame, found: Overlay) -> gpd.GeoDataFrame:
    """The polygons with the lengths and the fish inside each."""
    length_km = segments["length_m"] / 1000
    marks = {"accessible_km": "accessible", "spawning_km": "spawning_habitat"}
    amounts = {"length_km": length_km}
    amounts |= {
        name: length_km * segments[mark] for name, mark in marks.items() if mark in segments
    }
    amounts |= {name: segments[name] for name in fish_columns(segments)}
    share, segment = found.pieces.share * found.weight, found.pieces.segment

    def total(values: pd.Series) -> FloatArray:
        sums = np.bincount(found.polygon, values.to_numpy(float)[segment] * share, len(polygons))
        return np.where(values.isna().all(), np.nan, sums)

    return with_columns(polygons, {name: total(values) for name, values in amounts.items()})


def with_columns(polygons: gpd.GeoDataFrame, columns: dict[str, FloatArray]) -> gpd.GeoDataFrame:
    """Add columns. One of the user's own that has the same name is kept, as ``polygon_<name>``."""
    return polygons.rename(columns={name: f"polygon_{name}" for name in columns}).assign(**columns)


def _are_areas(shapes: Shapes) -> bool:
    dimensions = shapely.get_dimensions(shapes[~shapely.is_empty(shapes)])
    return bool((dimensions == 2).any() and np.isin(dimensions, (2, -1)).all())


def _valid(polygons: gpd.GeoDataFrame | gpd.GeoSeries) -> Shapes:
    shapes = shapely.force_2d(polygons.geometry.to_numpy())
    return np.asarray(shapely.make_valid(shapes, method="structure", keep_collapsed=False))


def _seen_from(polygons: gpd.GeoDataFrame | gpd.GeoSeries, shapes: gpd.GeoSeries) -> Shapes:
    """Shapes in the polygons' system, with longitudes from 0 to 360 if theirs pass 180."""
    moved = shapes.to_crs(polygons.crs).to_numpy()
    west, _, east, _ = polygons.total_bounds
    if polygons.crs.is_geographic and west >= 0 and east > 180:
        moved = shapely.transform(moved, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return np.asarray(moved)


def _middles(places: Places, pieces: Pieces) -> gpd.GeoSeries:
    lines = measured(places.segments.geometry.to_numpy()[pieces.segment], places.ground)
    xyz = lines.points_at(lines.start + pieces.middle * lines.length_m)
    return gpd.GeoSeries(shapely.points(xyz[:, :2]), crs=places.ground.crs)


def _refuse_swapped(index: shapely.STRtree, areas: Shapes, crs: CRS) -> None:
    swapped = shapely.transform(areas, lambda xy: xy[:, ::-1])
    if crs.is_geographic and index.query(swapped, "intersects").size:
        raise InputError("The polygon looks like latitude, longitude. Give longitude first.")
