"""``habitatcap scenario``."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli.console import JsonFlag, print_findings, print_json, print_table
from habitatcap.cli.planning_options import RunArgument, require_separate
from habitatcap.errors import InputError

if TYPE_CHECKING:
    from habitatcap.runs import Run

STREAMS_SHOWN = 8
_STRETCH = re.compile(r"(.+):\s*(\d*\.?\d+)\s*-\s*(\d*\.?\d+)\s*")
_TWO_POINTS = re.compile(r"[-+\d.\s]+(,[-+\d.\s]+){3}")


def scenario(
    run_dir: RunArgument,
    fix: Annotated[
        list[str] | None,
        typer.Option(metavar="ID[=P]", help="Open a barrier, or give it passability P; or 'all'."),
    ] = None,
    add_barrier: Annotated[
        list[str] | None,
        typer.Option(metavar="LON,LAT[,P]", help="Add a barrier of passability P, or else 0."),
    ] = None,
    flow: Annotated[
        float | None,
        typer.Option(metavar="FACTOR", help="Multiply every mean annual discharge, e.g. by 0.8."),
    ] = None,
    withdraw: Annotated[
        list[str] | None,
        typer.Option(metavar="LON,LAT,M3S", help="Take out water, as a mean over the year."),
    ] = None,
    release: Annotated[
        list[str] | None,
        typer.Option(metavar="LON,LAT,M3S", help="Put in water, as a mean over the year."),
    ] = None,
    quality: Annotated[
        list[str] | None,
        typer.Option(
            metavar="REACH=FACTOR",
            help="Multiply the habitat of STREAM, of STREAM:KM-KM, or of LON,LAT,LON,LAT.",
        ),
    ] = None,
    max_distance_m: Annotated[
        float, typer.Option(metavar="M", help="How far from a stream a point may be.")
    ] = 250.0,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the change by stream as CSV.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Change barriers, flow or habitat in a run, and see capacity and reference points change.

    The changes can be combined, and all but --flow can be repeated.
    """
    from habitatcap.io.output import write_csv
    from habitatcap.planning.scenarios import scenario_grid
    from habitatcap.run_directory import open_run

    if flow is None and not any([fix, add_barrier, withdraw, release, quality]):
        raise InputError(
            "Name a change: --fix, --add-barrier, --flow, --withdraw, --release or --quality."
        )
    run = open_run(run_dir)
    require_separate(out, (".csv",), run_dir, run.project.files())
    result = run.scenario(
        fix=dict(_repair(run, text) for text in fix or ()),
        add_barriers=[_site(text, "--add-barrier", "P", ",0") for text in add_barrier or ()],
        flow=1 if flow is None else flow,
        withdraw=[_site(text, "--withdraw", "M3S") for text in withdraw or ()],
        release=[_site(text, "--release", "M3S") for text in release or ()],
        quality=[_reach(run, text, max_distance_m) for text in quality or ()],
        max_distance_m=max_distance_m,
    )
    if out:
        write_csv(result.streams, out)
    print_findings(result.findings)
    if as_json:
        print_json(result)
        return
    print()
    print_table(*scenario_grid(result))
    print(f"\n{result.capacity.change.note}\n")
    if len(streams := result.streams.head(STREAMS_SHOWN)):
        header = ["Stream", "Capacity now", "Scenario", "Change", "Change in spawning km"]
        print_table(header, streams.to_numpy().tolist())


def _repair(run: "Run", text: str) -> tuple[str, Any]:
    if "=" not in text or run.barriers["barrier_id"].eq(text).any():
        return text, 1.0
    name, _, passability = text.rpartition("=")
    return name, passability


def _site(text: str, flag: str, value: str, default: str = "") -> list[float]:
    try:
        lon, lat, amount = map(float, (text + default * (text.count(",") == 1)).split(","))
    except ValueError:
        raise InputError(
            f"{flag} is '{text}'. Give LON,LAT,{value} as numbers, e.g. -120.12,48.36,0.5."
        ) from None
    return [lon, lat, amount]


def _reach(run: "Run", text: str, max_distance_m: float) -> tuple[Any, Any]:
    reach, _, factor = text.rpartition("=")
    if not reach:
        raise InputError(f"--quality is '{text}'. Give REACH=FACTOR, e.g. 'Twisp River:0-12=1.2'.")
    if _TWO_POINTS.fullmatch(reach):
        numbers: Any = reach.split(",")
        return run.network.between(numbers[:2], numbers[2:], max_distance_m=max_distance_m), factor
    if (stretch := _STRETCH.fullmatch(reach)) and not run.streams["stream"].eq(reach).any():
        name, start, end = stretch.groups()
        return run.network.stream(name, from_km=float(start), to_km=float(end)), factor
    return reach, factor
