"""What a species file holds: habitat thresholds and densities, each with its source."""

from typing import Annotated, Literal

from pydantic import Field

from habitatcap.capacity.settings import Basis, Gradient, Share, Stage, Thresholds
from habitatcap.capacity.spread import Spread, geometric_mean
from habitatcap.settings import Positive, Settings


class Habitat(Thresholds):
    """The streams that one life stage uses."""

    wetlands: bool = False
    source: str = ""


class SpawnerDensity(Settings):
    """Spawners per km of habitat, one value for each river measured."""

    per_km: tuple[Positive, ...] = Field(min_length=1)
    source: str
    caution: str = ""


class RearingStandard(Settings):
    """Juveniles per km of stream or of bank, or per square metre, in one river or several.

    ``tested_ratios`` are its predictions over the numbers measured in other rivers.
    ``between_rivers`` is given in their place where the density is a mean over many rivers.
    """

    name: str
    basis: Basis
    stage: Stage
    density: tuple[Positive, ...] = Field(min_length=1)
    parr_to_smolt_survival: Share | None = None
    tested_ratios: tuple[Positive, ...] = ()
    between_rivers: Spread | None = None
    source: str
    caution: str = ""

    @property
    def typical_density(self) -> float:
        """The geometric mean over the rivers measured."""
        return geometric_mean(self.density)

    @property
    def spread(self) -> Spread | None:
        """How far another river may differ, where that has been measured."""
        if self.between_rivers:
            return self.between_rivers
        if self.tested_ratios:
            return Spread.of_errors(self.tested_ratios)
        return Spread.of_next(self.density) if len(self.density) > 2 else None


class Fecundity(Settings):
    """Eggs per female."""

    eggs_per_female: Positive
    source: str


class Species(Settings):
    """One species. The first of its ``rearing_standards`` is the default.

    ``total_from`` says whether a river's total comes from the fitted ``"populations"`` of this
    name, or from the ``"density"`` under ``spawners``. Files of format 1 do not say.
    """

    format_version: Literal[1, 2]
    name: str = Field(min_length=1)
    total_from: Literal["populations", "density"] | None = None
    codes: tuple[str, ...] = ()
    barrier_gradient: Gradient
    generation: Annotated[int, Field(ge=1, le=20)] | None = None
    stream_type_generation: Annotated[int, Field(ge=1, le=20)] | None = None
    source: str = ""
    spawning: Habitat
    spawners: SpawnerDensity | None = None
    rearing: Habitat | None = None
    no_rearing_reason: str = "The species file describes no rearing habitat."
    rearing_standards: tuple[RearingStandard, ...] = ()
    fecundity: Fecundity | None = None

    @property
    def takes_total_from(self) -> str:
        """``total_from``. A file that does not say takes its own density, if it has one."""
        return self.total_from or ("density" if self.spawners else "populations")

    @property
    def names(self) -> tuple[str, ...]:
        """The name, and every code or other name that means this species."""
        return (self.name, *self.codes)
