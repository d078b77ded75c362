"""A table of escapements against the benchmarks of a run, of a file, or given as numbers."""

from collections.abc import Mapping
from numbers import Real
from typing import Unpack

from habitatcap.errors import InputError
from habitatcap.io.records.benchmarks import Benchmarks, read_benchmarks, saved_points
from habitatcap.io.records.series import ONLY_STOCK
from habitatcap.io.tables import Reading, TableSource
from habitatcap.population.goals import FinishedRun, run_reference_points, split_options
from habitatcap.population.inputs import Sources, open_stocks
from habitatcap.population.reference import ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.shifting_baseline import check_status, without_counts
from habitatcap.population.status import Status, assess_status
from habitatcap.population.stocks import Goals, Statuses, each_stock
from habitatcap.results import DEFAULT_SEED, Estimate, plain, warn, with_findings


@with_findings
def stock_status(
    table: TableSource,
    *,
    run: FinishedRun | None = None,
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
    **reading: Unpack[Reading],
) -> Statuses:
    """Wild Salmon Policy and BC steelhead zones of each year, for one stock or many.

    Parameters
    ----------
    table
        A file or frame of escapement by year.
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
        Whose zones to show; by default the run's, or else both kinds.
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
    columns = {"year": year, "spawners": spawners, "cv": cv, "stock": stock}
    rules = {"generation": generation, "upper_fraction": upper_fraction}
    options = {**columns, **rules, "drop_infilled": drop_infilled}
    settings, _ = split_options(options, set(options), run)
    if run:
        marks = _of_run(run, settings)
    else:
        marks = _as_typed(typed) if benchmarks is None else _by_stock(benchmarks)
    tables = open_stocks(Sources(table), settings, by=by, recruits="ignored", **reading)
    names = tables.names
    tables.spawners[names[0]].require_years("status")
    if len(names) > 1 and not any(marks.stocks):
        message = f"All {len(names):,} stocks get the same benchmarks, whatever their size."
        warn("benchmarks-shared", message, "benchmarks, stock")

    own = run.population if run and run.models.chosen_level else None
    alone = without_counts(own) if own else None

    @with_findings
    def assess(name: str) -> Status:
        points = marks.of(name or (spawners if len(marks.stocks) > 1 else None))
        read = tables.stock(name)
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
    return Statuses(outcomes, tables.columns, is_listed)


def _of_run(run: FinishedRun, settings: PopulationSettings) -> Benchmarks:
    own = run.population
    points = own.reference_points if own else run_reference_points(run, settings, DEFAULT_SEED)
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
