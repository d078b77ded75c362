"""Survival between life stages, as the ratio of two estimates of one cohort."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.field_sheet import FieldSheet, Frame, joined
from habitatcap.io.records.juvenile_tables import PLACE_ROLES
from habitatcap.results import Z95, Finding

_NOTE = "Covers the errors of both abundances, taken as independent and lognormal."
_NO_INTERVAL = "No interval: an abundance is zero, or has neither a cv nor limits."


@dataclass(frozen=True)
class Survival:
    """A row for each cohort and pair of stages, with ``survival``, its limits and ``cv``."""

    rates: pd.DataFrame
    findings: tuple[Finding, ...]


def estimate_survival(stages: Frame) -> Survival:
    """Apparent survival from each stage to the next, and first to last (Korman 2011, Table 3.11).

    ``stages`` has ``cohort``, ``stage`` and ``abundance``, with a ``cv`` or ``lower`` and
    ``upper``. Each cohort's rows run from its youngest stage to its oldest.
    """
    sheet = FieldSheet.of(stages)
    keys = [*sheet.present(PLACE_ROLES), "cohort"]
    rows = _abundances(sheet, [*keys, "stage"])
    cohorts = [list(cohort.index) for _, cohort in rows.groupby(keys, sort=False)]
    pairs = [pair for lines in cohorts for pair in _pairs(lines)]
    if not pairs:
        raise InputError(f"{sheet.name} has no cohort with an abundance at two stages.")
    before, after = (rows.loc[list(ends)].reset_index() for ends in zip(*pairs, strict=True))
    _check_order(before["stage"], after["stage"], sheet.name)
    labels = before[keys].assign(from_stage=before["stage"], to_stage=after["stage"])
    single = rows[~rows.duplicated(keys, keep=False)]
    return _survival(labels, before, after, [*sheet.findings, *_unpaired(joined(single, keys))])


def survival_between(earlier: Frame, later: Frame, *, lag_years: int) -> Survival:
    """Apparent survival from each ``year`` of one series to ``lag_years`` later in another."""
    sheets = FieldSheet.of(earlier), FieldSheet.of(later)
    keys = [*sheets[0].present(sheets[1].present(PLACE_ROLES)), "year"]
    for sheet in sheets:
        sheet.column("year")
    before, after = (_abundances(sheet, keys) for sheet in sheets)
    after["year"] -= lag_years
    before, after = (
        rows.set_axis(joined(rows, keys).str.casefold().to_numpy()) for rows in (before, after)
    )
    both = before.index.intersection(after.index)
    if both.empty:
        raise InputError(
            f"No year of {sheets[0].name} is followed {lag_years} years later by one of "
            f"{sheets[1].name}. Check --lag."
        )
    findings = [*sheets[0].findings, *sheets[1].findings]
    findings += _unpaired(pd.Series(before.index.symmetric_difference(after.index)))
    return _survival(before.loc[both, keys], before.loc[both], after.loc[both], findings)


def _abundances(sheet: FieldSheet, keys: list[str]) -> pd.DataFrame:
    sheet = sheet.without(sheet.table.numbers(sheet.column("abundance")).isna(), "no abundance")
    rows = sheet.label_frame(keys).assign(abundance=sheet.numbers("abundance", minimum=0))
    sheet.refuse(rows.duplicated(keys), keys[-1], "is listed twice. Keep one estimate")
    return rows.assign(log_variance=_log_variance(sheet))


def _log_variance(sheet: FieldSheet) -> pd.Series:
    variance = pd.Series(np.nan, index=sheet.table.frame.index)
    if column := sheet.find("cv"):
        cv = sheet.table.numbers(column, minimum=0)
        sheet.refuse(cv > 5, "cv", "is too large for a fraction. Write 20% as 0.2")
        variance = np.log1p(cv**2)
    if sheet.find("lower") and sheet.find("upper"):
        lower, upper = (sheet.table.numbers(sheet.column(end)) for end in ("lower", "upper"))
        sheet.refuse(lower > upper, "lower", "is above its upper limit")
        variance = variance.fillna((np.log(upper / lower.where(lower > 0)) / (2 * Z95)) ** 2)
    return variance


def _pairs(lines: list[int]) -> list[tuple[int, int]]:
    return [*pairwise(lines), *[(lines[0], lines[-1])] * (len(lines) > 2)]


def _check_order(before: pd.Series, after: pd.Series, source: str) -> None:
    try:
        TopologicalSorter(before.groupby(after).agg(set).to_dict()).prepare()
    except CycleError as error:
        raise InputError(
            f"{source} lists the stages {listing(error.args[1][1:])} in different orders. "
            "List every cohort from its youngest stage to its oldest."
        ) from None


def _unpaired(cohorts: pd.Series) -> list[Finding]:
    message = f"Only one stage is known for {listing(cohorts)}, so there is no survival."
    return [Finding("one-stage", message, "note")] if len(cohorts) else []


def _survival(
    labels: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame, findings: list[Finding]
) -> Survival:
    ratio = after["abundance"] / before["abundance"].replace(0, np.nan)
    variance = (before["log_variance"] + after["log_variance"]).where(ratio > 0)
    factor = np.exp(Z95 * np.sqrt(variance))
    rates = labels.assign(survival=ratio, lower=ratio / factor, upper=ratio * factor)
    rates["cv"] = np.sqrt(np.expm1(variance))
    rates["note"] = np.where(variance.isna(), _NO_INTERVAL, _NOTE)
    names = joined(labels, list(labels))
    if (ratio > 1).any():
        message = (
            f"Survival is above one for {listing(names[ratio > 1])}: fish moved in, or an "
            "abundance is biased."
        )
        findings.append(Finding("survival-above-one", message))
    if variance.isna().any():
        message = f"{_NO_INTERVAL[:-1]} ({listing(names[variance.isna()], most=3)})."
        findings.append(Finding("no-interval", message, "note"))
    return Survival(rates.reset_index(drop=True), tuple(findings))
