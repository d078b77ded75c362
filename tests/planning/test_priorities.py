import numpy as np
import pandas as pd
import pytest

from habitatcap import InputError
from tests.rivers import finding, kinds, layer


def ids(plan):
    return set(plan.chosen["barrier_id"])


def test_the_gain_is_that_of_running_again_without_the_barriers(barred, run_fork, culverts):
    plan = barred.prioritize(110)
    again = run_fork(barriers=culverts.iloc[2:])
    assert (ids(plan), plan.spent) == ({"stem", "west"}, 110)
    assert plan.gain.estimate == pytest.approx(again.capacity.estimate - barred.capacity.estimate)
    assert (plan.gain.estimate, plan.gain_km) == pytest.approx((1000, 5))
    assert plan.gain.upper / 1000 == pytest.approx(np.exp(1.96 * np.sqrt(np.log(1.09))), rel=0.06)
    expected = [[0, 0, 0], [10, 200, 1], [100, 600, 1], [110, 1000, 2]]
    np.testing.assert_allclose(plan.curve, expected, rtol=1e-6)


def test_a_missing_cost_is_never_zero(barred):
    plan = barred.prioritize(1000)
    assert "north" not in ids(plan)
    assert "north" in finding(plan, "cost-missing").message
    assert ids(barred.prioritize(15, default_cost=5)) == {"west", "north"}
    assert ids(barred.prioritize(5, costs={"north": 5})) == {"north"}


def test_without_costs_the_budget_is_a_count(run_fork, culverts, barred):
    run = run_fork(barriers=culverts.drop(columns="cost"))
    assert ids(run.prioritize(1)) == ids(barred.prioritize(1, by_count=True)) == {"stem"}
    assert "budget-is-a-count" in kinds(run.prioritize(50))
    assert "budget-is-money" in kinds(barred.prioritize(2))
    with pytest.raises(InputError, match="whole number"):
        run.prioritize(1.5)
    for money in (500_000, "$2", "2k"):
        with pytest.raises(InputError, match="is money, but no barrier has a cost"):
            run.prioritize(money)


def test_an_excluded_barrier_still_blocks(barred):
    plan = barred.prioritize(1000, exclude=["stem"])
    assert plan.gain.estimate == plan.chosen["gain_with_below"].item() == pytest.approx(200)


def test_falls_are_chosen_only_on_request(run_fork, culverts):
    run = run_fork(barriers=culverts.assign(kind=["falls", "culvert", "culvert"]))
    assert ids(run.prioritize(1000)) == {"west"}
    assert ids(run.prioritize(1000, natural=True)) == {"stem", "west"}


def test_unassessed_crossings_rank_under_an_assumed_passability(run_fork):
    run = run_fork(access={"roads": layer([(-100, 3000), (100, 3000)])})
    assert {"barrier-unassessed", "no-barriers"} <= kinds(run.prioritize(1))
    plan = run.prioritize(1, unassessed=0.25)
    assert plan.gain.estimate == pytest.approx(0.75 * 9 * 200)
    assert float(plan.baseline.capacity) == pytest.approx(float(run.capacity) - 0.75 * 9 * 200)
    assert "If 25% of fish pass each of 1 unassessed crossing" in plan._repr_html_()
    trial = run.scenario(fix=plan.chosen, unassessed=0.25)
    assert trial.baseline == plan.baseline
    assert float(trial.capacity.before) == pytest.approx(float(plan.baseline.capacity))
    assert (float(trial.capacity.change), trial.gain_km) == pytest.approx((1350, plan.gain_km))
    smsy = trial.reference_points["smsy"]
    assert float(smsy.after) == pytest.approx(float(run.reference_points["smsy"]))
    assert run.crossings[["at_stake", "at_stake_km"]].iloc[0].tolist() == pytest.approx([1800, 9])


def test_a_species_with_no_density_is_ranked_by_length(run_fork, culverts):
    run = run_fork(barriers=culverts, species="sockeye", capacity={})
    plan = run.prioritize(10)
    assert (plan.unit, plan.gain.estimate) == ("km", pytest.approx(1))
    assert "ranked-by-length" in kinds(plan)
    assert "Percentages are of barrier-free habitat" in plan._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"budget": -1}, "zero or more"),
        ({"budget": np.nan}, "zero or more"),
        ({"budget": 1, "unassessed": 50}, "from 0 to 1"),
        ({"budget": 1, "exclude": ["stme"]}, "Did you mean 'stem'"),
        ({"budget": 1, "costs": {"stem": -5}}, "cost of 'stem'"),
        ({"budget": 1, "default_cost": 3, "by_count": True}, "uses no costs"),
    ],
)
def test_bad_options_are_refused(barred, options, message):
    with pytest.raises(InputError, match=message):
        barred.prioritize(**options)


def test_names_stay_text_in_a_notebook(run_fork, culverts):
    name = "<img src=x onerror=alert(1)>"
    run = run_fork(barriers=culverts.assign(barrier_id=["a", "b", name]), title=name)
    for page in (run._repr_html_(), run.prioritize(10)._repr_html_()):
        assert "&lt;img src=x" in page
        assert "<img" not in page


def test_a_plans_tables_can_be_given_back(barred):
    plan = barred.prioritize(110)
    assert ids(barred.prioritize(110, exclude=plan.chosen.query("cost == 100"))) == {"west"}
    assert len(barred.prioritize(3, costs=plan.table().assign(cost=1)).chosen) == 3
    with pytest.raises(InputError, match="more than one cost"):
        barred.prioritize(3, costs=plan.table().assign(barrier_id="stem"))
    with pytest.raises(InputError, match="path or a data frame"):
        barred.prioritize(3, costs=[1, 2, 3])


def test_a_plan_says_why_it_is_empty_and_how_length_is_counted(barred):
    empty = barred.prioritize(110, exclude=barred.barriers)
    assert "excluded" in finding(empty, "no-barriers").message
    assert "weighted by the share" in str(barred.prioritize(110))


def test_barriers_with_no_habitat_above_them_say_so(barred, run_fork, culverts):
    stem_only = {"spawners_per_km": 100, "spawning": {"min_mad_m3s": 8}}
    plan = run_fork(barriers=culverts.iloc[1:], capacity=stem_only).prioritize(1000)
    assert plan.chosen.empty
    assert "nothing-to-gain" in kinds(plan)
    assert "nothing-to-gain" not in kinds(barred.prioritize(0))


def test_costs_are_read_from_a_file_or_a_frame_less_any_total(barred, tmp_path):
    costs = pd.DataFrame({"Barrier": ["north", "west", "Total"], "Repair cost": [5, 20, 25]})
    costs.to_csv(tmp_path / "costs.csv", sep=";", index=False)
    for source in (costs, tmp_path / "costs.csv", str(tmp_path / "costs.csv")):
        plan = barred.prioritize(25, costs=source)
        assert (ids(plan), plan.spent) == ({"north", "west"}, 25)
        assert "footer-skipped" in kinds(plan)


def test_a_barrier_called_total_keeps_its_cost(run_fork, culverts):
    run = run_fork(barriers=culverts.assign(barrier_id=["Total", "west", "north"]))
    costs = pd.DataFrame({"barrier_id": ["west", "Total"], "cost": [50, 7]})
    assert ids(run.prioritize(7, costs=costs)) == {"Total"}


def test_findings_name_keywords_in_python_and_flags_in_json(barred):
    missing = finding(barred.prioritize(110), "cost-missing")
    assert missing.setting == "default_cost, costs"
    assert missing.to_json()["setting"] == "--default-cost, --costs"
