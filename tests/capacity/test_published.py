"""The published models and their bootstrap, against the report's equations written out in full."""

import numpy as np
import pytest
from scipy.stats import norm

from habitatcap.capacity import load_biostandard
from habitatcap.errors import InputError

GRADIENTS = np.linspace(0, 0.009, 40)


def test_each_model_follows_its_equation(river, assess):
    models = assess(river(40, gradient=GRADIENTS), biostandard="nicola").summary["models"]
    area = 1000 * 18
    expected = {
        "suitability-linear": (1.35 * norm.pdf(GRADIENTS, 0.00275, 0.00106).sum(), 3.85),
        "suitability-area": (7.21e-5 * area * norm.pdf(GRADIENTS, 0.00259, 0.00116).sum(), 3.29),
        "density-linear": (160.7 * 40, 3.29),
        "density-area": (0.0072 * area * 40, 3.29),
    }
    for name, (capability, factor) in expected.items():
        assert models[name]["capability"].estimate == pytest.approx(capability)
        assert models[name]["capacity"].estimate == pytest.approx(capability * factor)


@pytest.mark.parametrize("name", ["nicola", "lower-shuswap", "raft"])
def test_the_gridded_bootstrap_matches_one_drawn_stratum_by_stratum(river, assess, name):
    curve, random = load_biostandard(name).area.curve, np.random.default_rng(5)
    mean, sd, area = (
        random.normal(getattr(curve, key), getattr(curve, f"{key}_se"), (40_000, 1))
        for key in ("mean", "sd", "area")
    )
    log_sd = np.sqrt(np.log(1 + 0.12**2))
    width = 18 * random.lognormal(-(log_sd**2) / 2, log_sd, (40_000, 40))
    totals = (area * norm.pdf(GRADIENTS, mean, abs(sd)) * width * 1000).sum(axis=1)

    segments = river(40, gradient=GRADIENTS)
    result = assess(segments, biostandard=name, model="suitability-area", draws=40_000)
    found, stream = result.summary["capability"], result.streams.iloc[0]
    assert [found.lower, found.upper] == pytest.approx(np.percentile(totals, [2.5, 97.5]), rel=0.03)
    assert found.cv == pytest.approx(totals.std() / totals.mean(), rel=0.03)
    assert found.bias == pytest.approx(totals.mean() / found.estimate - 1, abs=0.006)
    assert stream.capability_upper == pytest.approx(found.upper)


def test_width_error_is_independent_between_strata_and_absent_when_measured(river, assess):
    def cv(**columns):
        return assess(river(81, **columns), model="density-area").summary["capability"].cv

    assert cv() == pytest.approx(0.12 / 9, rel=0.03)
    assert cv(stratum_id=0) == pytest.approx(0.12, rel=0.03)
    assert cv(wetted_width_measured=True) == pytest.approx(0, abs=1e-9)


def test_linear_density_says_why_it_has_no_interval(river, assess):
    result = assess(river(), model="density-linear")
    assert result.summary["capacity"].lower is None
    assert "No interval" in result.summary["capacity"].note
    assert result.draws.empty
    assert result.columns["capacity_lower"].isna().all()


def test_a_borrowed_curve_and_scaling_factor_are_named(river, assess):
    result = assess(river(), biostandard="Willow River", model="suitability-linear")
    used = result.summary["biostandard"]
    assert (used["curve_from"], used["scaling_from"]) == ("nicola", "lower-shuswap")
    assert {"curve-borrowed", "scaling-borrowed"} <= {found.kind for found in result.findings}
    expected = 10 * 1.35 * norm.pdf(0.003, 0.00275, 0.00106) * 50.2 / 160.7
    assert result.summary["capability"].estimate == pytest.approx(expected)


def test_habitat_without_a_gradient_takes_the_mean_density(river, assess):
    segments = river(gradient=[np.nan] + [0.02] * 9)
    result = assess(segments, biostandard="nicola", model="suitability-linear")
    assert result.summary["capability"].estimate == pytest.approx(160.7)
    assert result.summary["capability"].upper == pytest.approx(160.7)
    assert "habitat-without-gradient" in {found.kind for found in result.findings}


def test_a_model_that_lacks_its_input_gives_a_reason_and_never_zero(river, assess):
    segments = river(wetted_width_m=np.nan)
    beside = assess(segments).summary["models"]["density-area"]["capability"]
    assert np.isnan(beside.estimate)
    assert "needs wetted widths" in beside.note
    with pytest.raises(InputError, match="needs wetted widths"):
        assess(segments, model="density-area")


def test_deviation_from_maximum_escapement(river, assess):
    maxima = {"max_escapement": 1000, "stream_max_escapements": {"main": 500}}
    result = assess(river(), model="density-linear", **maxima)
    deviation = result.summary["models"]["density-linear"]["deviation"]
    assert deviation["capability"] == pytest.approx(0.607)
    assert result.streams["capability_deviation"][0] == pytest.approx(1607 / 500 - 1)


def test_only_a_stream_mostly_outside_the_curve_gets_the_finding(river, assess):
    segments = river(20, stream=["Low"] * 10 + ["Steep"] * 10, gradient=[0.003] * 6 + [0.01] * 14)
    result = assess(segments, biostandard="nicola", local=True)
    shares = result.streams.set_index("stream")["share_outside_curve"]
    assert shares.to_dict() == pytest.approx({"Low": 0.4, "Steep": 1})
    (found,) = [found for found in result.findings if found.kind == "outside-curve"]
    assert found.message.startswith("Steep: 100%")


def test_findings_stay_few_on_a_network_of_many_streams(river, assess):
    segments = river(500, stream=[f"Creek {n}" for n in range(500)], gradient=0.02)
    assert len(assess(segments, biostandard="nicola").findings) < 12
