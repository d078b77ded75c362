"""The one reader for every table: delimited text, a workbook, or a DataFrame."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self, TypeAlias, Unpack, get_args
from unicodedata import normalize

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io import cells, choice
from habitatcap.io.columns import Role, roles, sure_column
from habitatcap.io.dates import DateOrder
from habitatcap.io.grid import read_sheet
from habitatcap.io.header import Heading
from habitatcap.io.layout import laid_out
from habitatcap.io.names import families_of, multiple_for_all, units_in
from habitatcap.io.reading import Reading, parse_columns
from habitatcap.io.rows import (
    LABELLING_ROLES,
    Conditions,
    blanked,
    continued,
    parse_conditions,
    totals_and_notes,
)
from habitatcap.io.text import existing, read_bytes
from habitatcap.io.units import FAMILIES
from habitatcap.io.values import Cells
from habitatcap.results import counted, note, warn

__all__ = ["ColumnOrNumber", "Reading", "Table", "TableSource", "read_table", "read_tables"]

TableSource: TypeAlias = "str | Path | pd.DataFrame | Table"
#: A column's name, or one number for every row, such as ``0.8`` or ``"80%"``.
ColumnOrNumber: TypeAlias = str | float | None


@dataclass(frozen=True)
class Table(Cells):
    """Cells whose columns play roles.

    ``chosen`` maps roles to the columns that the user named for them, and ``constants`` to a
    number that stands for every row. An empty choice switches a role off. The user gave the
    ``renamed`` columns their names. The ``footnotes`` stood below the last row.
    """

    chosen: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)
    subject: str = ""
    renamed: Collection[str] = ()
    footnotes: tuple[str, ...] = ()

    def rows(self, keep: pd.Series) -> Self:
        """The table with only the rows where ``keep`` is true."""
        return replace(self, frame=self.frame[keep])

    def without(self, unusable: pd.Series, reason: str) -> Self:
        """The table less the ``unusable`` rows, which a finding lists as having ``reason``."""
        if unusable.all():
            raise InputError(f"{self.name}: every row has {reason}.")
        if unusable.any():
            left_out = f"left out {counted(int(unusable.sum()), 'row')} with {reason}"
            warn("rows-left-out", f"{self.name}: {left_out} ({self.lines(unusable)}).")
        return self.rows(~unusable)

    def without_totals(self, *, notes: bool = True, groups: bool = True) -> Self:
        """The table less its rows of totals, and any ``notes`` below its last row of data.

        Those of ``groups``, such as "Fraser total", go too. A label that stands only on the first
        of its rows is given to the others.
        """
        if not len(self):
            raise InputError(f"{self.name} has a header but no rows. Add the data below it.")
        found = {role: column for role in LABELLING_ROLES if (column := self._label(role))}
        time = found.get("year") or found.get("brood_year") or found.get("date")
        table = self._own_rows(time)
        drop = totals_and_notes(table.frame, time, list(found.values()), notes=notes, groups=groups)
        if drop.any() and not drop.all():
            left_out = f"left out {counted(int(drop.sum()), 'row')} of totals or notes"
            note("footer-skipped", f"{self.name}: {left_out} ({table.lines(drop)}).")
            table = table._with_notes(table.frame[drop]).rows(~drop)
        return table._filled_down(found.values())

    def _with_notes(self, rows: pd.DataFrame) -> Self:
        """A note below the table that gives the unit of every count holds as a title would."""
        notes = tuple(rows.tail(20).astype("string").fillna("").agg(" ".join, axis=1).str.strip())
        for text in notes:
            if multiple_for_all(text) > 1:
                return replace(self, title=f"{self.title} ({text})", footnotes=notes)
            if re.search("(?i)thousands|millions", text):
                message = f"{self.name}: the note '{text}' was not applied to any column."
                warn("unit-in-note", f"{message} If it should be, put the unit in the header.")
        return replace(self, footnotes=notes)

    def _label(self, role: str) -> str | None:
        """The column of a label. A doubt about it can wait until it is needed."""
        whole = choice.candidates(self, self.role(role)).whole
        return self.chosen.get(role) or next(iter(whole), None)

    def _own_rows(self, time: str | None) -> Self:
        """The table less the rows that only a table at its side reaches."""
        if not any(heading.side for heading in self.headings.values()):
            return self
        side = self.heading(time or self.columns[0]).side
        own = [column for column in self.columns if self.heading(column).side == side]
        return self.rows((self.frame[own] != "").any(axis=1))

    def _filled_down(self, labels: Collection[str]) -> Self:
        leading = (column for column in self.columns[:3] if column in labels and self.headings)
        filled = {one: full for one in leading if (full := continued(self.frame[one])) is not None}
        if not filled or self.cut_names:
            return self
        message = f"{self.name}: a blank in {listing(filled)} continues the row above it."
        warn("labels-continued", message)
        return replace(self, frame=self.frame.assign(**filled))

    def require_beside(self, time: str, columns: Iterable[str]) -> None:
        """Refuse ``columns`` of a side table, whose rows are not those of the column ``time``."""
        for column in columns if self.headings else ():
            if (side := self.heading(column).side) != self.heading(time).side:
                own = next(one for one in self.headings.values() if one.side == side)
                raise self.refusal(
                    f"{self.name}: '{column}' is in another table than '{time}', with other rows. "
                    f"Take every column from one table, as with `year='col:{own.letter}'`."
                )

    def unfolded(self, labels: Mapping[str, str], key: str, value: str) -> Self:
        """A row for each cell of some columns: its ``value``, and the ``key`` in ``labels``."""
        rest = self.frame.drop(columns=[*labels, key, value], errors="ignore")
        pieces = (
            rest.assign(**{key: label, value: self.frame[column]})
            for column, label in labels.items()
        )
        places = [f"{line}, {column}" for column in labels for line in rest.index]
        units = units_in(self.heading(next(iter(labels))).parts)
        own = {key: Heading("", (key,)), value: Heading("", (value, *units))}
        headings = {column: self.heading(column) for column in rest} | own
        frame = pd.concat(pieces).set_axis(places).astype({key: "string"})
        # What stands over all of the columns, such as "Redds", is now said of the whole table.
        above = set.intersection(*(set(self.heading(column).parts[:-1]) for column in labels))
        title = " ".join([self.title, *sorted(above)]).strip()
        return replace(self, frame=frame, headings=headings, title=title)

    def calling(self, columns: Mapping[str, str]) -> Self:
        """The table with each of ``columns`` under the name that is its key."""
        names = {self.named(column): name for name, column in columns.items()}
        names = {name: f"{name} (unused)" for name in columns if name in self.columns} | names
        headings = {names.get(column, column): self.heading(column) for column in self.columns}
        for name in columns.keys() & headings.keys():
            # It keeps its unit, unless one role's name is being corrected to another's.
            old = headings[name]
            parts = [part for part in old.parts if f"{self.subject}.{part}" not in roles()]
            headings[name] = old._replace(parts=(name, *units_in(parts)))
        frame, renamed = self.frame.rename(columns=names), (*self.renamed, *columns)
        return replace(self, frame=frame, headings=headings, renamed=renamed)

    def matching(self, where: Conditions = None, exclude: Conditions = None) -> Self:
        """The rows that match ``where`` and not ``exclude``."""
        keep = pd.Series(True, index=self.frame.index)
        for matches in self._matches(where, "where"):
            keep &= matches
        for matches in self._matches(exclude, "exclude"):
            keep &= ~matches
        if keep.all():
            return self
        if not keep.any():
            raise InputError(f"In {self.name}, `where` and `exclude` leave no rows.")
        left_out = f"{counted(int((~keep).sum()), 'row')} of {len(self):,} left out"
        note("rows-left-out", f"{self.name}: {left_out}, as asked.")
        return self.rows(keep)

    def _matches(self, conditions: Conditions, setting: str) -> Iterable[pd.Series]:
        """For each column that the conditions name, the rows that have any of its values."""
        matches: dict[str, pd.Series] = {}
        for name, value in parse_conditions(conditions, setting):
            names = self.names(column := self.named(name)).fillna("")
            folded = normalize("NFKC", value).casefold()
            wanted = "" if folded in cells.MISSING_WORDS else folded
            if not (found := names.str.normalize("NFKC").str.casefold() == wanted).any() and value:
                hint = suggest(value, filter(None, names.unique()))
                raise InputError(f"{self.name} has no '{value}' in column '{column}'. {hint}")
            matches[column] = found | matches.get(column, False)
        return matches.values()

    def about(self, subject: str) -> Self:
        """The table, read by ``subject``'s own roles before those that all tables share."""
        return replace(self, subject=subject)

    def role(self, name: str) -> Role:
        """What a role means in this table."""
        return roles().get(f"{self.subject}.{name}") or roles()[name]

    def choosing(self, **columns: str | None) -> Self:
        """The table with the columns that the user named for some roles. None names nothing."""
        named = {role: self.named(column) for role, column in columns.items() if column}
        return replace(self, chosen={**self.chosen, **named})

    def giving(self, **given: ColumnOrNumber) -> Self:
        """As :meth:`choosing`, where a role may instead have one number for every row."""
        numbers = {
            role: number
            for role, value in given.items()
            if (number := cells.typed_number(value)) is not None
            # A count may be in the column "2022", but a factor of 2 is never that of week 2.
            and (value not in self.columns or not self._is_always_a_column(role))
        }
        named = {role: str(given[role] or "") for role in given if role not in numbers}
        return replace(self, constants={**self.constants, **numbers}).choosing(**named)

    def _is_always_a_column(self, role: str) -> bool:
        return bool(self.role(role).setting) and not self.role(role).may_be_constant

    def column_of(self, role: str, *, besides: Collection[str | None] = ()) -> str | None:
        """The column for ``role``: the user's choice, else the one that is certain, else None."""
        if role in self.constants or role in self.chosen:
            return None if role in self.constants else self.chosen[role] or None
        usual, taken = self.role(role), self.chosen.values()
        if self.cut_names:
            return sure_column(self.columns, role, usual.names, self.name, taken)
        return choice.certain_column(self, usual, besides=(*besides, *taken), named=self.renamed)

    def columns_of(self, role: str) -> list[str]:
        """Every column that could be ``role``'s by its name, best first."""
        whole, part, _ = choice.candidates(self, self.role(role))
        return [*whole, *part]

    def has(self, role: str) -> bool:
        """Whether ``role`` has a column or a constant."""
        return role in self.constants or self.column_of(role) is not None

    def require(self, role: str, setting: str | None = None) -> str:
        """The column for ``role``, which must exist. ``setting`` can name it, if any can."""
        if found := self.column_of(role):
            return found
        usual = self.role(role)
        if setting := setting or (None if usual.setting == "columns" else usual.setting):
            fix = f"{'Give' if usual.may_be_constant else 'Name'} it with `{setting}`"
        else:
            fix = f"Call it '{usual.names[0]}'"
            fix += "" if self.cut_names else f", or name it with {choice.naming(usual, 'NAME')}"
        raise self.refusal(
            f"{self.name} has no column for {choice.label_of(usual)}. {fix}. "
            f"Its columns are: {listing(self.columns, most=20)}."
        )

    def values(self, role: str) -> pd.Series:
        """The cells of ``role``'s column as its kind of value, in habitatcap's units."""
        if role in self.constants:
            return pd.Series(self.constants[role], self.frame.index)
        column, usual = self.require(role), self.role(role)
        if usual.kind != "number":
            readers = {"text": self.text, "name": self.names, "year": self.years}
            readers |= {"id": self.identifiers, "date": self.dates, "boolean": self.booleans}
            return readers[usual.kind](column)
        numbers = self.measures(column, usual.units, unit=usual.unit, minimum=usual.minimum)
        if usual.positive:
            self.refuse(numbers <= 0, column, "must be more than zero")
        return numbers

    def measures(
        self, column: str, family: str | None, *, unit: str | None = None, minimum: float | None
    ) -> pd.Series:
        """A column of numbers, converted from any unit of ``family`` that it states to ``unit``."""
        if family == "fish":
            return self.counts(column, minimum=minimum)
        numbers = self.numbers(column, minimum=minimum)
        if family is None or (stated := self.unit(column, family)) is None:
            return numbers
        scaled = numbers * (FAMILIES[family][stated] / FAMILIES[family].get(unit or "", 1))
        if family == "ratio":  # A cell with its own per cent sign is a fraction already.
            return numbers.where(self.text(column).str.endswith("%", na=False), scaled)
        return scaled

    def filled(self, role: str) -> pd.Series:
        """The values of a role that no row may leave blank."""
        values = self.values(role)
        self.refuse(values.isna(), self.require(role), "is blank. Fill it in")
        return values

    def optional(self, role: str) -> pd.Series:
        """The values of a role of numbers, all missing if the table lacks it."""
        return self.values(role) if self.has(role) else pd.Series(np.nan, self.frame.index)

    def select(self, *required: str, optional: Sequence[str] = ()) -> pd.DataFrame:
        """The values of some roles by line number, and of those ``optional`` ones that it has."""
        present = [*required, *filter(self.has, optional)]
        return pd.DataFrame({role: self.values(role) for role in present}, index=self.frame.index)


