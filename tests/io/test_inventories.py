"""Inventories as agencies publish them. Columns and codes are real; the rows are simulated."""

import pandas as pd
import pytest

import habitatcap as hc
from tests.rivers import finding, kinds, km, layer, points, sloping

nan = float("nan")


def creek():
    return sloping([(0, 10_000), (0, 0)], name=["Mill Creek"])


def sites(**columns):
    """One site every 2 km."""
    count = len(next(iter(columns.values())))
    return points(*((0, 2000 * at + 1000) for at in range(count)), **columns)


def read(table):
    """The network, and each barrier's passability, which is NaN if it is unassessed."""
    network = hc.build_network(creek(), barriers=table)
    return network, network.barriers["passability"].where(network.barriers["assessed"]).tolist()


WDFW = {
    "SiteId": list("ABCDE"),
    "FeatureType": ["Culvert"] * 4 + ["Natural Barrier"],
    "FishPassageBarrierStatusCode": [20, 10, 10, 99, 10],
    "PercentFishPassableCode": [40, 30, 99, 99, None],
}
PSCIS = {
    "STREAM_CROSSING_ID": [7, 8, 9],
    "BARRIER_RESULT_CODE": ["BARRIER"] * 3,
    "CURRENT_BARRIER_RESULT_CODE": ["PASSABLE", "POTENTIAL", None],
}
CABD = ["NA - Decommissioned / Removed", "Partial Barrier", "Barrier", "NA - No Structure"]
NATIONAL = ["Complete barrier", "Seasonably passable - salmonid", "Unknown", "Complete barrier"]
OBSTACLES = {"OBSTACLE_NAME": ["Falls", "Falls", "BEAVER DAM"], "HEIGHT": [8, 1.5, 9999]}


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (WDFW, [1, 0.67, 0, nan, 0]),
        (PSCIS, [1, nan, 0]),
        ({"cabd_id": list("ABCD"), "passability_status": CABD}, [1, 0.5, 0, 1]),
        ({"cabd_id": list("AB"), "passability_status_code": [6.0, 1.0]}, [1, 0]),
        (
            {"SARPID": list("ABCD"), "Passability": NATIONAL, "Removed": ["no"] * 3 + ["yes"]},
            [0, 0.5, 0, 1],
        ),
        (
            {"SARPID": list("ABCD"), "Passability": NATIONAL, "Removed": [None] * 3 + ["yes"]},
            [0, 0.5, 0, 1],
        ),
        ({"SARPID": list("AB"), "BarrierSeverity": ["Inaccessible", "No crossing"]}, [nan, 1]),
        ({"id": list("ABCD"), "barrier": ["Yes", "No", "Partial", "Unknown"]}, [0, 1, 0.5, nan]),
        ({"SARPID": list("AB"), "BarrierSeverity": ["Minor barrier", "Moderate"]}, [1, 0.5]),
        ({"FISH_OBSTACLE_POINT_ID": [1, 2, 3], **OBSTACLES}, [0, nan, nan]),
        ({"aggregated_crossings_id": [1, 2], "barrier_status": ["POTENTIAL", "BARRIER"]}, [nan, 0]),
        ({"id": list("ABC"), "type": ["Bridge", "Ford", "Culvert under bridge"]}, [1, 1, 0]),
    ],
)
def test_passabilities_and_ids_are_the_agency_s(columns, expected):
    network, passability = read(sites(**columns))
    assert passability == pytest.approx(expected, nan_ok=True)
    assert network.barriers["barrier_id"].tolist() == list(map(str, next(iter(columns.values()))))
    assert "passability-contradicted" not in kinds(network)


@pytest.mark.parametrize("columns", [WDFW, PSCIS])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_a_shapefile_or_a_named_column_reads_alike(tmp_path, columns):
    sites(**columns).to_file(tmp_path / "sites.shp")
    expected = pytest.approx(read(sites(**columns))[1], nan_ok=True)
    assert read(tmp_path / "sites.shp")[1] == expected
    named = {"frame": sites(**columns), "columns": {"passability": list(columns)[-1]}}
    assert read(named)[1] == expected


def test_what_is_natural():
    assert read(sites(**WDFW))[0].barriers["natural"].tolist() == [False] * 4 + [True]
    assert read(sites(**OBSTACLES))[0].barriers["natural"].all()
    assert read(sites(cabd_id=["A"], fall_name_en=[None]))[0].barriers["natural"].all()


