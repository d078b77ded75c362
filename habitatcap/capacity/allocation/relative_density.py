"""Moving fish within a basin to the reaches that real redds favour, without changing its total.

The reach model gives a first density d for each reach, and the fitted shape a relative one, r.
The new density is c r^w d^(1 - w). The weight w is the share of stream-type fish, which the shape
was fitted to, and the constant c keeps the basin's total.

This is done once, in the run, and saved as a factor on the reach model. A scenario's change of flow
therefore acts through the reach model alone. The fitted shape favours streams of middling width,
and would otherwise reward taking water out of a large river.
"""

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.capacity.abundance.fitted_populations import OCEAN_SHARE, LifeHistory
from habitatcap.capacity.allocation.fitted_shape import FittedShape, Skill, fitted_shape
from habitatcap.capacity.habitat.reaches import total_km
from habitatcap.results import note, readable, warn

#: A river with a greater wetted width has under a third of the best density.
LARGE_M = 30.0
#: A share of the habitat that is worth a warning.
_MUCH = 0.1


def shape_for(species: str, life_history: LifeHistory | None) -> FittedShape | None:
    """The fitted shape with its weight w; None where no fit did better than the reach model."""
    shape, weight = fitted_shape(species), 1 - OCEAN_SHARE[life_history or "stream"]
    return shape.model_copy(update={"weight": weight}) if shape and shape.forms and weight else None


def reshaped(
    shape: FittedShape, segments: pd.DataFrame, per_km: FloatArray, km: FloatArray, basin: IntArray
) -> FloatArray:
    """The density of each reach under the fitted shape, from its first density ``per_km``.

    A shape has several forms, such as with and without temperature. Each form in turn moves the
    fish of those reaches for which all of its measures are known.
    """
    measures, density = shape.measures(segments), per_km
    for form in shape.forms:
        relative = form(measures)
        if km @ (known := np.isfinite(relative) & (per_km > 0)):
            relative = np.where(known, relative**shape.weight * per_km ** (1 - shape.weight), 0)
            scale = _ratio_by_basin(density * km * known, relative * km, basin)
            density = np.where(known, relative * scale, density)
    return density


def held_to(
    most_per_km: float, moved: FloatArray, before: FloatArray, km: FloatArray, basin: IntArray
) -> FloatArray:
    """Move fish from ``before`` towards ``moved``, stopping at the highest density on record.

    All the reaches of a basin go the same share of the way, which keeps its total.
    """
    most = np.maximum(most_per_km, before)
    over = (moved > most) & (km > 0)
    way = np.ones(basin.max() + 2)
    np.minimum.at(way, basin[over] + 1, (most - before)[over] / (moved - before)[over])
    return np.asarray(np.minimum(before + way[basin + 1] * (moved - before), most))


def _ratio_by_basin(fish: FloatArray, room: FloatArray, basin: IntArray) -> FloatArray:
    """For each segment, its basin's sum of fish over its sum of room, or else the layer's."""
    own_fish, own_room = (np.bincount(basin + 1, each) for each in (fish, room))
    overall = np.full(len(own_room), fish.sum() / room.sum())
    return np.asarray(np.divide(own_fish, own_room, overall, where=own_room > 0)[basin + 1])


def report_shape(
    species: str, shape: FittedShape | None, segments: pd.DataFrame, habitat: BoolArray
) -> None:
    """Say how much the map can tell of where this species spawns."""
    if shape:
        _report_fitted(shape, segments, habitat)
        return
    tried = fitted_shape(species)
    if tried and not tried.forms:
        message = (
            f"The map spreads {species} evenly over their habitat, since no fit to counts did "
            f"better in other basins. {_tested(tried.unfitted)} So it shows where there is "
            "habitat, and next to nothing of where the fish gather."
        )
    else:
        fish = f"ocean-type {species}" if tried else species
        how = "favours wide, gentle rivers" if tried else "is even"
        message = (
            f"Where the map puts {fish} within their habitat {how}, and is untested: there were "
            "no counts to try it on. Read it as a map of habitat, and not of redds."
        )
    note("map-skill", message, "redds")


def _report_fitted(shape: FittedShape, segments: pd.DataFrame, habitat: BoolArray) -> None:
    measures, habitat_km = shape.measures(segments), total_km(segments, habitat)
    logged = total_km(segments, habitat & measures["summer_temperature_c"].notna()) / habitat_km
    skill = shape.forms[-1 if logged > 0.5 else 0].skill
    by = "gradient and width"
    if logged:
        by += f", and by summer temperature on the {logged:.0%} of the habitat that has one"
    message = (
        f"The map shares the fish out by {by}, as fitted to the redds of stream-type chinook. "
        f"{_tested(skill)} The second is lower still where gradient and width are not measured in "
        "the field. So it tells spawning streams from the rest, and little of which reach is best."
    )
    if shape.weight < 1:
        message += " For mixed chinook it lies halfway to the ocean-type map, which is untested."
    note("map-skill", message, "redds" if logged else "temperature, redds")
    large_km = total_km(segments, habitat & (measures["wetted_width_m"] > LARGE_M))
    if large_km > _MUCH * habitat_km:
        message = (
            f"The map gives few fish to {readable(large_km)} km of river over {LARGE_M:g} m wide, "
            "as stream-type chinook mostly spawn in smaller streams. Below large lakes or "
            "reservoirs, as in the Chilko and Nechako, they do use such rivers, and the map would "
            "be wrong there."
        )
        warn("large-river", message, "redds, life_history")


def _tested(skill: Skill) -> str:
    return (
        f"In {skill.basins} test basins its rank correlation with counts was {skill.all_sites:.2f} "
        f"(0 is chance, 1 perfect), and {skill.in_use:.2f} among the sites with fish."
    )
