"""Faults met in the layers that agencies publish, each on a small simulated river."""

import zipfile

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import shapely

import habitatcap as hc
from habitatcap.io.raster.rasters import open_raster
from habitatcap.network.terrain.burning import is_burned
from habitatcap.results import collecting
from tests.network.terrain.simulated import write
from tests.rivers import PLANE, finding, fork, kinds, km, layer, outlets, points, sloping


def open_km(result):
    return km(result.segments, result.segments["accessible"])


def chain(*heights, **columns):
    """A river running south, with a line between each two (northing, elevation), mouth first."""
    vertices = [(0, *height) for height in heights]
    return layer(*zip(vertices[1:], vertices, strict=False), **columns)


# Joining


@pytest.mark.parametrize("river", [[(0, 3999.6), (0, 0)], [(0.4, 5000), (0.4, 0)]])
def test_two_tributaries_that_are_nearest_each_other_both_join_the_river(river):
    lines = sloping(river, [(-3000, 8000), (-0.1, 4000)], [(-500, 7000), (-0.1, 4000.1)])
    network = hc.build_network(lines)
    assert len(outlets(network)) == 1
    assert network.segments["accessible"].all()


def test_a_river_that_shares_its_mouth_with_a_steep_creek_is_not_behind_it():
    creek, river = [(1000, 0, 300), (0, 0, 100)], [(2, 9000, 130), (2, 0.5, 100)]
    assert open_km(hc.build_network(layer(creek, river, name=["Goat", "Elk"]))) > 8.99


def test_a_river_of_short_shifted_lines_keeps_its_length():
    lines = chain(*((y, 100 + y / 100) for y in range(0, 404, 4)))
    shifts = np.random.default_rng(1).uniform(-0.2, 0.2, (len(lines), 2))
    moved = [
        shapely.affinity.translate(*pair) for pair in zip(lines.geometry, *shifts.T, strict=True)
    ]
    network = hc.build_network(lines.set_geometry(moved, crs=PLANE))
    assert network.summary.basin_count == 1
    assert open_km(network) == pytest.approx(0.4, rel=0.01)


LOWER, IN_LINE, ASKEW = [(0, 3000), (0, 0)], [(0, 9000), (0, 3020)], [(5000, 3400), (300, 3100)]


@pytest.mark.parametrize(
    "lines",
    [
        sloping(IN_LINE, LOWER),
        sloping(ASKEW, LOWER, name=["Elk", "Elk"]),
        sloping(ASKEW, LOWER, route_id=[7, 7]),
        sloping(ASKEW, LOWER).dissolve(),
        sloping(ASKEW, LOWER, name=["ELK CR.", "Elk Creek"]),
        sloping([(0, 9000), (0, 3120)], [(0, 3090), (0, 3030)], LOWER),
    ],
    ids=["line and slope", "name", "route id", "multipart", "short name", "two gaps"],
)
def test_a_gap_in_a_main_stem_is_below_the_dam_and_the_flow_is_at_the_true_mouth(lines):
    network = hc.build_network(lines, mad_m3s=5, barriers=points((0, 1000), type=["dam"]))
    assert open_km(network) == pytest.approx(1)
    assert outlets(network)["mad_m3s"].tolist() == pytest.approx([5])
    assert "gap-bridged" in kinds(network)


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        (sloping(ASKEW, LOWER), {}),
        (sloping([(0, 9000), (0, 3100)], LOWER, name=["Elk", "Mill"]), {}),
        (sloping([(0, 9000), (0, 3100)], LOWER, drainage_area_km2=[90, 4]), {}),
        (layer([(0, 9000, 200), (0, 3020, 110)], [(0, 3000, 130), (0, 0, 100)]), {}),
        (sloping(IN_LINE, LOWER), {"gap_m": 1}),
    ],
    ids=["askew", "another name", "a smaller stream", "uphill", "a lowered limit"],
)
def test_a_gap_that_nothing_vouches_for_is_reported_and_left(lines, options):
    network = hc.build_network(lines, **options)
    assert len(outlets(network)) == 2
    assert kinds(network) & {"stray-piece", "gap-open"}


