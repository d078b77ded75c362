"""The reach model: a river's density, times factors for stream size and gradient.

Each reach's value depends on that reach alone, so sums do not depend on how reaches are grouped.
It is the ``index-rivers`` model, and it shares out the abundance of the recommended one.
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.capacity.biostandards.biostandard import Biostandard, SuitabilityCurve
from habitatcap.capacity.estimation.uncertainty import Prediction
from habitatcap.capacity.habitat.reaches import Reaches
from habitatcap.capacity.spread import Randomness, Spread, geometric_mean
from habitatcap.settings import NotNegative, Positive, Settings

#: Halfway between the linear density model (0) and the area density model (1).
WIDTH_EXPONENT = 0.5
LOCAL_CURVE_WEIGHT = 0.5
#: In the index-rivers model only. A borrowed curve makes estimates for other rivers worse.
BORROWED_CURVE_WEIGHT = 0.25
#: The fewest strata or high-density sections that give a usable spread of their own.
FEWEST_FOR_SPREAD = 4

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(7)


class Shape(Settings):
    """How density changes from reach to reach. The default does not change at all.

    Density grows as width to ``width_exponent`` up to ``full_width_m``, and falls as one over
    gradient beyond ``steep_gradient``. ``usual_size`` stands in where wetted width is unknown,
    unless the whole channel is narrower than that.
    """

    width_exponent: NotNegative = 0
    full_width_m: Positive | None = None
    usual_size: Positive = 1
    steep_gradient: Positive | None = None
    curve: SuitabilityCurve | None = None
    curve_weight: NotNegative = 0

    def __call__(self, reaches: Reaches) -> FloatArray:
        """Relative density of each reach."""
        size = self.size(reaches.width_m)
        within_banks = np.minimum(size, self.size(reaches.channel_width_m))
        size = np.where(np.isnan(reaches.width_m), within_banks, size)
        return size * self.suitability(reaches.gradient)

    def size(self, width_m: FloatArray) -> FloatArray:
        """The factor for wetted width."""
        width = np.minimum(width_m / self.full_width_m, 1) if self.full_width_m else width_m
        return np.where(np.isnan(width_m), self.usual_size, width**self.width_exponent)

    def suitability(self, gradient: FloatArray) -> FloatArray:
        """The factor for gradient; one where gradient is unknown."""
        factor = self._curve_factor(self.curve, gradient) if self.curve else np.ones(len(gradient))
        if self.steep_gradient:
            factor = factor * self.steep_gradient / np.maximum(gradient, self.steep_gradient)
        return np.where(np.isnan(gradient), 1, factor)

    def _curve_factor(self, curve: SuitabilityCurve, gradient: FloatArray) -> FloatArray:
        """A blend of the curve with an even density. The curve is never extrapolated: outside
        its range it keeps its value at the edge, and any bonus there fades away."""
        inside = np.clip(gradient, curve.min_gradient, curve.max_gradient)
        excess = curve(inside) - 1
        fading = np.exp(-0.5 * ((gradient - inside) / curve.sd) ** 2)
        return np.asarray(1 + self.curve_weight * np.where(excess > 0, excess * fading, excess))

    def errors(self, reaches: Reaches) -> dict[str, FloatArray]:
        """The coefficient of variation of each reach's density, from width and from gradient."""
        grows = reaches.width_m < (self.full_width_m or math.inf)
        errors = {}
        if self.width_exponent:
            errors["width"] = reaches.width_cv * self.width_exponent * grows
        if self.curve or self.steep_gradient:
            errors["gradient"] = self._gradient_cv(reaches)
        return errors

    def _gradient_cv(self, reaches: Reaches) -> FloatArray:
        """Root mean square change of the factor under normal error, by Gauss-Hermite quadrature."""
        point = self.suitability(reaches.gradient)
        shifted = (np.maximum(reaches.gradient + node * reaches.gradient_sd, 0) for node in _NODES)
        squares = np.array([(self.suitability(gradient) / point - 1) ** 2 for gradient in shifted])
        return np.asarray(np.sqrt(_WEIGHTS @ squares / _WEIGHTS.sum()))

    def full_density(self, river: Biostandard) -> float:
        """The density at which this shape returns the river's own total on its own strata."""
        assert river.linear
        strata = Reaches.surveyed(river)
        return river.linear.density / strata.mean(self(strata))


