"""The columns of survey tables, under their usual names and units."""

import re

import numpy as np
import pandas as pd

from habitatcap.io.columns import simplified
from habitatcap.io.tables import Table
from habitatcap.network.flow.runoff import wetted_width
from habitatcap.results import Finding

RIVER = ("river", "river_name", "system", "stream", "stream_name")
STRATUM = ("stratum", "strata", "stratum_id", "reach", "section", "site")
YEAR = ("year", "survey_year", "return_year")
DATE = ("date", "survey_date", "survey")
SPAWNERS = ("max_spawners", "maximum_spawners", "spawners", "count", "peak_count", "spawner_count")
ESCAPEMENT = ("escapement", "max_escapement", "maximum_escapement", "total_escapement")
PER_KM = ("spawners_per_km", "spawners_km", "density_per_km", "linear_density")
PER_M2 = ("spawners_per_m2", "spawners_m2", "density_per_m2", "area_density")
PERCENT = ("gradient_pct", "gradient_percent", "slope_pct", "slope_percent")

#: No salmon spawn on a stratum steeper than this, so such a value must be a percentage.
STEEPEST = 0.2
#: Lengths without a unit that are all below this are in km.
SHORTEST_M = 100


def optional(table: Table, names: tuple[str, ...], *, minimum: float | None = 0) -> pd.Series:
    """The first of these columns as numbers, or NaN throughout."""
    column = table.find(*names)
    if column is None:
        return pd.Series(np.nan, index=table.frame.index)
    return table.numbers(column, minimum=minimum)


def positive(table: Table, names: tuple[str, ...]) -> pd.Series:
    """The same, for a measure that cannot be zero."""
    values = optional(table, names)
    table.refuse(values == 0, table.find(*names) or "", "must be more than zero")
    return values


def rivers(table: Table, default: str) -> pd.Series:
    """Each row's river. A blank continues the river above it, as in a printed table."""
    if (column := table.find(*RIVER)) is None:
        return pd.Series(default, index=table.frame.index, dtype="string")
    names = table.text(column).ffill()
    table.refuse(names.isna(), column, "names no river. Fill it in")
    return names.groupby(
        names.str.normalize("NFKC").map(lambda name: simplified(name) or name)
    ).transform("first")


def lengths_m(table: Table, findings: list[Finding]) -> pd.Series:
    """Lengths in metres."""
    metres = positive(table, ("length_m",)).fillna(positive(table, ("length_km",)) * 1000)
    if metres.notna().any() or table.find("length") is None:
        return metres
    plain = positive(table, ("length",))
    unit, factor = ("km", 1000) if plain.max() < SHORTEST_M else ("metres", 1)
    message = f"The lengths in {table.name} were taken to be in {unit}. To say which, call the "
    findings.append(Finding("units-guessed", message + "column length_m or length_km."))
    return plain * factor


def gradients(table: Table) -> pd.Series:
    """Gradients as fractions."""
    column = table.find(*PERCENT, "gradient", "slope")
    if column is None:
        return optional(table, ())
    in_percent = "%" in column or column == table.find(*PERCENT)
    has_sign = table.text(column).str.endswith("%", na=False)  # Such a cell is read as a fraction.
    values = table.numbers(column) / np.where(in_percent & ~has_sign, 100, 1)
    problem = "is too steep for spawning. Gradient is a fraction; for percentages, call the column"
    table.refuse(values.abs() > STEEPEST, column, f"{problem} gradient_pct")
    return values


def widths_m(table: Table) -> pd.Series:
    """Wetted widths as measured, else from mean annual discharge (equation 4)."""
    from_discharge = positive(table, ("mad_m3s", "mad")).pipe(wetted_width)
    return positive(table, ("wetted_width_m", "wetted_width", "width_m")).fillna(from_discharge)


def river_key(name: str) -> frozenset[str]:
    """The words that tell a river apart: 'Shuswap River (lower)' is 'Lower Shuswap'."""
    words = frozenset(re.findall(r"[^\W_]+", name.casefold()))
    return words - {"river", "creek"} or words
