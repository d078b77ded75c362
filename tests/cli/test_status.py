"""The status command, and the saved benchmarks that it reads."""

import json
from pathlib import Path

import pandas as pd
import pytest

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def counts(tmp_path):
    rows = "".join(
        f"{2020 + at},{count},1,9999,0.1\n" for at, count in enumerate([900, 300, 200, 100])
    )
    (tmp_path / "counts.csv").write_text("year,escapement,lower,upper,cv\n" + rows)
    return tmp_path / "counts.csv"


def test_an_escapement_result_is_read_as_it_is(cli, counts, tmp_path):
    result = cli(
        "status",
        counts,
        "--sgen",
        150,
        "--smsy",
        500,
        "--json",
        "--out",
        tmp_path / "s.csv",
        "--plot",
        tmp_path / "s.png",
    )
    assert result.json["latest"]["generation_mean"]["estimate"] == pytest.approx(
        (900 * 300 * 200 * 100) ** 0.25
    )
    assert result.json["latest"]["generation_mean"]["lower"] is not None
    assert list(pd.read_csv(tmp_path / "s.csv").zone[1:]) == ["green", "amber", "amber"]


@pytest.mark.parametrize("name", ["points.csv", "points.json"])
def test_saved_reference_points_are_benchmarks(cli, counts, tmp_path, name):
    made = cli(
        "reference-points",
        "--srep",
        975,
        "--life-history",
        "ocean",
        "--json",
        "--out",
        tmp_path / "points.csv",
    )
    (tmp_path / "points.json").write_text(made.out, encoding="utf-16")
    marks = cli("status", counts, "--benchmarks", tmp_path / name, "--json").json["benchmarks"]
    for end in ("estimate", "lower", "upper"):
        assert marks["sgen"][end] == pytest.approx(made.json["sgen"][end])
        assert marks["target"][end] == pytest.approx(made.json["rmax"][end])


def test_version_1_is_still_read_and_a_newer_one_is_refused(cli, counts, tmp_path):
    sample = SAMPLES / "reference_points_v1.json"
    assert (
        round(
            cli("status", counts, "--benchmarks", sample, "--json").json["benchmarks"]["sgen"][
                "estimate"
            ]
        )
        == 188
    )
    (tmp_path / "new.json").write_text(
        json.dumps(json.loads(sample.read_text()) | {"format_version": 2})
    )
    assert "newer" in cli("status", counts, "--benchmarks", tmp_path / "new.json").err


def test_each_river_meets_its_own_benchmarks(cli, tmp_path):
    (tmp_path / "wide.csv").write_text("Yr,Big,Small,Other\n2020,500,500,1\n")
    (tmp_path / "marks.csv").write_text("Stock,SGEN,SMSY\nsmall,10,100\nBig,1000,5000\n")
    arguments = (
        "status",
        tmp_path / "wide.csv",
        "--benchmarks",
        tmp_path / "marks.csv",
        "--generation",
        1,
        "--json",
    )
    stocks = cli(*arguments).json["stocks"]
    assert [stocks[name]["latest"]["zone"] for name in ("Big", "Small")] == ["red", "green"]
    assert "no stock 'Other'" in stocks["Other"]["error"]
    assert cli(*arguments, "--stock", "small").json["latest"]["zone"] == "green"


def test_a_stock_name_is_drawn_as_typed(cli, tmp_path):
    (tmp_path / "wide.csv").write_text("Yr,$\\bad{$,B\n2020,500,500\n")
    result = cli(
        "status",
        tmp_path / "wide.csv",
        "--stock",
        "$\\bad{$",
        "--sgen",
        1,
        "--smsy",
        2,
        "--plot",
        tmp_path / "s.svg",
    )
    assert result.code == 0
    assert "$\\bad{$" in (tmp_path / "s.svg").read_text()


@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "--sgen 5",
        "--sgen nan --smsy 5",
        "--sgen 1 --smsy inf",
        "--sgen 1 --smsy 5 --generation 0",
    ],
)
def test_bad_benchmarks_are_refused(cli, counts, arguments):
    assert cli("status", counts, *arguments.split()).code == 2


@pytest.mark.parametrize("name", ["points.csv", "points.json"])
def test_a_saved_upper_benchmark_stands_unless_an_option_changes_it(cli, tmp_path, name):
    counts, saved = tmp_path / "counts.csv", tmp_path / name
    counts.write_text("year,escapement\n2001,350\n2002,350\n2003,350\n2004,350\n")
    given = ["--alpha", 2.72, "--srep", 975, "--upper-fraction", 0.85, "--json"]
    printed = cli("reference-points", *given, "--out", tmp_path / "points.csv").out
    (tmp_path / "points.json").write_text(printed)
    status = ["status", counts, "--benchmarks", saved, "--json"]
    assert cli(*status).json["latest"]["zone"] == "amber"  # 85% of 422 is 359.
    assert cli(*status, "--upper-fraction", 0.8).json["latest"]["zone"] == "green"


def test_an_estimate_of_part_of_a_run_is_still_flagged_in_status(cli, tmp_path):
    counts, series = tmp_path / "counts.csv", tmp_path / "series.csv"
    counts.write_text("date,count\n2022-09-01,5\n2022-09-10,50\n2022-09-20,500\n")
    cli("escapement", "auc", counts, "--residence-days", 10, "--out", series)
    assert "2022 may have missed part" in cli("status", series, "--sgen", 1, "--smsy", 9).err


def test_stock_names_match_whatever_their_case(cli, tmp_path):
    (table := tmp_path / "t.csv").write_text(
        "stock,year,spawners\nGold,2001,5\nGOLD,2002,6\nMegin,2001,7\n"
    )
    stocks = cli("status", table, "--by", "stock", "--sgen", 1, "--smsy", 9, "--json").json[
        "stocks"
    ]
    assert {name: list(one["years"]) for name, one in stocks.items()} == {
        "Gold": ["2001", "2002"],
        "Megin": ["2001"],
    }


def test_a_species_sees_only_its_own_zones_and_infilled_years_are_marked(cli, tmp_path):
    (table := tmp_path / "t.csv").write_text("year,escapement,infilled\n2020,90,no\n2021,70,yes\n")
    coho, steelhead = (
        cli("status", table, "--sgen", 50, "--smsy", 500, "--species", species).out
        for species in ("coho", "steelhead")
    )
    assert ("Abundance zone" in coho, "steelhead" in coho) == (True, False)
    assert ("Abundance zone" in steelhead, "steelhead" in steelhead) == (False, True)
    assert "70 (infilled)" in coho
    assert "90 (infilled)" not in coho
