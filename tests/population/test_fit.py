"""Fits against least squares, exact posteriors and brute-force quadrature."""

import numpy as np
import pytest
from scipy import optimize, stats

from habitatcap.errors import FitError, InputError
from habitatcap.population import Broods, PopulationSettings, fit_stock_recruit
from habitatcap.population.stock_recruit.priors import Prior

MODELS = ("ricker", "beverton-holt", "hockey-stick")
LOG_SURVIVAL = {
    "ricker": lambda x: -x,
    "beverton-holt": lambda x: -np.log(1 + x),
    "hockey-stick": lambda x: np.log(np.minimum(1, 1 / x)),
}


def fit(broods, **settings):
    return fit_stock_recruit(broods, PopulationSettings(**settings))


def kinds(result):
    return {finding.kind for finding in result.findings}


def quantiles(grid, weights):
    return np.interp([0.025, 0.5, 0.975], (weights.cumsum() - weights / 2) / weights.sum(), grid)


def test_ricker_agrees_with_regression_and_its_t_intervals(simulate):
    broods = simulate()
    line = stats.linregress(broods.spawners, np.log(broods.recruits / broods.spawners))
    found, t = fit(broods).parameters, stats.t.ppf(0.975, len(broods) - 2)
    for name, value, error in (
        ("log_alpha", line.intercept, line.intercept_stderr),
        ("beta", -line.slope, line.stderr),
    ):
        assert found[name].estimate == pytest.approx(value, rel=1e-6)
        assert [found[name].lower, found[name].upper] == pytest.approx(
            [value - t * error, value + t * error], abs=0.06 * error
        )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("prior", ["vague", "cap", "sharp alpha", "conflicting srep"])
def test_posterior_agrees_with_quadrature(simulate, model, prior):
    broods = simulate(14, sigma=0.5)
    a, log_beta = np.linspace(-1, 13, 1401)[:, None], np.linspace(-17, 4, 1401)
    left = np.log(broods.recruits / broods.spawners) - LOG_SURVIVAL[model](
        np.exp(log_beta)[:, None] * broods.spawners
    )
    squares = left.var(axis=1) + (left.mean(axis=1) - a) ** 2
    density = -len(broods) / 2 * np.log(squares)  # Sigma is integrated out exactly.
    settings, priors = {"model": model}, {}
    if prior == "conflicting srep":
        priors["srep_prior"] = Prior("lognormal", 40_000, 0.3)
        crowding = {"ricker": a, "beverton-holt": np.expm1(a), "hockey-stick": np.exp(a)}[model]
        log_srep = np.log(np.where(a > 0, crowding, 1e-300)) - log_beta
        density += stats.norm.logpdf(log_srep, np.log(40_000), 0.3)
        priors["productivity_prior"] = Prior("lognormal", 5, 0.45)
        density += stats.norm.logpdf(a, np.log(5), 0.45)
    else:
        density += log_beta - (model != "ricker") * 2 * np.log1p(
            np.exp(log_beta) * broods.spawners.mean()
        )
    if prior == "cap":
        settings["max_alpha"] = np.exp(1.205)
        density = np.where(a < 1.205, density, -np.inf)
    if prior == "sharp alpha":
        settings["alpha_prior"] = "lognormal:7,0.05"
        density += stats.norm.logpdf(a, np.log(7), 0.05)
    weights = np.exp(density - density.max())
    result = fit_stock_recruit(broods, PopulationSettings(**settings), **priors)
    for draws, grid, margin in (
        (result.draws.log_alpha, a[:, 0], weights.sum(1)),
        (np.log(result.draws.beta), log_beta, weights.sum(0)),
    ):
        below = np.mean(draws[:, None] < quantiles(grid, margin), axis=0)
        assert below == pytest.approx([0.025, 0.5, 0.975], abs=0.012)
    assert result.effective_draws >= 4000


@pytest.mark.parametrize("model", MODELS)
def test_a_series_without_noise_returns_its_curve(model):
    spawners = np.geomspace(100, 9000, 12)
    recruits = 4 * spawners * np.exp(LOG_SURVIVAL[model](spawners / 2000))
    found = fit(Broods.from_arrays(spawners, recruits), model=model).parameters
    assert [found["alpha"].estimate, found["beta"].estimate] == pytest.approx(
        [4, 1 / 2000], rel=1e-4
    )


