"""The regression of a river's high escapement on its size, life history and place.

    ln H = a + b (ln size - mean ln size) + c (ocean - mean ocean) + f(place) + e

H is the 90th percentile of annual spawners, ``ocean`` is the share of ocean-type chinook, and e is
a residual. The form is that of the watershed-area models of Parken, McNicol and Irvine (2006).
The effect of place, f, is a Gaussian process (Rasmussen and Williams 2006), so that a river is
expected to stray from the line as its neighbours do. ``benchmarks/populations/fit.py`` fits it.
"""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.settings import Positive, Settings

#: The measures of a river's size, which enter a regression as logarithms.
SIZES = ("area_km2", "mad_m3s", "habitat_km", "lake_smax")

_SITE = ["lon", "lat", "ocean"]
_EARTH_KM = 6371


def distances_km(places: ArrayLike, others: ArrayLike) -> FloatArray:
    """The straight distance from each longitude and latitude to each of the ``others``."""

    def on_sphere(degrees: ArrayLike) -> FloatArray:
        lon, lat = np.radians(np.asarray(degrees, dtype=float)[:, :2]).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    cosines = on_sphere(places) @ on_sphere(others).T
    return np.asarray(_EARTH_KM * np.sqrt(np.maximum(2 - 2 * cosines, 0)))


def predictors(rivers: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Some rivers' predictors, on the scale of a regression."""
    return (
        rivers[names].astype(float).apply(lambda each: np.log(each) if each.name in SIZES else each)
    )


class PlaceField(Settings):
    """How far rivers stray from a regression, by where they are.

    Neighbours of one life history stray together, by ``local_sd`` over ``local_km``, and so do all
    the rivers of a region. Each knot is a cell of a lattice: its longitude, latitude, share of
    ocean-type fish, residual variance, and fitted weight.
    """

    local_sd: Positive
    local_km: Positive
    regional_sd: Positive
    regional_km: Positive
    knots: tuple[tuple[float, float, float, float, float], ...] = ()

    def covariance(self, sites: FloatArray, others: FloatArray) -> FloatArray:
        """Between rows of longitude, latitude and share of ocean-type fish."""
        apart = distances_km(sites, others)
        alike = np.nan_to_num(1 - np.abs(sites[:, 2, None] - others[:, 2]))
        local = self.local_sd**2 * np.exp(-apart / self.local_km) * alike
        return np.asarray(
            local + self.regional_sd**2 * np.exp(-0.5 * (apart / self.regional_km) ** 2)
        )

    def predict(self, sites: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The field's mean and variance at each site, and how far each knot stands in for it."""
        knots = np.array(self.knots)
        near = np.nan_to_num(self.covariance(sites, knots))
        shares = np.linalg.solve(self.covariance(knots, knots) + np.diag(knots[:, 3]), near.T).T
        variance = self.local_sd**2 + self.regional_sd**2 - np.sum(near * shares, axis=1)
        return near @ knots[:, 4], variance, shares


class Relation(Settings):
    """ln y = intercept + the sum of slope x (predictor - centre) + place + a residual.

    A size enters as its logarithm. The shares ``ocean`` and ``interior`` take their centre where
    they are not known. ``covariance`` is that of the intercept and the slopes.
    """

    rivers: int
    intercept: float
    slopes: dict[str, float]
    centres: dict[str, float]
    covariance: tuple[tuple[float, ...], ...]
    residual_sd: Positive
    ranges: dict[str, tuple[float, float]]
    place: PlaceField | None = None

    @cached_property
    def sizes(self) -> list[str]:
        """The measures of size that it needs."""
        return [name for name in self.slopes if name in SIZES]

    @property
    def uses_place(self) -> bool:
        """Whether it matters where a river is."""
        return bool(self.place) or "interior" in self.slopes

    @property
    def exponent(self) -> float:
        """The power of size at which the prediction grows."""
        return sum(self.slopes[name] for name in self.sizes)

    @property
    def degrees_of_freedom(self) -> int:
        """Those of the residual."""
        return self.rivers - len(self.covariance)

    def predict(self, rivers: pd.DataFrame) -> tuple[FloatArray, FloatArray]:
        """The mean and variance of ln y for each new river."""
        values = predictors(rivers, list(self.slopes)) - pd.Series(self.centres)
        design = values.fillna(0)
        mean = self.intercept + design.to_numpy() @ list(self.slopes.values())
        design.insert(0, "intercept", 1.0)
        variance = np.full(len(rivers), self.residual_sd**2)
        if "ocean" in values:
            unknown, share = values["ocean"].isna().to_numpy(), self.centres["ocean"]
            variance += unknown * self.slopes["ocean"] ** 2 * share * (1 - share)
        if self.place:
            shift, unexplained, shares = self.place.predict(rivers[_SITE].to_numpy(float))
            mean, variance = mean + shift, variance + unexplained
            # An error in these coefficients is made up for by the field, where it is known.
            design["intercept"] -= shares.sum(axis=1)
            if "ocean" in values:
                design["ocean"] -= shares @ (np.array(self.place.knots)[:, 2] - share)
        rows = design.to_numpy()
        return mean, variance + np.sum(rows @ np.array(self.covariance) * rows, axis=1)

    def beyond(self, rivers: pd.DataFrame) -> FloatArray:
        """How far each river's size lies outside the fitted range, as a logarithm."""
        folds = [
            np.abs(np.log(rivers[name] / rivers[name].clip(*self.ranges[name])))
            for name in self.sizes
        ]
        return np.asarray(np.max(folds, axis=0))
