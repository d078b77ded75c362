"""Mean annual discharge from simulated records."""

import pandas as pd
import pytest

from habitatcap.errors import FitError
from habitatcap.surveys.flow import from_gauge_table, read_discharge, read_mean_annual_discharge


def record(first, last):
    days = pd.date_range(first, last)
    return pd.DataFrame({"date": days, "flow_m3s": 4.0 + (days.year == 2003) * 100})


def test_part_years_do_not_bias_the_mean():
    mad, findings = read_mean_annual_discharge(record("2001-01-01", "2003-06-30"))
    assert mad == 4
    assert [finding.kind for finding in findings] == ["short-record", "discharge-from-gauge"]


def test_one_water_year_is_enough():
    assert read_mean_annual_discharge(record("2000-10-01", "2001-09-30"))[0] == 4


def test_a_seasonal_gauge_has_no_annual_mean():
    flows = record("2000-01-01", "2005-12-31")
    with pytest.raises(FitError, match="seasonal and has no flows in January, February, November"):
        read_mean_annual_discharge(flows[flows["date"].dt.month.between(3, 10)])


def test_the_mean_is_a_result_that_indexes_like_a_pair():
    flows = pd.DataFrame({"year": [2001, 2002, 2003], "flow_m3s": [4.0, 5.0, 9.0]})
    mean = read_mean_annual_discharge(flows)
    assert (mean[0], mean[1], len(mean)) == (6, list(mean.findings), 2)
    assert mean.to_frame()["mad_m3s"].tolist() == [6]
    assert read_discharge(flows).to_frame().equals(flows)


def test_a_frame_gives_what_the_command_does(cli, tmp_path):
    days = pd.date_range("2000-10-01", "2002-10-31").strftime("%Y-%m-%d")
    flows = pd.DataFrame({"date": days, "flow_cfs": 100.0})
    flows.to_csv(tmp_path / "gauge.csv", index=False)
    summary = from_gauge_table(flows, temperature=pd.DataFrame({"date": days, "tmax_f": 86.0}))
    assert summary.mad.estimate == pytest.approx(100 * 0.3048**3)
    assert summary.to_frame().set_index("year").loc[2001, "tmax_30day_c"] == pytest.approx(30)
    kinds = [finding.kind for finding in summary.findings]
    assert kinds == ["units-converted", "short-record", "columns-used"]
    assert cli("flow", tmp_path / "gauge.csv", "--json").json["mad_m3s"] == summary.mad.estimate
