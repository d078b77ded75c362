"""What a file of intrinsic-potential curves holds, and the score that they give a reach."""

from itertools import pairwise
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from habitatcap.arrays import FloatArray
from habitatcap.settings import Positive, Settings

Measure = Literal["gradient", "mad_m3s", "channel_width_m", "valley_width_index"]
VALLEY: Measure = "valley_width_index"
#: A valley is confined up to the first number of bankfull widths, and wide beyond the second.
CONFINED, WIDE = 4.0, 20.0

Index = Annotated[float, Field(ge=0, le=1)]


class IndexCurve(Settings):
    """An index that is linear between its knots, and level beyond them.

    With a ``calibration`` of a and b, it is read at a times the percentage to the power of b.
    """

    at: tuple[float, ...] = Field(min_length=2)
    index: tuple[Index, ...]
    calibration: tuple[Positive, Positive] | None = None

    @model_validator(mode="after")
    def _has_ordered_knots(self) -> Self:
        if len(self.at) != len(self.index) or any(low >= high for low, high in pairwise(self.at)):
            raise ValueError("give the values of at in rising order, and one index for each.")
        return self

    def __call__(self, values: FloatArray) -> FloatArray:
        """The index of each value."""
        if self.calibration:
            values = self.calibration[0] * (100 * values) ** self.calibration[1]
        return np.interp(values, self.at, self.index)


class IndexClass(Settings):
    """Channels from one width and gradient to below another, in three kinds of valley."""

    channel_width_m: tuple[float, float]
    gradient: tuple[float, float]
    index: tuple[Index, Index, Index]


class PotentialCurves(Settings):
    """One publication's intrinsic potential for one species, as ``curves`` or as ``classes``."""

    format_version: Literal[1]
    name: str = Field(min_length=1)
    species: str
    default: bool = False
    source: str = ""
    curves: dict[Measure, IndexCurve] = Field(default_factory=dict)
    classes: tuple[IndexClass, ...] = ()

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        if bool(self.curves) == bool(self.classes):
            raise ValueError("give either curves or classes.")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        """The name, with and without its year."""
        return self.name, self.name.rstrip("0123456789")

    @property
    def measures(self) -> list[Measure]:
        """What the score depends on."""
        return list(self.curves) or ["gradient", "channel_width_m", VALLEY]

    def __call__(self, reaches: dict[Measure, FloatArray]) -> FloatArray:
        """From 0 to 1. An unknown valley is the best kind; any other unknown gives NaN."""
        if self.classes:
            return self._by_class(reaches)
        scores = {name: curve(reaches[name]) for name, curve in self.curves.items()}
        if VALLEY in scores:
            scores[VALLEY] = np.nan_to_num(scores[VALLEY], nan=max(self.curves[VALLEY].index))
        return np.asarray(np.prod(list(scores.values()), axis=0) ** (1 / len(scores)))

    def _by_class(self, reaches: dict[Measure, FloatArray]) -> FloatArray:
        width, gradient, valley = reaches["channel_width_m"], reaches["gradient"], reaches[VALLEY]
        kind = np.where(np.isnan(valley), -1, np.searchsorted([CONFINED, WIDE], valley))
        score = np.where(np.isnan(width + gradient), np.nan, 0)
        for each in self.classes:
            inside = np.searchsorted(each.channel_width_m, width, "right") == 1
            inside &= np.searchsorted(each.gradient, gradient, "right") == 1
            score[inside] = np.array([*each.index, max(each.index)])[kind[inside]]
        return score
