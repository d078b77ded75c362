"""The attributes of stream lines, under habitatcap's names and in its units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io import units
from habitatcap.io.tables import Table
from habitatcap.io.vector.sources import Source, find_column, is_ambiguous, known_sources
from habitatcap.results import Finding, Severity, counted

IDENTIFIERS = ("source_id", "route_id")
QUANTITIES = {
    "route_measure_m": units.LENGTH,
    "stream_order": {},
    "drainage_area_km2": units.AREA,
    "mad_m3s": units.DISCHARGE,
    "precipitation_mm": units.DEPTH,
    "wetted_width_m": units.LENGTH,
    "channel_width_m": units.LENGTH,
    "usable_fraction": units.RATIO,
    "elevation_up_m": units.LENGTH,
    "elevation_down_m": units.LENGTH,
    "slope": units.RATIO,
}
MARKS = ("lake", "wetland", "side_channel")
ROLES = (*IDENTIFIERS, "stream_name", *QUANTITIES, *MARKS)
FLAGS = (*MARKS, "open_water", "off_network", "coast", "drawn_backwards")
_MAY_BE_NEGATIVE = ("stream_order", "elevation_up_m", "elevation_down_m", "slope")


def match_columns(
    columns: Sequence[str], source: Source, chosen: Mapping[str, str]
) -> dict[str, tuple[str, str]]:
    """For each role that has a column: the name that it was found under, and the column."""
    matches = {}
    for role in ROLES:
        own = [chosen[role]] if role in chosen else source.columns.get(role, ())
        if source.recognise or role in chosen:
            matches[role] = find_column(columns, filter(None, own))
    free = [
        column
        for column in columns
        if all(column not in (match or ()) for match in matches.values())
    ]
    for role, names in known_sources()["generic"].columns.items():
        if role not in chosen and not matches.get(role):
            match = find_column(free, names)
            matches[role] = None if match and is_ambiguous(columns, *match) else match
    ends = [matches.get(role) for role in ("elevation_up_m", "elevation_down_m")]
    if ends[0] and ends[1] and ends[0][1] == ends[1][1]:
        del matches["elevation_up_m"], matches["elevation_down_m"]
    return {role: match for role in ROLES if (match := matches.get(role))}


def useful_columns(columns: Sequence[str], source: Source, chosen: Mapping[str, str]) -> set[str]:
    """The columns that :func:`standard_attributes` would read."""
    tested = [name for rules in source.flags.values() for rule in rules for name in rule.columns]
    matches = [find_column(columns, [name]) for name in tested]
    matches += match_columns(columns, source, chosen).values()
    found = {match[1] for match in matches if match}
    return found | {column for column in columns if column.endswith("_1")}  # See is_ambiguous.


def identifiers(table: Table, column: str) -> pd.Series:
    """Ids as integers where all are whole numbers, however they were stored, else as text."""
    values = table.frame[column]
    if (
        pd.api.types.is_numeric_dtype(values)
        and ((values % 1 == 0) & (values.abs() < 2**63) | values.isna()).all()
    ):
        return values.astype("Int64")
    text = table.text(column).str.replace(r"^(\d+)[.,]0+$", r"\1", regex=True)
    return text.astype("Int64") if text.dropna().str.fullmatch(r"0|[1-9]\d{0,17}").all() else text


def standard_attributes(
    table: Table, source: Source, chosen: Mapping[str, str], chosen_units: Mapping[str, str]
) -> tuple[pd.DataFrame, list[Finding]]:
    """The roles that ``table`` has columns for, and the source's flags."""
    matches = match_columns(table.columns, source, chosen)
    values, findings = pd.DataFrame(index=table.frame.index), []
    for role, (name, column) in matches.items():
        if role in IDENTIFIERS:
            values[role] = identifiers(table, column)
        elif role in MARKS:
            values[role] = table.booleans(column).fillna(False).astype(bool)
        elif role in QUANTITIES:
            unit = chosen_units.get(role) or source.units.get(name.lower())
            values[role], guesses = _quantity(table, role, name, column, unit)
            findings += guesses
        else:
            values[role] = table.text(column)
    for flag, rules in source.flags.items():
        marks = [mark for rule in rules if (mark := rule.apply(table)) is not None]
        if marks and flag not in chosen:
            values[flag] = np.any([mark.to_numpy(bool, na_value=False) for mark in marks], axis=0)
    if matches:
        read = ", ".join(f"{role} from '{column}'" for role, (_, column) in matches.items())
        findings.append(Finding("columns", f"{table.name}: {read}.", "note", "network.columns"))
    return values, findings


