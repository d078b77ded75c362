"""The return rates of hatchery smolts, and the marine survival that they imply."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.reading import Reading
from habitatcap.io.records.counts import (
    read_hatchery_returns,
)
from habitatcap.io.tables import TableSource
from habitatcap.results import (
    Estimate,
    Finding,
    Grid,
    PairResult,
    View,
    note,
    warn,
    with_findings,
)
from habitatcap.surveys.escapement.estimates import (
    checked,
    flattened,
    single,
    with_errors,
)


@dataclass(frozen=True)
class Release:
    """The adults that returned from one year's hatchery smolts.

    Attributes
    ----------
    smolts, returns
        The smolts released, and the adults that came back.
    return_rate, wild_marine_survival
        Adults per smolt, and that times the wild survival ratio if one was given.
    missing_ocean_ages
        The ages whose year of return has no escapement, which makes the rate a minimum.
    """

    smolts: float
    returns: Estimate
    return_rate: Estimate
    wild_marine_survival: Estimate | None
    missing_ocean_ages: tuple[int, ...]

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return dict(vars(self))


@dataclass(frozen=True)
class ReturnRates(PairResult):
    """Hatchery return rates. It also unpacks as ``releases, findings``.

    Attributes
    ----------
    releases
        The returns from each year's smolts.
    findings
        Ages that were set aside, and rates that are only a minimum.
    """

    releases: dict[int, Release]
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """``releases``, by year."""
        return {"releases": self.releases}

    def to_frame(self) -> pd.DataFrame:
        """A row for each release year, with the limits of each estimate beside it."""
        rows = ({"year": year, **flattened(vars(each))} for year, each in self.releases.items())
        return pd.DataFrame(rows).dropna(axis="columns", how="all")

    def view(self) -> View:
        """Each release's returns, with its rates as percentages."""
        rows = []
        for year, release in self.releases.items():
            rates = (release.return_rate, release.wild_marine_survival)
            percentages = (rate.scaled(100) if rate else None for rate in rates)
            rows.append([year, float(release.smolts), release.returns, *percentages])
        header = ["Release", "Smolts", "Returns", "Return rate, %", "Wild survival, %"]
        covers = dict.fromkeys(release.returns.note for release in self.releases.values())
        return View(
            "Hatchery return rates", Grid(header, rows), " ".join(["Intervals are 95%.", *covers])
        )

    def _as_tuple(self) -> tuple[dict[int, Release], list[Finding]]:
        return self.releases, list(self.findings)


