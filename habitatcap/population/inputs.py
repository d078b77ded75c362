"""The tables that the settings name, joined by year into each stock's escapement and broods."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain
from typing import Literal

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import simplified
from habitatcap.io.records.row_selection import RowFilter
from habitatcap.io.records.series import ONLY_STOCK, Series, named_stock
from habitatcap.io.records.series_columns import (
    JUVENILES,
    RECRUITS,
    SPAWNERS,
    STOCK_NAMES,
    Quantity,
    count_columns,
    find_quantity,
)
from habitatcap.io.records.years import BROOD_YEARS
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.population.broods import Broods
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import Finding

#: Whether recruits must be there, are used if they are, or are of no interest.
Recruits = Literal["required", "optional", "ignored"]

_OWN_TABLE = replace(RECRUITS, vague_names=(*RECRUITS.vague_names, "abundance", "estimate"))
_WITH_LAG = re.compile(r"(.+):\s*([-+]?\d{1,2})")


@dataclass(frozen=True)
class Stock:
    """One stock. ``escapement`` is indexed by year, with ``spawners``, and ``cv`` if known."""

    escapement: pd.DataFrame
    broods: Broods | None
    findings: tuple[Finding, ...] = ()
    columns: Mapping[str, Mapping[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class StockTables:
    """Each table by stock. A table under ``ONLY_STOCK`` alone is not divided into stocks."""

    spawners: Mapping[str, Series]
    recruits: Mapping[str, Series]
    covariates: Mapping[str, Series]
    settings: PopulationSettings
    findings: tuple[Finding, ...]
    stock_column: str | None = None

    @property
    def names(self) -> list[str]:
        """The stocks, in the order of the table."""
        return list(self.spawners)

    @cached_property
    def columns(self) -> dict[str, dict[str, str]]:
        """For each table, the column behind each role."""
        described: dict[str, dict[str, str]] = {}
        for stocks in filter(None, (self.spawners, self.recruits, self.covariates)):
            first, last = next(iter(stocks.values())), next(reversed(list(stocks.values())))
            for role, column in first.describe().items():
                same = last.describe()[role] == column
                described.setdefault(first.table.name, {})[role] = (
                    column if same else "one column a stock"
                )
        return described

    def stock(self, name: str) -> Stock:
        """Read one stock's rows, or raise the error that is in them."""
        series = self.spawners[name]
        frame, findings = series.read(drop_infilled=self.settings.drop_infilled)
        sources = [series]
        joined = frame
        for stocks in filter(None, (self.recruits, self.covariates)):
            sources.append(_series_of(stocks, name))
            other, more = sources[-1].read()
            joined, findings = joined.join(other, how="outer"), findings + more
        broods = _broods(joined, sources, self.settings) if "recruits" in joined else None
        return Stock(frame, broods, tuple(findings), self.columns)


def read_stock(source: TableSource, settings: PopulationSettings) -> Stock:
    """The one stock in ``source``, with its broods if the settings or the table give recruits."""
    tables = open_stocks(source, settings, recruits="optional")
    series = tables.spawners[tables.names[0]]
    if len(tables.names) > 1:
        raise InputError(
            f"{series.table.name} holds {len(tables.names):,} stocks ({listing(tables.names)}). "
            "Choose one with `stock`."
        )
    series.require_years("status")
    stock = tables.stock(tables.names[0])
    return replace(stock, findings=(*tables.findings, *stock.findings))


def open_stocks(
    source: TableSource,
    settings: PopulationSettings,
    *,
    by: str | None = None,
    recruits: Recruits = "required",
) -> StockTables:
    """Find the columns of every table and divide it into stocks, without yet reading the cells."""
    conditions = RowFilter(settings.where, settings.exclude)
    table = read_table(source, sheet=settings.sheet)
    main = spawner_series(table, settings, conditions, recruits)
    second = recruit_series(settings, conditions) if settings.recruit_table else None
    third = covariate_series(settings, conditions) if settings.covariate_table else None
    opened = [series for series in (main, second, third) if series]
    conditions.require_columns([series.table for series in opened])
    if second or third or settings.lag or any(lag for _, lag in covariate_lags(settings).values()):
        for series in opened:
            series.require_years("a lag or a second table")
    column = table.column("stocks", (), chosen=by) if by else main.stock_column()
    stocks, findings = _divided(main, SPAWNERS, column, guessed=not by)
    if settings.stock:
        stocks, findings = _only(stocks, settings.stock), []
    others = [_alongside(series, column, stocks) for series in (second, third)]
    findings = [*(finding for series in opened for finding in series.findings), *findings]
    return StockTables(stocks, others[0], others[1], settings, tuple(findings), column)


def _divided(
    series: Series, quantity: Quantity, column: str | None, *, guessed: bool
) -> tuple[dict[str, Series], list[Finding]]:
    """The stocks in a column of names; or, if no column is the quantity, one stock a column."""
    table, role = series.table, quantity.role
    if role not in series.columns:
        rivers = count_columns(table, series.year, column, *chain(*series.columns.values()))
        if len(rivers) > 1 and series.year and not column:
            shared = {key: names for key, names in series.columns.items() if "covariate" in key}
            wide = replace(series, columns=shared)
            message = f"{table.name} is read as a column of {role} for each of {listing(rivers)}."
            if unused := [name for name in table.columns if name not in (*rivers, series.year)]:
                message += f" These hold no counts, and are not used: {listing(unused)}."
            finding = Finding("table-wide", message, "note", quantity.flag)
            return {river: wide.using(role, [river]) for river in rivers}, [finding]
        only = rivers if len(rivers) == 1 else [table.column(role, [role], flag=quantity.flag)]
        series = series.using(role, only)
    if column is None:
        return {ONLY_STOCK: series}, series.mixed_names()
    message = f"{table.name} is read as one stock for each '{column}'."
    findings = [Finding("stocks-found", message, "note", "by")] if guessed else []
    return series.split(column), findings


