"""The stock-recruit command, on simulated tables."""

import json

import numpy as np
import pandas as pd
import pytest

import habitatcap
from tests.rivers import stand_in_run


@pytest.fixture
def frame():
    random = np.random.default_rng(4)
    spawners = random.uniform(500, 14_000, 20).round()
    recruits = (spawners * np.exp(1.5 - 1.5e-4 * spawners + random.normal(0, 0.3, 20))).round()
    return pd.DataFrame({"year": range(1991, 2011), "spawners": spawners, "recruits": recruits})


@pytest.fixture
def save(tmp_path):
    def write(frame, name="stock.csv"):
        frame.to_csv(tmp_path / name, index=False)
        return tmp_path / name

    return write


def srep(frame):
    slope, intercept = np.polyfit(frame.spawners, np.log(frame.recruits / frame.spawners), 1)
    return pytest.approx(-intercept / slope, rel=1e-6)


def test_it_prints_the_columns_equation_priors_and_conventions(cli, frame, save, tmp_path):
    result = cli("stock-recruit", save(frame), "--plot", tmp_path / "fit.svg")
    for words in (
        "spawners = spawners",
        "R = alpha S exp(-beta S)",
        "Priors:",
        "Smsy",
        "lognormal correction off",
    ):
        assert words in result.out
    assert "<svg" in (tmp_path / "fit.svg").read_text()


def test_a_table_without_years_is_fitted(cli, frame, save):
    table = save(frame.drop(columns="year").set_axis(["stock", "recruits"], axis=1))
    assert cli("stock-recruit", table, "--json").json["srep"]["estimate"] == srep(frame)


def test_zero_blank_and_a_repeated_year_are_three_things(cli, frame, save):
    frame.loc[2, "spawners"], frame.loc[5, "spawners"] = 0, np.nan
    result = cli("stock-recruit", save(pd.concat([frame, frame.iloc[[8]]])), "--json").json
    messages = {finding["kind"]: finding["message"] for finding in result["findings"]}
    assert "1993" in messages["year-zero"]
    assert "1996" in messages["year-blank"]
    assert "1999" in messages["year-repeated"]
    assert result["srep"]["estimate"] == srep(frame.drop([2, 5]))


def test_a_year_twice_with_different_values_names_its_lines(cli, frame, save):
    result = cli("stock-recruit", save(pd.concat([frame, frame.iloc[[8]].assign(spawners=7)])))
    assert result.code == 2
    assert "stock.csv, lines 10, 22: the year 1999" in result.err


def test_rising_recruits_are_refused_without_a_number(cli, save):
    table = save(pd.DataFrame({"spawners": [100, 200, 300, 400], "recruits": [150, 340, 560, 800]}))
    result = cli("stock-recruit", table, "--json")
    assert (result.code, list(json.loads(result.out))) == (2, ["error"])
    assert "Capacity is not identified" in result.err


def test_survey_and_flow_tables_are_joined_by_lag(cli, frame, save):
    cvs, flow = np.linspace(0.1, 0.3, 20), np.sin(np.arange(20))
    adults = pd.DataFrame(
        {"year": frame.year, "escapement": frame.spawners, "lower": 1, "upper": 1e5, "cv": cvs}
    )
    parr = pd.DataFrame(
        {"year": frame.year + 2, "abundance": frame.recruits, "lower": 1, "upper": 1e5, "cv": cvs}
    )
    common = ("--weighted", "--survival", 0.9, "--json")
    joined = cli(
        *(
            "stock-recruit",
            save(adults),
            "--recruit-table",
            save(parr[::-1], "parr.csv"),
            "--lag",
            2,
        ),
        *(
            "--covariate-table",
            save(pd.DataFrame({"year": frame.year + 1, "low": flow}), "flow.csv"),
        ),
        *("--covariate", "low:1", *common),
    ).json
    whole = save(frame.assign(cv=cvs, recruit_cv=cvs, low=flow), "whole.csv")
    assert joined["smsy"] == cli("stock-recruit", whole, "--covariate", "low", *common).json["smsy"]
    assert joined["fit"]["brood_years"] == 20


def test_a_second_table_by_calendar_year_needs_its_lag(cli, frame, save):
    result = cli("stock-recruit", save(frame), "--recruit-table", save(frame, "later.csv"))
    assert result.code == 2
    assert "--lag" in result.err


