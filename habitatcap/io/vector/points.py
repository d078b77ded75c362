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
from habitatcap.io.cells import NUMBER
from habitatcap.io.columns import roles_of
from habitatcap.io.crs import CRS_KEY, CRS_KEYWORD, WGS84, CrsSetting, with_crs
from habitatcap.io.names import simplified
from habitatcap.io.references import Layer
from habitatcap.io.tables import Table
from habitatcap.io.vector import layers
from habitatcap.io.vector.inventories import Inventory, known_inventories
from habitatcap.results import note, warn

_DTYPES = {"number": "float", "boolean": "boolean"}
_EASTING = re.compile("east|utm", re.IGNORECASE)
_ZONE = r"(?i)^(?:utm|zone|\s)*(\d\d?)(?:[.,]0+)?\s?[a-z]?$"


@dataclass(frozen=True)
class Records:
    """The rows of a layer or table, with the ``layer`` itself if it has geometry."""

    table: Table
    reference: Layer
    layer: pd.DataFrame | None = None
    inventory: Inventory | None = None

    def values(self, role: str) -> pd.Series:
        """A role's values, all missing if it has no column. Ids are text."""
        kind = self.table.role(role).kind
        if not self.table.has(role):
            return pd.Series(np.nan, self.table.frame.index, _DTYPES.get(kind, "string"))
        values = self.table.values(role)
        return values.astype("string") if kind == "id" else values

    def of_species(self, species: Sequence[str], *, blank: bool) -> pd.Series:
        """Which rows name the species, alone or in a list. ``blank`` is the answer for no name."""
        if not self.table.has("place.species"):
            return pd.Series(True, self.table.frame.index)
        wanted = set(map(simplified, species))

        def names_it(cell: str) -> bool:
            parts = [*re.split(r"[,;/|]| and ", cell), *re.split(r"\W+", cell)]
            return not wanted.isdisjoint(map(simplified, parts))

        text = self.values("place.species")
        return text.isin(list(filter(names_it, text.dropna().unique()))) | (text.isna() & blank)


def read_records(
    reference: Layer, subject: str, *kinds: layers.Kind, species: Sequence[str] = ()
) -> Records:
    """Open a layer or table whose rows have a place, and the roles of a ``subject``."""
    known = {key: f"place.{key}" for key in roles_of("place")}
    known |= {key: key for key in roles_of(subject)}
    for key in reference.columns:
        if key not in known:
            raise InputError(f"{reference.name}: columns.{key} is not known. {suggest(key, known)}")
    inventories = known_inventories(subject)
    usual = [name for inventory in inventories for name in inventory.layers]
    table, layer = layers.read_attributes(reference, *(kinds or ["points"]), sheets=usual)
    chosen = {known[key]: name and table.named(name) for key, name in reference.columns.items()}
    table = replace(table, subject=subject, chosen=chosen)
    if inventory := next((each for each in inventories if each.fits(table.columns)), None):
        table = inventory.translate(table, known, species)
        read = ", ".join(
            f"{key} from '{table.chosen[role]}'"
            for key, role in known.items()
            if table.chosen.get(role)
        )
        note("source", f"{table.name} was read as {inventory.title}: {read}.", "its columns key")
    return Records(table, reference, layer, inventory)


def stated_size(records: Records, role: str) -> pd.Series:
    """A size that is only a clue, so that a word such as "dry" in its place is no error."""
    table, index = records.table, records.table.frame.index
    column = table.column_of(role)
    if column is None:
        return pd.Series(np.nan, index)
    table = table.rows(table.text(column).str.fullmatch(NUMBER.pattern, na=False))
    if records.inventory and role in records.inventory.units:
        size = units.FAMILIES[str(table.role(role).units)][records.inventory.units[role]]
        return (table.numbers(column) * size).reindex(index)
    return table.values(role).reindex(index)


