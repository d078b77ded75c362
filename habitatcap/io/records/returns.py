"""Returns by year and age, with harvest and repeat-spawner rates: the makings of a brood table."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.series import Series
from habitatcap.io.records.series_columns import SPAWNERS, find_quantity, summed_columns
from habitatcap.io.records.years import read_years, year_ranges
from habitatcap.results import Finding

MAX_AGE = 20

#: Such as ``age 4``, ``p4`` or ``4``; or ``age 1.2``, winters in fresh water and at sea.
_AGE = re.compile(
    r"(?i)(?:prop(?:ortion)?|percent|pct|%|p|n)?[ _.-]*(?:age|a)?[ _.-]*(\d\d?)(?:\.(\d))?"
)
_RATES = {
    "harvest_rate": ("harvest_rate", "exploitation_rate", "exploitation", "er", "hr", "u"),
    "repeat_rate": ("repeat_rate", "repeat_spawner_rate", "repeat_spawners", "repeats", "repeat"),
}
_UNUSED_HARVEST = ("harvest", "catch")


@dataclass(frozen=True)
class Returns:
    """By return year: ``counts`` has spawners, and perhaps returns and each rate."""

    counts: pd.DataFrame
    ages: pd.DataFrame
    columns: Mapping[str, str]
    findings: tuple[Finding, ...]


def read_returns(
    series: Series,
    *,
    spawners: str | None = None,
    returns: str | None = None,
    rates: Mapping[str, str | None] | None = None,
) -> Returns:
    """Returns from a table with one row a year, or one row for each year and age.

    ``rates`` maps each rate that the table should supply to its column, or to None to find it.
    """
    series.require_years("a brood table")
    table, age = series.table, series.table.find("age", "total_age")
    columns, findings = find_quantity(table, SPAWNERS, spawners, besides=(series.year, age))
    if age and not columns:
        columns = (table.column("the count at each age", ["count", "number"], flag="--spawners"),)
    series = series.using("spawners", columns, *findings)
    series = series.using("returns", summed_columns(table, returns, "returns") if returns else ())
    for role, chosen in (rates or {}).items():
        found = table.column(role, (), chosen=chosen) if chosen else table.find(*_RATES[role])
        series = series.using(role, [found])
    read = _one_row_an_age(series, age) if age else _one_row_a_year(series)
    if "harvest_rate" in (rates or {}) and "harvest_rate" not in series.columns:
        return replace(read, findings=(*read.findings, _no_harvest(series)))
    return read


def read_ages(series: Series) -> tuple[pd.DataFrame, list[Finding]]:
    """A table of age samples alone, as one column for each total age."""
    series.require_years("a table of ages")
    if series.table.find("age", "total_age"):
        read = read_returns(series)
        return read.ages, list(read.findings)
    ages, findings = _age_columns(series)
    if ages.empty:
        raise InputError(f"{series.table.name} has no columns of ages. Call them age_3, age_4...")
    return ages, [*series.findings, *findings]


def parse_ages(text: str) -> dict[int, float]:
    """The shares in text such as ``3=0.1,4=0.7,5=0.2``, which may be percentages."""
    try:
        pairs = [(int(age), float(share)) for age, share in (p.split("=") for p in text.split(","))]
    except ValueError:
        raise InputError(f"--ages '{text}' should be written as 3=0.1,4=0.7,5=0.2.") from None
    shares = dict(pairs)
    if len(shares) < len(pairs) or not all(
        1 <= age <= MAX_AGE and share >= 0 for age, share in pairs
    ):
        raise InputError(f"--ages needs each age once, from 1 to {MAX_AGE}, and no negative share.")
    if not _is_whole(sum(shares.values())):
        raise InputError(f"--ages adds up to {sum(shares.values()):g}, and should add up to 1.")
    return shares


def _is_whole(total: float) -> bool:
    return any(math.isclose(total, whole, rel_tol=0.025) for whole in (1, 100))


def _total_age(label: str) -> int | None:
    match = _AGE.fullmatch(label)
    age = match and int(match[1]) + (int(match[2]) + 1 if match[2] else 0)
    return age if age and age <= MAX_AGE else None


def _european(labels: list[str]) -> list[Finding]:
    dotted = [label for label in labels if re.search(r"\d\.\d", label)]
    message = f"Ages such as {listing(dotted[:1])} are read as river.sea winters, plus one year."
    return [Finding("ages-european", message, "note")] if dotted else []


def _age_columns(series: Series) -> tuple[pd.DataFrame, list[Finding]]:
    labels = [label for label in series.table.columns if _total_age(label)]
    if not labels:
        return pd.DataFrame(), []
    frame, findings = replace(series, columns={label: (label,) for label in labels}).read()
    ages = frame.T.groupby(_total_age).sum(min_count=1).T
    totals = ages.sum(axis=1)
    if len(odd := ages.index[totals.between(0, 1.5, inclusive="neither") & ~totals.map(_is_whole)]):
        when = year_ranges(odd.to_numpy())
        message = f"The age shares of {when} do not add up to 1; they were rescaled."
        findings.append(Finding("ages-rescaled", message))
    return ages, findings + _european(labels)


def _one_row_a_year(series: Series) -> Returns:
    ages, findings = _age_columns(series)
    counts, more = series.read()
    columns = series.describe() | (
        {"ages": listing(ages.columns, most=MAX_AGE)} if len(ages) else {}
    )
    if "spawners" not in counts:
        totals = ages.sum(axis=1, min_count=1).dropna()
        if totals.empty or totals.map(_is_whole).mean() > 0.5 or totals.max() < 1.5:
            series.table.column("spawners", ["spawners"], flag="--spawners")
        counts = counts.assign(spawners=totals)
        columns["spawners"] = "the sum of the ages"
    return Returns(
        counts, ages, columns, tuple(dict.fromkeys([*series.findings, *findings, *more]))
    )


def _one_row_an_age(series: Series, column: str) -> Returns:
    table = series.table
    labels = table.text(column)
    ages = labels.map(_total_age, na_action="ignore")
    table.refuse(ages.isna(), column, f"is not an age from 1 to {MAX_AGE}")
    years = read_years(table, series.year)
    table.refuse(
        pd.concat([years, labels], axis=1).duplicated(),
        column,
        "is there twice for its year. Keep one row",
    )
    by_row, _ = replace(series, year=None).read()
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
    findings = (*series.findings, *_european(list(labels)))
    return Returns(counts, by_age, series.describe() | {"age": column}, findings)


def _no_harvest(series: Series) -> Finding:
    unused = series.table.find(*_UNUSED_HARVEST)
    message = "No harvest rate was given, so recruits are only the fish that reached the river."
    hint = f" The column '{unused}' was not used." if unused else ""
    return Finding("harvest-absent", message + hint, setting="--harvest-rate")
