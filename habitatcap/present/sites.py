"""Survey sites to show on a map."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.errors import InputError, listing
from habitatcap.io.reading import Layout, parse_columns
from habitatcap.io.references import Layer, long_form
from habitatcap.io.vector.points import Records, places, read_records
from habitatcap.present.scene import Scene
from habitatcap.results import counted, readable, warn

SiteSource: TypeAlias = str | Path | pd.DataFrame

MOST_ROWS = 50_000
#: A site is off the map when it is further than this from the box around the streams.
MARGIN_M = 10_000


@dataclass(frozen=True, eq=False)
class Sites:
    """Rows of text, each with a name and a place in the map's plane."""

    names: list[str]
    xy: FloatArray
    rows: pd.DataFrame


def as_layer(source: SiteSource, crs: str | None, layout: Layout) -> Layer:
    """Where the sites are, and how to read them."""
    if not isinstance(source, str | Path | pd.DataFrame):
        raise InputError(f"`sites` is a file's path or a data frame, not {type(source).__name__}.")
    keys = {"layer" if key == "sheet" else key: value for key, value in layout.items()}
    keys |= {"crs": crs, "columns": parse_columns(layout.get("columns"))}
    return Layer.parse(keys | long_form(source), origin="`sites`")


def read_sites(reference: Layer, scene: Scene) -> Sites:
    """Read a table or layer of sites, and report those that cannot be shown."""
    records = read_records(reference, "map_site")
    table = records.table
    if len(table) > MOST_ROWS:
        raise InputError(
            f"{table.name} has {len(table):,} rows, over the limit of {MOST_ROWS:,} for a map. "
            "Keep one row for each site and year."
        )
    if records.layer is None:
        records = replace(records, table=table.without_totals())
    frame = places(records, required=False)
    points = frame.geometry.set_crs(frame.crs or scene.segments.crs)
    xy = scene.plane.points(points)
    shown = _on_map(xy, scene)
    _require_some(records, xy, shown)
    names = records.values("site").fillna(
        f"{table.row_word} " + frame.index.to_series().astype(str)
    )
    _report_left_out(table.name, names, xy, shown)
    return Sites(names[shown].tolist(), xy[shown], _as_text(records)[shown])


def _on_map(xy: FloatArray, scene: Scene) -> BoolArray:
    margin = MARGIN_M * scene.plane.stretch
    inside = (xy >= scene.bounds[:2] - margin) & (xy <= scene.bounds[2:] + margin)
    return np.asarray(inside.all(axis=1))


def _require_some(records: Records, xy: FloatArray, shown: BoolArray) -> None:
    if np.isnan(xy).all():
        raise InputError(
            f"{records.table.name} has no site with coordinates. Give it lon and lat, or x and y. "
            f"Its columns are: {listing(records.table.columns, most=20)}."
        )
    if not shown.any():
        raise InputError(
            f"No site of {records.table.name} is near the run's streams. Check the sign of the "
            "longitudes, and the coordinate system."
        )


def _report_left_out(source: str, names: pd.Series, xy: FloatArray, shown: BoolArray) -> None:
    unlocated = np.isnan(xy).any(axis=1)
    problems = {
        "site-unlocated": (unlocated, "with no coordinates"),
        "site-too-far": (~unlocated & ~shown, "far from the run's streams"),
    }
    for kind, (rows, problem) in problems.items():
        if rows.any():
            left = f"left {counted(int(rows.sum()), 'row')} {problem} off the map"
            warn(kind, f"{source}: {left}: {listing(names[rows].unique())}.")


def _as_text(records: Records) -> pd.DataFrame:
    """Every other column as typed, except that long decimals are rounded."""
    used = set(
        map(records.table.column_of, ("site", "place.lon", "place.lat", "place.x", "place.y"))
    )
    table, columns = records.table, {}
    for column in (column for column in table.columns if column not in used):
        columns[column] = table.text(column).str.replace(
            r"^-?\d+\.\d{5,}$", lambda number: readable(float(number[0])), regex=True
        )
    return pd.DataFrame(columns, index=table.frame.index).fillna("")