def _quantity(
    table: Table, role: str, name: str, column: str, unit: str | None
) -> tuple[pd.Series, list[Finding]]:
    known = QUANTITIES[role]
    try:
        numbers = table.numbers(column)
    except InputError as error:
        raise InputError(f'{error} To leave the column out, set columns.{role} = "".') from None
    findings = []
    if role not in _MAY_BE_NEGATIVE and (negative := int((numbers < 0).sum())):
        message = (
            f"{table.name}: {counted(negative, 'negative value')} in '{column}' count as missing."
        )
        findings.append(Finding("negative-value", message, setting=f"network.columns.{role}"))
        numbers = numbers.mask(numbers < 0)
    unit = unit or units.unit_in_name(name, known)
    if unit is None and known and numbers.notna().any() and role != "route_measure_m":
        unit = _likely_unit(role, numbers)
        if len(column) < len(name) or not role.endswith(("width_m", "_mm")):
            message = f"{table.name} does not give the unit of '{column}'; it was read as {unit}."
            findings.append(Finding("unit-guessed", message, setting=f"network.units.{role}"))
    return numbers * known.get(unit or "", 1.0), findings


def _likely_unit(role: str, numbers: pd.Series) -> str:
    """habitatcap's own unit, unless no real stream could have such values in it."""
    if QUANTITIES[role] is units.RATIO and numbers.quantile(0.9) > 1:
        return "percent"
    if role == "drainage_area_km2" and numbers.median() > 100_000:
        return "m2"
    return next(iter(QUANTITIES[role]))


def refuse_absent_columns(chosen: Mapping[str, str], columns: Sequence[str], name: str) -> None:
    """Stop if the user named a column that is not there."""
    for role, column in chosen.items():
        if column and not find_column(columns, [column]):
            raise InputError(
                f"{name} has no column '{column}' for {role}. {suggest(column, columns)}"
            )


def join_attributes(
    ids: pd.Series, table: Table, key: str, values: pd.DataFrame
) -> tuple[pd.DataFrame, list[Finding]]:
    """The rows of ``values`` whose ``key`` in ``table`` equals each of ``ids``."""
    keys = identifiers(table, key)
    if keys.dtype != ids.dtype:
        keys, ids = keys.astype("string"), ids.astype("string")
    keyed = values.assign(key=keys).dropna(subset="key").drop_duplicates()
    repeated = keyed["key"].duplicated() & keyed["key"].isin(ids)
    conflicts = replace(table, frame=table.frame.loc[keyed.index])
    conflicts.refuse(repeated, key, "is repeated with other values. Keep one row for each id")
    keyed = keyed.drop_duplicates("key").set_index("key")
    unmatched = int((~ids.isin(keyed.index)).sum())
    if unmatched == len(ids):
        raise InputError(
            f"No id in '{key}' of {table.name} ({listing(keys.head(2))}) matches the lines' ids "
            f"({listing(ids.head(2))}). Name the two columns with the join's key and on."
        )
    severity: Severity = "warning" if values.columns.isin(QUANTITIES).any() else "note"
    message = f"{table.name} has no row for {unmatched:,} of {counted(len(ids), 'line')}."
    findings = [Finding("join-incomplete", message, severity, "network.join")] if unmatched else []
    return keyed.reindex(ids).set_axis(ids.index), findings
