"""The level: how many spawners a river holds in all, before it is asked where they spawn."""

import math
from numbers import Real
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from habitatcap.arrays import FloatArray
from habitatcap.capacity.counts import Counts
from habitatcap.capacity.populations import OCEAN_SHARE, LifeHistory, LogNormal, Populations
from habitatcap.capacity.reach_model import RecommendedModel
from habitatcap.capacity.relations import SIZES
from habitatcap.capacity.spread import Randomness, Spread
from habitatcap.errors import InputError
from habitatcap.results import Estimate, counted, note, readable, warn
from habitatcap.settings import NotNegative, Settings

#: Counts that lower high escapement by more than this factor get a warning.
FAR_BELOW = 3
#: So do counts that raise it by more than this one, about the reach of habitat's interval.
FAR_ABOVE = 10
#: An inferred life history with more than this share of the vote against it gets a warning.
_DOUBTFUL = 0.25
_BASELINE = (
    "The fitted rivers are fished and many lie above dams, so this is what such a river holds "
    "today, and less than it once did."
)


class Amount(Settings):
    """A number of spawners, and how far the truth may lie from it."""

    median: NotNegative
    spread: Spread | None = None

    def times(self, log_mean: float, log_sd: float) -> Self:
        """The amount times a ratio that has an error of its own."""
        own = self.spread or Spread(log_sd=0)
        wider = Spread(
            log_sd=math.hypot(own.log_sd, log_sd), degrees_of_freedom=own.degrees_of_freedom
        )
        return type(self)(median=self.median * math.exp(log_mean), spread=wider)

    def draws(self, randomness: Randomness) -> FloatArray:
        """Draws that rise and fall with those of every other amount of the run."""
        return self.median * randomness.factors("density", self.spread)

    def estimate(self, covers: str) -> Estimate:
        """The median and its 95% interval, with a note of what that ``covers``."""
        if self.spread is None:
            return Estimate(self.median, note=covers)
        lower, upper = (self.median * self.spread.factors(np.array([0.025, 0.975]))).tolist()
        return Estimate(self.median, lower, upper, covers)


class Level(Settings):
    """A river's totals, each fitted to what it means, and its species' productivity.

    ``covers`` says what the intervals cover. Where counts in some ``years`` have updated the
    level, ``alone`` is the level from habitat alone.
    """

    high_escapement: Amount
    capability: Amount
    srep: Amount
    productivity: LogNormal
    life_history: LifeHistory | None
    covers: str
    years: tuple[int, ...] = ()
    alone: "Level | None" = None

    @classmethod
    def of(
        cls, fitted: Populations, high: Amount, life_history: LifeHistory | None, covers: str
    ) -> Self:
        """The level of a river with this high escapement."""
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
        cls, fitted: Populations, capability: Amount, life_history: LifeHistory | None, covers: str
    ) -> Self:
        """The level of a river whose capability comes from a biostandard or a density."""
        high = capability.times(-fitted.record.log_mean, fitted.record.log_sd)
        return cls.of(fitted, high, life_history, covers).model_copy(
            update={"capability": capability}
        )

    def at_capability(self, fitted: Populations, capability: float) -> "Level":
        """The level of the same fish in more or less habitat."""
        if not self.capability.median:
            median = capability * math.exp(-fitted.record.log_mean)
            high = Amount(median=median, spread=self.high_escapement.spread)
            return Level.of(fitted, high, self.life_history, self.covers)
        factor, changes = capability / self.capability.median, {}
        for name in ("high_escapement", "capability", "srep"):
            amount = getattr(self, name)
            changes[name] = Amount(median=amount.median * factor, spread=amount.spread)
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

    def updated(self, fitted: Populations, counts: Counts) -> "Level":
        """The level given the river's own counts. Its capability is at least its record."""
        prior, years = self.high_escapement, counted(len(counts.years), "year")
        median, spread = fitted.years.update(prior.median, prior.spread, counts)
        covers = f"Covers what habitat and {years} of counts leave unknown, with good and bad runs "
        covers += "of years; not a bias in the counts."
        level = Level.of(fitted, Amount(median=median, spread=spread), self.life_history, covers)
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
        record = max(level.capability.median, counts.record)
        changes = {
            "capability": Amount(median=record, spread=level.capability.spread),
            "years": tuple(counts.years.tolist()),
            "alone": self if prior.median else None,
        }
        return level.model_copy(update=changes)


class River(Settings):
    """What is known of a river that has no stream lines."""

    area_km2: Annotated[float, Field(ge=0, le=2e6)] | None = None
    mad_m3s: Annotated[float, Field(ge=0, le=3e4)] | None = None
    habitat_km: Annotated[float, Field(ge=0, le=1e6)] | None = None
    lake_smax: Annotated[float, Field(ge=0, le=1e9)] | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    lat: float | None = None

    @model_validator(mode="before")
    @classmethod
    def _has_a_whole_place(cls, given: Any) -> Any:
        lon, lat = given.get("lon"), given.get("lat")
        if (lon is None) != (lat is None):
            raise ValueError("a place needs both a longitude and a latitude.")
        if isinstance(lat, Real) and abs(float(lat)) > 90:
            raise ValueError(f"{lat} is not a latitude. Give the longitude first, in degrees.")
        return given


