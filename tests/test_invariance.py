"""Totals do not depend on how the lines happen to be stored."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import habitatcap as hc
from tests.rivers import random_river, split_at_random

QUICK = {"mad_m3s": 20, "elevation_unit": "m", "capacity": {"draws": 100}}


def totals(lines, **options):
    summary = hc.run(lines, **QUICK, **options).summary
    lengths = {key: summary[key] for key in ("network_km", "accessible_km", "spawning_km")}
    return lengths | {
        name: model["capacity"]["estimate"] for name, model in summary["models"].items()
    }


def shuffled(lines, seed):
    return lines.sample(frac=1, random_state=seed)


def some_reversed(lines, seed):
    flip = np.random.default_rng(seed).random(len(lines)) < 0.5
    return lines.set_geometry(lines.geometry.where(~flip, lines.reverse()))


def reprojected(lines, seed):
    return lines.to_crs([4326, 3857, 3005, 2285][seed % 4])


@pytest.mark.parametrize("change", [shuffled, some_reversed, split_at_random, reprojected])
@settings(max_examples=4)
@given(st.integers(0, 10_000))
def test_totals_do_not_change(change, seed):
    lines = random_river(seed)
    assert totals(change(lines, seed)) == pytest.approx(totals(lines), rel=1e-5, abs=1e-6)


@settings(max_examples=4)
@given(st.integers(0, 10_000))
def test_passable_points_change_no_total(seed):
    lines = random_river(seed)
    shares = np.random.default_rng(seed).random(len(lines))
    passable = lines.set_geometry(lines.interpolate(shares, normalized=True)).assign(passability=1)
    assert totals(lines, barriers=passable) == pytest.approx(totals(lines), rel=1e-9)


@settings(max_examples=4)
@given(st.integers(0, 10_000), st.sampled_from(["recommended", "suitability-area"]))
def test_segments_sum_to_streams_and_to_the_total(seed, model):
    run = hc.run(random_river(seed), model=model, **QUICK)
    for column in ("capability", "capacity"):
        by_stream = run.segments.groupby("stream")[column].sum().to_dict()
        assert by_stream == pytest.approx(run.streams.set_index("stream")[column].to_dict())
        assert sum(by_stream.values()) == pytest.approx(run.summary[column]["estimate"])
