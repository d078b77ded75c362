"""What every other reading would do to capacity, from a few sums over the tree.

A gate at the foot of segment s that passes a share p of fish lets through

    access below s  x  p  x  (capacity above s, each part times the passabilities on the way to it)

So the change is linear in p, and exact for one artificial barrier away from braids, as long as
the fish per km do not themselves depend on access.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.draws import random_stream
from habitatcap.network.graph.tree import NONE, Tree
from habitatcap.network.passage.access import braid_links, segment_passability
from habitatcap.results.other_readings import OtherReading, Site

#: No route is this long, in metres, so route and distance make one key that sorts.
_ROUTE_M = 1e7


def locate(segments: pd.DataFrame, sites: Sequence[Site]) -> tuple[IntArray, FloatArray]:
    """Each site's segment, or ``NONE`` if the run lacks it, and its share of the way up."""
    route, distance_m = np.array(sites, dtype=float).reshape(-1, 2).T
    routes, foot_m, length_m = (
        segments[name].to_numpy(float) for name in ("route_id", "distance_to_outlet_m", "length_m")
    )
    keys = routes * _ROUTE_M + foot_m
    at = np.maximum(np.searchsorted(keys, route * _ROUTE_M + distance_m + 0.005) - 1, 0)
    above_m = distance_m - foot_m[at]
    is_on = (routes[at] == route) & (above_m > -0.01) & (above_m < length_m[at] + 0.01)
    share = np.where(above_m < 0.005, 0, np.minimum(above_m / length_m[at], 0.9999))
    return np.where(is_on, at, NONE), share


