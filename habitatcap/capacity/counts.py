"""What a river's own counts say about its high escapement, allowing for good and bad runs of years.

A small power of annual spawners is close to normal, which their logarithm is not, and it takes a
count of zero in its stride. Years that lie close together are correlated, so five in a row say less
than five that are spread out. The posterior has two unknowns, and is found on a grid.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.capacity.spread import Spread
from habitatcap.results import Z95
from habitatcap.settings import NotNegative, Positive, Settings

SHORT_YEARS = 5
#: A count of zero stands for fewer fish than this.
_FEWEST_FISH = 0.5
#: Real rivers stray from habitat's estimate with heavy tails, so a prior is Student's t with
#: these degrees of freedom and the same 95% interval. Counts then prevail where they are far off.
_FREEDOM = 4
_LOG_FISH = np.linspace(math.log(0.1), math.log(1e9), 1200)
_SCORES = np.linspace(-4, 4, 25)


@dataclass(frozen=True)
class Counts:
    """Spawners in the years that stand for a river, and the most that it has ever had.

    Attributes
    ----------
    years, spawners
        Each counted year, once, and its spawners.
    record
        The highest count of any year.
    """

    years: IntArray
    spawners: FloatArray
    record: float


class YearToYear(Settings):
    """How u = (spawners / high escapement) ^ ``power`` varies within a species' rivers.

    A river's u has the standard deviation ``sd``, which differs between rivers by ``sd_log_sd``,
    and a mean that lies ``gap`` of those below one. The share ``persistent`` of its variance is
    autocorrelated, by ``correlation`` from one year to the next. The error in log high
    escapement that this leaves out is ``misfit_sd`` for a long record, and ``short_misfit_sd`` for
    one of ``SHORT_YEARS`` or fewer.
    """

    power: Positive
    sd: Positive
    sd_log_sd: Positive
    gap: Positive
    persistent: NotNegative
    correlation: NotNegative
    misfit_sd: NotNegative = 0
    short_misfit_sd: NotNegative = 0

    def update(self, median: float, spread: Spread | None, counts: Counts) -> tuple[float, Spread]:
        """High escapement given the counts, from a prior; with no ``spread``, from them alone."""
        log_likelihood = self._log_likelihood(counts)
        density = np.exp(log_likelihood - log_likelihood.max())
        short = min(SHORT_YEARS / len(counts.years), 1)
        if misfit := math.sqrt(short * self.short_misfit_sd**2 + (1 - short) * self.misfit_sd**2):
            steps = misfit / (_LOG_FISH[1] - _LOG_FISH[0])
            density = scipy.ndimage.gaussian_filter1d(density, steps)
        if spread:
            reach = math.log(spread.factors(np.array([0.975])).item())
            scores = (_LOG_FISH - math.log(median)) / reach * scipy.special.stdtrit(_FREEDOM, 0.975)
            density *= (1 + scores**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        below = (np.cumsum(density) - density / 2) / density.sum()
        lower, middle, upper = np.interp([0.025, 0.5, 0.975], below, _LOG_FISH)
        return math.exp(middle), Spread(log_sd=(upper - lower) / (2 * Z95))

    def _log_likelihood(self, counts: Counts) -> FloatArray:
        """For each high escapement on the grid, averaged over how variable the river may be."""
        apart = np.abs(counts.years[:, None] - counts.years)
        correlation = np.where(apart == 0, 1, self.persistent * self.correlation**apart)
        powers = np.maximum(counts.spawners, _FEWEST_FISH) ** self.power
        columns = np.column_stack([powers, np.ones(len(powers))])
        (squares, cross), (_, ones) = columns.T @ np.linalg.solve(correlation, columns)
        scale = np.exp(-self.power * _LOG_FISH)[:, None]
        sd = self.sd * np.exp(self.sd_log_sd * _SCORES)
        mean = 1 - self.gap * sd
        misfit = scale**2 * squares - 2 * scale * mean * cross + mean**2 * ones
        joint = len(powers) * np.log(scale / sd) - 0.5 * (misfit / sd**2 + _SCORES**2)
        return np.asarray(scipy.special.logsumexp(joint, axis=1))
