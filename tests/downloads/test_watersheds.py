"""What is downloaded in each region, and what the user is told. The rivers are simulated."""

import datetime
import json

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import habitatcap as hc
from habitatcap.downloads.catalogue import SERVICES, lies_in
from tests.downloads import basins
from tests.downloads.basins import BULKLEY, OREGON, STEP, WASHINGTON, points, up_the_river
from tests.downloads.server import Answer

#: The ground length of one of the river's lines in Washington.
LINE_M = 444.8


@pytest.fixture(autouse=True)
def rivers(services):
    services.layers = basins.atlas() | {"nhdplus_streams": basins.nhdplus()}


def swifd(*rows):
    """Reaches of the lowest three lines."""
    reach = shapely.LineString(up_the_river(WASHINGTON, 0, 3))
    table = pd.DataFrame(rows, columns=["SPECIES", "USETYPE_DESC", "DISTTYPE_DESC"])
    return gpd.GeoDataFrame(
        table.assign(OBJECTID=table.index), geometry=[reach] * len(rows), crs=4326
    )


def test_a_run_from_a_point_in_washington(services, cli, tmp_path):
    services.layers |= {
        "wdfw_barriers2": basins.culverts(6.5),
        "swifd_distribution": swifd(("CHINOOK SALMON", "Spawning", "Documented")),
        "norwest_temperature": points(
            [WASHINGTON] * 3, OBJECTID=[1, 2, 3], COMID=1, S1_93_11=[14, 16, -9999]
        ),
    }
    outcome = cli("run", "--outlet", "-121.9003,47.902", "--out", tmp_path, "--json")
    assert "Comb River (100.0 km2, 22 m from the point)" in str(outcome.json["findings"])

    services.requests.clear()
    run = hc.open_run(tmp_path)
    river = run.segments[run.segments["stream"] == "Comb River"]
    assert river["length_m"].sum() == pytest.approx(9.5 * LINE_M, abs=2)
    assert river["length_m"][river["access"] > 0].sum() == pytest.approx(6 * LINE_M, abs=2)
    assert river["length_m"][river["known_spawning"]].sum() == pytest.approx(2.5 * LINE_M, abs=25)
    assert river["summer_temperature_c"].iloc[0] == 15
    assert run.project.network.outline.path.is_file()
    report = (tmp_path / "report.html").read_text("utf-8")
    for credit in run.project.credit:
        assert credit.date == datetime.date.today()
        assert credit.source in report
        assert credit.licence in report
        assert str(credit.date) in report
    assert len(run.project.credit) == 6
    assert hc.run(tmp_path / "project.toml").capacity == run.capacity
    assert not services.requests


@pytest.mark.parametrize(
    "reaches",
    [
        swifd(("COHO SALMON", "Spawning", "Documented")),
        swifd(("CHINOOK SALMON", "Spawning", "Documented")).pipe(
            lambda rows: rows.set_geometry(rows.translate(0.002).scale(1, 0.1))
        ),
    ],
    ids=["other species", "unmapped creek"],
)
def test_a_distribution_that_a_run_would_refuse_is_left_out(reaches, services, tmp_path):
    services.layers["swifd_distribution"] = reaches
    project = hc.Project.load(hc.download(WASHINGTON, tmp_path).project)
    assert project.habitat.distribution is None
    assert any("habitat is modelled instead" in note for note in project.notes)


def test_barriers_on_no_mapped_stream_do_not_stop_a_run(services, tmp_path):
    beside = basins.culverts(2.5)
    services.layers["wdfw_barriers2"] = beside.set_geometry(beside.translate(STEP)).assign(
        StreamName="unnamed"
    )
    network = hc.build_network(hc.download(WASHINGTON, tmp_path).project)
    assert network.barriers["status"].tolist() == ["unplaced"]


def test_a_barrier_at_the_outlet_is_pointed_out(services, tmp_path):
    services.layers["wdfw_barriers5"] = basins.culverts(0.1, 4)
    assert "A total barrier (site-0.1)" in str(hc.download(WASHINGTON, tmp_path).findings)


def test_another_state_has_the_national_inventory_and_streamcat(services, tmp_path):
    lon, lat = np.transpose(up_the_river(OREGON, 2.5, 300))
    years = {f"MSST{year}": [12.0 + at] for at, year in enumerate((2008, 2009, 2013, 2014))}
    services.layers = {
        "nhdplus_streams": basins.nhdplus(OREGON),
        "national_dams": pd.DataFrame(
            {"SARPID": ["OR1", "OR2"], "lon": lon, "lat": lat, "Passability": "Complete barrier"}
        ),
        "streamcat_temperature": pd.DataFrame({"comid": [1], **years}),
    }
    network = hc.build_network(hc.download(OREGON, tmp_path).project)
    assert {request.query["id"] for request in services.asked("aquaticbarriers")} == {"OR"}
    assert not services.asked("wdfw")
    assert network.barriers["passability"].tolist() == [0]
    assert network.segments["summer_temperature_c"].iloc[0] == 13.5


