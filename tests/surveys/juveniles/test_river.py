import numpy as np
import pandas as pd
import pytest

from habitatcap.errors import FitError, InputError
from habitatcap.io.records.juvenile_tables import read_survey
from habitatcap.results import collecting
from habitatcap.surveys.juveniles import estimate_density
from habitatcap.surveys.juveniles.predictors import Predictors
from habitatcap.surveys.juveniles.river import River

MARKS = pd.DataFrame({"marked": [20] * 3, "recaptured": 8})
COUNTS = pd.DataFrame({"site": range(12), "length_m": 100, "count": 5, "depth": range(12)})
COUNTS["habitat"] = ["run", "pool", "riffle"] * 4
VISITS = pd.DataFrame({"counted": [0, 1], "length_m": 100.0})
DRAWS = {
    "coefficients": np.full((4000, 1), np.log(2)),
    "site_sd": np.full(4000, 0.3),
    "site": np.tile(np.log([1, 3]), (4000, 1)),
}


def effective_lengths(river):
    lengths, draws = river.effective_lengths(DRAWS, np.random.default_rng(1))
    return lengths.to_dict(), draws.mean(axis=0)


def test_unlisted_length_has_the_mean_habitat_of_the_counted_sites():
    lengths, effective = effective_lengths(River.around(VISITS, pd.DataFrame({"x": [0, 1]}), 1200))
    assert lengths == {"all": 1200}
    assert effective == pytest.approx([100 + 600 + 1000 * 1.5], rel=0.01)


def test_listed_sites_have_their_own_habitat_held_to_the_counted_range():
    counts = pd.DataFrame({"site": ["a", "b"], "x": [-1, 1]})
    table = pd.DataFrame({"site": list("cBa"), "stream": list("YXX"), "x": [9, 1, -1]})
    counts, table = read_survey(counts, table.assign(length_m=100))
    predictors = Predictors.choose(counts, ["x"], [], 0)
    with collecting() as found:
        river = River.listed(table, counts, VISITS.set_axis([1, 2]), predictors)
    rich = 2 ** np.sqrt(0.5)
    lengths, effective = effective_lengths(river)
    assert lengths == {"X": 200, "Y": 100}
    assert effective == pytest.approx([100 / rich + 300 * rich, 100 * rich], rel=0.02)
    assert [finding.kind for finding in found] == ["beyond-counted-range"]


def test_terms_are_named_for_their_columns():
    (sheet,) = read_survey(COUNTS.assign(rkm=range(12), width=3, d90=range(1, 13)))
    predictors = Predictors.choose(sheet, ["log(d90)"], ["habitat"], 2)
    terms = predictors.matrix(sheet)
    assert list(terms) == [
        *("river_km", "river_km^2", "log(d90)"),
        *("habitat: riffle against pool", "habitat: run against pool"),
    ]
    with collecting() as found:
        predictors.warn_of_correlation(terms)
    assert "river_km and log(d90) are correlated" in found[0].message


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"covariates": ["habitat"]}, InputError, "'run' in column 'habitat' is not a number"),
        ({"covariates": ["log(depth)"]}, InputError, "must be above zero"),
        ({"covariates": ["length_m"]}, InputError, "the same at every site"),
        ({"covariates": ["depth", "site"]}, FitError, "a combination of the others"),
        ({"factors": ["depth"]}, FitError, "too few sites"),
        ({"river": 500}, InputError, "more than the river's"),
        ({"river": COUNTS[1:]}, InputError, "row 1: '0' in column 'site' is not in"),
        ({"river_km_degree": 9}, InputError, "from 0 to 4"),
    ],
)
def test_a_faulty_model_is_refused_before_sampling(options, error, message):
    with pytest.raises(error, match=message):
        estimate_density(COUNTS, MARKS, **options)
