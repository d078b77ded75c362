"""Reference points from an Sgen and an Smsy that an agency has adopted."""

from dataclasses import replace

import numpy as np

from habitatcap.capacity.abundance.basin_abundance import BasinAbundance, SpawnerEstimate
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.draws import DRAWS
from habitatcap.errors import InputError
from habitatcap.population.reference_points.points import ReferencePoints, partial_points
from habitatcap.population.reference_points.points_from_srep import SrepDraws, points_from_srep
from habitatcap.population.reference_points.productivity import (
    NO_PRODUCTIVITY,
    Productivity,
    productivity_of,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import DEFAULT_SEED, Estimate

_AS_GIVEN = "No interval: it is an adopted benchmark, or follows from one."


def adopted_points(
    settings: PopulationSettings, species: str, abundance: BasinAbundance | None = None
) -> ReferencePoints | None:
    """The points that go with the settings' ``smsy`` and ``sgen``; None if neither is given.

    The rest follow from the curve of typical productivity that has this Smsy, or failing that this
    Sgen.
    """
    if not (settings.smsy or settings.sgen):
        return None
    productivity = productivity_of(settings, species, abundance)
    if productivity is None:
        if not (settings.smsy and settings.sgen):
            raise InputError(
                f"No productivity is known for {species}, so give both `sgen` and `smsy`."
            )
        points = partial_points(settings, NO_PRODUCTIVITY)
    else:
        typical = Productivity(productivity.typical, 0, productivity.source)
        for_one_fish = points_from_srep(SrepDraws(1, np.ones(1), ""), typical, settings, 0)
        name = "smsy" if settings.smsy else "sgen"
        srep = getattr(settings, name) / for_one_fish[name].estimate
        points = points_from_srep(
            SrepDraws(srep, np.full(DRAWS, srep), ""), productivity, settings, DEFAULT_SEED
        )
        exact = {
            name: Estimate(each.estimate, note=_AS_GIVEN) for name, each in points.estimates.items()
        }
        points = replace(points, estimates=exact | {"umsy": points["umsy"]}, findings=())
    given = {
        name: Estimate(value, note=_AS_GIVEN)
        for name in ("sgen", "smsy")
        if (value := getattr(settings, name))
    }
    return replace(points, estimates={**points.estimates, **given})


def adopted_srep(settings: PopulationSettings, species: str) -> float | None:
    """The Srep of :func:`adopted_points`, at the productivity of the species' real populations."""
    if not (settings.smsy or settings.sgen) or (fitted := fitted_populations(species)) is None:
        return None
    typical = BasinAbundance.of(fitted, SpawnerEstimate(median=1), settings.life_history, "")
    points = adopted_points(settings, species, typical)
    return points["srep"].estimate if points else None
