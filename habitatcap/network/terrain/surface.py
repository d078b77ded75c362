"""A DEM made ready for routing: its sea, holes and lakes, and the ground area of its cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import ELLIPSOID, Raster
from habitatcap.results import note, warn

MAX_ROUTED_CELLS = 150_000_000
# A strip of nodata narrower than this is a seam between tiles, and not the DEM's edge.
SEAM_CELLS = 5
LEAST_SEA_CELLS = 100
# Ground that is nowhere deeper than this may be a marsh, or an error of the DEM.
LEAST_SEA_DEPTH_M = 1.0
TOUCHING = np.ones((3, 3), bool)

_LATTICE = 33


@dataclass(frozen=True)
class Surface:
    """Elevations that are NaN only beyond the DEM's edge or its coast.

    ``holes`` are the flat indices, in order, of cells whose elevation was borrowed.
    """

    dem: Raster
    elevation_m: Any
    holes: IntArray

    def rows_columns(self, cells: Any) -> tuple[IntArray, IntArray]:
        """The rows and columns of flat indices."""
        return np.divmod(cells, self.dem.shape[1])


def read_surface(dem: Raster, sea_level_m: float = 0.0) -> Surface:
    """Read a whole DEM, which must be within the size limit for routing."""
    if dem.shape[0] * dem.shape[1] > MAX_ROUTED_CELLS:
        raise InputError(
            f"{dem.name} has {dem.shape[0] * dem.shape[1]:,} cells, over the limit of "
            f"{MAX_ROUTED_CELLS:,} for finding streams. Clip it to the watershed, or resample "
            "it to larger cells."
        )
    elevation = dem.read()
    if min(dem.shape) < 3 or not np.fmax.reduce(elevation, None) > np.fmin.reduce(elevation, None):
        raise InputError(
            f"{dem.name} is empty, level or too narrow for water to run on. Check that it is the "
            "DEM, and that it was clipped to the right area."
        )
    _remove_sea(dem, elevation)
    _remove_sea_floor(dem, elevation, sea_level_m)
    return Surface(dem, elevation, _close_holes(elevation))


def cell_areas_km2(dem: Raster) -> FloatArray:
    """The area of every cell on the ellipsoid, interpolated from a lattice of exact ones."""
    rows, columns = (np.linspace(0, size - 1, _LATTICE) for size in dem.shape)
    row, column = np.meshgrid(rows, columns, indexing="ij")
    down, height = _side(dem, (row, column + 0.5), (row + 1, column + 0.5))
    across, width = _side(dem, (row + 0.5, column), (row + 0.5, column + 1))
    exact = np.nan_to_num(height * width * np.abs(np.sin(np.radians(down - across)))) / 1e6
    by_row, by_column = (
        np.array([np.interp(np.arange(size), knots, unit) for unit in np.eye(_LATTICE)])
        for size, knots in zip(dem.shape, (rows, columns), strict=True)
    )
    return np.asarray(by_row.T @ exact @ by_column)


def beside_the_unknown(surface: Surface, basin: BoolArray) -> IntArray:
    """The basin's cells that touch the DEM's edge, or nodata that was not routed into it."""
    elsewhere = np.zeros(surface.dem.shape, bool)
    elsewhere.flat[surface.holes[~basin[surface.holes]]] = True
    # A levelled hole draws in the ring of cells around it, whichever basin they belong to.
    unknown = np.isnan(surface.elevation_m) | grown(elsewhere, 1)
    return np.flatnonzero(basin & grown(unknown, 1, beyond=True).ravel())


def grown(mask: BoolArray, cells: int, *, beyond: bool = False) -> BoolArray:
    """``mask`` widened on every side; ``beyond`` is its value outside the grid."""
    wide = np.pad(mask, 1, constant_values=beyond)
    for _ in range(cells):
        tall = wide[:-2] | wide[1:-1] | wide[2:]
        wide[1:-1, 1:-1] = tall[:, :-2] | tall[:, 1:-1] | tall[:, 2:]
    return wide[1:-1, 1:-1]


def _side(dem: Raster, start: Any, end: Any) -> tuple[FloatArray, FloatArray]:
    azimuth, _, length = ELLIPSOID.inv(*dem.lon_lat(*start), *dem.lon_lat(*end))
    return azimuth, length


def _remove_sea(dem: Raster, elevation: Any) -> None:
    """Blank the sea where it is stored as zero; left in, it would join separate rivers."""
    zero = elevation == 0
    if zero.sum() < LEAST_SEA_CELLS:
        return
    labels, _ = scipy.ndimage.label(zero, TOUCHING)
    open_water = ~grown(~zero & ~np.isnan(elevation), 1) & zero
    is_sea = np.zeros(labels.max() + 1, bool)
    is_sea[labels[open_water & grown(np.isnan(elevation), 1, beyond=True)]] = True
    sea = (is_sea & (np.bincount(labels.ravel()) >= LEAST_SEA_CELLS))[labels]
    if not sea.any():
        return
    elevation[sea] = np.nan
    message = f"{sea.sum():,} cells of exactly 0 m at the edge of {dem.name} were read as the sea."
    place = dem.place(*divmod(int(sea.argmax()), dem.shape[1]))
    note("dem-sea", message, places=[place])


def _remove_sea_floor(dem: Raster, elevation: Any, sea_level_m: float) -> None:
    """Blank the ground below sea level that is open to the DEM's edge. Rivers end at its shore."""
    under = elevation <= sea_level_m
    if under.sum() < LEAST_SEA_CELLS or not (elevation > sea_level_m).any():
        return
    labels, count = scipy.ndimage.label(under, TOUCHING)
    at_edge = under & grown(np.isnan(elevation), 1, beyond=True)
    deep = elevation < sea_level_m - LEAST_SEA_DEPTH_M
    size, edge, depths = (
        np.bincount(labels[cells], minlength=count + 1) for cells in (under, at_edge, deep)
    )
    sea = ((size >= LEAST_SEA_CELLS) & (edge > 0) & (depths > 0))[labels]
    if not sea.any():
        return
    message = (
        f"{sea.sum():,} cells at the edge of {dem.name}, as low as {elevation[sea].min():,.0f} m, "
        "were read as the sea floor. If they are land, set a lower sea level."
    )
    elevation[sea] = np.nan
    place = dem.place(*divmod(int(sea.argmax()), dem.shape[1]))
    warn("dem-sea-floor", message, "elevation.sea_level_m", [place])


