"""Updating a layer's fish by the river's counts, and by any benchmarks that have been adopted.

Counts tell of the habitat that was open when they were made. Of the rest they tell only as much as
the open part is a sample of it: fish that crowd below a dam do not multiply what lies above. So if
counts multiply the density of the open habitat by g, and that is the share w of all the habitat,
they multiply the density of the closed habitat by g^w.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.basin_abundance import BasinAbundance
from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.abundance.fitted_populations import Populations
from habitatcap.capacity.allocation.allocation import Allocation
from habitatcap.capacity.allocation.past_access import access_by_period, report_undated_barriers
from habitatcap.capacity.estimation.spawning_grounds import SpawningGrounds
from habitatcap.results import warn


@dataclass(frozen=True)
class _Period:
    """Counted years with the same barriers: their access, abundance, and factor on each segment."""

    access: FloatArray
    abundance: BasinAbundance
    factor: FloatArray
    weight: float


def with_counts(
    grounds: SpawningGrounds, fitted: Populations, counts: Counts, barriers: pd.DataFrame | None
) -> Allocation:
    """The allocation given the counts. ``barriers`` say what was open in each year."""
    allocation, habitat = grounds.allocation, grounds.allocation.abundance
    assert habitat
    if habitat.capability.median and habitat.capability.spread is None:
        message = "Your density is taken as exact, so the counts do not change it. Give its error."
        warn("counts-unused", message, "capacity.density_cv")
        return allocation
    if_open = np.nan_to_num(grounds.apply("recommended").values["capability"])
    periods = [
        _period(grounds, if_open, access, fitted, counts.within(years))
        for years, access in access_by_period(grounds.segments, barriers, counts.years)
        if if_open @ access > 0
    ]
    if not periods:
        message = (
            "Spawners were counted, but fish reach no spawning habitat here. Check the barriers "
            "and the habitat; the counts do not change the estimate."
        )
        warn("counts-unused", message)
        return allocation
    if barriers is not None:
        report_undated_barriers(grounds.segments, barriers, if_open, counts)

    # A segment goes by the years in which it was most open, and by the highest of those.
    access = np.array([each.access for each in periods])
    factors = np.array([each.factor for each in periods])
    factor = np.where(access == access.max(axis=0), factors, 0).max(axis=0)
    chief = max(periods, key=lambda each: each.weight).abundance
    abundance = chief.at_capability(fitted, float(if_open * factor @ grounds.access))
    changes: dict[str, object] = {
        "years": tuple(counts.years.tolist()),
        "alone": habitat if habitat.capability.median else None,
    }
    if abundance.capability.median and not counts.are_minimums:
        changes["high_escapement"] = habitat.run_today(fitted, _of_today(grounds, counts, barriers))
    return allocation.times(factor, abundance.model_copy(update=changes))


def _period(
    grounds: SpawningGrounds,
    if_open: FloatArray,
    access: FloatArray,
    fitted: Populations,
    counts: Counts,
) -> _Period:
    assert grounds.allocation.abundance
    reached = float(if_open @ access)
    abundance = grounds.allocation.abundance.at_capability(fitted, reached).updated(fitted, counts)
    factor = _spread(grounds, if_open, access, abundance.capability.median / reached)
    return _Period(access, abundance, factor, len(counts.years) * reached)


def _spread(
    grounds: SpawningGrounds, if_open: FloatArray, access: FloatArray, ratio: float
) -> FloatArray:
    """Each segment's factor, when the fish that had this ``access`` are ``ratio`` times as many."""
    whole, reached = np.fmax(grounds.potential_access, access), if_open * access
    share_open = reached.sum() / (if_open @ whole)
    # Fish crowd below a partial barrier too, so a rise counts less above it. A fall applies in
    # full.
    openness = np.divide(access, whole, np.zeros(len(access)), where=whole > 0)
    if ratio <= 1:
        openness = (openness > 0).astype(float)
    power = share_open + (1 - share_open) * openness
    return np.asarray(np.exp(power * _log_factor(reached / reached.sum(), power, ratio)))


def _log_factor(shares: FloatArray, power: FloatArray, ratio: float) -> float:
    """The ln g at which the mean of g^power, weighted by ``shares``, is ``ratio``."""
    shares, power, target = shares[shares > 0], power[shares > 0], math.log(ratio)
    if np.ptp(power) < 1e-12 or not target:
        return float(target / power[0])

    def excess(log_factor: float) -> float:
        return float(scipy.special.logsumexp(power * log_factor, b=shares) - target)

    return float(scipy.optimize.brentq(excess, 0, 2 * target / power.min(), xtol=1e-14))


def _of_today(grounds: SpawningGrounds, counts: Counts, barriers: pd.DataFrame | None) -> Counts:
    """The recent counts that were made with today's barriers, or all of them if none were."""
    recent = counts.recent or counts
    for years, access in access_by_period(grounds.segments, barriers, recent.years):
        if np.array_equal(access, grounds.access):
            return recent.within(years)
    return recent


def with_adopted_srep(
    allocation: Allocation,
    grounds: SpawningGrounds,
    fitted: Populations,
    srep: float,
    counts: Counts | None,
) -> Allocation:
    """The allocation whose open habitat holds what adopted benchmarks imply."""
    assert allocation.abundance
    if not (before := allocation.abundance.capability.median):
        return allocation
    adopted = allocation.abundance.with_adopted_srep(fitted, srep, counts.record if counts else 0)
    if_open = np.nan_to_num(grounds.allocated(allocation).apply("recommended").values["capability"])
    factor = _spread(grounds, if_open, grounds.access, adopted.capability.median / before)
    return allocation.times(factor, adopted)
