"""Reading a simulated stock's runs, and fitting them with counting error."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.dynamics_coverage import counted_stock
from habitatcap.errors import FitError, InputError
from habitatcap.population import PopulationSettings, stock_recruit
from habitatcap.population.stock_tables import read_stock
from tests.rivers import finding, kinds

RUNS = pd.DataFrame({"year": range(2001, 2007), "spawners": [100, 200, 300, 400, 500, 600]})


def read(table, **settings):
    return read_stock(table, PopulationSettings(state_space=True, **settings))


@pytest.mark.parametrize(
    ("columns", "settings", "first_brood"),
    [
        ({"catch": 50}, {}, 250),
        ({"catch": 50}, {"lag": 3}, 450),
        ({"catch": 50}, {"ages": {2: 0.5, 4: 0.5}}, 450),
        ({"catch": 50, "age_2": 30, "age_3": 10}, {}, 0.75 * 350 + 0.25 * 450),
        ({"harvest_rate": 0.2}, {}, 250),
        ({"sea": 20, "river": 30}, {"harvest": "sea+river"}, 250),
    ],
)
def test_recruits_are_later_spawners_and_harvest(columns, settings, first_brood):
    assert read(RUNS.assign(**columns), **settings).broods.recruits[0] == pytest.approx(first_brood)


def test_what_is_assumed_is_said():
    assert kinds(read(RUNS.assign(catch=50))) >= {"cv-assumed", "ages-assumed"}
    assert not read(RUNS.assign(catch=50), cv=0.3, harvest_cv=0.05, lag=2).findings


@pytest.mark.parametrize(
    ("table", "settings", "words"),
    [
        (RUNS, {}, "no column for harvest"),
        (RUNS.assign(harvest_rate=30), {}, "Write 30% as 0.3"),
        (RUNS.assign(catch=5, harvest_cv=20), {}, "Write 20% as 0.2"),
        (RUNS.assign(catch=5, year=range(2001, 2013, 2)), {"lag": 3}, "between its rows"),
    ],
)
def test_faults_are_named(table, settings, words):
    with pytest.raises(InputError, match=words):
        read(table, **settings)


def test_a_short_series_is_refused():
    with pytest.raises(FitError, match=r"needs at least 10 .* has 5"):
        stock_recruit(RUNS.assign(catch=50), state_space=True)


def test_an_aged_stock_with_gaps_is_fitted_and_projected():
    table, smsy = counted_stock(np.random.default_rng(2), {3: 0.4, 4: 0.6}, years=22)
    table.loc[8, "spawners"], table.loc[3, ["age_3", "age_4"]] = np.nan, np.nan
    goals = stock_recruit(table, state_space=True, cv=0.3, harvest_cv=0.1)
    fit = goals.only.fit.summary()
    assert goals.reference_points["smsy"].lower < smsy < goals.reference_points["smsy"].upper
    assert fit.convergence.is_reached
    assert "1988" in finding(goals, "year-blank").message
    widths = {year: one.upper / one.lower for year, one in fit.true_spawners.items()}
    assert max(widths, key=widths.get) == 1988
    outlook = goals.simulate(harvest_rate=0.4)
    assert outlook.today.years[0] == 2002
    assert outlook.ages == pytest.approx({3: 0.4, 4: 0.6}, abs=0.08)
