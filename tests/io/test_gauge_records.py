"""Gauge and weather files in their agencies' layouts. All values are simulated."""

import pandas as pd
import pytest

from habitatcap.errors import InputError
from habitatcap.io.records.daily_values import read_air_temperature
from habitatcap.io.records.gauge_records import read_discharge


@pytest.fixture
def saved(tmp_path):
    def save(*lines):
        path = tmp_path / "gauge.csv"
        path.write_text("\n".join(lines) + "\n", encoding="utf-8")
        return path

    return save


def kinds(record):
    return {finding.kind for finding in record.findings}


@pytest.mark.parametrize(
    ("header", "factor"),
    [
        ("flow_m3s", 1),
        ("Discharge (m³/s)", 1),
        ("Discharge / Débit (cms)", 1),
        ("flow_cfs", 0.3048**3),
        ("Q (ft3/s)", 0.3048**3),
        ("X_00060_00003", 0.3048**3),
        ("Flow (L/s)", 0.001),
    ],
)
def test_units_come_from_the_column_name(saved, header, factor):
    record = read_discharge(saved(f"date,{header}", "2020-01-01,100", "2020-01-02,200"))
    assert record.daily_m3s.tolist() == pytest.approx([100 * factor, 200 * factor])
    assert "units-assumed" not in kinds(record)


def test_unstated_units_are_a_warning_until_given(saved):
    path = saved("date,flow", "2020-01-01,100")
    assert "units-assumed" in kinds(read_discharge(path))
    assert read_discharge(path, units="CFS").daily_m3s.iloc[0] == pytest.approx(2.83168, rel=1e-5)


def test_units_in_their_own_column(saved):
    path = saved("time,value,unit_of_measure,parameter_code", "2020-01-01,100,ft^3/s,00060")
    assert read_discharge(path).daily_m3s.iloc[0] == pytest.approx(2.83168, rel=1e-5)


@pytest.mark.parametrize("gap", ["-999999", "***", "", "Ice", "-1"])
def test_codes_for_no_value_are_missing_days(saved, gap):
    path = saved("date,flow_m3s", "2020-01-01,1", f"2020-01-02,{gap}", "2020-01-03,0")
    assert read_discharge(path).daily_m3s.fillna(-5).tolist() == [1, -5, 0]


def test_levels_are_not_mixed_with_flows(saved):
    rows = ["ID,PARAM,Date,Value,SYM", "A,2,2020/01/01,5,", "A,2,2020/01/02,5,"]
    assert read_discharge(saved(*rows, "A,1,2020/01/01,40,B")).daily_m3s.tolist() == [40]
    with pytest.raises(InputError, match="holds no discharge"):
        read_discharge(saved(*rows))


def test_several_stations_need_a_choice(saved):
    path = saved("station,date,q", "A,2020-01-01,1", "A,2020-01-02,2", "B,2020-01-03,9")
    with pytest.raises(InputError, match="2 stations"):
        read_discharge(path)
    assert read_discharge(path, station="b").daily_m3s.tolist() == [9]


def test_readings_are_weighted_by_time_and_part_days_are_missing(saved):
    hourly = pd.date_range("2020-01-01", "2020-01-03 05:00", freq="h")
    burst = pd.date_range("2020-01-01 00:05", periods=11, freq="5min")
    rows = [f"{time},{25 if time.hour == 0 else 1}" for time in hourly.union(burst)]
    daily = read_discharge(saved("Date (PST),Value (m3/s)", *rows)).daily_m3s
    assert daily.fillna(-5).tolist() == [2, 2, -5]


def test_one_column_a_month(saved):
    months = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
    header = "ID,PARAM,YEAR,DD," + ",".join(f"{month},SYM" for month in months)
    row = "A,1,2021,30," + ",".join("," if month == 2 else f"{month},B" for month in range(1, 13))
    daily = read_discharge(saved(header, row)).daily_m3s.dropna()
    assert daily.tolist() == daily.index.month.tolist() == [1, *range(3, 13)]


def test_a_year_and_its_day(saved):
    daily = read_discharge(saved("ID,PARAM,YEAR,DD,Value", "A,1,2020,366,3")).daily_m3s
    assert daily["2020-12-31"] == 3


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["date,flow", "2020-01-01,1", "2020-01-01,2"], "line 3: 2020-01-01 has a second"),
        (["date,flow", "2020-01-01,1", ",2"], "line 3.*Give its date"),
        (["date,flow", "2020-01-01,high"], "not a number"),
        (["date,flow", "2020-01-01,-999999"], "only missing values"),
        (["date,flow (mm/day)", "2020-01-01,1"], "not in one of"),
        (["date,flow_a,flow_b", "2020-01-01,1,2"], "`flow='flow_a'`"),
        (["date,level", "2020-01-01,1"], "no column for discharge"),
        (["year,month,day,flow", "2021,2,30,1"], "does not make a date"),
    ],
)
def test_unusable_records_are_explained(saved, lines, message):
    with pytest.raises(InputError, match=message):
        read_discharge(saved(*lines))


def test_air_temperature(saved):
    header = "Date/Time,Max Temp (°C),Max Temp Flag,Min Temp (°C),Mean Temp (°C)"
    air, _ = read_air_temperature(saved(header, "2020-07-01,30,,10,20", "2020-07-02,,M,-1,5"))
    assert air.fillna(-5).to_dict("list") == {"mean_c": [20, 5], "max_c": [30, -5]}
    air, _ = read_air_temperature(saved("date,tmax_f", "2020-07-01,86"))
    assert air["max_c"].tolist() == [30]
    with pytest.raises(InputError, match="Fahrenheit"):
        read_air_temperature(saved("date,tmax", "2020-07-01,86"))


USGS = "monitoring_location_id,parameter_code,statistic_id,time,value,qualifier"


def test_the_usgs_codes_give_the_unit_the_statistic_and_a_dry_day(saved):
    days = ("00003,2020-01-01,353.147,", "00001,2020-01-01,900,", "00003,2020-01-02,,DRY")
    lines = (f"USGS-1,00060,{day}" for day in (*days, "00003,2020-01-03,Dry,ESTIMATED"))
    record = read_discharge(saved(USGS, *lines))
    assert record.daily_m3s.tolist() == pytest.approx([10, 0, 0])
    assert {"dry-days", "values-qualified"} <= kinds(record)


def test_daily_maxima_are_not_taken_for_means(saved):
    path = saved(USGS, "USGS-1,00060,00001,2020-01-01,900,")
    with pytest.raises(InputError, match="not the daily mean"):
        read_discharge(path)
    assert "not-daily-means" in kinds(read_discharge(path, flow="value"))


def test_a_service_gives_its_record_as_geojson(saved):
    day = '{"properties": {"STATION_NUMBER": "08", "DATE": "2020-01-01", "DISCHARGE": 4.5}}'
    assert read_discharge(saved(f'{{"features": [{day}]}}')).daily_m3s.tolist() == [4.5]
