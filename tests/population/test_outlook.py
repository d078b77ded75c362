"""Projections of known curves and simulated stocks."""

import math

import numpy as np
import pandas as pd
import pytest

from habitatcap.errors import FitError, InputError
from habitatcap.population import (
    Broods,
    PopulationSettings,
    fit_stock_recruit,
    reference_points,
    stock_recruit,
)
from tests.rivers import finding, kinds

KNOWN = reference_points(alpha=4, beta=1e-4)
STILL = {"sigma": 0, "start": 500, "years": 200, "draws": 100}


@pytest.mark.parametrize("ages", ["4=1", {3: 0.2, 4: 0.5, 5: 0.3}])
@pytest.mark.parametrize("rate", [0, 0.3, 0.6])
@pytest.mark.parametrize(
    ("model", "crowding"),
    [("ricker", math.log), ("beverton-holt", lambda net: net - 1), ("hockey-stick", float)],
)
def test_with_no_noise_it_settles_at_the_equilibrium(model, crowding, rate, ages):
    curve = reference_points(alpha=4, beta=1e-4, model=model)
    last = curve.simulate(harvest_rate=rate, ages=ages, **STILL).today.by_year.iloc[-1]
    spawners = crowding(4 * (1 - rate)) / 1e-4
    assert last["spawners"] == pytest.approx(spawners, rel=1e-6)
    assert last["catch"] == pytest.approx(spawners * rate / (1 - rate), rel=1e-6)


def test_a_goal_takes_the_surplus_up_to_any_cap():
    today = KNOWN.simulate(escapement_goal=5000, **STILL).today
    assert today.catch[0, 0] == 0
    assert today.spawners[-1, 0] == pytest.approx(5000)
    assert today.catch[-1, 0] == pytest.approx(20_000 * math.exp(-0.5) - 5000)
    capped = KNOWN.simulate(escapement_goal=5000, harvest_rate=0.2, **STILL).today
    assert capped.spawners[-1, 0] == pytest.approx(math.log(3.2) / 1e-4)


def test_rebuilding_waits_for_a_generations_mean():
    # Runs are 1,902 for four years and then 6,291; the upper benchmark is 4,491.
    assert KNOWN.simulate(ages="4=1", **STILL).today.years_to_rebuild.estimate == 7
    assert KNOWN.simulate(**STILL | {"start": 9000}).today.years_to_rebuild.estimate == 0
    fished = KNOWN.simulate(harvest_rate=0.7, **STILL).today
    assert math.isnan(fished.years_to_rebuild.estimate)
    assert fished.chance_rebuilt == 0


def test_the_first_runs_come_from_the_last_spawners(simulate):
    table = simulate(30, sigma=0.01).to_frame()
    table.loc[27:, "recruits"] = np.nan
    today = stock_recruit(table).simulate(ages="4=1", sigma=0).today
    parents = table["spawners"].to_numpy()[27:]
    expected = [table["recruits"][26], *(parents * np.exp(1.5 - 1.5e-4 * parents))]
    assert today.years[0] == 31
    assert today.by_year["spawners"][:4].tolist() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("ar1", [True, False])
def test_the_noise_has_the_stocks_size_and_memory(ar1):
    random, noise = np.random.default_rng(1), np.zeros(120)
    for year in range(1, 120):
        noise[year] = 0.6 * noise[year - 1] + random.normal(0, 0.4)
    spawners = random.uniform(500, 14_000, 120)
    broods = Broods.from_arrays(spawners, spawners * np.exp(1.5 - 1.5e-4 * spawners + noise))
    fit = fit_stock_recruit(broods, PopulationSettings(ar1=ar1, steady_productivity=True))
    today = fit.simulate(ages="1=1", escapement_goal=100).today
    runs = np.log(today.spawners + today.catch)[-2:]
    assert runs.std() == pytest.approx(noise.std(), abs=0.04)
    assert np.corrcoef(runs)[0, 1] == pytest.approx(
        np.corrcoef(noise[1:], noise[:-1])[0, 1], abs=0.05
    )


def test_a_brood_table_gives_its_ages(simulate):
    table = simulate().to_frame().eval("from_age_3 = recruits / 4\nfrom_age_5 = 3 * recruits / 4")
    outlook = stock_recruit(table).simulate(draws=100)
    assert outlook.ages == pytest.approx({3: 0.25, 5: 0.75})
    assert "ages-assumed" not in kinds(outlook)


def test_one_line_of_pinks_returns_every_other_year(simulate):
    pinks = simulate().to_frame().assign(brood_year=range(1971, 2021, 2))
    assert stock_recruit(pinks).simulate(years=6).today.years.tolist() == [2021, 2023, 2025]


@pytest.fixture(scope="module")
def dry():
    """Each m3/s of August flow adds 0.2 to ln(R/S), about a mean of 5."""
    random = np.random.default_rng(4)
    flow, spawners = np.tile([3.0, 4, 6, 7], 10), random.uniform(500, 14_000, 40)
    level = 1.5 - 1.5e-4 * spawners + 0.2 * (flow - 5) + random.normal(0, 0.005, 40)
    table = pd.DataFrame({"spawners": spawners, "recruits": spawners * np.exp(level)})
    return stock_recruit(table.assign(august_flow=flow), covariate="august_flow")


@pytest.mark.parametrize("terms", [{"summer_flow": 0.6}, {"summer_withdrawal": 2}])
def test_less_water_lowers_productivity_by_the_fitted_effect(dry, terms):
    outlook = dry.simulate(**STILL, **terms)
    assert np.median(outlook.today.spawners[-1]) == pytest.approx(1.5 / 1.5e-4, rel=0.01)
    assert np.median(outlook.scenario.spawners[-1]) == pytest.approx(1.1 / 1.5e-4, rel=0.01)
    assert "by 0.67" in finding(outlook, "flow-in-productivity").message


def test_draws_are_paired(dry):
    outlook = dry.simulate(summer_flow=1, draws=500)
    assert np.array_equal(outlook.today.spawners, outlook.scenario.spawners)
    assert outlook.today.spawners[-1].std() > 500


def test_what_cannot_be_projected_is_refused(simulate, dry):
    with pytest.raises(InputError, match="through a fitted covariate"):
        KNOWN.simulate(summer_flow=0.5)
    with pytest.raises(InputError, match="Did you mean 'august_flow'"):
        dry.simulate(summer_flow=0.5, flow_covariate="august")
    with pytest.raises(InputError, match="`harvest_rate` is 30"):
        KNOWN.simulate(harvest_rate=30)
    with pytest.raises(FitError, match="survival to adults"):
        fit_stock_recruit(simulate(log_alpha=6)).simulate()
