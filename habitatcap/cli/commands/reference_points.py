"""``habitatcap reference-points``: escapement goals without a spawner-recruit series."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli import console
from habitatcap.cli import population_options as options
from habitatcap.cli import population_output as output
from habitatcap.cli.population_options import CONVENTIONS, HABITAT, MODEL
from habitatcap.cli.table_options import TABLES, Out, Plot, check_outputs, option
from habitatcap.errors import InputError, listing
from habitatcap.results import DEFAULT_SEED, Finding

if TYPE_CHECKING:
    from habitatcap.population.reference import ReferencePoints
    from habitatcap.population.settings import PopulationSettings

_SOURCES = ("run", "watershed_area", "srep", "beta", "rmax", "table")
_CURVE_ONLY = ("survival", "lognormal_correction", "sigma")


def reference_points(
    context: typer.Context,
    run: Annotated[
        Path | None, option(HABITAT, "RUN_DIR", "Take a run's capacity as Srep.")
    ] = None,
    watershed_area: options.WatershedArea = None,
    srep: Annotated[float | None, option(HABITAT, "N", "Spawners at replacement.")] = None,
    life_history: options.LifeHistory = None,
    alpha: options.Alpha = None,
    alpha_sd: options.AlphaSd = None,
    srep_from: options.SrepFrom = None,
    srep_cv: options.SrepCv = None,
    model: options.Model = None,
    beta: Annotated[float | None, option(MODEL, "B", "With --alpha: a known curve's beta.")] = None,
    rmax: Annotated[
        float | None, option(MODEL, "N", "With --alpha: a known curve's most recruits.")
    ] = None,
    survival: options.Survival = None,
    table: Annotated[
        Path | None, option(TABLES, "FILE", "Many stocks, each with srep or a watershed area.")
    ] = None,
    stock: options.Stock = None,
    lognormal_correction: options.Correction = False,
    sigma: Annotated[
        float | None, option(CONVENTIONS, "SD", "The residual sd, for that correction.")
    ] = None,
    hilborn: options.Hilborn = False,
    upper_fraction: options.UpperFraction = None,
    out: Out = None,
    plot: Plot = None,
    sheet: console.SheetOption = None,
    seed: console.SeedOption = DEFAULT_SEED,
    json: console.JsonFlag = False,
) -> None:
    """Reference points from a run's capacity, a watershed's area, or a known curve."""
    from habitatcap.population.habitat import curve_reference_points, srep_reference_points
    from habitatcap.population.watershed_area import watershed_area_reference_points

    _check_sources(context.params)
    check_outputs(out, plot, table)
    saved_run = options.SavedRun.open(run) if run else None
    settings = options.settings_from(context.params, base=saved_run.settings if saved_run else None)
    if table:
        _report_table(table, settings, seed=seed, out=out, plot=plot, json=json)
        return
    if saved_run:
        about = f"Srep is the run's {settings.srep_from}"
        results = [saved_run.reference_points(settings, seed)]
    elif watershed_area is not None:
        history = settings.life_history or "stream"
        about = f"Watershed-area model for {history}-type chinook, at {watershed_area:,g} km2"
        results = [watershed_area_reference_points(watershed_area, settings, seed=seed)]
    elif srep is not None:
        about, results = "Srep as given", [srep_reference_points(srep, settings, seed=seed)]
    else:
        about = "The curve as given"
        results = [
            curve_reference_points(
                alpha or 0, settings, beta=beta, rmax=rmax, survival=one, sigma=sigma, seed=seed
            )
            for one in settings.survival or (1.0,)
        ]
    _report(results, about, out=out, plot=plot, json=json)


def _check_sources(given: dict[str, Any]) -> None:
    sources = [f"--{name.replace('_', '-')}" for name in _SOURCES if given[name] is not None]
    if not sources:
        raise InputError(
            "Say what the reference points should rest on: --run RUN_DIR; --watershed-area KM2 "
            "--life-history stream|ocean; --alpha A with --srep N, --beta B or --rmax N; "
            "or --table FILE."
        )
    if len(sources) > 1:
        raise InputError(f"{listing(sources)} each set the stock's size. Keep one.")
    is_curve = sources[0] in ("--beta", "--rmax")
    if is_curve and given["alpha"] is None:
        raise InputError(f"{sources[0]} needs --alpha, the recruits per spawner at low abundance.")
    unused: tuple[str, ...] = ("srep_cv", "life_history") if is_curve else _CURVE_ONLY
    unused += ("srep_from",) * (not given["run"]) + ("stock",) * (not given["table"])
    for name in unused:
        if options.is_set(given[name]):
            fix = " It applies to a curve given by --alpha with --beta or --rmax." * (
                name in _CURVE_ONLY
            )
            raise InputError(
                f"--{name.replace('_', '-')} has no effect with {sources[0]}.{fix} Leave it out."
            )


def _saved(points: "ReferencePoints", *, plots: bool) -> dict[str, Any]:
    from habitatcap.population.assessment import Assessment

    basis = "habitat" if points.productivity else "given"
    return Assessment(basis, points, points.findings).to_json(plots=plots)


def _report(
    results: list["ReferencePoints"], about: str, *, out: Path | None, plot: Path | None, json: bool
) -> None:
    saved = _saved(results[0], plots=True)
    pairs = zip(results[0].settings.survival, results, strict=False)
    survivals = [{"survival": survival, **points.to_json()} for survival, points in pairs]
    findings = list(dict.fromkeys(finding for points in results for finding in points.findings))
    if plot:
        output.save_plot(saved, plot)
    if out:
        rows = [({"survival": one["survival"]}, one) for one in survivals]
        output.write_points(rows or [({}, saved["reference_points"])], out)
    console.print_findings(findings)
    if json:
        console.print_json(output.flattened(saved) | {"survivals": survivals, "findings": findings})
        return
    print(f"{about}. Curve: {saved['conventions']['equation']}.")
    if saved["productivity"]:
        print(f"Productivity: {saved['productivity']}.")
    output.print_survivals(list(survivals))
    output.print_points(saved["reference_points"])
    output.print_conventions(saved["conventions"])


def _report_table(
    path: Path,
    settings: "PopulationSettings",
    *,
    seed: int,
    out: Path | None,
    plot: Path | None,
    json: bool,
) -> None:
    from habitatcap.io.records.benchmarks import FORMAT_VERSION, read_benchmarks
    from habitatcap.io.records.series import named_stock
    from habitatcap.population.goals import listed_reference_points
    from habitatcap.population.reference import conventions

    table = read_benchmarks(path, sheet=settings.sheet)
    names = (
        [named_stock(list(table.stocks), settings.stock, table.name)]
        if settings.stock
        else list(table.stocks)
    )
    output.refuse_plot_of_many(plot, len(names))

    def points_of(name: str) -> tuple[dict[str, Any], tuple[Finding, ...]]:
        history = table.life_histories.get(name)
        points = listed_reference_points(
            table.stocks[name], settings, life_history=history, seed=seed
        )
        saved = _saved(points, plots=bool(plot))
        if plot:
            output.save_plot(saved, plot, title=name)
        return output.flattened(saved), points.findings

    stocks, own = output.each_stock(names, points_of)
    used = ("srep", "alpha") if "srep" in table.columns else ("area", "alpha")
    columns = {table.name: {role: name for role, name in table.columns.items() if role in used}}
    findings = [*table.findings, *own]
    if out:
        output.write_points([({"stock": name}, result) for name, result in stocks.items()], out)
    output.print_many_findings(findings)
    if json:
        about = {"columns": columns, "findings": findings}
        console.print_json({"format_version": FORMAT_VERSION, "stocks": stocks, **about})
        return
    output.print_columns(columns)
    output.print_side_by_side("Stock", stocks.items())
    print(f"\nCurve: {conventions(settings)['equation']}.")
    print("Any interval carries over from the table's limits, or from the model.")
    output.print_conventions(conventions(settings))
