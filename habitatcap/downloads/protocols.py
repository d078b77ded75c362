"""Asking for everything in a box, in each of the ways that the services understand.

A query is made of numbers and of the catalogue's own words, and never of a user's text.
"""

import io
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import geopandas as gpd
import pandas as pd
import shapely

from habitatcap.downloads.catalogue import Box, Service, states_in
from habitatcap.downloads.replies import (
    FEATURES,
    Page,
    all_pages,
    as_frame,
    numbers,
    stacked,
    with_columns,
)
from habitatcap.downloads.web import PassingError, Reply, Web
from habitatcap.errors import ServiceError
from habitatcap.io.crs import WGS84

BC_ALBERS = "EPSG:3005"
#: The one column that is unique in each of the province's layers.
ROW_KEY = "OBJECTID"
LARGE_PAGE, OGC_PAGE, ARCGIS_PAGE = 10_000, 1000, 2000


def in_box(web: Web, service: Service, box: Box) -> gpd.GeoDataFrame:
    """A service's features that touch a box in degrees."""
    rows = _PROTOCOLS[service.protocol](web, service, box)
    if len(rows) and rows.geometry.isna().all():
        raise service.error("sent features with no geometry")
    for column, value in service.only.items():
        rows = rows[rows[column] == value] if column in rows else rows
    return rows[rows.to_crs(WGS84).intersects(shapely.box(*box))].reset_index(drop=True)


def _pages_in(service: Service, box: Box, page_at: Callable[[int], Page]) -> gpd.GeoDataFrame:
    """Stray rows on a first page are dropped later. On another, there may be no end of them."""
    around = shapely.box(*box).buffer(0.5 * max(box[2] - box[0], box[3] - box[1]))

    def checked(offset: int) -> Page:
        page = page_at(offset)
        if offset and page.rows.to_crs(WGS84).disjoint(around).any():
            raise service.error("ignored the filter, and sent rows from elsewhere")
        return page

    return all_pages(service, checked)


def _written(box: Box) -> str:
    return ",".join(f"{side:.6f}" for side in box)


def _featureserv(web: Web, service: Service, box: Box) -> gpd.GeoDataFrame:
    query = {"bbox": _written(box), "limit": LARGE_PAGE, "sortby": service.columns[0]}
    return _pages_in(service, box, offset_pages(web, service, query))


def _ogc(web: Web, service: Service, box: Box) -> gpd.GeoDataFrame:
    query = {"f": "json", "bbox": _written(box), "limit": OGC_PAGE, "sortby": service.columns[0]}
    return _pages_in(service, box, offset_pages(web, service, query))


def offset_pages(web: Web, service: Service, query: dict[str, object]) -> Callable[[int], Page]:
    """The page at any ``offset`` of a query."""
    return lambda offset: Page.of(service, web.ask(service, FEATURES, query | {"offset": offset}))


def _wfs(web: Web, service: Service, box: Box) -> gpd.GeoDataFrame:
    layer = {"service": "WFS", "version": "2.0.0", "typeName": service.type_name}
    outline = gpd.GeoSeries([shapely.box(*box).segmentize(0.05)], crs=WGS84).to_crs(BC_ALBERS)
    corners = ", ".join(f"{side:.0f}" for side in outline.total_bounds)
    tests = [f"bbox({_geometry_column(web, service, layer)}, {corners}, '{BC_ALBERS}')"]
    tests += [f"{column} = '{value}'" for column, value in service.only.items()]
    query = layer | {"request": "GetFeature", "outputFormat": "json", "SRSNAME": BC_ALBERS}
    query |= {"CQL_FILTER": " AND ".join(tests), "count": str(LARGE_PAGE)}

    def page_at(keyed: Service, offset: int) -> Page:
        paging = {"sortby": keyed.columns[0].upper(), "startIndex": offset}
        return Page.of(keyed, web.ask(keyed, FEATURES, query | paging), BC_ALBERS)

    first = page_at(service, 0)
    if first.total == len(first.rows):
        return first.rows
    # An obstacle's own key is that of its location, and pages sorted on it repeat and lose rows.
    if ROW_KEY in first.rows:
        service = replace(service, columns=[ROW_KEY, *service.columns])
        first = page_at(service, 0)
    return _pages_in(service, box, lambda offset: page_at(service, offset) if offset else first)


