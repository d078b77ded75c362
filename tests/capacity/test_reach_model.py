"""How the reach model behaves. Its accuracy is tested in tests/validation."""

import numpy as np
import pandas as pd
import pytest

from habitatcap.capacity import load_biostandard
from habitatcap.capacity.catalogue import bundled_biostandards


@pytest.fixture(scope="module")
def assess(assess):
    return lambda segments, **keys: assess(segments, **{"model": "index-rivers"} | keys)


def test_only_a_local_curve_shapes_the_recommended_model(river, assess):
    segments, keys = river(2, gradient=[0.00275, 0.006]), {"model": "recommended"}
    peak, steeper = assess(segments, biostandard="nicola", **keys).columns["capability"]
    assert peak == pytest.approx(steeper)
    peak, steeper = assess(segments, biostandard="nicola", local=True, **keys).columns["capability"]
    assert peak > 2 * steeper


@pytest.mark.parametrize("biostandard", bundled_biostandards(), ids=lambda river: river.name)
def test_a_biostandard_returns_its_own_density_on_its_own_strata(assess, biostandard):
    strata = pd.DataFrame([stratum.model_dump() for stratum in biostandard.strata])
    segments = strata.assign(stream="Own", known_spawning=True)
    capability = assess(segments, biostandard=biostandard.name, local=True).summary["capability"]
    per_km = capability.estimate / strata["length_m"].sum() * 1000
    assert per_km == pytest.approx(biostandard.linear.density)


@pytest.mark.parametrize("settings", [{}, {"biostandard": "nicola"}, {"biostandard": "chilko"}])
def test_density_falls_steadily_on_steep_streams_but_never_collapses(river, assess, settings):
    density = assess(river(50, gradient=np.linspace(0.005, 0.03)), **settings).columns["capability"]
    assert (np.diff(density) <= 1e-9).all()
    assert 0.05 < density.iloc[-1] / density.iloc[0] < 0.35


def test_a_curve_peaking_at_its_edge_earns_nothing_far_beyond_it(river, assess, tmp_path):
    nicola = load_biostandard("nicola")
    curve = nicola.linear.curve.model_copy(update={"max_gradient": 0.00275})
    linear = nicola.linear.model_copy(update={"curve": curve})
    nicola.model_copy(update={"linear": linear}).save(tmp_path / "edge.toml")
    segments = river(3, gradient=[0.00275, 0.008, np.nan])
    peak, beyond, even = assess(segments, biostandard=tmp_path / "edge.toml").columns["capability"]
    assert peak > 1.3 * even
    assert beyond == pytest.approx(even, rel=1e-3)


def test_density_grows_as_the_root_of_width_until_a_river_is_large(river, assess):
    result = assess(river(4, wetted_width_m=[4, 16, 60, 200]))
    small, middling, large, huge = result.columns["capability"]
    assert middling / small == pytest.approx(2)
    assert huge == large
    assert "smaller-than-surveyed" in {found.kind for found in result.findings}


def test_the_interval_narrows_with_local_data_and_names_what_dominates(river, assess):
    settings = [{"biostandard": "nicola"}, {}, {"biostandard": "nicola", "local": True}]
    borrowed, general, local = (assess(river(), **each).summary for each in settings)
    spans = [s["capability"].upper / s["capability"].lower for s in (borrowed, general, local)]
    assert spans == sorted(spans, reverse=True)
    assert general["uncertainty"]["dominant"] == "between rivers"
    assert "between rivers" not in local["uncertainty"]["shares"]
    assert sum(local["uncertainty"]["shares"].values()) == pytest.approx(1)


def test_a_local_biostandard_stretched_past_its_survey_is_warned_of(river, assess):
    for km, warned in ((100, False), (200, True)):
        findings = assess(river(km), biostandard="nicola", local=True).findings
        assert ("local-beyond-survey" in {found.kind for found in findings}) == warned


def test_gradient_error_matches_a_simulation(river, assess):
    settings = {"biostandard": "nicola", "local": True, "scaling_factor": 1}
    noisy = np.random.default_rng(3).normal(0.004, 0.001, 20_000).clip(0)
    density = assess(river(len(noisy), gradient=noisy), **settings).columns["capability"]
    result = assess(river(1, gradient=0.004, gradient_sd=0.001), **settings).summary
    simulated = np.mean((density / result["capability"].estimate - 1) ** 2)
    shares, from_width = result["uncertainty"]["shares"], np.log1p(0.06**2)
    expected = np.log1p(simulated) / from_width
    assert shares["gradient"] / shares["width"] == pytest.approx(expected, rel=0.05)


def test_capacity_is_never_below_capability(river, assess):
    draws = assess(river()).draws
    assert (draws["capacity"] >= draws["capability"]).all()


def test_another_seed_gives_nearly_the_same_interval(river, assess):
    one, other = (assess(river(), seed=seed).summary["capacity"] for seed in (1, 2))
    assert one.upper != other.upper
    assert one.upper == pytest.approx(other.upper, rel=0.08)
