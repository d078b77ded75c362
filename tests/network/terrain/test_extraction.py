"""Streams found on simulated valleys, whose areas, lengths and gradients are known."""

import numpy as np
import pytest
import shapely
from pyproj import Geod
from rasterio import Affine
from rasterio.transform import from_origin
from scipy.ndimage import gaussian_filter

from habitatcap.errors import InputError
from habitatcap.io.bundled import bundled
from habitatcap.io.raster.rasters import open_raster
from habitatcap.network.terrain import surface
from habitatcap.network.terrain.extraction import extract_streams
from habitatcap.network.terrain.routing import route_flow
from habitatcap.results import collecting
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

ACROSS, ALONG = grid()
OUTLET = lon_lat(0, 1000)
# The valley is 1.2 km wide. D8 runs down its sides diagonally, so the land that drains through
# a point starts up to 0.6 km further upstream: 0.36 km2 less than the rectangle.
AREA_KM2 = 1.2 * 5 - 0.36


def streams_of(path, *, outlet=OUTLET, min_area_km2=1.0, **options):
    with collecting() as findings:
        frame = extract_streams(
            open_raster(path), outlet=outlet, min_area_km2=min_area_km2, **options
        )
    return frame, {finding.kind: finding for finding in findings}


def lengths_m(frame):
    return np.array(
        [Geod(ellps="WGS84").geometry_length(line) for line in frame.to_crs(4326).geometry]
    )


def gradients(frame):
    return np.array(
        [line.coords[0][2] - line.coords[-1][2] for line in frame.geometry]
    ) / lengths_m(frame)


@pytest.fixture
def extract(tmp_path):
    return lambda cells, **options: streams_of(write(tmp_path / "dem.tif", cells), **options)


def test_a_valley_has_its_area_length_and_gradient(extract):
    frame, findings = extract(valley())
    assert frame.drainage_area_km2.max() == pytest.approx(AREA_KM2, rel=0.01)
    assert lengths_m(frame).sum() == pytest.approx((AREA_KM2 - 1) / 1.2 * 1000, rel=0.01)
    assert lengths_m(frame).max() < 320
    assert gradients(frame) == pytest.approx(0.01, rel=0.03)
    assert not frame.lake.any()
    assert findings["outlet-snapped"].severity == "note"


def test_real_lines_form_one_tree_that_runs_downhill_and_gains_area():
    frame, _ = streams_of(bundled("sierra", "dem.tif"), outlet=None, min_area_km2=0.2)
    starts = {line.coords[0]: index for index, line in enumerate(frame.geometry)}
    below = np.array([starts.get(line.coords[-1], -1) for line in frame.geometry])
    area = frame.drainage_area_km2.to_numpy()
    inflow = np.bincount(below[below >= 0], area[below >= 0], minlength=len(frame))
    assert len(starts) == len(frame) == frame.source_id.nunique()
    assert np.sum(below < 0) == 1
    assert (area >= inflow - 1e-9).all()
    assert all((np.diff(np.array(line.coords)[:, 2]) <= 0).all() for line in frame.geometry)
    assert frame.length.min() > 1


@pytest.mark.parametrize(
    ("crs", "options"),
    [
        ("EPSG:4326", {}),
        ("EPSG:3857", {}),
        ("EPSG:2285", {"metres_per_z": 1200 / 3937}),
        (UTM, {"metres_per_z": 0.3048, "unit": "ft"}),
        (f"{UTM}+6360", {"metres_per_z": 1200 / 3937}),
    ],
)
def test_one_valley_is_the_same_in_any_system_and_unit(tmp_path, crs, options):
    frame, _ = streams_of(valley_in(tmp_path / "dem.tif", crs, **options))
    assert frame.drainage_area_km2.max() == pytest.approx(AREA_KM2, rel=0.03)
    assert lengths_m(frame).sum() == pytest.approx((AREA_KM2 - 1) / 1.2 * 1000, rel=0.04)
    assert np.average(gradients(frame), weights=lengths_m(frame)) == pytest.approx(0.01, rel=0.03)
    assert len(frame.crs.axis_info) == 2


def test_a_grid_stored_south_up_gives_the_same_streams(tmp_path, extract):
    south_up = Affine(10, 0, EAST - 600, 0, 10, NORTH)
    frame, _ = streams_of(
        write(tmp_path / "up.tif", valley()[::-1], transform=south_up), outlet=lon_lat(0, 1005)
    )
    expected, _ = extract(valley(), outlet=lon_lat(0, 1005))
    assert frame.geom_equals_exact(expected.geometry, 0.01).all()


@pytest.mark.parametrize("degrees", [10, 22.5, 35])
def test_a_slanting_stream_is_not_lengthened_by_the_grid(extract, degrees):
    east, north = np.meshgrid(np.arange(300) * 10.0, np.arange(300)[::-1] * 10.0)
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    at = ((east - 300) * cosine - north * sine, (east - 300) * sine + north * cosine)
    frame, _ = extract(valley(0.02, at=at), outlet=None)
    line = shapely.line_merge(frame.union_all())
    assert line.length / shapely.distance(*line.boundary.geoms) < 1.01


