"""DEMs through the command line, on the simulated valley and the bundled example."""

import geopandas as gpd
import numpy as np
import pytest
import shapely

import habitatcap as hc
from tests.network.terrain.simulated import (
    EAST,
    NORTH,
    UTM,
    grid,
    lon_lat,
    valley,
    valley_in,
    write,
)

SYSTEMS = [
    ("EPSG:4326", {}),
    ("EPSG:3857", {}),
    ("EPSG:2285", {"metres_per_z": 1200 / 3937}),
    (UTM, {"metres_per_z": 0.3048, "unit": "ft"}),
]


@pytest.fixture
def run(cli, tmp_path):
    def segments(*arguments):
        outcome = cli("run", *arguments, "--mad", 2, "--no-map", "--out", tmp_path / "run")
        assert outcome.code == 0, outcome.err
        return gpd.read_file(tmp_path / "run" / "capacity.gpkg", layer="segments")

    return segments


def line_file(folder, crs=UTM):
    """Five kilometres of the channel, drawn two cells to the east of it."""
    line = shapely.LineString([(EAST + 25, NORTH + 5500), (EAST + 25, NORTH + 500)])
    gpd.GeoSeries([line], crs=UTM).to_crs(crs).to_file(folder / "lines.gpkg")
    return folder / "lines.gpkg"


@pytest.mark.parametrize(("crs", "options"), SYSTEMS)
def test_lines_on_a_dem_in_any_system(run, tmp_path, crs, options):
    dem = valley_in(tmp_path / "dem.tif", crs, **options)
    segments = run(line_file(tmp_path, crs), "--dem", dem)
    assert segments.length_m.sum() == pytest.approx(5000, rel=0.002)
    assert segments.gradient.to_numpy() == pytest.approx(0.01, rel=0.05)


@pytest.mark.parametrize(("crs", "options"), SYSTEMS)
def test_a_dem_alone_in_any_system(run, tmp_path, crs, options):
    dem = valley_in(tmp_path / "dem.tif", crs, **options)
    segments = run(dem, "--outlet", "{},{}".format(*lon_lat(0, 1000)))
    assert segments.drainage_area_km2.max() == pytest.approx(5.64, rel=0.03)
    assert segments.length_m.sum() == pytest.approx(3870, rel=0.04)
    assert segments.gradient.to_numpy() == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("alone", [False, True])
@pytest.mark.parametrize("is_fall", [False, True])
def test_a_fall_stops_fish_and_a_road_fill_does_not(run, tmp_path, alone, is_fall):
    along, river = grid()[1], valley(0.003)
    road = 125 - 0.67 * np.maximum(np.abs(along - 1500) - 10, 0)
    ground = river + 20 * (along > 1500) if is_fall else np.maximum(river, road)
    dem = write(tmp_path / "dem.tif", ground.round().astype("int16"))
    outlet = ("--outlet", "{},{}".format(*lon_lat(0, 500)))
    segments = run(dem, *outlet) if alone else run(line_file(tmp_path), "--dem", dem)
    expected_m = 1000 if is_fall else segments.length_m.sum()
    assert segments.length_m[segments.accessible].sum() == pytest.approx(expected_m, abs=120)


def test_the_bundled_example_has_habitat_and_a_whole_basin(cli, tmp_path):
    summary = cli("example", "sierra", "--out", tmp_path, "--json").json
    assert summary["spawning_km"] > 1
    kinds = {finding["kind"] for finding in summary["findings"]}
    assert not kinds & {"basin-cut-off", "elevation-source", "columns"}


def test_extracted_streams_carry_the_error_of_their_dem(tmp_path):
    segments = hc.build_network(write(tmp_path / "dem.tif", valley())).segments
    error_m = 1.25  # For cells of 10 m. A mapped line's is 1 m.
    assert segments["gradient_sd"].iloc[0] == pytest.approx(2**0.5 * error_m / 1000, rel=0.001)
