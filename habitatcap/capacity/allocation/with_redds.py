"""Moving fish to where the user's redds are, and raising an estimate that the redds exceed."""

from dataclasses import replace

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.basin_abundance import BasinAbundance
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.capacity.allocation.redd_blend import Blend
from habitatcap.capacity.estimation.spawning_grounds import SpawningGrounds
from habitatcap.results import note, readable, warn


def with_redds(grounds: SpawningGrounds, least: float) -> SpawningGrounds:
    """Share the surveyed reaches' fish by their redds, and give them at ``least`` so many."""
    if (model := grounds.models.settings.model) != "recommended":
        message = f"The {model} model takes access and habitat from the redds, but places its fish "
        warn("redds-not-blended", message + "as published. The recommended one blends.", "model")
        return grounds
    modelled = np.nan_to_num(grounds.apply(model).values["capability"]) * grounds.access
    blend = Blend.of(grounds.segments, modelled)
    factor, inside = blend.factor, float(modelled @ blend.surveyed)
    abundance = grounds.allocation.abundance
    if 0 < inside < least:
        abundance, factor = _raised(grounds, blend, modelled, least)
    if blend.surveyed.any():
        share = np.average(blend.surveyed, weights=modelled * factor)
        message = f"The reaches surveyed for redds hold {share:.0%} of the fish, and share them by "
        note("redds-blended", message + "their redds as well as their habitat.", "redds")
    return grounds.allocated(
        replace(grounds.allocation.times(factor, abundance), redd_factor=factor)
    )


def _raised(
    grounds: SpawningGrounds, blend: Blend, modelled: FloatArray, least: float
) -> tuple[BasinAbundance | None, FloatArray]:
    """The abundance and each segment's factor, once the surveyed reaches hold ``least`` fish.

    A total that escapement counts have set stays as it is if it can, and the other reaches lose.
    """
    models, inside = grounds.models, float(modelled @ blend.surveyed)
    abundance, fitted = grounds.allocation.abundance, fitted_populations(models.species.name)
    seen = (
        f"One year's redds stand for {readable(least)} spawners in reaches whose capability was "
        f"put at {readable(inside)}."
    )
    if not (abundance and fitted and (abundance.years or models.default.from_populations)):
        warn("redds-exceed-density", f"{seen} The density that was given is too low.")
        return abundance, blend.factor
    factor = blend.factor * np.where(blend.surveyed, least / inside, 1)
    total = float(modelled @ factor)
    if abundance.years:
        kept = max(abundance.capability.median, least)
        factor, total = factor * kept / total, kept
    message = f"{seen} They were raised, and the river's capability is {readable(total)}. As the "
    message += "survey is partial, it may well be more, and the low end of its range is ruled out."
    warn("redds-raise-level", message, "redds.spawners_per_redd, redds.escapement")
    raised = abundance.at_capability(fitted, total)
    if abundance.years:  # Today's run is still that of the counts.
        raised = raised.model_copy(update={"high_escapement": abundance.high_escapement})
    return raised, factor
