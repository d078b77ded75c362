"""Tables of field counts, sorted into groups, years and reaches that are never mixed unseen."""

import calendar
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import simplified
from habitatcap.io.records.daily_values import dated_rows
from habitatcap.io.records.row_selection import labels, records_only, select_rows
from habitatcap.io.records.years import read_years, year_column
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding, Severity

#: Columns that tell populations apart. Their counts are added only on request.
POPULATION_NAMES = (
    *("stream", "stream name", "river", "creek", "waterbody", "tributary", "system", "watershed"),
    *("population", "stock", "species", "run"),
)
#: Columns that divide one stream. Each part is estimated alone, and the parts are added.
REACH_NAMES = ("reach", "reach id", "section", "segment", "site", "location", "stratum")

_NOT_A_LIVE_COUNT = re.compile("(?i)dead|carcass|down|cumul|flow|discharge|temp|level")
_DAY_AND_MONTH = r"(?i)\d\d?[-/. ]*[a-z]{3,9}\.?|[a-z]{3,9}[-/. ]*\d\d?"
_DAY_NAMES = ("day of year", "doy", "julian day", "julian date", "julian", "yday", "day")
_SURVEY_NAMES = ("survey number", "survey no", "survey", "visit", "week", "stat week")


@dataclass(frozen=True)
class Selection:
    """Which rows of a table to use, and how they divide into groups and years."""

    where: Sequence[str] = ()
    exclude: Sequence[str] = ()
    by: str | None = None
    sum: str | None = None
    date: str | None = None
    year: str | None = None
    run_start: int | None = None
    run_year: str | None = None


@dataclass(frozen=True)
class Quantity:
    """A number for each row: ``given`` as a column's name or a constant, else found by ``names``.

    Where nothing supplies it, it takes its ``default``, or is left out if ``optional``.
    """

    names: Sequence[str]
    flag: str | None = None
    given: str | float | None = None
    default: float | None = None
    optional: bool = False


@dataclass(frozen=True)
class Counts:
    """Rows by line number: ``group``, ``year``, ``part``, each quantity, and ``day`` if timed.

    ``day`` counts from 1 January of the run's year, and comes with ``date`` where there is one.
    """

    table: Table
    rows: pd.DataFrame = field(repr=False)
    columns: dict[str, str]
    findings: tuple[Finding, ...]
    grouped_by: str | None = None


def read_counts(
    source: TableSource,
    quantities: Mapping[str, Quantity],
    *,
    selection: Selection = Selection(),
    timing: Literal["required", "optional"] = "optional",
    sheet: str | None = None,
) -> Counts:
    """Read ``quantities`` from a table, with the group, year and reach of each row."""
    table = records_only(read_table(source, sheet=sheet))
    table, findings = select_rows(table, where=selection.where, exclude=selection.exclude)
    timed: dict[str, str] = {}
    times = _times(table, selection, timed, findings)
    quantities = _with_lone_count(table, quantities, timed, findings)
    rows, columns = read_quantities(table, quantities)
    rows, columns = rows.join(times), columns | timed
    if timing == "required" and "day" not in rows:
        table.column("survey dates", ["date"], flag="--date")
    by = table.column("groups", [], chosen=selection.by) if selection.by else None
    rows["group"] = labels(table, by).replace("", "(blank)") if by else ""
    rows["part"] = _parts(table, rows, by, selection.sum, findings)
    return Counts(table, rows, columns, (*table.findings, *findings), by)


def _with_lone_count(
    table: Table, quantities: Mapping[str, Quantity], timed: dict[str, str], findings: list[Finding]
) -> Mapping[str, Quantity]:
    """A table of dates and one other column holds counts, whatever that column is called."""
    count = quantities.get("count")
    others = [column for column in table.columns if column not in timed.values()]
    if not count or count.given or table.find(*count.names) or "date" not in timed:
        return quantities
    if len(others) != 1 or _NOT_A_LIVE_COUNT.search(others[0]):
        return quantities
    message = f"{table.name}: '{others[0]}' is taken to be the count."
    findings.append(Finding("column-chosen", message, "note", count.flag))
    return {**quantities, "count": replace(count, given=others[0])}


def number_undated_rows(counts: Counts) -> Counts:
    """Where a table has no years, and no reaches to add, each row stands alone under its number."""
    if (counts.rows["year"] != "all").any() or counts.rows["part"].any():
        return counts
    message = f"{counts.table.name} has no years, so its rows are numbered from 1."
    findings = (*counts.findings, Finding("rows-numbered", message, "note", "--year"))
    rows = counts.rows.assign(year=range(1, len(counts.rows) + 1))
    return replace(counts, rows=rows, findings=findings)