@pytest.mark.parametrize(("mouth", "lower_km"), [((0, 3020), 3), ((20, 1500), 3)])
def test_the_rise_across_a_gap_counts_towards_a_barrier(mouth, lower_km):
    upper = [(mouth[0] * 200, 9000, 200), (*mouth, 160)]
    network = hc.build_network(layer(upper, [(0, 3000, 130), (0, 0, 100)]))
    assert network.summary.basin_count == 1
    assert open_km(network) == pytest.approx(lower_km)


@pytest.mark.parametrize(("mouth_m", "expected_km"), [(1, 63), (40, 60)])
def test_a_creek_inside_a_river_s_outline_is_open_only_at_the_sea(mouth_m, expected_km):
    river = [[(0, 20_000, 60), (0, 0, 1)], [(40_000, 20_000, 150), (0, 20_000, 60)]]
    creek = [(5000, 13_000, mouth_m + 12), (5000, 10_000, mouth_m)]
    assert open_km(hc.build_network(layer(*river, creek))) == pytest.approx(expected_km, rel=1e-4)


@pytest.mark.parametrize("tributary", [[], [[(3000, 6000, 175), (1000, 5000, 150)]]])
def test_an_arm_that_ends_inland_above_a_dam_is_no_way_in(tributary):
    river = [[(0, 6000, 160), (0, 0, 100)], [(0, 12_000, 220), (0, 6000, 160)]]
    arm = [[(0, 6000, 160), (1000, 5000, 150)], [(1000, 5000, 150), (2000, 4000, 140)]]
    network = hc.build_network(layer(*river, *arm, *tributary), barriers=points((0, 1000)))
    assert open_km(network) == pytest.approx(1)
    assert "dead-end" in kinds(network)
    assert "line-reversed" not in kinds(network)


# What a line is


@pytest.mark.parametrize(
    ("column", "codes", "accessible_km", "spawning_km"),
    [
        ("fcode", [46006, 42803, 46006], 3, 3),
        ("fcode", [46006, 42002, 46006], 3, 3),
        ("fcode", [46006, 33600, 46006], 10, 7),
        ("fcode", [46006, 46007, 46003], 10, 7),
        ("edge_type", [1000, 1425, 1000], 3, 3),
        ("featuretype", [1, 7, 1], 3, 3),
        ("featuretype", [1, 2, 3], 10, 3),
        ("waterway", ["river", "ditch", "stream"], 10, 7),
        ("feature_type", ["Stream", "Pipeline", "Stream"], 3, 3),
    ],
)
def test_a_feature_code_says_habitat_passage_or_neither(column, codes, accessible_km, spawning_km):
    ids = {"fcode": "comid", "edge_type": "linear_feature_id", "featuretype": "id3dhp"}
    columns = {column: codes, ids.get(column, "id"): [1, 2, 3], "mad_m3s": 9}
    run = hc.run(chain((0, 100), (3000, 110), (6000, 120), (10_000, 130), **columns))
    assert run.summary["accessible_km"] == pytest.approx(accessible_km)
    assert run.summary["spawning_km"] == pytest.approx(spawning_km)
    assert "line-type" in kinds(run)


def bypass(code):
    arm = [(0, 7000), (600, 5000), (0, 2000)]
    return sloping([(0, 10_000), (0, 0)], arm, comid=[1, 2], fcode=[46006, code])


@pytest.mark.parametrize("code", [42803, 33600])
def test_fish_do_not_pass_a_dam_by_a_pipe_or_a_canal(code):
    network = hc.build_network(bypass(code), barriers=points((0, 5000), type=["dam"]))
    river = network.segments.query("source_id == 1")
    assert km(river, river["accessible"]) == pytest.approx(5)
    assert river["potential_access"].min() == 1
    assert "barrier-bypassed" not in kinds(network)


