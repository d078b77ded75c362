"""From a river's size, place and life history to its abundance, before any counts."""

import math
from numbers import Real
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, model_validator

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.basin_abundance import BasinAbundance, SpawnerEstimate
from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.abundance.fitted_populations import OCEAN_SHARE, LifeHistory, Populations
from habitatcap.capacity.abundance.regression import SIZES
from habitatcap.capacity.spread import Spread
from habitatcap.errors import InputError
from habitatcap.results import counted, note, readable, warn
from habitatcap.settings import Settings

#: An inferred life history with more than this share of the vote against it gets a warning.
_CLOSE_VOTE = 0.25
_BASELINE = (
    "The fitted rivers were fished and many lie above dams, so this is what such a river has "
    "held in recent decades, and less than it once did."
)


class RiverSize(Settings):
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


def estimate_abundance(
    fitted: Populations,
    river: RiverSize,
    life_history: LifeHistory | None,
    counts: Counts | None = None,
) -> BasinAbundance:
    """The abundance of one river, from its size and place, its counts, or both."""
    if river.lake_smax and not fitted.needs_lake:
        raise InputError(f"`lake_smax` is for sockeye, and the species is {fitted.species}.")
    described = fitted.described(pd.DataFrame([river.model_dump()]), life_history)
    history = life_history_of(fitted, described, life_history)
    if described[list(SIZES)].eq(0).any(axis=None):
        warn("no-habitat", "The river's size is zero, so it has no fish. Leave an unknown one out.")
        return BasinAbundance.of(fitted, SpawnerEstimate(median=0), history, "There is no habitat.")
    expected = fitted.expect(described)
    if expected["median"].notna().all():
        record = math.exp(fitted.record.log_mean)
        km = np.array([river.habitat_km or math.inf])
        held = within_densities(fitted, history, expected["median"].to_numpy() * record, km)
        abundance = expected_abundance(
            fitted, expected, history, high_escapement=held.item() / record
        )
    elif counts and not counts.are_minimums:
        if not counts.are_healthy:
            message = (
                "The river's size is not known, so its goal is the counts' own, with no floor from "
                "habitat. If the river is depleted, that goal is too low. Give its size, or name "
                "the years when it was healthy."
            )
            warn("size-unknown", message, "area_km2, healthy_years")
        abundance = BasinAbundance.of(fitted, SpawnerEstimate(median=0), history, "")
    else:
        sizes = "`lake_smax`" if fitted.needs_lake else "`area_km2`, `mad_m3s` or `habitat_km`"
        raise InputError(
            f"Nothing tells how many {fitted.species} there is room for. Give {sizes}."
        )
    return abundance.updated(fitted, counts) if counts else abundance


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
    ocean, votes_against = rivers.iloc[0][["ocean", "votes_against"]]
    if math.isnan(ocean):
        message = "With no life history or place, this lies between stream-type and ocean-type "
        warn("life-history-assumed", message + "chinook, which differ severalfold.", "life_history")
        return "mixed"
    inferred = next(name for name, share in OCEAN_SHARE.items() if share == ocean)
    kind = "a mix of stream-type and ocean-type" if inferred == "mixed" else f"{inferred}-type"
    message = (
        f"These were taken to be {kind} chinook, like those of the nearest known rivers. "
        "The two kinds can differ severalfold in a river of the same size and place."
    )
    if others := int((rivers["ocean"] != ocean).sum()):
        message += f" The abundance of {counted(others, 'smaller basin')} is that of another kind."
    if votes_against > _CLOSE_VOTE or others:
        warn("life-history-assumed", message, "life_history")
    else:
        note("life-history-assumed", message, "life_history")
    return inferred


def expected_abundance(
    fitted: Populations,
    expected: pd.DataFrame,
    life_history: LifeHistory | None,
    *,
    high_escapement: float | None = None,
) -> BasinAbundance:
    """The abundance of some ``expected`` basins together, or of a ``high_escapement`` within them.

    Neighbouring basins are wrong together, so their errors do not average out.
    """
    known = expected[expected["median"] > 0]
    median = known["median"].sum() if high_escapement is None else high_escapement
    spread = None
    if len(known):
        log_sd, freedom = np.average(known[["log_sd", "freedom"]], axis=0, weights=known["median"])
        spread = Spread(log_sd=log_sd, degrees_of_freedom=freedom)
    rivers = max(relation.rivers for relation in fitted.relations)
    message = f"The estimate is that of {rivers} {fitted.species} populations {fitted.description}."
    note("level-from-populations", f"{message} {_BASELINE}")
    if fitted.caution:
        warn("weak-prior", fitted.caution, "escapement")
    covers = f"Covers how real {fitted.species} rivers of this size differ from one another."
    return BasinAbundance.of(
        fitted, SpawnerEstimate(median=median, spread=spread), life_history, covers
    )
