"""What habitat says of a stock's size, and the one road from there to its reference points."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from numpy.typing import ArrayLike

from habitatcap.capacity.abundance.basin_abundance import BasinAbundance
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.capacity.abundance.supported_run import GoalBasis
from habitatcap.capacity.spread import Randomness
from habitatcap.draws import DRAWS
from habitatcap.population.reference_points.adopted_benchmarks import adopted_points
from habitatcap.population.reference_points.habitat_reference_points import habitat_reference_points
from habitatcap.population.reference_points.points import ReferencePoints
from habitatcap.population.reference_points.points_from_srep import (
    SrepDraws,
    no_points,
    points_from_srep,
)
from habitatcap.population.reference_points.productivity import productivity_of
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import Estimate, collecting


@dataclass(frozen=True)
class HabitatEstimate:
    """A river's ``abundance``, where its model has one, and its ``totals`` with their ``draws``.

    Srep is the abundance's own. Only under another model, or if the settings ask for it, does one
    of the totals (capability or capacity) stand for it.
    """

    species: str
    abundance: BasinAbundance | None = None
    totals: Mapping[str, Estimate | None] = field(default_factory=dict)
    draws: Mapping[str, ArrayLike] = field(default_factory=dict)

    def srep_source(self, settings: PopulationSettings) -> str:
        """``"abundance"``, or the name of the total that stands for Srep."""
        if self.abundance and settings.srep_from == "fitted":
            return "abundance"
        return settings.srep_total

    def srep_follows(self, settings: PopulationSettings) -> str:
        """The name of the total to which Srep is in proportion."""
        source = self.srep_source(settings)
        return "capability" if source == "abundance" else source

    def reference_points(self, settings: PopulationSettings, seed: int) -> ReferencePoints:
        """The points that rest on no spawner-recruit fit."""
        if adopted := adopted_points(settings, self.species, self.abundance):
            return adopted
        if (source := self.srep_source(settings)) != "abundance":
            total, draws = self.totals.get(source), self.draws.get(source, ())
            return habitat_reference_points(total, draws, settings, species=self.species, seed=seed)
        assert self.abundance
        srep = self.abundance.srep
        if not srep.median:
            return no_points("zero", settings)
        covers = (
            f"{self.abundance.covers} It also covers how Srep and productivity differ between "
            "rivers."
        )
        draws_of_srep = SrepDraws(srep.median, srep.draws(Randomness(seed, DRAWS)), covers)
        productivity = productivity_of(settings, self.species, self.abundance)
        return points_from_srep(draws_of_srep, productivity, settings, seed)

    def goal_basis(self, settings: PopulationSettings) -> GoalBasis:
        """What those points rest on."""
        if settings.smsy or settings.sgen:
            return "adopted"
        return self.abundance.goal_basis if self.abundance else "habitat"

    @property
    def uses_counts(self) -> bool:
        """Whether the river's own counts have a part in it."""
        return bool(self.abundance and self.abundance.years)

    def without_counts(self) -> "HabitatEstimate | None":
        """The estimate before its counts; None if it has none, or rests on nothing else."""
        if not (self.abundance and (alone := self.abundance.alone)):
            return None
        capability = alone.capability.estimate(alone.covers)
        totals = {
            name: capability.scaled(total.estimate / self.abundance.capability.median)
            for name, total in self.totals.items()
            if total
        }
        return HabitatEstimate(self.species, alone, totals)

    def smsy_without_counts(self, settings: PopulationSettings, seed: int) -> float | None:
        """Habitat's own goal, where counts have changed it."""
        if self.goal_basis(settings) == "adopted" or not (alone := self.without_counts()):
            return None
        with collecting():  # The estimate with its counts has said all that this one would.
            return alone.reference_points(settings, seed)["smsy"].estimate

    def as_prior(self, settings: PopulationSettings) -> "HabitatEstimate | None":
        """The estimate for a fit's prior, which may not hold the counts that are being fitted."""
        if not (self.uses_counts or (self.abundance and self.abundance.alone)):
            return self
        return self.without_counts() if self.srep_source(settings) == "abundance" else None

    def resized(self, totals: Mapping[str, Estimate], draws: Mapping[str, ArrayLike]) -> Self:
        """The same kind of fish in more or less habitat, which has these totals."""
        abundance, fitted = self.abundance, fitted_populations(self.species)
        if abundance and fitted:
            abundance = abundance.at_capability(fitted, totals["capability"].estimate)
        return replace(self, abundance=abundance, totals=totals, draws=draws)
