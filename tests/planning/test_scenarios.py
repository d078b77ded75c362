import numpy as np
import pandas as pd
import pytest

import habitatcap as hc
from habitatcap import InputError
from tests.rivers import braid, finding, fork, kinds, lon_lat, points

BY_AREA = {"spawners_per_m2": 0.01, "scaling_factor": 1}


def numbers(estimate):
    return [estimate.estimate, estimate.lower, estimate.upper]


def assert_like(scenario, rerun):
    assert numbers(scenario.capacity.after) == pytest.approx(numbers(rerun.capacity), rel=0.01)
    assert scenario.capacity.after.estimate == pytest.approx(rerun.capacity.estimate)
    assert scenario.spawning_km.after.estimate == pytest.approx(rerun.summary["spawning_km"])
    for name, point in scenario.reference_points.items():
        expected = hc.Estimate.from_json(rerun.summary["reference_points"][name])
        assert numbers(point.after) == pytest.approx(numbers(expected), rel=0.01)


def test_fixing_equals_running_again(barred, run_fork, culverts):
    assert_like(barred.scenario(fix="all"), run_fork())
    assert_like(
        barred.scenario(fix={"west": 0.8}),
        run_fork(barriers=culverts.assign(passability=[0.5, 0.8, 0])),
    )


def test_a_plan_and_its_scenario_agree(barred):
    plan = barred.prioritize(110)
    change = barred.scenario(fix=plan.chosen).capacity.change
    assert numbers(change) == pytest.approx(numbers(plan.gain))


def test_an_added_barrier_cuts_its_segment(barred, run_fork, culverts):
    scenario = barred.scenario(add_barriers=[(*lon_lat(0, 1234), 0.25)])
    added = points((0, 1234), barrier_id=["new"], passability=[0.25], kind="culvert")
    assert_like(scenario, run_fork(barriers=pd.concat([culverts, added], ignore_index=True)))
    assert len(scenario.segments) == len(barred.segments) + 1
    assert scenario.barriers.geometry.iloc[-1].y == pytest.approx(1234)
    assert scenario.barriers["gain_alone"].iloc[-1] == pytest.approx(
        -scenario.capacity.change.estimate
    )


def test_a_braid_is_closed_only_by_barriers_on_both_arms(run_fork):
    run, sites = run_fork(braid()), [(*lon_lat(0, 3100), 0), (*lon_lat(500, 3000), 0)]
    assert run.scenario(add_barriers=sites[:1]).capacity.change.estimate == pytest.approx(-180)
    assert run.scenario(add_barriers=sites).capacity.change.estimate == pytest.approx(-780)


def test_a_passable_barrier_changes_nothing_and_the_run_is_untouched(barred):
    before = barred.segments.copy()
    scenario = barred.scenario(add_barriers=[(*lon_lat(0, 1234), 1)], flow=1)
    assert numbers(scenario.capacity.change) == [0, 0, 0]
    assert scenario.streams.empty
    pd.testing.assert_frame_equal(barred.segments, before)


def test_reference_points_go_to_zero_and_come_back(run_fork):
    open_river = run_fork()
    closed = open_river.scenario(add_barriers=[(*lon_lat(0, 0), 0)]).reference_points["smsy"]
    assert numbers(closed.after) == pytest.approx([0, 0, 0])
    assert closed.change.estimate == -closed.before.estimate
    dammed = run_fork(barriers=points((0, 0), kind=["dam"]))
    smsy = dammed.scenario(fix="all").reference_points["smsy"]
    assert numbers(smsy.change) == pytest.approx(numbers(closed.before))


def test_a_flow_factor_equals_running_at_that_flow(run_fork):
    scenario = run_fork(capacity=BY_AREA).scenario(flow=0.25)
    assert_like(scenario, run_fork(capacity=BY_AREA, mad_m3s=3))
    assert "width-ignored" not in kinds(scenario)


