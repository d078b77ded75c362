"""Tables of field counts, sorted into groups, years and reaches that are never mixed unseen."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, Unpack

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.names import is_qualified, simplified
from habitatcap.io.reading import Reading
from habitatcap.io.records.groups import (
    alternating_column,
    dividing_column,
    labels_in,
    summing_label,
    yes_or_no_columns,
)
from habitatcap.io.records.survey_times import one_row_a_survey, survey_times
from habitatcap.io.tables import ColumnOrNumber, Table, TableSource, read_table
from habitatcap.results import note, warn

#: Roles, each with the column or number that the user gave, or None for its usual column.
Quantities: TypeAlias = Mapping[str, ColumnOrNumber]
#: In these, rows add up, so a yes and a no, as for index reaches and others, make the whole.
_TALLIES = ("redd_walks", "counter")


class Selection(Reading, total=False):
    """Which rows of a table of counts to use, and how they divide into groups and years.

    Attributes
    ----------
    sheet, header_row, missing, date_order, columns, where, exclude
        How the table is written, and the rows to use: see :class:`habitatcap.io.reading.Reading`.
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
class FieldCounts:
    """Rows by line number: ``group``, ``year``, ``part``, each quantity, and ``day`` if timed.

    ``day`` counts from 1 January of the run's year, and comes with ``date`` where there is one.
    ``columns`` says where each came from. Only the ``signed`` quantities may be negative.
    """

    table: Table
    rows: pd.DataFrame = field(repr=False)
    columns: dict[str, str]
    grouped_by: str | None = None
    signed: tuple[str, ...] = ()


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
) -> FieldCounts:
    """Read some of ``subject``'s roles from a table, with the group, year and reach of each row."""
    table = selected_rows(source, selection).about(subject).giving(**required, **optional)
    table = table.choosing(survey_date=selection.get("date"), year=selection.get("year"))
    if "count" in required and not table.has("count"):
        table = one_row_a_survey(table, "count")
    start, named_for = selection.get("run_start"), selection.get("run_year")
    times, timed = survey_times(table, start_month=start, named_for=named_for)
    if "count" in required and "date" in timed and not table.has("count"):
        table = _with_lone_count(table, timed)
    rows = table.select(*required, optional=list(optional))
    columns = columns_used(table, rows)
    if time := next((column for column in timed.values() if column in table.columns), None):
        table.require_beside(time, columns.values())
    by, added = (
        table.named(name) if name else None for name in (selection.get("by"), selection.get("sum"))
    )
    rows = rows.join(times).assign(group=labels_in(table, by) if by else "")
    rows["part"] = _parts(table, rows, by, added)
    used = [*columns.values(), *timed.values(), by, added]
    if subject in _TALLIES:
        used += yes_or_no_columns(table)
    if "count" in required:
        _require_undivided(table, rows, used)
    return FieldCounts(table, rows, columns | timed, by)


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


def number_undated_rows(counts: FieldCounts) -> FieldCounts:
    """Where a table has no years, and no reaches to add, each row stands alone under its number."""
    if (counts.rows["year"] != "all").any() or counts.rows["part"].any():
        return counts
    message = f"{counts.table.name} has no years, so its rows are numbered from 1."
    note("rows-numbered", message, "year")
    return replace(counts, rows=counts.rows.assign(year=range(1, len(counts.rows) + 1)))


def _with_lone_count(table: Table, timed: Mapping[str, str]) -> Table:
    """A table of dates and one other column holds counts, whatever that column is called."""
    others = [column for column in table.columns if column not in timed.values()]
    if (
        len(others) != 1
        or others[0] not in table.columns_of("lone_count")
        or is_qualified(others[0])
    ):
        return table
    message = f"{table.name}: '{others[0]}' is taken to be the count."
    note("column-chosen", message, table.role("count").setting)
    return table.choosing(count=others[0])


def _parts(table: Table, rows: pd.DataFrame, by: str | None, added: str | None) -> pd.Series:
    """The reach of each row. Several populations in one year are refused, unless ``added``."""

    def varying(role: str) -> list[str]:
        found = (column for column in table.columns_of(role) if column not in (by, added))
        return [c for c in found if labels_in(table, c).groupby(rows["group"]).nunique().max() > 1]

    asked = [added] if added else []
    for column in varying("surveyed_population"):
        names = labels_in(table, column)
        kinds = names.groupby([rows["group"], rows["year"], *(labels_in(table, c) for c in asked)])
        if (mixed := kinds.transform("nunique") > 1).any():
            raise InputError(_mixed_populations(table.name, column, names, rows["year"][mixed]))
        if not added:
            message = f"'{column}' differs between years ({listing(names.unique())})."
            warn("names-differ", f"{message} They were taken as one series.", "where, exclude, by")
    parts = asked + varying("surveyed_reach")
    if not parts:
        return pd.Series("", index=rows.index)
    if "count" in rows and parts != asked:
        _require_no_total(table, rows, parts)
    message = f"Each {' and '.join(parts)} was estimated alone, and the estimates were added."
    tell = note if parts == asked else warn
    tell("parts-added", message, "by, where, sum")
    return pd.DataFrame({column: labels_in(table, column) for column in parts}).agg(
        " ".join, axis=1
    )


def _require_no_total(table: Table, rows: pd.DataFrame, parts: list[str]) -> None:
    """Refuse a reach that is the sum of the others, whatever it is called."""
    column = parts[-1]
    surveys = rows.filter(["group", "year", "day"]).join(table.frame[parts[:-1]].add_prefix(" "))
    if label := summing_label(labels_in(table, column), rows["count"], surveys):
        total = f"{column}={label.replace('(blank)', '')}"
        raise InputError(
            f"{table.name}: '{label}' in column '{column}' is the sum of the other rows, so it "
            f"looks like a total. Leave it out with `exclude={total!r}`, or add it like the "
            f"others with `sum={column!r}`."
        )


def _require_undivided(table: Table, rows: pd.DataFrame, used: list[str | None]) -> None:
    """Refuse rows of one survey that differ in an unused column, whatever that is called."""
    runs = rows[["group", "year", "part"]]
    used = [*used, *table.columns_of("surveyed_population"), *table.columns_of("surveyed_reach")]
    column = dividing_column(table, runs.join(rows.filter(["day"])), used)
    if column := column or alternating_column(table, runs, rows.get("day"), used):
        years = rows["year"][runs.duplicated(keep=False)]
        raise InputError(
            f"{_mixed_populations(table.name, column, labels_in(table, column), years)} "
            f"If it makes no difference, say so with `columns={ {'remark': column}!r}`."
        )


def _mixed_populations(name: str, column: str, values: pd.Series, years: pd.Series) -> str:
    rarest = values[years.index].value_counts().index[-1].replace("(blank)", "")
    example = f"{column}={rarest}"
    when = "" if years.iloc[0] == "all" else f", first in {years.iloc[0]}"
    return (
        f"{name} mixes several values of '{column}' ({listing(values.unique())}){when}. "
        f"Choose rows with `where` or `exclude`, such as `exclude={example!r}`; "
        f"estimate each with `by={column!r}`; or add their estimates with `sum={column!r}`."
    )