def places(records: Records, *, required: bool = True) -> gpd.GeoDataFrame:
    """Where each row is: a point, or ``route_id`` or ``stream`` with ``measure_m``, or both."""
    table, points = records.table, _points(records, CRS_KEY)
    columns = {
        "route_id": records.values("place.route_id"),
        "stream": records.values("place.stream"),
        "measure_m": records.values("place.measure"),
    }
    frame = gpd.GeoDataFrame(columns, geometry=points)
    measure = table.column_of("place.measure")
    measured = measure and (table.has("place.route_id") or table.has("place.stream"))
    if required and len(frame) and frame.geometry.isna().all() and not measured:
        raise InputError(
            f"{table.name} does not say where its rows are. Give it lon and lat, or x and "
            "y, or a stream or route_id with river_km. "
            f"Its columns are: {listing(table.columns, most=20)}."
        )
    used = (frame.geometry.isna() & frame["measure_m"].notna()).any()
    if used and simplified(measure) == "measure":
        message = f"{table.name}: '{measure}' was read as metres. Call it river_km if it is km."
        warn("unit-guessed", message)
    return frame


def site_points(table: Table, *, crs: str | None, streams_crs: Any) -> gpd.GeoSeries:
    """A point for each row, from lon and lat, or from x and y in ``crs`` or else the streams'."""
    records = Records(replace(table, cut_names=True), Layer(path=Path(table.name), crs=crs))
    points = _points(records, CRS_KEYWORD)
    if points.isna().all():
        raise InputError(
            f"{table.name} does not say where its sites are. Give it lon and lat, or x and y with "
            f"`crs`. Its columns are: {listing(table.columns, most=20)}."
        )
    return points.set_crs(points.crs or streams_crs)


def _points(records: Records, setting: CrsSetting) -> gpd.GeoSeries:
    """Each row's point. It has no coordinate system if it is taken to be in the streams'."""
    table, reference = records.table, records.reference
    if records.layer is not None and len(records.layer):
        layer = layers.located(records.layer, reference, ["points"], setting)
        return layer.geometry.representative_point().force_2d().set_axis(table.frame.index)
    in_degrees = table.has("place.lon") and table.has("place.lat")
    axes = ("place.lon", "place.lat") if in_degrees else ("place.x", "place.y")
    x, y = map(records.values, axes)
    points = gpd.GeoDataFrame(geometry=_at(x, y))
    if in_degrees:
        problem = "is not a latitude in degrees. Longitude and latitude may be swapped"
        table.refuse(y.abs() > 90, table.require("place.lat"), problem)
        table.refuse(x.abs() > 360, table.require("place.lon"), "is not a longitude in degrees")
        return _filled_from_utm(table, points.geometry.set_crs(WGS84))
    if points.geometry.isna().all():
        return points.geometry.set_crs(WGS84)
    if reference.crs is None and (x.abs().max() > 360 or y.abs().max() > 90):
        if _has_utm(table):
            return _from_utm(table, points.geometry)
        message = (
            f"The x and y of {reference.name} were taken to be in the streams' coordinate system."
        )
        warn("crs-guessed", message, "the table's crs key" if setting is CRS_KEY else setting.name)
        return points.geometry
    return with_crs(points, reference.name, given=reference.crs or WGS84, setting=setting).geometry


def _at(x: pd.Series, y: pd.Series) -> gpd.GeoSeries:
    return gpd.GeoSeries(np.where(x.notna() & y.notna(), shapely.points(x, y), None), x.index)


def _has_utm(table: Table) -> bool:
    whole = all(map(table.has, ("place.utm_zone", "place.x", "place.y")))
    return whole and bool(_EASTING.search(table.require("place.x")))


def _filled_from_utm(table: Table, points: gpd.GeoSeries) -> gpd.GeoSeries:
    """Points in degrees. A row that has none takes its zone, easting and northing."""
    if points.notna().all() or not _has_utm(table):
        return points
    rest = table.rows(points.isna())
    return points.fillna(_from_utm(rest, _at(rest.values("place.x"), rest.values("place.y"))))


def _from_utm(table: Table, points: gpd.GeoSeries) -> gpd.GeoSeries:
    """Points in degrees, each from its own row's zone of the northern hemisphere."""
    zones = table.values("place.utm_zone").str.extract(_ZONE, expand=False).astype(float)
    problem = "is not a UTM zone. Write it as 10"
    table.refuse(points.notna() & ~zones.between(1, 60), table.require("place.utm_zone"), problem)
    in_degrees = gpd.GeoSeries(index=points.index, crs=WGS84)
    for zone, own in points.dropna().groupby(zones):
        in_degrees[own.index] = gpd.GeoSeries(own, crs=32600 + int(zone)).to_crs(WGS84)
    return in_degrees
