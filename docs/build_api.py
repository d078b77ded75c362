"""Write api.md from the docstrings of the public names. With --check, fail if it is out of date."""

import inspect
import re
import sys
import textwrap
from functools import cache
from importlib import import_module
from pathlib import Path

import griffe

PAGE = Path(__file__).with_name("api.md")
MODULES = (
    "habitatcap",
    "habitatcap.capacity",
    "habitatcap.population",
    "habitatcap.surveys.escapement",
    "habitatcap.surveys.juveniles",
    "habitatcap.surveys.flow",
    "habitatcap.present",
)
INTRODUCTION = """# API reference

Every public name, from its docstring. [Python](python.md) is the guide. `make docs` writes this page.
"""  # noqa: E501
LISTS = {"parameters": "Parameter", "other parameters": "Parameter", "attributes": "Attribute"}


@cache
def package():
    return griffe.load(
        "habitatcap",
        search_paths=[PAGE.parents[1]],
        docstring_parser="numpy",
        docstring_options={"warnings": False},
    )


def public(module_name):
    """A module's public functions and classes, as griffe read them where they are defined."""
    module = import_module(module_name)
    values = {name: getattr(module, name) for name in module.__all__}
    return {
        name: package()[f"{value.__module__}.{value.__name__}".removeprefix("habitatcap.")]
        for name, value in values.items()
        if inspect.isclass(value) or inspect.isfunction(value)
    }


def members(cls):
    """The public members of a class, with those that it inherits within the package."""
    return {
        name: member
        for name, member in cls.all_members.items()
        if not name.startswith("_") and name != "model_config"
    }


def parameters(function):
    return [each for each in function.parameters if each.name not in ("self", "cls")]


def sections(item):
    return item.docstring.parsed if item.docstring else []


def markdown(text):
    return re.sub(r":(?:func|class|meth|data|attr|mod):`~?", "`", text).replace("``", "`")


def cell(text):
    return " ".join(markdown(text).split()).replace("|", "\\|")


def table(heading, rows):
    lines = (f"| `{cell(name)}` | {cell(text)} |" for name, text in rows)
    return "\n".join([f"| {heading} | Meaning |", "|---|---|", *lines])


def signature(name, function):
    words = []
    for each in parameters(function):
        stars = {"variadic positional": "*", "variadic keyword": "**"}.get(each.kind.value, "")
        if each.kind.value == "keyword-only" and not any(word[0] == "*" for word in words):
            words.append("*")
        is_plain = stars or each.default is None
        words.append(stars + each.name if is_plain else f"{each.name}={each.default}")
    returns = f" -> {function.returns}" if function.returns else ""
    glued = ", ".join(word.replace(" ", "\0") for word in words)
    text = textwrap.fill(f"{name}({glued}){returns}", 100, subsequent_indent="    ")
    return "```text\n" + text.replace("\0", " ") + "\n```"


def described(item):
    """The names in a docstring's lists, each with what is said of it."""
    rows = {}
    for section in sections(item):
        for each in section.value if section.kind.value in LISTS else ():
            for name in each.name.split(","):
                rows[name.strip(" *\\")] = each.description
    return rows


def blocks(item):
    """A docstring as Markdown, block by block."""
    for section in sections(item):
        kind = section.kind.value
        if kind == "text":
            yield markdown(section.value)
        elif kind in LISTS:
            shared = {}
            for each in section.value:
                shared.setdefault(each.description, []).append(each.name)
            yield table(LISTS[kind], [(", ".join(names), text) for text, names in shared.items()])
        elif kind in ("returns", "yields", "raises", "warns"):
            for each in section.value:
                what = getattr(each, "name", "") or each.annotation
                # A line of prose under the heading is read as a type.
                said = f"`{what}`: {each.description}" if each.description else str(what)
                yield f"**{kind.title()}** {' '.join(markdown(said).split())}"
        elif kind == "examples":
            for part, text in section.value:
                yield markdown(text) if part.value == "text" else f"```pycon\n{text}\n```"
        elif kind == "admonition":
            yield f"**{section.title}.** {markdown(section.value.description)}"


def class_blocks(name, cls):
    yield from blocks(cls)
    own, listed = members(cls), described(cls)
    rest = {key: each for key, each in own.items() if each.is_attribute and key not in listed}
    if rows := [(key, each.docstring.value) for key, each in rest.items() if each.docstring]:
        yield table("Property", rows)
    if bare := [f"`{key}`" for key, each in rest.items() if not each.docstring]:
        yield f"{'Other fields' if listed else 'Fields'}: {', '.join(bare)}."
    inherited = [key for key, each in own.items() if each.is_function and key not in cls.members]
    if inherited:
        yield f"Inherited methods: {', '.join(f'`{key}`' for key in inherited)}."
    for key, method in own.items():
        if method.is_function and key in cls.members:
            yield from (f"#### {name}.{key}", signature(key, method), *blocks(method))


def page():
    contents = (f"- [{name}](#{name.replace('.', '')})" for name in MODULES)
    parts = [INTRODUCTION.rstrip(), "\n".join(contents)]
    for module in MODULES:
        parts += [f"## {module}", markdown(import_module(module).__doc__.split("\n\n")[0])]
        items = sorted(public(module).items(), key=lambda pair: (pair[1].is_class, pair[0]))
        for name, item in items:
            parts.append(f"### {name}")
            if item.is_class:
                parts += class_blocks(name, item)
            else:
                parts += [signature(name, item), *blocks(item)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    if "--check" not in sys.argv:
        PAGE.write_text(page(), "utf-8")
    elif PAGE.read_text("utf-8") != page():
        sys.exit("docs/api.md is out of date. Run make docs.")