@pytest.mark.parametrize(("code", "key"), [(42803, 42803), (42803, "pipeline"), (33600, "canal")])
def test_the_user_overrules_a_code_or_a_type(code, key):
    dam, codes = points((0, 5000), type=["dam"]), {key: "passage", "pipe": "habitat"}
    network = hc.build_network(bypass(code), barriers=dam, network={"feature_codes": codes})
    assert network.segments["accessible"].iloc[-1]
    assert km(network.segments.query("source_id == 1 and accessible")) == pytest.approx(8)
    assert "type pipe." in finding(network, "code-unused").message


def test_a_wide_river_above_a_lake_is_not_lake():
    columns = {"COMID": [1, 2], "FCODE": 55800, "WBAreaType": ["LakePond", "StreamRiver"]}
    run = hc.run(chain((0, 100), (1000, 100), (10_000, 140), **columns), mad_m3s=28)
    assert run.summary["spawning_km"] == pytest.approx(9)


@pytest.mark.parametrize(("top_m", "spawning_km"), [(130, 6), (140, 12)])
def test_3dhp_s_open_water_is_lake_where_it_is_level(top_m, spawning_km):
    columns = {"id3dhp": ["A", "B", "C"], "gnisidlabel": "Mill River", "featuretype": [1, 5, 1]}
    lines = chain((0, 100), (3000, 130), (9000, top_m), (12_000, 160), **columns)
    run = hc.run(lines, mad_m3s=10)
    assert run.summary["spawning_km"] == pytest.approx(spawning_km)
    assert set(run.segments["stream"]) == {"Mill River"}


def test_taudem_s_area_is_in_square_metres():
    lines = fork(LINKNO=[0, 1, 2], DSLINKNO=[-1, 0, 0], DSContArea=[9e4, 5e4, 3e4])
    assert outlets(hc.build_network(lines))["drainage_area_km2"].tolist() == pytest.approx([0.09])


@pytest.mark.parametrize(
    "given", ["", "NHDPlus17", "NHDPlus17/NHDSnapshot/Hydrography/NHDFlowline.shp", "../all.zip"]
)
def test_an_nhdplus_folder_is_read_with_its_tables(tmp_path, given):
    root, ids = tmp_path / "NHDPlusPN", {"ComID": [1, 2, 3]}
    lake = gpd.GeoDataFrame(
        {"FTYPE": ["LakePond"]}, geometry=[shapely.box(-9, 1000, 9, 2000)], crs=PLANE
    )
    parts = {
        "NHDSnapshot/Hydrography/NHDFlowline.shp": fork(**ids, FCODE=46006).pipe(
            lambda lines: lines.set_geometry(lines.force_2d())
        ),
        "NHDSnapshot/Hydrography/NHDWaterbody.shp": lake,
        "NHDPlusAttributes/PlusFlowlineVAA.dbf": pd.DataFrame(ids | {"TotDASqKM": [90.0, 50, 30]}),
        "NHDPlusAttributes/elevslope.dbf": pd.DataFrame(
            ids | {"MAXELEVSMO": [11200, 12700, 12100], "MINELEVSMO": [10000, 11200, 11200]}
        ),
        "EROMExtension/EROM_MA0001.dbf": pd.DataFrame(ids | {"Q0001E": [100.0, 60, 30]}),
    }
    for name, frame in parts.items():
        (path := root / "NHDPlus17" / name).parent.mkdir(parents=True, exist_ok=True)
        pyogrio.write_dataframe(frame, path)
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for file in root.rglob("*.*"):
            archive.write(file, file.relative_to(root))
    segments = hc.build_network(root / given).segments
    mouth = segments.iloc[0][["drainage_area_km2", "mad_m3s", "gradient"]]
    assert mouth.tolist() == pytest.approx([90, 2.8317, 0.003], rel=1e-4)
    assert km(segments, segments["lake"]) == pytest.approx(1)


