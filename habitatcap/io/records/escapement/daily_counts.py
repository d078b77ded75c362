"""A weir's or a counter's record, with a row for each day, as one count a year."""

from dataclasses import replace

import pandas as pd

from habitatcap.errors import InputError
from habitatcap.io.dates import DAY_AND_MONTH, DateOrder, to_dates
from habitatcap.io.records.series import Series
from habitatcap.results import warn

#: Counts that never fall in this many days are a running total.
_LONGEST_RISE_DAYS = 10
_ORDERS: tuple[DateOrder, ...] = ("mdy", "dmy")


def with_days_added(series: Series, *, is_index: bool, is_declared: bool) -> Series:
    """The series, set to add up each year's days if it has a row for each.

    That is done unasked only where each year has a column of days, as agencies publish weir counts.
    """
    table = series.table
    column = next(iter([*table.columns_of("survey_date"), *table.columns_of("survey_day")]), None)
    if series.adds_rows or not (column and series.year):
        return series
    rows = pd.DataFrame({"year": series.row_years(), "day": table.text(column)})
    if not rows["year"].duplicated().any() or rows.duplicated().any():
        return series
    problem = f"{table.name} has a row for each '{column}', and not one count a year."
    if is_index or not _are_daily(rows) or _are_cumulative(series, rows["year"]):
        raise InputError(
            f"{problem} They cannot simply be added, so first estimate each year's escapement "
            "with habitatcap escapement."
        )
    if not (is_declared or series.is_wide):
        raise InputError(
            f"{problem} If each is the fish that passed that day, add them up with "
            "`counts_are='escapement'`."
        )
    message = f"{table.name}: each year's days were added up. Any fish on other days are left out."
    warn("rows-added", message)
    return replace(series, adds_rows=True)


def _are_daily(rows: pd.DataFrame) -> bool:
    """Whether most rows are one day after another, as no survey on foot is."""
    days = rows["day"]
    if days.str.fullmatch(r"\d{1,3}").all():
        return bool(pd.to_numeric(days).groupby(rows["year"]).diff().abs().median() == 1)
    days = days.mask(days.str.fullmatch(DAY_AND_MONTH, na=False), days + " 2000")
    steps = (to_dates(days, order).groupby(rows["year"]).diff().dt.days for order in _ORDERS)
    return any(step.abs().median() == 1 for step in steps)


def _are_cumulative(series: Series, years: pd.Series) -> bool:
    rises = series.table.rough_numbers(series.columns["spawners"][0]).groupby(years).diff().dropna()
    return bool((rises > 0).sum() >= _LONGEST_RISE_DAYS * years.nunique() and (rises >= 0).all())