def test_a_lag_within_one_table_follows_years_and_not_rows(cli, frame, save):
    later = frame.assign(year=frame.year + 1).drop(columns="spawners")
    table = frame.drop(columns="recruits").merge(later, how="outer").query("year != 2000")
    result = cli("stock-recruit", save(table), "--lag", 1, "--json").json
    assert result["srep"]["estimate"] == srep(frame.query("year not in (1999, 2000)"))


def test_one_bad_stock_does_not_stop_the_rest(cli, frame, save, tmp_path):
    typo = frame.astype(object).assign(river="typo")
    typo.loc[3, "recruits"] = "12o0"
    stocks = [frame.assign(river="=good"), frame.head(2).assign(river="short"), typo]
    table = save(
        pd.concat([*stocks, pd.concat([frame, frame.assign(spawners=1)]).assign(river="twice")])
    )
    result = cli(
        "stock-recruit", table, "--by", "river", "--json", "--out", tmp_path / "out.csv"
    ).json
    assert result["stocks"]["=good"]["srep"]["estimate"] == srep(frame)
    assert [name for name, stock in result["stocks"].items() if "error" in stock] == [
        "short",
        "typo",
        "twice",
    ]
    assert "line 27" in result["stocks"]["typo"]["error"]
    assert "'=good" in (tmp_path / "out.csv").read_text()
    assert "--by river," in cli("stock-recruit", table).err


def test_two_wide_tables_are_paired_by_river(cli, frame, save):
    spawners = pd.DataFrame({"Yr": frame.year, "Gold": frame.spawners, "Megin": frame.spawners * 2})
    recruits = pd.DataFrame(
        {"brood year": frame.year, "MEGIN": frame.recruits * 2, "Gold": frame.recruits}
    )
    stocks = cli(
        "stock-recruit", save(spawners), "--recruit-table", save(recruits, "r.csv"), "--json"
    ).json["stocks"]
    assert stocks["Gold"]["srep"]["estimate"] == srep(frame)
    assert stocks["Megin"]["srep"]["estimate"] / 2 == srep(frame)


def test_a_run_as_prior_is_shown_beside_the_data(cli, frame, save, monkeypatch):
    draws = pd.DataFrame({"capacity": np.random.default_rng(0).lognormal(np.log(80_000), 0.5, 999)})
    capacity = habitatcap.Estimate(80_000)
    run = stand_in_run(draws=draws, capacity=capacity)
    monkeypatch.setitem(vars(habitatcap), "open_run", lambda _: run)
    result = cli("stock-recruit", save(frame), "--prior-from", "run")
    assert all(label in result.out for label in ("Habitat only", "Data only", "Combined"))
    assert "Habitat and data conflict" in result.err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--model", "shepherd"], "--model is 'shepherd'"),
        (["--max-alpha", "nan"], "--max-alpha is nan"),
        (["--survival", "62"], "--survival is 62"),
        (["--lag", "-1"], "--lag is -1"),
        (["--alpha-prior", "gamma:1,2"], "is not a prior"),
        (["--beta-prior", "uniform:2,1"], "rising order"),
        (["--hilborn", "--model", "hockey-stick"], "Ricker curve only"),
        (["--recruits", "recruts"], "Did you mean 'recruits'?"),
        (["--recruits", "spawners"], "holds years or spawners"),
        (["--covariate", "flow"], "no column 'flow'"),
        (["--where", "river=Gold"], "no column 'river'"),
        (["--alpha", "3"], "--alpha-prior"),
        (["--plot", "fit.doc"], ".png"),
    ],
)
def test_bad_options_are_named(cli, frame, save, arguments, words):
    result = cli("stock-recruit", save(frame), *arguments)
    assert result.code == 2
    assert words in result.err


def test_a_wide_table_may_hold_a_covariate(cli, frame, save):
    wide = pd.DataFrame({"year": frame.year, "A": frame.spawners, "B": frame.spawners})
    recruits = save(wide.assign(A=frame.recruits, B=frame.recruits), "r.csv")
    arguments = ("--recruit-table", recruits, "--lag", 0, "--covariate", "flow", "--json")
    stocks = cli("stock-recruit", save(wide.assign(flow=np.sin(frame.year))), *arguments).json[
        "stocks"
    ]
    assert {name: len(stock["fit"]["ranking"]) for name, stock in stocks.items()} == {
        "A": 2,
        "B": 2,
    }
