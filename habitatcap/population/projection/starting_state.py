"""Where a projection starts: the stock's curve, its noise, and its last few broods.

A stock with a spawner-recruit fit starts from that fit's draws. Any other starts from habitat's
curve, with its productivity and noise adjusted to its counts if it has some.
"""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from habitatcap.arrays import FloatArray
from habitatcap.draws import random_stream
from habitatcap.io.records.harvests import age_shares, step_of
from habitatcap.io.records.returns import parse_ages
from habitatcap.population.healthy_counts import RECENT_YEARS
from habitatcap.population.projection.project import StockState
from habitatcap.population.reference_points.points import Dynamics
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.population.stock_recruit.likelihood import Model, Parameters
from habitatcap.population.stock_recruit.random_walk import Walk
from habitatcap.population.stock_recruit.state_space import States
from habitatcap.results import counted, note, readable, warn

#: The residual sd and autocorrelation of a stock with no fit of its own. They are the medians of
#: 31 real series, from benchmarks/outlook_coverage.py.
TYPICAL_SIGMA, TYPICAL_PHI = 0.77, 0.26
#: The species that return at one age.
ONE_AGE = {"pink": 2, "coho": 3}

_DRAWS_KEPT = 2048
#: Before its counts are seen: how far a river's ln alpha may be from the typical one, through
#: fishing or poor survival; and how many years' evidence the typical sd is worth.
_SHIFT_SD, _TYPICAL_YEARS = 1.0, 5
#: Spawners of more than this many times Srep say nothing of the curve.
_BEYOND_CURVE = 3
_ZERO = np.zeros(1)


