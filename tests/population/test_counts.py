"""A river's own counts, from its abundance to its goals. All of them are simulated."""

import numpy as np
import pandas as pd
import pytest

import habitatcap as hc
from habitatcap import Estimate, InputError
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.draws import normal_draws
from habitatcap.population import PopulationSettings, habitat_reference_points
from tests.capacity.test_level import stem
from tests.rivers import finding, kinds, lon_lat, points

RIVER = {"area_km2": 600, "at": lon_lat(0, 0), "life_history": "stream"}


def counts(level, years=range(1990, 2020), seed=1):
    spawners = level * np.random.default_rng(seed).lognormal(0, 0.5, len(years))
    return pd.DataFrame({"year": years, "spawners": spawners.round()})


def span(estimate):
    return estimate.upper / estimate.lower


def chinook(table=None, **options):
    return hc.abundance("chinook", escapement=table, **RIVER | options)


def test_more_years_narrow_the_estimate_around_the_counts():
    table = counts(900)
    found = [chinook(each)["high_escapement"] for each in (None, table[:1], table[:5], table)]
    assert list(map(span, found)) == sorted(map(span, found), reverse=True)
    assert found[-1].estimate == pytest.approx(table["spawners"][-15:].quantile(0.9), rel=0.25)
    assert chinook(table)["capability"].estimate >= table["spawners"].max()
    assert chinook(table).habitat_alone["high_escapement"] == found[0]


def test_years_in_a_row_say_less_than_years_apart():
    together, apart = (chinook(counts(900, range(1980, 1980 + 5 * gap, gap))) for gap in (1, 8))
    assert span(together["srep"]) > span(apart["srep"])


def test_a_count_of_zero_is_a_bad_year_and_a_blank_is_none():
    table = counts(900, range(2000, 2010))
    zero, blank = (table.assign(spawners=[cell, *table["spawners"][1:]]) for cell in (0, None))
    usual = chinook(table[1:])["high_escapement"].estimate
    assert chinook(blank)["high_escapement"].estimate == usual
    assert 0.5 < chinook(zero)["high_escapement"].estimate / usual < 2.5


def test_healthy_years_and_harvest_guard_the_goal():
    table = pd.concat([counts(2000, range(1980, 1990)), counts(20, range(1990, 2020))])
    healthy = chinook(table, healthy_years="1980-1989")
    assert healthy["smsy"] == chinook(table[:10])["smsy"]
    assert healthy.population.status.years[2019].zone == "red"
    # The fitted rivers bore a harvest of their own, and only the rest is added back.
    theirs = fitted_populations("chinook").harvest_rate
    assert chinook(table[:10], harvest_rate=theirs / 2)["smsy"] == chinook(table[:10])["smsy"]
    doubled = table[:10].assign(spawners=2 * table["spawners"][:10])
    fished = chinook(table[:10], harvest_rate=1 - (1 - theirs) / 2)
    assert fished["smsy"].estimate == pytest.approx(chinook(doubled)["smsy"].estimate)
    with pytest.raises(InputError, match="counts run from 1980 to 2019"):
        chinook(table, healthy_years="1950-1960")


@pytest.mark.parametrize("population", [{}, {"srep_from": "capacity"}])
def test_a_saved_run_still_says_that_its_counts_are_far_below_habitat(tmp_path, population):
    low, options = counts(12), {"life_history": "stream", "population": population}
    hc.run(stem(), escapement=low, out=tmp_path, maps=False, **options)
    run = hc.open_run(tmp_path)
    for result in (
        run,
        hc.population.stock_status(low, run=run),
        hc.population.reference_points(run=run),
        run.simulate(years=5, draws=100),
    ):
        assert "depleted or naturally poor" in finding(result, "counts-below-habitat").message
    assert "counts-below-habitat" not in kinds(chinook(counts(900)))


def test_fish_that_crowd_below_a_dam_are_not_multiplied_in_silence():
    run = hc.run(stem(), escapement=counts(900), barriers=points((0, 100), passability=[0]))
    assert "get past a barrier" in finding(run, "counts-above-habitat").message
    assert "counts-above-habitat" not in kinds(chinook(counts(900)))


def test_stocks_that_share_no_year_are_not_said_to_be_one_series():
    rivers = pd.DataFrame({"stock": ["a", "b"], "species": "coho", "habitat_km": 50})
    table = pd.DataFrame({"stock": ["a", "b"], "year": [1990, 2001], "spawners": 900})
    found = hc.abundance(table=rivers, escapement=table)
    assert (found["a"].count_years, found["b"].count_years) == ((1990,), (2001,))
    assert "names-differ" not in kinds(found)


