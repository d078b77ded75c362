"""How each front end spells a setting.

The library names a setting as its Python keyword, in backticks: `mad_m3s`, or with a value,
`crs="EPSG:3005"`. The command line shows these as ``--mad`` and ``--crs EPSG:3005``. A dotted
name, such as `network.gap_m`, is a key of the project file and reads the same everywhere.
"""

import ast
import re
import shlex
from collections.abc import Callable, Collection
from typing import TypeAlias

#: Takes a setting's name and any value, as Python source, and spells the two.
Spelling: TypeAlias = Callable[[str, str | None], str]

#: The keywords whose flag is not the same words.
_FLAGS = {
    "area_km2": "--area",
    "add_barriers": "--add-barrier",
    "by_basin=False": "--whole",
    "columns": "--column",
    "covariates": "--covariate",
    "detection_breaks": "--detection-break",
    "experiments": "--detection",
    "fork_length_mm": "--fork-length",
    "lag_years": "--lag",
    "large_lake": "--lake",
    "mad_m3s": "--mad",
    "maps": "--no-map",
    "max_area_km2": "--max-area",
    "max_lengths_mm": "--max-lengths",
}
_SETTING = re.compile(r"(?<![\w'])`([a-z][a-z0-9_.]*)(?:=([^`]+))?`")


def respelled(text: str, spelling: Spelling) -> str:
    """``text`` with each setting that it names in a front end's ``spelling``."""
    return _SETTING.sub(lambda named: spelling(named[1], named[2]), text)


def as_flag(name: str, value: str | None = None) -> str:
    """A setting as it is typed on the command line."""
    if "." in name:
        return _as_key(name, value)
    flag = _FLAGS.get(f"{name}={value}") or _FLAGS.get(name, "--" + name.replace("_", "-"))
    return flag if value in (None, "True", "False") else f"{flag} {_typed(str(value))}"


def as_key_of(table: str, keys: Collection[str]) -> Spelling:
    """The spelling of a project file, in which ``keys`` belong to ``table``."""

    def spelling(name: str, value: str | None) -> str:
        key = f"{table}.{name}" if name in keys else name
        return f"`{key}`" if value is None else f"`{key}={value}`"

    return spelling


def _as_key(name: str, value: str | None) -> str:
    if value is None:
        return name
    return f"{name} = {value.lower() if value in ('True', 'False') else value}"


def _typed(source: str) -> str:
    try:
        value = ast.literal_eval(source)
    except (SyntaxError, ValueError):
        return source
    if isinstance(value, dict):
        value = [f"{key}={item}" for key, item in value.items()]
    text = ",".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
    if shlex.quote(text) == text:
        return text
    # Double quotes work in every shell, unless the text would be expanded inside them.
    return shlex.quote(text) if re.search(r'["$\\!]', text) else f'"{text}"'
