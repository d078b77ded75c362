"""Fitting a stock-recruit curve, by maximum likelihood and as a posterior."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from habitatcap.errors import FitError, InputError, listing
from habitatcap.population import diagnostics
from habitatcap.population.broods import Broods
from habitatcap.population.curves import CURVES
from habitatcap.population.fitted import Fit, adult_log_alpha, counts_juveniles
from habitatcap.population.likelihood import Model, Parameters, maximize
from habitatcap.population.posterior import Priors, draw_posterior
from habitatcap.population.priors import Prior
from habitatcap.population.ranking import aicc
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import DEFAULT_SEED, Finding

_FEW_DRAWS = 2000


def fit_stock_recruit(
    broods: Broods,
    settings: PopulationSettings | None = None,
    *,
    srep_prior: Prior | None = None,
    productivity_prior: Prior | None = None,
    seed: int = DEFAULT_SEED,
) -> Fit:
    """Fit the curve in ``settings``. The two priors describe adults, and come from habitat."""
    settings = settings or PopulationSettings()
    priors = _priors(settings, srep_prior, productivity_prior)
    rivals = tuple((model, maximize(model)) for model in _rival_models(broods, settings))
    model, best, findings = _chosen(rivals, settings)
    findings += diagnostics.check_capacity(model, best, priors)
    findings += diagnostics.cautions(model, best, priors) + _stage_findings(broods, settings)
    adult = partial(adult_log_alpha, model, settings, next(iter(settings.survival), 1.0))
    draws, size = draw_posterior(model, priors, best=best, adult=adult, seed=seed)
    if size < _FEW_DRAWS:
        message = f"The intervals are rough: they rest on {size:,.0f} effective draws."
        findings.append(Finding("few-draws", message))
    return Fit(model, settings, priors, best, draws, size, rivals, tuple(findings))


def _priors(settings: PopulationSettings, srep: Prior | None, productivity: Prior | None) -> Priors:
    texts = (settings.alpha_prior, settings.beta_prior, settings.sigma_prior)
    alpha, beta, sigma = (Prior.parse(text) if text else None for text in texts)
    return Priors(alpha, None if srep else beta, sigma, srep, None if alpha else productivity)


def _rival_models(broods: Broods, settings: PopulationSettings) -> list[Model]:
    """Spawners alone, then with each covariate, then with all of them if the years allow."""
    if settings.uses_cvs and not len(broods.cvs):
        raise InputError(
            "Weights and the measurement allowance need each year's CV, and the series has none. "
            "Name its column with --cv or --recruit-cv."
        )
    names = tuple(broods.covariates)
    cap = math.log(settings.max_alpha or math.inf)
    plain = Model(broods, CURVES[settings.model], (), settings.ar1, settings.is_weighted, cap)
    diagnostics.require_years(replace(plain, covariates=names if settings.together else names[:1]))
    sets = [(), *((name,) for name in names)]
    if len(names) > 1 and (settings.together or _can_be_ranked(replace(plain, covariates=names))):
        sets.append(names)
    curves = CURVES.values() if settings.compare_curves else [plain.curve]
    return [replace(plain, curve=curve, covariates=chosen) for curve in curves for chosen in sets]


def _can_be_ranked(model: Model) -> bool:
    if len(model.broods) <= model.parameter_count + 1:
        return False
    try:
        return bool(model.design.size)
    except FitError:
        return False


def _chosen(
    rivals: tuple[tuple[Model, Parameters], ...], settings: PopulationSettings
) -> tuple[Model, Parameters, list[Finding]]:
    """The model to report: of those with covariates, the best by AICc."""
    own = [rival for rival in rivals if rival[0].curve.name == settings.model]
    if settings.together or len(own) <= 2:
        return *own[-1], []
    model, best = own[1 + int(np.argsort([aicc(*rival) for rival in own[1:]])[0])]
    message = (
        f"The fit uses {listing(model.covariates)}, the best by AICc of {len(own) - 1} models with "
        "covariates. The best of many looks better than it is."
    )
    return model, best, [Finding("covariates-chosen", message, "note", "--together")]


def _stage_findings(broods: Broods, settings: PopulationSettings) -> list[Finding]:
    if settings.stage or settings.survival or not counts_juveniles(broods, settings):
        return []
    ratio = np.median(broods.recruits / broods.spawners)
    reason = "by their column's name" if broods.juveniles else f"at {ratio:,.0f} for each spawner"
    message = f"Recruits are taken to be juveniles, {reason}."
    return [Finding("stage-guessed", message, setting="--stage")]
