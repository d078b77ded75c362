"""Escapement from tagged fish: mark-recapture, and a tributary's share of the tags."""

import math
import re
from dataclasses import replace
from typing import Literal, Unpack

import pandas as pd
import scipy
from numpy.typing import ArrayLike

from habitatcap.errors import InputError
from habitatcap.io.records.counts import (
    Selection,
    number_undated_rows,
    read_counts,
    selected_rows,
)
from habitatcap.io.tables import ColumnOrNumber, TableSource
from habitatcap.results import Z95, Estimate, collecting, warn, with_findings
from habitatcap.surveys.escapement.estimates import (
    ErrorBudget,
    Escapement,
    Factor,
    check_choice,
    check_recaptured,
    single,
)
from habitatcap.surveys.escapement.repeated_marking import schnabel
from habitatcap.surveys.escapement.years import EscapementSeries, estimate_years


@with_findings
def mark_recapture(
    marked: ArrayLike,
    caught: ArrayLike,
    recaptured: ArrayLike,
    *,
    method: Literal["chapman", "petersen"] = "chapman",
) -> Escapement:
    """A closed population's size, from the marked fish in a second sample.

    Parameters
    ----------
    marked, caught, recaptured
        The fish marked (M), the whole second sample (C), and the marked fish in it (R).
    method
        ``"petersen"`` is MC / R, and ``"chapman"`` is (M + 1)(C + 1) / (R + 1) - 1.

    Returns
    -------
    Escapement
        With the details ``method`` and ``se``.
    """
    check_choice("method", method, ("chapman", "petersen"))
    marks, catch = _whole("The number marked", marked), _whole("The number caught", caught)
    recaptures = _whole("The number recaptured", recaptured)
    _check_recaptures(marks, catch, recaptures)
    extra = 1 if method == "chapman" else 0
    m, c, r = marks + extra, catch + extra, recaptures + extra
    fish = m * c / r - extra
    sd = math.sqrt(m * c * (m - r) * (c - r) / (r**2 * (r + extra)))
    handled = marks + catch - recaptures
    budget = ErrorBudget(fish, sd, "chance in the recaptures", least=handled)
    lower, upper = _score_limits(marks, catch, recaptures)
    estimate = replace(budget.estimate(), lower=min(lower, fish), upper=max(upper, fish))
    return replace(budget.reported(method=method, se=sd), escapement=estimate)


def _named_estimator(text: str | None) -> Literal["chapman", "petersen"]:
    """The estimator that a table names. Ricker's "adjusted Petersen" is Chapman's."""
    if not text or re.search("(?i)chapman|(adjusted|modified|corrected).*peters[eo]n", text):
        return "chapman"
    if re.search("(?i)peters[eo]n|lincoln", text):
        return "petersen"
    message = f"The method '{text}' is neither Chapman's nor Petersen's; Chapman's was used."
    warn("method-unknown", message, "method")
    return "chapman"


def _whole(name: str, values: ArrayLike) -> float:
    if (value := single(name, values)) % 1:
        raise InputError(f"{name} is {value:g}, but it must be a whole number of fish.")
    return value


def _check_recaptures(marks: float, catch: float, recaptures: float) -> None:
    if recaptures > marks:
        raise InputError(
            f"There are more recaptures ({recaptures:.0f}) than marks ({marks:.0f}). "
            "Count each marked fish once, and check the columns."
        )
    if recaptures > catch:
        raise InputError(
            f"There are more recaptures ({recaptures:.0f}) than fish caught ({catch:.0f}). "
            "The catch must include its marked fish."
        )
    check_recaptured(recaptures, marks + catch)


def _score_limits(marks: float, catch: float, recaptures: float) -> tuple[float, float]:
    """The populations that put the recaptures 1.96 hypergeometric deviations from their mean."""

    def score(fish: float, sign: int) -> float:
        share = marks / fish
        variance = catch * share * (1 - share) * (fish - catch) / max(fish - 1, 1)
        return recaptures - catch * share + sign * Z95 * math.sqrt(variance)

    handled, centre = marks + catch - recaptures, marks * catch / recaptures
    lower = (
        scipy.optimize.brentq(score, handled, centre, (1,)) if score(handled, 1) < 0 else handled
    )
    return float(lower), float(scipy.optimize.brentq(score, centre + 1e-6, 100 * centre, (-1,)))


