"""Google Earth's KML and KMZ, and the GPX of handheld receivers.

GDAL would make a layer of each folder, lose attributes in some builds, and may follow links. Here
a file is one table, whose ``folder`` column says where each feature was filed.
"""

import html
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError, suggest
from habitatcap.io.crs import WGS84
from habitatcap.io.names import simplified
from habitatcap.io.text import MAX_TEXT_BYTES, decode, existing, read_bytes
from habitatcap.results import warn

SUFFIXES = (".kml", ".kmz", ".gpx")

_Feature = dict[str, Any]
_KML_FIELDS = {"name": "name", "description": "description", "TimeStamp/when": "date"}
_GPX_FIELDS = {"name": "name", "desc": "description", "cmt": "comment", "sym": "symbol"}
_GPX_FIELDS |= {"type": "type", "time": "date"}
_CELL = r"<t[dh]\b[^>]*>((?:(?!</?t[dhr]\b).)*)</t[dh]>\s*"
_ROW_OF_TWO = re.compile(rf"<tr\b[^>]*>\s*{_CELL}{_CELL}</tr>", re.IGNORECASE | re.DOTALL)


def read_features(path: Path, folder: str | None = None) -> gpd.GeoDataFrame:
    """The placemarks, or waypoints, routes and tracks, of a file or of one ``folder`` in it."""
    roots = [_parse(content, path.name) for content in _documents(existing(path))]
    if len(roots) == 1 and roots[0].find(".//NetworkLink") is not None:
        message = f"{path.name} links to other files, which were not read. Save their contents."
        warn("links-not-followed", message)
    if folder is not None:
        roots = _folders(roots, folder, path.name)
    try:
        features = [
            feature
            for root in roots
            for feature in (_gps_features(root) if root.tag == "gpx" else _placemarks(root))
        ]
    except (ValueError, shapely.errors.GEOSException) as error:
        raise InputError(
            f"{path.name} has coordinates that cannot be read ({error}). Export it again."
        ) from None
    return gpd.GeoDataFrame(features or {"geometry": []}, geometry="geometry", crs=WGS84)


def _documents(path: Path) -> list[bytes]:
    if not zipfile.is_zipfile(path):
        return [read_bytes(path)]
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                member
                for member in archive.infolist()
                if member.filename.lower().endswith(".kml") and "__MACOSX" not in member.filename
            ]
            if sum(member.file_size for member in members) > MAX_TEXT_BYTES:
                raise InputError(
                    f"{path.name} unpacks to over {MAX_TEXT_BYTES / 1e6:.0f} MB. "
                    "Save it as a GeoPackage."
                )
            return [archive.read(member) for member in members]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{path.name} cannot be unzipped ({error}). Save it again.") from None


def _parse(content: bytes, name: str) -> Element:
    """A document without its namespaces, which exporters often forget to declare."""

    def refuse_entities(*_: object) -> None:
        raise InputError(f"{name} defines XML entities, which are not read. Export it again.")

    tree, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler = lambda tag, keys: tree.start(tag.rpartition(":")[2], keys)
    parser.EndElementHandler = lambda tag: tree.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = tree.data
    parser.EntityDeclHandler = refuse_entities
    try:
        parser.Parse(decode(content, name).lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"{name} is damaged ({error}). Export it again.") from None
    root = tree.close()
    if root.tag not in ("kml", "Document", "Folder", "gpx"):
        raise InputError(f"{name} is neither KML nor GPX. Export it again.")
    return root


def _folders(roots: list[Element], wanted: str, name: str) -> list[Element]:
    """The outermost folders of one name."""
    titles = {
        folder: folder.findtext("name", "").strip()
        for root in roots
        for folder in (*root.iter("Document"), *root.iter("Folder"))
    }
    found = [folder for folder, title in titles.items() if title.lower() == wanted.lower()]
    if not found:
        raise InputError(f"{name} has no folder '{wanted}'. {suggest(wanted, titles.values())}")
    inner = {part for folder in found for part in folder.iterfind(".//*")}
    return [folder for folder in found if folder not in inner]


