"""Copied folders, runs that meet, interruptions and limits, on simulated rivers."""

import shutil

import pytest
import shapely

import habitatcap as hc
from habitatcap.io import folders
from tests.rivers import finding, fork, kinds, km, points, sloping


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A folder with 12 km of lines, a dam, and a run of them."""
    folder = tmp_path_factory.mktemp("studies") / "original"
    folder.mkdir()
    fork().to_file(folder / "lines.gpkg")
    points((0, 1000), id=["dam"]).to_file(folder / "dams.gpkg")
    hc.run(
        folder / "lines.gpkg",
        mad_m3s=5,
        barriers=folder / "dams.gpkg",
        out=folder / "out",
        maps=False,
    )
    return folder


def test_a_copied_folder_reads_its_own_files(study, tmp_path):
    copy = shutil.copytree(study, tmp_path / "copy")
    sloping([(0, 3000), (0, 0)]).to_file(copy / "lines.gpkg", mode="w", layer="lines")
    network = hc.build_network(copy / "out/project.toml")
    assert km(network.segments) == pytest.approx(3)
    assert "original-file-read" not in kinds(network)


def test_a_run_that_moved_alone_says_that_it_reads_the_originals(study, tmp_path):
    project = hc.Project.load(shutil.copytree(study / "out", tmp_path / "out") / "project.toml")
    assert project.network.path == study / "lines.gpkg"
    assert [each.kind for each in project.findings] == ["original-file-read"] * 2


def test_a_whole_path_is_a_warning_only_in_a_copy(study, tmp_path):
    (study / "old.toml").write_text(f"[network]\npath = '{study / 'lines.gpkg'}'")
    assert not hc.Project.load(study / "old.toml").findings
    network = hc.build_network(shutil.copytree(study, tmp_path / "copy") / "old.toml")
    assert "change the path to lines.gpkg" in finding(network, "original-file-read").message


def test_barriers_that_are_replaced_are_named_and_can_be_added_to(cli, study, tmp_path):
    points((0, 500), id=["new"]).to_file(more := tmp_path / "more.gpkg")
    project = study / "out/project.toml"
    said = cli("check", project, "--barriers", more).out
    assert "dams.gpkg block nothing" in said
    assert "--extra-barriers" in said
    added = hc.build_network(project, extra_barriers=[more, study / "dams.gpkg"])
    assert added.barriers["barrier_id"].tolist() == ["dam", "new"]
    assert "barriers-replaced" not in kinds(added)
    assert not hc.Project.load(hc.Project.load(fork(), barriers=points((0, 9))), seed=1).findings


@pytest.mark.parametrize("exists", [False, True])
def test_two_runs_into_one_folder_both_end_whole(tmp_path, exists):
    out = tmp_path / "out"
    if exists:
        out.mkdir()
    (killed := tmp_path / ".habitatcap-partial-out.0123456789ab").mkdir()
    with folders.whole_folder(out) as slow:
        (slow / "a.txt").write_text("slow")
        with folders.whole_folder(out) as quick:
            (quick / "a.txt").write_text("quick")
        (slow / "b.txt").write_text("slow")
    assert [(out / name).read_text() for name in ("a.txt", "b.txt")] == ["slow", "slow"]
    assert folders.is_intact(out)
    assert not killed.exists()


@pytest.mark.parametrize(
    ("error", "code", "said"),
    [(KeyboardInterrupt, 130, "Interrupted."), (MemoryError, 2, "not enough memory")],
)
def test_a_stop_while_writing_is_not_a_full_disk(
    cli, study, tmp_path, monkeypatch, error, code, said
):
    def stop(*_):
        raise error

    monkeypatch.setattr(shapely, "to_wkb", stop)
    ended = cli("run", study / "lines.gpkg", "--mad", 5, "--no-map", "--out", tmp_path / "out")
    assert (ended.code, said in ended.err, "disk" in ended.err) == (code, True, False)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text", ["notes = " + "[" * 5000 + "]" * 5000, "title" + ".a" * 2000 + "=1"]
)
def test_deeply_nested_toml_is_refused(cli, tmp_path, text):
    (tmp_path / "deep.toml").write_text(text)
    ended = cli("run", tmp_path / "deep.toml")
    assert (ended.code, "deep.toml has tables or lists nested" in ended.err) == (2, True)
