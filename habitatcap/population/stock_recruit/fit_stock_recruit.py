"""Fitting a stock-recruit curve, by maximum likelihood and as a posterior."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from habitatcap.errors import FitError, InputError, listing
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit import diagnostics, random_walk, state_space
from habitatcap.population.stock_recruit.broods import Broods
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.population.stock_recruit.diagnostics import aicc
from habitatcap.population.stock_recruit.fit import Fit, adult_log_alpha, counts_juveniles
from habitatcap.population.stock_recruit.likelihood import Model, Parameters, maximize
from habitatcap.population.stock_recruit.posterior import Priors, draw_posterior
from habitatcap.population.stock_recruit.priors import Prior
from habitatcap.results import (
    DEFAULT_SEED,
    collecting,
    note,
    warn,
)

_FEW_DRAWS = 2000
_MOST_ADULTS_PER_SPAWNER = 20
_PRIOR_NAMES = ("alpha", "beta", "smax", "sigma", "walk")
#: A walk, or counting error, can take the place of all the noise, so sigma needs a proper prior.
_WALK_PRIORS = {"sigma": Prior("normal", 0, 1), "walk": Prior("normal", 0, 0.5)}
_STATE_SPACE_PRIORS = {"sigma": Prior("lognormal", 0.6, 0.5)}
#: Either can also hide density dependence. This is the weak prior of Glaser et al. (2024): Smax is
#: lognormal, with a CV of 1, about 0.75 of the largest escapement.
_SMAX_RATIO = Prior("lognormal", 0.75, math.sqrt(math.log(2)))


def fit_stock_recruit(
    broods: Broods,
    settings: PopulationSettings | None = None,
    *,
    srep_prior: Prior | None = None,
    productivity_prior: Prior | None = None,
    seed: int = DEFAULT_SEED,
) -> Fit:
    """Fit a stock-recruit curve to one stock's broods.

    Parameters
    ----------
    broods
        Spawners and their recruits, from :meth:`Broods.from_arrays`.
    settings
        The curve, its errors, priors and conventions; by default a Ricker curve with vague priors.
    srep_prior, productivity_prior
        Priors from habitat, in adult spawners and in adults per spawner.
    seed
        Seed of the posterior draws.

    Returns
    -------
    Fit
        The parameters and the reference points, with 95% posterior intervals.

    Examples
    --------
    >>> fit = fit_stock_recruit(Broods.from_arrays(spawners, recruits))
    >>> fit.reference_points["smsy"]
    """
    settings = settings or PopulationSettings()
    priors = _priors(settings, srep_prior, productivity_prior)
    rivals = tuple((model, maximize(model)) for model in _rival_models(broods, settings))
    with collecting() as found:
        model, best = _chosen(rivals, settings)
        adult = partial(adult_log_alpha, model, settings, next(iter(settings.survival), 1.0))
        walk, states = None, None
        if settings.time_varying:
            draws, size, walk = random_walk.draw_walk(model, priors, adult=adult, seed=seed)
        elif settings.state_space:
            corrects = settings.lognormal_correction
            draws, size, states = state_space.draw_states(
                model, priors, corrects=corrects, seed=seed
            )
        else:
            diagnostics.check_capacity(model, best, priors)
            draws, size = draw_posterior(model, priors, best=best, adult=adult, seed=seed)
        if walk or states:
            diagnostics.check_drawn_capacity(model, draws, priors)
        diagnostics.report_cautions(model, best, priors)
        _report_stage(broods, settings)
        if size < _FEW_DRAWS and not states:  # The sampler has limits of its own.
            warn("few-draws", f"The intervals are rough: they rest on {size:,.0f} effective draws.")
    with_drift = None
    if _may_drift(broods, settings):
        drifting = settings.model_copy(
            update={"time_varying": True, "compare_curves": False, "estimate": "auto"}
        )
        with_drift = partial(
            fit_stock_recruit,
            broods,
            drifting,
            srep_prior=srep_prior,
            productivity_prior=productivity_prior,
            seed=seed,
        )
    return Fit(
        model, settings, priors, best, draws, size, rivals, tuple(found), walk, states, with_drift
    )


def _may_drift(broods: Broods, settings: PopulationSettings) -> bool:
    """Whether the series is long enough, and the user has chosen no model of its errors."""
    is_chosen = settings.time_varying or settings.state_space or settings.ar1
    return len(broods) >= random_walk.FEWEST_BROODS and not (
        is_chosen or settings.steady_productivity
    )


def _priors(settings: PopulationSettings, srep: Prior | None, productivity: Prior | None) -> Priors:
    texts = {name: getattr(settings, f"{name}_prior") for name in _PRIOR_NAMES}
    chosen: dict[str, Any] = {name: Prior.parse(text) for name, text in texts.items() if text}
    if settings.time_varying or settings.state_space:
        chosen = (_WALK_PRIORS if settings.time_varying else _STATE_SPACE_PRIORS) | chosen
        if settings.model == "ricker" and not (srep or chosen.keys() & {"beta", "smax"}):
            chosen["smax_ratio"] = _SMAX_RATIO
    if srep:
        chosen |= {"srep": srep, "beta": None, "smax": None}
    chosen["productivity"] = None if "alpha" in chosen else productivity
    chosen["phi_power"] = 1 if settings.phi_prior else 2
    return Priors(**chosen, first_residual_sd=settings.first_residual_sd)


def _rival_models(broods: Broods, settings: PopulationSettings) -> list[Model]:
    """Spawners alone, then with each covariate, then with all of them if the years allow."""
    if settings.uses_cvs and not len(broods.cvs):
        raise InputError(
            "Weights and the measurement allowance need each year's CV, and the series has none. "
            "Name its column with `cv` or `recruit_cv`."
        )
    names = tuple(broods.covariates)
    cap = math.log(settings.max_alpha or math.inf)
    ar1 = settings.ar1 or settings.state_space
    plain = Model(broods, CURVES[settings.model], (), ar1, settings.is_weighted, cap)
    if settings.time_varying or settings.state_space:
        method = random_walk if settings.time_varying else state_space
        diagnostics.require_years(plain, method.FEWEST_BROODS)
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
) -> tuple[Model, Parameters]:
    """The model to report: of those with covariates, the best by AICc."""
    own = [rival for rival in rivals if rival[0].curve.name == settings.model]
    if settings.together or len(own) <= 2:
        return own[-1]
    model, best = own[1 + int(np.argsort([aicc(*rival) for rival in own[1:]])[0])]
    message = (
        f"The fit uses {listing(model.covariates)}, the best by AICc of {len(own) - 1} models with "
        "covariates. The best of many looks better than it is."
    )
    note("covariates-chosen", message, "together")
    return model, best


def _report_stage(broods: Broods, settings: PopulationSettings) -> None:
    ratios = broods.recruits / broods.spawners
    uncrowded = np.median(ratios[broods.spawners <= np.quantile(broods.spawners, 1 / 3)])
    if not counts_juveniles(broods, settings):
        if uncrowded > _MOST_ADULTS_PER_SPAWNER:
            message = (
                f"The smallest broods gave {uncrowded:,.0f} recruits for each spawner, more than "
                "adult stocks do. They look like juveniles, or the two columns differ in units."
            )
            warn("too-productive", message, "stage, survival")
    elif not (settings.stage or settings.survival):
        by_number = f"at {np.median(ratios):,.0f} for each spawner"
        reason = "by their column's name" if broods.juveniles else by_number
        warn("stage-guessed", f"Recruits are taken to be juveniles, {reason}.", "stage")
