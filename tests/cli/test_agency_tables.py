"""Simulated tables with the faults of real agency files, through the commands."""

import shlex
from pathlib import Path

import pandas as pd
import pytest

SAMPLES = Path(__file__).parents[1] / "samples" / "tables"


@pytest.fixture
def run(cli):
    def command(line):
        words = shlex.split(line)
        return cli(
            *(SAMPLES / word if (SAMPLES / word).is_file() else word for word in words), "--json"
        )

    return command


def kinds(result):
    return {finding["kind"] for finding in result["findings"]}


def only_year(outcome):
    (year,) = outcome.json["years"].values()
    return year


@pytest.mark.parametrize(
    ("line", "smsy"),
    [
        ("average_footer.csv", 2752),
        ("header_below.csv", 2752),
        ("units_row.csv", 2752),
        ("thousands.csv", 2752),
        ("repeated_headers.csv --spawners Escapement --recruits Return", 2752),
        ("hatchery_column.csv --spawners col:B", 2752),
        ("no_weir.csv --missing 'No Weir'", 2774),
        ("incomplete_broods.csv", 2740),
    ],
)
def test_smsy(run, line, smsy):
    assert run(f"stock-recruit {line}").json["smsy"]["estimate"] == pytest.approx(smsy, abs=1)


def test_merged_cells_name_every_row(run):
    stocks = run("stock-recruit merged_cells.xlsx --by Stock").json["stocks"]
    assert [round(one["smsy"]["estimate"]) for one in stocks.values()] == [2752, 5504]


@pytest.mark.parametrize(
    ("line", "fix"),
    [
        ("stock-recruit hatchery_column.csv", '--spawners "Wild Adults"'),
        ("stock-recruit no_weir.csv", '--missing "No Weir"'),
        ("escapement peak two_populations.csv --expansion 2", '--by "Population Name"'),
        ("escapement auc month_first.csv --residence-days 11", "--date-order mdy"),
        ("juveniles removal named_passes.csv", "--passes"),
    ],
)
def test_a_doubt_is_refused_with_the_flag_to_paste(run, line, fix):
    outcome = run(line)
    assert outcome.code == 2
    assert fix in outcome.err


@pytest.mark.parametrize(
    ("file", "kind"),
    [("incomplete_broods.csv", "brood-unfinished"), ("smolts_as_recruits.csv", "too-productive")],
)
def test_a_fit_warns(run, file, kind):
    assert kind in kinds(run(f"stock-recruit {file}").json)


def test_status_applies_the_thousands_of_a_header(run):
    outcome = run("status thousands.csv --sgen 1000 --smsy 3000")
    assert outcome.json["years"]["2012"]["zone"] == "green"


@pytest.mark.parametrize(
    ("file", "brood", "recruits"),
    [
        ("open_age_class.csv", "2002", 2500),
        ("already_by_brood.csv", "2001", 4000),
        ("gilbert_rich.csv", "2001", 1700),
    ],
)
def test_recruits_of_a_brood(run, file, brood, recruits):
    assert run(f"brood-table {file}").json["years"][brood]["recruits"] == pytest.approx(recruits)


@pytest.mark.parametrize("file", ["total_reach.csv", "column_a_week.csv"])
def test_redds(run, file):
    assert only_year(run(f"escapement redds {file}"))["redds"] == (40 if "total" in file else 19)


@pytest.mark.parametrize(
    ("line", "fish"),
    [
        ("auc day_of_year.csv --residence-days 11", 723),
        ("auc month_first.csv --residence-days 11 --date-order mdy", 766),
        ("counter net_passage.csv --efficiency 1", 468),
    ],
)
def test_escapement(run, line, fish):
    assert round(only_year(run(f"escapement {line}"))["escapement"]["estimate"]) == fish


def test_a_total_is_no_stratum_or_site(run):
    assert "total-rows" in kinds(run("calibrate total_stratum.csv").json)
    assert len(run("juveniles removal total_site.csv").json["sites"]) == 2


@pytest.mark.parametrize(
    ("line", "catches"),
    [("named_passes.csv --passes first,second,third", "45 11 18"), ("absent_zero.csv", "6 4 0")],
)
def test_passes(run, line, catches):
    assert run(f"juveniles removal {line}").json["sites"][-1]["catches"] == catches


def test_repeated_marking_agrees_with_fsa(run, tmp_path):
    samples = {"catch": [321, 412, 178, 415, 367], "recaptures": [None, 45, 55, 93, 113]}
    pd.DataFrame(samples).to_csv(tmp_path / "marks.csv", index=False)
    found = only_year(run(f"escapement mark-recapture {tmp_path / 'marks.csv'}"))["escapement"]
    assert [round(found[key]) for key in ("estimate", "lower", "upper")] == [3280, 2832, 3898]


@pytest.mark.parametrize(
    ("command", "text", "fix"),
    [
        (
            "escapement auc --residence-days 9",
            "date,Taxon,count\n2020-09-03,chum,10\n2020-09-04,coho,3\n2020-09-10,chum,90\n",
            "--by Taxon",
        ),
        ("escapement peak --expansion 2", "year,u,count\n1,1,3\n1,2,8\n2,1,5\n2,2,4\n", "--by u"),
        ("brood-table", "year,spawners,2.1,3.1\n2001,10,0.3,0.7\n", "--age-notation european"),
        ("brood-table", "brood_year,spawners,age4,age5\n2001,900,30,45\n", "--ages-by brood"),
        ("brood-table", "year,spawners,n4,n5,r4,r5\n2001,9,3,4,50,1\n", "--ages col:C,col:D"),
    ],
)
def test_more_doubts(run, tmp_path, command, text, fix):
    (tmp_path / "table.csv").write_text(text)
    assert fix in run(f"{command} {tmp_path / 'table.csv'}").err


def test_calendar_years_part_in_the_middle_of_a_run(run, tmp_path):
    rows = "2021,340,10\n2021,360,300\n2022,15,10\n2022,340,10\n2022,360,200\n2023,15,10\n"
    (tmp_path / "days.csv").write_text("year,doy,count\n" + rows)
    years = run(f"escapement auc {tmp_path / 'days.csv'} --residence-days 10").json["years"]
    assert {year: one["fish_days"] for year, one in years.items()} == {"2021": 6300, "2022": 4300}


def test_real_tables_need_no_flags(cli, data):
    redds = cli("escapement", "redds", data / "fish/wenatchee_redds_2016.csv", "--json")
    written = pd.read_csv(data / "fish/wenatchee_redds_2016.csv")["NewRedds"].sum()
    assert only_year(redds)["redds"] == written
    assert cli("escapement", "mark-recapture", data / "fish/mark_recapture_answers.csv").code == 0
