"""Fitting a suitability curve by maximum likelihood (Parken et al. 2002, section 2.3.3.1)."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.capacity.biostandards.biostandard import Scale, SuitabilityCurve, bell
from habitatcap.errors import FitError
from habitatcap.results import counted, warn

#: The report found four strata too few, and fitted curves to six.
FEWEST_STRATA = 5
#: Six to eight strata give the F test little power, so 10% is the level for keeping a curve.
SIGNIFICANCE = 0.10
WEAK_P_VALUE = 0.05
#: A curve whose width or area has a larger relative standard error is poorly determined.
LOOSE = 0.5
_STARTS = 40


@dataclass(frozen=True)
class CurveFit:
    """A fitted curve and its tests.

    Attributes
    ----------
    curve, strata, r_squared
        The curve, how many strata it was fitted to, and the share of their variance it explains.
    f_statistic, p_value
        The test of the curve against an even density.
    p_value_against_zero
        The test against no fish at all, which the report's Table 3 prints.
    ks_p_value
        The test of the residuals for normality.
    aic_suitability, aic_density
        The AIC of the curve, and of an even density.
    """

    HEADER: ClassVar = ("M (SE)", "S (SE)", "A (SE)", "R2", "F", "P", "K-S P", "AIC")

    curve: SuitabilityCurve
    strata: int
    r_squared: float
    f_statistic: float
    p_value: float
    p_value_against_zero: float
    ks_p_value: float
    aic_suitability: float
    aic_density: float

    @property
    def significant(self) -> bool:
        """Whether density depends on gradient clearly enough to use the curve."""
        return self.p_value < SIGNIFICANCE

    def to_json(self) -> dict[str, Any]:
        """The curve's parameters beside the tests."""
        tests = {key: value for key, value in vars(self).items() if key != "curve"}
        return self.curve.model_dump() | tests | {"significant": self.significant}

    def shown(self) -> list[object]:
        """The cells under ``HEADER``. A curve that is not kept shows no parameters."""
        curve = self.curve
        pairs = ((curve.mean, curve.mean_se), (curve.sd, curve.sd_se), (curve.area, curve.area_se))
        return [
            *(f"{value:.3g} ({error:.2g})" if self.significant else "-" for value, error in pairs),
            f"{self.r_squared:.2f}",
            self.f_statistic,
            "<0.001" if self.p_value < 0.001 else f"{self.p_value:.3f}",
            f"{self.ks_p_value:.2f}",
            f"{self.aic_suitability - self.aic_density:+.1f}",
        ]


def fit_strata(strata: pd.DataFrame, scale: Scale) -> CurveFit:
    """The curve of one scale, through those strata that have its density and a gradient."""
    known = strata.dropna(subset=["gradient", scale])
    return fit_curve(known["gradient"].to_numpy(float), known[scale].to_numpy(float))


def fit_river(river: str, strata: pd.DataFrame) -> tuple[dict[Scale, CurveFit], str]:
    """The fits on both scales, and a verdict that rests on the linear one."""
    if missing := int(strata["gradient"].isna().sum()):
        message = f"{river}: no gradient for {counted(missing, 'stratum', 'strata')}, so only the "
        warn("strata-without-gradient", message + "density uses them.")
    fits: dict[Scale, CurveFit] = {}
    with suppress(FitError):
        fits["area"] = fit_strata(strata, "area")
    try:
        fit = fits["linear"] = fit_strata(strata, "linear")
    except FitError as error:
        verdict = "too few strata" if len(strata) - missing < FEWEST_STRATA else "no relationship"
        message = f"{river}: {error}. Its biostandard has densities only."
        warn(verdict.replace(" ", "-"), message)
        return fits, verdict
    tests = f"R2 {fit.r_squared:.2f}, P = {fit.p_value:.2g}, {fit.strata} strata"
    if not fit.significant:
        message = f"{river}: no relationship between density and gradient ({tests}), so it has no "
        warn("no-relationship", message + "linear curve.")
        return fits, "no relationship"
    curve = fit.curve
    if (
        fit.p_value > WEAK_P_VALUE
        or max(curve.sd_se / curve.sd, curve.area_se / curve.area) > LOOSE
    ):
        message = f"{river}: the curve is kept, but is weakly supported ({tests}). See the plot."
        warn("weak-relationship", message, "plot")
        return fits, "weak curve"
    return fits, "curve"


