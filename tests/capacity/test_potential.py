"""Intrinsic potential, against scores worked out by hand from the published knots."""

import numpy as np
import pandas as pd
import pytest

import habitatcap as hc
from habitatcap.capacity import intrinsic_potential
from tests.rivers import NORTH, STEM, WEST, finding, fork, kinds, layer, points

SIZES = {"name": ["Main", "West", "Main"], "channel_width_m": [20, 6, 12]}


def test_a_run_scores_segments_streams_and_barriers():
    lines = fork(**SIZES, valley_width_m=[20, 600, 600])
    result = hc.run(lines, mad_m3s=5, barriers=points((0, 5000), kind=["dam"]))
    stem, west, north = np.cbrt([0.25, 2 / 16, 8 / 16])
    scores = result.segments.groupby("source_id")["intrinsic_potential"].mean()
    np.testing.assert_allclose(scores, [stem, west, north])
    streams = result.streams.set_index("stream").loc[["Main", "West"]]
    np.testing.assert_allclose(streams["ip_km"], [4 * stem + 3 * north, 5 * west])
    np.testing.assert_allclose(streams["accessible_ip_km"], [4 * stem + north, 5 * west])
    assert result.barriers["upstream_ip_km"].item() == pytest.approx(2 * north)
    assert result.summary["intrinsic_potential"]["ip_km"] == pytest.approx(streams["ip_km"].sum())
    assert "assumed" not in finding(result, "intrinsic-potential").message
    assert "on 4 km" in finding(result, "confined-valley").message


def test_what_is_assumed_is_said():
    result = hc.run(fork(), mad_m3s=10)
    message = finding(result, "intrinsic-potential").message
    assert "best kind of valley" in message
    assert "estimated from discharge" in message
    assert result.segments["intrinsic_potential"].max() == 1


def test_a_slope_column_is_read_line_by_line():
    halves = [(0, 1000), (0, 500)], [(0, 500), (0, 0)]
    result = hc.run(layer(*halves, slope=[0.04, 0.001], channel_width_m=20), mad_m3s=5)
    np.testing.assert_allclose(result.segments["intrinsic_potential"], np.cbrt([1, 0.05]))


def test_an_unknown_valley_is_the_best_for_each_species():
    reaches = pd.DataFrame({"gradient": 0.02, "mad_m3s": 5, "channel_width_m": 10}, range(3))
    reaches["valley_width_m"] = [20, 200, np.nan]
    np.testing.assert_allclose(intrinsic_potential(reaches, "steelhead") ** 3, [1, 0.25, 1])
    np.testing.assert_allclose(intrinsic_potential(reaches, "CO") ** 3 * 7 / 5, [0.25, 1, 1])


def test_the_interior_columbia_table():
    rows = [(10, 0.01, 40), (10, 0.01, 200), (10, 0.01, 201), (10, 0.01, None), (30, 0.01, 900)]
    reaches = pd.DataFrame(rows, columns=["channel_width_m", "gradient", "valley_width_m"])
    scores = intrinsic_potential(reaches, curves="Cooney Holzer")
    assert scores.tolist() == [0.25, 0.5, 1, 1, 0]


def test_curves_of_your_own_and_a_species_with_none(tmp_path):
    lines = layer(STEM, WEST, NORTH, slope=0.01, **SIZES)
    pink = hc.run(lines, mad_m3s=5, species="pink")
    assert pink.segments["intrinsic_potential"].isna().all()
    assert pink.streams["ip_km"].isna().all()
    assert "intrinsic-potential" not in kinds(pink)
    (own := tmp_path / "own.toml").write_text(
        'format_version = 1\nname = "own"\nspecies = "pink"\n'
        "curves.gradient = { at = [0, 0.04], index = [1, 0] }"
    )
    pink = hc.run(lines, mad_m3s=5, species="pink", intrinsic_potential=own)
    np.testing.assert_allclose(pink.segments["intrinsic_potential"], 0.75)
    for curves in (own, "busch2011"):
        with pytest.raises(hc.InputError, match="for coho"):
            hc.run(lines, mad_m3s=5, species="coho", intrinsic_potential=curves)
