"""What an escapement yields and says: egg deposition, and the return rates of hatchery smolts."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.errors import InputError, listing
from habitatcap.results import Estimate, Finding
from habitatcap.surveys.escapement.estimates import (
    ErrorBudget,
    Escapement,
    Factor,
    checked,
    flattened,
    single,
)

#: ln eggs on ln fork length (mm) for Keogh River steelhead (Ward and Slaney 1993), as recovered
#: from Table 2.17 of Korman et al. (2011).
STEELHEAD_FECUNDITY = (-11.769, 3.0347)

_STEELHEAD_ASSUMED = Finding(
    "default-fecundity",
    "Fecundity comes from length by the curve for Keogh River steelhead.",
    setting="--fecundity-curve",
)


def egg_deposition(
    escapement: ArrayLike,
    *,
    proportion_female: ArrayLike,
    fecundity: ArrayLike = math.nan,
    fork_length_mm: ArrayLike = math.nan,
    fecundity_curve: tuple[float, float] | None = None,
    cv: ArrayLike = 0.0,
    sample_size: ArrayLike = math.nan,
) -> Escapement:
    """Escapement x share of females x fecundity, as ``eggs`` (Korman et al. 2011, 2.2.4).

    Without ``fecundity``, it comes from the females' length and ``fecundity_curve``, the intercept
    and slope of ln eggs on ln length. ``cv`` is the escapement's; ``sample_size`` fish were sexed.
    """
    fish, fish_cv = single("Escapement", escapement), single("The CV", cv, most=10)
    females = single("The proportion female", proportion_female, positive=True, most=1)
    findings: tuple[Finding, ...] = ()
    if _is_blank(fecundity):
        fecundity = _fecundity_at(fork_length_mm, fecundity_curve or STEELHEAD_FECUNDITY)
        findings = () if fecundity_curve else (_STEELHEAD_ASSUMED,)
    per_female = single("Fecundity", fecundity, positive=True)
    sexed = math.inf if _is_blank(sample_size) else single("The sample", sample_size, positive=True)
    errors = {"escapement": fish_cv, "the sex ratio": math.sqrt((1 / females - 1) / sexed)}
    details = {"eggs": _with_errors(fish * females * per_female, errors), "fecundity": per_female}
    return Escapement(_with_errors(fish, {"escapement": fish_cv}), details, findings)


def _is_blank(values: ArrayLike) -> bool:
    return bool(np.isnan(np.asarray(values, dtype=float)).all())


def _fecundity_at(fork_length_mm: ArrayLike, curve: tuple[float, float]) -> float:
    if _is_blank(fork_length_mm):
        raise InputError("Fecundity is missing. Give it with --fecundity, or give --fork-length.")
    length = single("Female fork length", fork_length_mm, positive=True, most=2000)
    if length < 150:
        raise InputError(f"A female fork length of {length:g} is too short. Give it in mm.")
    if not 0 < (log_eggs := curve[0] + curve[1] * math.log(length)) < 14:
        raise InputError("The fecundity curve gives no plausible number of eggs. Check its terms.")
    return math.exp(log_eggs)


def _with_errors(value: float, cvs: dict[str, float]) -> Estimate:
    """``value`` with an interval from those errors that are known."""
    known = " and ".join(name for name, cv in cvs.items() if cv)
    if not (known and value):
        return Estimate(value, note="A number has none where the escapement's CV is not given.")
    budget = ErrorBudget(value, 0.0, "", tuple(Factor(name, cv, "") for name, cv in cvs.items()))
    return replace(budget.estimate(), note=f"The interval covers only error in {known}.")


@dataclass(frozen=True)
class Release:
    """The adults that returned from one year's hatchery smolts."""

    smolts: float
    returns: Estimate
    return_rate: Estimate
    wild_marine_survival: Estimate | None
    missing_ocean_ages: tuple[int, ...]

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return dict(vars(self))


