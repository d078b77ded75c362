"""A hatchery's releases and returns, with one row a year."""

import re
from collections.abc import Sequence

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import simplified
from habitatcap.io.records.counts import Quantity, Selection, read_counts, read_quantities
from habitatcap.io.tables import TableSource
from habitatcap.results import Finding

_QUANTITIES = {
    "smolts": Quantity(("smolts_released", "smolts", "released")),
    "escapement": Quantity(("hatchery_escapement", "hatchery", "escapement", "returns")),
    "cv": Quantity(("hatchery_cv", "cv"), default=0),
}


def read_hatchery_returns(
    source: TableSource,
    *,
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
    sheet: str | None = None,
) -> tuple[pd.DataFrame, pd.DataFrame, list[Finding]]:
    """By year: ``smolts``, ``escapement`` and ``cv``; and a column for each ocean age."""
    counts = read_counts(source, _QUANTITIES, selection=Selection(where, exclude), sheet=sheet)
    table, years = counts.table, counts.rows["year"]
    table.refuse(
        years.duplicated(),
        table.column("the year", [counts.columns.get("year", "year")]),
        "is repeated. Give one row a year",
    )
    matches = (re.fullmatch(r"oceanage(\d)", simplified(name)) for name in table.columns)
    columns = {
        match[1]: Quantity([match[0]])
        for match in sorted(filter(None, matches), key=lambda match: match[1])
    }
    if not columns:
        raise InputError(f"{table.name} has no columns of ages, such as ocean_age_2.")
    ages, age_columns = read_quantities(table, columns)
    used = listing([*counts.columns.values(), *age_columns.values()], most=20)
    findings = [*counts.findings, Finding("columns-used", f"Columns used: {used}.", "note")]
    return counts.rows.set_index("year"), ages.rename(columns=int).set_axis(years), findings