def read_table(source: TableSource, **reading: Unpack[Reading]) -> Table:
    """Read a table whatever its encoding, delimiter, or the titles above its header."""
    for keyword in reading.keys() - Reading.__optional_keys__:
        raise InputError(f"There is no keyword '{keyword}'. See help() for those that there are.")
    table = _read_whole(source, reading.get("sheet"), reading.get("header_row"))
    if order := reading.get("date_order"):
        if order not in get_args(DateOrder):
            raise InputError(f"`date_order` takes dmy, mdy or ymd, not '{order}'.")
        table = replace(table, date_order=order)  # type: ignore[arg-type]
    if missing := reading.get("missing"):
        table = replace(table, frame=blanked(table.frame, missing))
    if not isinstance(source, Table):
        table = _with_units_of_cells(table)
    if columns := parse_columns(reading.get("columns")):
        table = table.calling(columns)
    return table.matching(reading.get("where"), reading.get("exclude"))


def read_tables(sources: Sequence[TableSource], **reading: Unpack[Reading]) -> list[Table]:
    """Read several tables. Each condition applies to those that have its column."""
    where, exclude = (
        parse_conditions(reading.pop("where", None), "where"),
        parse_conditions(reading.pop("exclude", None), "exclude"),
    )
    tables = [read_table(source, **reading) for source in sources]

    def its_own(table: Table, conditions: list[tuple[str, str]]) -> list[str]:
        return [
            f"{name}={value}"
            for name, value in conditions
            if table.find(name) or (table is tables[0] and not any(t.find(name) for t in tables))
        ]

    return [table.matching(its_own(table, where), its_own(table, exclude)) for table in tables]


