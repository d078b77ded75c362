"""Reference points of a curve that is already known."""

import math

import numpy as np

from habitatcap.draws import DRAWS, normal_draws
from habitatcap.errors import InputError
from habitatcap.population.reference_points.points import Dynamics, ReferencePoints, summarize
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.results import DEFAULT_SEED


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
    log_alpha = centre + (settings.alpha_sd or 0) * normal_draws(count, seed, "productivity")
    crowding = scale * (np.exp(log_alpha - centre) if rmax else np.ones(count))
    covers = "Covers the uncertainty of productivity only."
    return summarize(
        Dynamics(log_alpha, crowding), settings, note=covers, best=Dynamics(centre, scale)
    )


def _correction(sigma: float | None, settings: PopulationSettings) -> float:
    if settings.lognormal_correction != (sigma is not None):
        raise InputError("`lognormal_correction` and `sigma`, the residual sd, go together.")
    if sigma is not None and not 0 <= sigma <= 5:
        raise InputError(f"`sigma` is {sigma:g}, but it should be between 0 and 5.")
    return (sigma or 0) ** 2 / 2
