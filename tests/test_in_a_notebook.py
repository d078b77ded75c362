"""What people type in a notebook."""

import geopandas as gpd
import pytest
import shapely

import habitatcap as hc
from habitatcap.results import Estimate, FindingWarning
from tests import rivers


@pytest.fixture(scope="module")
def run():
    lines = rivers.fork()
    lines["Land Owner"] = [f"owner {number}" for number in range(len(lines))]
    weir = rivers.points((0, 2000), passability=[0.5], cost=[10], kind="dam")
    return hc.run(lines, mad_m3s=12, barriers=weir, keep_columns="land owner")


def test_an_estimate_acts_as_its_number():
    estimate = Estimate(58441.4, 4912, 761230)
    assert (float(estimate), int(estimate), round(estimate, -3)) == (58441.4, 58441, 58000)
    assert (f"{estimate:,.0f}", f"{estimate}") == ("58,441", "58,441 (4,912 to 761,230)")
    assert estimate.rounded() == "58,000 (4,900 to 760,000)"
    assert Estimate(1234, 1191, 1287).rounded() == "1,230 (1,190 to 1,290)"


def test_a_point_is_a_pair_or_a_geometry(run):
    weir = run.barriers[run.barriers["kind"] == "dam"]
    degrees = weir.to_crs(4326).geometry.iloc[0]
    pair = (degrees.x, degrees.y)
    expected = run.network.upstream(*pair)["length_m"].sum()
    for point in (pair, degrees, weir, weir.geometry, weir.iloc[0], weir.geometry.iloc[0]):
        assert run.network.upstream(point)["length_m"].sum() == pytest.approx(expected)
    assert run.network.snap([pair, degrees])["distance_m"].max() < 0.01
    sites = ([(*pair, 0.5)], [(pair, 0.5)], (degrees, 0.5))
    assert len({float(run.scenario(add_barriers=each).capacity.change) for each in sites}) == 1


def test_a_query_that_misses_the_network_warns(run):
    with pytest.warns(FindingWarning, match="No stream lies"):
        assert run.network.inside(shapely.box(-100, 40, -99, 41)).empty
    with pytest.warns(FindingWarning, match="No point lies"):
        run.network.snap(gpd.GeoSeries.from_xy([-120], [45], crs=4326))


def test_the_inputs_own_columns_come_on_request(run):
    owners = "owner " + (run.segments["source_id"] - run.segments["source_id"].min()).astype(str)
    assert run.segments["input_Land Owner"].tolist() == owners.tolist()


def test_a_run_has_its_goal_its_picture_and_its_layers(run):
    assert run.reference_points["smsy"] == run.population.reference_points["smsy"]
    assert run.heading in [text.get_text() for text in run.plot().texts]
    per_km = run.segments["spawners_per_km"] * run.segments["length_m"] / 1000
    assert per_km.sum() == pytest.approx(float(run.capacity))


def test_segments_can_be_explored(run):
    pytest.importorskip("mapclassify")
    assert "spawners_per_km" in run.segments.explore("spawners_per_km").get_root().render()
