"""Joining lines that touch in mid-line, or that stop just short of each other."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.graph.arrays import cheapest_paths, components, least_in_group
from habitatcap.network.graph.polylines import Polylines
from habitatcap.network.graph.tree import NONE, Tree
from habitatcap.network.topology.lines import TOUCHING_M, Lines
from habitatcap.results import counted, note, warn

#: A line that falls this far from one end does not have its mouth there.
_CLEAR_FALL_M = 1.0


class Joins(NamedTuple):
    """Nodes, each with a line that it could join and the gap between them."""

    node: IntArray
    line: IntArray
    gap_m: FloatArray

    def where(self, keep: BoolArray | IntArray) -> "Joins":
        """Some of the joins."""
        return Joins(self.node[keep], self.line[keep], self.gap_m[keep])

    def plus(self, other: "Joins") -> "Joins":
        """These joins and some others."""
        return Joins._make(map(np.concatenate, zip(self, other, strict=True)))


def join_gaps(lines: Lines, tolerance_m: float) -> Lines:
    """Join every loose end that touches a line, and those that stop just short of one."""
    starts = np.bincount(lines.nodes[:, 0], minlength=lines.node_count)
    loose = np.flatnonzero((starts == 0) | (starts == lines.degree) | _is_lowest(lines))
    nearby = _nearby_lines(lines, loose, max(tolerance_m, TOUCHING_M))
    touching = nearby.where(nearby.gap_m <= TOUCHING_M)
    apart = nearby.where(~np.isin(nearby.node, touching.node))
    bridges = _shortest_bridges(lines, apart, touching)
    bridges = bridges.plus(_broken_arms(lines, apart, touching.plus(bridges), tolerance_m))
    if not len((joins := touching.plus(bridges)).node):
        return lines
    _report(lines, touching, bridges, tolerance_m)
    return _joined(lines, joins)


def cut_overlaps(lines: Lines) -> Lines:
    """Cut lines that lie on top of each other at the same nodes, so that they become duplicates."""
    overlaps = _nearby_lines(lines, _nodes_on_loops(lines), TOUCHING_M)
    return _joined(lines, overlaps) if len(overlaps.node) else lines


def _nodes_on_loops(lines: Lines) -> IntArray:
    """The nodes of braids: those where a spanning tree is bypassed by a line that it left out."""
    pieces = np.unique(lines.node_piece, return_index=True)[1]
    if len(lines) + len(pieces) == lines.node_count:
        return pieces[:0]
    seeds = np.full(lines.node_count, np.inf)
    seeds[pieces] = 0
    tail, head = lines.nodes.T.ravel(), lines.nodes[:, ::-1].T.ravel()
    _, arc = cheapest_paths(tail, head, np.ones(len(tail)), seeds)
    spare = np.delete(lines.nodes, arc[arc != NONE] % len(lines), axis=0)
    # A spare line's two marks cancel where its ends' paths meet, and mark the loop up to there.
    marks = np.random.default_rng(0).integers(1, 2**30, len(spare))[:, None] * np.array([1, -1])
    tree = Tree(np.append(tail, NONE)[arc])
    on_loop = tree.sum_above(np.bincount(spare.ravel(), marks.ravel(), lines.node_count)) != 0
    return np.union1d(np.flatnonzero(on_loop), tree.downstream[on_loop])


def _nearby_lines(lines: Lines, loose: IntArray, distance_m: float) -> Joins:
    """The other lines near each of some nodes."""
    if not len(loose):
        return Joins(loose, loose, np.empty(0))
    line, which = lines.shapes.near_boxes(lines.node_xy[loose], distance_m)
    other = (lines.nodes[line] != loose[which, None]).all(axis=1)
    node, line = loose[which[other]], line[other]
    gap_m = lines.shapes.distance_to(lines.node_xy[node], line)
    joins = Joins(node, line, gap_m).where(gap_m <= distance_m)
    # The tip of a tiny line is near its own neighbours without being a junction on them.
    tiny_tip = np.isin(joins.node, lines.nodes[lines.shapes.length_m < 2 * TOUCHING_M])
    return joins.where(~(tiny_tip & _same_piece(lines, joins)))


def _same_piece(lines: Lines, joins: Joins) -> BoolArray:
    return np.asarray(lines.node_piece[joins.node] == lines.node_piece[lines.nodes[joins.line, 0]])


def _falls_from_end(lines: Lines) -> FloatArray:
    """How far each line falls from each of its ends."""
    return lines.end_xyz[..., 2] - lines.end_xyz[:, ::-1, 2]


def _is_lowest(lines: Lines) -> BoolArray:
    """Nodes from which every line climbs."""
    climbing = np.bincount(lines.nodes.ravel(), _falls_from_end(lines).ravel() < 0)
    return np.asarray(climbing == lines.degree)


def _pieces_after(lines: Lines, joins: Joins) -> IntArray:
    """Each node's piece, once some joins are made."""
    target = lines.node_piece[lines.nodes[joins.line, 0]]
    return components(lines.node_piece[joins.node], target, lines.node_count)[lines.node_piece]


