"""Real replies, read where they lie: each is parsed, or refused with the server's own words."""

import json
from dataclasses import replace

import pytest

import habitatcap as hc
from habitatcap.downloads import british_columbia as bc
from habitatcap.downloads import united_states as us
from habitatcap.downloads.catalogue import SERVICES
from habitatcap.downloads.protocols import in_box
from habitatcap.downloads.replies import FEATURES, as_frame
from habitatcap.downloads.web import Web, json_with
from habitatcap.io.tables import read_table
from tests.downloads.server import Answer

ANY = replace(SERVICES["nldi"], name="any")
WOODS, YAKOUN = (-121.87647, 47.89909), (-132.26, 53.36)


@pytest.fixture
def web():
    with Web() as web:
        yield web


@pytest.fixture
def replay(services, recorded):
    def play(pattern, file, times=10**6):
        services.play(pattern, Answer((recorded / file).read_bytes()), times)

    return play


def recordings(folder):
    for index in sorted(folder.glob("*/index.json")):
        listed = json.loads(index.read_text())
        for entry in listed["files"] if isinstance(listed, dict) else listed:
            yield index.parent / entry["file"], entry["status"]


def test_every_recorded_reply_is_parsed(services, recorded, web):
    seen = set()
    for file, status in recordings(recorded):
        seen.add(file)
        services.play("", Answer(file.read_bytes(), status), times=1)
        if status != 200:
            word = max(file.read_text().replace('"', " ").split(), key=len)
            with pytest.raises(hc.ServiceError, match=f"status {status}.*{word}"):
                web.ask(ANY, FEATURES)
        elif file.suffix == ".csv":
            assert web.ask(ANY, lambda reply: reply.body) == file.read_bytes()
            if (rows := len(file.read_text("utf-8").splitlines()) - 1) > 0:
                assert len(read_table(file)) == rows
        elif "features" in (content := json.loads(file.read_bytes())):
            assert len(as_frame(ANY, web.ask(ANY, FEATURES))) == len(content["features"]), file
        else:
            lists = [key for key, value in content.items() if isinstance(value, list)]
            assert web.ask(ANY, json_with(lists[-1])) == content
    assert seen == set(recorded.glob("*/*")) - set(recorded.glob("*/index.json"))


@pytest.fixture
def yakoun(services, replay):
    """The main stem stands in for the trace, of which there is no recording."""
    replay("indexpoint", "fwapg/yakoun_1_nearest_streams.json")
    replay("watershedatmeasure", "fwapg/yakoun_2_watershed.json")
    replay("upstreamtrace.*'offset': '0'", "fwapg/yakoun_3_main_stem.json")
    replay("lakes.*'offset': '0'", "fwapg/yakoun_4_lakes.json")
    replay("upstreamtrace|lakes", "fwapg/page_past_end.json")


def test_the_yakoun_is_chosen_by_name(yakoun, services, tmp_path):
    result = hc.download(YAKOUN, tmp_path / "yakoun", stream="yakoun", mad_m3s=6)
    assert (result.stream.name, result.stream.area_km2) == ("Yakoun River", 120.2075)
    assert [round(each.distance_m) for each in (result.stream, *result.nearby)] == [711, 508]
    assert services.asked("upstreamtrace")[0].query["start_blue_line_key"] == "360881586"
    # It is cut at the point, 58.2 km up a river of 60.6 km.
    network = hc.build_network(result.project)
    assert network.segments["length_m"].sum() == pytest.approx(2400, abs=100)


def test_the_lines_of_another_stream_are_refused(yakoun, tmp_path):
    with pytest.raises(hc.ServiceError, match="but none of an unnamed stream"):
        hc.download(YAKOUN, tmp_path / "creek")


@pytest.mark.parametrize(("file", "comid"), [("woods", 23963775), ("2024", 13294314)])
def test_a_comid_may_be_a_number_or_text(file, comid, replay, web):
    replay("position", f"nldi/{file}_position.json")
    assert int(us.catchment_line(web, SERVICES["nldi"], WOODS)["comid"].iloc[0]) == comid


def test_woods_creek_without_its_other_lines_is_incomplete(replay, services, tmp_path):
    replay("position", "nldi/woods_position.json")
    replay("/UT/", "nldi/woods_upstream_flowlines.json")
    replay("fabric.*(bbox|23963775)", "usgs-fabric/woods_flowline_23963775.json")
    with pytest.raises(hc.InputError, match="Woods Creek drains 76 km2"):
        hc.download(WOODS, tmp_path / "woods", max_area_km2=50)
    with pytest.raises(hc.ServiceError, match="lacks 23 lines"):
        hc.download(WOODS, tmp_path / "woods")


def test_washingtons_layers_are_put_together(replay, web):
    for part in "356":
        replay(f"MapServer/{part}/", f"wdfw/woods_layer_{part}.geojson")
    replay("MapServer", "wdfw/woods_layer_4_empty.geojson")
    sites = in_box(web, SERVICES["wdfw_barriers"], (-122.1, 47.8, -121.7, 48.05))
    assert [sites["FeatureType"].str.contains(kind).sum() for kind in ("Culvert", "Natural")] == [
        6,
        2,
    ]


def test_a_gauges_record_is_checked_against_its_total(replay, web):
    replay("stations", "eccc-geomet/station_05BH004.json")
    stations = in_box(web, SERVICES["gauge_stations"], (-114.1, 51, -114, 51.1))
    assert stations["DRAINAGE_AREA_GROSS"].tolist() == [7874]
    replay("daily", "eccc-geomet/daily_05BH004_first_page.json", times=1)
    with pytest.raises(hc.ServiceError, match="5 of its 41,305 rows"):
        bc.annual_means(web, SERVICES["gauge"], "05BH004")
