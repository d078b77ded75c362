"""The index-rivers model against rivers that it has not seen."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import habitatcap
from habitatcap.capacity import CapacitySettings, choose_models, estimate_total
from habitatcap.capacity.biostandards.reach_model import RecommendedModel
from habitatcap.capacity.catalogue import bundled_biostandards
from habitatcap.io.bundled import bundled

INDEX_RIVERS = CapacitySettings(model="index-rivers")
TABLE_4 = pd.read_csv(bundled("published", "chinook_index_rivers.csv"), index_col="river")


@pytest.fixture(scope="module")
def left_out():
    """Each river's target, and its estimate from a model built on the other nine alone."""
    rivers, models, results = bundled_biostandards(), choose_models(settings=INDEX_RIVERS), []
    for river in rivers:
        general = RecommendedModel.pooled([other for other in rivers if other is not river])
        default = models.default.model_copy(update={"index_rivers": general})
        strata = pd.DataFrame(
            [stratum.model_dump(exclude={"spawners"}) for stratum in river.strata]
        )
        segments = strata.assign(stream=river.name, known_spawning=True)
        estimate = estimate_total(segments, models.model_copy(update={"default": default}))
        per_km = TABLE_4.at[river.river.rsplit(maxsplit=1)[0], "spawners_per_km"]
        results.append((per_km * strata["length_m"].sum() / 1000, estimate["capability"]))
    return results


def test_leave_one_river_out_error(left_out):
    errors = [abs(np.log(found.estimate / target)) for target, found in left_out]
    assert len(errors) == 10
    assert np.exp(np.mean(errors)) < 2.55
    assert np.exp(max(errors)) < 4.75


def test_leave_one_river_out_coverage(left_out):
    assert all(found.lower <= target <= found.upper for target, found in left_out)


def test_the_interval_is_as_wide_as_the_errors_warrant(left_out):
    """Any interval covers if it is wide enough. This is Student's, from the left-out errors."""
    errors = [np.log(found.estimate / target) for target, found in left_out]
    widths = [np.log(found.upper / found.lower) for _, found in left_out]
    warranted = 2 * stats.t.ppf(0.975, df=8) * np.sqrt(np.mean(np.square(errors)))
    assert np.mean(widths) == pytest.approx(warranted, rel=0.05)


@pytest.fixture(scope="module")
def on_real_lines(data):
    streams = [
        {"name": "Coldwater River", "mad_m3s": 7.42, "spawning_km": [0, 80.9]},
        {"name": "Spius Creek", "mad_m3s": 9.33, "spawning_km": [0, 47.9]},
    ]
    lines = data / "nicola" / "fwa_mainstems.gpkg"
    return lambda **options: habitatcap.run(lines, stream=streams, model="index-rivers", **options)


@pytest.mark.parametrize(
    ("options", "most_fold"),
    [({}, 3.2), ({"biostandard": "nicola"}, 2.5), ({"biostandard": "nicola", "local": True}, 2.1)],
)
def test_the_error_against_the_fish_counted_on_real_lines(on_real_lines, options, most_fold):
    found = on_real_lines(**options).streams.set_index("stream")
    for name, counted in (("Coldwater River", 3703), ("Spius Creek", 1269)):
        stream = found.loc[name]
        assert 1 / most_fold < stream["capability"] / counted < most_fold
        assert stream["capability_lower"] < counted < stream["capability_upper"]
        if options.get("local"):
            assert stream["capability_upper"] < 5 * stream["capability_lower"]