def test_an_nhdplus_hr_geodatabase_is_found_in_its_folder(tmp_path):
    path, ids = tmp_path / "NHDPLUS_H_1701_HU4_GDB.gdb", {"NHDPlusID": 5.5e13 + np.arange(3)}
    tables = {
        "NHDFlowline": fork(**ids, FCode=46006.0).to_crs(4269),
        "NHDPlusFlowlineVAA": pd.DataFrame(ids | {"TotDASqKm": [90.0, 50, 30]}),
        "NHDPlusEROMMA": pd.DataFrame(ids | {"QEMA": [100.0, 60, 30]}),
    }
    for name, frame in tables.items():
        pyogrio.write_dataframe(frame, path, layer=name, driver="OpenFileGDB")
    mouth = hc.build_network(tmp_path).segments.iloc[0][["drainage_area_km2", "mad_m3s"]]
    assert mouth.tolist() == pytest.approx([90, 2.8317], rel=1e-4)


# Direction


@pytest.mark.parametrize("ditch", [slice(None), slice(None, None, -1)])
@pytest.mark.parametrize("named", [True, False])
def test_a_ditch_across_a_divide_reverses_neither_river(ditch, named):
    lines = layer(
        [(0, 0, 160), (-4000, 0, 120), (-6000, 0, 100)],
        [(-3000, 1000, 150), (-4000, 0, 120)],
        [(400, 0, 160), (6400, 0, 100), (10_400, 0, 60)],
        [(5400, 1000, 130), (6400, 0, 100)],
        [(0, 0, 160), (400, 0, 160)][ditch],
        **({"waterway": ["river", "stream", "river", "stream", "ditch"]} if named else {}),
    )
    network = hc.build_network(lines, barriers=points((-5000, 0)))
    assert network.summary.basin_count == 2
    assert (network.segments["elevation_up_m"] >= network.segments["elevation_down_m"]).all()
    assert km(network.segments.query("source_id != 5 and accessible")) == pytest.approx(
        12.414, 1e-3
    )


def test_a_stated_direction_outranks_the_shape_of_a_delta():
    arms = [[(0, 2000), (x, 0)] for x in (-900, 0, 900)]
    lines = layer([(0, 9000), (0, 2000)], *arms, comid=range(4), fcode=46006, flowdir=1)
    segments = hc.build_network(lines).segments
    assert all(line.coords[0][1] > line.coords[-1][1] for line in segments.geometry)


def test_end_elevations_keep_a_distributary_running_downhill():
    lines = layer(
        [(0, 2000), (0, 9000)],
        [(0, 2000), (0, 0)],
        [(1500, 0), (0, 2000)],
        uselev_m=[60, 12, 12],
        dselev_m=[12, 0, 1],
    )
    assert set(outlets(hc.build_network(lines))["source_id"]) == {2, 3}


# Gradient barriers


def by_end_elevations(*heights):
    lines, z = chain(*heights), [z for _, z in heights]
    return lines.set_geometry(lines.force_2d()).assign(uselev_m=z[1:], dselev_m=z[:-1])


def test_a_step_in_end_elevations_is_no_barrier_but_a_long_steep_line_is():
    step = by_end_elevations((0, 100), (5000, 150), (5110, 171), (7110, 171), (27_110, 271))
    network = hc.build_network(step)
    assert open_km(network) == pytest.approx(27.11)
    assert len(finding(network, "elevation-step").places) == 1
    steep = by_end_elevations((0, 100), (5000, 150), (5600, 250), (9000, 260))
    assert open_km(hc.build_network(steep)) == pytest.approx(5)


def test_a_barrier_that_cuts_off_much_habitat_is_named_and_can_be_overruled():
    lines = chain((0, 100), (4000, 110), (4100, 130), (10_000, 140), name=["Elk"] * 3)
    message = finding(hc.run(lines, mad_m3s=9), "barrier-cuts-off").message
    assert "km 4.0 of Elk cuts off 60% of the spawning habitat" in message
    passed = points((0, 4000), type=["falls"], passability=[1])
    assert open_km(hc.build_network(lines, barriers=passed)) == pytest.approx(10)


@pytest.mark.parametrize("make", [chain, by_end_elevations])
@pytest.mark.parametrize("foot", [2400, 2980])
def test_a_listed_dam_s_drop_is_not_its_reach_s_gradient(make, foot):
    rises = {0: 0, foot: 0, foot + 40: 30, 6000: 30}
    lines = make(*((y, 100 + 0.003 * y + rise) for y, rise in rises.items()))
    dam = points((0, foot + 20), type=["dam"], passability=[1])
    segments = hc.build_network(lines, barriers=dam).segments
    assert segments["gradient"].to_numpy() == pytest.approx(0.003)
    assert segments["elevation_up_m"].max() == pytest.approx(148)


