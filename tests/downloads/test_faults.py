"""No fault of a server gives a wrong result or a half-written folder. The rivers are simulated."""

import time
from dataclasses import replace
from email.utils import formatdate
from pathlib import Path

import geopandas as gpd
import pytest
import requests

import habitatcap as hc
from habitatcap.downloads import web
from habitatcap.downloads.catalogue import SERVICES
from habitatcap.downloads.united_states import catchment_line
from tests.downloads import basins
from tests.downloads.basins import BULKLEY, WASHINGTON
from tests.downloads.server import Answer, Services

FAULTS = {
    "429": Answer(b"Slow down", 429, {"Retry-After": 7}),
    "503": Answer(b"<html>Unavailable</html>", 503),
    "error as 200": Answer({"error": {"code": 500, "message": "Error performing query"}}),
    "page as 200": Answer(b"<html>Sign in to the network</html>"),
    "cut": lambda answer: replace(answer, cut=True),
    "empty": Answer(b""),
}
NO_FEATURES = Answer({"type": "FeatureCollection", "features": []})
each_network = pytest.mark.parametrize(
    ("outlet", "lines"),
    [(WASHINGTON, "flowline_network.*'limit': '500'"), (BULKLEY, "upstreamtrace")],
)


@pytest.fixture(autouse=True)
def rivers(services):
    services.layers = basins.atlas() | {
        "nhdplus_streams": basins.nhdplus(),
        "wdfw_barriers2": basins.culverts(2.5, 3.5, 4.5, 5.5),
    }


@pytest.fixture
def out(tmp_path):
    return tmp_path / "river"


def count(result, layer):
    return result.layers.set_index("layer")["features"].get(layer)


def said(result):
    return " ".join(finding.message for finding in result.findings)


def test_a_passing_fault_is_retried(services, out):
    asked = ("/position", "/UT/", "'limit': '500'", "/basin", "FP_Sites/MapServer/2", "SWIFD")
    for pattern, fault in zip(asked, FAULTS.values(), strict=True):
        services.play(pattern, fault, times=web.ATTEMPTS - 1)
    result = hc.download(WASHINGTON, out)
    assert result.layers["features"].tolist() == [20, 1, 0, 4, 0]


@pytest.mark.parametrize(
    ("fault", "outlet", "lines"),
    [
        *((fault, BULKLEY, "upstreamtrace") for fault in (*FAULTS.values(), NO_FEATURES)),
        *((fault, WASHINGTON, "'limit': '500'") for fault in (FAULTS["cut"], NO_FEATURES)),
    ],
)
def test_a_network_that_does_not_come_is_an_error(fault, outlet, lines, services, out, cli):
    services.play(lines, fault)
    outcome = cli("run", "--outlet", "{},{}".format(*outlet), "--out", out)
    assert (outcome.code, outcome.out, out.exists()) == (2, "", False)
    assert len(services.asked(lines)) <= web.ATTEMPTS


def test_optional_layers_that_do_not_come_are_called_missing(services, out):
    asked = ("PSCIS", "OBSTACLES", "/dams", "/waterfalls", "OBSRVTN", "lakes_poly")
    for pattern, fault in zip(asked, FAULTS.values(), strict=True):
        services.play(pattern, fault)
    project = hc.Project.load(hc.download(BULKLEY, out, mad_m3s=3).project)
    assert [credit.layer for credit in project.credit] == ["Streams", "Outline"]
    assert sum("is missing" in note for note in project.notes) == 6
    assert sum("unknown, not absent" in note for note in project.notes) == 4


def test_a_missing_layer_is_on_the_terminal_the_map_and_the_report(services, out, cli):
    services.play("FP_Sites", FAULTS["503"])
    outcome = cli("run", "--outlet", "-121.9,47.9", "--out", out)
    for text in (outcome.err, *((out / page).read_text() for page in ("map.html", "report.html"))):
        assert "unknown, not absent" in text


@each_network
def test_short_pages_lose_nothing(outlet, lines, services, out):
    services.page_size = 3
    result = hc.download(outlet, out)
    assert count(result, "Streams") == 20
    assert outlet == BULKLEY or count(result, "Barriers") == 4


def test_a_short_page_with_no_flag_is_not_the_end(services, out):
    services.page_size = 3
    services.play("FP_Sites", lambda answer: Answer(answer.body | {"properties": {}}))
    assert count(hc.download(WASHINGTON, out), "Barriers") == 4


def test_one_empty_page_is_not_the_end(services, out):
    services.page_size = 10
    services.play("upstreamtrace.*'offset': '10'", NO_FEATURES, times=1)
    assert count(hc.download(BULKLEY, out), "Streams") == 20


def test_pages_that_stop_short_of_the_total_are_refused(services, out):
    places = basins.up_the_river(BULKLEY, 1.5, 2.5, 3.5, 4.5)
    services.layers["pscis_crossings"] = basins.points(
        places, STREAM_CROSSING_ID=range(4), CURRENT_BARRIER_RESULT_CODE="BARRIER"
    )
    services.page_size = 3
    services.play("PSCIS.*'startIndex': '3'", NO_FEATURES)
    assert "sent 3 of its 4 rows" in said(hc.download(BULKLEY, out))


def test_a_page_that_repeats_is_refused(services, out):
    first = []
    services.page_size = 5
    services.play("upstreamtrace", lambda answer: first.append(answer) or first[0])
    with pytest.raises(hc.ServiceError, match="repeated rows"):
        hc.download(BULKLEY, out)


