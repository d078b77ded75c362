"""An estimate with its interval."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from habitatcap.arrays import FloatArray

DEFAULT_SEED = 2002
#: The half-width of a normal 95% interval, in standard deviations.
Z95 = 1.959963984540054
#: The same for a 50% interval.
Z50 = 0.6744897501960817


@dataclass(frozen=True)
class Estimate:
    """A value and its 95% interval. ``note`` says what the interval covers, or why it has none.

    ``float()``, ``round()`` and a number's format, as in ``f"{capacity:,.0f}"``, take the value.
    """

    estimate: float
    lower: float | None = None
    upper: float | None = None
    note: str = ""
    cv: float | None = None
    bias: float | None = None

    @classmethod
    def from_draws(cls, draws: "FloatArray", *, note: str, estimate: float | None = None) -> Self:
        """The percentile interval of ``draws``, around ``estimate`` or else their median.

        Parameters
        ----------
        draws
            Draws of the quantity.
        note
            What the interval covers.
        estimate
            The point estimate, if it is not their median.
        """
        import numpy as np

        from habitatcap.draws import central_interval

        lower, median, upper = central_interval(draws).tolist()
        mean = float(np.mean(draws))
        cv = float(np.std(draws, ddof=1)) / abs(mean) if mean else None
        return cls(median if estimate is None else float(estimate), lower, upper, note, cv)

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        value = math.nan if saved["estimate"] is None else saved["estimate"]
        lower, upper, note = saved["lower"], saved["upper"], saved.get("note", "")
        return cls(value, lower, upper, note, saved.get("cv"), saved.get("bias"))

    @classmethod
    def from_row(cls, row: Mapping[str, Any], name: str) -> Self:
        """The estimate in a table's columns ``name``, ``name_lower`` and ``name_upper``.

        Parameters
        ----------
        row
            One row of a table, such as a run's ``streams``.
        name
            The quantity.
        """
        cells = (row[name + end] for end in ("", "_lower", "_upper"))
        value, lower, upper = (math.nan if cell is None else cell for cell in cells)
        return cls(value, lower, upper) if lower <= upper else cls(value)

    @property
    def likely(self) -> dict[str, float] | None:
        """The ``lower`` and ``upper`` ends of the 50% range, taking each side as lognormal."""
        if not (self.lower and self.upper and 0 < self.lower <= self.estimate <= self.upper):
            return None
        ends = {"lower": self.lower, "upper": self.upper}
        return {
            name: self.estimate * (end / self.estimate) ** (Z50 / Z95) for name, end in ends.items()
        }

    def scaled(self, factor: float) -> Self:
        """The estimate and its bounds times a positive constant.

        Parameters
        ----------
        factor
            The constant.
        """
        lower, upper = (None if end is None else end * factor for end in (self.lower, self.upper))
        return replace(self, estimate=self.estimate * factor, lower=lower, upper=upper)

    def to_json(self) -> dict[str, Any]:
        """``estimate``, ``lower`` and ``upper``, and those other fields that are set."""
        optional = {"note": self.note or None, "cv": self.cv, "bias": self.bias}
        present = {key: value for key, value in optional.items() if value is not None}
        return {"estimate": self.estimate, "lower": self.lower, "upper": self.upper, **present}

    def rounded(self) -> str:
        """The estimate and its interval, with no more digits than the interval supports."""
        if self.lower is None or self.upper is None or not self.lower < self.upper:
            return rounded(self.estimate)
        digits = _digits(self.lower, self.upper)
        return f"{rounded(self.estimate, digits)} ({span(self.lower, self.upper)})"

    def __float__(self) -> float:
        return float(self.estimate)

    def __int__(self) -> int:
        return int(self.estimate)

    def __round__(self, digits: int | None = None) -> float:
        return round(self.estimate, digits)

    def __format__(self, spec: str) -> str:
        only_pads = re.fullmatch(r"(.?[<>^])?\d*s?", spec)
        return format(str(self) if only_pads else self.estimate, spec)

    def __str__(self) -> str:
        if self.lower is None or self.upper is None:
            return readable(self.estimate)
        return f"{readable(self.estimate)} ({readable(self.lower)} to {readable(self.upper)})"


def likely_in_words(subject: str, estimate: Estimate) -> str:
    """A sentence that gives the 50% range of ``subject``, or nothing if it has none."""
    if (likely := estimate.likely) is None:
        return ""
    return f"{subject} is as likely as not to be {span(likely['lower'], likely['upper'])}."


def likely_cells(name: str, estimate: Estimate) -> dict[str, float | None]:
    """The 50% range as the cells of a table."""
    return {f"{name}_likely_{end}": (estimate.likely or {}).get(end) for end in ("lower", "upper")}


def readable(value: float | None) -> str:
    """A number for people: whole from 100 up, else three significant digits; a dash if missing."""
    if value is None or math.isnan(value):
        return "-"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def rounded(value: float, digits: int = 2) -> str:
    """A number to a few significant digits, as one would say it."""
    return readable(float(f"{value:.{digits}g}"))


def span(lower: float, upper: float) -> str:
    """The ends of a range, rounded."""
    return " to ".join(rounded(end, _digits(lower, upper)) for end in (lower, upper))


def _digits(lower: float, upper: float) -> int:
    """Two, and a third where two would hide the width of the range."""
    return 2 if upper - lower > max(abs(lower), abs(upper)) / 3 else 3
