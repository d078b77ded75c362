"""Yearly series as people save them."""

import pytest

from habitatcap.errors import InputError
from habitatcap.population import PopulationSettings, read_population

ROWS = "2001,10\n2002,20\n2003,30\n"


@pytest.fixture
def read(tmp_path):
    def stock(text, **settings):
        (tmp_path / "counts.csv").write_text(text, "utf-8")
        return read_population(PopulationSettings(escapement=tmp_path / "counts.csv", **settings))

    return stock


def counts(stock):
    return stock.escapement["spawners"].dropna().to_dict()


@pytest.mark.parametrize(
    "text",
    [
        "Year,Escapement\n" + ROWS + "Total,60\n\nSource: field crew\n",
        "ANALYSIS_YR,Total Spawners\n2003,30\n2001,10\n2002,20\n",
        "Nicola chinook\n\nyr,fish\n" + ROWS + "Mean,20\n",
        "year,spawners,spawners_cv,recruits per spawner\n2001,10,,\n2002,20,,\n2003,30,0.1,2\n",
    ],
)
def test_untidy_tables_give_the_clean_series(read, text):
    assert counts(read(text)) == {2001: 10, 2002: 20, 2003: 30}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("2O04,40\n", "line 5: '2O04'"),
        (",40\n", "line 5"),
        ("2004.5,40\n", "not a year"),
        ("2004,-4\n", "below 0"),
        ("2004,present\n", "'present'"),
        ("2002,21\n", "lines 3, 5"),
    ],
)
def test_a_bad_last_row_is_not_taken_for_a_footer(read, rows, words):
    with pytest.raises(InputError, match=words):
        read("year,spawners\n" + ROWS + rows)


def test_an_unclear_choice_of_column_is_left_to_the_user(read):
    text = "year,upper_spawners,lower_spawners\n2001,10,1\n2002,20,\n"
    with pytest.raises(InputError, match="several columns that could be spawners"):
        read(text)
    assert counts(read(text, spawners="upper_spawners + lower_spawners")) == {2001: 11}


def test_a_nearly_empty_column_is_passed_over_or_warned_of(read):
    text = "year,NATURAL_ADULT_SPAWNERS,MAX_ESTIMATE\n2000,5,5\n" + "".join(
        f"{2001 + at},,7\n" for at in range(9)
    )
    assert len(counts(read(text))) == 10
    assert read(text, spawners="natural_adult_spawners").findings[0].kind == "column-nearly-empty"


def test_infilled_years_are_reported_and_can_be_dropped(read):
    text = "year,EstClass,TotalInfilled\n2001,INFILL,10\n2002,TYPE-1,20\n"
    assert "2001" in read(text).findings[0].message
    assert counts(read(text, drop_infilled=True)) == {2002: 20}


@pytest.mark.parametrize(
    "text",
    ["year,A,B\n2001,1,2\n2002,3,4\n", "river,year,escapement\nA,2001,1\nB,2001,2\nB,2002,4\n"],
)
def test_a_project_must_choose_among_stocks(read, text):
    with pytest.raises(InputError, match=r"2 stocks.*`stock`"):
        read(text)
    assert counts(read(text, stock="b")) == {2001: 2, 2002: 4}


def test_ages_are_added_up(read):
    assert counts(read("year,age,spawners\n2001,3,1\n2001,4,2\n2002,4,5\n")) == {2001: 3, 2002: 5}


def test_a_cv_in_percent_is_refused(read):
    with pytest.raises(InputError, match=r"20% as 0\.2"):
        read("year,spawners,cv\n2001,10,20\n")


def test_a_table_of_another_stock_is_not_used(read):
    with pytest.raises(InputError, match="no stock 'Megin'"):
        read("river,year,spawners\nGold,2001,10\n", stock="Megin")


def test_a_river_called_lower_or_upper_is_not_taken_for_a_limit(read):
    text = "year,Lower Shuswap,Upper Nicola,lower95\n2001,10,20,1\n"
    assert counts(read(text, stock="Upper Nicola")) == {2001: 20}
    with pytest.raises(InputError, match="2 stocks"):
        read(text)


@pytest.mark.parametrize("rows", [ROWS + "205,40\n", ROWS + "2904,4\n"])
def test_a_mistyped_year_is_refused(read, rows):
    with pytest.raises(InputError, match="far from the other years"):
        read("year,spawners\n" + rows)


def test_two_digit_years_cross_the_century(read):
    assert list(counts(read("year,spawners\n98,1\n99,2\n00,3\n"))) == [1998, 1999, 2000]


@pytest.mark.parametrize("last", ["2004*,<100", "2004-09-01,lots"])
def test_a_faulty_last_row_is_not_taken_for_a_footnote(read, last):
    with pytest.raises(InputError, match="line 5"):
        read(f"year,spawners\n{ROWS}{last}\n")


@pytest.mark.parametrize("column", ["stock", "species"])
def test_populations_in_different_years_are_not_joined_silently(read, column):
    stock = read(f"{column},year,spawners\nA,2001,10\nA,2002,20\nB,2003,30\n")
    assert "names-differ" in [finding.kind for finding in stock.findings]


def test_row_filters_work_as_in_the_escapement_commands(read):
    text = "year,spawners,grade\n2001,10,A\n2002,20,b\n2003,30,\n2004,40,C\n"
    assert counts(read(text, where=["grade=a", "grade=B"])) == {2001: 10, 2002: 20}
    assert counts(read(text, exclude=["grade=", "year=2001"])) == {2002: 20, 2004: 40}
    with pytest.raises(InputError, match="no column 'class'"):
        read(text, exclude="class=A")


def test_a_dated_row_is_a_record_and_a_dated_footnote_is_not(read):
    assert len(counts(read(f"year,spawners\n{ROWS}Downloaded,2024-01-05\n"))) == 3
    with pytest.raises(InputError, match="line 3"):
        read("year,date,spawners\n2001,2001-09-01,25000\n,2002-09-01,lots\nTotal,,25000\n")


@pytest.mark.parametrize("name", ["Mill Creek №2", "Mill  Creek", "7.0"])
def test_a_stock_is_found_by_its_name_as_written(read, name):
    text = f"stock,year,spawners\n{name},2001,1\nB,2001,2\n"
    assert counts(read(text, stock=name)) == {2001: 1}
