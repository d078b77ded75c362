"""A table of escapements against the benchmarks of a run, of a file, or given as numbers."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Unpack

from habitatcap.errors import InputError
from habitatcap.io.reading import Reading
from habitatcap.io.records.benchmarks import Benchmarks, read_benchmarks, saved_points
from habitatcap.io.records.series import ONLY_STOCK
from habitatcap.io.tables import TableSource
from habitatcap.population.assessed_run import AssessedRun, habitat_points
from habitatcap.population.by_stock import Goals, Statuses, each_stock
from habitatcap.population.counts_read import as_the_run_read
from habitatcap.population.options import StatusOptions, given_options, split_options
from habitatcap.population.reference_points.points import ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status.assess_status import Status, assess_status
from habitatcap.population.status.shifting_baseline import check_status, without_counts
from habitatcap.population.stock_tables import Sources, open_stocks
from habitatcap.results import Estimate, plain, report, warn, with_findings


@with_findings
def stock_status(
    table: "TableSource | None" = None,
    *,
    run: AssessedRun | None = None,
    benchmarks: "TableSource | Goals | None" = None,
    sgen: float | None = None,
    smsy: float | None = None,
    target: float | None = None,
    generation: int | None = None,
    upper_fraction: float | None = None,
    year: str | None = None,
    spawners: str | None = None,
    cv: str | None = None,
    by: str | None = None,
    stock: str | None = None,
    drop_infilled: bool = False,
    species: str | None = None,
    counts_are: str | None = None,
    expansion: float | None = None,
    **reading: Unpack[Reading],
) -> Statuses:
    """Wild Salmon Policy and BC steelhead zones of each year, for one stock or many.

    Parameters
    ----------
    table
        A file or frame of escapement by year; by default, the counts of the ``run``.
    run
        A run, whose reference points are the benchmarks.
    benchmarks
        Or Sgen and Smsy by stock: a table, or the result of :func:`stock_recruit` or
        :func:`reference_points`, which may have been saved as CSV or JSON.
    sgen, smsy, target
        Or the benchmarks in spawners. ``target`` is the steelhead target point.
    generation
        The years in each geometric mean; by default the run's, or 4.
    upper_fraction
        The upper benchmark as a share of Smsy; by default that of the benchmarks, or 0.8.
    year, spawners, cv
        Columns, where their names are not obvious. ``spawners`` may be a sum, such as ``"A+B"``.
    by, stock
        The column of stock names, and the one stock to use.
    drop_infilled
        Whether to leave out the years that the table marks as infilled.
    species
        Whose counts to read and zones to show; by default the run's, or else both kinds of zone.
    counts_are, expansion
        ``"escapement"`` or ``"index"``, where the table does not say so rightly; and the spawners
        that each fish or redd of an index stands for.
    **reading
        How to read ``table``: ``sheet``, ``where`` and ``exclude``.

    Returns
    -------
    Statuses
        Each stock's benchmarks, and its zones by year.

    Examples
    --------
    >>> stock_status("escapement.csv", sgen=1200, smsy=4500).to_frame()
    """
    numbers = {"sgen": sgen, "smsy": smsy, "rmax": target}
    typed = {name: value for name, value in numbers.items() if value is not None}
    if [run is not None, benchmarks is not None, bool(typed)].count(True) != 1:
        raise InputError(
            "Status needs benchmarks, given in one way: `run`, `benchmarks` (the saved result of "
            "stock-recruit or reference-points), or `sgen` with `smsy`."
        )
    columns: dict[str, object] = {"year": year, "spawners": spawners, "cv": cv, "stock": stock}
    columns |= {"counts_are": counts_are, "expansion": expansion}
    rules = {"generation": generation, "upper_fraction": upper_fraction}
    options = {**columns, **rules, "drop_infilled": drop_infilled}
    settings, _ = split_options(options, StatusOptions, run)
    if table is None:
        _refuse_table_options(columns | {"by": by, "drop_infilled": drop_infilled, **reading})
        statuses = Statuses({ONLY_STOCK: _status_of_run(run, settings, species)})
        if run and run.population and run.population.counts_read:
            return replace(statuses, counts_read={ONLY_STOCK: run.population.counts_read})
        return statuses
    if run:
        marks = _of_run(run, settings)
    else:
        marks = _as_typed(typed) if benchmarks is None else _by_stock(benchmarks)
    if run and run.population:
        settings = as_the_run_read(table, run.population.counts_read, settings)
    fish = species or (run.species if run else None)
    tables = open_stocks(
        Sources(table), settings, by=by, recruits="ignored", species=fish, **reading
    )
    counts_read = {}
    names = tables.names
    tables.spawners[names[0]].require_years("status")
    if len(names) > 1 and not any(marks.stocks):
        message = f"All {len(names):,} stocks get the same benchmarks, whatever their size."
        warn("benchmarks-shared", message, "benchmarks, stock")

    own = run.population if run and run.habitat_estimate.abundance else None
    alone = without_counts(own) if own else None

    @with_findings
    def assess(name: str) -> Status:
        points = marks.of(name or (spawners if len(marks.stocks) > 1 else None))
        read = tables.stock(name)
        if read.counts_read:
            counts_read[name] = read.counts_read
        series = read.escapement
        status = assess_status(
            series.index,
            series["spawners"],
            _with_saved_upper(settings, points),
            sgen=points["sgen"],
            smsy=points["smsy"],
            target=points.get("rmax"),
            cv=series.get("cv"),
            species=species.lower() if species else run.species if run else None,
            infilled=read.infilled,
        )
        if alone:
            check_status(status, alone, settings)
        return status

    is_listed = len(names) > 1 or bool(by)
    outcomes = each_stock(names, assess, is_listed=is_listed, progress=None)
    return Statuses(outcomes, tables.columns, is_listed, counts_read=counts_read)


def _refuse_table_options(options: Mapping[str, object]) -> None:
    for name in given_options(options):
        raise InputError(f"`{name}` says how to read a table of escapement, so name that table.")


def _status_of_run(
    run: AssessedRun | None, settings: PopulationSettings, species: str | None
) -> Status:
    """The run's own status, worked out again only if an option changes its rules."""
    if not (run and run.population and (own := run.population.status)):
        raise InputError("Name a table of escapement by year. Only a run with counts needs none.")
    rules = run.population.reference_points.settings
    if (settings.generation, settings.upper_fraction) != (own.generation, rules.upper_fraction):
        counts, marks = run.population.counts, own.benchmarks
        own = assess_status(
            counts.index,
            counts,
            settings,
            sgen=marks["sgen"],
            smsy=marks["smsy"],
            target=marks["target"],
            species=own.species,
            infilled=own.infilled,
        )
    report(*own.findings)
    if run.habitat_estimate.abundance and (alone := without_counts(run.population)):
        check_status(own, alone, settings)
    return replace(own, species=species.lower()) if species else own


