"""A table of yearly series divided into stocks: by a column of names, or one column a stock."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from habitatcap.errors import InputError, listing
from habitatcap.io.choice import count_columns
from habitatcap.io.names import is_qualified
from habitatcap.io.records.series import ONLY_STOCK, Series, named_stock
from habitatcap.results import note


def divided(
    series: Series, quantity: str, column: str | None, *, is_quiet: bool
) -> dict[str, Series]:
    """The stocks in a column of names; or, if no column is the quantity, one stock a column."""
    table = series.table
    if quantity not in series.columns:
        rivers = count_columns(table, [series.year, column, *chain(*series.columns.values())])
        if len(rivers) > 1 and series.year and not column:
            return _one_column_a_stock(series, quantity, rivers, is_quiet=is_quiet)
        if len(rivers) != 1 or _is_something_else(series, quantity, rivers[0]):
            raise series.lacking(quantity)
        series = series.using(quantity, *rivers)
    if column:
        return series.split(column)
    if not is_quiet:
        series.check_one_population()
    return {ONLY_STOCK: series}


def _is_something_else(series: Series, quantity: str, column: str) -> bool:
    """Whether the only column of counts is named for other fish than ``quantity``."""
    is_other = quantity == "spawners" and column in series.table.columns_of("other_than_spawners")
    return is_other or is_qualified(" ".join(series.table.heading(column).parts))


def _one_column_a_stock(
    series: Series, quantity: str, rivers: list[str], *, is_quiet: bool
) -> dict[str, Series]:
    table = series.table
    message = f"{table.name} is read as a column of {quantity} for each of {listing(rivers)}."
    if unused := [name for name in table.columns if name not in (*rivers, series.year)]:
        message += f" These hold no counts, and are not used: {listing(unused)}."
    if not is_quiet:
        note("table-wide", message, quantity)
    shared = {key: names for key, names in series.columns.items() if "covariate" in key}
    wide = replace(series, columns=shared).preparsed()
    return {river: wide.using(quantity, river) for river in rivers}


def only_stock(stocks: dict[str, Series], wanted: str) -> dict[str, Series]:
    """The wanted stock. A table of one stock takes that name, unless it gives itself another."""
    series = first_of(stocks)
    if ONLY_STOCK in stocks:
        column = series.table.column_of("stock")
        if column is None or column in series.columns["spawners"]:
            return {wanted: series}
        stocks = series.split(column)
    name = named_stock(list(stocks), wanted, series.table.name)
    return {name: stocks[name]}


def alongside(
    series: Series, column: str | None, stocks: Mapping[str, Series]
) -> dict[str, Series]:
    """A second table, divided as the first is where it can be."""
    own = series.table.find(column) if column else None
    if own is None and ONLY_STOCK not in stocks:
        own = series.stock_column()
    if any(quantity.startswith("covariate") for quantity in series.columns):
        return series.split(own) if own else {ONLY_STOCK: series.preparsed()}
    parts = divided(series, "recruits", own, is_quiet=True)
    if (ONLY_STOCK in parts and len(stocks) > 1) or (ONLY_STOCK in stocks and len(parts) > 1):
        raise InputError(
            f"Spawners and the recruits in {series.table.name} are not divided into the same "
            "stocks. Give both tables a column of stock names, or choose one stock with `stock`, "
            "`where` or `recruits`."
        )
    return parts


def first_of(stocks: Mapping[str, Series]) -> Series:
    """The series of the first stock."""
    return next(iter(stocks.values()))
