"""Deciding which way every line flows, so that all of them drain to an outlet with no cycle.

Evidence is in metres of fall from a line's first vertex to its last. Size and drawing are
given a worth in the same unit, so that they decide on flat ground and yield to a real slope.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.graph.arrays import cheapest_paths, components, least_in_group
from habitatcap.network.graph.tree import NONE, Tree
from habitatcap.network.topology.lines import Lines
from habitatcap.network.topology.way_out import mouth_below
from habitatcap.results import note, warn

Drawn = Literal["downstream", "upstream"]

#: Drawing counts only where at least this share of the lines follow one convention.
_CONSISTENT_SHARE = 0.8
#: Without elevations, it takes at least this many lines to disprove what a source states.
_DISPROOF = 10
#: A source is not believed of single lines if more than this share of them end in a sink.
_SINK_SHARE = 0.005


@dataclass(frozen=True)
class Evidence:
    """For each line, positive where it seems to flow as it is drawn."""

    fall_m: FloatArray
    growth: FloatArray
    drawing: FloatArray
    drawn: Drawn | None
    basis: str
    #: Whether the source vouches for the line's drawing.
    vouched: BoolArray

    @property
    def is_measured(self) -> bool:
        """Whether anything besides the drawing tells the direction."""
        return bool(self.fall_m.any() or self.growth.any())


def weigh(lines: Lines, end_elevation_m: FloatArray, usual: Drawn | None) -> Evidence:
    """Gather the evidence, and work out the layer's drawing convention from it."""
    fall_m = np.nan_to_num(end_elevation_m[:, 0] - end_elevation_m[:, 1])
    growth, size = _growth(lines)
    as_drawn = np.where(lines.marked("drawn_backwards"), -1.0, 1.0)
    votes = np.sign(np.where(fall_m != 0, fall_m, growth)) * as_drawn
    directed = lines.marked("directed")
    claimed = 1.0 if directed.any() else {"downstream": 1.0, "upstream": -1.0, None: 0.0}[usual]
    is_weak = not fall_m.any() and (directed.any() or not growth.any())
    basis = " and ".join(filter(None, ["elevation" if fall_m.any() else "", size]))
    if votes.any():
        sense = np.sign(votes.sum()) * (_share(votes, np.sign(votes.sum())) >= _CONSISTENT_SHARE)
    else:
        # Rivers have more sources than mouths, so lines drawn downstream start at most tips.
        votes = (lines.degree[lines.nodes] == 1) @ np.array([1.0, -1.0]) * as_drawn
        sense, basis = np.sign(votes.sum()) or 1.0, "the way that the lines are drawn"
    holds = bool(claimed) and (
        _share(votes, claimed) >= 2 / 3 or (is_weak and (votes == -claimed).sum() < _DISPROOF)
    )
    sense = claimed if holds else sense
    drawing = sense * as_drawn
    # Against a mere convention, a dead end is a reversed line unless nothing else tells.
    vouched = directed if directed.any() else (growth * drawing >= 0) & (not fall_m.any())
    vouched = vouched & (fall_m * drawing >= 0) & (holds and _flows_through(lines, drawing))
    conventions: dict[float, Drawn] = {1: "downstream", -1: "upstream"}
    return Evidence(fall_m, growth, drawing, conventions.get(sense), basis, vouched)


def _flows_through(lines: Lines, drawing: FloatArray) -> bool:
    """Whether hardly any junction has all its lines drawn towards it, as reversed lines make."""
    upper = np.where(drawing > 0, lines.nodes[:, 0], lines.nodes[:, 1])
    sinks = (np.bincount(upper, minlength=lines.node_count) == 0) & (lines.degree > 1)
    return bool(sinks.sum() <= max(1, _SINK_SHARE * len(lines)))


def _share(votes: FloatArray, sense: float) -> float:
    """The share of the votes cast that are for ``sense``."""
    return float((votes == sense).sum() / max(np.count_nonzero(votes), 1))


