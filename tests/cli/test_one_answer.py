"""Particular ways in which commands could disagree. The barriers and counts are invented."""

import inspect
import shutil
from importlib.resources import files
from pathlib import Path

import pytest

import habitatcap as hc
from habitatcap.capacity import choose_models, estimate_capacity
from habitatcap.population.projection.project import OutlookOptions, OutlookSettings
from habitatcap.run_options import SHORTCUTS, ProjectOptions
from tests.compatibility.results import SIMULATED
from tests.rivers import finding, fork, kinds, points

ELK = {"source": SIMULATED / "river.geojson", "mad_m3s": 12}
COHO = files("habitatcap") / "capacity" / "data" / "species" / "coho.toml"


@pytest.fixture(scope="module")
def counted():
    return hc.run(**ELK, escapement=SIMULATED / "spawners.csv", life_history="stream")


def test_a_flag_overrides_a_term_of_the_project_and_says_so():
    plan = {"exclude": ["lower"], "by_count": True, "budget": 1}
    run = hc.run(**ELK, barriers=SIMULATED / "barriers.csv", plan=plan)
    assert run.prioritize().chosen["barrier_id"].tolist() == ["upper"]
    assert (run.prioritize(2).by_count, run.prioritize("1m").by_count) == (True, False)
    assert not run.prioritize(2, by_count=False).by_count
    other = run.prioritize(2, exclude=["upper"])
    assert other.chosen["barrier_id"].tolist() == ["lower"]
    assert "lower" in finding(other, "exclusions-replaced").message


def test_a_later_default_cost_replaces_the_runs_own(tmp_path):
    options = {"roads": SIMULATED / "roads.geojson", "unassessed": 0.5}
    hc.run(**ELK, **options, default_cost="200k", out=tmp_path, maps=False)
    run = hc.open_run(tmp_path)
    assert set(run.prioritize("1m").barriers["cost"]) == {200_000}
    assert set(run.prioritize("1m", default_cost="50k").barriers["cost"]) == {50_000}


def test_edited_segments_keep_the_counts_of_their_run(counted):
    cut = counted.segments.assign(habitat_quality=0.8)
    for models in (choose_models("chinook"), counted.models):
        found = estimate_capacity(cut, models).totals.capacity.estimate
        assert found == pytest.approx(0.8 * counted.capacity.estimate)
    coho = estimate_capacity(counted.segments, choose_models("coho")).totals
    assert coho.count_years == []
    cut.attrs = {}  # As if read from the run's GeoPackage.
    assert "abundance-estimated-again" in kinds(estimate_capacity(cut, choose_models("chinook")))


def test_capacity_as_srep_warns_and_names_the_function_to_use(counted):
    points = hc.population.habitat_reference_points(counted.capacity)
    settings = counted.project.population
    assessed = hc.population.assess_population(
        settings, species="chinook", capacity=counted.capacity
    )
    assert points["srep"].estimate == counted.capacity.estimate
    for result in (points, assessed):
        assert "reference_points(run=" in finding(result, "srep-from-total").message


def test_other_options_on_a_fitted_run_say_that_they_leave_out_its_fit():
    run = hc.run(SIMULATED / "population.toml")
    same = hc.population.reference_points(run=run, life_history="stream", upper_fraction=0.85)
    assert same.reference_points["smsy"] == run.reference_points["smsy"]
    assert "run-fit-unused" in kinds(hc.population.reference_points(run=run, alpha=3))


def test_a_copy_of_a_species_file_gives_the_same_answer(tmp_path):
    copy = Path(shutil.copy(COHO, tmp_path))
    bundled, copied = (hc.run(**ELK, species=each) for each in ("coho", copy))
    assert copied.summary | {"inputs": None} == bundled.summary | {"inputs": None}
    copy.write_text(COHO.read_text().replace("[38]", "[50]"))
    assert "species-density-unused" in kinds(hc.run(**ELK, species=copy))


def test_an_older_species_file_keeps_its_density_with_a_leading_warning():
    run = hc.run(**ELK, species=Path(__file__).parents[1] / "samples" / "species_v1_coho.toml")
    assert run.capability.estimate == pytest.approx(38 * run.totals.spawning_km)
    assert finding(run, "species-file-older").is_vital


def test_a_repeated_flag_is_never_dropped_in_silence(cli):
    river = ("run", ELK["source"], "--mad", "12")
    two = cli("check", *river[1:], "--species", "coho", "--species=steelhead")
    assert (two.code, "one species at a time" in two.err) == (2, True)
    assert "--mad was given more than once" in cli(*river, "--mad", "9").err


def test_a_barrier_at_a_confluence_leads_up_its_own_stream():
    culvert = points((0, 4000), barrier_id=["north"], stream=["North"], passability=[0])
    network = hc.build_network(fork(stream_name=["Main", "Main", "North"]), barriers=culvert)
    for given in (network.barriers.iloc[0], network.barriers, "north"):
        assert network.upstream(given)["length_m"].sum() == pytest.approx(3000, abs=1)
    with pytest.raises(hc.InputError, match="Did you mean 'north'"):
        network.upstream("nort")


@pytest.mark.parametrize("name", ["run", "simulate"])
def test_a_long_help_opens_with_an_example_and_the_common_flags(cli, name):
    opening = "\n".join(cli(name, "--help").out.splitlines()[:45])
    assert f"habitatcap {name} " in opening.partition("Usage")[2].partition("\n")[2]
    assert "--budget" in opening.partition("Options")[2]


def test_help_and_mypy_are_told_of_every_keyword():
    assert "healthy_years" in inspect.signature(hc.run).parameters
    assert set(SHORTCUTS) <= set(ProjectOptions.__annotations__)
    assert set(hc.Project.model_fields) - set(ProjectOptions.__annotations__) == {"format_version"}
    assert set(OutlookOptions.__annotations__) == set(OutlookSettings.model_fields)
