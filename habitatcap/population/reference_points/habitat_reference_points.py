"""The method of release 0.1.0, in which spawner capacity stands for Srep (Parken et al. 2002).

It serves the models that have no Srep of their own. On real rivers capacity is several times Srep,
so it always warns.
"""

import math

from numpy.typing import ArrayLike

from habitatcap.population.reference_points.points import (
    ReferencePoints,
)
from habitatcap.population.reference_points.points_from_srep import (
    no_points,
    points_from_given_srep,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import (
    DEFAULT_SEED,
    Estimate,
    warn,
    with_findings,
)


@with_findings
def habitat_reference_points(
    capacity: Estimate | float | None,
    draws: ArrayLike = (),
    settings: PopulationSettings | None = None,
    *,
    species: str = "chinook",
    seed: int = DEFAULT_SEED,
) -> ReferencePoints:
    """Reference points from spawner capacity, taken as Srep. It warns that they run high.

    For a run's own points use :attr:`Run.reference_points`, or :func:`reference_points`.

    Parameters
    ----------
    capacity, draws
        The capacity in spawners, and draws of it. With no draws, its own interval is used.
    settings
        The curve, and its productivity as ``alpha`` or a chinook ``life_history``.
    species
        Sets productivity, unless ``alpha`` does. One that was never fitted has only an Srep.
    seed
        Seed of the draws of productivity.

    Returns
    -------
    ReferencePoints
        With intervals that cover capacity and productivity.
    """
    settings = settings or PopulationSettings()
    value = capacity.estimate if isinstance(capacity, Estimate) else capacity
    if capacity is None or value is None or not 0 < value < math.inf:
        return no_points("zero" if value == 0 else "unknown", settings)
    points = points_from_given_srep(capacity, settings, seed, draws=draws, species=species)
    if "smsy" in points.draws:
        message = (
            f"Srep is taken to be {settings.srep_total}, which on real rivers is well above it, so "
            "these goals run high. The recommended model gives Srep a fitted relation of its own: "
            "see a run's reference_points, or population.reference_points(run=...)."
        )
        warn("srep-from-total", message, "srep_from" if settings.srep_from != "fitted" else None)
    return points
