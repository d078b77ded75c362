"""A stock's status as it is saved and shown: overall, and year by year."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from habitatcap.capacity.abundance.supported_run import GOAL_BASES, GoalBasis
from habitatcap.population.reference_points.points import draw
from habitatcap.population.status.overall import OverallStatus
from habitatcap.population.status.rapid import RapidStatus
from habitatcap.results import Estimate, Finding, Grid, Result, View, readable

if TYPE_CHECKING:
    from matplotlib.figure import Figure

STEELHEAD_ZONES = ("extreme concern", "conservation concern", "routine management", "at target")

_YEARS_SHOWN = 12


@dataclass(frozen=True)
class YearStatus:
    """One year. Its ``zone`` is that of abundance alone.

    ``possible_zones`` are those within the intervals of the mean and benchmarks. Where
    ``natural_origin`` spawners are known, the mean and the zones are of those. ``rapid`` is DFO's
    rapid status, if that was asked for.
    """

    escapement: float
    generation_mean: Estimate
    years_in_mean: int
    zone: str | None
    possible_zones: tuple[str, ...]
    steelhead_zone: str | None
    natural_origin: float | None = None
    rapid: RapidStatus | None = None

    @property
    def judged(self) -> float:
        """The spawners that status is of: those of natural origin, where that is known."""
        return self.escapement if self.natural_origin is None else self.natural_origin

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return vars(self) | {
            "generation_mean": self.generation_mean.to_json(),
            "rapid": self.rapid and self.rapid.to_json(),
        }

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
        rapid = RapidStatus(**saved["rapid"]) if saved.get("rapid") else None
        return cls(
            count,
            mean,
            saved["years_in_mean"],
            saved["zone"],
            zones,
            saved["steelhead_zone"],
            saved.get("natural_origin"),
            rapid,
        )

    def to_row(self) -> dict[str, Any]:
        """Every field as one cell of a table."""
        mean, zones = self.generation_mean.estimate, ", ".join(self.possible_zones)
        row = vars(self) | {"generation_mean": mean, "possible_zones": zones}
        del row["rapid"]
        rapid = self.rapid
        return row | {
            f"rapid_{name}": value for name, value in (rapid.to_json() if rapid else {}).items()
        }

    def cells(self) -> list[object]:
        """The year as people read it: escapement, mean, zone, other zones and steelhead zone."""
        others = ", ".join(zone for zone in self.possible_zones if zone != self.zone)
        return [self.escapement, self.generation_mean, self.zone, others, self.steelhead_zone]


@dataclass(frozen=True)
class Status(Result):
    """A stock's overall status, and the zones of every year from its first count to its last.

    Attributes
    ----------
    years
        Each year's escapement, generation mean and zones.
    benchmarks
        ``sgen``, ``upper_benchmark``, ``smsy`` and ``target``, in spawners.
    generation
        The years in each mean.
    species
        Steelhead are shown BC's zones for each year, and other species those of abundance. With
        None, both are shown.
    infilled
        The years whose escapement was infilled, and not counted.
    overall
        The one status, with its reason and chances. Of pink salmon it is the larger line's. A run
        that release 0.2.0 saved has none.
    lines
        For pink salmon, the status of the ``odd`` and of the ``even`` years.
    goal_basis, is_index
        What the benchmarks rest on, and whether the counts are only an index.
    """

    years: dict[int, YearStatus]
    benchmarks: dict[str, Estimate]
    generation: int
    findings: tuple[Finding, ...] = ()
    species: str | None = None
    infilled: tuple[int, ...] = ()
    overall: OverallStatus | None = None
    lines: dict[str, OverallStatus] = field(default_factory=dict)
    goal_basis: GoalBasis | None = None
    is_index: bool = False

    @property
    def latest(self) -> int:
        """The last year with a count."""
        return max(self.years)

    def to_json(self) -> dict[str, Any]:
        """The benchmarks, the latest year, and every year."""
        return {
            "overall": self.overall and self.overall.to_json(),
            "lines": {name: line.to_json() for name, line in self.lines.items()} or None,
            "goal_basis": self.goal_basis,
            "is_index": self.is_index,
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
        return cls(
            years,
            benchmarks,
            saved["generation"],
            (),
            species,
            infilled,
            OverallStatus(**saved["overall"]) if saved.get("overall") else None,
            {name: OverallStatus(**line) for name, line in (saved.get("lines") or {}).items()},
            saved.get("goal_basis"),
            saved.get("is_index", False),
        )

    def to_frame(self) -> pd.DataFrame:
        """One row a year. The latest has the overall status too."""
        overall = {each.year: each for each in (self.overall, *self.lines.values()) if each}
        return pd.DataFrame(
            {
                "year": year,
                **one.to_row(),
                "overall": overall[year].zone if year in overall else None,
                "reason": overall[year].reason if year in overall else None,
                "goal_basis": self.goal_basis,
            }
            for year, one in self.years.items()
        )

    @property
    def headline(self) -> str:
        """The overall status in words: of each line, for pink salmon."""
        if self.lines:
            lines = sorted(self.lines.items(), key=lambda pair: pair[1] != self.overall)
            return "\n".join(str(line).replace(":", f" ({name} years):", 1) for name, line in lines)
        if self.overall:
            return str(self.overall)
        return (
            f"Status in {self.latest}: {self.years[self.latest].zone or 'unknown'} by abundance "
            "alone. An earlier release gave it, and could call a depleted river green. Run it "
            "again."
        )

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
        if self.years[self.latest].natural_origin is not None:
            cells["Natural origin"] = self.years[year].natural_origin
        has_benchmarks = self.benchmarks["sgen"].estimate > 0 and not self.is_index
        if self.species != "steelhead":
            cells["Generation mean"] = salmon[0]
        if self.species != "steelhead" and has_benchmarks:
            cells["Abundance zone"] = salmon[1]
        if self.species in ("steelhead", None) and self.years[self.latest].steelhead_zone:
            cells["BC steelhead"] = steelhead
        if rapid := self.years[year].rapid:
            about = f" (node {rapid.node}, {rapid.confidence} confidence)" if rapid.node else ""
            cells["Wild Salmon Policy rapid status"] = rapid.zone + about
        return cells

    def view(self) -> View:
        """The overall status, the benchmarks, and the latest years."""
        names = ("sgen", "upper_benchmark", "smsy", "target")
        sgen, upper, smsy, target = (readable(self.benchmarks[name].estimate) for name in names)
        schemes = {
            "Abundance zone": f"the mean is red below {sgen} and green from {upper}",
            "BC steelhead": f"each year against limit {sgen}, concern {smsy} and target "
            f"{'not given' if target == readable(None) else target}",
        }
        headings, years = list(self.shown(self.latest)), list(self.years)[-_YEARS_SHOWN:]
        rules = [f"{name}: {rule}." for name, rule in schemes.items() if name in headings]
        if rules and self.goal_basis and self.goal_basis != "adopted":
            rules.append(f"The benchmarks rest on {GOAL_BASES[self.goal_basis]}.")
        hidden = len(self.years) > len(years)
        return View(
            "Status",
            self.headline,
            "\n".join(rules),
            Grid(("Year", *headings), [[year, *self.shown(year).values()] for year in years]),
            f"These are the last {len(years)} of {len(self.years)} years." if hidden else None,
        )

    def plot(self) -> "Figure":
        """Escapement and its generation mean, over the zones."""
        return draw({"status": self.to_json()})
