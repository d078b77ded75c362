"""The tables of a juvenile survey, checked and turned into frames with standard column names."""

from collections.abc import Iterable, Sequence
from typing import Unpack

import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.columns import roles
from habitatcap.io.reading import Reading, parse_columns, shared
from habitatcap.io.records.groups import dividing_column, labels_in
from habitatcap.io.rows import Conditions
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import warn

#: Columns that say where a site is, from the largest unit to the smallest.
PLACE_ROLES = ("stream", "reach", "stratum", "network_stratum")
#: Columns that say which fish were counted. One estimate is of one kind.
KIND_ROLES = ("species", "season", "age")
LENGTH_ROLES = ("length_m", "length_km", "length")
MOST_FISH = 10_000_000
MOST_PASSES = 50
MOST_COUNTS = 10_000

_SUBJECT = "juveniles"
_SAMPLE_ROLES = ("year", "date", *PLACE_ROLES, "site", *KIND_ROLES, "size", "gear")
_OWN_ROLES = [name.partition(".")[2] for name in roles() if name.startswith(f"{_SUBJECT}.")]
_ROLES = sorted({*_SAMPLE_ROLES, *_OWN_ROLES} - {"numbered_pass"})


class SurveyReading(Reading, total=False):
    """How to read a survey. ``sheet``, ``header_row`` and the conditions apply to its first table.

    Attributes
    ----------
    columns
        The column for a role, in any of its tables: ``{"count": "Parr"}`` or ``["count=Parr"]``.
    """


def read_survey(
    *sources: TableSource, notes: bool = True, **reading: Unpack[SurveyReading]
) -> list[Table]:
    """The tables of one survey, less their totals and any ``notes`` at the foot.

    A column that the user names takes its role's name, under which results carry it over.
    """
    columns = reading.pop("columns", None)
    others = (read_table(source, **shared(reading)) for source in sources[1:])
    tables = [read_table(sources[0], **reading), *others]
    named = _named_columns(columns, tables)
    tables = [
        table.about(_SUBJECT).calling(
            {role: name for role, name in named.items() if table.find(name)}
        )
        for table in tables
    ]
    return [table.without_totals(notes=notes) for table in tables]


def _named_columns(given: Conditions, tables: list[Table]) -> dict[str, str]:
    named = {}
    for role, name in parse_columns(given).items():
        if role not in _ROLES and not role[-1].isdigit():
            raise InputError(f"`columns` has no role '{role}'. {suggest(role, _ROLES, most=50)}")
        named[role] = next((table for table in tables if table.find(name)), tables[0]).named(name)
    return named


def find_column(table: Table, name: str) -> str | None:
    """The column for a role, or for any other name that the user gave, such as a covariate's."""
    return table.column_of(name) if name in _ROLES else table.find(name)


def column(table: Table, name: str) -> str:
    """The same, where the column must exist."""
    if name in _ROLES:
        return table.require(name, f'columns={{"{name}": "NAME"}}')
    return table.named(name)


def present(table: Table, names: Iterable[str]) -> list[str]:
    """Those of the roles that have a column."""
    return list(filter(table.has, names))


def refuse(table: Table, bad: pd.Series, name: str, problem: str) -> None:
    """Raise an error naming the first row where ``bad`` is true, if there is one."""
    table.refuse(bad, column(table, name), problem)


def names_in(table: Table, name: str) -> pd.Series:
    """A column of names with no blanks."""
    names = table.names(column(table, name))
    refuse(table, names.isna(), name, "is blank. Fill it in")
    return names.astype(str)


def label_frame(table: Table, names: Iterable[str]) -> pd.DataFrame:
    """The labels of each of several columns."""
    columns = {name: years(table) if name == "year" else names_in(table, name) for name in names}
    return pd.DataFrame(columns, index=table.frame.index)


