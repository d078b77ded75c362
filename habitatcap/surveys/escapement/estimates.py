"""One year's escapement, and how the errors of counts and of expansion factors combine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, InputError, suggest
from habitatcap.results import Estimate, Finding, Grid, Result, View, as_flag, warn, with_findings

#: The upper 95% limit of a Poisson mean when nothing was counted.
NONE_COUNTED_LIMIT = -math.log(0.025)
#: With fewer recaptures than this, no mark-recapture estimator is reliable.
FEW_RECAPTURES = 7


class Factor(NamedTuple):
    """A number that expands counts to fish. ``setting`` gives its standard error."""

    name: str
    cv: float
    setting: str

    @property
    def flag(self) -> str:
        """The setting as the command line spells it."""
        return as_flag(self.setting)


@dataclass(frozen=True)
class CountCurve:
    """A year's counts, and the curve whose area was taken."""

    days: FloatArray
    counts: FloatArray
    curve_days: FloatArray
    curve: FloatArray


@dataclass(frozen=True)
class Escapement(Result):
    """One year's estimate.

    Attributes
    ----------
    escapement
        Spawners, with a 95% interval.
    details
        What else the method found, such as ``fish_days``.
    findings
        Cautions about the counts, and errors that the interval leaves out.
    budget, curves
        The errors behind the interval, and any curves whose area was taken.
    """

    escapement: Estimate
    details: Mapping[str, Any] = field(default_factory=dict)
    findings: tuple[Finding, ...] = ()
    budget: "ErrorBudget | None" = field(default=None, repr=False)
    curves: tuple[CountCurve, ...] = field(default=(), repr=False)

    def to_json(self) -> dict[str, Any]:
        """``escapement`` and the details."""
        return {"escapement": self.escapement, **self.details}

    def to_frame(self) -> pd.DataFrame:
        """One row: ``escapement``, ``lower``, ``upper``, ``cv``, the details and ``warnings``."""
        return pd.DataFrame([as_row(self)])

    def view(self) -> View:
        """The estimate, what its interval covers, and the details."""
        details = [(heading(name), value) for name, value in simple(self.details).items()]
        return View(
            f"Escapement: {self.escapement}", self.escapement.note, Grid(["", "Value"], details)
        )

    def noting(self, *findings: Finding) -> Self:
        """The same estimate with more findings.

        Parameters
        ----------
        *findings
            The findings to add.
        """
        return replace(self, findings=(*self.findings, *findings))


@dataclass(frozen=True)
class ErrorBudget:
    """A number of fish, the error of the counts behind it, and the factors that expanded them.

    ``least`` is how many fish are known to have been there. ``one_count`` is the most fish that
    one more in the counts would add, which sets the upper limit when nothing was counted.
    """

    fish: float
    count_sd: float
    count_source: str
    factors: tuple[Factor, ...] = ()
    degrees_of_freedom: float = math.inf
    least: float = 0.0
    one_count: float = 1.0

    def estimate(self) -> Estimate:
        """A lognormal interval from the delta method, with Welch's degrees of freedom."""
        if self.fish == 0:
            note = "Nothing was counted; the upper limit is that of a Poisson count of zero."
            return Estimate(0.0, 0.0, NONE_COUNTED_LIMIT * self.one_count, note)
        count_cv = self.count_sd / self.fish
        cv = math.hypot(count_cv, *(factor.cv for factor in self.factors))
        freedom = self.degrees_of_freedom * (cv / count_cv) ** 4 if count_cv else math.inf
        fold = math.exp(scipy.stats.t.ppf(0.975, freedom) * math.sqrt(math.log1p(cv**2)))
        lower = max(self.fish / fold, self.least if self.least <= self.fish else 0.0)
        covered = [self.count_source, *(factor.name for factor in self.factors if factor.cv)]
        note = f"The interval covers {', '.join(covered)}."
        if omitted := [factor.name for factor in self.factors if not factor.cv]:
            note += f" It leaves out error in {' and '.join(omitted)}."
        return Estimate(self.fish, lower, self.fish * fold, note, cv)

    def reported(self, **details: Any) -> Escapement:
        """The estimate, after a warning for each factor that was taken as exact."""
        message = "The interval is too narrow, since it takes {} as exact. Give its standard error."
        for factor in self.factors:
            if not factor.cv:
                warn("error-left-out", message.format(factor.name), factor.setting)
        return Escapement(self.estimate(), details, budget=self)

    @with_findings
    def result(self, **details: Any) -> Escapement:
        """The estimate, holding those warnings itself."""
        return self.reported(**details)


