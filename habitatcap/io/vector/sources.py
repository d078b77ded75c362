"""Known hydrographic sources. Each file in ``io/data/sources/`` describes one."""

from collections.abc import Sequence
from functools import cache
from typing import Literal, TypeVar

import pandas as pd
from pydantic import Field

from habitatcap.errors import InputError, suggest
from habitatcap.io.bundled import io_data
from habitatcap.io.columns import match_column
from habitatcap.io.tables import Table
from habitatcap.io.text import read_toml
from habitatcap.settings import Settings

#: What a line is to a fish.
Use = Literal["habitat", "passage", "neither"]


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
        found = [match_column(table.columns, [name]) for name in self.columns]
        values = [table.frame[match.column] for match in found if match]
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


class LineType(Settings):
    """Lines whose feature code fits one of ``codes``, in which ``*`` stands for any text.

    One that ``diverts`` is taken to have a closed intake where it leaves another channel.
    """

    use: Use
    codes: tuple[int | str, ...]
    diverts: bool = False


class Publisher(Settings):
    """How one publisher names its layers and columns. Any group in ``recognise`` marks it out."""

    title: str
    recognise: tuple[tuple[str, ...], ...]
    layers: tuple[str, ...] = ()
    columns: dict[str, tuple[str, ...]] = Field(default_factory=dict)

    def fits(self, columns: Sequence[str]) -> bool:
        """Whether a layer with these columns comes from this publisher."""
        return any(all(match_column(columns, [name]) for name in group) for group in self.recognise)


_Kind = TypeVar("_Kind", bound=Publisher)


def published(kind: type[_Kind], folder: str) -> dict[str, _Kind]:
    """The publishers that a folder of ``io/data`` describes, by the names of their files."""
    files = sorted(io_data(folder).glob("*.toml"))
    return {file.stem: kind.parse(read_toml(file), origin=file.name) for file in files}


class Source(Publisher):
    """A publisher of stream lines: its units, and which lines are special."""

    drawn: Literal["downstream", "upstream"] | None = None
    metric_z: bool = False
    lake_layer: str | None = None
    folders: tuple[str, ...] = ()
    joins: dict[str, str] = Field(default_factory=dict)
    units: dict[str, str] = Field(default_factory=dict)
    flags: dict[str, tuple[Rule, ...]] = Field(default_factory=dict)
    line_types: dict[str, LineType] = Field(default_factory=dict)


@cache
def known_sources() -> dict[str, Source]:
    """Every source, by the name of its file."""
    return published(Source, "sources")


def recognise(columns: Sequence[str], *, named: str | None = None) -> Source:
    """The ``named`` source, else the one that these columns come from, else the generic one."""
    sources = known_sources()
    if named is None:
        fitting = (source for source in sources.values() if source.fits(columns))
        return next(fitting, sources["generic"])
    if named.lower() not in sources:
        raise InputError(f"network.source '{named}' is not known. {suggest(named, sources)}")
    return sources[named.lower()]
