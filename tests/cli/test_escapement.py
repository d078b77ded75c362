"""The escapement commands on small simulated tables."""

import pandas as pd
import pytest

RUN = ["2020-10-01,0", "2020-10-11,100", "2020-10-21,0"]


@pytest.fixture
def run(cli, tmp_path):
    def on_table(method, lines, *options):
        (tmp_path / "counts.csv").write_text("\n".join(lines) + "\n")
        return cli("escapement", method, tmp_path / "counts.csv", *options, "--json")

    return on_table


@pytest.fixture
def auc(run):
    return lambda lines, *options: run("auc", lines, "--residence-days", 10, *options)


def fish(result):
    years = result["years"].items()
    return {year: each.get("error") or each["escapement"]["estimate"] for year, each in years}


@pytest.mark.parametrize(
    ("lines", "finding"),
    [
        (["date,count", *reversed(RUN)], "dates-sorted"),
        (["date,count", *RUN, "2020-10-05,"], "blank-counts"),
        (["date,count", *RUN, RUN[1]], "repeated-rows"),
        (["date,count", *RUN, "Total,100", "Counted on foot"], "footer-skipped"),
        (["year,survey,count", "2020,10,0", "2020,20,100", "2020,30,0"], "numbered-surveys"),
        (
            ["year,date,count", "2020,2020-12-21,0", "2020,2020-12-31,100", "2021,2021-01-10,0"],
            "run-spans-new-year",
        ),
    ],
)
def test_untidy_tables_give_the_same_run_and_say_why(auc, lines, finding):
    result = auc(lines).json
    assert fish(result) == {"2020": 100}
    assert finding in {each["kind"] for each in result["findings"]}


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["2021-10-01,5"], "single survey"),
        (["2021-10-01,5", "2021-10-09,-3"], "'count' is negative on line"),
        (["2021-10-01,5", "2021-10-01,7"], "The same day"),
        (["2021-10-01,"], "is blank"),
    ],
)
def test_a_bad_year_stops_only_itself(auc, tmp_path, rows, message):
    years = fish(auc(["date,count", *RUN, *rows], "--out", tmp_path / "out.csv").json)
    assert years["2020"] == 100
    assert message in years["2021"]
    written = pd.read_csv(tmp_path / "out.csv")
    assert list(written)[:5] == ["year", "escapement", "lower", "upper", "cv"]
    assert written["escapement"].isna().tolist() == [False, True]
    alone = auc(["date,count", *rows])
    assert alone.code == 2
    assert "counts.csv" in alone.err
    assert message in alone.err


def test_streams_are_never_mixed_unasked(auc):
    lines = ["stream,date,count", *(f"{name},{row}" for name in ("A", "$B^$") for row in RUN)]
    assert "mixes several values of 'stream'" in auc(lines).err
    assert fish(auc(lines, "--where", "Stream=a").json) == {"2020": 100}
    assert fish(auc(lines, "--exclude", "stream=A").json) == {"2020": 100}
    assert fish(auc(lines, "--sum", "stream").json) == {"2020": 200}
    assert fish(auc(lines, "--by", "stream").json["groups"]["$B^$"]) == {"2020": 100}
    assert "has no 'C'" in auc(lines, "--exclude", "stream=C").err


def test_reaches_share_the_error_in_residence_time(auc):
    lines = ["reach,date,count", *(f"{name},{row}" for name in "12" for row in RUN)]
    total = auc(lines, "--residence-se", 2, "--count-cv", 0).json["years"]["2020"]
    assert total["escapement"]["cv"] == pytest.approx((1 / 200 + 0.2**2) ** 0.5)
    assert set(total["parts"]) == {"1", "2"}


def test_a_name_in_a_plot_stays_text(auc, tmp_path):
    lines = ["stream,date,count", *(f"$B^$,{row}" for row in RUN)]
    assert auc(lines, "--by", "stream", "--plot", tmp_path / "run.svg").code == 0
    assert "$B^$ 2020" in (tmp_path / "run.svg").read_text()


def test_factors_may_be_columns(run):
    lines = ["date,live,stay,seen", *(f"{row},5,0.5" for row in RUN)]
    result = run("auc", lines, "--residence-days", "stay", "--efficiency", "seen").json
    assert fish(result) == {"2020": 400}


@pytest.mark.parametrize("value", ["0", "-3", "nan", "inf", "ten"])
def test_a_bad_residence_time_is_refused(run, value):
    assert run("auc", ["date,count", *RUN], "--residence-days", value).code == 2


def test_a_counter_reports_gaps_and_unused_down_counts(run):
    lines = ["date,up,down", *(f"2020-05-0{day},20,2" for day in (1, 2, 3, 6))]
    outcome = run("counter", lines, "--efficiency", 0.8)
    assert fish(outcome.json) == {"2020": 100}
    assert "lacks 2 days" in outcome.err
    assert "not subtracted" in outcome.err
    assert fish(run("counter", lines, "--efficiency", 0.8, "--down", "down").json) == {"2020": 90}


def test_redds_that_were_counted_again_are_not_added_unseen(run):
    rows = ["2020-05-01,3", "2020-05-08,9", "2020-05-15,12"]
    assert "running totals" in run("redds", ["date,redds", *rows]).err
    assert run("redds", ["date,visible", *rows], "--count", "visible").code == 2


def test_mark_recapture_by_year(run):
    lines = ["year,marked,caught,recaptured", "2020,99,99,9", "2021,5,99,9"]
    years = fish(run("mark-recapture", lines).json)
    assert years["2020"] == 999
    assert "more recaptures" in years["2021"]
    assert fish(run("mark-recapture", lines, "--method", "petersen").json)["2020"] == 1089
