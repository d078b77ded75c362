"""Putting points on the network: by their coordinates, or by their distance along a stream."""

from collections.abc import Callable, Iterator

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.graph.arrays import least_in_group
from habitatcap.network.graph.tree import NONE
from habitatcap.network.placement import misfit
from habitatcap.network.topology.routes import Routes
from habitatcap.network.topology.streams import lines_of, positions_at

#: A point this close to a confluence is at the mouth of the tributary.
AT_MOUTH_M = 2.0
#: What that counts for against the misfit of the river, which is as near.
_AT_MOUTH_FIT = 10.0
_CLUES = ["name", "kind", "drainage_area_km2", "mad_m3s"]


def snap(
    routes: Routes,
    places: pd.DataFrame,
    within_m: FloatArray | float,
    *,
    at_mouth_m: FloatArray | float = AT_MOUTH_M,
    main_only: bool = False,
    fits: Callable[[IntArray, IntArray], BoolArray] | None = None,
) -> pd.DataFrame:
    """Each place's ``position`` (NaN if it is not on the network), its ``x``, ``y`` and ``snap_m``.

    A place with coordinates goes to the line within reach that it fits best (see ``placement``),
    and only to a line of the route or stream that it names if there is such a stream. Otherwise
    its measure is used. One within ``at_mouth_m`` of a confluence is on the tributary, and any
    other that is exactly at a confluence is just below it. ``fits`` may rule out pairs of a row
    and a line. ``rival`` is the best position on any other route, which fits worse by
    ``rival_misfit``.
    """
    points = routes.lines.ground.project(gpd.GeoSeries(places["geometry"])).to_numpy()
    xy = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    has_point = np.isfinite(xy).all(axis=1)
    reach_m = np.broadcast_to(within_m, len(places))
    position = np.full(len(places), np.nan)
    near, line = routes.shapes.index.query(points[has_point], "dwithin", reach_m[has_point])
    near = np.flatnonzero(has_point)[near]
    allowed = ~(routes.side_channel[line] & main_only)
    if fits is not None:
        allowed &= fits(near, line)
    for rows, lines, by_source in named_streams(routes, places):
        allowed &= ~np.isin(near, rows) | np.isin(line, lines)
        measure_m = places["measure_m"].to_numpy(float)[rows]
        position[rows] = positions_at(routes, lines, measure_m, by_source=by_source)
    near, line = near[allowed], line[allowed]
    at_mouth_m = np.broadcast_to(at_mouth_m, len(places))
    clues = pd.DataFrame(places.filter(_CLUES))
    snapped, rival, rival_misfit = _best_two(routes, points, clues, near, line, at_mouth_m)
    position = np.where(has_point, snapped, position)
    on_line = np.where(
        np.isnan(position)[:, None], np.nan, routes.shapes.points_at(np.nan_to_num(position))[:, :2]
    )
    xy = np.where(has_point[:, None], xy, on_line)
    columns = {
        "position": position,
        "x": xy[:, 0],
        "y": xy[:, 1],
        "snap_m": np.hypot(*(xy - on_line).T),
        "rival": rival,
        "rival_misfit": rival_misfit,
    }
    return pd.DataFrame(columns, index=places.index)


def named_streams(
    routes: Routes, places: pd.DataFrame
) -> Iterator[tuple[IntArray, IntArray, bool]]:
    """For each stream that some rows name: the rows, its lines, and whether it was a route id."""
    names = places[["route_id", "stream"]].astype("string").fillna("")
    has_ids = routes.lines.table["route_id"].notna().any()
    for (route_id, name), rows in names.groupby(["route_id", "stream"]).indices.items():
        if not (route_id or name):
            continue
        if len(lines := lines_of(routes, name=name, route_id=route_id or None)):
            yield rows, lines, bool(route_id and has_ids)


def _best_two(
    routes: Routes,
    points: np.ndarray,
    clues: pd.DataFrame,
    near: IntArray,
    line: IntArray,
    at_mouth_m: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Each point's best position, its best on another route, and how much worse that fits."""
    shapes, route = routes.shapes, np.append(routes.of_line[line], NONE)
    distance_m = shapely.distance(points[near], shapes.index.geometries[line])
    to_mouth = shapely.get_coordinates(points[near]) - shapes.xyz[shapes.first[line], :2]
    at_mouth = (
        np.isin(line, routes.first_line)
        & (np.hypot(*to_mouth.T) < at_mouth_m[near])
        & ~routes.side_channel[line]
    )
    cost = misfit(routes, clues.iloc[near], line, distance_m.round(3))
    # Along one stream only distance counts, or a point would slide down to the larger line.
    stream = pd.factorize(near * len(routes.start) + route[:-1])[0]
    upstream_m = routes.lines.values("upstream_m")[line]
    offers = least_in_group(stream, stream.max(initial=-1) + 1, distance_m.round(3), -upstream_m)

    def best_of(options: IntArray) -> IntArray:
        keys = (cost - _AT_MOUTH_FIT * at_mouth)[options], -upstream_m[options]
        chosen = np.append(options, NONE)[least_in_group(near[options], len(points), *keys)]
        return np.asarray(chosen)

    def position_of(pair: IntArray) -> FloatArray:
        is_near, position = pair != NONE, np.full(len(points), np.nan)
        on = line[pair[is_near]]
        below_confluence = np.maximum(shapes.end[on] - 0.01, shapes.start[on])
        highest = np.where(routes.tree.inflow_count[on] > 1, below_confluence, np.inf)
        position[is_near] = np.minimum(shapes.position_of(points[is_near], on), highest)
        return position

    best = best_of(offers)
    second = best_of(offers[route[offers] != route[best[near[offers]]]])
    costs = np.append(cost, np.nan)
    return position_of(best), position_of(second), costs[second] - costs[best]


def nearest_line_m(routes: Routes, xy: FloatArray) -> FloatArray:
    """How far each point is from the network, NaN for a point with no coordinates."""
    distance_m = np.full(len(xy), np.nan)
    known = np.flatnonzero(np.isfinite(xy).all(axis=1))
    found = routes.shapes.index.query_nearest(
        shapely.points(xy[known]), return_distance=True, all_matches=False
    )
    distance_m[known[found[0][0]]] = found[1]
    return distance_m


def at_lon_lat(lon: float, lat: float) -> gpd.GeoDataFrame:
    """One point as a frame of places."""
    columns = {"route_id": [None], "stream": [None], "measure_m": [np.nan]}
    return gpd.GeoDataFrame(columns, geometry=[shapely.Point(lon, lat)], crs="EPSG:4326")
