"""What a river's place does to its estimate, and what is said of its neighbours."""

from itertools import pairwise

import pytest

import habitatcap as hc
from tests.rivers import finding, kinds

NAVARRO, THOMPSON, VANCOUVER_ISLAND = (-123.76, 39.19), (-120.3, 50.7), (-125.8, 49.2)
KAMCHATKA = (158.0, 53.0)


def good_year(species, at):
    return hc.abundance(species, area_km2=300, at=at)["high_escapement"]


def test_coho_are_far_fewer_in_the_dry_interior():
    assert good_year("coho", THOMPSON).estimate < good_year("coho", VANCOUVER_ISLAND).estimate / 5


def test_far_from_any_fitted_river_the_estimate_is_the_coastwide_mean():
    far, nowhere = good_year("chum", KAMCHATKA), good_year("chum", None)
    assert far.estimate == pytest.approx(nowhere.estimate)
    known = good_year("chum", VANCOUVER_ISLAND)
    assert far.upper / far.lower > known.upper / known.lower


def test_the_estimate_has_no_step_between_near_places():
    estimates = [good_year("coho", (-123.5 + step / 20, 49.5)).estimate for step in range(40)]
    assert max(max(a / b, b / a) for a, b in pairwise(estimates)) < 1.3


@pytest.mark.parametrize(("species", "at"), [("chum", THOMPSON), ("pink", NAVARRO)])
def test_a_species_with_no_fitted_neighbours_is_only_assumed_present(species, at):
    warning = finding(hc.abundance(species, area_km2=800, at=at), "no-neighbours")
    assert warning.severity == "warning"
    assert "are present" in warning.message


def test_a_species_that_is_marginal_nearby_is_warned_of():
    small = hc.abundance("chinook", area_km2=10, at=VANCOUVER_ISLAND)
    assert "species-marginal" in kinds(small)
    assert "species-marginal" in kinds(hc.abundance("chinook", area_km2=786, at=NAVARRO))
    coho = hc.abundance("coho", area_km2=100, at=VANCOUVER_ISLAND)
    assert kinds(coho) & {"neighbours", "no-neighbours", "species-marginal"} == {"neighbours"}
