"""The whole river that a survey's sites stand for, and its fish under the mixed model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError
from habitatcap.io.records.juvenile_tables import (
    PLACE_ROLES,
    joined,
    label_frame,
    lengths_m,
    names_in,
    present,
    refuse,
)
from habitatcap.io.tables import Table
from habitatcap.surveys.juveniles.predictors import Predictors
from habitatcap.surveys.juveniles.totals import checked_length, unsampled_multiplier

MOST_SITES = 20_000


def site_keys(table: Table, places: list[str]) -> pd.Series:
    """A name for each row's site that is unique within the river."""
    return joined(label_frame(table, [*places, "site"]), [*places, "site"]).str.casefold()


@dataclass(frozen=True)
class River:
    """Sites with their ``length_m``, ``stream`` and number among the ``counted`` (-1 if not).

    ``terms`` holds their predictors. ``rest_m`` is further length of which nothing is known but
    that the counted sites are a random sample of it.
    """

    sites: pd.DataFrame
    terms: pd.DataFrame
    rest_m: float = 0.0

    @classmethod
    def around(cls, visits: pd.DataFrame, terms: pd.DataFrame, length_m: float | None) -> Self:
        """The counted sites, within a river of ``length_m`` if that is known."""
        sites = visits.groupby("counted")[["length_m"]].mean().reset_index().assign(stream="all")
        surveyed_m = sites["length_m"].sum()
        if length_m is not None and checked_length(length_m) < surveyed_m * (1 - 1e-9):
            raise InputError(
                f"The sites add up to {surveyed_m:,.0f} m, more than the river's "
                f"{length_m:,.0f} m. Check the units, and that a site keeps its name each year."
            )
        rest_m = max((length_m or 0) - surveyed_m, 0)
        return cls(sites, terms.groupby(visits["counted"]).mean(), rest_m)

    @classmethod
    def listed(
        cls, table: Table, counts: Table, visits: pd.DataFrame, predictors: Predictors
    ) -> Self:
        """The river as a table of all its sites, counted or not."""
        if len(table) > MOST_SITES:
            raise InputError(f"{table.name} has over {MOST_SITES:,} sites. Merge uncounted ones.")
        places = present(table, present(counts, PLACE_ROLES))
        keys, visited = site_keys(table, places), site_keys(counts, places)
        refuse(table, keys.duplicated(), "site", "is listed twice. Give each site one row")
        refuse(counts, ~visited.isin(keys), "site", f"is not in {table.name}. Add it there")
        numbers = visits["counted"].groupby(visited)
        problem = f"names several sites. Give {table.name} the same stream and reach columns"
        refuse(counts, numbers.transform("nunique") > 1, "site", problem)
        sites = pd.DataFrame({"length_m": lengths_m(table)})
        sites["counted"] = keys.map(numbers.first()).fillna(-1).astype(int)
        sites["stream"] = names_in(table, "stream") if table.has("stream") else "all"
        predictors.report_extrapolation(table)
        return cls(sites, predictors.matrix(table))

    def effective_lengths(
        self, draws: Mapping[str, FloatArray], rng: np.random.Generator
    ) -> tuple[pd.Series, FloatArray]:
        """Each stream's length, and draws of the factor that turns a year's density into fish."""
        coefficients = draws["coefficients"][:, : self.terms.shape[1]]
        habitat = np.exp(coefficients @ self.terms.to_numpy(float).T)
        sd, counted = draws["site_sd"][:, None], self.sites["counted"].to_numpy()
        unknown = rng.normal(-(sd**2) / 2, sd, habitat.shape)
        quality = np.exp(np.where(counted >= 0, draws["site"][:, counted], unknown))
        lengths = pd.get_dummies(self.sites["stream"]).mul(self.sites["length_m"], axis=0)
        effective = (habitat * quality) @ lengths.to_numpy(float)
        rest = self._rest(habitat, sd, rng) if self.rest_m else 0
        return lengths.sum() + self.rest_m, effective + rest

    def _rest(self, habitat: FloatArray, sd: FloatArray, rng: np.random.Generator) -> FloatArray:
        """The unlisted length, whose habitat is a Bayesian bootstrap of the counted sites'."""
        lengths = self.sites["length_m"].to_numpy()
        weights = rng.exponential(size=habitat.shape) * lengths
        typical = np.average(habitat, axis=1, weights=weights)[:, None]
        luck = unsampled_multiplier(sd, self.rest_m / lengths.mean(), rng)
        return np.asarray(self.rest_m * typical * luck)
