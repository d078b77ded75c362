"""Parken et al. (2002), Tables 6 and 7 and Appendix 2, on today's Freshwater Atlas lines."""

import pytest

import habitatcap as hc

COLDWATER = {"name": "Coldwater River", "mad_m3s": 7.42, "spawning_km": [0, 80.9]}
SPIUS = {"name": "Spius Creek", "mad_m3s": 9.33, "spawning_km": [0, 47.9]}


def run_stream(data, stream):
    lines = data / "nicola/fwa_mainstems.gpkg"
    return hc.run(lines, biostandard="nicola", model="suitability-linear", stream=[stream])


@pytest.fixture(scope="module")
def coldwater(data):
    return run_stream(data, COLDWATER)


@pytest.mark.parametrize(
    ("model", "capability", "capacity", "tolerance"),
    [
        ("suitability-linear", 5_120, 19_700, 0.021),
        ("suitability-area", 3_900, 12_600, 0.021),
        ("density-linear", 13_000, 42_700, 0.002),  # The length was derived from this 13,000.
        ("density-area", 9_000, 29_600, 0.002),
    ],
)
def test_coldwater_totals(coldwater, model, capability, capacity, tolerance):
    found = coldwater.summary["models"][model]
    assert found["capability"]["estimate"] == pytest.approx(capability, rel=tolerance)
    assert found["capacity"]["estimate"] == pytest.approx(capacity, rel=tolerance)


def test_coldwater_intervals(coldwater):
    models = coldwater.summary["models"]
    area = models["density-area"]["capability"]
    assert [area["lower"], area["upper"]] == pytest.approx([8_770, 9_240], rel=0.01)
    assert models["suitability-linear"]["capability"]["cv"] == pytest.approx(0.05, abs=0.01)
    linear = models["density-linear"]["capability"]
    assert linear["lower"] is linear["upper"] is None
    assert linear["note"]


def outside_curve(run):
    return [finding for finding in run.findings if "outside the gradients" in finding.message]


def test_coldwater_is_mostly_within_the_curve(coldwater):
    assert coldwater.streams["share_outside_curve"][0] == pytest.approx(0.46, abs=0.02)
    assert not outside_curve(coldwater)


def test_spius_fails_as_in_the_report_and_says_why(data):
    spius = run_stream(data, SPIUS)
    assert spius.capability.estimate < 15
    assert spius.streams["share_outside_curve"][0] > 0.95
    assert "Spius Creek" in outside_curve(spius)[0].message


def test_gradients_of_the_six_nicola_strata(data):
    lengths_m = [23_101, 8_581, 18_958, 8_590, 14_150, 28_611]
    landmarks_km = [sum(lengths_m[: count + 1]) / 1000 for count in range(6)]
    stream = {"name": "Nicola River", "landmarks_km": landmarks_km}
    segments = hc.build_network(data / "nicola/fwa_mainstems.gpkg", stream=[stream]).segments
    gradients = (
        segments[segments["stream"] == "Nicola River"].groupby("stratum_id")["gradient"].first()
    )
    assert gradients.head(6).tolist() == pytest.approx(
        [0.0069, 0.0051, 0.0048, 0.0036, 0.0028, 0.0012], abs=0.0003
    )
