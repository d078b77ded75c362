"""Zones by year."""

import numpy as np
import pytest

from habitatcap.errors import InputError
from habitatcap.population import PopulationSettings, assess_status
from habitatcap.results import Estimate

MARKS = {"sgen": Estimate(100), "smsy": Estimate(1000), "target": Estimate(2000)}


def status(counts, generation=1, cv=None, **marks):
    settings = PopulationSettings(generation=generation)
    return assess_status(range(2000, 2000 + len(counts)), counts, settings, cv=cv, **MARKS | marks)


def test_a_benchmark_belongs_to_the_zone_above_it():
    years = status([99, 100, 799, 800, 1000, 2000]).years.values()
    assert [year.zone for year in years] == ["red", "amber", "amber", "green", "green", "green"]
    assert [year.steelhead_zone for year in years] == [
        "extreme concern",
        *["conservation concern"] * 3,
        "routine management",
        "at target",
    ]


def test_the_zone_follows_the_geometric_mean_and_its_interval():
    latest = status([10, 1000, 100, 10_000], 4, cv=[0.3] * 4).years[2003]
    assert latest.generation_mean.estimate == pytest.approx(10**2.5)
    assert latest.generation_mean.upper == pytest.approx(
        10**2.5 * np.exp(1.96 * np.log(1.09) ** 0.5 / 2), rel=1e-4
    )
    assert latest.zone == "amber"


def test_zero_is_a_count_and_blank_is_not():
    result = status([900, np.nan, 900, 0], 2)
    assert [year.zone for year in result.years.values()] == ["green", "green", "green", "red"]
    assert result.years[2001].steelhead_zone is None
    assert [finding.kind for finding in result.findings] == [
        "origin-unknown",
        "year-blank",
        "year-zero",
    ]


def test_a_generation_is_years_and_not_rows():
    result = assess_status([1990, 1991, 1992, 2010], [5000] * 4, **MARKS)
    assert result.years[2010].zone is None
    assert "generation-incomplete" in {finding.kind for finding in result.findings}


def test_uncertain_benchmarks_widen_the_possible_zones():
    assert status([500], smsy=Estimate(1000, 600, 1500)).years[2000].possible_zones == (
        "amber",
        "green",
    )


def test_below_sgen_is_red_even_above_the_upper_benchmark():
    assert status([850], sgen=Estimate(900)).years[2000].zone == "red"


def test_swapped_benchmarks_are_refused():
    with pytest.raises(InputError, match="swapped"):
        status([500], sgen=Estimate(5000))
