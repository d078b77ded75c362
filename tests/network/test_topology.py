"""Messy lines give the same network as clean ones, with a finding for each repair."""

import networkx as nx
import numpy as np
import pytest
import shapely

import habitatcap as hc
from tests.rivers import (
    NORTH,
    STEM,
    WEST,
    braid,
    finding,
    fork,
    kinds,
    km,
    layer,
    lon_lat,
    outlets,
    points,
    sloping,
)


def shape_of(network):
    """Each stream's length, order at its mouth, and distance from the outlet."""
    streams = network.segments.groupby("stream")
    table = streams.agg({"length_m": "sum", "stream_order": "first", "distance_to_outlet_m": "min"})
    return sorted(map(tuple, table.round().to_numpy().tolist()))


FORK = [(3000, 1, 4000), (9000, 2, 0)]


def test_a_route_follows_the_longer_branch():
    network = hc.build_network(fork())
    assert shape_of(network) == FORK
    assert all(line.coords[0][2] > line.coords[-1][2] for line in network.segments.geometry)


@pytest.mark.parametrize("column", ["name", "route_id"])
def test_a_route_follows_its_name_or_id_up_the_smaller_branch(column):
    network = hc.build_network(fork(**{column: ["A", "B", "A"]}))
    assert shape_of(network) == [(5000, 1, 4000), (7000, 2, 0)]


@pytest.mark.parametrize("make", [sloping, layer])
def test_a_fork_drawn_from_mouth_to_source(make):
    assert shape_of(hc.build_network(make(STEM[::-1], WEST[::-1], NORTH[::-1]))) == FORK


@pytest.mark.parametrize("reversed_line", range(1, 4))
def test_one_reversed_line_on_flat_ground(reversed_line):
    lines = [[(0, 2000), (0, 0)], [(0, 4000), (0, 2000)], WEST, NORTH]
    lines[reversed_line] = lines[reversed_line][::-1]
    heights = {(0, 0): 99, (0, 2000): 100, (0, 4000): 100, (-3000, 8000): 100, (0, 7000): 100}
    network = hc.build_network(layer(*([(*xy, heights[xy]) for xy in line] for line in lines)))
    assert shape_of(network) == FORK
    assert len(finding(network, "line-reversed").places) == 1


def test_three_streams_meet_at_a_point():
    network = hc.build_network(sloping(STEM, WEST, NORTH, [(1200, 5600), (0, 4000)]))
    assert shape_of(network) == [(2000, 1, 4000), *FORK]


def test_an_outlet_directs_lines_that_nothing_else_does():
    lines = layer(STEM[::-1], WEST, NORTH[::-1])
    assert shape_of(hc.build_network(lines, outlet=lon_lat(0, 0))) == FORK


def test_a_stated_direction_overrules_elevation():
    network = hc.build_network(sloping(STEM[::-1]), network={"direction": "downstream"})
    assert outlets(network).geometry.iloc[0].coords[-1][:2] == (0, 4000)
    assert (network.segments["gradient"] == 0).all()
    assert finding(network, "negative-gradient").severity == "warning"


@pytest.mark.parametrize(
    ("mouth", "kind"),
    [((0, 4000), "junction-added"), ((-2, 4000), "gap-joined"), ((2, 4000), "gap-joined")],
)
def test_a_tributary_that_ends_in_mid_line_is_joined(mouth, kind):
    network = hc.build_network(sloping([(0, 7000), (0, 4000), (0, 0)], [(-3000, 8000), mouth]))
    assert shape_of(network) == FORK
    assert finding(network, kind).places[0][:2] == pytest.approx(lon_lat(*mouth))


def test_a_far_gap_is_reported_and_not_bridged():
    lines = sloping([(0, 7000), (0, 0)], [(-3040, 8000), (-40, 4000)])
    network = hc.build_network(lines)
    assert km(network.segments, network.segments["accessible"]) == pytest.approx(7)
    assert "gap of 40.0 m" in finding(network, "stray-piece").message
    assert hc.build_network(lines, network={"gap_m": 50}).segments["accessible"].all()


def test_a_gap_near_the_mouth_is_reported_if_it_is_left_open():
    lines = sloping([(0, 9000), (0, 1030)], [(0, 1000), (0, 0)])
    network = hc.build_network(lines, network={"wide_gap_m": 0})
    assert "30.0 m" in finding(network, "gap-open").message


def test_a_headwater_beside_another_river_is_not_joined_to_it():
    network = hc.build_network(sloping([(0, 7000), (0, 0)], [(3, 6000), (5000, 0)]))
    assert len(outlets(network)) == 2
    assert network.segments["accessible"].all()
    assert "several-basins" in kinds(network)


def test_rivers_that_share_a_source_on_a_ridge_stay_apart():
    network = hc.build_network(layer([(0, 0, 300), (0, 4000, 100)], [(0, 0, 300), (0, -3000, 150)]))
    assert len(outlets(network)) == 2
    assert (network.segments["gradient"] > 0.049).all()


def test_rivers_that_share_a_mouth_both_flow_to_it():
    network = hc.build_network(sloping(WEST, NORTH))
    assert len(outlets(network)) == 2
    assert "line-reversed" not in kinds(network)


def test_lines_that_feed_each_other_become_a_braid():
    lines = braid().force_2d()
    lines.iloc[2] = lines.iloc[2].reverse()
    network = hc.build_network(lines.to_frame("geometry"))
    graph = nx.DiGraph(network.segments[["from_node", "to_node"]].to_numpy().tolist())
    assert nx.is_directed_acyclic_graph(graph)
    assert {"cycle", "braid"} <= kinds(network)


