import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from habitatcap.errors import FitError, InputError
from habitatcap.surveys.juveniles import estimate_removal, estimate_removals

METHODS = ["carle-strub", "maximum-likelihood", "seber"]


def kinds(result):
    return [finding.kind for finding in result.findings]


@pytest.mark.parametrize("method", METHODS)
class TestEveryMethod:
    def test_rising_catches_are_no_depletion(self, method):
        with pytest.raises(FitError, match=r"No depletion.*at least 415 fish"):
            estimate_removal([100, 75, 240], method=method)

    def test_no_catch_is_zero_with_no_upper_limit(self, method):
        result = estimate_removal([0, 0, 0], method=method)
        assert (result.abundance.estimate, result.abundance.upper) == (0, None)
        assert kinds(result) == ["no-catch"]

    @pytest.mark.parametrize("catches", [[4, 2, 0], [6, 0, 0], [6, 0]])
    def test_a_last_pass_of_none_gives_an_estimate(self, method, catches):
        found = estimate_removal(catches, method=method).abundance
        assert (round(found.estimate), found.lower) == (6, 6)

    @given(st.lists(st.integers(0, 30) | st.integers(0, 10_000_000), min_size=2, max_size=6))
    def test_no_limit_is_below_the_catch(self, method, catches):
        catches = sorted(catches, reverse=True)
        catches[0] += 1 + catches[0] // 50
        found = estimate_removal([min(n, 10**7) for n in catches], method=method).abundance
        caught = sum(min(n, 10**7) for n in catches)
        assert caught <= found.lower <= found.estimate <= (found.upper or np.inf)


def test_the_interval_is_that_of_a_search_over_binomial_likelihoods():
    catches, abundance = np.array([38, 26, 12]), np.arange(76, 200)
    left = abundance[:, None, None] - np.array([0, 38, 64])
    chance = np.linspace(0.1, 0.9, 801)[:, None]
    profile = stats.binom.logpmf(catches, left, chance).sum(axis=2).max(axis=1)
    inside = abundance[profile >= profile.max() - 3.8415 / 2]
    found = estimate_removal([38, 26, 12], method="maximum-likelihood").abundance
    assert (found.estimate, found.lower, found.upper) == (
        abundance[profile.argmax()],
        inside[0],
        inside[-1],
    )


def test_level_catches_give_only_a_flagged_carle_strub_estimate():
    result = estimate_removal([5, 7, 8])
    assert (result.abundance.upper, kinds(result)) == (None, ["no-depletion"])
    with pytest.raises(FitError, match="No depletion"):
        estimate_removal([5, 7, 8], method="maximum-likelihood")


def test_catches_that_do_not_fit_one_probability_are_flagged():
    assert kinds(estimate_removal([200, 20, 60, 5])) == ["uneven-capture"]


@pytest.mark.parametrize("catches", [[5, -1], [5, 1.5], [5, np.nan]])
def test_impossible_catches_are_refused(catches):
    with pytest.raises(InputError, match="whole numbers"):
        estimate_removal(catches)


def test_a_failed_site_keeps_its_row_and_stops_no_other():
    table = pd.DataFrame(
        {"site": list("abc"), "catches": ["38 26 12", "100 75 240", "9"], "length_m": 50, "lat": 49}
    )
    result = estimate_removals(table)
    assert result.sites["density_per_m"].tolist() == pytest.approx(
        [91 / 50, np.nan, np.nan], nan_ok=True
    )
    assert result.sites["lat"].tolist() == [49] * 3
    assert "row 2 (b): No depletion" in result.findings[0].message
    assert "needs 2 to" in result.findings[1].message


def test_one_site_is_a_result_like_any_other():
    removal = estimate_removal([38, 26, 12])
    assert "91 (80 to 135)" in removal._repr_html_()
    assert removal.to_frame()["abundance"].tolist() == [91]
    assert estimate_removals(catches="38 26 12").to_json()["sites"][0]["abundance"].upper == 135