def add_budgets(parts: Sequence[ErrorBudget]) -> ErrorBudget:
    """The total of several reaches, whose counts are independent but whose factors are shared."""
    fish = sum(part.fish for part in parts)
    variance = sum(part.count_sd**2 for part in parts)
    spread = sum(part.count_sd**4 / part.degrees_of_freedom for part in parts)
    shares = [(factor, part.fish / (fish or 1)) for part in parts for factor in part.factors]
    factors = {
        factor.name: factor._replace(cv=sum(f.cv * w for f, w in shares if f.name == factor.name))
        for factor, _ in shares
    }
    return ErrorBudget(
        fish,
        math.sqrt(variance),
        max(parts, key=lambda part: part.fish).count_source,
        tuple(factors.values()),
        variance**2 / spread if spread else math.inf,
        sum(part.least for part in parts),
        max(part.one_count for part in parts),
    )


def with_errors(value: float, cvs: Mapping[str, float]) -> Estimate:
    """``value`` with an interval from those errors that are known."""
    known = " and ".join(name for name, cv in cvs.items() if cv)
    if not (known and value):
        return Estimate(value, note="A number has none where the escapement's CV is not given.")
    budget = ErrorBudget(value, 0.0, "", tuple(Factor(name, cv, "") for name, cv in cvs.items()))
    return replace(budget.estimate(), note=f"The interval covers only error in {known}.")


def simple(details: Mapping[str, Any]) -> dict[str, Any]:
    """Those ``details`` that a table can show."""
    shown = Estimate | float | int | str
    return {name: value for name, value in details.items() if isinstance(value, shown)}


def heading(name: str) -> str:
    """What a table calls a detail."""
    return name.upper() if name in ("cv", "se") else name.replace("_", " ").capitalize()


def flattened(details: Mapping[str, Any]) -> dict[str, Any]:
    """The simple ``details`` as cells, each estimate with its limits and CV."""
    cells = {}
    for name, value in simple(details).items():
        if isinstance(value, Estimate):
            cells[name] = value.estimate
            cells |= {f"{name}_{part}": getattr(value, part) for part in ("lower", "upper", "cv")}
        else:
            cells[name] = value
    return cells


def as_row(result: Escapement) -> dict[str, Any]:
    """The estimate, its details and the kinds of its warnings, as cells."""
    total = result.escapement
    cells = {
        "escapement": total.estimate,
        "lower": total.lower,
        "upper": total.upper,
        "cv": total.cv,
    }
    kinds = (finding.kind for finding in result.findings if finding.severity == "warning")
    return {**cells, **flattened(result.details), "warnings": " ".join(dict.fromkeys(kinds))}


def check_recaptured(recaptures: float, handled: float) -> None:
    """Refuse a study with no recaptures, and warn of one with few."""
    if recaptures == 0:
        raise FitError(
            "With no recaptures the population has no upper limit. "
            f"At least {handled:,.0f} fish were handled."
        )
    if recaptures < FEW_RECAPTURES:
        message = f"Fewer than {FEW_RECAPTURES} recaptures make the estimate biased and imprecise."
        warn("few-recaptures", message)


def check_choice(name: str, value: str, choices: Sequence[str]) -> None:
    """Refuse a misspelt method, which would otherwise fall to the default."""
    if value not in choices:
        raise InputError(f"There is no {name} '{value}'. {suggest(value, choices)}")


def checked(
    name: str, values: ArrayLike, *, positive: bool = False, most: float = 1e12
) -> FloatArray:
    """``values`` as an array, refused if any is missing, negative or over ``most``."""
    array = np.atleast_1d(np.asarray(values, dtype=float))
    if not array.size or np.isnan(array).any():
        raise InputError(f"{name} is missing. Give it a number.")
    if (bad := (array < 0) | (array > most) | (positive & (array < 1e-12))).any():
        limits = ("above 0" if positive else "0 or more") + f" and at most {most:g}"
        raise InputError(f"{name} is {array[bad][0]:g}, but it must be {limits}.")
    return array


def single(name: str, values: ArrayLike, *, positive: bool = False, most: float = 1e12) -> float:
    """The one value that a year's rows hold. Rows that leave it blank are passed over."""
    array = np.atleast_1d(np.asarray(values, dtype=float))
    distinct = np.unique(checked(name, array[~np.isnan(array)], positive=positive, most=most))
    if len(distinct) > 1:
        raise InputError(f"{name} is both {distinct[0]:g} and {distinct[1]:g}. Give one a year.")
    return float(distinct[0])


def factor(name: str, value: float, standard_error: ArrayLike, setting: str) -> Factor:
    """The relative error of an expansion factor."""
    return Factor(name, single(f"The standard error of {name}", standard_error) / value, setting)


def efficiencies(
    efficiency: ArrayLike, standard_error: ArrayLike, counts: FloatArray
) -> tuple[FloatArray, tuple[Factor, ...]]:
    """Each survey's efficiency, and their error. Counts taken as complete have none."""
    shares = checked("Efficiency, as a share of 1,", efficiency, positive=True, most=1)
    errors = checked("The standard error of efficiency", standard_error, most=1)
    shares, errors, _ = np.broadcast_arrays(shares, errors, counts)
    cv = float(np.average(errors / shares, weights=counts / shares if counts.any() else None))
    is_complete = (shares == 1).all() and not cv
    return shares, () if is_complete else (Factor("efficiency", cv, "efficiency_se"),)
