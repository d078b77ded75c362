"""A biostandard: one river's spawner densities, suitability curves and scaling factors.

Equation numbers are those of Parken, Irvine, Bailey and Williams (2002), DFO CSAS Research
Document 2002/114.
"""

import math
from pathlib import Path
from typing import Literal, Self

import numpy as np
import tomli_w
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.io.output import whole_file
from habitatcap.settings import NotNegative, Positive, Settings

Scale = Literal["linear", "area"]
SCALES: tuple[Scale, ...] = ("linear", "area")


def bell(gradient: ArrayLike, mean: ArrayLike, sd: ArrayLike, area: ArrayLike) -> FloatArray:
    """Spawner density on a normal curve of gradient (equation 5)."""
    distance = np.subtract(gradient, mean) / sd
    peak = np.divide(area, math.sqrt(2 * math.pi) * np.abs(sd))
    return np.asarray(peak * np.exp(-0.5 * distance**2))


class SuitabilityCurve(Settings):
    """A suitability curve with its standard errors, and the gradients that it was fitted on."""

    mean: float
    sd: Positive
    area: Positive
    mean_se: NotNegative = 0
    sd_se: NotNegative = 0
    area_se: NotNegative = 0
    min_gradient: NotNegative
    max_gradient: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_gradient >= self.max_gradient:
            raise ValueError("min_gradient must be less than max_gradient.")
        return self

    def __call__(self, gradient: ArrayLike) -> FloatArray:
        """Spawner density at each gradient."""
        return bell(gradient, self.mean, self.sd, self.area)

    @property
    def peak(self) -> float:
        """The highest density on the curve."""
        return float(self(self.mean))

    @property
    def steep_edge(self) -> float:
        """The gradient at which the curve has fallen to about a seventh of its peak."""
        return min(self.mean + 2 * self.sd, self.max_gradient)

    def outside(self, gradient: FloatArray) -> BoolArray:
        """Where a gradient is known, and beyond those that the curve was fitted on."""
        return (gradient < self.min_gradient) | (gradient > self.max_gradient)

    def scaled(self, factor: float) -> Self:
        """The same shape with every density multiplied (equation 9)."""
        heights = {"area": self.area * factor, "area_se": self.area_se * factor}
        return self.model_copy(update=heights)


class Measures(Settings):
    """A river's figures on one scale: per km of stream, or per square metre of wetted area."""

    density: Positive
    curve: SuitabilityCurve | None = None
    scaling_factors: tuple[Positive, ...] = ()


class Stratum(Settings):
    """One surveyed stretch, and the most spawners seen in it."""

    length_m: Positive
    spawners: NotNegative
    gradient: NotNegative | None = None
    wetted_width_m: Positive | None = None


class Biostandard(Settings):
    """What one surveyed river says about spawner density.

    ``stand_in`` names the river whose curve is borrowed when this one has none.
    """

    format_version: Literal[1] = 1
    name: str = Field(min_length=1)
    river: str = ""
    species: str = "chinook"
    source: str = ""
    notes: str = ""
    group: int | None = None
    stand_in: str | None = None
    linear: Measures | None = None
    area: Measures | None = None
    strata: tuple[Stratum, ...] = ()

    @model_validator(mode="after")
    def _has_a_density(self) -> Self:
        if not (self.linear or self.area):
            raise ValueError("a biostandard needs a [linear] or an [area] table with a density.")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The short name and the river's full name."""
        return (self.name, self.river or self.name)

    def on(self, scale: Scale) -> Measures | None:
        """The figures on the linear or the area scale.

        Parameters
        ----------
        scale
            ``"linear"`` or ``"area"``.
        """
        return self.linear if scale == "linear" else self.area

    def save(self, path: str | Path) -> None:
        """Write the TOML file that a run takes as its ``biostandard``.

        Parameters
        ----------
        path
            The ``.toml`` file.
        """
        content = self.model_dump(exclude_defaults=True)
        heading = {"format_version": self.format_version, "name": self.name}
        with whole_file(Path(path)) as scratch:
            text = tomli_w.dumps(heading | {"species": self.species} | content)
            scratch.write_text(text, encoding="utf-8")
