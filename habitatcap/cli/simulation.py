"""The command ``simulate``, which takes a saved run or a table to fit."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypedDict

import typer

import habitatcap as hc
from habitatcap.cli.options import PlotOutput, Reading, Seed, option, switch
from habitatcap.cli.planning import Changes, open_guarded
from habitatcap.cli.population import Broods, FittedCurve, Habitat, PriorFrom
from habitatcap.cli.progress import working
from habitatcap.cli.show import show
from habitatcap.cli.watershed_options import Prices
from habitatcap.errors import InputError, listing
from habitatcap.results import DEFAULT_SEED

_outlook = partial(option, panel="Projection")


class ProjectionFlags(TypedDict, total=False):
    """How the stock is projected."""

    years: Annotated[int | None, _outlook("N", "How far to look ahead (default 30).")]
    harvest_rate: Annotated[float | None, _outlook("RATE", "The share of each run that is caught.")]
    escapement_goal: Annotated[
        float | None, _outlook("N", "Catch all but this many, up to any --harvest-rate.")
    ]
    start: Annotated[float | None, _outlook("N", "Spawners in recent years, in place of counts.")]
    sigma: Annotated[float | None, _outlook("SD", "The sd of log recruits; 0 for no noise.")]
    summer_flow: Annotated[
        float | None, _outlook("FACTOR", "A drought: multiply the fitted flow covariate.")
    ]
    summer_withdrawal: Annotated[
        float | None, _outlook("AMOUNT", "Take this from that covariate, in its own units.")
    ]
    flow_covariate: Annotated[str | None, _outlook("COL", "Which covariate is the summer flow.")]
    draws: Annotated[int | None, _outlook("N", "How many futures to draw (default 10,000).")]


class ScenarioFlags(Changes, Prices, total=False):
    """A scenario's changes, or the best barriers for a budget."""

    budget: Annotated[str | None, option("N", "Fix the barriers that prioritize would choose.")]


class Fitting(Broods, Reading, FittedCurve, Habitat, total=False):
    """All that stock-recruit takes."""

    prior_from: PriorFrom
    steady_productivity: Annotated[
        bool,
        switch(
            "--steady-productivity",
            "Hold productivity fixed, and do not let it drift.",
            panel="Projection",
        ),
    ]


def simulate(
    source: Annotated[
        Path, typer.Argument(metavar="RUN_DIR|TABLE", help="A saved run, or a series to fit.")
    ],
    *,
    seed: Seed = DEFAULT_SEED,
    terms: ProjectionFlags,
    plan: ScenarioFlags,
    fitting: Fitting,
    output: PlotOutput,
) -> None:
    """Project a stock: its chance of reaching each benchmark, the years to rebuild, and catch.

    \b
    habitatcap simulate out/ --harvest-rate 0.3 --plot fan.png
    habitatcap simulate out/ --budget 500k
    habitatcap simulate broods.csv --ages 4=0.7,5=0.3

    With a run, the options of scenario compare today with a change. With a table, those of
    stock-recruit say how to fit it. --out writes every year, and --plot draws a fan chart.
    """
    options: dict[str, Any] = dict(fitting)
    with working("Projecting"):
        if source.is_dir() or (plan and not source.exists()):
            _refuse(options.keys() - {"ages"}, "a table to fit, and a run has its own fit")
            stock = _changed(open_guarded(source, output), plan)
        else:
            _refuse(plan.keys(), "a run. For a drought in a fitted table, use `summer_flow`")
            if "prior_from" in options:
                options["prior_from"] = hc.open_run(options["prior_from"])
            stock = hc.population.stock_recruit(source, seed=seed, **options)
        outlook = stock.simulate(seed=seed, ages=options.get("ages"), **terms)
    show(outlook, output, "--out FILE or --json gives every year.")


def _changed(run: "hc.Run", plan: Mapping[str, Any]) -> Any:
    """The run, or its scenario if anything is to change."""
    changes = dict(plan)
    prices = {key: changes.pop(key) for key in Prices.__optional_keys__ & changes.keys()}
    if "unassessed" in prices:  # It holds for the plan and for the scenario alike.
        changes["unassessed"] = prices["unassessed"]
    if "budget" not in changes:
        _refuse(prices.keys() - {"unassessed"}, "a plan, which needs `budget`")
    else:
        priorities = run.prioritize(changes.pop("budget"), **prices)
        fix = [*changes.pop("fix", ()), *priorities.chosen["barrier_id"]]
        scenario = run.scenario(fix=fix, **changes)
        return replace(scenario, findings=(*priorities.findings, *scenario.findings))
    return run.scenario(**changes) if changes else run


def _refuse(names: Collection[str], needs: str) -> None:
    if names:
        raise InputError(
            f"Leave out {listing(f'`{name}`' for name in sorted(names))}: that is for {needs}."
        )
