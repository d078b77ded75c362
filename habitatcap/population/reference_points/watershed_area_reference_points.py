"""The watershed-area model for chinook (Parken, McNicol and Irvine 2006).

The coefficients are least-squares refits of that paper's 25 stocks, as DFO lists them in
Pacific-salmon-assess/iwam-package.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.draws import DRAWS, random_stream
from habitatcap.errors import InputError
from habitatcap.population.reference_points.points import (
    Dynamics,
    ReferencePoints,
    interval,
    summarize,
)
from habitatcap.population.reference_points.points_from_srep import points_from_given_srep
from habitatcap.population.reference_points.productivity import (
    CHINOOK_PRODUCTIVITY,
    Productivity,
    published_history,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.results import (
    DEFAULT_SEED,
    warn,
    with_findings,
)

MAX_AREA_KM2 = 1_000_000
_NOTE = "Prediction interval for a new watershed, from the scatter of the fitted stocks."


class Regression(NamedTuple):
    """ln spawners on ln accessible km2, and the residual variance."""

    intercept: float
    slope: float
    variance: float


@dataclass(frozen=True)
class AreaModel:
    """The two regressions of one life history, and the spread of the areas that they rest on."""

    smsy: Regression
    srep: Regression
    stocks: int
    mean_log_area: float
    log_area_squares: float
    range_km2: tuple[float, float]

    def predict(
        self, line: Regression, area_km2: float, errors: FloatArray
    ) -> tuple[float, FloatArray]:
        """Mean spawners, and draws for a new watershed from standard Student ``errors``."""
        log_area = math.log(area_km2)
        leverage = 1 / self.stocks + (log_area - self.mean_log_area) ** 2 / self.log_area_squares
        centre = line.intercept + line.slope * log_area
        draws = np.exp(centre + math.sqrt(line.variance * (1 + leverage)) * errors)
        return math.exp(centre + line.variance / 2), draws


AREA_MODELS = {
    "stream": AreaModel(
        smsy=Regression(2.9191, 0.6920, 0.2930),
        srep=Regression(3.8954, 0.6924, 0.2399),
        stocks=13,
        mean_log_area=7.4435,
        log_area_squares=59.240,
        range_km2=(93, 114_434),
    ),
    "ocean": AreaModel(
        smsy=Regression(2.1958, 0.9140, 0.1463),
        srep=Regression(3.5175, 0.8779, 0.1326),
        stocks=12,
        mean_log_area=7.2223,
        log_area_squares=11.790,
        range_km2=(176, 7_611),
    ),
}


@with_findings
def watershed_area_reference_points(
    area_km2: float, settings: PopulationSettings | None = None, *, seed: int = DEFAULT_SEED
) -> ReferencePoints:
    """Chinook reference points from the watershed area that the fish can reach.

    Smsy and Srep each have a regression, and their ratio gives the productivity behind the other
    points. If the settings change that curve, as ``alpha`` does, only Srep comes from the area.

    Parameters
    ----------
    area_km2
        The watershed's area, less what lies above barriers.
    settings
        Gives the ``life_history``, by default stream-type, and the conventions.
    seed
        Seed of the draws.

    Returns
    -------
    ReferencePoints
        With prediction intervals for a new watershed.
    """
    settings = settings or PopulationSettings()
    if not 0.1 <= area_km2 <= MAX_AREA_KM2:
        raise InputError(
            f"A watershed area of {area_km2:g} km2 is not between 0.1 and {MAX_AREA_KM2:,}. "
            "Give the area in square kilometres."
        )
    history = published_history(settings.life_history)
    model = AREA_MODELS[history]
    errors = _student_draws(model.stocks - 2, seed)
    srep, srep_draws = model.predict(model.srep, area_km2, errors)
    if settings.alpha or settings.srep_cv or settings.hilborn or settings.model != "ricker":
        points = points_from_given_srep(srep, settings, seed, draws=srep_draws)
    else:
        smsy, smsy_draws = model.predict(model.smsy, area_km2, errors)
        points = _points_between(smsy, smsy_draws, srep, settings, seed)
        estimates = {**points.estimates, "srep": interval(srep_draws, _NOTE, np.array(srep))}
        points = replace(points, estimates=estimates, draws={**points.draws, "srep": srep_draws})
    _report_cautions(area_km2, history, settings)
    return points


def _student_draws(freedom: int, seed: int) -> FloatArray:
    from scipy.special import stdtrit

    chances = np.linspace(0, 1, DRAWS + 1).clip(0.25 / DRAWS, 1 - 0.25 / DRAWS)
    return np.asarray(
        random_stream(seed, "regression error").permutation(stdtrit(freedom, chances))
    )


def _points_between(
    smsy: float, smsy_draws: FloatArray, srep: float, settings: PopulationSettings, seed: int
) -> ReferencePoints:
    """The points of the Ricker curve through ``smsy`` and ``srep``."""
    ricker, grid = CURVES["ricker"], np.linspace(8, 0.001, 8000)
    implied = np.interp([smsy / srep], ricker.smsy(grid) / grid, grid)
    _, spread = CHINOOK_PRODUCTIVITY[published_history(settings.life_history)]
    spread = spread if settings.alpha_sd is None else settings.alpha_sd
    productivity = Productivity(implied.item(), spread, "implied by Smsy and Srep")
    log_alpha = productivity.draws_above_replacement(len(smsy_draws), seed)
    dynamics = Dynamics(log_alpha, ricker.smsy(log_alpha) / smsy_draws)
    best = Dynamics(implied, ricker.smsy(implied) / smsy)
    points = summarize(dynamics, settings, note=_NOTE, best=best)
    return replace(points, productivity=str(productivity))


def _report_cautions(area_km2: float, history: str, settings: PopulationSettings) -> None:
    message = (
        "The watershed-area model runs high. On 26 stocks outside the 25 behind it, its Srep was "
        "3.8 times the fitted one on average, and its 95% interval held 46% of them. For an "
        "estimate fitted to more rivers, use abundance."
    )
    warn("watershed-area-high", message)
    if settings.life_history is None:
        message = (
            "The watershed-area model is for stream-type chinook, as no life history was given."
        )
        warn("life-history-assumed", message, "life_history")
    smallest, largest = AREA_MODELS[history].range_km2
    if not smallest <= area_km2 <= largest:
        message = (
            f"{area_km2:,.0f} km2 is outside the {smallest:,} to {largest:,} km2 of the "
            f"{history}-type stocks behind the watershed-area model, so this is an extrapolation."
        )
        warn("area-extrapolated", message)