def _close_holes(elevation: Any) -> IntArray:
    """Fill the nodata that is not outside the DEM, so that it neither swallows nor dams a river.

    A seam takes its nearest elevations, which carry ridges and valleys across it. A wider hole
    is levelled at the lowest of them.
    """
    missing = np.isnan(elevation)
    if not missing.any():
        return np.empty(0, int)
    holes = missing & ~_outside(missing)
    if holes.any():
        rim = np.argwhere(grown(holes, 1) & ~missing)
        nearest = rim[scipy.spatial.KDTree(rim).query(np.argwhere(holes))[1]]
        elevation[holes] = elevation[nearest[:, 0], nearest[:, 1]]
        wide = grown(~grown(~holes, SEAM_CELLS // 2), SEAM_CELLS // 2)
        labels = scipy.ndimage.label(wide, TOUCHING)[0][wide]
        elevation[wide] = pd.Series(elevation[wide]).groupby(labels).transform("min")
    return np.flatnonzero(holes)


def _outside(missing: BoolArray) -> BoolArray:
    """The nodata that is open to the grid's edge by a way wider than a seam."""
    margin = SEAM_CELLS // 2
    wide = ~grown(~np.pad(missing, margin + 1, constant_values=True), margin)
    labels, _ = scipy.ndimage.label(wide, TOUCHING)
    return grown(labels == labels[0, 0], margin)[margin + 1 : -margin - 1, margin + 1 : -margin - 1]


# Twice the area over the shoreline: the width of a long lake, or the radius of a round one.
LEAST_WIDTH_M = 75.0
LEAST_AREA_M2 = 50_000.0
# A terrace of a rounded DEM, or a levelled river, takes a small step down over its whole width.
TERRACE_STEP_M = 2.0
MOST_SPILL_SHARE = 0.75


def on_a_lake(surface: Surface, cells: IntArray) -> BoolArray:
    """Whether each of ``cells`` is on level water. Small lakes, and uneven ones, are missed."""
    labels, _ = scipy.ndimage.label(_level_all_round(surface), TOUCHING)
    # The shortest way across a lake may follow its shore, one cell outside the level core.
    around = np.add.outer(np.array([-1, 0, 1]) * labels.shape[1], [-1, 0, 1]).ravel()
    beside = labels.take(cells[:, None] + around, mode="clip").max(axis=1)
    crossed, counts = np.unique(beside, return_counts=True)
    lake = np.zeros(labels.shape, bool)
    boxes = scipy.ndimage.find_objects(labels)
    for label in crossed[(crossed > 0) & (counts * surface.dem.cell_size_m >= LEAST_WIDTH_M)]:
        box = tuple(slice(max(side.start - 3, 0), side.stop + 3) for side in boxes[label - 1])
        water = grown(labels[box] == label, 1)
        if _is_lake(water, surface.elevation_m[box], surface.dem.cell_size_m):
            lake[box] |= water
    return lake.ravel()[cells]


def _level_all_round(surface: Surface) -> BoolArray:
    ground = surface.elevation_m
    in_row = (ground[:, 1:-1] == ground[:, :-2]) & (ground[:, 1:-1] == ground[:, 2:])
    in_column = (ground[1:-1] == ground[:-2]) & (ground[1:-1] == ground[2:])
    level = np.pad(in_row[:-2] & in_row[1:-1] & in_row[2:] & in_column[:, 1:-1], 1)
    level.flat[surface.holes] = False
    return level


def _is_lake(water: BoolArray, ground: Any, cell_m: float) -> bool:
    shore = ground[grown(water, 1) & ~water]
    width = 2 * water.sum() / max(shore.size, 1)
    drop = ground[water][0] - shore
    spill = np.sum(np.isnan(drop) | ((drop > 0) & (drop <= TERRACE_STEP_M)))
    return bool(
        water.sum() * cell_m**2 >= LEAST_AREA_M2
        and width * cell_m >= LEAST_WIDTH_M
        and spill <= MOST_SPILL_SHARE * width
    )
