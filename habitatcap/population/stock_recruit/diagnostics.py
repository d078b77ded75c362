"""What a series can and cannot tell about its curve, and which of several models it favours."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, UnidentifiedCapacityError
from habitatcap.population.stock_recruit.likelihood import Model, Parameters, maximize
from habitatcap.population.stock_recruit.posterior import Priors
from habitatcap.results import (
    counted,
    warn,
)

#: The least range of spawners that the Chinook Technical Committee accepts (Decker et al. 2015).
MIN_CONTRAST = 4
SHORT_SERIES = 10

#: A fall in ln(R/S) over the whole series below which capacity is only extrapolation.
_LEAST_CROWDING = 0.2
_LEAST_BETA_SDS = 2
_FEWEST_RECRUITS = 0.1
_OUTLIER_SDS, _FEWEST_OTHERS = 5, 7


def require_years(model: Model, fewest: int = 0) -> None:
    """Refuse a series that is too short for the model, saying where its other years went."""
    if len(model.broods) < (fewest := max(fewest, model.parameter_count + 1)):
        lost = "".join(f" {finding.message}" for finding in model.broods.findings)
        raise FitError(
            f"Too few years: this model needs at least {fewest} with both "
            f"spawners and recruits, and the series has {len(model.broods)}.{lost}"
        )


def check_capacity(model: Model, best: Parameters, priors: Priors) -> None:
    """Refuse a series that shows no density dependence, unless a prior supplies it."""
    if not _rejects(model, best, beta=0.0):
        _report_weak_capacity(model, best, priors)


def check_drawn_capacity(model: Model, draws: Parameters, priors: Priors) -> None:
    """The same for a fit that has only a posterior, where beta should be 2 sd or more from zero."""
    if draws.beta.mean() < _LEAST_BETA_SDS * draws.beta.std():
        _report_weak_capacity(
            model, draws.at(int(draws.beta.argsort()[len(draws.beta) // 2])), priors
        )


def _report_weak_capacity(model: Model, best: Parameters, priors: Priors) -> None:
    if priors.bound_capacity:
        message = "The series says little about capacity, so that rests mostly on the prior."
        warn("capacity-from-prior", message)
        return
    if -model.log_survival(best.beta).min() < _LEAST_CROWDING or not np.ptp(model.broods.spawners):
        is_capped = best.log_alpha.item() >= model.max_log_alpha
        capped = " The cap on alpha may be too low." if is_capped else ""
        raise UnidentifiedCapacityError(
            f"{_no_yield(model)}"
            "Capacity is not identified: recruits per spawner do not fall as spawners rise, up to "
            f"the {model.broods.spawners.max():,.6g} observed.",
            "Add years of higher escapement, or bring in habitat with `prior_from` or "
            f"`watershed_area`.{capped}",
        )
    message = (
        "Capacity is poorly identified: a straight line fits the series almost as well, so the "
        "upper limits of Smsy and Srep rest on the prior. Habitat can supply a better one."
    )
    warn("capacity-uncertain", message, "prior_from")


def _no_yield(model: Model) -> str:
    """What a series with no density dependence still says, if it does not replace itself."""
    from scipy.special import stdtr

    count, mean = len(model.broods), float(model.log_ratio.mean())
    if mean > 0:
        return ""
    error = float(model.log_ratio.std(ddof=1)) / math.sqrt(count)
    share = stdtr(count - 1, -mean / error) if error else 1.0
    return (
        f"No sustainable yield: productivity is {math.exp(mean):.3g} recruits per spawner, at or "
        f"under replacement with a probability of {share:.1%}. "
    )


def report_cautions(model: Model, best: Parameters, priors: Priors) -> None:
    """Report the other weaknesses of a fit that a user should know."""
    broods = model.broods
    if len(broods) < SHORT_SERIES:
        message = f"The fit rests on only {counted(len(broods), 'brood year')}."
        warn("series-short", message)
    if (contrast := broods.spawners.max() / broods.spawners.min()) < MIN_CONTRAST:
        message = (
            f"Spawners vary only {contrast:.1f}-fold; a fit needs {MIN_CONTRAST}-fold or more."
        )
        warn("contrast-low", message)
    if best.log_alpha.item() >= model.max_log_alpha - 1e-6:
        message = "The best-fitting productivity is at its cap, so the cap shapes the result."
        warn("productivity-capped", message, "max_alpha")
    elif _productivity_is_open(model, best, priors):
        message = (
            "Productivity is not identified: level recruitment fits the series almost as well, so "
            "alpha, Smsy, Sgen and Umsy rest on the prior. Give a cap, or a prior of your own."
        )
        warn("productivity-uncertain", message, "max_alpha")
    if model.log_ratio.max() < math.log(_FEWEST_RECRUITS):
        message = "Recruits are a small fraction of spawners in every year. Check their units."
        warn("units-differ", message)
    _check_outliers(model, best)
    if not priors.walk:
        _check_autocorrelation(model, best)


def _check_outliers(model: Model, best: Parameters) -> None:
    """Name the brood furthest from the curve, if it is far outside the others' scatter."""
    residuals = model.residuals(best)[:, 0]
    worst = int(np.abs(residuals).argmax())
    others = np.delete(residuals, worst)
    miss = residuals[worst] - others.mean()
    if len(others) < _FEWEST_OTHERS or abs(miss) < max(_OUTLIER_SDS * others.std(), math.log(5)):
        return
    message = (
        f"The brood of {model.broods.years[worst]} has {math.exp(abs(miss)):,.0f} times "
        f"{'more' if miss > 0 else 'fewer'} recruits than the other years suggest, and sways the "
        "fit. Check its spawners and recruits."
    )
    warn("year-outlying", message, "exclude_year")


