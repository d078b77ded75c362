import numpy as np
import pandas as pd
import pytest

from habitatcap.errors import FitError, InputError
from habitatcap.io.records.juvenile_tables import read_survey
from habitatcap.results import collecting
from habitatcap.surveys.juveniles import estimate_abundance
from habitatcap.surveys.juveniles.design import lay_out
from habitatcap.surveys.juveniles.stratified import expand

COUNTS = pd.DataFrame(
    {"year": 2020, "stratum": list("aabb"), "site": [1, 2, 1, 2], "length_m": 50, "count": 10}
)
MARKS = pd.DataFrame({"marked": [9], "recaptured": [4]})
STRATA = pd.DataFrame({"stratum": ["A", "B"], "length_km": [10, 0.1]})


def layout_of(counts=COUNTS, strata=STRATA, *, share_variance=True):
    with collecting() as found:
        layout = lay_out(*read_survey(counts, strata), share_variance=share_variance)
    return layout, [finding.kind for finding in found]


def mean_fish(layout):
    """With 0.4 fish a metre at each site, half of them seen, and a log sd of 0.5 between sites."""
    values = {"log_density": np.log(0.4), "logit_detection": 0, "log_median": np.log(0.4)}
    draws = {name: np.full((4000, len(layout.sites)), value) for name, value in values.items()}
    draws["site_sd"] = np.full((4000, 2), 0.5)
    return expand(layout, draws, np.random.default_rng(1)).mean(axis=0)


def test_abundance_is_the_sites_plus_the_lognormal_mean_of_the_rest():
    rest = 9900 * 0.4 * np.exp(0.5**2 / 2)
    assert mean_fish(layout_of()[0]) == pytest.approx([40 + rest, 40], rel=0.005)


def test_strata_share_a_variance_unless_told_otherwise():
    assert layout_of()[0].units["variance"].tolist() == [0, 0]
    assert layout_of(share_variance=False)[0].units["variance"].tolist() == [0, 1]
    assert (
        layout_of(strata=STRATA.assign(variance_group=[1, 2]))[0].units["variance"].nunique() == 2
    )


def test_an_unsampled_stratum_is_missing_rather_than_zero():
    layout, findings = layout_of(COUNTS[2:])
    assert findings == ["stratum-unsampled"]
    assert mean_fish(layout) == pytest.approx([np.nan, 40], rel=0.005, nan_ok=True)


def test_an_unsampled_stratum_may_borrow_a_density():
    layout, findings = layout_of(COUNTS[2:], STRATA.assign(density_group="both"))
    assert not findings
    assert mean_fish(layout)[0] == pytest.approx(10_000 * 0.4 * np.exp(0.125), rel=0.005)


def test_each_size_class_spans_the_whole_stratum():
    layout, _ = layout_of(pd.concat([COUNTS.assign(size="small"), COUNTS.assign(size="large")]))
    assert layout.units["length_m"].tolist() == [10_000, 10_000, 100, 100]
    assert layout.units["sampled_m"].tolist() == [100] * 4


def test_lengths_may_differ_by_year():
    counts = pd.concat([COUNTS, COUNTS.assign(year=2021)])
    strata = pd.concat([STRATA.assign(year=2020), STRATA.assign(year=2021, length_km=2)])
    assert layout_of(counts, strata)[0].units["length_m"].tolist() == [10_000, 100, 2000, 2000]


def test_one_length_for_several_strata_is_reported():
    assert layout_of(strata=pd.DataFrame({"length_m": [5000]}))[1] == ["strata-pooled"]


@pytest.mark.parametrize(
    ("counts", "strata", "message"),
    [
        (COUNTS, STRATA[:1], "row 3: there is no length for stratum 'b'"),
        (COUNTS, pd.concat([STRATA, STRATA]), "listed twice"),
        (COUNTS, 20, "more than its length"),
        (COUNTS, float("nan"), "above zero"),
        (COUNTS.assign(site=1), STRATA, "counted twice"),
        (COUNTS.assign(size=["small", "large"] * 2), STRATA, "lacks a size class"),
    ],
)
def test_a_faulty_design_is_refused(counts, strata, message):
    with pytest.raises(InputError, match=message):
        estimate_abundance(counts, MARKS, strata)


def test_a_single_site_is_no_estimate():
    with pytest.raises(FitError, match="single site"):
        estimate_abundance(COUNTS[:1], MARKS, 1000)
