"""Small simulated tables as people write them, through the survey commands."""

import pandas as pd
import pytest

RUN = [("09-01", 0), ("09-08", 100), ("09-15", 300), ("09-22", 100), ("09-29", 0)]
DATED = "".join(f"2020-{day},{count}\n" for day, count in RUN)


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "table.csv").write_text(text)
        return tmp_path / "table.csv"

    return write


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("date,Number of live chinook\n" + DATED, []),
        ("year,date,count\n" + "".join(f"2020,Sep {day[3:]},{n}\n" for day, n in RUN), []),
        ("year,peak_count,auc_fish_days\n2020,300,3500\n", []),
        ("year,fish_days\n2020,2800\n", ["--efficiency", "80%"]),
    ],
)
def test_auc_needs_no_column_flags(cli, table, text, options):
    result = cli("escapement", "auc", table(text), "--residence-days", 10, *options, "--json")
    assert result.json["years"]["2020"]["escapement"]["estimate"] == pytest.approx(350)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,carcasses\n" + DATED, "no column for count"),
        ("date,jacks\n" + DATED, "no column for count"),
    ],
)
def test_auc_does_not_guess_too_far(cli, table, text, message):
    assert message in cli("escapement", "auc", table(text), "--residence-days", 10).err


@pytest.mark.parametrize(
    ("method", "fish", "warned"),
    [("Lincoln-Petersen", 400, False), ("Adjusted Petersen", 388.6, False), ("Jolly", 388.6, True)],
)
def test_the_estimator_that_a_table_names(cli, table, method, fish, warned):
    path = table(f"year,marked,caught,recaptured,method\n2021,100,80,20,{method}\n")
    result = cli("escapement", "mark-recapture", path, "--json")
    assert result.json["years"]["2021"]["escapement"]["estimate"] == pytest.approx(fish, abs=0.05)
    assert ("neither Chapman's nor" in result.err) == warned


@pytest.mark.parametrize(("flag", "name"), [("--out", "fish.xlsx"), ("--plot", "fish.doc")])
def test_a_misnamed_output_is_refused(cli, table, tmp_path, flag, name):
    path = table("date,count\n" + DATED)
    assert cli("escapement", "auc", path, "--residence-days", 9, flag, tmp_path / name).code == 2
    assert not (tmp_path / name).exists()


@pytest.mark.parametrize(("odd", "kinds"), [(5, []), (99999, ["flow-spike"]), (0, ["flow-zero"])])
def test_a_flow_that_may_mean_not_measured(cli, table, odd, kinds):
    flows = pd.Series(5, pd.date_range("2001-01-01", "2001-12-31", name="date"), name="Coldwater")
    flows.iloc[40:43] = odd
    findings = cli("flow", table(flows.to_csv()), "--json").json["findings"]
    assert [one["kind"] for one in findings if one["kind"].startswith("flow-")] == kinds


def test_a_weather_file_is_not_read_as_discharge(cli, table):
    assert "no column for discharge" in cli("flow", table("date,Temp\n2001-01-01,4\n")).err


@pytest.mark.parametrize("sign", ["", "%"])
def test_a_percentage_gradient_is_divided_once(cli, table, sign):
    strata = zip((0.1, 0.2, 0.3, 0.4, 0.5, 0.6), (20, 300, 510, 300, 22, 1), strict=True)
    rows = "".join(f"{gradient}{sign},1000,{fish}\n" for gradient, fish in strata)
    assert " 0.003 (" in cli("calibrate", table("Gradient (%),length_m,spawners\n" + rows)).out