def state_from_fit(
    model: Model, draws: Parameters, *, survival: float, walk: Walk | None, states: States | None
) -> StockState:
    """A fitted stock after its last count. ``survival`` turns its recruits into adults."""
    broods = model.broods
    counts = _every_step(broods.escapement, broods.step)
    recruits = pd.Series(broods.recruits * survival, broods.years).reindex(counts.index)
    residuals = model.residuals(draws)
    covariates = {name: broods.covariates[name] for name in model.covariates}
    state = StockState(
        model.curve.name,
        draws.log_alpha + math.log(survival),
        draws.beta,
        draws.sigma,
        draws.phi**broods.step if model.ar1 else _correlation(residuals, model),
        walk=_ZERO,
        last_year=int(counts.index[-1]),
        step=broods.step,
        spawners=counts.to_numpy()[:, None],
        recruits=recruits.to_numpy()[:, None],
        residual=residuals[-1],
        unknown_broods=int((counts.index > broods.years[-1]).sum()),
        ages=broods.ages,
        covariates=covariates,
        effects=draws.effects / np.array([one.std(ddof=1) for one in covariates.values()])[:, None],
    )
    if walk:
        latest = walk.log_alpha[-1] + math.log(survival)
        state = replace(state, log_alpha=latest, walk=walk.sd, phi=_ZERO, residual=_ZERO)
    if states:
        state = _with_true_numbers(replace(state, phi=draws.phi), states)
    return state.at(slice(None, None, -(-len(draws.beta) // _DRAWS_KEPT)))


def _with_true_numbers(state: StockState, states: States) -> StockState:
    known, kept = len(states.recruits), max(state.ages) // state.step
    expected = CURVES[state.model].recruits(state.log_alpha, state.beta, states.spawners[known - 1])
    recruits = np.full_like(states.spawners, np.nan)
    recruits[:known] = states.recruits
    return replace(
        state,
        spawners=states.spawners[-kept:],
        recruits=recruits[-kept:],
        residual=np.log(states.recruits[-1] / expected),
        unknown_broods=len(states.spawners) - known,
    )


def _correlation(residuals: FloatArray, model: Model) -> FloatArray:
    """Each draw's lag-one correlation of residuals, for a fit that did not estimate it."""
    centred = residuals - residuals.mean(axis=0)
    adjacent = np.diff(model.broods.years) == model.broods.step
    products = (centred[1:] * centred[:-1])[adjacent].sum(axis=0)
    return np.asarray(np.clip(products / ((centred**2).sum(axis=0) + 1e-12), 0, 0.95))


def _every_step(counts: pd.Series, step: int) -> pd.Series:
    """Counts from the first to the last, with each gap bridged by a straight line."""
    known = counts.dropna()
    years = np.arange(known.index[0], known.index[-1] + 1, step)
    return pd.Series(np.interp(years, known.index, known), years)


def state_from_habitat(
    dynamics: Dynamics, settings: PopulationSettings, counts: pd.Series, ages: Mapping[int, float]
) -> StockState:
    """A stock with no fit of its own: habitat's curve, adjusted to its ``counts`` if it has any."""
    message = (
        "No spawner-recruit series was fitted, so the curve is habitat's, and the variation "
        "between years starts from that of other stocks."
    )
    note("variation-typical", message, "sigma")
    curve = CURVES[settings.model]
    unfished = np.maximum(curve.srep(dynamics.log_alpha), 0) / dynamics.beta
    state = StockState(
        settings.model,
        *dynamics,
        sigma=np.array([TYPICAL_SIGMA]),
        phi=np.array([TYPICAL_PHI]),
        walk=_ZERO,
        last_year=0,
        step=1,
        spawners=unfished[None],
        recruits=np.full((1, 1), np.nan),
        residual=_ZERO,
        unknown_broods=max(ages),
        ages=ages,
    )
    return _adjusted_to_counts(state, counts, settings.harvest_rate) if len(counts) else state


def _adjusted_to_counts(
    state: StockState, counts: pd.Series, harvest_rate: float | None
) -> StockState:
    """Move each draw's productivity and noise to what would have given the counts.

    With typical productivity any depleted river would recover at once, which its counts belie. So
    each run is compared with what the curve expects from its parents' counts:

        r[t] = ln(spawners[t] / (1 - harvest rate)) - ln(expected run[t])

    The mean of r estimates a shift d in ln alpha. The prior of d is Normal(0, 1), so its posterior
    is the usual one for a normal mean, shrunk towards zero when the counts are few or noisy.
    """
    state, step = _with_room_for(counts, state), counts_step(counts)
    shares = {age // step: share for age, share in state.ages.items()}
    spawners, oldest = _every_step(counts, step), max(shares)
    # The parents of the first runs were not counted, and take the mean of the first counts.
    parents = np.append(np.full(oldest, spawners.iloc[:oldest].mean()), spawners)[:, None]
    recruits = CURVES[state.model].recruits(state.log_alpha, state.beta, parents)
    expected = sum(share * recruits[oldest - age : -age] for age, share in shares.items())
    runs = counts.reindex(spawners.index).to_numpy() / (1 - (harvest_rate or 0))
    usable = (runs > 0) & (np.asarray(expected) > 0).all(axis=1)
    # Years with far more fish than this curve could hold, such as those before a dam, are of
    # another river. They would be read as great productivity and great swings.
    srep = np.median(CURVES[state.model].srep(state.log_alpha) / state.beta)
    usable &= sliding_window_view(parents[:, 0], oldest + 1).max(axis=1) < _BEYOND_CURVE * srep
    residuals = np.log(runs[usable, None] / np.asarray(expected)[usable])
    last_year = int(counts.index[-1])
    state = replace(
        state, last_year=last_year, step=step, spawners=parents[-oldest:], unknown_broods=oldest
    )
    if not (years := len(residuals)):
        return state

    # A run mixes broods, so it has only this share of their variance, and a higher median.
    variance_share = sum(
        one * other * TYPICAL_PHI ** abs(age - another)
        for age, one in shares.items()
        for another, other in shares.items()
    )
    # The stock's own variance is pooled with the typical one.
    squares = years * residuals.var(axis=0) / variance_share + _TYPICAL_YEARS * TYPICAL_SIGMA**2
    variance = squares / (years - 1 + _TYPICAL_YEARS)
    mean_residual = residuals.mean(axis=0) - variance * (1 - variance_share) / 2
    variance_of_mean = variance / years * (1 + TYPICAL_PHI) / (1 - TYPICAL_PHI)  # Of an AR(1).
    shrinkage = _SHIFT_SD**2 / (_SHIFT_SD**2 + variance_of_mean)
    normals = random_stream(0).standard_normal(len(state.beta))
    shift = shrinkage * mean_residual + np.sqrt(shrinkage * variance_of_mean) * normals
    _report_shift(shift, years, harvest_rate)
    return replace(
        state,
        log_alpha=state.log_alpha + shift,
        sigma=np.sqrt(variance),
        residual=residuals[-1] - residuals.mean(axis=0),
        includes_fishing=harvest_rate is None,
    )


def _with_room_for(counts: pd.Series, state: StockState) -> StockState:
    """Each draw's curve, enlarged if its Srep is under the spawners that have lately come back.

    No stock stays above its Srep, so such a draw is too small, whatever the goal was based on.
    """
    recent = counts[counts.index > counts.index[-1] - RECENT_YEARS]
    typical = math.expm1(np.log1p(recent).mean())
    srep = CURVES[state.model].srep(state.log_alpha) / state.beta
    is_too_small = (srep > 0) & (srep < typical)
    if is_too_small.mean() > 0.5:
        message = (
            f"Recent counts average {readable(typical)}, which is more than the goal's curve could "
            "sustain. The projection's curve was enlarged to hold them. The benchmarks stay."
        )
        note("curve-enlarged", message)
    return replace(
        state, beta=np.where(is_too_small, state.beta * srep / (typical or 1), state.beta)
    )


def _report_shift(shift: FloatArray, years: int, harvest_rate: float | None) -> None:
    fishing = f"a harvest rate of {harvest_rate:.0%}" if harvest_rate else "no fishing"
    message = (
        f"To match {counted(years, 'year')} of counts under {fishing}, productivity is "
        f"{math.exp(np.median(shift)):.2f} times the typical one."
    )
    if harvest_rate is None:
        message += " Any past fishing is part of that and goes on, so a harvest here adds to it."
    note("productivity-from-counts", message, "population.harvest_rate")


def counts_step(counts: pd.Series) -> int:
    """Two years for counts that are plainly of one line of pink salmon, and otherwise one."""
    return 2 if len(counts) > 4 and step_of(counts.index) == 2 else 1


def ages_of(
    given: str | None,
    own: Mapping[int, float],
    settings: PopulationSettings,
    *,
    step: int,
    species: str | None,
) -> dict[int, float]:
    """Shares by age: those ``given``, else the stock's, else a guess from what else is known."""
    if text := given or settings.ages:
        return age_shares(parse_ages(text), step)
    if own:
        return age_shares(own, step)
    generation = settings.generation
    only = step if step > 1 else ONE_AGE.get(species or "")
    if only or generation == 1:
        ages, words = {only or 1: 1.0}, f"all return at age {only or 1}"
    else:
        ages = {generation - 1: 0.25, generation: 0.5, generation + 1: 0.25}
        words = f"return at ages {generation - 1} to {generation + 1}, half of them at {generation}"
    warn("ages-assumed", f"The stock's ages are not known, so fish are taken to {words}.", "ages")
    return ages