@pytest.mark.parametrize(
    ("outlet", "pattern"), [(WASHINGTON, "/UT/"), (BULKLEY, "upstreamtrace.*'offset': '0'")]
)
def test_a_trace_with_a_line_missing_is_an_error(outlet, pattern, services, out):
    if outlet == BULKLEY:
        services.layers["atlas_streams"] = services.layers["atlas_streams"].drop(index=3)
    else:
        services.play(pattern, lambda it: Answer(it.body | {"features": it.body["features"][:-1]}))
    with pytest.raises(hc.ServiceError, match="incomplete network"):
        hc.download(outlet, out)
    assert not out.exists()


def test_an_ignored_filter_on_the_network_is_an_error(services, out):
    services.ignores_filters = "nhdflowline"
    with pytest.raises(hc.ServiceError, match="ignored the filter"):
        hc.download(basins.up_the_river(WASHINGTON, 5.5)[0], out)


@pytest.mark.parametrize(("page_size", "kept"), [(100, 1), (2, None)])
def test_an_ignored_box_is_applied_here_or_given_up(page_size, kept, services, out):
    services.layers["wdfw_barriers2"] = basins.culverts(2.5, 200, 300, 400)
    services.ignores_filters, services.page_size = "FP_Sites", page_size
    result = hc.download(WASHINGTON, out)
    assert count(result, "Barriers") == kept
    assert ("ignored the filter" in said(result)) == (kept is None)


def test_unexpected_columns_say_what_was_expected(services, out):
    services.layers["atlas_streams"] = services.layers["atlas_streams"].drop(columns="edge_type")
    with pytest.raises(hc.ServiceError, match=r"no edge_type.*expected were linear_feature_id"):
        hc.download(BULKLEY, out)


@pytest.mark.parametrize("header", ["Retry-After", "RateLimit-Reset", "date"])
def test_the_wait_that_is_asked_for_is_kept(header, services, waits):
    asked = (
        {"Retry-After": formatdate(time.time() + 30, usegmt=True)}
        if header == "date"
        else {header: 30}
    )
    services.play("/position", Answer(b"", 429, asked), times=1)
    with web.Web() as client:
        catchment_line(client, SERVICES["nldi"], WASHINGTON)
    assert waits == [pytest.approx(30, abs=10 if header == "date" else 0)]


def test_a_long_wait_is_not_sat_out(services, out, waits):
    services.play("/position", Answer(b"", 429, {"Retry-After": 3600}))
    with pytest.raises(hc.ServiceError, match="wait of 60 minutes"):
        hc.download(WASHINGTON, out)
    assert not waits


def test_a_silent_server_times_out(services, out, monkeypatch):
    monkeypatch.setattr(web, "SILENCE_S", 0.02)
    services.play("/position", lambda answer: time.sleep(0.2) or answer)
    services.handle_error = lambda *details: None
    with pytest.raises(hc.ServiceError, match="did not answer in time"):
        hc.download(WASHINGTON, out)


def test_a_reply_has_a_limit(services, out, monkeypatch):
    monkeypatch.setattr(web, "MAX_REPLY_BYTES", 2000)
    with pytest.raises(hc.ServiceError, match="over the limit"):
        hc.download(WASHINGTON, out)


def test_no_layer_is_fetched_twice(services, out):
    services.play("upstreamtrace", FAULTS["503"], times=web.ATTEMPTS)
    services.play("waterfalls", FAULTS["503"], times=web.ATTEMPTS)
    with pytest.raises(hc.ServiceError):
        hc.download(BULKLEY, out)
    assert "'Waterfalls' is missing" in said(hc.download(BULKLEY, out))
    assert len(services.asked("indexpoint|watershedatmeasure")) == 2

    services.requests.clear()
    result = hc.download(BULKLEY, out)
    assert [Path(request.path).name for request in services.requests] == ["waterfalls"]
    assert "is missing" not in " ".join(hc.Project.load(result.project).notes)
    assert list(out.parent.iterdir()) == [out]


def test_a_failure_leaves_an_earlier_download_whole(services, out):
    hc.download(WASHINGTON, out)
    services.play("upstreamtrace", FAULTS["503"])
    with pytest.raises(hc.ServiceError):
        hc.download(BULKLEY, out)
    assert len(gpd.read_file(hc.Project.load(out / "project.toml").network.path)) == 20


def test_a_key_goes_only_to_its_service_and_is_never_saved(services, out, monkeypatch):
    monkeypatch.setenv("HABITATCAP_USGS_KEY", "simulated0key")
    services.play("nhdwaterbody", Answer(b"simulated0key has expired", 403))
    services.play("/basin", Answer(b"", 302, {"Location": f"{services.url}/moved"}))
    hc.download(WASHINGTON, out)
    assert not services.asked("moved")
    for request in services.requests:
        assert ("simulated0key" in str(request)) == ("api.water.usgs.gov/fabric" in request.path)
    files = [path for path in out.rglob("*") if path.is_file()]
    assert not any(b"simulated0key" in path.read_bytes() for path in files)


def test_these_tests_fail_on_another_connection():
    other = Services()
    with requests.Session() as session:
        session.trust_env = False
        with pytest.raises(pytest.fail.Exception):
            session.get(other.url)
    other.close()
    assert not other.requests


def test_one_module_opens_connections():
    sources = Path(hc.__file__).parent.rglob("*.py")
    clients = ("import requests", "urllib.request", "import socket", "http.client", "vsicurl/")
    found = {it.name for it in sources if any(map(it.read_text("utf-8").count, clients))}
    assert found == {"web.py", "server.py"}  # The app's server only listens.
