"""Yearly series of one stock or many: a column of stock names, or one column a river."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Self

import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.columns import simplified
from habitatcap.io.records.row_selection import RowFilter, labels
from habitatcap.io.records.series_columns import STOCK_NAMES, numbers_in
from habitatcap.io.records.years import (
    plain_numbers,
    read_years,
    without_footers,
    year_column,
    year_ranges,
)
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding, Severity

MAX_STOCKS = 10_000
#: The name of the stock in a table that is not divided into stocks.
ONLY_STOCK = ""

_QUALITY_NAMES = ("est_class", "estimate_classification", "estimate_method", "quality", "method")
_INFILLED = r"(?i)infill|imput|interpol"
#: The warnings of ``habitatcap escapement`` that make an estimate too low.
_PARTIAL = "still-rising|ended-early|began-late|peak-at-end|parts-missing|counter-gaps"
_ANNOTATIONS = (*_QUALITY_NAMES, "infilled", "imputed", "use_year", "warnings")
_LARGEST_CV = 5


@dataclass(frozen=True)
class Series:
    """The rows of a table, and for each role the columns that add up to it.

    Cells are parsed by :meth:`read`, so that a fault in one stock's rows leaves the others usable.
    """

    table: Table
    year: str | None
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    #: Whether some column says how good each year's count is.
    is_annotated: bool = True

    @classmethod
    def open(
        cls,
        source: TableSource,
        *,
        sheet: str | None = None,
        year: str | None = None,
        brood_first: bool = False,
    ) -> Self:
        """A table with its year column found, and without its footers."""
        table = read_table(source, sheet=sheet)
        column = year_column(table, year, brood_first=brood_first)
        data, findings = without_footers(table, column)
        annotated = set(map(simplified, table.columns)) & set(map(simplified, _ANNOTATIONS))
        return cls(data, column, {}, (*table.findings, *findings), bool(annotated))

    def using(self, role: str, columns: Sequence[str | None], *findings: Finding) -> Self:
        """The series with one more role, if the table has columns for it."""
        found = tuple(column for column in columns if column)
        roles = {**self.columns, role: found} if found else self.columns
        return replace(self, columns=roles, findings=(*self.findings, *findings))

    def where(self, chosen: RowFilter) -> Self:
        """The rows that meet each condition on a column that this table has."""
        table, findings = chosen.apply(self.table)
        return replace(self, table=table, findings=(*self.findings, *findings))

    def require_years(self, purpose: str) -> None:
        """Refuse a table that has no years."""
        if self.year is None:
            raise InputError(
                f"{self.table.name} has no year column, which {purpose} needs. Call it 'year', or "
                f"name it with --year. Its columns are: {listing(self.table.columns, most=20)}."
            )

    def stock_column(self) -> str | None:
        """The column of names that explains why years repeat, if there is one."""
        if self.year is not None and not self.table.text(self.year).duplicated().any():
            return None
        taken = set(chain(*self.columns.values()))
        for column in filter(None, map(self.table.find, STOCK_NAMES)):
            names = self.table.text(column).str.casefold()
            if column not in taken and names.nunique() > 1:
                return column if self.year or names.duplicated().any() else None
        return None

    def mixed_names(self) -> list[Finding]:
        """A warning if the rows, though they are read as one series, name several populations."""
        taken = set(chain(*self.columns.values()))
        for column in filter(None, map(self.table.find, (*STOCK_NAMES, "species"))):
            if column not in taken and numbers_in(self.table, column) == 0:
                names = [name for name in labels(self.table, column).unique() if name]
                if len(names) > 1:
                    message = (
                        f"{self.table.name}: '{column}' differs between years ({listing(names)}). "
                        "They were taken as one series."
                    )
                    return [Finding("names-differ", message, setting="--where, --exclude")]
        return []

    def split(self, column: str) -> dict[str, Self]:
        """One series for each name in ``column``, whatever its case, in the table's order."""
        names = self.table.text(column)
        self.table.refuse(names.isna(), column, "names no stock. Fill it in")
        if names.nunique() > MAX_STOCKS:
            raise InputError(
                f"{self.table.name} has {names.nunique():,} stocks in '{column}', over the limit "
                f"of {MAX_STOCKS:,}. Check the column, or split the file."
            )
        groups = self._parsed().groupby(labels(self.table, column), sort=False)
        return {
            str(name): replace(self, table=replace(self.table, frame=rows)) for name, rows in groups
        }

    def _parsed(self) -> pd.DataFrame:
        """The table with its sound columns as numbers, which is far faster than stock by stock."""
        frame = self.table.frame.copy()
        for column in {self.year, *(name for names in self.columns.values() for name in names)}:
            with suppress(InputError):
                if column:
                    frame[column] = self.table.numbers(column)
        return frame

    def read(self, *, drop_infilled: bool = False) -> tuple[pd.DataFrame, list[Finding]]:
        """One column for each role, indexed by year in order."""
        years = read_years(self.table, self.year)
        when, values = years.to_numpy(), {role: self._values(role) for role in self.columns}
        frame, findings = pd.DataFrame(values, index=when), list[Finding]()
        if "spawners" in values and self.is_annotated:
            frame, findings = self._flagged(frame.set_axis(years.index), years, drop_infilled)
            frame = frame.set_axis(when)
        if frame.index.is_unique:
            return frame if frame.index.is_monotonic_increasing else frame.sort_index(), findings
        frame, finding = self._one_row_a_year(frame.set_axis(years.index), years)
        return frame, [*findings, finding]

    def _values(self, role: str) -> FloatArray:
        minimum = None if role.startswith("covariate") else 0
        first, *rest = (
            plain_numbers(self.table, column, minimum=minimum) for column in self.columns[role]
        )
        if role.endswith("cv") and not role.startswith("covariate"):
            problem = "is too large for a CV. Write a CV of 20% as 0.2"
            self.table.refuse(pd.Series(first > _LARGEST_CV), self.columns[role][0], problem)
        return sum(rest, first)

    def _flagged(
        self, frame: pd.DataFrame, years: pd.Series, drop_infilled: bool
    ) -> tuple[pd.DataFrame, list[Finding]]:
        """Report the years that the table itself marks as infilled, partial or not for use."""
        findings, counted = [], frame["spawners"].notna()
        if (infilled := self._infilled() & counted).any():
            fate = "left out" if drop_infilled else "used as if they were counts"
            message = f"Infilled escapements are {fate}: {year_ranges(years[infilled].to_numpy())}."
            severity: Severity = "note" if drop_infilled else "warning"
            findings.append(Finding("year-infilled", message, severity, "--drop-infilled"))
            frame = frame.assign(spawners=frame["spawners"].mask(infilled & drop_infilled))
        if use := self.table.find("use_year"):
            refused = ~self.table.booleans(use).fillna(True) & frame["spawners"].notna()
            if refused.any():
                when = year_ranges(years[refused].to_numpy())
                message = f"'{use}' is false for {when}, but these years are used."
                findings.append(Finding("year-flagged", message, setting=f"--where {use}=TRUE"))
        return frame, findings + self._partial(years[frame["spawners"].notna()])

    def _partial(self, years: pd.Series) -> list[Finding]:
        if (column := self.table.find("warnings")) is None:
            return []
        partial = self.table.text(column)[years.index].str.contains(_PARTIAL, na=False)
        if not partial.any():
            return []
        when = year_ranges(years[partial].to_numpy())
        message = f"The surveys of {when} may have missed part of the run, but are used."
        return [Finding("year-partial", message, setting="--exclude")]

    def _infilled(self) -> pd.Series:
        marked = pd.Series(False, index=self.table.frame.index)
        for column in filter(None, map(self.table.find, _QUALITY_NAMES)):
            marked |= self.table.text(column).str.contains(_INFILLED, na=False)
        if flag := self.table.find("infilled", "imputed"):
            with suppress(InputError):  # A column of infilled counts, not of yes and no.
                marked |= self.table.booleans(flag).fillna(False)
        return marked.astype(bool)

    def _one_row_a_year(
        self, frame: pd.DataFrame, years: pd.Series
    ) -> tuple[pd.DataFrame, Finding]:
        repeated = year_ranges(years[years.duplicated()].to_numpy())
        age = self.table.find("age", "total_age")
        if (
            age
            and set(frame) == {"spawners"}
            and not self.table.text(age).to_frame().join(years.rename("_year")).duplicated().any()
        ):
            totals = frame.groupby(years.to_numpy()).agg(lambda values: values.sum(skipna=False))
            return totals, Finding("ages-summed", "Each year's ages were added up.", "note")
        distinct = ~frame.assign(_year=years).duplicated()
        if (clashes := years[distinct].duplicated()).any():
            raise self._clash(years, years[distinct][clashes].iloc[0])
        message = (
            f"{self.table.name} gives {repeated} twice with the same values; each counts once."
        )
        unique = frame[distinct].set_axis(years[distinct].to_numpy()).sort_index()
        return unique, Finding("year-repeated", message)

    def _clash(self, years: pd.Series, year: int) -> InputError:
        rows = self.table.rows(years == year)
        fix = "Keep one row for it."
        if column := self.stock_column():
            example = rows.text(column).iloc[0]
            fix = f'Choose one stock with --where "{column}={example}".'
        elif (column := rows.find("age", "stage", "species")) and rows.text(column).nunique() > 1:
            fix = f'Choose one with --where "{column}={rows.text(column).iloc[0]}".'
        return InputError(
            f"{rows.name}, {rows.row_word}s {listing(rows.frame.index)}: the year {year} appears "
            f"more than once, with different values. {fix}"
        )

    def describe(self) -> dict[str, str]:
        """The column behind each role."""
        year = {"year": self.year} if self.year else {}
        return year | {role: " + ".join(columns) for role, columns in self.columns.items()}


def named_stock(names: Sequence[str], wanted: str, place: str) -> str:
    """The name among ``names`` that is ``wanted``, whatever its case."""
    for name in sorted(names, key=lambda name: name != wanted):
        if name.casefold() == wanted.strip().casefold():
            return name
    raise InputError(f"{place} has no stock '{wanted}'. {suggest(wanted, names)}")
