"""Escapement as the area under a curve of live counts, over residence time and efficiency."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, InputError
from habitatcap.io.records.counts import (
    Selection,
    read_counts,
    selected_rows,
)
from habitatcap.io.tables import ColumnOrNumber, TableSource
from habitatcap.results import collecting, warn, with_findings
from habitatcap.surveys.escapement.estimates import (
    CountCurve,
    ErrorBudget,
    Escapement,
    check_choice,
    checked,
    efficiencies,
    factor,
    single,
)
from habitatcap.surveys.escapement.years import EscapementSeries, estimate_years

#: An end count above this share of the peak means that the surveys missed much of the run.
OPEN_END_SHARE = 0.5
#: A pause of more residence times than this lets fish come and go unseen.
LONG_PAUSE_RESIDENCES = 3
#: The error of one count, as a CV, where the user gives none.
COUNT_CV = 0.2
#: The surveys' own scatter counts for as much as that CV when it has these degrees of freedom.
_CV_FREEDOM = 10
#: The CV of the fish-days before the first survey and after the last, which are a guess.
_END_CV = 0.5


class _Area(NamedTuple):
    fish_days: float
    sd: float
    degrees_of_freedom: float
    curve_days: FloatArray
    curve: FloatArray


class _Bell(NamedTuple):
    """A quasi-Poisson regression of counts on standardized time and its square."""

    coefficients: FloatArray
    covariance: FloatArray
    dispersion: float
    degrees_of_freedom: float


@with_findings
def from_auc_table(
    table: TableSource,
    *,
    count: str | None = None,
    residence_days: ColumnOrNumber = None,
    residence_se: ColumnOrNumber = None,
    efficiency: ColumnOrNumber = None,
    efficiency_se: ColumnOrNumber = None,
    count_cv: float = COUNT_CV,
    method: Literal["trapezoid", "gaussian"] = "trapezoid",
    survey_numbers: bool = False,
    fish_days: str | None = None,
    **selection: Unpack[Selection],
) -> EscapementSeries:
    """Escapement by year from the area under the curve of live counts.

    Parameters
    ----------
    table
        A path or a frame, with a row a survey.
    count
        The column of live counts.
    residence_days, residence_se, efficiency, efficiency_se
        As for :func:`area_under_curve`: each a number or a column, by default its usual column.
    count_cv, method
        As for :func:`area_under_curve`.
    survey_numbers
        Count time, and residence, in surveys instead of days.
    fish_days
        A column of areas already worked out, one row a year, in place of the counts.
    **selection
        The rows to use, and their years and groups: see :class:`Selection`.

    Returns
    -------
    EscapementSeries
        Its ``plot()`` draws each year's counts under their curve.

    Examples
    --------
    >>> series = escapement.from_auc_table("swims.csv", residence_days=11, by="stream")
    >>> series.to_frame(), series.plot()
    """
    check_choice("method", method, ("trapezoid", "gaussian"))
    needs_counts = count or survey_numbers or method != "trapezoid"
    if fish_days and needs_counts:
        raise InputError("`fish_days` takes the place of the counts, their curve and its plot.")
    if not (fish_days or needs_counts or selection.get("date")):
        fish_days = _fish_days_column(table, selection)
    required = {"count": fish_days or count, "residence_days": residence_days}
    optional = {
        "residence_se": residence_se,
        "efficiency": efficiency,
        "efficiency_se": efficiency_se,
    }
    counts = read_counts(table, "auc", selection, required, optional)
    if not fish_days and "day" not in counts.rows:
        counts.table.require("survey_date")

    def estimate(rows: pd.DataFrame) -> Escapement:
        factors = rows.filter(["residence_days", *optional])
        if fish_days:
            return expand_fish_days(rows["count"], **factors)
        days = rows["day"].rank() if survey_numbers else rows["day"]
        return area_under_curve(days, rows["count"], method=method, count_cv=count_cv, **factors)

    series = estimate_years(counts, estimate, rows="years" if fish_days else "surveys")
    return replace(series, is_dated="date" in counts.rows and not survey_numbers)


def _fish_days_column(source: TableSource, selection: Selection) -> str | None:
    """The one column of fish-days, in a table that has no counts to work them out from."""
    with collecting():  # The table is read again, and its findings are reported then.
        table = selected_rows(source, selection).about("auc")
    found = table.columns_of("fish_days")
    return found[0] if len(found) == 1 and not table.has("count") else None


@with_findings
def area_under_curve(
    days: ArrayLike,
    counts: ArrayLike,
    *,
    residence_days: ArrayLike,
    residence_se: ArrayLike = 0.0,
    efficiency: ArrayLike = 1.0,
    efficiency_se: ArrayLike = 0.0,
    count_cv: float = COUNT_CV,
    method: Literal["trapezoid", "gaussian"] = "trapezoid",
) -> Escapement:
    """One run's escapement from live counts.

    Parameters
    ----------
    days, counts
        The day of each survey as a number, and the live fish seen on it.
    residence_days, residence_se
        The days that a fish stays to be counted, and their standard error.
    efficiency, efficiency_se
        The share of the fish present that are seen, for all surveys or for each, and its error.
    count_cv
        The observer's error in one count, as a CV. The interval allows for more if the counts
        scatter more. With 0, it rests on their scatter alone, which a few surveys cannot show.
    method
        The ``"trapezoid"`` joins the counts, and each end adds its count x residence / 2. The
        ``"gaussian"`` area is that of a quasi-Poisson regression on day and day squared.

    Returns
    -------
    Escapement
        With the details ``fish_days`` and ``surveys``.

    Examples
    --------
    >>> area_under_curve([274, 284, 294], [20, 310, 45], residence_days=11, residence_se=1.5)
    """
    check_choice("method", method, ("trapezoid", "gaussian"))
    residence = single("Residence time", residence_days, positive=True, most=366)
    seen = checked("A count", counts)
    shares, factors = efficiencies(efficiency, efficiency_se, seen)
    times, present = _in_order(np.asarray(days, dtype=float), seen / shares)
    is_bell = method == "gaussian" and present.any()
    least_dispersion = float(np.average(1 / shares, weights=seen if seen.any() else None))
    weights = _trapezoid_weights(times, residence)
    if is_bell:
        area = _gaussian_area(times, present, least_dispersion)
    else:
        area = _trapezoid_area(times, present, weights, least_dispersion)
    source = "Poisson error" if math.isinf(area.degrees_of_freedom) else "scatter in the counts"
    if cv := single("`count_cv`", count_cv, most=2):
        counting = weights**2 @ (least_dispersion * present + (cv * present) ** 2)
        ends = _END_CV * present[[0, -1]] * residence / 2
        area = _with_least_error(area, math.sqrt(counting + ends @ ends))
        source = f"counting error of {cv:.0%} or more"
    budget = ErrorBudget(
        area.fish_days / residence,
        area.sd / residence,
        source,
        (factor("residence time", residence, residence_se, "residence_se"), *factors),
        area.degrees_of_freedom,
        least=float(seen.max()),
        one_count=float(weights.max() / shares.min() / residence),
    )
    result = budget.reported(fish_days=area.fish_days, surveys=len(times))
    curve = CountCurve(times, present, area.curve_days, area.curve)
    _caution(times, present, residence, budget)
    return replace(result, curves=(curve,))


@with_findings
def expand_fish_days(
    fish_days: ArrayLike,
    *,
    residence_days: ArrayLike,
    residence_se: ArrayLike = 0.0,
    efficiency: ArrayLike = 1.0,
    efficiency_se: ArrayLike = 0.0,
) -> Escapement:
    """Escapement from an area already worked out, as at Gerrard (Andrusak 2016, Appendix 2)."""
    area = single("The number of fish-days", fish_days)
    residence = single("Residence time", residence_days, positive=True, most=366)
    shares, factors = efficiencies(single("Efficiency", efficiency), efficiency_se, np.ones(1))
    per_count = 1 / residence / float(shares[0])
    factors = (factor("residence time", residence, residence_se, "residence_se"), *factors)
    sd = math.sqrt(area) * per_count
    budget = ErrorBudget(area * per_count, sd, "Poisson error", factors, one_count=per_count)
    return budget.reported(fish_days=area / float(shares[0]))


def _in_order(days: FloatArray, counts: FloatArray) -> tuple[FloatArray, FloatArray]:
    if days.shape != counts.shape or not np.isfinite(days).all():
        raise InputError("Each count needs a day.")
    if len(days) < 2:
        raise FitError(
            "A single survey has no area under it. Expand it by the escapement peak method."
        )
    if len(np.unique(days)) < len(days):
        raise InputError("Two counts are on the same day. Keep one, or add them.")
    order = days.argsort()
    return days[order], counts[order]


def _trapezoid_weights(days: FloatArray, residence: float) -> FloatArray:
    """The days that each count stands for, as if none were seen one residence beyond each end."""
    padded = np.r_[days[0] - residence, days, days[-1] + residence]
    return np.asarray((padded[2:] - padded[:-2]) / 2)


def _trapezoid_area(
    days: FloatArray, counts: FloatArray, weights: FloatArray, least_dispersion: float
) -> _Area:
    """The scatter about a bell curve stands for counting error, which has no replicates."""
    bell = _fit_bell(days, counts, least_dispersion)
    dispersion = bell.dispersion if bell else least_dispersion
    sd = math.sqrt(dispersion * weights**2 @ counts)
    residence = 2 * weights[0] - (days[1] - days[0])
    outline = np.r_[days[0] - residence, days, days[-1] + residence], np.r_[0, counts, 0]
    freedom = bell.degrees_of_freedom if bell else math.inf
    return _Area(float(weights @ counts), sd, freedom, *outline)


def _with_least_error(area: _Area, least_sd: float) -> _Area:
    """The area with its expected error, or more where the counts scatter more than expected."""
    freedom = 0 if math.isinf(area.degrees_of_freedom) else area.degrees_of_freedom
    pooled = (_CV_FREEDOM * least_sd**2 + freedom * area.sd**2) / (_CV_FREEDOM + freedom)
    sd = max(least_sd, math.sqrt(pooled))
    return area._replace(sd=sd, degrees_of_freedom=_CV_FREEDOM + freedom)


def _gaussian_area(days: FloatArray, counts: FloatArray, least_dispersion: float) -> _Area:
    bell = _fit_bell(days, counts, least_dispersion)
    if bell is None:
        raise FitError(
            "A Gaussian curve needs fish on at least three surveys. Use `method='trapezoid'`."
        )
    level, slope, curvature = bell.coefficients
    peak = -slope / (2 * curvature) if curvature < -1e-9 else math.nan
    if not days[0] <= days.mean() + peak * days.std() <= days[-1]:
        raise FitError(
            "The counts do not rise to a peak and fall within the surveys, so a Gaussian curve "
            "cannot be fitted. Add surveys, or use `method='trapezoid'` for a minimum."
        )
    ends = ((days[[0, -1]] - days.mean()) / days.std() - peak) * math.sqrt(-curvature)
    if math.erf(ends[1]) - math.erf(ends[0]) < 1:
        raise FitError(
            "Over half of the Gaussian curve lies outside the surveys. "
            "Add surveys, or use `method='trapezoid'` for a minimum."
        )
    area = days.std() * math.sqrt(-math.pi / curvature) * math.exp(level + slope * peak / 2)
    gradient = np.array([1, peak, peak**2 - 1 / (2 * curvature)])
    sd = area * math.sqrt(gradient @ bell.covariance @ gradient)
    grid = peak + np.linspace(-3.5, 3.5, 120) / math.sqrt(-2 * curvature)
    curve = np.exp(level + slope * grid + curvature * grid**2)
    return _Area(float(area), sd, bell.degrees_of_freedom, days.mean() + grid * days.std(), curve)


def _fit_bell(days: FloatArray, counts: FloatArray, least_dispersion: float) -> _Bell | None:
    """The regression by reweighted least squares, or None where the counts cannot fix it."""
    if np.count_nonzero(counts) < 3:
        return None
    design = np.vander((days - days.mean()) / days.std(), 3, increasing=True)
    fitted = counts + counts.mean() / 10
    for _ in range(100):
        covariance = np.linalg.pinv(design.T * fitted @ design)
        coefficients = covariance @ design.T @ (fitted * np.log(fitted) + counts - fitted)
        previous, fitted = fitted, np.exp(np.clip(design @ coefficients, -200, 200))
        if np.allclose(fitted, previous, rtol=0, atol=1e-8 * counts.max()):
            leverage = fitted * np.einsum("ij,jk,ik->i", design, covariance, design)
            dispersion, freedom = _dispersion(counts, fitted, leverage)
            dispersion = max(dispersion, least_dispersion)
            return _Bell(coefficients, dispersion * covariance, dispersion, freedom)
    return None


def _dispersion(
    counts: FloatArray, fitted: FloatArray, leverage: FloatArray
) -> tuple[float, float]:
    """Variance over mean, and its degrees of freedom.

    A ratio of sums lets the large counts, which make the area, set it. Pearson's statistic would
    be ruled by a few stragglers in the tails, where the curve expects no fish.
    """
    expected = fitted * (1 - leverage)
    if len(counts) == 3 or expected.sum() < 1e-6:
        return 0.0, math.inf
    freedom = min(len(counts) - 3, expected.sum() ** 2 / (expected @ expected))
    return float(np.sum((counts - fitted) ** 2) / expected.sum()), float(freedom)


def _caution(days: FloatArray, counts: FloatArray, residence: float, budget: ErrorBudget) -> None:
    high = counts > OPEN_END_SHARE * counts.max()
    occupied = (counts[1:] + counts[:-1]) > counts.max() / 10
    is_rising = high[-1] and counts[-1] == counts.max()
    cautions = {
        "still-rising": (
            is_rising,
            "The run was still rising at the last count, so the estimate is only a minimum.",
        ),
        "ended-early": (
            high[-1] and not is_rising,
            "The last count is over half the peak, so the end of the run was missed.",
        ),
        "began-late": (
            high[0],
            "The first count is over half the peak, so the start of the run was missed.",
        ),
        "long-pause": (
            (np.diff(days)[occupied] > LONG_PAUSE_RESIDENCES * residence).any(),
            "Surveys are more than three residence times apart. Check the dates and the units.",
        ),
        "below-peak-count": (
            budget.fish < budget.least * (1 - 1e-9),
            "The estimate is below the peak count, so the residence time is too long.",
        ),
    }
    for kind, (applies, message) in cautions.items():
        if applies:
            warn(kind, message)
