"""Describe the Python interface and the commands, and list what a description has lost.

A class is known by the way that a user reaches it, such as ``habitatcap.run().network``, so it
may be moved or renamed. Anything may be added.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import sys
import typing
from collections import deque
from enum import Enum
from functools import cache, cached_property
from pathlib import Path

from pydantic import BaseModel

MODULES = (
    "habitatcap",
    "habitatcap.capacity",
    "habitatcap.population",
    "habitatcap.present",
    "habitatcap.surveys.escapement",
    "habitatcap.surveys.flow",
    "habitatcap.surveys.juveniles",
)
#: The documented keywords of a run, beside the keys and tables of the project file.
RUN_OPTIONS = (
    *("layer", "crs", "dem", "outlet", "mad_m3s", "biostandard"),
    *("local", "model", "barriers", "seed"),
)
PROTOCOLS = ("__call__", "__contains__", "__getitem__", "__iter__", "__len__", "_repr_html_")
#: Defaults that gave a wrong result, as docs/upgrading.md says: here, that of srep_from.
CORRECTED_DEFAULTS = {('"capacity"', '"fitted"')}
#: Attributes that hold a model's machinery. They stay, but what is inside them is internal.
OPAQUE = (
    "CapacityModels.default",
    "curve_reference_points().dynamics",
    "fit_integrated().model",
    "fit_stock_recruit().best",
    "fit_stock_recruit().model",
)
REQUIRED, OPTIONAL = "required", "optional"
POSITIONAL = ("positional_only", "positional_or_keyword")


def is_ours(value):
    return inspect.isclass(value) and value.__module__.split(".")[0] == "habitatcap"


def default_of(value):
    """A plain default as JSON text. Of any other, only that there is one."""
    if value is inspect.Parameter.empty:
        return REQUIRED
    value = value.value if isinstance(value, Enum) else value
    try:
        return json.dumps(value.as_posix() if isinstance(value, Path) else value)
    except TypeError:
        return OPTIONAL


def same_default(then, now):
    if then == REQUIRED:
        return True
    if OPTIONAL in (then, now) or now == REQUIRED:
        return then == OPTIONAL and now != REQUIRED
    return then == now or (then, now) in CORRECTED_DEFAULTS or json.loads(then) == json.loads(now)


def parameters_of(function, *, skip=0):
    """Each parameter's name, kind and default, in order."""
    parameters = list(inspect.signature(function).parameters.values())[skip:]
    return [[each.name, each.kind.name.lower(), default_of(each.default)] for each in parameters]


@cache
def names_in(module_name):
    """A module's names, with those that it imports only for type checkers."""
    module = sys.modules[module_name]
    names = dict(vars(module))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.If) and "TYPE_CHECKING" in ast.unparse(node.test):
            exec(compile(ast.Module(node.body, []), module_name, "exec"), names)
    return names


def resolved(annotation, module_name):
    annotation = getattr(annotation, "__forward_arg__", annotation)
    if isinstance(annotation, str):
        return resolved(eval(annotation, names_in(module_name)), module_name)
    return annotation


def classes_in(annotation, module_name):
    """The package's own classes that an annotation mentions."""
    annotation = resolved(annotation, module_name)
    origin, inner = typing.get_origin(annotation), typing.get_args(annotation)
    if origin is typing.Literal:
        return []
    found = [origin or annotation] if is_ours(origin or annotation) else []
    for each in inner[:1] if origin is typing.Annotated else inner:
        found += classes_in(each, module_name)
    return list(dict.fromkeys(found))


def unpacks_into(annotation):
    """How many values a tuple of fixed length has."""
    if inspect.isclass(annotation) and issubclass(annotation, tuple):
        return len(getattr(annotation, "_fields", ())) or None
    inner = typing.get_args(annotation)
    return len(inner) if typing.get_origin(annotation) is tuple and ... not in inner else None


def describe_value(kind, annotation, module_name):
    annotation = resolved(annotation, module_name)
    gives = classes_in(annotation, module_name)
    if as_tuple := getattr(annotation, "_as_tuple", None):  # A result that stands for a tuple.
        annotation = resolved(as_tuple.__annotations__["return"], as_tuple.__module__)
        gives += classes_in(annotation, as_tuple.__module__)
    return {"kind": kind, "gives": gives, "unpacks": unpacks_into(annotation)}


def describe_function(function, kind="function"):
    inner = inspect.unwrap(function)
    entry = describe_value(kind, inner.__annotations__.get("return"), inner.__module__)
    if kind == "attribute":
        return entry
    return entry | {"parameters": parameters_of(function, skip=kind in ("method", "classmethod"))}


