"""Daily air temperature: Environment Canada's climate files, and plain tables."""

import re

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import simplified
from habitatcap.io.records.daily_values import daily_means, dated_rows, only_station
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding

#: The air temperatures believed, so that a file in Fahrenheit is not read as Celsius.
COLDEST_C, HOTTEST_C = -70.0, 57.0

_WORD = "(air)?(t|temp|temperature)"
_NAMES = {
    "mean_c": rf"(mean|avg|average){_WORD}|{_WORD}(mean|avg|average)|(air)?temp(erature)?",
    "max_c": rf"max(imum)?{_WORD}|{_WORD}max(imum)?",
}


def read_air_temperature(source: TableSource) -> tuple[pd.DataFrame, list[Finding]]:
    """Daily ``mean_c`` and ``max_c``, or whichever of them the table has."""
    table = read_table(source)
    findings = list(table.findings)
    columns = {role: name for role in _NAMES if (name := _column(table, role))}
    if not columns:
        raise InputError(
            f"{table.name} has no column of air temperature. Call them 'mean_temp_c' and "
            f"'max_temp_c'. Its columns are: {listing(table.columns, most=20)}."
        )
    daily = {role: _daily_celsius(table, name, findings) for role, name in columns.items()}
    message = f"Air temperature is from {listing(columns.values())} in {table.name}."
    findings.append(Finding("columns-used", message, "note"))
    return pd.DataFrame(daily).asfreq("D"), list(dict.fromkeys(findings))


def _column(table: Table, role: str) -> str | None:
    pattern = rf"(daily)?({_NAMES[role]})(deg)?[cf]?"
    return next((name for name in table.columns if re.fullmatch(pattern, simplified(name))), None)


def _daily_celsius(table: Table, column: str, findings: list[Finding]) -> pd.Series:
    table = only_station(table.rows(table.numbers(column).notna()), None)
    if not len(table):
        raise InputError(f"{table.name} has no values in column '{column}'.")
    values = table.numbers(column)
    if simplified(column).endswith("f"):
        values = (values - 32) / 1.8
    problem = "is not an air temperature in Celsius. For Fahrenheit, end the column's name in _f"
    table.refuse(~values.between(COLDEST_C, HOTTEST_C), column, problem)
    return daily_means(dated_rows(table, None), values, findings)
