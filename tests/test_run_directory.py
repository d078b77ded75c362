import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import habitatcap as hc
from tests.rivers import fork, points

NAMES = ["=1+1", "=1+1", "<img onerror=x> `\\{{ 1+1 }}"]


@pytest.fixture
def lines(tmp_path):
    fork(name=NAMES).to_file(tmp_path / "lines.gpkg")
    return tmp_path / "lines.gpkg"


@pytest.fixture
def saved(tmp_path, lines):
    hc.run(lines, mad_m3s=5, out=tmp_path / "out", maps=False)
    return tmp_path / "out"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_run_opens_as_it_was_and_its_project_repeats_it(tmp_path):
    barriers = points((0, 1000), (99, 99), passability=[0.5, 0])
    run = hc.run(fork(name=NAMES), mad_m3s=5, barriers=barriers, out=tmp_path / "a", maps=False)
    moved = shutil.move(tmp_path / "a", tmp_path / "b")
    for again in (hc.open_run(moved), hc.run(moved / "project.toml")):
        for table in ("segments", "streams", "barriers", "draws"):
            found, expected = (pd.DataFrame(getattr(each, table)) for each in (again, run))
            # A repeat reads the saved copy of a data frame, and so names another source.
            found, expected = (
                each.drop(columns="sources", errors="ignore") for each in (found, expected)
            )
            pd.testing.assert_frame_equal(found, expected, check_dtype=False, check_like=True)
        assert again.summary["reference_points"] == run.summary["reference_points"]
    assert hc.open_run(moved).findings == run.findings
    assert '\n"\'=1+1",' in (moved / "streams.csv").read_text("utf-8")


def test_a_rerun_replaces_its_own_files_and_leaves_others(saved, lines):
    (saved / "notes.txt").write_text("mine")
    hc.run(lines, mad_m3s=9, out=saved, maps=False, geoparquet=True)
    assert pd.read_parquet(saved / "segments.parquet")["mad_m3s"].max() == 9
    hc.run(lines, mad_m3s=7, out=saved, maps=False)
    assert hc.open_run(saved).segments["mad_m3s"].max() == 7
    assert (saved / "notes.txt").read_text() == "mine"
    assert not (saved / "segments.parquet").exists()


@pytest.mark.parametrize("folder", ["out", "other"])
def test_a_file_that_someone_else_wrote_is_never_replaced(saved, lines, folder):
    folder = saved.with_name(folder)
    folder.mkdir(exist_ok=True)
    (folder / "streams.csv").write_text("mine")
    before = contents(folder)
    with pytest.raises(hc.InputError, match=r"streams\.csv"):
        hc.run(lines, mad_m3s=9, out=folder, maps=False)
    assert contents(folder) == before


def test_an_edited_project_reruns_in_place_and_a_copy_is_kept(saved):
    edited = "# Wetter.\n" + (saved / "project.toml").read_text().replace(
        "mad_m3s = 5.0", "mad_m3s = 8.0"
    )
    (saved / "project.toml").write_text(edited)
    hc.run(saved / "project.toml", out=saved, maps=False)
    assert hc.open_run(saved).segments["mad_m3s"].max() == 8
    assert (saved / "project.edited-1.toml").read_text() == edited


@pytest.mark.parametrize("moves_before_failure", [0, 1, 5, 9, 15])
def test_an_interrupted_run_leaves_the_earlier_one_whole(
    saved, lines, monkeypatch, moves_before_failure
):
    before, replace, moves = contents(saved), Path.replace, []

    def interrupted(path, target):
        if "partial" not in path.name:
            moves.append(path)
            if len(moves) == moves_before_failure + 1:
                raise KeyboardInterrupt
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        hc.run(lines, mad_m3s=9, out=saved, maps=False)
    assert contents(saved) == before
    assert not [path for path in saved.iterdir() if path.is_dir()]


KILLED_MID_SWAP = """
import os, pathlib, sys, habitatcap
replace = pathlib.Path.replace
def fatal(path, target):
    if "partial" in path.parent.name and path.name == "summary.json":
        os._exit(9)
    return replace(path, target)
pathlib.Path.replace = fatal
habitatcap.run(sys.argv[1], mad_m3s=9, out=sys.argv[2], maps=False)
"""


def test_a_run_killed_while_swapping_is_undone_on_opening(saved, lines):
    before = contents(saved)
    assert subprocess.run([sys.executable, "-c", KILLED_MID_SWAP, lines, saved]).returncode == 9
    assert hc.open_run(saved).segments["mad_m3s"].max() == 5
    assert contents(saved) == before
    hc.run(lines, mad_m3s=9, out=saved, maps=False)
    assert not [path for path in saved.iterdir() if path.is_dir()]


@pytest.mark.parametrize("folder", ["out", "new"])
def test_a_full_disk_loses_nothing_and_leaves_nothing(saved, lines, folder):
    resource = pytest.importorskip("resource")

    def little_room():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000))

    before, listed = contents(saved), sorted(saved.parent.rglob("*"))
    command = [sys.executable, "-B", "-m", "habitatcap", "run", lines, "--mad", "9", "--no-map"]
    ended = subprocess.run(
        [*command, "--out", saved.with_name(folder)],
        preexec_fn=little_room,
        capture_output=True,
        text=True,
    )
    assert (ended.returncode, "Traceback" in ended.stderr) == (2, False)
    assert "could not be written" in ended.stderr
    assert (contents(saved), sorted(saved.parent.rglob("*"))) == (before, listed)


def test_a_newer_format_and_a_plain_folder_are_refused(saved):
    summary = json.loads((saved / "summary.json").read_text())
    (saved / "summary.json").write_text(json.dumps(summary | {"format_version": 99}))
    with pytest.raises(hc.InputError, match="Upgrade"):
        hc.open_run(saved)
    with pytest.raises(hc.InputError, match="not a run directory"):
        hc.open_run(saved.parent)
