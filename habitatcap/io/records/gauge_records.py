"""Discharge records: Water Survey of Canada and USGS exports, and plain tables."""

import calendar
import re
from dataclasses import dataclass, field

import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.columns import simplified
from habitatcap.io.records.daily_values import daily_means, dated_rows, only_station
from habitatcap.io.records.row_selection import records_only
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding, counted

#: Cubic metres a second in one of each unit, and how a column's name spells that unit.
_UNITS = {
    "m3/s": (1.0, r"m\W?[3³][\W_]*(s|per)|cms|cumec|cubic.?met"),
    "cfs": (0.028316846592, r"cfs|ft\W?[3³]|cubic.?f|(?<!\d)00060(?!\d)"),
    "l/s": (0.001, r"(?<![a-z])(l[/_ ]?s|lps|lit(re|er)s.?per.?s[a-z]*)(?![a-z])"),
}
_FLOW_NAME = re.compile(r"discharge|flow|d[ée]bit|(?<!\d)00060(?!\d)|^(q|value|valeur)(\b|_)", re.I)
_NOT_FLOW = re.compile(r"_cd$|sym|flag|qualif|grade|approv|level|stage|00060_0000[12]$", re.I)
_TIME_NAME = re.compile(r"date|^(time|timestamp|year|month|day)$", re.I)
_OTHER_MEASURE = re.compile(
    r"temp|°|precip|rain|snow|height|depth|^t.?(max|min|mean|avg)|_c$|count|fish|redd|spawn", re.I
)
_NOT_A_RATE = re.compile(
    r"(?<![a-z])(mm|mgd|gpm|kcfs|acre|ac.ft|dam3)|/ ?(d|day|h|hr|min)\b|\((m|ft)\)", re.I
)
#: Water Survey of Canada's codes for discharge are 1, 6, 8 and 47, and the USGS's is 00060.
_FLOW_PARAMETER = r"(?i)(?:1|6|8|47|0*60)$|.*(?:flow|discharge|d[ée]bit)"
#: What the USGS writes in place of a value: ice, equipment failure, a seasonal gauge, and so on.
_USGS_GAPS = ("ice", "eqp", "ssn", "dis", "bkw", "rat", "mnt", "fld", "pr", "tst")


@dataclass(frozen=True)
class DischargeRecord:
    """One gauge's discharge by day, with NaN on missing days, or its means by calendar year."""

    name: str
    columns: dict[str, str]
    findings: tuple[Finding, ...]
    daily_m3s: pd.Series | None = field(default=None, repr=False)
    annual_m3s: pd.Series | None = field(default=None, repr=False)


def read_discharge(
    source: TableSource,
    *,
    date: str | None = None,
    flow: str | None = None,
    units: str | None = None,
    station: str | None = None,
    sheet: str | None = None,
) -> DischargeRecord:
    """Read one gauge's record in m3/s. Readings within a day become that day's mean."""
    table = records_only(read_table(source, sheet=sheet))
    findings = list(table.findings)
    if not (date or flow):
        table = _one_row_a_day(table)
    column = _flow_column(table, flow)
    table = only_station(_with_values(table, column), station)
    table = _only_discharge(table, findings)
    values = _valid_flows(table, column, findings) * _to_m3s(table, column, units, findings)
    if date is None and (year := _year_column(table)):
        annual = _by_year(table, year, values)
        columns = {"year": year, "flow": column}
        return DischargeRecord(table.name, columns, tuple(findings), annual_m3s=annual)
    dated = dated_rows(table, date)
    daily = daily_means(dated, values, findings)
    return DischargeRecord(
        table.name, {"date": dated.label, "flow": column}, tuple(findings), daily
    )


def _one_row_a_day(table: Table) -> Table:
    """Unfold HYDAT's one column a day, or the Water Survey's one column a month."""
    layouts = {
        "day": {table.find(f"FLOW{day}"): day for day in range(1, 32)},
        "month": {table.find(calendar.month_abbr[month]): month for month in range(1, 13)},
    }
    for part, columns in layouts.items():
        if None not in columns:
            rest = table.frame.loc[:, ~table.frame.columns.duplicated()]
            rest = rest[[label for label in rest if not re.search("(?i)flow|sym", label)]]
            rest = rest.drop(columns=list(columns), errors="ignore")
            pieces = (
                rest.assign(**{part: str(number), "flow": table.frame[label]})
                for label, number in columns.items()
            )
            unfolded = pd.concat(pieces)
            places = [f"{line}, {label}" for label in columns for line in rest.index]
            return Table(unfolded.set_axis(places), table.name, table.decimal, (), table.row_word)
    return table


