"""Blending redds with the modelled shape: surveyed reaches follow the redds, the rest the model.

A unit's redds in a year are taken to be the model's share, times a ratio of its own, times the
size of that year's run. So a poor year, or one when little was surveyed, marks no reach down.
Each ratio is a credibility estimate (Buhlmann 1967): the unit's own count, drawn towards that of
its neighbours, that towards its stream's, and that towards the model. The fewer the redds, the
further.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.capacity.habitat.reaches import numbers
from habitatcap.network.redds.columns import REDDS, UNIT, redds_by_year

_ROUNDS = 30
_ROUTES_APART_M = 1e8


@dataclass(frozen=True)
class Smoothing:
    """Units within ``window_m`` are neighbours. A count has half the weight at so many redds.

    The defaults were chosen on two years of the Middle Fork Salmon, each predicted from the other.
    """

    window_m: float = 2500
    unit_redds: float = 4
    neighbour_redds: float = 16


@dataclass(frozen=True)
class Blend:
    """A ``factor`` on each segment's fish, which leaves the total of the ``surveyed`` as it was."""

    factor: FloatArray
    surveyed: BoolArray

    @classmethod
    def of(
        cls, segments: pd.DataFrame, modelled: FloatArray, smoothing: Smoothing | None = None
    ) -> Self:
        """The blend of the segments' redds with the fish that are ``modelled`` in each today."""
        factor, years = np.ones(len(segments)), redds_by_year(segments)
        is_searched = segments[REDDS].notna().to_numpy()
        surveyed, unit = is_searched & (modelled > 0), segments[UNIT].to_numpy()
        counts = years[is_searched].groupby(unit[is_searched]).sum()
        room = years[surveyed].notna().mul(modelled[surveyed], axis=0).groupby(unit[surveyed]).sum()
        counts = counts.loc[room.index].where(room > 0, 0)
        if not counts.any(axis=None):
            return cls(factor, surveyed)
        place = _middles(segments[surveyed]).to_numpy()
        ratio = _ratios(counts.to_numpy(), room.to_numpy(), place, smoothing or Smoothing())
        own = ratio[room.index.get_indexer(unit[surveyed])]
        factor[surveyed] = own / np.average(own, weights=modelled[surveyed])
        return cls(factor, surveyed)


def _middles(segments: pd.DataFrame) -> pd.Series:
    """Where each unit is, on an axis along which routes lie far apart."""
    foot = numbers(segments, "route_id") * _ROUTES_APART_M
    foot += numbers(segments, "distance_to_outlet_m")
    ends = pd.DataFrame({"foot": foot, "top": foot + numbers(segments, "length_m")})
    units = ends.groupby(segments[UNIT].to_numpy())
    return (units["foot"].min() + units["top"].max()) / 2


def _ratios(
    counts: FloatArray, room: FloatArray, place: FloatArray, smoothing: Smoothing
) -> FloatArray:
    """Each unit's ratio, from its ``counts`` and the model's ``room`` in the years surveyed."""
    windows_m = (_ROUTES_APART_M / 2, smoothing.window_m)
    ratio, seen = np.ones(len(counts)), counts.sum(axis=1)
    for _ in range(_ROUNDS):
        run_size = _share(counts.sum(axis=0), ratio @ room)
        expected, ratio = room @ run_size, np.ones(len(counts))
        for window_m in windows_m:
            nearby = (_within(window_m, place, each) for each in (seen, ratio * expected))
            ratio *= _credible(*nearby, half_weight=smoothing.neighbour_redds)
        ratio *= _credible(seen, ratio * expected, half_weight=smoothing.unit_redds)
        ratio /= np.average(ratio, weights=room.max(axis=1))
    return ratio


def _within(window_m: float, place: FloatArray, values: FloatArray) -> FloatArray:
    """For each place, the total of the values that are no farther from it than ``window_m``."""
    order = np.argsort(place)
    running = np.append(0, np.cumsum(values[order]))
    low, high = np.searchsorted(place[order], [place - window_m, place + window_m])
    return np.asarray(np.maximum(running[high] - running[low], values))


def _credible(seen: FloatArray, expected: FloatArray, *, half_weight: float) -> FloatArray:
    """Seen over expected, drawn towards one. Many redds are believed, however few were expected."""
    evidence = np.maximum(seen, expected)
    weight = np.where(expected > 0, evidence / (evidence + half_weight), 0)
    return np.asarray(1 + weight * (_share(seen, expected) - 1))


def _share(part: FloatArray, whole: FloatArray) -> FloatArray:
    return np.asarray(np.divide(part, whole, np.zeros(len(part)), where=whole > 0))