@pytest.mark.parametrize("model", MODELS)
def test_capacity_is_not_identified_when_recruits_keep_rising(model):
    with pytest.raises(FitError, match="Capacity is not identified"):
        fit(Broods.from_arrays([100, 200, 300, 400], [150, 340, 560, 800]), model=model)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("spawners", [[100, 200, 300, 400, 500], [300] * 5])
def test_capacity_is_not_identified_by_a_slight_bend_or_no_contrast(model, spawners):
    with pytest.raises(FitError, match="Capacity is not identified"):
        fit(
            Broods.from_arrays(spawners, np.multiply(spawners, [2, 2.3, 1.8, 2.2, 1.97])),
            model=model,
        )


@pytest.mark.parametrize("model", MODELS)
def test_thousands_of_fish_give_the_same_answer_scaled(simulate, model):
    broods = simulate()
    fish = fit(broods, model=model).reference_points
    thousands = fit(Broods.from_arrays(broods.spawners / 1000, broods.recruits / 1000), model=model)
    for name, factor in (("smsy", 1000), ("sgen", 1000), ("srep", 1000), ("umsy", 1)):
        scaled = thousands.reference_points[name].scaled(factor)
        expected = fish[name].estimate, fish[name].lower, fish[name].upper
        assert (scaled.estimate, scaled.lower, scaled.upper) == pytest.approx(expected, rel=1e-4)


def test_a_stock_under_replacement_has_no_sustainable_yield(simulate):
    result = fit(simulate(log_alpha=-0.1))
    points = result.reference_points
    assert np.isnan(points["smsy"].estimate)
    assert points.no_yield_share == np.mean(result.draws.log_alpha <= 0) > 0.5
    assert "No sustainable yield" in points.findings[0].message
    assert f"{points.no_yield_share:.0%} of the draws" in points.findings[0].message


def test_ar1_with_gaps_and_cvs_maximises_the_multivariate_normal(simulate):
    random = np.random.default_rng(3)
    years = np.sort(random.choice(60, 45, replace=False))
    cvs, gaps = random.uniform(0.05, 0.4, 45), np.abs(years[:, None] - years)
    spawners = simulate(45).spawners

    def errors(sigma, phi):
        return stats.multivariate_normal(cov=sigma**2 * phi**gaps + np.diag(np.log1p(cvs**2)))

    ratio = 1.5 - 1.5e-4 * spawners + errors(0.5, 0.6).rvs(random_state=random)
    expected = optimize.minimize(
        lambda x: -errors(*x[2:]).logpdf(ratio - x[0] + x[1] * spawners / 1e4),
        [1.5, 1.5, 0.5, 0.5],
        bounds=[(0, 3), (0, 3), (0.1, 2), (-0.9, 0.9)],
    )
    broods = Broods.from_arrays(spawners, spawners * np.exp(ratio), years=years, cvs=[cvs])
    result = fit(broods, ar1=True, weighted=True)
    best = result.best
    assert np.concatenate([best.log_alpha, best.beta * 1e4, best.sigma, best.phi]) == pytest.approx(
        expected.x, rel=1e-3
    )
    assert result.model.log_likelihood(best).item() == pytest.approx(-expected.fun)


def test_a_poorly_counted_outlier_hardly_moves_a_weighted_fit(simulate):
    clean = simulate(15, sigma=0.1)
    spoiled = clean.recruits * np.where(clean.spawners == clean.spawners.min(), 8, 1)
    broods = Broods.from_arrays(
        clean.spawners, spoiled, cvs=[np.where(spoiled > clean.recruits, 2, 0.05)]
    )
    assert fit(broods, weighted=True).best.log_alpha == pytest.approx(1.5, abs=0.1)
    assert fit(broods).best.log_alpha > 1.8


def test_weights_need_cvs(simulate):
    with pytest.raises(InputError, match="`cv`"):
        fit(simulate(), weighted=True)


def test_the_cap_holds_and_is_reported(simulate):
    result = fit(simulate(), max_alpha=3)
    assert np.exp(result.best.log_alpha) == pytest.approx(3)
    assert result.parameters["alpha"].upper <= 3
    assert "productivity-capped" in kinds(result)


