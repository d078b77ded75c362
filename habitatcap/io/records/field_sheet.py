"""A table of juvenile field data, whose columns are found by the role that they play."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self, TypeAlias

import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.tables import Table, read_table
from habitatcap.results import Finding, counted

Frame: TypeAlias = "pd.DataFrame | Table"

MOST_FISH = 10_000_000
UNDATED = "undated"
LENGTH_ROLES = ("length_m", "length_km", "length")

_TOTAL = r"(?i)(?:grand |sub-? ?)?(?:totals?|sum|mean|average):?"

#: Every role, and the other names that its column may have.
ALIASES: Mapping[str, tuple[str, ...]] = {
    **dict.fromkeys(("reach", "species", "season", "group", "catches", "marked_visit", "cv"), ()),
    **dict.fromkeys(("density_group", "variance_group", "lon", "lat", "x", "y"), ()),
    "year": ("survey_year", "yr"),
    "date": ("survey_date",),
    "site": ("site_id", "site_name", "site_no", "station"),
    "stream": ("river", "stream_name", "creek"),
    "stratum": ("strata", "habitat", "habitat_type"),
    "gear": ("gear_type",),
    "age": ("age_class",),
    "size": ("size_class",),
    "design": ("study_design",),
    "count": ("catch", "fish_counted", "observed", "seen"),
    "pass": ("pass_number", "pass_no"),
    "marked": ("marks", "marks_released", "tagged"),
    "recaptured": ("recaptures", "recaps", "resighted", "resights"),
    "length_m": ("site_length_m", "shoreline_m", "shoreline_length_m", "total_length_m"),
    "length_km": ("site_length_km", "shoreline_km", "total_length_km"),
    "length": ("site_length",),
    "width_m": ("usable_width_m", "useable_width_m", "wetted_width_m", "width"),
    "river_km": ("rkm",),
    "swimmer": ("diver", "observer", "snorkeler"),
    "proportion": ("survey_proportion", "proportion_surveyed"),
    "fork_length_mm": ("fl_mm", "length_mm", "fork_length", "fl"),
    "fork_length_cm": ("fl_cm", "length_cm"),
    "cohort": ("brood_year", "brood"),
    "stage": ("life_stage",),
    "abundance": ("estimate",),
    "lower": ("lower95", "lcl"),
    "upper": ("upper95", "ucl"),
}


@dataclass(frozen=True)
class FieldSheet:
    """A table, and the findings that reading it has given so far."""

    table: Table
    findings: list[Finding] = field(default_factory=list)

    @classmethod
    def of(cls, frame: Frame) -> Self:
        """The sheet of a frame or table that has at least one row, less any rows of totals."""
        table = read_table(frame)
        if not len(table):
            raise InputError(f"{table.name} has no rows under its header.")
        sheet = cls(table, list(table.findings))
        cells = table.frame.astype("string").apply(lambda column: column.str.fullmatch(_TOTAL))
        named = [sheet.find(role) for role in ("year", "site", "stream", "reach", "stratum")]
        labels = cells.loc[:, cells.columns.isin([cells.columns[0], *named])]
        return sheet.without(labels.any(axis=1).astype(bool), "a total or mean of other rows")

    @property
    def name(self) -> str:
        """The file's name, for messages."""
        return self.table.name

    def find(self, role: str) -> str | None:
        """The column for ``role``, if there is one."""
        return self.table.find(role, *ALIASES.get(role, ()))

    def present(self, roles: Iterable[str]) -> list[str]:
        """Those of ``roles`` that have a column."""
        return [role for role in roles if self.find(role)]

    def column(self, role: str) -> str:
        """The column for ``role``, which must exist."""
        names = (role, *ALIASES.get(role, ()))
        return self.table.column(f"'{role}'", names, flag=f"--column {role}=NAME")

    def refuse(self, bad: pd.Series, role: str, problem: str) -> None:
        """Raise an error naming the first row where ``bad`` is true, if there is one."""
        self.table.refuse(bad, self.column(role), problem)

    def rows(self, keep: pd.Series) -> Self:
        """The sheet with only the rows where ``keep`` is true."""
        return replace(self, table=self.table.rows(keep))

    def without(self, unusable: pd.Series, reason: str) -> Self:
        """The sheet without the ``unusable`` rows, which a finding lists."""
        if unusable.all():
            raise InputError(f"{self.name}: every row has {reason}.")
        if unusable.any():
            lines = f"{self.table.row_word} {listing(unusable.index[unusable])}"
            left_out = f"left out {counted(int(unusable.sum()), 'row')} with {reason} ({lines})"
            self.findings.append(Finding("rows-left-out", f"{self.name}: {left_out}."))
        return self.rows(~unusable)

    def labels(self, role: str) -> pd.Series:
        """A column of names with no blanks. Case, spacing and a trailing .0 make no new name."""
        text = self.table.text(self.column(role)).str.normalize("NFKC")
        text = text.str.replace(r"\s+", " ", regex=True)
        text = text.str.replace(r"^(\d+)\.0$", r"\1", regex=True)
        self.refuse(text.isna(), role, "is blank. Fill it in")
        return text.groupby(text.str.casefold()).transform("first").astype(str)

    def label_frame(self, roles: Iterable[str]) -> pd.DataFrame:
        """The labels of each of ``roles``."""
        columns = {role: self.years() if role == "year" else self.labels(role) for role in roles}
        return pd.DataFrame(columns, index=self.table.frame.index)

    def numbers(self, role: str, *, minimum: float | None = None) -> pd.Series:
        """A column of numbers with no blanks."""
        values = self.table.numbers(self.column(role), minimum=minimum)
        self.refuse(values.isna(), role, "is blank. Fill it in")
        return values

    def values(self, column: str) -> pd.Series:
        """A column to pass on: as numbers if it holds nothing else, else as text."""
        try:
            return self.table.numbers(column)
        except InputError:
            return self.table.text(column)

    def positive(self, role: str) -> pd.Series:
        """A column of numbers above zero."""
        values = self.numbers(role)
        self.refuse(values <= 0, role, "must be above zero")
        return values

    def fish(self, role: str) -> pd.Series:
        """A column of whole numbers of fish, NaN where blank."""
        values = self.table.numbers(self.column(role))
        self.refuse(values < 0, role, "is a negative count. Fix or clear it")
        self.refuse(values % 1 > 0, role, "is not a whole number of fish. Give the raw count")
        self.refuse(values > MOST_FISH, role, f"is above the limit of {MOST_FISH:,} fish")
        return values

    def years(self) -> pd.Series:
        """Each row's year, from a year or date column; ``undated`` if there is neither."""
        if self.find("year"):
            years = self.numbers("year")
            self.refuse((years % 1 > 0) | ~years.between(0, 9999), "year", "is not a year")
            return years.astype(int)
        if column := self.find("date"):
            dates = self.table.dates(column)
            self.refuse(dates.isna(), "date", "is blank. Fill it in")
            return dates.dt.year.astype(int)
        return pd.Series(UNDATED, index=self.table.frame.index)

    def lengths_m(self) -> pd.Series:
        """Each row's length of stream or shore, in metres."""
        role = next(iter(self.present(LENGTH_ROLES)), "length_m")
        if role == "length":
            message = f"{self.name}: '{self.column(role)}' was read as metres."
            self.findings.append(Finding("unit-assumed", message, setting="--column length_km="))
        return self.positive(role) * (1000 if role == "length_km" else 1)


def joined(frame: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """One name for each row, made of its labels in ``columns``; ``all`` if there are none."""
    if not columns:
        return pd.Series("all", index=frame.index)
    first, *others = (frame[column].astype(str) for column in columns)
    return first.str.cat(others, sep=" / ") if others else first


def with_roles(table: Table, columns: Mapping[str, str]) -> Table:
    """``table`` with those of ``columns`` (role to name) that it has renamed to their roles."""
    for role in columns.keys() - ALIASES.keys():
        raise InputError(f"--column has no role '{role}'. {suggest(role, ALIASES, most=50)}")
    renames = {found: role for role, name in columns.items() if (found := table.find(name))}
    displaced = {role: f"{role} (unused)" for role in renames.values()}
    return replace(table, frame=table.frame.rename(columns=displaced | renames))
