"""Reference points of a curve whose parameters were published or fitted elsewhere."""

import math
from collections.abc import Mapping
from statistics import NormalDist

import numpy as np

from habitatcap.errors import InputError
from habitatcap.population.curves import CURVES
from habitatcap.population.habitat import DRAWS, habitat_reference_points, normal_draws
from habitatcap.population.reference import Dynamics, ReferencePoints, summarize
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.watershed_area import watershed_area_reference_points
from habitatcap.results import DEFAULT_SEED, Estimate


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
    """The points of a curve, from ``alpha`` and either ``beta`` or its most recruits, ``rmax``.

    ``survival`` turns juvenile recruits into adults (Decker et al. 2015, section 2.9.2), and
    ``sigma`` is the residual sd that the lognormal correction needs.
    """
    settings = settings or PopulationSettings()
    if (beta is None) == (rmax is None):
        raise InputError("Give the curve's size with either --beta or --rmax.")
    given = {"alpha": alpha, "beta": beta, "rmax": rmax, "survival": survival}
    for name, value in given.items():
        if value is not None and not 1e-15 < value < 1e15:
            raise InputError(f"--{name} is {value:g}, but it should be a number above 0.")
    scale = np.array([beta or CURVES[settings.model].peak * alpha / (rmax or 1)])
    centre = np.array([math.log(alpha * survival) + _correction(sigma, settings)])
    count = DRAWS if settings.alpha_sd else 1
    log_alpha = centre + (settings.alpha_sd or 0) * normal_draws(count, [seed, 1])
    crowding = scale * (np.exp(log_alpha - centre) if rmax else np.ones(count))
    note = "Covers the uncertainty of productivity only."
    return summarize(
        Dynamics(log_alpha, crowding), settings, note=note, best=Dynamics(centre, scale)
    )


def srep_reference_points(
    srep: Estimate | float, settings: PopulationSettings, *, seed: int = DEFAULT_SEED
) -> ReferencePoints:
    """The points that follow from Srep. Its limits, if it has any, are taken as 95% ones."""
    given = srep if isinstance(srep, Estimate) else Estimate(srep)
    if not 1e-15 < given.estimate < 1e15:
        raise InputError(f"Srep is {given.estimate:g}, but it should be a number above 0.")
    if settings.alpha is None and settings.life_history is None:
        raise InputError("Srep needs a productivity: --alpha, or for chinook --life-history.")
    if not (given.lower and given.upper):
        return habitat_reference_points(given, (), settings, seed=seed)
    scores = normal_draws(DRAWS, [seed, 4]) / NormalDist().inv_cdf(0.975)
    folds = np.where(scores < 0, given.estimate / given.lower, given.upper / given.estimate)
    return habitat_reference_points(given, given.estimate * folds**scores, settings, seed=seed)


def listed_reference_points(
    row: Mapping[str, Estimate],
    settings: PopulationSettings,
    *,
    life_history: str | None = None,
    seed: int = DEFAULT_SEED,
) -> ReferencePoints:
    """The points of one row of a table of stocks. The settings override its productivity."""
    own = {"life_history": life_history, "alpha": row["alpha"].estimate if "alpha" in row else None}
    if settings.alpha or settings.life_history:
        own = {"life_history": settings.life_history or life_history}
    settings = settings.model_copy(update=own)
    if "srep" in row:
        return srep_reference_points(row["srep"], settings, seed=seed)
    if "area" in row:
        return watershed_area_reference_points(row["area"].estimate, settings, seed=seed)
    raise InputError("The row has no value under 'srep' or 'watershed_area'. Give one.")


def _correction(sigma: float | None, settings: PopulationSettings) -> float:
    if settings.lognormal_correction != (sigma is not None):
        raise InputError("--lognormal-correction and --sigma, the residual sd, go together.")
    if sigma is not None and not 0 <= sigma <= 5:
        raise InputError(f"--sigma is {sigma:g}, but it should be between 0 and 5.")
    return (sigma or 0) ** 2 / 2
