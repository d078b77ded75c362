"""Simulated tables, written as agencies write theirs."""

import pandas as pd
import pytest

from habitatcap.errors import InputError
from habitatcap.io.records.gauge_records import read_discharge
from habitatcap.io.tables import read_table
from habitatcap.population import stock_recruit
from habitatcap.surveys.escapement import from_peak_table, from_redd_table

SPAWNERS = [900, 2100, 4000, 6500, 9000, 1500, 3000, 5000]
RECRUITS = [3100, 6400, 7200, 8100, 6000, 5200, 6900, 7700]
BROODS = list(zip(range(2001, 2009), SPAWNERS, RECRUITS, strict=True))


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        path = tmp_path / "table.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return save


def smsy(source):
    return stock_recruit(source).reference_points["smsy"].estimate


def smsy_of(broods):
    return pytest.approx(smsy(pd.DataFrame(broods, columns=["year", "spawners", "recruits"])))


def redds(source, **options):
    result = from_redd_table(source, redds_per_female="1", spawners_per_female="1", **options)
    return result.to_frame()["redds"].sum()


@pytest.mark.parametrize(
    ("top", "size"),
    [
        ("Year,Spawners (hundreds)", 100),
        ("Year,Spawners (thous.)", 1000),
        ("Year,Spawners (tens of thousands)", 10_000),
        ("Year,Spawners (x10000)", 10_000),
        ("Year,Spawners (100 thousands)", 100_000),
        ("Year,Spawners\n,(000)", 1000),
        ("Units: thousands\nYear,Spawners", 1000),
        ("Table 3. Escapement [thousands]\nYear,Spawners", 1000),
        ("All values x 1000\nYear,Spawners", 1000),
        ("Alder River (goal 2 to 10 million)\nYear,Spawners", 1),
        ('"Alder River (goal 500-1,000)"\nYear,Spawners', 1),
    ],
)
def test_only_a_unit_multiplies_counts(saved, top, size):
    table = read_table(saved(top, "2001,9", "2002,21", "2003,40"))
    assert table.values("annual_spawners").iloc[0] == 9 * size


@pytest.mark.parametrize(
    "header",
    [
        "Brood,,Total,Return/\nYear,Escapement,Return,Spawner",
        "Brood,,Total,Recruits\nYear,Spawners,Recruits,/Spawner",
        "Brood year (t),Parent escapement,Recruits (R),R/S",
    ],
)
def test_usual_headers_of_brood_tables(saved, header):
    rows = [f"{year},{fish},{back},{back / fish:.2f}" for year, fish, back in BROODS]
    assert smsy(saved(header, *rows, "Recent 5 yr,5000,6800,1.9")) == smsy_of(BROODS)


@pytest.mark.parametrize("ages", ["1-salt,2-salt", "Fours,Fives", "Ocean age 2,Ocean age 3"])
def test_ages_in_words_show_an_unfinished_brood(saved, ages):
    rows = [f"{year},{fish},{back / 2},{back / 2},{back}" for year, fish, back in BROODS]
    path = saved(f"Brood Year,Escapement,{ages},Recruits", *rows, "2009,4000,3000,0,3000")
    assert smsy(path) == smsy_of(BROODS)


@pytest.mark.parametrize("column", [("Complete", "Y", "N"), ("Notes", "", "Incomplete brood")])
def test_a_brood_that_is_called_incomplete_is_left_out(saved, column):
    name, whole, partial = column
    rows = [f"{year},{fish},{back},{whole}" for year, fish, back in BROODS]
    path = saved(f"Year,Spawners,Recruits,{name}", *rows, f"2009,4000,900,{partial}")
    assert smsy(path) == smsy_of(BROODS)


def test_a_brood_whose_missing_age_was_estimated_is_kept(saved):
    rows = [f"{year},{fish},{back}," for year, fish, back in BROODS]
    rows[-1] += '"Incomplete cohort, with age 5 estimated"'
    assert smsy(saved("Year,Spawners,Recruits,Notes", *rows)) == smsy_of(BROODS)


