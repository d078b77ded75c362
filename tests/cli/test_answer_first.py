"""One command gives a goal, a status and a plan, in a few lines that begin with the answer."""

import pytest

import habitatcap as hc
from habitatcap.results import Finding, chief_warnings

METHOW = hc.example_path("methow")


def test_warnings_are_ranked_and_the_vital_ones_always_lead():
    kinds = ["gap-joined", "new-kind", "new-kind", "crs-guessed", "stray-piece", "baseline-shifted"]
    found = [Finding(kind, f"Number {at}.") for at, kind in enumerate(kinds)]
    assert chief_warnings(found) == [found[5], found[3], found[1]]
    measured = Finding("stray-piece", "Most of the river.", effect=0.9)
    notes = [Finding("project-note", f"Layer {at} failed to download.") for at in range(4)]
    assert chief_warnings([*found, measured, *notes]) == [found[5], *notes, measured, found[3]]
    assert Finding.from_json(measured.to_json()) == measured


def test_a_budget_gives_a_plan_that_the_saved_run_holds(cli, tmp_path):
    files = ["--barriers", METHOW / "invented_barriers.csv"]
    files += ["--escapement", METHOW / "invented_counts.csv", "--out", tmp_path, "--no-map"]
    done = cli("run", METHOW / "project.toml", *files, "--budget", "$1,500,000", "--title", "Mine")
    run, said = hc.open_run(tmp_path), " ".join(done.out.split())
    assert said.startswith("Mine: ")
    assert run.totals.habitat_alone["capacity"].rounded() in said
    assert run.reference_points["smsy"].rounded() in said
    assert "infilled for 2021" in said
    assert "Note:" not in done.err
    assert "--verbose" in done.err
    best = cli("prioritize", tmp_path, "--budget", "1.5m", "--json").json["chosen"]
    assert best == run.summary["plan"]["chosen"] == run.plan.chosen["barrier_id"].tolist()
    assert all(barrier in said for barrier in best)


@pytest.mark.parametrize(("budget", "said"), [("500k", "no barrier has a cost"), ("lots", "500k")])
def test_a_budget_that_cannot_be_spent_is_refused(cli, budget, said):
    done = cli("run", METHOW / "project.toml", "--budget", budget)
    assert (done.code, said in done.err) == (2, True)


def test_spius_creek_goes_from_files_to_a_survey_list_in_under_40_lines(cli, data):
    spius, counts = data / "nicola" / "spius.gpkg", data / "populations" / "chinook_counts.csv"
    given = ["--roads", f"{spius}:roads", "--escapement", counts, "--stock", "Spius Creek"]
    done = cli("run", spius, "--mad", 9.33, *given)
    assert done.out.startswith("Spius Creek: ")
    assert all(part in done.out for part in ("Escapement goal", "Status in", "Crossings to survey"))
    assert len((done.out + done.err).splitlines()) < 40
