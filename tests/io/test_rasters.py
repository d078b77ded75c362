"""Rasters as people save them, all simulated or made from the bundled DEM."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import rasterio
from matplotlib.colors import LightSource
from rasterio import Affine
from rasterio.transform import from_origin

from habitatcap.errors import InputError
from habitatcap.io.bundled import bundled
from habitatcap.io.raster import rasters
from habitatcap.io.raster.rasters import is_raster, open_raster
from habitatcap.results import collecting
from tests.network.terrain.simulated import EAST, NORTH, UTM, grid, lon_lat, valley, write

X, Y = EAST + np.array([105.0, -300.0]), NORTH + np.array([1000.0, 4321.0])
EXPECTED = valley(at=(X - EAST - 5, Y - NORTH))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "dem.tif"


@pytest.fixture
def found():
    with collecting() as findings:
        yield findings


def kinds(findings):
    return [finding.kind for finding in findings if finding.kind != "elevation-unit"]


def kinds_of(path, **options):
    with collecting() as findings:
        open_raster(path, **options)
    return kinds(findings)


def test_a_raster_is_known_by_its_name_without_loading_gdal():
    assert is_raster("a/DEM.TIF")
    assert not is_raster("streams.gpkg")
    code = "import sys, habitatcap.io.raster.rasters; sys.exit('rasterio' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_points_in_any_system_are_sampled_and_those_outside_are_missing(path, found):
    dem = open_raster(write(path, valley()))
    lon, lat = lon_lat(np.array([100, 5000, np.nan]), np.array([1000, 1000, 0]))
    assert dem.sample(lon, lat, 4326) == pytest.approx([130, np.nan, np.nan], nan_ok=True)
    assert dem.sample(X[:1], Y[:1], UTM) == pytest.approx(EXPECTED[:1])
    assert dem.sample([], [], UTM).size == 0
    assert dem.cell_size_m == pytest.approx(10 / 0.9996)
    assert kinds(found) == []


def test_tiles_leave_no_seams(path, monkeypatch):
    monkeypatch.setattr(rasters, "TILE", 16)
    along = np.linspace(10, 5990, 3000)
    values = open_raster(write(path, valley())).sample(EAST + 5 + along / 20, NORTH + along, UTM)
    assert values == pytest.approx(valley(at=(along / 20, along)))


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (valley()[::-1], {"transform": Affine(10, 0, EAST - 600, 0, 10, NORTH)}),
        (valley().T, {"transform": Affine(0, 10, EAST - 600, -10, 0, NORTH + 6000)}),
        (valley()[1::3], {"transform": from_origin(EAST - 600, NORTH + 6000, 10, 30)}),
        (((valley() - 50) * 20).round().astype("int16"), {"scale": (0.05, 50)}),
        (valley() / 0.3048, {"unit": "Feet"}),
        (valley() * 100, {"unit": "cm"}),
        (valley() * 3937 / 1200, {"crs": f"{UTM}+6360"}),
        (valley().astype("float32"), {"driver": "AAIGrid"}),
        (valley().astype("float32"), {"driver": "HFA"}),
    ],
    ids=["south-up", "turned", "oblong", "scaled", "feet", "cm", "vertical CRS", "ASCII", "IMG"],
)
def test_the_same_ground_however_it_is_stored(path, cells, options, found):
    dem = open_raster(write(path, cells, **options))
    assert dem.sample(X, Y, UTM) == pytest.approx(EXPECTED, abs=1e-3)
    assert all(finding.severity == "note" for finding in found)


def test_longitudes_from_0_to_360(path):
    cells = np.arange(1000.0, 1100).reshape(10, 10)
    write(path, cells, crs="EPSG:4326", transform=from_origin(230, 55, 1, 1))
    assert open_raster(path).sample([-123.5], [49.5], 4326) == pytest.approx([cells[5, 6]])


@pytest.mark.parametrize(
    ("code", "dtype"),
    [(-9999, "f4"), (-32768, "i2"), (65535, "u2"), (-3.4e38, "f4"), (0, "i2"), (9999, "i2")],
)
def test_an_undeclared_code_is_missing_and_reported(path, code, dtype, found):
    hole = grid()[1] > 4000
    dem = open_raster(write(path, np.where(hole, code, valley() + 300).astype(dtype)))
    assert (np.isnan(dem.read()) == hole).all()
    assert kinds(found) == ["raster-nodata-guessed"]


def test_declared_nodata_and_nan_need_no_finding_and_sea_level_is_kept(path, found):
    cells = np.maximum(valley() - 120, 0)
    cells[0, :2] = 77, np.nan
    dem = open_raster(write(path, cells, nodata=77))
    assert np.isnan(dem.read()[0, :2]).all()
    assert np.nanmin(dem.read()) == 0
    assert kinds(found) == []


@pytest.mark.parametrize(
    ("crs", "base", "factor"), [("EPSG:2285", 0, 1200 / 3937), (UTM, 7000, 0.3048), (UTM, 5000, 1)]
)
def test_a_guess_at_the_vertical_unit_is_reported_and_can_be_overridden(path, crs, base, factor):
    write(path, valley() + base, crs=crs)
    assert open_raster(path).scale == pytest.approx(factor)
    assert kinds_of(path) == ["dem-unit-guessed"]
    assert open_raster(path, z_unit="m") == replace(open_raster(path), scale=1)
    assert kinds_of(path, z_unit="m") == []


def test_precipitation_is_never_taken_for_feet(path, found):
    wet = open_raster(write(path, valley() + 7000, crs="EPSG:2285"), quantity="precipitation")
    assert (wet.scale, found) == (1, [])
    assert kinds_of(write(path, valley() / 5), quantity="precipitation") == ["precipitation-unit"]
    assert open_raster(
        write(path, valley(), unit="in"), quantity="precipitation"
    ).scale == pytest.approx(25.4)
    with pytest.raises(InputError, match="single grid"):
        open_raster(write(path, np.array([valley()] * 12)), quantity="precipitation")


def test_a_missing_coordinate_system_can_be_named(path):
    write(path, valley(), crs=None)
    assert open_raster(path, crs=UTM).sample(X, Y, UTM) == pytest.approx(EXPECTED)
    for crs, message in [(None, "`crs`"), ("nonsense", "not a coord"), (4326, "do not fit")]:
        with pytest.raises(InputError, match=message):
            open_raster(path, crs=crs)


def test_pictures_are_refused_but_a_low_dem_in_bytes_is_not(path):
    ground = open_raster(bundled("sierra", "dem.tif")).read()
    shade = (255 * LightSource().hillshade(ground, dx=30, dy=30)).astype("uint8")
    for cells, message in [
        (shade, "hillshade"),
        (shade * 1.0, "hillshade"),
        ([shade] * 3, "colour"),
    ]:
        with pytest.raises(InputError, match=message):
            open_raster(write(path, np.array(cells)))
    low = 255 * (ground - ground.min()) / np.ptp(ground)
    assert kinds_of(write(path, low.astype("uint8"))) == ["dem-eight-bit"]


def test_values_that_cannot_be_elevations_are_refused(path):
    with pytest.raises(InputError, match="not metres, feet"):
        open_raster(write(path, valley() * 1000))


@pytest.mark.parametrize("keep", [0, 100, 100_000])
def test_a_truncated_file_is_refused(path, keep):
    path.write_bytes(write(path, valley()).read_bytes()[:keep])
    with pytest.raises(InputError, match=r"dem\.tif cannot be read"):
        open_raster(path)


def test_a_raster_past_the_size_limit_is_refused(tmp_path):
    path = tmp_path / "huge.vrt"
    size = 'rasterXSize="2000000" rasterYSize="2000000"'
    path.write_text(f'<VRTDataset {size}><VRTRasterBand dataType="Int16" band="1"/></VRTDataset>')
    with pytest.raises(InputError, match="over the limit"):
        open_raster(path)


def test_only_the_windows_needed_are_read_from_a_huge_raster(path):
    layout = {"transform": from_origin(EAST, NORTH, 1, 1), "crs": UTM, "nodata": 0, "tiled": True}
    with rasterio.open(
        path, "w", "GTiff", 10**5, 10**5, 1, dtype="int16", sparse_ok=True, **layout
    ) as f:
        f.write(np.full((4, 4), 321, "int16"), 1, window=((90_000, 90_004), (90_000, 90_004)))
    offsets = np.array([5, 90_002])
    values = open_raster(path).sample(EAST + offsets, NORTH - offsets, UTM)
    assert values == pytest.approx([np.nan, 321], nan_ok=True)


def test_a_box_is_read_north_up_and_decimated(path):
    dem = open_raster(write(path, valley()))
    box = dem.read_box((EAST - 1200, NORTH, EAST + 1200, NORTH + 6000), UTM, size=50)
    across, along = np.meshgrid(np.arange(-1140, 1200, 120) - 5, np.arange(5940, 0, -120))
    expected = np.where(np.abs(across) < 600, valley(at=(across, along)), np.nan)
    assert box == pytest.approx(expected, abs=1.5, nan_ok=True)
    assert np.isnan(dem.read_box((0, 0, 1, 1), 4326, size=5)).all()
