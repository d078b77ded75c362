"""Maximum likelihood within bounds, and profile-likelihood limits of any positive quantity."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Self, TypeAlias

import numpy as np
import scipy

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError
from habitatcap.results import Z95

Function: TypeAlias = Callable[[FloatArray], float]

#: A limit more than this many times from the estimate is no limit.
WIDEST_FOLD = 50


@dataclass(frozen=True)
class Optimum:
    """The parameters that minimize ``cost``, a negative log-likelihood."""

    cost: Function
    values: FloatArray
    bounds: FloatArray

    @classmethod
    def search(cls, cost: Function, starts: Sequence[FloatArray], bounds: FloatArray) -> Self:
        """The best of the searches from each of ``starts``."""
        ends = [end for start in starts if (end := _minimize(cost, start, bounds)) is not None]
        if not ends:
            raise FitError("The fit did not converge. Check the swims and telemetry for errors.")
        return cls(cost, min(ends, key=cost), bounds)

    def limit(self, quantity: Function, sign: int) -> float | None:
        """The lower (``sign`` -1) or upper (1) 95% limit, or None if the data set none."""
        least, centre = self.cost(self.values), math.log1p(quantity(self.values))
        solved = {0.0: self.values}

        @cache
        def excess(step: float) -> float:
            """How many deviations past the limit the quantity is, a log ``step`` from its best."""
            if step not in solved:
                nearest = solved[max(known for known in solved if known < step)]
                solved[step] = self._held_at(quantity, centre + sign * step, nearest)
            return math.sqrt(2 * max(self.cost(solved[step]) - least, 0)) - Z95

        furthest = math.log(WIDEST_FOLD) if sign > 0 else max(centre - 0.1, 0.0)
        inner, outer = 0.0, min(0.2, furthest)
        while excess(outer) < 0:
            if outer == furthest:
                return None
            growth = min(1.1 * Z95 / max(excess(outer) + Z95, 0.1), 2.5)
            inner, outer = outer, min(outer * growth, furthest)
        return math.expm1(centre + sign * scipy.optimize.brentq(excess, inner, outer, xtol=0.002))

    def _held_at(self, quantity: Function, target: float, start: FloatArray) -> FloatArray:
        end = _minimize(
            self.cost, start, self.bounds, lambda values: math.log1p(quantity(values)) - target
        )
        if end is None:
            raise FitError("The interval did not converge. The data are too few for this model.")
        return end


def _minimize(
    cost: Function, start: FloatArray, bounds: FloatArray, zero: Function | None = None
) -> FloatArray | None:
    """The minimum of ``cost`` where ``zero`` is 0. A search that stalls is rescaled and resumed."""
    for _ in range(4):
        with np.errstate(all="ignore"):
            start, converged = _scaled_search(cost, start, bounds, zero)
        if converged:
            return start
    return None


def _scaled_search(
    cost: Function, start: FloatArray, bounds: FloatArray, zero: Function | None
) -> tuple[FloatArray, bool]:
    scale = _step_sizes(cost, start, bounds)
    held: Any = {"type": "eq", "fun": lambda steps: zero(steps * scale)} if zero else ()
    fit = scipy.optimize.minimize(
        lambda steps: cost(steps * scale),
        start / scale,
        method="SLSQP",
        bounds=bounds / scale[:, None],
        constraints=held,
        options={"maxiter": 150, "ftol": 1e-5 if zero else 1e-8},
    )
    if not np.isfinite(fit.fun):
        return start, False
    return np.clip(fit.x * scale, *bounds.T), bool(fit.success)


def _step_sizes(cost: Function, values: FloatArray, bounds: FloatArray) -> FloatArray:
    """Each parameter's step for a curvature of one, which is what the search first assumes."""
    step = 1e-3
    centre = np.clip(values, bounds[:, 0] + step, bounds[:, 1] - step)
    sides = [cost(centre + shift) + cost(centre - shift) for shift in step * np.eye(len(values))]
    curvature = np.abs(np.array(sides) - 2 * cost(centre)) / step**2
    return np.asarray(np.clip(curvature, 1, 1e6) ** -0.5)
