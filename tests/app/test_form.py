"""The form's fields and words, what it offers of a file, its record, and the shortcut."""

import shlex
import sys
from pathlib import Path

import pytest

from habitatcap.app import previews, remarks, saved_runs
from habitatcap.app.fields import keywords_of
from habitatcap.app.folder import Folder
from habitatcap.app.shortcut import write_shortcut
from habitatcap.app.worker import project_of
from habitatcap.errors import InputError


def test_a_form_gives_typed_keywords_and_project_keys():
    form = {"gap_m": " 12 ", "lock_in": "C1\n\nC2", "title": "", "natural": True}
    form |= {"keys": "access.snap_m = 50", "overrides": "fixes.csv"}
    assert keywords_of(form) == {
        "gap_m": 12.0,
        "lock_in": ["C1", "C2"],
        "natural": True,
        "access": {"snap_m": 50, "overrides": "fixes.csv"},
    }


@pytest.mark.parametrize(
    ("name", "value"),
    [("gap_m", "wide"), ("budget", "lots"), ("mad_m3s", "-1"), ("outlet", "here"), ("keys", "=")],
)
def test_a_wrong_value_is_reported_beside_its_field(tmp_path, monkeypatch, name, value):
    monkeypatch.chdir(tmp_path)
    form = {"source": "streams.gpkg", name: value}
    with pytest.raises(InputError) as refusal:
        project_of(Folder(tmp_path), form, str)
    remark = remarks.of_error(str(refusal.value), form)
    assert (remark.field, remark.settings) == (name, {})
    assert not any(mark in remark.text for mark in ("--", "`"))


def test_the_page_names_no_flag(app):
    assert b"--" not in app.send("GET", "")[1].replace(app.folder.as_posix().encode(), b"")


def test_a_table_offers_its_own_rivers_and_species(tmp_path):
    rows = "Year,River,Species,Spawners\n2020,Elk River,Coho,5\n2020,Alder Creek,Chum,7\n"
    (tmp_path / "counts.csv").write_text(rows)
    held = previews.preview(tmp_path / "counts.csv", None, None)
    assert (held["rivers"], held["species"]) == (["Alder Creek", "Elk River"], ["chum", "coho"])


def test_the_example_is_a_project_in_the_folder(tmp_path):
    folder = Folder(tmp_path)
    project = project_of(folder, {"source": folder.add_example("methow")}, str)
    assert project.title == "Methow River"
    names = [Path(path).name for path in folder.listed()]
    assert [name for name in names if name.startswith("Methow")] == ["Methow_Network.shp"]


def test_a_record_of_format_1_reopens():
    samples = Path(__file__).parent / "samples"
    assert saved_runs.earlier_runs(samples) == [{"name": "run_v1", "title": "A simulated river"}]
    assert saved_runs.reopened(samples / "run_v1")["guesses"][0]["settings"] == {"gap_m": 21}


def test_the_shortcut_starts_the_app_in_its_folder(tmp_path, monkeypatch):
    (tmp_path / "Desktop").mkdir()
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(sys, "platform", "linux")
    entry = write_shortcut(tmp_path / "my runs").read_text()
    command = shlex.split(entry.partition("Exec=")[2].splitlines()[0])
    assert command == [sys.executable, "-m", "habitatcap", "app", str(tmp_path / "my runs")]
