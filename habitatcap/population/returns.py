"""Recruits by brood year, from returns by calendar year (Korman et al. 2011, section 2.2.4)."""

import pandas as pd

from habitatcap.errors import InputError
from habitatcap.io.records.years import year_ranges
from habitatcap.results import Finding


def build_brood_table(
    spawners: pd.Series,
    ages: pd.DataFrame,
    *,
    returns: pd.Series | None = None,
    harvest_rate: pd.Series | float = 0.0,
    repeat_rate: pd.Series | float = 0.0,
    fill_gaps: bool = False,
) -> tuple[pd.DataFrame, list[Finding]]:
    """The brood table, and the findings on what had to be filled in.

    Every input is indexed by return year. ``ages`` has one column for each total age, of counts or
    shares. ``returns`` are the fish that count as recruits, if not all the spawners do. Recruits at
    an age are ``returns x share x (1 - repeat_rate) / (1 - harvest_rate)``. A brood has a total
    only when every age has returned.
    """
    years = pd.RangeIndex(spawners.index.min(), spawners.index.max() + 1)
    findings: list[Finding] = []
    parents = _counts(spawners.reindex(years), findings, fill_gaps=fill_gaps)
    run = (
        parents
        if returns is None
        else _counts(returns.reindex(years), findings, fill_gaps=fill_gaps)
    )
    shares = _shares(ages, run, findings)
    escaping = 1 - _rates(harvest_rate, "harvest rate", run, findings)
    maiden = 1 - _rates(repeat_rate, "repeat-spawner rate", run, findings)
    by_age = shares.mul(run * maiden / escaping, axis=0)
    recruits = pd.DataFrame({f"from_age_{age}": by_age[age].shift(-age) for age in by_age})
    totals = pd.DataFrame({"spawners": parents, "recruits": recruits.sum(axis=1, skipna=False)})
    if len(open_broods := years[totals["recruits"].isna()]):
        message = (
            f"The broods of {year_ranges(open_broods.to_numpy())} have no total, because some of "
            "their ages return in a year with no count."
        )
        findings.append(Finding("brood-incomplete", message, "note"))
    table = totals.join(recruits).rename_axis("brood_year").reset_index()
    return table, list(dict.fromkeys(findings))


def _counts(counts: pd.Series, findings: list[Finding], *, fill_gaps: bool) -> pd.Series:
    """The counts, with a lone blank year as the mean of its neighbours if that is asked for."""
    between = (counts.shift(1) + counts.shift(-1)) / 2
    if not len(gaps := counts.index[counts.isna() & between.notna()]):
        return counts
    fate = (
        "is the mean of its neighbours" if fill_gaps else "is blank, though its neighbours are not"
    )
    message = f"The count of {year_ranges(gaps.to_numpy())} {fate}."
    findings.append(Finding("year-blank", message, setting="--fill-gaps"))
    return counts.fillna(between) if fill_gaps else counts


def _shares(ages: pd.DataFrame, run: pd.Series, findings: list[Finding]) -> pd.DataFrame:
    """Each year's share by age, or the mean of the aged years where it has none."""
    sampled = ages.loc[ages.sum(axis=1) > 0, ages.sum() > 0].fillna(0).sort_index(axis=1)
    if sampled.empty or (ages < 0).any(axis=None):
        raise InputError("No year has an age composition of numbers from zero up. Give --ages.")
    shares = sampled.div(sampled.sum(axis=1), axis=0)
    if len(unaged := run.index[run > 0].difference(shares.index)):
        message = (
            f"{year_ranges(unaged.to_numpy())} take the mean ages of the years that were aged."
        )
        findings.append(Finding("ages-averaged", message, "note"))
    return shares.reindex(run.index).fillna(shares.mean())


def _rates(
    rate: pd.Series | float, name: str, run: pd.Series, findings: list[Finding]
) -> pd.Series:
    rates = rate.reindex(run.index) if isinstance(rate, pd.Series) else pd.Series(rate, run.index)
    if (known := rates.dropna()).empty:
        raise InputError(f"The {name} has no value in any year. Give one from 0 to under 1.")
    if len(wrong := known[~known.between(0, 1, inclusive="left")]):
        raise InputError(
            f"The {name} of {wrong.index[0]} is {wrong.iloc[0]:g}, and should be from 0 to "
            "under 1. Write 30% as 0.3."
        )
    if len(blank := run.index[rates.isna() & (run > 0)]):
        message = f"The {name} is blank for {year_ranges(blank.to_numpy())}; the mean is used."
        findings.append(Finding("rate-averaged", message))
    return rates.fillna(known.mean())
