"""Mean annual discharge, and a record's yearly indices with the reasons for any gaps."""

import calendar
import math
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import pandas as pd
import scipy

from habitatcap.errors import FitError, listing
from habitatcap.io.reading import Reading, shared
from habitatcap.io.records.daily_values import read_air_temperature
from habitatcap.io.records.gauge_records import DischargeRecord, read_discharge
from habitatcap.io.tables import TableSource
from habitatcap.results import (
    Estimate,
    Finding,
    Grid,
    PairResult,
    Result,
    View,
    counted,
    note,
    report,
    warn,
    with_findings,
)
from habitatcap.surveys.flow.indices import (
    CALENDAR_YEAR,
    WATER_YEAR,
    check_mean,
    flow_indices,
    over,
)

#: With fewer complete years than this, the mean comes with a warning.
SHORT_RECORD_YEARS = 10

_SPIKE_FOLD = 100
_YEARS_SHOWN = 15
_HEADINGS = {
    "mean_m3s": "Water-year mean",
    "calendar_mean_m3s": "Calendar mean",
    "summer_30day_min_m3s": "Summer 30-day low",
    "summer_daily_min_m3s": "Summer daily low",
    "winter_daily_max_m3s": "Winter high",
}


@dataclass(frozen=True)
class FlowSummary(Result):
    """A gauge's mean annual discharge and its indices.

    Attributes
    ----------
    mad
        Mean annual discharge in m3/s, NaN where the record has no complete year.
    years
        The indices of :func:`flow_indices`, by year.
    findings
        What was assumed, and why any index is missing.
    columns
        The columns that were read.
    """

    mad: Estimate
    years: pd.DataFrame = field(repr=False)
    findings: tuple[Finding, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """``mad_m3s`` as a number, ``mad`` with its interval, ``years`` and ``columns``."""
        years = self.years.to_dict("index")
        mad = {"mad_m3s": self.mad.estimate, "mad": self.mad}
        return {**mad, "years": years, "findings": self.findings, "columns": self.columns}

    def to_frame(self) -> pd.DataFrame:
        """A row a year, with every index."""
        return self.years.reset_index()

    def view(self) -> View:
        """The mean, and the main discharges of the latest years."""
        mean = "" if math.isnan(self.mad.estimate) else f"Mean annual discharge: {self.mad} m3/s. "
        used = "; ".join(f"{role} = {name}" for role, name in self.columns.items())
        shown = self.years.filter(list(_HEADINGS)).dropna(how="all").tail(_YEARS_SHOWN)
        return View(
            "Discharge in m3/s",
            mean + self.mad.note,
            used and f"Columns used: {used}",
            Grid(["Year", *(_HEADINGS[name] for name in shown)], list(shown.itertuples())),
        )


@dataclass(frozen=True)
class MeanAnnualDischarge(PairResult):
    """A gauge's mean annual discharge. It also unpacks as ``mad_m3s, findings``.

    Attributes
    ----------
    mad
        The mean in m3/s, with its interval.
    findings
        The years that it rests on, and any doubts about them.
    """

    mad: Estimate
    findings: tuple[Finding, ...] = ()

    @property
    def mad_m3s(self) -> float:
        """The mean as a number."""
        return self.mad.estimate

    def to_json(self) -> dict[str, Any]:
        """``mad_m3s`` as a number, and ``mad`` with its interval."""
        return {"mad_m3s": self.mad_m3s, "mad": self.mad}

    def to_frame(self) -> pd.DataFrame:
        """One row: ``mad_m3s``, ``lower`` and ``upper``."""
        return pd.DataFrame(
            [{"mad_m3s": self.mad_m3s, "lower": self.mad.lower, "upper": self.mad.upper}]
        )

    def view(self) -> View:
        """The mean and its basis."""
        return View(f"Mean annual discharge: {self.mad} m3/s", self.mad.note)

    def _as_tuple(self) -> tuple[float, list[Finding]]:
        return self.mad_m3s, list(self.findings)


def from_gauge_table(
    table: TableSource,
    *,
    date: str | None = None,
    flow: str | None = None,
    units: str | None = None,
    station: str | None = None,
    mad_m3s: float | None = None,
    temperature: "TableSource | None" = None,
    **reading: Unpack[Reading],
) -> FlowSummary:
    """Mean annual discharge, and drought and flood indices by water year, from a gauge's table.

    Parameters
    ----------
    table, date, flow, units, station, **reading
        The record and how to read it, as for :func:`read_discharge`.
    mad_m3s
        Mean annual discharge in m3/s, in place of the record's own.
    temperature
        A table of daily air temperature, for the heat indices.

    Returns
    -------
    FlowSummary

    Examples
    --------
    >>> summary = flow.from_gauge_table("gauge.csv")
    >>> summary.mad, summary.to_frame()
    """
    record = read_discharge(table, date=date, flow=flow, units=units, station=station, **reading)
    if temperature is None:
        return summarize_flow(record, mad_m3s=mad_m3s)
    air = read_air_temperature(temperature, **shared(reading))
    summary = summarize_flow(record, mad_m3s=mad_m3s, air_temperature=air.frame)
    return replace(summary, findings=(*summary.findings, *air.findings))


@with_findings
def summarize_flow(
    record: DischargeRecord,
    *,
    mad_m3s: float | None = None,
    air_temperature: pd.DataFrame | None = None,
) -> FlowSummary:
    """Mean annual discharge and indices of a record that is already read.

    Parameters
    ----------
    record
        From :func:`read_discharge`.
    mad_m3s
        Mean annual discharge in m3/s, in place of the record's own.
    air_temperature
        As for :func:`flow_indices`.

    Returns
    -------
    FlowSummary
    """
    report(*record.findings)
    if mad_m3s is None:
        mad = _long_term_mean(record)
    else:
        check_mean(mad_m3s)
        mad = Estimate(mad_m3s, note="Given, so it has no interval.")
    if record.annual_m3s is not None:
        years = record.annual_m3s.rename_axis("year").to_frame("calendar_mean_m3s")
        message = f"{record.name} holds annual means. The seasonal indices need daily flows."
        note("annual-means-only", message)
    else:
        scale = mad.estimate if mad.estimate > 0 else None
        years = flow_indices(record.daily_m3s, mad_m3s=scale, air_temperature=air_temperature)
        _warn_of_gaps(record.daily_m3s, years)
    return FlowSummary(mad, years, columns=record.columns)


@with_findings
def read_mean_annual_discharge(
    source: TableSource,
    *,
    units: str | None = None,
    station: str | None = None,
    **reading: Unpack[Reading],
) -> MeanAnnualDischarge:
    """The mean annual discharge of a gauge's record, which must have a complete year.

    Parameters
    ----------
    source, units, station, **reading
        The record and how to read it, as for :func:`read_discharge`.

    Returns
    -------
    MeanAnnualDischarge
        In m3/s. It unpacks as ``mad_m3s, findings``.
    """
    record = read_discharge(source, units=units, station=station, **reading)
    report(*record.findings)
    mad = _long_term_mean(record)
    if not mad.estimate > 0:
        reason = mad.note if math.isnan(mad.estimate) else f"Every flow in {record.name} is zero."
        raise FitError(f"{reason} Use another record, or give the discharge with `mad_m3s`.")
    message = f"Mean annual discharge is {mad} m3/s, from {record.name}. {mad.note}"
    note("discharge-from-gauge", message, "mad_m3s")
    return MeanAnnualDischarge(mad)


def _long_term_mean(record: DischargeRecord) -> Estimate:
    """The mean of complete years only, since a part of a year is biased by its season."""
    kind, means = _complete_years(record)
    if means.empty:
        reason = f"{record.name} has no mean annual discharge: {_why_no_year(record.daily_m3s)}."
        warn("no-annual-mean", f"{reason} Indices that are shares of it are missing.", "mad_m3s")
        return Estimate(math.nan, note=reason)
    if record.daily_m3s is not None:
        _warn_of_suspect_days(record.daily_m3s)
    basis = f"{counted(len(means), f'complete {kind}')} ({means.index[0]} to {means.index[-1]})"
    if len(means) < SHORT_RECORD_YEARS:
        warn("short-record", f"Mean annual discharge rests on only {basis}.", "mad_m3s")
    return _mean_of(means, basis)


def _warn_of_suspect_days(daily: pd.Series) -> None:
    """Values that may stand for "not measured": a lone spike, or zeros that start abruptly."""
    beside = pd.concat([daily.shift(1), daily.shift(-1)], axis=1).max(axis=1)
    usual = daily[daily > 0].median()
    spikes = daily > _SPIKE_FOLD * beside.clip(lower=usual)
    repeated_nines = daily.isin((9999, 99999, 999999)) & (daily > _SPIKE_FOLD * usual)
    flagged = {
        "flow-spike": (spikes | repeated_nines, f"is over {_SPIKE_FOLD} times the flow around it"),
        "flow-zero": ((daily == 0) & (beside > usual / 2), "is zero beside a day of ordinary flow"),
    }
    for kind, (days, what) in flagged.items():
        if days.any():
            when = f"{counted(int(days.sum()), 'day')}, first {days.idxmax():%Y-%m-%d}"
            fix = "It was used; if it was not measured, leave it blank."
            warn(kind, f"Discharge {what} on {when}. {fix}")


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
    margin = float(scipy.stats.t.ppf(0.975, len(means) - 1) * means.sem())
    covers = f"It is the mean of {basis}; the interval covers variation between years."
    return Estimate(mean, max(mean - margin, 0.0), mean + margin, covers)


def _why_no_year(daily: pd.Series) -> str:
    days = daily.dropna().index
    if (days[-1] - days[0]).days < 364:
        return f"it runs only from {days[0]:%Y-%m-%d} to {days[-1]:%Y-%m-%d}, not a complete year"
    if unmeasured := sorted(set(range(1, 13)) - set(days.month)):
        months = listing((calendar.month_name[month] for month in unmeasured), most=12)
        return f"no year is complete, since the gauge is seasonal and has no flows in {months}"
    return "no year is complete, since each has missing days"


def _warn_of_gaps(daily: pd.Series, years: pd.DataFrame) -> None:
    if (missing := daily.isna()).any():
        message = (
            f"The record lacks {counted(int(missing.sum()), 'day')}, first "
            f"{missing.idxmax():%Y-%m-%d}. A period with a missing day has no index."
        )
        warn("missing-days", message)
    heat = years.filter(like="_30day_c")
    unmatched = heat.isna().any(axis=1) & years["summer_30day_min_m3s"].notna()
    if unmatched.any():
        message = (
            f"Air temperature lacks days in the driest month of {listing(years.index[unmatched])}"
        )
        warn("missing-temperature", f"{message}, which have no heat index.")
