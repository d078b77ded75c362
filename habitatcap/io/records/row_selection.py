"""Choosing a table's rows by their values, as in ``--where stream=Nicola``."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from habitatcap.errors import InputError, suggest
from habitatcap.io.cells import MISSING_WORDS
from habitatcap.io.records.years import without_footers, year_column
from habitatcap.io.tables import Table
from habitatcap.results import Finding, counted


def labels(table: Table, column: str) -> pd.Series:
    """A column of names, with one spelling for those that differ only in case or spacing."""
    text = table.text(column).fillna("").str.replace(r"\s+", " ", regex=True)
    return text.groupby(text.str.casefold()).transform("first")


def records_only(table: Table) -> Table:
    """The table less its totals and footnotes, with a finding if it had any."""
    trimmed, findings = without_footers(table, year_column(table, None))
    return replace(trimmed, findings=(*table.findings, *findings))


def select_rows(
    table: Table, *, where: Sequence[str] = (), exclude: Sequence[str] = ()
) -> tuple[Table, list[Finding]]:
    """The rows that match ``where`` and not ``exclude``, each a list of ``COLUMN=VALUE``.

    Several values for one column are alternatives, and an empty value matches a blank.
    """
    keep = pd.Series(True, index=table.frame.index)
    for matches in _matches(table, where, "--where").values():
        keep &= matches
    for matches in _matches(table, exclude, "--exclude").values():
        keep &= ~matches
    if not keep.any():
        cause = "--where and --exclude leave" if len(table) else "there are"
        raise InputError(f"In {table.name}, {cause} no rows under the header.")
    left_out = counted(int((~keep).sum()), "row")
    message = f"{table.name}: {left_out} of {len(table):,} left out, as asked."
    return table.rows(keep), [] if keep.all() else [Finding("rows-left-out", message, "note")]


@dataclass(frozen=True)
class RowFilter:
    """Conditions for several tables at once. Each applies to the tables that have its column."""

    where: Sequence[str] = ()
    exclude: Sequence[str] = ()

    def apply(self, table: Table) -> tuple[Table, list[Finding]]:
        """The rows of one table that meet the conditions on its own columns."""
        where, exclude = (
            [condition for condition in conditions if table.find(_parse(condition, flag)[0])]
            for flag, conditions in self._by_flag.items()
        )
        return select_rows(table, where=where, exclude=exclude)

    def require_columns(self, tables: Sequence[Table]) -> None:
        """Refuse a condition on a column that none of the tables has."""
        for flag, conditions in self._by_flag.items():
            for name, _ in (_parse(condition, flag) for condition in conditions):
                if not any(table.find(name) for table in tables):
                    tables[0].column(flag, (), chosen=name)

    @property
    def _by_flag(self) -> dict[str, Sequence[str]]:
        return {"--where": self.where, "--exclude": self.exclude}


def _parse(condition: str, flag: str) -> tuple[str, str]:
    name, equals, value = (" ".join(part.split()) for part in condition.partition("="))
    if not (name and equals):
        raise InputError(f"{flag} takes COLUMN=VALUE, such as stream=Nicola, not '{condition}'.")
    return name, value


def _matches(table: Table, conditions: Sequence[str], flag: str) -> dict[str, pd.Series]:
    matches: dict[str, pd.Series] = {}
    for name, value in (_parse(condition, flag) for condition in conditions):
        column = table.column(flag, [], chosen=name)
        names = labels(table, column)
        found = names.str.casefold() == ("" if value.lower() in MISSING_WORDS else value.casefold())
        if not found.any() and value:
            hint = suggest(value, filter(None, names.unique()))
            raise InputError(f"{table.name} has no '{value}' in column '{column}'. {hint}")
        matches[column] = found | matches.get(column, False)
    return matches
