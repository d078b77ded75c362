"""The commands for escapement goals: stock-recruit, reference-points, status and brood-table."""

from functools import partial
from pathlib import Path
from typing import Annotated, TypedDict

import typer

import habitatcap as hc
from habitatcap.cli.options import (
    COUNTS_ARE,
    EXPANSION,
    TABLES,
    PlotOutput,
    Reading,
    Seed,
    TableOutput,
    column,
    option,
    switch,
)
from habitatcap.cli.progress import progress_bar
from habitatcap.cli.show import show
from habitatcap.cli.watershed_options import WholeUnit
from habitatcap.results import DEFAULT_SEED

MODEL, CONVENTIONS = "Model and priors", "Conventions"

_tables = partial(option, panel=TABLES)
_model = partial(option, panel=MODEL)
_habitat = partial(option, panel="Habitat")
_conventions = partial(option, panel=CONVENTIONS)
_benchmarks = partial(option, panel="Benchmarks")
_ages = partial(option, panel="Ages and rates")

_PRIOR = "normal:MEAN,SD, lognormal:MEDIAN,LOG_SD or uniform:LOW,HIGH"

Stock = Annotated[str | None, _tables("NAME", "Use only this stock of a table of many.")]
Generation = Annotated[
    int | None, _conventions("YEARS", "Years in a generation; the species' own, or 4.")
]
AgeNotation = Annotated[
    str | None, _tables("NAME", "european or gilbert-rich, where ages such as 3.1 could be either.")
]
UpperFraction = Annotated[
    float | None, _conventions("FRACTION", "The upper benchmark, as a share of Smsy (default 0.8).")
]


class SeriesFlags(TypedDict, total=False):
    """The columns of a yearly series."""

    year: Annotated[str | None, column("The column of years.")]
    spawners: Annotated[str | None, column("The column of spawners, or a sum: A+B.")]


class Stocks(SeriesFlags, total=False):
    """The same, in a table that may hold many stocks."""

    cv: Annotated[str | None, column("The column of each year's spawner CV.")]
    by: Annotated[str | None, column("Treat each name in this column as a stock.")]
    stock: Stock
    drop_infilled: Annotated[
        bool, switch("--drop-infilled", "Leave out years marked infilled.", panel=TABLES)
    ]


class Broods(Stocks, total=False):
    """The same, with recruits and covariates."""

    recruits: Annotated[str | None, column("The column of recruits.")]
    age_notation: AgeNotation
    recruit_cv: Annotated[str | None, column("The column of each year's recruit CV.")]
    harvest: Annotated[str | None, column("With --state-space: the column of catch, or its rate.")]
    harvest_cv: Annotated[str | None, _tables("COL|CV", "With --state-space: the harvest's CV.")]
    ages: Annotated[
        str | None, _tables("AGE=SHARE,...", "Shares by age, for --state-space or a projection.")
    ]
    recruit_table: Annotated[Path | None, _tables("FILE", "Take recruits from a second table.")]
    recruit_sheet: Annotated[str | None, _tables("NAME", "That table's sheet.")]
    lag: Annotated[int | None, _tables("YEARS", "Years from spawning to the count of recruits.")]
    covariate: Annotated[
        list[str] | None,
        _tables("COL[:LAG]", "A covariate, taken LAG years after the brood. Repeatable."),
    ]
    covariate_table: Annotated[Path | None, _tables("FILE", "Take covariates from another table.")]
    covariate_sheet: Annotated[str | None, _tables("NAME", "That table's sheet.")]
    exclude_year: Annotated[
        list[int] | None, _tables("YEAR", "Leave out this brood year. Repeatable.")
    ]


class CurveFlags(TypedDict, total=False):
    """The curve, and the conventions for its reference points."""

    model: Annotated[
        str | None, _model("NAME", "ricker (the default), beverton-holt or hockey-stick.")
    ]
    survival: Annotated[
        list[float] | None,
        _model("FRACTION", "Juvenile-to-adult survival. Repeat it to compare several."),
    ]
    lognormal_correction: Annotated[
        bool,
        switch(
            "--lognormal-correction",
            "Add half the residual variance to ln alpha.",
            panel=CONVENTIONS,
        ),
    ]
    hilborn: Annotated[
        bool, switch("--hilborn", "Use Hilborn's approximate Smsy.", panel=CONVENTIONS)
    ]
    upper_fraction: UpperFraction


