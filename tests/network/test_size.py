import numpy as np
import pandas as pd
import pytest

import habitatcap as hc
from habitatcap.network.flow.runoff import budyko_runoff_mm, channel_width
from tests.rivers import braid, finding, fork, kinds, lon_lat, points, sloping


def by_line(network, column="mad_m3s"):
    """The value at the bottom of each input line."""
    return network.segments.groupby("source_id")[column].first().tolist()


def test_the_outlet_flow_is_shared_by_drainage_area():
    network = hc.build_network(fork(drainage_area_km2=[100, 60, 30]), mad_m3s=7.42)
    assert by_line(network) == pytest.approx([7.42, 4.452, 2.226])
    # Appendix 2 of Parken et al. (2002) gives the Coldwater, at 7.42 m3/s, a width of 15.5 m.
    assert by_line(network, "wetted_width_m")[0] == pytest.approx(15.5, abs=0.05)


def test_with_no_area_it_is_shared_by_upstream_length():
    network = hc.build_network(fork(), mad_m3s=12)
    assert by_line(network) == pytest.approx([12, 5, 3])
    assert by_line(network, "mad_source") == ["gauge", "upstream length", "upstream length"]


def test_the_outlet_s_flow_scales_a_column_but_not_a_stream_s_value():
    lines = fork(name=["A", "A", "B"], flow_cfs=[1000, 500, 300])
    network = hc.build_network(lines, mad_m3s=4, stream=[{"name": "B", "mad_m3s": 1.5}])
    assert by_line(network) == pytest.approx([4, 2, 1.5])
    assert by_line(network, "mad_source") == ["column", "column", "stream"]
    assert "28.32 m3/s" in finding(network, "discharge-scaled").message


def test_a_stream_s_value_comes_before_the_outlet_s_flow():
    lines = fork(name=["A", "A", "B"], mad_m3s=[9, 5, 3])
    network = hc.build_network(lines, mad_m3s=4, stream=[{"name": "A", "mad_m3s": 7}])
    assert by_line(network) == pytest.approx([7, 7, 3])
    assert "was not used" in finding(network, "gauge-unused").message


def test_nested_gauges_each_hold_and_share_out_what_lies_between():
    gauges = points((10, 0), (-300, 4400), mad_m3s=[10, 8])
    network = hc.build_network(fork(drainage_area_km2=[100, 60, 30]), flow={"gauges": gauges})
    assert by_line(network) == pytest.approx([10, 8, 2 * 30 / 40])


def test_a_losing_reach_leaves_its_tributaries_flowing():
    gauges = points((0, 0), (-300, 4400), mad_m3s=[5, 8])
    network = hc.build_network(fork(drainage_area_km2=[100, 60, 30]), flow={"gauges": gauges})
    assert by_line(network) == pytest.approx([5, 8, 1.5])


def test_a_gauge_off_the_network_is_reported():
    table = pd.DataFrame([lon_lat(0, 0), lon_lat(9000, 0)], columns=["Longitude", "Latitude"])
    network = hc.build_network(fork(), flow={"gauges": table.assign(mad_m3s=[12, 99])})
    assert by_line(network)[0] == 12
    assert "gauge-unplaced" in kinds(network)


def test_fu_curve_against_its_textbook_form():
    precipitation, evaporation = np.array([300.0, 2000.0]), 700
    dryness = evaporation / precipitation
    evaporated = 1 + dryness - (1 + dryness**2.6) ** (1 / 2.6)
    assert budyko_runoff_mm(precipitation, evaporation) == pytest.approx(
        precipitation * (1 - evaporated)
    )


def test_a_dry_tributary_gets_less_flow_than_its_area_but_some():
    lines = fork(drainage_area_km2=[100, 50, 50], precipitation_mm=[900, 1500, 300])
    outlet, wet, dry = by_line(hc.build_network(lines, mad_m3s=1.5))
    assert outlet == pytest.approx(1.5)
    assert 0 < dry < wet / 10


