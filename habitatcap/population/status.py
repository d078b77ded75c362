"""An escapement series against its benchmarks, year by year.

Wild Salmon Policy zones compare a generation's geometric mean with Sgen and a fraction of Smsy.
BC's steelhead zones compare each year with the limit, concern and target points (Decker et al.
2015, section 4.2.1).
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import FitError, InputError
from habitatcap.io.records.years import year_ranges
from habitatcap.population.reference import unknown
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import Z95, Estimate, Finding

SALMON_ZONES = ("red", "amber", "green")
STEELHEAD_ZONES = ("extreme concern", "conservation concern", "routine management", "at target")


@dataclass(frozen=True)
class YearStatus:
    """One year. ``possible_zones`` are those within the intervals of the mean and benchmarks."""

    escapement: float
    generation_mean: Estimate
    years_in_mean: int
    zone: str | None
    possible_zones: tuple[str, ...]
    steelhead_zone: str | None

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return vars(self) | {"generation_mean": self.generation_mean.to_json()}


@dataclass(frozen=True)
class Status:
    """The zones of every year from a series' first count to its last."""

    years: dict[int, YearStatus]
    benchmarks: dict[str, Estimate]
    generation: int
    findings: tuple[Finding, ...]

    @property
    def latest(self) -> int:
        """The last year with a count."""
        return max(self.years)

    def to_json(self) -> dict[str, Any]:
        """The benchmarks, the latest year, and every year."""
        return {
            "generation": self.generation,
            "benchmarks": {name: value.to_json() for name, value in self.benchmarks.items()},
            "latest": {"year": self.latest, **self.years[self.latest].to_json()},
            "years": {str(year): status.to_json() for year, status in self.years.items()},
        }


def assess_status(
    years: ArrayLike,
    escapement: ArrayLike,
    settings: PopulationSettings | None = None,
    *,
    sgen: Estimate,
    smsy: Estimate,
    target: Estimate | None = None,
    cv: ArrayLike | None = None,
) -> Status:
    """Zones by year. A mean needs counts in at least half the years of its generation."""
    settings = settings or PopulationSettings()
    benchmarks = _benchmarks(sgen, smsy, target, settings.upper_fraction)
    span, counts, cvs = _every_year(years, escapement, cv)
    statuses = {}
    for at, year in enumerate(span.tolist()):
        window = slice(max(0, at + 1 - settings.generation), at + 1)
        mean, known = _geometric_mean(counts[window], cvs[window], settings.generation)
        statuses[year] = _year_status(counts[at].item(), mean, known, benchmarks)
    findings = _findings(span, counts, benchmarks, statuses, settings.generation)
    return Status(statuses, benchmarks, settings.generation, tuple(findings))


def _benchmarks(
    sgen: Estimate, smsy: Estimate, target: Estimate | None, upper_fraction: float
) -> dict[str, Estimate]:
    if math.isnan(sgen.estimate) or math.isnan(smsy.estimate):
        raise FitError(
            f"There is no status without Sgen and Smsy. {smsy.note or sgen.note}".strip()
        )
    if not 0 < sgen.estimate <= smsy.estimate < math.inf:
        raise InputError(
            f"Sgen is {sgen.estimate:,.6g} and Smsy is {smsy.estimate:,.6g}, but Sgen should be "
            "above zero and no more than Smsy. Check whether they are swapped."
        )
    if target is None or math.isnan(target.estimate):
        target = unknown("No target was given.")
    elif not smsy.estimate <= target.estimate < math.inf:
        raise InputError(f"The target, {target.estimate:,.6g}, should be no less than Smsy.")
    upper = smsy.scaled(upper_fraction)
    return {"sgen": sgen, "upper_benchmark": upper, "smsy": smsy, "target": target}


