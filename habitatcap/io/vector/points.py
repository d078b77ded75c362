"""Points from a layer, or from a table of coordinates or of distances along a stream."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io import units
from habitatcap.io.columns import simplified
from habitatcap.io.crs import WGS84, with_crs
from habitatcap.io.references import Layer
from habitatcap.io.tables import Table
from habitatcap.io.vector import layers
from habitatcap.io.vector.attributes import identifiers
from habitatcap.io.vector.sources import find_column, is_ambiguous
from habitatcap.results import Finding, counted

PLACE_COLUMNS = {
    "lon": ("lon", "longitude", "long", "lng", "lon_dd", "dec_long_va", "lonsite"),
    "lat": ("lat", "latitude", "lat_dd", "dec_lat_va", "latsite"),
    "x": ("x", "easting", "utm_easting", "point_x"),
    "y": ("y", "northing", "utm_northing", "point_y"),
    "route_id": ("route_id", "blue_line_key", "levelpathi", "route"),
    "stream": ("stream", "stream_name", "gnis_name", "river"),
    "measure": (
        "measure_m",
        "route_measure_m",
        "downstream_route_measure",
        "river_km",
        "km",
        "rkm",
        "measure",
    ),
}


SPECIES_COLUMNS = ("species", "species_code", "species_name", "common_name")


@dataclass(frozen=True)
class Records:
    """A table whose columns are found by role: the user's choice, else the usual names."""

    table: Table
    reference: Layer
    usual: dict[str, tuple[str, ...]]
    layer: pd.DataFrame | None = None

    def column(self, role: str) -> str | None:
        """The column for a role, if there is one."""
        if chosen := self.reference.columns.get(role):
            return self.table.column(role, (), chosen=chosen)
        match = None if chosen == "" else find_column(self.table.columns, self.usual[role])
        if match and is_ambiguous(self.table.columns, *match):
            raise InputError(
                f"{self.table.name} has several columns whose names were cut to '{match[1][:8]}'. "
                f'Say which to use, e.g. columns = {{ {role} = "{match[1]}" }}.'
            )
        return match[1] if match else None

    def required(self, role: str) -> str:
        """The column for a role that cannot be left out."""
        flag = f'columns = {{ {role} = "..." }}'
        return self.column(role) or self.table.column(role, (), flag=flag)

    def numbers(self, role: str, *, minimum: float | None = None) -> pd.Series:
        """The role's values, all missing if it has no column."""
        column = self.column(role)
        return self.table.numbers(column, minimum=minimum) if column else self._blank("float")

    def text(self, role: str) -> pd.Series:
        """The role's text, all missing if it has no column."""
        column = self.column(role)
        return self.table.text(column) if column else self._blank("string")

    def ids(self, role: str) -> pd.Series:
        """The role's ids as text that does not depend on how they were stored."""
        column = self.column(role)
        return identifiers(self.table, column).astype("string") if column else self._blank("string")

    def distances_m(self, role: str) -> pd.Series:
        """The role's distances in metres, from the unit in the column's name."""
        column = self.column(role) or ""
        scale = 1000.0 if column.lower() == "rkm" else units.scale_in_name(column, units.LENGTH)
        return self.numbers(role, minimum=0) * scale

    def of_species(self, species: Sequence[str], *, blank: bool) -> pd.Series:
        """Which rows name the species, alone or in a list. ``blank`` is the answer for no name."""
        if not self.column("species"):
            return pd.Series(True, self.table.frame.index)
        wanted = set(map(simplified, species))

        def names_it(cell: str) -> bool:
            parts = [*re.split(r"[,;/|]| and ", cell), *re.split(r"\W+", cell)]
            return not wanted.isdisjoint(map(simplified, parts))

        text = self.text("species")
        return text.isin(list(filter(names_it, text.dropna().unique()))) | (text.isna() & blank)

    def _blank(self, dtype: str) -> pd.Series:
        return pd.Series(np.nan, self.table.frame.index, dtype)


