import pytest

from habitatcap.errors import InputError
from habitatcap.io.records import juvenile_tables, removals
from habitatcap.results import collecting


@pytest.fixture
def sheet(tmp_path):
    def write(text, **reading):
        (tmp_path / "field.csv").write_text(text)
        return juvenile_tables.read_survey(tmp_path / "field.csv", **reading)[0]

    return write


@pytest.mark.parametrize(
    "text",
    [
        "Site,Pass 2,Pass 1,Pass 3\na,4,9,0\nb,2,7,\n",
        "site,pass,catch\na,2,4\nb,1,7\na,1,9\nb,2,2\na,3,0\n",
        "site,catches\na,9 4 0\nb,7 2\n",
    ],
)
def test_passes_may_be_columns_rows_or_a_list(sheet, text):
    assert removals.removal_catches(sheet(text)).tolist() == [(9, 4, 0), (7, 2)]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        ("removal_catches", "pass1,pass2\n9,-4\n", "line 2: '-4' .* negative count"),
        ("removal_catches", "pass1,pass2,pass3\n9,,1\n", "blank before a later pass"),
        ("removal_catches", "pass1,pass3\n9,1\n", "no gap or repeat"),
        ("removal_catches", "site,pass,count\na,1,9\na,1,4\n", "line 3: .* repeats or skips"),
        ("removal_catches", "site,catches\na,9 -4\n", "not a list of counts"),
        ("removal_catches", "site,fish\na,9\n", "no removal catches"),
        ("mark_recaptures", "marked,recaptured\n9,4\n5,6\n", "line 3: .* more recaptures than"),
        ("mark_recaptures", "marked,recaptured\n9,\n", "Write 0 for none"),
        ("counted_sites", "site,count\na,-1\n", "negative count"),
        ("counted_sites", "site,count\na,2.5\n", "whole number"),
        ("counted_sites", "age,count\n0,2\n1,3\n", "where='age=0'"),
        ("counted_sites", "pass,count\n1,2\n2,3\n", "where='pass=1'"),
        ("site_counts", "count,length_m\n3,0\n", "above zero"),
        ("proportions_surveyed", "site,proportion\na,50\n", "above 1"),
    ],
)
def test_faults_name_their_place(sheet, reader, text, message):
    with pytest.raises(InputError, match=f"field.csv.*{message}"):
        getattr(removals if "removal" in reader else juvenile_tables, reader)(sheet(text))


def test_a_blank_count_is_reported_and_a_zero_is_kept(sheet):
    text = "date,site,length_km,count\n2020-10-01,a,0.05,0\n2020-10-02,b,0.05,\n"
    with collecting() as found:
        counted = juvenile_tables.counted_sites(sheet(text))
    counts = juvenile_tables.site_counts(counted)
    assert counts[["year", "length_m", "count"]].to_numpy().tolist() == [[2020, 50, 0]]
    assert "line 3" in found[0].message


def test_a_row_of_totals_is_not_a_site(sheet):
    with collecting() as found:
        table = sheet("site,count\na,1\nb,2\nTotal,3\n")
    assert juvenile_tables.fish_counts(table).tolist() == [1, 2]
    assert "line 4" in found[0].message


def test_one_name_typed_in_several_ways_is_one_name(sheet):
    table = sheet("site,n\nC\u00f4te A,1\nco\u0302te\u00a0 a,1\n7,1\n7.0,1\n")
    assert juvenile_tables.names_in(table, "site").tolist() == ["C\u00f4te A"] * 2 + ["7"] * 2


def test_a_named_column_takes_the_place_of_the_usual_one(sheet):
    table = sheet("site,count,Parr\na,1,2\n", columns={"count": "parr"})
    assert juvenile_tables.fish_counts(table).tolist() == [2]
