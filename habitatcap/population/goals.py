"""Escapement goals for one stock or many: from a series, from habitat, or from known values."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from habitatcap.capacity import CapacityModels
from habitatcap.errors import FitError, InputError, listing, suggest
from habitatcap.io.records.benchmarks import Benchmarks, read_benchmarks
from habitatcap.io.records.series import ONLY_STOCK, named_stock
from habitatcap.io.tables import Reading, TableSource
from habitatcap.population.assessment import Assessment, assess_broods
from habitatcap.population.curves import CURVES
from habitatcap.population.habitat import (
    curve_reference_points,
    habitat_reference_points,
    level_reference_points,
    srep_reference_points,
)
from habitatcap.population.inputs import Sources, StockTables, open_stocks
from habitatcap.population.low_flows import RiverChange
from habitatcap.population.reference import ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.shifting_baseline import report_counts
from habitatcap.population.simulation import Simulation
from habitatcap.population.stocks import Goals, Progress, each_stock
from habitatcap.population.watershed_area import watershed_area_reference_points
from habitatcap.results import DEFAULT_SEED, Estimate, report, with_findings

_HABITAT_KEYS = ("life_history", "alpha", "alpha_sd", "srep_from", "srep_cv")
_CURVE_KEYS = ("survival", "lognormal_correction")
_POINTS_KEYS = {*_HABITAT_KEYS, *_CURVE_KEYS, "model", "stock", "hilborn", "upper_fraction"}
_FIT_KEYS = PopulationSettings.model_fields.keys() - {
    "escapement",
    "healthy_years",
    "harvest_rate",
}


class FinishedRun(Protocol):
    """What reference points need of a run, such as ``habitatcap.open_run`` gives."""

    @property
    def species(self) -> str:
        """The species' name."""

    @property
    def capacity(self) -> Estimate:
        """Total capacity, in spawners."""

    @property
    def capability(self) -> Estimate:
        """Total capability, in spawners."""

    @property
    def draws(self) -> pd.DataFrame:
        """The draws of those two totals."""

    @property
    def models(self) -> CapacityModels:
        """The capacity models, with any level."""

    @property
    def population(self) -> Assessment | None:
        """The run's own assessment, if it made one."""


@with_findings
def stock_recruit(
    table: TableSource,
    *,
    recruit_table: "TableSource | None" = None,
    covariate_table: "TableSource | None" = None,
    by: str | None = None,
    prior_from: FinishedRun | None = None,
    watershed_area: float | None = None,
    seed: int = DEFAULT_SEED,
    progress: Progress | None = None,
    **options: Any,
) -> Goals:
    """Fit a stock-recruit curve to one stock or many, and give its reference points.

    Parameters
    ----------
    table
        A file or frame of spawners by year, usually with their recruits.
    recruit_table, covariate_table
        Files or frames of recruits and of covariates, where they are not in ``table``.
    by
        The column of stock names, to fit each stock. A stock that fails is among the ``errors``.
    prior_from, watershed_area
        A run whose capacity is the prior of Srep, or for chinook the accessible area in km2.
    seed
        Seed of the posterior draws.
    progress
        Called with each stock's name and the number of stocks.
    **options
        How to read the tables (``sheet``, ``where``, ``exclude``), and any key of
        :class:`PopulationSettings` that bears on a fit, such as ``model``, ``lag`` or ``survival``.

    Returns
    -------
    Goals
        Each stock's fit and reference points, with 95% posterior intervals.

    Examples
    --------
    >>> stock_recruit("broods.csv", model="beverton-holt").reference_points["smsy"]
    >>> stock_recruit("stocks.csv", by="stock")["Nicola"].fit.parameters["alpha"]
    """
    settings, reading = split_options(options, _FIT_KEYS, prior_from)
    if covariate_table is not None and not settings.covariate:
        raise InputError("Name at least one column of `covariate_table` with `covariate`.")
    habitat = _habitat_prior(prior_from, watershed_area, settings, seed)
    species = prior_from.species if prior_from else "chinook"
    tables = open_stocks(Sources(table, recruit_table, covariate_table), settings, by=by, **reading)
    _check_stock_count(tables, by=by, has_habitat=habitat is not None)

    @with_findings
    def fit(name: str) -> Assessment:
        broods = tables.stock(name).broods
        assert broods is not None
        return assess_broods(broods, settings, habitat=habitat, species=species, seed=seed)

    is_listed = len(tables.names) > 1 or bool(by)
    outcomes = each_stock(tables.names, fit, is_listed=is_listed, progress=progress)
    return Goals(outcomes, tables.columns, is_listed, title=_title("Stock-recruit fit", settings))


