"""``habitatcap status``: an escapement series against its benchmarks."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from habitatcap.cli import console
from habitatcap.cli import population_options as options
from habitatcap.cli import population_output as output
from habitatcap.cli.population_options import CONVENTIONS
from habitatcap.cli.table_options import Exclude, Out, Plot, Where, check_outputs, option
from habitatcap.errors import InputError
from habitatcap.io.output import write_csv
from habitatcap.results import DEFAULT_SEED, Estimate, Finding, readable

if TYPE_CHECKING:
    from habitatcap.io.records.benchmarks import Benchmarks
    from habitatcap.population.inputs import StockTables
    from habitatcap.population.settings import PopulationSettings

BENCHMARKS = "Benchmarks"
_YEARS_SHOWN = 12
_HEADINGS = ["Escapement", "Generation mean", "Wild Salmon Policy", "Could be", "BC steelhead"]


def status(
    context: typer.Context,
    escapement: Annotated[Path, typer.Argument(metavar="TABLE", help="Escapement by year.")],
    run: Annotated[
        Path | None, option(BENCHMARKS, "RUN_DIR", "Use a run's reference points.")
    ] = None,
    benchmarks: Annotated[
        Path | None,
        option(BENCHMARKS, "FILE", "Sgen and Smsy by stock, such as the --out of stock-recruit."),
    ] = None,
    sgen: Annotated[float | None, option(BENCHMARKS, "N", "Sgen, the limit point.")] = None,
    smsy: Annotated[float | None, option(BENCHMARKS, "N", "Smsy, the concern point.")] = None,
    target: Annotated[float | None, option(BENCHMARKS, "N", "The steelhead target point.")] = None,
    generation: Annotated[
        int | None, option(CONVENTIONS, "YEARS", "Years in a generation (default 4).")
    ] = None,
    upper_fraction: options.UpperFraction = None,
    year: options.Year = None,
    spawners: options.Spawners = None,
    cv: options.Cv = None,
    by: options.By = None,
    stock: options.Stock = None,
    where: Where = None,
    exclude: Exclude = None,
    drop_infilled: options.DropInfilled = False,
    out: Out = None,
    plot: Plot = None,
    sheet: console.SheetOption = None,
    json: console.JsonFlag = False,
) -> None:
    """Status by year, in Wild Salmon Policy zones and BC steelhead zones."""
    from habitatcap.population.inputs import open_stocks

    check_outputs(out, plot, escapement, benchmarks)
    if (run is not None) + (benchmarks is not None) + ((sgen, smsy, target) != (None,) * 3) != 1:
        raise InputError(
            "Status needs benchmarks, given in one way: --run RUN_DIR, --benchmarks FILE (the "
            "--out of stock-recruit or reference-points), or --sgen N with --smsy N."
        )
    saved_run = options.SavedRun.open(run) if run else None
    settings = options.settings_from(context.params, base=saved_run.settings if saved_run else None)
    marks = _benchmarks(saved_run, benchmarks, settings, sgen=sgen, smsy=smsy, rmax=target)
    tables = open_stocks(escapement, settings, by=by, recruits="ignored")
    tables.spawners[tables.names[0]].require_years("status")
    output.refuse_plot_of_many(plot, len(tables.names))
    many = len(tables.names) > 1 or bool(by)
    if many:
        stocks, own = output.each_stock(tables.names, lambda name: _status_of(name, tables, marks))
    else:
        result, own = _status_of(tables.names[0], tables, marks)
        stocks = {tables.names[0]: result}
    findings = [*tables.findings, *marks.findings, *_shared(marks, tables), *own]
    if out:
        _write_years(stocks, out)
    if plot:
        output.save_plot({"status": stocks[tables.names[0]]}, plot, title=tables.names[0])
    output.print_many_findings(findings)
    if json:
        body = {"stocks": stocks} if many else stocks[tables.names[0]]
        console.print_json({**body, "columns": tables.columns, "findings": findings})
    else:
        output.print_columns(tables.columns)
        _print_stocks(stocks) if many else _print_years(stocks[tables.names[0]])


def _benchmarks(
    run: options.SavedRun | None,
    path: Path | None,
    settings: "PopulationSettings",
    **typed: float | None,
) -> "Benchmarks":
    from habitatcap.io.records.benchmarks import Benchmarks, read_benchmarks, saved_points
    from habitatcap.io.records.series import ONLY_STOCK
    from habitatcap.results import plain

    if path:
        return read_benchmarks(path)
    if run:
        points = run.population.get("reference_points") or run.reference_points(
            settings, DEFAULT_SEED
        )
        return Benchmarks("The run", {ONLY_STOCK: saved_points(plain(points))}, {}, {})
    if typed["sgen"] is None or typed["smsy"] is None:
        raise InputError("Status needs both --sgen and --smsy.")
    if any(value is not None and not value > 0 for value in typed.values()):
        raise InputError("--sgen, --smsy and --target should be numbers above 0.")
    given = {name: Estimate(value, note="As given.") for name, value in typed.items() if value}
    return Benchmarks("The options", {ONLY_STOCK: given}, {}, {})


def _status_of(
    name: str, tables: "StockTables", marks: "Benchmarks"
) -> tuple[dict[str, Any], list[Finding]]:
    from habitatcap.population.status import assess_status

    column = tables.settings.spawners if len(marks.stocks) > 1 else None
    points, stock = marks.of(name or column), tables.stock(name)
    series = stock.escapement
    result = assess_status(
        series.index,
        series["spawners"],
        _with_saved_upper(tables.settings, points),
        sgen=points["sgen"],
        smsy=points["smsy"],
        target=points.get("rmax"),
        cv=series.get("cv"),
    )
    return result.to_json(), [*stock.findings, *result.findings]


def _with_saved_upper(
    settings: "PopulationSettings", points: Mapping[str, Estimate]
) -> "PopulationSettings":
    """The upper benchmark that was saved with the points stands, unless an option changes it."""
    upper, smsy = points.get("upper_benchmark"), points["smsy"].estimate
    if upper is None or not smsy > 0 or "upper_fraction" in settings.model_fields_set:
        return settings
    if not upper.estimate > 0:
        raise InputError("The upper_benchmark in --benchmarks is 0. Correct it, or leave it blank.")
    return settings.model_copy(update={"upper_fraction": upper.estimate / smsy})


def _shared(marks: "Benchmarks", tables: "StockTables") -> list[Finding]:
    if len(tables.names) == 1 or any(marks.stocks):
        return []
    message = f"All {len(tables.names):,} stocks get the same benchmarks, whatever their size."
    return [Finding("benchmarks-shared", message, setting="--benchmarks or --stock")]


def _write_years(stocks: Mapping[str, output.Saved], path: Path) -> None:
    import pandas as pd

    rows = [
        {
            **({"stock": name} if name else {}),
            "year": year,
            **row,
            "generation_mean": row["generation_mean"]["estimate"],
            "possible_zones": ", ".join(row["possible_zones"]),
        }
        for name, result in stocks.items()
        for year, row in result.get("years", {}).items()
    ]
    write_csv(pd.DataFrame(rows), path)


def _cells(row: output.Saved) -> list[object]:
    others = ", ".join(zone for zone in row["possible_zones"] if zone != row["zone"])
    mean = output.shown(row["generation_mean"])
    return [row["escapement"], mean, row["zone"], others, row["steelhead_zone"]]


def _print_years(result: output.Saved) -> None:
    marks = {name: readable(point["estimate"]) for name, point in result["benchmarks"].items()}
    marks["target"] = "not given" if marks["target"] == readable(None) else marks["target"]
    print(
        f"Wild Salmon Policy: the geometric mean of {result['generation']} years is red below "
        f"{marks['sgen']} and green from {marks['upper_benchmark']}.\nBC steelhead: each year "
        f"against limit {marks['sgen']}, concern {marks['smsy']} and target {marks['target']}.\n"
    )
    years = list(result["years"].items())
    console.print_table(
        ["Year", *_HEADINGS], [[year, *_cells(row)] for year, row in years[-_YEARS_SHOWN:]]
    )
    if len(years) > _YEARS_SHOWN:
        print(f"\n--out FILE or --json gives all {len(years)} years.")


def _print_stocks(stocks: Mapping[str, output.Saved]) -> None:
    rows = [
        [name, result["latest"]["year"], *_cells(result["latest"])]
        if "latest" in result
        else [name, "no status"]
        for name, result in stocks.items()
    ]
    print()
    console.print_table(["Stock", "Latest year", *_HEADINGS], rows)
    print("\n--out FILE or --json gives every year.")
