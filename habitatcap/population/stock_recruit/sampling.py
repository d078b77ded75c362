"""Drawing from a posterior of a few parameters: by importance sampling, or exactly.

In adaptive importance sampling, a multivariate Student proposal is moved onto the posterior by
matching weighted moments. Its draws are scrambled Sobol points, so results vary little with the
seed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.population.stock_recruit.likelihood import VARIANCE_FLOOR, Model, Parameters

LogDensity = Callable[[FloatArray], FloatArray]

POSTERIOR_DRAWS = 8192
ENOUGH_DRAWS = 5000

_FREEDOM = 5
_BATCH = 1024
_MIN_BATCHES, _MAX_BATCHES = 8, 128
_MAX_ROUNDS = 40
_GOOD_SHARE = 0.4
_TEMPERED_SHARE = 0.08
_CHANCES = (np.arange(POSTERIOR_DRAWS) + 0.5) / POSTERIOR_DRAWS
#: Values of a Student variable, close enough together to interpolate its distribution.
_STUDENT_GRID = np.sinh(np.linspace(-12, 12, 2**14 + 1))
_LEAST_SHARE_ABOVE_ZERO = 0.01


@dataclass(frozen=True)
class Sample:
    """Points in columns, their log weights, and how many independent draws they are worth."""

    points: FloatArray
    log_weights: FloatArray

    @cached_property
    def weights(self) -> FloatArray:
        """The weights, which sum to 1, or are all zero if no point is possible."""
        if (top := self.log_weights.max()) == -np.inf:
            return np.zeros_like(self.log_weights)
        weights = np.exp(self.log_weights - top)
        return np.asarray(weights / weights.sum())

    @cached_property
    def effective_size(self) -> float:
        """Kish's effective sample size."""
        squares = float(np.sum(self.weights**2))
        return 1 / squares if squares else 0.0

    def resampled(self, *, along: int) -> FloatArray:
        """Equally weighted points, spread evenly through the order of one coordinate."""
        order = np.argsort(self.points[along])
        steps_below = np.floor(np.cumsum(self.weights[order]) * POSTERIOR_DRAWS + 0.5).astype(int)
        return self.points.take(np.repeat(order, np.diff(steps_below, prepend=0)), axis=1)


class Proposal(NamedTuple):
    """The centre of a multivariate Student distribution, and a square root of its scale matrix."""

    centre: FloatArray
    root: FloatArray

    def sample(self, log_density: LogDensity, batches: range, seed: int) -> Sample:
        """Some batches of this proposal's points, weighted towards ``log_density``."""
        pairs = [_student_points(len(self.centre), batch, seed) for batch in batches]
        standard, log_proposal = map(np.hstack, zip(*pairs, strict=True))
        points = self.centre[:, None] + self.root @ standard
        with np.errstate(all="ignore"):  # The far tails overflow, and carry no weight.
            log_weights = log_density(points) - log_proposal
        return Sample(points, np.where(np.isfinite(log_weights), log_weights, -np.inf))

    def moved_to(self, sample: Sample) -> "Proposal":
        """The proposal with the sample's moments, its weights flattened if a few dominate."""
        if np.isfinite(sample.log_weights).sum() < 4 * len(self.centre):
            return self._replace(root=self.root * 2)
        for _ in range(60):
            if sample.effective_size >= _TEMPERED_SHARE * np.isfinite(sample.log_weights).sum():
                break
            sample = Sample(sample.points, sample.log_weights / 2)
        weights = sample.weights
        centre = sample.points @ weights
        offsets = sample.points - centre[:, None]
        scale = 0.9 * (offsets * weights) @ offsets.T + 0.01 * self.root @ self.root.T
        return Proposal(centre, np.linalg.cholesky(scale).astype(float))