def test_land_above_listed_falls_is_inaccessible_even_behind_a_steep_canyon():
    heights = (0, 0), (10_000, 30), (10_500, 105), (30_000, 165)
    lines = chain(*heights, drainage_area_km2=[1000, 810, 800], name=["R"] * 3)
    network = hc.build_network(lines, barriers=points((0, 10_600), type=["falls"]))
    assert network.summary.accessible_area_km2 == pytest.approx(200)
    assert network.segments["gradient"].iloc[0] == pytest.approx(0.003)


@pytest.mark.parametrize(("side_slope", "trench_m"), [(0.05, 0), (0.8, 0), (0.05, 10), (0.3, 50)])
def test_a_burned_dem_is_told_from_a_steep_valley(tmp_path, side_slope, trench_m):
    row, column = np.mgrid[:200, :41]
    cells = 500 - 0.1 * row + side_slope * 10 * np.abs(column - 20) - trench_m * (column == 20)
    with collecting():
        dem = open_raster(write(tmp_path / "dem.tif", cells))
        x, y = dem.coordinates(np.arange(10.0, 190), np.full(180, 20.5))
        assert is_burned(dem, x, y, dem.crs) == bool(trench_m)


# Units


def test_the_unit_is_stated_and_one_setting_serves_z_columns_and_a_dem(tmp_path, cli):
    lines = chain((0, 100), (5000, 200))
    flat = lines.set_geometry(lines.force_2d()).assign(elev_up=200, elev_down=100)
    row, column = np.mgrid[:300, :41]
    dem = write(tmp_path / "dem.tif", 500 - 0.2 * row + 2.0 * np.abs(column - 20))
    lines.to_crs(4326).to_file(geojson := tmp_path / "lines.geojson")
    for source in (lines, geojson, flat, dem):
        assert "read as metres" in finding(hc.build_network(source), "elevation-unit").message
        gradient = hc.build_network(source, elevation_unit="ft").segments["gradient"]
        assert gradient.median() == pytest.approx(0.02 * 0.3048, rel=0.02)
    assert cli("check", dem, "--elevation-unit", "yards").code == 2


def test_the_atlas_s_z_stays_in_metres_when_its_lines_are_put_in_feet():
    lines = chain((0, 100), (5000, 200), blue_line_key=[1]).to_crs(2285)
    assert hc.build_network(lines).segments["gradient"].to_numpy() == pytest.approx(0.02)


@pytest.mark.parametrize(
    "columns",
    [
        {"FCode": [46006, 42803]},
        {"GNIS_Name": ["Elk", None], "FType": [460, 428]},
        {"COMID": [1, 2], "FCode": ["Stream/River", "Pipeline: Pipeline Type = Penstock"]},
        {"EDGE_TYPE": [1000, 1425]},
    ],
)
def test_a_layer_that_has_kept_little_but_its_codes_is_still_read_by_them(columns):
    lines = chain((0, 100), (3000, 130), (5000, 150), **columns)
    assert open_km(hc.build_network(lines)) == pytest.approx(3)


@pytest.mark.parametrize("code", [42801, 33600])
def test_a_stream_that_rises_at_the_end_of_a_transfer_is_no_arm_of_the_other_river(code):
    river = [(3000, 9000, 200), (3000, 5000, 160)], [(3000, 5000, 160), (3000, 0, 90)]
    transfer, stream = [(3000, 5000, 160), (0, 5000, 150)], [(0, 5000, 150), (0, 0, 100)]
    lines = layer(*river, transfer, stream, COMID=range(4), FCODE=[46006, 46006, code, 46006])
    network = hc.build_network(lines)
    segments = network.segments
    assert network.summary.basin_count == 2
    assert km(segments, segments["accessible"] & ~segments["side_channel"]) >= 13.99
