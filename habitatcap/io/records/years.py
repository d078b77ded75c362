"""The year column of a table, and the rows of a table that are not years."""

import re

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError, listing
from habitatcap.io.cells import to_dates
from habitatcap.io.tables import Table
from habitatcap.results import Finding, counted

CALENDAR_YEARS = (
    *("year", "yr", "run_year", "return_year", "spawning_year", "spawn_year", "analysis_yr"),
    *("analysis_year", "survey_year", "water_year", "calendar_year", "année", "years"),
)
BROOD_YEARS = ("brood_year", "by", "brood_yr", "brood", "cohort", "year_class")

NUMBER = re.compile("[-+]?[.,]?\\d[\\d.,' \u00a0\u202f]*(?:[eE][-+]?\\d+)?")

_LIKELY_YEARS = (1700, 2200)
_LONGEST_GAP = 50
_MARKED_YEAR = re.compile(r"(?:1[89]|20)\d\d\b\S*")
_SUMMARY_WORD = (
    r"(?i)(?:grand |sub-? ?)?(?:totals?|sum|mean|average|median)\s*(?:[:(\d].*|(?:all|of) .*)?"
)


def year_ranges(years: IntArray) -> str:
    """Years for people, such as ``1979-1983, 1990``."""
    ordered = np.unique(years)
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) != 1) + 1)
    return listing(f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs)


def year_column(table: Table, chosen: str | None, *, brood_first: bool = False) -> str | None:
    """The ``chosen`` column, else one with a usual name, else None."""
    if chosen:
        return table.column("the year", (), chosen=chosen)
    names = (*BROOD_YEARS, *CALENDAR_YEARS) if brood_first else (*CALENDAR_YEARS, *BROOD_YEARS)
    return table.find(*names)


def read_years(table: Table, column: str | None) -> pd.Series:
    """The year of each row. Without a column, rows are numbered from 1."""
    if column is None:
        return pd.Series(np.arange(1, len(table) + 1), index=table.frame.index)
    years = plain_numbers(table, column)
    problems = {
        "is not a year. Give the row one, or remove it": np.isnan(years),
        "is not a year. Write it as 2024": (years % 1 != 0) | (years < 0) | (years > 9999),
        "is far from the other years. Correct it, and write it as 2024": _stray(years),
    }
    for problem, applies in problems.items():
        if applies.any():
            table.refuse(pd.Series(applies), column, problem)
    return pd.Series(years.astype(int), index=table.frame.index)


def plain_numbers(table: Table, column: str, *, minimum: float | None = None) -> FloatArray:
    """A column's numbers as an array, at once where they are already parsed and plainly sound."""
    values = table.frame[column].to_numpy()
    if values.dtype == float and not ((values < (minimum or 0)) | np.isinf(values)).any():
        return np.asarray(values)
    return np.asarray(table.numbers(column, minimum=minimum))


def _stray(years: FloatArray) -> BoolArray:
    """Years such as 205 for 2005, or 99 before 00, which a long gap parts from the rest."""
    distinct = np.unique(years)
    if not (np.diff(distinct) > _LONGEST_GAP).any():
        return np.zeros(len(years), dtype=bool)
    return np.asarray((years < _LIKELY_YEARS[0]) | (years > _LIKELY_YEARS[1]))


def without_footers(table: Table, year: str | None) -> tuple[Table, list[Finding]]:
    """The table less its rows of totals, and the notes below its last row of data.

    A row with a date in a column of dates is neither, so that a fault in it is reported.
    """
    if not len(table):
        raise InputError(f"{table.name} has a header but no rows. Add the series below it.")
    cells = table.frame.astype("string").fillna("")
    label = cells.iloc[:, 0]
    if year is not None:
        label = cells[year].mask(cells[year] == "", label)
    is_total = label.str.fullmatch(_SUMMARY_WORD).astype(bool)
    drop = is_total.copy()
    for at in reversed(range(len(cells))):
        row = [cell for cell in cells.iloc[at] if cell]
        is_labelled = year is None or _MARKED_YEAR.fullmatch(label.iloc[at])
        is_data = any(map(NUMBER.fullmatch, row)) or (is_labelled and len(row) > 1)
        if is_data and not is_total.iloc[at]:
            break
        drop.iloc[at] = True
    if drop.any() and not drop.all():
        drop[drop] = ~_are_dated(cells[drop], like=cells[~drop].iloc[-1])
    if drop.all() or not drop.any():
        return table, []
    message = (
        f"{table.name}: left out {counted(int(drop.sum()), 'row')} of totals or notes "
        f"({table.row_word} {listing(cells.index[drop])})."
    )
    return table.rows(~drop), [Finding("footer-skipped", message, "note")]


def _are_dated(rows: pd.DataFrame, *, like: pd.Series) -> BoolArray:
    """Which rows have a date where the record ``like`` has one."""
    cells = pd.Series(np.vstack([like, rows]).ravel(), dtype="string")
    is_date = to_dates(cells, day_first=True).notna() | to_dates(cells, day_first=False).notna()
    dated = (is_date & ~cells.str.isdigit()).to_numpy(dtype=bool).reshape(-1, len(like))
    return np.asarray((dated[1:] & dated[0]).any(axis=1))