def stated(lines: Lines, drawn: Drawn) -> Evidence:
    """The user's word that every line is drawn one way, which nothing outweighs."""
    sense = np.full(len(lines), 1.0 if drawn == "downstream" else -1.0)
    return Evidence(
        sense * 1e4, np.zeros(len(lines)), sense, drawn, "network.direction", sense != 0
    )


def _growth(lines: Lines) -> tuple[FloatArray, str]:
    """Whether the stream is larger (or lower) at each line's last node than at its first."""
    sizes = {
        "drainage area": lines.values("drainage_area_km2"),
        "discharge": lines.values("mad_m3s"),
        "end elevations": -lines.values("elevation_up_m") - lines.values("elevation_down_m"),
        "stream order": lines.values("stream_order"),
    }
    for name, size in sizes.items():
        if np.isfinite(size).mean() > 0.5:
            at_node = np.full(lines.node_count, -np.inf)
            with np.errstate(invalid="ignore"):
                np.maximum.at(at_node, lines.nodes.ravel(), size.repeat(2))
            growth = np.nan_to_num(np.sign(np.diff(at_node[lines.nodes])[:, 0]))
            if growth.any():
                return growth, name
    return np.zeros(len(lines)), ""


@dataclass(frozen=True)
class Links:
    """``of_line`` is each line's link, and ``sense`` is 1 or -1 as the line runs with it or not."""

    of_line: IntArray
    sense: FloatArray
    nodes: IntArray

    @classmethod
    def between(cls, lines: Lines, is_junction: BoolArray) -> Self:
        """The chains between junctions. Every node that has other than two lines must be one."""
        count = len(lines)
        # A line is walked forwards (2i) or backwards (2i + 1), and leaves from that entry's node.
        leaves_from = lines.nodes.ravel()
        passing = np.flatnonzero(~is_junction[leaves_from])
        one, other = passing[np.argsort(leaves_from[passing], kind="stable")].reshape(-1, 2).T
        walks = components(np.append(one ^ 1, other ^ 1), np.append(other, one), 2 * count)
        forwards, backwards = walks.reshape(-1, 2).T
        of_line = np.unique(np.minimum(forwards, backwards), return_inverse=True)[1]
        along = np.where((forwards < backwards)[:, None], lines.nodes, lines.nodes[:, ::-1])
        nodes = np.full((of_line.max() + 1, 2), -1)
        line, end = np.nonzero(is_junction[along])
        nodes[of_line[line], end] = along[line, end]
        if (ring := nodes[:, 0] == nodes[:, 1]).any():
            is_junction = is_junction.copy()
            is_junction[lines.nodes[ring[of_line]]] = True
            return cls.between(lines, is_junction)
        return cls(of_line, np.where(forwards < backwards, 1.0, -1.0), nodes)

    def total(self, values: FloatArray) -> FloatArray:
        """The sum over each link's lines."""
        return np.asarray(np.bincount(self.of_line, values), dtype=float)

    def net(self, values: FloatArray) -> FloatArray:
        """The sum of values that change sign when a line is reversed, in the link's direction."""
        return self.total(values * self.sense)


#: What a link's drawing and its growth in size are worth, in metres of fall.
DRAWING_M, GROWTH_M = 3.0, 2.0
#: A confluence is the outlet only if it is this much lower than every loose end.
CONFLUENCE_OUTLET_M = 4.0
#: A dead end is a second outlet if draining it to the first would overrule more than this.
SECOND_OUTLET_M = 20.0
#: A fall of more than this is no error of the elevations.
CLEAR_FALL_M = 5.0
_NEARLY_FREE_M = 0.1
_SETTING = "network.direction"


