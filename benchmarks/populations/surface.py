"""Fitting the regression on area together with the surface of place.

    ln H = X b + W f + e

f holds the effect at the knots of a fixed lattice, and W interpolates it to the rivers. Its prior
is a Gaussian process with two parts. A local part decays exponentially with distance, and is shared
only by fish of one life history. A regional part is smooth. The residuals e are Student's t (Lange,
Little and Taylor 1989), so that one nearly empty river does not drag down its neighbours' goals.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from scipy.sparse import csr_array

from habitatcap.capacity.abundance.place import (
    LAT_STEP,
    LON_STEP,
    PlaceSurface,
    distances_km,
    knots_around,
)

#: The degrees of freedom of the residuals.
FREEDOM = 4
#: The surface is whole within the first of these distances from a river, and gone by the second.
FADES_KM = (150, 300)
STEPS = np.array([LON_STEP, LAT_STEP])


class Scales(NamedTuple):
    """The sd and the reach of the two parts of the surface, and the scale of the residuals."""

    local_sd: float
    local_km: float
    regional_sd: float
    regional_km: float
    residual: float

    def local(self, apart_km):
        return self.local_sd**2 * np.exp(-apart_km / self.local_km)

    def regional(self, apart_km):
        return self.regional_sd**2 * np.exp(-0.5 * (apart_km / self.regional_km) ** 2)


START = Scales(0.7, 80, 0.5, 700, 1)
BOUNDS = ((0.05, 3), (20, 300), (0.05, 3), (300, 3000), (0.1, 3))


class Solution(NamedTuple):
    """Generalised least squares. `weights` are the residuals times their inverse covariance."""

    deviance: float
    factor: tuple
    coefficients: np.ndarray
    covariance: np.ndarray
    weights: np.ndarray


class PlaceModel:
    """The model for some rivers. `added_variance` is any known error in their ln H."""

    def __init__(self, rivers, design, observed, added_variance):
        self.design, self.observed, self.added_variance = design, observed, added_variance
        self.places, self.ocean = rivers[["lon", "lat"]].to_numpy(float), rivers["ocean"].to_numpy()
        around, weights = knots_around(*self.places.T)
        knots, position = np.unique(around.reshape(-1, 2), axis=0, return_inverse=True)
        cells = (np.arange(len(rivers)).repeat(4), position.ravel())
        self.knots, self.interpolation = knots * STEPS, csr_array((weights.ravel(), cells))
        self.apart_km = distances_km(self.knots, self.knots)
        self.alike = 1 - np.abs(self.ocean[:, None] - self.ocean)

    def fit(self, scales=None):
        """Solve the model. Scales that are not given are found by restricted maximum likelihood."""
        self.scales, self.t_weights = scales or START, np.ones(len(self.observed))
        for _ in range(0 if scales else 2):
            self._reweight()
            best = minimize(self._deviance, np.log(self.scales), bounds=np.log(BOUNDS), tol=1e-4)
            self.scales = Scales(*np.exp(best.x))
        self._reweight()
        return self

    def _between_rivers(self, scales):
        local, regional = (
            self.interpolation @ (self.interpolation @ part(self.apart_km)).T
            for part in (scales.local, scales.regional)
        )
        return local * self.alike + regional

    def _noise(self, scales):
        return scales.residual**2 / self.t_weights + self.added_variance

    def _deviance(self, log_scales):
        scales = Scales(*np.exp(log_scales))
        return self._solve(self._between_rivers(scales), self._noise(scales)).deviance

    def _solve(self, between_rivers, noise):
        factor = cho_factor(between_rivers + np.diag(noise), check_finite=False)
        whitened = cho_solve(factor, self.design, check_finite=False)
        covariance = np.linalg.inv(self.design.T @ whitened)
        coefficients = covariance @ whitened.T @ self.observed
        weights = cho_solve(factor, self.observed - self.design @ coefficients, check_finite=False)
        log_determinants = 2 * np.log(np.diag(factor[0])).sum() - np.linalg.slogdet(covariance)[1]
        return Solution(
            log_determinants + self.observed @ weights, factor, coefficients, covariance, weights
        )

    def _reweight(self):
        """The EM steps that make the residuals a t, and then each river's error when left out."""
        between_rivers = self._between_rivers(self.scales)
        for _ in range(4):
            noise = self._noise(self.scales)
            self.solution = self._solve(between_rivers, noise)
            precision = np.diag(
                cho_solve(self.solution.factor, np.eye(len(noise)), check_finite=False)
            )
            squares = (noise * self.solution.weights) ** 2 + noise - noise**2 * precision
            self.t_weights = (FREEDOM + 1) / (
                FREEDOM + squares / (self.scales.residual**2 + self.added_variance)
            )
        # Rasmussen and Williams (2006), equation 5.12.
        self.left_out_error = self.solution.weights / precision
        self.left_out_place_variance = 1 / precision - noise

    @property
    def left_out_place_effect(self):
        """The effect at each river, as the other rivers predict it."""
        return self.observed - self.design @ self.solution.coefficients - self.left_out_error

    def surface(self, ocean, design_at, near=None):
        """The surface for one life history: around every river, or only `near` some places.

        `design_at` gives the row of X for a river of mean size at each place, so that a knot's
        error covers that of the coefficients too. Values are rounded to a tenth. That is far within
        their error, and stops any one river's figure from being worked back out of them.
        """
        scales, solution = self.scales, self.solution
        knots = self._knots_to_ship() if near is None else _box_around(near)
        apart_km = distances_km(self.knots, knots)
        alike = 1 - np.abs(self.ocean - ocean)[:, None]
        to_rivers = alike * (self.interpolation @ scales.local(apart_km))
        to_rivers += self.interpolation @ scales.regional(apart_km)
        shares = cho_solve(solution.factor, to_rivers, check_finite=False)
        prior_variance = scales.local_sd**2 + scales.regional_sd**2
        unshared = design_at(knots) - shares.T @ self.design
        variance = prior_variance - (to_rivers * shares).sum(axis=0)
        variance += (unshared @ solution.covariance * unshared).sum(axis=1)
        far_variance = prior_variance + solution.covariance[0, 0]
        kept = np.interp(distances_km(knots, self.places).min(axis=1), FADES_KM, (1, 0))
        effect = kept * (solution.weights @ to_rivers)
        error = np.sqrt(kept * variance + (1 - kept) * far_variance)
        return PlaceSurface(
            far_sd=np.sqrt(far_variance), effects=_rows(knots, effect), errors=_rows(knots, error)
        )

    def _knots_to_ship(self):
        """At each latitude, the knots from the first to the last that the surface reaches."""
        box = _box_around(self.places, margin=12)
        reached = box[distances_km(box, self.places).min(axis=1) < FADES_KM[1]]
        spans = [(lat, reached[reached[:, 1] == lat, 0]) for lat in np.unique(reached[:, 1])]
        return np.array(
            [
                (lon, lat)
                for lat, lons in spans
                for lon in np.arange(lons.min(), lons.max() + 0.1, LON_STEP)
            ]
        )


def _box_around(places, margin=0):
    first = np.floor(places.min(axis=0) / STEPS) - margin
    last = np.floor(places.max(axis=0) / STEPS) + 1 + margin
    east, north = np.meshgrid(*(np.arange(*ends) for ends in zip(first, last + 1, strict=True)))
    return np.column_stack([east.ravel(), north.ravel()]) * STEPS


def _rows(knots, values):
    rows = (np.flatnonzero(knots[:, 1] == lat) for lat in np.unique(knots[:, 1]))
    return [(*knots[row[0], ::-1], *np.round(10 * values[row]) + 0.0) for row in rows]
