"""Which run each survey date belongs to."""

import pandas as pd
import pytest

from habitatcap.io.records.survey_times import run_years
from habitatcap.results import collecting

COHO = ["2019-11-05", "2019-12-10", "2020-01-08", "2020-11-02", "2020-12-20"]
STEELHEAD = ["2019-12-20", "2020-02-01", "2020-03-15", "2020-04-20"]


@pytest.mark.parametrize(
    ("dates", "options", "years", "is_reported"),
    [
        (["2019-09-01", "2019-12-30", "2020-09-15", "2019-10-30"], {}, [2019, 2019, 2020, 2019], 0),
        (["2019-01-10", "2019-08-01", "2020-06-01"], {}, [2019, 2019, 2020], 0),
        (pd.date_range("2019-01-01", "2020-12-01", freq="MS"), {}, [2019] * 12 + [2020] * 12, 0),
        (COHO, {}, [2019, 2019, 2019, 2020, 2020], 1),
        (COHO, {"named_for": "end"}, [2020, 2020, 2020, 2021, 2021], 1),
        (COHO, {"start_month": 1}, [2019, 2019, 2020, 2020, 2020], 0),
        (STEELHEAD, {}, [2020] * 4, 1),
    ],
)
def test_run_years(dates, options, years, is_reported):
    with collecting() as findings:
        found = run_years(pd.Series(pd.to_datetime(dates)), **options)
    assert found.tolist() == years
    assert len(findings) == is_reported
