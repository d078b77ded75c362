"""``habitatcap abundance``, on simulated rivers."""

import pandas as pd
import pytest

NAMES = ("high_escapement", "capability", "capacity", "srep", "smsy", "sgen", "umsy")
RIVERS = """stock,species,area_km2,mad_m3s,habitat_km,lon,lat,life_history
Elk,chinook,800,12,,-121,50,stream
Fir,CO,,,150,,,
Gum,chinook,,,,,,
Ash,halibut,40,,,,,
Oak,pink,-3,,,,,
"""


def span(estimate):
    return estimate["upper"] / estimate["lower"]


def test_one_river(cli):
    found = cli("abundance", "--species=chinook", "--area=800", "--at=-121,50", "--json").json
    assert all(
        found[name]["lower"] < found[name]["estimate"] < found[name]["upper"] for name in NAMES
    )
    assert found["life_history"] == "stream"
    assert "life-history-assumed" in {each["kind"] for each in found["findings"]}
    coastal = cli("abundance", "--species=chinook", "--area=800", "--at=-124.3,47.8", "--json")
    assert coastal.json["life_history"] == "ocean"


@pytest.mark.parametrize(
    ("inside", "outside", "kind"),
    [
        ("--habitat-km=200", "--habitat-km=1", "size-extrapolated"),
        ("--at=-123,47.5", "--at=-150,61", "place-extrapolated"),
    ],
)
def test_beyond_the_fitted_rivers_the_interval_widens(cli, inside, outside, kind):
    command = ("abundance", "--species=coho", "--habitat-km=200", "--json")
    usual, beyond = cli(*command, inside), cli(*command, outside)
    assert span(beyond.json["srep"]) > 1.5 * span(usual.json["srep"])
    assert kind in {each["kind"] for each in beyond.json["findings"]}
    assert kind not in {each["kind"] for each in usual.json["findings"]}


def test_a_table_of_rivers_with_counts_for_some(cli, tmp_path):
    (tmp_path / "rivers.csv").write_text(RIVERS)
    (tmp_path / "counts.csv").write_text("stock,year,spawners\nfir,2020,900\nYew,2020,5\n")
    files = ("--table", tmp_path / "rivers.csv", "--escapement", tmp_path / "counts.csv")
    result = cli("abundance", *files, "--out", tmp_path / "out.csv", "--json")
    stocks = result.json["stocks"]
    one = "--species=chinook --area=800 --mad=12 --at=-121,50 --life-history=stream"
    assert stocks["Elk"]["smsy"] == cli("abundance", *one.split(), "--json").json["smsy"]
    assert stocks["Fir"]["count_years"] == [2020]
    assert span(stocks["Fir"]["srep"]) < span(stocks["Fir"]["habitat_alone"]["srep"])
    assert "--area" in stocks["Gum"]["error"]
    assert "halibut" in stocks["Ash"]["error"]
    assert "-3" in stocks["Oak"]["error"]
    assert "counts of Yew" in result.err
    saved = pd.read_csv(tmp_path / "out.csv")
    assert (
        saved["smsy"].notna().tolist() == saved["error"].isna().tolist() == [True] * 2 + [False] * 3
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--area=5", "--species"),
        ("--species=coho", "--habitat-km"),
        ("--species=sockeye --area=50", "--lake-smax"),
        ("--species=coho --area=50 --at=50,-121", "longitude first"),
        ("--species=coho --area=nan", "--area"),
        ("--species=coho --area=50 --harvest-rate=0.3", "--escapement"),
        ("--species=rainbow-trout --area=50", "No populations"),
    ],
)
def test_bad_input_names_the_fix(cli, arguments, message):
    result = cli("abundance", *arguments.split())
    assert result.code == 2
    assert message in result.err
