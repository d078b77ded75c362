"""The share of fish that pass each barrier, from whichever columns of its table say so."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from habitatcap.errors import listing
from habitatcap.io import cells, units
from habitatcap.io.bundled import io_data
from habitatcap.io.names import simplified
from habitatcap.io.tables import Table
from habitatcap.io.text import read_toml
from habitatcap.results import counted, note, warn

CODES = read_toml(io_data("barrier_codes.toml"))
_STATUSES: dict[str, float] = CODES["statuses"]
_SETTING = "a passability column"


def own_passability(table: Table, species: Sequence[str]) -> str | None:
    """The column of this species' passability, if there is one."""
    names = [form.format(name) for name in species for form in CODES["species_passability"]]
    return next(filter(None, map(table.find, names)), None)


def stated_passability(
    table: Table, species: Sequence[str], *, gone: pd.Series | bool = False
) -> tuple[pd.Series, pd.Series]:
    """Each row's passability, NaN if it is not known; and which rows say anything of it.

    The species' own column comes first, and then the general one. Among the others, a partial
    barrier is the most exact statement, and a barrier outweighs none. A row that says
    "removed" passes all fish, unless it is ``gone``: its year of removal says that already.
    """
    own, general = own_passability(table, species), table.column_of("passability")
    others = [table.column_of(role) for role in ("is_passable", "status", "is_barrier")]
    columns = list(dict.fromkeys(filter(None, [own, general, *others])))
    index = table.frame.index
    given = pd.DataFrame(
        {column: table.text(column).notna() for column in columns}, index, dtype=bool
    )
    readings = pd.DataFrame(index=index, dtype=float)
    for column in columns:
        readings[column] = _shares(table, column, strict=readings.isna().all(axis=1))
    in_part = readings.where((readings > 0) & (readings < 1))
    values = in_part.min(axis=1).fillna(readings.min(axis=1))
    for column in filter(None, [general, own]):
        values = readings[column].fillna(values)
    _report_contradictions(table, readings.drop(columns=own or []))
    if vague := int(((given & readings.isna()).any(axis=1) & (values == 0)).sum()):
        message = (
            f"{table.name} lists {counted(vague, 'barrier')} of unknown passability; each was "
            "taken to block all fish."
        )
        warn("passability-assumed", message, _SETTING)
    says_partial = [table.text(column).str.contains("(?i)partial", na=False) for column in columns]
    if partial := int((np.any(says_partial, axis=0) & (values == _STATUSES["partial"])).sum()):
        message = f"{table.name}: 'partial' ({partial:,}) counts as 0.5 unless a number is given."
        note("passability-assumed", message, _SETTING)
    if table.has("removed"):
        removed = table.values("removed").str.lower().map(cells.TRUTH).isin([True])
        removed = removed.mask(removed & gone, False)
        return values.mask(removed, 1.0), given.any(axis=1) | removed
    return values, given.any(axis=1)


def _shares(table: Table, column: str, *, strict: pd.Series) -> pd.Series:
    """A column of shares from 0 to 1, or of words for them. Only ``strict`` rows need be either."""
    text = table.text(column)
    words = text.fillna("").map(simplified).where(text.str.contains(r"^[^\d.,-]", na=False))
    if column == table.column_of("is_barrier"):  # Yes or no, or a word such as "partial".
        blocks = table.rows(~words.isin(_STATUSES)).booleans(column).astype(float)
        return words.map(_STATUSES).astype(float).fillna(1 - blocks)
    meanings = _STATUSES | ({} if column == table.column_of("status") else cells.TRUTH)
    problem = (
        "is not a passability. Write a number from 0 to 1, or 'barrier', 'partial', 'passable' or "
        "'unknown'; or rename the column if it means something else"
    )
    table.refuse(strict & words.notna() & ~words.isin(meanings), column, problem)
    is_number = words.isna() & (strict | text.str.fullmatch(r"[\d.]+ ?%|[01]|[01]?\.\d+", na=False))
    numbers = table.rows(is_number).numbers(column).reindex(text.index)
    if "percent" in column.lower() or units.unit_in_name(column, units.RATIO) == "percent":
        numbers = numbers.where(text.str.endswith("%", na=False), numbers / 100)
    table.refuse((numbers < 0) | (numbers > 1), column, "is not from 0 to 1. Write 40% as 0.4")
    return numbers.fillna(words.map(meanings).astype(float))


def _report_contradictions(table: Table, readings: pd.DataFrame) -> None:
    """Warn of rows that one column calls open, and another no better than a partial barrier."""
    clash = readings[(readings.max(axis=1) == 1) & (readings.min(axis=1) <= _STATUSES["partial"])]
    if clash.empty:
        return
    line, first = clash.index[0], clash.iloc[0]
    opens, closes = (
        f"'{column}' ({table.frame.at[line, column]})"
        for column in (first.idxmax(), first.idxmin())
    )
    message = (
        f"{table.name}, {table.row_word} {listing(clash.index)}: {opens} says that fish pass, and "
        f"{closes} that they do not. A passability column was believed where there is one, and "
        "otherwise the barrier."
    )
    warn("passability-contradicted", message, "the table's columns key")