def river_level(
    fitted: Populations,
    river: River,
    life_history: LifeHistory | None,
    counts: Counts | None = None,
) -> Level:
    """The level of one river, from its size and place, its counts, or both."""
    if river.lake_smax and not fitted.needs_lake:
        raise InputError(f"`lake_smax` is for sockeye, and the species is {fitted.species}.")
    described = fitted.described(pd.DataFrame([river.model_dump()]), life_history)
    history = life_history_of(fitted, described, life_history)
    if described[list(SIZES)].eq(0).any(axis=None):
        warn("no-habitat", "The river's size is zero, so it has no fish. Leave an unknown one out.")
        return Level.of(fitted, Amount(median=0), history, "There is no habitat.")
    expected = fitted.expect(described)
    if expected["median"].notna().all():
        record = math.exp(fitted.record.log_mean)
        km = np.array([river.habitat_km or math.inf])
        held = within_densities(fitted, history, expected["median"].to_numpy() * record, km)
        level = expected_level(fitted, expected, history, high_escapement=held.item() / record)
    elif counts:
        message = (
            "The river's size is not known, so the estimate is its counts' alone. If it is "
            "depleted, its goals are too low, and its status looks better than it is."
        )
        warn("size-unknown", message)
        level = Level.of(fitted, Amount(median=0), history, "")
    else:
        sizes = "`lake_smax`" if fitted.needs_lake else "`area_km2`, `mad_m3s` or `habitat_km`"
        raise InputError(
            f"Nothing tells how many {fitted.species} there is room for. Give {sizes}."
        )
    return level.updated(fitted, counts) if counts else level


def within_densities(
    fitted: Populations, life_history: LifeHistory | None, records: FloatArray, km: FloatArray
) -> FloatArray:
    """Each basin's capability, held to what its ``km`` of habitat has ever been seen to hold."""
    most_per_km = fitted.record_density(life_history)
    held = np.minimum(records, most_per_km * km) if most_per_km < math.inf else records
    if held.sum() < 0.99 * records.sum():
        message = (
            f"Rivers of this size have records of about {readable(records.sum())} spawners, but "
            f"this one has too little habitat for them. It is held to {readable(held.sum())}, at "
            f"the highest density on record ({readable(most_per_km)} a km). Check the habitat."
        )
        warn("habitat-limits-level", message)
    return held


def life_history_of(
    fitted: Populations, rivers: pd.DataFrame, stated: LifeHistory | None
) -> LifeHistory | None:
    """The life history of the first of some described ``rivers``, with a finding if inferred."""
    if stated or not fitted.has_life_histories:
        return stated if fitted.has_life_histories else None
    ocean, doubt = rivers.iloc[0][["ocean", "doubt"]]
    if math.isnan(ocean):
        message = "With no life history or place, this lies between stream-type and ocean-type "
        warn("life-history-assumed", message + "chinook, which differ severalfold.", "life_history")
        return "mixed"
    inferred = next(name for name, share in OCEAN_SHARE.items() if share == ocean)
    kind = "a mix of stream-type and ocean-type" if inferred == "mixed" else f"{inferred}-type"
    message = (
        f"These were taken to be {kind} chinook, like those of the nearest known rivers. "
        "Ocean-type rivers hold several times as many as stream-type ones of the same size."
    )
    if others := int((rivers["ocean"] != ocean).sum()):
        message += f" The level of {counted(others, 'smaller basin')} is that of another kind."
    (warn if doubt > _DOUBTFUL or others else note)("life-history-assumed", message, "life_history")
    return inferred


def expected_level(
    fitted: Populations,
    expected: pd.DataFrame,
    life_history: LifeHistory | None,
    *,
    high_escapement: float | None = None,
) -> Level:
    """The level of some ``expected`` basins together, or of a ``high_escapement`` within them.

    Neighbouring basins are wrong together, so their errors do not average out.
    """
    known = expected[expected["median"] > 0]
    median = known["median"].sum() if high_escapement is None else high_escapement
    spread = None
    if len(known):
        log_sd, freedom = np.average(known[["log_sd", "freedom"]], axis=0, weights=known["median"])
        spread = Spread(log_sd=log_sd, degrees_of_freedom=freedom)
    rivers = max(relation.rivers for relation in fitted.relations)
    message = f"The level is that of {rivers} {fitted.species} populations {fitted.description}."
    note("level-from-populations", f"{message} {_BASELINE}")
    if fitted.caution:
        warn("weak-prior", fitted.caution, "escapement")
    covers = f"Covers how real {fitted.species} rivers of this size differ from one another."
    return Level.of(fitted, Amount(median=median, spread=spread), life_history, covers)
