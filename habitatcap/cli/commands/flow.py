"""``habitatcap flow``: mean annual discharge and yearly flow indices from a gauge file."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from habitatcap.cli import console
from habitatcap.cli.table_options import Out, check_outputs
from habitatcap.io.output import write_csv

if TYPE_CHECKING:
    from habitatcap.surveys.flow import FlowSummary

_YEARS_SHOWN = 15
_HEADINGS = {
    "mean_m3s": "Water-year mean",
    "calendar_mean_m3s": "Calendar mean",
    "summer_30day_min_m3s": "Summer 30-day low",
    "summer_daily_min_m3s": "Summer daily low",
    "winter_daily_max_m3s": "Winter high",
}


def flow(
    file: Annotated[Path, typer.Argument(help="A Water Survey of Canada, USGS or plain file.")],
    date: Annotated[str | None, typer.Option(metavar="COL", help="The column of dates.")] = None,
    flow: Annotated[str | None, typer.Option(metavar="COL", help="The column of flows.")] = None,
    units: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="m3/s, cfs or l/s, where the file does not say."),
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="ID", help="The gauge to use, in a file of several.")
    ] = None,
    mad: Annotated[
        float | None,
        typer.Option(metavar="M3S", help="Mean annual discharge, in place of the record's own."),
    ] = None,
    temperature: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Daily air temperature, for heat indices.")
    ] = None,
    out: Out = None,
    sheet: console.SheetOption = None,
    json: console.JsonFlag = False,
) -> None:
    """Mean annual discharge, and drought and flood indices by water year."""
    from habitatcap.io.records.daily_values import read_air_temperature
    from habitatcap.io.records.gauge_records import read_discharge
    from habitatcap.surveys.flow import summarize_flow

    check_outputs(out, None, file, temperature)
    record = read_discharge(file, date=date, flow=flow, units=units, station=station, sheet=sheet)
    air, air_findings = read_air_temperature(temperature) if temperature else (None, [])
    summary = summarize_flow(record, mad_m3s=mad, air_temperature=air)
    findings = [*summary.findings, *air_findings]
    if out:
        write_csv(summary.years.reset_index(), out)
    console.print_findings(findings)
    if json:
        console.print_json({**summary.to_json(), "columns": record.columns, "findings": findings})
    else:
        _print_summary(summary, record.columns)


def _print_summary(summary: "FlowSummary", columns: dict[str, str]) -> None:
    if math.isnan(summary.mad.estimate):
        print(summary.mad.note)
    else:
        print(f"Mean annual discharge: {summary.mad} m3/s. {summary.mad.note}")
    print("Columns used: " + "; ".join(f"{role} = {name}" for role, name in columns.items()))
    shown = summary.years.filter(list(_HEADINGS)).dropna(how="all").tail(_YEARS_SHOWN)
    if len(shown):
        print("\nDischarge in m3/s:")
        console.print_table(["Year", *map(_HEADINGS.__getitem__, shown)], shown.itertuples())
        print("\n--out FILE or --json gives every year and every index.")
