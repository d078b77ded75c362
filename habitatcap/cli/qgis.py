"""``habitatcap qgis-plugin``, and the hidden commands that the plugin calls.

Those take the flags of ``run``, ``prioritize`` and ``scenario``. They differ only in how they
answer: with each step as it begins, and then with the words and the styled layers to show.
"""

import sys
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Annotated, Any

import typer

import habitatcap as hc
from habitatcap.cli.command import Command
from habitatcap.cli.download import DOWNLOAD_STEPS, Downloading
from habitatcap.cli.options import Output, Reading, RunArgument, as_command, option
from habitatcap.cli.planning import Changes, ChoiceFlags
from habitatcap.cli.watershed_options import (
    Densities,
    Fish,
    GeoParquet,
    NetworkFlags,
    NoMap,
    Outlet,
    PlanFlags,
)
from habitatcap.errors import InputError
from habitatcap.qgis.plugin.command import STEP
from habitatcap.results import to_json_text

Layers = Annotated[Path, option("FILE.gpkg", "The styled layers to write.")]


def qgis_plugin(
    output: Output,
    out: Annotated[Path, option("FILE.zip", "The file to write.")] = Path("habitatcap-qgis.zip"),
) -> None:
    """Write the plugin that adds Run, Prioritize and Scenario to QGIS's Processing Toolbox."""
    from habitatcap.qgis.archive import installed_command, write_plugin

    out, command = out.expanduser(), installed_command()
    write_plugin(out, command)
    if output.get("json"):
        print(to_json_text({"file": str(out), "command": str(command)}))
    else:
        print(f"Saved {out}. It calls {command}.")
        print("In QGIS, choose Plugins > Manage and Install Plugins > Install from ZIP.")


def run(
    out: Annotated[Path, option("DIR", "The run directory to write.")],
    source: Annotated[str | None, typer.Argument(metavar="INPUT")] = None,
    outlet: Outlet = None,
    no_map: NoMap = False,
    geoparquet: GeoParquet = False,
    title: Annotated[str | None, option("TEXT", "Heads the map and the report.")] = None,
    *,
    watershed: NetworkFlags,
    fish: Fish,
    reading: Reading,
    plan: PlanFlags,
    densities: Densities,
    downloading: Downloading,
    output: Output,
) -> None:
    """Estimate a watershed's spawner capacity."""
    from habitatcap.qgis.replies import run_reply

    begin = _progress(len(hc.pipeline.STEPS) + (0 if source else DOWNLOAD_STEPS))
    given: dict[str, Any] = {**watershed, **fish, **reading, **plan, **densities, **downloading}
    given |= {"outlet": outlet, "maps": not no_map, "geoparquet": geoparquet, "title": title}
    result = hc.run(source, out=out, progress=begin, **given)
    print(run_reply(result, out))


def prioritize(
    run_dir: RunArgument,
    layers: Layers,
    terms: ChoiceFlags,
    output: Output,
    budget: Annotated[str | None, option("N", "Money, or a number of barriers.")] = None,
) -> None:
    """Find the best set of barriers for a budget."""
    from habitatcap.qgis.replies import plan_reply, require_own_layers

    begin = _progress(3)
    begin("Opening the run")
    saved = hc.programme_directory.open_either(run_dir)
    require_own_layers(layers, saved)
    begin("Finding the best plan")
    plan = saved.prioritize(budget, **terms)
    begin("Testing how firm it is")
    print(plan_reply(saved, plan, layers))


def scenario(
    run_dir: RunArgument,
    layers: Layers,
    changes: Changes,
    output: Output,
    max_distance_m: Annotated[float, option("M", "How far from a stream a point may be.")] = 250.0,
) -> None:
    """Change barriers, flow, habitat or temperature in a run."""
    from habitatcap.qgis.replies import require_own_layers, scenario_reply

    begin = _progress(3)
    begin("Opening the run")
    saved = hc.open_run(run_dir)
    require_own_layers(layers, saved)
    given: dict[str, Any] = dict(changes)
    if not given.keys() - {"unassessed", "stage_shares"}:
        if saved.project.restoration.actions is None:
            raise InputError("Name a change to barriers, flow, habitat or temperature.")
        given["actions"] = saved.project.restoration.actions
    begin("Trying the changes")
    result = saved.scenario(**given, max_distance_m=max_distance_m)
    begin("Writing")
    print(scenario_reply(saved, result, layers))


def _progress(steps: int) -> Callable[[str], None]:
    """A function that prints the percentage done and the name of the step that begins."""
    begun = count(1)

    def begin(step: str) -> None:
        percent = min(100 * next(begun) // (steps + 1), 99)
        print(f"{STEP}{percent} {step}", file=sys.stderr, flush=True)

    return begin


tasks = typer.Typer(hidden=True, help="What the QGIS plugin calls.")
for task in (run, prioritize, scenario):
    tasks.command(task.__name__, cls=Command)(as_command(task))
