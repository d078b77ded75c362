"""The integrated model on runs of 1,000 fish, simulated one fish at a time."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.escapement_coverage import simulate_tagged_year
from habitatcap.errors import FitError, InputError
from habitatcap.surveys.escapement import (
    Season,
    fit_integrated,
    from_swim_table,
    read_tagging_study,
)
from habitatcap.surveys.escapement.integrated import observations
from habitatcap.surveys.escapement.profile_likelihood import Optimum


@pytest.fixture(scope="module")
def tagged():
    return simulate_tagged_year(np.random.default_rng(1), 2010, tags=150)


@pytest.fixture(scope="module")
def two_years(tagged):
    untagged, _ = simulate_tagged_year(np.random.default_rng(2), 2011, fish=400, tags=0)
    return pd.concat([tagged[0], untagged])


def fit(swims, telemetry, **options):
    return fit_integrated(read_tagging_study(swims, telemetry=telemetry), 2010, **options)


@pytest.mark.parametrize("arrival", ["beta", "free"])
def test_the_true_run_is_recovered(tagged, arrival):
    result = fit(*tagged, arrival=arrival)
    assert result.escapement.lower < 1000 < result.escapement.upper < 1500
    assert result.run.arrivals.sum() == pytest.approx(result.escapement.estimate)
    assert result.run.present[-1] == pytest.approx(0, abs=1e-6)


def test_an_untagged_year_borrows_the_telemetry(two_years, tagged):
    result = fit_integrated(read_tagging_study(two_years, telemetry=tagged[1]), 2011)
    assert result.escapement.lower < 400 < result.escapement.upper < 700
    assert "detection-borrowed" in {finding.kind for finding in result.findings}


def test_nothing_is_borrowed_across_a_detection_break(two_years, tagged):
    series = from_swim_table(two_years, telemetry=tagged[1], detection_breaks=(2011,))
    assert len(series.plot().axes) == 6
    years = series.to_json()["years"]
    assert "no tags present" in years["2011"]["error"]
    assert years["2010"].escapement.lower < 1000 < years["2010"].escapement.upper


def test_tags_alone_will_do_without_visibility(tagged):
    result = fit(tagged[0].drop(columns="visibility_m"), tagged[1])
    assert result.escapement.lower < 1000 < result.escapement.upper
    assert result.details["detection"]["slope"] is None


def test_a_season_across_new_year_gives_the_same_run(tagged):
    earlier = pd.Timedelta(days=92)
    swims, telemetry = tagged[0].assign(date=tagged[0]["date"] - earlier), tagged[1] - earlier
    study = read_tagging_study(swims, telemetry=telemetry, season=Season("10-01"))
    assert study.years == [2009]
    unshifted = read_tagging_study(tagged[0], telemetry=tagged[1])
    np.testing.assert_equal(observations(study, 2009, ()), observations(unshifted, 2010, ()))
    with pytest.raises(InputError, match="`season_start`"):
        read_tagging_study(swims, telemetry=telemetry)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda swims: swims.assign(tags_seen=500), "more tags were seen"),
        (lambda swims: swims.assign(untagged_seen=-1), "negative"),
        (lambda swims: swims.assign(discharge_m3s=0), "above zero"),
        (lambda swims: swims.assign(tags_seen=0), "No tagged fish was ever seen"),
        (lambda swims: swims.assign(tags_present=np.nan), "needs both"),
        (lambda swims: swims[:1], "needs 3 surveys"),
        (lambda swims: pd.concat([swims, swims]), "repeated"),
    ],
)
def test_unusable_swims(tagged, change, message):
    with pytest.raises((InputError, FitError), match=message):
        fit(change(tagged[0]), tagged[1])


def test_profile_limits_of_a_sum_of_normal_means():
    def cost(values):
        return float(np.sum(((values - [60, 40]) / [3, 4]) ** 2) / 2)

    best = Optimum.search(cost, [np.ones(2)], np.array([[0.0, 1000]] * 2))
    limits = [best.limit(np.sum, sign) for sign in (-1, 1)]
    assert limits == pytest.approx([100 - 1.96 * 5, 100 + 1.96 * 5], rel=0.002)
