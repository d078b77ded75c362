"""Each service is read as it means itself to be. The rivers and replies are simulated."""

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import habitatcap as hc
from tests.downloads import basins
from tests.downloads.basins import BULKLEY, OREGON, STEP, WASHINGTON, points, up_the_river
from tests.downloads.server import Answer
from tests.downloads.test_watersheds import swifd
from tests.rivers import finding, kinds


@pytest.fixture(autouse=True)
def rivers(services):
    services.layers = basins.atlas() | {"nhdplus_streams": basins.nhdplus()}


def test_a_dam_of_unknown_passability_blocks_and_falls_are_said_to_be_missing(services, tmp_path):
    ((lon, lat),) = up_the_river(OREGON, 2.5)
    dam = {"SARPID": ["OR1"], "lon": lon, "lat": lat, "Passability": "Unknown", "Height": 122}
    services.layers = {
        "nhdplus_streams": basins.nhdplus(OREGON),
        "national_dams": pd.DataFrame(dam),
    }
    download = hc.download(OREGON, tmp_path)
    assert "no waterfalls" in str(download.findings)
    assert hc.build_network(download.project).barriers["passability"].tolist() == [0]


def test_a_basin_that_crosses_the_border_says_what_share_is_missing(services, tmp_path):
    outlet = (-121.9, 48.96)
    north = gpd.GeoDataFrame(geometry=[shapely.box(-121.9, 48.96, -121.89, 49.16)], crs=4326)
    lines = basins.nhdplus(outlet).assign(totdasqkm=lambda lines: lines["totdasqkm"] * 0.16)
    services.layers = {"nhdplus_streams": lines, "nhdplus_outline": north}
    download = hc.download(outlet, tmp_path)
    assert "75% no barrier inventory" in finding(download, "basin-crosses-border").message
    assert "national inventory" not in str(download.findings).lower()


def test_a_basin_within_its_region_has_no_such_warning(tmp_path):
    assert "basin-crosses-border" not in kinds(hc.download(WASHINGTON, tmp_path))


def test_a_point_just_off_british_columbia_takes_the_river_in_one_trace(services, tmp_path):
    services.layers["atlas_point"] = services.layers["atlas_point"].assign(
        bc_ind=False, distance_to_stream=40.0
    )
    assert hc.download(BULKLEY, tmp_path).stream.name == "Comb River"
    assert len(services.asked("upstreamtrace")) == 1


def test_the_province_s_lines_stand_in_for_a_trace_that_fails(services, tmp_path):
    lines = services.layers["atlas_streams"].drop(columns=["upstream_area_ha", "channel_width"])
    upper_case = {name: name.upper() for name in lines.columns.drop("geometry")}
    services.layers["atlas_plain_streams"] = lines.rename(columns=upper_case)
    services.play("upstreamtrace", Answer(b"Timeout", 503))
    download = hc.download(BULKLEY, tmp_path)
    assert "layer-replaced" in kinds(download)
    assert hc.build_network(download.project).segments["source_id"].nunique() == len(lines)


@pytest.mark.parametrize("at_sea", [False, True])
def test_a_point_at_a_river_s_mouth_takes_the_river(at_sea, services, tmp_path):
    lines, (lon, lat) = services.layers["nhdplus_streams"], WASHINGTON
    shore = shapely.LineString([(lon - STEP, lat - 0.0002), (lon + STEP, lat - 0.0002)])
    coast = lines.iloc[:1].assign(comid=99, fcode=56600, levelpathi=99.0, fromnode=98, tonode=99)
    services.layers["nhdplus_streams"] = pd.concat([lines, coast.assign(geometry=[shore])])
    if at_sea:
        services.play("/position", Answer(b"{}", 404))
    download = hc.download((lon + 0.0005, lat - 0.0003), tmp_path)
    assert (download.stream.key, download.stream.name) == (1, "Comb River")


def test_washington_s_unknown_sites_come_and_an_unverified_falls_yields(services, tmp_path):
    falls = basins.culverts(0.5).assign(FeatureType="Natural Barrier")
    services.layers |= {
        "wdfw_barriers6": falls,
        "wdfw_barriers8": basins.culverts(8.5).assign(
            FishPassageBarrierStatusCode=99, PercentFishPassableCode=99
        ),
        "swifd_distribution": swifd(("CHINOOK SALMON", "Spawning", "Documented")),
    }
    found = hc.build_network(hc.download(WASHINGTON, tmp_path).project).barriers
    assert found["status"].tolist() == ["cancelled", "placed"]
    assert not found["assessed"].iloc[1]


def test_a_distribution_that_is_left_out_at_the_state_line_is_reported(services, tmp_path):
    outlet = (-118.0, 45.98)
    services.layers = {"nhdplus_streams": basins.nhdplus(outlet)}
    assert "lies outside Washington" in str(hc.download(outlet, tmp_path).findings)


@pytest.mark.parametrize("page_size", [2, 100])
def test_obstacles_survive_an_outage_and_a_repeated_key(page_size, services, tmp_path):
    services.layers["bc_obstacles"] = points(
        up_the_river(BULKLEY, 2.5, 2.5, 6.5),
        OBJECTID=[1, 2, 3],
        FISH_OBSTACLE_POINT_ID=[7, 7, 8],
        OBSTACLE_NAME=["Falls", "Dam", "Falls"],
    )
    services.page_size = page_size
    services.play("FISS_OBSTACLES.*GetFeature", Answer(b"Outage", 400), times=2)
    layers = hc.download(BULKLEY, tmp_path).layers.set_index("layer")
    assert layers["features"]["Obstacles to fish"] == 3
