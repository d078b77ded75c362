"""Known hydrographic sources. Each TOML file here describes one; adding one needs no code."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Literal

import pandas as pd
from pydantic import Field

from habitatcap.errors import InputError, suggest
from habitatcap.io.columns import simplified
from habitatcap.io.tables import Table
from habitatcap.io.text import read_toml
from habitatcap.settings import Settings

SHAPEFILE_NAME_LENGTH = 10


def find_column(columns: Sequence[str], names: Iterable[str]) -> tuple[str, str] | None:
    """The first of ``names`` that a column has, in any case or cut short, and that column."""
    names = list(names)
    whole = {simplified(column): column for column in reversed(columns)}
    cut = {column.lower(): column for column in reversed(columns)}
    for name in names:
        if simplified(name) in whole:
            return name, whole[simplified(name)]
    for name in names:
        if (short := name[:SHAPEFILE_NAME_LENGTH]) in cut:
            # A cut name that several spellings share has lost its unit.
            alike = [other for other in names if other[:SHAPEFILE_NAME_LENGTH] == short]
            return min(alike, key=len), cut[short]
    return None


def is_ambiguous(columns: Sequence[str], name: str, column: str) -> bool:
    """Whether ``column`` only matches a name cut short, and another was cut to the same letters."""
    twin = f"{column[: SHAPEFILE_NAME_LENGTH - 2]}_1".lower()
    return simplified(name) != simplified(column) and twin in map(str.lower, columns)


class Rule(Settings):
    """A test on one column that marks some lines."""

    column: str
    values: tuple[int | str, ...] = ()
    starts_with: str | None = None
    differs_from: str | None = None

    @property
    def columns(self) -> list[str]:
        """The columns that the test reads."""
        return [self.column, *filter(None, [self.differs_from])]

    def apply(self, table: Table) -> pd.Series | None:
        """Which rows pass, or None if the table lacks a column."""
        found = [find_column(table.columns, [name]) for name in self.columns]
        values = [table.frame[match[1]] for match in found if match]
        if len(values) < len(found):
            return None
        if self.differs_from:
            differs = (values[0] != values[1]) & values[0].notna() & values[1].notna()
            return None if differs.all() else differs  # A cut name has matched some other key.
        distinct = values[0].dropna().drop_duplicates()
        text = Table(distinct.to_frame("value"), table.name).text("value").str.lower()
        if self.starts_with:
            return values[0].isin(distinct[text.str.startswith(self.starts_with, na=False)])
        return values[0].isin(distinct[text.isin([str(value).lower() for value in self.values])])


class Source(Settings):
    """How one publisher names its columns, in what units, and which lines are special."""

    title: str
    recognise: tuple[tuple[str, ...], ...]
    drawn: Literal["downstream", "upstream"] | None = None
    layers: tuple[str, ...] = ()
    lake_layer: str | None = None
    joins: dict[str, str] = Field(default_factory=dict)
    columns: dict[str, tuple[str, ...]]
    units: dict[str, str] = Field(default_factory=dict)
    flags: dict[str, tuple[Rule, ...]] = Field(default_factory=dict)

    def fits(self, columns: Sequence[str]) -> bool:
        """Whether a layer with these columns comes from this source."""
        return any(all(find_column(columns, [name]) for name in group) for group in self.recognise)


@cache
def known_sources() -> dict[str, Source]:
    """Every source, by the name of its file."""
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return {file.stem: Source.parse(read_toml(file), origin=file.name) for file in files}


def recognise(columns: Sequence[str], *, named: str | None = None) -> Source:
    """The ``named`` source, else the one that these columns come from, else the generic one."""
    sources = known_sources()
    if named is None:
        fitting = (source for source in sources.values() if source.fits(columns))
        return next(fitting, sources["generic"])
    if named.lower() not in sources:
        raise InputError(f"network.source '{named}' is not known. {suggest(named, sources)}")
    return sources[named.lower()]
