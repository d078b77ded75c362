"""An escapement series against its benchmarks, year by year.

Wild Salmon Policy zones compare a generation's geometric mean with Sgen and a fraction of Smsy.
BC's steelhead zones compare each year with the limit, concern and target points (Decker et al.
2015, section 4.2.1).
"""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import FitError, InputError
from habitatcap.io.records.series import year_ranges
from habitatcap.population.reference_points.points import draw, unknown
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import (
    Z95,
    Estimate,
    Finding,
    Grid,
    Result,
    View,
    note,
    readable,
    warn,
    with_findings,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SALMON_ZONES = ("red", "amber", "green")
STEELHEAD_ZONES = ("extreme concern", "conservation concern", "routine management", "at target")

_YEARS_SHOWN = 12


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

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        count = math.nan if saved["escapement"] is None else saved["escapement"]
        mean, zones = Estimate.from_json(saved["generation_mean"]), tuple(saved["possible_zones"])
        return cls(
            count, mean, saved["years_in_mean"], saved["zone"], zones, saved["steelhead_zone"]
        )

    def to_row(self) -> dict[str, Any]:
        """Every field as one cell of a table."""
        mean, zones = self.generation_mean.estimate, ", ".join(self.possible_zones)
        return vars(self) | {"generation_mean": mean, "possible_zones": zones}

    def cells(self) -> list[object]:
        """The year as people read it: escapement, mean, zone, other zones and steelhead zone."""
        others = ", ".join(zone for zone in self.possible_zones if zone != self.zone)
        return [self.escapement, self.generation_mean, self.zone, others, self.steelhead_zone]


@dataclass(frozen=True)
class Status(Result):
    """The zones of every year from a series' first count to its last.

    Attributes
    ----------
    years
        Each year's escapement, generation mean and zones.
    benchmarks
        ``sgen``, ``upper_benchmark``, ``smsy`` and ``target``, in spawners.
    generation
        The years in each mean.
    species
        Steelhead are shown only BC's zones, and other species only the Wild Salmon Policy's. With
        None, both are shown.
    infilled
        The years whose escapement was infilled, and not counted.
    """

    years: dict[int, YearStatus]
    benchmarks: dict[str, Estimate]
    generation: int
    findings: tuple[Finding, ...] = ()
    species: str | None = None
    infilled: tuple[int, ...] = ()

    @property
    def latest(self) -> int:
        """The last year with a count."""
        return max(self.years)

    def to_json(self) -> dict[str, Any]:
        """The benchmarks, the latest year, and every year."""
        return {
            "generation": self.generation,
            "species": self.species,
            "infilled": list(self.infilled),
            "benchmarks": {name: value.to_json() for name, value in self.benchmarks.items()},
            "latest": {"year": self.latest, **self.years[self.latest].to_json()},
            "years": {str(year): status.to_json() for year, status in self.years.items()},
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        years = {int(year): YearStatus.from_json(row) for year, row in saved["years"].items()}
        benchmarks = {name: Estimate.from_json(one) for name, one in saved["benchmarks"].items()}
        species, infilled = saved.get("species"), tuple(saved.get("infilled", ()))
        return cls(years, benchmarks, saved["generation"], (), species, infilled)

    def to_frame(self) -> pd.DataFrame:
        """One row a year."""
        return pd.DataFrame({"year": year, **one.to_row()} for year, one in self.years.items())

    def shown(self, year: int) -> dict[str, object]:
        """One year under its headings, with only the species' own zones.

        Parameters
        ----------
        year
            The year.
        """
        _, *salmon, steelhead = self.years[year].cells()
        mark = " (infilled)" if year in self.infilled else ""
        cells: dict[str, object] = {"Escapement": readable(self.years[year].escapement) + mark}
        if self.species != "steelhead":
            cells |= zip(("Generation mean", "Wild Salmon Policy", "Could be"), salmon, strict=True)
        if self.species in ("steelhead", None):
            cells["BC steelhead"] = steelhead
        return cells

    def view(self) -> View:
        """The benchmarks, and the latest years."""
        names = ("sgen", "upper_benchmark", "smsy", "target")
        sgen, upper, smsy, target = (readable(self.benchmarks[name].estimate) for name in names)
        schemes = {
            "Wild Salmon Policy": f"the geometric mean of {self.generation} years is red below "
            f"{sgen} and green from {upper}",
            "BC steelhead": f"each year against limit {sgen}, concern {smsy} and target "
            f"{'not given' if target == readable(None) else target}",
        }
        headings, years = list(self.shown(self.latest)), list(self.years)[-_YEARS_SHOWN:]
        hidden = len(self.years) > len(years)
        return View(
            "Status",
            "\n".join(f"{name}: {rule}." for name, rule in schemes.items() if name in headings),
            Grid(("Year", *headings), [[year, *self.shown(year).values()] for year in years]),
            f"These are the last {len(years)} of {len(self.years)} years." if hidden else None,
        )

    def plot(self) -> "Figure":
        """Escapement and its generation mean, over the zones."""
        return draw({"status": self.to_json()})


@with_findings
def assess_status(
    years: ArrayLike,
    escapement: ArrayLike,
    settings: PopulationSettings | None = None,
    *,
    sgen: Estimate,
    smsy: Estimate,
    target: Estimate | None = None,
    cv: ArrayLike | None = None,
    species: str | None = None,
    infilled: Iterable[int] = (),
) -> Status:
    """Wild Salmon Policy and BC steelhead zones of each year.

    Parameters
    ----------
    years, escapement
        The years, and the spawners in each; NaN where they were not counted.
    settings
        Gives ``generation`` and ``upper_fraction``.
    sgen, smsy, target
        Benchmarks in spawners. ``target`` is the steelhead target point.
    cv
        The CV of every count, or of each, which gives the means their intervals.
    species, infilled
        Whose zones to show, and the years to mark as infilled.

    Returns
    -------
    Status
        A mean, and so a zone, needs counts in at least half the years of its generation.
    """
    settings = settings or PopulationSettings()
    benchmarks = _benchmarks(sgen, smsy, target, settings.upper_fraction)
    span, counts, cvs = _every_year(years, escapement, cv)
    statuses = {}
    for at, year in enumerate(span.tolist()):
        window = slice(max(0, at + 1 - settings.generation), at + 1)
        mean, known = _geometric_mean(counts[window], cvs[window], settings.generation)
        statuses[year] = _year_status(counts[at].item(), mean, known, benchmarks)
    status = Status(statuses, benchmarks, settings.generation, (), species, tuple(infilled))
    _report_cautions(status, span, counts)
    return status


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
        zone = SALMON_ZONES[_zone_number(mean.estimate, [point.estimate for point in salmon])]
        worst = _zone_number(_ends(mean)[0], [_ends(point)[1] for point in salmon])
        best = _zone_number(_ends(mean)[1], [_ends(point)[0] for point in salmon])
        possible = SALMON_ZONES[worst : best + 1]
    steelhead_zone = None if math.isnan(count) else STEELHEAD_ZONES[_zone_number(count, steelhead)]
    return YearStatus(count, mean, known, zone, possible, steelhead_zone)


def _zone_number(value: float, thresholds: list[float]) -> int:
    """How many thresholds ``value`` reaches in turn. Nothing reaches one that is missing."""
    return int(np.cumprod([value >= threshold and value > 0 for threshold in thresholds]).sum())


def _ends(value: Estimate) -> tuple[float, float]:
    ends = [end for end in (value.lower, value.estimate, value.upper) if end is not None]
    return min(ends), max(ends)


def _report_cautions(status: Status, span: IntArray, counts: FloatArray) -> None:
    benchmarks, generation = status.benchmarks, status.generation
    if len(blank := span[np.isnan(counts)]):
        message = f"Escapement is blank for {year_ranges(blank)}; means use the other years."
        note("year-blank", message)
    if len(zero := span[counts == 0]):
        message = (
            f"Escapement is zero for {year_ranges(zero)}, which makes the generation's geometric "
            "mean zero and its zone red. If no one counted, leave the cell blank."
        )
        warn("year-zero", message)
    if (latest := status.years[status.latest]).years_in_mean < generation:
        outcome = "is uncertain" if latest.zone else "is unknown"
        message = (
            f"The latest zone {outcome}: only {latest.years_in_mean} of the generation's "
            f"{generation} years have a count."
        )
        warn("generation-incomplete", message, "generation")
    if benchmarks["sgen"].estimate >= benchmarks["upper_benchmark"].estimate:
        message = (
            "Sgen is above the upper benchmark, as in unproductive stocks, so no zone is amber."
        )
        warn("benchmarks-crossed", message, "upper_fraction")
