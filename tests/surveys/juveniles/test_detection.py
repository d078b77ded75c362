import numpy as np
import pandas as pd
import pytest
from scipy import stats

from habitatcap.errors import FitError, InputError
from habitatcap.io.records.juvenile_tables import read_survey
from habitatcap.results import collecting
from habitatcap.surveys.juveniles import estimate_detection
from habitatcap.surveys.juveniles.detection import Experiments, beta_weights, calibrate


def marks(**columns):
    return pd.DataFrame({"marked": 20, "recaptured": 8, **columns})


def groups_of(counts, experiments, by=None):
    with collecting():
        found = calibrate(*read_survey(pd.DataFrame(counts), experiments), by)
    return found.groups.index[found.group_of_count].tolist()


@pytest.mark.parametrize(("alpha", "beta"), [(3, 7), (0.1, 0.9), (0.9, 0.1), (120, 280)])
@pytest.mark.parametrize("seen", [0, 8, 20])
def test_the_grid_gives_the_beta_binomial(alpha, beta, seen):
    likelihood = Experiments.read(*read_survey(marks(recaptured=[seen])), []).likelihood[0]
    peak = stats.binom.pmf(seen, 20, seen / 20)
    found = peak * likelihood @ beta_weights(np.array(alpha), np.array(beta))
    assert found == pytest.approx(stats.betabinom.pmf(seen, 20, alpha, beta), rel=0.01)


def test_removal_sites_give_the_chance_of_capture_on_one_pass():
    halving = pd.DataFrame({"pass1": [400] * 12, "pass2": 200, "pass3": 100})
    assert estimate_detection(halving).groups.loc[0, "detection"] == pytest.approx(0.5, abs=0.005)


def test_rows_with_no_marks_are_reported():
    result = estimate_detection(marks(marked=[20, None, 0], recaptured=[8, None, 0]))
    assert result.groups.loc[0, "experiments"] == 1
    assert [finding.kind for finding in result.findings] == ["rows-left-out", "few-experiments"]


def test_counts_find_their_group_whatever_its_case_or_open_ended_age():
    experiments = marks(gear=["Snorkel", "snorkel", "net"], age=["0", "1+", "1+"])
    counts = {"gear": "SNORKEL", "age": [0, 1, 2]}
    assert groups_of(counts, experiments) == ["0 / Snorkel", "1+ / Snorkel", "1+ / Snorkel"]


def test_parr_never_take_the_detection_of_fry():
    with pytest.raises(InputError, match="no experiment for '1'"):
        groups_of({"age": [1]}, marks(age=["0+"]))


def test_gears_are_pooled_only_on_request():
    experiments = marks(gear=["snorkel", "net"])
    with pytest.raises(InputError, match="more than one gear"):
        groups_of({"count": [1]}, experiments)
    assert groups_of({"count": [1]}, experiments, by=[]) == ["all"]


@pytest.mark.parametrize(
    "experiments", [marks(recaptured=[0, 0]), pd.DataFrame({"catches": ["100 75 240"]})]
)
def test_counts_are_not_expanded_by_a_detection_of_nothing(experiments):
    with pytest.raises(FitError, match="no recapture and no depletion"):
        groups_of({"count": [1]}, experiments)
