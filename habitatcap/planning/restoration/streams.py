"""What some works do to each stream's fish.

The young of a stream share its habitat, so the life-stage formula is applied stream by stream. A
factor on part of a stream counts by that part's share of the fish. An area of new habitat adds to
summer and winter capacity as its smolts add to those that the stream's own Srep implies:

    stream's smolts = Srep / marine survival
    g = g of the other works + access x area x smolts per m2 / stream's smolts
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.capacity.estimation.spawning_grounds import QUANTITIES, total_draws
from habitatcap.errors import InputError
from habitatcap.network.graph.tree import Tree
from habitatcap.planning.restoration.assumptions import DRAWN, MIDDLE, Assumptions
from habitatcap.planning.restoration.life_stages import REARING_STAGES, STAGES, srep_ratio
from habitatcap.planning.restoration.projects import Work
from habitatcap.results import readable

_REARING = [STAGES.index(stage) for stage in REARING_STAGES]
#: A length treated may pass that of its reach by this factor, since mapped lines cut corners.
_LENGTH_ALLOWANCE = 1.25


class Treatment(NamedTuple):
    """A ``work`` on the ``covered`` segments, of which it ``suits`` some and treats a ``share``."""

    work: Work
    covered: IntArray
    suits: IntArray
    share: float


class Restored(NamedTuple):
    """Each stream's middle ratio; and by case, the capacity gained and the basin's F."""

    ratios: FloatArray
    gain: FloatArray
    productivity: FloatArray


def treatment_of(work: Work, covered: IntArray, segments: pd.DataFrame) -> Treatment:
    """Where in its reach a work is done: within its action's limits, and below any falls."""
    if (action := work.action) is None:
        return Treatment(work, covered, covered, 1.0)
    reach = segments.iloc[covered]
    suits = reach["potential_access"] > 0
    for column in ("gradient", "channel_width_m", "wetted_width_m"):
        suits &= ~(reach[column] > (getattr(action, f"max_{column}") or np.inf))
    if action.unit != "km":
        return Treatment(work, covered, covered[suits], 1.0)
    length_km = reach["length_m"] / 1000
    if work.amount > _LENGTH_ALLOWANCE * length_km.sum():
        raise InputError(
            f"'{work.project}' treats {work.amount:g} km, but its reach is only "
            f"{readable(length_km.sum())} km long. Give the amount of {work.kind} in km."
        )
    habitat_km = length_km[suits & reach["suitable"]].sum()
    return Treatment(work, covered, covered[suits], min(work.amount / (habitat_km or 1), 1))


