"""What every command shares: its common options, and how results and findings are printed."""

import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer

from habitatcap.errors import InputError
from habitatcap.results import Finding, readable, to_json_text

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="Seed of the random draws.")]
SheetOption = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The sheet to read in a workbook.")
]


def print_json(result: Any) -> None:
    """Print the one JSON object of a command."""
    print(to_json_text(result))


def print_findings(findings: Iterable[Finding]) -> None:
    """Print findings on standard error, warnings last so that they stay in view."""
    for finding in sorted(findings, key=lambda finding: finding.severity == "warning"):
        print(f"{finding.severity.capitalize()}: {finding.spelled()}", file=sys.stderr)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print rows under a header. Floats and estimates are rounded, and text is never markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for position, label in enumerate(header):
        table.add_column(Text(label), justify="right" if position else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    Console(width=None if sys.stdout.isatty() else 200).print(table)


def _cell(value: object) -> str:
    return readable(value) if value is None or isinstance(value, float) else str(value)


def refuse_overwriting(output: Path | None, *inputs: Path | None) -> None:
    """Stop a command from writing its result over a file that it reads."""
    if output is not None and output.resolve() in {path.resolve() for path in inputs if path}:
        raise InputError(f"{output} is an input of this command. Write the result elsewhere.")
