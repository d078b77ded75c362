"""How the population commands print, save and draw their results."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from habitatcap.cli import console
from habitatcap.errors import FitError, InputError
from habitatcap.io.output import write_csv
from habitatcap.present.figures import save_figure
from habitatcap.results import Estimate, Finding, counted

Saved = Mapping[str, Any]

_MEANINGS = {
    "smsy": ("Smsy", "spawners for maximum sustained yield; steelhead concern point"),
    "sgen": ("Sgen", "spawners that reach Smsy in a generation; steelhead limit point"),
    "srep": ("Srep", "spawners at replacement, with no fishing"),
    "smax": ("Smax", "spawners that give most recruits"),
    "umsy": ("Umsy", "harvest rate at Smsy"),
    "msy": ("MSY", "maximum sustained yield"),
    "rmax": ("Rmax", "most adult recruits; steelhead target point"),
    "upper_benchmark": ("Upper benchmark", "where Wild Salmon Policy status turns green"),
}
MAIN_POINTS = ("smsy", "sgen", "srep", "umsy")
_FINDINGS_SHOWN = 3


def shown(saved: Saved | None) -> str:
    """A saved estimate as text."""
    return str(Estimate.from_json(saved)) if saved else "-"


def flattened(assessment: Saved) -> dict[str, Any]:
    """An assessment with its reference points at the top level, and without the empty parts."""
    rest = {key: part for key, part in assessment.items() if part and key != "reference_points"}
    return {**assessment["reference_points"], **rest}


def each_stock(
    names: Iterable[str], work: Callable[[str], tuple[dict[str, Any], Iterable[Finding]]]
) -> tuple[dict[str, dict[str, Any]], list[Finding]]:
    """Each stock's result or error, and their findings. It fails only if every stock does."""
    from rich.console import Console
    from rich.progress import track

    stocks: dict[str, dict[str, Any]] = {}
    findings = []
    screen = Console(stderr=True)
    for name in track(
        list(names), "Stocks", console=screen, transient=True, disable=not screen.is_terminal
    ):
        try:
            result, own = work(name)
            stocks[name] = {**result, "findings": (own := list(own))}
        except (InputError, FitError) as error:
            stocks[name], own = {"error": str(error)}, [Finding("stock-failed", str(error))]
        findings += [replace(finding, message=f"{name}: {finding.message}") for finding in own]
    if all("error" in result for result in stocks.values()):
        raise FitError(f"No stock has a result. The first is {findings[0].message}")
    return stocks, findings


def print_many_findings(findings: Iterable[Finding]) -> None:
    """Print the first few findings of each kind, so that a hundred stocks stay readable."""
    kinds: dict[tuple[str, str], list[Finding]] = {}
    for finding in findings:
        kinds.setdefault((finding.kind, finding.severity), []).append(finding)
    for same in kinds.values():
        if (more := len(same) - _FINDINGS_SHOWN) > 1:
            message = f"The same goes for {counted(more, 'more stock')}; --json lists them all."
            same[_FINDINGS_SHOWN:] = [replace(same[0], message=message, setting=None)]
    console.print_findings(finding for same in kinds.values() for finding in same)


def print_columns(columns: Mapping[str, Mapping[str, str]]) -> None:
    """Say which columns of each table were used."""
    for table, roles in columns.items():
        print(
            f"Columns of {table}: " + "; ".join(f"{role} = {name}" for role, name in roles.items())
        )


def print_points(points: Saved) -> None:
    """Print the reference points that have a value, and what their intervals cover."""
    known = {name: points[name] for name in _MEANINGS if points[name]["estimate"] > 0}
    if not known:
        return
    width = max(len(shown(point)) for point in known.values())
    print()
    for name, point in known.items():
        print(f"{_MEANINGS[name][0]:<16} {shown(point):<{width}}  {_MEANINGS[name][1]}")
    first = next(iter(known.values()))
    print(f"\n{'Intervals are 95%. ' * (first['upper'] is not None)}{first.get('note', '')}")


def print_side_by_side(
    heading: str, rows: Iterable[tuple[str, Saved]], names: Iterable[str] = MAIN_POINTS
) -> None:
    """Print one row of points for each stock or source."""
    names = list(names)
    print()
    console.print_table(
        [heading, *(_MEANINGS[name][0] for name in names)],
        [[label, *(shown(points.get(name)) for name in names)] for label, points in rows],
    )


def print_survivals(survivals: list[Saved]) -> None:
    """Print the points at each survival, or say which one was used."""
    if len(survivals) > 1:
        rows = [(f"{100 * one['survival']:.3g}%", one) for one in survivals]
        print_side_by_side("Survival", rows, ("rmax", *MAIN_POINTS))
    if survivals:
        print(f"\nAt a juvenile-to-adult survival of {100 * survivals[0]['survival']:.3g}%:")


def print_conventions(conventions: Saved) -> None:
    """Print the choices on which agencies differ."""
    correction = "on" if conventions["lognormal_correction"] else "off"
    allowance = ", less measurement error" * conventions["measurement_allowance"]
    smsy = "exact Smsy" if conventions["smsy"] == "exact" else "Hilborn's approximate Smsy"
    upper = f"upper benchmark at {conventions['upper_fraction']:.0%} of Smsy"
    print(f"Conventions: {smsy}; lognormal correction {correction}{allowance}; {upper}.")


def write_points(rows: Iterable[tuple[Saved, Saved]], path: Path) -> None:
    """Write one row for each pair of labels and points, as ``status --benchmarks`` reads it."""
    import pandas as pd

    ends = {"": "estimate", "_lower": "lower", "_upper": "upper"}
    records = [
        {
            **labels,
            **{
                name + suffix: points.get(name, {}).get(end)
                for name in _MEANINGS
                for suffix, end in ends.items()
            },
            "error": points.get("error"),
        }
        for labels, points in rows
    ]
    write_csv(pd.DataFrame(records), path)


def save_plot(saved: Saved, path: Path, *, title: str = "") -> None:
    """Draw every plot that applies to a result on one page."""
    from habitatcap.present.population_plots import population_overview

    if (figure := population_overview(saved, title=title)) is None:
        raise FitError(f"There is nothing to draw. {saved['reference_points']['smsy']['note']}")
    save_figure(figure, path)


def refuse_plot_of_many(plot: Path | None, count: int) -> None:
    """Stop early if one plot is asked of several stocks."""
    if plot and count > 1:
        raise InputError(f"--plot draws one stock, and there are {count:,}. Choose with --stock.")
