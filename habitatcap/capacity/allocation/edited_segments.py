"""A run's segments that are edited and estimated again keep what that run knew of its fish.

The counts, redds and life history of a run are not among its segments' columns. New models would
estimate the river from its size alone, and a 20% cut in habitat could then look like a large gain.
"""

import numpy as np
import pandas as pd

from habitatcap.capacity.allocation.allocation import DENSITY_FACTOR, REDD_FACTOR, Allocation
from habitatcap.capacity.habitat.reaches import numbers
from habitatcap.capacity.models import CapacityModels
from habitatcap.results import note, warn

#: The key of ``DataFrame.attrs`` under which a run's segments carry its models, as JSON text.
_MODELS = "habitatcap_models"


def mark_with_models(segments: pd.DataFrame, models: CapacityModels) -> None:
    """Let a run's segments, and any copy of them, say which models they were estimated with."""
    segments.attrs[_MODELS] = models.model_dump_json()


def with_abundance_of_run(segments: pd.DataFrame, models: CapacityModels) -> CapacityModels:
    """New ``models`` with the abundance of the segments' run, if they could not find it again.

    Models of another species, life history or density ask a new question, and are left alone.
    """
    if models.level or DENSITY_FACTOR not in segments or _MODELS not in segments.attrs:
        return models
    run = CapacityModels.model_validate_json(segments.attrs[_MODELS])
    is_same_fish = (
        run.species.name == models.species.name
        and (run.default, run.others) == (models.default, models.others)
        and models.life_history in (None, run.level and run.level.life_history)
    )
    if not (run.level and is_same_fish):
        return models
    if not (run.level.years or REDD_FACTOR in segments or run.life_history != models.life_history):
        return models
    message = (
        "These segments keep the abundance of their run, with its counts, redds and life history. "
        f"To estimate it again from habitat alone, drop their '{DENSITY_FACTOR}' column."
    )
    note("abundance-of-run", message)
    return Allocation.saved_in(segments, run).saved_models(models)


def report_if_abundance_lost(segments: pd.DataFrame, allocation: Allocation) -> None:
    """Warn where segments that were read back from a file have been given other fish."""
    saved = numbers(segments, DENSITY_FACTOR, 1)
    if _MODELS not in segments.attrs and not np.allclose(allocation.density_factor, saved, 0.01):
        message = (
            "These segments are from a run, but were estimated again without its counts and "
            "settings, and now hold other numbers of fish. To keep the run's, pass run.models."
        )
        warn("abundance-estimated-again", message)