def test_one_line_of_pink_salmon_is_used():
    table = counts(1, range(2000, 2020)).assign(spawners=[50, 40_000] * 10)
    run = hc.abundance("pink", area_km2=100, escapement=table)
    assert run.count_years == tuple(range(2001, 2020, 2))
    assert {"pink-line", "weak-prior"} <= kinds(run)


def test_counts_carry_through_a_run_and_its_saved_form(tmp_path):
    options = {"barriers": points((0, 30_000), passability=[0]), "life_history": "stream"}
    alone = hc.run(stem(), **options)
    run = hc.run(stem(), escapement=counts(4000), **options)
    run.save(tmp_path / "out", maps=False)
    run = hc.open_run(tmp_path / "out")
    assert hc.run(tmp_path / "out" / "project.toml").capacity == run.capacity
    factor = run.capacity.estimate / alone.capacity.estimate
    assert run.high_escapement.estimate == pytest.approx(
        counts(4000)["spawners"].quantile(0.9), rel=0.25
    )
    assert run.segments["capacity"].to_numpy() == pytest.approx(factor * alone.segments["capacity"])
    share_open = alone.capacity.estimate / alone.totals.potential_capacity.estimate
    assert run.barriers["gain_alone"][0] == pytest.approx(
        factor**share_open * alone.barriers["gain_alone"][0]
    )
    change = run.scenario(fix="all")
    assert change.capacity.after.estimate == pytest.approx(run.totals.potential_capacity.estimate)
    assert change.reference_points["smsy"].percent == pytest.approx(change.capacity.percent)
    assert run.totals.habitat_alone["capacity"].estimate == pytest.approx(alone.capacity.estimate)
    for name in ("density-linear", "index-rivers"):
        assert run.totals.models[name] == alone.totals.models[name]


def test_with_recruits_no_count_is_used_twice(tmp_path):
    table = counts(900)
    noise = np.random.default_rng(2).normal(0, 0.3, len(table))
    table["recruits"] = table["spawners"] * np.exp(1.3 - table["spawners"] / 1500 + noise)
    table.to_csv(tmp_path / "broods.csv", index=False)
    alone = hc.run(stem(), life_history="stream")
    run = hc.run(stem(), escapement=tmp_path / "broods.csv", life_history="stream")
    assert run.population.basis == "combined"
    for prior in (alone, run):
        fit = hc.population.stock_recruit(table, prior_from=prior).reference_points
        assert fit["smsy"].estimate == pytest.approx(
            run.population.reference_points["smsy"].estimate
        )
    with pytest.raises(InputError, match="`beta_prior` each give"):
        hc.population.stock_recruit(table, prior_from=alone, beta_prior="lognormal:0.001,0.1")


def test_habitat_and_data_conflict_about_one_time_in_twenty():
    random, habitat = np.random.default_rng(3), habitat_reference_points(Estimate(1000, 141, 7100))
    conflicts = 0
    for score in normal_draws(40, 1, ""):
        srep = 1000 * np.exp(score)  # The habitat's own lognormal, with a log sd of 1.
        spawners = srep * random.uniform(0.1, 1.5, 25)
        recruits = spawners * np.exp(1.5 * (1 - spawners / srep) + random.normal(0, 0.3, 25))
        broods = hc.population.Broods.from_arrays(spawners, recruits)
        conflicts += hc.population.fit_with_habitat(broods, habitat).conflict
    assert 1 <= conflicts <= 4


def test_an_estimate_keeps_its_own_interval():
    srep = habitat_reference_points(Estimate(1000, 400, 5000))["srep"]
    assert (srep.lower, srep.upper) == pytest.approx((400, 5000), rel=0.01)


def test_points_lie_inside_their_intervals_near_replacement():
    found = habitat_reference_points(1000, (), PopulationSettings(alpha=1.02, alpha_sd=0.8))
    for name in ("smsy", "sgen", "umsy", "msy", "smax", "rmax"):
        assert found[name].lower < found[name].estimate < found[name].upper


@pytest.mark.parametrize("species", ["coho", "steelhead", "chum", "pink", "rainbow-trout"])
def test_every_species_has_reference_points(species):
    found = hc.run(stem(), species=species).population.reference_points
    assert 0 < found["sgen"].estimate < found["smsy"].estimate < found["srep"].estimate