@dataclass(frozen=True, eq=False)
class Streams:
    """Segments gathered into streams, with the ``access`` of each, and the stock's assumptions."""

    segments: pd.DataFrame
    access: FloatArray
    assumed: Assumptions

    @cached_property
    def fish(self) -> FloatArray:
        """Each segment's capacity."""
        return np.asarray(self.segments["habitat_capacity"].to_numpy() * self.access)

    @cached_property
    def stream(self) -> IntArray:
        """The number of each segment's stream. One with no spawners rears those of the next."""
        own = pd.factorize(self.segments["stream"], use_na_sentinel=False)[0]
        has_spawners = np.bincount(own, self.fish)[own] > 0
        return np.asarray(own[Tree.of(self.segments).cut_below(has_spawners).outlet])

    @cached_property
    def totals(self) -> FloatArray:
        """Each stream's capacity."""
        return np.bincount(self.stream, self.fish).astype(float)

    @cached_property
    def size(self) -> dict[str, FloatArray]:
        """The river's capability and capacity in each case, as multiples of their estimates."""
        size = {name: np.ones(self.assumed.cases) for name in QUANTITIES}
        draws = total_draws(self.segments, self.assumed.run.models)
        if len(draws) and self.segments["capacity"].sum() > 0:
            for name, cases in size.items():
                cases[DRAWN] = np.maximum(draws[name] / self.segments[name].sum(), 1e-6)
        return size

    def restored(self, treatments: Sequence[Treatment]) -> Restored:
        """The streams after these treatments together."""
        by_stream = defaultdict(list)
        for each in treatments:
            for stream in np.unique(self.stream[each.suits]):
                if self.totals[stream] > 0:
                    by_stream[int(stream)].append(each)
        ratios = np.ones(len(self.totals))
        gain, more_recruits = np.zeros((2, self.assumed.cases))
        for stream, own in by_stream.items():
            capacity, survival = self._stage_factors(stream, own)
            # Productivity cancels where no survival changes, so it need not be known.
            log_alpha = self.assumed.log_alpha if (survival != 1).any() else np.ones(1)
            ratio = srep_ratio(self.assumed.shares, capacity, survival, log_alpha).round(12)
            ratios[stream] = ratio[MIDDLE]
            gain += self.totals[stream] * (ratio - 1)
            more_recruits += self.totals[stream] * ratio * (survival.prod(axis=0) - 1)
        # The basin's F is the mean of its streams', weighted by the fish that they will then have.
        after = self.totals.sum() + gain
        return Restored(ratios, gain, 1 + more_recruits / np.where(after > 1e-9, after, np.inf))

    def applied(self, restored: Restored) -> tuple[pd.DataFrame, FloatArray]:
        """The segments with their streams' ratios, and draws of the error in their total."""
        quality = self.segments["habitat_quality"] * restored.ratios[self.stream]
        after = np.maximum(self.totals.sum() + restored.gain, 0)
        errors = after[DRAWN] / (after[MIDDLE] or 1)
        return self.segments.assign(habitat_quality=quality), errors

    def _stage_factors(self, stream: int, treatments: Sequence[Treatment]) -> FloatArray:
        """The factors g on one stream's capacities and f on its survivals, by stage and case."""
        rows = np.unique(np.concatenate([each.suits for each in treatments]))
        rows = rows[self.stream[rows] == stream]
        # Factors multiply where works overlap, so the stream is taken in patches that are alike.
        is_treated = np.column_stack([np.isin(rows, each.suits) for each in treatments])
        patches, patch = np.unique(is_treated, axis=0, return_inverse=True)
        weights = np.bincount(patch.ravel(), self.fish[rows]) / self.totals[stream]
        factors = np.ones((2, len(STAGES), self.assumed.cases))
        for works_here, weight in zip(patches, weights, strict=True):
            together = math.prod(map(self._factors_of, compress(treatments, works_here)))
            factors += weight * (together - 1)
        for each in treatments:
            factors[0, _REARING] += self._added_rearing(stream, each)
        factors[:, [STAGES.index(stage) for stage in self.assumed.stages_at_sea]] = 1
        return np.maximum(factors, 0)

    def _factors_of(self, treatment: Treatment) -> FloatArray:
        """One work's g and f where it is done. An action does as well, or as badly, everywhere."""
        work, curve = treatment.work, treatment.work.effect.curve
        factors = np.ones((2, len(STAGES), self.assumed.cases))
        for own, name in zip(factors, ("capacity", "survival"), strict=True):
            for stage, ends in getattr(work.effect, name).items():
                own[STAGES.index(stage)] = self.assumed.drawn(ends, work.kind)
            if curve:
                stages = [STAGES.index(stage) for stage in getattr(curve, name)]
                own[stages] = work.fold ** self.assumed.drawn(curve.strength, work.kind)
        return 1 + treatment.share * (factors - 1)

    def _added_rearing(self, stream: int, treatment: Treatment) -> FloatArray | float:
        """The smolts of a work's new habitat on one stream, as a share of that stream's own."""
        work, rows, assumed = treatment.work, treatment.suits, self.assumed
        if work.effect.smolts_per_m2 is None:
            return 0.0
        length_m = self.segments["length_m"].to_numpy()[rows]
        reached = (self.stream[rows] == stream) * self.access[rows]
        area_m2 = work.amount * (length_m @ reached) / length_m.sum()
        smolts = area_m2 * assumed.drawn(work.effect.smolts_per_m2, work.kind)
        # A pond is a smaller part of a river that turns out to be larger than its estimate.
        srep = self.totals[stream] * assumed.srep_per_capacity * self.size["capability"]
        return np.asarray(smolts * assumed.marine_survival / srep)