def _only(stocks: dict[str, Series], wanted: str) -> dict[str, Series]:
    """The wanted stock. A table of one stock takes that name, unless it gives itself another."""
    series = next(iter(stocks.values()))
    if ONLY_STOCK in stocks:
        column = series.table.find(*STOCK_NAMES)
        if column is None or column in series.columns["spawners"]:
            return {wanted: series}
        stocks = series.split(column)
    name = named_stock(list(stocks), wanted, series.table.name)
    return {name: stocks[name]}


def _alongside(
    series: Series | None, column: str | None, stocks: Mapping[str, Series]
) -> dict[str, Series]:
    """A second table, divided as the first is where it can be."""
    if series is None:
        return {}
    own = (column and series.table.find(column)) or None
    if own is None and ONLY_STOCK not in stocks:
        own = series.stock_column()
    if any(role.startswith("covariate") for role in series.columns):
        return series.split(own) if own else {ONLY_STOCK: series}
    divided, _ = _divided(series, RECRUITS, own, guessed=False)
    if (ONLY_STOCK in divided and len(stocks) > 1) or (ONLY_STOCK in stocks and len(divided) > 1):
        raise InputError(
            f"Spawners and the recruits in {series.table.name} are not divided into the same "
            "stocks. Give both tables a column of stock names, or choose one stock with `stock`, "
            "`where` or `recruits`."
        )
    return divided


def _series_of(stocks: Mapping[str, Series], name: str) -> Series:
    if ONLY_STOCK in stocks:
        return stocks[ONLY_STOCK]
    return stocks[named_stock(list(stocks), name, next(iter(stocks.values())).table.name)]


def _broods(joined: pd.DataFrame, sources: list[Series], settings: PopulationSettings) -> Broods:
    """Move recruits and covariates to the year of their brood, and leave out excluded years."""
    lags = {f"covariate {text}": lag for text, (_, lag) in covariate_lags(settings).items()}
    lags |= dict.fromkeys(("recruits", "recruit_cv"), settings.lag or 0)
    if any(lags.values()):
        moved = [joined[role].set_axis(joined.index - lags.get(role, 0)) for role in joined]
        joined = pd.concat(moved, axis=1).sort_index()
    years, values = joined.index.to_numpy(), dict(zip(joined, joined.to_numpy().T, strict=True))
    counted = ~(np.isnan(values["spawners"]) & np.isnan(values["recruits"]))
    is_as_written = len(sources) == 1 and not any(lags.values())
    keep = (counted | is_as_written) & ~np.isin(years, settings.exclude_year)
    kept = {role: column[keep] for role, column in values.items()}
    broods = Broods.from_arrays(
        kept["spawners"],
        kept["recruits"],
        years=years[keep],
        cvs=[kept[role] for role in ("cv", "recruit_cv") if role in kept and settings.uses_cvs],
        covariates={text: kept[f"covariate {text}"] for text in covariate_lags(settings)},
    )
    source = next(series for series in sources if "recruits" in series.columns)
    name = simplified(source.columns["recruits"][0])
    juveniles = bool(JUVENILES.search(name)) or (name == "abundance" and source is not sources[0])
    findings = [*broods.findings, *_exclusions(set(years[counted].tolist()), settings)]
    if settings.lag is None and not is_by_brood(source) and (juveniles or "return" in name):
        message = (
            f"'{source.columns['recruits'][0]}' is paired with the spawners in its own row. If it "
            "was counted in that year, and so came from an earlier brood, give the lag."
        )
        findings.append(Finding("lag-assumed", message, "lag"))
    return replace(broods, juveniles=juveniles, findings=tuple(findings))


def _exclusions(years: set[int], settings: PopulationSettings) -> list[Finding]:
    findings = []
    if present := sorted(years.intersection(settings.exclude_year)):
        message = f"The fit leaves out the brood of {listing(present)}, as asked."
        findings.append(Finding("year-excluded", message, "note"))
    if absent := sorted(set(settings.exclude_year) - years):
        message = f"There is no brood of {listing(absent)} to leave out."
        findings.append(Finding("year-not-found", message, "exclude_year"))
    return findings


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
                "recruits", ["recruits"], flag="`recruits`, or its table with `recruit_table`"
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
        table.column("spawners", ["spawners"], flag="`spawners`")
    return series if settings.covariate_table else _with_covariates(series, settings)


def recruit_series(settings: PopulationSettings, conditions: RowFilter) -> Series:
    """The table of recruits."""
    series = _open_other(settings.recruit_table, settings.recruit_sheet, settings, conditions)
    series.require_years("a second table")
    if settings.lag is None and not is_by_brood(series):
        raise InputError(
            f"{series.table.name} is not by brood year, so say with `lag` how many years after "
            "spawning its recruits were counted. Use `lag=0` if its years are brood years."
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
