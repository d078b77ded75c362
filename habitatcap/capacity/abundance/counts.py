"""What a river's own counts say about its high escapement H, the 90th percentile of its spawners.

The count S[t] of year t is put on a scale where real series have no skew (Box and Cox 1964):

    u[t] = (S[t] / H) ^ p

The logarithm would overcorrect, and could not take a count of zero. On that scale a river's years
are multivariate normal:

    u ~ Normal(1 - g s, s^2 R),   R[t, t] = 1,   R[t, t'] = k rho ^ |t - t'|

Here s is how much this river varies, and g is how many of those sds the mean lies below the 90th
percentile, where u is 1. A share k of the variance lasts from year to year, so five years in a row
say less than five that are far apart. With the Jacobian of the power, n counts have the likelihood

    L(H, s) = (H^-p / s)^n exp(-(u - 1 + g s)' R^-1 (u - 1 + g s) / (2 s^2))

The river's s is unknown, so L is averaged over its distribution among rivers, which is lognormal.
The result is blurred by the error that the model leaves on real series, and multiplied by the
prior from habitat. All of this is done on a grid of ln H. ``benchmarks/populations/years.py`` fits
p, g, k, rho and the distribution of s to the species' real series.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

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
        The highest count among them.
    are_healthy
        Whether the user says that the river was healthy then, so that they set what it supports.
    are_minimums
        Whether they count only some of the fish, as a peak count does.
    extra_log_sd
        An error in the scale of them all, as the sd of its logarithm.
    recent
        The counts that give today's run, if those are other ones.
    """

    years: IntArray
    spawners: FloatArray
    record: float
    are_healthy: bool = False
    are_minimums: bool = False
    extra_log_sd: float = 0.0
    recent: "Counts | None" = None

    def within(self, years: ArrayLike) -> Self:
        """The counts of those of these years that have one.

        Parameters
        ----------
        years
            The years to keep.
        """
        if (kept := np.isin(self.years, years)).all():
            return self
        spawners = self.spawners[kept]
        return replace(
            self, years=self.years[kept], spawners=spawners, record=spawners.max(initial=0)
        )


class YearToYear(Settings):
    """How a species' spawners vary from year to year, in the symbols of this module.

    Attributes
    ----------
    power, gap, persistent, correlation
        p, g, k and rho.
    sd, sd_log_sd
        The median of s among rivers, and the sd of its logarithm.
    misfit_sd, short_misfit_sd
        The error in ln H that the likelihood leaves out on real series: for a long record, and for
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
        """The posterior median and spread of H. With no ``spread``, the prior is flat in ln H."""
        log_likelihood = self._log_likelihood(counts)
        posterior = np.exp(log_likelihood - log_likelihood.max())
        if misfit_sd := math.hypot(self._misfit_sd(len(counts.years)), counts.extra_log_sd):
            grid_steps = misfit_sd / (_LOG_FISH[1] - _LOG_FISH[0])
            posterior = scipy.ndimage.gaussian_filter1d(posterior, grid_steps)
        if spread:
            posterior *= _prior_density(median, spread)
        cumulative = (np.cumsum(posterior) - posterior / 2) / posterior.sum()
        lower, middle, upper = np.interp([0.025, 0.5, 0.975], cumulative, _LOG_FISH)
        return math.exp(middle), Spread(log_sd=(upper - lower) / (2 * Z95))

    def _misfit_sd(self, years: int) -> float:
        """Between that of a short record and that of a long one, as one over the years."""
        short = min(SHORT_YEARS / years, 1)
        return math.sqrt(short * self.short_misfit_sd**2 + (1 - short) * self.misfit_sd**2)

    def _log_likelihood(self, counts: Counts) -> FloatArray:
        """ln L(H) on the grid. Rows are values of H, and columns the values of s averaged over."""
        years_apart = np.abs(counts.years[:, None] - counts.years)
        correlation = np.where(years_apart == 0, 1, self.persistent * self.correlation**years_apart)
        powered = np.maximum(counts.spawners, _FEWEST_FISH) ** self.power  # y = S^p
        # As u = y H^-p, the quadratic form needs only y'R^-1 y, y'R^-1 1 and 1'R^-1 1.
        columns = np.column_stack([powered, np.ones(len(powered))])
        (y_y, y_one), (_, one_one) = columns.T @ np.linalg.solve(correlation, columns)
        scale = np.exp(-self.power * _LOG_FISH)[:, None]  # H^-p
        river_sd = self.sd * np.exp(self.sd_log_sd * _SCORES)  # s
        mean = 1 - self.gap * river_sd
        quadratic = scale**2 * y_y - 2 * scale * mean * y_one + mean**2 * one_one
        log_joint = len(powered) * np.log(scale / river_sd) - quadratic / (2 * river_sd**2)
        return np.asarray(scipy.special.logsumexp(log_joint - _SCORES**2 / 2, axis=1))


def _prior_density(median: float, spread: Spread) -> FloatArray:
    """Student's t in ln H on the grid, with the median and 95% interval of habitat's estimate."""
    half_width = math.log(spread.factors(np.array([0.975])).item())
    scale = half_width / scipy.special.stdtrit(_FREEDOM, 0.975)
    scores = (_LOG_FISH - math.log(median)) / scale
    return np.asarray((1 + scores**2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2))
