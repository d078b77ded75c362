"""Delimited text, workbooks and a service's JSON, as a grid of cells."""

import csv
import datetime as dt
import io
import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

import numpy as np
import pandas as pd

from habitatcap.arrays import IntArray
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.text import decode
from habitatcap.io.workbook_marks import Marks, marks_of
from habitatcap.results import warn

MAX_CELLS = 200_000_000

_DELIMITERS = ",;\t|"
_ROWS_TO_SNIFF = 200
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


@dataclass(frozen=True)
class Sheet:
    """A file's cells as text, indexed by line and by position.

    ``widths`` has the cells that each line was written with. ``spans`` maps the line and position
    of a cell that is merged across columns to its last position. ``decimal`` is the mark to assume,
    or None where the file's form leaves that open. ``sheet`` is the name of a workbook's.
    """

    name: str
    cells: pd.DataFrame
    widths: IntArray
    row_word: str = "line"
    decimal: str | None = "."
    spans: Mapping[tuple[int, int], int] = field(default_factory=dict)
    sheet: str = ""


def read_sheet(content: bytes, name: str, sheet: str | None) -> Sheet:
    """The cells of a file; for a workbook, those of ``sheet``, else of the fullest."""
    if content.startswith(_WORKBOOK_MARKS):
        return _workbook(content, name, sheet)
    text = decode(content, name)
    return _features(text, name) if re.match(r'\s*\{\s*"', text) else _delimited(text, name)


def _sheet(name: str, rows: Sequence[Sequence[str]]) -> Sheet:
    widths = np.fromiter(map(len, rows), int, len(rows))
    if len(rows) * widths.max(initial=0) > MAX_CELLS:
        raise InputError(f"{name} has over {MAX_CELLS:,} cells. Keep only those that you need.")
    columns = enumerate(zip_longest(*rows, fillvalue=""))
    cells = pd.DataFrame({at: pd.Series(each, dtype="string").str.strip() for at, each in columns})
    return Sheet(name, cells.set_axis(cells.index + 1), widths)


def _delimited(text: str, name: str) -> Sheet:
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    # Comments are blanked, not removed, so that line numbers stay true.
    body = text[declared.end() - 1 :] if declared else text
    if "```" in body:  # The fence of a table pasted from Markdown.
        body = re.sub(r"(?m)^```\w*(?=\r?$)", "", body)
    comments = re.match(r"(?:\s*#(?![,;\t|])[^\r\n]*[\r\n])+", body)
    if comments:
        body = re.sub(r"[^\r\n]", "", comments[0]) + body[comments.end() :]
    delimiter = declared[1] if declared else max(_DELIMITERS, key=lambda mark: _fit(body, mark))
    reader = csv.reader(io.StringIO(body, newline=None), delimiter=delimiter, skipinitialspace=True)
    rows, lines = [], [1]
    try:
        for cells in reader:
            rows.append(tuple(cells))
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        raise InputError(f"{name}, line {lines[-1]}: {error}. Look for an open quote.") from None
    if rows and lines[-1] - lines[-2] > 1 and body.count('"') % 2:
        raise InputError(f"{name}, line {lines[-2]}: a quote is never closed. Close it.")
    sheet = _sheet(name, rows)
    cells_by_line = sheet.cells.set_axis(np.array(lines[: len(sheet.cells)], dtype=int))
    return replace(sheet, cells=cells_by_line, decimal=None if delimiter == ";" else ".")


def _fit(text: str, delimiter: str) -> tuple[int, int]:
    """How many rows split into the same number of cells, and into how many."""
    sample = io.StringIO(text[:100_000], newline=None)
    rows = islice(csv.reader(sample, delimiter=delimiter, skipinitialspace=True), _ROWS_TO_SNIFF)
    widths = Counter(len(row) for row in rows if len(row) > 1)
    return max(((count, width) for width, count in widths.items()), default=(0, 0))


def _features(text: str, name: str) -> Sheet:
    """A service's records: GeoJSON's features for gauges, or ADF&G's COLUMNS and DATA."""
    try:
        reply = json.loads(text)
        if "COLUMNS" in reply:
            records = [dict(zip(reply["COLUMNS"], row, strict=True)) for row in reply["DATA"]]
        else:
            records = [feature["properties"] for feature in reply["features"]]
        header = list(dict.fromkeys(key for record in records for key in record))
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{name} is not a table. Save it as CSV or as a workbook.") from None
    rows = [[_as_text(record.get(key)) for key in header] for record in records]
    return replace(_sheet(name, [header, *rows]), row_word="row")


def _workbook(content: bytes, name: str, sheet: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {title: book.get_sheet_by_name(title) for title in book.sheet_names}
        grids = {title: each.to_python(skip_empty_area=False) for title, each in sheets.items()}
    except CalamineError as error:
        raise InputError(f"{name} is not a readable workbook ({error}). Save it again.") from None
    if sheet is not None and sheet not in grids:
        raise InputError(f"{name} has no sheet '{sheet}'. {suggest(sheet, grids)}")
    size = {title: sum(cell != "" for row in grids[title] for cell in row) for title in grids}
    title = sheet or max(size, key=size.__getitem__)
    if sheet is None and sum(map(bool, size.values())) > 1:
        message = f"{name} has several sheets; the fullest, '{title}', was read."
        warn("sheet-guessed", message, "sheet")
    rows = [[_as_text(cell) for cell in row] for row in grids[title]]
    _apply_marks(marks_of(content, title), rows, name)
    spans = {}
    for (top, left), (bottom, right) in sheets[title].merged_cell_ranges or ():
        spans[top + 1, left] = right
        _fill_down(rows[top : bottom + 1], left)
    return replace(_sheet(name, rows), row_word="row", spans=spans, sheet=title)


def _apply_marks(marks: Marks, rows: list[list[str]], name: str) -> None:
    """Keep raised figures out of the numbers, and report what a reader of the sheet cannot see."""
    for (row, column), text in marks.raised.items():
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = text
    if marks.hidden_rows:
        message = (
            f"{name} has hidden rows, which were read like the others: "
            f"{listing(marks.hidden_rows)}. If they do not belong, delete them."
        )
        warn("rows-hidden", message)
    if marks.uncalculated:
        lines = dict.fromkeys(re.sub(r"\D", "", cell) for cell in marks.uncalculated)
        message = (
            f"{name}, row {listing(lines)}: the formulas in {listing(marks.uncalculated)} have no "
            "saved value, and were read as blanks. Open the workbook and save it again."
        )
        warn("formulas-uncalculated", message)


def _fill_down(rows: list[list[str]], at: int) -> None:
    """Give each row of a merged cell its label. A count is not repeated, lest it be added twice."""
    label = rows[0][at] if rows and at < len(rows[0]) else ""
    is_count = re.fullmatch(r"[-\d.,]+", label) and not re.fullmatch(r"(19|20)\d\d(-.+)?", label)
    if label and not (is_count and any(rows[0][:at])):
        for row in rows[1:]:
            row[at] = label


def _as_text(cell: object) -> str:
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    if isinstance(cell, dt.date):
        return cell.isoformat()
    return "" if cell is None else str(cell)
