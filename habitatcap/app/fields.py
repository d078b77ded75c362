"""The form's fields, which are made from the descriptions of a run's settings."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias, get_args, get_type_hints

from pydantic import TypeAdapter, ValidationError

from habitatcap.cli.download import Downloading
from habitatcap.cli.options import Reading
from habitatcap.cli.watershed_options import Densities, Fish, NetworkFlags, PlanFlags
from habitatcap.cli.watersheds import run
from habitatcap.errors import InputError
from habitatcap.results import as_flag

#: What the page holds, by the name of each field.
Form: TypeAlias = Mapping[str, str | bool | list[str]]

#: The fields that are no keyword of a run: its input, `access.overrides`, and other project keys.
SOURCE, OVERRIDES, KEYS = "source", "overrides", "keys"

#: The fields that lead the form, each with those that say how its file is to be read.
LEADING = {
    SOURCE: ("layer",),
    "outlet": (),
    "species": (),
    "mad_m3s": (),
    "escapement": ("sheet", "stock", "spawners", "year"),
    "barriers": (),
    "budget": (),
}
_GROUPS = {
    "The streams": NetworkFlags,
    "The river's own fish": Fish,
    "Reading the counts": Reading,
    "Barriers and restoration": PlanFlags,
    "The model": Densities,
    "Downloading": Downloading,
}
#: The labels that are not just a keyword's own words.
_LABELS = {
    "mad_m3s": "Discharge (m³/s)",
    "escapement": "Counts",
    "stock": "River",
    "spawners": "Column of spawners",
    "year": "Column of years",
    "recruits": "Column of recruits",
    "crs": "Coordinate system",
    "dem": "DEM",
    "gap_m": "Widest gap (m)",
    "max_area_km2": "Largest area (km²)",
}
#: The parts of descriptions that tell of forms which can only be typed as flags.
_TYPED_ONLY = re.compile("[,;] or FILE:LAYER| By species: .*|, or a gauge's daily record")
_FLAG = re.compile(r"--[a-z][a-z-]*")


@dataclass(frozen=True)
class Field:
    """One setting on the form. ``kind`` is text, lines, switch, file or files."""

    name: str
    label: str
    description: str
    kind: str
    group: str = ""
    hint: str = ""
    annotation: Any = str


@cache
def fields() -> dict[str, Field]:
    """Every field, by name."""
    streams = "Lines, a DEM or a project. Choose a shapefile's or a project's files together."
    found = [Field(SOURCE, "Streams", streams, "file")]
    of_run = get_type_hints(run, include_extras=True)
    found += [_field(name, of_run[name], "The streams") for name in ("title", "outlet")]
    for title, group in _GROUPS.items():
        hints = get_type_hints(group, include_extras=True)
        found += [_field(name, hint, title) for name, hint in hints.items()]
    overrides = "A table of corrections to barriers, with a row for each one's id."
    found.append(Field(OVERRIDES, "Corrections", overrides, "file", "Barriers and restoration"))
    keys = "Any other key of a project file, one to a line, such as access.snap_m = 50"
    found.append(Field(KEYS, "Project keys", keys, "lines", "Everything else"))
    return {field.name: field for field in found}


def _field(name: str, hint: Any, group: str) -> Field:
    annotation, option = get_args(hint)
    takes_several = list[str] in (annotation, *get_args(annotation))
    if annotation is bool:
        kind = "switch"
    elif option.metavar in ("FILE", "TABLE"):
        kind = "files" if takes_several else "file"
    else:
        kind = "lines" if takes_several else "text"
    description = option.help.replace("Repeatable.", "One to a line." if kind == "lines" else "")
    description = _TYPED_ONLY.sub("", description).strip()
    is_telling = re.search("[|=,]", option.metavar or "")
    example = option.metavar.lower() if is_telling else ""
    return Field(name, label_of(name), description, kind, group, example, annotation)


def label_of(name: str) -> str:
    """What the form calls a keyword."""
    return _LABELS.get(name, name.replace("_", " ").capitalize())


def without_flags(text: str) -> str:
    """``text`` with the label of a field in the place of each of their flags."""
    labels = {as_flag(name): f"“{field.label}”" for name, field in fields().items()}
    return _FLAG.sub(lambda flag: labels.get(flag[0], flag[0]), text)


def keywords_of(form: Form) -> dict[str, Any]:
    """The keywords of a run that a form gives, with its ``source``. A blank gives nothing."""
    keywords: dict[str, Any] = {}
    for name, given in form.items():
        if name not in fields():
            raise InputError(f"There is no setting '{name}'. Load the page again.")
        value = given.strip() if isinstance(given, str) else given
        if value and name == KEYS:
            keywords = _project_keys(str(value)) | keywords
        elif value:
            keywords[name] = _typed(fields()[name], value)
    if OVERRIDES in keywords:
        keywords["access"] = {**keywords.get("access", {}), OVERRIDES: keywords.pop(OVERRIDES)}
    return keywords


def _typed(field: Field, value: str | bool | list[str]) -> Any:
    if field.kind == "lines":
        value = [line.strip() for line in str(value).splitlines() if line.strip()]
    try:
        return TypeAdapter(
            list[str] if field.kind == "files" else field.annotation
        ).validate_python(value)
    except ValidationError as error:
        reason = error.errors()[0]["msg"].replace("Input", "it", 1).partition(",")[0]
        raise InputError(f"`{field.name}` is '{value}', but {reason}.") from None


def _project_keys(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"`{KEYS}` cannot be read: {error}. Write each as key = value.") from None
