"""What a file really holds: its layers or sheets, its rivers and species, and its first rows."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from python_calamine import CalamineError, CalamineWorkbook

from habitatcap.app.folder import Folder
from habitatcap.errors import InputError
from habitatcap.io.choice import count_columns
from habitatcap.io.raster.rasters import is_raster
from habitatcap.io.records.escapement.spawner_column import could_be_stocks
from habitatcap.io.records.escapement.species import species_in
from habitatcap.io.records.escapement.stock_names import naming_columns
from habitatcap.io.records.series import Series
from habitatcap.io.tables import Table, read_table
from habitatcap.io.vector.formats import LAYER_SUFFIXES
from habitatcap.io.vector.layers import read_layer, stored_layers
from habitatcap.project import Project
from habitatcap.results import collecting

SHOWN_ROWS = 4
MOST_CHOICES = 2000
MOST_LINES = 30_000


def preview(path: Path, part: str | None, header_row: int | None) -> dict[str, Any]:
    """A file's ``parts``, which are layers or sheets, and what is read from a table's ``part``."""
    if path.suffix.lower() == ".toml" or is_raster(path):
        return {"parts": []}
    with collecting():  # The run reports these.
        if path.suffix.lower() in LAYER_SUFFIXES:
            return {"parts": [layer.name for layer in stored_layers(path)]}
        table = read_table(path, sheet=part, header_row=header_row)
        first_rows = table.frame.head(SHOWN_ROWS).astype("string").fillna("")
        return {
            "parts": _sheets(path),
            "sheet": table.sheet,
            "columns": list(table.columns),
            "rows": first_rows.to_numpy().tolist(),
            "count": len(table),
            "rivers": _rivers(table)[:MOST_CHOICES],
            "species": _species(table),
        }


def _sheets(path: Path) -> list[str]:
    with suppress(CalamineError):  # It is delimited text.
        return CalamineWorkbook.from_path(path).sheet_names
    return []


def _rivers(table: Table) -> list[str]:
    """The names in the column of stocks, or else the columns that may each be a stock."""
    years = table.columns_of("year")
    for column in naming_columns(Series(table, next(iter(years), None))):
        return sorted(table.text(column).dropna().unique())
    if table.columns_of("annual_spawners"):
        return []
    return could_be_stocks(table, count_columns(table, years))


def _species(table: Table) -> list[str]:
    texts = [table.title, *table.columns]
    for column in table.columns_of("species"):
        texts += list(table.text(column).dropna().unique()[:MOST_CHOICES])
    return sorted(species_in(" ; ".join(texts)))


def stream_lines(folder: Folder, source: str, layer: str | None, crs: str | None) -> list[Any]:
    """The longest lines of a source, simplified, as latitudes and longitudes to draw."""
    with collecting():
        network = folder.confine(Project.load(folder.inside(source), layer=layer, crs=crs)).network
        if network.path and is_raster(network.path):
            raise InputError("A DEM has no lines to click. Type the `outlet` instead.")
        shapes = read_layer(network, "lines").to_crs(4326).geometry.to_numpy()
    lines = shapely.get_parts(shapes)
    lines = lines[(shapely.get_dimensions(lines) == 1) & ~shapely.is_empty(lines)]
    longest = lines[np.argsort(-shapely.length(lines))[:MOST_LINES]]
    simple = shapely.simplify(longest, 5e-5)  # Degrees: about 5 m.
    points = (shapely.get_coordinates(line)[:, ::-1].round(6) for line in simple)
    return [each.tolist() for each in points if np.isfinite(each).all()]