def _habitat_prior(
    run: FinishedRun | None, area_km2: float | None, settings: PopulationSettings, seed: int
) -> ReferencePoints | None:
    if run and area_km2 is not None:
        raise InputError("`prior_from` and `watershed_area` each give a prior of Srep. Keep one.")
    if run:
        return run_reference_points(run, settings, seed, as_prior=True)
    if area_km2 is not None:
        return watershed_area_reference_points(area_km2, settings, seed=seed)
    for key in (*_HABITAT_KEYS, "basis"):
        if key in settings.model_fields_set:
            raise InputError(
                f"`{key}` describes a habitat prior, so add `prior_from` or `watershed_area`. "
                "For a prior on productivity alone, use `alpha_prior`."
            )
    return None


def _check_stock_count(tables: StockTables, *, by: str | None, has_habitat: bool) -> None:
    count = len(tables.names)
    if count > 1 and not by and tables.stock_column:
        raise InputError(
            f"The table holds {count:,} stocks ({listing(tables.names, most=4)}). Fit each with "
            f"`by={tables.stock_column!r}`, or one with `stock`."
        )
    if count > 1 and has_habitat:
        raise InputError(
            f"Habitat describes one stock, and there are {count:,}. Choose with `stock`."
        )


@with_findings
def reference_points(
    *,
    run: FinishedRun | None = None,
    watershed_area: float | None = None,
    srep: float | None = None,
    beta: float | None = None,
    rmax: float | None = None,
    table: "TableSource | None" = None,
    sigma: float | None = None,
    seed: int = DEFAULT_SEED,
    progress: Progress | None = None,
    **options: Any,
) -> Goals:
    """Reference points without a series. Exactly one of the first six arguments sets the size.

    Parameters
    ----------
    run
        A run, whose own Srep is used. Under a model that has none, its capacity stands for it.
    watershed_area
        The area that chinook can reach, in km2.
    srep
        Spawners at replacement. It needs ``alpha`` or ``life_history``.
    beta, rmax
        With ``alpha``, a known curve's density dependence per spawner, or its most recruits.
    table
        A file or frame of stocks, each with an ``srep`` or a ``watershed_area``.
    sigma
        A known curve's residual sd, for ``lognormal_correction``.
    seed
        Seed of the draws.
    progress
        Called with each stock's name and the number of stocks.
    **options
        How to read the table, and these keys of :class:`PopulationSettings`: ``life_history``,
        ``alpha``, ``alpha_sd``, ``srep_from``, ``srep_cv``, ``model``, ``survival``, ``stock``,
        ``lognormal_correction``, ``hilborn`` and ``upper_fraction``.

    Returns
    -------
    Goals
        Smsy, Sgen, Srep and the rest, with 95% intervals where anything is uncertain.

    Examples
    --------
    >>> reference_points(watershed_area=7211, life_history="stream").reference_points["smsy"]
    """
    sizes = {"srep": srep, "beta": beta, "rmax": rmax}
    sources = _given({"run": run, "watershed_area": watershed_area, **sizes, "table": table})
    _check_sources(list(sources), _given(options | {"sigma": sigma}))
    settings, reading = split_options(options, _POINTS_KEYS, run)
    if table is not None:
        return _listed_goals(read_benchmarks(table, **reading), settings, seed, progress)
    if run:
        is_fitted = run.models.chosen_level and settings.srep_from == "fitted"
        about = f"Srep is the run's {'own' if is_fitted else settings.srep_total}"
        results = [run_reference_points(run, settings, seed)]
        report_counts(run.models.chosen_level)
    elif watershed_area is not None:
        results = [watershed_area_reference_points(watershed_area, settings, seed=seed)]
        history = settings.life_history or "stream"
        about = f"Watershed-area model for {history}-type chinook, at {watershed_area:,g} km2"
    elif srep is not None:
        about, results = "Srep as given", [srep_reference_points(srep, settings, seed=seed)]
    else:
        about, alpha = "The curve as given", settings.alpha or 0
        results = [
            curve_reference_points(
                alpha, settings, beta=beta, rmax=rmax, survival=one, sigma=sigma, seed=seed
            )
            for one in settings.survival or (1.0,)
        ]
    report(*(finding for points in results for finding in points.findings))
    survivals = list(zip(settings.survival, results, strict=False))
    outcomes = {ONLY_STOCK: _assessed(results[0])}
    return Goals(outcomes, title=_title(about, settings), survivals=survivals)


def _check_sources(sources: list[str], given: Mapping[str, Any]) -> None:
    if not sources:
        raise InputError(
            "Say what the reference points should rest on: `run`; `watershed_area` with "
            "`life_history`; `alpha` with `srep`, `beta` or `rmax`; or `table`."
        )
    if len(sources) > 1:
        named = listing(f"`{name}`" for name in sources)
        raise InputError(f"{named} each set the stock's size. Keep one.")
    source, curve_only = sources[0], [*_CURVE_KEYS, "sigma"]
    is_curve = source in ("beta", "rmax")
    if is_curve and "alpha" not in given:
        raise InputError(f"`{source}` needs `alpha`, the recruits per spawner at low abundance.")
    unused = ["srep_cv", "life_history"] if is_curve else list(curve_only)
    unused += [] if source == "run" else ["srep_from"]
    unused += [] if source == "table" else ["stock", "where", "exclude"]
    for name in unused:
        if name in given:
            use = " It applies to a curve given by `alpha` with `beta` or `rmax`."
            fix = use if name in curve_only else ""
            raise InputError(f"`{name}` has no effect with `{source}`.{fix} Leave it out.")