def test_a_withdrawal_narrows_the_river_below_it(run_fork):
    run = run_fork(fork(mad_m3s=[10, 6, 4]), capacity=BY_AREA, mad_m3s=None)
    scenario = run.scenario(withdraw=[(*lon_lat(0, 4500), 3)])
    narrower_m = 5.42 * np.array([10**0.523 - 7**0.523, 4**0.523 - 1])
    assert scenario.capacity.change.estimate == pytest.approx(-0.01 * narrower_m @ [4000, 500])
    restored = run.scenario(withdraw=[(*lon_lat(0, 4500), 3)], release=[(*lon_lat(0, 4500), 3)])
    assert restored.capacity.change.estimate == 0


def test_no_more_is_withdrawn_than_the_stream_has(run_fork):
    run = run_fork(fork(mad_m3s=[10, 6, 4]), mad_m3s=None)
    scenario = run.scenario(withdraw=[(*lon_lat(0, 4500), 9)])
    assert sorted(set(scenario.segments["mad_m3s"])) == [0, 4, 6]
    assert scenario.segments["mad_m3s"].iloc[0] == 6
    assert scenario.capacity.change.estimate == pytest.approx(-100)
    assert {"stream-dry", "width-ignored"} <= kinds(scenario)


def test_measured_widths_stay_and_say_so(run_fork):
    scenario = run_fork(fork(wetted_width_m=[20, 9, 8]), capacity=BY_AREA).scenario(flow=0.9)
    assert scenario.capacity.change.estimate == 0
    assert "measured on 12 km" in finding(scenario, "width-measured").message


def test_the_interval_of_a_small_change_holds_its_own_width_error(run_fork):
    """One stratum's width has a CV of 0.12, however well the whole river's area is known."""
    run = run_fork(capacity=BY_AREA)
    reach = run.network.between(lon_lat(0, 0), lon_lat(0, 1000))
    change = run.scenario(quality=[(reach, 1.1)]).capacity.change
    assert (change.upper - change.lower) / change.estimate == pytest.approx(3.92 * 0.12, rel=0.05)


def test_errors_of_a_gain_here_and_a_loss_there_do_not_cancel(run_fork):
    run = run_fork(fork(mad_m3s=[10, 6, 4]), capacity=BY_AREA, mad_m3s=None)
    here, there = run.segments.iloc[:1], run.segments.iloc[1:2]
    change = run.scenario(quality=[(here, 1.5), (there, 0.5)]).capacity.change
    sd = np.sqrt(2) * 0.12 * here["capacity"].item() / 2
    assert change.upper - change.lower == pytest.approx(3.92 * sd, rel=0.05)


def test_quality_applies_to_just_the_reach_and_overlaps_multiply(run_fork):
    run = run_fork(fork(stream_name=["Main", "Main", "North"]))
    reach = run.network.stream("north", from_km=0.25, to_km=1.75)
    assert run.scenario(quality={"North": 0.5}).capacity.change.estimate == pytest.approx(-300)
    both = run.scenario(quality=[("North", 0.5), (reach, 4)])
    assert both.capacity.change.estimate == pytest.approx(-300 + 1.5 * 100 * 3)
    assert both.streams["stream"].tolist() == ["North"]


def test_fitted_reference_points_are_scaled_and_say_so(run_fork, tmp_path):
    random = np.random.default_rng(1)
    spawners = random.uniform(200, 3000, 25)
    recruits = spawners * np.exp(1.5 - spawners / 1200 + random.normal(0, 0.3, 25))
    table = pd.DataFrame({"year": range(1990, 2015), "spawners": spawners, "recruits": recruits})
    table.to_csv(tmp_path / "broods.csv", index=False)
    run = run_fork(population={"escapement": tmp_path / "broods.csv"})
    scenario = run.scenario(quality=[(run.segments, 1.5)])
    smsy = scenario.reference_points["smsy"]
    assert smsy.before.estimate == run.summary["reference_points"]["smsy"]["estimate"]
    assert numbers(smsy.change) == pytest.approx(np.array(numbers(smsy.before)) / 2, rel=0.002)
    assert "fitted-points-scaled" in kinds(scenario)


