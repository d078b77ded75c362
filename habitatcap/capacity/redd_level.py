"""Putting the blend of redds into each segment's level, and raising a level that they exceed."""

from dataclasses import replace

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.capacity.populations import fitted_populations
from habitatcap.capacity.redd_blend import Blend
from habitatcap.capacity.totals import Watershed
from habitatcap.results import note, readable, warn


def with_redds(watershed: Watershed, least: float) -> Watershed:
    """A watershed whose surveyed reaches follow their redds, and hold at ``least`` so many fish."""
    if (model := watershed.models.settings.model) != "recommended":
        message = f"The {model} model takes access and habitat from the redds, but places its fish "
        warn("redds-not-blended", message + "as published. The recommended one blends.", "model")
        return watershed
    modelled = np.nan_to_num(watershed.apply(model).values["capability"]) * watershed.access
    blend = Blend.of(watershed.segments, modelled)
    factor, inside = blend.factor, float(modelled @ blend.surveyed)
    if 0 < inside < least:
        watershed, factor = _raised(watershed, blend, modelled, least)
    if blend.surveyed.any():
        share = np.average(blend.surveyed, weights=modelled * factor)
        message = f"The reaches surveyed for redds hold {share:.0%} of the fish, and share them by "
        note("redds-blended", message + "their redds as well as their habitat.", "redds")
    return replace(watershed, level_factor=watershed.level_factor * factor, redd_factor=factor)


def _raised(
    watershed: Watershed, blend: Blend, modelled: FloatArray, least: float
) -> tuple[Watershed, FloatArray]:
    """The surveyed reaches gain. A level that escapements have set keeps its total if it can."""
    models, inside = watershed.models, float(modelled @ blend.surveyed)
    level, fitted = models.level, fitted_populations(models.species.name)
    seen = (
        f"One year's redds stand for {readable(least)} spawners in reaches whose capability was "
        f"put at {readable(inside)}."
    )
    if not (level and fitted and (level.years or models.default.from_populations)):
        warn("redds-exceed-density", f"{seen} The density that was given is too low.")
        return watershed, blend.factor
    factor = blend.factor * np.where(blend.surveyed, least / inside, 1)
    total = float(modelled @ factor)
    if level.years:
        kept = max(level.capability.median, least)
        factor, total = factor * kept / total, kept
    message = f"{seen} They were raised, and the river's capability is {readable(total)}. As the "
    message += "survey is partial, it may well be more, and the low end of its range is ruled out."
    warn("redds-raise-level", message, "redds.spawners_per_redd, redds.escapement")
    raised = models.model_copy(update={"level": level.at_capability(fitted, total)})
    return replace(watershed, models=raised), factor