def flows_as_drawn(
    lines: Lines, evidence: Evidence, *, outlet_xy: FloatArray | None = None
) -> BoolArray:
    """Whether each line flows from its first vertex to its last.

    Each connected piece drains to its lowest loose end, along the paths that overrule the
    least evidence. Links off those paths, which are the arms of braids, follow their evidence.
    """
    links = Links.between(lines, _junctions(lines, evidence))
    length_m = links.total(lines.shapes.length_m)
    drawing = links.net(evidence.drawing * lines.shapes.length_m) / length_m
    fall_m = (
        links.net(evidence.fall_m)
        + GROWTH_M * np.sign(links.net(evidence.growth))
        + DRAWING_M * drawing
    )
    start_cost = _dead_end_costs(lines, links, fall_m, drawing, _is_plain(lines, links, evidence))
    chosen = None if evidence.is_measured else outlet_xy
    by_shape = not evidence.is_measured and not lines.marked("directed").any()
    outlets = _main_outlets(lines, links, fall_m, drawing, chosen, by_shape=by_shape)
    if by_shape:
        for at in np.flatnonzero(lines.degree[outlets] > 2):
            start_cost[outlets[at]] = np.inf
            outlets[at] = mouth_below(lines, outlets[at])
    start_cost[outlets] = 0
    forwards = _drain(links.nodes, fall_m, length_m, start_cost)
    as_drawn: BoolArray = forwards[links.of_line] == (links.sense > 0)
    _report(lines, evidence, as_drawn)
    return as_drawn


def _is_plain(lines: Lines, links: Links, evidence: Evidence) -> BoolArray:
    """Links whose direction is beyond doubt: stated, flagged, drawn down a slope, or steep."""
    fall_m = links.net(evidence.fall_m)
    drawing = links.net(evidence.drawing) / links.total(np.ones(len(lines)))
    is_stated = (links.total(np.where(evidence.vouched, 0.0, 1.0)) == 0) & (np.abs(drawing) == 1)
    is_side = links.total(lines.values("side_channel")) > 0
    is_steady = np.abs(fall_m) >= _CONSISTENT_SHARE * links.total(np.abs(evidence.fall_m))
    falls = (fall_m * drawing > 0.2) | is_steady & (np.abs(fall_m) > CLEAR_FALL_M)
    return np.asarray(is_stated | is_side | falls)


def _junctions(lines: Lines, evidence: Evidence) -> BoolArray:
    """Confluences and ends, and the hollows and ridges where two rivers may meet head on."""
    fall_m = evidence.fall_m + DRAWING_M * evidence.drawing
    leaving = np.column_stack([fall_m, -fall_m]).ravel()
    hollow = np.bincount(lines.nodes.ravel(), leaving <= -DRAWING_M) == 2
    ridge = (np.bincount(lines.nodes.ravel(), leaving >= 0) == 2) & (
        np.bincount(lines.nodes.ravel(), leaving) >= 2 * DRAWING_M
    )
    return np.asarray((lines.degree != 2) | hollow | ridge)


def _arcs(nodes: IntArray) -> tuple[IntArray, IntArray]:
    """Each link forwards, and then each link backwards."""
    return nodes.T.ravel(), nodes[:, ::-1].T.ravel()


def _main_outlets(
    lines: Lines,
    links: Links,
    fall_m: FloatArray,
    drawing: FloatArray,
    outlet_xy: FloatArray | None,
    *,
    by_shape: bool,
) -> IntArray:
    """Each piece's lowest end. A junction can be one only if no line is drawn away from it.

    A confluence whose way out will be found ``by_shape`` need not be much lower than the tips.
    """
    tail, head = _arcs(links.nodes)
    penalty_m = np.where(lines.degree > 1, CONFLUENCE_OUTLET_M, 0)
    penalty_m[tail[np.append(drawing, -drawing) > 0.5]] *= 1e4
    if by_shape:
        penalty_m[(lines.degree > 2) & (penalty_m == CONFLUENCE_OUTLET_M)] = _NEARLY_FREE_M
    height_m = _heights(lines, tail, head, np.append(fall_m, -fall_m)) + penalty_m
    if outlet_xy is not None:
        nearest = np.argmin(np.hypot(*(lines.node_xy[tail] - outlet_xy).T))
        height_m[tail[nearest]] -= 1e9 * (lines.degree[tail[nearest]] == 1)
    keys = height_m[tail].round(3), *lines.node_xy[tail].T
    lowest = least_in_group(lines.node_piece[tail], lines.node_count, *keys)
    return np.asarray(tail[lowest[lowest != NONE]])


