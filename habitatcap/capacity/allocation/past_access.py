"""What fish could reach in past years, from the years when barriers were built and removed."""

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.habitat.reaches import numbers
from habitatcap.errors import listing
from habitatcap.network.passage.access import compute_access
from habitatcap.results import warn

#: Counts that begin this many years before they end may well be older than a barrier.
_LONG_RECORD_YEARS = 30
#: Barriers that close less than this share of the habitat are not worth asking about.
_WORTH_ASKING = 0.1


def access_by_period(
    segments: pd.DataFrame, barriers: pd.DataFrame | None, years: IntArray
) -> list[tuple[IntArray, FloatArray]]:
    """Those of some ``years`` that had the same barriers standing, each with its access."""
    if barriers is None or not {"built", "removed"} <= set(barriers):
        return [(years, numbers(segments, "access", 1))]
    on_network = barriers["status"].isin(["placed", "removed"]).to_numpy(bool)
    built, removed = (barriers[name].to_numpy(float) for name in ("built", "removed"))
    stood = on_network & ~(built > years[:, None]) & ~(removed <= years[:, None])
    # One that is gone, with no year, is taken to have gone before the counts.
    stood &= ~((barriers["status"] == "removed").to_numpy(bool) & np.isnan(removed))
    sets, which = (
        np.unique(stood, axis=0, return_inverse=True)
        if len(barriers)
        else (stood[:1], np.zeros(len(years)))
    )
    return [
        (years[which.ravel() == at], _access_with(segments, barriers, standing))
        for at, standing in enumerate(sets)
    ]


def _access_with(segments: pd.DataFrame, barriers: pd.DataFrame, standing: BoolArray) -> FloatArray:
    """Only what differs is replaced, as a run cut to a boundary knows of other ways in."""
    access = numbers(segments, "access", 1)
    if np.array_equal(standing, barriers["status"] == "placed"):
        return access
    then = barriers.assign(status=np.where(standing, "placed", "removed"))
    now, before = (compute_access(segments, each)["access"].to_numpy() for each in (barriers, then))
    return np.where(before != now, before, access)


def report_undated_barriers(
    segments: pd.DataFrame, barriers: pd.DataFrame, if_open: FloatArray, counts: Counts
) -> None:
    """Ask when barriers were built, if the counts may be older and it would matter."""
    latest = (counts.recent or counts).years.max()
    is_old = latest - counts.years.min() >= _LONG_RECORD_YEARS or counts.years.max() < latest
    placed = (barriers["status"] == "placed").to_numpy(bool)
    undated = (
        placed
        & ~barriers["natural"]
        & (barriers["passability"] < 1)
        & np.isnan(numbers(barriers, "built"))
    )
    if not (is_old and undated.any()):
        return
    without = if_open @ _access_with(segments, barriers, placed & ~undated.to_numpy(bool))
    closed = 1 - if_open @ numbers(segments, "access", 1) / without
    if closed >= _WORTH_ASKING:
        names = barriers["name"].fillna(barriers["barrier_id"])[undated]
        message = (
            f"The counts go back to {counts.years.min()}, and nothing says when "
            f"{listing(names, most=3)} began to close {closed:.0%} of the habitat. All of those "
            "fish were put below, which overstates the goal and the gains if some spawned above. "
            "Give the years in a column named built."
        )
        warn("barrier-undated", message, "barriers")
