"""How the totals differ between two versions of the same segments."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.capacity import CapacityModels
from habitatcap.capacity.estimation.spawning_grounds import QUANTITIES, SpawningGrounds
from habitatcap.capacity.spread import Randomness
from habitatcap.draws import central_interval
from habitatcap.results import Estimate


@dataclass(frozen=True)
class Change:
    """How a scenario changes one quantity.

    Attributes
    ----------
    before, after
        The quantity in the run, and in the scenario.
    change
        Their difference. Its interval comes from paired draws, and not from the other two.
    """

    before: Estimate
    after: Estimate
    change: Estimate

    @property
    def percent(self) -> float:
        """The change as a percentage; NaN from zero."""
        start = self.before.estimate
        return 100 * self.change.estimate / start if start else math.nan

    def to_json(self) -> dict[str, Any]:
        """The three estimates, and the percentage."""
        return {**vars(self), "percent": self.percent}


class Paired(NamedTuple):
    """A total's change, and draws of it ``before`` and ``after`` on the same random numbers."""

    total: Change
    before: FloatArray
    after: FloatArray


def compare_totals(
    models: CapacityModels,
    before: pd.DataFrame,
    after: pd.DataFrame,
    errors: FloatArray | float = 1.0,
) -> dict[str, Paired]:
    """Capability and capacity of two frames that match row for row.

    What is gained and what is lost are each drawn as a total of their own, on the run's random
    numbers. The change so carries the error of the strata that changed, and of no others.
    ``errors`` are draws of a further factor on the totals after.
    """
    old, new = before["capability"].to_numpy(), after["capability"].to_numpy()
    grounds = SpawningGrounds.of(before, models)
    today = grounds.apply(models.settings.model)
    start, known = today.draws(grounds.access), today.estimates(grounds.access)
    gained = _gain_draws(after, models, _share_beyond(new, old), apart=bool((new < old).any()))
    moved = gained - today.draws(grounds.access * _share_beyond(old, new))
    paired = {}
    for name in QUANTITIES:
        first, change = start[name].to_numpy(), moved[name].reindex(start.index).fillna(0)
        last = np.maximum(first + change.to_numpy(), 0) * (errors if len(first) else 1)
        difference = float((after[name] - before[name]).sum(min_count=1))
        values = (float(after[name].sum(min_count=1)), difference)
        total = known[name]
        if not len(first) and np.ptp(errors) > 0:  # The model has no error, but the change has.
            last = values[0] * np.asarray(errors)
            first = np.full(len(last), total.estimate)
            total = replace(total, note="Covers the error of the change, and not the model's.")
        changed = replace(paired_change(total, *values, last, last - first), before=known[name])
        paired[name] = Paired(changed, first, last)
    return paired


class _OtherStrata(Randomness):
    """The run's random numbers, but for the errors of strata."""

    def normals(self, purpose: str) -> FloatArray:
        return super().normals("other strata" if purpose == "strata" else purpose)


def _gain_draws(
    after: pd.DataFrame, models: CapacityModels, share: FloatArray, *, apart: bool
) -> pd.DataFrame:
    """Draws of what is gained. ``apart`` keeps its strata's errors from cancelling a loss's."""
    watershed = SpawningGrounds.of(after, models)
    applied = watershed.apply(models.settings.model)
    if apart:
        own = _OtherStrata(models.settings.seed, models.settings.draws)
        predictions = [(rows, replace(each, randomness=own)) for rows, each in applied.predictions]
        applied = replace(applied, predictions=predictions)
    return applied.draws(watershed.access * share)


def _share_beyond(values: FloatArray, others: FloatArray) -> FloatArray:
    """The share of each value by which it exceeds the other."""
    return np.asarray(
        np.divide(values - others, values, np.zeros(len(values)), where=values > others)
    )


def paired_change(
    before: Estimate, after: float, change: float, draws: FloatArray, changes: FloatArray
) -> Change:
    """A change, with intervals from the quantity's ``draws`` after it, and their ``changes``."""

    def estimate(value: float, sample: FloatArray) -> Estimate:
        if not len(sample):
            return Estimate(value, note=before.note)
        lower, _, upper = central_interval(sample).tolist()
        return Estimate(value, min(lower, value), max(upper, value), before.note)

    return Change(before, estimate(after, draws), estimate(change, changes))
