"""Tables of field counts, sorted into groups, years and reaches that are never mixed unseen."""

import calendar
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, Unpack

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import simplified
from habitatcap.io.records.daily_values import dated_rows
from habitatcap.io.tables import ColumnOrNumber, Reading, Table, TableSource, read_table
from habitatcap.results import note, warn

#: The shortest pause in the surveys that is taken for the break between two runs.
SHORTEST_BREAK_DAYS = 45

#: Roles, each with the column or number that the user gave, or None for its usual column.
Quantities: TypeAlias = Mapping[str, ColumnOrNumber]

_DAY_AND_MONTH = r"(?i)\d\d?[-/. ]*[a-z]{3,9}\.?|[a-z]{3,9}[-/. ]*\d\d?"


class Selection(Reading, total=False):
    """Which rows of a table of counts to use, and how they divide into groups and years.

    Attributes
    ----------
    sheet, where, exclude
        The sheet of a workbook, and the rows to keep or leave out, such as ``"stream=Nicola"``.
    date
        The column of dates, days of the year or survey numbers.
    year
        The column of run years. By default a usual name, else the dates give the year.
    by
        A column of streams or stocks to estimate separately.
    sum
        A column of streams or stocks to estimate separately and then add.
    run_start
        The month, from 1 to 12, that opens a run. By default runs part in the longest pause.
    run_year
        Whether a run that spans New Year is named for the year of its ``"start"`` or ``"end"``.
    """

    date: str | None
    year: str | None
    by: str | None
    sum: str | None
    run_start: int | None
    run_year: str | None


@dataclass(frozen=True)
class Counts:
    """Rows by line number: ``group``, ``year``, ``part``, each quantity, and ``day`` if timed.

    ``day`` counts from 1 January of the run's year, and comes with ``date`` where there is one.
    ``columns`` says where each came from.
    """

    table: Table
    rows: pd.DataFrame = field(repr=False)
    columns: dict[str, str]
    grouped_by: str | None = None


def selected_rows(source: TableSource, selection: Selection) -> Table:
    """The records that ``selection`` chooses."""
    dividing = Selection.__optional_keys__ - Reading.__optional_keys__
    reading: dict[str, Any] = {key: item for key, item in selection.items() if key not in dividing}
    return read_table(source, **reading).without_totals()


def read_counts(
    source: TableSource,
    subject: str,
    selection: Selection,
    required: Quantities,
    optional: Quantities,
) -> Counts:
    """Read some of ``subject``'s roles from a table, with the group, year and reach of each row."""
    table = selected_rows(source, selection).about(subject).giving(**required, **optional)
    table = table.choosing(survey_date=selection.get("date"), year=selection.get("year"))
    times, timed = _times(table, selection)
    if "count" in required and "date" in timed and not table.has("count"):
        table = _with_lone_count(table, timed)
    rows = table.select(*required, optional=list(optional))
    columns = columns_used(table, rows)
    by, added = (
        table.named(name) if name else None for name in (selection.get("by"), selection.get("sum"))
    )
    rows = rows.join(times).assign(group=_labels(table, by) if by else "")
    rows["part"] = _parts(table, rows, by, added)
    return Counts(table, rows, columns | timed, by)


def columns_used(table: Table, roles: Iterable[str]) -> dict[str, str]:
    """The column of each of ``roles`` that has one."""
    return {role: column for role in roles if (column := table.column_of(role))}


def read_hatchery_returns(
    source: TableSource, **reading: Unpack[Reading]
) -> tuple[str, pd.DataFrame, pd.DataFrame]:
    """A table's name; by year its ``smolts``, ``escapement`` and any ``cv``; and its ocean ages."""
    required = {"smolts": None, "escapement": None}
    counts = read_counts(read_table(source, **reading), "hatchery", {}, required, {"cv": None})
    table, years = counts.table, counts.rows["year"]
    year = counts.columns.get("year") or table.require("date_year")
    table.refuse(years.duplicated(), year, "is repeated. Give one row a year")
    names = sorted(map(simplified, table.columns_of("ocean_age")))
    if not names:
        raise InputError(f"{table.name} has no columns of ages, such as ocean_age_2.")
    columns = {int(name[-1]): table.named(name) for name in names}
    ages = pd.DataFrame({age: table.numbers(column) for age, column in columns.items()})
    used = listing([*counts.columns.values(), *columns.values()], most=20)
    note("columns-used", f"Columns used: {used}.")
    return table.name, counts.rows.set_index("year"), ages.set_axis(years)


def number_undated_rows(counts: Counts) -> Counts:
    """Where a table has no years, and no reaches to add, each row stands alone under its number."""
    if (counts.rows["year"] != "all").any() or counts.rows["part"].any():
        return counts
    message = f"{counts.table.name} has no years, so its rows are numbered from 1."
    note("rows-numbered", message, "year")
    return replace(counts, rows=counts.rows.assign(year=range(1, len(counts.rows) + 1)))


def _with_lone_count(table: Table, timed: Mapping[str, str]) -> Table:
    """A table of dates and one other column holds counts, whatever that column is called."""
    others = [column for column in table.columns if column not in timed.values()]
    if len(others) != 1 or others[0] not in table.columns_of("lone_count"):
        return table
    message = f"{table.name}: '{others[0]}' is taken to be the count."
    note("column-chosen", message, table.role("count").setting)
    return table.choosing(count=others[0])


def _labels(table: Table, column: str) -> pd.Series:
    return table.names(column).fillna("(blank)")