def return_rates(
    smolts: pd.Series,
    escapement: pd.Series,
    ocean_ages: pd.DataFrame,
    *,
    cv: pd.Series | None = None,
    wild_survival_ratio: float | None = None,
) -> tuple[dict[int, Release], list[Finding]]:
    """Hatchery returns per smolt by release year (Korman et al. 2011, 2.2.5).

    Everything is indexed by year. ``ocean_ages`` has a column for each whole ocean age, holding the
    fish aged or their shares. Ages that point to a year with a release of zero are set aside.
    Wild marine survival is the return rate times ``wild_survival_ratio``.
    """
    releases, returns = smolts.dropna(), escapement.dropna()
    checked("The number of smolts", releases)
    checked("Escapement", returns)
    cvs = returns * 0 if cv is None else cv.reindex(returns.index).fillna(0)
    checked("The CV", cvs, most=10)
    if wild_survival_ratio is not None:
        single("The wild survival ratio", wild_survival_ratio, positive=True)
    shares, aged, findings = _age_shares(ocean_ages.reindex(returns.index), releases, returns)
    adults = shares.mul(returns, axis=0)
    variances = adults.mul(cvs, axis=0) ** 2 + (shares * (1 - shares)).mul(
        returns**2 / aged, axis=0
    )
    covers = ["escapement"] * bool(cvs.any()) + ["ageing"] * bool(np.isfinite(aged).any())
    if cvs.any() and not cvs.all():
        message = (
            f"The escapements of {listing(cvs.index[cvs == 0])} have no CV, and count as exact."
        )
        findings.append(Finding("error-left-out", message))
    results = {}
    for year, released in releases[releases > 0].items():
        cells = [(year + age, age) for age in shares if year + age in shares.index]
        missing = tuple(age for age in shares if (year + age, age) not in cells)
        total, variance = (sum(table.at[cell] for cell in cells) for table in (adults, variances))
        if total > released:
            raise InputError(
                f"More adults returned than the {released:g} smolts released in {year}."
            )
        errors = {" and ".join(covers or ["escapement"]): math.sqrt(variance) / (total or 1)}
        back = _with_errors(float(total) if cells else math.nan, errors)
        rate = back.scaled(1 / released)
        wild = rate.scaled(wild_survival_ratio) if wild_survival_ratio else None
        results[int(year)] = Release(released, back, rate, wild, missing)
        findings += _release_cautions(int(year), results[int(year)])
    if not results:
        raise InputError("No year has a release of smolts.")
    return results, findings


def release_table(releases: Mapping[int, Release]) -> pd.DataFrame:
    """A row for each release year, with the limits of each estimate beside it."""
    rows = ({"year": year, **flattened(vars(release))} for year, release in releases.items())
    return pd.DataFrame(rows).dropna(axis="columns", how="all")


def _age_shares(
    ages: pd.DataFrame, releases: pd.Series, returns: pd.Series
) -> tuple[pd.DataFrame, pd.Series, list[Finding]]:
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
    message = "In {}, ages that point to a year with no release were set aside."
    findings = [
        Finding("ages-set-aside", message.format(year), "note")
        for year in ages.index[(kept != ages).any(axis=1)]
    ]
    totals = totals.mask(totals == 0, 1)
    return kept.div(totals, axis=0), totals if is_counts else totals * math.inf, findings


def _release_cautions(year: int, release: Release) -> list[Finding]:
    findings = []
    if release.missing_ocean_ages:
        years = ", ".join(str(year + age) for age in release.missing_ocean_ages)
        message = f"The {year} release's rate is a minimum: there is no escapement for {years}."
        findings.append(Finding("returns-incomplete", message))
    if release.wild_marine_survival and release.wild_marine_survival.estimate > 1:
        message = (
            f"Wild marine survival for {year} is over 100%, so the survival ratio is too high."
        )
        findings.append(Finding("survival-over-one", message, setting="--wild-survival-ratio"))
    return findings
