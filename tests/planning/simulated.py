"""Simulated networks with barriers, and access worked out by plain recursion to check against."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd


def network(downstream, capacity, arms=None):
    """Segments of 1 km. ``arms`` maps the top of a minor arm to a segment above the split."""
    count = len(downstream)
    lower = np.array([count + own if below < 0 else below for own, below in enumerate(downstream)])
    upper = np.arange(count)
    for arm, above in (arms or {}).items():
        upper[arm] = lower[above]
    return pd.DataFrame(
        {
            "segment_id": np.arange(count),
            "downstream_id": pd.arrays.IntegerArray(np.array(downstream), np.less(downstream, 0)),
            "from_node": upper,
            "to_node": lower,
            "connected": True,
            "length_m": 1000.0,
            "suitable": np.greater(capacity, 0),
            "habitat_capacity": np.array(capacity, dtype=float),
            "habitat_capability": np.array(capacity, dtype=float),
        }
    )


def culverts(segment, passability=0.0, cost=np.nan, **columns):
    return pd.DataFrame(
        {
            "barrier_id": [f"b{number}" for number in range(len(segment))],
            "segment_id": pd.array(segment, "Int64"),
            "passability": passability,
            "cost": cost,
            "kind": "culvert",
            "natural": False,
            "assessed": True,
            "status": "placed",
        }
        | columns
    )


def random_case(seed, *, size=16, count=9, braids=4):
    """A forest with nested and overlapping braids, shared sites, falls and partial barriers."""
    random = np.random.default_rng(seed)
    downstream = [-1] + [int(random.integers(max(own - 3, -1), own)) for own in range(1, size)]
    arms = {}
    for _ in range(random.integers(braids + 1)):
        above = int(random.integers(1, size))
        path = [above]
        while downstream[path[-1]] >= 0:
            path.append(downstream[path[-1]])
        if len(path) > 2:
            downstream += [int(random.choice(path[2:5])), len(downstream)]
            arms[len(downstream) - 1] = above
    capacity = random.uniform(0, 100, len(downstream)) * (random.random(len(downstream)) < 0.8)
    barriers = culverts(
        random.integers(len(downstream), size=count),
        random.choice([0, 0, 0, 0.2, 0.5, 0.9, 1], count),
        random.choice([0, 1, 1, 1, 1, 1], count) * random.lognormal(0, 1, count),
        natural=random.random(count) < 0.12,
    )
    return network(downstream, capacity, arms), barriers


class Swimmer:
    """Follows every path from each segment down to the sea."""

    def __init__(self, segments, barriers):
        upper, lower = segments["from_node"].to_numpy(), segments["to_node"].to_numpy()
        self.ways = [np.flatnonzero(upper == node).tolist() for node in lower]
        self.sites = barriers["segment_id"].tolist()
        self.passability = barriers["passability"].tolist()
        self.capacity = segments["habitat_capacity"].to_numpy()

    def total(self, fixed, amount=None):
        gate = [1.0] * len(self.ways)
        for row, site in enumerate(self.sites):
            gate[site] *= 1 if row in fixed else self.passability[row]

        @cache
        def access(segment):
            return gate[segment] * max(map(access, self.ways[segment]), default=1)

        amount = self.capacity if amount is None else amount
        return sum(access(segment) * value for segment, value in enumerate(amount))

    def below(self, row):
        """The barriers on any path down from one, and those listed before it at its own site."""
        seen, queue = set(), list(self.ways[self.sites[row]])
        while queue:
            seen.add(segment := queue.pop())
            queue += self.ways[segment]
        return {
            other
            for other, site in enumerate(self.sites)
            if site in seen or (site == self.sites[row] and other < row)
        }


def several_species(seed, species=3, *, alike=False):
    """One random case for each species, with its own fish, falls and perhaps passabilities."""
    segments, barriers = random_case(seed)
    random, cases = np.random.default_rng([seed, 1]), []
    for _ in range(species):
        capacity = random.uniform(0, 100, len(segments)) * (random.random(len(segments)) < 0.7)
        differs = barriers["natural"] | (not alike) & (random.random(len(barriers)) < 0.6)
        own = barriers["passability"].mask(differs, random.choice([0, 0.3, 0.7, 1], len(barriers)))
        fish = {
            "habitat_capacity": capacity,
            "suitable": capacity > 0,
            "route_id": segments.index // 3,
        }
        cases.append((segments.assign(**fish), barriers.assign(passability=own)))
    return cases


def every_joint_plan(cases, per_fish, locked_in=(), locked_out=()):
    """Each allowed set of barriers, with its cost and its value to all the species."""
    barriers, swimmers = cases[0][1], [Swimmer(*case) for case in cases]
    free = sorted(set(np.flatnonzero(~barriers["natural"])) - {*locked_in, *locked_out})
    plans = [
        {*locked_in, *some} for size in range(len(free) + 1) for some in combinations(free, size)
    ]
    cost = np.array([barriers["cost"].to_numpy()[list(plan)].sum() for plan in plans])
    value = np.array([[each.total(plan) for each in swimmers] for plan in plans]) @ per_fish
    return plans, cost, value
