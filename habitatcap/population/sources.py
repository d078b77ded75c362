"""Opening the tables that the settings name, and finding the column for each role."""

import re
from dataclasses import replace
from typing import Literal

from habitatcap.errors import InputError
from habitatcap.io.columns import simplified
from habitatcap.io.records.row_selection import RowFilter
from habitatcap.io.records.series import Series
from habitatcap.io.records.series_columns import RECRUITS, SPAWNERS, Quantity, find_quantity
from habitatcap.io.records.years import BROOD_YEARS
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.population.settings import PopulationSettings

#: Whether recruits must be there, are used if they are, or are of no interest.
Recruits = Literal["required", "optional", "ignored"]

_OWN_TABLE = replace(RECRUITS, vague_names=(*RECRUITS.vague_names, "abundance", "estimate"))
_WITH_LAG = re.compile(r"(.+):\s*([-+]?\d{1,2})")


def spawner_series(
    table: Table, settings: PopulationSettings, conditions: RowFilter, recruits: Recruits
) -> Series:
    """The main table, with recruits and covariates too unless they have tables of their own."""
    with_recruits = recruits != "ignored" and not settings.recruit_table
    is_paired = with_recruits and not settings.lag and not table.find("age")
    series = Series.open(table, year=settings.year, brood_first=is_paired).where(conditions)
    series = _with_quantity(series, SPAWNERS, settings.spawners)
    if with_recruits:
        series = _with_quantity(series, RECRUITS, settings.recruits)
        if "recruits" not in series.columns and (recruits == "required" or settings.covariate):
            table.column(
                "recruits", ["recruits"], flag="--recruits, or its table with --recruit-table"
            )
        if settings.uses_cvs:
            series = _with_cv(
                series, "recruit_cv", settings.recruit_cv, "recruit_cv", "recruits_cv"
            )
    if recruits != "required" or settings.uses_cvs:
        series = _with_cv(
            series, "cv", settings.cv, "cv", "spawner_cv", "spawners_cv", "escapement_cv"
        )
    if "recruits" in series.columns and "spawners" not in series.columns:
        table.column("spawners", ["spawners"], flag="--spawners")
    return series if settings.covariate_table else _with_covariates(series, settings)


def recruit_series(settings: PopulationSettings, conditions: RowFilter) -> Series:
    """The table of recruits."""
    series = _open_other(settings.recruit_table, settings.recruit_sheet, settings, conditions)
    series.require_years("a second table")
    if settings.lag is None and not is_by_brood(series):
        raise InputError(
            f"{series.table.name} is not by brood year, so say with --lag how many years after "
            "spawning its recruits were counted. Use --lag 0 if its years are brood years."
        )
    series = _with_quantity(series, _OWN_TABLE, settings.recruits)
    if settings.uses_cvs:
        return _with_cv(series, "recruit_cv", settings.recruit_cv, "cv", "recruit_cv")
    return series


def covariate_series(settings: PopulationSettings, conditions: RowFilter) -> Series:
    """The table of covariates."""
    series = _open_other(settings.covariate_table, settings.covariate_sheet, settings, conditions)
    return _with_covariates(series, settings)


def _open_other(
    source: TableSource,
    sheet: str | None,
    settings: PopulationSettings,
    conditions: RowFilter,
) -> Series:
    table = read_table(source, sheet=sheet)
    year = table.find(settings.year) if settings.year else None
    return Series.open(table, year=year, brood_first=settings.lag is None).where(conditions)


def is_by_brood(series: Series) -> bool:
    """Whether the year column is named as the brood year."""
    return simplified(series.year) in map(simplified, BROOD_YEARS)


def _with_quantity(series: Series, quantity: Quantity, chosen: str | None) -> Series:
    taken = (series.year, *series.columns.get("spawners", ()))
    columns, findings = find_quantity(series.table, quantity, chosen, besides=taken)
    if set(columns) & set(taken):
        raise InputError(f"{quantity.flag} names '{columns[0]}', which holds years or spawners.")
    return series.using(quantity.role, columns, *findings)


def _with_cv(series: Series, role: str, chosen: str | None, *names: str) -> Series:
    table = series.table
    return series.using(
        role, [table.column(role, (), chosen=chosen) if chosen else table.find(*names)]
    )


def covariate_lags(settings: PopulationSettings) -> dict[str, tuple[str, int]]:
    """For each covariate as written, its column and how many years after the brood it applies."""
    matches = {text: _WITH_LAG.fullmatch(text) for text in settings.covariate}
    return {
        text: (match[1], int(match[2])) if match else (text, 0) for text, match in matches.items()
    }


def _with_covariates(series: Series, settings: PopulationSettings) -> Series:
    for text, (name, _) in covariate_lags(settings).items():
        series = series.using(f"covariate {text}", [series.table.column(text, (), chosen=name)])
    return series
