"""Mapped lines on a simulated valley, whose true profile is known."""

import numpy as np
import pytest

from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import open_raster
from habitatcap.network.terrain.valley import station_spacing_m, valley_profile
from habitatcap.results import collecting
from tests.network.terrain.simulated import (
    CHANNEL_M,
    EAST,
    NORTH,
    UTM,
    grid,
    valley,
    valley_in,
    write,
)

ACROSS, ALONG = grid()
DISTANCE = np.arange(0, 5801, 10.0)


def profile_of(path, *, off_m=0.0, start_m=100):
    x, y = np.full(DISTANCE.size, EAST + CHANNEL_M) + off_m, NORTH + start_m + DISTANCE
    return valley_profile(open_raster(path), x, y, UTM, DISTANCE, np.array([0, DISTANCE.size]))


def gradients(profile, length_m):
    lag = length_m // 10
    return (profile.elevation_m[lag:] - profile.elevation_m[:-lag]) / length_m


@pytest.fixture
def found():
    with collecting() as findings:
        yield findings


def kinds(findings):
    return [finding.kind for finding in findings if finding.kind != "elevation-unit"]


@pytest.fixture
def fit(tmp_path):
    return lambda cells, **options: profile_of(write(tmp_path / "dem.tif", cells), **options)


def test_a_clean_valley_is_returned_as_it_is(fit, found):
    profile = fit(valley())
    assert profile.elevation_m == pytest.approx(101 + 0.01 * DISTANCE, abs=1e-3)
    assert kinds(found) == []


def test_a_line_that_wanders_two_cells_off_the_channel_follows_the_floor(fit):
    gorge = 100 + 0.003 * ALONG + np.abs(ACROSS)
    profile = fit(gorge, off_m=20 * np.sin(DISTANCE / 150))
    assert gradients(profile, 1000) == pytest.approx(0.003, abs=0.001)
    assert gradients(profile, 100).max() < 0.03


def test_whole_metres_on_a_gentle_river_keep_its_gradient(fit):
    profile = fit(valley(0.003).round().astype("int16"))
    assert gradients(profile, 1000) == pytest.approx(0.003, abs=0.0005)
    # A route's two ends keep their rounding, of up to half a metre.
    assert gradients(profile, 100)[25:-25] == pytest.approx(0.003, abs=0.002)


@pytest.mark.parametrize("gradient", [0.003, 0.05, 0.12])
@pytest.mark.parametrize(("height", "side_slope"), [(8, 100), (20, 0.5), (30, 0.67)])
def test_a_bridge_or_road_fill_is_no_barrier(fit, gradient, height, side_slope):
    beside = np.maximum(np.abs(ALONG - 3000) - 10, 0)
    road = 100 + gradient * 3000 + height - side_slope * beside
    profile = fit(np.maximum(valley(gradient), road))
    assert gradients(profile, 100) == pytest.approx(gradient, abs=0.02)


def test_a_pit_does_not_level_the_river_below_it(fit):
    profile = fit(valley(0.003) - 30 * (np.abs(ALONG - 4000) < 30))
    assert gradients(profile, 100) == pytest.approx(0.003, abs=0.001)


@pytest.mark.parametrize(("gradient", "height"), [(0.01, 20), (0.05, 25), (0.01, 40)])
@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_a_dam_step_is_spread_over_its_pool_and_reported(fit, gradient, height, dtype, found):
    pool = np.where(ALONG > 1500, 100 + gradient * 1500 + height, 0)
    profile = fit(np.maximum(valley(gradient), pool).astype(dtype))
    assert gradients(profile, 1000) == pytest.approx(gradient, rel=0.15)
    assert kinds(found) == ["dem-dam-step"]


@pytest.mark.parametrize("gradient", [0.003, 0.03])
@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_a_fall_survives(fit, gradient, dtype, found):
    profile = fit((valley(gradient) + 18 * (ALONG > 3000)).astype(dtype))
    assert gradients(profile, 100).max() == pytest.approx(0.18 + gradient, abs=0.015)
    assert kinds(found) == []


def test_a_steep_reach_survives_noise(fit):
    noise = np.random.default_rng(0).normal(0, 1, ALONG.shape)
    profile = fit(valley() + 0.19 * np.clip(ALONG - 3000, 0, 300) + noise)
    steep = DISTANCE[:-10][gradients(profile, 100) > 0.15]
    assert 2850 < steep.min() < 2950
    assert 3050 < steep.max() < 3150


def test_a_short_hole_is_bridged_and_a_long_one_is_unknown(fit, found):
    holes = (np.abs(ALONG - 1000) < 100) | (np.abs(ALONG - 4000) < 500)
    profile = fit(np.where(holes, np.nan, valley()))
    unknown = np.abs(DISTANCE + 100 - 4000) < 500
    assert (np.isnan(profile.elevation_m) == unknown).all()
    assert profile.elevation_m[~unknown] == pytest.approx(101 + 0.01 * DISTANCE[~unknown], abs=0.1)
    assert kinds(found) == ["dem-not-covering", "dem-hole-bridged"]


def test_a_line_that_leaves_the_dem_is_unknown_beyond_it(fit, found):
    profile = fit(valley(), start_m=1005)
    assert (np.isnan(profile.elevation_m) == (DISTANCE + 1005 > 6000)).all()
    assert "0.81 km of stream in 1 place" in found[1].message


def test_a_dem_of_somewhere_else_is_refused(fit):
    with pytest.raises(InputError, match=r"no elevations under any.*longitude -123\.0"):
        fit(valley(), off_m=50_000)


def test_a_line_that_climbs_towards_its_mouth_is_reported(fit, found):
    fit(valley()[::-1])
    assert kinds(found) == ["dem-misfit"]


@pytest.mark.parametrize(
    ("crs", "options"),
    [
        ("EPSG:4326", {}),
        ("EPSG:3857", {}),
        ("EPSG:2285", {"metres_per_z": 1200 / 3937}),
        ("EPSG:2285", {"unit": "metre"}),
        (UTM, {"metres_per_z": 0.3048, "unit": "ft"}),
    ],
)
def test_the_gradient_is_the_same_in_any_system_and_unit(tmp_path, crs, options):
    profile = profile_of(valley_in(tmp_path / "dem.tif", crs, **options))
    assert gradients(profile, 1000) == pytest.approx(0.01, rel=0.05)


def test_routes_of_no_or_one_station_are_allowed(tmp_path):
    dem = open_raster(write(tmp_path / "dem.tif", valley()))
    x, y = np.full(3, EAST + CHANNEL_M), NORTH + np.array([1000.0, 2000, 2010])
    profile = valley_profile(dem, x, y, UTM, np.array([0.0, 0, 10]), np.array([0, 1, 1, 3]))
    assert profile.elevation_m == pytest.approx([110, 120, 120.1])
    assert station_spacing_m(dem) == 10
