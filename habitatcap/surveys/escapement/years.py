"""One method applied to every year of a table, so that a bad year does not stop the rest."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import pandas as pd

from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.records.counts import FieldCounts
from habitatcap.results import (
    Estimate,
    Finding,
    Grid,
    Result,
    View,
    as_flag,
    collecting,
    counted,
    note,
    report,
    respelled,
    warn,
)
from habitatcap.surveys.escapement.estimates import Escapement, add_budgets, as_row, heading, simple

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: A method takes one reach's rows for one year, in date order.
Method: TypeAlias = Callable[[pd.DataFrame], Escapement]
#: Whether rows on one day contradict each other or add up, or each row is a whole year.
Rows: TypeAlias = Literal["surveys", "tallies", "years"]

_ABOUT_SETTINGS = ("error-left-out", "default-factor")
_ADDITIVE_DETAILS = ("fish_days", "redds", "counted", "peak_count", "surveys")


@dataclass(frozen=True)
class EscapementSeries(Result):
    """Escapement year by year.

    Attributes
    ----------
    results
        For each ``(group, year)``, both text, its estimate or the reason that it has none. The
        group is empty unless ``by`` was given.
    findings
        Those of the table and of every year.
    grouped_by
        The column of groups.
    columns
        The columns that were read.
    is_dated
        Whether time is in dates, not in numbered days or surveys.
    """

    results: Mapping[tuple[str, str], Escapement | str]
    findings: tuple[Finding, ...] = ()
    grouped_by: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    is_dated: bool = True

    def to_json(self) -> dict[str, Any]:
        """``years``, or for several groups ``groups``, which maps each name to its ``years``."""
        groups: dict[str, dict[str, Any]] = defaultdict(lambda: {"years": {}})
        for (group, year), result in self.results.items():
            groups[group]["years"][year] = _error(result) if isinstance(result, str) else result
        estimates = {"groups": groups} if self.grouped_by else groups[""]
        return {**estimates, "findings": self.findings, "columns": self.columns}

    def to_frame(self) -> pd.DataFrame:
        """A row a year: ``year``, ``escapement``, ``lower``, ``upper``, ``cv`` and the details."""
        blank = dict.fromkeys(("escapement", "lower", "upper", "cv"))
        frame = pd.DataFrame(
            {"year": year, **blank, **(_error(each) if isinstance(each, str) else as_row(each))}
            for (_, year), each in self.results.items()
        )
        if self.grouped_by:
            name = "group" if self.grouped_by in frame else self.grouped_by
            frame.insert(5, name, [group for group, _ in self.results])
        return frame

    def view(self) -> View:
        """Each year's estimate and details, and what the intervals cover."""
        years = {" ".join(key).strip(): _shown(result) for key, result in self.results.items()}
        names = list(dict.fromkeys(name for cells in years.values() for name in cells))
        rows = [[year, *map(cells.get, names)] for year, cells in years.items()]
        covers = (cell.note for row in rows for cell in row if isinstance(cell, Estimate))
        first = f"{self.grouped_by}, year" if self.grouped_by else "Year"
        return View(
            "Escapement by year",
            Grid([first, *map(heading, names)], rows),
            " ".join(["Intervals are 95%.", *dict.fromkeys(covers)]),
            "Columns used: " + ", ".join(self.columns.values()),
        )

    def plot(self) -> "Figure":
        """Each year's counts under their curve, or its integrated model beside its data."""
        from habitatcap.present.run_timing_plot import plot_escapement

        return plot_escapement(self)


def _error(reason: str) -> dict[str, str]:
    """A year's failure as the command line's JSON and CSV give it."""
    return {"error": respelled(reason, as_flag)}


def _shown(result: Escapement | str) -> dict[str, object]:
    if isinstance(result, str):
        return {"escapement": "no estimate"}
    return {"escapement": result.escapement, "cv": result.escapement.cv, **simple(result.details)}


def estimate_years(
    counts: FieldCounts, method: Method, *, rows: Rows = "surveys"
) -> EscapementSeries:
    """Apply ``method`` to each reach in each year, and add the reaches. Some year must succeed."""
    results: dict[tuple[str, str], Escapement | str] = {}
    for (group, year), year_rows in counts.rows.groupby(["group", "year"]):
        try:
            results[group, str(year)] = _estimate_year(counts, year_rows, method, rows)
        except (InputError, FitError) as error:
            results[group, str(year)] = str(error)
    report_years(counts.table.name, results)
    return EscapementSeries(results, grouped_by=counts.grouped_by, columns=counts.columns)


def report_years(name: str, results: Mapping[tuple[str, str], Escapement | str]) -> None:
    """Pass on the findings of each year of the table ``name``. Some year must have an estimate."""
    findings = _merged(
        {
            " ".join(key).strip(): (
                [Finding("no-estimate", result)] if isinstance(result, str) else result.findings
            )
            for key, result in results.items()
        }
    )
    if all(isinstance(result, str) for result in results.values()):
        reasons = " ".join(finding.message for finding in findings[:3])
        raise FitError(f"{name}: {reasons or 'every count is blank.'}")
    report(*findings)


