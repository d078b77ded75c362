"""The table in a sheet: under its titles and header, above any second table, beside any other."""

from collections import Counter
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, IntArray
from habitatcap.errors import InputError, listing
from habitatcap.io.columns import is_usual_name, roles
from habitatcap.io.grid import Sheet
from habitatcap.io.header import (
    Heading,
    Rows,
    column_names,
    data_columns,
    header_rows,
    is_data,
    is_word,
    letter_of,
)
from habitatcap.io.names import simplified
from habitatcap.results import note, warn

_ROWS_TO_SEARCH = 200
_MOST_BREAKS = 2000
_OLDEST_RETURN_YEARS = 8


class LaidOut(NamedTuple):
    """A table's cells under distinct names, each name's heading, and the titles above them."""

    frame: pd.DataFrame
    headings: dict[str, Heading]
    title: str


def laid_out(sheet: Sheet, header_row: int | None) -> LaidOut:
    """The table whose header is on line ``header_row``, or else the sheet's first."""
    filled = (sheet.cells != "").to_numpy(dtype=bool)
    used = np.flatnonzero(filled.any(axis=1))
    if not len(used):
        raise InputError(f"{sheet.name} is empty. It needs a header row and data below it.")
    given = _position(sheet, header_row, used) if header_row else None
    top = sheet.cells.iloc[: (given or used[0]) + _ROWS_TO_SEARCH].to_numpy().tolist()
    header = [] if header_row == 0 else header_rows(top, given)
    start = header[-1] + 1 if header else next((at for at in used if filled[at].sum() > 1), 0)
    titles = top[: header[0] if header else start]
    body = used[used >= start]
    if header:
        body = _first_table(
            sheet, body, [top[at] for at in header], titles, is_chosen=bool(header_row)
        )
        body = _within_width(sheet, body, filled, sheet.widths[header].max())
    named = _names(sheet, top, header)
    kept = [at for at, (name, _) in enumerate(named) if name or filled[body, at].any()]
    frame = sheet.cells.iloc[body, kept]
    if (joined := _continued_at_side(frame, named)) is not None:
        note(
            "table-continued", f"{sheet.name} is continued at the side, and was read as one table."
        )
        frame, kept = joined, list(joined.columns)
    headings = _distinct([named[at] for at in kept], kept, _sides(frame, named))
    title = " ".join(cell for row in titles[-10:] for cell in row if cell)
    return LaidOut(frame.set_axis(list(headings), axis=1), headings, title)


def _position(sheet: Sheet, line: int, used: IntArray) -> int:
    lines = sheet.cells.index[used]
    if line not in lines:
        raise InputError(
            f"{sheet.name} has nothing on {sheet.row_word} {line}, which `header_row` names. "
            f"It is filled on {sheet.row_word} {listing(lines)}."
        )
    return int(used[lines == line][0])


def _names(sheet: Sheet, top: Rows, header: list[int]) -> list[tuple[str, Heading]]:
    spans = [
        {left: right for (line, left), right in sheet.spans.items() if line == own and right > left}
        for own in sheet.cells.index[header]
    ]
    return column_names([top[at] for at in header] or [[""] * len(top[0])], spans)


def _first_table(
    sheet: Sheet, body: IntArray, header: Rows, titles: Rows, *, is_chosen: bool
) -> IntArray:
    """The rows above any second table, less the header and titles that each page repeats."""
    is_repeat = _equal_to(sheet, body, header)
    if is_repeat.any():
        is_repeat |= _equal_to(sheet, body, [row for row in titles if any(row)])
    if (found := _second_header(sheet, body, is_repeat)) is None:
        return body[~is_repeat]
    end, at = found
    line, row = sheet.cells.index[body[at]], sheet.cells.iloc[body[at]].tolist()
    place = f"{sheet.name} has a second table from {sheet.row_word} {line}"
    shared = [any(cell and cell == each[at] for each in header) for at, cell in enumerate(row)]
    opening = min(at for each in header for at, cell in enumerate(each) if cell)
    if not is_chosen and shared[opening] and sum(shared) > 1:
        first = sheet.cells.index[body[0] - 1]
        raise InputError(
            f"{place}, with the same columns. Choose one with `header_row={first}` or "
            f"`header_row={line}`, or join them under one header."
        )
    warn("second-table", f"{place}, which was not read.", "header_row")
    return body[:end][~is_repeat[:end]]


def _equal_to(sheet: Sheet, body: IntArray, rows: Rows) -> BoolArray:
    equal = np.zeros(len(sheet.cells), dtype=bool)
    for row in rows:
        first = next(at for at, cell in enumerate(row) if cell)
        alike = np.flatnonzero((sheet.cells[first] == row[first]).to_numpy(dtype=bool))
        equal[alike] |= (sheet.cells.iloc[alike].to_numpy() == np.array(row, object)).all(axis=1)
    return equal[body]