def _parts(table: Table, rows: pd.DataFrame, by: str | None, added: str | None) -> pd.Series:
    """The reach of each row. Several populations in one year are refused, unless ``added``."""

    def varying(role: str) -> list[str]:
        found = (column for column in table.columns_of(role) if column not in (by, added))
        return [c for c in found if _labels(table, c).groupby(rows["group"]).nunique().max() > 1]

    asked = [added] if added else []
    for column in varying("surveyed_population"):
        names = _labels(table, column)
        kinds = names.groupby([rows["group"], rows["year"], *(_labels(table, c) for c in asked)])
        if (mixed := kinds.transform("nunique") > 1).any():
            raise InputError(_mixed_populations(table.name, column, names, rows["year"][mixed]))
        if not added:
            message = f"'{column}' differs between years ({listing(names.unique())})."
            warn("names-differ", f"{message} They were taken as one series.", "where, exclude, by")
    parts = asked + varying("surveyed_reach")
    if not parts:
        return pd.Series("", index=rows.index)
    message = f"Each {' and '.join(parts)} was estimated alone, and the estimates were added."
    tell = note if parts == asked else warn
    tell("parts-added", message, "by, where, sum")
    return pd.DataFrame({column: _labels(table, column) for column in parts}).agg(" ".join, axis=1)


def _mixed_populations(name: str, column: str, values: pd.Series, years: pd.Series) -> str:
    rarest = values[years.index].value_counts().index[-1].replace("(blank)", "")
    example = f"{column}={rarest}"
    return (
        f"{name} mixes several values of '{column}' ({listing(values.unique())}), first in "
        f"{years.iloc[0]}. Choose rows with `where` or `exclude`, such as `exclude={example!r}`; "
        f"estimate each with `by={column!r}`; or add their estimates with `sum={column!r}`."
    )


def _year_column(table: Table) -> str | None:
    return table.column_of("year") or table.column_of("brood_year")


def _times(table: Table, selection: Selection) -> tuple[pd.DataFrame, dict[str, str]]:
    """Each row's ``year``, any ``date`` and ``day``, and the columns that they came from."""
    times, columns = _days(table)
    start, named_for = selection.get("run_start"), selection.get("run_year")
    if column := _year_column(table):
        years = table.years(column)
        # A year that merely repeats the date's would cut a winter run in two.
        is_redundant = "date" in times and (start or (years == times["date"].dt.year).all())
        if selection.get("year") or not is_redundant:
            times["year"], columns["year"] = years, column
    if "date" in times:
        if "year" not in times:
            times["year"] = run_years(times["date"], start_month=start, named_for=named_for)
        new_year = pd.to_datetime(times["year"].astype(str), format="%Y", errors="coerce")
        times["day"] = (times["date"] - new_year).dt.days + 1.0
        far = ~times["day"].between(-365, 731)
        table.refuse(far, columns.get("year", ""), "is more than a year from its row's date")
    return (times if "year" in times else times.assign(year="all")), columns


def _days(table: Table) -> tuple[pd.DataFrame, dict[str, str]]:
    """``date``, or ``day`` where surveys are numbered, or no column where rows have no time."""
    column = table.column_of("survey_date")
    if not column and all(map(table.has, ("date_year", "date_month", "date_day"))):
        dated = dated_rows(table)
        return dated.days.to_frame("date"), {"date": dated.label}
    column = column or table.column_of("survey_day") or table.column_of("survey_number")
    if not column:
        return pd.DataFrame(index=table.frame.index), {}
    text = table.text(column)
    table.refuse(text.isna(), column, "is blank. Give each survey its date")
    if text.str.fullmatch(_DAY_AND_MONTH).all() and (year := _year_column(table)):
        return _with_years(table, column, year).to_frame("date"), {"date": column}
    if not text.str.fullmatch(r"-?\d{1,3}([.,]\d+)?").all():
        return table.dates(column).to_frame("date"), {"date": column}
    if column != table.column_of("survey_day"):
        message = f"'{column}' holds numbers, not dates. A residence time must be in its units."
        warn("numbered-surveys", message, "date")
    return table.numbers(column).to_frame("day"), {"date": column}


def _with_years(table: Table, column: str, year: str) -> pd.Series:
    """Dates such as ``Sep 8``, whose years are in another column."""
    written = table.text(column) + " " + table.years(year).astype("string")
    dates = replace(table, frame=table.frame.assign(**{column: written})).dates(column)
    if {1, 2} & set(dates.dt.month) and {11, 12} & set(dates.dt.month):
        problem = "has no year, in surveys that span New Year. Write it as 2024-03-31"
        table.refuse(dates.dt.month <= 2, column, problem)
    return dates


def run_years(
    dates: pd.Series, *, start_month: int | None = None, named_for: str | None = None
) -> pd.Series:
    """Each date's run year. Runs part at ``start_month``, else in the year's longest pause.

    A run that spans New Year is ``named_for`` the year of its ``"start"`` or its ``"end"``, by
    default whichever holds more of the surveys.
    """
    if start_month not in (None, *range(1, 13)) or named_for not in (None, "start", "end"):
        raise InputError("`run_start` takes a month from 1 to 12, and `run_year` start or end.")
    day = dates.dt.month * 100 + dates.dt.day
    first = _first_day_of_run(dates) if start_month is None else start_month * 100 + 1
    after_new_year = day < first
    if first == 101 or not (start_month or after_new_year.any()):
        return dates.dt.year
    named_for = named_for or ("end" if after_new_year.mean() > 0.5 else "start")
    message = (
        f"Each run's year begins on {first % 100} {calendar.month_name[first // 100]}, so that it "
        f"spans New Year. A run is named for the year of its {named_for}."
    )
    warn("run-spans-new-year", message, "run_start, run_year")
    return dates.dt.year - after_new_year + (named_for == "end")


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
