"""Styles inside the GeoPackage, which QGIS applies when a layer is opened."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from habitatcap.io.vector.geopackage import write_layers
from habitatcap.io.vector.layers import stored_layers
from habitatcap.present.subject import Subject
from habitatcap.present.symbology import SYMBOLS, UNCERTAINTY, Swatch, Symbol, Theme, themes_for
from habitatcap.present.templates import render


class Rule(NamedTuple):
    """The features that a QGIS expression picks, and how they look."""

    expression: str
    look: Swatch | Symbol


_ACTING = """"status" = 'placed' AND "passability" < 1"""
_MINOR = """"kind" = 'gradient' AND "upstream_spawning_km" = 0"""
_UNASSESSED = """"status" = 'placed' AND NOT "assessed" AND NOT "natural" """
_UNASSESSED += 'AND "upstream_spawning_km" > 0'
_ASSESSED = (
    f'{_ACTING} AND NOT "natural" AND "gain_km" > 0',
    f'{_ACTING} AND "natural" AND NOT ({_MINOR})',
    f'{_ACTING} AND NOT "natural" AND coalesce("gain_km", 0) = 0',
    f"{_ACTING} AND {_MINOR}",
    f"NOT ({_ACTING})",
)
_BARRIERS = (*(f"{test} AND NOT ({_UNASSESSED})" for test in _ASSESSED), _UNASSESSED)
_FINDINGS = (
    Rule(""""severity" = 'warning'""", Symbol("Warning", "triangle", "#f0c442", 10)),
    Rule(""""severity" = 'note'""", Symbol("Note", "circle", "#b9b9b9", 5)),
)
_PLAN = (
    Rule(
        """"chosen" AND "firmness" = 'locked in'""", Symbol("Locked in", "diamond", "#00664a", 18)
    ),
    Rule(
        """"chosen" AND "firmness" = 'firm'""", Symbol("Chosen, and firm", "square", "#009e73", 15)
    ),
    Rule(
        """"chosen" AND coalesce("firmness", '') NOT IN ('locked in', 'firm')""",
        Symbol("Chosen", "square", "#8fd8bf", 15),
    ),
    Rule(
        """NOT "chosen" AND "firmness" IN ('firm', 'toss-up')""",
        Symbol("Not chosen, but close", "circle", "#e69f00", 11),
    ),
    Rule(
        """NOT "chosen" AND coalesce("firmness", '') NOT IN ('firm', 'toss-up')""",
        Symbol("Not chosen", "circle", "#b9b9b9", 7),
    ),
)
_SURVEYED_FIRST = '"rank" <= 10 AND "at_stake_km" > 0'
_SURVEY = (
    Rule(_SURVEYED_FIRST, Symbol("Survey first", "triangle", "#cc4778", 15)),
    Rule('"rank" > 10 AND "at_stake_km" > 0', Symbol("Survey later", "triangle", "#f2c4d4", 10)),
    Rule('coalesce("at_stake_km", 0) = 0', Symbol("Nothing at stake", "circle", "#ffffff", 5)),
)
_HABITAT = (
    Rule('"accessible"', Swatch("Habitat in reach", "#45338c")),
    Rule('NOT "accessible"', Swatch("Habitat out of reach", "#eda145")),
)
_NOT_COUNTED = (
    '"suitable" AND NOT "accessible"',
    'NOT "suitable" AND "accessible"',
    'NOT "suitable" AND NOT "accessible"',
)
_VALUES = {"capacity": '1000 * "capacity" / "length_m"'}


def add_styles(subject: Subject, path: Path) -> None:
    """Add the ``layer_styles`` table. Each layer's first style is its default."""
    first = subject.runs[0].segments
    top_order = int(first["stream_order"].max())
    themes = [theme for theme in themes_for(first) if theme is not UNCERTAINTY]
    rules = [
        *(("segments", theme.name, "line", _rules(theme), "") for theme in themes),
        ("habitat", "Habitat of any species", "line", list(_HABITAT), ""),
        ("barriers", "Barriers", "marker", list(map(Rule, _BARRIERS, SYMBOLS)), ""),
        ("findings", "Findings", "marker", list(_FINDINGS), ""),
        ("plan", "Plan", "marker", list(_PLAN), '"site"'),
        ("survey", "Survey order", "marker", list(_SURVEY), f'if({_SURVEYED_FIRST}, "rank", NULL)'),
    ]
    layers = {layer.name for layer in stored_layers(path)}
    styles = [
        (layer, name, _qml(shape, own, label, top_order))
        for layer, name, shape, own, label in rules
        if layer in layers
    ]
    table = pd.DataFrame(styles, columns=["f_table_name", "styleName", "styleQML"])
    blank = ("f_table_catalog", "f_table_schema", "styleSLD", "description", "owner", "ui")
    table = table.assign(
        **dict.fromkeys(blank, ""),
        f_geometry_column="geom",
        useAsDefault=~table["f_table_name"].duplicated(),
        update_time=pd.Series(dtype="datetime64[ms]"),
    )
    write_layers(path, {"layer_styles": table})


def _qml(shape: str, rules: list[Rule], label: str, top_order: int) -> str:
    steps = max(top_order - 1, 2)
    return render("qgis/style.qml", shape=shape, rules=rules, label=label, steps=steps)


def _rules(theme: Theme) -> list[Rule]:
    value = _VALUES.get(theme.key, f'"{theme.key}"')
    above = [[], *([f"{value} >= {end!r}"] for end in theme.breaks)]
    below = [*([f"{value} < {end!r}"] for end in theme.breaks), []]
    counted = ['"spawning_habitat"'] if theme.on_habitat else []
    tests = [" AND ".join(counted + low + high) for low, high in zip(above, below, strict=True)]
    others = _NOT_COUNTED if theme.on_habitat else [f"{value} IS NULL"]
    unit = f" ({theme.unit.lower()})" if theme.unit else ""
    classes = [swatch._replace(label=swatch.label + unit) for swatch in theme.classes]
    return list(map(Rule, [*tests, *others], [*classes, *theme.others]))
