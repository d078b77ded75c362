"""Finding the column that says whether fish pass, in an inventory that is not known.

Without it every row would be taken to block all fish, the passable ones too.
"""

import re
from dataclasses import replace

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import roles_of
from habitatcap.io.names import simplified
from habitatcap.io.tables import Table
from habitatcap.io.vector.passability import CODES
from habitatcap.results import warn

_STATUS_ROLES = ("passability", "status", "is_barrier", "is_passable")
#: A column of codes has no more than this many values, none of them longer than this.
_MOST_CODES, _LONGEST_CODE = 12, 40


def with_likely_status(table: Table) -> Table:
    """The table, with a column of known status words chosen. One of unknown codes is refused."""
    if any(role in table.chosen or table.has(role) for role in _STATUS_ROLES):
        return table
    roles = [*roles_of("barrier"), *(f"place.{key}" for key in roles_of("place"))]
    taken = {table.column_of(role) for role in roles}
    likely = [
        column
        for column in table.columns
        if column not in taken and _looks_like_status(column, table.text(column).dropna())
    ]
    if not likely:
        return table
    readable = [column for column in likely if _holds_known_words(table.text(column).dropna())]
    if len(readable) == 1:
        message = f"{table.name}: '{readable[0]}' was read as whether fish pass each barrier."
        warn("status-column-guessed", message, "the table's columns key")
        return replace(table, chosen={**table.chosen, "status": readable[0]})
    column = (readable or likely)[0]
    raise InputError(
        f"{table.name} has no passability column, but '{column}' looks like one "
        f"({listing(table.text(column).dropna().unique(), most=4)}). Call it 'passability', and "
        "write each value as a number from 0 to 1, or as 'barrier', 'partial', 'passable' or "
        "'unknown'. If every row stops all fish, add a 'passability' column of zeros."
    )


def _looks_like_status(column: str, cells: pd.Series) -> bool:
    forms = (form.format(r"\w+") for form in CODES["species_passability"])
    is_for_a_species = any(re.fullmatch(form, column, re.IGNORECASE) for form in forms)
    if cells.empty or cells.str.len().max() > _LONGEST_CODE:
        return False
    if is_for_a_species and not re.search("(?i)stat|fish|rating|code", column):
        return False
    are_codes = cells.nunique() <= _MOST_CODES
    if are_codes and cells.str.contains(CODES["status_words"], case=False).mean() >= 0.5:
        return True
    are_shares = pd.to_numeric(cells.str.rstrip("% "), errors="coerce").between(0, 100).all()
    return bool(re.search(CODES["status_headings"], simplified(column))) and (
        are_codes or bool(are_shares)
    )


def _holds_known_words(cells: pd.Series) -> bool:
    return bool(cells.map(simplified).isin(CODES["statuses"]).all())