def read_records(
    reference: Layer, usual: dict[str, tuple[str, ...]], *kinds: layers.Kind
) -> Records:
    """Open a layer or table whose rows have the ``usual`` roles, besides a place."""
    usual = PLACE_COLUMNS | {"species": SPECIES_COLUMNS} | usual
    for role in reference.columns:
        if role not in usual:
            raise InputError(
                f"{reference.name}: columns.{role} is not known. {suggest(role, usual)}"
            )
    table, layer = layers.read_attributes(reference, *(kinds or ["points"]))
    return Records(table, reference, usual, layer)


def about_other_species(records: Records, keep: pd.Series) -> list[Finding]:
    """A finding that names the species of the rows which were not kept."""
    others = records.text("species")[~keep]
    message = (
        f"{records.table.name}: left out {counted(len(others), 'row')} for "
        f"{listing(others.unique())}."
    )
    return [Finding("other-species", message, "note", "--species")] if len(others) else []


def places(records: Records, *, required: bool = True) -> tuple[gpd.GeoDataFrame, list[Finding]]:
    """Where each row is: a point, or ``route_id`` or ``stream`` with ``measure_m``, or both."""
    points, findings = _points(records)
    frame = gpd.GeoDataFrame(
        {
            "route_id": records.ids("route_id"),
            "stream": records.text("stream"),
            "measure_m": records.distances_m("measure"),
        },
        geometry=points.set_axis(records.table.frame.index),
    )
    measured = records.column("measure") and (
        records.column("route_id") or records.column("stream")
    )
    if required and len(frame) and frame.geometry.isna().all() and not measured:
        raise InputError(
            f"{records.table.name} does not say where its rows are. Give it lon and lat, or x and "
            "y, or a stream or route_id with river_km. "
            f"Its columns are: {listing(records.table.columns, most=20)}."
        )
    column = records.column("measure") or ""
    used = (frame.geometry.isna() & frame["measure_m"].notna()).any()
    if used and simplified(column) == "measure":
        message = (
            f"{records.table.name}: '{column}' was read as metres. Call it river_km if it is km."
        )
        findings.append(Finding("unit-guessed", message))
    return frame, [*records.table.findings, *findings]


def _points(records: Records) -> tuple[gpd.GeoSeries, list[Finding]]:
    reference = records.reference
    if records.layer is not None and len(records.layer):
        layer, findings = layers.located(
            records.layer, reference, ["points"], setting="its crs key"
        )
        return layer.geometry.representative_point().force_2d(), findings
    in_degrees = records.column("lon") and records.column("lat")
    x, y = (records.numbers(role) for role in (("lon", "lat") if in_degrees else ("x", "y")))
    points = gpd.GeoDataFrame(geometry=np.where(x.notna() & y.notna(), shapely.points(x, y), None))
    if in_degrees:
        problem = "is not a latitude in degrees. Are longitude and latitude swapped"
        records.table.refuse(y.abs() > 90, records.required("lat"), problem)
        records.table.refuse(
            x.abs() > 360, records.required("lon"), "is not a longitude in degrees"
        )
    if in_degrees or points.geometry.isna().all():
        return points.geometry.set_crs(WGS84), []
    if reference.crs is None and (x.abs().max() > 360 or y.abs().max() > 90):
        message = (
            f"The x and y of {reference.name} were taken to be in the streams' coordinate system."
        )
        return points.geometry, [Finding("crs-guessed", message, setting="the table's crs key")]
    points, findings = with_crs(
        points, reference.name, given=reference.crs or WGS84, setting="its crs key"
    )
    return points.geometry, findings


_NOT_COORDINATES = dict.fromkeys(("route_id", "stream", "measure"), "")


def site_points(
    table: Table, *, crs: str | None, streams_crs: Any
) -> tuple[gpd.GeoSeries, list[Finding]]:
    """A point for each row, from lon and lat, or from x and y in ``crs`` or else the streams'."""
    reference = Layer(path=Path(table.name), crs=crs, columns=_NOT_COORDINATES)
    records = Records(table, reference, PLACE_COLUMNS)
    located, findings = places(records, required=False)
    if located.geometry.isna().all():
        raise InputError(
            f"{table.name} does not say where its sites are. Give it lon and lat, or x and y with "
            f"--crs. Its columns are: {listing(table.columns, most=20)}."
        )
    guesses = [replace(each, setting="--crs") for each in findings if each not in table.findings]
    return located.geometry.set_crs(located.crs or streams_crs), guesses
