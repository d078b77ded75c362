"""Survival between life stages, as the ratio of two estimates of one cohort."""

from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Unpack

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.juvenile_tables import (
    PLACE_ROLES,
    SurveyReading,
    column,
    joined,
    label_frame,
    present,
    read_survey,
    refuse,
)
from habitatcap.io.tables import Table, TableSource
from habitatcap.results import Z95, Finding, note, warn, with_findings
from habitatcap.surveys.juveniles.estimate_tables import LABELS, EstimateTable

_NOTE = "Covers the errors of both abundances, taken as independent and lognormal."
_NO_INTERVAL = "No interval: an abundance is zero, or has neither a cv nor limits."


@dataclass(frozen=True)
class Survival(EstimateTable):
    """Apparent survival, which cannot tell death from leaving.

    Attributes
    ----------
    rates
        A row for each cohort and pair of stages, with ``survival``, its limits and ``cv``.
    """

    rates: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    _key = "rates"
    _estimate = "survival"
    _shown = (*LABELS, "cohort", "from_stage", "to_stage", "survival", "cv")


@with_findings
def estimate_survival(
    stages: TableSource,
    later: "TableSource | None" = None,
    *,
    lag_years: int | None = None,
    **reading: Unpack[SurveyReading],
) -> Survival:
    """Apparent survival from each stage to the next, and first to last (Korman 2011, Table 3.11).

    Parameters
    ----------
    stages
        ``cohort``, ``stage`` and ``abundance``, with a ``cv`` or ``lower`` and ``upper``. Each
        cohort's rows run from its youngest stage to its oldest.
    later, lag_years
        With these, the two tables are yearly series, as in :func:`survival_between`.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    Survival
    """
    if later is not None and lag_years is not None:
        return survival_between(stages, later, lag_years=lag_years, **reading)
    if later is not None or lag_years is not None:
        raise InputError("Give two yearly series with `lag_years`, or one table of stages without.")
    (table,) = read_survey(stages, **reading)
    keys = [*present(table, PLACE_ROLES), "cohort"]
    rows = _abundances(table, [*keys, "stage"])
    cohorts = [list(cohort.index) for _, cohort in rows.groupby(keys, sort=False)]
    pairs = [pair for lines in cohorts for pair in _pairs(lines)]
    if not pairs:
        raise InputError(f"{table.name} has no cohort with an abundance at two stages.")
    before, after = (rows.loc[list(ends)].reset_index() for ends in zip(*pairs, strict=True))
    _check_order(before["stage"], after["stage"], table.name)
    labels = before[keys].assign(from_stage=before["stage"], to_stage=after["stage"])
    single = rows[~rows.duplicated(keys, keep=False)]
    _note_unpaired(joined(single, keys))
    return _survival(labels, before, after)


@with_findings
def survival_between(
    earlier: TableSource, later: TableSource, *, lag_years: int, **reading: Unpack[SurveyReading]
) -> Survival:
    """Apparent survival from each year of one series to a later year of another.

    Parameters
    ----------
    earlier, later
        ``year`` and ``abundance``, with a ``cv`` or ``lower`` and ``upper``.
    lag_years
        The years from the first stage to the second.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    Survival
        Labelled by the earlier year.
    """
    first, second = read_survey(earlier, later, **reading)
    keys = [*present(first, present(second, PLACE_ROLES)), "year"]
    for table in (first, second):
        column(table, "year")
    before, after = _abundances(first, keys), _abundances(second, keys)
    after["year"] -= lag_years
    before, after = (
        rows.set_axis(joined(rows, keys).str.casefold().to_numpy()) for rows in (before, after)
    )
    both = before.index.intersection(after.index)
    if both.empty:
        raise InputError(
            f"No year of {first.name} is followed {lag_years} years later by one of "
            f"{second.name}. Check `lag_years`."
        )
    _note_unpaired(pd.Series(before.index.symmetric_difference(after.index)))
    return _survival(before.loc[both, keys], before.loc[both], after.loc[both])


def _abundances(table: Table, keys: list[str]) -> pd.DataFrame:
    table = table.without(table.numbers(column(table, "abundance")).isna(), "no abundance")
    rows = label_frame(table, keys).assign(abundance=table.values("abundance"))
    refuse(table, rows.duplicated(keys), keys[-1], "is listed twice. Keep one estimate")
    return rows.assign(log_variance=_log_variance(table))


def _log_variance(table: Table) -> pd.Series:
    cv = table.optional("cv")
    if table.has("cv"):
        refuse(table, cv > 5, "cv", "is too large for a fraction. Write 20% as 0.2")
    variance = np.log1p(cv**2)
    if table.has("lower") and table.has("upper"):
        lower, upper = table.values("lower"), table.values("upper")
        refuse(table, lower > upper, "lower", "is above its upper limit")
        variance = variance.fillna((np.log(upper / lower.where(lower > 0)) / (2 * Z95)) ** 2)
    return variance


def _pairs(lines: list[int]) -> list[tuple[int, int]]:
    steps = list(pairwise(lines))
    return [*steps, (lines[0], lines[-1])] if len(steps) > 1 else steps


def _check_order(before: pd.Series, after: pd.Series, source: str) -> None:
    try:
        TopologicalSorter(before.groupby(after).agg(set).to_dict()).prepare()
    except CycleError as error:
        raise InputError(
            f"{source} lists the stages {listing(error.args[1][1:])} in different orders. "
            "List every cohort from its youngest stage to its oldest."
        ) from None


def _note_unpaired(cohorts: pd.Series) -> None:
    if len(cohorts):
        note(
            "one-stage", f"Only one stage is known for {listing(cohorts)}, so there is no survival."
        )


def _survival(labels: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame) -> Survival:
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
        warn("survival-above-one", message)
    if variance.isna().any():
        message = f"{_NO_INTERVAL[:-1]} ({listing(names[variance.isna()], most=3)})."
        note("no-interval", message)
    return Survival(rates.reset_index(drop=True))