def test_a_species_with_no_density_reports_length(run_fork, culverts):
    scenario = run_fork(barriers=culverts, species="sockeye", capacity={}).scenario(fix="west")
    assert np.isnan(scenario.capacity.change.estimate)
    assert scenario.spawning_km.change.estimate == pytest.approx(2)
    assert "Spawning km" in scenario._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": ["wets"]}, "Did you mean 'west'"),
        ({"fix": {"west": 80}}, "from 0 to 1"),
        ({"flow": 80}, "from 0 to 10"),
        ({"withdraw": [(*lon_lat(0, 100), -1)]}, "zero or more"),
        ({"add_barriers": [lon_lat(0, 100)]}, "three numbers"),
        ({"add_barriers": [(*lon_lat(900, 100), 0)]}, "900 m from"),
        ({"quality": {"Nowhere": 2}}, "no stream 'Nowhere'"),
        ({"quality": [(pd.DataFrame({"a": [1]}), 2)]}, "not part of this network"),
    ],
)
def test_bad_changes_are_refused(barred, options, message):
    with pytest.raises(InputError, match=message):
        barred.scenario(**options)


def test_a_run_does_not_total_a_scenarios_rows_as_its_own(barred):
    with pytest.raises(InputError, match="a scenario's"):
        barred.total(barred.scenario(fix="all").segments)


def test_changes_may_be_pandas_tables(barred):
    site = (*lon_lat(0, 1234), 0.25)
    plain = barred.scenario(fix={"west": 0.8}, add_barriers=[site])
    tables = barred.scenario(fix=pd.Series({"west": 0.8}), add_barriers=pd.DataFrame([site]))
    assert tables.capacity == plain.capacity
    with pytest.raises(InputError, match=r"\.chosen"):
        barred.scenario(fix=barred.prioritize(110))


def test_better_habitat_out_of_reach_is_a_warning(barred):
    closed = barred.segments[~barred.segments["accessible"]]
    assert "reach-without-habitat" in kinds(barred.scenario(quality=[(closed, 2)]))
    assert "reach-without-habitat" not in kinds(barred.scenario(fix="all", quality=[(closed, 2)]))


def test_fixing_an_unassessed_crossing_says_why_it_gains_nothing(run_fork):
    listed = points((0, 2000), (0, 5000), barrier_id=["a", "b"], status=["unknown", "barrier"])
    scenario = run_fork(barriers=listed.assign(kind="culvert")).scenario(fix=["a", "b"])
    assert finding(scenario, "barrier-unassessed").message.endswith("gained at: a.")


def test_a_species_with_no_density_has_its_change_in_length_by_stream(run_fork, culverts):
    streams = (
        run_fork(barriers=culverts, species="sockeye", capacity={}).scenario(fix="north").streams
    )
    assert streams["spawning_km_change"].tolist() == pytest.approx([2])
    assert streams["capacity_change"].isna().all()


def test_changes_may_be_typed_as_on_the_command_line(run_fork, culverts):
    run = run_fork(fork(stream_name=["Main", "Main", "North"]), barriers=culverts)
    low, high = lon_lat(0, 1234), lon_lat(0, 3000)
    plain = run.scenario(
        fix={"west": 0.8, "north": 1},
        add_barriers=[(*high, 0.5)],
        withdraw=[(*low, 1)],
        quality=[(run.network.stream("Main", from_km=0.5, to_km=2), 2), ("North", 0.5)],
    )
    typed = run.scenario(
        fix=["west=0.8", "north"],
        add_barriers="{},{},0.5".format(*high),
        withdraw=["{},{},1".format(*low)],
        quality=["Main:0.5-2=2", "North=0.5"],
    )
    assert typed.capacity == plain.capacity
    pd.testing.assert_frame_equal(typed.to_frame(), plain.streams)


def test_one_site_or_reach_needs_no_list(barred):
    site, reach = (*lon_lat(0, 1234), 0.25), (barred.segments.iloc[:1], 2)
    alone = barred.scenario(add_barriers=site, quality=reach)
    assert alone.capacity == barred.scenario(add_barriers=[site], quality=[reach]).capacity
