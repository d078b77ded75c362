"""Rows that should not pass unremarked: forecasts, and counts far from the rest."""

import numpy as np
import pandas as pd

from habitatcap.io.columns import roles
from habitatcap.io.records.series import Series
from habitatcap.results import warn

#: A count is named if it is this many times the nearest other, or that much smaller, and also this
#: many standard deviations of the others' logarithms from their mean.
_FOLD, _DEVIATIONS = 4, 3.5
_FEWEST_COUNTS = 5


def without_forecasts(series: Series) -> Series:
    """The series less the rows that a label calls a forecast, unless all of them are."""
    table = series.table
    for column in table.frame.select_dtypes(["string", "object"]):
        cells = table.frame[column].astype("string")
        labels = filter(roles()["forecast_label"].resembles, cells.dropna().unique())
        is_forecast = cells.isin(list(labels))
        if is_forecast.any() and not is_forecast.all():
            years = f" ({series.years_of(is_forecast)})" if series.year else ""
            message = (
                f"{table.name}: left out {table.lines(is_forecast)}{years}, which '{column}' calls "
                "a forecast and not a count."
            )
            warn("rows-left-out", message)
            return series.rows(~is_forecast)
    return series


def check_for_a_slip(counts: pd.Series, place: str) -> None:
    """Name the highest or lowest count if it is far from all the others, as a slipped digit is."""
    logs = np.log(counts[counts > 0]).sort_values()
    if len(logs) < _FEWEST_COUNTS:
        return
    for year, nearest, side in (
        (logs.index[-1], logs.index[-2], "highest"),
        (logs.index[0], logs.index[1], "lowest"),
    ):
        others = logs.drop(year)
        is_apart = abs(logs[year] - logs[nearest]) > np.log(_FOLD)
        if is_apart and abs(logs[year] - others.mean()) > _DEVIATIONS * others.std():
            message = (
                f"{place}: the count of {year}, {counts[year]:,.0f}, is far from all the others; "
                f"the next {side} is {counts[nearest]:,.0f}. It is used, so check it for a slip."
            )
            warn("count-far-out", message, "exclude")
