"""``habitatcap app``."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from habitatcap.cli.options import switch
from habitatcap.errors import MissingExtraError


def local_app(
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="Where the app keeps its files and runs.")
    ] = Path("~/habitatcap-projects"),
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The port; 0 is any that is free.")
    ] = 0,
    no_browser: Annotated[bool, switch("--no-browser", "Only print the address.")] = False,
    shortcut: Annotated[
        bool, switch("--shortcut", "Also put a shortcut to the app on the desktop.")
    ] = False,
) -> None:
    """Make runs from a page in your browser."""
    if not (find_spec("starlette") and find_spec("uvicorn")):
        raise MissingExtraError.for_extra("app", "The app")
    from habitatcap.app.server import serve
    from habitatcap.app.shortcut import write_shortcut

    if shortcut:
        print(f"Next time, open {write_shortcut(folder)}.", file=sys.stderr)
    serve(folder, port, browser=not no_browser)
