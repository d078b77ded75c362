"""Routes: each stream from its mouth to its source, laid end to end along one axis."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.io.names import simplified
from habitatcap.network.graph.arrays import cheapest_paths, least_in_group, starts_run
from habitatcap.network.graph.polylines import Polylines
from habitatcap.network.graph.tree import NONE, Tree
from habitatcap.network.topology.lines import Lines, with_caches_of
from habitatcap.results.other_readings import Site

#: Routes are this far apart on the axis, so that a position belongs to one route only.
ROUTE_GAP_M = 1.0
_DETOUR_M = 1e8


class Pieces(NamedTuple):
    """Each line's piece of the layer, and each piece's length and the line at its main mouth."""

    of_line: IntArray
    length_m: FloatArray
    mouth: IntArray


@dataclass(frozen=True)
class Routes:
    """Lines in route order, each running upstream, so that a line follows the one it drains to.

    The table gains ``route``, ``headwater`` and ``upstream_m``, the length that drains
    through each line's lower end along main paths.
    """

    lines: Lines
    tree: Tree

    @property
    def shapes(self) -> Polylines:
        """The lines' shapes, whose axis runs up each route in turn."""
        return self.lines.shapes

    @cached_property
    def of_line(self) -> IntArray:
        """Each line's route."""
        return np.asarray(self.lines.table["route"], dtype=np.int64)

    @cached_property
    def first_line(self) -> IntArray:
        """The line at each route's mouth."""
        return np.flatnonzero(starts_run(self.of_line))

    @cached_property
    def start(self) -> FloatArray:
        """The position of each route's mouth."""
        return self.shapes.start[self.first_line]

    @cached_property
    def end(self) -> FloatArray:
        """The position of each route's source."""
        return self.shapes.end[np.roll(starts_run(self.of_line), -1)]

    @cached_property
    def side_channel(self) -> BoolArray:
        """Lines fed only by a split in another stream, with no headwater of their own."""
        return ~self.tree.any_above(self.lines.marked("headwater"))

    @cached_property
    def pieces(self) -> Pieces:
        """The groups of lines that touch."""
        piece = pd.factorize(self.lines.node_piece[self.lines.nodes[:, 0]])[0]
        length_m = np.bincount(piece, self.shapes.length_m).astype(float)
        mouth = least_in_group(piece, len(length_m), -self.lines.values("upstream_m"))
        return Pieces(piece, length_m, mouth)

    @cached_property
    def streams_by_name(self) -> dict[str, list[str]]:
        """The labels of streams, under their names without case or punctuation."""
        found: dict[str, list[str]] = {}
        for label in self.lines.table["stream"].unique():
            found.setdefault(simplified(label), []).append(label)
        return found

    def at(self, position: FloatArray) -> IntArray:
        """The route at each position."""
        return np.maximum(np.searchsorted(self.start, position + ROUTE_GAP_M / 2) - 1, 0)

    @cached_property
    def _top_to_outlet_m(self) -> FloatArray:
        return self.tree.fold_below(self.shapes.length_m)

    def sites(self, position: FloatArray) -> list[Site]:
        """Positions in terms that the finished segments have."""
        line = self.shapes.line_at(position)
        distance_m = self._top_to_outlet_m[line] - (self.shapes.end[line] - position)
        return list(map(Site, self.of_line[line].tolist(), distance_m.tolist()))

    def with_columns(self, **columns: object) -> Self:
        """The same routes with some attributes of their lines added or replaced."""
        changed = replace(self, lines=self.lines.with_columns(**columns))
        return with_caches_of(self, changed, ["side_channel", "pieces"])

    def above(self, position: float) -> Self:
        """Only what drains through a position, on a new axis."""
        first = int(self.shapes.line_at(np.array([position]))[0])
        keep = self.tree.above(first)
        kept = np.flatnonzero(keep)
        start = self.shapes.start[kept]
        trimmed_m, start[0] = position - start[0], position
        pieces = self.shapes.pieces(kept, start, self.shapes.end[kept])
        table = self.lines.table.iloc[kept].reset_index(drop=True)
        table.loc[0, ["upstream_m", "route_measure_m", "river_m"]] += [
            -trimmed_m,
            trimmed_m,
            trimmed_m,
        ]
        starts = starts_run(table["route"].to_numpy())
        shapes = pieces.take(np.arange(len(kept)), gap_m=np.where(starts, ROUTE_GAP_M, 0))
        lines = Lines.meeting(table.assign(route=np.cumsum(starts) - 1), shapes, self.lines.ground)
        return type(self)(lines, self.tree.subset(keep))


def trace_routes(lines: Lines, as_drawn: BoolArray) -> Routes:
    """Choose the main path at each split and the continuing branch at each confluence."""
    upper, lower = np.where(as_drawn[:, None], lines.nodes, lines.nodes[:, ::-1]).T
    labels = [_codes(lines.table[column]) for column in ("route_id", "stream_name")]
    tree = Tree(_main_outflows(lines, upper, lower, labels)[lower])
    length_m = lines.shapes.length_m
    upstream_m = tree.sum_above(length_m)
    headwater = _headwaters(lines, tree, upper, lower)
    is_mouth = ~_continues(lines, tree, labels, headwater, upstream_m)
    mouth = tree.cut_below(is_mouth).outlet
    depth = tree.fold_below(np.ones(len(lines), dtype=np.int64))
    from_outlet_m = tree.fold_below(length_m)
    mouths = np.flatnonzero(is_mouth)
    outlet = tree.outlet[mouths]
    keys = [-upstream_m[mouths], (from_outlet_m - length_m)[mouths], outlet, -upstream_m[outlet]]
    rank = np.empty(len(lines), dtype=np.int64)
    rank[mouths[np.lexsort(keys)]] = np.arange(len(mouths))
    order = np.argsort(rank[mouth] * (depth.max() + 1) + depth)
    table = lines.table.assign(route=rank[mouth], headwater=headwater, upstream_m=upstream_m)
    shapes = lines.shapes.take(order, as_drawn[order], np.where(is_mouth[order], ROUTE_GAP_M, 0))
    nodes = np.column_stack([lower, upper])[order]
    ordered = Lines(table.iloc[order].reset_index(drop=True), shapes, lines.ground, nodes)
    return Routes(ordered, Tree(np.append(np.argsort(order), NONE)[tree.downstream[order]]))


