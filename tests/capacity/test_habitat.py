"""What counts as spawning habitat."""

import numpy as np
import pytest

from habitatcap.errors import InputError


def kinds(result):
    return {found.kind for found in result.findings}


def test_thresholds_leave_out_steep_small_lake_and_side_channels(river, assess):
    segments = river(
        6,
        gradient=[0, 0.03, 0.031, 0, 0, 0],
        mad_m3s=[1, 0.46, 1, 0.4, 1, 1],
        lake=[0, 0, 0, 0, 1, 0],
        side_channel=[0, 0, 0, 0, 0, 1],
    )
    assert assess(segments).columns["suitable"].tolist() == [1, 1, 0, 0, 0, 0]
    assert assess(segments, "coho").columns["suitable"].tolist() == [1, 1, 1, 1, 0, 0]
    changed = assess(segments, spawning={"max_gradient": 0.04})
    assert changed.columns["suitable"].tolist() == [1, 1, 1, 0, 0, 0]


def test_one_measure_of_size_decides(river, assess):
    segments = river(2, channel_width_m=[5, 3], mad_m3s=[0.1, 1])
    assert assess(segments).columns["suitable"].tolist() == [True, False]
    assert assess(segments, size_by="mad").columns["suitable"].tolist() == [False, True]
    own_limit = assess(segments, spawning={"min_mad_m3s": 0.5})
    assert own_limit.columns["suitable"].tolist() == [False, True]


def test_a_missing_size_is_substituted_or_reported(river, assess):
    sizes = {"channel_width_m": [5, 5, np.nan, np.nan], "mad_m3s": [1, np.nan, 1, np.nan]}
    result = assess(river(4, **sizes, wetted_width_m=np.nan))
    assert result.columns["suitable"].tolist() == [True, True, True, False]
    assert {"size-substituted", "size-unknown", "habitat-without-width"} <= kinds(result)
    assert (result.columns["capacity"][:3] > 0).all()


def test_no_size_at_all_is_refused(river, assess):
    with pytest.raises(InputError, match="`mad_m3s`"):
        assess(river(mad_m3s=np.nan, wetted_width_m=np.nan))


def test_a_known_distribution_replaces_the_thresholds(river, assess):
    known = {"known_spawning": [1, 0, 1, 1], "side_channel": [0, 0, 1, 0], "access": [1, 1, 1, 0]}
    result = assess(river(4, gradient=0.1, **known))
    assert result.columns["spawning_habitat"].tolist() == [True, False, False, False]
    assert {"known-habitat-not-counted", "known-habitat-blocked"} <= kinds(result)


@pytest.mark.parametrize("species", ["chinook", "coho"])
def test_channel_widths_alone_are_enough(river, assess, species):
    sizes = {"mad_m3s": np.nan, "wetted_width_m": np.nan, "channel_width_m": np.linspace(5, 20, 99)}
    lengths = np.random.default_rng(0).uniform(1, 999, 99)
    per_m = assess(river(99, length_m=lengths, **sizes), species).columns["capacity"] / lengths
    # With no place, chinook lie halfway between the root of width and the shape fitted to redds.
    size = np.log(0.725 * np.array([5, 20]) / 10)
    fitted = np.exp(np.diff(0.7685 * size - 1.6752 * size**2)).item()
    expected = np.sqrt(2 * fitted) if species == "chinook" else 1
    assert per_m.iloc[-1] / per_m.iloc[0] == pytest.approx(expected)
