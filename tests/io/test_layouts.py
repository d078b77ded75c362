"""Simulated sheets laid out as agencies keep them. Each is read rightly or refused."""

import csv
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from habitatcap.errors import InputError
from habitatcap.io.tables import read_table
from habitatcap.population import PopulationSettings
from habitatcap.population.stock_tables import read_stock

pytestmark = pytest.mark.filterwarnings("ignore::habitatcap.results.FindingWarning")

SPAWNERS = [900, 2100, 4000, 6500, 9000, 1500, 3200, 5200]
RECRUITS = [3100, 6400, 7200, 8100, 6000, 3900, 8300, 6100]
RIGHT = list(zip(range(2001, 2009), SPAWNERS, RECRUITS, strict=True))
HEADER = "Year,Spawners,Recruits\n"


def rows(form="{y},{s},{r}"):
    lines = (
        form.format(y=y, s=s, r=r, ks=s / 1000, kr=r / 1000, a=r // 4, b=r - r // 4, n=y - 1999)
        for y, s, r in RIGHT
    )
    return "\n".join(lines) + "\n"


def broods(path, **keys):
    frame = read_stock(path, PopulationSettings(escapement=path, **keys)).broods.to_frame()
    return [tuple(round(cell) for cell in row) for row in frame.itertuples(index=False)]


@pytest.fixture(params=["csv", "xlsx"])
def saved(request, tmp_path):
    def save(text, merged=()):
        path = tmp_path / f"broods.{request.param}"
        if request.param == "csv":
            path.write_text(text, "utf-8")
            return path
        book = openpyxl.Workbook()
        for row in csv.reader(io.StringIO(text)):
            book.active.append([float(c) if c.replace(".", "", 1).isdecimal() else c for c in row])
        for cells in merged:
            book.active.merge_cells(cells)
        book.save(path)
        return path

    return save


LAYOUTS = {
    "titles": "Table 4. Alder Creek sockeye\nStock:,Alder\nUpdated:,2024-01-05\n\n"
    + HEADER
    + rows(),
    "title with a comma": "Alder Creek, 2001 to 2008\n" + HEADER + rows(),
    "centred title": ",Alder Creek,\n" + HEADER + rows(),
    "words stacked": "Brood,Total,Total\nYear,Escapement,Return\n" + rows(),
    "one word above": "Brood,,\nYear,Escapement,Return\n" + rows(),
    "three rows": ",Estimated,\nBrood,spawning,Total\nyear,escapement,recruits\n" + rows(),
    "groups repeated": "When,Fish,Fish\n" + HEADER + rows(),
    "rule below": HEADER + "----,--------,--------\n" + rows(),
    "gap below": HEADER + "\n" + rows(),
    "units": HEADER + "(yyyy),(no. of fish),(no. of fish)\n" + rows(),
    "thousands in a row": HEADER + ",(000s),(x 1000)\n" + rows("{y},{ks},{kr}"),
    "thousands above": ",Thousands of fish,\n" + HEADER + rows("{y},{ks},{kr}"),
    "thousands in the title": "Alder Creek (in thousands)\n\n" + HEADER + rows("{y},{ks},{kr}"),
    "thousands in a note": HEADER + rows("{y},{ks},{kr}") + "Note: numbers in thousands of fish\n",
    "a note about others": HEADER + rows() + "Smolts are in millions\n",
    "summary below": HEADER + rows() + "\nSummary\n,Spawners,Recruits\nMean,4000,6000\n",
    "millions": "Year,Spawners (millions),recruits_k\n" + rows("{y},{ks}e-3,{kr}"),
    "ages under a group": (
        "Brood,,Return by age,,Total\nYear,Escapement,1.2,1.3,Return\n"
        + rows("{y},{s},{a},{b},{r}")
    ),
    "ages below the names": (
        "Brood Year,Escapement,Age,,Recruits\n,,4,5,\n" + rows("{y},{s},{a},{b},{r}")
    ),
    "ages alone": "Brood Year,Escapement,1.2,1.3\n" + rows("{y},{s},{a},{b}"),
    "recruits by age": "year,spawners,recruits_age4,recruits_age5\n" + rows("{y},{s},{a},{b}"),
    "ages and a total": "BY,Esc,Age 42,Age 52,Total\n" + rows("{y},{s},{a},{b},{r}"),
    "parts under a group": (
        ",Spawners,,,\nYear,Wild,Hatchery,Total,Recruits\n" + rows("{y},{a},{b},{s},{r}")
    ),
    "spacers": ",Year,,Spawners,,Recruits\n" + rows(",{y},,{s},,{r}"),
    "marks in names": "Year,Escapement¹,Recruits a/\n" + rows(),
    "marks in cells": HEADER + rows("{y}*,{s}²,{r} a") + "a Preliminary\n2,Weir washed out\n",
    "marks beside": "Year,Spawners,,Recruits,\n" + rows("{y},{s},b,{r},c"),
    "brackets": HEADER + rows("({y}),[{s}],{r}") + "2009,?,?\n",
    "seasons": HEADER + rows("{y}/{n:02},{s},{r}"),
    "statistics": HEADER + rows() + "\n2001-2008,1,2\n10-yr avg,3,4\nSD,5,6\nLast cycle,7,8\n",
    "bare total": HEADER + rows() + f",{sum(SPAWNERS)},{sum(RECRUITS)}\n",
    "long note": HEADER + rows() + "Source: weir, sonar, foot, and aerial counts\n",
    "table below": HEADER
    + rows()
    + "\nHarvest\nYear,Troll,Net,Sport,Other\n"
    + rows("{y},1,2,3,4"),
    "goals below": HEADER + rows() + "\nGoal,Lower,Upper\nSEG,2000,4000\n",
    "table beside": "Year,Spawners,Recruits,,Year,Flow\n"
    + rows("{y},{s},{r},,19{n}0,5")
    + ",,,,2020,6\n",
    "notes beside": HEADER + rows().replace("3100", "3100,,Smsy,2752"),
    "pages": "Alder\n" + HEADER + rows().replace("2005,", f"\nAlder\n{HEADER}2005,"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_layout_needs_no_settings(saved, layout):
    assert broods(saved(LAYOUTS[layout])) == RIGHT


def test_a_merged_group_covers_only_its_own_columns(saved):
    text = "Year,Escapement (thousands),,Recruits\n,Total,Jacks,\n" + rows("{y},{ks},0.1,{r}")
    assert broods(saved(text, ["A1:A2", "B1:C1", "D1:D2"])) == RIGHT


@pytest.mark.parametrize(
    ("text", "refusal", "keys"),
    [
        (
            "Year,Female Spawners,Recruits\n" + rows(),
            "may be something else",
            {"spawners": "col:B"},
        ),
        (",Hatchery,Wild\n" + HEADER + rows(), "Hatchery Spawners", {"spawners": "Spawners"}),
        ("Year,Spawners (%),Recruits\n" + rows(), "may be something else", {"spawners": "col:B"}),
        (
            "Year,Spawners,Escapement,Recruits\n" + rows("{y},{s},{a},{r}"),
            "could be spawners: Spawners, Escapement",
            {"spawners": "Spawners"},
        ),
        (
            "Year,Spawners,Spawners,Recruits\n" + rows("{y},{a},{s},{r}"),
            "`spawners='col:B'`",
            {"spawners": "col:C"},
        ),
        (
            ",Alder,,Birch,\nYear,Spawners,Recruits,Spawners,Recruits\n"
            + rows("{y},{a},{b},{s},{r}"),
            "Alder Spawners, Birch Spawners",
            {"spawners": "Birch Spawners", "recruits": "col:E"},
        ),
        (
            "Birch\n" + HEADER + rows("{y},{a},{b}") + "\nAlder\n" + HEADER + rows(),
            "`header_row=2` or `header_row=13`",
            {"header_row": 13},
        ),
        (
            "Year,Flow,,Year,Spawners,Recruits\n" + rows("19{n}0,5,,{y},{s},{r}"),
            "`year='col:D'`",
            {"year": "col:D"},
        ),
        (rows(), "line 1  2001", {"year": "col:A", "spawners": "col:B", "recruits": "col:C"}),
        (HEADER + rows() + "2009,NS,-1\n", "`missing='NS'`", {"missing": ["ns", -1]}),
    ],
)
def test_a_doubt_is_refused_and_a_setting_settles_it(tmp_path, text, refusal, keys):
    (path := tmp_path / "broods.csv").write_text(text)
    with pytest.raises(InputError) as error:
        broods(path)
    assert refusal in str(error.value)
    assert broods(path, **keys) == RIGHT


@pytest.mark.parametrize("absent", ["", "0"])
def test_an_age_still_to_come_leaves_its_brood_out(saved, absent):
    text = "Brood Year,Escapement,1.2,1.3,2.4,Total Return\n" + rows("{y},{s},{a},{b},,{r}")
    assert broods(saved(text + f"2009,5000,800,{absent},,800\n")) == RIGHT


def test_a_column_for_each_year(saved):
    path = saved("Stream,2001,2002,2003,Mean\nAlder,1,2,3,2\nBirch,4,5,6,5\nTotal,5,7,9,7\n")
    stock = read_stock(path, PopulationSettings(stock="Birch"))
    assert stock.escapement["spawners"].to_dict() == {2001: 4, 2002: 5, 2003: 6}


def test_a_name_on_the_first_of_its_rows(saved):
    text = "Stock," + HEADER + "Birch" + rows(",{y},{a},{b}") + "Alder" + rows(",{y},{s},{r}")
    assert broods(saved(text), stock="Alder") == RIGHT


@pytest.mark.parametrize(
    "text",
    [
        "site,Length (ft)\nA,1000\nB,5280\n",
        "site,length\n,(miles)\nA,0.189394\nB,1\n",
        "site,length\nA,304.8 m\nB,1.609344 km\n",
        "site,length_m\nA,1000 ft\nB,1609.344\n",
    ],
)
def test_units_are_applied_wherever_they_are_stated(saved, text):
    lengths = read_table(saved(text)).about("calibration").values("length_m")
    assert lengths.tolist() == pytest.approx([304.8, 1609.344], rel=1e-5)


DECOYS = ["Hatchery Spawners", "Escapement Goal", "Jacks", "Spawners", "R/S", "Recruits (ln)"]
DECOYS += ["Total", "Return Year", "Female spawners", "Smolts", "Count", "Spawner CV", "Returns"]
FOOTERS = ["Total,{},{}", "Avg,{},{}", "2001-08 mean,{},{}", "Max,{},{}", ",{},{}", "Note: see {}"]


@settings(max_examples=30)
@given(
    order=st.lists(st.sampled_from(DECOYS), max_size=3).flatmap(
        lambda decoys: st.permutations([*enumerate(["Spawners", "Recruits", *decoys])])
    ),
    title=st.sampled_from(["", "Alder Creek\n", "Table 2,,\n\n"]),
    footers=st.lists(st.sampled_from(FOOTERS), max_size=3),
)
def test_decoys_change_nothing_or_are_refused(tmp_path_factory, order, title, footers):
    lines = [",".join(["Year", *(name for _, name in order)])]
    for year, *fish in RIGHT:
        cells = (fish[at] if at < 2 else (year * at * 37) % 5000 for at, _ in order)
        lines.append(",".join(map(str, [year, *cells])))
    lines += [footer.format(sum(SPAWNERS), sum(RECRUITS)) for footer in footers]
    (path := tmp_path_factory.mktemp("decoys") / "broods.csv").write_text(title + "\n".join(lines))
    try:
        found = broods(path, recruits=None)
    except InputError:
        return
    assert found == RIGHT


def test_points_that_may_mark_thousands_of_fish_are_refused(tmp_path):
    (path := tmp_path / "broods.csv").write_text(HEADER + rows("{y},{ks:.3f},{r}"))
    with pytest.raises(InputError, match="thousands mark"):
        broods(path)
