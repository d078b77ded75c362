"""Each command still gives a release's keys and columns, and its numbers unless corrected.

The expected values are recordings of the release. They show that nothing has changed, and not
that anything is right.
"""

import pytest

from tests.compatibility import results
from tests.compatibility.cases import CASES
from tests.compatibility.recordings import RELEASES, recorded, ungrouped

RECORDED = {
    (release, name): ungrouped(groups)
    for release in RELEASES
    for name, groups in recorded(release, "results").items()
}


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    return results.Workspace(tmp_path_factory.mktemp("cases"))


@pytest.mark.parametrize(("release", "name"), RECORDED)
def test_keys_and_columns_are_kept(workspace, release, name):
    lost = results.lost_keys(RECORDED[release, name], workspace.observe(name))
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize(("release", "name"), [key for key in RECORDED if CASES[key[1]].numbers])
def test_numbers_are_unchanged(workspace, release, name):
    corrected = CASES[name].corrected.get(release, ())
    observed = workspace.observe(name, release)
    tolerance = CASES[name].tolerance
    changes = results.changed_numbers(RECORDED[release, name], observed, corrected, tolerance)
    assert not changes, "\n".join(changes)


@pytest.mark.parametrize("release", RELEASES)
def test_every_command_has_a_case(release):
    names = [name.removeprefix("habitatcap ") for name in recorded(release, "commands")][1:]
    commands = [name for name in names if not any(each.startswith(f"{name} ") for each in names)]
    cases = [name for each, name in RECORDED if each == release]
    assert [
        command
        for command in commands
        if not any(case.startswith(command.replace(" ", "-")) for case in cases)
    ] == []
