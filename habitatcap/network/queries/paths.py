"""Following the water: upstream, downstream, and from one place to another."""

from typing import TYPE_CHECKING

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.arrays import BoolArray, IntArray
from habitatcap.errors import InputError
from habitatcap.network.graph.arrays import cheapest_paths
from habitatcap.network.graph.tree import NONE, Tree
from habitatcap.network.queries.pieces import Pieces
from habitatcap.network.queries.places import Places, Spot

if TYPE_CHECKING:
    import networkx as nx

#: A path counts a metre of side channel as this many, so that it keeps to the main channel.
_DETOUR = 1e4


def upstream(places: Places, spot: Spot) -> Pieces:
    """Everything whose water can flow past a place, through any arm of a braid."""
    upper, lower = _nodes(places.segments)
    segment = np.append(spot.segment, np.flatnonzero(_reached(lower, upper, upper[spot.segment])))
    pieces = Pieces.whole(segment)
    pieces.low[0] = spot.share
    return pieces


def downstream(places: Places, spot: Spot, *, side_channels: bool) -> Pieces:
    """The main path from a place down to its outlet, or every channel that its water can take."""
    upper, lower = _nodes(places.segments)
    is_start = np.arange(len(upper)) == spot.segment
    if side_channels:
        below = _reached(upper, lower, lower[spot.segment])
    else:
        below = places.tree.any_above(is_start) & ~is_start
    pieces = Pieces.whole(np.append(spot.segment, np.flatnonzero(below)[::-1]))
    pieces.high[0] = spot.share
    return pieces


def between(places: Places, start: Spot, end: Spot) -> Pieces:
    """The way by water, in order. It takes a side channel only to reach a place that is on one."""
    if start.segment == end.segment:
        return Pieces(np.array([start.segment]), *np.sort([[start.share], [end.share]], axis=0))
    segments, count = places.segments, len(places.segments)
    (upper, lower), length_m = _nodes(segments), segments["length_m"].to_numpy()
    route, ends = segments["route_id"].to_numpy(), [start.segment, end.segment]
    avoided = segments["side_channel"].to_numpy(bool) & ~np.isin(route, route[ends])
    start_cost = np.full(max(upper.max(), lower.max()) + 1, np.inf)
    exits, entries = (np.array([lower[each], upper[each]]) for each in ends)
    start_cost[exits] = np.array([start.share, 1 - start.share]) * length_m[start.segment]
    tail, head = np.append(lower, upper), np.append(upper, lower)
    costs = np.tile(length_m * np.where(avoided, _DETOUR, 1), 2)
    total, arc = cheapest_paths(tail, head, costs, start_cost)
    arrivals = total[entries] + np.array([end.share, 1 - end.share]) * length_m[end.segment]
    if np.isinf(arrivals).all():
        raise InputError(
            f"No stream of this network joins the point on {places.stream_of(start)} to the one "
            f"on {places.stream_of(end)}: they drain to different outlets."
        )
    nodes = _path_to(int(entries[arrivals.argmin()]), Tree(np.append(tail, NONE)[arc]))
    pieces = Pieces.whole(np.array([ends[0], *(arc[nodes[1:]] % count), ends[1]]))
    (pieces.high if nodes[0] == exits[0] else pieces.low)[0] = start.share
    (pieces.high if nodes[-1] == entries[0] else pieces.low)[-1] = end.share
    return pieces


def to_networkx(segments: gpd.GeoDataFrame) -> "nx.MultiDiGraph":
    """An edge for each segment, pointing downstream and keyed by ``segment_id``."""
    import networkx as nx

    graph = nx.MultiDiGraph(crs=segments.crs)
    upper, lower = (nodes.tolist() for nodes in _nodes(segments))
    for nodes, end in ((upper, 0), (lower, -1)):
        xy = shapely.get_coordinates(shapely.get_point(segments.geometry.to_numpy(), end))
        graph.add_nodes_from(zip(nodes, ({"x": x, "y": y} for x, y in xy.tolist()), strict=True))
    rows = segments.to_dict("records")
    graph.add_edges_from(zip(upper, lower, segments["segment_id"].tolist(), rows, strict=True))
    return graph


def _nodes(segments: pd.DataFrame) -> tuple[IntArray, IntArray]:
    return segments["from_node"].to_numpy(np.int64), segments["to_node"].to_numpy(np.int64)


def _reached(tail: IntArray, head: IntArray, start: int) -> BoolArray:
    """The arcs that can be followed from a node."""
    start_cost = np.where(np.arange(max(tail.max(), head.max()) + 1) == start, 0, np.inf)
    return np.isfinite(cheapest_paths(tail, head, np.ones(len(tail)), start_cost)[0][tail])


def _path_to(node: int, previous: Tree) -> IntArray:
    """The nodes of the path that ends at ``node``, from its start."""
    on_path = previous.any_above(np.arange(len(previous)) == node)
    steps = previous.subset(on_path).fold_below(np.ones(on_path.sum()))
    return np.flatnonzero(on_path)[np.argsort(steps)]
