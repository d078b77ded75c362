"""One method applied to every year of a table, so that a bad year does not stop the rest."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, TypeAlias

import pandas as pd

from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.records.counts import Counts
from habitatcap.results import Finding, counted
from habitatcap.surveys.escapement.estimates import Escapement, add_budgets, flattened

#: A method takes one reach's rows for one year, in date order.
Method: TypeAlias = Callable[[pd.DataFrame], Escapement]
#: Whether rows on one day contradict each other or add up, or each row is a whole year.
Rows: TypeAlias = Literal["surveys", "tallies", "years"]

_ABOUT_SETTINGS = ("error-left-out", "default-factor")
_ADDITIVE_DETAILS = ("fish_days", "redds", "counted", "peak_count", "surveys")


@dataclass(frozen=True)
class EscapementSeries:
    """Each group's and year's estimate, or the reason that it has none."""

    results: Mapping[tuple[str, str], Escapement | str]
    findings: tuple[Finding, ...]
    grouped_by: str | None = None

    def to_json(self) -> dict[str, Any]:
        """``years``, or for several groups ``groups``, which maps each name to its ``years``."""
        groups: dict[str, dict[str, Any]] = defaultdict(lambda: {"years": {}})
        for (group, year), result in self.results.items():
            groups[group]["years"][year] = {"error": result} if isinstance(result, str) else result
        return {
            **({"groups": groups} if self.grouped_by else groups[""]),
            "findings": self.findings,
        }

    def to_frame(self) -> pd.DataFrame:
        """A row a year: ``year``, ``escapement``, ``lower``, ``upper``, ``cv`` and the details."""
        frame = pd.DataFrame(
            {"year": year, **_cells(result)} for (_, year), result in self.results.items()
        )
        if self.grouped_by:
            name = "group" if self.grouped_by in frame else self.grouped_by
            frame.insert(5, name, [group for group, _ in self.results])
        return frame


def _cells(result: Escapement | str) -> dict[str, Any]:
    if isinstance(result, str):
        return {**dict.fromkeys(("escapement", "lower", "upper", "cv")), "error": result}
    total = result.escapement
    cells: dict[str, Any] = {"escapement": total.estimate, "lower": total.lower}
    cells |= {"upper": total.upper, "cv": total.cv}
    cells |= flattened(result.details)
    kinds = (finding.kind for finding in result.findings if finding.severity == "warning")
    return {**cells, "warnings": " ".join(dict.fromkeys(kinds))}


def estimate_years(counts: Counts, method: Method, *, rows: Rows = "surveys") -> EscapementSeries:
    """Apply ``method`` to each reach in each year, and add the reaches. Some year must succeed."""
    results: dict[tuple[str, str], Escapement | str] = {}
    for (group, year), year_rows in counts.rows.groupby(["group", "year"]):
        try:
            parts = dict(_estimate_parts(counts, year_rows, method, rows))
            result = parts[""] if "" in parts else _total(parts)
            results[group, str(year)] = result.noting(*_unsurveyed(counts, year_rows))
        except (InputError, FitError) as error:
            results[group, str(year)] = str(error)
    series = gather(counts.table.name, results, counts.findings)
    return replace(series, grouped_by=counts.grouped_by)


def gather(
    name: str, results: Mapping[tuple[str, str], Escapement | str], findings: tuple[Finding, ...]
) -> EscapementSeries:
    """The years of the table ``name`` as a series, or an error if none has an estimate."""
    if all(isinstance(result, str) for result in results.values()):
        reasons = [finding.message for finding in _year_findings(results)]
        raise FitError(f"{name}: {' '.join(reasons[:3]) or 'every count is blank.'}")
    return EscapementSeries(results, (*findings, *_year_findings(results)))


def _estimate_parts(
    counts: Counts, year_rows: pd.DataFrame, method: Method, kind: Rows
) -> Iterator[tuple[str, Escapement]]:
    for part, rows in year_rows.groupby("part"):
        try:
            rows, findings = _usable(counts, rows, kind)
            yield part, method(rows).noting(*findings)
        except (InputError, FitError) as error:
            raise type(error)(f"{part}: {error}") if part else error from None


def _usable(counts: Counts, rows: pd.DataFrame, kind: Rows) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows that have a count, in date order and each once."""
    findings, word = [], counts.table.row_word
    for role in rows.columns.intersection(list(counts.columns)).difference(["date", "year"]):
        if (negative := rows[role] < 0).any():
            raise InputError(
                f"'{counts.columns[role]}' is negative on {word} {negative.idxmax()}. "
                "Correct it, or leave it blank."
            )
    if "count" in rows and (blank := rows["count"].isna()).any():
        if blank.all():
            raise InputError(f"'{counts.columns.get('count')}' is blank ({word} {rows.index[0]}).")
        message = f"A blank count is no survey, not zero ({word} {listing(rows.index[blank])})."
        findings.append(Finding("blank-counts", message))
        rows = rows[~blank]
    if "day" in rows and not rows["day"].is_monotonic_increasing:
        findings.append(Finding("dates-sorted", "The surveys were put in date order.", "note"))
        rows = rows.sort_values("day", kind="stable")
    if kind == "tallies" and _only_rises(rows["count"]):
        message = "The counts never fall. Either they are running totals, which must not be added, "
        findings.append(Finding("still-rising", message + "or the run was not over."))
    if kind == "surveys" and "day" in rows and len(rows) == 1:
        findings.append(Finding("single-survey", "A single survey may have missed the peak."))
    rows, repeats = _without_repeats(counts, rows, kind)
    return rows, findings + repeats


