"""Mean annual discharge, and a record's yearly indices with the reasons for any gaps."""

import calendar
import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from scipy import stats

from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.records.gauge_records import DischargeRecord, read_discharge
from habitatcap.io.tables import TableSource
from habitatcap.results import Estimate, Finding, counted
from habitatcap.surveys.flow.indices import flow_indices
from habitatcap.surveys.flow.periods import CALENDAR_YEAR, WATER_YEAR, over

#: With fewer complete years than this, the mean comes with a warning.
SHORT_RECORD_YEARS = 10

_SPIKE_FOLD = 100


@dataclass(frozen=True)
class FlowSummary:
    """Mean annual discharge in m3/s, NaN where the record has none, and the indices by year."""

    mad: Estimate
    years: pd.DataFrame = field(repr=False)
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """``mad_m3s`` as a number, ``mad`` with its interval, and ``years``."""
        years = self.years.to_dict("index")
        mad = {"mad_m3s": self.mad.estimate, "mad": self.mad}
        return {**mad, "years": years, "findings": self.findings}


def summarize_flow(
    record: DischargeRecord,
    *,
    mad_m3s: float | None = None,
    air_temperature: pd.DataFrame | None = None,
) -> FlowSummary:
    """A record's mean annual discharge and indices. ``mad_m3s`` replaces the record's own mean."""
    if mad_m3s is None:
        mad, findings = _long_term_mean(record)
    elif 0 < mad_m3s < math.inf:
        mad, findings = Estimate(mad_m3s, note="Given, so it has no interval."), []
    else:
        raise InputError(f"Mean annual discharge must be above zero, not {mad_m3s:g}. Check --mad.")
    if record.annual_m3s is not None:
        years = record.annual_m3s.rename_axis("year").to_frame("calendar_mean_m3s")
        message = f"{record.name} holds annual means. The seasonal indices need daily flows."
        findings.append(Finding("annual-means-only", message, "note"))
    else:
        scale = mad.estimate if mad.estimate > 0 else None
        years = flow_indices(record.daily_m3s, mad_m3s=scale, air_temperature=air_temperature)
        findings += _gaps(record.daily_m3s, years)
    return FlowSummary(mad, years, (*record.findings, *findings))


def read_mean_annual_discharge(
    source: TableSource, *, units: str | None = None, station: str | None = None
) -> tuple[float, list[Finding]]:
    """The mean annual discharge in m3/s of a gauge file, which must have a complete year."""
    record = read_discharge(source, units=units, station=station)
    mad, findings = _long_term_mean(record)
    if not mad.estimate > 0:
        reason = mad.note if math.isnan(mad.estimate) else f"Every flow in {record.name} is zero."
        raise FitError(f"{reason} Use another record, or give the discharge with --mad.")
    message = f"Mean annual discharge is {mad} m3/s, from {record.name}. {mad.note}"
    source_note = Finding("discharge-from-gauge", message, "note", "--mad")
    return mad.estimate, [*record.findings, *findings, source_note]


def _long_term_mean(record: DischargeRecord) -> tuple[Estimate, list[Finding]]:
    """The mean of complete years only, since a part of a year is biased by its season."""
    kind, means = _complete_years(record)
    if means.empty:
        reason = f"{record.name} has no mean annual discharge: {_why_no_year(record.daily_m3s)}."
        message = f"{reason} Indices that are shares of it are missing."
        return Estimate(math.nan, note=reason), [
            Finding("no-annual-mean", message, setting="--mad")
        ]
    basis = f"{counted(len(means), f'complete {kind}')} ({means.index[0]} to {means.index[-1]})"
    message = f"Mean annual discharge rests on only {basis}."
    short = [Finding("short-record", message, setting="--mad")]
    doubts = [] if record.daily_m3s is None else _suspect_days(record.daily_m3s)
    return _mean_of(means, basis), doubts + (short if len(means) < SHORT_RECORD_YEARS else [])


def _suspect_days(daily: pd.Series) -> list[Finding]:
    """Values that may stand for "not measured": a lone spike, or zeros that start abruptly."""
    beside = pd.concat([daily.shift(1), daily.shift(-1)], axis=1).max(axis=1)
    usual = daily[daily > 0].median()
    spikes = daily > _SPIKE_FOLD * beside.clip(lower=usual)
    repeated_nines = daily.isin((9999, 99999, 999999)) & (daily > _SPIKE_FOLD * usual)
    doubts = {
        "flow-spike": (spikes | repeated_nines, f"is over {_SPIKE_FOLD} times the flow around it"),
        "flow-zero": ((daily == 0) & (beside > usual / 2), "is zero beside a day of ordinary flow"),
    }
    return [
        Finding(
            kind,
            f"Discharge {what} on {counted(int(days.sum()), 'day')}, first "
            f"{days.idxmax():%Y-%m-%d}. It was used; if it was not measured, leave it blank.",
        )
        for kind, (days, what) in doubts.items()
        if days.any()
    ]


def _complete_years(record: DischargeRecord) -> tuple[str, pd.Series]:
    """Annual means by water year, or by calendar year where more of those are complete."""
    if record.annual_m3s is not None:
        return "year", record.annual_m3s
    periods = {"water year": WATER_YEAR, "calendar year": CALENDAR_YEAR}
    means = {kind: over(period, record.daily_m3s, "mean") for kind, period in periods.items()}
    return max(means.items(), key=lambda choice: len(choice[1]))


def _mean_of(means: pd.Series, basis: str) -> Estimate:
    mean = float(means.mean())
    if len(means) == 1:
        return Estimate(mean, note=f"It is the mean of {basis}, too few for an interval.")
    margin = float(stats.t.ppf(0.975, len(means) - 1) * means.sem())
    note = f"It is the mean of {basis}; the interval covers variation between years."
    return Estimate(mean, max(mean - margin, 0.0), mean + margin, note)


def _why_no_year(daily: pd.Series) -> str:
    days = daily.dropna().index
    if (days[-1] - days[0]).days < 364:
        return f"it runs only from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, not a complete year"
    if unmeasured := sorted(set(range(1, 13)) - set(days.month)):
        months = listing((calendar.month_name[month] for month in unmeasured), most=12)
        return f"no year is complete, since the gauge is seasonal and has no flows in {months}"
    return "no year is complete, since each has missing days"


def _gaps(daily: pd.Series, years: pd.DataFrame) -> list[Finding]:
    findings = []
    if (missing := daily.isna()).any():
        message = (
            f"The record lacks {counted(int(missing.sum()), 'day')}, first "
            f"{missing.idxmax():%Y-%m-%d}. A period with a missing day has no index."
        )
        findings.append(Finding("missing-days", message))
    heat = years.filter(like="_30day_c")
    unmatched = heat.isna().any(axis=1) & years["summer_30day_min_m3s"].notna()
    if unmatched.any():
        message = (
            f"Air temperature lacks days in the driest month of {listing(years.index[unmatched])}"
        )
        findings.append(Finding("missing-temperature", f"{message}, which have no heat index."))
    return findings