def _broken_arms(lines: Lines, nearby: Joins, made: Joins, tolerance_m: float) -> Joins:
    """Gaps from the tip of a long line back to its own network, as at the end of a braid's arm."""
    piece = _pieces_after(lines, made)
    is_tip = lines.degree == 1
    is_tip[lines.nodes[lines.shapes.length_m < 10 * tolerance_m]] = is_tip[made.node] = False
    # The far side of a gap that was just bridged is near its new neighbour too.
    for end in lines.nodes[made.line].T:
        is_tip[
            end[np.hypot(*(lines.node_xy[end] - lines.node_xy[made.node]).T) <= 2 * tolerance_m]
        ] = False
    arms = nearby.where(
        is_tip[nearby.node] & (piece[nearby.node] == piece[lines.nodes[nearby.line, 0]])
    )
    return arms.where(_least(arms.node, arms.gap_m))


def _shortest_bridges(lines: Lines, nearby: Joins, touching: Joins) -> Joins:
    """The shortest gaps that connect separate pieces, from ends that could be a mouth."""
    piece = _pieces_after(lines, touching)
    headwaters = lines.nodes[_falls_from_end(lines) > _CLEAR_FALL_M]
    apart = piece[nearby.node] != piece[lines.nodes[nearby.line, 0]]
    options = nearby.where(apart & ~np.isin(nearby.node, headwaters))
    options = options.where(_least(options.node, options.gap_m))
    pairs = np.sort([piece[options.node], piece[lines.nodes[options.line, 0]]], axis=0)
    best = _least(pairs[0] * lines.node_count + pairs[1], options.gap_m)
    best = best[np.argsort(options.gap_m[best], kind="stable")]
    # Each gap is weighted by its rank, so that the tree's weights say which gaps it uses.
    size = (lines.node_count, lines.node_count)
    ranks = csr_array((np.arange(1.0, len(best) + 1), pairs[:, best].astype(np.int32)), size)
    return options.where(best[minimum_spanning_tree(ranks).data.astype(np.int64) - 1])


def _least(label: IntArray, gap_m: FloatArray) -> IntArray:
    """The shortest gap for each label."""
    labels, group = np.unique(label, return_inverse=True)
    return least_in_group(group, len(labels), gap_m)


def _joined(lines: Lines, joins: Joins) -> Lines:
    """Cut each target line at its join, and move the loose end there."""
    shapes = lines.shapes
    at = shapes.position_of(shapely.points(lines.node_xy[joins.node]), joins.line)
    reach = np.maximum(joins.gap_m, TOUCHING_M)
    for ends in (shapes.start[joins.line], shapes.end[joins.line]):
        at = np.where(np.abs(at - ends) <= reach, ends, at)
    parent, start, end = shapes.divisions(at, shortest_m=TOUCHING_M)
    cut = Lines.meeting(lines.table.iloc[parent], shapes.pieces(parent, start, end), lines.ground)
    first, last = (
        np.searchsorted(parent, np.arange(len(lines)), side) for side in ("left", "right")
    )
    renumbered = np.full(lines.node_count, NONE)
    renumbered[lines.nodes] = np.column_stack([cut.nodes[first, 0], cut.nodes[last - 1, 1]])
    piece = np.clip(cut.shapes.line_at(at), first[joins.line], last[joins.line] - 1)
    target = cut.nodes[piece, (at - start[piece] > end[piece] - at).astype(int)]
    return _merge_nodes(cut, renumbered[joins.node], target)


def _merge_nodes(lines: Lines, loose: IntArray, target: IntArray) -> Lines:
    group = components(loose, target, lines.node_count)
    is_loose = np.isin(np.arange(lines.node_count), loose)
    anchor = least_in_group(group, lines.node_count, is_loose, *lines.node_xy.T)[group]
    shapes, moves = lines.shapes, anchor[lines.nodes] != lines.nodes
    xyz, steps_m = shapes.xyz.copy(), np.diff(shapes.position, prepend=0)
    moved = np.column_stack([shapes.first, shapes.last])[moves]
    xyz[moved, :2] = lines.node_xy[anchor[lines.nodes[moves]]]
    changed = np.concatenate([shapes.first[moves[:, 0]] + 1, shapes.last[moves[:, 1]]])
    steps_m[changed] = lines.ground.distance_m(xyz[changed - 1], xyz[changed])
    return Lines.meeting(
        lines.table, Polylines.from_steps(xyz, shapes.offsets, steps_m), lines.ground
    )


def _report(lines: Lines, touching: Joins, bridges: Joins, tolerance_m: float) -> None:
    if len(nodes := np.unique(touching.node)):
        message = (
            f"Joined {counted(len(nodes), 'loose end')} to a line touched without a shared end "
            "point, as at a mid-line junction."
        )
        places = lines.ground.places(lines.node_xy[nodes])
        note("junction-added", message, places=places)
    if len(bridges.node):
        message = (
            f"Joined {counted(len(bridges.node), 'gap')} of up to {bridges.gap_m.max():.1f} m "
            f"(the limit is {tolerance_m:g} m)."
        )
        details = [f"gap of {gap:.1f} m" for gap in bridges.gap_m]
        places = lines.ground.places(lines.node_xy[bridges.node], details)
        warn("gap-joined", message, "network.gap_m", places)
