"""Sums, subsets and paired draws."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from habitatcap.capacity import estimate_total
from habitatcap.capacity.estimation.spawning_grounds import total_draws
from habitatcap.capacity.settings import MODEL_NAMES
from habitatcap.errors import InputError

seeds, model_names = st.integers(0, 999), st.sampled_from(MODEL_NAMES)


def varied(river, seed, count=30):
    random = np.random.default_rng(seed)
    return river(
        count,
        stream=random.choice(["A", "B", "C"], count),
        length_m=random.uniform(100, 1000, count),
        gradient=random.exponential(0.008, count),
        wetted_width_m=random.uniform(3, 60, count),
        access=random.choice([0, 0.5, 1], count),
        lake=random.random(count) < 0.1,
    )


@given(seeds, model_names)
def test_segments_sum_to_streams_and_to_the_total(river, assess, seed, model):
    segments = varied(river, seed)
    result = assess(segments, model=model, draws=200)
    for name in ("capability", "capacity", "potential_capacity"):
        by_stream = result.columns[name].groupby(segments["stream"]).sum()
        assert result.streams.set_index("stream")[name].to_dict() == pytest.approx(dict(by_stream))
        assert result.summary[name].estimate == pytest.approx(by_stream.sum())
    assert not (result.columns["capacity_lower"] > result.columns["capacity"]).any()
    assert not (result.columns["capacity_upper"] < result.columns["capacity"]).any()


@given(seeds, model_names)
def test_splitting_shuffling_and_renaming_change_no_total_or_interval(river, assess, seed, model):
    whole = varied(river, seed)
    pieces = [whole.assign(length_m=whole["length_m"] * share) for share in (0.3, 0.7)]
    pieces[1] = pieces[1].assign(segment_id=whole["segment_id"] + 30, stream="Renamed")
    changed = pd.concat(pieces, ignore_index=True).sample(frac=1, random_state=seed)
    before, after = (
        assess(each, model=model, biostandard="chilko", draws=200).summary["capacity"]
        for each in (whole, changed)
    )
    assert after.to_json() == pytest.approx(before.to_json())


def test_access_and_quality_multiply(river, assess):
    segments = river(3, access=[1, 0.5, 0], habitat_quality=[1, 1, 2])
    columns = assess(segments, model="density-linear").columns
    assert columns["capability"].tolist() == pytest.approx([160.7, 80.35, 0])
    assert columns["potential_capability"].tolist() == pytest.approx([160.7, 160.7, 321.4])
    assert columns["spawning_habitat"].tolist() == [True, True, False]
    assert columns["suitable"].all()


@pytest.mark.parametrize("model", ["recommended", "suitability-area"])
def test_a_subset_has_the_interval_of_the_same_stream(river, models, assess, model):
    segments = varied(river, 1)
    stream = assess(segments, model=model).streams.set_index("stream").loc["B"]
    found = estimate_total(segments, models(model=model), within=segments["stream"] == "B")
    expected = stream[["capacity", "capacity_lower", "capacity_upper"]].tolist()
    capacity = found["capacity"]
    assert [capacity.estimate, capacity.lower, capacity.upper] == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("model", ["recommended", "suitability-area", "density-area"])
def test_draws_of_two_versions_share_their_errors(river, models, model):
    closed = river(40, access=[1.0] * 30 + [0.0] * 10)
    before, after = (total_draws(each, models(model=model)) for each in (closed, river(40)))
    assert (after["capacity"] / before["capacity"]).to_numpy() == pytest.approx(4 / 3, rel=0.02)
    assert before.equals(total_draws(closed, models(model=model)))


def test_streams_can_have_their_own_biostandards(river, assess):
    segments = river(stream=["Upper Creek"] * 4 + ["Lower"] * 6)
    own = {"upper creek": "raft"}
    result = assess(segments, biostandard="nicola", stream_biostandards=own, model="density-linear")
    assert result.summary["capability"].estimate == pytest.approx(4 * 449.4 + 6 * 160.7)
    with pytest.raises(InputError, match="Did you mean 'Lower'"):
        assess(segments, stream_biostandards={"Lowr": "raft"})


@pytest.mark.parametrize("model", MODEL_NAMES)
@pytest.mark.parametrize("columns", [{"gradient": 0.2}, {"access": 0.0}])
def test_a_network_without_habitat_holds_nothing_and_says_so(river, assess, model, columns):
    result = assess(river(**columns), model=model)
    assert result.summary["capacity"].estimate == 0
    assert "no-habitat" in {found.kind for found in result.findings}
