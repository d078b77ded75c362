"""Prior distributions as users write them, such as ``normal:500,250``."""

import math
import re
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.results import readable

_FORM = re.compile(r"\s*(normal|lognormal|uniform|precision)\s*[:(]([^)]+)\)?\s*", re.IGNORECASE)
_FORMS = (
    "normal:MEAN,SD or lognormal:MEDIAN,LOG_SD or uniform:LOWEST,HIGHEST, or for an sd "
    "precision:SHAPE,RATE"
)


@dataclass(frozen=True)
class Prior:
    """A distribution of a positive quantity, cut off below ``lowest``.

    The family ``precision`` is of an sd, and is a gamma distribution of 1 / sd^2.
    """

    family: str
    first: float
    second: float
    lowest: float = 0.0

    @classmethod
    def parse(cls, text: str) -> Self:
        """The prior that ``text`` describes, or a ValueError that shows the forms.

        Parameters
        ----------
        text
            Such as ``"lognormal:5,0.5"``. A third number is the lowest value allowed.
        """
        try:
            family, numbers = _FORM.fullmatch(text).groups()  # type: ignore[union-attr]
            prior = cls(family.lower(), *map(float, numbers.split(",")))
        except (AttributeError, TypeError, ValueError):
            raise ValueError(f"'{text}' is not a prior. Write {_FORMS}.") from None
        if not prior._is_proper():
            raise ValueError(
                f"'{text}' does not describe a positive quantity. Write {_FORMS}, with a median "
                "and a spread above zero, and limits in rising order from zero up."
            )
        return prior

    def _is_proper(self) -> bool:
        if not (math.isfinite(self.first) and 0 < self.second < math.inf):
            return False
        if self.family == "uniform":
            return 0 <= self.first < self.second and not self.lowest
        # A thousands separator, as in normal:1,000,500, must not pass for a lowest value.
        if self.lowest and not (self.family == "lognormal" and 0 < self.lowest < self.first):
            return False
        return self.first >= 0 if self.family == "normal" else self.first > 0

    @property
    def typical(self) -> float:
        """A value well inside the distribution."""
        if self.family == "uniform":
            return (self.first + self.second) / 2
        if self.family == "precision":
            return math.sqrt(self.second / self.first)
        return self.first or self.second

    @property
    def excludes_zero(self) -> bool:
        """Whether values near zero are all but ruled out."""
        return self.first > (3 * self.second if self.family == "normal" else 0)

    def log_density(self, log_value: FloatArray) -> FloatArray:
        """The log density of the quantity's logarithm, up to a constant.

        Parameters
        ----------
        log_value
            Natural logarithms of the quantity.
        """
        lowest, highest = self.log_limits
        is_allowed = (log_value >= lowest) & (log_value <= highest)
        return np.where(is_allowed, self.log_shape(log_value), -np.inf)

    @property
    def log_limits(self) -> tuple[float, float]:
        """The logarithms of the lowest and highest values allowed."""
        ends = (self.first, self.second) if self.family == "uniform" else (self.lowest, math.inf)
        return math.log(ends[0]) if ends[0] else -math.inf, math.log(ends[1])

    def log_shape(self, log_value: Any) -> Any:
        """The same density within those limits, in plain arithmetic so that JAX can follow it.

        Parameters
        ----------
        log_value
            Natural logarithms of the quantity.
        """
        if self.family == "lognormal":
            return -0.5 * ((log_value - math.log(self.first)) / self.second) ** 2
        if self.family == "normal":
            return log_value - 0.5 * ((math.e**log_value - self.first) / self.second) ** 2
        if self.family == "precision":
            return -2 * self.first * log_value - self.second * math.e ** (-2 * log_value)
        return log_value

    def __str__(self) -> str:
        first, second = readable(self.first), readable(self.second)
        above = f" above {readable(self.lowest)}" if self.lowest else ""
        return {
            "normal": f"normal above zero, mean {first}, sd {second}",
            "lognormal": f"lognormal{above}, median {first}, log sd {self.second:.3g}",
            "uniform": f"uniform from {first} to {second}",
            "precision": f"gamma in its precision, shape {first}, rate {second}",
        }[self.family]