@dataclass(frozen=True)
class TreeSums:
    """A finished run's segments and barriers."""

    segments: pd.DataFrame
    barriers: pd.DataFrame

    def changes(self, readings: Sequence[OtherReading]) -> pd.DataFrame:
        """For each reading, its ``change`` in capacity and whether that is ``exact``.

        ``at_most`` is as large as the change could be, were it worked out in full. A reading of
        places that the run does not hold has no row.
        """
        parts = [self._opened(readings), self._added(readings), self._joined(readings)]
        filled = [part for part in parts if len(part)]
        edits = pd.concat(filled or parts[:1]).query("at_most > 0").groupby("reading")
        totals = edits[["change", "at_most"]].sum()
        totals["exact"] = edits["exact"].all() & (edits.size() == 1)
        # Barriers in series gain more together than one by one; one barrier is simply its change.
        return totals.assign(
            at_most=totals["at_most"].mask(totals["exact"], totals["change"].abs())
        )

    def _opened(self, readings: Sequence[OtherReading]) -> pd.DataFrame:
        rows = [(at, *each) for at, one in enumerate(readings) for each in one.passabilities]
        edits = pd.DataFrame(rows, columns=["reading", "barrier_id", "passes"])
        placed = self.barriers[self.barriers["status"] == "placed"]
        placed = placed[["barrier_id", "segment_id", "passability", "natural"]]
        edits = edits.astype({"barrier_id": placed["barrier_id"].dtype}).merge(placed)
        edits = edits[edits["passes"] != edits["passability"]]
        at, natural = edits["segment_id"].to_numpy(np.int64), edits["natural"].to_numpy(bool)
        step = (edits["passes"] - edits["passability"]).to_numpy(float)
        is_alone = np.bincount(placed["segment_id"].to_numpy(np.int64), minlength=1)[at] == 1
        change = step * self._access_below[at] * self._beyond[at]
        is_one_of_several = edits["reading"].duplicated(keep=False).to_numpy()
        at_most = np.where(is_one_of_several, np.abs(step) * self._all_above[at], np.abs(change))
        return pd.DataFrame(
            {
                "reading": edits["reading"],
                "change": change * is_alone,
                "at_most": at_most + np.abs(step) * natural * self._worth_of_land(at),
                "exact": is_alone & ~natural & ~self._near_braid[at],
            }
        )

    def _added(self, readings: Sequence[OtherReading]) -> pd.DataFrame:
        rows = [(at, *each) for at, one in enumerate(readings) for each in one.added]
        edits = pd.DataFrame(rows, columns=["reading", "site", "passes", "natural", "kind"])
        at, share = locate(self.segments, edits["site"].tolist())
        stops = (1 - edits["passes"].to_numpy(float)) * (at != NONE)
        capacity, natural = self._column("capacity"), edits["natural"].to_numpy(bool)
        change = -stops * (self._tree.sum_above(capacity)[at] - share * capacity[at])
        # A barrier behind a closed one matters too, if the same reading opens that.
        opens = np.array([bool(readings[at].passabilities) for at in edits["reading"]], dtype=bool)
        at_most = np.where(opens, stops * self._all_above[at], -change)
        return pd.DataFrame(
            {
                "reading": edits["reading"],
                "change": change,
                "at_most": at_most + stops * natural * self._worth_of_land(at),
                "exact": ~natural & ~self._near_braid[at],
            }
        )

    def _joined(self, readings: Sequence[OtherReading]) -> pd.DataFrame:
        joins = {at: one.joined for at, one in enumerate(readings) if one.joined}
        mouth, _ = locate(self.segments, [mouth for mouth, _ in joins.values()])
        river, _ = locate(self.segments, [river or Site(NONE, 0) for _, river in joins.values()])
        entering = np.where(river == NONE, 1, self._column("access")[river])
        otherwise = entering * self._passability[mouth] * self._beyond[mouth]
        change = (otherwise - self._tree.sum_above(self._column("capacity"))[mouth]) * (mouth >= 0)
        # The basin's total may change too, since it follows from the land that drains to a mouth.
        columns = {"change": change, "at_most": self._all_above[mouth] * (mouth != NONE)}
        return pd.DataFrame({"reading": list(joins), **columns, "exact": False})

    def _column(self, name: str) -> FloatArray:
        return np.asarray(np.nan_to_num(self.segments[name].to_numpy(float)))

    @cached_property
    def _tree(self) -> Tree:
        return Tree.of(self.segments)

    @cached_property
    def _passability(self) -> FloatArray:
        every = np.ones(len(self.barriers), dtype=bool)
        return segment_passability(len(self.segments), self.barriers, every)

    @cached_property
    def _access_below(self) -> FloatArray:
        below = np.append(self._column("access"), 1)[self._tree.downstream]
        return np.asarray(below * self._column("connected"))

    @cached_property
    def _all_above(self) -> FloatArray:
        return self._tree.sum_above(self._column("habitat_capacity"))

    @cached_property
    def _beyond(self) -> FloatArray:
        """The capacity at and above each segment, for each share of fish that gets into it."""
        is_closed = self._passability == 0
        parts = self._tree.cut_below(is_closed)
        passing = parts.fold_below(np.where(is_closed, 1, self._passability), np.multiply)
        above = parts.sum_above(self._column("habitat_capacity") * passing)
        return np.asarray(above / np.maximum(passing, 1e-300))

    def _worth_of_land(self, at: IntArray) -> FloatArray:
        """Roughly what the land above a natural barrier adds to its basin's total."""
        size = self._column("drainage_area_km2")
        if not size.any():
            size = self._column("mad_m3s")
        share = size[at] / (size.max() or 1)
        is_reached = np.append(self._column("potential_access"), 1)[self._tree.downstream[at]] > 0
        return np.asarray(share * is_reached * self._column("capacity").sum())

    @cached_property
    def _near_braid(self) -> BoolArray:
        """The segments on an arm of a braid, or below a barrier that is on one."""
        nodes = (self.segments[name].to_numpy() for name in ("from_node", "to_node"))
        arm, above = braid_links(self._tree, *nodes)
        if not len(arm):
            return np.zeros(len(self._tree), dtype=bool)
        # A split's two marks cancel where its arms meet again, and mark them as far as that.
        marks = random_stream(0).integers(1, 2**30, len(arm))
        ends = np.bincount(np.append(arm, above), np.append(marks, -marks), len(self._tree))
        on_arm = self._tree.sum_above(ends) != 0
        return np.asarray(on_arm | self._tree.any_above(on_arm & (self._passability < 1)))