def _only_rises(counts: pd.Series) -> bool:
    return bool(counts.is_monotonic_increasing and (counts > 0).sum() > 2 and counts.nunique() > 1)


def _without_repeats(
    counts: Counts, rows: pd.DataFrame, kind: Rows
) -> tuple[pd.DataFrame, list[Finding]]:
    key = "day" if "day" in rows and kind != "years" else "year"
    shared = rows[rows.duplicated(key, keep=False)]
    if shared.empty or (key == "year" and kind == "surveys"):
        return rows, []
    written = counts.table.frame.loc[rows.index]
    clash = written.loc[shared.index[shared[key] == shared[key].iloc[0]]]
    place = f"{counts.table.row_word}s {listing(clash.index)}"
    if kind == "tallies":
        message = f"Rows that share a {key} were added, such as {place}."
        return rows, [Finding("rows-added", message, setting="--where, --exclude")]
    copies = written.duplicated()
    if rows[~copies].duplicated(key).any():
        differing = listing(clash.columns[clash.nunique() > 1])
        raise InputError(
            f"The same {key} is on {place}, which differ in {differing}. Keep one, or tell them "
            "apart with --where, --by or --sum."
        )
    message = f"{counted(int(copies.sum()), 'repeated row')} counted once ({place})."
    return rows[~copies], [Finding("repeated-rows", message)]


def _total(parts: Mapping[str, Escapement]) -> Escapement:
    budgets = [part.budget for part in parts.values() if part.budget]
    if len(budgets) < len(parts):
        raise InputError(f"This method cannot add {listing(parts)}. Estimate each with --by.")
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


def _unsurveyed(counts: Counts, year_rows: pd.DataFrame) -> list[Finding]:
    in_group = counts.rows["part"][counts.rows["group"] == year_rows["group"].iloc[0]]
    absent = sorted(set(in_group) - set(year_rows["part"]))
    message = f"The total leaves out {listing(absent)}, surveyed only in other years."
    return [Finding("parts-missing", message)] if absent else []


def _year_findings(results: Mapping[tuple[str, str], Escapement | str]) -> list[Finding]:
    return _merged(
        {
            " ".join(key).strip(): (
                [Finding("no-estimate", result)] if isinstance(result, str) else result.findings
            )
            for key, result in results.items()
        }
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
