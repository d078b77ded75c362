"""``habitatcap batch``."""

from pathlib import Path
from typing import Annotated

import typer

import habitatcap as hc
from habitatcap.cli.options import Output, Reading, option, switch
from habitatcap.cli.progress import progress_bar
from habitatcap.cli.show import show
from habitatcap.cli.watershed_options import (
    Densities,
    Fish,
    GeoParquet,
    NetworkFlags,
    NoMap,
    PlanFlags,
)

_BY_BASIN = "Make each basin a run. Layers are split unless told, and projects are not."


def batch(
    sources: Annotated[
        list[Path], typer.Argument(metavar="PROJECT...", help="Project files, or layers of lines.")
    ],
    out: Annotated[Path, option("DIR", "Where the runs and batch.csv go.")] = Path("out/batch"),
    workers: Annotated[
        int | None, option("N", "Local processes; one for each core unless given.")
    ] = None,
    scheduler: Annotated[
        str | None, option("ADDRESS", "A Dask scheduler to run on instead.")
    ] = None,
    by_basin: Annotated[bool | None, switch("--by-basin/--whole", _BY_BASIN)] = None,
    no_map: NoMap = False,
    geoparquet: GeoParquet = False,
    *,
    watershed: NetworkFlags,
    fish: Fish,
    reading: Reading,
    plan: PlanFlags,
    densities: Densities,
    output: Output,
) -> None:
    """Run many projects, or each basin of a large layer. Exits 1 if any fails."""
    with progress_bar(1) as progress:
        table = hc.run_batch(
            sources,
            out=out,
            workers=workers,
            scheduler=scheduler,
            by_basin=by_basin,
            maps=not no_map,
            geoparquet=geoparquet,
            progress=progress,
            **watershed,
            **fish,
            **reading,
            **plan,
            **densities,
        )
    summary = hc.batch.BatchSummary.of(table, out)
    show(summary, output)
    if summary.counts["failed"]:
        raise typer.Exit(1)
