import pandas as pd
import pytest

from habitatcap.errors import InputError
from habitatcap.io.output import write_csv
from habitatcap.io.tables import read_table

CLEAN = "stream,year,count\nRivière,2001,1234.5\nB,2002,\nC,2003,7\n"


def table(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "counts.csv"
    path.write_bytes(text.encode(encoding))
    return read_table(path)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "utf-16-le"),
        (CLEAN, "cp1252"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace("\n", "\r"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-8"),
        (CLEAN.replace(",", ";").replace("1234.5", "1.234,5"), "utf-8"),
        ("sep=;\r\n" + CLEAN.replace(",", ";").replace("1234.5", "1 234,5"), "utf-8"),
        (CLEAN.replace("1234.5", '"1,234.5"').replace("2002,", "2002,NA "), "utf-8"),
        ("Spawner counts,,\n,,\n" + CLEAN + ",,\n\n", "utf-8"),
        ("Spawner counts, 2001 to 2003\n" + CLEAN, "utf-8"),
        ("# made by a script, today, here\n#\n" + CLEAN, "utf-8"),
        (CLEAN.replace("\n", ",,\n").replace("count", " Count "), "utf-8"),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    read = table(tmp_path, text, encoding)
    assert read.text("stream").tolist() == ["Rivière", "B", "C"]
    assert read.numbers(read.find("count")).fillna(-1).tolist() == [1234.5, -1, 7]


def test_a_workbook_reads_like_its_csv(tmp_path):
    frame = pd.DataFrame({"date": pd.to_datetime(["2020-03-04"]), "count": [1.234]})
    frame.to_excel(tmp_path / "book.xlsx", index=False, startrow=2, startcol=1)
    read = read_table(tmp_path / "book.xlsx")
    assert read.dates("date").tolist() == [pd.Timestamp("2020-03-04")]
    assert read.numbers("count").tolist() == [1.234]


def test_errors_name_the_line_and_the_value(tmp_path):
    with pytest.raises(InputError, match=r"counts.csv, line 5: 'many' in column 'count'"):
        table(tmp_path, "Title\n" + CLEAN.replace(",7", ",many")).numbers("count")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n3,4,5\n6,7\n", "line 3: 3 cells"),
        ('a,b\n1,"2\n3,4\n', "never closed"),
        ("a;b\n1,234;2\n", "decimal or a thousands mark"),
    ],
)
def test_unreadable_tables_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text).numbers("a")


@pytest.mark.parametrize(
    "written",
    [
        "2020/03/24",
        "24/03/2020",
        "3/24/20",
        "24-Mar-20",
        "March 24, 2020",
        "2020-03-24 08:00",
        "43914",
    ],
)
def test_dates_in_any_unambiguous_form(written):
    dates = read_table(pd.DataFrame({"date": [written]})).dates("date")
    assert dates.tolist() == [pd.Timestamp("2020-03-24")]


def test_day_or_month_first_is_not_guessed():
    with pytest.raises(InputError, match="day or month first"):
        read_table(pd.DataFrame({"date": ["01/02/2024", "03/04/2024"]})).dates("date")


def test_formulas_are_written_as_text_and_read_back_as_typed(tmp_path):
    write_csv(pd.DataFrame({"name": ["=1+1", "Elk"], "n": [-1, 2]}), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text("utf-8-sig") == '"name","n"\n"\'=1+1",-1\n"Elk",2\n'
    assert read_table(tmp_path / "out.csv").text("name").tolist() == ["=1+1", "Elk"]


@pytest.mark.filterwarnings("ignore::habitatcap.results.FindingWarning")
@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Река", "cp1251"),
        ("Ручей Лесной №2", "cp1251"),
        ("Ñuble, 20 °C ±½", "cp1252"),
        ("Île-à-la-Crosse “é”", "cp1252"),
        ("黑龙江", "gbk"),
        ("石狩川のサケ", "cp932"),
        ("Rivière", "mac_roman"),
    ],
)
def test_a_short_file_in_a_legacy_code_page(tmp_path, name, encoding):
    read = table(tmp_path, f'stream,count\n"{name}",1\n', encoding)
    assert read.names("stream").tolist() == [name]


@pytest.mark.filterwarnings("ignore::habitatcap.results.FindingWarning")
def test_a_stray_byte_does_not_spoil_utf8(tmp_path):
    (tmp_path / "a.csv").write_bytes("stream,count\nRivière,1\n".encode() + b"B\xe9ar,2\n")
    assert read_table(tmp_path / "a.csv").names("stream").tolist() == ["Rivière", "Béar"]


@pytest.mark.parametrize(
    ("written", "order", "date"),
    [
        ("20141001 0000", None, "2014-10-01"),
        ("Wed, Sept. 3rd, 2014", None, "2014-09-03"),
        ("10/1/67", "mdy", "1967-10-01"),
        ("10/1/14", "dmy", "2014-01-10"),
    ],
)
def test_more_spellings_of_dates(written, order, date):
    read = read_table(pd.DataFrame({"date": [written]}), date_order=order)
    assert read.dates("date").tolist() == [pd.Timestamp(date)]
