"""The command line. Commands import the heavy libraries only when they run."""

import io
import signal
import sys
from collections.abc import Sequence

from habitatcap.cli.app import app
from habitatcap.errors import HabitatcapError
from habitatcap.results import as_flag, respelled


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code: 0 for success, 2 for bad input."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A console that lacks a letter shows a ?.
    if arguments is None:  # Being told to stop is an interruption, which tidies up.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        app(args=arguments, prog_name="habitatcap")
    except HabitatcapError as error:
        print(f"Error: {respelled(str(error), as_flag)}", file=sys.stderr)
        return 2
    except SystemExit as stop:
        return int(stop.code or 0)
    return 0