def describe_member(member):
    if isinstance(member, property):
        return describe_function(member.fget, "attribute")
    if isinstance(member, cached_property):
        return describe_function(member.func, "attribute")
    if isinstance(member, classmethod | staticmethod):
        return describe_function(member.__func__, type(member).__name__)
    return describe_function(member, "method") if inspect.isfunction(member) else None


@cache
def members_of(cls):
    """The fields, properties and methods of a class, with those that it inherits."""
    members = {}
    for base in filter(is_ours, reversed(cls.__mro__)):
        for name, annotation in inspect.get_annotations(base).items():
            if not name.startswith("_"):
                members[name] = describe_value("attribute", annotation, base.__module__)
        for name, member in vars(base).items():
            if (name in PROTOCOLS or not name.startswith("_")) and name != "model_config":
                entry = describe_member(member) or members.get(name)
                members[name] = entry or {"kind": "attribute", "gives": []}
    if issubclass(cls, BaseModel):
        members.pop("model_post_init", None)
    return members


def constructor_of(cls):
    has_fields = dataclasses.is_dataclass(cls) or issubclass(cls, BaseModel | tuple)
    return parameters_of(cls) if has_fields or inspect.isfunction(cls.__init__) else None


def describe_name(value):
    if inspect.isclass(value):
        return {"kind": "class", "gives": [value]}
    return describe_function(value) if callable(value) else {"kind": "attribute", "gives": []}


def imported_by(cells):
    """The names that some code imports from the package, other than modules."""
    return [
        f"{node.module}.{alias.name}"
        for cell in cells
        for node in ast.walk(ast.parse(cell))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("habitatcap")
        for alias in node.names
        if not inspect.ismodule(look_up(f"{node.module}.{alias.name}"))
    ]


def look_up(path):
    module, _, name = path.rpartition(".")
    return getattr(__import__(module, fromlist=[name]), name)


def project_keys(model, prefix=""):
    """Every key of the project file, with its default."""
    keys = {}
    for name, field in model.model_fields.items():
        default = field.get_default(call_default_factory=True)
        keys[prefix + name] = REQUIRED if field.is_required() else default_of(default)
        for table in classes_in(field.annotation, model.__module__):
            if issubclass(table, BaseModel):
                keys |= project_keys(table, f"{prefix}{name}.")
    return keys


def describe_python(notebook_cells):
    """The public names, the classes that they are or return, and those that these hold."""
    paths = [f"{each}.{name}" for each in MODULES for name in importlib.import_module(each).__all__]
    entries = {path: describe_name(look_up(path)) for path in paths + imported_by(notebook_cells)}
    project = look_up("habitatcap.Project")
    options = [*RUN_OPTIONS, *(key for key in project.model_fields if key != "format_version")]
    for name in ("run", "build_network", "run_batch"):
        parameters = entries[f"habitatcap.{name}"]["parameters"]
        parameters[:] = [each for each in parameters if each[1] != "var_keyword"]
        named = {each[0] for each in parameters}
        parameters += [[key, "keyword_only", OPTIONAL] for key in options if key not in named]

    labels = {look_up(path): path for path, entry in entries.items() if entry["kind"] == "class"}
    waiting, exported = deque(labels), set(labels)

    def labelled(path, entry, *, follow=True):
        for at, cls in enumerate(entry["gives"]):
            if cls not in labels and follow and not path.endswith(OPAQUE):
                labels[cls] = path + ("()" if "parameters" in entry else "") + "'" * at
                waiting.append(cls)
        entry = entry | {"gives": [labels[cls] for cls in entry["gives"] if cls in labels]}
        return {key: value for key, value in entry.items() if value or key == "parameters"}

    names, classes = {path: labelled(path, entry) for path, entry in entries.items()}, {}
    while waiting:
        cls = waiting.popleft()
        label = labels[cls]
        follow = cls in exported or label.rstrip("'").endswith("()")
        classes[label] = {
            "constructor": constructor_of(cls) if cls in exported else None,
            "exported": cls in exported,
            "unpacks": unpacks_into(cls),
            "bases": [base.__name__ for base in cls.__mro__[1:] if issubclass(base, Exception)],
            "members": {
                name: labelled(f"{label}.{name}", entry, follow=follow)
                for name, entry in members_of(cls).items()
            },
        }
    return {"names": names, "classes": classes, "project": project_keys(project)}


def lost_parameters(path, then, now):
    """The ways in which a call that once worked would now fail, or mean something else."""
    by_name = {name: (at, kind, default) for at, (name, kind, default) in enumerate(now)}
    kinds = {kind for _, kind, _ in now}
    for at, (name, kind, default) in enumerate(then):
        if kind.startswith("var_"):
            if kind not in kinds:
                yield f"{path} no longer takes any {name}"
        elif name not in by_name:
            if not (kind == "keyword_only" and default == OPTIONAL and "var_keyword" in kinds):
                yield f"{path} has lost its parameter {name}"
        else:
            at_now, kind_now, default_now = by_name[name]
            if kind_now not in (kind, "positional_or_keyword"):
                yield f"{path}: {name} was {kind}, and is {kind_now}"
            elif kind in POSITIONAL and at != at_now:
                yield f"{path}: {name} has moved from position {at} to {at_now}"
            if not same_default(default, default_now):
                yield f"{path}: the default of {name} was {default}, and is {default_now}"
    known = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in known and default == REQUIRED and not kind.startswith("var_"):
            yield f"{path} now requires {name}"