def _every_year(
    years: ArrayLike, escapement: ArrayLike, cv: ArrayLike | None
) -> tuple[IntArray, FloatArray, FloatArray]:
    """The series on consecutive years, with NaN in the gaps."""
    when, counts = np.asarray(years, dtype=int), np.asarray(escapement, dtype=float)
    if when.shape != counts.shape or len(np.unique(when)) < len(when) or (counts < 0).any():
        raise InputError("Status needs one escapement for each year, and none below zero.")
    if not (known := np.isfinite(counts)).any():
        raise FitError("There is no status, because no year has an escapement.")
    span = np.arange(when[known].min(), when[known].max() + 1)
    spread = np.full((2, len(span)), np.nan)
    errors = np.broadcast_to(np.asarray(np.nan if cv is None else cv, dtype=float), counts.shape)
    spread[:, when[known] - span[0]] = counts[known], errors[known]
    return span, spread[0], spread[1]


def _geometric_mean(counts: FloatArray, cvs: FloatArray, generation: int) -> tuple[Estimate, int]:
    known = np.isfinite(counts)
    if (size := int(known.sum())) < generation / 2:
        return unknown("Under half the generation's years have a count."), size
    if not counts[known].all():
        return Estimate(0.0, note="No interval: a count is zero."), size
    mean = counts[known][0].item() * math.exp(np.log(counts[known] / counts[known][0]).mean())
    if np.isnan(cvs[known]).any():
        return Estimate(mean, note="No interval: a count has no CV."), size
    fold = math.exp(Z95 * math.sqrt(np.log1p(cvs[known] ** 2).sum()) / size)
    return Estimate(mean, mean / fold, mean * fold, "Covers counting error."), size


def _year_status(
    count: float, mean: Estimate, known: int, benchmarks: dict[str, Estimate]
) -> YearStatus:
    salmon = [benchmarks["sgen"], benchmarks["upper_benchmark"]]
    steelhead = [benchmarks[name].estimate for name in ("sgen", "smsy", "target")]
    zone: str | None = None
    possible: tuple[str, ...] = ()
    if not math.isnan(mean.estimate):
        zone = SALMON_ZONES[_level(mean.estimate, [point.estimate for point in salmon])]
        worst = _level(_ends(mean)[0], [_ends(point)[1] for point in salmon])
        best = _level(_ends(mean)[1], [_ends(point)[0] for point in salmon])
        possible = SALMON_ZONES[worst : best + 1]
    steelhead_zone = None if math.isnan(count) else STEELHEAD_ZONES[_level(count, steelhead)]
    return YearStatus(count, mean, known, zone, possible, steelhead_zone)


def _level(value: float, thresholds: list[float]) -> int:
    """How many thresholds ``value`` reaches in turn. Nothing reaches one that is missing."""
    return int(np.cumprod([value >= threshold and value > 0 for threshold in thresholds]).sum())


def _ends(value: Estimate) -> tuple[float, float]:
    ends = [end for end in (value.lower, value.estimate, value.upper) if end is not None]
    return min(ends), max(ends)


def _findings(
    span: IntArray,
    counts: FloatArray,
    benchmarks: dict[str, Estimate],
    statuses: dict[int, YearStatus],
    generation: int,
) -> list[Finding]:
    findings = []
    if len(blank := span[np.isnan(counts)]):
        message = f"Escapement is blank for {year_ranges(blank)}; means use the other years."
        findings.append(Finding("year-blank", message, "note"))
    if len(zero := span[counts == 0]):
        message = (
            f"Escapement is zero for {year_ranges(zero)}, which makes the generation's geometric "
            "mean zero and its zone red. If no one counted, leave the cell blank."
        )
        findings.append(Finding("year-zero", message))
    if (latest := statuses[int(span[-1])]).years_in_mean < generation:
        outcome = "is uncertain" if latest.zone else "is unknown"
        message = (
            f"The latest zone {outcome}: only {latest.years_in_mean} of the generation's "
            f"{generation} years have a count."
        )
        findings.append(Finding("generation-incomplete", message, setting="--generation"))
    if benchmarks["sgen"].estimate >= benchmarks["upper_benchmark"].estimate:
        message = (
            "Sgen is above the upper benchmark, as in unproductive stocks, so no zone is amber."
        )
        findings.append(Finding("benchmarks-crossed", message, setting="--upper-fraction"))
    return findings