@with_findings
def tributary_escapement(
    escapement: ArrayLike, *, tagged: ArrayLike, in_tributary: ArrayLike, cv: ArrayLike = 0.0
) -> Escapement:
    """A river's ``escapement`` times the share of its tags that entered a tributary.

    After Korman et al. (2011, 2.2.6). The share has Wilson's interval, which is combined with the
    river's ``cv`` on the log scale.

    Parameters
    ----------
    escapement, cv
        Spawners in the whole river, and their coefficient of variation.
    tagged, in_tributary
        The fish tagged in the whole river, and those of them that entered the tributary.

    Returns
    -------
    Escapement
        With the details ``share`` and ``river_escapement``.
    """
    river, river_cv = single("Escapement", escapement), single("The CV", cv, most=10)
    tags, entered = _whole("The number tagged", tagged), _whole("The tags entering", in_tributary)
    if not tags or entered > tags:
        raise InputError(f"{entered:.0f} of {tags:.0f} tags cannot enter. Check the two columns.")
    share = entered / tags
    low, high = scipy.stats.binomtest(int(entered), int(tags)).proportion_ci(method="wilson")
    factors = (Factor("the river's escapement", river_cv, "cv"),)
    sd = river * math.sqrt(share * (1 - share) / tags)
    budget = ErrorBudget(river * share, sd, "chance in the tags' share", factors)
    result = budget.reported(share=share, river_escapement=river)
    if not budget.fish:
        covers = "No tag entered; the upper limit covers chance in the tags' share."
        return replace(result, escapement=Estimate(0.0, 0.0, river * high, covers))
    margin = Z95 * math.sqrt(math.log1p(river_cv**2))
    below, above = (math.exp(math.hypot(math.log(end / share), margin)) for end in (low, high))
    estimate = replace(result.escapement, lower=budget.fish / below, upper=budget.fish * above)
    return replace(result, escapement=estimate)


@with_findings
def from_mark_recapture_table(
    table: TableSource,
    *,
    marked: str | None = None,
    caught: str | None = None,
    recaptured: str | None = None,
    method: Literal["chapman", "petersen", "schnabel"] | None = None,
    **selection: Unpack[Selection],
) -> EscapementSeries:
    """Escapement by year from marks and recaptures.

    Parameters
    ----------
    table
        A path or a frame, with a row a year; or for repeated marking, a row a sample.
    marked, caught, recaptured
        The columns of the numbers that :func:`mark_recapture` or :func:`schnabel` takes.
    method
        ``"chapman"``, ``"petersen"`` or ``"schnabel"``. By default a column of methods decides.
        Failing that it is Chapman's, or Schnabel's where the table has no marks.
    **selection
        The rows to use, and their years and groups: see :class:`Selection`.

    Returns
    -------
    EscapementSeries
    """
    check_choice("method", method or "chapman", ("chapman", "petersen", "schnabel"))
    fish = {"marked": marked, "caught": caught, "recaptured": recaptured}
    if method == "schnabel" or (not method and _is_repeated(table, fish, selection)):
        return _from_samples(table, fish, selection)
    counts = number_undated_rows(read_counts(table, "adult_tags", selection, fish, {}))
    is_written = not method and counts.table.has("method")
    written = counts.table.values("method").dropna() if is_written else {}

    def estimate(rows: pd.DataFrame) -> Escapement:
        estimator = method or _named_estimator(written.get(rows.index[0]))
        return mark_recapture(**rows[list(fish)], method=estimator)

    return estimate_years(counts, estimate, rows="years")


def _is_repeated(source: TableSource, fish: dict[str, str | None], selection: Selection) -> bool:
    """Whether a table's rows are the samples of repeated marking."""
    with collecting():  # The table is read again, and its findings are reported then.
        table = selected_rows(source, selection).about("adult_tags").choosing(**fish)
    if table.has("method"):
        return bool(table.values("method").str.contains("(?i)schnabel").all())
    is_opened = table.has("recaptured") and not table.values("recaptured").fillna(0).iloc[0]
    return is_opened and len(table) > 1 and not table.has("marked")


def _from_samples(
    table: TableSource, fish: dict[str, str | None], selection: Selection
) -> EscapementSeries:
    marks = {"marked": fish.pop("marked"), "released": None}
    counts = read_counts(table, "adult_tags", selection, fish, marks)
    return estimate_years(counts, lambda rows: schnabel(**rows.filter([*fish, *marks])))


@with_findings
def from_tributary_table(
    table: TableSource,
    *,
    escapement: ColumnOrNumber = None,
    cv: ColumnOrNumber = None,
    tagged: ColumnOrNumber = None,
    in_tributary: ColumnOrNumber = None,
    **selection: Unpack[Selection],
) -> EscapementSeries:
    """A tributary's escapement by year, from the river's and its share of the tags.

    Parameters
    ----------
    table
        A path or a frame, with a row a year.
    escapement, cv, tagged, in_tributary
        As for :func:`tributary_escapement`: each a number or a column, by default its usual one.
    **selection
        The rows to use, and their years and groups: see :class:`Selection`.

    Returns
    -------
    EscapementSeries
    """
    required = {"tagged": tagged, "in_tributary": in_tributary, "count": escapement}
    counts = read_counts(table, "escapement", selection, required, {"cv": cv})

    def estimate(rows: pd.DataFrame) -> Escapement:
        given = rows.filter(["tagged", "in_tributary", "cv"]).fillna({"cv": 0})
        return tributary_escapement(rows["count"], **given)

    return estimate_years(counts, estimate, rows="years")