def joined(frame: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """One name for each row, made of its labels in ``columns``; ``all`` if there are none."""
    if not columns:
        return pd.Series("all", index=frame.index)
    first, *others = (frame[name].astype(str) for name in columns)
    return first.str.cat(others, sep=" / ") if others else first


def measurements(table: Table, name: str, *, positive: bool = False) -> pd.Series:
    """A column of numbers with no blanks."""
    found = column(table, name)
    is_measure = name in _ROLES and table.role(name).units
    values = table.values(name) if is_measure else table.numbers(found)
    refuse(table, values.isna(), name, "is blank. Fill it in")
    if positive:
        refuse(table, values <= 0, name, "must be above zero")
    return values


def fish_counts(table: Table, name: str = "count") -> pd.Series:
    """A column of whole numbers of fish, NaN where blank."""
    values = table.counts(column(table, name), minimum=None)
    refuse(table, values < 0, name, "is a negative count. Fix or clear it")
    refuse(table, values % 1 > 0, name, "is not a whole number of fish. Give the raw count")
    refuse(table, values > MOST_FISH, name, f"is above the limit of {MOST_FISH:,} fish")
    return values


def years(table: Table) -> pd.Series:
    """Each row's year, from a year or date column; ``undated`` if there is neither."""
    if table.has("year"):
        return table.values("year")
    if table.has("date"):
        return table.filled("date").dt.year.astype(int)
    return pd.Series("undated", index=table.frame.index)


def lengths_m(table: Table) -> pd.Series:
    """Each row's length of stream or shore, in metres."""
    role = next(filter(table.has, LENGTH_ROLES), "length_m")
    if role == "length":
        message = f"{table.name}: '{column(table, role)}' was read as metres."
        warn("unit-assumed", message, 'columns={"length_km": "NAME"}')
    return measurements(table, role, positive=True) * (1000 if role == "length_km" else 1)


def sample_labels(table: Table, *, ignore: Sequence[str] = ()) -> pd.DataFrame:
    """The columns that tell one sample from another, with the year if there is a date."""
    found = [role for role in present(table, _SAMPLE_ROLES) if role not in ignore]
    return label_frame(table, dict.fromkeys(["year", *found]) if "date" in found else found)


def removal_labels(table: Table) -> pd.DataFrame:
    """The same, where a date is only a label: one that cannot be read gives no year."""
    try:
        return sample_labels(table)
    except InputError:
        return label_frame(table, present(table, _SAMPLE_ROLES))


def sample_numbers(labels: pd.DataFrame) -> pd.Series:
    """A number for each row, shared by the rows that have the same labels."""
    samples = labels.assign(everything=0)
    return samples.groupby(list(samples), sort=False).ngroup().rename("sample")


def other_columns(table: Table, sample: pd.Series, used: Sequence[str]) -> pd.DataFrame:
    """The columns not ``used`` that have one value in each sample, such as its coordinates."""
    taken = {*used, *(find_column(table, name) for name in used)}
    names = [name for name in table.columns if name not in taken]
    unique = [name for name in names if names.count(name) == 1]
    constant = [n for n in unique if table.text(n).groupby(sample).nunique().max() <= 1]
    return pd.DataFrame({name: _as_typed(table, name) for name in constant}, index=sample.index)


def _as_typed(table: Table, name: str) -> pd.Series:
    """A column to pass on: as numbers if it holds nothing else, else as text."""
    try:
        return table.numbers(name)
    except InputError:
        return table.text(name)


def mark_recaptures(table: Table) -> pd.DataFrame:
    """The columns ``marked`` and ``recaptured``; both are NaN on a row with neither."""
    marked, recaptured = fish_counts(table, "marked"), fish_counts(table, "recaptured")
    refuse(table, marked.isna() & recaptured.notna(), "marked", "is blank. Fill it in")
    refuse(table, marked.notna() & recaptured.isna(), "recaptured", "is blank. Write 0 for none")
    problem = "is more recaptures than there were marks. Count only the marked fish seen again"
    refuse(table, recaptured > marked, "recaptured", problem)
    return pd.DataFrame({"marked": marked, "recaptured": recaptured})


def counted_sites(table: Table) -> Table:
    """The rows that have a count, once it is clear that they are all of one kind of fish."""
    if len(table) > MOST_COUNTS:
        raise InputError(f"{table.name} has over {MOST_COUNTS:,} rows. Fit one river at a time.")
    table = table.without(fish_counts(table).isna(), "no count, taken as not surveyed")
    require_one_kind(table)
    _require_undivided(table)
    return table


def _require_undivided(table: Table) -> None:
    """Refuse the counts of one site that differ in an unused column of words."""
    labels = {role: table.text(column(table, role)) for role in present(table, _SAMPLE_ROLES)}
    used = [*filter(table.holds_numbers, table.columns), *map(table.column_of, _ROLES)]
    if "site" in labels and (other := dividing_column(table, pd.DataFrame(labels), used)):
        names = labels_in(table, other).unique()
        first, repeats = f"{other}={names[0]}", {"swimmer": other}
        raise InputError(
            f"{table.name} counts a site once for each '{other}' ({listing(names)}). Choose one, "
            f"as with `where={first!r}`. If they count the same fish, give `columns={repeats!r}`."
        )


def require_one_kind(table: Table, kinds_of: Sequence[str] = (*KIND_ROLES, "pass")) -> None:
    """Refuse a table that mixes such things as seasons or ages, which must not be added."""
    for role in present(table, kinds_of):
        if len(kinds := names_in(table, role).unique()) > 1:
            first = f"{column(table, role)}={kinds[0]}"
            raise InputError(
                f"{table.name} holds more than one {role} ({listing(kinds)}). "
                f"Choose one, for example with `where={first!r}`."
            )


def site_counts(table: Table) -> pd.DataFrame:
    """Each row's labels, with its ``year``, ``count`` and ``length_m``."""
    counts = fish_counts(table)
    return sample_labels(table).assign(year=years(table), count=counts, length_m=lengths_m(table))


def proportions_surveyed(table: Table) -> pd.Series:
    """The share of each site's length that was searched: all of it, unless a column says less."""
    if not table.has("proportion"):
        return pd.Series(1.0, index=table.frame.index)
    proportions = measurements(table, "proportion", positive=True)
    refuse(table, proportions > 1, "proportion", "is above 1. Write a half as 0.5 or 50%")
    return proportions
