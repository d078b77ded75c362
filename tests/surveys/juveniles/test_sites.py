from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest

from habitatcap.errors import InputError
from habitatcap.io.records.juvenile_tables import read_survey
from habitatcap.results import collecting
from habitatcap.surveys.juveniles import compare_with_capacity, place_sites
from habitatcap.surveys.juveniles.sites import network_strata

SEGMENTS = pd.DataFrame(
    [
        (None, 0, "Big River", 2, 600, 300, ""),
        (0, 0, "Big River", 2, 400, 200, ""),
        (1, 0, "Big River", 2, 5000, 0, "lake"),
        (0, 1, "Unnamed 1", 2, 200, 0, "side_channel"),
        (1, 2, "Bear Creek", 1, 700, 70, ""),
        (4, 2, "Bear Creek", 1, 900, 0, "blocked"),
        (1, 3, "Bear Creek", 1, 300, 30, ""),
    ],
    columns=["downstream_id", "route_id", "stream", "stream_order", "length_m", "parr", "kind"],
).assign(
    segment_id=range(7),
    downstream_id=lambda frame: frame["downstream_id"].astype("Int64"),
    stratum_id=[0, 0, 0, 1, 2, 3, 4],
    lake=lambda frame: frame["kind"] == "lake",
    side_channel=lambda frame: frame["kind"] == "side_channel",
    accessible=lambda frame: frame["kind"] != "blocked",
)


def survey(segment_ids, **columns):
    """A table of sites, and a run that snaps them to those segments."""
    sites = {"site": range(len(segment_ids)), "length_m": 50, "count": 10, "lon": -121, "lat": 50}
    snapped = pd.DataFrame({"segment_id": pd.array(segment_ids, "Int64"), "route_measure_m": 0.0})
    snapped["distance_m"] = np.where(snapped["segment_id"].isna(), 480.0, 3.0)
    run = SimpleNamespace(
        network=SimpleNamespace(snap=lambda points, max_distance_m: snapped.set_axis(points.index)),
        segments=gpd.GeoDataFrame(SEGMENTS, geometry=[None] * len(SEGMENTS), crs=4326),
    )
    return pd.DataFrame(sites | columns), run


def strata_of(segment_ids, by="stream", one_bank=False):
    frame, run = survey(segment_ids)
    places = place_sites(frame, run).frame
    with collecting() as found:
        counts, strata = network_strata(*read_survey(frame), places, SEGMENTS, by, one_bank)
    return counts, dict(strata.itertuples(index=False)), found


def test_doubtful_sites_are_reported():
    placed = place_sites(*survey([None, 5, 0], stream=["Big", "Bear", "Bear"]))
    assert [finding.kind for finding in placed.findings] == [
        *("site-too-far", "site-inaccessible", "site-on-other-stream")
    ]
    assert "480 m away" in placed.findings[0].message
    assert placed.to_frame()["stream"].tolist()[1:] == ["Bear Creek", "Big River"]


def test_no_site_near_a_stream_is_an_error():
    with pytest.raises(InputError, match="the nearest is 480 m away"):
        place_sites(*survey([None]))


def test_a_folder_is_not_a_run():
    with pytest.raises(InputError, match="open_run"):
        place_sites(survey([0])[0], "out")


def test_lengths_are_of_the_accessible_channel_of_the_sampled_streams():
    assert strata_of([3, 4])[1] == {"Big River": 1000, "Bear Creek (route 2)": 700}
    assert strata_of([4], by="order", one_bank=True)[1] == {"Order 1": 2000}


def test_sites_off_the_habitat_are_left_out_with_a_finding():
    counts, _, found = strata_of([0, 2, 5, None])
    assert len(counts) == 1
    assert "left out 3 rows" in found[0].message


def test_density_is_set_beside_the_capacity_of_its_reach():
    result = compare_with_capacity(*survey([0, 1, 4, None], abundance=[10, 30, 10, 10]))
    assert result.reaches["density_per_m"].tolist() == [0.2, 0.4]
    assert result.reaches["share_of_capacity"].tolist() == pytest.approx([2, 0.8])
    assert result.sites["capacity_per_m"].isna().tolist() == [False, False, False, True]


def test_counts_are_corrected_for_detection_banks_and_size_classes():
    sites = survey([0, 0], site="a", size=["small", "large"])
    halves = pd.DataFrame({"marked": [50] * 5, "recaptured": 25})
    result = compare_with_capacity(*sites, experiments=halves, one_bank=True)
    assert result.sites["density_per_m"].tolist() == pytest.approx([20 / 0.5 / 50 * 2])
    assert compare_with_capacity(*sites).findings[0].kind == "uncorrected-counts"