def _headwaters(lines: Lines, tree: Tree, upper: IntArray, lower: IntArray) -> BoolArray:
    """Lines that nothing feeds. Of several from one source to one outlet, only one counts."""
    unfed = np.bincount(lower, minlength=lines.node_count)[upper] == 0
    shared = np.flatnonzero(unfed & (lines.degree[upper] > 1))
    shared = shared[np.argsort(lines.marked("side_channel")[shared], kind="stable")]
    unfed[shared] = ~pd.DataFrame(
        {"source": upper[shared], "outlet": lower[tree.outlet[shared]]}
    ).duplicated()
    return np.asarray(unfed | _below_transfers(lines, tree, unfed))


def _below_transfers(lines: Lines, tree: Tree, sources: BoolArray) -> BoolArray:
    """The tops of streams whose basin is fed only by a pipe or canal from another."""
    built = lines.marked("impassable") | lines.marked("diversion")
    if not built.any():
        return built
    no_source = ~tree.any_above(sources)[tree.outlet]
    stream_above = tree.sum_of_inflows(tree.any_above(~built)) > 0
    natural = ~lines.marked("side_channel") & ~stream_above
    return np.asarray(no_source & natural & (tree.sum_of_inflows(built) > 0))


def _codes(labels: pd.Series) -> IntArray:
    """Labels as numbers, ``NONE`` where they are missing."""
    return np.asarray(pd.factorize(labels)[0], dtype=np.int64)


def _main_outflows(
    lines: Lines, upper: IntArray, lower: IntArray, labels: list[IntArray]
) -> IntArray:
    """The line that carries each node's water on: unflagged, of the same stream, large, direct."""
    side = lines.marked("side_channel")
    outflows = np.bincount(upper, minlength=lines.node_count)
    if outflows.max() == 1:
        return least_in_group(upper, lines.node_count)
    # A path to a lesser outlet, such as the end of a ditch, is the last resort.
    ends = np.flatnonzero(outflows == 0)
    main_ends = least_in_group(
        lines.node_piece[ends], lines.node_count, *_outlet_keys(lines, lower, ends)
    )
    start_cost = np.where(outflows == 0, _DETOUR_M, np.inf)
    start_cost[ends[main_ends[main_ends != NONE]]] = 0
    cost = lines.shapes.length_m * np.where(side, 100, 1)
    to_outlet = cheapest_paths(lower, upper, cost, start_cost)[0][lower] + cost
    splitting, arriving = (np.flatnonzero(outflows[node] > 1) for node in (upper, lower))
    stays = np.zeros((len(labels), len(lines)), dtype=bool)
    for same, label in zip(stays, labels, strict=True):
        inflows = (lower * len(lines) + label)[arriving[label[arriving] != NONE]]
        same[splitting] = np.isin((upper * len(lines) + label)[splitting], inflows) & (
            label[splitting] != NONE
        )
    sizes = [-lines.values(size) for size in ("mad_m3s", "drainage_area_km2", "channel_width_m")]
    return least_in_group(
        upper, lines.node_count, side, *(~same for same in stays), *sizes, to_outlet
    )


def _outlet_keys(lines: Lines, lower: IntArray, ends: IntArray) -> list[FloatArray]:
    """How to rank a piece's outlets: the largest stream first, and then the lowest."""
    arriving = least_in_group(lower, lines.node_count)[ends]
    sizes = [-lines.values(size)[arriving] for size in ("drainage_area_km2", "stream_order")]
    height = np.fmin.reduce(lines.end_xyz[arriving, :, 2], axis=1)
    return [lines.marked("side_channel")[arriving].astype(float), *sizes, height]


def _continues(
    lines: Lines, tree: Tree, labels: list[IntArray], headwater: BoolArray, upstream_m: FloatArray
) -> BoolArray:
    """Which lines carry on the route of the line below: by id, by name, else the larger branch."""
    route_id, name = labels
    below = tree.downstream
    same = [(label == label[below]) & (label != NONE) for label in labels]
    area = tree.max_above(lines.values("drainage_area_km2"))
    # Areas decide only where every branch has one, and they add up to the area below.
    area[~(tree.sum_of_inflows(area) < 1.5 * area)[below]] = 0
    unfed = ~tree.any_above(headwater)
    keys = [~same[0], unfed, ~same[1], lines.marked("side_channel"), -area, -upstream_m]
    chosen = least_in_group(below + 1, len(lines) + 1, *keys)[below + 1] == np.arange(len(lines))
    both = [(label != NONE) & (label[below] != NONE) for label in (route_id, name)]
    another_stream = np.where(both[0], ~same[0], both[1] & ~same[1])
    return np.asarray(chosen & ~another_stream & (below != NONE))