def fit_curve(gradient: FloatArray, density: FloatArray) -> CurveFit:
    """Fit equation 5 with normal error. Standard errors are those of nonlinear regression."""
    if len(gradient) < FEWEST_STRATA:
        have = counted(len(gradient), "stratum", "strata")
        raise FitError(f"too few strata for a curve ({have}, where {FEWEST_STRATA} are needed)")
    if len(np.unique(gradient)) < 4 or np.ptp(density) <= 1e-9 * density.max():
        raise FitError("no relationship can be seen, as gradient or density hardly varies")
    across, height = gradient.max(), density.max()
    values, errors = _least_squares(gradient / across, density / height)
    units = np.array([across, across, across * height])
    names = ("mean", "sd", "area", "mean_se", "sd_se", "area_se")
    parameters = dict(zip(names, [*(values * units), *(errors * units)], strict=True))
    curve = SuitabilityCurve(**parameters, min_gradient=gradient.min(), max_gradient=across)
    return _tested(curve, density - curve(gradient), density)


def _least_squares(x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Parameters and standard errors, for data scaled to a largest value of one.

    A curve much narrower than the usual gap between strata could pass through any single point,
    so it is ruled out.
    """
    from scipy import optimize  # Here, so that a run, which fits no curve, need not load it.

    narrowest = np.median(np.diff(np.unique(x))) / 2
    bounds = ([0, narrowest, 0], [1.5, 3, np.inf])
    start = _best_on_grid(x, y, narrowest)
    found = optimize.least_squares(lambda p: bell(x, *p) - y, start, bounds=bounds, x_scale="jac")
    if found.x[1] < narrowest * 1.01 or np.linalg.cond(found.jac) > 1e7:
        raise FitError("no relationship can be seen, as the best curve is a spike on one stratum")
    covariance = np.linalg.inv(found.jac.T @ found.jac) * 2 * found.cost / (len(x) - 3)
    return found.x, np.sqrt(np.diag(covariance))


def _best_on_grid(x: FloatArray, y: FloatArray, narrowest: float) -> list[float]:
    """A start near the global optimum. For a given mean and width, the best area is exact."""
    starts = []
    for sd in np.geomspace(narrowest * 1.01, 2, _STARTS):
        means = np.quantile(np.unique(x), np.linspace(0, 1, _STARTS))
        shapes = bell(x, means[:, None], sd, 1)
        areas = shapes @ y / np.maximum((shapes**2).sum(axis=1), 1e-12)
        misfit = ((areas[:, None] * shapes - y) ** 2).sum(axis=1)
        best = misfit.argmin()
        starts.append([misfit[best], means[best], sd, max(areas[best], 1e-9)])
    return min(starts)[1:]


def _tested(curve: SuitabilityCurve, residuals: FloatArray, density: FloatArray) -> CurveFit:
    from scipy import stats

    count, freedom = len(density), len(density) - 3
    about_mean, about_zero = count * float(density.var()), float(density @ density)
    unexplained = max(float(residuals @ residuals), 1e-18 * about_mean)
    f_statistic = max(about_mean - unexplained, 0) / 2 / (unexplained / freedom)
    f_against_zero = (about_zero - unexplained) / 3 / (unexplained / freedom)
    standardised = (residuals - residuals.mean()) / (residuals.std(ddof=1) or 1)
    return CurveFit(
        curve=curve,
        strata=count,
        r_squared=max(1 - unexplained / about_mean, 0),
        f_statistic=f_statistic,
        p_value=float(stats.f.sf(f_statistic, 2, freedom)),
        p_value_against_zero=float(stats.f.sf(f_against_zero, 3, freedom)),
        ks_p_value=float(stats.kstest(standardised, stats.norm.cdf, method="asymp").pvalue),
        aic_suitability=_aic(unexplained, count, parameters=4),
        aic_density=_aic(about_mean, count, parameters=2),
    )


def _aic(sum_of_squares: float, count: int, *, parameters: int) -> float:
    """For normal error, whose variance counts as a parameter."""
    return count * (math.log(2 * math.pi * sum_of_squares / count) + 1) + 2 * parameters
