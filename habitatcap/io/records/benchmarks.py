"""Benchmarks by stock: a table, or the JSON of ``stock-recruit`` or ``reference-points``."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.series import MAX_STOCKS, ONLY_STOCK, named_stock
from habitatcap.io.records.series_columns import STOCK_NAMES
from habitatcap.io.records.years import without_footers
from habitatcap.io.tables import Table, read_table
from habitatcap.io.text import decode, existing, read_bytes
from habitatcap.results import Estimate, Finding

FORMAT_VERSION = 1

_NAMES = {
    "smsy": ("smsy", "concern"),
    "sgen": ("sgen", "limit"),
    "upper_benchmark": ("upper_benchmark",),
    "srep": ("srep", "capacity"),
    "rmax": ("rmax", "target"),
    "alpha": ("alpha", "a_par"),
    "area": ("watershed_area_km2", "watershed_area", "area_km2", "wa"),
}
_LIFE_HISTORIES = {"s": "stream", "o": "ocean"}


@dataclass(frozen=True)
class Benchmarks:
    """For each stock, the reference points, productivity and area that the file gives."""

    name: str
    stocks: Mapping[str, Mapping[str, Estimate]]
    columns: Mapping[str, str]
    life_histories: Mapping[str, str]
    findings: tuple[Finding, ...] = ()

    def of(self, stock: str | None) -> Mapping[str, Estimate]:
        """The benchmarks of ``stock``, which must include Sgen and Smsy."""
        names = list(self.stocks)
        if not stock and len(names) > 1:
            raise InputError(f"{self.name} holds {listing(names)}. Choose one with --stock.")
        is_only = names == [ONLY_STOCK] or not stock
        points = self.stocks[names[0] if is_only else named_stock(names, str(stock), self.name)]
        if not {"sgen", "smsy"} <= points.keys():
            raise InputError(
                f"{self.name} does not give both Sgen and Smsy{f' for {stock}' * bool(stock)}. "
                "Work them out with stock-recruit or reference-points, and use its --out file."
            )
        return points


def read_benchmarks(source: Path, *, sheet: str | None = None) -> Benchmarks:
    """The benchmarks in a file. A file for one stock need not name it."""
    if existing(source).suffix.lower() == ".json":
        return _from_json(source)
    table = read_table(source, sheet=sheet)
    table, findings = without_footers(table, None) if len(table) > 1 else (table, [])
    columns = {role: found for role, names in _NAMES.items() if (found := table.find(*names))}
    names = _stock_names(table)
    values = {role: _estimates(table, column) for role, column in columns.items()}
    stocks = {
        name: {role: rows[at] for role, rows in values.items() if not math.isnan(rows[at].estimate)}
        for at, name in enumerate(names)
    }
    histories = {name: kind for name, kind in zip(names, _histories(table), strict=True) if kind}
    return Benchmarks(table.name, stocks, columns, histories, (*table.findings, *findings))


def saved_points(saved: Mapping[str, Any]) -> dict[str, Estimate]:
    """The benchmarks that have a value in saved reference points."""
    found = {role: saved[role] for role in _NAMES if isinstance(saved.get(role), Mapping)}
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
    except (ValueError, AttributeError, KeyError, TypeError):
        raise InputError(
            f"{path.name} is not the --json result of stock-recruit or reference-points. Save that "
            "again, or give a table with sgen and smsy columns."
        ) from None
    if is_newer:
        raise InputError(f"{path.name} was written by a newer habitatcap. Upgrade to read it.")
    return Benchmarks(path.name, stocks, {}, {})


def _stock_names(table: Table) -> list[str]:
    if not 0 < len(table) <= MAX_STOCKS:
        raise InputError(f"{table.name} has {len(table):,} rows, and needs 1 to {MAX_STOCKS:,}.")
    if (column := table.find(*STOCK_NAMES)) is None and len(table) > 1:
        raise InputError(
            f"{table.name} has several rows but no column of stock names. Call it 'stock'. "
            f"Its columns are: {listing(table.columns, most=20)}."
        )
    if column is None:
        return [ONLY_STOCK]
    names = table.text(column)
    table.refuse(names.isna() & (len(table) > 1), column, "names no stock. Fill it in")
    table.refuse(names.str.casefold().duplicated(), column, "is there twice. Keep one row")
    return list(names.fillna(ONLY_STOCK))


def _estimates(table: Table, column: str) -> list[Estimate]:
    """Each row's value, with its limits if the table has both."""
    values = table.numbers(column, minimum=0)
    ends = [
        table.find(*(f"{column} {word}" for word in words))
        for words in (("lower", "ll", "lcl"), ("upper", "ul", "ucl"))
    ]
    if not (ends[0] and ends[1]):
        return [Estimate(value, note="No interval was given.") for value in values]
    lower, upper = table.numbers(ends[0], minimum=0), table.numbers(ends[1], minimum=0)
    table.refuse(lower > upper, ends[0], f"is above '{ends[1]}'. Swap them")
    return [
        Estimate(value, note="No interval was given.")
        if pd.isna(low + high)
        else Estimate(value, low, high, "The interval in the table.")
        for value, low, high in zip(values, lower, upper, strict=True)
    ]


def _histories(table: Table) -> list[str]:
    if (column := table.find("life_history", "lh")) is None:
        return [""] * len(table)
    text = table.text(column)
    known = text.str.fullmatch(r"(?i)[so]|(?:stream|ocean)(?:.type)?")
    table.refuse(~known, column, "is neither stream nor ocean")
    return list(text.str[0].str.lower().map(_LIFE_HISTORIES).fillna(""))
