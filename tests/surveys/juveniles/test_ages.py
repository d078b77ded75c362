import pandas as pd
import pytest

from habitatcap.errors import InputError
from habitatcap.surveys.juveniles import count_by_age

FISH = pd.DataFrame(
    {"site": list("aaaab"), "fork_length_mm": [50, 80, 81, 200, None], "length_m": [30] * 4 + [50]}
)


def test_every_site_has_every_age_and_a_cut_off_belongs_to_the_younger():
    counts = count_by_age(FISH.assign(age=[0, None, None, 3, None]), [80, 135]).counts
    assert counts["age"].tolist() == ["0", "1", "older"] * 2
    assert counts["count"].tolist() == [2, 1, 1, 0, 0, 0]
    assert counts["length_m"].tolist() == [30] * 3 + [50] * 3
    assert counts["mean_fork_length_mm"].iloc[0] == 65


def test_tallies_in_centimetres():
    fish = pd.DataFrame({"fork_length_cm": [8, 10, 10.1], "count": [3, 4, 5]})
    counts = count_by_age(fish, [100], first_age=1).counts
    assert dict(zip(counts["age"], counts["count"], strict=True)) == {"1": 7, "older": 5}


def test_a_species_absent_from_a_site_is_a_zero():
    fish = pd.DataFrame({"site": ["a", "b"], "species": ["coho", "trout"], "fl": 60})
    counts = count_by_age(fish, [80]).counts.query("species == 'coho' and age == '0'")
    assert counts["count"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("fish", "cut_offs", "message"),
    [
        (FISH, [135, 80], "must rise"),
        (FISH, [float("nan")], "must rise"),
        (FISH.assign(fork_length_mm=7.5), [80], "centimetres"),
        (FISH.assign(count=2), [80], "no length"),
    ],
)
def test_faults_are_refused(fish, cut_offs, message):
    with pytest.raises(InputError, match=message):
        count_by_age(fish, cut_offs)


def test_a_last_site_with_no_fish_is_a_zero_and_not_a_footnote(tmp_path):
    (tmp_path / "fish.csv").write_text("site,Size\nA,60\nB,\n")
    result = count_by_age(tmp_path / "fish.csv", [80], columns={"fork_length_mm": "size"})
    assert result.counts.groupby("site")["count"].sum().to_dict() == {"A": 1, "B": 0}
