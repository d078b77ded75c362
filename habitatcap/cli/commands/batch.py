"""``habitatcap batch``."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from habitatcap.cli import watershed_options as option
from habitatcap.cli.console import JsonFlag, print_json, print_table
from habitatcap.cli.progress import progress_bar
from habitatcap.results import Estimate

ROWS_SHOWN = 30


def batch(
    sources: Annotated[
        list[Path], typer.Argument(metavar="PROJECT...", help="Project files, or layers of lines.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the run directories and batch.csv go.")
    ] = Path("out/batch"),
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", help="Local processes; one for each core unless given."),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on instead.")
    ] = None,
    by_basin: Annotated[
        bool | None,
        typer.Option(
            "--by-basin/--whole",
            help="Make each basin a run. Layers are split unless told, and projects are not.",
        ),
    ] = None,
    no_map: option.NoMap = False,
    geoparquet: option.GeoParquet = False,
    *,
    watershed: option.Watershed,
    densities: option.Densities,
    as_json: JsonFlag = False,
) -> None:
    """Run many projects, or each basin of a large layer. Exits 1 if any fails."""
    from habitatcap.batch import run_batch

    options: dict[str, Any] = {
        **watershed,
        **densities,
        "maps": not no_map,
        "geoparquet": geoparquet,
    }
    with progress_bar(1) as progress:
        table = run_batch(
            sources,
            out=out,
            workers=workers,
            scheduler=scheduler,
            by_basin=by_basin,
            progress=progress,
            **options,
        )
    rows, counts = table.to_dict("records"), table["status"].value_counts().to_dict()
    for row in rows:
        if row["status"] == "failed":
            print(f"Failed: {row['name']}: {row['error']}", file=sys.stderr)
    if as_json:
        print_json(
            {
                "table": out / "batch.csv",
                **dict.fromkeys(("finished", "unchanged", "failed"), 0),
                **counts,
                "watersheds": rows,
            }
        )
    else:
        shown = (
            [
                row["name"],
                row["status"],
                row["spawning_km"],
                Estimate.from_row(row, "capacity"),
                row["warnings"],
            ]
            for row in rows[:ROWS_SHOWN]
        )
        print_table(["Watershed", "Status", "Spawning km", "Capacity (95%)", "Warnings"], shown)
        tally = ", ".join(f"{count:,} {status}" for status, count in counts.items())
        print(
            f"\n{tally}. The whole table is {out / 'batch.csv'}; each run's report has its "
            "warnings."
        )
    if "failed" in counts:
        raise typer.Exit(1)
