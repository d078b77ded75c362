"""The fitted shape and warming, on simulated rivers."""

import numpy as np
import pytest

import habitatcap as hc
from tests.rivers import finding, fork, kinds, sloping


def run(celsius=None, life_history="stream", **options):
    """A 50 m river, a 12 m tributary, and the river's 25 m upper part."""
    columns = {"summer_temperature_c": celsius} if celsius else {}
    lines = fork(name=["Big", "Side", "Big"], wetted_width_m=[50, 12, 25], **columns)
    return hc.run(lines, mad_m3s=20, life_history=life_history, **options)


def per_km(result, column="capacity"):
    sums = result.segments.groupby("source_id")[[column, "length_m"]].sum()
    return (1000 * sums[column] / sums["length_m"]).to_numpy()


def response(celsius):
    """The response to temperature that the manual gives."""
    above = np.asarray(celsius) - 12
    return np.exp(-0.3009 * above - 0.0388 * above**2)


def test_stream_type_chinook_favour_the_tributary_and_ocean_type_the_river():
    stream, ocean, mixed = (run(life_history=each) for each in ("stream", "ocean", "mixed"))
    assert per_km(stream).argsort().tolist() == [0, 2, 1]
    assert per_km(ocean).argsort().tolist() == [1, 2, 0]
    between = per_km(mixed) / np.sqrt(per_km(stream) * per_km(ocean))
    np.testing.assert_allclose(between, between[0])
    assert "0.47" in finding(stream, "map-skill").message
    assert "untested" in finding(ocean, "map-skill").message
    assert "large-river" in kinds(stream) - kinds(ocean)


def test_the_shape_moves_fish_and_changes_no_total(monkeypatch):
    shaped = [run(), run([18, 10, 13]), run([18, np.nan, 13])]
    monkeypatch.setattr("habitatcap.capacity.allocation.allocate.shape_for", lambda *_: None)
    plain = run()
    for each in shaped:
        assert not np.allclose(per_km(each), per_km(plain))
        assert each.capacity.estimate == pytest.approx(plain.capacity.estimate)
        assert each.capacity.upper == pytest.approx(plain.capacity.upper)
        for name in set(plain.totals.models) - {"recommended"}:
            assert each.totals.models[name] == plain.totals.models[name]


def test_no_reach_is_filled_past_the_highest_density_on_record():
    """Unchecked, the one creek would get most of a great river's fish."""
    lines = sloping([(0, 100_000), (0, 1000), (0, 0)], [(900, 1400), (0, 1000)])
    result = hc.run(lines.assign(wetted_width_m=[80, 12]), mad_m3s=900, life_history="stream")
    assert per_km(result, "capability").max() == pytest.approx(619.33)
    even = hc.run(lines.assign(wetted_width_m=80), mad_m3s=900, life_history="stream")
    assert result.capability.estimate == pytest.approx(even.capability.estimate)


def test_a_stream_without_a_temperature_keeps_its_share():
    without, partly = per_km(run()), per_km(run([10, np.nan, 17]))
    assert partly[1] == pytest.approx(without[1])
    assert partly[0] > without[0]


def test_other_species_stay_even_and_say_why():
    coho = run(species="coho", life_history=None)
    np.testing.assert_allclose(per_km(coho), per_km(coho)[0])
    assert "no fit to counts did better" in finding(coho, "map-skill").message


def test_less_water_never_gains_fish():
    result = hc.run(fork(), mad_m3s=40, life_history="stream")
    assert result.scenario(flow=0.5).capacity.change.estimate < 0


def test_warming_follows_the_response_in_a_reopened_run(tmp_path, cli):
    celsius = np.array([16, 10, 13])
    result = run(list(celsius), out=tmp_path / "run", maps=False)
    warmed = hc.open_run(tmp_path / "run").scenario(warming=2)
    expected = per_km(result) * response(celsius + 2) / response(celsius)
    np.testing.assert_allclose(per_km(warmed), expected)
    assert set(warmed.segments["summer_temperature_c"]) == set(celsius + 2)
    assert warmed.reference_points["smsy"].change.estimate < 0
    printed = cli("scenario", tmp_path / "run", "--warming", 2, "--json").json
    assert printed["capacity"]["after"]["estimate"] == pytest.approx(expected @ [4, 5, 3])


def test_warming_carries_the_error_of_its_response():
    result = run([13, 13, 13])
    warmed = result.scenario(warming=2).capacity
    factor = response(15) / response(13)
    exact = result.scenario(quality={"Big": factor, "Side": factor}).capacity
    assert warmed.after.estimate == pytest.approx(exact.after.estimate)
    assert warmed.after.upper / warmed.after.lower > exact.after.upper / exact.after.lower


def test_no_warming_changes_nothing_and_cooling_gains():
    result = run([16, 12, 14])
    assert result.scenario(warming=0).capacity.change.estimate == 0
    assert result.scenario(warming=-1).capacity.change.estimate > 0


@pytest.mark.parametrize(
    ("celsius", "options", "degrees", "message"),
    [
        (None, {}, 2, "no summer temperature"),
        ([15, np.nan, 12], {}, 2, "unknown for .* on Side"),
        ([15, 11, 12], {"life_history": "ocean"}, 2, "run is of ocean-type chinook"),
        ([15, 11, 12], {"life_history": None, "species": "coho"}, 2, "run is of coho"),
        ([15, 11, 12], {}, 40, "from -10 to 10"),
    ],
)
def test_warming_is_refused_where_it_cannot_be_known(celsius, options, degrees, message):
    with pytest.raises(hc.InputError, match=message):
        run(celsius, **options).scenario(warming=degrees)


def test_a_little_unknown_temperature_is_a_warning():
    warmed = run([np.nan, 11, 12]).scenario(warming=1)
    assert "on Big" in finding(warmed, "temperature-unknown").message
