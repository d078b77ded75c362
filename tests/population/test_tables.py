"""The functions behind the commands, called with frames. The series are simulated."""

import json

import numpy as np
import pandas as pd
import pytest

from habitatcap import Estimate, FitError, InputError, population
from habitatcap.cli import main
from tests.rivers import stand_in_run


@pytest.fixture
def frame(simulate):
    return simulate(years=25).to_frame()


@pytest.fixture
def stocks(frame):
    doubled = frame.assign(spawners=frame.spawners * 2, recruits=frame.recruits * 2)
    named = {"Small": frame, "Large": doubled, "Short": frame.head(2)}
    return pd.concat(rows.assign(stock=name) for name, rows in named.items())


def smsy(result):
    return result.reference_points["smsy"].estimate


def test_a_frame_gives_the_least_squares_curve(frame):
    slope, intercept = np.polyfit(frame.spawners, np.log(frame.recruits / frame.spawners), 1)
    goals = population.stock_recruit(frame)
    assert goals.reference_points["srep"].estimate == pytest.approx(-intercept / slope)
    assert [axes.get_title() for axes in goals.plot().axes][:2] == [
        "Stock and recruitment",
        "Residuals",
    ]


def test_the_command_prints_what_the_function_returns(stocks, tmp_path, capsys):
    stocks.to_csv(path := tmp_path / "stocks.csv", index=False)
    assert main(["stock-recruit", str(path), "--by", "stock", "--json"]) == 0
    returned = population.stock_recruit(path, by="stock").to_json_text()
    assert json.loads(capsys.readouterr().out) == json.loads(returned)


def test_a_stock_that_fails_leaves_the_others(stocks):
    seen = []
    goals = population.stock_recruit(stocks, by="stock", progress=lambda *step: seen.append(step))
    assert list(goals) == ["Small", "Large"]
    assert smsy(goals["large"]) == pytest.approx(2 * smsy(goals["Small"]))
    assert goals.to_frame().set_index("stock")["error"].dropna().to_dict() == goals.errors
    assert seen == [("Small", 3), ("Large", 3), ("Short", 3)]
    with pytest.raises(FitError, match="Short: Too few years"):
        goals["Short"]
    with pytest.raises(InputError, match="there are 3"):
        goals.plot()


def test_a_finding_stays_with_its_own_stock(stocks):
    blank = (stocks.stock == "Large") & (stocks.brood_year == 3)
    goals = population.stock_recruit(
        stocks.assign(recruits=stocks.recruits.mask(blank)), by="stock"
    )
    assert "year-blank" not in {finding.kind for finding in goals["Small"].findings}
    [finding] = [finding for finding in goals.findings if finding.kind == "year-blank"]
    assert finding.message.startswith("Large: ")


def test_recruits_may_be_a_second_frame(frame):
    spawners = pd.DataFrame({"year": frame.brood_year, "spawners": frame.spawners})
    recruits = pd.DataFrame({"year": frame.brood_year + 4, "recruits": frame.recruits})
    goals = population.stock_recruit(spawners, recruit_table=recruits, lag=4)
    assert smsy(goals) == pytest.approx(smsy(population.stock_recruit(frame)))
    assert len(goals.columns) == 2


@pytest.mark.parametrize("form", [lambda goals: goals, lambda goals: goals.to_frame()])
def test_each_stock_is_judged_by_its_own_goals(stocks, form):
    goals = population.stock_recruit(stocks, by="stock")
    status = population.stock_status(stocks, benchmarks=form(goals))
    assert status["Large"].benchmarks["smsy"].estimate == smsy(goals["Large"])
    assert list(status.errors) == ["Short"]
    assert status.to_frame().groupby("stock").size().to_dict() == {"Large": 25, "Small": 25}


def test_a_run_gives_its_totals_and_its_life_history():
    own = population.assess_population(
        population.PopulationSettings(life_history="ocean"),
        species="chinook",
        capacity=Estimate(900),
    )
    run = stand_in_run(own, capacity=Estimate(900), capability=Estimate(600))
    assert smsy(population.reference_points(run=run)) == smsy(own)
    lesser = population.reference_points(run=run, srep_from="capability")
    assert smsy(lesser) == pytest.approx(smsy(own) * 2 / 3)


def test_a_brood_table_from_a_frame_unpacks():
    counts = pd.DataFrame({"year": range(2000, 2005), "spawners": [10, 20, 30, 40, 50]})
    table, findings = population.brood_table(counts, ages={2: 0.25, 3: 0.75}, harvest_rate=0.5)
    assert table["recruits"].dropna().tolist() == [75, 95]
    assert [finding.kind for finding in findings] == ["brood-incomplete"]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"modle": "ricker"}, "Did you mean 'model'"),
        ({"healthy_years": 1990}, "no keyword 'healthy_years'"),
        ({"survival": [0.1, 2]}, "`survival` is 2"),
        ({"hilborn": True, "model": "hockey-stick"}, "`hilborn` is an approximation"),
        ({"prior_from": "my_run"}, "open_run"),
        ({"covariate_table": pd.DataFrame()}, "with `covariate`"),
    ],
)
def test_a_bad_keyword_is_named_as_python_spells_it(frame, keywords, words):
    with pytest.raises(InputError, match=words):
        population.stock_recruit(frame, **keywords)


def test_every_step_shows_itself_in_a_notebook(simulate):
    broods, habitat = simulate(), population.habitat_reference_points(10_000)
    both = population.fit_with_habitat(broods, habitat)
    marks = {name: habitat[name] for name in ("sgen", "smsy")}
    status = population.assess_status(broods.years, broods.spawners, **marks)
    for result, rows in ((broods, 25), (habitat, 1), (both, 3), (both.data, 5), (status, 25)):
        assert "<table>" in result._repr_html_()
        assert len(result.to_frame()) == rows
        assert "findings" in json.loads(result.to_json_text())
    assert [len(result.plot().axes) for result in (habitat, both.data, status)] == [2, 2, 1]
