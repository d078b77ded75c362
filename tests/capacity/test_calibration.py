"""Calibration on simulated surveys. The published ones are in tests/validation."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from habitatcap.capacity import calibrate
from habitatcap.errors import FitError, InputError


def only(calibration):
    (river,) = calibration.rivers.values()
    return river


def kinds(calibration):
    return {found.kind for found in calibration.findings}


@pytest.fixture
def strata():
    gradient = np.linspace(0.0005, 0.008, 12)
    spawners = 2 * 1.5 * norm.pdf(gradient, 0.003, 0.001)
    return pd.DataFrame({"gradient": gradient, "length_m": 2000, "spawners": spawners})


@pytest.fixture
def counts():
    rows = [(2020, "A", 10), (2020, "B", 30), (2021, "A", 50), (2021, "B", 50)]
    return pd.DataFrame(rows, columns=["year", "stratum", "count"]).assign(length_km=1)


@pytest.mark.parametrize("unit", [1, 1e-3, 1e4])
def test_a_known_curve_is_recovered_at_any_scale(strata, unit):
    curve = only(calibrate(strata.assign(spawners=strata["spawners"] * unit))).fits["linear"].curve
    assert [curve.mean, curve.sd, curve.area] == pytest.approx([0.003, 0.001, 1.5 * unit], rel=1e-4)


def test_other_units_give_the_same_biostandard(strata):
    other = {"Gradient (%)": strata["gradient"] * 100, "Length km": 2, "Count": strata["spawners"]}
    one, two = (only(calibrate(t)).biostandard.linear for t in (strata, pd.DataFrame(other)))
    assert [two.density, two.curve.mean] == pytest.approx([one.density, one.curve.mean])


@pytest.mark.parametrize(
    "spawners", [[50] * 12, [40, 60, 55, 45, 38, 62] * 2, [0] * 5 + [90] + [0] * 6]
)
def test_even_scattered_or_single_counts_give_no_curve(strata, spawners):
    calibration = calibrate(strata.assign(spawners=spawners))
    assert only(calibration).biostandard.linear.curve is None
    assert "no-relationship" in kinds(calibration)


def test_the_larger_of_escapement_and_strata_sets_the_density(strata):
    total = strata["spawners"].sum()
    for maximum, used in ((total * 2, total * 2), (total / 2, total)):
        river = only(calibrate(strata, max_escapement=maximum))
        assert river.biostandard.linear.density == pytest.approx(used / 24)


def test_total_rows_are_not_strata(strata):
    labelled = strata.assign(stratum=[str(n) for n in range(12)])
    extra = {"stratum": ["Sum of Strata", "Maximum Escapement"], "spawners": [1, 48_000]}
    river = only(calibrate(pd.concat([labelled, pd.DataFrame(extra)])))
    assert len(river.biostandard.strata) == 12
    assert river.biostandard.linear.density == pytest.approx(2000)


def test_yearly_counts_share_out_each_escapement(counts):
    escapements = pd.DataFrame({"year": [2020, 2021], "escapement": [400, 300]})
    river = only(calibrate(counts, escapements=escapements))
    assert [stratum.spawners for stratum in river.biostandard.strata] == [150, 300]
    assert river.biostandard.linear.density == 225


def test_the_fullest_complete_survey_of_a_year_is_used():
    rows = {"date": np.repeat(["2020-09-01", "2020-09-08", "2020-09-15"], 2), "stratum": [1, 2] * 3}
    table = pd.DataFrame(rows | {"count": [5, 5, 10, 30, 90, None], "length_m": 500})
    calibration = calibrate(table.assign(escapement=80))
    assert [stratum.spawners for stratum in only(calibration).biostandard.strata] == [20, 60]
    assert "surveys-left-out" in kinds(calibration)


def test_counts_without_escapements_are_flagged(counts):
    assert "counts-not-expanded" in kinds(calibrate(counts))
    assert "years-left-out" in kinds(calibrate(counts.assign(escapement=[400, 400, None, None])))


def test_scaling_factors_are_section_densities_over_the_peak(strata):
    sections = pd.DataFrame({"length_m": [100, 50], "redds": [60, 45]})
    factors = only(calibrate(strata, sections=sections)).biostandard.linear.scaling_factors
    assert factors == pytest.approx(np.array([1200, 1800]) / (1.5 * norm.pdf(0, 0, 0.001)))


def test_strata_are_measured_on_segments(river):
    foot = np.arange(10) * 1000.0
    heights = {"elevation_down_m": foot**2 / 1e6, "elevation_up_m": (foot + 1000) ** 2 / 1e6}
    segments = river(stream="Main River", route_id=1, route_measure_m=foot, **heights)
    table = pd.DataFrame({"river": "Main", "from_km": [0, 4], "to_km": [4, 9.5], "spawners": 9})
    found = only(calibrate(table, segments=segments)).biostandard.strata
    assert [stratum.length_m for stratum in found] == [4000, 5500]
    assert [stratum.gradient for stratum in found] == pytest.approx([0.004, (90.5 - 16) / 5500])
    with pytest.raises(InputError, match="not all on Main"):
        calibrate(table.assign(to_km=[4, 12]), segments=segments)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"gradient": 0.5}, "gradient_pct"),
        ({"length_m": 0}, "more than zero"),
        ({"length_m": None}, "has no length"),
        ({"spawners": -1}, "below 0"),
        ({"stratum": "A", "gradient": 0.001}, "twice"),
        ({"spawners": 0}, "No spawners"),
    ],
)
def test_bad_strata_are_refused(strata, changes, message):
    with pytest.raises((InputError, FitError), match=message):
        calibrate(strata.assign(**changes))


def test_one_river_typed_in_several_ways_stays_one_river(strata):
    typed = ["Rivi\u00e8re", "Rivie\u0300re", "RIVI\u00c8RE.", None] * 3
    assert len(only(calibrate(strata.assign(river=typed))).biostandard.strata) == 12


def test_a_calibration_is_saved_tabled_and_drawn(strata, tmp_path):
    two = pd.concat([strata.assign(river="One"), strata.assign(river="Two")])
    calibration = calibrate(two, where="river=Two", out=tmp_path)
    assert calibration.files == {"Two": tmp_path / "two.toml"}
    (row,) = calibration.to_frame().itertuples()
    assert row.spawners_per_km == pytest.approx(strata["spawners"].sum() / 24)
    assert len(calibration.plot().axes) == 1


def test_totals_are_neither_yearly_counts_nor_escapements(counts):
    escapements = pd.DataFrame({"year": [2020, 2021, "Total"], "escapement": [400, 300, 700]})
    summed = pd.concat([counts, pd.DataFrame({"year": ["Total"], "count": [140]})])
    assert only(calibrate(summed, escapements=escapements)).biostandard.linear.density == 225
