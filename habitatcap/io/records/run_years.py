"""The year of the run that each survey belongs to, where a run may span New Year."""

import calendar

import numpy as np
import pandas as pd

from habitatcap.errors import InputError
from habitatcap.results import Finding

#: The shortest pause in the surveys that is taken for the break between two runs.
SHORTEST_BREAK_DAYS = 45


def run_years(
    dates: pd.Series, *, start_month: int | None = None, named_for: str | None = None
) -> tuple[pd.Series, list[Finding]]:
    """Each date's run year. Runs part at ``start_month``, else in the year's longest pause.

    A run that spans New Year is ``named_for`` the year of its ``"start"`` or its ``"end"``, by
    default whichever holds more of the surveys.
    """
    if start_month not in (None, *range(1, 13)) or named_for not in (None, "start", "end"):
        raise InputError("--run-start takes a month from 1 to 12, and --run-year start or end.")
    day = dates.dt.month * 100 + dates.dt.day
    first = _first_day_of_run(dates) if start_month is None else start_month * 100 + 1
    after_new_year = day < first
    if first == 101 or not (start_month or after_new_year.any()):
        return dates.dt.year, []
    named_for = named_for or ("end" if after_new_year.mean() > 0.5 else "start")
    message = (
        f"Each run's year begins on {first % 100} {calendar.month_name[first // 100]}, so that it "
        f"spans New Year. A run is named for the year of its {named_for}."
    )
    finding = Finding("run-spans-new-year", message, setting="--run-start, --run-year")
    return dates.dt.year - after_new_year + (named_for == "end"), [finding]


def _first_day_of_run(dates: pd.Series) -> int:
    """The middle of the longest pause as month x 100 + day, or 101 where calendar years will do."""
    days = np.unique(dates.dt.day_of_year)
    pauses = np.diff(days, append=days[0] + 365)
    longest = int(pauses.argmax())
    if pauses[longest] < SHORTEST_BREAK_DAYS or not _surveyed_across_new_year(dates, pauses.max()):
        return 101
    if pauses[-1] == pauses[longest]:
        return 101
    middle = pd.Timestamp("2001-01-01") + pd.Timedelta(days=days[longest] + pauses[longest] // 2)
    return int(middle.month * 100 + middle.day)


def _surveyed_across_new_year(dates: pd.Series, pause_days: int) -> bool:
    ordered = dates.sort_values()
    return bool(((ordered.dt.year.diff() == 1) & (ordered.diff().dt.days < pause_days)).any())
