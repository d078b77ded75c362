"""Reference points without a spawner-recruit series: capacity as Srep, and a productivity prior.

This is the step that Parken et al. (2002, section 4) propose: productivity varies little within a
species, so other stocks can supply it.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, InputError
from habitatcap.population.curves import CURVES
from habitatcap.population.reference import (
    Dynamics,
    ReferencePoints,
    interval,
    partial_points,
    point_draws,
    summarize,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import DEFAULT_SEED, Estimate, Finding

DRAWS = 10_000

#: Mean and sd of ln alpha among the 25 chinook stocks of Parken, McNicol and Irvine (2006).
CHINOOK_PRODUCTIVITY = {"stream": (1.608, 0.456), "ocean": (1.978, 0.341)}

NO_PRODUCTIVITY = "Productivity is unknown for this species. Give it with --alpha and --alpha-sd."


@dataclass(frozen=True)
class Productivity:
    """A normal distribution of ln alpha, in adults per spawner."""

    mean: float
    sd: float
    source: str
    findings: tuple[Finding, ...] = ()

    @property
    def no_yield_share(self) -> float:
        """How much of the distribution is at or under replacement."""
        return NormalDist(self.mean, self.sd).cdf(0) if self.sd else float(self.mean <= 0)

    def draws_above_replacement(self, count: int, seed: int) -> FloatArray:
        """Draws of ln alpha for a stock that has an Srep, and so must replace itself."""
        return self.mean + self.sd * normal_draws(count, [seed, 1], above=self.no_yield_share)

    def __str__(self) -> str:
        spread = f", log sd {self.sd:g}" if self.sd else ""
        return f"alpha {math.exp(self.mean):.3g}{spread} ({self.source})"


def normal_draws(count: int, seed: list[int], *, above: float = 0) -> FloatArray:
    """Evenly spaced normal quantiles from the probability ``above`` up, in a seeded order."""
    chances = above + (1 - above) * (np.arange(count) + 0.5) / count
    quantiles = np.fromiter(map(NormalDist().inv_cdf, chances.tolist()), float, count)
    return np.random.default_rng(seed).permutation(quantiles)


def productivity_of(settings: PopulationSettings, species: str) -> Productivity | None:
    """The productivity in the settings, else that of chinook of the life history, else None."""
    if settings.alpha is not None:
        if settings.alpha <= 1:
            raise FitError(
                f"No sustainable yield: an alpha of {settings.alpha:g} is at or under replacement, "
                "so the stock has no Srep or Smsy. --alpha is recruits per spawner, not its log."
            )
        return Productivity(math.log(settings.alpha), settings.alpha_sd or 0, "as given")
    if species.casefold() != "chinook":
        return None
    history = settings.life_history or "stream"
    mean, sd = CHINOOK_PRODUCTIVITY[history]
    message = "Productivity is that of stream-type chinook, since no life history was given."
    guessed = Finding("life-history-assumed", message, "note", "--life-history")
    findings = [] if settings.life_history else [guessed]
    if settings.model != "ricker":
        message = "Chinook productivity was measured on Ricker curves, and other curves run higher."
        findings.append(Finding("productivity-of-ricker", message, setting="--alpha"))
    return Productivity(
        mean,
        sd if settings.alpha_sd is None else settings.alpha_sd,
        f"{history}-type chinook of Parken et al. 2006",
        tuple(findings),
    )


def habitat_reference_points(
    capacity: Estimate | float | None,
    draws: ArrayLike = (),
    settings: PopulationSettings | None = None,
    *,
    species: str = "chinook",
    seed: int = DEFAULT_SEED,
) -> ReferencePoints:
    """Reference points from spawner capacity, taken as Srep, and ``draws`` of it if it has any."""
    settings = settings or PopulationSettings()
    value = capacity.estimate if isinstance(capacity, Estimate) else capacity
    if value is None or not 0 < value < math.inf:
        state = "zero" if value == 0 else "unknown"
        reason = f"Habitat gives no reference points, since its {settings.srep_from} is {state}."
        return partial_points(settings, reason).with_findings(Finding("no-capacity", reason))
    given = _checked(draws)
    srep = _widened(given if given.size else np.full(DRAWS, value), settings, seed)
    covers = "capacity" if np.ptp(srep) else ""
    srep_estimate = interval(srep, "Covers the uncertainty of capacity.", np.array(value))
    if (productivity := productivity_of(settings, species)) is None:
        points = partial_points(settings, NO_PRODUCTIVITY, srep=srep_estimate)
        finding = Finding("productivity-unknown", f"Only Srep is given. {NO_PRODUCTIVITY}")
        return replace(points, draws={"srep": srep}).with_findings(finding)
    covers = " and ".join(filter(None, [covers, "productivity" if productivity.sd else ""]))
    points = summarize(
        _dynamics(srep, productivity.draws_above_replacement(len(srep), seed), settings),
        settings,
        note=f"Covers the uncertainty of {covers}; not whether capacity equals Srep.",
        best=_dynamics(np.array([value]), np.array([productivity.mean]), settings),
    )
    estimates = {**points.estimates, "srep": srep_estimate}
    share, assumed = productivity.no_yield_share, str(productivity)
    points = replace(points, estimates=estimates, no_yield_share=share, productivity=assumed)
    return points.with_findings(*productivity.findings, *_cautions(srep, productivity))


def reference_point_draws(
    capacity_draws: ArrayLike,
    settings: PopulationSettings | None = None,
    *,
    species: str = "chinook",
    seed: int = DEFAULT_SEED,
) -> dict[str, FloatArray]:
    """Habitat-based points for each draw of capacity; only ``srep`` if productivity is unknown.

    Draw ``i`` has the same productivity in every call with as many draws and the same seed, so the
    differences between two scenarios are paired. A single draw takes the median productivity.
    """
    settings = settings or PopulationSettings()
    srep = _widened(_checked(capacity_draws), settings, seed)
    if (productivity := productivity_of(settings, species)) is None:
        return {"srep": srep}
    log_alpha = productivity.draws_above_replacement(len(srep), seed)
    dynamics = _dynamics(
        srep, log_alpha if len(srep) > 1 else np.array([productivity.mean]), settings
    )
    return point_draws(CURVES[settings.model], dynamics, hilborn=settings.hilborn)


def _checked(draws: ArrayLike) -> FloatArray:
    values = np.asarray(draws, dtype=float).ravel()
    if not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("Draws of capacity must be finite numbers of spawners, from zero up.")
    return values


def _widened(srep: FloatArray, settings: PopulationSettings, seed: int) -> FloatArray:
    spread = math.sqrt(math.log1p((settings.srep_cv or 0) ** 2))
    return srep * np.exp(spread * normal_draws(len(srep), [seed, 2])) if spread else srep


def _dynamics(srep: FloatArray, log_alpha: FloatArray, settings: PopulationSettings) -> Dynamics:
    with np.errstate(divide="ignore"):  # No habitat is infinite crowding, and every point is zero.
        beta = CURVES[settings.model].srep(log_alpha) / srep
    return Dynamics(log_alpha, np.minimum(beta, 1e200))


def _cautions(srep: FloatArray, productivity: Productivity) -> list[Finding]:
    findings = []
    if productivity.sd and not np.ptp(srep):
        message = "Srep has no interval, so the other intervals cover productivity alone."
        findings.append(Finding("capacity-certain", message, setting="--srep-cv"))
    if productivity.no_yield_share >= 0.005:
        message = (
            f"No sustainable yield in {productivity.no_yield_share:.1%} of the productivity prior, "
            "which is at or under replacement. The intervals are for the rest of it."
        )
        findings.append(Finding("no-sustainable-yield", message, setting="--alpha-sd"))
    return findings
