"""Reference points of a curve whose parameters were published or fitted elsewhere."""

from collections.abc import Mapping

from habitatcap.errors import InputError
from habitatcap.population.habitat import (
    srep_reference_points,
)
from habitatcap.population.reference import ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.watershed_area import watershed_area_reference_points
from habitatcap.results import DEFAULT_SEED, Estimate


def listed_reference_points(
    row: Mapping[str, Estimate],
    settings: PopulationSettings,
    *,
    life_history: str | None = None,
    seed: int = DEFAULT_SEED,
) -> ReferencePoints:
    """The points of one row of a table of stocks. The settings override its productivity."""
    own = {"life_history": life_history, "alpha": row["alpha"].estimate if "alpha" in row else None}
    if settings.alpha or settings.life_history:
        own = {"life_history": settings.life_history or life_history}
    settings = settings.model_copy(update=own)
    if "srep" in row:
        return srep_reference_points(row["srep"], settings, seed=seed)
    if "area" in row:
        return watershed_area_reference_points(row["area"].estimate, settings, seed=seed)
    raise InputError("The row has no value under 'srep' or 'watershed_area'. Give one.")