@pytest.mark.parametrize(("share", "last"), [(0.48, "2880"), (None, "1")])
def test_ages_that_are_not_quite_the_total_show_an_unfinished_brood(saved, share, last):
    ages = {back: share * back if share else 0.5 for back in RECRUITS}
    rows = [f"{year},{fish},{ages[back]},{ages[back]},{back}" for year, fish, back in BROODS]
    path = saved("Brood Year,Escapement,Age 4,Age 5,Recruits", *rows, f"2009,4000,{last},,3000")
    assert smsy(path) == smsy_of(BROODS)


def test_stocks_under_subheadings_are_not_pooled(saved):
    rows = [f"{year},{fish},{back}" for year, fish, back in BROODS]
    with pytest.raises(InputError, match="'Alder River' in column 'Year' is not a year"):
        smsy(saved("Year,Spawners,Recruits", "Alder River,,", *rows, "Birch River,,", *rows))


@pytest.mark.parametrize(("unit", "fall"), [("ft/mi", 52.8), ("feet per mile", 52.8), ("m/km", 10)])
def test_gradient_as_a_fall_over_a_distance(saved, unit, fall):
    table = read_table(saved(f"Stratum,Gradient ({unit})", f"A,{fall}")).about("calibration")
    assert table.values("gradient").iloc[0] == pytest.approx(0.01)


def reaches(total):
    days = {"2022-09-01": (10, 4, 14), "2022-09-08": (20, 6, 26)}
    return [
        f"{day},{reach},{count}"
        for day, counts in days.items()
        for reach, count in zip(("Lower", "Upper", total), counts, strict=True)
    ]


@pytest.mark.parametrize("total", ["Total Nicola", "Subtotal - mainstem", "Tot."])
def test_a_total_is_no_reach(saved, total):
    assert redds(saved("date,reach,new_redds", *reaches(total))) == 40


@pytest.mark.parametrize("total", ["All", "Basin", ""])
def test_a_reach_that_sums_the_others_is_refused(saved, total):
    path = saved("date,reach,new_redds", *reaches(total))
    with pytest.raises(InputError, match="looks like a total"):
        redds(path)
    assert redds(path, exclude=f"reach={total}") == 40
    assert redds(path, sum="reach") == 80


@pytest.mark.parametrize("surveys", ["1,2,3", "9/13,9/20,9/27"])
def test_a_column_for_each_survey(saved, surveys):
    assert redds(saved(f"reach,{surveys}", "Alder,3,5,1", "Birch,2,8,0")) == 19


def test_months_by_name(saved):
    assert redds(saved("Year,Month,Day,Redds", "2022,Sept,28,4", "2022,October,5,7")) == 11


def test_groups_that_are_surveyed_in_turn_are_refused(saved):
    rows = ["2021-09-01,CK,300", "2021-09-02,CO,80", "2021-09-11,CK,50", "2021-09-12,CO,400"]
    with pytest.raises(InputError, match="mixes several values of 'Spp'"):
        from_peak_table(saved("date,Spp,count", *rows), expansion=2)


@pytest.mark.parametrize(
    "top",
    ["Discharge in cubic feet per second\nDate,Flow", "Date,Flow (cu ft/s)", "Date,Flow (c.f.s.)"],
)
def test_cubic_feet_however_they_are_stated(saved, top):
    record = read_discharge(saved(top, "2020-01-01,353.1", "2020-01-02,353.1"))
    assert record.daily_m3s.iloc[0] == pytest.approx(10, abs=0.01)


def test_weekdays_are_no_groups(saved):
    rows = [f"{day:%Y-%m-%d,%a},5" for day in pd.date_range("2022-09-01", periods=21)]
    assert redds(saved("date,weekday,new_redds", *rows)) == 105


def test_a_dry_channel_in_a_record_with_two_digit_years(saved):
    record = read_discharge(saved("date,flow_cms", "12/31/67,10", "1/1/68,Dry"))
    assert record.daily_m3s.to_dict() == {pd.Timestamp("1967-12-31"): 10, pd.Timestamp("1968"): 0}


def test_thousands_of_cubic_feet_are_refused(saved):
    with pytest.raises(InputError, match="not in one of"):
        read_discharge(saved("Date,Flow (1000 cfs)", "2020-01-01,0.35", "2020-01-02,0.35"))
