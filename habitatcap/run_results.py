"""A run's totals, as its summary saves them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from habitatcap.capacity.estimation.summary import CapacityTotals, beside_habitat_alone
from habitatcap.guesses.guess import Guess
from habitatcap.network.summary import NetworkSummary
from habitatcap.planning.restoration.ranking import Ranking
from habitatcap.population import Assessment
from habitatcap.results import Grid

FORMAT_VERSION = 3


@dataclass(frozen=True)
class RunResults:
    """A run's totals, and the checksums of the files that they came from."""

    title: str
    watershed: NetworkSummary
    totals: CapacityTotals
    population: Assessment | None
    inputs: dict[str, str]
    format_version: int = FORMAT_VERSION
    restoration: Ranking | None = None
    guesses: tuple[Guess, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """``summary.json``, but for the findings."""
        return {
            "format_version": self.format_version,
            "title": self.title,
            **self.watershed.to_json(),
            **self.totals.to_json(),
            "reference_points": self.population and self.population.reference_points.to_json(),
            "goal_basis": self.population and self.population.goal_basis,
            "likely": {
                "high_escapement": self.totals.high_escapement.likely,
                "capacity": self.totals.capacity.likely,
                "smsy": self.population and self.population.reference_points["smsy"].likely,
            },
            "population": self.population,
            "restoration": self.restoration,
            "counts": self.population and self.population.counts_read,
            "guesses": [guess.to_json() for guess in self.guesses],
            "inputs": self.inputs,
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The results in a ``summary.json``."""
        return cls(
            saved["title"],
            NetworkSummary.from_json(saved),
            CapacityTotals(
                **{key: saved[key] for key in CapacityTotals.model_fields if key in saved}
            ),
            saved["population"] and Assessment.from_json(saved["population"]),
            saved["inputs"],
            saved["format_version"],
            saved.get("restoration") and Ranking.from_json(saved["restoration"]),
            tuple(map(Guess.from_json, saved.get("guesses", ()))),
        )

    def goals(self) -> Grid | None:
        """The reference points, beside those of habitat alone if counts changed them."""
        if not self.population or not self.population.reference_points["srep"].estimate >= 0:
            return None
        points, alone = self.population.reference_points, self.population.habitat_alone
        return beside_habitat_alone(
            {name: points[name] for name in ("sgen", "smsy", "srep", "umsy")},
            alone.estimates if alone else None,
            len(self.totals.count_years),
            heading="Reference point",
        )
