"""When each barrier was built, and when it was removed."""

import datetime as dt

import pandas as pd

from habitatcap.io import cells
from habitatcap.io.dates import to_dates
from habitatcap.io.tables import Table
from habitatcap.results import warn

#: A year by itself, or in text such as "c. 1950", "1950s", "1911-13", "3/4/1960" or "19600403".
_YEAR = r"(?<![\d.])(1[6-9]\d\d|2[01]\d\d)(?:[01]\d[0-3]\d)?(?!\d)"
#: A year that a spreadsheet has formatted as a number, such as "1,960".
_WITH_THOUSANDS = r"^([12])\D(\d{3})$"
#: A map server writes a date as the milliseconds since 1970.
_MILLISECONDS = r"-?\d{10,13}"
#: What agencies write for a year that nobody knows.
_UNKNOWN = r"(?i)-?[09]+(?:\.0*)?|-\d+|unk.*|not .*|none|\?+"


def barrier_years(table: Table) -> pd.DataFrame:
    """Each row's ``built`` and ``removed`` years, NaN where they are not known."""
    built = _years(table, "built")
    removed = _years(table, "removed_year").fillna(_years(table, "removed"))
    # A structure that was built after the removal is the one that stands there now.
    stands = built > removed
    if table.has("removed"):
        says_no = table.values("removed").str.lower().map(cells.TRUTH).isin([False])
        stands |= says_no & is_gone(removed)
    return pd.DataFrame({"built": built, "removed": removed.mask(stands)})


def is_gone(removed: pd.Series) -> pd.Series:
    """Whether each year of removal has come."""
    return removed <= dt.date.today().year


def _years(table: Table, role: str) -> pd.Series:
    column = table.column_of(role)
    if column is None:
        return pd.Series(float("nan"), table.frame.index)
    text = table.text(column)
    text = text.mask(text.str.lower().isin(cells.TRUTH))
    text = text.str.replace(_WITH_THOUSANDS, r"\1\2", regex=True)
    since_1970 = text[text.str.fullmatch(_MILLISECONDS, na=False)].astype(float)
    years = text.str.extract(_YEAR, expand=False).astype(float)
    years[since_1970.index] = (1970 + since_1970 / (365.2425 * 86_400_000) + 0.002) // 1
    unread = years.isna() & text.notna() & ~text.str.fullmatch(_UNKNOWN, na=False)
    for order in ("mdy", "dmy"):  # Either order gives the same year.
        if (unread & years.isna()).any():
            years = years.fillna(to_dates(text[unread], order).dt.year)
    if (unread := unread & years.isna()).any():
        message = (
            f"{table.name}: '{text[unread].iloc[0]}' in '{column}' is not a year, and was taken as "
            f"unknown ({table.lines(unread)}). Write it as 1960."
        )
        warn("barrier-year-unread", message)
    return years