@pytest.mark.parametrize("floor_m", [0, 100])
def test_whole_metres_on_a_gentle_river_keep_its_length_and_gradient(extract, floor_m):
    cells = valley(0.003, at=(np.maximum(np.abs(ACROSS) - floor_m, 0), ALONG))
    frame, _ = extract(cells.round().astype("int16"))
    assert np.average(gradients(frame), weights=frame.length) == pytest.approx(0.003, rel=0.1)
    assert gradients(frame).max() < 0.005
    assert not frame.lake.any()


def test_a_stream_keeps_to_its_bed_behind_a_road_fill(extract):
    road = 150 - 0.5 * np.maximum(np.abs(ALONG - 3000) - 10, 0)
    frame, _ = extract(np.maximum(valley(), road))
    assert frame.drainage_area_km2.max() == pytest.approx(AREA_KM2, rel=0.01)
    assert gradients(frame) == pytest.approx(0.01, abs=0.003)


@pytest.mark.parametrize("dtype", ["float32", "int16"])
def test_a_road_fill_does_not_send_the_river_over_another_divide(extract, dtype):
    road = 130 - 0.5 * np.maximum(np.abs(ALONG - 3000) - 10, 0)
    frame, findings = extract(np.maximum(valley(0.003), road).astype(dtype))
    # The top of the valley is lower than the road, so a little of it still drains north.
    assert frame.drainage_area_km2.max() == pytest.approx(AREA_KM2, rel=0.05)
    assert gradients(frame).max() < 0.015
    assert findings["dem-bank-cut"].places[0].lat == pytest.approx(lon_lat(0, 3000)[1], abs=0.001)


@pytest.mark.parametrize("seed", range(4))
def test_every_cell_reaches_a_mouth_past_many_road_fills(tmp_path, seed):
    random = np.random.default_rng(seed)
    cells = valley(0.03, at=(ACROSS / 15, ALONG)) + gaussian_filter(
        random.normal(0, 9, ALONG.shape), 3
    )
    cells += 50 * ((ALONG + random.uniform(-0.1, 0.1) * ACROSS) % 400 < 30)
    cells[random.random(cells.shape) < 0.002] = np.nan
    dem = open_raster(write(tmp_path / "dem.tif", cells.round(seed % 2)))
    drainage = route_flow(surface.read_surface(dem))
    at_mouths = drainage.area_km2[drainage.downstream == np.arange(cells.size)].sum()
    assert len(drainage.cuts) > 5
    assert at_mouths == pytest.approx(drainage.cell_km2[drainage.downstream >= 0].sum(), rel=1e-9)


def test_a_reservoir_is_a_lake_and_its_dam_no_barrier(extract):
    pool = np.where(ALONG > 2000, 140, 0)
    frame, findings = extract(np.maximum(valley(), pool))
    # The pool is 2 km long, and tapers to a point that is too narrow to be seen.
    assert 1700 < frame.length[frame.lake].sum() <= 2000
    assert gradients(frame).max() < 0.02
    assert {"dem-dam-step", "dem-lakes"} <= set(findings)


@pytest.mark.parametrize("missing", [np.nan, -9999, -32768, -3.4e38])
@pytest.mark.parametrize(
    "hole",
    [np.hypot(ACROSS, ALONG - 3000) < 150, np.abs(ALONG - 3000) < 10],
    ids=["in the channel", "a seam across the DEM"],
)
def test_undeclared_nodata_does_not_swallow_the_river(extract, hole, missing):
    frame, findings = extract(np.where(hole, missing, valley()).astype("float32"))
    assert frame.drainage_area_km2.max() == pytest.approx(AREA_KM2, rel=0.01)
    assert gradients(frame) == pytest.approx(0.01, abs=0.003)
    assert findings["dem-hole-bridged"].places[0].lat == pytest.approx(
        lon_lat(0, 3000)[1], abs=0.002
    )


def test_a_basin_that_is_largely_a_hole_is_refused_with_the_place(extract):
    hole = (np.abs(ACROSS) < 400) & (np.abs(ALONG - 3000) < 1000)
    with pytest.raises(InputError, match=r"no elevations for 2\d% of the basin, as at -12"):
        extract(np.where(hole, np.nan, valley()))


@pytest.mark.parametrize("sea", [np.nan, 0])
def test_two_rivers_that_reach_the_sea_stay_apart(extract, sea):
    land = np.minimum(valley(at=(ACROSS + 300, ALONG)), valley(at=(ACROSS - 400, ALONG))) - 109
    frame, findings = extract(np.where(ALONG < 1000, sea, land), outlet=None)
    assert frame.drainage_area_km2.max() == pytest.approx(0.655 * 5, rel=0.03)
    assert frame.total_bounds[1] == pytest.approx(NORTH + 1000, abs=15)
    assert "outlet-assumed" in findings
    assert ("dem-sea" in findings) == (sea == 0)


def test_a_basin_is_cut_off_only_where_it_reaches_the_edge(extract):
    rim = np.minimum(500 - np.abs(ACROSS), 5800 - ALONG)
    assert "basin-cut-off" in extract(valley())[1]
    assert "basin-cut-off" not in extract(valley() + np.minimum(rim, 0))[1]


