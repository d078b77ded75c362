"""Tables of barriers and gauges, whose columns are found by role."""

import pandas as pd
import pytest

from habitatcap.errors import InputError
from habitatcap.io.references import Layer
from habitatcap.io.vector.barriers import read_barriers
from habitatcap.io.vector.features import read_gauges


def layer(columns=None, **cells):
    return Layer(frame=pd.DataFrame({"stream": ["Main"], **cells}), columns=columns or {})


def barrier(columns=None, **cells):
    return read_barriers(layer(columns, **cells), ["chinook"]).iloc[0]


@pytest.mark.parametrize(
    ("column", "metres"), [("RKM", 2000), ("river_km", 2000), ("measure_m", 2)]
)
def test_a_distance_takes_its_unit_from_its_name(column, metres):
    assert barrier(status="open", **{column: 2})["measure_m"] == metres


def test_names_that_a_shapefile_cut_are_found_unless_two_were_cut_alike():
    assert barrier(km=1, passabilit=0.2)["passability"] == 0.2
    with pytest.raises(InputError, match="several columns whose names were cut to 'passabil'"):
        barrier(km=1, passabilit=0.2, passabil_1=0.4)
    chosen = barrier({"passability": "passabil_1"}, km=1, passabilit=0.2, passabil_1=0.4)
    assert chosen["passability"] == 0.4


def test_an_empty_name_switches_a_column_off():
    assert barrier(km=1, passability=0.8, status="open")["passability"] == 0.8
    assert barrier({"passability": ""}, km=1, passability=0.2, status="open")["passability"] == 1


@pytest.mark.parametrize("stored", [7, 7.0, "7", "7.0"])
def test_an_id_is_the_same_however_it_was_stored(stored):
    assert barrier(km=1, status="open", id=stored)["barrier_id"] == "7"


def test_a_gauge_needs_a_flow_and_its_unit_is_converted():
    gauges = read_gauges(layer(km=1, flow_cfs=100))
    assert gauges["mad_m3s"].tolist() == pytest.approx([2.83168], abs=1e-5)
    with pytest.raises(InputError, match=r"columns\.mad_m3s"):
        read_gauges(layer(km=1))
