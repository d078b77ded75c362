"""Barriers that were built and removed in known years, on a simulated river."""

import numpy as np
import pytest

import habitatcap as hc
from habitatcap.network.passage.access import compute_access
from tests.rivers import kinds, km, points, sloping

RIVER = sloping([(0, 10_000), (0, 0)])


def dam(**row):
    return points((0, 2345), type=["dam"], **{key: [cell] for key, cell in row.items()})


@pytest.mark.parametrize(
    ("row", "year"),
    [
        ({"built": 1960}, 1960),
        ({"Year Completed": "c. 1912"}, 1912),
        ({"construction_date": "3/4/1960"}, 1960),
        ({"date_installed": "15-Mar-98"}, 1998),
        ({"install_date": 19600403}, 1960),
        ({"date_built": 946_684_800_000}, 2000),
        ({"YearCompleted": 0}, np.nan),
        ({"built": "1,960"}, 1960),
        ({"built": 9999}, np.nan),
    ],
)
def test_the_year_built_is_read_as_agencies_write_it(row, year):
    network = hc.build_network(RIVER, barriers=dam(**row))
    np.testing.assert_equal(network.barriers["built"].item(), year)
    assert "barrier-year-unread" not in kinds(network)


@pytest.mark.parametrize(
    ("row", "before"),
    [
        ({"removed": 2011}, 0),
        ({"year_removed": "2011-09-17", "status": "removed"}, 0),
        ({"YearRemoved": 2011, "removed": "yes", "passability": 0.3}, 0.3),
    ],
)
def test_a_removed_barrier_blocks_only_the_past(row, before):
    run = hc.run(RIVER, barriers=dam(**row), mad_m3s=10, life_history="ocean", budget=1)
    barrier = run.barriers.iloc[0]
    assert (barrier["status"], barrier["removed"]) == ("removed", 2011)
    assert (run.segments["access"] == 1).all()
    assert not barrier["gain_km"] > 0
    past = compute_access(run.segments, run.barriers.assign(status="placed"))
    assert km(run.segments, past["access"]) == pytest.approx(2.345 + before * 7.655, abs=1e-3)


@pytest.mark.parametrize("row", [{"removed": 2150}, {"removed": 1950, "built": 1960}])
def test_a_barrier_that_is_to_go_or_was_rebuilt_still_blocks(row):
    network = hc.build_network(RIVER, barriers=dam(**row))
    assert network.summary.accessible_km == pytest.approx(2.345, abs=1e-3)


def test_a_word_that_is_no_year_is_reported():
    assert "barrier-year-unread" in kinds(hc.build_network(RIVER, barriers=dam(built="long ago")))
