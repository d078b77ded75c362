"""A script or command line that was written against a release still means the same."""

import json

import pandas as pd
import pytest

import habitatcap as hc
from habitatcap import population
from habitatcap.surveys import escapement, flow
from tests.compatibility import interface
from tests.compatibility.recordings import RELEASES, recorded
from tests.compatibility.results import SIMULATED

PYTHON = {release: recorded(release, "python") for release in RELEASES}
COMMANDS = {release: recorded(release, "commands") for release in RELEASES}


@pytest.mark.parametrize(
    ("release", "name"),
    [(release, name) for release in PYTHON for name in PYTHON[release]["names"]],
)
def test_a_public_name_has_lost_nothing(release, name):
    lost = interface.lost_from_name(name, PYTHON[release])
    assert not lost, "\n".join(lost)
    module, _, last = name.rpartition(".")
    assert module not in interface.MODULES or last in interface.look_up(f"{module}.__all__")


@pytest.mark.parametrize(
    ("release", "command"), [(release, name) for release in COMMANDS for name in COMMANDS[release]]
)
def test_a_command_has_lost_nothing(release, command):
    now = interface.describe_commands()[command]
    lost = list(interface.lost_from_command(COMMANDS[release][command], now))
    assert not lost, "\n".join(lost)


@pytest.mark.parametrize("release", RELEASES)
def test_project_keys_keep_their_defaults(release):
    now = interface.project_keys(hc.Project)
    assert not {
        key: (default, now.get(key, "gone"))
        for key, default in PYTHON[release]["project"].items()
        if key not in now or not interface.same_default(default, now[key])
    }


def test_each_option_of_a_run_reaches_its_project_key(tmp_path):
    """A signature with ``**options`` cannot show this."""
    (tmp_path / "dam.csv").write_text("lon,lat\n-121,50.05\n")
    river = hc.run(
        SIMULATED / "river.geojson",
        layer="river",
        crs="EPSG:4326",
        mad_m3s=9,
        biostandard="chilko",
        model="density-linear",
        barriers=tmp_path / "dam.csv",
        seed=5,
        title="Elk",
        access={"snap_m": 40},
    ).project
    assert (river.network.layer, river.network.crs) == ("river", "EPSG:4326")
    assert (river.flow.mad_m3s, river.title, river.access.snap_m) == (9, "Elk", 40)
    assert (river.capacity.model, river.capacity.seed) == ("density-linear", 5)
    assert "chilko" in json.dumps(river.capacity.biostandard)
    assert tmp_path / "dam.csv" in river.files()

    dem = hc.example_path("sierra") / "dem.tif"
    options = {"dem": dem, "outlet": (-121, 50), "local": True, "biostandard": "raft"}
    other = hc.Project.load(SIMULATED / "river.geojson", **options)
    assert (other.network.outlet, other.capacity.local) == ((-121, 50), True)
    assert dem.resolve() in other.files()


def test_tuples_unpack_in_their_order(tmp_path):
    years = range(2000, 2008)
    ages = pd.DataFrame({3: 0.5, 4: 0.5}, index=years)
    table, first = population.build_brood_table(pd.Series(100.0, years), ages)
    assert table["recruits"].iloc[0] == pytest.approx(100)

    ocean_ages = pd.DataFrame({1: 5.0, 2: 5.0}, index=years)
    releases, second = escapement.return_rates(
        pd.Series(1000.0, years), pd.Series(20.0, years), ocean_ages
    )
    assert 2000 in releases

    mad_m3s, third = flow.read_mean_annual_discharge(SIMULATED / "gauge.csv")
    assert mad_m3s == pytest.approx(pd.read_csv(SIMULATED / "gauge.csv")["flow_m3s"].mean())
    assert all(isinstance(each, hc.Finding) for each in (*first, *second, *third))

    text, frames = hc.Project.load(SIMULATED / "population.toml").to_toml(tmp_path)
    assert ("[flow]" in text, frames) == (True, {})
