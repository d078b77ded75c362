"""The random walk in productivity, on simulated broods."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from habitatcap.errors import FitError, InputError
from habitatcap.population import (
    Assessment,
    Broods,
    PopulationSettings,
    fit_stock_recruit,
    stock_recruit,
)
from habitatcap.population.stock_recruit.priors import Prior
from habitatcap.population.stock_recruit.random_walk import draw_paths, kalman_filter
from habitatcap.results import plain
from tests.rivers import finding, kinds

WALK = PopulationSettings(time_varying=True)


@pytest.fixture(scope="module")
def falling():
    """ln alpha falls evenly from 2.2 to 0.6, and the broods of 1990 to 1992 are missing."""
    random, years = np.random.default_rng(3), np.arange(1980, 2016)
    spawners = random.uniform(500, 9000, len(years))
    level = np.linspace(2.2, 0.6, len(years)) + random.normal(0, 0.2, len(years))
    recruits = np.where((years < 1990) | (years > 1992), np.exp(level - 1.5e-4 * spawners), np.nan)
    return Broods.from_arrays(spawners, spawners * recruits, years=years).to_frame()


@pytest.fixture(scope="module")
def goals(falling):
    return stock_recruit(falling, time_varying=True)


def test_the_filter_and_its_paths_agree_with_the_joint_normal():
    values, noise = np.array([1.0, 0.4, 0, 1.6, 0.9]), np.array([0.2, 0.3, np.inf, 0.1, 0.2])
    seen, drift, draws = np.isfinite(noise), 0.15, 40_000
    prior = 1e6 + drift * np.minimum.outer(range(5), range(5))
    joint = prior[np.ix_(seen, seen)] + np.diag(noise[seen])
    gain = prior[:, seen] @ np.linalg.inv(joint)

    filtered = kalman_filter(*(np.tile(one[:, None], draws) for one in (values, noise)), drift)
    surprises, spreads = (one[seen][1:, 0] for one in filtered[2:])
    density = -0.5 * np.sum(surprises**2 / spreads + np.log(2 * np.pi * spreads))
    first = multivariate_normal(0, joint[0, 0]).logpdf(values[0])
    assert density == pytest.approx(
        multivariate_normal(cov=joint).logpdf(values[seen]) - first, abs=1e-4
    )
    paths = draw_paths(filtered, drift, np.random.default_rng(1))
    assert paths.mean(axis=1) == pytest.approx(gain @ values[seen], abs=0.01)
    assert np.cov(paths) == pytest.approx(prior - gain @ prior[seen], abs=0.005)


def test_it_follows_a_fall_across_a_gap(goals):
    productivity = goals.only.fit.productivity
    assert list(productivity) == list(range(1980, 2016))
    for year, truth in zip(productivity, np.linspace(2.2, 0.6, 36), strict=True):
        assert productivity[year].estimate == pytest.approx(truth, abs=0.35)
    assert productivity[2015].lower < 0.6 < productivity[2015].upper


def test_a_fall_lowers_the_latest_smsy_with_a_warning(goals):
    fit = goals.only.fit
    assert fit.latest_generation["smsy"].estimate < 0.7 * goals.reference_points["smsy"].estimate
    assert "without the stock being any safer" in finding(goals, "productivity-fallen").message
    assert fit.walk.forecasts.preferred == "time_varying"
    assert goals.to_frame()["latest_smsy"].item() == fit.latest_generation["smsy"].estimate


def test_a_steady_stock_prefers_the_static_curve(simulate):
    assert fit_stock_recruit(simulate(40), WALK).walk.forecasts.preferred == "static"


def test_the_static_forecasts_are_those_of_regressions_on_earlier_years(simulate):
    from scipy.stats import t

    broods = simulate(30)
    vague = {"beta_prior": "uniform:0,1", "sigma_prior": "lognormal:1,100"}
    forecasts = fit_stock_recruit(broods, WALK.model_copy(update=vague)).walk.forecasts
    x, y = (
        np.column_stack([np.ones(30), broods.spawners]),
        np.log(broods.recruits / broods.spawners),
    )
    score = 0
    for seen in range(15, 30):
        fitted, (squares,), *_ = np.linalg.lstsq(x[:seen], y[:seen])
        leverage = x[seen] @ np.linalg.solve(x[:seen].T @ x[:seen], x[seen])
        scale = np.sqrt(squares / (seen - 2) * (1 + leverage))
        score += t.logpdf(y[seen], seen - 2, x[seen] @ fitted, scale)
    assert forecasts.years == list(range(16, 31))
    assert forecasts.log_score["static"] == pytest.approx(score, abs=0.05)


def test_it_is_saved_and_drawn(goals):
    saved = plain(goals.only)
    assert plain(Assessment.from_json(saved))["fit"] == saved["fit"]
    assert "Productivity" in [axes.get_title() for axes in goals.plot().axes]


def test_habitat_is_a_prior_of_the_long_term_curve(falling, goals):
    both = stock_recruit(falling, time_varying=True, watershed_area=50_000, life_history="ocean")
    assert both.reference_points["srep"].estimate > goals.reference_points["srep"].estimate
    assert "habitat-data-conflict" in kinds(both)


def test_a_projection_starts_from_the_latest_productivity(goals):
    outlook = goals.simulate(sigma=0, years=100, draws=1000)
    latest = goals.only.fit.walk.log_alpha[-1] / goals.only.fit.draws.beta
    assert outlook.today.by_year["spawners"].iloc[-1] == pytest.approx(np.median(latest), rel=0.03)
    assert outlook.today.benchmarks["sgen"] == goals.reference_points["sgen"].estimate


def test_a_short_series_is_refused(simulate):
    with pytest.raises(FitError, match=r"needs at least 15 .* has 14"):
        fit_stock_recruit(simulate(14), WALK)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"time_varying": True, "ar1": True}, "cannot be used with `ar1`"),
        ({"time_varying": True, "state_space": True}, "cannot be used with `state_space`"),
        ({"walk_prior": "normal:0,1"}, "Without `time_varying`"),
        ({"harvest": "catch"}, "Without `state_space`"),
        ({"smax_prior": "normal:1,000,500"}, "positive quantity"),
    ],
)
def test_settings_that_would_be_ignored_are_refused(falling, options, words):
    with pytest.raises(InputError, match=words):
        stock_recruit(falling, **options)


def test_a_prior_on_precision_is_a_gamma():
    from scipy.stats import gamma

    log_sd = np.linspace(-2, 2, 9)
    expected = gamma(3, scale=1 / 0.4).logpdf(np.exp(-2 * log_sd)) - 2 * log_sd
    assert np.ptp(Prior.parse("precision:3,0.4").log_density(log_sd) - expected) < 1e-9