def _flow_column(table: Table, chosen: str | None) -> str:
    likely = [name for name in table.columns if _FLOW_NAME.search(name) or _spelled_unit(name)]
    likely = [name for name in likely if not _NOT_FLOW.search(name)]
    if chosen is None and len(likely) > 1:
        raise InputError(
            f"{table.name} has several columns that could be discharge: {listing(likely)}. "
            "Name one with --flow."
        )
    names = likely or ["mean", "annual mean", *_lone_column(table)]
    return table.column("discharge", names, chosen=chosen, flag="--flow")


def _lone_column(table: Table) -> list[str]:
    """The only column beside the dates, such as a river's name, unless it names something else."""
    rest = [name for name in table.columns if not _TIME_NAME.search(name)]
    is_other = len(rest) != 1 or _NOT_FLOW.search(rest[0]) or _OTHER_MEASURE.search(rest[0])
    return [] if is_other or not table.find("date", "day") else rest


def _with_values(table: Table, column: str) -> Table:
    """The rows that have a value. The others are missing days, or notes under the table."""
    text = table.text(column)
    filled = table.rows(text.notna() & ~text.str.lower().isin(_USGS_GAPS))
    if not len(filled):
        raise InputError(f"{table.name} has no values in column '{column}'.")
    return filled


def _only_discharge(table: Table, findings: list[Finding]) -> Table:
    """The rows of the commonest discharge parameter, in a file that may also hold water levels."""
    names = (name for name in table.columns if simplified(name).startswith("param"))
    if (column := next(names, None)) is None:
        return table
    codes = table.text(column)
    discharge = codes[codes.str.match(_FLOW_PARAMETER, na=False)]
    if discharge.empty:
        raise InputError(
            f"{table.name} holds no discharge: column '{column}' has only "
            f"{listing(codes.unique())}. Download the gauge's flow, not its water level."
        )
    code = discharge.mode()[0]
    keep = codes.isin([code])
    if others := int((~keep).sum()):
        message = f"Discharge is {column} {code}; {counted(others, 'row')} of other parameters"
        findings.append(Finding("other-parameters", f"{message} were left out.", "note"))
    return table.rows(keep)


def _valid_flows(table: Table, column: str, findings: list[Finding]) -> pd.Series:
    values = table.numbers(column)
    if (negative := values < 0).any():
        message = (
            f"{table.name} has {counted(int(negative.sum()), 'negative flow')}, first on "
            f"{table.row_word} {negative.idxmax()}. A negative flow counts as missing."
        )
        findings.append(Finding("negative-flow", message))
    if not (values >= 0).any():
        raise InputError(f"{table.name} has only missing values in column '{column}'.")
    return values.mask(negative)


def _spelled_unit(text: str) -> str | None:
    spelled = (unit for unit, (_, pattern) in _UNITS.items() if re.search(pattern, text, re.I))
    return next(spelled, None)


def _to_m3s(table: Table, column: str, units: str | None, findings: list[Finding]) -> float:
    """The factor to m3/s, from the option, the column's name, or the agency's layout."""
    if units is not None:
        if (unit := _spelled_unit(units)) is None or _NOT_A_RATE.search(units):
            raise InputError(f"'{units}' is not a unit of discharge. {suggest(units, _UNITS)}")
        return _UNITS[unit][0]
    unit = _stated_unit(table, column)
    if unit is None:
        message = f"{table.name} does not state the units of '{column}'; m3/s was assumed."
        findings.append(Finding("units-assumed", message, setting="--units"))
    elif unit != "m3/s":
        message = f"Discharge in {table.name} is in {unit}, and was converted to m3/s."
        findings.append(Finding("units-converted", message, "note", "--units"))
    return _UNITS[unit or "m3/s"][0]


def _stated_unit(table: Table, column: str) -> str | None:
    unit_column = table.find("units", "unit", "unit_of_measure")
    written = list(table.text(unit_column).dropna().unique()) if unit_column else []
    spelled = {_spelled_unit(text) for text in written}
    if None in spelled or len(spelled) > 1 or _NOT_A_RATE.search(" ".join([column, *written])):
        raise InputError(
            f"{table.name}: '{listing(written) or column}' is not in one of m3/s, cfs or l/s. "
            "Convert it, or state its units with --units."
        )
    if unit := next(iter(spelled), None) or _spelled_unit(column):
        return unit
    if table.find("agency_cd", "site_no"):
        return "cfs"
    return "m3/s" if table.find("PARAM", "STATION_NUMBER") else None


def _year_column(table: Table) -> str | None:
    """The year column, if the table has one row a year."""
    is_dated = any(re.search("(?i)date|month|^(day|dd|doy)$", name) for name in table.columns)
    return None if is_dated else table.find("year", "water year")


def _by_year(table: Table, column: str, values: pd.Series) -> pd.Series:
    years = table.numbers(column)
    table.refuse(years.isna() | (years % 1 != 0), column, "is not a year")
    table.refuse(years.duplicated(), column, "is repeated. Name the dates' column with --date")
    return values.set_axis(years.astype(int)).dropna().sort_index()
