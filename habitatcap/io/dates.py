"""Dates and years as people type them."""

import datetime as dt
import re
from typing import Literal

import numpy as np
import pandas as pd

from habitatcap.io.cells import unmarked

#: The order of day, month and year in a date such as 01/02/03.
DateOrder = Literal["dmy", "mdy", "ymd"]

_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_DAY = r"\d\d?(?:st|nd|rd|th)?"
#: Such as ``Sept 3``, ``3-Sep`` or ``9/3``.
DAY_AND_MONTH = rf"(?i){_DAY}[-/. ]*{_MONTH}|{_MONTH}[-/. ]*{_DAY}|\d\d?/\d\d?"
#: Such as ``Monday`` or ``Sept``.
WEEKDAY_OR_MONTH = (
    r"(?i)(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|jan(?:uary)?"
    r"|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|oct(?:ober)?"
    r"|sept?|(?:sept|nov|dec)ember|nov|dec)\.?"
)
#: Any cell that starts as a date does.
LIKE_A_DATE = re.compile(
    rf"(?i)(?:\d{{1,4}}[-/.]\d\d?[-/.]\d|{_DAY}[-/. ]*{_MONTH}(?![a-z])|{_MONTH}[-/. ]+\d).{{0,25}}"
)

_WEEKDAY = r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? "
_TIME_OF_DAY = (
    r"(?:[T ]|, )(?:\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)?) ?(?:[AaPp][Mm])? ?"
    r"(?:Z|UTC|[A-Z]{1,2}[SD]T|[-+]\d{2}(?::?\d{2})?)?$"
)
#: A day with a time zone and no time, which is how map servers write one: ``1995-08-01Z``.
_ZONED = r"^(\d{4}-\d\d-\d\d)(?:Z|[-+]\d\d:\d\d)$"
#: A time with no colon, as in ``20141001 0000``.
_PACKED_TIME = r"^(\d{8}|\d{4}-\d\d-\d\d)[T ]?(?:[01]\d|2[0-3])[0-5]\d(?:[0-5]\d)?$"
_YEAR_FIRST = ("%Y %m %d", "%Y%m%d", "%Y %b %d")
_BY_ORDER = {"dmy": "%d %m {}", "mdy": "%m %d {}", "ymd": "{} %m %d"}
_SEASON = "^((?:1[89]|20)\\d\\d) ?[-/\u2013] ?(\\d{4}|\\d\\d?)$"


def to_dates(cells: pd.Series, order: DateOrder) -> pd.Series:
    """Cells as dates without a time of day, NaT where they are not dates."""
    days = cells.str.replace(_TIME_OF_DAY, "", regex=True).str.replace(_ZONED, r"\1", regex=True)
    dates = _parsed(days, ["%Y-%m-%d"])
    if not len(days := days[dates.isna() & days.notna()]):
        return dates
    text = _spaced(days)
    last = ["%d %b {}", "%b %d {}", _BY_ORDER[order]]
    full = _parsed(text, [*_YEAR_FIRST, *(form.format("%Y") for form in last)])
    short = _parsed(text[full.isna()], [form.format("%y") for form in last]).dropna()
    # A spreadsheet writes a date that lost its format as the days since 1899-12-30.
    serial = days[days.str.fullmatch(r"[2-5]\d{4}(?:\.\d+)?")].astype(float) // 1
    counted = pd.Timestamp("1899-12-30") + pd.to_timedelta(serial, unit="D")
    return dates.fillna(counted).fillna(full).fillna(_in_their_century(short))


def _spaced(days: pd.Series) -> pd.Series:
    """Day, month and year with one space between them, and a month's name in three letters."""
    text = days.str.replace(_PACKED_TIME, r"\1", regex=True).str.replace(_WEEKDAY, "", regex=True)
    text = text.str.replace(r"(?i)(\d)(?:st|nd|rd|th)\b|\*+$", r"\1", regex=True)
    text = text.str.replace(r"([A-Za-z]{3})[A-Za-z]*", r" \1 ", regex=True)
    return text.str.replace("[-/., 年月日]+", " ", regex=True).str.strip()


def _parsed(text: pd.Series, forms: list[str]) -> pd.Series:
    dates = pd.Series(pd.NaT, index=text.index, dtype="datetime64[ns]")
    for form in forms:
        unread = dates.isna() & text.notna()
        if form == "%Y%m%d":  # With fewer figures, any number would be a date.
            unread &= text.str.len() == 8
        parsed = pd.to_datetime(text[unread], format=form, errors="coerce")
        dates[unread] = parsed.where(parsed.dt.year.between(1800, 2200))
    return dates


def _in_their_century(dates: pd.Series) -> pd.Series:
    if dates.empty:
        return dates
    parts = {"year": full_years(dates.dt.year % 100), "month": dates.dt.month, "day": dates.dt.day}
    return pd.to_datetime(pd.DataFrame(parts), errors="coerce")


def full_years(short: pd.Series) -> pd.Series:
    """Two-digit years as the shortest record that they could be, and none in the future."""
    distinct = np.unique(short)
    last = distinct[np.diff(distinct, append=distinct[0] + 100).argmax()]
    this_year = dt.date.today().year
    return this_year - (this_year - last) % 100 - (last - short) % 100


def _years_of_dates(cells: pd.Series) -> pd.Series:
    """Years that a spreadsheet has turned into dates, which all fall on one day of the year."""
    if not cells.dropna().map(LIKE_A_DATE.fullmatch).notna().all():
        return cells
    dates = to_dates(cells, "mdy").fillna(to_dates(cells, "dmy"))
    if dates.dt.year.eq(1905).sum() == cells.count():  # The number 2012, shown as a date.
        years = (dates - pd.Timestamp("1899-12-30")).dt.days
    elif dates.dt.strftime("%m-%d").nunique() == 1:
        years = dates.dt.year
    else:
        return cells
    return years.astype("Int64").astype("string").fillna(cells)


def plain_years(cells: pd.Series) -> tuple[pd.Series, pd.Series]:
    """Years less their marks and brackets, and which are seasons, whose first year is kept."""
    text = unmarked(cells, brackets=True).str.replace(r"^(?:BY|by) ?(\d{4})$", r"\1", regex=True)
    text = _years_of_dates(text)
    first, last = (text.str.extract(_SEASON)[part] for part in (0, 1))
    following = (first.astype(float) + 1) % 10 ** last.str.len().astype(float)
    is_season = following == last.astype(float)
    return text.mask(is_season, first), is_season