@with_findings
def return_rates_from_table(
    table: TableSource, *, wild_survival_ratio: float | None = None, **reading: Unpack[Reading]
) -> ReturnRates:
    """Hatchery return rates by release year, from a table of releases and returns.

    Parameters
    ----------
    table
        A path or a frame, with a row a year: smolts released, hatchery escapement, any CV, and
        columns such as ``ocean_age_2``.
    wild_survival_ratio
        As for :func:`return_rates`.
    **reading
        How to read the table: see :class:`habitatcap.io.reading.Reading`.

    Returns
    -------
    ReturnRates
    """
    name, years, ages = read_hatchery_returns(table, **reading)
    try:
        return return_rates(
            years["smolts"],
            years["escapement"],
            ages,
            cv=years.get("cv"),
            wild_survival_ratio=wild_survival_ratio,
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@with_findings
def return_rates(
    smolts: pd.Series,
    escapement: pd.Series,
    ocean_ages: pd.DataFrame,
    *,
    cv: pd.Series | None = None,
    wild_survival_ratio: float | None = None,
) -> ReturnRates:
    """Hatchery returns per smolt by release year (Korman et al. 2011, 2.2.5).

    Parameters
    ----------
    smolts
        Smolts released, indexed by year. Ages that point to a release of zero are set aside.
    escapement, cv
        Hatchery spawners and their coefficient of variation, indexed by year.
    ocean_ages
        By year, a column for each whole ocean age, holding the fish aged or their shares.
    wild_survival_ratio
        Wild over hatchery smolt survival, which turns each rate into wild marine survival.

    Returns
    -------
    ReturnRates
        It unpacks as ``releases, findings``.
    """
    releases, returns = smolts.dropna(), escapement.dropna()
    checked("The number of smolts", releases)
    checked("Escapement", returns)
    cvs = returns * 0 if cv is None else cv.reindex(returns.index).fillna(0)
    checked("The CV", cvs, most=10)
    if wild_survival_ratio is not None:
        single("The wild survival ratio", wild_survival_ratio, positive=True)
    shares, aged = _age_shares(ocean_ages.reindex(returns.index), releases, returns)
    adults = shares.mul(returns, axis=0)
    variances = adults.mul(cvs, axis=0) ** 2 + (shares * (1 - shares)).mul(
        returns**2 / aged, axis=0
    )
    is_known = {"escapement": cvs.any(), "ageing": np.isfinite(aged).any()}
    covers = " and ".join(name for name, known in is_known.items() if known)
    if cvs.any() and not cvs.all():
        message = (
            f"The escapements of {listing(cvs.index[cvs == 0])} have no CV, and count as exact."
        )
        warn("error-left-out", message)
    results = {}
    for year, released in releases[releases > 0].items():
        cells = [(year + age, age) for age in shares if year + age in shares.index]
        missing = tuple(age for age in shares if (year + age, age) not in cells)
        total, variance = (sum(table.at[cell] for cell in cells) for table in (adults, variances))
        if total > released:
            raise InputError(
                f"More adults returned than the {released:g} smolts released in {year}."
            )
        errors = {covers: math.sqrt(variance) / (total or 1)}
        back = with_errors(float(total) if cells else math.nan, errors)
        rate = back.scaled(1 / released)
        wild = rate.scaled(wild_survival_ratio) if wild_survival_ratio else None
        results[int(year)] = Release(released, back, rate, wild, missing)
        _caution(int(year), results[int(year)])
    if not results:
        raise InputError("No year has a release of smolts.")
    return ReturnRates(results)


def _age_shares(
    ages: pd.DataFrame, releases: pd.Series, returns: pd.Series
) -> tuple[pd.DataFrame, pd.Series]:
    """Each return year's shares by age, and how many fish were aged (infinite if unknown)."""
    ages = ages.fillna(0)
    checked("An age count or share", ages)
    # Whole numbers that add to 100 in every year are percentages, not fish.
    is_counts = (ages % 1 == 0).all(axis=None) and not ages.sum(axis=1).isin([0, 1, 100]).all()
    unreleased = pd.DataFrame(
        {age: releases.reindex(ages.index - age).to_numpy() == 0 for age in ages}
    )
    kept = ages.mask(unreleased.to_numpy(), 0)
    totals = kept.sum(axis=1)
    if (unaged := (totals == 0) & (returns > 0)).any():
        raise InputError(f"{unaged.idxmax()} has an escapement but no usable ages. Give its ages.")
    for year in ages.index[(kept != ages).any(axis=1)]:
        note(
            "ages-set-aside",
            f"In {year}, ages that point to a year with no release were set aside.",
        )
    totals = totals.mask(totals == 0, 1)
    return kept.div(totals, axis=0), totals if is_counts else totals * math.inf


def _caution(year: int, release: Release) -> None:
    if release.missing_ocean_ages:
        years = ", ".join(str(year + age) for age in release.missing_ocean_ages)
        message = f"The {year} release's rate is a minimum: there is no escapement for {years}."
        warn("returns-incomplete", message)
    if release.wild_marine_survival and release.wild_marine_survival.estimate > 1:
        message = (
            f"Wild marine survival for {year} is over 100%, so the survival ratio is too high."
        )
        warn("survival-over-one", message, "wild_survival_ratio")
