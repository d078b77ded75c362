"""What makes a map a place: the watershed's outline, and its lakes and roads."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import is_raster
from habitatcap.io.references import Layer
from habitatcap.io.vector.features import read_lakes
from habitatcap.io.vector.layers import find_layer, read_layer, stored_layers
from habitatcap.io.vector.sources import known_sources
from habitatcap.present.basemap import MARGIN, Mercator, Paths
from habitatcap.project import Project
from habitatcap.results import collecting

#: Each kind keeps about this many vertices, and only its longest lines beyond this many.
MOST_VERTICES, MOST_LINES = 100_000, 15_000


class Backdrop(NamedTuple):
    """Lines of one kind that lie under the streams. ``width`` is in pixels."""

    label: str
    colour: str
    width: float
    filled: bool
    paths: Paths


def surroundings(project: Project, bounds: FloatArray, plane: Mercator) -> list[Backdrop]:
    """Those of the project's layers that are still at hand, around ``bounds``."""
    outline = project.network.outline or project.network.boundary
    margin = MARGIN * (bounds[2:] - bounds[:2]).max()
    box = shapely.box(*(bounds[:2] - margin), *(bounds[2:] + margin))

    def drawn(read: Callable[[Layer], gpd.GeoDataFrame], *layers: Layer | None) -> Paths | None:
        lines = [np.empty(0, object)]
        for layer in filter(None, layers):
            with collecting(), suppress(InputError):  # The run has reported on its own files.
                lines.append(_lines_in(read(layer).geometry, box, plane))
        found = np.concatenate(lines)
        longest = found[np.argsort(-shapely.length(found), kind="stable")[:MOST_LINES]]
        return Paths.of(longest, plane, MOST_VERTICES) if len(longest) else None

    kinds = [
        ("Lake", "#c5dff2", 0.8, True, drawn(read_lakes, _lakes_of(project))),
        ("Road", "#e6c5be", 0.7, False, drawn(_read_roads, *project.access.roads)),
        ("Watershed", "#7d8a78", 1.3, False, drawn(_read_outline, outline)),
    ]
    return [
        Backdrop(name, colour, width, filled, paths)
        for name, colour, width, filled, paths in kinds
        if paths
    ]


def _read_roads(layer: Layer) -> gpd.GeoDataFrame:
    return read_layer(layer, "lines")


def _read_outline(layer: Layer) -> gpd.GeoDataFrame:
    return read_layer(layer, "polygons")


def _lakes_of(project: Project) -> Layer | None:
    """The project's lakes, else those that a known source keeps beside its streams."""
    path = project.network.path
    if project.habitat.lakes or path is None or is_raster(path):
        return project.habitat.lakes
    with suppress(InputError):
        stored = stored_layers(path)
        for name in filter(None, (source.lake_layer for source in known_sources().values())):
            if lakes := find_layer(stored, name):
                return Layer(path=lakes.path, layer=lakes.name, crs=project.network.crs)
    return None


def _lines_in(shapes: gpd.GeoSeries, box: shapely.Polygon, plane: Mercator) -> Any:
    """The lines, and the outer rings of polygons, that meet a box in the plane."""
    parts = shapely.get_parts(shapes.dropna().to_numpy())
    lines = np.where(shapely.get_dimensions(parts) == 2, shapely.get_exterior_ring(parts), parts)
    xy, line = shapely.get_coordinates(lines[shapely.length(lines) > 0], return_index=True)
    projected = shapely.linestrings(plane.project(xy, shapes.crs), indices=line)
    return projected[shapely.intersects(projected, box)]
