"""Benchmarks by stock: a table, or the JSON of ``stock-recruit`` or ``reference-points``."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import roles
from habitatcap.io.reading import Reading
from habitatcap.io.records.series import MAX_STOCKS, ONLY_STOCK, named_stock
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.io.text import decode, existing, read_bytes
from habitatcap.results import Estimate

FORMAT_VERSION = 1

_ROLES = {name: name for name in ("smsy", "sgen", "upper_benchmark", "srep", "rmax")}
_ROLES |= {"alpha": "productivity", "area": "accessible_watershed"}
_ABOUT = ("goal_basis", "species", "warning")
_LIFE_HISTORIES = {"s": "stream", "o": "ocean"}


@dataclass(frozen=True)
class Benchmarks:
    """For each stock, the reference points, productivity and area that the file gives."""

    name: str
    stocks: Mapping[str, Mapping[str, Estimate]]
    columns: Mapping[str, str] = field(default_factory=dict)
    life_histories: Mapping[str, str] = field(default_factory=dict)
    about: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def about_stock(self, stock: str | None) -> Mapping[str, str]:
        """Those of a stock's ``goal_basis``, ``species`` and ``warning`` that the file gives."""
        points = self.of(stock)
        name = next(name for name, own in self.stocks.items() if own is points)
        given = self.about.get(name, {})
        return {key: text for key, text in given.items() if isinstance(text, str) and text}

    def of(self, stock: str | None) -> Mapping[str, Estimate]:
        """The benchmarks of ``stock``, which must include Sgen and Smsy."""
        names = list(self.stocks)
        if not stock and len(names) > 1:
            raise InputError(f"{self.name} holds {listing(names)}. Choose one with `stock`.")
        is_only = names == [ONLY_STOCK] or not stock
        points = self.stocks[names[0] if is_only else named_stock(names, str(stock), self.name)]
        if not {"sgen", "smsy"} <= points.keys():
            whose = f" for {stock}" if stock else ""
            raise InputError(
                f"{self.name} does not give both Sgen and Smsy{whose}. Work them out with "
                "stock-recruit or reference-points, and give the result as `benchmarks`."
            )
        return points


def read_benchmarks(source: TableSource, **reading: Unpack[Reading]) -> Benchmarks:
    """The benchmarks in a file. A file for one stock need not name it."""
    if isinstance(source, str | Path) and existing(source).suffix.lower() == ".json":
        if reading.get("where") or reading.get("exclude"):
            raise InputError("`where` and `exclude` choose a table's rows. For JSON, use `stock`.")
        return _from_json(existing(source))
    table = read_table(source, **reading)
    table = table.without_totals() if len(table) > 1 else table
    columns = {key: found for key, role in _ROLES.items() if (found := table.column_of(role))}
    names = _stock_names(table)
    values = {
        role: _estimates(table, column, table.role(_ROLES[role]).units)
        for role, column in columns.items()
    }
    stocks = {
        name: {role: rows[at] for role, rows in values.items() if not math.isnan(rows[at].estimate)}
        for at, name in enumerate(names)
    }
    histories = {name: kind for name, kind in zip(names, _histories(table), strict=True) if kind}
    texts = {key: list(table.text(key)) for key in _ABOUT if key in table.columns}
    about = {name: {key: texts[key][at] for key in texts} for at, name in enumerate(names)}
    return Benchmarks(table.name, stocks, columns, histories, about)


def saved_points(saved: Mapping[str, Any]) -> dict[str, Estimate]:
    """The benchmarks that have a value in saved reference points."""
    found = {role: saved[role] for role in _ROLES if isinstance(saved.get(role), Mapping)}
    known = {role: value for role, value in found.items() if value["estimate"] is not None}
    return {role: _numeric(Estimate.from_json(value)) for role, value in known.items()}


def _numeric(value: Estimate) -> Estimate:
    lower, upper = (None if end is None else float(end) for end in (value.lower, value.upper))
    return Estimate(float(value.estimate), lower, upper, str(value.note))


def _from_json(path: Path) -> Benchmarks:
    try:
        saved = json.loads(decode(read_bytes(path), path.name))
        is_newer = saved.get("format_version", FORMAT_VERSION) > FORMAT_VERSION
        entries = saved.get("stocks", {ONLY_STOCK: saved})
        stocks = {name: saved_points(entry) for name, entry in entries.items()}
        about = {name: {key: entry.get(key) for key in _ABOUT} for name, entry in entries.items()}
    except (ValueError, AttributeError, KeyError, TypeError, RecursionError):
        raise InputError(
            f"{path.name} is not the JSON result of stock-recruit or reference-points. Save that "
            "again, or give a table with sgen and smsy columns."
        ) from None
    if is_newer:
        raise InputError(f"{path.name} was written by a newer habitatcap. Upgrade to read it.")
    return Benchmarks(path.name, stocks, about=about)


def _stock_names(table: Table) -> list[str]:
    if not 0 < len(table) <= MAX_STOCKS:
        raise InputError(f"{table.name} has {len(table):,} rows, and needs 1 to {MAX_STOCKS:,}.")
    if (column := table.column_of("stock")) is None and len(table) > 1:
        raise InputError(
            f"{table.name} has several rows but no column of stock names. Call it 'stock'. "
            f"Its columns are: {listing(table.columns, most=20)}."
        )
    if column is None:
        return [ONLY_STOCK]
    names = table.names(column)
    table.refuse(names.isna() & (len(table) > 1), column, "names no stock. Fill it in")
    table.refuse(names.str.casefold().duplicated(), column, "is there twice. Keep one row")
    return list(names.fillna(ONLY_STOCK))


def _estimates(table: Table, column: str, units: str | None) -> list[Estimate]:
    """Each row's value, with its limits if the table has both."""
    values = table.measures(column, units, minimum=0)
    ends = [
        table.find(*(f"{column} {word}" for word in roles()[end].names))
        for end in ("lower_limit_suffix", "upper_limit_suffix")
    ]
    if not (ends[0] and ends[1]):
        return [Estimate(value, note="No interval was given.") for value in values]
    lower, upper = (table.measures(str(end), units, minimum=0) for end in ends)
    table.refuse(lower > upper, ends[0], f"is above '{ends[1]}'. Swap them")
    return [
        Estimate(value, note="No interval was given.")
        if pd.isna(low + high)
        else Estimate(value, low, high, "The interval in the table.")
        for value, low, high in zip(values, lower, upper, strict=True)
    ]


def _histories(table: Table) -> list[str]:
    if (column := table.column_of("life_history")) is None:
        return [""] * len(table)
    text = table.text(column)
    known = text.str.fullmatch(r"(?i)[so]|(?:stream|ocean)(?:.type)?|mixed")
    table.refuse(~known, column, "is neither stream nor ocean")
    return list(text.str[0].str.lower().map(_LIFE_HISTORIES).fillna(""))