class FittedCurve(CurveFlags, total=False):
    """The same, with the errors and priors of a fit."""

    ar1: Annotated[bool, switch("--ar1", "Let residuals follow an AR(1).", panel=MODEL)]
    time_varying: Annotated[
        bool, switch("--time-varying", "Let productivity follow a random walk.", panel=MODEL)
    ]
    state_space: Annotated[
        bool, switch("--state-space", "Allow for error in spawners and harvest.", panel=MODEL)
    ]
    weighted: Annotated[bool, switch("--weighted", "Weight years by their CVs.", panel=MODEL)]
    together: Annotated[
        bool, switch("--together", "Fit all covariates, not the best by AICc.", panel=MODEL)
    ]
    compare_curves: Annotated[
        bool, switch("--compare-curves", "Rank all three curves by AICc.", panel=MODEL)
    ]
    max_alpha: Annotated[float | None, _model("A", "A cap on recruits per spawner.")]
    alpha_prior: Annotated[str | None, _model("PRIOR", f"Of alpha: {_PRIOR}.")]
    beta_prior: Annotated[str | None, _model("PRIOR", "Of beta, written alike.")]
    smax_prior: Annotated[str | None, _model("PRIOR", "Of Smax, which is 1 / beta.")]
    sigma_prior: Annotated[str | None, _model("PRIOR", "Of sigma; or precision:SHAPE,RATE.")]
    walk_prior: Annotated[str | None, _model("PRIOR", "Of the sd of the walk's steps, likewise.")]
    phi_prior: Annotated[str | None, _model("uniform", "Make the prior of phi uniform.")]
    first_residual_sd: Annotated[
        float | None, _model("SD", "With --state-space: of the residual before the first brood.")
    ]
    estimate: Annotated[
        str | None, _model("NAME", "Report likelihood (its peak), posterior (its median), or auto.")
    ]
    generation: Generation
    stage: Annotated[str | None, _model("NAME", "Whether recruits are adults or juveniles.")]
    basis: Annotated[
        str | None, _habitat("NAME", "Report combined (the default), data or habitat.")
    ]
    measurement_allowance: Annotated[
        bool,
        switch(
            "--measurement-allowance",
            "Take the CVs out of the lognormal correction.",
            panel=CONVENTIONS,
        ),
    ]


class KnownCurve(CurveFlags, total=False):
    """The same, with the size of a curve that is not fitted."""

    srep: Annotated[float | None, _habitat("N", "Spawners at replacement.")]
    beta: Annotated[float | None, _model("B", "With --alpha: a known curve's beta.")]
    rmax: Annotated[float | None, _model("N", "With --alpha: a known curve's most recruits.")]
    sigma: Annotated[
        float | None, _conventions("SD", "The residual sd, for the lognormal correction.")
    ]
    table: Annotated[
        Path | None, _tables("FILE", "Many stocks, each with srep or a watershed area.")
    ]
    stock: Stock


class Habitat(TypedDict, total=False):
    """From habitat to Srep and productivity."""

    watershed_area: Annotated[
        float | None, _habitat("KM2", "Accessible watershed area, for chinook.")
    ]
    life_history: Annotated[
        str | None, _habitat("stream|ocean", "Chinook life history, which sets productivity.")
    ]
    alpha: Annotated[
        float | None, _habitat("A", "Productivity: recruits per spawner at low abundance.")
    ]
    alpha_sd: Annotated[float | None, _habitat("SD", "The sd of ln alpha.")]
    srep_from: Annotated[
        str | None, _habitat("NAME", "A run's Srep: fitted (the default), capacity or capability.")
    ]
    srep_cv: Annotated[float | None, _habitat("CV", "Uncertainty to add to Srep.")]


class Counts(Stocks, total=False):
    """The same, with what the counts are."""

    counts_are: Annotated[str | None, _tables("escapement|index", COUNTS_ARE)]
    expansion: Annotated[float | None, _tables("FACTOR", EXPANSION)]


