"""Returns by year and age, with harvest and repeat-spawner rates: the makings of a brood table."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.count_columns import choose_columns, summed_columns
from habitatcap.io.records.series import Series, year_ranges
from habitatcap.io.tables import ColumnOrNumber
from habitatcap.results import note, warn

MAX_AGE = 20

#: Such as ``age 4``, ``p4`` or ``4``; or ``age 1.2``, winters in fresh water and at sea.
_AGE = re.compile(
    r"(?i)(?:prop(?:ortion)?|percent|pct|%|p|n)?[ _.-]*(?:age|a)?[ _.-]*(\d\d?)(?:\.(\d))?"
)
_RATES = {"harvest_rate": "exploitation_rate", "repeat_rate": "repeat_spawner_rate"}


@dataclass(frozen=True)
class Returns:
    """By return year: ``counts`` has spawners, and perhaps returns and each rate."""

    counts: pd.DataFrame
    ages: pd.DataFrame
    columns: Mapping[str, str]
    #: The rates that were given as one number for every year.
    constants: Mapping[str, float] = field(default_factory=dict)


def read_returns(
    series: Series,
    *,
    spawners: str | None = None,
    returns: str | None = None,
    **rates: ColumnOrNumber,
) -> Returns:
    """Returns from a table with one row a year, or one row for each year and age.

    Each of ``rates`` is a column, one number for every year, or None to find its column.
    """
    series.require_years("a brood table")
    table = series.table.giving(**{_RATES[rate]: given for rate, given in rates.items()})
    age = table.column_of("total_age")
    columns = choose_columns(table, "annual_spawners", spawners, besides=(series.year, age))
    if age and not columns:
        columns = (table.require("count_at_age"),)
    series = series.using("spawners", *columns)
    if returns:
        series = series.using("returns", *summed_columns(table, returns))
    for rate in rates:
        series = series.using(rate, table.column_of(_RATES[rate]))
    read = _one_row_an_age(series, age) if age else _one_row_a_year(series)
    if "harvest_rate" in rates and not table.has("exploitation_rate"):
        message = "No harvest rate was given, so recruits are only the fish that reached the river."
        if unused := table.column_of("fishery_catch"):
            message += f" The column '{unused}' was not used."
        warn("harvest-absent", message, "harvest_rate")
    constants = {
        rate: table.constants[_RATES[rate]] for rate in rates if _RATES[rate] in table.constants
    }
    return replace(read, constants=constants)


def read_ages(series: Series) -> pd.DataFrame:
    """A table of age samples alone, as one column for each total age."""
    series.require_years("a table of ages")
    if series.table.has("total_age"):
        return read_returns(series).ages
    if (ages := _age_columns(series)).empty:
        raise InputError(f"{series.table.name} has no columns of ages. Call them age_3, age_4...")
    return ages


def parse_ages(ages: str | Mapping[int, float]) -> dict[int, float]:
    """Shares by age, which may be percentages, from a mapping or text like ``3=0.1,4=0.9``."""
    given = (
        ages.items() if isinstance(ages, Mapping) else (p.split("=") for p in str(ages).split(","))
    )
    try:
        pairs = [(int(str(age)), float(share)) for age, share in given]
    except (TypeError, ValueError):
        raise InputError(f"`ages` '{ages}' should be written as 3=0.1,4=0.7,5=0.2.") from None
    shares = dict(pairs)
    if len(shares) < len(pairs) or not all(
        1 <= age <= MAX_AGE and share >= 0 for age, share in pairs
    ):
        raise InputError(f"`ages` needs each age once, from 1 to {MAX_AGE}, and no negative share.")
    if not _is_whole(sum(shares.values())):
        raise InputError(f"`ages` adds up to {sum(shares.values()):g}, and should add up to 1.")
    return shares


def _is_whole(total: float) -> bool:
    return any(math.isclose(total, whole, rel_tol=0.025) for whole in (1, 100))


def _total_age(label: str) -> int | None:
    match = _AGE.fullmatch(label)
    age = match and int(match[1]) + (int(match[2]) + 1 if match[2] else 0)
    return age if age and age <= MAX_AGE else None


def _note_european(labels: list[str]) -> None:
    if dotted := [label for label in labels if re.search(r"\d\.\d", label)]:
        message = f"Ages such as {dotted[0]} are read as river.sea winters, plus one year."
        note("ages-european", message)


def _age_columns(series: Series) -> pd.DataFrame:
    labels = [label for label in series.table.columns if _total_age(label)]
    if not labels:
        return pd.DataFrame()
    frame = replace(series, columns={label: (label,) for label in labels}).read()
    ages = frame.T.groupby(_total_age).sum(min_count=1).T
    totals = ages.sum(axis=1)
    if len(odd := ages.index[totals.between(0, 1.5, inclusive="neither") & ~totals.map(_is_whole)]):
        message = f"The age shares of {year_ranges(odd)} do not add up to 1; they were rescaled."
        warn("ages-rescaled", message)
    _note_european(labels)
    return ages


def _one_row_a_year(series: Series) -> Returns:
    ages, counts = _age_columns(series), series.read()
    columns = series.describe() | (
        {"ages": listing(ages.columns, most=MAX_AGE)} if len(ages) else {}
    )
    if "spawners" not in counts:
        totals = ages.sum(axis=1, min_count=1).dropna()
        if totals.empty or totals.map(_is_whole).mean() > 0.5 or totals.max() < 1.5:
            raise series.lacking("spawners")
        counts = counts.assign(spawners=totals)
        columns["spawners"] = "the sum of the ages"
    return Returns(counts, ages, columns)


def _one_row_an_age(series: Series, column: str) -> Returns:
    table = series.table
    labels = table.text(column)
    ages = labels.map(_total_age, na_action="ignore")
    table.refuse(ages.isna(), column, f"is not an age from 1 to {MAX_AGE}")
    years = table.years(str(series.year))
    table.refuse(
        pd.concat([years, labels], axis=1).duplicated(),
        column,
        "is there twice for its year. Keep one row",
    )
    by_row = replace(series, year=None).read()
    rows = by_row.assign(year=years.to_numpy(), age=ages.to_numpy(dtype=int))
    fish = [role for role in ("spawners", "returns") if role in rows]
    counts = rows.groupby("year")[fish].agg(lambda values: values.sum(skipna=False))
    for rate in set(_RATES) & set(rows):
        table.refuse(
            rows.groupby("year")[rate].transform("nunique") > 1,
            series.columns[rate][0],
            "differs between the ages of its year. Give one rate a year",
        )
        counts[rate] = rows.groupby("year")[rate].first()
    by_age = rows.pivot_table(index="year", columns="age", values=fish[-1], aggfunc="sum")
    _note_european(list(labels))
    return Returns(counts, by_age, series.describe() | {"age": column})
