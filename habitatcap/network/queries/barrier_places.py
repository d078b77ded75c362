"""A barrier as the place that a query starts from."""

import pandas as pd

from habitatcap.errors import InputError, suggest
from habitatcap.network.queries.places import Spot


def barrier_with_id(barrier_id: str, barriers: pd.DataFrame) -> pd.Series:
    """A barrier's row."""
    ids = barriers["barrier_id"]
    if not ids.eq(barrier_id).any():
        hint = suggest(barrier_id, ids[:5000], most=5)
        raise InputError(
            f"{barrier_id!r} is not a point, or the id of a barrier. Give a longitude and a "
            f"latitude in degrees. {hint}".strip()
        )
    return barriers[ids == barrier_id].iloc[0]


def spot_of_barrier(given: object, barriers: pd.DataFrame) -> Spot | None:
    """The foot of the segment that a barrier closes; None for anything but a placed barrier.

    ``given`` may be its id, or its row in any table, such as a plan's or a scenario's.
    """
    if isinstance(given, pd.DataFrame) and len(given) == 1:
        given = given.iloc[0]
    if isinstance(given, str):
        given = barrier_with_id(given, barriers)
    barrier_id = getattr(given, "barrier_id", None)
    if not isinstance(barrier_id, str):
        return None
    segment = barriers["segment_id"][barriers["barrier_id"] == barrier_id].dropna()
    return Spot(int(segment.iloc[0]), 0.0, 0.0) if len(segment) else None