def test_level_recruits_leave_productivity_open():
    spawners = np.linspace(1000, 9000, 16)
    broods = Broods.from_arrays(spawners, 20_000 * np.exp(0.3 * np.cos(np.arange(16) * 2.4)))
    result = fit(broods, model="beverton-holt")
    assert "productivity-uncertain" in kinds(result)
    assert not result.by_likelihood


def test_the_correction_and_the_measurement_allowance(simulate):
    broods = simulate(cvs=[np.full(25, 0.2), np.full(25, 0.1)])
    ratio = np.log(broods.recruits / broods.spawners)
    slope, intercept = np.polyfit(broods.spawners, ratio, 1)
    variance = np.sum((ratio - intercept - slope * broods.spawners) ** 2) / 23
    for allowance, counting in ((False, 0), (True, 0.2**2 + 0.1**2)):
        points = fit(
            broods, lognormal_correction=True, measurement_allowance=allowance
        ).reference_points
        assert points["srep"].estimate == pytest.approx(
            (intercept + (variance - counting) / 2) / -slope
        )


def test_juveniles_need_a_survival_and_then_match_adults(simulate):
    adults = simulate()
    parr = Broods.from_arrays(adults.spawners, adults.recruits * 100)
    assert np.isnan(fit(parr).reference_points["smsy"].estimate)
    assert {"stage-guessed", "survival-unknown"} <= kinds(fit(parr))
    expected = fit(adults).reference_points["smsy"].estimate
    assert fit(parr, survival=[0.01, 0.02]).reference_points["smsy"].estimate == pytest.approx(
        expected
    )


def test_ranking_agrees_with_linear_regression(simulate):
    random, plain = np.random.default_rng(2), simulate()
    flow, noise = random.normal(10, 3, 25), random.normal(size=25)
    recruits = plain.recruits * np.exp(0.2 * (flow - 10))
    result = fit(
        Broods.from_arrays(plain.spawners, recruits, covariates={"noise": noise, "flow": flow})
    )
    ratio = np.log(recruits / plain.spawners)
    design = np.column_stack([np.ones(25), plain.spawners, stats.zscore(flow, ddof=1)])
    coefficients, (squares,), *_ = np.linalg.lstsq(design, ratio)
    leftover = ratio - np.polyval(np.polyfit(plain.spawners, ratio, 1), plain.spawners)
    best = result.ranking[0]
    assert best.covariates == result.model.covariates == ("flow",)
    assert len(result.ranking) == 4
    assert best.effects["flow"] == pytest.approx(coefficients[2])
    assert best.aicc == pytest.approx(25 * (np.log(2 * np.pi * squares / 25) + 1) + 8 + 40 / 20)
    assert best.r2 == pytest.approx(
        np.corrcoef(design @ coefficients + np.log(plain.spawners), np.log(recruits))[0, 1] ** 2
    )
    assert best.r2_spawner == pytest.approx(np.corrcoef(leftover, flow)[0, 1] ** 2, rel=1e-5)


def test_a_constant_covariate_is_refused(simulate):
    with pytest.raises(FitError, match="same in every year"):
        fit(simulate(covariates={"flow": np.ones(25)}))


def test_too_few_years_says_where_the_others_went():
    with pytest.raises(FitError, match=r"at least 4.*has 3.*zero spawners"):
        fit(Broods.from_arrays([0, 1, 2, 3], [5, 5, 6, 4]))


def test_the_seed_repeats_a_fit_and_matters_little(simulate):
    uppers = [
        fit_stock_recruit(simulate(), seed=seed).reference_points["smsy"].upper
        for seed in (1, 1, 2)
    ]
    assert uppers[0] == uppers[1] != uppers[2]
    assert uppers[2] == pytest.approx(uppers[0], rel=0.01)


def test_the_yield_profile_peaks_at_smsy(simulate):
    points = fit(simulate(60, sigma=0.2)).reference_points
    profile = points.yield_profile()
    peak = np.argmax(profile["estimate"])
    assert profile["spawners"][peak] == pytest.approx(points["smsy"].estimate, rel=0.04)
    assert (profile["chance_90"][0], profile["chance_90"][peak]) == (0, 1)


def test_a_covariate_that_repeats_the_spawners_is_refused(simulate):
    with pytest.raises(FitError, match="repeats another or the spawners"):
        fit(simulate(covariates={"density": simulate().spawners / 40}))
