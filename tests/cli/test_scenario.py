import pandas as pd
import pytest

import habitatcap as hc
from tests.rivers import fork, lon_lat, points


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """200 spawners a km, with 2 km above a barrier on North Creek."""
    out = tmp_path_factory.mktemp("scenario") / "run"
    hc.run(
        fork(stream_name=["Main", "Main", "North Creek"]),
        mad_m3s=12,
        barriers=points((0, 5000), barrier_id=["pipe"], kind="culvert"),
        capacity={"spawners_per_km": 200},
        out=out,
        maps=False,
    )
    return out


def at(y):
    return "{},{}".format(*lon_lat(0, y))


@pytest.mark.parametrize(
    ("flag", "value", "change"),
    [
        ("--fix", "all", 400),
        ("--fix", "pipe=0.25", 100),
        ("--add-barrier", at(4500), -100),
        ("--add-barrier", at(4500) + ",0.5", -50),
        ("--withdraw", at(500) + ",99", -100),
        ("--flow", "0", -2000),
        ("--quality", "main=1.5", 900),
        ("--quality", "Main:0.5-2=2", 300),
        ("--quality", f"{at(250)},{at(750)}=0", -100),
    ],
)
def test_each_change(cli, folder, flag, value, change):
    result = cli("scenario", folder, flag, value, "--json").json
    assert result["capacity"]["change"]["estimate"] == pytest.approx(change)
    srep = result["reference_points"]["srep"]
    assert srep["percent"] == pytest.approx(result["capacity"]["percent"])


def test_text_and_table(cli, folder, tmp_path):
    outcome = cli("scenario", folder, "--fix", "pipe", "--out", tmp_path / "change.csv")
    assert "+20.0" in outcome.out
    assert pd.read_csv(tmp_path / "change.csv")["stream"].tolist() == ["North Creek"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "Name a change"),
        (("--withdraw", at(500)), "LON,LAT,M3S"),
        (("--quality", "Main"), "REACH=FACTOR"),
        (("--fix", "pipe=most"), "from 0 to 1"),
        (("--add-barrier", "50.01,-121"), "longitude first"),
    ],
)
def test_bad_changes_exit_with_one_message(cli, folder, arguments, message):
    outcome = cli("scenario", folder, *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
