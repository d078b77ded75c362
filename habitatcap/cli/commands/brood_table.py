"""``habitatcap brood-table``: recruits by brood year, from returns by calendar year."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from habitatcap.cli import console
from habitatcap.cli import population_options as options
from habitatcap.cli import population_output as output
from habitatcap.cli.population_options import switch
from habitatcap.cli.table_options import TABLES, Exclude, Out, Where, check_outputs, option
from habitatcap.errors import InputError
from habitatcap.io.output import write_csv
from habitatcap.results import Finding

if TYPE_CHECKING:
    import pandas as pd

    from habitatcap.io.records.returns import Returns
    from habitatcap.io.records.row_selection import RowFilter

AGES = "Ages and rates"


def brood_table(
    table: Annotated[Path, typer.Argument(help="Escapement by year, or by year and age.")],
    year: options.Year = None,
    spawners: options.Spawners = None,
    returns: Annotated[
        str | None,
        option(TABLES, "COL", "The fish that count as recruits, such as wild ones, or A+B."),
    ] = None,
    where: Where = None,
    exclude: Exclude = None,
    fill_gaps: Annotated[
        bool, switch(TABLES, "--fill-gaps", "Give a lone blank year its neighbours' mean.")
    ] = False,
    ages: Annotated[
        str | None, option(AGES, "AGE=SHARE,...", "One age composition for every year.")
    ] = None,
    age_table: Annotated[
        Path | None, option(AGES, "FILE", "Take ages by year from another table.")
    ] = None,
    harvest_rate: Annotated[
        str | None, option(AGES, "COL|RATE", "The share of each run that was caught.")
    ] = None,
    repeat_rate: Annotated[
        str | None, option(AGES, "COL|RATE", "The share that had spawned before.")
    ] = None,
    out: Out = None,
    sheet: console.SheetOption = None,
    json: console.JsonFlag = False,
) -> None:
    """Build a brood table from escapement, ages, harvest rates and repeat spawners."""
    from habitatcap.io.cells import typed_number
    from habitatcap.io.records.returns import read_returns
    from habitatcap.io.records.row_selection import RowFilter
    from habitatcap.io.records.series import Series
    from habitatcap.population.returns import build_brood_table

    check_outputs(out, None, table, age_table)
    conditions = RowFilter(where or (), exclude or ())
    series = Series.open(table, sheet=sheet, year=year).where(conditions)
    conditions.require_columns([series.table])
    given = {"harvest_rate": harvest_rate, "repeat_rate": repeat_rate}
    constants = {
        role: rate for role, text in given.items() if (rate := typed_number(text)) is not None
    }
    named = {role: text for role, text in given.items() if role not in constants}
    read = read_returns(series, spawners=spawners, returns=returns, rates=named)
    composition, age_findings = _ages(read, ages, age_table, conditions)
    rates = {role: constants.get(role, read.counts.get(role, 0.0)) for role in given}
    broods, own = build_brood_table(
        read.counts["spawners"],
        composition,
        returns=read.counts.get("returns"),
        fill_gaps=fill_gaps,
        **rates,
    )
    if out:
        write_csv(broods, out)
    findings = [*read.findings, *age_findings, *own]
    columns = {series.table.name: read.columns}
    console.print_findings(findings)
    if json:
        years = broods.set_index("brood_year").to_dict("index")
        console.print_json({"years": years, "columns": columns, "findings": findings})
    else:
        output.print_columns(columns)
        print("Recruits at age = returns x age share x (1 - repeat rate) / (1 - harvest rate).\n")
        console.print_table(
            [name.replace("_", " ").capitalize() for name in broods], broods.itertuples(index=False)
        )


def _ages(
    read: "Returns", text: str | None, path: Path | None, conditions: "RowFilter"
) -> tuple["pd.DataFrame", list[Finding]]:
    import pandas as pd

    from habitatcap.io.records.returns import parse_ages, read_ages
    from habitatcap.io.records.series import Series

    if text and path:
        raise InputError("--ages and --age-table each give the ages. Keep one.")
    if text:
        return pd.DataFrame(parse_ages(text), index=read.counts.index), []
    if path:
        return read_ages(Series.open(path).where(conditions))
    if read.ages.empty:
        raise InputError(
            "The table has no ages. Add columns called age_3, age_4 and so on, name another table "
            "with --age-table, or give shares such as --ages 3=0.1,4=0.7,5=0.2."
        )
    return read.ages, []