def _listed_goals(
    table: Benchmarks, settings: PopulationSettings, seed: int, progress: Progress | None
) -> Goals:
    """The points of each row of a table of stocks. The settings override its productivity."""

    def assess(name: str) -> Assessment:
        row, history = table.stocks[name], table.life_histories.get(name)
        own: dict[str, Any] = {"life_history": settings.life_history or history}
        if "alpha" in row and not (settings.alpha or settings.life_history):
            own["alpha"] = row["alpha"].estimate
        its = settings.model_copy(update=own)
        if "srep" in row:
            return _assessed(srep_reference_points(row["srep"], its, seed=seed))
        if "area" in row:
            return _assessed(watershed_area_reference_points(row["area"].estimate, its, seed=seed))
        raise InputError("The row has no value under 'srep' or 'watershed_area'. Give one.")

    names = list(table.stocks)
    if settings.stock:
        names = [named_stock(names, settings.stock, table.name)]
    used = ("srep" if "srep" in table.columns else "area", "alpha")
    columns = {table.name: {key: name for key, name in table.columns.items() if key in used}}
    outcomes = each_stock(names, assess, is_listed=True, progress=progress)
    return Goals(outcomes, columns, is_listed=True, title=_title("Reference points", settings))


def _assessed(points: ReferencePoints) -> Assessment:
    return Assessment("habitat" if points.productivity else "given", points, points.findings)


def _title(about: str, settings: PopulationSettings) -> str:
    return f"{about}. Curve: {CURVES[settings.model].equation}."


def run_reference_points(
    run: FinishedRun, settings: PopulationSettings, seed: int, *, as_prior: bool = False
) -> ReferencePoints:
    """The habitat-based points of a run. Those for a prior leave out any counts that it used."""
    level = run.models.chosen_level
    if level and level.years and as_prior:
        if settings.srep_from != "fitted":
            raise InputError("The run's totals hold its counts already, so leave out `srep_from`.")
        level = level.alone
    if level and settings.srep_from == "fitted":
        points = level_reference_points(level, settings, species=run.species, seed=seed)
    else:
        total, draws = getattr(run, settings.srep_total), run.draws.get(settings.srep_total, ())
        points = habitat_reference_points(total, draws, settings, species=run.species, seed=seed)
    if "srep" not in points.draws:
        raise FitError(f"{points['srep'].note} See the run's findings.")
    return points


def run_simulation(
    run: FinishedRun, settings: PopulationSettings, river: RiverChange | None = None
) -> Simulation:
    """A run's stock, ready to project. Habitat's draws are made again, and a fit's were saved."""
    if (stock := run.population) is None:
        raise FitError(
            f"There is no curve to project, since no productivity is known for {run.species}. "
            "Run it again with `population.alpha`, or with a series of spawners and recruits."
        )
    points = replace(stock.reference_points, settings=settings)
    if stock.basis == "habitat":
        rebuilt = run_reference_points(run, settings, run.models.settings.seed)
        points = replace(points, dynamics=rebuilt.dynamics)
    elif stock.outset is None:
        raise InputError(
            "This run has no saved draws of its stock-recruit fit, which habitatcap 0.1 did not "
            "keep. Run its project.toml again, and then simulate it."
        )
    return Simulation(points, stock.outset, stock.counts, species=run.species, river=river)


def split_options(
    options: Mapping[str, Any], keys: set[str], run: FinishedRun | None
) -> tuple[PopulationSettings, Reading]:
    """Keywords as the settings among ``keys``, laid over the run's own, and how to read tables."""
    if isinstance(run, str | Path):
        raise InputError(f"Give a run and not its folder, as in habitatcap.open_run({str(run)!r}).")
    known = keys | Reading.__optional_keys__
    for name in options.keys() - known:
        raise InputError(f"There is no keyword '{name}'. {suggest(name, sorted(known))}")
    given = _given(options)
    reading: Any = {key: given.pop(key) for key in Reading.__optional_keys__ & given.keys()}
    inherited = run.population.stock_settings if run and run.population else {}
    if given.keys() & {"alpha", "life_history"}:
        inherited = {key: value for key, value in inherited.items() if not key.startswith("alpha")}
    return PopulationSettings.from_keywords(inherited | given), reading


def _given(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were set. Zero counts as set."""
    return {
        key: value for key, value in options.items() if value is not None and value is not False
    }
