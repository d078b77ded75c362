"""``habitatcap prioritize``."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from habitatcap.cli.console import JsonFlag, SheetOption, print_findings, print_json, print_table
from habitatcap.cli.planning_options import RunArgument, require_separate
from habitatcap.cli.progress import working
from habitatcap.errors import InputError
from habitatcap.results import Finding

if TYPE_CHECKING:
    import pandas as pd

    from habitatcap.planning.priorities import Priorities


def prioritize(
    run_dir: RunArgument,
    budget: Annotated[
        float,
        typer.Option(metavar="N", help="Money to spend; with no costs, a number of barriers."),
    ],
    costs: Annotated[
        Path | None,
        typer.Option(metavar="TABLE", help="Columns barrier_id and cost, over the run's own."),
    ] = None,
    default_cost: Annotated[
        float | None, typer.Option(metavar="N", help="The cost of a barrier that has none.")
    ] = None,
    by_count: Annotated[
        bool, typer.Option("--by-count", help="Take the budget as a number of barriers.")
    ] = False,
    unassessed: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="Assume this passability, 0 to 1, for unassessed crossings."
        ),
    ] = None,
    natural: Annotated[
        bool, typer.Option("--natural", help="Let listed falls be chosen, as for a fishway.")
    ] = False,
    exclude: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A barrier that must stay. Repeatable.")
    ] = None,
    sheet: SheetOption = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every barrier's gains as CSV.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw gain against budget: PNG, SVG or PDF.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Rank a run's barriers by spawners, and find the best set for a budget."""
    from habitatcap.io.output import write_csv
    from habitatcap.run_directory import open_run

    run = open_run(run_dir)
    inputs = [*run.project.files(), costs]
    require_separate(out, (".csv",), run_dir, inputs)
    require_separate(plot, (".png", ".svg", ".pdf"), run_dir, inputs)
    given, findings = _read_costs(costs, sheet) if costs else (None, ())
    with working("Finding the best plan"):
        priorities = run.prioritize(
            budget,
            costs=given,
            default_cost=default_cost,
            by_count=by_count,
            unassessed=unassessed,
            natural=natural,
            exclude=exclude or (),
        )
    priorities = replace(priorities, findings=(*findings, *priorities.findings))
    if out:
        write_csv(priorities.table(), out)
    if plot:
        from habitatcap.present.budget_plot import plot_budget_curve
        from habitatcap.present.figures import save_figure

        save_figure(plot_budget_curve(priorities), plot)
    print_findings(priorities.findings)
    (print_json if as_json else _print)(priorities)


def _read_costs(path: Path, sheet: str | None) -> tuple["pd.Series", tuple[Finding, ...]]:
    from habitatcap.io.tables import read_table
    from habitatcap.io.vector.attributes import identifiers

    table = read_table(path, sheet=sheet)
    key = table.column("the barrier's id", ("barrier_id", "id", "barrier"))
    costs = table.numbers(table.column("cost", ("cost", "cost_estimate", "repair_cost")), minimum=0)
    ids = identifiers(table, key).astype("string")
    repeated = ids.notna() & ids.duplicated()
    table.refuse(repeated | ids.isna() & costs.notna(), key, "is blank or repeated. Give one a row")
    if costs.isna().all():
        raise InputError(f"{table.name} has no costs. Fill its cost column, or leave out --costs.")
    return costs.set_axis(ids), table.findings


def _print(priorities: "Priorities") -> None:
    from habitatcap.planning.priorities import plan_grid

    print(f"\n{priorities}\n{priorities.gain.note}\n")
    header, rows = plan_grid(priorities)
    if rows:
        print_table(header, rows)
    if hidden := len(priorities.barriers) - len(rows):
        print(f"{hidden:,} more are in --out and --json.")
    curve = priorities.curve.iloc[1:]
    if len(curve):
        steps = curve.iloc[sorted({(len(curve) - 1) * step // 7 for step in range(8)})]
        print()
        print_table(
            ["Budget", "Barriers", f"Gain ({priorities.unit})"],
            [
                (f"{round(row.budget, 2):,.15g}", row.barriers, row.gain)
                for row in steps.itertuples()
            ],
        )
