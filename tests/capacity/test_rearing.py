"""Rearing habitat, its connection to spawning, and the limiting life stage."""

import math

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from habitatcap.capacity.habitat.rearing import connected
from habitatcap.errors import InputError


@given(st.integers(0, 999))
def test_connection_matches_a_walk_of_the_graph(seed):
    random, own = np.random.default_rng(seed), np.arange(60)
    downstream = np.maximum(own - random.choice([1, 1, 1, 2, 5], 60), 0)
    downstream[30] = 30
    spawning, passable = random.random(60) < 0.04, random.random(60) < 0.7
    graph = nx.DiGraph(zip(own.tolist(), downstream.tolist(), strict=True))
    sources = np.flatnonzero(spawning).tolist()
    reached = set(sources).union(*(nx.descendants(graph, node) for node in sources))
    for node in own:
        if passable[node] and downstream[node] in reached:
            reached.add(node)
    assert set(np.flatnonzero(connected(downstream, spawning, passable))) == reached


KEOGH = {"standard": "keogh-length"}


def test_rearing_above_a_steep_reach_is_cut_off_from_spawning(river, assess):
    result = assess(river(5, gradient=[0.06, 0.01, 0.06, 0.1, 0.06]), "steelhead", rearing=KEOGH)
    assert result.columns["rearing_habitat"].tolist() == [True, True, True, False, False]
    assert result.columns["smolts"].tolist() == [230, 230, 230, 0, 0]
    assert result.summary["rearing"]["parr"].estimate == pytest.approx(690 / 0.4)
    assert "rearing-not-connected" in {found.kind for found in result.findings}


def test_bank_length_counts_both_banks_and_side_channels(river, assess):
    rearing = assess(river(4, side_channel=[0, 0, 0, 1]), "rainbow-trout").summary["rearing"]
    assert rearing["parr"].estimate == pytest.approx(8 * 92_500 / 196.2, rel=1e-3)
    assert math.isnan(rearing["smolts"].estimate)


def test_usable_area_needs_the_usable_fractions(river, assess):
    own = {"density": 0.2, "basis": "usable-area"}
    rearing = assess(river(usable_fraction=0.25), rearing=own).summary["rearing"]
    assert rearing["parr"].estimate == pytest.approx(0.2 * 0.25 * 18 * 10_000)
    with pytest.raises(InputError, match="usable fractions"):
        assess(river(), rearing=own)


def test_an_area_model_on_a_large_river_is_warned_of(river, assess):
    result = assess(river(wetted_width_m=99.0), "steelhead", rearing={"standard": "keogh-area"})
    assert "rearing-area-large-river" in {found.kind for found in result.findings}


@pytest.mark.parametrize(("survival", "stage"), [(0.001, "spawning"), (0.1, "rearing")])
def test_the_scarcer_habitat_limits(river, assess, survival, stage):
    rearing = KEOGH | {"egg_to_smolt_survival": survival, "eggs_per_female": 4000}
    result = assess(river(), "steelhead", spawners_per_km=20, rearing=rearing)
    limit = result.summary["rearing"]["limiting_stage"]
    assert limit["stage"] == stage
    assert limit["juveniles_from_spawning"].estimate == pytest.approx(100 * 4000 * survival)
    assert limit["spawners_to_fill_rearing"].estimate == pytest.approx(2300 / 2000 / survival)
    assert (limit["probability_rearing_limits"] > 0.5) == (stage == "rearing")


def test_coho_smolts_have_a_refitted_level_and_an_interval(river, assess):
    rearing = assess(river(), "coho").summary["rearing"]
    smolts, main_streams = rearing["smolts"], rearing["standards"]["main-streams"]["smolts"]
    # About 1,100 a km of main stream, on which mapped habitat is 1.5 to 2.5 times as long.
    assert main_streams.estimate == pytest.approx(11_000, rel=0.05)
    assert 1.5 < main_streams.estimate / smolts.estimate < 2.5
    assert smolts.lower < smolts.estimate < smolts.upper
    earlier = assess(river(), "coho", model="index-rivers").summary["rearing"]
    assert earlier["smolts"].estimate == 16_150


def test_no_stage_is_said_to_limit_without_a_density_of_ones_own(river, assess):
    rearing = KEOGH | {"egg_to_smolt_survival": 0.01}
    limit = assess(river(), "steelhead", rearing=rearing).summary["rearing"]["limiting_stage"]
    assert (limit["stage"], limit["probability_rearing_limits"]) == ("unknown", None)
    assert "spawners_per_km" in limit["note"]
