"""The lognormal likelihood of a stock-recruit model, and its maximum (Schick et al. 2016, 2.5-2.6).

``ln(R/S) = ln alpha + ln g(beta S) + effects . covariates + error``. The error is process noise of
sd ``sigma``, which may follow an AR(1), plus each year's counting error if years are weighted.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, listing
from habitatcap.population.stock_recruit.broods import Broods
from habitatcap.population.stock_recruit.curves import RecruitmentCurve, Ricker

#: Added to every variance, so that a series with no noise at all has a finite likelihood.
VARIANCE_FLOOR = 1e-12

_MAX_PHI = 0.99
_GRID = np.linspace(0, 1, 193)
_ZOOMS = 4


class Parameters(NamedTuple):
    """Values of the parameters, one entry a draw. ``effects`` has one row a covariate."""

    log_alpha: FloatArray
    beta: FloatArray
    sigma: FloatArray
    phi: FloatArray
    effects: FloatArray

    def at(self, index: int) -> "Parameters":
        """One draw."""
        return Parameters(*(values[..., [index]] for values in self))


@dataclass(frozen=True)
class Model:
    """A curve, an error structure, and the broods to explain."""

    broods: Broods
    curve: RecruitmentCurve
    covariates: tuple[str, ...] = ()
    ar1: bool = False
    weighted: bool = False
    max_log_alpha: float = math.inf

    @property
    def coefficient_count(self) -> int:
        """How many parameters set the mean."""
        return 2 + len(self.covariates)

    @property
    def parameter_count(self) -> int:
        """How many parameters are estimated, sigma included."""
        return self.coefficient_count + 1 + self.ar1

    @cached_property
    def design(self) -> FloatArray:
        """The covariates in standard deviations from their means, one column each."""
        if not self.covariates:
            return np.empty((len(self.broods), 0))
        values = np.column_stack([self.broods.covariates[name] for name in self.covariates])
        if np.ptp(values, axis=0).all():
            scores = (values - values.mean(axis=0)) / values.std(axis=0, ddof=1)
            crowding = self.broods.spawners / self.broods.spawners.mean() - 1
            rank = np.linalg.matrix_rank(np.column_stack([scores, crowding]), tol=1e-6)
            if rank == len(self.covariates) + bool(np.ptp(crowding)):
                return np.asarray(scores)
        raise FitError(
            f"The effect of {listing(self.covariates)} cannot be estimated: a covariate is the "
            "same in every year, or repeats another or the spawners. Leave it out."
        )

    @cached_property
    def noise(self) -> FloatArray:
        """Each year's known variance."""
        counting = self.broods.measurement_variance if self.weighted else np.zeros(len(self.broods))
        return counting + VARIANCE_FLOOR

    @cached_property
    def log_ratio(self) -> FloatArray:
        """ln(R/S), as a column."""
        return np.log(self.broods.recruits / self.broods.spawners)[:, None]

    @cached_property
    def is_regression(self) -> bool:
        """Whether ln(R/S) is linear in the parameters, with equal and independent errors."""
        return isinstance(self.curve, Ricker) and not (self.ar1 or self.weighted)

    @cached_property
    def regression(self) -> FloatArray:
        """The columns that give a Ricker curve's residuals from ln alpha, effects, beta and 1."""
        ones = np.ones_like(self.log_ratio)
        return np.hstack([-ones, -self.design, self.broods.spawners[:, None], self.log_ratio])

    @cached_property
    def triangle(self) -> FloatArray:
        """A few rows with the same sums of squares as all the years of :attr:`regression`."""
        return np.asarray(np.linalg.qr(self.regression, mode="r"))

    def log_survival(self, beta: FloatArray) -> FloatArray:
        """Density dependence, with one row a year and one column a draw."""
        return self.curve.log_survival(self.broods.spawners[:, None] * beta)

    def residuals(self, values: Parameters, log_survival: FloatArray | None = None) -> FloatArray:
        """Observed minus expected log recruits, with one row a year and one column a draw."""
        crowding = self.log_survival(values.beta) if log_survival is None else log_survival
        residuals = self.log_ratio - crowding
        residuals -= values.log_alpha
        return residuals - self.design @ values.effects if self.covariates else residuals

    def log_likelihood(
        self, values: Parameters, log_survival: FloatArray | None = None
    ) -> FloatArray:
        """The log density of the log recruits, for each draw."""
        if self.is_regression:
            terms = [values.log_alpha, *values.effects, values.beta, np.ones_like(values.beta)]
            residuals = self.triangle @ np.array(terms)
        else:
            residuals = self.residuals(values, log_survival)
        innovations, variances = self.innovations(residuals, values.sigma, values.phi)
        if len(variances) == 1:
            squares = np.einsum("ij,ij->j", innovations, innovations) / variances[0]
        else:
            squares = (innovations**2 / variances).sum(axis=0)
        spread = len(self.broods) * np.log(2 * np.pi * variances).mean(axis=0)
        return np.asarray(-0.5 * (squares + spread))

    def innovations(
        self, residuals: FloatArray, sigma: FloatArray, phi: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each residual less its forecast from earlier years, and the variance of that difference.

        Process error follows x[t] = phi x[t - 1] + w[t], with a stationary sd of sigma, and is seen
        through each year's counting error. A scalar Kalman filter makes both that error and any
        gaps between years exact. Variances have one row if all years are alike.
        """
        if not self.ar1:
            return residuals, sigma**2 + self.noise[: None if self.weighted else 1, None]
        innovation = np.empty_like(residuals)
        innovation_var = np.empty((len(residuals), len(sigma)))
        predicted, predicted_var = np.zeros(residuals.shape[1]), sigma**2
        for t, years_to_next in enumerate(np.diff(self.broods.years, append=self.broods.years[-1])):
            innovation[t] = residuals[t] - predicted
            innovation_var[t] = predicted_var + self.noise[t]
            gain = predicted_var / innovation_var[t]
            correlation = phi**years_to_next
            predicted = correlation * (predicted + gain * innovation[t])
            filtered_var = predicted_var * (1 - gain)
            predicted_var = correlation**2 * filtered_var + sigma**2 * (1 - correlation**2)
        return innovation, innovation_var

    def beta_grid(self) -> FloatArray:
        """Values of beta from no density dependence to a river that is full at every abundance."""
        spawners = self.broods.spawners
        return _between(1e-5 / spawners.max(), 1e4 / spawners.min())

    def profile(
        self, beta: FloatArray, sigma: FloatArray, phi: FloatArray
    ) -> tuple[Parameters, FloatArray]:
        """For each ``beta``, the best alpha and effects by least squares, and their misfit."""
        columns = [
            np.ones((len(self.broods), 1)),
            self.design,
            self.log_ratio - self.log_survival(beta),
        ]
        innovations, variances = self.innovations(np.hstack(columns), sigma, phi)
        predictors, responses = np.hsplit(
            innovations / np.sqrt(variances), [len(self.covariates) + 1]
        )
        fitted = np.linalg.solve(predictors.T @ predictors, predictors.T @ responses)
        log_alpha, effects = np.minimum(fitted[0], self.max_log_alpha), fitted[1:]
        if self.covariates and self.max_log_alpha < math.inf:
            remainder = responses - predictors[:, :1] * log_alpha
            effects = np.linalg.lstsq(predictors[:, 1:], remainder)[0]
        misses = responses - predictors @ np.vstack([log_alpha, effects])
        ones = np.ones_like(beta)
        best = Parameters(log_alpha, beta, sigma * ones, phi * ones, np.asarray(effects))
        return best, np.einsum("ij,ij->j", misses, misses)


def maximize(model: Model, *, beta: float | None = None) -> Parameters:
    """The maximum-likelihood parameters, with ``beta`` held fixed if it is given."""
    grid = model.beta_grid() if beta is None else np.array([beta])
    start = _best_beta(model, grid, np.ones(1), np.zeros(1))
    start = start._replace(sigma=np.sqrt(np.mean(model.residuals(start) ** 2, axis=0)))
    if not (model.ar1 or model.weighted):
        return start
    from scipy.optimize import minimize

    scale = start.sigma + math.sqrt(VARIANCE_FLOOR)

    def unpack(errors: FloatArray) -> Parameters:
        phi = _MAX_PHI * np.tanh(errors[1:]) if model.ar1 else np.zeros(1)
        return _best_beta(model, grid, np.abs(errors[:1]) * scale, phi)

    corners = np.array([[1, 0], [0.7, 0], [1, 0.4]])[: 2 + model.ar1, : 1 + model.ar1]
    options = {"initial_simplex": corners, "xatol": 1e-5, "fatol": 1e-8}
    found = minimize(
        lambda errors: -model.log_likelihood(unpack(errors)).item(),
        corners[0],
        method="Nelder-Mead",
        options=options,
    )
    return unpack(found.x)


def _best_beta(model: Model, grid: FloatArray, sigma: FloatArray, phi: FloatArray) -> Parameters:
    """Search ever finer grids, which unlike a gradient search copes with kinks and plateaus."""
    if isinstance(model.curve, Ricker) and model.max_log_alpha == math.inf and len(grid) > 1:
        grid = _ricker_beta(model, sigma, phi).clip(grid[0], grid[-1])
    if len(grid) == 1:
        return model.profile(grid, sigma, phi)[0]
    for _ in range(_ZOOMS):
        candidates, misfit = model.profile(grid, sigma, phi)
        best = int(np.argmax(misfit <= misfit.min() * (1 + 1e-13)))  # The first, on a plateau.
        grid = _between(grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)])
    return candidates.at(best)


def _ricker_beta(model: Model, sigma: FloatArray, phi: FloatArray) -> FloatArray:
    """The best beta of a Ricker curve with no cap, which least squares gives without a search."""
    spawners = model.broods.spawners
    if not np.ptp(spawners):
        return np.zeros(1)
    innovations, variances = model.innovations(model.regression, sigma, phi)
    triangle = np.asarray(np.linalg.qr(innovations / np.sqrt(variances), mode="r"))
    return np.asarray(-triangle[-2, -1:] / triangle[-2, -2])


def _between(lowest: float, highest: float) -> FloatArray:
    return np.asarray(lowest * (highest / lowest) ** _GRID)
