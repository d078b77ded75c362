"""The way out of a confluence into which every line seems to run.

Three streams do not end at one point. With nothing but the drawing to go by, that is the mark of a
main stem drawn against the rest of its layer, and the shape of the confluence shows which it is.
"""

import numpy as np

from habitatcap.arrays import IntArray
from habitatcap.network.topology.broken_streams import outward
from habitatcap.network.topology.lines import Lines
from habitatcap.network.topology.wide_gaps import compare_labels


def mouth_below(lines: Lines, confluence: int) -> int:
    """The tip that the stem leads to, or the ``confluence`` itself if it leads to none.

    Forks meet at a narrow angle, and the stem leaves opposite them. It is followed by its name,
    and otherwise by the straightest way on.
    """
    ends = lines.nodes.ravel()
    by_node = np.argsort(ends, kind="stable")
    first = np.append(0, np.cumsum(lines.degree))

    def leaving(node: int) -> tuple[IntArray, np.ndarray]:
        entries = by_node[first[node] : first[node + 1]]
        heading = -outward(lines, entries // 2, entries % 2)
        return entries, heading / np.fmax(np.abs(heading), 1e-9)

    entries, heading = leaving(confluence)
    entry, passed = entries[np.argmin((heading * heading.sum().conj()).real)], {confluence}
    while (node := int(ends[entry ^ 1])) not in passed:
        if lines.degree[node] == 1:
            return node
        passed.add(node)
        entries, heading = leaving(node)
        is_back = entries == entry ^ 1
        straightness = -(heading * heading[is_back].conj()).real
        came_by = np.full(len(entries), entry // 2)
        same_name = compare_labels(lines, "stream_name", came_by, entries // 2) == 1
        entry = entries[np.argmax(np.where(is_back, -np.inf, straightness + 2 * same_name))]
    return confluence
