"""The error of gradients taken from a DEM, against the Freshwater Atlas's 3-D lines.

Run as ``python benchmarks/dem_gradient_error.py DATA_FOLDER``. It prints the tables of
docs/validation/networks.md. Each DEM is also averaged to larger cells, and each line moved
sideways.
"""

import sys
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from rasterio.enums import Resampling

from habitatcap.io.raster.rasters import Raster, open_raster
from habitatcap.network.terrain import valley

PAIRS = {
    "Coldwater": ("nicola/coldwater_dem.tif", "nicola/fwa_mainstems.gpkg", "bcfwa"),
    "Topley": ("bulkley/topley_dem_10m.tif", "bulkley/inputs.gpkg", "streams"),
}
ATLAS_CRS = "EPSG:3005"
BARRIER_GRADIENT = 0.15


@dataclass(frozen=True)
class Survey:
    """Stations along the routes that lie on a DEM, with the lines' own Z."""

    x: np.ndarray
    y: np.ndarray
    z: np.ndarray
    distance_m: np.ndarray
    offsets: np.ndarray

    def gradients(self, elevation_m: np.ndarray, length_m: float) -> np.ndarray:
        """The gradient over ``length_m`` from every station that has that much above it."""
        lag = round(length_m / (self.distance_m[1] - self.distance_m[0]))
        same_route = np.isclose(self.distance_m[lag:] - self.distance_m[:-lag], length_m)
        return ((elevation_m[lag:] - elevation_m[:-lag]) / length_m)[same_route]

    def error(self, elevation_m: np.ndarray, length_m: float) -> float:
        """The root mean square error of those gradients."""
        return float(np.sqrt(np.nanmean(self.gradients(elevation_m - self.z, length_m) ** 2)))


def survey(dem: Raster, lines: Path, layer: str) -> Survey:
    """Stations on the longest stretch of each route that the DEM covers."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The lines' M values are dropped.
        frame = gpd.read_file(lines, layer=layer).rename(columns=str.lower)
    routes = frame.sort_values("downstream_route_measure").groupby("blue_line_key").geometry
    covered = [_covered(dem, shapely.get_coordinates(parts, include_z=True)) for _, parts in routes]
    covered = [route for route in covered if route.shape[1] > 1]
    offsets = np.cumsum([0, *(route.shape[1] for route in covered)])
    return Survey(*np.concatenate(covered, axis=1), offsets)


def _covered(dem: Raster, vertices: np.ndarray) -> np.ndarray:
    along = np.append(0, np.cumsum(np.hypot(*np.diff(vertices[:, :2], axis=0).T)))
    distance = np.arange(0, along[-1], valley.station_spacing_m(dem))
    x, y, z = (np.interp(distance, along, axis) for axis in vertices.T)
    inside = ~np.isnan(dem.sample(x, y, ATLAS_CRS))
    run = np.cumsum(~inside)
    longest = inside & (run == np.bincount(run, inside).argmax())
    return np.array([x, y, z, distance - distance[longest.argmax()]])[:, longest]


def elevations(dem: Raster, lines: Survey, *, shift_m: float = 0) -> dict[str, np.ndarray]:
    """The DEM under each station, and the fitted profile, with the lines moved north-east."""
    x, y = lines.x + shift_m / np.sqrt(2), lines.y + shift_m / np.sqrt(2)
    fitted = valley.valley_profile(dem, x, y, ATLAS_CRS, lines.distance_m, lines.offsets)
    return {"sampled": dem.sample(x, y, ATLAS_CRS), "fitted": fitted.elevation_m}


def coarsened(path: Path, cell_m: float, folder: Path) -> Path:
    """A copy of a DEM, averaged to larger cells."""
    with rasterio.open(path) as source:
        shape = tuple(round(n) for n in np.multiply(source.shape, source.res[::-1]) / cell_m)
        cells = source.read(1, out_shape=shape, resampling=Resampling.average, out_dtype="float32")
        scale = rasterio.Affine.scale(source.width / shape[1], source.height / shape[0])
        layout = {"crs": source.crs, "transform": source.transform * scale, "dtype": "float32"}
    copy = folder / f"{path.stem}_{cell_m}.tif"
    with rasterio.open(copy, "w", "GTiff", shape[1], shape[0], 1, **layout) as target:
        target.write(cells, 1)
    return copy


def row(name: str, dem: Raster, lines: Survey, shift_m: float) -> str:
    """One row of the table; each pair of figures is sampled, then fitted."""
    both = elevations(dem, lines, shift_m=shift_m).values()
    barrier = lines.gradients(lines.z, 100) >= BARRIER_GRADIENT
    gentle = lines.gradients(lines.z, 100) < 2 / 3 * BARRIER_GRADIENT
    steep = [lines.gradients(z, 100) >= BARRIER_GRADIENT for z in both]
    pairs = [
        [f"{100 * lines.error(z, 100):.2f}" for z in both],
        [f"{100 * lines.error(z, 1000):.2f}" for z in both],
        [f"{np.mean(lines.gradients(z, 100) < -1e-9):.0%}" for z in both],
        [f"{found[gentle].mean():.2%}" for found in steep],
        [f"{found[barrier].mean():.0%}" if barrier.any() else "-" for found in steep],
    ]
    stated = valley.elevation_error_m(dem) * np.sqrt(2) / 10
    cells = [name, f"{dem.cell_size_m:.0f}", f"{shift_m:.0f}", *map(" / ".join, pairs)]
    return "| " + " | ".join([*cells, f"{stated:.2f}"]) + " |"


def main(data: Path) -> None:
    """Print the table for both DEMs."""
    print(
        "| DEM | Cell, m | Line moved, m | Error over 100 m | Error over 1 km | Uphill "
        "| False barrier | Barrier found | Stated error over 1 km |\n" + "|---" * 9 + "|"
    )
    for name, (raster, vectors, layer) in PAIRS.items():
        with tempfile.TemporaryDirectory() as folder:
            coarse = [coarsened(data / raster, size, Path(folder)) for size in (30, 90)]
            for path, shift_m in [
                (data / raster, 0),
                (data / raster, 30),
                *((c, 0) for c in coarse),
            ]:
                dem = open_raster(path)
                print(row(name, dem, survey(dem, data / vectors, layer), shift_m))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