class Benchmarks(TypedDict, total=False):
    """What escapement is compared with."""

    benchmarks: Annotated[
        Path | None,
        _benchmarks("FILE", "Sgen and Smsy by stock, such as the --out of stock-recruit."),
    ]
    sgen: Annotated[float | None, _benchmarks("N", "Sgen, the limit point.")]
    smsy: Annotated[float | None, _benchmarks("N", "Smsy, the concern point.")]
    species: Annotated[str | None, _benchmarks("NAME", "Use this species' generation and zones.")]
    target: Annotated[float | None, _benchmarks("N", "The steelhead target point.")]
    whole_unit: WholeUnit
    rapid: Annotated[
        bool, switch("--rapid", "Add DFO's Wild Salmon Policy rapid status.", panel="Benchmarks")
    ]
    smooth: Annotated[
        bool, switch("--smooth", "Take its trends from generation means.", panel="Benchmarks")
    ]
    lower: Annotated[float | None, _benchmarks("N", "Or DFO's lower benchmark.")]
    upper: Annotated[float | None, _benchmarks("N", "And its upper one.")]
    generation: Generation
    upper_fraction: UpperFraction


class Returns(SeriesFlags, total=False):
    """The makings of a brood table."""

    returns: Annotated[
        str | None, column("The fish that count as recruits, such as wild ones, or A+B.")
    ]
    fill_gaps: Annotated[
        bool, switch("--fill-gaps", "Give a lone blank year its neighbours' mean.", panel=TABLES)
    ]
    ages: Annotated[str | None, _ages("AGE=SHARE,...", "Shares for every year, or COL,COL,...")]
    age_notation: AgeNotation
    ages_by: Annotated[
        str | None, _ages("brood|return", "Whether ages are a brood's recruits or a year's run.")
    ]
    age_table: Annotated[Path | None, _ages("FILE", "Take ages by year from another table.")]
    harvest_rate: Annotated[str | None, _ages("COL|RATE", "The share of each run that was caught.")]
    repeat_rate: Annotated[str | None, _ages("COL|RATE", "The share that had spawned before.")]


PriorFrom = Annotated[
    Path | None, _habitat("RUN_DIR", "Use a run's habitat estimate as the prior.")
]


def stock_recruit(
    table: Annotated[Path, typer.Argument(help="Spawners by year, usually with their recruits.")],
    *,
    prior_from: PriorFrom = None,
    seed: Seed = DEFAULT_SEED,
    broods: Broods,
    reading: Reading,
    curve: FittedCurve,
    habitat: Habitat,
    output: PlotOutput,
) -> None:
    """Fit a stock-recruit curve, and give its reference points."""
    run = hc.open_run(prior_from) if prior_from else None
    with progress_bar(1) as progress:
        result = hc.population.stock_recruit(
            table,
            prior_from=run,
            seed=seed,
            progress=progress,
            **broods,
            **reading,
            **curve,
            **habitat,
        )
    show(result, output)


def reference_points(
    *,
    run: Annotated[Path | None, _habitat("RUN_DIR", "Take Srep from a run.")] = None,
    seed: Seed = DEFAULT_SEED,
    habitat: Habitat,
    curve: KnownCurve,
    reading: Reading,
    output: PlotOutput,
) -> None:
    """Reference points from a run's capacity, a watershed's area, or a known curve."""
    opened = hc.open_run(run) if run else None
    with progress_bar(1) as progress:
        result = hc.population.reference_points(
            run=opened, seed=seed, progress=progress, **habitat, **curve, **reading
        )
    show(result, output)


def status(
    table: Annotated[
        Path | None, typer.Argument(help="Escapement by year. A run with counts needs none.")
    ] = None,
    *,
    run: Annotated[Path | None, _benchmarks("RUN_DIR", "Use a run's reference points.")] = None,
    marks: Benchmarks,
    stocks: Counts,
    reading: Reading,
    output: PlotOutput,
) -> None:
    """A stock's overall status, and its zones by year."""
    opened = hc.open_run(run) if run else None
    result = hc.population.stock_status(table, run=opened, **marks, **stocks, **reading)
    show(result, output, "--out FILE or --json gives every year.")


def brood_table(
    table: Annotated[Path, typer.Argument(help="Escapement by year, or by year and age.")],
    *,
    makings: Returns,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Build a brood table from escapement, ages, harvest rates and repeat spawners."""
    show(hc.population.brood_table(table, **makings, **reading), output)
