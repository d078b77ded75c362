"""The one reader for every table: delimited text, a workbook, or a DataFrame."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Self, TypeAlias, TypedDict, Unpack

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, IntArray
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io import cells, grid, units
from habitatcap.io.columns import Role, roles, simplified, sure_column
from habitatcap.io.rows import LABELLING_ROLES, Conditions, parse_conditions, totals_and_notes
from habitatcap.io.text import decode, existing, read_bytes
from habitatcap.results import counted, note, warn

TableSource: TypeAlias = "str | Path | pd.DataFrame | Table"
#: A column's name, or one number for every row, such as ``0.8`` or ``"80%"``.
ColumnOrNumber: TypeAlias = str | float | None

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_LIKELY_YEARS = (1700, 2200)
_LONGEST_GAP_YEARS = 50


class Reading(TypedDict, total=False):
    """How to read a table. Every function that takes a table takes these keywords.

    Attributes
    ----------
    sheet
        The sheet of a workbook; by default the fullest.
    where, exclude
        The rows to keep, and to leave out: ``"stream=Nicola"``, a list of those, or a dictionary.
        Several values for one column are alternatives, and an empty value matches a blank.
    """

    sheet: str | None
    where: Conditions
    exclude: Conditions


@dataclass(frozen=True)
class Table:
    """Cells under column names, turned into values on request so that errors name the line.

    ``frame`` is indexed by line number. ``decimal`` is the mark to assume when the cells do not
    show it, or None when the file's form leaves that open. ``chosen`` maps roles to the columns
    that the user named for them, and ``constants`` to a number that stands for every row. An
    empty choice switches a role off. With ``cut_names``, a shapefile may have cut the names short.
    """

    frame: pd.DataFrame
    name: str
    decimal: str | None = "."
    row_word: str = "line"
    chosen: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, float] = field(default_factory=dict)
    subject: str = ""
    cut_names: bool = False

    def __len__(self) -> int:
        return len(self.frame)

    @property
    def columns(self) -> list[str]:
        """The column names as written."""
        return [str(label) for label in self.frame.columns]

    def rows(self, keep: pd.Series) -> Self:
        """The table with only the rows where ``keep`` is true."""
        return replace(self, frame=self.frame[keep])

    def without(self, unusable: pd.Series, reason: str) -> Self:
        """The table less the ``unusable`` rows, which a finding lists as having ``reason``."""
        if unusable.all():
            raise InputError(f"{self.name}: every row has {reason}.")
        if unusable.any():
            left_out = f"left out {counted(int(unusable.sum()), 'row')} with {reason}"
            warn("rows-left-out", f"{self.name}: {left_out} ({self._lines(unusable)}).")
        return self.rows(~unusable)

    def without_totals(self, *, notes: bool = True) -> Self:
        """The table less its rows of totals, and any ``notes`` below its last row of data."""
        if not len(self):
            raise InputError(f"{self.name} has a header but no rows. Add the data below it.")
        labels = [column for role in LABELLING_ROLES if (column := self.column_of(role))]
        year = self.column_of("year") or self.column_of("brood_year")
        drop = totals_and_notes(self.frame, year, labels, notes=notes)
        if drop.all() or not drop.any():
            return self
        left_out = f"left out {counted(int(drop.sum()), 'row')} of totals or notes"
        note("footer-skipped", f"{self.name}: {left_out} ({self._lines(drop)}).")
        return self.rows(~drop)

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
            wanted = "" if value.lower() in cells.MISSING_WORDS else value.casefold()
            if not (found := names.str.casefold() == wanted).any() and value:
                hint = suggest(value, filter(None, names.unique()))
                raise InputError(f"{self.name} has no '{value}' in column '{column}'. {hint}")
            matches[column] = found | matches.get(column, False)
        return matches.values()

    def _lines(self, marked: pd.Series) -> str:
        return f"{self.row_word} {listing(self.frame.index[marked])}"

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
            if value not in self.columns and (number := cells.typed_number(value)) is not None
        }
        named = {role: str(given[role] or "") for role in given if role not in numbers}
        return replace(self, constants={**self.constants, **numbers}).choosing(**named)

    def named(self, name: str) -> str:
        """The column that the user means by ``name``, which must exist."""
        if found := self.find(str(name)):
            return found
        raise InputError(f"{self.name} has no column '{name}'. {suggest(str(name), self.columns)}")

    def column_of(self, role: str) -> str | None:
        """The column for ``role``: the user's choice, else one of its usual names, else None."""
        if role in self.constants or self.chosen.get(role) == "":
            return None
        usual = self.role(role)
        if self.cut_names and role not in self.chosen:
            return sure_column(self.columns, role, usual.names, self.name, self.chosen.values())
        found = self.chosen.get(role) or self.find(*usual.names)
        return found or next(filter(usual.resembles, self.columns), None)

    def columns_of(self, role: str) -> list[str]:
        """Every column that could be ``role``'s by its name, best first."""
        usual = self.role(role)
        found = [*map(self.find, usual.names), *filter(usual.resembles, self.columns)]
        return list(dict.fromkeys(filter(None, found)))

    def has(self, role: str) -> bool:
        """Whether ``role`` has a column or a constant."""
        return role in self.constants or self.column_of(role) is not None

    def require(self, role: str, setting: str | None = None) -> str:
        """The column for ``role``, which must exist. ``setting`` can name it, if any can."""
        if found := self.column_of(role):
            return found
        usual = self.role(role)
        setting = setting or usual.setting
        verb = "Give" if usual.may_be_constant else "Name"
        fix = f"{verb} it with `{setting}`" if setting else f"Call it '{usual.names[0]}'"
        raise InputError(
            f"{self.name} has no column for {usual.label or usual.names[0].replace('_', ' ')}. "
            f"{fix}. Its columns are: {listing(self.columns, most=20)}."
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
        numbers = self.numbers(column, minimum=usual.minimum)
        if usual.positive:
            self.refuse(numbers <= 0, column, "must be more than zero")
        scale = units.scale_in_name(column, units.FAMILIES[usual.units]) if usual.units else 1
        if usual.units == "ratio":  # A cell with its own per cent sign is a fraction already.
            return numbers.where(self.text(column).str.endswith("%", na=False), numbers * scale)
        return numbers * scale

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

    def find(self, *names: str) -> str | None:
        """The column that matches the first possible name, ignoring case and punctuation."""
        for name in names:
            matches = [label for label in self.columns if label == name] or [
                label for label in self.columns if simplified(label) == simplified(name)
            ]
            if len(matches) > 1:
                raise InputError(f"{self.name} has two columns named '{name}'. Rename one.")
            if matches:
                return matches[0]
        return None

    def text(self, column: str) -> pd.Series:
        """A column as trimmed text, with blanks missing and whole floats written as integers."""
        codes, text = self._distinct(column)
        return pd.Series(text.array.take(codes, allow_fill=True), self.frame.index, name=column)

    def names(self, column: str) -> pd.Series:
        """A column of names, with one spelling for those that differ only in case or spacing."""
        codes, text = self._distinct(column)
        text = text.str.normalize("NFKC").str.replace(r"\s+", " ", regex=True)
        text = text.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
        text = text.groupby(text.str.casefold().fillna("")).transform("first")
        return pd.Series(text.array.take(codes, allow_fill=True), self.frame.index, name=column)

    def identifiers(self, column: str) -> pd.Series:
        """Ids as integers where all are whole numbers, however they were stored, else as text."""
        values = self.frame[column]
        if pd.api.types.is_numeric_dtype(values) and cells.are_whole(values):
            return values.astype("Int64")
        return cells.to_identifiers(self.text(column))

    def _distinct(self, column: str) -> tuple[IntArray, pd.Series]:
        """Each row's place among a column's distinct cells, and those cells as clean text."""
        values = self.frame[column]
        if pd.api.types.is_float_dtype(values) and cells.are_whole(values):
            values = values.astype("Int64")
        codes, distinct = pd.factorize(values.astype("string"))
        text = pd.Series(distinct).str.strip().str.normalize("NFC")
        text = text.str.replace(r"^'([=+@-])", r"\1", regex=True)  # The guard that write_csv adds.
        return codes, text.mask(cells.is_missing(text))

    def numbers(self, column: str, *, minimum: float | None = None) -> pd.Series:
        """A column as floats. Blanks and codes such as -9999 are NaN; other text is an error."""
        if pd.api.types.is_numeric_dtype(self.frame[column]):
            values = self.frame[column].astype(float)
        else:
            codes, text = self._distinct(column)
            numbers = cells.to_numbers(text, self._decimal_mark(column, codes, text))
            values = pd.Series(np.append(numbers, np.nan)[codes], self.frame.index)
            unread = np.append(text.notna() & numbers.isna(), False)[codes]
            self.refuse(unread, column, "is not a number. Fix or clear it")
        values = values.mask(values.isin(cells.MISSING_CODES))
        self.refuse(np.isinf(values), column, "is not a finite number. Fix or clear it")
        if minimum is not None:
            self.refuse(values < minimum, column, f"is below {minimum:g}. Fix or clear it")
        return values

    def years(self, column: str) -> pd.Series:
        """A column of whole years, with no blanks, and none such as 205 for 2005."""
        years = self.numbers(column)
        self.refuse(years.isna(), column, "is not a year. Give the row one, or remove it")
        unlike = (years % 1 != 0) | ~years.between(0, 9999)
        self.refuse(unlike, column, "is not a year. Write it as 2024")
        if (np.diff(np.unique(years)) > _LONGEST_GAP_YEARS).any():
            problem = "is far from the other years. Correct it, and write it as 2024"
            self.refuse(~years.between(*_LIKELY_YEARS), column, problem)
        return years.astype(int)

    def dates(self, column: str, *, day_first: bool | None = None) -> pd.Series:
        """A column as dates. Whether the day or the month comes first is never guessed."""
        text = self.text(column)
        orders = (True, False) if day_first is None else (day_first,)
        readings = [cells.to_dates(text, day_first=order) for order in orders]
        dates, *others = sorted(readings, key=lambda reading: reading.isna().sum())
        self.refuse(text.notna() & dates.isna(), column, "is not a date. Write it as 2024-03-31")
        for other in others:
            if other.count() == dates.count():
                problem = "could be day or month first. Write dates as 2024-03-31"
                self.refuse(dates.notna() & (dates != other), column, problem)
        return dates

    def booleans(self, column: str) -> pd.Series:
        """A column of yes and no, true and false, or 1 and 0, with blanks missing."""
        text = self.text(column)
        values = text.str.lower().map(cells.TRUTH).astype("boolean")
        self.refuse(text.notna() & values.isna(), column, "is neither yes nor no")
        return values

    def refuse(self, bad: pd.Series | BoolArray, column: str, problem: str) -> None:
        """Raise an error naming the first row where ``bad`` is true, if there is one."""
        lines = self.frame.index[np.asarray(pd.Series(bad).fillna(False), dtype=bool)]
        if len(lines):
            others = f" ({len(lines) - 1:,} more like it)" if len(lines) > 1 else ""
            raise InputError(
                f"{self.name}, {self.row_word} {lines[0]}{others}: "
                f"'{self.frame.at[lines[0], column]}' in column '{column}' {problem}."
            )

    def _decimal_mark(self, column: str, codes: IntArray, text: pd.Series) -> str:
        unsure = text.str.fullmatch(cells.EITHER_MARK, na=False)
        marks = cells.decimal_marks(text) or (self._marks_shown if unsure.any() else {"."})
        if len(marks) == 1:
            return next(iter(marks))
        if self.decimal is None:
            problem = "could hold a decimal or a thousands mark. Remove the thousands marks, "
            self.refuse(
                np.append(unsure.to_numpy(bool), False)[codes],
                column,
                problem + "or save the file with commas between cells",
            )
        return self.decimal or "."

    @cached_property
    def _marks_shown(self) -> set[str]:
        shown: Iterable[set[str]] = (
            cells.decimal_marks(values.astype("string"))
            for _, values in self.frame.select_dtypes(["string", "object"]).items()
        )
        return set().union(*shown)


def read_table(source: TableSource, **reading: Unpack[Reading]) -> Table:
    """Read a table whatever its encoding, delimiter, or the titles above its header."""
    for keyword in reading.keys() - Reading.__optional_keys__:
        raise InputError(f"There is no keyword '{keyword}'. See help() for those that there are.")
    table = _read_whole(source, reading.get("sheet"))
    return table.matching(reading.get("where"), reading.get("exclude"))


def read_tables(sources: Sequence[TableSource], **reading: Unpack[Reading]) -> list[Table]:
    """Read several tables. Each condition applies to those that have its column."""
    where, exclude = (
        parse_conditions(reading.pop("where", None), "where"),
        parse_conditions(reading.pop("exclude", None), "exclude"),
    )
    tables = [read_table(source, **reading) for source in sources]
    for name, _ in (*where, *exclude):
        if not any(table.find(name) for table in tables):
            tables[0].named(name)

    def its_own(table: Table, conditions: list[tuple[str, str]]) -> list[str]:
        return [f"{name}={value}" for name, value in conditions if table.find(name)]

    return [table.matching(its_own(table, where), its_own(table, exclude)) for table in tables]


def _read_whole(source: TableSource, sheet: str | None) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        numbered = source.set_axis(pd.RangeIndex(1, len(source) + 1)).rename(columns=str)
        return Table(numbered, "The table", row_word="row")
    if not isinstance(source, str | Path):
        raise InputError(f"A table is a file's path or a data frame, not {type(source).__name__}.")
    path = existing(source)
    content = read_bytes(path)
    if content.startswith(_WORKBOOK_MARKS):
        return _read_workbook(content, path.name, sheet)
    rows, delimiter = grid.text_rows(decode(content, path.name), path.name)
    decimal = None if delimiter == ";" else "."
    return Table(grid.frame_under_header(rows, path.name), path.name, decimal)


def _read_workbook(content: bytes, name: str, sheet: str | None) -> Table:
    rows, sheets = grid.workbook_rows(content, name, sheet)
    if sheet is None and len(sheets) > 1:
        message = f"{name} has several sheets; the fullest, '{sheets[0]}', was read."
        warn("sheet-guessed", message, "sheet")
    return Table(grid.frame_under_header(rows, name), name, ".", row_word="row")