def _of_run(run: AssessedRun, settings: PopulationSettings) -> Benchmarks:
    own = run.population
    points = (
        own.reference_points if own else habitat_points(run.habitat_estimate, settings, run.seed)
    )
    return Benchmarks("The run", {ONLY_STOCK: _known(points)})


def _by_stock(source: "TableSource | Goals") -> Benchmarks:
    if not isinstance(source, Goals):
        return read_benchmarks(source)
    known = {name: _known(one.reference_points) for name, one in source.stocks.items()}
    return Benchmarks("The result", known | {name: {} for name in source.errors})


def _known(points: ReferencePoints) -> dict[str, Estimate]:
    return saved_points(plain(points))


def _as_typed(typed: Mapping[str, float]) -> Benchmarks:
    if not {"sgen", "smsy"} <= typed.keys():
        raise InputError("Status needs both `sgen` and `smsy`.")
    given = {name: Estimate(value, note="As given.") for name, value in typed.items()}
    if not all(isinstance(value, Real) and value > 0 for value in typed.values()):
        raise InputError("`sgen`, `smsy` and `target` should be numbers above 0.")
    return Benchmarks("The options", {ONLY_STOCK: given})


def _with_saved_upper(
    settings: PopulationSettings, points: Mapping[str, Estimate]
) -> PopulationSettings:
    """The upper benchmark that was saved with the points stands, unless an option changes it."""
    upper, smsy = points.get("upper_benchmark"), points["smsy"].estimate
    if upper is None or not smsy > 0 or "upper_fraction" in settings.model_fields_set:
        return settings
    if not upper.estimate > 0:
        raise InputError("The upper_benchmark in `benchmarks` is 0. Correct it, or leave it blank.")
    return settings.model_copy(update={"upper_fraction": upper.estimate / smsy})