def fish_days_column(table: Table, count_names: Sequence[str]) -> str | None:
    """The one column of fish-days, in a table that has no counts to work them out from."""
    found = [column for column in table.columns if "fishdays" in simplified(column)]
    return found[0] if len(found) == 1 and not table.find(*count_names) else None


def read_quantities(
    table: Table, quantities: Mapping[str, Quantity]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """The values of each quantity, and the columns that they came from."""
    values, columns = pd.DataFrame(index=table.frame.index), {}
    for role, quantity in quantities.items():
        needed = quantity.default is None and not quantity.optional
        if (constant := _constant(table, quantity)) is not None:
            values[role] = constant
        elif needed or quantity.given or table.find(*quantity.names):
            columns[role] = _column(table, quantity, role)
            values[role] = table.numbers(columns[role])
        elif quantity.default is not None:
            values[role] = quantity.default
    return values, columns


def _column(table: Table, quantity: Quantity, role: str) -> str:
    words = next(iter(quantity.names), role).replace("_", " ")
    if quantity.flag and not (quantity.given or table.find(*quantity.names)):
        raise InputError(
            f"{table.name} has no column for {words}. Give it with {quantity.flag}. "
            f"Its columns are: {listing(table.columns, most=20)}."
        )
    return table.column(words, quantity.names, chosen=str(quantity.given or "") or None)


def _constant(table: Table, quantity: Quantity) -> float | None:
    if quantity.given is None or quantity.given in table.columns:
        return None
    return typed_number(str(quantity.given))


def typed_number(text: str | None) -> float | None:
    """The number in an option that may instead name a column. ``80%`` is 0.8."""
    try:
        return float(text[:-1]) / 100 if text and text.endswith("%") else float(text or "")
    except ValueError:
        return None


def _times(
    table: Table, selection: Selection, columns: dict[str, str], findings: list[Finding]
) -> pd.DataFrame:
    times = _days(table, selection, columns, findings)
    if column := year_column(table, selection.year):
        years = read_years(table, column)
        # A year that merely repeats the date's would cut a winter run in two.
        is_redundant = "date" in times and (
            selection.run_start or (years == times["date"].dt.year).all()
        )
        if selection.year or not is_redundant:
            times["year"], columns["year"] = years, column
    if "date" in times:
        if "year" not in times:
            start, named_for = selection.run_start, selection.run_year
            times["year"], guesses = run_years(
                times["date"], start_month=start, named_for=named_for
            )
            findings += guesses
        new_year = pd.to_datetime(times["year"].astype(str), format="%Y", errors="coerce")
        times["day"] = (times["date"] - new_year).dt.days + 1.0
        far = ~times["day"].between(-365, 731)
        table.refuse(far, columns.get("year", ""), "is more than a year from its row's date")
    return times if "year" in times else times.assign(year="all")


def _days(
    table: Table, selection: Selection, columns: dict[str, str], findings: list[Finding]
) -> pd.DataFrame:
    """``date``, or ``day`` where surveys are numbered, or no column where rows have no time."""
    chosen = selection.date
    dated = [name for name in table.columns if "date" in name.lower().replace("update", "")]
    if not (chosen or dated) and all(table.find(part) for part in ("year", "month", "day")):
        _, dates, _, columns["date"] = dated_rows(table, None)
        return dates.to_frame("date")
    names = ("date", "survey date", *dated, *_DAY_NAMES, *_SURVEY_NAMES)
    if not (chosen or table.find(*names)):
        return pd.DataFrame(index=table.frame.index)
    column = columns["date"] = table.column("survey dates", names, chosen=chosen)
    text = table.text(column)
    table.refuse(text.isna(), column, "is blank. Give each survey its date")
    if text.str.fullmatch(_DAY_AND_MONTH).all() and (year := year_column(table, selection.year)):
        return _with_years(table, column, year).to_frame("date")
    if not text.str.fullmatch(r"-?\d{1,3}([.,]\d+)?").all():
        return table.dates(column).to_frame("date")
    if column != table.find(*_DAY_NAMES):
        message = f"'{column}' holds numbers, not dates. A residence time must be in its units."
        findings.append(Finding("numbered-surveys", message, setting="--date"))
    return table.numbers(column).to_frame("day")


def _with_years(table: Table, column: str, year: str) -> pd.Series:
    """Dates such as ``Sep 8``, whose years are in another column."""
    written = table.text(column) + " " + read_years(table, year).astype("string")
    dates = replace(table, frame=table.frame.assign(**{column: written})).dates(column)
    if {1, 2} & set(dates.dt.month) and {11, 12} & set(dates.dt.month):
        problem = "has no year, in surveys that span New Year. Write it as 2024-03-31"
        table.refuse(dates.dt.month <= 2, column, problem)
    return dates


def _parts(
    table: Table, rows: pd.DataFrame, by: str | None, added: str | None, findings: list[Finding]
) -> pd.Series:
    """The reach of each row. Several populations in one year are refused, unless ``added``."""
    asked = table.column("the sum", [], chosen=added) if added else None
    parts = [asked] if asked else []
    for column in _varying(table, rows, POPULATION_NAMES, besides=[by, *parts]):
        names = labels(table, column).replace("", "(blank)")
        kinds = names.groupby([rows["group"], rows["year"], *(labels(table, p) for p in parts)])
        if (mixed := kinds.transform("nunique") > 1).any():
            raise InputError(_mixed_populations(table.name, column, names, rows["year"][mixed]))
        if not parts:
            message = f"'{column}' differs between years ({listing(names.unique())})."
            message += " They were taken as one series."
            findings.append(Finding("names-differ", message, setting="--where, --exclude, --by"))
    parts += _varying(table, rows, REACH_NAMES, besides=[by, *parts])
    names = pd.DataFrame({column: labels(table, column) for column in parts}, index=rows.index)
    if not parts:
        return pd.Series("", index=rows.index)
    message = f"Each {' and '.join(names)} was estimated alone, and the estimates were added."
    severity: Severity = "note" if parts == [asked] else "warning"
    findings.append(Finding("parts-added", message, severity, "--by, --where, --sum"))
    return names.replace("", "(blank)").agg(" ".join, axis=1)


def _varying(
    table: Table, rows: pd.DataFrame, names: Sequence[str], *, besides: Sequence[str | None]
) -> list[str]:
    found = [column for name in names if (column := table.find(name)) and column not in besides]
    return [c for c in found if labels(table, c).groupby(rows["group"]).nunique().max() > 1]


def _mixed_populations(name: str, column: str, values: pd.Series, years: pd.Series) -> str:
    example = values[years.index].value_counts().index[-1].replace("(blank)", "")
    return (
        f"{name} mixes several values of '{column}' ({listing(values.unique())}), first in "
        f"{years.iloc[0]}. Choose rows with --where or --exclude, such as "
        f'--exclude "{column}={example}"; estimate each with --by "{column}"; '
        f'or add their estimates with --sum "{column}".'
    )


#: The shortest pause in the surveys that is taken for the break between two runs.
SHORTEST_BREAK_DAYS = 45


def run_years(
    dates: pd.Series, *, start_month: int | None = None, named_for: str | None = None
) -> tuple[pd.Series, list[Finding]]:
    """Each date's run year. Runs part at ``start_month``, else in the year's longest pause.

    A run that spans New Year is ``named_for`` the year of its ``"start"`` or its ``"end"``, by
    default whichever holds more of the surveys.
    """
    if start_month not in (None, *range(1, 13)) or named_for not in (None, "start", "end"):
        raise InputError("--run-start takes a month from 1 to 12, and --run-year start or end.")
    day = dates.dt.month * 100 + dates.dt.day
    first = _first_day_of_run(dates) if start_month is None else start_month * 100 + 1
    after_new_year = day < first
    if first == 101 or not (start_month or after_new_year.any()):
        return dates.dt.year, []
    named_for = named_for or ("end" if after_new_year.mean() > 0.5 else "start")
    message = (
        f"Each run's year begins on {first % 100} {calendar.month_name[first // 100]}, so that it "
        f"spans New Year. A run is named for the year of its {named_for}."
    )
    finding = Finding("run-spans-new-year", message, setting="--run-start, --run-year")
    return dates.dt.year - after_new_year + (named_for == "end"), [finding]


def _first_day_of_run(dates: pd.Series) -> int:
    """The middle of the longest pause as month x 100 + day, or 101 where calendar years will do."""
    days = np.unique(dates.dt.day_of_year)
    pauses = np.diff(days, append=days[0] + 365)
    longest = int(pauses.argmax())
    if pauses[longest] < SHORTEST_BREAK_DAYS or not _surveyed_across_new_year(dates, pauses.max()):
        return 101
    if pauses[-1] == pauses[longest]:
        return 101
    middle = pd.Timestamp("2001-01-01") + pd.Timedelta(days=days[longest] + pauses[longest] // 2)
    return int(middle.month * 100 + middle.day)


def _surveyed_across_new_year(dates: pd.Series, pause_days: int) -> bool:
    ordered = dates.sort_values()
    return bool(((ordered.dt.year.diff() == 1) & (ordered.diff().dt.days < pause_days)).any())
