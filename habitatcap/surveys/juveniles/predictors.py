"""The site variables that may predict density, as a standardised design matrix."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.records.field_sheet import FieldSheet
from habitatcap.results import Finding, counted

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

    def is_beyond(self, sheet: FieldSheet) -> pd.Series:
        """Which rows lie outside the range that was counted."""
        return ~_values(sheet, self.name).between(*self.limits)

    def terms(self, sheet: FieldSheet) -> pd.DataFrame:
        """A column for each power, held to the counted range, beyond which a curve runs wild."""
        standard = (_values(sheet, self.name).clip(*self.limits) - self.mean) / self.sd
        powers = {f"{self.name}^{power}": standard**power for power in range(2, self.degree + 1)}
        return pd.DataFrame({self.name: standard, **powers})


@dataclass(frozen=True)
class Factor:
    """A predictor with named levels, each compared with the first."""

    name: str
    levels: tuple[str, ...]

    def terms(self, sheet: FieldSheet) -> pd.DataFrame:
        """A column for each level but the first."""
        labels = sheet.labels(self.name).str.casefold()
        unknown = ~labels.isin([level.casefold() for level in self.levels])
        sheet.refuse(unknown, self.name, "is at no counted site. Merge it with a level that is")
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
        cls, sheet: FieldSheet, covariates: Sequence[str], factors: Sequence[str], degree: int
    ) -> Self:
        """Log width and river km where they vary, and the named covariates and factors."""
        if degree not in range(MOST_DEGREE + 1):
            raise InputError(f"--river-km-degree must be from 0 to {MOST_DEGREE}, not {degree}.")
        named = {sheet.find(_column(name)) for name in covariates}
        usual = {"log(width_m)": 1, "river_km": degree}
        degrees = {
            name: degree
            for name, degree in usual.items()
            if degree and sheet.find(_column(name)) not in {None, *named} and _varies(sheet, name)
        }
        degrees |= dict.fromkeys(covariates, 1)
        variables = tuple(_variable(sheet, name, degree) for name, degree in degrees.items())
        return cls(variables, tuple(_factor(sheet, name) for name in dict.fromkeys(factors)))

    def matrix(self, sheet: FieldSheet) -> pd.DataFrame:
        """A row for each row of ``sheet``, and a column for each term."""
        parts: list[Variable | Factor] = [*self.variables, *self.factors]
        empty = pd.DataFrame(index=sheet.table.frame.index)
        return pd.concat([empty, *(part.terms(sheet) for part in parts)], axis=1)

    def extrapolations(self, sheet: FieldSheet) -> list[Finding]:
        """A finding for each variable that ``sheet`` takes outside its counted range."""
        beyond = {variable.name: variable.is_beyond(sheet) for variable in self.variables}
        return [
            Finding(
                "beyond-counted-range",
                f"{sheet.name}: {name} is outside the range of the counted sites at "
                f"{counted(int(rows.sum()), 'site')} of {len(rows):,}, and was held at its end.",
                "warning" if rows.mean() > 0.05 else "note",
            )
            for name, rows in beyond.items()
            if rows.any()
        ]

    def correlations(self, matrix: pd.DataFrame) -> list[Finding]:
        """A warning for each pair of variables whose effects are hard to tell apart."""
        pairs = matrix[[variable.name for variable in self.variables]].corr()
        return [
            Finding(
                "predictors-correlated",
                f"{pairs.index[row]} and {pairs.index[column]} are correlated "
                f"(r = {pairs.iat[row, column]:.2f}), so their effects are hard to tell apart.",
                setting="--covariate",
            )
            for row, column in np.argwhere(np.triu(pairs.abs() > _CORRELATED, k=1))
        ]


def check_estimable(matrix: pd.DataFrame, sites: int) -> None:
    """Refuse terms that outnumber what the sites can support, or that repeat one another."""
    terms = listing(matrix.columns)
    if sites < _SITES_PER_TERM * (matrix.shape[1] + 1):
        raise FitError(
            f"There are too few sites ({sites}) for a mean{' and ' + terms if terms else ''}: "
            f"each needs {_SITES_PER_TERM}. Add sites, drop predictors or lower --river-km-degree."
        )
    if terms and np.linalg.matrix_rank(matrix - matrix.mean()) < matrix.shape[1]:
        raise FitError(
            f"One of the predictors ({terms}) is a combination of the others. "
            "Drop it, or lower --river-km-degree."
        )


def _column(name: str) -> str:
    logged = re.fullmatch(r"(?:log|ln)\((.+)\)", name)
    return logged[1] if logged else name


def _values(sheet: FieldSheet, name: str) -> pd.Series:
    return sheet.numbers(name) if _column(name) == name else np.log(sheet.positive(_column(name)))


def _varies(sheet: FieldSheet, name: str) -> bool:
    return bool(_values(sheet, name).nunique() > 1)


def _variable(sheet: FieldSheet, name: str, degree: int) -> Variable:
    values = _values(sheet, name)
    if values.nunique() < 2:
        raise InputError(f"{sheet.name}: '{name}' is the same at every site, so it has no effect.")
    return Variable(name, values.mean(), values.std(), (values.min(), values.max()), degree)


def _factor(sheet: FieldSheet, name: str) -> Factor:
    levels = tuple(sorted(sheet.labels(name).unique()))
    if not 2 <= len(levels) <= _MOST_LEVELS:
        raise InputError(
            f"{sheet.name}: a factor needs 2 to {_MOST_LEVELS} levels, but '{name}' has "
            f"{len(levels)}. Give a measurement as a --covariate."
        )
    return Factor(name, levels)