def test_a_code_that_the_agency_does_not_use_is_refused():
    with pytest.raises(hc.InputError, match="'50' in column 'PercentFishPassableCode' is not a"):
        read(sites(PercentFishPassableCode=[50]))


def test_the_field_workbook_is_placed_by_zone_without_its_blank_rows(tmp_path):
    zones = [10, 11]
    xy = [sites(id=[1, 2]).to_crs(26900 + zone).geometry[at] for at, zone in enumerate(zones)]
    rows = pd.DataFrame(
        {"PSCIS Crossing ID": [5, None], "My Crossing Reference": ["a", "b"], "UTM Zone": zones}
        | {"Easting": [at.x for at in xy], "Northing": [at.y for at in xy]}
        | {"Barrier Result": ["Passable", "Barrier"]}
    )
    rows = rows.reindex(range(20)).assign(Score=0, Other=0).rename(columns={"Other": "Score"})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Choices": range(500)}).to_excel(book, sheet_name="Lists")
        rows.to_excel(book, sheet_name="PSCIS Assessment Worksheet", index=False, startrow=3)
    path = (tmp_path / "book.xlsx").rename(tmp_path / "book.xlsm")
    for name in (path, f"{path}:PSCIS Assessment Worksheet"):
        network, passability = read(name)
        assert (network.barriers["barrier_id"].tolist(), passability) == (["5", "b"], [1, 0])
        assert km(network.segments, network.segments["access"]) == pytest.approx(3, abs=0.003)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"status": ["Open"], "barrier": ["Yes"]}, 0),
        ({"status": ["barrier"], "passable": ["yes"]}, 0),
        ({"passability": [1], "status": ["barrier"]}, 1),
    ],
)
def test_columns_that_contradict_each_other_are_a_finding(columns, expected):
    network, passability = read(sites(**columns))
    assert passability == [expected]
    assert all(name in finding(network, "passability-contradicted").message for name in columns)


def spawning(**columns):
    """The network under three reaches: to 3 km, to 6 km and to 10 km."""
    reaches = layer(
        [(0, 0), (0, 3000)], [(0, 3000), (0, 6000)], [(0, 6000), (0, 10_000)], **columns
    )
    network = hc.build_network(creek(), habitat={"distribution": reaches})
    return network, km(network.segments, network.segments["known_spawning"])


@pytest.mark.parametrize(
    ("use", "evidence"),
    [("Presence", "Absent"), ("Rearing", "Documented"), ("Spawning", "Historic - Documented")],
)
def test_swifd_gives_only_where_fish_spawn_now(use, evidence):
    _, length_km = spawning(
        SPECIES=["Chinook Salmon", "Coho Salmon", "Chinook Salmon"],
        USETYPE_DESC=["Spawning", "Spawning", use],
        DISTTYPE_DESC=["Documented", "Documented", evidence],
    )
    assert length_km == pytest.approx(3)


def test_bcfishpass_gives_the_species_column_and_says_what_was_observed():
    network, length_km = spawning(spawning_co=[3, 3, 3], spawning_ch=[2, 1, -1])
    assert length_km == pytest.approx(6)
    assert "observed on 3.0 km" in finding(network, "distribution-modelled").message
    with pytest.raises(hc.InputError, match="no spawning column for chinook"):
        spawning(spawning_co=[3, 3, 3])


def test_rows_may_mix_degrees_with_utm_and_end_in_a_total():
    both = sites(id=["A", "B"])
    degrees, utm = both.geometry.to_crs(4326)[0], both.geometry.to_crs(32610)[1]
    rows = [
        {"id": "A", "lon": degrees.x, "lat": degrees.y, "passability": 0.8},
        {"id": "B", "utm_zone": 10, "easting": utm.x, "northing": utm.y, "passability": 0.7},
        {"id": "Total", "passability": 1.5},
    ]
    network, passability = read(pd.DataFrame(rows))
    assert passability == [0.8, 0.7]
    assert network.barriers["status"].tolist() == ["placed"] * 2


def test_fish_seen_on_a_date_as_the_province_s_server_writes_it_cancel_a_falls():
    seen = points((0, 5000), SPECIES_CODE=["CH"], OBSERVATION_DATE=["2015-08-01Z"])
    access = {"observations": seen, "min_observations": 1}
    network = hc.build_network(creek(), barriers=sites(type=["falls"]), access=access)
    assert network.barriers["status"].tolist() == ["cancelled"]