def _placemarks(root: Element) -> Iterator[_Feature]:
    """Each placemark's polygons, else its lines, else its points, which may be only a label."""
    folders = {mark: folder.findtext("name") for folder in root.iter("Folder") for mark in folder}
    for mark in root.iter("Placemark"):
        own = _described(mark.findtext("description", ""))
        own |= {cell.get("name", ""): cell.text for cell in mark.iter("SimpleData")}
        own |= {cell.get("name", ""): cell.findtext("value") for cell in mark.iter("Data")}
        fields = _fields(mark, _KML_FIELDS, own) | {"folder": folders.get(mark)}
        lines = [*mark.iter("LineString"), *mark.iter("Track")]
        kinds = [
            [shapely.Polygon(*_rings(polygon)) for polygon in mark.iter("Polygon")],
            [shapely.LineString(xyz) for xyz in map(_vertices, lines) if len(xyz) > 1],
            [shapely.Point(xyz[0]) for xyz in map(_vertices, mark.iter("Point")) if len(xyz)],
        ]
        if parts := next(filter(None, kinds), None):
            yield fields | {"geometry": _together(parts)}


def _described(description: str) -> dict[str, str | None]:
    """The attributes that ArcGIS exports only as a table in the placemark's balloon."""
    return {_plain(name): _plain(value) for name, value in _ROW_OF_TWO.findall(description)}


def _plain(markup: str) -> str:
    return html.unescape(re.sub(r"<[^<>]*>", "", markup)).strip()


def _fields(element: Element, usual: dict[str, str], own: dict[str, str | None]) -> _Feature:
    """The format's ``usual`` fields, but for those that the feature has its ``own`` value of."""
    taken = set(map(simplified, own))
    found = {name: element.findtext(tag) for tag, name in usual.items() if name not in taken}
    return {name: text for name, text in (found | own).items() if name and text is not None}


def _rings(polygon: Element) -> tuple[FloatArray, list[FloatArray]]:
    shell, *holes = map(_vertices, polygon.iter("LinearRing"))
    return shell, holes


def _vertices(shape: Element) -> FloatArray:
    """Longitude and latitude, with the altitude where it is one above the sea."""
    text = re.sub(r"\s*,\s*", ",", shape.findtext("coordinates", ""))
    rows = [vertex.strip(",").split(",") for vertex in text.split()]
    rows += [(vertex.text or "").split() for vertex in shape.iter("coord")]
    above_ground = shape.findtext("altitudeMode", "").strip().startswith("relative")
    return _coordinates([row[:2] for row in rows] if above_ground else rows)


def _coordinates(rows: list[list[str]]) -> FloatArray:
    """Vertices as numbers. Heights that are all zero only say that a line was drawn on a map."""
    width = min([3, *map(len, rows)])
    if width < 2:
        raise ValueError("a longitude has no latitude")
    xyz = np.array([row[:width] for row in rows], dtype=float).reshape(-1, width)
    return xyz if xyz[:, 2:].any() else xyz[:, :2]


def _gps_features(root: Element) -> Iterator[_Feature]:
    for item in root:
        if item.tag == "wpt":
            parts = [shapely.Point(_fixes([item])[0])]
        else:
            legs = [item.findall("rtept"), *(leg.findall("trkpt") for leg in item.iter("trkseg"))]
            parts = [shapely.LineString(_fixes(leg)) for leg in legs if len(leg) > 1]
        if parts:
            own = {cell.tag: cell.text for cell in item.iterfind("extensions//*") if not len(cell)}
            yield _fields(item, _GPX_FIELDS, own) | {"geometry": _together(parts)}


def _fixes(points: list[Element]) -> FloatArray:
    rows = [[fix.get("lon", ""), fix.get("lat", ""), fix.findtext("ele", "")] for fix in points]
    return _coordinates([row if row[2].strip() else row[:2] for row in rows])


def _together(parts: list[Any]) -> Any:
    """One shape from parts of one kind."""
    if len(parts) == 1:
        return parts[0]
    join = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)
    return join[shapely.get_dimensions(parts[0])](parts)