class RecommendedModel(Settings):
    """``density`` per km where ``shape`` is one, and the errors of it and of its scaling.

    With no density the model is relative: it only shares out an abundance that is found elsewhere.
    """

    density: Positive | None = None
    shape: Shape = Shape()
    density_spread: Spread | None = None
    density_error: str = "between rivers"
    scaling_factor: Positive = 1
    scaling_spread: Spread | None = None
    interval_note: str = ""

    def predict(self, reaches: Reaches, randomness: Randomness) -> Prediction:
        """Capability of each reach."""
        per_km = self.shape(reaches)
        if self.density is not None:
            per_km = self.density * per_km
        return Prediction(
            per_km * reaches.length_km,
            self.scaling_factor,
            reaches.stratum,
            randomness,
            self.shape.errors(reaches),
            self.density_spread,
            self.scaling_spread,
        )

    def lacks(self, reaches: Reaches) -> str | None:
        """The input that is missing. Only a density per square metre cannot do without widths."""
        by_area = self.shape.width_exponent and not self.shape.full_width_m
        return reaches.lack_of_widths(0) if by_area else None

    @classmethod
    def pooled(cls, rivers: Sequence[Biostandard]) -> Self:
        """The general model for a river that is none of these. All of it comes from ``rivers``."""
        shape = _pooled_shape(rivers)
        densities = [shape.full_density(river) for river in rivers]
        factors = [factor for river in rivers for factor in measured_factors(river)]
        return cls(
            density=geometric_mean(densities),
            shape=shape,
            density_spread=Spread.of_next(densities),
            scaling_factor=geometric_mean(factors),
            scaling_spread=Spread.of_next(factors),
            interval_note=_note(f"the variation between {len(rivers)} index rivers"),
        )

    def for_river(self, river: Biostandard, *, local: bool, curve_weight: float) -> Self:
        """This general model with one river's density, curve and scaling in place of the pool's."""
        shape = _with_curve(self.shape, river, curve_weight)
        own_spread = sampling_spread(shape, river) if local else None
        changes = {"density": shape.full_density(river), "shape": shape, **self._scaling_of(river)}
        if own_spread:
            note = _note("the scatter of this river's survey strata")
            changes |= {"density_spread": own_spread, "density_error": "survey strata"}
        else:
            note = _note("the difference between two rivers, as among the chinook index rivers")
            changes["density_spread"] = self._between_two() if not local else self.density_spread
        return self.model_copy(update=changes | {"interval_note": note})

    def _between_two(self) -> Spread:
        """A lender differs from the mean of all rivers as much as the borrower does."""
        assert self.density_spread
        freedom = self.density_spread.degrees_of_freedom or math.inf
        river_sd = self.density_spread.log_sd / math.sqrt(1 + 1 / (freedom + 1))
        return self.density_spread.model_copy(update={"log_sd": river_sd * math.sqrt(2)})

    def _scaling_of(self, river: Biostandard) -> dict[str, object]:
        factors = measured_factors(river)
        own: dict[str, object] = {}
        if factors:
            own["scaling_factor"] = max(geometric_mean(factors), 1)
        if len(factors) >= FEWEST_FOR_SPREAD:
            own["scaling_spread"] = Spread.of_next(factors)
        return own


def measured_factors(river: Biostandard) -> tuple[float, ...]:
    """A river's scaling factors, on the linear scale where it has them."""
    return next(
        (m.scaling_factors for m in (river.linear, river.area) if m and m.scaling_factors), ()
    )


def sampling_spread(shape: Shape, river: Biostandard) -> Spread | None:
    """The error of a river's own density, by the jackknife over its strata."""
    spawners = np.array([stratum.spawners for stratum in river.strata])
    count = len(spawners)
    if count < FEWEST_FOR_SPREAD or np.count_nonzero(spawners) < 2:
        return None
    strata = Reaches.surveyed(river)
    habitat = shape(strata) * strata.length_km
    without_each = np.log((spawners.sum() - spawners) / (habitat.sum() - habitat))
    log_sd = math.sqrt((count - 1) * without_each.var())
    return Spread(log_sd=log_sd, degrees_of_freedom=count - 1)


def _pooled_shape(rivers: Sequence[Biostandard]) -> Shape:
    """Full size at the median river's width; steep beyond the last of the suitability curves."""
    surveys = [Reaches.surveyed(river) for river in rivers]
    curves = [river.linear.curve for river in rivers if river.linear and river.linear.curve]
    shape = Shape(
        width_exponent=WIDTH_EXPONENT,
        full_width_m=float(np.median([strata.mean(strata.width_m) for strata in surveys])),
        steep_gradient=max(curve.steep_edge for curve in curves),
    )
    sizes = [strata.mean(shape.size(strata.width_m)) for strata in surveys]
    return shape.model_copy(update={"usual_size": geometric_mean(sizes)})


def _with_curve(shape: Shape, river: Biostandard, weight: float) -> Shape:
    """``shape`` for one river: its usual size, and its curve scaled to a mean of one."""
    assert river.linear
    strata = Reaches.surveyed(river)
    changes: dict[str, object] = {"usual_size": strata.mean(shape.size(strata.width_m))}
    if np.isnan(strata.width_m).all():
        changes = {"usual_size": 1, "width_exponent": 0}
    if curve := river.linear.curve:
        mean = strata.mean(curve(strata.gradient))
        relative = curve.scaled(1 / (mean if mean > 0 else river.linear.density))
        changes |= {"curve": relative if weight else None, "curve_weight": weight}
        changes["steep_gradient"] = max(shape.steep_gradient or 0, curve.steep_edge)
    return shape.model_copy(update=changes)


def _note(density_error: str) -> str:
    return f"Covers {density_error}, width and gradient error, and for capacity the scaling factor."
