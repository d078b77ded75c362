"""Reference points from Srep and productivity. Every goal that rests on no fit comes this way.

A two-parameter curve is fixed by ln alpha and Srep; for the Ricker curve, beta = ln alpha / Srep.
Parken et al. (2002, section 4) propose taking Srep from habitat and ln alpha from other stocks,
since productivity varies less between rivers than size does. The two are drawn independently.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.draws import DRAWS, normal_draws
from habitatcap.errors import InputError
from habitatcap.population.reference_points.points import (
    Dynamics,
    ReferencePoints,
    interval,
    partial_points,
    summarize,
)
from habitatcap.population.reference_points.productivity import (
    NO_PRODUCTIVITY,
    SHARE_WORTH_TELLING,
    Productivity,
    productivity_of,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.results import Z95, Estimate, Finding, warn, with_findings


@dataclass(frozen=True)
class SrepDraws:
    """Spawners at replacement: the estimate, its draws, and what their spread ``covers``."""

    estimate: float
    draws: FloatArray
    covers: str

    @classmethod
    def of(cls, given: Estimate | float, draws: ArrayLike, seed: int) -> Self:
        """A number of spawners with its ``draws``, or failing those with its own 95% limits."""
        estimate = given if isinstance(given, Estimate) else Estimate(given)
        values = np.asarray(draws, dtype=float).ravel()
        if not (np.isfinite(values) & (values >= 0)).all():
            raise InputError("Draws of capacity must be finite numbers of spawners, from zero up.")
        if not values.size:
            values = _within_limits(estimate, seed)
        return cls(estimate.estimate, values, "")


def _within_limits(given: Estimate, seed: int) -> FloatArray:
    """Draws with an estimate's median and 95% limits: lognormal, with an sd for each side."""
    if given.lower is None or not given.upper:
        return np.full(DRAWS, given.estimate)
    scores = normal_draws(DRAWS, seed, "within limits") / Z95
    lower = max(given.lower, 1e-6 * given.estimate)
    folds = np.where(scores < 0, given.estimate / lower, given.upper / given.estimate)
    return np.asarray(given.estimate * folds**scores)


@with_findings
def points_from_srep(
    srep: SrepDraws, productivity: Productivity | None, settings: PopulationSettings, seed: int
) -> ReferencePoints:
    """Every point, with intervals that cover Srep and productivity. With none, only Srep."""
    draws = _with_added_error(srep.draws, settings.srep_cv, seed)
    own = interval(
        draws, srep.covers or "Covers the uncertainty of capacity.", np.array(srep.estimate)
    )
    if productivity is None:
        message = f"Only Srep is given. {NO_PRODUCTIVITY} Give it with `alpha` and `alpha_sd`."
        warn("productivity-unknown", message)
        return replace(partial_points(settings, NO_PRODUCTIVITY, srep=own), draws={"srep": draws})
    _report_cautions(draws, productivity, settings)
    points = summarize(
        _curves(draws, productivity.draws_above_replacement(len(draws), seed), settings),
        settings,
        note=srep.covers or _what_varies(draws, productivity),
        best=_curves(np.array([srep.estimate]), np.array([productivity.typical]), settings),
    )
    return replace(
        points,
        estimates={**points.estimates, "srep": own},
        no_yield_share=productivity.no_yield_share,
        productivity=str(productivity),
        productivity_prior=productivity.prior,
    )


def points_from_given_srep(
    srep: Estimate | float,
    settings: PopulationSettings,
    seed: int,
    *,
    draws: ArrayLike = (),
    species: str = "chinook",
) -> ReferencePoints:
    """The same for a plain number of spawners, which brings no productivity with it."""
    productivity = productivity_of(settings, species)
    points = points_from_srep(SrepDraws.of(srep, draws, seed), productivity, settings, seed)
    if species.casefold() != "chinook" or settings.alpha or settings.life_history:
        return points
    message = "Productivity is that of stream-type chinook, since no life history was given."
    return points.with_findings(Finding("life-history-assumed", message, "note", "life_history"))


def no_points(total_is: str, settings: PopulationSettings) -> ReferencePoints:
    """The points of habitat whose total is "zero" or "unknown"."""
    reason = f"Habitat gives no reference points, since its {settings.srep_total} is {total_is}."
    return partial_points(settings, reason).with_findings(Finding("no-capacity", reason))


def _what_varies(draws: FloatArray, productivity: Productivity) -> str:
    sources = {"capacity": np.ptp(draws), "productivity": productivity.sd}
    uncertain = " and ".join(name for name, varies in sources.items() if varies)
    return f"Covers the uncertainty of {uncertain}; not whether capacity equals Srep."


def _with_added_error(srep: FloatArray, cv: float | None, seed: int) -> FloatArray:
    if not cv:
        return srep
    log_sd = math.sqrt(math.log1p(cv**2))
    return np.asarray(srep * np.exp(log_sd * normal_draws(len(srep), seed, "added srep error")))


def _curves(srep: FloatArray, log_alpha: FloatArray, settings: PopulationSettings) -> Dynamics:
    with np.errstate(divide="ignore"):  # No habitat is infinite crowding, and every point is zero.
        beta = CURVES[settings.model].srep(log_alpha) / srep
    return Dynamics(log_alpha, np.minimum(beta, 1e200))


def _report_cautions(
    srep: FloatArray, productivity: Productivity, settings: PopulationSettings
) -> None:
    if settings.alpha is None and settings.model != "ricker":
        message = "Productivity was measured on Ricker curves, and other curves run higher."
        warn("productivity-of-ricker", message, "alpha")
    if productivity.sd and not np.ptp(srep):
        message = "Srep has no interval, so the other intervals cover productivity alone."
        warn("capacity-certain", message, "srep_cv")
    is_given = settings.alpha or settings.alpha_sd
    if is_given and productivity.no_yield_share >= SHARE_WORTH_TELLING:
        message = (
            f"No sustainable yield in {productivity.no_yield_share:.1%} of the productivity prior, "
            "which is at or under replacement. The intervals are for the rest of it."
        )
        warn("no-sustainable-yield", message, "alpha_sd")
