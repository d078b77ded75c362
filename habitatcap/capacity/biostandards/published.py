"""The four published models (Parken et al. 2002, sections 2.3.3 and 2.3.4)."""

import numpy as np

from habitatcap.capacity.biostandards.biostandard import Biostandard, Scale, SuitabilityCurve
from habitatcap.capacity.estimation.uncertainty import CurveBootstrap, Prediction
from habitatcap.capacity.habitat.reaches import Reaches
from habitatcap.capacity.spread import Randomness, Spread
from habitatcap.settings import Positive, Settings

#: A model that lacks its input on more than this share of the habitat gives no answer.
MOST_MISSING = 0.5


class PublishedModel(Settings):
    """Habitat times a density, or times a suitability curve if there is one.

    A reach with no gradient takes the river's mean ``density``, and one with no width takes
    the river's mean width, or its own channel width if that is less.
    """

    scale: Scale
    density: Positive
    curve: SuitabilityCurve | None = None
    mean_width_m: Positive | None = None
    scaling_factor: Positive = 1
    density_spread: Spread | None = None

    def predict(self, reaches: Reaches, randomness: Randomness) -> Prediction:
        """Capability of each reach (equations 6, 8, 13 and 14)."""
        amount = reaches.length_km
        if self.scale == "area":
            usual = np.fmin(self.mean_width_m or np.nan, reaches.channel_width_m)
            amount = amount * 1000 * np.where(np.isnan(reaches.width_m), usual, reaches.width_m)
        capability, bootstrap = amount * self.density, None
        if self.curve:
            known = ~np.isnan(reaches.gradient)
            fixed = np.where(known, 0, capability)
            capability = np.where(known, amount * self.curve(reaches.gradient), fixed)
            bootstrap = CurveBootstrap(self.curve, reaches.gradient, amount, fixed, randomness)
        errors = {"width": reaches.width_cv} if self.scale == "area" else {}
        return Prediction(
            capability,
            self.scaling_factor,
            reaches.stratum,
            randomness,
            errors,
            self.density_spread,
            bootstrap=bootstrap,
        )

    def lacks(self, reaches: Reaches) -> str | None:
        """The input that too much of the habitat is without, if there is one."""
        if self.curve and reaches.mean(np.isnan(reaches.gradient) * 1.0) > MOST_MISSING:
            return "gradients, and most of the habitat has none."
        allowed = MOST_MISSING if self.mean_width_m else 0
        return reaches.lack_of_widths(allowed) if self.scale == "area" else None

    @property
    def interval_note(self) -> str:
        """What the interval covers, or why there is none."""
        covered = {
            "the curve's standard errors": self.curve,
            "the given error of the density": self.density_spread,
            "width error": self.scale == "area",
        }
        if not any(covered.values()):
            return "No interval: the linear density model has no error to bootstrap."
        sources = " and ".join(source for source, applies in covered.items() if applies)
        return f"Covers only {sources}, not the far larger differences between rivers."


def suitability_curve(
    river: Biostandard, stand_in: Biostandard | None, scale: Scale
) -> SuitabilityCurve | None:
    """A river's own curve, else its stand-in's shape at the height of its own density."""
    own, other = river.on(scale), stand_in.on(scale) if stand_in else None
    if own and not own.curve and other and other.curve:
        return other.curve.scaled(own.density / other.density)
    return own.curve if own else None


def largest_factor(river: Biostandard, scale: Scale, *, for_curve: bool) -> float | None:
    """The factor that the report scales a model by.

    A curve takes the largest of its own scale. Both density models take the largest area factor,
    as Table 7 does.
    """
    for measures in (river.on(scale) if for_curve else river.area, river.linear, river.area):
        if measures and measures.scaling_factors:
            return max(measures.scaling_factors)
    return None
