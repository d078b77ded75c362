"""Prior distributions as users write them, such as ``normal:500,250``."""

import math
import re
from dataclasses import dataclass
from typing import Self

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.results import readable

_FORM = re.compile(r"\s*(normal|lognormal|uniform)\s*[:(]([^,]+),([^,)]+)\)?\s*", re.IGNORECASE)
_FORMS = "normal:MEAN,SD or lognormal:MEDIAN,LOG_SD or uniform:LOWEST,HIGHEST"


@dataclass(frozen=True)
class Prior:
    """A distribution of a positive quantity. A normal one is cut off at zero."""

    family: str
    first: float
    second: float

    @classmethod
    def parse(cls, text: str) -> Self:
        """The prior that ``text`` describes, or a ValueError that shows the forms.

        Parameters
        ----------
        text
            Such as ``"lognormal:5,0.5"``.
        """
        try:
            family, first, second = _FORM.fullmatch(text).groups()  # type: ignore[union-attr]
            prior = cls(family.lower(), float(first), float(second))
        except (AttributeError, ValueError):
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
            return 0 <= self.first < self.second
        return self.first > 0 if self.family == "lognormal" else self.first >= 0

    @property
    def typical(self) -> float:
        """A value well inside the distribution."""
        if self.family == "uniform":
            return (self.first + self.second) / 2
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
        if self.family == "lognormal":
            return -0.5 * ((log_value - math.log(self.first)) / self.second) ** 2
        value = np.exp(log_value)
        if self.family == "normal":
            return log_value - 0.5 * ((value - self.first) / self.second) ** 2
        return np.where((value >= self.first) & (value <= self.second), log_value, -np.inf)

    def __str__(self) -> str:
        first, second = readable(self.first), readable(self.second)
        return {
            "normal": f"normal above zero, mean {first}, sd {second}",
            "lognormal": f"lognormal, median {first}, log sd {self.second:.3g}",
            "uniform": f"uniform from {first} to {second}",
        }[self.family]
