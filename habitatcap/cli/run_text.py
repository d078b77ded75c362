"""A finished run as a screen of text."""

import textwrap
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from habitatcap.cli.console import print_findings, print_json, print_table
from habitatcap.results import Estimate

if TYPE_CHECKING:
    from habitatcap.runs import Run

STREAMS_SHOWN = 10
_REFERENCE_POINTS = {"sgen": "Sgen", "smsy": "Smsy", "srep": "Srep", "umsy": "Umsy"}


def print_run(run: "Run", out: Path | None, *, as_json: bool) -> None:
    """Print the findings, and then the result."""
    print_findings(run.findings)
    summary = run.summary
    if as_json:
        print_json(summary)
        return
    print(f"\n{summary['title']}: {summary['species']} spawners, {summary['model']} model")
    print(
        f"{summary['network_km']:,.1f} km of stream, {summary['accessible_km']:,.1f} km "
        "accessible, "
        f"{summary['spawning_km']:,.1f} km of spawning habitat\n"
    )
    _print_streams(run)
    advice = (summary["uncertainty"] or {}).get("advice")
    print("", *textwrap.wrap(f"{run.capacity.note} {advice or ''}", 100), "", sep="\n")
    _print_models(summary)
    _print_reference_points(summary)

    if out is None:
        print("\nNothing was saved. Add --out DIR for the map, the report and the layers.")
    else:
        page = out / "map.html" if (out / "map.html").exists() else out / "report.html"
        print(f"\nSaved in {out}. Open {page} in a browser.")


def _print_streams(run: "Run") -> None:
    streams, summary = run.streams[run.streams["spawning_km"] > 0], run.summary
    rows: list[list[object]] = [
        [
            row["stream"],
            row["spawning_km"],
            Estimate.from_row(row, "capability"),
            Estimate.from_row(row, "capacity"),
        ]
        for row in streams.head(STREAMS_SHOWN).to_dict("records")
    ]
    if len(rest := streams.iloc[STREAMS_SHOWN:]):
        sums = rest[["spawning_km", "capability", "capacity"]].sum(min_count=1)
        rows.append([f"{len(rest):,} more", *sums])
    rows.append(["Total", summary["spawning_km"], run.capability, run.capacity])
    if (
        summary["potential_capacity"] != summary["capacity"]
        or summary["potential_spawning_km"] != summary["spawning_km"]
    ):
        potential = (
            Estimate.from_json(summary[f"potential_{name}"]) for name in ("capability", "capacity")
        )
        rows.append(["With no artificial barriers", summary["potential_spawning_km"], *potential])
    print_table(["Stream", "Spawning km", "Capability (95%)", "Capacity (95%)"], rows)


def _print_models(summary: Mapping[str, Any]) -> None:
    header = ["Model", "Densities from", "Capability (95%)", "Capacity (95%)"]
    rows = []
    for name, model in summary["models"].items():
        if model["capability"]["estimate"] is not None:
            totals = [Estimate.from_json(model[key]) for key in ("capability", "capacity")]
            deviation = [f"{model['deviation']['capability']:+.0%}"] if model["deviation"] else []
            rows.append([name, (model["used"] or {}).get("name"), *totals, *deviation])
    if len(rows) > 1:
        print_table(header + ["Capability against maximum"] * bool(summary["max_escapement"]), rows)


def _print_reference_points(summary: Mapping[str, Any]) -> None:
    points, population = summary["reference_points"], summary["population"]
    if not points or points["srep"]["estimate"] is None:
        return
    print()
    rows = [[label, Estimate.from_json(points[key])] for key, label in _REFERENCE_POINTS.items()]
    print_table([f"Reference point ({population['basis']})", "Estimate (95%)"], rows)
