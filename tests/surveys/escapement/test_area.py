"""Areas under simulated counts whose answers are known."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.escapement_coverage import area, few_surveys
from habitatcap.errors import FitError, InputError
from habitatcap.surveys.escapement import area_under_curve


def kinds(result):
    return {finding.kind for finding in result.findings}


def test_each_end_adds_half_a_residence():
    result = area_under_curve([0, 5, 15], [10, 100, 20], residence_days=8, efficiency=0.5)
    seen_days = 5 * 55 + 10 * 60 + (10 + 20) * 8 / 2
    assert result.details["fish_days"] == seen_days / 0.5
    assert result.escapement.estimate == seen_days / 0.5 / 8


def test_each_survey_may_have_its_own_efficiency():
    result = area_under_curve([0, 5, 10], [0, 20, 0], residence_days=5, efficiency=[1, 0.25, 1])
    assert result.escapement.estimate == 80


def test_the_gaussian_area_includes_the_unsurveyed_tails():
    days = np.array([290, 297, 303, 305, 311])
    counts = 12_000 * stats.norm.pdf(days, 302, 9)
    result = area_under_curve(days, counts, residence_days=12, method="gaussian")
    assert result.escapement.estimate == pytest.approx(1000)


def test_errors_in_residence_and_efficiency_widen_the_interval():
    survey = {"days": range(0, 35, 7), "counts": [5, 60, 90, 70, 4], "residence_days": 10}
    exact = area_under_curve(**survey, efficiency=0.5)
    unsure = area_under_curve(**survey, residence_se=3, efficiency=0.5, efficiency_se=0.2)
    assert unsure.escapement.cv**2 == pytest.approx(exact.escapement.cv**2 + 0.3**2 + 0.4**2)
    assert "error-left-out" in kinds(exact) - kinds(unsure)


def test_a_run_still_rising_is_a_minimum_or_is_refused():
    rising = {"days": [1, 8, 15, 22], "counts": [5, 40, 160, 300], "residence_days": 10}
    assert "still-rising" in kinds(area_under_curve(**rising))
    with pytest.raises(FitError, match="do not rise to a peak"):
        area_under_curve(**rising, method="gaussian")


@pytest.mark.parametrize("method", ["trapezoid", "gaussian"])
def test_no_fish_is_zero_with_an_upper_limit(method):
    result = area_under_curve([1, 8, 15], [0, 0, 0], residence_days=10, method=method).escapement
    assert result.estimate == result.lower == 0 < result.upper


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"counts": [1, -2, 1]}, "A count is -2"),
        ({"days": [1, 1, 2]}, "same day"),
        ({"residence_days": 0}, "Residence time is 0"),
        ({"efficiency": 80}, "share of 1"),
        ({"method": "Gauss"}, "Did you mean 'gaussian'"),
    ],
)
def test_bad_arguments(changed, message):
    with pytest.raises(InputError, match=message):
        area_under_curve(**{"days": [1, 2, 3], "counts": [1, 2, 1], "residence_days": 1} | changed)


@pytest.mark.parametrize("method", ["trapezoid", "gaussian"])
def test_intervals_cover_a_simulated_run(method):
    random = np.random.default_rng(1)
    estimates = [area(random, method, 0.15).escapement for _ in range(200)]
    assert 0.9 <= np.mean([each.lower <= 1000 <= each.upper for each in estimates]) <= 0.99


def test_a_flat_curve_is_not_extended_for_ever():
    with pytest.raises(FitError, match="outside the surveys"):
        area_under_curve([1, 8, 15], [100, 101, 100], residence_days=10, method="gaussian")


def test_three_surveys_cover_the_truth_despite_observer_error():
    random = np.random.default_rng(3)
    found = [few_surveys(random, 3).escapement for _ in range(200)]
    assert np.mean([one.lower <= 1000 <= one.upper for one in found]) >= 0.9
