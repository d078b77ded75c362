"""``habitatcap biostandards`` and ``calibrate``: choose a published biostandard, or fit one."""

from pathlib import Path
from typing import Annotated

import typer

import habitatcap as hc
from habitatcap.cli.options import Output, Reading, option
from habitatcap.cli.show import show


class CurveOutput(Output, total=False):
    """How a calibration is shown."""

    plot: Annotated[Path | None, option("FILE", "Draw it as PNG, SVG or PDF.")]


def biostandards(
    river: Annotated[
        str | None, typer.Argument(help="A Fraser chinook system to look up, such as Coldwater.")
    ] = None,
    *,
    lake: Annotated[
        bool | None, typer.Option("--lake/--no-lake", help="Whether a large lake steadies flow.")
    ] = None,
    life_history: Annotated[
        str | None, option("stream|ocean|estuary", "Where juveniles rear.")
    ] = None,
    region: Annotated[
        str | None, option("NAME", "A Fraser region, such as 'Upper Fraser'.")
    ] = None,
    mad: Annotated[float | None, option("M3S", "Mean annual discharge, for clustering.")] = None,
    peak_flow_index: Annotated[
        float | None, option("N", "Mean yearly peak daily flow over mean annual discharge.")
    ] = None,
    peak_spawning: Annotated[
        str | None, option("MM-DD", "The day on which spawning peaks.")
    ] = None,
    output: Output,
) -> None:
    """List the published chinook biostandards, or find those most like a river."""
    choice = hc.capacity.choose_biostandard(
        river,
        large_lake=lake,
        life_history=life_history,
        region=region,
        mad_m3s=mad,
        peak_flow_index=peak_flow_index,
        peak_spawning=peak_spawning,
    )
    show(choice, output)


def calibrate(
    strata_table: Annotated[
        Path,
        typer.Argument(help="A row for each stratum, or stratum and year; or redds, with --run."),
    ],
    *,
    river: Annotated[str | None, option("NAME", "Fit only this river of the table.")] = None,
    include: Annotated[
        list[str] | None, option("NAME", "Another river whose strata join the curve. Repeatable.")
    ] = None,
    escapements: Annotated[
        Path | None, option("FILE", "Escapements by year, or each river's maximum.")
    ] = None,
    max_escapement: Annotated[float | None, option("N", "The river's highest escapement.")] = None,
    sections: Annotated[
        Path | None, option("FILE", "Counts in high-density sections, for scaling factors.")
    ] = None,
    run: Annotated[
        Path | None,
        option("RUN_DIR", "A run on which to measure strata, or to make them from redds."),
    ] = None,
    species: Annotated[str, option("NAME", "The species counted.")] = "chinook",
    out: Annotated[
        Path | None, option("FILE", "The .toml to write, or a folder for one per river.")
    ] = None,
    reading: Reading,
    output: CurveOutput,
) -> None:
    """Fit a biostandard from survey strata, for run --biostandard."""
    result = hc.capacity.calibrate(
        strata_table,
        river=river,
        include=include or (),
        escapements=escapements,
        max_escapement=max_escapement,
        sections=sections,
        segments=hc.open_run(run).segments if run else None,
        species=species,
        out=out,
        **reading,
    )
    show(result, output)
