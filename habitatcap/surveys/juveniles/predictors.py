"""The site variables that may predict density, as a standardised design matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.records.juvenile_tables import find_column, measurements, names_in, refuse
from habitatcap.io.tables import Table
from habitatcap.results import counted, note, warn

MOST_DEGREE = 4
#: Decker et al. (2015, section 2.8) kept correlations between predictors to about this.
_CORRELATED = 0.5
_MOST_LEVELS = 50
_SITES_PER_TERM = 3


@dataclass(frozen=True)
class Variable:
    """A numeric predictor, standardised as it was in the counts, and raised to some powers."""

    name: str
    mean: float
    sd: float
    limits: tuple[float, float]
    degree: int

    def is_beyond(self, table: Table) -> pd.Series:
        """Which rows lie outside the range that was counted."""
        return ~_values(table, self.name).between(*self.limits)

    def terms(self, table: Table) -> pd.DataFrame:
        """A column for each power, held to the counted range, beyond which a curve runs wild."""
        standard = (_values(table, self.name).clip(*self.limits) - self.mean) / self.sd
        powers = {f"{self.name}^{power}": standard**power for power in range(2, self.degree + 1)}
        return pd.DataFrame({self.name: standard, **powers})


@dataclass(frozen=True)
class Factor:
    """A predictor with named levels, each compared with the first."""

    name: str
    levels: tuple[str, ...]

    def terms(self, table: Table) -> pd.DataFrame:
        """A column for each level but the first."""
        labels = names_in(table, self.name).str.casefold()
        unknown = ~labels.isin([level.casefold() for level in self.levels])
        refuse(table, unknown, self.name, "is at no counted site. Merge it with a level that is")
        first, *others = self.levels
        columns = {f"{self.name}: {at} against {first}": labels == at.casefold() for at in others}
        return pd.DataFrame(columns, dtype=float)


@dataclass(frozen=True)
class Predictors:
    """Every predictor of a model, able to build the same columns from any table of sites."""

    variables: tuple[Variable, ...]
    factors: tuple[Factor, ...]

    @classmethod
    def choose(
        cls, table: Table, covariates: Sequence[str], factors: Sequence[str], degree: int
    ) -> Self:
        """Log width and river km where they vary, and the named covariates and factors."""
        if degree not in range(MOST_DEGREE + 1):
            raise InputError(f"`river_km_degree` must be from 0 to {MOST_DEGREE}, not {degree}.")
        named = {find_column(table, _column(name)) for name in covariates}
        usual = {"log(width_m)": 1, "river_km": degree}
        degrees = {
            name: degree
            for name, degree in usual.items()
            if degree
            and find_column(table, _column(name)) not in {None, *named}
            and _varies(table, name)
        }
        degrees |= dict.fromkeys(covariates, 1)
        variables = tuple(_variable(table, name, degree) for name, degree in degrees.items())
        return cls(variables, tuple(_factor(table, name) for name in dict.fromkeys(factors)))

    def matrix(self, table: Table) -> pd.DataFrame:
        """A row for each row of ``table``, and a column for each term."""
        parts: list[Variable | Factor] = [*self.variables, *self.factors]
        empty = pd.DataFrame(index=table.frame.index)
        return pd.concat([empty, *(part.terms(table) for part in parts)], axis=1)

    def report_extrapolation(self, table: Table) -> None:
        """Report each variable that ``table`` takes outside its counted range."""
        for variable in self.variables:
            if (beyond := variable.is_beyond(table)).any():
                message = (
                    f"{table.name}: {variable.name} is outside the range of the counted sites at "
                    f"{counted(int(beyond.sum()), 'site')} of {len(beyond):,}, and was held at its "
                    "end."
                )
                tell = warn if beyond.mean() > 0.05 else note
                tell("beyond-counted-range", message)

    def warn_of_correlation(self, matrix: pd.DataFrame) -> None:
        """Warn of each pair of variables whose effects are hard to tell apart."""
        pairs = matrix[[variable.name for variable in self.variables]].corr()
        for one, other in np.argwhere(np.triu(pairs.abs() > _CORRELATED, k=1)):
            message = (
                f"{pairs.index[one]} and {pairs.index[other]} are correlated "
                f"(r = {pairs.iat[one, other]:.2f}), so their effects are hard to tell apart."
            )
            warn("predictors-correlated", message, "covariates")


def check_estimable(matrix: pd.DataFrame, sites: int) -> None:
    """Refuse terms that outnumber what the sites can support, or that repeat one another."""
    terms = listing(matrix.columns)
    if sites < _SITES_PER_TERM * (matrix.shape[1] + 1):
        raise FitError(
            f"There are too few sites ({sites}) for a mean{' and ' + terms if terms else ''}: "
            f"each needs {_SITES_PER_TERM}. Add sites, drop predictors or lower `river_km_degree`."
        )
    if terms and np.linalg.matrix_rank(matrix - matrix.mean()) < matrix.shape[1]:
        raise FitError(
            f"One of the predictors ({terms}) is a combination of the others. "
            "Drop it, or lower `river_km_degree`."
        )


def _column(name: str) -> str:
    logged = re.fullmatch(r"(?:log|ln)\((.+)\)", name)
    return logged[1] if logged else name


def _values(table: Table, name: str) -> pd.Series:
    if _column(name) == name:
        return measurements(table, name)
    return np.log(measurements(table, _column(name), positive=True))


def _varies(table: Table, name: str) -> bool:
    return bool(_values(table, name).nunique() > 1)


def _variable(table: Table, name: str, degree: int) -> Variable:
    values = _values(table, name)
    if values.nunique() < 2:
        raise InputError(f"{table.name}: '{name}' is the same at every site, so it has no effect.")
    return Variable(name, values.mean(), values.std(), (values.min(), values.max()), degree)


def _factor(table: Table, name: str) -> Factor:
    levels = tuple(sorted(names_in(table, name).unique()))
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise InputError(
            f"{table.name}: a factor needs 2 to {_MOST_LEVELS} levels, but '{name}' has "
            f"{len(levels)}. Give a measurement in `covariates`."
        )
    return Factor(name, levels)
