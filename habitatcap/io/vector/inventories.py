"""Agencies' inventories of barriers and fish. Each file in ``io/data/inventories/`` describes one.

An inventory's columns and codes are put into habitatcap's own words here, so that the readers of
barriers and distributions need know no agency.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache, reduce

import pandas as pd
from pydantic import Field

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import match_column
from habitatcap.io.tables import Table
from habitatcap.io.vector.sources import Publisher, published


class Inventory(Publisher):
    """How one agency lists barriers, or where fish spawn.

    Attributes
    ----------
    subject
        Whose roles its ``columns`` are. Each row takes the first of a role's columns that it
        fills, and ``{}`` in a name stands for the species.
    codes
        By role, what cells mean: regular expressions for a whole cell, and their replacements.
        Other words stay as they are, and other numbers are refused.
    kinds
        The kind of a barrier whose row does not say, by the first of these columns that the table
        has. Every table has the column with no name.
    units
        By role, the unit of columns whose names give none.
    blocks_from_m
        The height from which an obstacle stops fish, if no passability is given.
    """

    subject: str
    codes: dict[str, dict[str, str]] = Field(default_factory=dict)
    kinds: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    blocks_from_m: float | None = None

    def usual_kind(self, columns: Sequence[str]) -> str | None:
        """The kind of barrier that a table with these columns holds."""
        fitting = (name for name in self.kinds if not name or match_column(columns, [name]))
        return next(map(self.kinds.get, fitting), None)

    def translate(self, table: Table, roles: dict[str, str], species: Sequence[str]) -> Table:
        """``table`` with a column of plain values for each role that the user has not chosen."""
        frame, chosen = table.frame.copy(), dict(table.chosen)
        for key in self.columns:
            own = self._columns_for(key, table, species)
            for column in own:
                frame[column] = self._decoded(key, table, column)
            if own and roles[key] not in chosen:
                frame[own[0]] = reduce(pd.Series.fillna, (frame[column] for column in own))
                chosen[roles[key]] = own[0]
        return replace(table, frame=frame, chosen=chosen)

    def _columns_for(self, key: str, table: Table, species: Sequence[str]) -> list[str]:
        names = self.columns[key]
        if "{}" not in names[0]:
            matches = (match_column(table.columns, [name]) for name in names)
            return list(dict.fromkeys(match.column for match in matches if match))
        # Names that a shapefile has cut no longer tell one species from another.
        whole = (name.format(code) for name in names for code in species)
        if column := table.chosen.get(key, table.find(*whole)):
            return [column]
        if key in table.chosen:
            return []
        raise InputError(
            f"{table.name} is {self.title}, but has no {key} column for {species[0]}. Check "
            f"`species`, or name it with columns.{key}. It has: {listing(table.columns, most=20)}."
        )

    def _decoded(self, key: str, table: Table, column: str) -> pd.Series:
        text = table.text(column)
        if key not in self.codes:
            return text
        meanings = {cell: _meaning(cell, self.codes[key]) for cell in text.dropna().unique()}
        unknown = [cell for cell, meaning in meanings.items() if meaning is None]
        table.refuse(text.isin(unknown), column, f"is not a code of {self.title}. Correct it")
        return text.map(meanings).astype("string").replace("", pd.NA)


def _meaning(cell: str, codes: dict[str, str]) -> str | None:
    plain = re.sub(r"^(-?\d+)[.,]0+$", r"\1", cell)
    for pattern, meaning in codes.items():
        if match := re.fullmatch(pattern, plain, re.IGNORECASE):
            return match.expand(meaning)
    return None if re.match(r"[-\d.,]", cell) else cell


@cache
def known_inventories(subject: str) -> list[Inventory]:
    """Every inventory of a subject."""
    every = published(Inventory, "inventories").values()
    return [inventory for inventory in every if inventory.subject == subject]
