"""How a basin's level is set and shared out, on simulated rivers."""

from itertools import pairwise

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from shapely.ops import substring

import habitatcap as hc
from habitatcap.capacity import Counts, estimate_capacity
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from tests.rivers import finding, kinds, lon_lat, points, sloping

STREAM = {"life_history": "stream"}


def stem(km=60, top_km2=10, area_km2=600, x=0, cuts=12):
    """A straight river whose area grows evenly, mouth first."""
    north = np.linspace(0, km * 1000, cuts + 1)
    areas = np.linspace(area_km2, top_km2, cuts)
    lines = ([(x, north[at + 1]), (x, north[at])] for at in range(cuts))
    return sloping(*lines, drainage_area_km2=areas, mad_m3s=0.5 + areas / 50)


@pytest.fixture(scope="module")
def whole():
    return hc.run(stem(), **STREAM)


def test_a_run_has_the_level_of_its_basin_and_its_segments_sum_to_it(whole):
    alone = hc.abundance("chinook", area_km2=600, at=lon_lat(0, 500), **STREAM)
    for name in ("high_escapement", "capability", "capacity"):
        assert getattr(whole, name).estimate == pytest.approx(alone[name].estimate, rel=0.02)
        assert getattr(whole, name).upper == pytest.approx(alone[name].upper, rel=0.03)
    assert whole.segments["capacity"].sum() == pytest.approx(whole.capacity.estimate)
    assert whole.streams["capability"].sum() == pytest.approx(whole.capability.estimate)
    assert whole.high_escapement.estimate < whole.capability.estimate < whole.capacity.estimate
    smsy = whole.population.reference_points["smsy"].estimate
    assert smsy == pytest.approx(alone["smsy"].estimate, rel=0.02)


def test_a_repair_gains_what_a_run_without_the_barrier_has(whole):
    dam = points((0, 20_000), passability=[0], kind=["dam"])
    dammed = hc.run(stem(), barriers=dam, **STREAM)
    assert dammed.capacity.estimate < 0.6 * whole.capacity.estimate
    fixed = dammed.scenario(fix="all")
    assert fixed.capacity.after.estimate == pytest.approx(whole.capacity.estimate)
    smsy = whole.population.reference_points["smsy"].estimate
    assert fixed.reference_points["smsy"].after.estimate == pytest.approx(smsy)


def test_a_river_dammed_at_its_mouth_has_no_fish_and_all_to_gain(whole):
    dammed = hc.run(stem(), barriers=points((0, 0), passability=[0], kind=["dam"]), **STREAM)
    assert dammed.capacity.estimate == dammed.high_escapement.estimate == 0
    after = dammed.scenario(fix="all").reference_points["srep"].after
    assert after.estimate == pytest.approx(whole.population.reference_points["srep"].estimate)


@pytest.mark.parametrize(
    "known", [["drainage_area_km2", "mad_m3s"], ["mad_m3s"], ["channel_width_m"]]
)
def test_a_falls_lowers_the_total_and_opening_it_gives_the_run_without_it(known):
    lines = stem().assign(channel_width_m=np.linspace(30, 5, 12))[[*known, "geometry"]]
    falls = points((0, 20_000), passability=[0], kind=["falls"], barrier_id=["falls"])
    run, without = (hc.run(lines, barriers=each, species="coho") for each in (falls, None))
    assert run.capacity.estimate < 0.7 * without.capacity.estimate
    opened = run.scenario(fix=["falls"]).capacity.after
    assert opened.estimate == pytest.approx(without.capacity.estimate)


def test_dropping_tributaries_never_raises_the_total():
    north = np.arange(0, 70_000, 10_000)
    main = [[(0, y + 10_000), (0, y)] for y in north[:-1]]
    sides = [[(side * 30_000, y + 4000), (0, y)] for y in north[1:-1] for side in (-1, 1)]
    areas = [40 + 400 * (5 - at) for at in range(6)] + [200] * len(sides)
    lines = sloping(*main, *sides, drainage_area_km2=areas, mad_m3s=np.array(areas) / 50)
    totals = [hc.run(lines[:count], **STREAM).capacity.estimate for count in (16, 12, 8, 6)]
    assert all(later <= earlier * (1 + 1e-9) for earlier, later in pairwise(totals))
    assert totals[-1] < 0.8 * totals[0]


def test_a_guessed_area_is_a_warning_and_widens_the_range(whole):
    guessed = hc.run(stem().drop(columns="drainage_area_km2"), **STREAM)
    assert finding(guessed, "area-from-lines").severity == "warning"
    assert guessed.capacity.cv > whole.capacity.cv


@pytest.mark.parametrize("species", ["chinook", "coho", "pink"])
def test_no_habitat_means_no_fish(species):
    run = hc.run(stem(), species=species, capacity={"spawning": {"max_gradient": 0.001}})
    assert run.capacity.estimate == run.high_escapement.estimate == 0


def test_a_scrap_of_habitat_is_not_packed_beyond_any_record():
    lines = stem(area_km2=9000, cuts=60)
    run = hc.run(lines, habitat={"distribution": lines.iloc[:1][["geometry"]]}, **STREAM)
    assert run.totals.spawning_km < 1.2
    assert run.capability.estimate / run.totals.spawning_km <= 929 / 1.5 + 1  # The Mahood's.
    assert "habitat-limits-level" in kinds(run)


