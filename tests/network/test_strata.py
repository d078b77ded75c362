import geopandas as gpd
import numpy as np
import pytest
import shapely

import habitatcap as hc
from tests.rivers import PLANE, finding, kinds, km, layer, sloping


def strata(network):
    table = network.segments.groupby("stratum_id").agg({"length_m": "sum", "gradient": "first"})
    return table.round(6).round({"length_m": 1}).to_numpy().tolist()


def profile(*knots, **columns):
    """One line from each distance and elevation to the next."""
    vertices = [(0, y, z) for y, z in knots]
    return layer(*zip(vertices[1:], vertices, strict=False), **columns)


def test_gradient_is_rise_over_each_km_from_the_mouth():
    network = hc.build_network(profile((0, 100), (500, 100), (1500, 104), (2400, 113.8)))
    assert strata(network) == [[1000, 0.002], [1400, round(11.8 / 1400, 6)]]


def test_a_remainder_over_half_a_stratum_stands_alone():
    network = hc.build_network(profile((0, 100), (1600, 108)))
    assert strata(network) == [[1000, 0.005], [600, 0.005]]


def test_a_short_route_is_marked():
    network = hc.build_network(profile((0, 100), (400, 102)))
    assert network.segments["short_route"].all()
    assert "short-route" in kinds(network)


def test_strata_break_at_landmarks_and_then_resume():
    lines = profile((0, 100), (2500, 105), (4500, 125), name=["Elk", "Elk"])
    network = hc.build_network(lines, stream=[{"name": "elk", "landmarks_km": [0.3, 2.5]}])
    assert strata(network) == [[300, 0.002], [2200, 0.002], [1000, 0.01], [1000, 0.01]]


def test_the_stratum_length_is_a_setting():
    network = hc.build_network(profile((0, 100), (1000, 105)), network={"stratum_m": 250})
    assert strata(network) == [[250, 0.005]] * 4


def test_lake_length_is_left_out_of_the_gradient_and_of_the_habitat():
    lines = profile((0, 100), (400, 102), (1000, 102))
    polygon = gpd.GeoDataFrame(geometry=[shapely.box(-50, 400, 50, 1100)], crs=PLANE)
    for run in (
        hc.run(lines.assign(lake=[False, True]), mad_m3s=5),
        hc.run(lines, mad_m3s=5, habitat={"lakes": polygon}),
    ):
        assert strata(run) == [[1000, 0.005]]
        assert run.summary["spawning_km"] == pytest.approx(0.4)


def test_negative_gradient_counts_as_zero():
    network = hc.build_network(profile((0, 100), (1000, 110), (2000, 109), (3000, 120)))
    assert [gradient for _, gradient in strata(network)] == [0.01, 0, 0.011]
    assert len(finding(network, "negative-gradient").places) == 1


@pytest.mark.parametrize(
    "columns",
    [
        {"uselev_m": [103, 111], "dselev_m": [100, 103]},
        {
            "elev_up_ft": np.array([103, 111]) / 0.3048,
            "elev_down_ft": np.array([100, 103]) / 0.3048,
        },
        {"slope": [0.002, 0.016]},
        {"gradient_pct": [0.2, 1.6]},
    ],
)
def test_gradient_from_columns(columns):
    lines = layer([(0, 1500), (0, 0)], [(0, 2000), (0, 1500)], **columns)
    assert strata(hc.build_network(lines)) == [[1000, 0.002], [1000, 0.009]]


@pytest.mark.parametrize("placeholder", [0, -9999])
def test_a_placeholder_for_z_is_not_a_cliff(placeholder):
    lines = layer([(0, 2000, 510), (0, 1200, placeholder), (0, 0, 500)])
    network = hc.build_network(lines)
    assert strata(network) == [[1000, 0.005]] * 2
    assert network.segments["accessible"].all()
    assert "elevation-missing" in kinds(network)


@pytest.mark.parametrize("crs", [4326, 32610, 3857, 2285, "ESRI:102008"])
def test_lengths_and_gradients_are_the_same_in_any_coordinate_system(crs):
    network = hc.build_network(
        sloping([(3000, 4000), (1500, 2000), (0, 0)]).to_crs(crs), elevation_unit="m"
    )
    assert strata(network) == [[1000, 0.0024]] * 5
    assert network.segments.crs == crs


def test_z_in_feet_is_read_from_the_coordinate_system_or_the_setting():
    flat = sloping([(3000, 4000), (0, 0)]).to_crs(2285)
    in_feet = flat.set_geometry(flat.scale(1, 1, 3937 / 1200, origin=(0, 0, 0)))
    declared = hc.build_network(in_feet.set_crs("EPSG:2285+6360", allow_override=True))
    stated = hc.build_network(in_feet, elevation={"z_unit": "us-ft"})
    assert strata(declared) == strata(stated) == [[1000, 0.0024]] * 5
    guessed = hc.build_network(in_feet)
    assert strata(guessed) == strata(stated)
    assert "unit-guessed" in kinds(guessed)


def test_a_river_across_the_antimeridian_has_its_true_length():
    lines = layer([(179.99, 52, 110), (-179.99, 52, 100)]).set_crs(4326, allow_override=True)
    geodesic_m = lines.crs.get_geod().inv(179.99, 52, -179.99, 52)[2]
    assert km(hc.build_network(lines).segments) == pytest.approx(geodesic_m / 1000, rel=1e-6)


def test_end_elevations_span_a_line_that_a_larger_tributary_cuts():
    lines = layer(
        [(0, 5000), (0, 0)], [(6000, 3000), (0, 3000)], uselev_m=[115, 127], dselev_m=[100, 109]
    )
    assert hc.build_network(lines).segments["gradient"].to_numpy() == pytest.approx(0.003)
