"""What every command does with its flags: the common ones lead its help, and none is lost."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand

from habitatcap.errors import InputError, listing
from habitatcap.results import warn

#: The few flags that most people need, for the commands that have many.
LEADING_FLAGS = {
    "run": (
        "--out",
        "--mad",
        "--species",
        "--life-history",
        "--escapement",
        "--barriers",
        "--budget",
        "--outlet",
    ),
    "simulate": (
        "--harvest-rate",
        "--escapement-goal",
        "--years",
        "--ages",
        "--fix",
        "--budget",
        "--plot",
    ),
}


class Command(TyperCommand):
    """A command that checks for repeated flags, and whose help opens with its common ones."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [
            each.opts[0]
            for each in self.params
            if each.param_type_name == "option"
            and not each.multiple
            and not getattr(each, "is_flag", False)
        ]
        if self.name == "run":
            args = _joined(_joined(args, "--species", ""), "--escapement", "=")
        _check_repeats(args, single)
        return super().parse_args(ctx, args)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        if leading := LEADING_FLAGS.get(self.name or ""):
            # Panels are printed in the order of their first flag, after the one with no name.
            options: list[Any] = [each for each in self.params if each.param_type_name == "option"]
            for each in options:
                is_leading = each.opts[0] in leading
                each.rich_help_panel = None if is_leading else each.rich_help_panel or "More"
        super().format_help(ctx, formatter)


def _joined(args: list[str], flag: str, mark: str) -> list[str]:
    """The arguments, with a repeated flag given once as a list, if each value holds a ``mark``."""
    others, values, words = [], [], iter(args)
    for word in words:
        name, equals, value = word.partition("=")
        if name == flag:
            values.append(value if equals else next(words, ""))
        else:
            others.append(word)
    if len(values) < 2 or not all(value and mark in value for value in values):
        return args
    return [flag, ",".join(values), *others]


def _check_repeats(args: Sequence[str], flags: Sequence[str]) -> None:
    """A flag that takes one value keeps the last that it is given, which must not go unsaid."""
    values: dict[str, list[str]] = defaultdict(list)
    for word, following in zip(args, [*args[1:], ""], strict=False):
        flag, equals, value = word.partition("=")
        if flag in flags:
            values[flag].append(value if equals else following)
    for flag, given in values.items():
        if len(set(given)) == 1:
            continue
        if flag == "--species":
            raise InputError(
                f"--species names {listing(given)}, but this command takes one species at a time. "
                "Run it once for each."
            )
        if flag == "--escapement" and any("=" in each for each in given):
            raise InputError("Name the species of each --escapement, as in coho=FILE, or give one.")
        warn("flag-repeated", f"{flag} was given more than once, and only {given[-1]} is used.")
