"""Valley width on simulated valleys, whose true width is known."""

import numpy as np
import pytest
import rasterio
from scipy.ndimage import gaussian_filter

import habitatcap as hc
from tests.rivers import PLANE, finding, kinds, layer

CHANNEL_M, WALL = 15, 0.5
#: Five bankfull depths, and the width that the two walls add at that height.
HEIGHT_M = 5 * 0.145 * CHANNEL_M**0.607
WALLS_M = 2 * HEIGHT_M / WALL


def valley(path, floor_m, *, cell_m=10, gradient=0.005, wander_m=0, noise_m=0, turn=0, half_m=2000):
    """A DEM of a flat floor between walls, and a river that winds along it, at any bearing."""
    axis = np.arange(-half_m, half_m, cell_m) + cell_m / 2
    turned = np.exp(1j * np.radians(turn))
    grid = (axis + 1j * axis[::-1, None]) / turned
    cells = 500 + gradient * grid.imag + WALL * np.maximum(np.abs(grid.real) - floor_m / 2, 0)
    noise = gaussian_filter(np.random.default_rng(0).normal(size=cells.shape), 2)
    profile = {"width": len(axis), "height": len(axis), "count": 1, "dtype": "float64"}
    transform = rasterio.Affine(cell_m, 0, -half_m, 0, -cell_m, half_m)
    with rasterio.open(path, "w", crs=PLANE, transform=transform, **profile) as file:
        file.write(cells + noise * noise_m / noise.std(), 1)
    along = np.linspace(1000, -1000, 101)
    river = (wander_m * np.sin(along / 150) + 1j * along) * turned
    return layer(np.column_stack([river.real, river.imag]), channel_width_m=[CHANNEL_M])


@pytest.mark.parametrize(
    ("floor_m", "shape"),
    [
        (40, {}),
        (150, {"turn": 45}),
        (150, {"cell_m": 30, "turn": 20}),
        (500, {"wander_m": 200, "turn": 100}),
        (500, {"wander_m": 200, "gradient": 0.03}),
        (300, {"noise_m": 0.5}),
    ],
)
def test_the_width_is_within_a_tenth(tmp_path, floor_m, shape):
    network = hc.build_network(valley(dem := tmp_path / "dem.tif", floor_m, **shape), dem=dem)
    np.testing.assert_allclose(network.segments["valley_width_m"], floor_m + WALLS_M, rtol=0.1)
    assert "untested on real ones" in finding(network, "valley-width-from-dem").message


def test_a_gorge_is_as_narrow_as_the_cells_can_show(tmp_path):
    network = hc.build_network(valley(dem := tmp_path / "dem.tif", 0), dem=dem)
    np.testing.assert_allclose(network.segments["valley_width_m"], WALLS_M, atol=10.01)


def test_a_line_drawn_on_the_hillside_still_finds_the_floor(tmp_path):
    river = valley(dem := tmp_path / "dem.tif", 40)
    network = hc.build_network(river.set_geometry(river.translate(40)), dem=dem)
    np.testing.assert_allclose(network.segments["valley_width_m"], 40 + WALLS_M, rtol=0.1)


def test_a_dem_that_ends_inside_the_valley_gives_no_width(tmp_path):
    river = valley(dem := tmp_path / "dem.tif", 5000, half_m=600)
    assert hc.build_network(river, dem=dem).segments["valley_width_m"].isna().all()


def test_a_column_comes_before_the_dem(tmp_path):
    river = valley(dem := tmp_path / "dem.tif", 150).assign(valley_width_ft=1000)
    network = hc.build_network(river, dem=dem)
    np.testing.assert_allclose(network.segments["valley_width_m"], 304.8)
    assert "valley-width-from-dem" not in kinds(network)