def test_a_long_hole_does_not_dam_the_river_into_another_valley(extract):
    hole = (np.abs(ACROSS) < 200) & (np.abs(ALONG - 3000) < 500)
    frame, _ = extract(np.where(hole, np.nan, valley(0.003)))
    assert frame.drainage_area_km2.max() == pytest.approx(AREA_KM2, rel=0.01)
    assert gradients(frame) == pytest.approx(0.003, abs=0.001)


def test_a_hole_on_the_divide_leaves_the_area_in_doubt(extract):
    rim = np.minimum(500 - np.abs(ACROSS), 5800 - ALONG)
    hole = np.hypot(ACROSS + 510, ALONG - 3000) < 60
    _, findings = extract(np.where(hole, np.nan, valley() + np.minimum(rim, 0)))
    assert "basin-cut-off" in findings


def forked():
    """The valley, with a creek cut into its east side that joins it 2 km from the mouth."""
    creek = 120 + 0.05 * ACROSS + 0.15 * np.abs(ALONG - 2005)
    return np.where(ACROSS > 0, np.minimum(valley(), creek), valley())


def test_a_creek_that_enters_a_small_pool_is_not_left_hanging(extract):
    pool = np.where((ALONG > 1900) & (ACROSS < 500), 139, 0)
    frame, findings = extract(np.maximum(forked(), pool), min_area_km2=0.08)
    assert "dem-dam-step" in findings
    assert gradients(frame).max() < 0.1


@pytest.mark.parametrize(
    ("across", "along", "is_river", "kind"),
    [
        (100, 2005, False, "outlet-ambiguous"),
        (450, 2005, False, "outlet-snapped"),
        (-60, 1500, True, "outlet-snapped"),
        (60, 2045, True, "outlet-ambiguous"),
    ],
)
def test_the_outlet_goes_to_the_stream_meant(extract, across, along, is_river, kind):
    frame, findings = extract(forked(), outlet=lon_lat(across, along), min_area_km2=0.08)
    assert (frame.drainage_area_km2.max() > 3) == is_river
    assert frame.geometry[0].coords[-1][1] == pytest.approx(NORTH + along, abs=15)
    assert kind in findings


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"outlet": OUTLET[::-1]}, r"Did you mean `outlet=\(-122\.99"),
        ({"outlet": (-OUTLET[0], OUTLET[1])}, r"Did you mean `outlet=\(-122\.99"),
        ({"outlet": (-120.0, 50.0)}, r"is off dem\.tif, which covers longitude"),
        ({"outlet": (EAST, NORTH)}, "LON,LAT in degrees"),
        ({"outlet": (np.nan, 49.0)}, "is off"),
        ({"outlet": lon_lat(500, 1000)}, "The nearest is 500 m away"),
        ({"outlet": lon_lat(100, 1000), "snap_m": 50}, "within 50 m"),
        ({"snap_m": -1}, "0 or more"),
        ({"min_area_km2": np.nan}, "more than 0"),
        ({"min_area_km2": 50}, r"largest basin on dem\.tif is 7\.2"),
    ],
)
def test_an_unusable_request_is_refused(extract, options, message):
    with pytest.raises(InputError, match=message):
        extract(valley(), **options)


@pytest.mark.parametrize("value", [np.nan, 300.0])
def test_an_empty_or_level_dem_is_refused(extract, value):
    with pytest.raises(InputError, match="empty, level"):
        extract(np.full(ALONG.shape, value))


def test_a_dem_too_large_to_route_is_refused_before_it_is_read(extract, monkeypatch):
    monkeypatch.setattr(surface, "MAX_ROUTED_CELLS", 1000)
    monkeypatch.delattr("habitatcap.io.raster.rasters.Raster.read")
    with pytest.raises(InputError, match="over the limit of 1,000"):
        extract(valley())


def rain(tmp_path, cells):
    transform = from_origin(EAST - 1000, NORTH + 6000, 500, 500)
    return open_raster(
        write(tmp_path / "rain.tif", cells, transform=transform), quantity="precipitation"
    )


def test_precipitation_is_the_mean_of_the_land_upstream(tmp_path, extract):
    northing = np.arange(5750, 0, -500.0)[:, None].repeat(4, axis=1)
    frame, _ = extract(valley(), precipitation=rain(tmp_path, 1000 + northing / 10))
    upstream = 1000 + np.abs(ACROSS) < ALONG
    assert frame.precipitation_mm[0] == pytest.approx(1000 + ALONG[upstream].mean() / 10, rel=0.002)


def test_precipitation_that_misses_land_is_reported_or_refused(tmp_path, extract):
    frame, findings = extract(valley(), precipitation=rain(tmp_path, np.full((8, 4), 900.0)))
    assert frame.precipitation_mm.to_numpy() == pytest.approx(900)
    assert "precipitation-not-covering" in findings
    with pytest.raises(InputError, match=r"rain\.tif covers 2\d% of the basin"):
        extract(valley(), precipitation=rain(tmp_path, np.full((2, 4), 900.0)))
