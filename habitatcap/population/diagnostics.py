"""What a series can and cannot tell about its curve."""

import math

import numpy as np

from habitatcap.errors import FitError
from habitatcap.population.likelihood import Model, Parameters, maximize
from habitatcap.population.posterior import Priors
from habitatcap.results import Finding, counted

#: The least range of spawners that the Chinook Technical Committee accepts (Decker et al. 2015).
MIN_CONTRAST = 4
SHORT_SERIES = 10

#: A fall in ln(R/S) over the whole series below which capacity is only extrapolation.
_LEAST_CROWDING = 0.2
_FEWEST_RECRUITS = 0.1
_OUTLIER_SDS, _FEWEST_OTHERS = 5, 7


def has_enough_years(model: Model) -> bool:
    """Whether the broods outnumber the parameters."""
    return len(model.broods) > model.parameter_count


def require_years(model: Model) -> None:
    """Refuse a series that is too short for the model, saying where its other years went."""
    if not has_enough_years(model):
        lost = "".join(f" {finding.message}" for finding in model.broods.findings)
        raise FitError(
            f"Too few years: this model needs at least {model.parameter_count + 1} with both "
            f"spawners and recruits, and the series has {len(model.broods)}.{lost}"
        )


def check_capacity(model: Model, best: Parameters, priors: Priors) -> list[Finding]:
    """Refuse a series that shows no density dependence, unless a prior supplies it."""
    if _rejects(model, best, beta=0.0):
        return []
    if priors.bound_capacity:
        message = "The series says little about capacity, so that rests mostly on the prior."
        return [Finding("capacity-from-prior", message)]
    if -model.log_survival(best.beta).min() < _LEAST_CROWDING or not np.ptp(model.broods.spawners):
        capped = " The cap on alpha may be too low." * (
            best.log_alpha.item() >= model.max_log_alpha
        )
        raise FitError(
            f"{_no_yield(model)}"
            "Capacity is not identified: recruits per spawner do not fall as spawners rise, up to "
            f"the {model.broods.spawners.max():,.6g} observed. Add years of higher escapement, or "
            f"bring in habitat with --prior-from or --watershed-area.{capped}"
        )
    message = (
        "Capacity is poorly identified: a straight line fits the series almost as well, so the "
        "upper limits of Smsy and Srep rest on the prior. Habitat can supply a better one."
    )
    return [Finding("capacity-uncertain", message, setting="--prior-from")]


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


def cautions(model: Model, best: Parameters, priors: Priors) -> list[Finding]:
    """The other weaknesses of a fit that a user should know."""
    broods, findings = model.broods, []
    if len(broods) < SHORT_SERIES:
        message = f"The fit rests on only {counted(len(broods), 'brood year')}."
        findings.append(Finding("series-short", message))
    if (contrast := broods.spawners.max() / broods.spawners.min()) < MIN_CONTRAST:
        message = (
            f"Spawners vary only {contrast:.1f}-fold; a fit needs {MIN_CONTRAST}-fold or more."
        )
        findings.append(Finding("contrast-low", message))
    if best.log_alpha.item() >= model.max_log_alpha - 1e-6:
        message = "The best-fitting productivity is at its cap, so the cap shapes the result."
        findings.append(Finding("productivity-capped", message, setting="--max-alpha"))
    elif _productivity_is_open(model, best, priors):
        message = (
            "Productivity is not identified: level recruitment fits the series almost as well, so "
            "alpha, Smsy, Sgen and Umsy rest on the prior. Give a cap, or a prior of your own."
        )
        findings.append(Finding("productivity-uncertain", message, setting="--max-alpha"))
    if model.log_ratio.max() < math.log(_FEWEST_RECRUITS):
        message = "Recruits are a small fraction of spawners in every year. Check their units."
        findings.append(Finding("units-differ", message))
    return findings + _outliers(model, best) + _autocorrelation(model, best)


def _outliers(model: Model, best: Parameters) -> list[Finding]:
    """The brood that lies furthest from the curve, if it is far outside the others' scatter."""
    residuals = model.residuals(best)[:, 0]
    worst = int(np.abs(residuals).argmax())
    others = np.delete(residuals, worst)
    miss = residuals[worst] - others.mean()
    if len(others) < _FEWEST_OTHERS or abs(miss) < max(_OUTLIER_SDS * others.std(), math.log(5)):
        return []
    message = (
        f"The brood of {model.broods.years[worst]} has {math.exp(abs(miss)):,.0f} times "
        f"{'more' if miss > 0 else 'fewer'} recruits than the other years suggest, and sways the "
        "fit. Check its spawners and recruits."
    )
    return [Finding("year-outlying", message, setting="--exclude-year")]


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


def _autocorrelation(model: Model, best: Parameters) -> list[Finding]:
    residuals = model.residuals(best)[:, 0]
    adjacent = np.diff(model.broods.years) == 1
    if model.ar1 or adjacent.sum() < SHORT_SERIES or best.sigma.item() < 0.01:
        return []
    correlation = np.mean((residuals[1:] * residuals[:-1])[adjacent]) / np.mean(residuals**2)
    message = (
        f"Residuals of successive years are correlated ({correlation:.2f}), so the intervals are "
        "too narrow unless the fit allows for it."
    )
    is_clear = correlation > 2 / math.sqrt(adjacent.sum())
    return [Finding("residuals-correlated", message, setting="--ar1")] if is_clear else []
