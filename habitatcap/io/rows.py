"""Rows that are not records, such as totals and footnotes, and conditions that choose rows."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray
from habitatcap.errors import InputError
from habitatcap.io.bundled import io_data
from habitatcap.io.cells import NUMBER, to_dates
from habitatcap.io.text import read_toml

#: ``"stream=Nicola"``, several of those, or ``{"stream": ["Nicola", "Spius"]}``.
Conditions: TypeAlias = str | Iterable[str] | Mapping[str, object] | None

_TOTALS = read_toml(io_data("totals.toml"))
LABELLING_ROLES: Sequence[str] = _TOTALS["roles"]
_MARKED_YEAR = re.compile(r"(?:1[89]|20)\d\d\b\S*")


def totals_and_notes(
    frame: pd.DataFrame, year: str | None, labels: Sequence[str], *, notes: bool = True
) -> pd.Series:
    """Which rows are totals, by their first cell or their ``labels``, or notes below the data.

    A row with a date in a column of dates is no note, so that a fault in it is reported.
    """
    cells = frame.astype("string").fillna("")
    named = cells.loc[:, cells.columns.isin([cells.columns[0], *labels])]
    is_total = pd.Series(False, index=frame.index)
    for _, column in named.items():
        distinct = column.drop_duplicates()
        is_total |= column.isin(distinct[distinct.str.fullmatch(_TOTALS["label"], case=False)])
    if not notes:
        return is_total
    is_note = pd.Series(False, index=frame.index)
    for at in reversed(range(len(cells))):
        row = cells.iloc[at]
        if not is_total.iloc[at] and _holds_data(row, year):
            break
        is_note.iloc[at] = not is_total.iloc[at]
    if is_note.any() and not (is_note | is_total).all():
        last = cells[~(is_note | is_total)].iloc[-1]
        is_note[is_note] = ~_are_dated(cells[is_note], like=last)
    return is_total if (is_note | is_total).all() else is_note | is_total


def _holds_data(row: pd.Series, year: str | None) -> bool:
    filled = [cell for cell in row if cell]
    is_labelled = year is None or _MARKED_YEAR.fullmatch(row[year] or row.iloc[0])
    return any(map(NUMBER.fullmatch, filled)) or bool(is_labelled and len(filled) > 1)


def _are_dated(rows: pd.DataFrame, *, like: pd.Series) -> BoolArray:
    """Which rows have a date where the record ``like`` has one."""
    cells = pd.Series(np.vstack([like, rows]).ravel(), dtype="string")
    is_date = to_dates(cells, day_first=True).notna() | to_dates(cells, day_first=False).notna()
    dated = (is_date & ~cells.str.isdigit()).to_numpy(dtype=bool).reshape(-1, len(like))
    return np.asarray((dated[1:] & dated[0]).any(axis=1))


def parse_conditions(conditions: Conditions, setting: str) -> list[tuple[str, str]]:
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
            raise InputError(
                f"`{setting}` takes COLUMN=VALUE, such as stream=Nicola, not '{condition}'."
            )
        pairs.append((name, value))
    return pairs
