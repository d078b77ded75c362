"""The overall status and DFO's rapid status, on simulated counts."""

from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest

import habitatcap as hc
from tests.population.test_counts import chinook


def series(spawners, **columns):
    years = range(2025 - len(spawners), 2025)
    return pd.DataFrame({"year": years, "spawners": spawners, **columns})


def status(spawners, **options):
    return hc.population.stock_status(series(spawners), **options).only


@pytest.mark.parametrize(
    ("spawners", "whole_unit", "zone"),
    [
        (49, False, "red"),
        (70, False, "amber"),
        (1400, False, "green"),
        (1400, True, "red"),
        (9000, True, "amber"),
        (11_000, True, "green"),
    ],
)
def test_size_counts_beside_the_benchmarks(spawners, whole_unit, zone):
    overall = status([spawners] * 8, sgen=30, smsy=100, whole_unit=whole_unit).overall
    assert overall.zone == zone
    assert sum(overall.chances.values()) == pytest.approx(1)
    assert ("As a whole conservation unit" in overall.reason) == (spawners > 50 and not whole_unit)


def test_the_chances_are_those_of_a_lognormal_mean():
    chances = status([1000] * 4, sgen=900, smsy=1500).overall.chances
    mean = NormalDist(np.log(1000), 0.25 / 2)
    assert chances["red"] == pytest.approx(mean.cdf(np.log(900)))
    assert chances["green"] == pytest.approx(1 - mean.cdf(np.log(1200)))


def test_a_decline_counts_unless_the_benchmarks_are_adopted_and_is_always_stated():
    halved = np.geomspace(8000, 4000, 10)
    own, adopted = chinook(series(halved)).population.status, status(halved, sgen=500, smsy=1500)
    assert (own.overall.zone, adopted.overall.zone) == ("amber", "green")
    for each in (own, adopted):
        assert "fallen by 50% in 10 years" in each.headline
    assert chinook(series(np.geomspace(30_000, 3000, 30))).population.status.overall.zone == "red"


def test_status_is_of_natural_origin_fish():
    table = series([2000] * 10, phos=0.98)
    found = hc.population.stock_status(table, sgen=300, smsy=900).only
    assert found.overall.zone == "red"
    assert found.years[2024].escapement == 2000
    assert found.years[2024].natural_origin == pytest.approx(40)


def test_each_line_of_pink_salmon_has_its_own_status():
    found = hc.abundance("pink", area_km2=100, escapement=series([40_000, 2] * 10))
    lines = found.population.status.lines
    assert (lines["odd"].zone, lines["even"].zone) == ("green", "red")
    assert found.population.status.overall == lines["odd"]


@pytest.mark.parametrize(("species", "years"), [("coho", 3), ("chum", 4), ("steelhead", 5)])
def test_a_generation_is_the_species_own(species, years):
    assert status([900] * 8, sgen=30, smsy=100, species=species).generation == years
    assert status([900] * 8, sgen=30, smsy=100, species=species, generation=6).generation == 6


MARKS, UNIT = {"lower": 4000, "upper": 20_000}, {"whole_unit": True}


@pytest.mark.parametrize(
    ("spawners", "options", "zone", "node"),
    [
        ([1400] * 20, UNIT, "red", 3),
        ([3000] * 20, UNIT | MARKS, "red", 23),
        ([9000] * 20, UNIT | MARKS, "amber", 22),
        ([9000] * 16 + [5000] * 4, UNIT, "red", 21),
        ([9000] * 20, UNIT, "amber", 20),
        ([1400] * 20, MARKS, "red", 19),
        ([21_000] * 20, UNIT | MARKS, "amber", 37),
        ([23_000] * 20, UNIT | MARKS, "green", 36),
        ([900] * 16 + [500] * 4, {}, "red", 17),
        ([10] * 20 + list(np.geomspace(9000, 900, 12)), {}, "red", 33),
        ([100] * 16 + [900] * 4, {}, "green", 64),
        ([900] * 20, {}, "amber", 65),
        ([900] * 10, {}, "data deficient", None),
        ([900] * 18 + [None, 900], MARKS, "data deficient", None),
    ],
)
def test_rapid_status_has_each_node_of_pestal_et_al(spawners, options, zone, node):
    assert status(spawners, rapid=True, **options).years[2024].rapid[:2] == (zone, node)


def test_smoothing_keeps_one_poor_year_from_making_a_trend():
    spawners = [900] * 19 + [100]
    plain, smoothed = (status(spawners, rapid=True, smooth=each) for each in (False, True))
    assert (plain.overall.zone, smoothed.overall.zone) == ("red", "amber")
    with pytest.raises(hc.InputError, match="give `rapid`"):
        status(spawners, sgen=30, smsy=100, smooth=True)
