"""What gauge and weather files share, one station and one value a day; and air temperature."""

from typing import NamedTuple, Unpack

import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.names import simplified
from habitatcap.io.reading import Reading
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import TableResult, counted, note, with_findings

#: A day of frequent readings needs this share of the hours that the record's usual day has.
LEAST_SHARE_OF_DAY = 0.8
#: The air temperatures believed, so that a file in Fahrenheit is not read as Celsius.
COLDEST_C, HOTTEST_C = -70.0, 57.0


class DatedRows(NamedTuple):
    """A table's days, its hours as written (blank in a daily file), and where they came from."""

    table: Table
    days: pd.Series
    hours: pd.Series
    label: str


def only_station(table: Table, station: str | None) -> Table:
    """The rows of ``station``, which must be named where the table holds several."""
    column = table.column_of("gauge_station")
    names = table.text(column) if column else pd.Series(dtype="string")
    found = list(names.dropna().unique())
    if station is not None:
        if not (keep := names.map(simplified) == simplified(station)).any():
            raise InputError(f"{table.name} has no station '{station}'. {suggest(station, found)}")
        return table.rows(keep)
    if 1 < len(found) < len(table):  # A column that differs on every row only numbers the rows.
        raise InputError(
            f"{table.name} holds {len(found)} stations in column '{column}': {listing(found)}. "
            "Keep one, or choose a gauge with `station`."
        )
    return table


def dated_rows(table: Table, chosen: str | None = None) -> DatedRows:
    """Each row's day, from a date column or from columns for the year, month and day."""
    table = table.choosing(reading_date=chosen)
    column = table.column_of("reading_date")
    year, month, day = map(table.column_of, ("date_year", "date_month", "date_day"))
    if not column and year and day:
        return _from_parts(table, year, month, day)
    column = column or table.column_of("reading_timestamp") or table.require("reading_date")
    days = table.dates(column)
    table.refuse(days.isna(), column, "is blank beside a value. Give its date")
    clock = table.text(column)
    if (time := table.column_of("reading_time")) and time != column:
        clock = table.text(time)
    return DatedRows(table, days, _hours(clock), column)


def _hours(clock: pd.Series) -> pd.Series:
    """The hour of each time as written, such as 14:30, 2:30 pm or 1430; else blank."""
    text = clock.str.replace(r"^(\d{8}|[\d-]{10})?[T ]?(\d\d)(\d\d)$", r"\1 \2:\3", regex=True)
    timed = text[text.str.contains(":", na=False)]
    hours = timed.str.extract(r"(?i)(?<![\d:+-])(\d{1,2}):\d\d[\d:. ]*([ap]m)?").fillna("")
    return (hours[0] + hours[1]).reindex(clock.index, fill_value="")


def _from_parts(table: Table, year: str, month: str | None, day: str) -> DatedRows:
    numbers = table.numbers(day)
    parts = {"year": table.numbers(year), "month": _months(table, month) if month else 1, "day": 1}
    starts = pd.to_datetime(pd.DataFrame(parts), errors="coerce")
    days = starts + pd.to_timedelta(numbers.clip(0, 367) - 1, unit="D")
    wrong = days.isna() | (days.dt.year != starts.dt.year) | (numbers % 1 != 0)
    if month:
        wrong |= days.dt.month != starts.dt.month
    table.refuse(wrong, day, "does not make a date with its year and month")
    label = ", ".join(filter(None, (year, month, day)))
    return DatedRows(table, days, pd.Series("", index=days.index), label)


def _months(table: Table, column: str) -> pd.Series:
    """A column of months as numbers, which it may give by name."""
    if table.holds_numbers(column):
        return table.numbers(column)
    return pd.to_datetime(table.text(column).str[:3], format="%b", errors="coerce").dt.month


def daily_means(dated: DatedRows, values: pd.Series) -> pd.Series:
    """One value for every day from the first to the last, NaN where the day is missing."""
    readings = pd.DataFrame({"day": dated.days, "hour": dated.hours, "value": values}).dropna()
    hourly = readings.groupby(["day", "hour"])["value"].mean().groupby("day")
    hours = hourly.size()
    if not (hours > 1).any():
        _check_repeats(dated.table, readings)
        return hourly.mean().asfreq("D")
    partial = hours < LEAST_SHARE_OF_DAY * hours.median()
    message = f"The readings in {dated.table.name} were averaged by day."
    if partial.any():
        message += (
            f" {counted(int(partial.sum()), 'day')} with too few readings, first "
            f"{partial.idxmax():%Y-%m-%d}, counted as missing."
        )
    note("readings-averaged", message)
    return hourly.mean().mask(partial).asfreq("D")


def _check_repeats(table: Table, readings: pd.DataFrame) -> None:
    distinct = readings.drop_duplicates()
    if (clash := distinct["day"].duplicated()).any():
        raise InputError(
            f"{table.name}, {table.row_word} {clash.idxmax()}: "
            f"{distinct['day'][clash].iloc[0]:%Y-%m-%d} has a second, different value. "
            "Keep one value a day, or give each its time."
        )
    if repeats := len(readings) - len(distinct):
        message = f"{table.name} repeats {counted(repeats, 'row')}; each day was counted once."
        note("repeated-days", message)


@with_findings
def read_air_temperature(source: TableSource, **reading: Unpack[Reading]) -> TableResult:
    """Daily ``mean_c`` and ``max_c``, or whichever of them the table has."""
    table = read_table(source, **reading).without_totals()
    roles = {"mean_c": "daily_mean_air_temperature", "max_c": "daily_max_air_temperature"}
    columns = {name: column for name, role in roles.items() if (column := table.column_of(role))}
    if not columns:
        raise InputError(
            f"{table.name} has no column of air temperature. Call them 'mean_temp_c' and "
            f"'max_temp_c'. Its columns are: {listing(table.columns, most=20)}."
        )
    daily = {name: _daily_celsius(table, column) for name, column in columns.items()}
    note("columns-used", f"Air temperature is from {listing(columns.values())} in {table.name}.")
    return TableResult(pd.DataFrame(daily).asfreq("D"), title="Air temperature")


def _daily_celsius(table: Table, column: str) -> pd.Series:
    table = only_station(table.rows(table.numbers(column).notna()), None)
    if not len(table):
        raise InputError(f"{table.name} has no values in column '{column}'.")
    values = table.numbers(column)
    if simplified(table.heading(column).parts[-1]).endswith("f"):
        values = (values - 32) / 1.8
    problem = "is not an air temperature in Celsius. For Fahrenheit, end the column's name in _f"
    table.refuse(~values.between(COLDEST_C, HOTTEST_C), column, problem)
    return daily_means(dated_rows(table), values)
