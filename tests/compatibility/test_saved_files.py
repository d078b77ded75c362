"""Files that a release saved, in tests/samples/, can still be read."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import habitatcap as hc
from habitatcap.present.population_plots import population_overview
from tests.compatibility.results import SIMULATED

SAMPLES = Path(__file__).parents[1] / "samples"
ELK = SAMPLES / "batch_v1" / "elk"


def test_a_version_1_run_opens_whole():
    run = hc.open_run(SAMPLES / "run_v1")
    saved = json.loads((SAMPLES / "run_v1/summary.json").read_text())
    assert run.segments["capacity"].sum() == pytest.approx(saved["capacity"]["estimate"])
    assert run.streams["stream"].tolist() == ["Elk River", "North Fork"]
    assert (len(run.draws), len(run.findings)) == (100, len(saved["findings"]))
    assert run.scenario(fix="all").capacity.after.estimate == pytest.approx(
        saved["potential_capacity"]["estimate"]
    )


def test_a_version_2_run_opens_with_its_level_and_its_counts():
    run = hc.open_run(SAMPLES / "run_v2")
    saved = json.loads((SAMPLES / "run_v2/summary.json").read_text())
    assert run.high_escapement.estimate == saved["high_escapement"]["estimate"]
    assert run.totals.count_years == list(range(2016, 2021))
    assert run.models.level.alone.capability.median == pytest.approx(
        saved["habitat_alone"]["capability"]["estimate"]
    )
    assert run.scenario(fix="all").capacity.after.estimate == pytest.approx(
        saved["potential_capacity"]["estimate"]
    )


def test_a_version_1_project_runs():
    run = hc.run(SAMPLES / "run_v1/project.toml")
    # 12 km of simulated river at the Nicola's 160.7 a km, with half of 11 km behind a culvert.
    assert run.summary["models"]["density-linear"]["capability"]["estimate"] == pytest.approx(
        6.5 * 160.7
    )


def test_a_version_1_run_keeps_its_population(cli):
    saved = json.loads((ELK / "summary.json").read_text())
    run = hc.open_run(ELK)
    smsy = saved["reference_points"]["smsy"]["estimate"]
    assert run.summary["population"]["fit"]["brood_years"] == 20
    assert run.summary["reference_points"]["smsy"]["estimate"] == smsy
    assert run.scenario(flow=0.5).reference_points["smsy"].before.estimate > 0
    status = cli("status", SIMULATED / "broods.csv", "--run", ELK, "--json").json
    assert status["benchmarks"]["smsy"]["estimate"] == smsy


def test_a_version_1_run_can_be_saved_again(tmp_path):
    hc.open_run(ELK).save(tmp_path / "again", maps=False)
    saved, again = (
        json.loads((folder / "summary.json").read_text()) for folder in (ELK, tmp_path / "again")
    )
    for key in ("capacity", "reference_points"):
        assert again[key].keys() >= saved[key].keys()
    assert again["capacity"]["estimate"] == saved["capacity"]["estimate"]
    assert again["population"]["fit"]["brood_years"] == 20


def test_a_version_1_batch_can_be_run_over(tmp_path):
    out = shutil.copytree(SAMPLES / "batch_v1", tmp_path / "batch")
    source = tmp_path / "elk.toml"
    source.write_text((ELK / "project.toml").read_text().replace('"inputs/', '"batch/elk/inputs/'))
    table = hc.run_batch([source], out=out, workers=1, maps=False)
    saved = pd.read_csv(SAMPLES / "batch_v1" / "batch.csv")
    assert table["status"].item() in ("finished", "unchanged")
    assert table["network_km"].item() == pytest.approx(saved["network_km"].item())
    assert set(saved) <= set(pd.read_csv(out / "batch.csv"))


def test_a_version_1_species_file_runs():
    run = hc.run(SIMULATED / "river.geojson", mad_m3s=12, species=str(SAMPLES / "species_v1.toml"))
    assert run.models.species.barrier_gradient == 0.2
    assert run.capability.estimate == pytest.approx(3.3 * run.summary["spawning_km"], rel=0.02)


def test_version_1_fits_serve_as_benchmarks(cli):
    one, many = (SAMPLES / f"stock_recruit{each}_v1.json" for each in ("", "_stocks"))
    status = cli("status", SIMULATED / "broods.csv", "--benchmarks", one, "--json").json
    assert (
        status["benchmarks"]["sgen"]["estimate"] == json.loads(one.read_text())["sgen"]["estimate"]
    )
    status = cli("status", SIMULATED / "stocks.csv", "--by=stock", "--benchmarks", many, "--json")
    for name, saved in json.loads(many.read_text())["stocks"].items():
        assert (
            status.json["stocks"][name]["benchmarks"]["smsy"]["estimate"]
            == saved["smsy"]["estimate"]
        )


def test_a_version_2_run_keeps_its_fit_and_its_plan():
    run = hc.open_run(SAMPLES / "run_v2_fitted")
    saved = json.loads((SAMPLES / "run_v2_fitted/summary.json").read_text())
    assert run.reference_points["smsy"].estimate == saved["reference_points"]["smsy"]["estimate"]
    now, then = (each["population"]["status"]["latest"] for each in (run.summary, saved))
    assert now.items() >= then.items()
    assert run.plan.chosen["barrier_id"].tolist() == saved["plan"]["chosen"] == ["lower"]
    assert run.plan.gain.estimate == pytest.approx(saved["plan"]["gain"]["estimate"])
    assert run.simulate(years=4, draws=100).today.years.tolist() == [2011, 2012, 2013, 2014]


def test_a_version_1_outlook_is_drawn_again():
    saved = json.loads((SAMPLES / "outlook_v1.json").read_text())
    figure = population_overview({"outlook": saved})
    medians = [year["spawners"]["estimate"] for year in saved["years"].values()]
    drawn = [list(line.get_ydata())[-4:] for axes in figure.axes for line in axes.lines]
    assert medians in drawn


@pytest.mark.parametrize("name", ["abundance_v1.json", "abundance_v1.csv"])
def test_saved_abundances_serve_as_benchmarks(cli, name):
    if name.endswith("csv"):
        smsy = pd.read_csv(SAMPLES / name, index_col="stock")["smsy"]["Fir"]
    else:
        smsy = json.loads((SAMPLES / name).read_text())["smsy"]["estimate"]
    table = SIMULATED / "stocks.csv"
    status = cli("status", table, "--stock", "Fir", "--benchmarks", SAMPLES / name, "--json").json
    assert status["benchmarks"]["smsy"]["estimate"] == pytest.approx(smsy)


def test_a_version_3_programme_opens_with_its_plan():
    programme = hc.open_programme(SAMPLES / "programme_v3")
    saved = json.loads((SAMPLES / "programme_v3/summary.json").read_text())
    assert list(programme.runs) == saved["species"] == ["coho", "steelhead"]
    assert programme.plan.chosen["barrier_id"].tolist() == saved["plan"]["chosen"] == ["north"]
    assert programme.plan.gain_percent == pytest.approx(saved["plan"]["gain_percent"])


def test_a_version_3_run_opens_with_its_status_and_the_basis_of_its_goal():
    run = hc.open_run(SAMPLES / "run_v3")
    saved = json.loads((SAMPLES / "run_v3/summary.json").read_text())
    assert run.segments["capacity"].sum() == pytest.approx(saved["capacity"]["estimate"])
    assert run.population.goal_basis == saved["population"]["goal_basis"]
    assert run.population.status.overall.to_json() == saved["population"]["status"]["overall"]
    assert run.population.status.years[2020].natural_origin > 0
    assert run.scenario(fix="all").capacity.after.estimate == pytest.approx(
        saved["potential_capacity"]["estimate"]
    )


def test_a_version_2_species_file_runs():
    run = hc.run(SIMULATED / "river.geojson", mad_m3s=12, species=SAMPLES / "species_v2.toml")
    assert (run.models.species.barrier_gradient, run.models.species.generation) == (0.12, 4)
    assert run.high_escapement.estimate > 0