def test_the_lower_half_of_a_river_gets_what_the_upper_half_leaves():
    lines = stem(km=120, area_km2=2000, cuts=40)
    lower, both = (hc.run(part, **STREAM) for part in (lines[:20], lines))
    assert "part-of-basin" in kinds(lower) - kinds(both)
    upper = hc.abundance("chinook", area_km2=1000, at=lon_lat(0, 500), **STREAM)
    total = lower.capability.estimate + upper["capability"].estimate
    assert total == pytest.approx(both.capability.estimate, rel=0.05)


def test_pieces_of_a_river_do_not_add_up_to_more_than_it(whole):
    lines = stem(cuts=120)
    pieces = lines.drop(lines.index[20::20])
    settings = {"detached": "accessible", "gap_m": 0}
    run = hc.run(pieces, network=settings, **STREAM)
    assert 0.8 < run.capability.estimate / whole.capability.estimate < 1.1


def fork(x=600_000, y=5_500_000, crs=32610):
    """A simulated river with two branches, and no column of area."""
    foot, middle = (x, y, 300), (x, y + 20_000, 400)
    lines = [[middle, foot], *([(x + side, y + 35_000, 520), middle] for side in (-1e4, 1e4))]
    return gpd.GeoDataFrame(geometry=list(map(shapely.LineString, lines)), crs=crs)


def test_a_basin_across_the_180th_meridian_spans_no_more_land():
    across, beside = (hc.run(fork(x, 6.65e6, 32660), mad_m3s=10) for x in (668e3, 568e3))
    assert across.capacity.estimate == pytest.approx(beside.capacity.estimate, rel=0.1)


def test_pieces_with_no_area_are_judged_by_their_whole_length():
    whole = stem(cuts=6).drop(columns="drainage_area_km2")
    broken = whole.set_geometry([substring(line, 300, line.length) for line in whole.geometry])
    fish = [hc.run(each, **STREAM).capacity.estimate for each in (broken, whole)]
    assert fish[1] / 3 < fish[0] <= fish[1]  # Each gap also looks like an inflow from outside.


def test_a_boundary_gets_its_part_though_flow_was_shared_by_length():
    foot = gpd.GeoDataFrame(geometry=[shapely.box(59e4, 5.49e6, 61e4, 5.505e6)], crs=32610)
    part = hc.run(fork(), mad_m3s=10, network={"boundary": foot}, **STREAM)
    assert "part-of-basin" in kinds(part)
    assert part.capacity.estimate < 0.2 * hc.run(fork(), mad_m3s=10, **STREAM).capacity.estimate


def test_lines_too_few_for_their_flow_are_said_to_be_part_of_a_basin():
    assert "basin-in-part" in kinds(hc.run(fork(), mad_m3s=300))
    assert "basin-in-part" not in kinds(hc.run(fork(), mad_m3s=10))


def test_separate_rivers_each_have_their_own_level(whole):
    other = stem(area_km2=300, x=30_000)
    both = hc.run(pd.concat([stem(), other], ignore_index=True), **STREAM)
    expected = whole.capability.estimate + hc.run(other, **STREAM).capability.estimate
    assert both.capability.estimate == pytest.approx(expected)


def test_coho_are_not_counted_by_the_screened_length():
    short, long = (hc.run(stem(km=km), species="coho") for km in (40, 80))
    assert short.capability.estimate == pytest.approx(long.capability.estimate)


def test_sockeye_need_their_lake():
    without = hc.run(stem(), species="sockeye")
    assert np.isnan(without.capacity.estimate)
    assert "`lake_smax`" in finding(without, "no-density").message
    run = hc.run(stem(), species="sockeye", lake_smax=20_000)
    expected = hc.abundance("sockeye", lake_smax=20_000)["capability"].estimate
    assert run.capability.estimate == pytest.approx(expected)


def test_a_density_of_your_own_still_sets_the_level():
    run = hc.run(stem(), capacity={"spawners_per_km": 50}, **STREAM)
    assert run.capability.estimate == pytest.approx(50 * 60, rel=1e-3)
    assert run.high_escapement.estimate < run.capability.estimate


def test_an_edited_habitat_keeps_the_level_of_its_run(whole):
    halved = whole.segments.assign(habitat_quality=0.5)
    found = estimate_capacity(halved, whole.models).totals.capability
    assert found.estimate == pytest.approx(whole.capability.estimate / 2)


def test_the_update_covers_on_rivers_simulated_from_its_own_model():
    years = fitted_populations("chinook").years.model_copy(update={"short_misfit_sd": 0})
    random, when = np.random.default_rng(5), np.arange(2000, 2005)
    apart = np.abs(when[:, None] - when)
    correlation = np.where(apart == 0, 1, years.persistent * years.correlation**apart)
    covered = []
    for _ in range(300):
        sd = years.sd * np.exp(years.sd_log_sd * random.normal())
        scaled = 1 - years.gap * sd + sd * random.multivariate_normal(np.zeros(5), correlation)
        spawners = 5000 * scaled.clip(0) ** (1 / years.power)
        median, spread = years.update(1, None, Counts(when, spawners, spawners.max()))
        covered.append(abs(np.log(median / 5000)) < 1.96 * spread.log_sd)
    assert 0.91 < np.mean(covered) < 0.99
