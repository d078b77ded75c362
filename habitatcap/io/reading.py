"""The keywords that say how a table is to be read."""

from collections.abc import Iterable, Mapping
from typing import TypedDict

from habitatcap.errors import InputError, suggest
from habitatcap.io.columns import is_usual_name, roles
from habitatcap.io.rows import Conditions, parse_conditions


class Writing(TypedDict, total=False):
    """How a table is written, where that cannot be worked out.

    Attributes
    ----------
    header_row
        The row or line, counted from 1, that names the columns; 0 if none does.
    missing
        A word, or several, that stands for a blank, such as ``"No Weir"``.
    date_order
        ``"dmy"``, ``"mdy"`` or ``"ymd"``, for dates such as 01/02/2024.
    columns
        Columns to read under a usual name: ``{"count": "Parr"}`` or ``["count=col:C"]``.
    """

    header_row: int | None
    missing: str | Iterable[str] | None
    date_order: str | None
    columns: Mapping[str, str] | Iterable[str] | None


class Layout(Writing, total=False):
    """The keywords of :class:`Writing`, and a workbook's ``sheet``: by default the fullest."""

    sheet: str | None


class Reading(Layout, total=False):
    """How to read a table. Every function that takes a table takes these keywords.

    Wherever a column is named, ``"col:B"`` is the one that a spreadsheet calls B.

    Attributes
    ----------
    sheet, header_row, missing, date_order, columns
        How the table is written: see :class:`Layout` and :class:`Writing`.
    where, exclude
        The rows to keep, and to leave out: ``"stream=Nicola"``, a list of those, or a dictionary.
        Several values for one column are alternatives, and an empty value matches a blank.
    """

    where: Conditions
    exclude: Conditions


def shared(reading: Writing) -> Reading:
    """The part of ``reading`` that holds for a command's other tables too."""
    return {"missing": reading.get("missing"), "date_order": reading.get("date_order")}


def parse_columns(given: Mapping[str, str] | Iterable[str] | None) -> dict[str, str]:
    """The column to read under each name, which must be one that means something."""
    pairs = dict(parse_conditions(given, "columns", "ROLE=COL, such as count=Parr"))
    known = sorted({name.rpartition(".")[2] for name in roles()})
    for name, column in pairs.items():
        if not column:
            raise InputError(f"`columns` takes ROLE=COL, such as count=Parr, not '{name}='.")
        if not (name in known or is_usual_name(name) or name[-1].isdigit()):
            raise InputError(f"`columns` has no role '{name}'. {suggest(name, known)}")
    return pairs
