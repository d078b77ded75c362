"""An abundance together with its share in each segment, and the form in which a run saves them."""

from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.basin_abundance import BasinAbundance
from habitatcap.capacity.allocation.fitted_shape import FittedShape
from habitatcap.capacity.habitat.reaches import numbers
from habitatcap.capacity.models import CapacityModels

#: The columns of a run's segments that hold ``density_factor`` and ``redd_factor``.
DENSITY_FACTOR, REDD_FACTOR = "level", "redd_factor"


@dataclass(frozen=True)
class Allocation:
    """A layer's spawners in all, and where they are.

    Attributes
    ----------
    density_factor
        For each segment, the factor on the recommended reach model that gives its spawners per km.
    abundance
        The total of the habitat that fish reach; None if the species has no fitted populations.
    shape
        The fitted relative density behind those factors, if one was used.
    redd_factor
        The part of ``density_factor`` that comes from the user's redds, if there are any.
    """

    density_factor: FloatArray
    abundance: BasinAbundance | None = None
    shape: FittedShape | None = None
    redd_factor: FloatArray | None = None

    @classmethod
    def saved_in(cls, segments: pd.DataFrame, models: CapacityModels) -> Self:
        """The allocation of a finished run, which keeps it in its models and its segments."""
        column = DENSITY_FACTOR if models.level else REDD_FACTOR
        return cls(numbers(segments, column, 1), models.level, models.shape)

    def saved_models(self, models: CapacityModels) -> CapacityModels:
        """The models, holding the part that is not by segment."""
        return models.model_copy(update={"level": self.abundance, "shape": self.shape})

    def saved_columns(self) -> dict[str, FloatArray]:
        """The columns that hold the rest."""
        if self.redd_factor is None:
            return {DENSITY_FACTOR: self.density_factor}
        return {DENSITY_FACTOR: self.density_factor, REDD_FACTOR: self.redd_factor}

    def times(self, factor: FloatArray | float, abundance: BasinAbundance | None) -> Self:
        """Each segment's density times a ``factor``, which brings the total to ``abundance``."""
        return replace(self, density_factor=self.density_factor * factor, abundance=abundance)
