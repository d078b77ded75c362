"""``habitatcap juveniles``: from electrofishing and snorkel counts to numbers of fish."""

from pathlib import Path
from typing import Annotated, TypedDict

import typer

import habitatcap as hc
from habitatcap.cli.options import TABLES, Reading, Seed, TableOutput, as_command, option, switch
from habitatcap.cli.progress import working
from habitatcap.cli.show import show
from habitatcap.errors import InputError
from habitatcap.results import DEFAULT_SEED

Counts = Annotated[Path, typer.Argument(help="A row for each count: year, site, length_m, count.")]
Experiments = Annotated[Path, option("FILE", "Mark-recapture or removal experiments.")]
Length = Annotated[
    float | None, option("M", "The length of the whole river, measured as the sites are.")
]
DetectionBy = Annotated[
    list[str] | None, option("COL", "A column that groups detection, or 'none'. Repeatable.")
]


class Placing(TypedDict, total=False):
    """How sites lie on a run's streams."""

    one_bank: Annotated[
        bool, switch("--one-bank", "A site covers one bank, not the stream's whole width.")
    ]
    max_distance_m: Annotated[
        float, option("M", "How far a site may lie from the run's streams; 100 by default.")
    ]
    crs: Annotated[
        str | None, option("CRS", "The coordinate system of x and y, as EPSG:3005.", "--crs")
    ]


def removal(
    table: Annotated[
        Path | None, typer.Argument(help="A row for each site, with pass1, pass2 and so on.")
    ] = None,
    *,
    catches: Annotated[
        str | None, option("N,N,...", "One site's catches, instead of a table.")
    ] = None,
    passes: Annotated[
        str | None, option("COL,COL,...", "The columns of the passes, in order.", panel=TABLES)
    ] = None,
    method: Annotated[
        str, option("NAME", "carle-strub, maximum-likelihood or seber.")
    ] = "carle-strub",
    reading: Reading,
    output: TableOutput,
) -> None:
    """Estimate the fish at closed sites from the decline in catch."""
    result = hc.surveys.juveniles.estimate_removals(
        table, catches=catches, passes=passes, method=method, **reading
    )
    show(result, output)


def detection(
    table: Annotated[
        Path, typer.Argument(help="Experiments: marked and recaptured, or pass1, pass2 and so on.")
    ],
    *,
    detection_by: DetectionBy = None,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Estimate the share of fish that one pass detects, by gear, age or size."""
    result = hc.surveys.juveniles.estimate_detection(table, detection_by=detection_by, **reading)
    show(result, output)


def abundance(
    table: Counts,
    *,
    detection: Experiments,
    strata: Annotated[Path | None, option("FILE", "A table of each stratum's length_m.")] = None,
    length_m: Length = None,
    run: Annotated[Path | None, option("DIR", "Take strata and lengths from this run.")] = None,
    strata_by: Annotated[
        str, option("NAME", "With --run, a stratum is a stream or an order.")
    ] = "stream",
    share_variance: Annotated[
        bool, typer.Option(help="Whether a year's strata share one variance between sites.")
    ] = True,
    detection_by: DetectionBy = None,
    seed: Seed = DEFAULT_SEED,
    placing: Placing,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Expand single-pass counts to a whole river, by stratum (Korman and Decker)."""
    with working("Sampling the posterior"):
        result = hc.surveys.juveniles.estimate_abundance(
            table,
            detection,
            strata,
            length_m=length_m,
            run=hc.open_run(run) if run else None,
            strata_by=strata_by,
            share_variance=share_variance,
            detection_by=detection_by,
            seed=seed,
            **placing,
            **reading,
        )
    show(result, output)


def density(
    table: Counts,
    *,
    detection: Experiments,
    river: Annotated[Path | None, option("FILE", "A table of every site, counted or not.")] = None,
    length_m: Length = None,
    covariate: Annotated[
        list[str] | None, option("COL", "A measurement that may predict density, or 'log(COL)'.")
    ] = None,
    factor: Annotated[
        list[str] | None, option("COL", "A category that may predict density.")
    ] = None,
    river_km_degree: Annotated[
        int, option("N", "Degree of the curve along the river, from 0 (none) to 4.")
    ] = 4,
    detection_by: DetectionBy = None,
    seed: Seed = DEFAULT_SEED,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Model density by year, site, swimmer and habitat, and total it (Andrusak)."""
    with working("Sampling the posterior"):
        result = hc.surveys.juveniles.estimate_density(
            table,
            detection,
            river,
            length_m=length_m,
            covariates=covariate or (),
            factors=factor or (),
            river_km_degree=river_km_degree,
            detection_by=detection_by,
            seed=seed,
            **reading,
        )
    show(result, output)


def ages(
    table: Annotated[Path, typer.Argument(help="A row for each fish, with fork_length_mm.")],
    *,
    max_lengths: Annotated[
        str, option("MM,MM,...", "The greatest fork length of each age in turn.")
    ],
    first_age: Annotated[int, typer.Option(min=0, help="The age of the smallest fish.")] = 0,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Count the fish of each age at each site, from length cut-offs."""
    try:
        cut_offs = [float(length) for length in max_lengths.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"--max-lengths takes lengths like 80,135, not '{max_lengths}'.") from None
    show(hc.surveys.juveniles.count_by_age(table, cut_offs, first_age=first_age, **reading), output)


def survival(
    table: Annotated[
        Path, typer.Argument(help="Cohort, stage and abundance; or the earlier stage by year.")
    ],
    later: Annotated[Path | None, typer.Argument(help="The later stage by year.")] = None,
    *,
    lag: Annotated[
        int | None, typer.Option(min=0, max=50, help="Years from the first series to the second.")
    ] = None,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Estimate survival between life stages."""
    show(hc.surveys.juveniles.estimate_survival(table, later, lag_years=lag, **reading), output)


def sites(
    table: Annotated[
        Path, typer.Argument(help="Sites with lon, lat, length_m, and count or abundance.")
    ],
    *,
    run: Annotated[Path, option("DIR", "The run whose streams they lie on.")],
    detection: Annotated[
        Path | None, option("FILE", "Experiments that correct the counts.")
    ] = None,
    capacity: Annotated[
        str, option("NAME", "The run's column to compare with: parr or smolts.")
    ] = "parr",
    detection_by: DetectionBy = None,
    placing: Placing,
    reading: Reading,
    output: TableOutput,
) -> None:
    """Snap sites to a run's streams, and set their density beside its capacity."""
    result = hc.surveys.juveniles.compare_with_capacity(
        table,
        hc.open_run(run),
        experiments=detection,
        capacity=capacity,
        detection_by=detection_by,
        **placing,
        **reading,
    )
    show(result, output)


methods = typer.Typer(no_args_is_help=True, help="Juvenile abundance from field counts.")
for command in (removal, detection, abundance, density, ages, survival, sites):
    methods.command()(as_command(command))
