"""Escapement for many years from small simulated frames, with answers worked out on paper."""

import pandas as pd
import pytest

from habitatcap import InputError
from habitatcap.surveys import escapement

SURVEYS = pd.DataFrame(
    {
        "date": [f"{year}-10-{day}" for year in (2020, 2021) for day in ("01", "11", "21")],
        "count": [0, 120, 0, 0, 60, 0],
        "seen": [0.5] * 3 + [1.0] * 3,
    }
)
YEARS = pd.DataFrame(
    {
        "year": [2020, 2021],
        "escapement": [1000, 500],
        "marked": 99,
        "caught": 199,
        "recaps": [19, 9],
    }
)


@pytest.mark.parametrize(
    ("method", "table", "options", "fish"),
    [
        (escapement.from_auc_table, SURVEYS, {"residence_days": 5}, [240, 120]),
        (escapement.from_peak_table, SURVEYS, {"expansion": 3}, [360, 180]),
        (escapement.from_redd_table, SURVEYS, {}, [200, 100]),
        (escapement.from_counter_table, SURVEYS, {"efficiency": "80%"}, [150, 75]),
        (escapement.from_counter_table, SURVEYS, {"efficiency": "seen"}, [240, 60]),
        (escapement.from_mark_recapture_table, YEARS, {}, [999, 1999]),
        (escapement.from_tributary_table, YEARS, {"tagged": 40, "in_tributary": 10}, [250, 125]),
        (escapement.from_tributary_table, YEARS, {"tagged": 40, "in_tributary": 0}, [0, 0]),
    ],
)
def test_each_method_takes_a_frame(method, table, options, fish):
    series = method(table, **options)
    assert series.to_frame()["escapement"].tolist() == pytest.approx(fish)
    assert "2021" in series._repr_html_()


def test_eggs():
    series = escapement.eggs_from_table(
        YEARS, proportion_female=0.5, fecundity=4000, where={"year": 2021}
    )
    assert series.to_frame()["eggs"].tolist() == [1_000_000]
    assert [finding.kind for finding in series.findings] == ["rows-left-out"]


def test_return_rates():
    table = pd.DataFrame(
        {
            "year": [2001, 2003],
            "smolts": [1000, None],
            "returns": [None, 50],
            "Ocean age 2": [None, 1],
        }
    )
    rates = escapement.return_rates_from_table(table)
    assert rates.to_frame()["return_rate"].tolist() == [0.05]
    assert rates[0] is rates.releases


def test_a_finding_stays_with_its_year():
    series = escapement.from_peak_table(SURVEYS.drop(index=5), expansion=2, expansion_se=0.1)
    assert series.to_frame()["warnings"].tolist() == ["", "peak-at-end"]
    assert [finding.message[:5] for finding in series.findings] == ["2021:"]


def test_only_curves_are_plotted():
    assert len(escapement.from_auc_table(SURVEYS, residence_days=5).plot().axes) == 2
    with pytest.raises(InputError, match="no curve"):
        escapement.from_redd_table(SURVEYS).plot()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "`residence_days`"),
        ({"residence_days": "stay"}, "no column 'stay'"),
        ({"residence_days": 5, "method": "gausian"}, "Did you mean 'gaussian'"),
        ({"residence_days": 5, "efficency": 0.5}, "no keyword 'efficency'"),
    ],
)
def test_bad_arguments_are_named_as_keywords(options, message):
    with pytest.raises(InputError, match=message):
        escapement.from_auc_table(SURVEYS, **options)
