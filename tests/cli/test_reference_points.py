"""The reference-points command."""

import pytest

import habitatcap
from habitatcap import Estimate
from habitatcap.population import PopulationSettings, assess_population
from tests.rivers import stand_in_run


def test_a_run_lends_its_capacity_and_its_life_history(cli, monkeypatch):
    totals = {"species": "chinook", "capacity": Estimate(3000), "capability": Estimate(1000)}
    own = assess_population(PopulationSettings(life_history="ocean"), **totals)
    run = stand_in_run(own, capacity=Estimate(3000), capability=Estimate(1000))
    monkeypatch.setitem(vars(habitatcap), "open_run", lambda _: run)
    result = cli("reference-points", "--run", "out", "--json").json
    assert result["srep"]["estimate"] == 3000
    assert "ocean-type" in result["productivity"]
    other = cli(
        "reference-points",
        "--run",
        "out",
        "--srep-from",
        "capability",
        "--life-history",
        "stream",
        "--json",
    ).json
    assert other["srep"]["estimate"] == 1000
    assert "stream-type" in other["productivity"]


def test_given_values_say_why_they_have_no_interval(cli):
    exact = cli("reference-points", "--alpha", 3, "--srep", 1000, "--json").json["smsy"]
    assert exact["lower"] is None
    assert "without uncertainty" in exact["note"]
    loose = cli("reference-points", "--alpha", 3, "--srep", 1000, "--srep-cv", 0.3, "--json").json[
        "smsy"
    ]
    assert loose["lower"] < exact["estimate"] == loose["estimate"] < loose["upper"]


def test_a_survival_too_low_for_replacement_has_no_yield(cli):
    result = cli(
        "reference-points",
        "--alpha",
        440,
        "--rmax",
        2e5,
        "--survival",
        0.01,
        "--survival",
        0.002,
        "--json",
    )
    assert [one["smsy"]["estimate"] is None for one in result.json["survivals"]] == [False, True]
    assert "No sustainable yield" in result.err


def test_a_table_of_areas_and_life_histories(cli, tmp_path):
    (tmp_path / "areas.csv").write_text(
        "River,Watershed area,Life history\nA,500,Ocean\nB,,stream\n"
    )
    stocks = cli("reference-points", "--table", tmp_path / "areas.csv", "--json").json["stocks"]
    alone = cli(
        "reference-points", "--watershed-area", 500, "--life-history", "ocean", "--json"
    ).json
    assert stocks["A"]["smsy"] == alone["smsy"]
    assert "error" in stocks["B"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("", "--watershed-area"),
        ("--alpha 1 --srep 100", "No sustainable yield"),
        ("--alpha 3 --srep -5", "above 0"),
        ("--alpha 3 --srep nan", "above 0"),
        ("--alpha 0 --srep 5", "--alpha is 0"),
        ("--srep 100", "needs a productivity"),
        ("--rmax 100", "needs --alpha"),
        ("--alpha 3 --beta 0", "above 0"),
        ("--watershed-area 0", "square kilometres"),
        ("--watershed-area 7e9", "square kilometres"),
        ("--watershed-area 500 --srep 5", "Keep one"),
        ("--watershed-area 500 --life-history lake", "--life-history is 'lake'"),
        ("--alpha 3 --srep 100 --survival 0.1", "no effect"),
        ("--alpha 3 --beta 0.1 --lognormal-correction", "--sigma"),
    ],
)
def test_bad_options_are_named(cli, arguments, words):
    result = cli("reference-points", *arguments.split())
    assert result.code == 2
    assert words in result.err
