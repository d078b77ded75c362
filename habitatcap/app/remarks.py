"""Errors, warnings and priced guesses in the form's words, each with the field that settles it."""

import ast
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import PurePath
from typing import Any

from pydantic import BaseModel

from habitatcap.app.fields import KEYS, OVERRIDES, Form, fields, without_flags
from habitatcap.guesses.guess import Guess
from habitatcap.results import Finding, respelled
from habitatcap.run_options import SHORTCUTS

_KEYWORDS = {key: name for name, key in SHORTCUTS.items()}
_KEYWORDS |= {"flow.mad_m3s": "mad_m3s", "access.overrides": OVERRIDES}
_PROJECT_KEY = re.compile(r"(?<![\w`.])([a-z]+\.[a-z0-9_]+)(?![\w`])")


class Remark(BaseModel):
    """Something to tell the user, beside a ``field`` if any settles it.

    The other reading of a guess is the value that each of some ``settings`` would have.
    """

    text: str
    field: str | None = None
    settings: dict[str, Any] = {}


def of_error(message: str, form: Form) -> Remark:
    """An error, beside the first field that it names, or else that of the file that it names.

    A value in an error is only an example, so none is offered as an answer.
    """
    message = _PROJECT_KEY.sub(_marked, message.removeprefix("The options: "))
    field = _first_field(name for name, _ in _named_in(message))
    return Remark(text=in_words(message), field=field or _field_of_file(message, form))


def of_finding(finding: Finding) -> Remark:
    """A warning, with the first field that overrides it."""
    field = _first_field((finding.setting or "").split(", "))
    return Remark(text=in_words(finding.message), field=field)


def of_guess(guess: Guess) -> Remark:
    """A priced guess, with the setting that gives its other reading."""
    keyword = _KEYWORDS.get(guess.setting, guess.setting)
    field = keyword if keyword in fields() else KEYS
    settings = {}
    for name, value in _named_in(guess.message):
        if name == guess.setting and value is not None:
            settings[name if field == KEYS else field] = _value_of(value)
    return Remark(text=in_words(guess.message), field=field, settings=settings)


def in_words(message: str) -> str:
    """A message with each setting called what the form calls it."""
    return without_flags(respelled(message, _spelled))


def _spelled(name: str, value: str | None) -> str:
    field = fields().get(_KEYWORDS.get(name, name))
    if field is None:
        return f"the project key {name}" + ("" if value is None else f" = {value}")
    if value is None:
        return f"“{field.label}”"
    given = _value_of(value)
    if isinstance(given, dict):
        given = [f"{key}={item}" for key, item in given.items()]
    if isinstance(given, bool):
        given = "ticked" if given else "unticked"
    text = ", ".join(map(str, given)) if isinstance(given, list | tuple) else given
    return f"“{field.label}: {text}”"


def _value_of(source: str) -> Any:
    with suppress(SyntaxError, ValueError):
        return ast.literal_eval(source)
    return source


def _marked(key: re.Match[str]) -> str:
    """A project key that has a field, marked as a setting so that it is spelled as one."""
    return f"`{key[1]}`" if key[1] in _KEYWORDS else key[1]


def _named_in(message: str) -> list[tuple[str, str | None]]:
    """Each setting that a message names, with any value."""
    named = []

    def keep(name: str, value: str | None) -> str:
        named.append((name, value))
        return name

    respelled(message, keep)
    return named


def _first_field(names: Iterable[str]) -> str | None:
    keywords = [_KEYWORDS.get(name, name) for name in names]
    for keyword in keywords:
        if keyword in fields():
            return keyword
    return KEYS if any("." in keyword for keyword in keywords) else None


def _field_of_file(message: str, form: Form) -> str | None:
    for name, field in fields().items():
        given = form.get(name)
        if given and field.kind in ("file", "files"):
            paths = given if isinstance(given, list) else [str(given)]
            if any(PurePath(path).name.partition(":")[0] in message for path in paths):
                return name
    return None
