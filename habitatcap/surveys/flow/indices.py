"""The drought and flood indices of Schick, Korman, Little and McCleary (2016), Appendix 1."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from habitatcap.errors import InputError

#: Where Doyle's classes begin, as percentiles, and where the last one ends.
DOYLE_SCALE = {1: 1.5, 10: 2.5, 25: 3.5, 50: 4.5, 75: 5.5, 90: 6.5, 99: 7.4}
LOW_FLOW_PERCENTAGES = (5, 10, 15)


class Period(NamedTuple):
    """A run of whole months. It belongs to the year in which it ends."""

    first_month: int
    last_month: int


CALENDAR_YEAR = Period(1, 12)
WATER_YEAR = Period(10, 9)
WINTER = Period(11, 3)
SUMMER = Period(7, 9)


def flow_indices(
    daily_m3s: pd.Series, *, mad_m3s: float | None, air_temperature: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Every index of Schick et al. (2016) by water year. A period with a missing day has none.

    Parameters
    ----------
    daily_m3s
        Discharge in m3/s, indexed by day.
    mad_m3s
        Mean annual discharge in m3/s. With None, the indices that are shares of it are missing.
    air_temperature
        The columns ``mean_c`` and ``max_c``, or one of them, in Celsius and indexed by day.

    Returns
    -------
    pandas.DataFrame
        A row a year. Columns that end in ``_m3s`` are discharges; the other flows are shares of
        ``mad_m3s``.
    """
    if mad_m3s is not None:
        check_mean(mad_m3s)
    flows = _discharges(daily_m3s)
    relative = flows.drop(columns="calendar_mean") / (mad_m3s or np.nan)
    indices = relative.rename(columns={"mean": "annual_discharge"}).assign(
        summer_30day_min_doyle=doyle_index(flows["summer_30day_min"]),
        spawning_summer_30day_min=relative["summer_30day_min"].shift(1),
        **_days_of_low_flow(daily_m3s / (mad_m3s or np.nan)),
    )
    if air_temperature is not None:
        indices = indices.join(_heat_indices(daily_m3s, air_temperature))
    return flows.add_suffix("_m3s").join(indices)


def check_mean(mad_m3s: float) -> None:
    """Refuse a mean annual discharge that flows cannot be shares of."""
    if not 0 < mad_m3s < np.inf:
        raise InputError(
            f"Mean annual discharge must be above zero, not {mad_m3s:g}. Check `mad_m3s`."
        )


def _discharges(daily: pd.Series) -> pd.DataFrame:
    columns = {
        "mean": over(WATER_YEAR, daily, "mean"),
        "calendar_mean": over(CALENDAR_YEAR, daily, "mean"),
        "winter_daily_max": over(WINTER, daily, "max"),
        "summer_30day_min": over(SUMMER, thirty_day_mean(daily), "min"),
        "summer_daily_min": over(SUMMER, daily, "min"),
        "july_min": over(Period(7, 7), daily, "min"),
        "august_min": over(Period(8, 8), daily, "min"),
        "september_min": over(Period(9, 9), daily, "min"),
    }
    return pd.DataFrame(columns, index=water_years(daily), dtype=float)


def thirty_day_mean(daily: pd.Series) -> pd.Series:
    """The mean from 14 days before each day to 15 days after it (Schick et al. 2016, 2.4)."""
    return whole_years(daily).rolling(30).mean().shift(-15)


def _days_of_low_flow(relative: pd.Series) -> dict[str, pd.Series]:
    return {
        f"days_below_{percent}pct_mad": over(
            SUMMER, (relative < percent / 100).astype(float).where(relative.notna()), "sum"
        )
        for percent in LOW_FLOW_PERCENTAGES
    }


def doyle_index(flows: pd.Series) -> pd.Series:
    """Each year's rank in the record, from 1 (driest) to 8 (Doyle 2004, in Schick et al. 2016)."""
    if not flows.max() > flows.min():
        return flows * np.nan
    percentiles = 100 * (flows.rank() - 1) / (flows.count() - 1)
    index = np.interp(percentiles, list(DOYLE_SCALE), list(DOYLE_SCALE.values()))
    ranked = pd.Series(index, index=flows.index).round(1)
    return ranked.mask(flows == flows.min(), 1.0).mask(flows == flows.max(), 8.0)


def normalized(values: pd.Series) -> pd.Series:
    """Values from nearly 0 to 1: less 99.9% of the least, over the greatest that results."""
    above_least = values - 0.999 * values.min()
    return above_least / above_least.max() if values.count() > 1 else values * np.nan


def _heat_indices(daily: pd.Series, temperature: pd.DataFrame) -> pd.DataFrame:
    """Air temperature in each summer's 30 driest days. The inverse makes a hot year score low."""
    flow = thirty_day_mean(daily)
    driest = over(SUMMER, flow, "idxmin")
    indices = pd.DataFrame(index=driest.index)
    for column, name in (("mean_c", "tavg"), ("max_c", "tmax")):
        if column in temperature:
            heat = thirty_day_mean(temperature[column]).reindex(driest).set_axis(driest.index)
            indices[f"{name}_30day_c"] = heat
            indices[f"inv_{name}_30day"] = normalized(1 / heat.where(heat > 0))
    if "max_c" in temperature:
        coolness = indices["inv_tmax_30day"]
        lowest = over(SUMMER, flow, "min").where(coolness.notna())
        indices["minflow_plus_tempmax"] = normalized(lowest) + coolness
    return indices


def whole_years(daily: pd.Series) -> pd.Series:
    """The series on every day of every calendar and water year that it touches."""
    first, last = daily.index.min().year - 1, daily.index.max().year + 1
    return daily.reindex(pd.date_range(f"{first}-01-01", f"{last}-12-31"))


def over(period: Period, daily: pd.Series, statistic: str) -> pd.Series:
    """A pandas ``statistic`` for each year whose ``period`` has no missing day."""
    daily = whole_years(daily)
    months = daily.index.month
    begun, unfinished = months >= period.first_month, months <= period.last_month
    spans_new_year = period.first_month > period.last_month
    inside = (begun | unfinished) if spans_new_year else (begun & unfinished)
    years = np.asarray(daily.index.year + (begun & spans_new_year))[inside]
    days = daily[inside]
    complete = days.notna().groupby(years).transform("all").to_numpy()
    return days[complete].groupby(years[complete]).agg(statistic)


def water_years(daily: pd.Series) -> pd.Index:
    """Every water year from the first value to the last."""
    first, last = (day.year + (day.month >= 10) for day in daily.dropna().index[[0, -1]])
    return pd.RangeIndex(first, last + 1, name="year")
