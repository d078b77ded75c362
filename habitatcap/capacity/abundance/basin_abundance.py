"""A basin's abundance: how many spawners it holds in all, before it is asked where they spawn.

One quantity is estimated, high escapement (H, the 90th percentile of annual spawners). The others
follow from it by ratios that were measured on the same populations:

    ln capability = ln H + r,   r ~ Normal(record.log_mean, record.log_sd^2)
    ln Srep       = ln H + s,   s ~ Normal(srep.log_mean, srep.log_sd^2)

The errors are taken to be independent, so their variances add. See docs/methods.md.
"""

import math
from typing import Self

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.abundance.fitted_populations import (
    LifeHistory,
    LogNormal,
    Populations,
)
from habitatcap.capacity.biostandards.reach_model import RecommendedModel
from habitatcap.capacity.spread import Randomness, Spread
from habitatcap.results import Estimate, counted, note, readable, warn
from habitatcap.settings import NotNegative, Settings

#: Counts that lower high escapement by more than this factor get a warning.
FAR_BELOW = 3
#: So do counts that raise it by more than this one, about the reach of habitat's interval.
FAR_ABOVE = 10


class SpawnerEstimate(Settings):
    """A number of spawners, and how far the truth may lie from it."""

    median: NotNegative
    spread: Spread | None = None

    def times(self, log_mean: float, log_sd: float) -> Self:
        """The spawners times a ratio that has an error of its own."""
        own = self.spread or Spread(log_sd=0)
        wider = Spread(
            log_sd=math.hypot(own.log_sd, log_sd), degrees_of_freedom=own.degrees_of_freedom
        )
        return type(self)(median=self.median * math.exp(log_mean), spread=wider)

    def draws(self, randomness: Randomness) -> FloatArray:
        """Draws that rise and fall with those of every other total of the run."""
        return self.median * randomness.factors("density", self.spread)

    def estimate(self, covers: str) -> Estimate:
        """The median and its 95% interval, with a note of what that ``covers``."""
        if self.spread is None:
            return Estimate(self.median, note=covers)
        lower, upper = (self.median * self.spread.factors(np.array([0.025, 0.975]))).tolist()
        return Estimate(self.median, lower, upper, covers)


class BasinAbundance(Settings):
    """A river's totals, each fitted to what it means, and its species' productivity.

    ``covers`` says what the intervals cover. Where counts in some ``years`` have updated the
    abundance, ``alone`` is the abundance from habitat alone.
    """

    high_escapement: SpawnerEstimate
    capability: SpawnerEstimate
    srep: SpawnerEstimate
    productivity: LogNormal
    life_history: LifeHistory | None
    covers: str
    years: tuple[int, ...] = ()
    alone: "BasinAbundance | None" = None

    @classmethod
    def of(
        cls,
        fitted: Populations,
        high: SpawnerEstimate,
        life_history: LifeHistory | None,
        covers: str,
    ) -> Self:
        """The abundance of a river with this high escapement."""
        return cls(
            high_escapement=high,
            capability=high.times(fitted.record.log_mean, fitted.record.log_sd),
            srep=high.times(fitted.srep.log_mean, fitted.srep.log_sd),
            productivity=fitted.productivity.get(life_history or "", fitted.productivity["all"]),
            life_history=life_history,
            covers=covers,
        )

    @classmethod
    def of_capability(
        cls,
        fitted: Populations,
        capability: SpawnerEstimate,
        life_history: LifeHistory | None,
        covers: str,
    ) -> Self:
        """The abundance of a river whose capability comes from a biostandard or a density."""
        high = capability.times(-fitted.record.log_mean, fitted.record.log_sd)
        return cls.of(fitted, high, life_history, covers).model_copy(
            update={"capability": capability}
        )

    def at_capability(self, fitted: Populations, capability: float) -> "BasinAbundance":
        """The abundance of the same fish in more or less habitat."""
        if not self.capability.median:
            median = capability * math.exp(-fitted.record.log_mean)
            high = SpawnerEstimate(median=median, spread=self.high_escapement.spread)
            return BasinAbundance.of(fitted, high, self.life_history, self.covers)
        factor, changes = capability / self.capability.median, {}
        for name in ("high_escapement", "capability", "srep"):
            amount = getattr(self, name)
            changes[name] = SpawnerEstimate(median=amount.median * factor, spread=amount.spread)
        return self.model_copy(update=changes)

    def totals(self, model: RecommendedModel, randomness: Randomness) -> dict[str, Estimate]:
        """High escapement, capability, and capacity at the ``model``'s scaling factor."""
        capability = self.capability.estimate(self.covers)
        capacity = capability.scaled(model.scaling_factor)
        if self.capability.spread:
            scaling = model.scaling_factor * randomness.factors("scaling", model.scaling_spread)
            draws = self.capability.draws(randomness) * np.maximum(scaling, 1)
            capacity = Estimate.from_draws(draws, note=self.covers, estimate=capacity.estimate)
        high = self.high_escapement.estimate(self.covers)
        return {"high_escapement": high, "capability": capability, "capacity": capacity}

    def updated(self, fitted: Populations, counts: Counts) -> "BasinAbundance":
        """The abundance given the river's own counts. Its capability is at least its record."""
        prior, years = self.high_escapement, counted(len(counts.years), "year")
        median, spread = fitted.years.update(prior.median, prior.spread, counts)
        covers = f"Covers what habitat and {years} of counts leave unknown, with good and bad runs "
        covers += "of years; not a bias in the counts."
        abundance = BasinAbundance.of(
            fitted, SpawnerEstimate(median=median, spread=spread), self.life_history, covers
        )
        if prior.median > FAR_BELOW * median:
            message = (
                f"The counts put high escapement at {readable(median)}, far below habitat's "
                f"{readable(prior.median)}, and have lowered the goal with it. If the river is "
                "depleted or fished, or the counts are an index, that goal is too low: name years "
                "when it was healthy, give a harvest rate, or keep to habitat with "
                '`basis="habitat"`.'
            )
            warn("counts-below-habitat", message, "healthy_years, harvest_rate")
        elif prior.median and median > FAR_ABOVE * prior.median:
            message = (
                f"The counts put high escapement at {readable(median)}, far above habitat's "
                f"{readable(prior.median)}. Every reach rises with it, and so does the gain from "
                "any barrier, which is too high if fish crowd below one or get past it. Check the "
                "barriers, and that the counts are of this species in these streams alone."
            )
            warn("counts-above-habitat", message, "escapement")
        elif prior.median:
            message = (
                f"Counts in {years} moved high escapement from {readable(prior.median)} to "
                f"{readable(median)}. A depleted river's counts lower its own goal, so use only "
                "years when it was healthy."
            )
            note("counts-used", message, "healthy_years, harvest_rate")
        record = max(abundance.capability.median, counts.record)
        changes = {
            "capability": SpawnerEstimate(median=record, spread=abundance.capability.spread),
            "years": tuple(counts.years.tolist()),
            "alone": self if prior.median else None,
        }
        return abundance.model_copy(update=changes)
