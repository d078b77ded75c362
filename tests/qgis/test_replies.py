"""What the plugin is sent is the ordinary command's answer, with layers; an error is JSON too."""

import io
import json
from contextlib import redirect_stderr, redirect_stdout

import pyogrio
import pytest

import habitatcap as hc
from habitatcap.cli import main

METHOW = hc.example_path("methow")
RUN = [str(METHOW / "project.toml"), "--barriers", str(METHOW / "invented_barriers.csv")]


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    """A run's folder, its reply and its steps."""
    folder = tmp_path_factory.mktemp("qgis") / "run"
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        assert main(["for-qgis", "run", *RUN, "--no-map", "--out", str(folder)]) == 0
    return folder, json.loads(out.getvalue()), err.getvalue().splitlines()


@pytest.fixture
def folder(ran):
    return ran[0]


def styled(reply):
    """The reply's layers, each of which must have a default style."""
    for each in reply["layers"]:
        styles = pyogrio.read_dataframe(each["file"], layer="layer_styles")
        assert each["layer"] in set(styles.query("useAsDefault")["f_table_name"])
    return {
        each["name"]: pyogrio.read_dataframe(each["file"], layer=each["layer"])
        for each in reply["layers"]
    }


def test_a_run_reports_its_steps_and_layers(ran):
    folder, reply, steps = ran
    assert [line.split(" ", 2)[2] for line in steps] == list(hc.pipeline.STEPS)
    assert (
        reply["result"]["capacity"]
        == json.loads((folder / "summary.json").read_bytes())["capacity"]
    )
    assert list(styled(reply)) == ["barriers", "findings", "segments"]
    assert any("not an assessment" in each["text"] for each in reply["findings"])


def test_a_plan_is_the_command_lines(cli, folder, tmp_path):
    words = ["prioritize", folder, "--budget", "600k", "--vary", "trials=5", "--json"]
    reply = cli("for-qgis", *words, "--layers", tmp_path / "plan.gpkg").json
    assert reply["result"] == cli(*words).json
    assert list(styled(reply)["plan"].query("chosen")["barrier_id"]) == reply["result"]["chosen"]


def test_a_scenario_is_the_command_lines(cli, folder, tmp_path):
    words = ["scenario", folder, "--fix", "gold", "--json"]
    reply = cli("for-qgis", *words, "--layers", tmp_path / "changed.gpkg").json
    assert reply["result"] == cli(*words).json
    change = reply["result"]["capacity"]["change"]["estimate"]
    assert styled(reply)["segments"]["capacity_change"].sum() == pytest.approx(change)


def test_layers_replace_no_file(cli, folder, tmp_path):
    (mine := tmp_path / "mine.gpkg").write_text("mine")
    for path in (mine, folder / "capacity.gpkg"):
        before = path.read_bytes()
        assert cli("for-qgis", "scenario", folder, "--fix", "all", "--layers", path).code == 2
        assert path.read_bytes() == before


def test_json_reports_an_error_as_well_as_standard_error(cli, tmp_path):
    words = ["run", METHOW / "Methow_Network.shp"]
    plain, as_json = cli(*words), cli(*words, "--json")
    assert (plain.code, plain.out) == (2, "")
    assert (as_json.code, as_json.err) == (2, plain.err)
    error = json.loads(as_json.out)["error"]
    assert (error["kind"], f"Error: {error['message']}\n") == ("input", plain.err)
    assert "--crs" in error["message"]


@pytest.mark.parametrize(
    ("words", "named"),
    [(["run", "--wrong"], "--wrong"), (["run", "--seed", "x"], "--seed"), (["wrong"], "wrong")],
)
def test_json_reports_a_wrong_flag(cli, words, named):
    plain, as_json = cli(*words), cli(*words, "--json")
    assert (as_json.code, as_json.err, plain.out) == (2, plain.err, "")
    error = json.loads(as_json.out)["error"]
    assert error["kind"] == "usage"
    assert named in error["message"]
