"""From yearly counts by stratum to the most spawners in each (Parken et al. 2002, equation 1)."""

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.results import Finding


def stratum_maxima(
    river: str, counts: pd.DataFrame, escapements: pd.Series, findings: list[Finding]
) -> pd.Series:
    """The highest yearly estimate of each stratum of one river.

    ``counts`` has ``year``, ``date``, ``stratum`` and ``spawners``; ``escapements`` is by year.
    A year's escapement is shared out as the fish were on the survey with the highest count.
    """
    surveys = counts.pivot(index=["year", "date"], columns="stratum", values="spawners")
    peaks = _peak_surveys(river, surveys, findings)
    if escapements.empty:
        message = f"{river} has no yearly escapements, so its counts were used as they are. Peak "
        message += "counts miss fish, and give too low a biostandard."
        findings.append(Finding("counts-not-expanded", message, setting="--escapements"))
        return peaks.max()
    totals = peaks.sum(axis=1)
    expanded = peaks.mul(escapements.reindex(peaks.index) / totals.where(totals > 0), axis=0)
    unusable = expanded.index[expanded.isna().any(axis=1)]
    if len(unusable) == len(expanded):
        raise InputError(f"No year of {river} has both fish counted and an escapement. Add them.")
    if len(unusable):
        message = f"{river}: {listing(unusable)} had no escapement, or no fish to share it among, "
        findings.append(Finding("years-left-out", message + "and could not be used."))
    return expanded.max()


def _peak_surveys(river: str, surveys: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Each year's fullest complete survey. A partial one would put all the fish in too little."""
    complete = surveys.dropna()
    if complete.empty:
        raise InputError(
            f"No survey of {river} has a count for every stratum. Write 0 where a stratum was "
            "surveyed and had no fish."
        )
    if len(complete) < len(surveys):
        years = surveys.index.difference(complete.index).unique("year")
        message = f"{river}: surveys in {listing(years)} lack a count for some stratum, and were "
        message += "left out. Write 0 where a stratum was surveyed and had no fish."
        findings.append(Finding("surveys-left-out", message))
    return complete.loc[complete.sum(axis=1).groupby("year").idxmax()].droplevel("date")