def lost_from_entry(path, then, now, classes, seen):
    unbound = {"classmethod", "staticmethod"}
    if then["kind"] != now["kind"] and {then["kind"], now["kind"]} != unbound:
        yield f"{path} was of the kind {then['kind']}, and is of the kind {now['kind']}"
        return
    if "parameters" in then:
        yield from lost_parameters(path, then["parameters"], now["parameters"])
        path += "()"
    if then.get("unpacks") not in (None, now.get("unpacks")):
        yield f"{path} no longer unpacks into {then['unpacks']} values"
    for label in then.get("gives", ()):
        tries = [list(lost_from_class(path, label, cls, classes, seen)) for cls in now["gives"]]
        yield from min(tries, key=len, default=[f"{path} no longer gives what {label} was"])


def lost_from_class(path, label, cls, classes, seen):
    then = classes[label]
    if (label, cls) in seen or (then["exported"] and path != label and cls is look_up(label)):
        return  # An exported class is checked once, under its own name.
    seen = seen | {(label, cls)}
    if then["constructor"] and path == label:
        yield from lost_parameters(path, then["constructor"], constructor_of(cls) or [])
    if then["unpacks"] not in (None, unpacks_into(cls)):
        yield f"{path} no longer unpacks into {then['unpacks']} values"
    for base in sorted(set(then["bases"]) - {base.__name__ for base in cls.__mro__}):
        yield f"{path} is no longer a {base}"
    members = members_of(cls)
    for name, entry in then["members"].items():
        if name in members:
            yield from lost_from_entry(f"{path}.{name}", entry, members[name], classes, seen)
        elif not (name in PROTOCOLS and hasattr(cls, name)):
            yield f"{path}.{name} has gone"


def lost_from_name(path, recording):
    """What a public name has lost, down to the members of the classes that it gives."""
    now = describe_name(look_up(path))
    return list(lost_from_entry(path, recording["names"][path], now, recording["classes"], set()))


def describe_commands(command=None, name="habitatcap"):
    """The arguments and options of every command."""
    if command is None:
        import typer

        from habitatcap.cli.app import app

        command = typer.main.get_command(app)
    found = {name: {"arguments": [], "options": []}}
    for each in command.params:
        entry = {
            "repeats": bool(each.multiple or each.nargs == -1),
            "default": REQUIRED if each.required else default_of(each.default),
        }
        if each.param_type_name == "option":
            entry = {"flags": each.opts, "opposites": each.secondary_opts, **entry}
            entry["values"] = 0 if each.is_flag else each.nargs
        found[name][f"{each.param_type_name}s"].append(entry)
    for word, inner in getattr(command, "commands", {}).items():
        found |= describe_commands(inner, f"{name} {word}")
    return found


def lost_from_parameter(name, then, now):
    if then["repeats"] and not now["repeats"]:
        yield f"{name} can no longer be repeated"
    if then.get("values") != now.get("values"):
        yield f"{name} took {then['values']} values, and takes {now['values']}"
    for key in ("flags", "opposites"):
        for flag in sorted(set(then.get(key, ())) - set(now.get(key, ()))):
            yield f"{name} has lost the spelling {flag}"
    # A null leaves the default to the library, where the recorded results watch over it.
    is_left = "null" in (then["default"], now["default"]) and now["default"] != REQUIRED
    if not (is_left or same_default(then["default"], now["default"])):
        yield f"the default of {name} was {then['default']}, and is {now['default']}"


def lost_from_command(then, now):
    """The ways in which a command line that once worked would now fail."""
    arguments = dict(enumerate(now["arguments"], 1))
    options = {flag: option for option in now["options"] for flag in option["flags"]}
    pairs = [
        *(
            (f"argument {at}", old, arguments.get(at))
            for at, old in enumerate(then["arguments"], 1)
        ),
        *((old["flags"][0], old, options.get(old["flags"][0])) for old in then["options"]),
    ]
    for name, old, new in pairs:
        yield from lost_from_parameter(name, old, new) if new else [f"{name} has gone"]
    for new in (*now["arguments"], *now["options"]):
        if new["default"] == REQUIRED and not any(new is pair[2] for pair in pairs):
            yield f"{new.get('flags', ['a new argument'])[0]} is now required"