def _estimate_year(
    counts: FieldCounts, rows: pd.DataFrame, method: Method, kind: Rows
) -> Escapement:
    parts = {}
    for part, part_rows in rows.groupby("part"):
        try:
            with collecting() as of_rows:
                usable = _usable(counts, part_rows, kind)
            with collecting() as of_method:
                parts[part] = method(usable).noting(*of_method, *of_rows)
        except (InputError, FitError) as error:
            raise type(error)(f"{part}: {error}") if part else error from None
    result = parts[""] if "" in parts else _total(parts)
    in_group = counts.rows["part"][counts.rows["group"] == rows["group"].iloc[0]]
    if absent := sorted(set(in_group) - set(parts)):
        message = f"The total leaves out {listing(absent)}, surveyed only in other years."
        return result.noting(Finding("parts-missing", message))
    return result


def _usable(counts: FieldCounts, rows: pd.DataFrame, kind: Rows) -> pd.DataFrame:
    """The rows that have a count, in date order and each once."""
    word = counts.table.row_word
    for role in rows.columns.intersection(list(counts.columns)).difference(["date", "year"]):
        if role not in counts.signed and (negative := rows[role] < 0).any():
            raise InputError(
                f"'{counts.columns[role]}' is negative on {word} {negative.idxmax()}. "
                "Correct it, or leave it blank."
            )
    if "count" in rows and (blank := rows["count"].isna()).any():
        if blank.all():
            raise InputError(f"'{counts.columns.get('count')}' is blank ({word} {rows.index[0]}).")
        message = f"A blank count is no survey, not zero ({word} {listing(rows.index[blank])})."
        warn("blank-counts", message)
        rows = rows[~blank]
    if "day" in rows and not rows["day"].is_monotonic_increasing:
        note("dates-sorted", "The surveys were put in date order.")
        rows = rows.sort_values("day", kind="stable")
    if kind == "tallies" and _only_rises(rows["count"]):
        message = "The counts never fall. Either they are running totals, which must not be added, "
        warn("still-rising", message + "or the run was not over.")
    if kind == "surveys" and "day" in rows and len(rows) == 1:
        warn("single-survey", "A single survey may have missed the peak.")
    return _without_repeats(counts, rows, kind)


def _only_rises(counts: pd.Series) -> bool:
    return bool(counts.is_monotonic_increasing and (counts > 0).sum() > 2 and counts.nunique() > 1)


def _without_repeats(counts: FieldCounts, rows: pd.DataFrame, kind: Rows) -> pd.DataFrame:
    key = "day" if "day" in rows and kind != "years" else "year"
    shared = rows[rows.duplicated(key, keep=False)]
    if shared.empty or (key == "year" and kind == "surveys"):
        return rows
    written = counts.table.frame.loc[rows.index]
    clash = written.loc[shared.index[shared[key] == shared[key].iloc[0]]]
    place = f"{counts.table.row_word}s {listing(clash.index)}"
    if kind == "tallies":
        message = f"Rows that share a {key} were added, such as {place}."
        warn("rows-added", message, "where, exclude")
        return rows
    copies = written.duplicated()
    if rows[~copies].duplicated(key).any():
        differing = listing(clash.columns[clash.nunique() > 1])
        raise InputError(
            f"The same {key} is on {place}, which differ in {differing}. Keep one, or tell them "
            "apart with `where`, `by` or `sum`."
        )
    warn("repeated-rows", f"{counted(int(copies.sum()), 'repeated row')} counted once ({place}).")
    return rows[~copies]


def _total(parts: Mapping[str, Escapement]) -> Escapement:
    budgets = [part.budget for part in parts.values() if part.budget]
    if len(budgets) < len(parts):
        raise InputError(f"This method cannot add {listing(parts)}. Estimate each with `by`.")
    first = next(iter(parts.values()))
    names = [name for name in _ADDITIVE_DETAILS if name in first.details]
    details = {name: sum(part.details[name] for part in parts.values()) for name in names}
    total = add_budgets(budgets).result(**details) if len(parts) > 1 else first
    return replace(
        total,
        details={**total.details, "parts": parts},
        findings=tuple(_merged({name: part.findings for name, part in parts.items()})),
        curves=tuple(curve for part in parts.values() for curve in part.curves),
    )


def _merged(findings: Mapping[str, Iterable[Finding]]) -> list[Finding]:
    """Each finding once, led by the years or reaches that it applies to unless that is all."""
    places: dict[Finding, list[str]] = defaultdict(list)
    for place, found in findings.items():
        for finding in dict.fromkeys(found):
            places[finding].append(place)
    return [
        replace(finding, message=f"{listing(where)}: {finding.message}")
        if len(where) < len(findings) and finding.kind not in _ABOUT_SETTINGS
        else finding
        for finding, where in places.items()
    ]