def _second_header(sheet: Sheet, body: IntArray, is_repeat: BoolArray) -> tuple[int, int] | None:
    """Where in ``body`` a second table begins, and where its header is."""
    breaks = np.flatnonzero(np.diff(body) > 1)[:_MOST_BREAKS] + 1
    starts = np.union1d(breaks, np.flatnonzero(is_repeat)[:_MOST_BREAKS] - 1)
    starts = starts[starts > 0]
    if not len(starts) or len(breaks) > max(3, len(body) / 3):  # Else it is spaced throughout.
        return None
    numeric = data_columns(sheet.cells.iloc[body[: min(starts[0], 30)]].to_numpy().tolist())
    for start in starts:
        rows = sheet.cells.iloc[body[start : start + 6]].to_numpy().tolist()
        records = (at for at, row in enumerate(rows) if _is_record(row, numeric))
        above = rows[: next(records, 0)]
        headers = [at for at, row in enumerate(above) if _is_header(row, numeric)]
        if headers and not is_repeat[start : start + len(above)].all():
            return int(start), int(start + headers[0])
    return None


def _is_record(row: list[str], numeric: list[int]) -> bool:
    return any(map(is_data, row)) and not _is_header(row, numeric)


def _is_header(row: list[str], numeric: list[int]) -> bool:
    words = list(filter(is_word, row))
    is_over_numbers = bool(numeric) and not is_data(row[numeric[0]])
    is_known = any(map(is_usual_name, words)) or not any(row[: min(numeric, default=0)])
    return len(words) > max(1, sum(map(is_data, row))) and is_over_numbers and is_known


def _within_width(sheet: Sheet, body: IntArray, filled: BoolArray, width: int) -> IntArray:
    """Refuse a record with more cells than names. Notes may run on, or stand apart at the side."""
    for at in body[filled[body, width : width + 1].any(axis=1)]:
        row = sheet.cells.iloc[at].tolist()[: sheet.widths[at]]
        if any(map(is_data, row[:width])) or at < body[-1] - 10:
            raise InputError(
                f"{sheet.name}, line {sheet.cells.index[at]}: {len(row)} cells under {width} "
                f"column names ({listing(row)}). Put quotes around a value that holds a comma."
            )
    return body[filled[body, :width].any(axis=1)]


def _continued_at_side(
    frame: pd.DataFrame, named: list[tuple[str, Heading]]
) -> pd.DataFrame | None:
    """One block under another, where blocks with the same headings go on with other years."""
    if frame.empty or simplified(" ".join(named[frame.columns[0]][1].parts)) not in _years():
        return None
    headings = [named[at][1].parts for at in frame.columns]
    times = headings.count(headings[0])
    width = len(headings) // times
    if times == 1 or width == 1 or headings != headings[:width] * times:
        return None
    blocks = []
    for start in range(0, len(headings), width):
        block = frame.iloc[:, start : start + width].set_axis(frame.columns[:width], axis=1)
        place = f" (from col:{letter_of(frame.columns[start])})" if start else ""
        block = block.set_axis([f"{line}{place}" for line in block.index])
        blocks.append(block[(block != "").any(axis=1)])
    joined = pd.concat(blocks)
    years = joined.iloc[:, 0]
    is_year = years.map(is_data).astype(bool)
    if years[is_year].duplicated().any():
        return None
    return pd.concat([joined[is_year], joined[~is_year]])


def _sides(frame: pd.DataFrame, named: list[tuple[str, Heading]]) -> list[int]:
    """For each column, the tables to its left. Each begins with years of its own."""
    sides = [0]
    for before, at in pairwise(frame.columns):
        first, name = frame.columns[0], simplified(named[at][0])
        is_key = name == simplified(named[first][0]) or name in _years()
        is_apart = at > before + 1 and is_key and not frame[at].equals(frame[first])
        if name in _years() and name == simplified(named[first][0]):
            is_apart |= _are_other_years(frame[at], frame[first])
        sides.append(sides[-1] + is_apart)
    return sides


def _are_other_years(years: pd.Series, first: pd.Series) -> bool:
    """Whether two columns of years differ, and not as a brood's year does from its return's."""
    later, earlier = (pd.to_numeric(one, errors="coerce") for one in (years, first))
    lags = (later - earlier).dropna().abs()
    return bool(lags.nunique() > 1 or lags.gt(_OLDEST_RETURN_YEARS).any())


def _years() -> set[str]:
    return {simplified(name) for role in ("year", "brood_year") for name in roles()[role].names}


def _distinct(
    named: list[tuple[str, Heading]], positions: list[int], sides: list[int]
) -> dict[str, Heading]:
    """A name for each column. One that is repeated takes its column's letter."""
    times = Counter(name for name, _ in named)
    headings: dict[str, Heading] = {}
    for (name, heading), at, side in zip(named, positions, sides, strict=True):
        whole = " ".join(heading.parts)
        label = (whole if times[name] > 1 else name) or f"column {at + 1}"
        if label in headings:
            label = f"{label} (col:{letter_of(at)})"
        headings[label] = heading._replace(side=side)
    return headings