def _productivity_is_open(model: Model, best: Parameters, priors: Priors) -> bool:
    if priors.alpha or priors.productivity or model.max_log_alpha < math.inf:
        return False
    return model.curve.levels_off and not _rejects(model, best, beta=model.beta_grid()[-1])


def _rejects(model: Model, best: Parameters, *, beta: float) -> bool:
    """Whether the series rules out ``beta`` at 5%, by the likelihood-ratio form of a t test."""
    from scipy.special import stdtrit

    count = len(model.broods)
    freedom = count - model.parameter_count + 1
    gain = model.log_likelihood(best) - model.log_likelihood(maximize(model, beta=beta))
    return bool(2 * gain.item() > count * math.log1p(stdtrit(freedom, 0.975) ** 2 / freedom))


def _check_autocorrelation(model: Model, best: Parameters) -> None:
    residuals = model.residuals(best)[:, 0]
    adjacent = np.diff(model.broods.years) == 1
    if model.ar1 or adjacent.sum() < SHORT_SERIES or best.sigma.item() < 0.01:
        return
    correlation = np.mean((residuals[1:] * residuals[:-1])[adjacent]) / np.mean(residuals**2)
    message = (
        f"Residuals of successive years are correlated ({correlation:.2f}), so the intervals are "
        "too narrow unless the fit allows for it."
    )
    if correlation > 2 / math.sqrt(adjacent.sum()):
        warn("residuals-correlated", message, "ar1")


@dataclass(frozen=True)
class Rank:
    """One model's support by AICc (Schick et al. 2016, section 2.7).

    Effects are on log recruits, for one sd of the covariate. ``r2`` is between log predicted and
    log observed recruits. ``r2_spawner`` is the share of the spawner-only model's residual variance
    that the covariates explain.
    """

    model: str
    covariates: tuple[str, ...]
    parameters: int
    log_likelihood: float
    aicc: float
    delta_aicc: float
    weight: float
    r2: float
    r2_spawner: float
    effects: dict[str, float]

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return asdict(self)

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        fields = nan_for_null(saved)
        return cls(covariates=tuple(fields.pop("covariates")), **fields)


def nan_for_null(saved: Mapping[str, Any]) -> dict[str, Any]:
    """Saved numbers, with NaN where JSON has null."""
    return {name: math.nan if value is None else value for name, value in saved.items()}


def aicc(model: Model, best: Parameters) -> float:
    """AIC with the small-sample penalty, counting sigma; NaN if the years are too few for it."""
    count, spare = model.parameter_count, len(model.broods) - model.parameter_count - 1
    if spare <= 0:
        return math.nan
    return float(
        2 * count - 2 * model.log_likelihood(best).item() + 2 * count * (count + 1) / spare
    )


def rank_models(fits: Sequence[tuple[Model, Parameters]]) -> list[Rank]:
    """The models from best supported to least. Each curve must be there without covariates too."""
    scores = np.array([aicc(*fit) for fit in fits])
    deltas = scores - np.fmin.reduce(scores)
    weights = np.exp(-deltas / 2) / (np.nansum(np.exp(-deltas / 2)) or math.nan)
    plain = {model.curve: model.residuals(best) for model, best in fits if not model.covariates}
    ranks = []
    for position in np.argsort(scores, kind="stable"):
        model, best = fits[position]
        observed = np.log(model.broods.recruits)[:, None]
        rank = Rank(
            model=model.curve.name,
            covariates=model.covariates,
            parameters=model.parameter_count,
            log_likelihood=model.log_likelihood(best).item(),
            aicc=scores[position].item(),
            delta_aicc=deltas[position].item(),
            weight=weights[position].item(),
            r2=_explained(observed, observed - model.residuals(best)),
            r2_spawner=_explained(plain[model.curve], model.design),
            effects=dict(zip(model.covariates, best.effects[:, 0].tolist(), strict=True)),
        )
        ranks.append(rank)
    return ranks


def _explained(response: FloatArray, predictors: FloatArray) -> float:
    """The r2 of a linear regression."""
    offsets, centred = response - response.mean(), predictors - predictors.mean(axis=0)
    if not (predictors.size and offsets.any()):
        return math.nan
    fitted = centred.round(12) @ np.linalg.lstsq(centred.round(12), offsets)[0]
    return float(np.sum(fitted**2) / np.sum(offsets**2))
