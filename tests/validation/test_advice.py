"""Goals and statuses against agencies' own. `python -m benchmarks.advice` has the slower checks."""

import pytest

from benchmarks import advice
from habitatcap.results import collecting

pytestmark = pytest.mark.usefixtures("data")


@pytest.fixture(autouse=True)
def _quiet():
    with collecting():
        yield


def test_the_units_that_dfo_calls_red_are_red_and_its_greens_stay_green():
    table = advice.dfo_statuses().rename(index=str.lower)
    assert table.loc["red", "red"] >= 19
    assert table.loc["red", "green"] <= 1
    assert table.loc["green", "green"] >= 6


def test_rapid_status_gives_every_node_of_dfo_s_worked_examples():
    assert advice.same_nodes(with_smoothing=True) == [True] * 154


def test_goals_are_near_those_that_agencies_adopted():
    found = advice.adopted_goals()
    assert found["PSC/ADF&G goal"]["fold"] <= 1.45
    assert found["ESA Snake chinook"]["mean"] >= 0.55


def test_no_snake_chinook_are_green_under_half_of_their_threshold():
    zones = advice.snake_statuses()
    assert sum(zones.values()) > 50
    assert "green" not in zones
