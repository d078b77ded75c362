"""Reference points without a series: from a run, a watershed's area, or known values."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Unpack

from habitatcap.errors import InputError, listing
from habitatcap.io.records.benchmarks import Benchmarks, read_benchmarks
from habitatcap.io.records.series import ONLY_STOCK, named_stock
from habitatcap.io.tables import TableSource
from habitatcap.population.assessed_run import (
    AssessedRun,
    habitat_points,
    points_of_run,
    report_goal_warnings,
)
from habitatcap.population.assessment import Assessment
from habitatcap.population.by_stock import Goals, Progress, each_stock, titled
from habitatcap.population.goal_warnings import goal_warnings
from habitatcap.population.options import (
    HabitatOptions,
    PointsOptions,
    given_options,
    split_options,
)
from habitatcap.population.reference_points.curve_reference_points import curve_reference_points
from habitatcap.population.reference_points.points import ReferencePoints
from habitatcap.population.reference_points.points_from_srep import points_from_given_srep
from habitatcap.population.reference_points.watershed_area_reference_points import (
    watershed_area_reference_points,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import DEFAULT_SEED, Estimate, readable, report, warn, with_findings
from habitatcap.settings import with_keywords_listed

_CURVE_KEYS = ("survival", "lognormal_correction")


@with_findings
@with_keywords_listed
def reference_points(
    *,
    run: AssessedRun | None = None,
    watershed_area: float | None = None,
    srep: float | None = None,
    beta: float | None = None,
    rmax: float | None = None,
    table: "TableSource | None" = None,
    sigma: float | None = None,
    seed: int = DEFAULT_SEED,
    progress: Progress | None = None,
    **options: Unpack[PointsOptions],
) -> Goals:
    """Reference points without a series. Exactly one of the first six arguments sets the size.

    Parameters
    ----------
    run
        A run. With no other option these are the run's own points, whatever they rest on.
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
    sources = given_options({"run": run, "watershed_area": watershed_area, **sizes, "table": table})
    _check_sources(list(sources), given_options({**options, "sigma": sigma}))
    settings, reading = split_options(options, PointsOptions, run, with_curve=True)
    if table is not None:
        return _listed_goals(read_benchmarks(table, **reading), settings, seed, progress)
    if run:
        return _goals_of_run(run, settings, seed)
    if watershed_area is not None:
        results = [watershed_area_reference_points(watershed_area, settings, seed=seed)]
        history = settings.life_history or "stream"
        about = f"Watershed-area model for {history}-type chinook, at {watershed_area:,g} km2"
    elif srep is not None:
        about, results = "Srep as given", [_from_srep(srep, settings, seed)]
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
    outcomes = {ONLY_STOCK: _assessed(results[0], is_given=watershed_area is None)}
    return Goals(outcomes, title=titled(about, settings), survivals=survivals)


def _goals_of_run(run: AssessedRun, settings: PopulationSettings, seed: int) -> Goals:
    """The run's own points, unless an option asks for other assumptions than the run's."""
    own, habitat = run.population, run.habitat_estimate
    source = habitat.srep_source(settings)
    about = f"Srep is the run's {'own' if source == 'abundance' else source}"
    report_goal_warnings(run)
    if own and own.reference_points["srep"].estimate > 0 and _asks_the_same(settings, own):
        points = replace(points_of_run(run, seed), settings=settings)
        report(*points.findings)
        assessment = replace(
            own, reference_points=points, findings=(*goal_warnings(run.findings), *points.findings)
        )
        return Goals({ONLY_STOCK: assessment}, title=titled(about, settings), survivals=[])
    points = habitat_points(habitat, settings, seed)
    report(*points.findings)
    if own and own.is_fitted:
        message = (
            "These points rest on habitat under the options that you gave. They leave out the fit "
            f"behind the run's own Smsy of {readable(own.reference_points['smsy'].estimate)}. To "
            "apply the options to that fit, put them in the run's project and run it again."
        )
        warn("run-fit-unused", message)
    findings = (*goal_warnings(run.findings), *points.findings)
    assessment = Assessment("habitat", points, findings, rests_on=habitat.goal_basis(settings))
    return Goals({ONLY_STOCK: assessment}, title=titled(about, settings), survivals=[])


def _asks_the_same(settings: PopulationSettings, own: Assessment) -> bool:
    """Whether the settings give the run's points. The upper benchmark only follows from those."""
    keys = {*HabitatOptions.__optional_keys__, "model", "hilborn"}
    return settings.model_dump(include=keys) == own.reference_points.settings.model_dump(
        include=keys
    )


def _from_srep(srep: Estimate | float, settings: PopulationSettings, seed: int) -> ReferencePoints:
    if not 1e-15 < float(srep) < 1e15:
        raise InputError(f"Srep is {float(srep):g}, but it should be a number above 0.")
    if settings.alpha is None and settings.life_history is None:
        raise InputError("Srep needs a productivity: `alpha`, or for chinook `life_history`.")
    return points_from_given_srep(srep, settings, seed)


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
            return _assessed(_from_srep(row["srep"], its, seed), is_given=True)
        if "area" in row:
            return _assessed(watershed_area_reference_points(row["area"].estimate, its, seed=seed))
        raise InputError("The row has no value under 'srep' or 'watershed_area'. Give one.")

    names = list(table.stocks)
    if settings.stock:
        names = [named_stock(names, settings.stock, table.name)]
    used = ("srep" if "srep" in table.columns else "area", "alpha")
    columns = {table.name: {key: name for key, name in table.columns.items() if key in used}}
    outcomes = each_stock(names, assess, is_listed=True, progress=progress)
    return Goals(outcomes, columns, is_listed=True, title=titled("Reference points", settings))


def _assessed(points: ReferencePoints, *, is_given: bool = False) -> Assessment:
    basis = "habitat" if points.productivity else "given"
    return Assessment(basis, points, points.findings, rests_on="adopted" if is_given else "habitat")
