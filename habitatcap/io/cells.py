"""Numbers and yes-or-no values as people type them."""

import re

import pandas as pd

MISSING_WORDS = frozenset(
    {"", "na", "n/a", "n.a.", "nan", "null", "#n/a", "<na>", "<null>", "nd", "n.d.", "nodata"}
    | {"-", "--", "---", "\u2013", "\u2014", ".", "*", "**", "***", "?", "??", "\u2026", "..."}
    | {"no data", "not available", "#div/0!"}
)
MISSING_CODES = (-999.0, -9998.0, -9999.0, -99999.0, -989898.0, -999999.0)
#: NOAA's code, which is missing only where no value can be negative.
MISSING_COUNT = -99.0
TRUTH = dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True) | dict.fromkeys(
    ("false", "f", "no", "n", "0", "0.0"), False
)

NUMBER = re.compile("[-+]?[.,]?\\d[\\d.,' \u00a0\u202f]*(?:[eE][-+]?\\d+)?")
#: Such as 1,234 or 1.234, where the mark could be either a decimal or a thousands mark.
EITHER_MARK = r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
#: After a number: stars, raised figures or letters, ``a``, ``b,c``, ``1/``, ``(a)`` or ``[2]``.
FOOTNOTE_MARK = (
    r"(?: ?(?:[*†‡§]+|[¹²³⁰⁴-⁹ᵃᵇᶜᵈᵉᶠ,]*[¹²³⁰⁴-⁹ᵃᵇᶜᵈᵉᶠ]|\^\w|[(\[][a-z1-9][)\]]|[a-z]/"
    r"|[a-jp](?:, ?[a-j])*)| (?:\d/|[EP]))+"
)
#: A number, and the word or unit that follows it.
WITH_UNIT = re.compile(r"^([-+]?[.,]?\d(?:[\d.,' ]*\d)?)\s?([^\W\d_][\w/^ ]{0,9})\.?$")


def is_missing(cells: pd.Series) -> pd.Series:
    """Which cells are blank, or a word for blank."""
    return cells.isna() | cells.str.lower().isin(MISSING_WORDS)


def _number_pattern(decimal: str) -> str:
    point, group = re.escape(decimal), re.escape("," if decimal == "." else ".")
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d+)"
    return rf"[-+]?(?:{whole}(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?"


def _plain(cells: pd.Series) -> pd.Series:
    # Plain digits and spaces, from wide and non-breaking ones. A raised figure is no digit.
    spaced = cells.str.replace("[¹²³⁰⁴-⁹]", "^", regex=True).str.normalize("NFKC")
    signed = spaced.str.replace("\u2212", "-").str.replace("\u2019", "'")
    return signed.str.replace(r"^[$'] ?| ?%$", "", regex=True)


def are_plain_decimals(cells: pd.Series) -> bool:
    """Whether all are bare numbers, and some show that the point is no thousands mark."""
    is_bare = cells.str.fullmatch(r"-?[0-9]+(?:\.[0-9]+)?", na=True)
    return bool(is_bare.all() and cells.str.contains(r"\.[0-9]{4}", na=False).any())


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


def unmarked(cells: pd.Series, *, brackets: bool) -> pd.Series:
    """Numbers less their footnote marks, and any ``brackets`` that mark them as estimates."""
    text = cells.str.replace(rf"([\d)\]]){FOOTNOTE_MARK}$", r"\1", regex=True)
    text = text.str.replace(r"^\[(.+)\]$|^[*~](\d.*)$", r"\1\2", regex=True)
    return text.str.replace(r"^\((.+)\)$", r"\1", regex=True) if brackets else text


def typed_number(value: str | float | None) -> float | None:
    """The number in a setting that may instead name a column, else None. ``80%`` is 0.8."""
    text = str(value)
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        return None


def are_whole(numbers: pd.Series) -> bool:
    """Whether every number that is not missing would fit a 64-bit integer."""
    return bool(((numbers % 1 == 0) & (numbers.abs() < 2**63) | numbers.isna()).all())


def to_identifiers(text: pd.Series) -> pd.Series:
    """Ids without the ``.0`` that spreadsheets add, as integers if all are plain whole numbers."""
    text = text.str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    return text.astype("Int64") if text.dropna().str.fullmatch(r"0|[1-9]\d{0,17}").all() else text