def sample_density(log_density: LogDensity, start: Proposal, seed: int) -> Sample:
    """Draw from an unnormalised density until the draws are enough, or the limit is reached."""
    proposal = start
    for attempt in range(_MAX_ROUNDS):
        trial = proposal.sample(log_density, range(attempt, attempt + 1), seed)
        proposal = proposal.moved_to(trial)
        if trial.effective_size > _GOOD_SHARE * _BATCH:
            break
    sample = proposal.sample(log_density, range(_MIN_BATCHES), seed)
    while sample.effective_size < ENOUGH_DRAWS and len(sample.log_weights) < _MAX_BATCHES * _BATCH:
        done = len(sample.log_weights) // _BATCH
        if sample.effective_size < _GOOD_SHARE * done * _BATCH:
            proposal = proposal.moved_to(sample)
            sample = proposal.sample(log_density, range(2 * done), seed)
        else:
            more = proposal.sample(log_density, range(done, 2 * done), seed)
            points = np.hstack([sample.points, more.points])
            sample = Sample(points, np.hstack([sample.log_weights, more.log_weights]))
    return sample


@lru_cache(maxsize=2 * _MAX_BATCHES)
def _student_points(dimensions: int, batch: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """One batch of standard multivariate Student points, and their log density up to a constant."""
    from scipy.special import chdtri, ndtri
    from scipy.stats import qmc

    sequence = qmc.Sobol(dimensions + 1, seed=seed)
    if batch:
        sequence.fast_forward(batch * _BATCH)
    uniform = sequence.random(_BATCH).T.clip(1e-12, 1 - 1e-12)
    points = ndtri(uniform[:-1]) * np.sqrt(_FREEDOM / chdtri(_FREEDOM, uniform[-1]))
    distance = np.sum(points**2, axis=0)
    return points, -(_FREEDOM + dimensions) / 2 * np.log1p(distance / _FREEDOM)


def conjugate_draws(model: Model, seed: int) -> Parameters | None:
    """Independent draws in rising order of beta, or None if there is no scatter or crowding.

    This is the exact posterior of a Ricker curve that is a linear regression under the default
    priors. Beta is a Student variable cut off at zero. Given beta, the variance is a scaled inverse
    chi-square; given both, ln alpha and the effects are normal. Beta takes evenly spaced quantiles,
    so the upper limits of Smsy and Srep, which come from its smallest values, hardly vary with the
    seed.
    """
    count, triangle = len(model.covariates) + 1, model.triangle
    (slope, offset), scatter = triangle[-2, -2:], abs(triangle[-1, -1])
    freedom = len(model.broods) - model.coefficient_count
    if scatter**2 < 1e6 * VARIANCE_FLOOR or not np.ptp(model.broods.spawners):
        return None
    centre, scale = -offset / slope, scatter / abs(slope) / math.sqrt(freedom)
    below = np.interp(-centre / scale, _STUDENT_GRID, _student_chances(freedom))
    if below > 1 - _LEAST_SHARE_ABOVE_ZERO:
        return None
    chances = below + (1 - below) * _CHANCES
    beta = centre + scale * np.interp(chances, _student_chances(freedom), _STUDENT_GRID)
    chi_square, normal = _standard_draws(freedom + 1, count, seed)
    sigma = np.sqrt((scatter**2 + (slope * beta + offset) ** 2) / chi_square)
    targets = sigma * normal - triangle[:count, -2:-1] * beta - triangle[:count, -1:]
    coefficients = np.linalg.inv(triangle[:count, :count]) @ targets
    return Parameters(coefficients[0], beta, sigma, np.zeros(POSTERIOR_DRAWS), coefficients[1:])


@lru_cache(maxsize=128)
def _student_chances(freedom: int) -> FloatArray:
    from scipy.special import stdtr

    return np.asarray(stdtr(freedom, _STUDENT_GRID))


@lru_cache(maxsize=128)
def _standard_draws(freedom: int, normals: int, seed: int) -> tuple[FloatArray, FloatArray]:
    """Chi-square and normal draws from Sobol points, in the order of one more dimension."""
    from scipy.special import chdtri, ndtri
    from scipy.stats import qmc

    points = qmc.Sobol(normals + 2, seed=seed).random(POSTERIOR_DRAWS)
    uniform = points[points[:, 0].argsort()].T.clip(1e-12, 1 - 1e-12)
    return chdtri(freedom, uniform[1]), ndtri(uniform[2:])
