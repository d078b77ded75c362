import pandas as pd
import pytest

import habitatcap as hc
from habitatcap.io.folders import is_intact
from tests.rivers import fork, lon_lat, points


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """200 spawners a km, with 10 km above one barrier and 2 km of that above the other."""
    out = tmp_path_factory.mktemp("prioritize") / "run"
    barriers = points((0, 2000), (0, 5000), barrier_id=["=low", "7"], kind="culvert")
    hc.run(
        fork(),
        mad_m3s=12,
        barriers=barriers,
        capacity={"spawners_per_km": 200},
        out=out,
        maps=False,
    )
    return out


def test_json(cli, folder):
    result = cli("prioritize", folder, "--budget", 1, "--json").json
    assert (result["chosen"], result["by_count"]) == (["=low"], True)
    assert result["gain"]["estimate"] == pytest.approx(1600)
    assert [row["gain_with_below"] for row in result["barriers"]] == pytest.approx([1600, 400])
    assert [step["gain"] for step in result["curve"]] == pytest.approx([0, 1600, 2000])


def test_text_table_and_plot_leave_the_run_intact(cli, folder):
    table, plot = folder / "plan.csv", folder / "curve.png"
    outcome = cli("prioritize", folder, "--budget", 2, "--out", table, "--plot", plot)
    said = " ".join(outcome.out.split())
    whole = hc.open_run(folder).totals.potential_capacity.estimate
    assert f"fix 2 barriers, to gain {100 * 2000 / whole:.0f}% of barrier-free capacity" in said
    assert "saturated, rises by 2,000" in said
    assert said.count("Elwha fish rose") == 1
    assert pd.read_csv(table)["barrier_id"].tolist() == ["'=low", "7"]
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert is_intact(folder)


def test_the_written_table_comes_back_with_costs(cli, folder, tmp_path):
    table = tmp_path / "costs.csv"
    cli("prioritize", folder, "--budget", 0, "--out", table)
    pd.read_csv(table).assign(cost=[900.5, 100]).to_csv(table, index=False)
    result = cli("prioritize", folder, "--budget", 1000, "--costs", table, "--json").json
    assert (result["chosen"], result["spent"]) == (["=low"], 900.5)


@pytest.mark.parametrize(
    ("flag", "name", "message"),
    [
        ("--out", "streams.csv", "run's own files"),
        ("--plot", "map.png", "Write the result elsewhere"),
        ("--out", "plan.xlsx", "writes CSV"),
        ("--costs", "streams.csv", "no column for the barrier's id"),
    ],
)
def test_wrong_files_are_refused(cli, folder, flag, name, message):
    outcome = cli("prioritize", folder, "--budget", 1, flag, folder / name)
    assert outcome.code == 2
    assert message in outcome.err
    assert is_intact(folder)


def test_an_input_of_the_run_is_not_replaced(cli, tmp_path):
    barriers = tmp_path / "barriers.csv"
    barriers.write_text(text := "barrier_id,lon,lat\npipe,{},{}\n".format(*lon_lat(0, 2000)))
    hc.run(fork(), mad_m3s=12, barriers=barriers, out=tmp_path / "run", maps=False)
    assert cli("prioritize", tmp_path / "run", "--budget", 1, "--out", barriers).code == 2
    assert barriers.read_text() == text
