"""Reference points without a spawner-recruit series: from capacity, or from a known curve.

Parken et al. (2002, section 4) propose this step: productivity varies little within a species, so
other stocks can supply it.
"""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from habitatcap.arrays import FloatArray
from habitatcap.capacity.level import Level
from habitatcap.capacity.populations import fitted_populations
from habitatcap.capacity.spread import Randomness
from habitatcap.errors import FitError, InputError
from habitatcap.population.curves import CURVES
from habitatcap.population.priors import Prior
from habitatcap.population.reference import (
    Dynamics,
    ReferencePoints,
    interval,
    partial_points,
    point_draws,
    summarize,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import (
    DEFAULT_SEED,
    Z95,
    Estimate,
    note,
    warn,
    with_findings,
)

DRAWS = 10_000

#: Mean and sd of ln alpha among the 25 chinook stocks of Parken, McNicol and Irvine (2006).
CHINOOK_PRODUCTIVITY = {"stream": (1.608, 0.456), "ocean": (1.978, 0.341)}

_SHARE_WORTH_TELLING = 0.005
NO_PRODUCTIVITY = "Productivity is unknown for this species."


@dataclass(frozen=True)
class Productivity:
    """A normal distribution of ln alpha, in adults per spawner."""

    mean: float
    sd: float
    source: str

    @property
    def no_yield_share(self) -> float:
        """How much of the distribution is at or under replacement."""
        return NormalDist(self.mean, self.sd).cdf(0) if self.sd else float(self.mean <= 0)

    @property
    def typical(self) -> float:
        """The median ln alpha of a stock that replaces itself."""
        if self.no_yield_share < _SHARE_WORTH_TELLING:
            return self.mean
        return NormalDist(self.mean, self.sd).inv_cdf((1 + self.no_yield_share) / 2)

    @property
    def prior(self) -> Prior | None:
        """The same as a prior for a fit, unless it is one value with no spread."""
        return Prior("lognormal", math.exp(self.mean), self.sd) if self.sd else None

    def draws_above_replacement(self, count: int, seed: int) -> FloatArray:
        """Draws of ln alpha for a stock that has an Srep, and so must replace itself."""
        return self.mean + self.sd * normal_draws(count, [seed, 1], above=self.no_yield_share)

    def __str__(self) -> str:
        spread = f", log sd {self.sd:g}" if self.sd else ""
        return f"alpha {math.exp(self.mean):.3g}{spread} ({self.source})"


def normal_draws(count: int, seed: list[int], *, above: float = 0) -> FloatArray:
    """Evenly spaced normal quantiles from the probability ``above`` up, in a seeded order."""
    quantiles = ndtri(above + (1 - above) * (np.arange(count) + 0.5) / count)
    return np.random.default_rng(seed).permutation(quantiles)


def productivity_of(
    settings: PopulationSettings, species: str, level: Level | None = None
) -> Productivity | None:
    """The productivity in the settings, else that of the species' real populations, else None.

    Chinook with no ``level`` take that of the stocks behind the published models.
    """
    if settings.alpha is not None:
        if settings.alpha <= 1:
            raise FitError(
                f"No sustainable yield: an alpha of {settings.alpha:g} is at or under replacement, "
                "so the stock has no Srep or Smsy. `alpha` is recruits per spawner, not its log."
            )
        return Productivity(math.log(settings.alpha), settings.alpha_sd or 0, "as given")
    if (fitted := fitted_populations(species)) is None:
        return None
    history = settings.life_history or (level.life_history if level else None)
    if level is None and fitted.has_life_histories:
        mean, sd = CHINOOK_PRODUCTIVITY[published_history(history)]
        source = f"{published_history(history)}-type chinook of Parken et al. 2006"
    else:
        known = fitted.productivity.get(history or "", fitted.productivity["all"])
        known = level.productivity if level and history == level.life_history else known
        mean, sd = known.log_mean, known.log_sd
        kind = f"{history}-type " if history in fitted.productivity else ""
        source = f"{known.rivers} {kind}{fitted.species} populations"
    return Productivity(mean, sd if settings.alpha_sd is None else settings.alpha_sd, source)


def published_history(life_history: str | None) -> str:
    """The life history as Parken et al. (2006) have it: stream-type unless it is ocean-type."""
    return "ocean" if life_history == "ocean" else "stream"


@with_findings
def level_reference_points(
    level: Level, settings: PopulationSettings, *, species: str, seed: int
) -> ReferencePoints:
    """Reference points from a level's own Srep, and the productivity of real populations."""
    if not level.srep.median:
        return _none_from_habitat("zero", settings)
    productivity = productivity_of(settings, species, level)
    assert productivity
    srep = _widened(level.srep.draws(Randomness(seed, DRAWS)), settings, seed)
    _report_cautions(srep, productivity, settings)
    covers = f"{level.covers} It also covers how Srep and productivity differ between rivers."
    return _from_srep(level.srep.median, srep, productivity, settings, covers, seed)


@with_findings
def habitat_reference_points(
    capacity: Estimate | float | None,
    draws: ArrayLike = (),
    settings: PopulationSettings | None = None,
    *,
    species: str = "chinook",
    seed: int = DEFAULT_SEED,
) -> ReferencePoints:
    """Reference points from spawner capacity, taken as Srep.

    Parameters
    ----------
    capacity, draws
        The capacity in spawners, and draws of it. With no draws, its own interval is used.
    settings
        The curve, and its productivity as ``alpha`` or a chinook ``life_history``.
    species
        Sets productivity, unless ``alpha`` does. One that was never fitted has only an Srep.
    seed
        Seed of the draws of productivity.

    Returns
    -------
    ReferencePoints
        With intervals that cover capacity and productivity.
    """
    settings = settings or PopulationSettings()
    value = capacity.estimate if isinstance(capacity, Estimate) else capacity
    if value is None or not 0 < value < math.inf:
        return _none_from_habitat("zero" if value == 0 else "unknown", settings)
    given = _checked(draws)
    if not given.size and isinstance(capacity, Estimate):
        given = _spanning(capacity, seed)
    srep = _widened(given if given.size else np.full(DRAWS, value), settings, seed)
    covers = "capacity" if np.ptp(srep) else ""
    srep_estimate = interval(srep, "Covers the uncertainty of capacity.", np.array(value))
    if (productivity := productivity_of(settings, species)) is None:
        points = partial_points(settings, NO_PRODUCTIVITY, srep=srep_estimate)
        message = f"Only Srep is given. {NO_PRODUCTIVITY} Give it with `alpha` and `alpha_sd`."
        warn("productivity-unknown", message)
        return replace(points, draws={"srep": srep})
    _report_cautions(srep, productivity, settings)
    if species.casefold() == "chinook" and not (settings.alpha or settings.life_history):
        message = "Productivity is that of stream-type chinook, since no life history was given."
        note("life-history-assumed", message, "life_history")
    covers = " and ".join(filter(None, [covers, "productivity" if productivity.sd else ""]))
    covers = f"Covers the uncertainty of {covers}; not whether capacity equals Srep."
    points = _from_srep(value, srep, productivity, settings, covers, seed)
    return replace(points, estimates={**points.estimates, "srep": srep_estimate})


def _none_from_habitat(state: str, settings: PopulationSettings) -> ReferencePoints:
    reason = f"Habitat gives no reference points, since its {settings.srep_total} is {state}."
    warn("no-capacity", reason)
    return partial_points(settings, reason)


def _from_srep(
    srep: float,
    draws: FloatArray,
    productivity: Productivity,
    settings: PopulationSettings,
    covers: str,
    seed: int,
) -> ReferencePoints:
    points = summarize(
        _dynamics(draws, productivity.draws_above_replacement(len(draws), seed), settings),
        settings,
        note=covers,
        best=_dynamics(np.array([srep]), np.array([productivity.typical]), settings),
    )
    return replace(
        points,
        no_yield_share=productivity.no_yield_share,
        productivity=str(productivity),
        productivity_prior=productivity.prior,
    )


def _spanning(given: Estimate, seed: int) -> FloatArray:
    """Draws whose 95% limits are an estimate's; none if it has no interval."""
    if given.lower is None or not given.upper:
        return np.empty(0)
    scores = normal_draws(DRAWS, [seed, 4]) / Z95
    lower = max(given.lower, 1e-6 * given.estimate)
    folds = np.where(scores < 0, given.estimate / lower, given.upper / given.estimate)
    return np.asarray(given.estimate * folds**scores)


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
        srep, log_alpha if len(srep) > 1 else np.array([productivity.typical]), settings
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
    if is_given and productivity.no_yield_share >= _SHARE_WORTH_TELLING:
        message = (
            f"No sustainable yield in {productivity.no_yield_share:.1%} of the productivity prior, "
            "which is at or under replacement. The intervals are for the rest of it."
        )
        warn("no-sustainable-yield", message, "alpha_sd")


def curve_reference_points(
    alpha: float,
    settings: PopulationSettings | None = None,
    *,
    beta: float | None = None,
    rmax: float | None = None,
    survival: float = 1.0,
    sigma: float | None = None,
    seed: int = DEFAULT_SEED,
) -> ReferencePoints:
    """Reference points of a curve that was published or fitted elsewhere.

    Parameters
    ----------
    alpha
        Recruits per spawner at low abundance.
    settings
        The curve and the conventions. ``alpha_sd`` gives the points intervals.
    beta, rmax
        The curve's size: either its density dependence per spawner, or its most recruits.
    survival
        The share of juvenile recruits that return as adults (Decker et al. 2015, section 2.9.2).
    sigma
        The residual sd, which the lognormal correction needs.
    seed
        Seed of the draws of productivity.

    Returns
    -------
    ReferencePoints
    """
    settings = settings or PopulationSettings()
    if (beta is None) == (rmax is None):
        raise InputError("Give the curve's size with either `beta` or `rmax`.")
    given = {"alpha": alpha, "beta": beta, "rmax": rmax, "survival": survival}
    for name, value in given.items():
        if value is not None and not 1e-15 < value < 1e15:
            raise InputError(f"`{name}` is {value:g}, but it should be a number above 0.")
    scale = np.array([beta or CURVES[settings.model].peak * alpha / (rmax or 1)])
    centre = np.array([math.log(alpha * survival) + _correction(sigma, settings)])
    count = DRAWS if settings.alpha_sd else 1
    log_alpha = centre + (settings.alpha_sd or 0) * normal_draws(count, [seed, 1])
    crowding = scale * (np.exp(log_alpha - centre) if rmax else np.ones(count))
    covers = "Covers the uncertainty of productivity only."
    return summarize(
        Dynamics(log_alpha, crowding), settings, note=covers, best=Dynamics(centre, scale)
    )


def srep_reference_points(
    srep: Estimate | float, settings: PopulationSettings, *, seed: int = DEFAULT_SEED
) -> ReferencePoints:
    """The points that follow from Srep. Its limits, if it has any, are taken as 95% ones."""
    given = srep if isinstance(srep, Estimate) else Estimate(srep)
    if not 1e-15 < given.estimate < 1e15:
        raise InputError(f"Srep is {given.estimate:g}, but it should be a number above 0.")
    if settings.alpha is None and settings.life_history is None:
        raise InputError("Srep needs a productivity: `alpha`, or for chinook `life_history`.")
    return habitat_reference_points(given, (), settings, seed=seed)


def _correction(sigma: float | None, settings: PopulationSettings) -> float:
    if settings.lognormal_correction != (sigma is not None):
        raise InputError("`lognormal_correction` and `sigma`, the residual sd, go together.")
    if sigma is not None and not 0 <= sigma <= 5:
        raise InputError(f"`sigma` is {sigma:g}, but it should be between 0 and 5.")
    return (sigma or 0) ** 2 / 2
