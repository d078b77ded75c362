"""The command simulate, on a small river with simulated counts."""

import math
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import habitatcap as hc
from habitatcap.results import plain
from tests.rivers import fork, lon_lat, points

SAMPLES = Path(__file__).parents[1] / "samples"
STILL = ("--sigma", 0, "--years", 150, "--draws", 500, "--json")


def river(out, **options):
    """200 spawners a km, with a fifth as much again above a culvert."""
    barriers = points((0, 5000), barrier_id=["pipe"], kind="culvert")
    capacity = {"spawners_per_km": 200}
    options |= {"barriers": barriers, "capacity": capacity, "out": out, "maps": False}
    return hc.run(fork(), mad_m3s=12, **options)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    """Srep is 1,200, and each m3/s of summer flow adds 0.2 to ln alpha."""
    random, file = np.random.default_rng(1), tmp_path_factory.mktemp("table") / "broods.csv"
    spawners, flow = random.uniform(100, 1500, 28), np.tile([3.0, 4, 6, 7], 7)
    level = 1.2 - spawners / 1000 + 0.2 * (flow - 5) + random.normal(0, 0.03, 28)
    columns = {"spawners": spawners, "recruits": spawners * np.exp(level), "summer_m3s": flow}
    pd.DataFrame({"brood_year": range(1990, 2018), **columns}).to_csv(file, index=False)
    return file


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, table):
    out = tmp_path_factory.mktemp("fitted") / "run"
    population = {"covariate": "summer_m3s", "ages": {4: 0.5, 5: 0.5}}
    return out, river(out, escapement=table, population=population)


def last(case):
    return list(case["years"].values())[-1]["spawners"]["estimate"]


def test_a_table_is_fitted_projected_and_drawn(cli, table, tmp_path):
    out, plot = tmp_path / "years.csv", tmp_path / "fan.png"
    done = cli("simulate", table, "--escapement-goal", 500, "--out", out, "--plot", plot)
    assert "an escapement goal of 500" in done.out
    assert "--ages" in done.err
    assert pd.read_csv(out)["year"].tolist() == list(range(2018, 2048))
    assert plot.stat().st_size


def test_a_reopened_run_projects_as_it_did(fitted):
    folder, run = fitted
    outlooks = [one.simulate(draws=500, harvest_rate=0.2) for one in (run, hc.open_run(folder))]
    assert plain(outlooks[0]) == plain(outlooks[1])
    assert outlooks[1].ages == {4: 0.5, 5: 0.5}
    assert 'id="outlook"' in (folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize("change", [("--fix", "pipe"), ("--budget", 1)])
def test_a_repair_adds_its_share_of_habitat(cli, fitted, change):
    outlook = cli("simulate", fitted[0], *change, *STILL).json
    assert last(outlook) == pytest.approx(1200, rel=0.03)
    assert last(outlook["scenario"]) / last(outlook) == pytest.approx(1.2)
    assert outlook["change"]["mean_spawners"]["lower"] > 0


def test_a_withdrawal_reaches_productivity(cli, fitted):
    site = "{},{},2".format(*lon_lat(0, 500))
    outlook = cli("simulate", fitted[0], "--withdraw", site, *STILL).json
    assert last(outlook["scenario"]) == pytest.approx(800, rel=0.04)


def test_counts_hold_a_depleted_river_where_it_is(tmp_path):
    counts = pd.DataFrame({"year": range(2000, 2024), "spawners": np.tile([80, 100, 125], 8)})
    counts.to_csv(tmp_path / "counts.csv", index=False)
    run = river(tmp_path / "run", escapement=tmp_path / "counts.csv", basis="habitat")
    outlook = hc.open_run(tmp_path / "run").simulate(years=8)
    assert run.population.reference_points["srep"].estimate > 1000
    assert outlook.today.by_year["spawners"].tolist() == pytest.approx([100] * 8, rel=0.3)
    assert "as it was in the counted years" in outlook.harvest


def test_a_run_of_the_first_release_starts_at_its_srep(cli):
    outlook = cli("simulate", SAMPLES / "run_v1", "--sigma", 0, "--json").json
    srep = hc.open_run(SAMPLES / "run_v1").population.reference_points["srep"].estimate
    assert last(outlook) == pytest.approx(srep, rel=0.1)
    assert "start-assumed" in {finding["kind"] for finding in outlook["findings"]}


def test_saved_draws_are_read_and_their_lack_is_explained(cli, fitted, tmp_path):
    folder = shutil.copytree(fitted[0], tmp_path / "run")
    shutil.copy(SAMPLES / "fit_draws_v1.json", folder / "fit_draws.json")
    assert last(cli("simulate", folder, *STILL).json) == pytest.approx(math.log(3) / 1e-3, rel=1e-4)
    (folder / "fit_draws.json").unlink()
    refused = cli("simulate", folder)
    assert refused.code == 2
    assert "Run its project.toml again" in refused.err


def test_options_of_the_other_kind_of_source_are_refused(cli, fitted, table):
    assert "Leave out --ar1" in cli("simulate", fitted[0], "--ar1").err
    assert "Leave out --fix" in cli("simulate", table, "--fix", "all").err