def test_a_ring_of_two_lines_alone_does_not_hang():
    network = hc.build_network(layer([(0, 0), (0, 1000)], [(0, 1000), (400, 500), (0, 0)]))
    assert "cycle" in kinds(network)
    assert km(network.segments) == pytest.approx(1 + 2 * np.hypot(0.4, 0.5))


def test_unusable_lines_each_get_a_finding():
    ring = [(900, 900), (950, 900), (950, 950), (900, 900)]
    lines = sloping(
        STEM, WEST, NORTH, WEST[::-1], [(0, 0), (0, 0)], ring, STEM, STEM, id=[1, 1, *range(6)]
    )
    lines.loc[6:, "geometry"] = [None, shapely.LineString()]
    network = hc.build_network(lines)
    assert shape_of(network) == FORK
    assert {"duplicate", "zero-length", "closed-ring", "empty-line", "repeated-id"} <= kinds(
        network
    )


def test_a_multipart_feature_is_read_as_its_lines():
    assert shape_of(hc.build_network(fork().dissolve())) == FORK


def test_a_clipped_network_says_what_is_unknown():
    network = hc.build_network(fork(drainage_area_km2=[900, 880, 10]))
    assert finding(network, "inflow").places[0][:2] == pytest.approx(lon_lat(-1500, 6000))
    assert "below this outlet are unknown" in finding(network, "inland-outlet").message


@pytest.mark.parametrize(("xy", "above_km"), [((20, 1500), 10.5), ((0, 4000), 3), ((0, 0), 12)])
def test_an_outlet_keeps_what_lies_above_it(xy, above_km):
    network = hc.build_network(fork(), outlet=lon_lat(*xy), mad_m3s=5)
    assert km(network.segments) == pytest.approx(above_km)
    assert outlets(network)["mad_m3s"].tolist() == pytest.approx([5])


def test_an_outlet_far_from_any_stream_is_refused():
    with pytest.raises(hc.InputError, match=r"`outlet` is 2\.0 km from the nearest stream"):
        hc.build_network(fork(), outlet=lon_lat(2000, 1000))


def test_namesakes_are_separate_streams():
    lines = sloping(
        [(0, 9000), (0, 0)],
        [(900, 3200), (0, 2000)],
        [(-2400, 8200), (0, 5000)],
        name=["Elk", "Mill", "Mill"],
    )
    lengths = hc.build_network(lines).segments.groupby("stream")["length_m"].sum().round()
    assert lengths.to_dict() == {"Elk": 9000, "Mill": 4000, "Mill (2)": 1500}


def test_a_copy_that_is_cut_differently_is_still_a_duplicate():
    halves = [[(0, 7000), (0, 5000)], [(0, 5000), (0, 4000)], STEM]
    network = hc.build_network(sloping(*halves, WEST, [(0, 7000), (0, 2500), (0, 0)]))
    assert shape_of(network) == FORK
    assert "duplicate" in kinds(network)


def test_a_copy_that_is_a_metre_off_adds_no_capacity():
    river = [(0, 7000), (0, 0)]
    twice = hc.run(sloping(river, [(1, 7000), (1, 3000), (1, 0)]), mad_m3s=9)
    assert twice.capacity.estimate == pytest.approx(
        hc.run(sloping(river), mad_m3s=9).capacity.estimate
    )


@pytest.mark.parametrize(
    "arm", [[(0, 4000), (500, 3000), (2, 2001)], [(2, 4000), (500, 3000), (0, 2000)]]
)
def test_a_braid_with_a_small_gap_is_still_a_braid(arm):
    lines = braid()
    lines.loc[2, "geometry"] = sloping(arm).geometry[0]
    network = hc.build_network(lines)
    assert set(network.segments.query("side_channel")["source_id"]) == {3}
    assert "gap-joined" in kinds(network)


def test_a_ditch_between_gentle_rivers_reverses_neither():
    lines = sloping(
        [(0, 9000), (0, 5000)],
        [(0, 5000), (0, 0)],
        [(0, 5000), (3000, 4000)],
        [(3000, 9000), (3000, 4000)],
        [(3000, 4000), (3000, -500)],
        gradient=0.002,
        waterway=["river", "river", "canal", "river", "river"],
    )
    network = hc.build_network(lines, barriers=points((3000, -400), type=["dam"]))
    assert "line-reversed" not in kinds(network)
    assert network.segments.query("source_id <= 2")["accessible"].all()


def test_fish_enter_a_delta_by_whichever_arm_is_open():
    lines = sloping([(0, 9000), (0, 2000)], [(0, 2000), (-500, 0)], [(0, 2000), (1500, 0)])
    for blocked in ((-250, 1000), (750, 1000)):
        segments = hc.build_network(lines, barriers=points(blocked)).segments
        assert segments.query("source_id == 1")["accessible"].all()


def test_an_outlet_on_a_side_channel_moves_to_the_main_path():
    network = hc.build_network(braid(), outlet=lon_lat(400, 3200), mad_m3s=5)
    assert km(network.segments) == pytest.approx(3.8)


@pytest.mark.parametrize("hollow_m", [118, 105, 60])
def test_a_hollow_in_the_elevations_is_not_an_outlet(hollow_m):
    heights = [100, 110, 130, hollow_m, 135, 150]
    vertices = [(0, 1000 * km, z) for km, z in enumerate(heights)]
    lines = layer(*zip(vertices[1:], vertices, strict=False))
    network = hc.build_network(lines, barriers=points((0, 500)))
    assert outlets(network)["source_id"].tolist() == [1]
    assert km(network.segments, network.segments["accessible"]) == pytest.approx(0.5)
