"""``habitatcap stock-recruit``: a curve and its reference points, from spawners and recruits."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli import console
from habitatcap.cli import population_options as options
from habitatcap.cli import population_output as output
from habitatcap.cli.population_options import CONVENTIONS, HABITAT, MODEL, switch
from habitatcap.cli.table_options import TABLES, Exclude, Out, Plot, Where, check_outputs, option
from habitatcap.errors import InputError, listing
from habitatcap.results import DEFAULT_SEED, Finding

if TYPE_CHECKING:
    from habitatcap.population.inputs import StockTables
    from habitatcap.population.reference import ReferencePoints
    from habitatcap.population.settings import PopulationSettings

Fitter = Callable[[str, bool], tuple[dict[str, Any], list[Finding]]]

_PRIOR = "normal:MEAN,SD, lognormal:MEDIAN,LOG_SD or uniform:LOW,HIGH"
_SOURCES = {"habitat": "Habitat only", "data": "Data only", "combined": "Combined"}
_HABITAT_ONLY = ("life_history", "alpha", "alpha_sd", "srep_from", "srep_cv", "basis")


def stock_recruit(
    context: typer.Context,
    escapement: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Spawners by year, usually with their recruits.")
    ],
    year: options.Year = None,
    spawners: options.Spawners = None,
    recruits: Annotated[str | None, option(TABLES, "COL", "The column of recruits.")] = None,
    recruit_table: Annotated[
        Path | None, option(TABLES, "FILE", "Take recruits from a second table.")
    ] = None,
    recruit_sheet: Annotated[str | None, option(TABLES, "NAME", "That table's sheet.")] = None,
    lag: Annotated[
        int | None, option(TABLES, "YEARS", "Years from spawning to the count of recruits.")
    ] = None,
    covariate: Annotated[
        list[str] | None,
        option(TABLES, "COL[:LAG]", "A covariate, taken LAG years after the brood. Repeatable."),
    ] = None,
    covariate_table: Annotated[
        Path | None, option(TABLES, "FILE", "Take covariates from another table.")
    ] = None,
    covariate_sheet: Annotated[str | None, option(TABLES, "NAME", "That table's sheet.")] = None,
    cv: options.Cv = None,
    recruit_cv: Annotated[
        str | None, option(TABLES, "COL", "The column of each year's recruit CV.")
    ] = None,
    by: options.By = None,
    stock: options.Stock = None,
    where: Where = None,
    exclude: Exclude = None,
    exclude_year: Annotated[
        list[int] | None, option(TABLES, "YEAR", "Leave out this brood year. Repeatable.")
    ] = None,
    drop_infilled: options.DropInfilled = False,
    model: options.Model = None,
    ar1: Annotated[bool, switch(MODEL, "--ar1", "Let residuals follow an AR(1).")] = False,
    weighted: Annotated[bool, switch(MODEL, "--weighted", "Weight years by their CVs.")] = False,
    together: Annotated[
        bool, switch(MODEL, "--together", "Fit all covariates, not the best by AICc.")
    ] = False,
    compare_curves: Annotated[
        bool, switch(MODEL, "--compare-curves", "Rank all three curves by AICc.")
    ] = False,
    max_alpha: Annotated[float | None, option(MODEL, "A", "A cap on recruits per spawner.")] = None,
    alpha_prior: Annotated[str | None, option(MODEL, "PRIOR", f"Of alpha: {_PRIOR}.")] = None,
    beta_prior: Annotated[str | None, option(MODEL, "PRIOR", "Of beta, written alike.")] = None,
    sigma_prior: Annotated[str | None, option(MODEL, "PRIOR", "Of sigma, written alike.")] = None,
    estimate: Annotated[
        str | None,
        option(
            MODEL,
            "NAME",
            "Report likelihood (its peak), posterior (its median), or auto.",
        ),
    ] = None,
    stage: Annotated[
        str | None, option(MODEL, "NAME", "Whether recruits are adults or juveniles.")
    ] = None,
    survival: options.Survival = None,
    prior_from: Annotated[
        Path | None, option(HABITAT, "RUN_DIR", "Use a run's capacity as the prior of Srep.")
    ] = None,
    watershed_area: options.WatershedArea = None,
    life_history: options.LifeHistory = None,
    alpha: options.Alpha = None,
    alpha_sd: options.AlphaSd = None,
    srep_from: options.SrepFrom = None,
    srep_cv: options.SrepCv = None,
    basis: Annotated[
        str | None, option(HABITAT, "NAME", "Report combined (the default), data or habitat.")
    ] = None,
    lognormal_correction: options.Correction = False,
    measurement_allowance: Annotated[
        bool, switch(CONVENTIONS, "--measurement-allowance", "Take the CVs out of that correction.")
    ] = False,
    hilborn: options.Hilborn = False,
    upper_fraction: options.UpperFraction = None,
    out: Out = None,
    plot: Plot = None,
    sheet: console.SheetOption = None,
    seed: console.SeedOption = DEFAULT_SEED,
    json: console.JsonFlag = False,
) -> None:
    """Fit a stock-recruit curve, and give its reference points."""
    from habitatcap.population.assessment import assess_broods
    from habitatcap.population.inputs import open_stocks

    check_outputs(out, plot, escapement, recruit_table, covariate_table)
    run = options.SavedRun.open(prior_from) if prior_from else None
    settings = options.settings_from(context.params, base=run.settings if run else None)
    habitat = _habitat(run, watershed_area, settings, seed)
    tables = open_stocks(escapement, settings, by=by)
    many = _is_many(tables, by=by, plot=plot, has_habitat=habitat is not None)

    def fit(name: str, plots: bool) -> tuple[dict[str, Any], list[Finding]]:
        one = tables.stock(name)
        assert one.broods is not None
        species = run.species if run else "chinook"
        result = assess_broods(one.broods, settings, habitat=habitat, species=species, seed=seed)
        return result.to_json(plots=plots), [*one.findings, *result.findings]

    if many:
        _report_many(tables, fit, out=out, plot=plot, json=json)
    else:
        _report_one(tables, fit, out=out, plot=plot, json=json)


def _habitat(
    run: options.SavedRun | None, area_km2: float | None, settings: "PopulationSettings", seed: int
) -> "ReferencePoints | None":
    from habitatcap.population.watershed_area import watershed_area_reference_points

    if run and area_km2 is not None:
        raise InputError("--prior-from and --watershed-area each give a prior of Srep. Keep one.")
    if not run and area_km2 is None:
        if unused := [key for key in _HABITAT_ONLY if key in settings.model_fields_set]:
            raise InputError(
                f"--{unused[0].replace('_', '-')} describes a habitat prior, so add --prior-from "
                "or --watershed-area. For a prior on productivity alone, use --alpha-prior."
            )
        return None
    if run:
        return run.reference_points(settings, seed)
    return watershed_area_reference_points(area_km2 or 0, settings, seed=seed)


def _is_many(
    tables: "StockTables", *, by: str | None, plot: Path | None, has_habitat: bool
) -> bool:
    count = len(tables.names)
    if count > 1 and not by and tables.stock_column:
        raise InputError(
            f"The table holds {count:,} stocks ({listing(tables.names, most=4)}). Fit each with "
            f'--by "{tables.stock_column}", or one with --stock.'
        )
    if count > 1 and has_habitat:
        raise InputError(
            f"Habitat describes one stock, and there are {count:,}. Choose with --stock."
        )
    output.refuse_plot_of_many(plot, count)
    return count > 1 or bool(by)


def _report_one(
    tables: "StockTables", fit: Fitter, *, out: Path | None, plot: Path | None, json: bool
) -> None:
    name = tables.names[0]
    saved, own = fit(name, True)
    findings = [*tables.findings, *own]
    if out:
        output.write_points([({"stock": name} if name else {}, saved["reference_points"])], out)
    if plot:
        output.save_plot(saved, plot, title=name)
    console.print_findings(findings)
    if json:
        console.print_json(
            output.flattened(saved) | {"columns": tables.columns, "findings": findings}
        )
        return
    output.print_columns(tables.columns)
    _print_fit(saved["fit"])
    if comparison := saved["comparison"]:
        output.print_side_by_side(
            "Source", [(label, comparison[key]) for key, label in _SOURCES.items()]
        )
        print(f"\n{_SOURCES[saved['basis']]}:")
    output.print_survivals(saved["fit"]["survivals"])
    output.print_points(saved["reference_points"])
    output.print_conventions(saved["conventions"])


def _report_many(
    tables: "StockTables", fit: Fitter, *, out: Path | None, plot: Path | None, json: bool
) -> None:
    from habitatcap.population.assessment import FORMAT_VERSION

    def flat(name: str) -> tuple[dict[str, Any], Iterable[Finding]]:
        saved, own = fit(name, bool(plot))
        if plot:
            output.save_plot(saved, plot, title=name)
        return output.flattened(saved), own

    stocks, own = output.each_stock(tables.names, flat)
    findings = [*tables.findings, *own]
    if out:
        output.write_points([({"stock": name}, result) for name, result in stocks.items()], out)
    output.print_many_findings(findings)
    if json:
        about = {"columns": tables.columns, "findings": findings}
        console.print_json({"format_version": FORMAT_VERSION, "stocks": stocks, **about})
        return
    fitted = [result for result in stocks.values() if "error" not in result]
    output.print_columns(tables.columns)
    print(
        f"Fitted {len(fitted):,} of {len(stocks):,} stocks: {fitted[0]['conventions']['equation']}"
    )
    output.print_survivals(fitted[0]["fit"]["survivals"][:1])
    output.print_side_by_side("Stock", stocks.items())
    print("\nIntervals are 95% posterior intervals.")
    output.print_conventions(fitted[0]["conventions"])


def _print_fit(fit: output.Saved) -> None:
    print(f"Fit to {fit['brood_years']} brood years: {fit['equation']}.")
    print(
        "Priors: " + "; ".join(f"{name} {prior}" for name, prior in fit["priors"].items()) + ".\n"
    )
    console.print_table(
        ["Parameter", "Estimate (95%)", "Maximum likelihood", "Posterior mean"],
        [
            [
                name,
                output.shown(value),
                fit["maximum_likelihood"][name],
                fit["posterior_means"].get(name),
            ]
            for name, value in fit["parameters"].items()
        ],
    )
    print(f"\nEstimates are {fit['estimates_are']}.")
    if len(fit["ranking"]) > 1:
        _print_ranking(fit["ranking"])


def _print_ranking(ranking: list[output.Saved]) -> None:
    measures = ("log_likelihood", "aicc", "delta_aicc", "weight", "r2", "r2_spawner")
    print()
    console.print_table(
        ["Model (effect per sd)", "K", "LL", "AICc", "dAICc", "Weight", "r2", "r2 spawner"],
        [
            [
                ", ".join(
                    [
                        rank["model"],
                        *(f"{name} ({size:+.3f})" for name, size in rank["effects"].items()),
                    ]
                ),
                rank["parameters"],
                *(f"{rank[name]:.2f}".replace("nan", "-") for name in measures),
            ]
            for rank in ranking
        ],
    )
