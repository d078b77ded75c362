"""Whole-array operations on groups and graphs, which several stages share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.graph.tree import NONE

_NEARLY_FREE = 1e-12


def offsets_of(counts: IntArray) -> IntArray:
    """Where each of some consecutive runs starts, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(counts)]).astype(np.int64)


def expand(counts: IntArray) -> tuple[IntArray, IntArray]:
    """For runs of the given sizes: each element's run, and its position within the run."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) - offsets_of(counts)[run]


def starts_run(labels: NDArray[Any]) -> BoolArray:
    """Which elements differ from the one before."""
    starts = np.ones(len(labels), dtype=bool)
    starts[1:] = labels[1:] != labels[:-1]
    return starts


def least_in_group(group: IntArray, size: int, *keys: NDArray[Any]) -> IntArray:
    """For each of ``size`` groups, the member that sorts first by ``keys``, or ``NONE``."""
    members = np.arange(len(group))
    for key in keys:
        values = np.asarray(key[members], dtype=float)
        least = np.full(size, np.inf)
        np.fmin.at(least, group[members], values)
        least = least[group[members]]
        members = members[(values == least) | np.isinf(least)]
    best = np.full(size, NONE)
    best[group[members[::-1]]] = members[::-1]
    return best


def components(first: IntArray, second: IntArray, size: int, *, strong: bool = False) -> IntArray:
    """A label for each node, shared by the nodes that these pairs connect."""
    graph = csr_array((np.ones(len(first), dtype=bool), (first, second)), shape=(size, size))
    labels = connected_components(graph, directed=strong, connection="strong")[1]
    return np.asarray(labels, dtype=np.int64)


def cheapest_paths(
    tail: IntArray, head: IntArray, cost: FloatArray, start_cost: FloatArray
) -> tuple[FloatArray, IntArray]:
    """The least cost of reaching each node along arcs, and the arc that it is reached by.

    A path may begin at any node whose ``start_cost`` is finite; its first node has no arc.
    """
    size = len(start_cost)
    starts = np.flatnonzero(np.isfinite(start_cost))
    tails = np.concatenate([tail, np.full(len(starts), size)])
    heads = np.concatenate([head, starts])
    costs = np.concatenate([cost, start_cost[starts]]) + _NEARLY_FREE
    # Built row by row, because building from pairs would add parallel arcs together.
    order = np.argsort(tails, kind="stable")
    rows = offsets_of(np.bincount(tails, minlength=size + 1)).astype(np.int32)
    graph = csr_array((costs[order], heads[order].astype(np.int32), rows), (size + 1, size + 1))
    total, previous = dijkstra(graph, indices=size, return_predecessors=True)
    used = np.flatnonzero(previous[head] == tail)
    arc = np.append(used, NONE)[least_in_group(head[used], size, cost[used])]
    return total[:size], arc
