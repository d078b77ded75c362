"""``habitatcap download``."""

from pathlib import Path
from typing import Annotated, TypedDict

import typer

import habitatcap as hc
from habitatcap.cli.options import Output, option, switch
from habitatcap.cli.progress import progress_bar
from habitatcap.cli.show import show
from habitatcap.errors import InputError

#: The most steps that a download reports.
DOWNLOAD_STEPS = 12
_PANEL = "Downloading"


class Downloading(TypedDict, total=False):
    """Which watershed a point means."""

    stream: Annotated[
        str | None, option("NAME", "The stream meant, among those near --outlet.", panel=_PANEL)
    ]
    max_area_km2: Annotated[
        float | None,
        option(
            "KM2", "The largest watershed to fetch; 5,000 unless given.", "--max-area", panel=_PANEL
        ),
    ]


def download(
    outlet: Annotated[str | None, option("LON,LAT", "The watershed's lowest point.")] = None,
    out: Annotated[Path | None, option("DIR", "The folder for the files and the project.")] = None,
    species: Annotated[
        str | None, option("NAME", "Chinook unless named, or a species file.")
    ] = None,
    mad_m3s: Annotated[
        str | None,
        option("M3S", "Mean annual discharge at the outlet, or a gauge's daily record.", "--mad"),
    ] = None,
    check: Annotated[bool, switch("--check", "Try each service, and download nothing.")] = False,
    *,
    downloading: Downloading,
    output: Output,
) -> None:
    """Fetch the watershed above a point from public services, as files and a project."""
    if check:
        _check_services(output)
        return
    if outlet is None or out is None:
        raise InputError("Give --outlet LON,LAT and --out DIR, or try the services with --check.")
    with progress_bar(DOWNLOAD_STEPS) as progress:
        result = hc.download(
            outlet, out, species=species, mad_m3s=mad_m3s, progress=progress, **downloading
        )
    show(result, output, f"Saved in {out}. Next: habitatcap run {result.project} --out DIR")


def _check_services(output: Output) -> None:
    with progress_bar(2 * DOWNLOAD_STEPS) as progress:
        result = hc.check_services(progress)
    show(result, output)
    if result.findings:
        raise typer.Exit(1)
