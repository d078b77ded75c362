import json
import subprocess
import sys

import geopandas as gpd
import pandas as pd
import pyogrio
import pytest

from tests.rivers import NORTH, STEM, fork, layer

SEGMENT_COLUMNS = {
    *("segment_id", "downstream_id", "source_id", "stream_name", "stream_order", "length_m"),
    *("gradient", "distance_to_outlet_m", "drainage_area_km2", "mad_m3s", "wetted_width_m"),
    *("accessible", "spawning_habitat", "capability", "capacity"),
}


@pytest.fixture
def lines(tmp_path):
    fork(name=["[bold]Elk", "[bold]Elk", "North"]).to_file(tmp_path / "lines.gpkg")
    return tmp_path / "lines.gpkg"


def test_the_example_writes_a_whole_run_directory(cli, tmp_path):
    outcome = cli("example", "--out", tmp_path, "--json")
    assert (
        outcome.json["capacity"] == json.loads((tmp_path / "summary.json").read_text())["capacity"]
    )
    assert "is not an assessment" in outcome.err
    assert {"capacity.gpkg", "streams.csv", "map.html", "report.html", "project.toml"} <= {
        path.name for path in tmp_path.iterdir()
    }
    assert {"segments", "barriers", "findings"} <= set(
        pyogrio.list_layers(tmp_path / "capacity.gpkg")[:, 0]
    )
    segments = gpd.read_file(tmp_path / "capacity.gpkg", layer="segments")
    assert set(segments.columns) >= SEGMENT_COLUMNS
    assert segments["source_id"].nunique() == 720
    assert segments["drainage_area_km2"].max() == pytest.approx(4651, abs=1)
    assert {"Methow River", "Twisp River", "Chewuch River"} <= set(segments["stream_name"])


@pytest.mark.parametrize("name", ["gerrard", "thompson", "cheakamus", "sierra"])
def test_every_other_example_runs(cli, tmp_path, name):
    assert name in cli("example", "--list", "--json").json
    assert "findings" in cli("example", name, "--out", tmp_path, "--no-map", "--json").json


def test_the_result_is_readable_and_names_stay_text(cli, lines):
    model = ("--model", "density-linear", "--biostandard", "nicola")
    outcome = cli("run", lines, "--mad", 12, *model, "--verbose")
    title, elk = (line for line in outcome.out.splitlines() if line.startswith("[bold]Elk"))
    assert title.startswith("[bold]Elk: chinook")
    assert f"{9 * 160.7:,.0f}" in elk


def test_a_gauge_record_supplies_the_discharge(cli, lines, tmp_path):
    days = pd.date_range("2000-10-01", "2003-12-31")
    pd.DataFrame({"date": days, "flow_m3s": 6.0}).to_csv(tmp_path / "gauge.csv", index=False)
    assert cli("run", lines, "--mad", tmp_path / "gauge.csv", "--json").json["outlet"][
        "mad_m3s"
    ] == pytest.approx(6)


def write_faulty(folder):
    fork().to_file(folder / "no_crs.shp")
    (folder / "no_crs.prj").unlink()
    for name in ("upper", "lower"):
        fork().to_file(folder / "several.gpkg", layer=name)
    fork().buffer(5).to_file(folder / "polygons.gpkg")
    layer(STEM, NORTH).to_file(folder / "flat.gpkg")
    (folder / "broken.gpkg").write_bytes((folder / "flat.gpkg").read_bytes()[:5000])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["line.gpkg"], "does not exist. Did you mean 'lines.gpkg'?"),
        (["no_crs.shp"], "(no_crs.prj is missing). Name it with --crs"),
        (["several.gpkg"], "several layers: upper, lower. Name one with --layer"),
        (["several.gpkg", "--layer", "uper"], "Did you mean 'upper'?"),
        (["polygons.gpkg"], "holds polygons, but lines are needed"),
        (["broken.gpkg"], "broken.gpkg cannot be read"),
        (["flat.gpkg", "--mad", "3"], "Give a DEM with --dem"),
        (["lines.gpkg"], "with --mad"),
        (["lines.gpkg", "--mad", "-1"], "--mad is '-1'"),
        (["lines.gpkg", "--crs", "EPSG:99999"], "not a known coordinate system"),
        (["lines.gpkg", "--outlet", "here"], "Give LON,LAT"),
        (["lines.gpkg", "--mad", "3", "--model", "densty-area"], "'density-area'"),
    ],
)
def test_bad_input_gets_one_message_with_the_fix(
    cli, lines, tmp_path, monkeypatch, arguments, message
):
    write_faulty(tmp_path)
    monkeypatch.chdir(tmp_path)
    outcome = cli("run", *arguments, "--out", "out", "--json")
    assert (outcome.code, outcome.err.count("\n")) == (2, 1)
    assert outcome.err == f"Error: {json.loads(outcome.out)['error']['message']}\n"
    assert message in outcome.err
    assert not (tmp_path / "out").exists()


def test_check_writes_findings_but_never_over_the_user_s_file(cli, lines, tmp_path):
    for _ in range(2):
        found = cli("check", lines, "--out", tmp_path / "checked", "--json").json["findings"]
    written = gpd.read_file(tmp_path / "checked/findings.gpkg", layer="findings")
    assert set(written["kind"]) == {finding["kind"] for finding in found} >= {"no-stream-size"}
    assert cli("check", lines, "--out", lines).code == 2


def test_help_imports_no_numerical_library():
    code = "import sys, habitatcap.cli as c; c.main(['--help']); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
