"""Intervals for any sum of segments, without an array of draws by segments.

What all segments share (a curve's parameters, a river's density, a scaling factor) is drawn
once. What is independent between strata (width and gradient error) is summed as variances and
drawn as one lognormal factor. The bootstrap is that of Parken et al. (2002, section 2.3.3).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.capacity.biostandards.biostandard import SuitabilityCurve, bell
from habitatcap.capacity.spread import Randomness, Spread
from habitatcap.draws import central_interval

_CV_NODES = np.concatenate([[0], np.geomspace(0.01, 3, 15)])
NODES_PER_SD = 12
MOST_NODES = 600
#: With many groups each gets fewer draws, to keep groups times draws near this budget.
CELL_BUDGET = 20_000_000
FEWEST_DRAWS = 400
CELLS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class CurveBootstrap:
    """Draws of ``amount`` of habitat times a curve, plus a ``fixed`` part that needs no curve.

    Habitat is gathered on a fine grid of gradients, so the curves are drawn once for the grid and
    not once for each segment (Parken et al. 2002, section 2.3.3.1).
    """

    curve: SuitabilityCurve
    gradient: FloatArray
    amount: FloatArray
    fixed: FloatArray
    randomness: Randomness

    def total(self, weight: FloatArray) -> FloatArray:
        """Draws of the sum over all reaches."""
        habitat = self._gridded(weight, np.zeros(len(weight), dtype=np.int64), 1)
        return np.asarray((habitat @ self._densities)[0] + self.fixed @ weight)

    def by_group(
        self, weight: FloatArray, group: IntArray, count: int
    ) -> Iterator[tuple[IntArray, FloatArray]]:
        """Batches of the groups that hold any fish, with a row of draws for each."""
        habitat = self._gridded(weight, group, count)
        fixed = np.bincount(group, self.fixed * weight, count)
        used = np.flatnonzero(habitat.sum(axis=1) + fixed)
        draws = min(max(CELL_BUDGET // max(len(used), 1), FEWEST_DRAWS), self.randomness.draws)
        densities = np.ascontiguousarray(self._densities[:, :draws])
        for groups in np.array_split(used, len(used) * draws // CELLS_AT_ONCE + 1):
            yield groups, habitat[groups] @ densities + fixed[groups, None]

    @cached_property
    def _nodes(self) -> FloatArray:
        """Gradients from zero to where no plausible curve is above nothing."""
        curve = self.curve
        end = max(curve.mean, 0) + 3 * curve.mean_se + 6 * (curve.sd + 3 * curve.sd_se)
        return np.linspace(0, end, min(int(end / curve.sd * NODES_PER_SD), MOST_NODES))

    @cached_property
    def _densities(self) -> FloatArray:
        """Nodes by draws. As in the report, the three parameters are drawn independently."""
        curve = self.curve
        normals = [self.randomness.normals(f"{name} {curve.mean}") for name in "MSA"]
        mean = curve.mean + curve.mean_se * normals[0]
        sd = curve.sd + curve.sd_se * normals[1]
        area = np.maximum(curve.area + curve.area_se * normals[2], 0)
        return bell(self._nodes[:, None], mean, sd, area)

    def _gridded(self, weight: FloatArray, group: IntArray, count: int) -> Any:
        """Habitat as a sparse matrix of groups by nodes, each reach shared between two nodes."""
        near = self.gradient < self._nodes[-1]
        position = self.gradient[near] / self._nodes[1]
        below = np.minimum(position.astype(int), len(self._nodes) - 2)
        amount, share = (self.amount * weight)[near], position - below
        values = np.concatenate([amount * (1 - share), amount * share])
        cells = (np.tile(group[near], 2), np.concatenate([below, below + 1]))
        return csr_array((values, cells), shape=(count, len(self._nodes)))


@dataclass(frozen=True)
class Prediction:
    """One model's capability for each reach, and everything that makes it uncertain.

    ``stratum_errors`` are coefficients of variation. Methods take ``weight``, the share of each
    reach that counts, such as its access.
    """

    capability: FloatArray
    scaling_factor: float
    stratum: IntArray
    randomness: Randomness
    stratum_errors: Mapping[str, FloatArray] = field(default_factory=dict)
    density_spread: Spread | None = None
    scaling_spread: Spread | None = None
    bootstrap: CurveBootstrap | None = None

    @cached_property
    def density_draws(self) -> FloatArray:
        """Draws of the error in the river's overall density."""
        return self.randomness.factors("density", self.density_spread)

    @cached_property
    def scaling_draws(self) -> FloatArray:
        """Draws of capacity over capability, which cannot be less than one."""
        draws = self.scaling_factor * self.randomness.factors("scaling", self.scaling_spread)
        return np.maximum(draws, min(1, self.scaling_factor))

    @property
    def has_interval(self) -> bool:
        """Whether the model has any source of error to draw from."""
        return bool(self.stratum_errors or self.density_spread or self.bootstrap)

    def total_draws(self, weight: FloatArray) -> FloatArray:
        """Draws of total capability."""
        one_group = np.zeros(len(weight), dtype=np.int64)
        shared = self.bootstrap.total(weight) if self.bootstrap else self.capability @ weight
        noise = self._noise(self._cv(weight, one_group, 1))[0]
        return np.asarray(shared * self.density_draws * noise)

    def variances(self, weight: FloatArray, group: IntArray, count: int) -> dict[str, FloatArray]:
        """The variance of each group's total from each kind of error in its strata."""
        strata, width = self._strata
        cells, cell = np.unique(group * width + strata, return_inverse=True)
        return {
            kind: np.bincount(
                cells // width, np.bincount(cell, self.capability * weight * cv) ** 2, count
            ).astype(float)
            for kind, cv in self.stratum_errors.items()
        }

    def bounds(self, weight: FloatArray, group: IntArray, count: int) -> FloatArray:
        """Lower and upper capability, then lower and upper capacity, of each group: four rows."""
        cv = self._cv(weight, group, count)
        if self.bootstrap:
            bounds = np.zeros((2, count))
            for groups, draws in self.bootstrap.by_group(weight, group, count):
                noisy = draws * self._noise(cv[groups], draws.shape[1])
                bounds[:, groups] = central_interval(noisy, axis=1)[::2]
            return np.concatenate([bounds, bounds * self.scaling_factor])
        totals = np.bincount(group, self.capability * weight, count)
        return np.array([totals * np.interp(cv, _CV_NODES, row) for row in self._relative_bounds])

    @cached_property
    def _relative_bounds(self) -> FloatArray:
        draws = self.density_draws * self._noise(_CV_NODES)
        both = (draws, draws * self.scaling_draws)
        return np.concatenate([central_interval(each, axis=1)[::2] for each in both])

    @cached_property
    def _strata(self) -> tuple[IntArray, int]:
        labels, strata = np.unique(self.stratum, return_inverse=True)
        return strata, max(len(labels), 1)

    def _cv(self, weight: FloatArray, group: IntArray, count: int) -> FloatArray:
        variance = sum(self.variances(weight, group, count).values(), np.zeros(count))
        totals = np.bincount(group, self.capability * weight, count)
        return np.asarray(np.sqrt(variance) / np.where(totals > 0, totals, np.inf))

    def _noise(self, cv: FloatArray, draws: int | None = None) -> FloatArray:
        """Lognormal factors with a mean of one: a row for each coefficient of variation."""
        log_sd = np.sqrt(np.log1p(cv**2))[:, None]
        return np.asarray(np.exp(log_sd * self._normals[:draws] - log_sd**2 / 2))

    @cached_property
    def _normals(self) -> FloatArray:
        return self.randomness.normals("strata")
