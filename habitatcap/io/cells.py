"""Numbers, dates and yes-or-no values as people type them."""

import re

import pandas as pd

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "<null>", "nd", "n.d.", "nodata"}
    | {"-", "--", "---", "\u2013", "\u2014", ".", "*", "**", "***"}
)
MISSING_CODES = (-999.0, -9998.0, -9999.0, -99999.0, -999999.0)
TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)

NUMBER = re.compile("[-+]?[.,]?\\d[\\d.,' \u00a0\u202f]*(?:[eE][-+]?\\d+)?")
#: Such as 1,234 or 1.234, where the mark could be either a decimal or a thousands mark.
EITHER_MARK = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"

_NUMERIC_DATE = re.compile(r"^(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})$")
_TIME_OF_DAY = r"[T ]\d{1,2}:\d{2}(?::\d{2}(?:\.\d+)?)? ?(?:[AaPp][Mm])? ?(?:Z|[-+]\d{2}:?\d{2})?$"
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d"),
    *(
        f"{first} {second} {year}"
        for year in ("%Y", "%y")
        for month in ("%b", "%B")
        for first, second in (("%d", month), (month, "%d"))
    ),
)


def is_missing(cells: pd.Series) -> pd.Series:
    """Which cells are blank, or a word for blank."""
    return cells.isna() | cells.str.lower().isin(MISSING_WORDS)


def _number_pattern(decimal: str) -> str:
    point, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+)"
    return rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


def _plain(cells: pd.Series) -> pd.Series:
    spaced = cells.str.normalize(
        "NFKC"
    )  # Plain digits and spaces, from wide and non-breaking ones.
    signed = spaced.str.replace("\u2212", "-").str.replace("\u2019", "'")
    return signed.str.replace(r"^[$'] ?| ?%$", "", regex=True)


def decimal_marks(cells: pd.Series) -> set[str]:
    """The decimal marks shown by those cells that can be read in one way only."""
    plain = _plain(cells)
    point, comma = (plain.str.fullmatch(_number_pattern(mark), na=False) for mark in ".,")
    return {mark for mark, only in ((".", point & ~comma), (",", comma & ~point)) if only.any()}


def to_numbers(cells: pd.Series, decimal: str) -> pd.Series:
    """Cells as floats, NaN where they are not numbers. ``15%`` is 0.15."""
    plain = _plain(cells)
    valid = plain.where(plain.str.fullmatch(_number_pattern(decimal), na=False))
    digits = valid.str.replace("[, ']" if decimal == "." else "[. ']", "", regex=True)
    numbers = digits.str.replace(",", ".").astype(float)
    return numbers.mask(cells.str.endswith("%", na=False), numbers / 100)


def typed_number(value: str | float | None) -> float | None:
    """The number in a setting that may instead name a column, else None. ``80%`` is 0.8."""
    text = str(value)
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return None


def to_dates(cells: pd.Series, *, day_first: bool) -> pd.Series:
    """Cells as dates without a time of day, NaT where they are not dates."""
    days = cells.str.replace(_TIME_OF_DAY, "", regex=True)
    parts = days.str.extract(_NUMERIC_DATE)
    day, month = (parts[0], parts[1]) if day_first else (parts[1], parts[0])
    dates = pd.Series(pd.NaT, index=cells.index, dtype="datetime64[ns]")
    spelled = days.str.contains("[A-Za-z]", na=False)
    days = days.mask(spelled, days.str.replace(r"[-/., ]+", " ", regex=True))
    days = days.mask(parts[0].notna(), day + "|" + month + "|" + parts[2])
    for form in (*_DATE_FORMATS, "%d|%m|%Y", "%d|%m|%y"):
        unread = dates.isna() & days.notna()
        parsed = pd.to_datetime(days[unread], format=form, errors="coerce")
        dates[unread] = parsed.where(parsed.dt.year.between(1800, 2200))
    # A spreadsheet writes a date that lost its format as the days since 1899-12-30.
    serial = days.where(days.str.fullmatch(r"[2-5]\d{4}", na=False)).astype(float)
    return dates.fillna(pd.Timestamp("1899-12-30") + pd.to_timedelta(serial, unit="D"))


def are_whole(numbers: pd.Series) -> bool:
    """Whether every number that is not missing would fit a 64-bit integer."""
    return bool(((numbers % 1 == 0) & (numbers.abs() < 2**63) | numbers.isna()).all())


def to_identifiers(text: pd.Series) -> pd.Series:
    """Ids without the ``.0`` that spreadsheets add, as integers if all are plain whole numbers."""
    text = text.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    return text.astype("Int64") if text.dropna().str.fullmatch(r"0|[1-9]\d{0,17}").all() else text
