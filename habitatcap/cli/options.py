"""The options that commands share, singly and in groups.

A command's parameters have the names of its public function's keywords. A parameter whose type
is a group stands for all of that group's options, and receives those that were given.
"""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Annotated, Any, TypedDict, get_args, get_type_hints, is_typeddict

import typer

from habitatcap.errors import InputError
from habitatcap.io.output import require_separate
from habitatcap.present.figures import check_figure_name

TABLES = "Tables"
COUNTS_ARE = "What the counts are, where their table does not say so rightly."
EXPANSION = "Spawners for each fish or redd of an index, which makes it an escapement."

_NOT_CSV = (".xlsx", ".xls", ".ods", ".json", ".parquet", ".gpkg", ".tsv", ".png", ".svg", ".pdf")


def option(metavar: str, text: str, *flags: str, panel: str | None = None) -> Any:
    """An option that takes a value. Its flag is its parameter's name, unless ``flags`` say."""
    return typer.Option(*flags, metavar=metavar, help=text, rich_help_panel=panel)


def switch(flag: str, text: str, *, panel: str | None = None) -> Any:
    """An option that takes no value."""
    return typer.Option(flag, help=text, rich_help_panel=panel)


def column(text: str, *flags: str) -> Any:
    """An option that names a column."""
    return option("COL", text, *flags, panel=TABLES)


TableArgument = Annotated[Path, typer.Argument(help="A CSV file or a workbook.")]
RunArgument = Annotated[
    Path, typer.Argument(metavar="RUN_DIR", help="The folder that habitatcap run wrote.")
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Seed of the random draws.")]


class LayoutFlags(TypedDict, total=False):
    """How a table is written, where that cannot be worked out."""

    sheet: Annotated[str | None, option("NAME", "The sheet to read in a workbook.", panel=TABLES)]
    header_row: Annotated[
        int | None, option("N", "The row that names the columns; 0 if none does.", panel=TABLES)
    ]
    missing: Annotated[
        list[str] | None, option("WORD", "Read this as a blank. Repeatable.", panel=TABLES)
    ]
    date_order: Annotated[
        str | None, option("dmy|mdy", "The order in a date such as 01/02/2024.", panel=TABLES)
    ]
    columns: Annotated[
        list[str] | None,
        option(
            "ROLE=COL",
            "Read a column under a usual name, as in count=Parr. Any COL may be a letter: col:B.",
            "--column",
            panel=TABLES,
        ),
    ]


class Reading(LayoutFlags, total=False):
    """How to read a table."""

    where: Annotated[
        list[str] | None, option("COL=VALUE", "Use only these rows. Repeatable.", panel=TABLES)
    ]
    exclude: Annotated[
        list[str] | None,
        option("COL=VALUE", "Leave out these rows; COL= matches blanks. Repeatable.", panel=TABLES),
    ]


class Output(TypedDict, total=False):
    """How a result is printed."""

    json: Annotated[bool, switch("--json", "Print one JSON object and nothing else.")]


class TableOutput(Output, total=False):
    """The same, for a result that can be saved as a table."""

    out: Annotated[Path | None, option("FILE", "Write the result as CSV.")]


class PlotOutput(TableOutput, total=False):
    """The same, for a result that can also be drawn."""

    plot: Annotated[Path | None, option("FILE", "Draw it as PNG, SVG or PDF.")]


def as_command(function: Callable[..., None]) -> Callable[..., None]:
    """``function`` with its groups spread out, and its outputs checked before any work is done."""
    parameters = inspect.signature(function).parameters.values()
    groups = {
        each.name: get_type_hints(each.annotation, include_extras=True)
        for each in parameters
        if is_typeddict(each.annotation)
    }
    spread = [each for each in parameters if each.name not in groups]
    for name, annotation in (pair for group in groups.values() for pair in group.items()):
        default = False if get_args(annotation)[0] is bool else None
        kind = inspect.Parameter.KEYWORD_ONLY
        spread.append(inspect.Parameter(name, kind, default=default, annotation=annotation))

    @functools.wraps(function)
    def command(**options: Any) -> None:
        for name, group in groups.items():
            values = {key: options.pop(key) for key in group}
            options[name] = {key: value for key, value in values.items() if _is_given(value)}
        inputs = _paths(value for name, value in options.items() if name != "output")
        _check_output(options.get("output", {}), list(inputs))
        function(**options)

    command.__signature__ = inspect.Signature(spread)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in spread}
    return command


def _is_given(value: object) -> bool:
    """Zero counts as given."""
    return value is not None and value is not False and value not in ((), [])


def _paths(values: Iterable[object]) -> Iterator[Path]:
    for value in values:
        if isinstance(value, Path):
            yield value
        elif isinstance(value, dict | list | tuple):
            yield from _paths(value.values() if isinstance(value, dict) else value)


def _check_output(output: PlotOutput, inputs: list[Path]) -> None:
    if out := output.get("out"):
        require_separate(out, inputs)
        if out.suffix.lower() in _NOT_CSV:
            raise InputError(f"--out writes CSV, so call the file {out.with_suffix('.csv')}.")
    if plot := output.get("plot"):
        require_separate(plot, [*inputs, *filter(None, [out])])
        check_figure_name(plot)