def _read_whole(source: TableSource, sheet: str | None, header_row: int | None) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        numbered = source.set_axis(pd.RangeIndex(1, len(source) + 1)).rename(columns=str)
        return Table(numbered, "The table", row_word="row")
    if not isinstance(source, str | Path):
        raise InputError(f"A table is a file's path or a data frame, not {type(source).__name__}.")
    path = existing(source)
    cells = read_sheet(read_bytes(path), path.name, sheet)
    frame, headings, title = laid_out(cells, header_row)
    table = Table(frame, path.name, cells.decimal, cells.row_word, headings=headings, title=title)
    return replace(table, sheet=cells.sheet)


def _with_units_of_cells(table: Table) -> Table:
    """Where cells such as ``40 m`` give a unit that the heading does not, it joins the heading."""
    headings = dict(table.headings)
    for column, written in table.frame.head(20).select_dtypes(["string", "object"]).items():
        measures = (cells.WITH_UNIT.match(cell) for cell in written if isinstance(cell, str))
        unit = next((found[2] for found in measures if found and families_of(found[2])), None)
        if unit and not table.unit(str(column), families_of(unit)[0]):
            own = table.heading(str(column))
            headings[str(column)] = own._replace(parts=(*own.parts, unit))
    return replace(table, headings=headings)
