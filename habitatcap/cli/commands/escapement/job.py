"""The options that the escapement methods share, and how their results are shown."""

import functools
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from habitatcap.cli import console
from habitatcap.cli.table_options import TABLES, Exclude, Out, Where, check_outputs, option
from habitatcap.io.output import write_csv
from habitatcap.results import Estimate

if TYPE_CHECKING:
    from habitatcap.io.records.counts import Counts, Quantity
    from habitatcap.surveys.escapement import Escapement
    from habitatcap.surveys.escapement.years import EscapementSeries


def column(text: str, *names: str) -> Any:
    """An option that names a column."""
    return typer.Option(*names, metavar="COL", help=text)


def number(text: str) -> Any:
    """An option that gives a number for all rows, or the column that holds each row's."""
    return typer.Option(metavar="N|COL", help=text)


TableArgument = Annotated[Path, typer.Argument(help="A CSV file or a workbook.")]


@dataclass(frozen=True)
class Job:
    """The table, the rows to use, and where the result goes."""

    table: TableArgument
    date: Annotated[
        str | None, option(TABLES, "COL", "The column of dates, days or survey numbers.")
    ] = None
    year: Annotated[str | None, option(TABLES, "COL", "The column of run years.")] = None
    where: Where = None
    exclude: Exclude = None
    by: Annotated[str | None, option(TABLES, "COL", "Estimate each stream or stock alone.")] = None
    sum: Annotated[str | None, option(TABLES, "COL", "Estimate each alone, and add them.")] = None
    run_start: Annotated[int | None, option(TABLES, "MONTH", "The month that opens a run.")] = None
    run_year: Annotated[
        str | None, option(TABLES, "start|end", "Which year names a run that spans New Year.")
    ] = None
    out: Out = None
    sheet: console.SheetOption = None
    json: console.JsonFlag = False

    def read(
        self, *, timing: Literal["required", "optional"] = "optional", **quantities: "Quantity"
    ) -> "Counts":
        """The chosen rows of the table."""
        from habitatcap.io.records.counts import Selection, read_counts

        check_outputs(self.out, None, self.table)
        selection = Selection(
            *(self.where or (), self.exclude or (), self.by, self.sum),
            *(self.date, self.year, self.run_start, self.run_year),
        )
        return read_counts(
            self.table, quantities, selection=selection, timing=timing, sheet=self.sheet
        )

    def show(self, series: "EscapementSeries", counts: "Counts") -> None:
        """Write and print the result."""
        show(series, counts.columns, out=self.out, json=self.json)


def with_job(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of :class:`Job`, which it receives as its first argument."""
    table, *shared = inspect.signature(Job).parameters.values()
    _, *own = inspect.signature(command).parameters.values()
    parameters = [table, *own, *shared]

    @functools.wraps(command)
    def run(**options: Any) -> None:
        job = Job(**{option.name: options.pop(option.name) for option in (table, *shared)})
        command(job, **options)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def show(
    series: "EscapementSeries", columns: Mapping[str, str], *, out: Path | None, json: bool
) -> None:
    """Write the table, and print the findings and either JSON or a readable summary."""
    if out:
        write_csv(series.to_frame(), out)
    console.print_findings(series.findings)
    if json:
        console.print_json({**series.to_json(), "columns": columns})
        return
    rows = {key: _cells(result) for key, result in series.results.items()}
    names = list(dict.fromkeys(name for cells in rows.values() for name in cells))
    console.print_table(
        [
            f"{series.grouped_by}, year" if series.grouped_by else "Year",
            *(_heading(name) for name in names),
        ],
        ([" ".join(key).strip(), *map(cells.get, names)] for key, cells in rows.items()),
    )
    estimates = (
        cell for cells in rows.values() for cell in cells.values() if isinstance(cell, Estimate)
    )
    print("\nIntervals are 95%.", *dict.fromkeys(estimate.note for estimate in estimates))
    print("Columns used: " + ", ".join(columns.values()))


def _heading(name: str) -> str:
    return name.upper() if name in ("cv", "se") else name.replace("_", " ").capitalize()


def _cells(result: "Escapement | str") -> dict[str, object]:
    if isinstance(result, str):
        return {"escapement": "no estimate"}
    details = result.details.items()
    simple = {
        name: value for name, value in details if isinstance(value, Estimate | float | int | str)
    }
    return {"escapement": result.escapement, "cv": result.escapement.cv, **simple}
