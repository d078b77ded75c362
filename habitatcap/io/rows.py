"""Rows that are not records, such as totals and footnotes, and conditions that choose rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray
from habitatcap.errors import InputError
from habitatcap.io.bundled import io_data
from habitatcap.io.cells import NUMBER, to_numbers
from habitatcap.io.dates import LIKE_A_DATE
from habitatcap.io.text import read_toml

#: ``"stream=Nicola"``, several of those, or ``{"stream": ["Nicola", "Spius"]}``.
Conditions: TypeAlias = str | Iterable[str] | Mapping[str, object] | None

_TOTALS = read_toml(io_data("totals.toml"))
LABELLING_ROLES: Sequence[str] = _TOTALS["roles"]
_TOTAL, _GROUP, _STATISTIC = (
    re.compile(_TOTALS[key], re.IGNORECASE) for key in ("label", "group", "statistic")
)
_MARKED_YEAR = re.compile(r"[(\[]?(?:1[89]|20)\d\d\S*")
_SPAN_OF_YEARS = re.compile("(\\d{4}) ?(?:[-\u2013]|to) ?(\\d{4}|\\d\\d)")


def totals_and_notes(
    frame: pd.DataFrame, time: str | None, labels: Sequence[str], *, notes: bool, groups: bool
) -> pd.Series:
    """Which rows are totals, by their first cell or their ``labels``, or notes below the data.

    ``time`` is the column of years or dates. A row with a date in a column of dates is no note,
    so that a fault in it is reported. Without ``groups``, "Fraser total" is a stock like any other.
    """
    cells = frame.astype("string").fillna("")
    named = cells.loc[:, cells.columns.isin([cells.columns[0], *labels])]
    is_total = pd.Series(False, index=frame.index)
    for name, column in named.items():
        distinct = column.drop_duplicates()
        worded = distinct[distinct.str.contains(r"[A-Za-z]{2}|^[Nn]$|^\d{4}\D+\d*$")]
        test = says_statistic if name == time else _TOTAL.fullmatch
        totals = [cell for cell in worded if test(cell)]
        if len(totals) < len(distinct):  # If all are, it says what the table is of.
            is_total |= column.isin(totals)
        if len(summed := list(filter(_GROUP.fullmatch, worded))) < len(distinct):
            is_total |= column.isin(summed) & (groups or time is None or cells[time] == "")
    if not notes or is_total.all():
        return is_total
    is_note = _notes(cells, is_total, time)
    if (is_note | is_total).all():
        return is_total
    records = cells[~(is_note | is_total)]
    if is_note.any():
        is_note[is_note] = ~_are_dated(cells[is_note], like=records.iloc[-1])
    is_total[records.index[-1]] = _is_bare_total(records, list(named))
    return is_note | is_total


def says_total(labels: pd.Series) -> pd.Series:
    """Which labels are those of a row of totals."""
    return labels.fillna("").map(_TOTAL.fullmatch).notna()


def says_statistic(cell: str) -> bool:
    """Whether a label among years or dates is that of a total, a mean or a span of years."""
    if span := _SPAN_OF_YEARS.fullmatch(cell):
        return (int(span[2]) - int(span[1])) % 100 > 1
    return bool(_STATISTIC.fullmatch(cell))


def _notes(cells: pd.DataFrame, is_total: pd.Series, time: str | None) -> pd.Series:
    """The rows below the last that holds data."""
    is_note = np.zeros(len(cells), dtype=bool)
    for at in reversed(range(len(cells))):
        if not is_total.iloc[at]:
            if _holds_data(cells.iloc[at], time, is_after_total=is_total.iloc[:at].tail(9).any()):
                break
            is_note[at] = True
    return pd.Series(is_note, cells.index)


def _holds_data(row: pd.Series, time: str | None, *, is_after_total: bool) -> bool:
    filled = [cell for cell in row if cell]
    numbers = list(filter(NUMBER.fullmatch, filled))
    if time is None:
        return bool(numbers) or len(filled) > 1
    if _MARKED_YEAR.fullmatch(row[time] or row.iloc[0]):
        return bool(numbers) or len(filled) > 1
    is_footnote = numbers == filled[:1] and len(filled) == 2 and len(filled[0]) == 1
    is_summary = is_after_total and row[time] and not re.search(r"\d", row[time])
    return bool(numbers) and not (is_footnote or is_summary)


def _is_bare_total(records: pd.DataFrame, labels: list[str]) -> bool:
    """Whether the last row has no label, and some number that is the sum or mean of its column."""
    last = records.iloc[-1]
    if len(records) < 3 or any(last[labels]) or not all(records[labels[0]].iloc[:1]):
        return False
    numbers = records.apply(to_numbers, decimal=".")
    above, own = numbers.iloc[:-1], numbers.iloc[-1]
    is_summed = np.isclose(own, above.sum(), rtol=1e-3) & (above.gt(0).sum() > 1)
    is_averaged = np.isclose(own, above.mean(), rtol=1e-3) & (above.nunique() > 3)
    return bool(is_summed.any() or (is_averaged.sum() > 1))


def _are_dated(rows: pd.DataFrame, *, like: pd.Series) -> BoolArray:
    """Which rows have a date where the record ``like`` has one."""
    cells = pd.Series(np.vstack([like, rows]).ravel(), dtype="string")
    dated = cells.map(LIKE_A_DATE.fullmatch).notna().to_numpy().reshape(-1, len(like))
    return np.asarray((dated[1:] & dated[0]).any(axis=1))


def continued(cells: pd.Series) -> pd.Series | None:
    """A column in which a label stands only on the first of its rows, filled down; else None."""
    is_blank = (cells == "").fillna(False)
    if is_blank.iloc[0] or is_blank.sum() < max(2, len(cells) / 2):
        return None
    written = cells[~is_blank]
    is_repeated = (written == written.shift()).fillna(False).any()
    return None if is_repeated else cells.mask(is_blank).ffill()


def blanked(frame: pd.DataFrame, missing: str | Iterable[str]) -> pd.DataFrame:
    """The cells, with a blank for each that is one of the ``missing`` words."""
    given = missing if isinstance(missing, Iterable) and not isinstance(missing, str) else [missing]
    words = {" ".join(str(word).lower().split()) for word in given}
    words |= {f"{word}.0" for word in words}

    def blank(cells: pd.Series) -> pd.Series:
        text = cells.astype("string").str.lower().str.replace(r"\s+", " ", regex=True)
        return cells.mask(text.str.strip().isin(words))

    return frame.apply(blank) if len(frame) else frame


def parse_conditions(
    conditions: Conditions, setting: str, form: str = "COLUMN=VALUE, such as stream=Nicola"
) -> list[tuple[str, str]]:
    """Each condition as a column and a value."""
    if isinstance(conditions, Mapping):
        return [
            (str(name), "" if value is None else str(value))
            for name, values in conditions.items()
            for value in (values if isinstance(values, list | tuple | set) else [values])
        ]
    pairs = []
    for condition in [conditions] if isinstance(conditions, str) else conditions or ():
        name, equals, value = (" ".join(part.split()) for part in str(condition).partition("="))
        if not (name and equals):
            raise InputError(f"`{setting}` takes {form}, not '{condition}'.")
        pairs.append((name, value))
    return pairs
