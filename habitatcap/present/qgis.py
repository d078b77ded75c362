"""Styles inside the GeoPackage, which QGIS applies when a layer is opened."""

from pathlib import Path
from typing import NamedTuple

import pandas as pd

from habitatcap.io.vector.geopackage import write_layers
from habitatcap.present.symbology import SYMBOLS, UNCERTAINTY, Swatch, Symbol, Theme, themes_for
from habitatcap.present.templates import render
from habitatcap.runs import Run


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
_NOT_COUNTED = (
    '"suitable" AND NOT "accessible"',
    'NOT "suitable" AND "accessible"',
    'NOT "suitable" AND NOT "accessible"',
)
_VALUES = {"capacity": '1000 * "capacity" / "length_m"'}


def add_styles(run: Run, path: Path) -> None:
    """Add the ``layer_styles`` table. Each layer's first style is its default."""
    themes = [theme for theme in themes_for(run.segments) if theme is not UNCERTAINTY]
    top_order = int(run.segments["stream_order"].max())
    styles = [
        *(("segments", theme.name, _qml("line", _rules(theme), top_order)) for theme in themes),
        ("barriers", "Barriers", _qml("marker", list(map(Rule, _BARRIERS, SYMBOLS)))),
        ("findings", "Findings", _qml("marker", list(_FINDINGS))),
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


def _qml(shape: str, rules: list[Rule], top_order: int = 1) -> str:
    steps = max(top_order - 1, 2)
    return render("qgis/style.qml", shape=shape, rules=rules, steps=steps)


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
