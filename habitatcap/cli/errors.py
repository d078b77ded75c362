"""An error as JSON, for the program that asked for ``--json``."""

import json
from collections.abc import Sequence
from itertools import takewhile

from habitatcap import errors

_KINDS = {
    errors.InputError: "input",
    errors.FitError: "fit",
    errors.OutputError: "output",
    errors.ServiceError: "service",
    errors.MissingExtraError: "missing-extra",
}


def asks_for_json(arguments: Sequence[str]) -> bool:
    """Read from the words themselves, since they may be what could not be parsed."""
    return "--json" in takewhile(lambda word: word != "--", arguments)


def kind_of(error: Exception) -> str:
    """A stable label for programs."""
    if errors.is_out_of_memory(error):
        return "memory"
    return next((kind for base, kind in _KINDS.items() if isinstance(error, base)), "other")


def print_json_error(kind: str, message: str) -> None:
    """Print the one object that stands in place of a result."""
    print(json.dumps({"error": {"kind": kind, "message": message}}, indent=2))


def print_usage_error(stop: SystemExit) -> None:
    """The same, if the parser stopped at a flag. It exits while it handles its own error."""
    if describe := getattr(stop.__context__, "format_message", None):
        print_json_error("usage", describe())
