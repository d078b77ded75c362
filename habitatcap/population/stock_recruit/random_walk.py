"""Productivity that follows a random walk (Pestal and Carr-Harris 2025), by a Kalman filter.

``ln(R/S) = a[t] + ln g(beta S) + effects . covariates + error``, and ``a[t]`` takes a normal step
each year. The filter integrates the walk out, which leaves a posterior of a few parameters. Each
draw of those then gets a path of ``a``. Their ``log_alpha`` is the path's long-term mean.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.draws import random_stream
from habitatcap.errors import FitError
from habitatcap.population.stock_recruit.likelihood import Model, Parameters
from habitatcap.population.stock_recruit.posterior import AdultProductivity, Priors, require_draws
from habitatcap.population.stock_recruit.sampling import Proposal, Sample, sample_density
from habitatcap.results import Grid

FEWEST_BROODS = 15
LONGEST_SPAN = 300
#: The walk is preferred if it makes the unseen broods this many times as likely.
PREFERRED_ODDS = 3

_FEWEST_SEEN = 10
_PIECE = 2048


class Filtered(NamedTuple):
    """The Kalman filter's output, with one row a year and one column a draw.

    ``means`` and ``variances`` are those of the state, given the years so far. An innovation is a
    year's value less its forecast from the years before.
    """

    means: FloatArray
    variances: FloatArray
    innovations: FloatArray
    innovation_vars: FloatArray


def kalman_filter(
    observed: FloatArray, observation_var: FloatArray, process_var: FloatArray
) -> Filtered:
    """Follow a random walk through noisy observations (Peterman, Pyper and Grout 2000).

        a[t] = a[t - 1] + w[t],   w ~ Normal(0, process_var)
        y[t] = a[t] + v[t],       v ~ Normal(0, observation_var[t])

    ``observation_var`` is infinite in a gap. Nothing is known of the state beforehand, so the first
    year has no forecast.
    """
    state_mean, state_var = observed.copy(), observation_var.copy()
    innovation, innovation_var = np.zeros_like(observed), np.full_like(observation_var, np.inf)
    for t in range(1, len(observed)):
        predicted_var = state_var[t - 1] + process_var  # P(t | t-1)
        innovation[t] = observed[t] - state_mean[t - 1]
        innovation_var[t] = predicted_var + observation_var[t]
        gain = predicted_var / innovation_var[t]
        state_mean[t] = state_mean[t - 1] + gain * innovation[t]
        state_var[t] = predicted_var * (1 - gain)
    return Filtered(state_mean, state_var, innovation, innovation_var)


def draw_paths(
    filtered: Filtered, process_var: FloatArray, random: np.random.Generator
) -> FloatArray:
    """One path of the state for each draw, by backward sampling (Carter and Kohn 1994)."""
    means, variances = filtered.means, filtered.variances
    paths = random.standard_normal(means.shape)
    paths[-1] = means[-1] + np.sqrt(variances[-1]) * paths[-1]
    for year in reversed(range(len(means) - 1)):
        smoothing_gain = variances[year] / (variances[year] + process_var)
        expected = means[year] + smoothing_gain * (paths[year + 1] - means[year])
        paths[year] = expected + np.sqrt(smoothing_gain * process_var) * paths[year]
    return paths


@dataclass(frozen=True)
class Forecasts:
    """How well the time-varying and the static curve foretold broods that they had not seen.

    Attributes
    ----------
    years
        The broods. Each was forecast from the earlier ones alone.
    log_score, error
        For ``time_varying`` and ``static``: the log of the density that it gave those broods, where
        higher is better, and the root mean square of its misses in ln(R/S).
    """

    years: list[int]
    log_score: dict[str, float]
    error: dict[str, float]

    @property
    def preferred(self) -> str:
        """``time_varying`` if it forecast clearly better, and otherwise ``static``."""
        gain = self.log_score["time_varying"] - self.log_score["static"]
        return "time_varying" if gain > math.log(PREFERRED_ODDS) else "static"

    def to_json(self) -> dict[str, Any]:
        """Every field, and which is preferred."""
        return vars(self) | {"preferred": self.preferred}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        return cls(saved["years"], saved["log_score"], saved["error"])

    def describe(self) -> list[str | Grid]:
        """The scores, as people read them."""
        rows = [
            (name.replace("_", "-"), f"{score:.1f}", self.error[name], name == self.preferred)
            for name, score in self.log_score.items()
        ]
        return [
            f"The broods of {self.years[0]} to {self.years[-1]}, each forecast from earlier ones:",
            Grid(
                ("Productivity", "Log score", "Error in ln(R/S)", "Preferred"),
                [(*cells, "yes" if is_preferred else "") for *cells, is_preferred in rows],
            ),
        ]


@dataclass(frozen=True)
class Walk:
    """The posterior of a changing productivity.

    Attributes
    ----------
    years, log_alpha
        The brood years, gaps included, and ln alpha with one row a year and one column a draw.
    sd
        Draws of the sd of one step.
    forecasts
        The comparison with a static curve.
    """

    years: IntArray
    log_alpha: FloatArray
    sd: FloatArray
    forecasts: Forecasts


@dataclass(frozen=True)
class _Posterior:
    """The posterior given the first ``seen`` broods; that of a static curve unless it ``walks``.

    Its coordinates are the long-term ln alpha, as a normal score about what the broods make it;
    ln beta; ln sigma; the effects; and the log of the walk's sd.
    """

    model: Model
    priors: Priors
    adult: AdultProductivity
    seen: int
    walks: bool = True

    @cached_property
    def rows(self) -> IntArray:
        """Each brood's place among all the years."""
        broods = self.model.broods
        return np.asarray((broods.years - broods.years[0]) // broods.step)

    def walk_sd(self, points: FloatArray) -> FloatArray:
        return np.exp(points[-1]) if self.walks else np.zeros(points.shape[1])

    def follow(self, points: FloatArray) -> tuple[Parameters, Filtered, FloatArray]:
        """The parameters, the filter's result, and each seen brood's weight in the mean."""
        model, zeros = self.model, np.zeros(points.shape[1])
        effects = points[3 : 3 + len(model.covariates)]
        values = Parameters(zeros, np.exp(points[1]), np.exp(points[2]), zeros, effects)
        shape = (self.rows[-1] + 1, len(zeros))
        levels, noise = np.zeros(shape), np.full(shape, np.inf)
        levels[self.rows] = model.residuals(values)
        noise[self.rows] = values.sigma**2 + model.noise[:, None]
        precision = 1 / noise[self.rows[: self.seen]]
        total = precision.sum(axis=0)
        mean = np.einsum("ij,ij->j", precision, levels[self.rows[: self.seen]]) / total
        filtered = kalman_filter(levels, noise, self.walk_sd(points) ** 2)
        return values._replace(log_alpha=mean + points[0] / total**0.5), filtered, precision / total

    def scores(self, filtered: Filtered, broods: slice) -> FloatArray:
        """The log density of some broods, each given those before it."""
        innovations, variances = (each[self.rows[broods]] for each in filtered[2:])
        return np.asarray(-0.5 * (innovations**2 / variances + np.log(2 * np.pi * variances)))

    def log_density(self, points: FloatArray) -> FloatArray:
        pieces = np.array_split(points, -(-points.shape[1] // _PIECE), axis=1)
        return np.concatenate([self._log_density(piece) for piece in pieces])

    def _log_density(self, points: FloatArray) -> FloatArray:
        values, filtered, _ = self.follow(points)
        total = self.scores(filtered, slice(1, self.seen)).sum(axis=0) - points[0] ** 2 / 2
        if self.walks and self.priors.walk:
            total += self.priors.walk.log_density(points[-1])
        return np.asarray(total + self.priors.log_density(self.model, values, self.adult))

    def sample(self, seed: int) -> Sample:
        """Draws, by a proposal that starts at the most probable of some ordinary curves."""
        model = self.model
        starts = np.zeros((3 + len(model.covariates) + self.walks, len(model.beta_grid())))
        starts[1] = np.log(model.beta_grid())
        starts[2] = math.log(self.priors.sigma.typical if self.priors.sigma else 0.5)
        if self.walks and self.priors.walk:
            starts[-1] = math.log(self.priors.walk.typical)
        with np.errstate(all="ignore"):
            centre = starts[:, np.nan_to_num(self.log_density(starts), nan=-np.inf).argmax()]
        widths = [1, 0.4, 0.4, *[0.2] * len(model.covariates), *[0.8] * self.walks]
        return require_draws(
            sample_density(self.log_density, Proposal(centre, np.diag(widths)), seed)
        )

    def forecast(self, seed: int) -> tuple[float, float]:
        """The log score and the error of the unseen broods. Each reweights the draws in turn."""
        from scipy.special import logsumexp, softmax

        _, filtered, _ = self.follow(self.sample(seed).resampled(along=1))
        scores = self.scores(filtered, slice(self.seen, None))
        weights = softmax(scores.cumsum(axis=0) - scores, axis=1)
        misses = (weights * filtered.innovations[self.rows[self.seen :]]).sum(axis=1)
        log_score = logsumexp(scores.sum(axis=0)) - math.log(scores.shape[1])
        return float(log_score), float(np.sqrt(np.mean(misses**2)))


def draw_walk(
    model: Model, priors: Priors, *, adult: AdultProductivity, seed: int
) -> tuple[Parameters, float, Walk]:
    """Draws of the long-term curve, how many independent ones they are worth, and the walk."""
    broods = model.broods
    years = np.arange(broods.years[0], broods.years[-1] + 1, broods.step)
    if len(years) > LONGEST_SPAN:
        raise FitError(
            f"The broods run from {years[0]} to {years[-1]}, over the limit of {LONGEST_SPAN} "
            "years for `time_varying`. Check the years, or choose some with `where`."
        )
    posterior = _Posterior(model, priors, adult, len(broods))
    sample = posterior.sample(seed)
    points = sample.resampled(along=1)
    values, filtered, weights = posterior.follow(points)
    sd = posterior.walk_sd(points)
    paths = draw_paths(filtered, sd**2, random_stream(seed))
    # A path's weighted mean is independent of its shape, so it can be moved to the mean drawn.
    paths += values.log_alpha - np.einsum("ij,ij->j", weights, paths[posterior.rows])
    return values, sample.effective_size, Walk(years, paths, sd, _compare(posterior, seed))


def _compare(whole: _Posterior, seed: int) -> Forecasts:
    """Fit both models to the earlier half of the broods, and forecast the rest one by one."""
    seen = max(_FEWEST_SEEN, whole.seen // 2)
    results = {
        name: replace(whole, seen=seen, walks=walks).forecast(seed)
        for name, walks in (("time_varying", True), ("static", False))
    }
    return Forecasts(
        whole.model.broods.years[seen:].tolist(),
        {name: log_score for name, (log_score, _) in results.items()},
        {name: error for name, (_, error) in results.items()},
    )
