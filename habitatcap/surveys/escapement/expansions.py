"""Escapement from a peak count, from redds, and from a fish counter."""

import math

import numpy as np
from numpy.typing import ArrayLike

from habitatcap.errors import FitError
from habitatcap.results import Finding, counted
from habitatcap.surveys.escapement.estimates import (
    ErrorBudget,
    Escapement,
    checked,
    efficiencies,
    factor,
    single,
)

#: The Brohm River steelhead values of Korman et al. (2011, 2.2.6).
REDDS_PER_FEMALE = 1.2
SPAWNERS_PER_FEMALE = 2.0


def expand_peak(
    counts: ArrayLike, *, expansion: ArrayLike, expansion_se: ArrayLike = 0.0
) -> Escapement:
    """The highest of a run's ``counts``, in date order, times ``expansion`` (Andrusak 2016)."""
    seen = checked("A count", counts)
    peak, times = float(seen.max()), single("The expansion", expansion, positive=True)
    factors = (factor("the expansion", times, expansion_se, "--expansion-se"),)
    sd = math.sqrt(peak) * times
    budget = ErrorBudget(peak * times, sd, "Poisson error", factors, least=peak, one_count=times)
    result = budget.result(peak_count=peak, surveys=len(seen))
    ends = [end for end, at in (("first", 0), ("last", -1)) if seen[at] == peak > seen.min()]
    message = "The highest count is the {}, so the peak may have been missed."
    return result.noting(*(Finding("peak-at-end", message.format(end)) for end in ends))


def expand_redds(
    new_redds: ArrayLike,
    *,
    redds_per_female: ArrayLike = REDDS_PER_FEMALE,
    redds_per_female_se: ArrayLike = 0.0,
    spawners_per_female: ArrayLike = SPAWNERS_PER_FEMALE,
    spawners_per_female_se: ArrayLike = 0.0,
    efficiency: ArrayLike = 1.0,
    efficiency_se: ArrayLike = 0.0,
) -> Escapement:
    """Spawners from the redds first seen on each survey (Korman et al. 2011, 2.2.6)."""
    seen = checked("A redd count", new_redds)
    shares, factors = efficiencies(efficiency, efficiency_se, seen)
    redds = single("Redds per female", redds_per_female, positive=True)
    spawners = single("Spawners per female", spawners_per_female, positive=True)
    factors += (
        factor("redds per female", redds, redds_per_female_se, "--redds-per-female-se"),
        factor("spawners per female", spawners, spawners_per_female_se, "--spawners-per-female-se"),
    )
    per_redd = spawners / redds / shares
    fish, sd = float(seen @ per_redd), math.sqrt(seen @ per_redd**2)
    budget = ErrorBudget(fish, sd, "Poisson error", factors, one_count=float(per_redd.max()))
    return budget.result(redds=float(seen.sum()), spawners_per_redd=spawners / redds)


def correct_counter(
    up: ArrayLike,
    *,
    down: ArrayLike = 0.0,
    efficiency: ArrayLike,
    efficiency_se: ArrayLike = 0.0,
) -> Escapement:
    """Fish counted ``up``, less any ``down``, over efficiency (Korman et al. 2011, 2.2.6)."""
    ups, downs = np.broadcast_arrays(checked("A count", up), checked("A down count", down))
    shares, factors = efficiencies(efficiency, efficiency_se, ups)
    fish = float(np.sum((ups - downs) / shares))
    if fish <= 0 < downs.sum():
        raise FitError("As many fish went down as up, or more. Leave kelts out of the down counts.")
    sd = math.sqrt(np.sum((ups + downs) * (1 - shares) / shares**2))
    budget = ErrorBudget(
        fish,
        sd,
        "chance in which fish the counter missed",
        factors,
        least=0.0 if downs.any() else float(ups.sum()),
        one_count=float(1 / shares.min() - 1),
    )
    return budget.result(counted=float(ups.sum() - downs.sum()))


def counter_cautions(days: ArrayLike, *, unused_down_column: str | None) -> list[Finding]:
    """Gaps in a daily record, and downstream counts that were there to subtract."""
    steps, findings = np.diff(np.unique(days)), []
    if len(steps) and np.median(steps) == 1 and (gaps := int((steps - 1).sum())):
        message = f"The record lacks {counted(gaps, 'day')}; fish that passed then are left out."
        findings.append(Finding("counter-gaps", message))
    if unused_down_column:
        message = f"The counts in '{unused_down_column}' were not subtracted, as suits kelts."
        findings.append(Finding("down-not-subtracted", message, setting="--down"))
    return findings
