"""``habitatcap flow``: mean annual discharge and yearly flow indices from a gauge file."""

from pathlib import Path
from typing import Annotated

import typer

import habitatcap as hc
from habitatcap.cli.options import Reading, TableOutput, column, option
from habitatcap.cli.show import show


def flow(
    file: Annotated[Path, typer.Argument(help="A Water Survey of Canada, USGS or plain file.")],
    *,
    date: Annotated[str | None, column("The column of dates.")] = None,
    flow: Annotated[str | None, column("The column of flows.")] = None,
    units: Annotated[
        str | None, option("UNIT", "m3/s, cfs or l/s, where the file does not say.")
    ] = None,
    station: Annotated[str | None, option("ID", "The gauge to use, in a file of several.")] = None,
    mad: Annotated[
        float | None, option("M3S", "Mean annual discharge, in place of the record's own.")
    ] = None,
    temperature: Annotated[
        Path | None, option("FILE", "Daily air temperature, for heat indices.")
    ] = None,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Mean annual discharge, and drought and flood indices by water year."""
    summary = hc.surveys.flow.from_gauge_table(
        file,
        date=date,
        flow=flow,
        units=units,
        station=station,
        mad_m3s=mad,
        temperature=temperature,
        **reading,
    )
    show(summary, output, "--out FILE or --json gives every year and every index.")
