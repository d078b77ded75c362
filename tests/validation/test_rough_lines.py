"""Real networks keep their answer when roughly drawn, and their barriers agree with real redds."""

from functools import cache

import geopandas as gpd
import numpy as np
import pytest
import shapely
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import habitatcap as hc
from habitatcap.network.graph.tree import Tree
from habitatcap.network.settings import GAP_M

pytestmark = pytest.mark.filterwarnings("ignore:Measured")

MIDDLE_FORK = "redds/middle_fork_salmon.gpkg"
#: Each network's file, layer and discharge.
NETWORKS = {
    "spius": ("nicola/spius.gpkg", "streams", 10),
    "bulkley": ("bulkley/inputs.gpkg", "streams", 20),
    "new_hope": ("nhdplus/new_hope.gpkg", "NHDFlowline_Network", None),
    "yakima": ("populations/upper_yakima.gpkg", None, None),
    "middle_fork": (MIDDLE_FORK, "flowlines", 82),
}


def capability(lines, name):
    """By the model that adds up segments, so that any lost habitat shows."""
    options = {"model": "index-rivers", "capacity": {"draws": 100}}
    return hc.run(lines, mad_m3s=NETWORKS[name][2], **options).capability.estimate


@cache
def as_published(data, name):
    lines = gpd.read_file(data / NETWORKS[name][0], layer=NETWORKS[name][1])
    lines = lines.to_crs(5070) if lines.crs.is_geographic else lines
    lines = lines[["geometry"]] if name == "spius" else lines
    return lines, capability(lines, name)


@pytest.mark.parametrize("name", NETWORKS)
@settings(max_examples=2, phases=[Phase.explicit, Phase.generate])
@example(seed=0, shift_m=GAP_M / 5, grid_m=GAP_M / 5)
@given(
    seed=st.integers(0, 10_000), shift_m=st.floats(0, GAP_M / 5), grid_m=st.floats(0.01, GAP_M / 5)
)
def test_shifting_and_rounding_leave_capability_within_2_percent(data, name, seed, shift_m, grid_m):
    lines, expected = as_published(data, name)
    shapes = lines.geometry.to_numpy()
    has_z = bool(shapely.has_z(shapes).any())
    xyz, line = shapely.get_coordinates(shapes, include_z=has_z, return_index=True)
    angle = np.random.default_rng(seed).uniform(0, 7, len(lines))[line]
    shifted = xyz[:, :2] + shift_m * np.column_stack([np.cos(angle), np.sin(angle)])
    xyz[:, :2] = np.round(shifted / grid_m) * grid_m
    rough = lines.set_geometry(shapely.set_coordinates(shapes.copy(), xyz), crs=lines.crs)
    assert capability(rough, name) == pytest.approx(expected, rel=0.02)


def test_no_middle_fork_redd_lies_above_a_modelled_barrier_on_a_large_river(data):
    network = hc.build_network(data / MIDDLE_FORK)
    segments, redds = network.segments, gpd.read_file(data / MIDDLE_FORK, layer="redds")
    at = network.snap(redds.geometry)["segment_id"].dropna().to_numpy(int)
    above = Tree.of(segments).sum_above(np.bincount(at, minlength=len(segments)))
    barred = network.barriers["segment_id"].to_numpy(int)
    assert len(at) > 0.99 * len(redds)
    assert above[barred][segments["drainage_area_km2"].to_numpy()[barred] > 100].sum() == 0
    assert segments.iloc[at].query("not accessible")["drainage_area_km2"].max() < 5