def _dead_end_costs(
    lines: Lines, links: Links, fall_m: FloatArray, drawing: FloatArray, plain: BoolArray
) -> FloatArray:
    """The price of making each node a second outlet; infinite for most.

    A hollow in mid-stream is an error of elevation, and must never let fish in above a barrier.
    """
    _, head = _arcs(links.nodes)
    falls, drawn = np.append(fall_m, -fall_m) > 0, np.append(drawing, -drawing)
    runs = falls & ((drawn >= 0) | (np.append(fall_m, -fall_m) > SECOND_OUTLET_M))
    is_end = (lines.degree == 1) & (np.bincount(head, runs, lines.node_count) == 1)
    surely = runs & np.tile(plain, 2) & ((drawn > 0) | is_end[head])
    arriving = np.bincount(head, surely, lines.node_count)
    costs = np.where(is_end, SECOND_OUTLET_M, np.inf)
    all_plain = (arriving == lines.degree) & (arriving > 0)
    return np.where(all_plain, np.where(is_end, _NEARLY_FREE_M, SECOND_OUTLET_M), costs)


def _heights(lines: Lines, tail: IntArray, head: IntArray, falls: FloatArray) -> FloatArray:
    """Each junction's height in its piece, from adding up the evidence along a spanning tree."""
    seeds = np.full(lines.node_count, np.inf)
    seeds[tail[np.unique(lines.node_piece[tail], return_index=True)[1]]] = 0
    _, arc = cheapest_paths(tail, head, np.ones(len(tail)), seeds)
    return Tree(np.append(tail, NONE)[arc]).fold_below(np.append(-falls, 0)[arc])


def _drain(
    nodes: IntArray, fall_m: FloatArray, length_m: FloatArray, start_cost: FloatArray
) -> BoolArray:
    """Whether each link flows forwards, found by walking upstream from the outlets."""
    tail, head = _arcs(nodes)
    overruled = np.maximum(np.append(fall_m, -fall_m), 0)
    cost, arc = cheapest_paths(tail, head, overruled + 1e-7 * np.tile(length_m, 2), start_cost)
    towards_outlet = cost[nodes[:, 0]] > cost[nodes[:, 1]]
    forwards = np.where(np.abs(fall_m) > 1e-6, fall_m > 0, towards_outlet)
    walked = arc[arc != NONE]
    forwards[walked % len(nodes)] = walked >= len(nodes)
    starts_at_outlet, ends_at_outlet = (arc == NONE)[nodes].T
    forwards = (forwards | ends_at_outlet) & ~starts_at_outlet
    return np.where(_in_cycle(nodes, forwards), towards_outlet, forwards)


def _in_cycle(nodes: IntArray, forwards: BoolArray) -> BoolArray:
    upper, lower = np.where(forwards[:, None], nodes, nodes[:, ::-1]).T
    label = components(upper, lower, int(nodes.max()) + 1, strong=True)
    return np.asarray(label[upper] == label[lower])


def _report(lines: Lines, evidence: Evidence, as_drawn: BoolArray) -> None:
    drawn = f"drawn {evidence.drawn}" if evidence.drawn else "drawn in both directions"
    message = f"Flow direction comes from {evidence.basis}: the lines are {drawn}."
    if evidence.is_measured or evidence.vouched.all():
        note("direction", message, _SETTING)
    else:
        warn("direction", message, f"{_SETTING}, outlet")
    against = as_drawn != (evidence.drawing > 0 if evidence.drawn else as_drawn.mean() >= 0.5)
    lines.warn(against, "line-reversed", "Reversed {lines} drawn against the flow.", _SETTING)
    cycle = _in_cycle(lines.nodes, evidence.drawing >= 0)
    lines.warn(cycle, "cycle", "Broke the cycle of {lines} that fed each other.", _SETTING)
