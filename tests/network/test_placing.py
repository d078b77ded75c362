"""Which stream a listed barrier is on, on simulated rivers."""

import pandas as pd
import pytest

import habitatcap as hc
from tests.rivers import braid, finding, fork, kinds, layer, lon_lat, points, sloping


def status(away_m, row, line, **options):
    river = sloping([(0, 10_000), (0, 0)], **{key: [cell] for key, cell in line.items()})
    barrier = points((away_m, 2000), **{key: [cell] for key, cell in row.items()})
    return hc.build_network(river, barriers=barrier, **options).barriers["status"].item()


BIG = {"name": "Big River", "channel_width_m": 30}
CREEK = {"name": "West Fork Woods Creek"}
CULVERT = {"type": "culvert"}


@pytest.mark.parametrize(
    ("away_m", "row", "line"),
    [
        (0, {"stream": "Tributary to Big River"}, BIG),
        (10, {"stream": "W.Fk. Woods Cr trib 2"}, CREEK),
        (10, {"stream": "unnamed", "tributary_to": "WF Woods Cr"}, CREEK),
        (60, {"stream": "Cedar Creek", "type": "falls"}, BIG),
        (10, CULVERT, BIG),
        (10, CULVERT, {"drainage_area_km2": 2000}),
        (0, {"channel_width_m": 1.2}, BIG),
        (10, {"route_id": 360_000_002}, {"route_id": 360_000_001}),
    ],
)
def test_a_barrier_of_a_smaller_stream_blocks_nothing(away_m, row, line):
    assert status(away_m, row, line) == "unplaced"


@pytest.mark.parametrize(
    ("away_m", "row", "line"),
    [
        (40, CULVERT | {"stream": "WF Woods Cr", "tributary_to": "Woods Cr"}, CREEK),
        (10, CULVERT | {"stream": "Wood's Creek"}, CREEK),
        (10, CULVERT | {"stream": "Tributary to Big River"}, CREEK),
        (10, CULVERT | {"stream": "Cedar Creek"}, {}),
        (10, CULVERT | {"stream": "Big R."}, BIG),
        (60, {"stream": "Long Lake", "type": "dam"}, BIG),
        (10, {"route": 97}, {"route_id": 360_000_001}),
    ],
)
def test_a_barrier_that_may_be_on_the_line_is_placed(away_m, row, line):
    assert status(away_m, row, line) == "placed"


def test_the_outlet_s_discharge_tells_a_river_and_an_override_has_the_last_word():
    assert status(10, CULVERT, {}, mad_m3s=2) == "placed"
    assert status(10, CULVERT, {}, mad_m3s=40) == "unplaced"
    moved = {"overrides": points((10, 2000), id=["C"])}
    assert status(10, CULVERT | {"id": "C"}, {}, mad_m3s=40, access=moved) == "placed"


def test_a_tributary_s_culvert_goes_to_the_mapped_tributary_though_the_river_is_nearer():
    lines = fork(name=["Main", "Main", None])
    culvert = points((-12, 4012), stream=["Trib to Main"], type=["culvert"])
    network = hc.build_network(lines, barriers=culvert)
    assert network.barriers["stream"].item().startswith("Unnamed")


def test_a_bypassed_barrier_is_a_finding():
    def network(*xy):
        return hc.build_network(braid(), barriers=points(*xy, id=list("AB")[: len(xy)]))

    for arm in ((0, 3000), (500, 3000)):
        assert ": A." in finding(network(arm, (0, 5000)), "barrier-bypassed").message
    assert "barrier-bypassed" not in kinds(network((0, 3000), (500, 3000)))


@pytest.mark.parametrize(
    "table",
    [
        {"lon": [-lon_lat(0, 1000)[0]], "lat": [lon_lat(0, 1000)[1]]},
        {"lon": [-121.2], "lat": [50.0]},
        {"stream": ["Nowhere"], "river_km": [1]},
    ],
)
def test_a_file_with_no_row_to_place_is_refused(table):
    with pytest.raises(hc.InputError, match=r"No barrier in .* can be placed"):
        hc.build_network(fork(), barriers=[points((0, 1000)), pd.DataFrame(table)])


def test_assessing_a_crossing_or_adding_a_road_changes_no_other_id():
    def crossings(*northings, **options):
        roads = layer(*([(-99, y), (99, y)] for y in northings))
        found = hc.build_network(fork(), access={"roads": roads}, **options).barriers
        found = found[found["kind"] == "crossing"]
        return dict(zip(found.geometry.y.round(), found["barrier_id"], strict=True))

    before = crossings(1000, 2000, 3000)
    after = crossings(200, 500, 1000, 2000, 3000, barriers=points((0, 1000)))
    assert 1000 not in after
    assert (after[2000], after[3000]) == (before[2000], before[3000])
    assert before[2000] == f"crossing-{lon_lat(0, 2000)[1]:.5f}N121.00000W"
