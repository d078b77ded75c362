"""The commands that take sites to a whole river: the two models, and the link with a run."""

from pathlib import Path
from typing import Annotated

import typer

from habitatcap.cli.commands.juveniles import shared
from habitatcap.cli.commands.juveniles.shared import Request
from habitatcap.cli.console import JsonFlag, SeedOption, SheetOption
from habitatcap.cli.progress import working
from habitatcap.cli.table_options import Exclude, Out, Where
from habitatcap.errors import InputError
from habitatcap.results import DEFAULT_SEED


def abundance(
    table: shared.Counts,
    detection: shared.Experiments,
    strata: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of each stratum's length_m.")
    ] = None,
    length_m: shared.Length = None,
    run: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Take strata and lengths from this run.")
    ] = None,
    strata_by: Annotated[
        str, typer.Option(metavar="NAME", help="With --run, a stratum is a stream or an order.")
    ] = "stream",
    one_bank: shared.OneBank = False,
    max_distance_m: shared.MaxDistance = shared.MAX_DISTANCE_M,
    crs: shared.Crs = None,
    share_variance: Annotated[
        bool, typer.Option(help="Whether a year's strata share one variance between sites.")
    ] = True,
    detection_by: shared.DetectionBy = None,
    where: Where = None,
    exclude: Exclude = None,
    column: shared.Column = None,
    sheet: SheetOption = None,
    seed: SeedOption = DEFAULT_SEED,
    out: Out = None,
    json: JsonFlag = False,
) -> None:
    """Expand single-pass counts to a whole river, by stratum (Korman and Decker)."""
    from habitatcap.surveys import juveniles

    shared.require_one({"--strata": strata, "--length-m": length_m, "--run": run})
    if run is None and (one_bank or crs or strata_by != "stream"):
        raise InputError("--one-bank, --crs and --strata-by apply only with --run.")
    request = Request(table, sheet, where, exclude, column, out, json)
    counts, experiments, lengths = request.read_all(detection, strata)
    if run is not None:
        from habitatcap.surveys.juveniles.sites import network_strata

        placed = request.place(counts, run, crs, max_distance_m)
        found = network_strata(placed, by=strata_by, one_bank=one_bank)
        counts, lengths = found.counts, found.strata
        request.findings.extend(found.findings)
    with working("Sampling the posterior"):
        result = juveniles.estimate_abundance(
            counts,
            experiments,
            lengths if length_m is None else length_m,
            detection_by=shared.groups(detection_by),
            share_variance=share_variance,
            seed=seed,
        )
    request.finish_fit(result)


def density(
    table: shared.Counts,
    detection: shared.Experiments,
    river: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of every site, counted or not.")
    ] = None,
    length_m: shared.Length = None,
    covariate: Annotated[
        list[str] | None,
        typer.Option(metavar="COL", help="A measurement that may predict density, or 'log(COL)'."),
    ] = None,
    factor: Annotated[
        list[str] | None, typer.Option(metavar="COL", help="A category that may predict density.")
    ] = None,
    river_km_degree: Annotated[
        int, typer.Option(help="Degree of the curve along the river, from 0 (none) to 4.")
    ] = 4,
    detection_by: shared.DetectionBy = None,
    where: Where = None,
    exclude: Exclude = None,
    column: shared.Column = None,
    sheet: SheetOption = None,
    seed: SeedOption = DEFAULT_SEED,
    out: Out = None,
    json: JsonFlag = False,
) -> None:
    """Model density by year, site, swimmer and habitat, and total it (Andrusak)."""
    from habitatcap.surveys import juveniles

    if river is not None:
        shared.require_one({"--river": river, "--length-m": length_m})
    request = Request(table, sheet, where, exclude, column, out, json)
    counts, experiments, every_site = request.read_all(detection, river)
    with working("Sampling the posterior"):
        result = juveniles.estimate_density(
            counts,
            experiments,
            every_site if length_m is None else length_m,
            covariates=covariate or (),
            factors=factor or (),
            river_km_degree=river_km_degree,
            detection_by=shared.groups(detection_by),
            seed=seed,
        )
    request.finish_fit(result)


def sites(
    table: Annotated[
        Path, typer.Argument(help="Sites with lon, lat, length_m, and count or abundance.")
    ],
    run: Annotated[Path, typer.Option(metavar="DIR", help="The run whose streams they lie on.")],
    detection: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Experiments that correct the counts.")
    ] = None,
    capacity: Annotated[
        str, typer.Option(metavar="NAME", help="The run's column to compare with: parr or smolts.")
    ] = "parr",
    one_bank: shared.OneBank = False,
    max_distance_m: shared.MaxDistance = shared.MAX_DISTANCE_M,
    crs: shared.Crs = None,
    detection_by: shared.DetectionBy = None,
    where: Where = None,
    exclude: Exclude = None,
    column: shared.Column = None,
    sheet: SheetOption = None,
    out: Out = None,
    json: JsonFlag = False,
) -> None:
    """Snap sites to a run's streams, and set their density beside its capacity."""
    from habitatcap.surveys.juveniles.sites import NOTE, compare_with_capacity

    request = Request(table, sheet, where, exclude, column, out, json)
    counts, experiments = request.read_all(detection)
    result = compare_with_capacity(
        request.place(counts, run, crs, max_distance_m),
        capacity=capacity,
        experiments=experiments,
        by=shared.groups(detection_by),
        one_bank=one_bank,
    )
    reaches = result.reaches.assign(note=NOTE)
    shown = ["year", "stream", "route_measure_m", "sites", *reaches.columns[-4:-1]]
    request.finish("reaches", reaches, shown, result.findings, sites=result.sites)