def test_channel_width_is_never_wetted_width():
    # fwapg gives 15.38 m for 100 km2 and 2 m, after adding 1 ha and 1 mm to avoid a log of zero.
    assert channel_width(np.array(100.01), np.array(2001.0)) == pytest.approx(15.38, abs=0.005)
    network = hc.build_network(fork(channel_width=["12.5", None, "4"]))
    assert by_line(network, "channel_width_m") == pytest.approx([12.5, np.nan, 4], nan_ok=True)
    assert network.segments["wetted_width_m"].isna().all()


def test_a_measured_width_is_kept():
    network = hc.build_network(fork(wetted_width_m=[20, -9998, 4]), mad_m3s=12)
    assert by_line(network, "wetted_width_m") == pytest.approx([20, 5.42 * 5**0.523, 4])


def test_a_braid_with_the_full_area_on_both_arms_is_not_doubled():
    braided = braid(drainage_area_km2=[100, 90, 90, 80])
    single = hc.run(braided.drop(index=2), mad_m3s=10)
    run = hc.run(braided, mad_m3s=10)
    assert run.capacity.estimate == pytest.approx(single.capacity.estimate)
    assert by_line(run) == pytest.approx([10, 9, np.nan, 8], nan_ok=True)


def test_a_creek_that_joins_a_minor_arm_does_not_take_the_river_s_area():
    lines = sloping(
        [(0, 2000), (0, 0)],
        [(0, 4000), (0, 2000)],
        [(0, 4000), (500, 3000)],
        [(500, 3000), (0, 2000)],
        [(1500, 3500), (500, 3000)],
        [(0, 7000), (0, 4000)],
        drainage_area_km2=[100, 92, 92, 95, 2, 90],
    )
    network = hc.build_network(lines)
    assert by_line(network, "drainage_area_km2")[3] < 10
    assert "counted-twice" in kinds(network)


def test_areas_read_at_a_confluence_are_not_given_to_the_tributary():
    lines = sloping(
        [(0, 4000), (0, 0)],
        [(0, 9000), (0, 4000)],
        [(0, 15000), (0, 9000)],
        [(500, 4500), (0, 4000)],
        [(2000, 6000), (500, 4500)],
        drainage_area_km2=[110, 100, 70, 100, 8],
    )
    areas = by_line(hc.build_network(lines), "drainage_area_km2")
    assert 8 <= areas[3] < 15
    assert 70 < areas[1] < 100


def test_an_impossible_runoff_is_questioned():
    assert "runoff-implausible" in kinds(
        hc.build_network(fork(drainage_area_km2=[100, 60, 30]), mad_m3s=350)
    )


def test_streams_that_meet_at_the_outlet_share_its_flow():
    assert by_line(hc.build_network(fork().iloc[1:], mad_m3s=8)) == pytest.approx([5, 3])


def test_a_zero_below_a_flowing_line_is_missing():
    lines = sloping(
        [(0, 1000), (0, 0)], [(0, 2000), (0, 1000)], [(0, 3000), (0, 2000)], mad_m3s=[10, 0, 8]
    )
    network = hc.build_network(lines)
    assert by_line(network) == pytest.approx([10, 9, 8])
    assert "zero-discharge" in kinds(network)


def test_a_gauge_on_an_unmapped_creek_is_not_given_to_the_river():
    gauges = points((0, 0), (200, 2000), mad_m3s=[12, 0.05], stream=["Main", "Tiny Creek"])
    network = hc.build_network(fork(name=["Main", "Main", "North"]), flow={"gauges": gauges})
    assert by_line(network) == pytest.approx([12, 5, 3])


@pytest.mark.parametrize("xy", [(0, 100), (0, 5000)])
def test_gauges_that_contradict_the_outlet_are_questioned(xy):
    network = hc.build_network(fork(), mad_m3s=10, flow={"gauges": points(xy, mad_m3s=[353])})
    assert "gauges-disagree" in kinds(network)
