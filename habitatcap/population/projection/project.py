"""A population carried forward from draws of its curve, year by year and age by age.

    recruits   R[t] = S[t] exp(a[t] + e[t] + effects . covariates) g(beta S[t])
    noise      e[t] = phi e[t - 1] + Normal(0, sigma^2 (1 - phi^2))
    drift      a[t] = a[t - 1] + Normal(0, walk^2)
    run        N[t] = the sum over ages k of share[k] R[t - k]
    spawners   S[t] = N[t] - catch[t]

g is the curve's density dependence, and a is ln alpha. Each future takes one draw of them all.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, NamedTuple, Self, TypedDict

import numpy as np
from pydantic import Field

from habitatcap.arrays import FloatArray
from habitatcap.draws import random_stream
from habitatcap.errors import InputError
from habitatcap.population.settings import Ages
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.results import DEFAULT_SEED
from habitatcap.settings import NotNegative, Positive, Settings

FORMAT_VERSION = 1


class OutlookOptions(TypedDict, total=False):
    """The keywords of every ``simulate``. :class:`OutlookSettings` says what they mean."""

    years: int | None
    harvest_rate: float | None
    escapement_goal: float | None
    ages: str | Mapping[int, float] | None
    start: float | None
    sigma: float | None
    summer_flow: float | None
    summer_withdrawal: float | None
    flow_covariate: str | None
    draws: int | None
    seed: int | None


class OutlookSettings(Settings):
    """The terms of a projection. Every one is optional.

    Attributes
    ----------
    years
        How far to look ahead.
    harvest_rate, escapement_goal
        The share of each run that is caught; or the spawners to let through, with the rest caught.
        With both, the rate is a cap. With neither, there is no fishing.
    ages
        Shares of a brood by total age, such as ``{4: 0.7, 5: 0.3}``, in place of the stock's own.
    start
        Spawners in each year before the projection, in place of any counts.
    sigma
        The sd of log recruits, in place of the stock's own. Zero leaves no noise of any kind.
    summer_flow, summer_withdrawal, flow_covariate
        A factor on a fitted flow covariate; an amount to take from it, in its own units; and which
        covariate that is, if its name does not show it.
    draws, seed
        How many futures to draw, and the seed of their random numbers.
    """

    years: Annotated[int, Field(ge=1, le=200)] = 30
    harvest_rate: Annotated[float, Field(ge=0, le=1)] | None = None
    escapement_goal: NotNegative | None = None
    ages: Ages | None = None
    start: Positive | None = None
    sigma: Annotated[float, Field(ge=0, le=3)] | None = None
    summer_flow: Annotated[float, Field(ge=0, le=10)] | None = None
    summer_withdrawal: float | None = None
    flow_covariate: str | None = None
    draws: Annotated[int, Field(ge=100, le=50_000)] = 10_000
    seed: Annotated[int, Field(ge=0)] = DEFAULT_SEED

    def catch(self, run: FloatArray) -> FloatArray:
        """The fish that are caught from a run.

        Parameters
        ----------
        run
            The adults that return.
        """
        if self.escapement_goal is None:
            return (self.harvest_rate or 0) * run
        cap = 1 if self.harvest_rate is None else self.harvest_rate
        return np.clip(run - self.escapement_goal, 0, cap * run)


@dataclass(frozen=True)
class StockState:
    """A stock as it stands, which is all that a projection needs.

    The last axis of an array is the draw, and has one entry where all draws agree.

    Attributes
    ----------
    model, log_alpha, beta
        The curve of median adult recruits.
    sigma, phi, walk
        The sd of the residuals, their correlation from one step to the next, and the sd of a step
        in productivity.
    last_year, step
        The last year with spawners, and the years from one row of the series to the next.
    spawners, recruits
        One row a step, up to ``last_year``. Recruits that are not yet known are NaN.
    residual, unknown_broods
        The latest residual that is known, and how many broods have been spawned since.
    ages
        Shares of a brood by total age; empty if they are not known.
    covariates, effects
        Each covariate's past values, and one row of its effect for each unit more.
    includes_fishing
        Whether productivity is what an unknown harvest has left.
    """

    model: str
    log_alpha: FloatArray
    beta: FloatArray
    sigma: FloatArray
    phi: FloatArray
    walk: FloatArray
    last_year: int
    step: int
    spawners: FloatArray
    recruits: FloatArray
    residual: FloatArray
    unknown_broods: int = 0
    ages: Mapping[int, float] = field(default_factory=dict)
    covariates: Mapping[str, FloatArray] = field(default_factory=dict)
    effects: FloatArray = field(default_factory=lambda: np.empty((0, 1)))
    includes_fishing: bool = False

    def at(self, draws: Any) -> Self:
        """Some of the draws.

        Parameters
        ----------
        draws
            Their positions.
        """
        arrays = {name: one for name, one in vars(self).items() if isinstance(one, np.ndarray)}
        chosen: dict[str, Any] = {
            name: one[..., draws] for name, one in arrays.items() if one.shape[-1] > 1
        }
        return replace(self, **chosen)

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return {"format_version": FORMAT_VERSION, **vars(self)}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        if saved["format_version"] > FORMAT_VERSION:
            raise InputError(
                "The fit's draws were saved by a later habitatcap. Upgrade habitatcap."
            )
        given = {each.name: saved[each.name] for each in fields(cls)}
        given |= {name: np.array(one, float) for name, one in given.items() if type(one) is list}
        typed: dict[str, Any] = {
            "ages": {int(age): share for age, share in saved["ages"].items()},
            "covariates": {name: np.array(one) for name, one in saved["covariates"].items()},
            "effects": np.array(saved["effects"] or np.empty((0, 1))),
        }
        return cls(**given | typed)


class Alteration(NamedTuple):
    """What differs from today: factors on room and productivity, and new values of covariates."""

    room: float = 1.0
    covariates: Mapping[str, FloatArray] = {}
    productivity: float = 1.0


def project(
    state: StockState, settings: OutlookSettings, alteration: Alteration
) -> tuple[FloatArray, FloatArray]:
    """Spawners and catch, with one row a step and one column a draw. Spawners begin in the past.

    The random numbers do not depend on the harvest or the alteration, so projections are paired.
    An alteration acts on the broods that are yet to be spawned.
    """
    count, random = settings.draws, random_stream(settings.seed)
    stock = state.at(np.arange(count) * len(state.beta) // count)
    ages = {age // stock.step: share for age, share in stock.ages.items()}
    past, steps = max(*ages, stock.unknown_broods), math.ceil(settings.years / stock.step)
    spawners, recruits = (
        _rows(each, past, steps, count) for each in (stock.spawners, stock.recruits)
    )
    catch = np.zeros_like(spawners)
    today, altered = _departures(stock, {}), _departures(stock, alteration.covariates)
    if settings.sigma == 0:
        today, altered = (each.mean(axis=1, keepdims=True) for each in (today, altered))

    curve, log_alpha, residual = CURVES[stock.model], stock.log_alpha, stock.residual
    innovation_sd = stock.sigma * np.sqrt(1 - stock.phi**2)
    for now in range(past + steps):
        if now >= past:
            run = np.sum([share * recruits[now - age] for age, share in ages.items()], axis=0)
            catch[now] = settings.catch(run)
            spawners[now] = run - catch[now]
        if now >= past - stock.unknown_broods:
            residual = stock.phi * residual + innovation_sd * random.standard_normal(count)
            if stock.walk.any():
                log_alpha = log_alpha + stock.walk * random.standard_normal(count)
        room, departures = (alteration.room, altered) if now >= past else (1, today)
        log_productivity = log_alpha + residual
        if now >= past:
            log_productivity = log_productivity + math.log(alteration.productivity)
        if stock.covariates:  # Each year has the conditions of a past one, chosen at random.
            weather = departures[:, random.integers(departures.shape[1], size=count)]
            log_productivity = log_productivity + (stock.effects * weather).sum(axis=0)
        expected = curve.recruits(log_productivity, stock.beta / room, spawners[now]) if room else 0
        recruits[now] = np.where(np.isnan(recruits[now]), expected, recruits[now])
    return spawners, catch[past:]


def _rows(known: FloatArray, past: int, steps: int, count: int) -> FloatArray:
    """The last ``past`` rows, with the first repeated if they are too few, and room for more."""
    rows = np.full((past + steps, count), np.nan)
    rows[:past] = known[np.maximum(np.arange(len(known) - past, len(known)), 0)]
    return rows


def _departures(stock: StockState, changed: Mapping[str, FloatArray]) -> FloatArray:
    """How far each covariate lies from its fitted mean, with one column a past year."""
    rows = [changed.get(name, past) - past.mean() for name, past in stock.covariates.items()]
    return np.array(rows) if rows else np.empty((0, 1))
