"""The coordinates of survey sites."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import geopandas as gpd

from habitatcap.errors import InputError, listing
from habitatcap.io.references import Layer
from habitatcap.io.tables import Table
from habitatcap.io.vector import points
from habitatcap.results import Finding

_NOT_COORDINATES = dict.fromkeys(("route_id", "stream", "measure"), "")


def site_points(
    table: Table, *, crs: str | None, streams_crs: Any
) -> tuple[gpd.GeoSeries, list[Finding]]:
    """A point for each row, from lon and lat, or from x and y in ``crs`` or else the streams'."""
    reference = Layer(path=Path(table.name), crs=crs, columns=_NOT_COORDINATES)
    records = points.Records(table, reference, points.PLACE_COLUMNS)
    places, findings = points.places(records, required=False)
    if places.geometry.isna().all():
        raise InputError(
            f"{table.name} does not say where its sites are. Give it lon and lat, or x and y with "
            f"--crs. Its columns are: {listing(table.columns, most=20)}."
        )
    guesses = [replace(each, setting="--crs") for each in findings if each not in table.findings]
    return places.geometry.set_crs(places.crs or streams_crs), guesses