def test_british_columbia_has_barriers_and_a_gauge_that_fits(services, tmp_path):
    days = pd.date_range("2020-01-01", "2021-03-31")
    services.layers |= {
        "pscis_crossings": points(
            up_the_river(BULKLEY, 5.5), STREAM_CROSSING_ID=7, CURRENT_BARRIER_RESULT_CODE="BARRIER"
        ),
        "cabd_dams": points(up_the_river(BULKLEY, 7.5), cabd_id="a", passability_status_code=1),
        "bc_obstacles": points(
            up_the_river(BULKLEY, 8.5), FISH_OBSTACLE_POINT_ID=1, OBSTACLE_NAME="Falls", HEIGHT=9
        ),
        "gauge_stations": points(
            up_the_river(BULKLEY, 0.5, 0.6),
            STATION_NUMBER=["08AA001", "08AA002"],
            STATION_NAME=["ANOTHER RIVER", "COMB RIVER AT THE MOUTH"],
            DRAINAGE_AREA_GROSS=[900, 104],
        ),
        "gauge": points(
            [BULKLEY] * len(days),
            STATION_NUMBER="08AA002",
            DATE=days.strftime("%Y-%m-%d"),
            DISCHARGE=np.where(days.year == 2020, 3.0, 50.0),
        ),
    }
    result = hc.download(BULKLEY, tmp_path)
    network = hc.build_network(result.project)
    assert network.segments["mad_m3s"].max() == pytest.approx(3.0)
    assert network.barriers["status"].tolist() == ["placed"] * 3
    assert network.barriers["passability"].tolist()[:2] == [0, 0]
    assert result.layers.set_index("layer")["licence"]["Dams"] == "CC BY-NC-SA 4.0"


def test_a_stream_is_chosen_by_name_and_others_are_listed(tmp_path):
    point = (WASHINGTON[0] + 0.0002, WASHINGTON[1] + 0.9 * STEP)
    river = hc.download(point, tmp_path)
    assert (river.stream.name, river.nearby[0].name) == ("Comb River", "Tooth Creek")
    creek = hc.download(point, tmp_path, stream="TOOTH creek")
    assert (creek.stream.area_km2, creek.layers["features"].iloc[0]) == (5, 1)


@pytest.mark.parametrize("outlet", [WASHINGTON, BULKLEY])
def test_a_name_is_never_sent(outlet, services, tmp_path):
    with pytest.raises(hc.InputError, match="These are: Comb River"):
        hc.download(outlet, tmp_path / "out", stream="O'Brien & Sons' Creek")
    assert "Brien" not in str(services.requests)


@pytest.mark.parametrize("outlet", ["-121.9,47.9", "-126.4,54.5"])
def test_a_large_basin_is_refused_before_it_is_fetched(outlet, services, cli, tmp_path):
    command = ("download", "--outlet", outlet, "--out", tmp_path / "out", "--json", "--max-area")
    refused = cli(*command, 99)
    assert refused.code == 2
    assert "drains 100 km2" in refused.err
    assert "--max-area 100" in refused.err
    assert not services.asked("/UT/|upstreamtrace")
    assert cli(*command, 100).json["stream"]["area_km2"] == 100


def test_five_thousand_lines_take_under_forty_requests(services, tmp_path):
    services.layers["nhdplus_streams"] = basins.nhdplus(pairs=2500)
    for at, part in enumerate(SERVICES["wdfw_barriers"].parts):
        services.layers[f"wdfw_barriers{part}"] = basins.culverts(*range(10 * at + 5, 11 * at + 6))
    assert hc.download(WASHINGTON, tmp_path).layers["features"].iloc[0] == 5000
    assert len(services.requests) == 38


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run"], "give its lowest point"),
        (["download", "--outlet", "-121.9,47.9"], "--out DIR"),
        (["run", "--outlet", "47.9,-121.9"], "Did you mean -121.9,47.9"),
        (["run", "--outlet", "-121.9,47.9", "--species", "chinok"], "chinook"),
        (["run", "--outlet", "-121.9,47.9", "--max-area", "0"], "above zero"),
        (["run", "streams.gpkg", "--stream", "Comb"], "no input"),
    ],
)
def test_a_mistake_is_reported_before_any_request(arguments, said, services, cli):
    outcome = cli(*arguments)
    assert (outcome.code, services.requests) == (2, [])
    assert said in outcome.err


def test_a_users_files_are_not_replaced(tmp_path):
    project = hc.download(WASHINGTON, tmp_path).project
    hc.run(project, out=tmp_path, maps=False)
    with pytest.raises(hc.InputError, match="holds a saved run"):
        hc.download(WASHINGTON, tmp_path)
    edited = hc.download(WASHINGTON, tmp_path / "edited").project
    edited.write_text("# Mine\n" + edited.read_text("utf-8"))
    with pytest.raises(hc.InputError, match="edited since"):
        hc.download(WASHINGTON, edited.parent)


def test_check_says_which_services_answer(services, cli):
    services.play("PSCIS", Answer(b"", 503))
    outcome = cli("download", "--check", "--json")
    assert outcome.code == 1
    assert "pscis_crossings" in outcome.err
    status = pd.DataFrame(json.loads(outcome.out)["services"]).set_index("service")["status"]
    assert list(status.index) == list(SERVICES)
    assert status[["atlas_point", "pscis_crossings", "cabd_dams"]].tolist() == [
        "ok",
        "failed",
        "empty",
    ]


@pytest.mark.parametrize(
    ("point", "regions"),
    [
        ((-123.73, 48.39), {"british_columbia"}),  # The Sooke
        ((-132.26, 53.36), {"british_columbia"}),  # The Yakoun
        ((-123.56, 48.14), {"united_states", "washington"}),  # The Elwha
        ((-122.58, 48.78), {"united_states", "washington"}),  # The Nooksack
        ((-122.40, 45.50), {"united_states"}),  # The Sandy
        ((-151.1, 60.5), set()),  # The Kenai
    ],
)
def test_rivers_near_a_border_are_in_their_own_region(point, regions):
    known = ("british_columbia", "united_states", "washington")
    assert {region for region in known if lies_in(region, point)} == regions