def _geometry_column(web: Web, service: Service, layer: dict[str, str]) -> str:
    """The name in the layer's schema, else the usual one. The server refuses a wrong one."""
    try:
        query = layer | {"request": "DescribeFeatureType"}
        schema = web.ask(replace(service, passing=()), lambda reply: reply.body, query)
    except ServiceError as error:
        if error.status is None:
            raise
        schema = b""
    element = re.search(rb'<[^<>]*\btype="gml:\w+PropertyType"[^<>]*>', schema)
    name = element and re.search(rb'\bname="(\w+)"', element[0])
    return name[1].decode() if name else "GEOMETRY"


def _arcgis(web: Web, service: Service, box: Box) -> gpd.GeoDataFrame:
    """A page is the last if it has no flag, and is shorter than another, and so was not clipped."""
    parts = [replace(service, url=service.url.format(part=part)) for part in service.parts]
    first = {part.url: _arcgis_page(web, part, box, 0) for part in parts}
    longest = max(len(rows) for rows, _ in first.values())
    earlier: dict[str, tuple[set[object], bool]] = {}

    def page_at(part: Service, offset: int) -> Page:
        rows, has_more = _arcgis_page(web, part, box, offset) if offset else first[part.url]
        keys = set(rows[service.columns[0]])
        seen, was_promised = earlier.get(part.url, (set(), False))
        if keys <= seen:
            if has_more or was_promised:
                raise service.error("said that it had more rows, and then sent none")
            return Page(rows.iloc[:0], is_last=True)
        earlier[part.url] = keys, has_more and len(rows) < ARCGIS_PAGE
        return Page(rows, is_last=not has_more and len(rows) < longest)

    layers = [_pages_in(service, box, partial(page_at, part)) for part in parts]
    if service.unverified:
        marks = (part in service.unverified for part in service.parts)
        layers = [rows.assign(unverified=mark) for rows, mark in zip(layers, marks, strict=True)]
    return stacked(layers)


def _arcgis_page(
    web: Web, service: Service, box: Box, offset: int
) -> tuple[gpd.GeoDataFrame, bool]:
    """Some rows, and whether the server flags that it has more."""
    key, *columns = service.columns
    query = {"where": "1=1", "geometry": _written(box), "geometryType": "esriGeometryEnvelope"}
    query |= {"inSR": "4326", "outSR": "4326", "outFields": "*", "f": "geojson"}
    paging = {"orderByFields": key, "resultOffset": offset, "resultRecordCount": ARCGIS_PAGE}
    found = web.ask(service, FEATURES, query | paging)
    rows = as_frame(replace(service, columns=columns, useful=[key]), found)
    if key not in rows:  # It may be given only as each feature's id.
        rows[key] = [each.get("id", str(each)) for each in found["features"]]
    # Where the flag is depends on the server's version.
    return rows, bool((found | (found.get("properties") or {})).get("exceededTransferLimit"))


def _cabd(web: Web, service: Service, box: Box) -> gpd.GeoDataFrame:
    def whole(reply: Reply) -> gpd.GeoDataFrame:
        found = FEATURES(reply)
        rows = as_frame(service, found, "EPSG:4617")
        total = reply.headers.get("Content-Range", "").rpartition("/")[2]
        if total.isdecimal() and int(total) != len(rows):
            raise PassingError(f"sent {len(rows):,} of its {int(total):,} rows")
        return rows.assign(data_licence=(found.get("metadata") or {}).get("data_licence"))

    query = {"bbox": _written(box), "filter": "use_analysis:eq:true"}
    return web.ask(service, whole, query, headers={"Accept-Language": "en"})


def _states(web: Web, service: Service, box: Box) -> gpd.GeoDataFrame:
    """The national inventory has no box, so each state that may hold part of it is taken whole."""

    def points(reply: Reply) -> gpd.GeoDataFrame:
        try:
            table = pd.read_csv(io.BytesIO(reply.body), low_memory=False, encoding_errors="replace")
        except ValueError:
            raise PassingError("sent an empty or broken table") from None
        with_columns(service, table.reindex([0]))  # An error in words reads as a header alone.
        table = with_columns(service, table)
        places = gpd.points_from_xy(numbers(table, "lon"), numbers(table, "lat"))
        return gpd.GeoDataFrame(table, geometry=places, crs=WGS84)

    tables = [web.ask(service, points, {"id": code}) for code in states_in(box)]
    return stacked(tables or [as_frame(service, {"features": []})]).drop_duplicates()


_PROTOCOLS = {
    "featureserv": _featureserv,
    "ogc": _ogc,
    "wfs": _wfs,
    "arcgis": _arcgis,
    "cabd": _cabd,
    "states": _states,
}
