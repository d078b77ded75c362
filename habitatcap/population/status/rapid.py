"""DFO's rapid status under the Wild Salmon Policy (Pestal et al. 2023; Holt et al. 2025).

This is their decision tree as published, with its node numbers. It is defined for a whole
conservation unit, and not for one creek.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from habitatcap.population.status.overall import UNIT_GREEN, UNIT_RED
from habitatcap.population.status.trends import Trend, log_spawners, long_trend, short_trend

#: The limits of the long trend and of the short one, as ratios.
LONG_RED, LONG_GREEN, SHORT_RED = 0.79, 2.33, 0.3
#: Green begins at this multiple of the upper benchmark.
GREEN_BUFFER = 1.1


class RapidStatus(NamedTuple):
    """A year's ``zone``, the tree's ``node`` that gave it, and DFO's ``confidence`` in it."""

    zone: str
    node: int | None = None
    confidence: str | None = None

    def to_json(self) -> dict[str, Any]:
        """Every field."""
        return self._asdict()


_NO_DATA = RapidStatus("data deficient")


def rapid_status(
    spawners: pd.Series,
    generation: int,
    *,
    step: int = 1,
    is_absolute: bool,
    benchmarks: tuple[float, float] | None,
    smooth: bool = False,
) -> RapidStatus:
    """The status in the last year of ``spawners``, which has a row for every ``step`` years.

    ``is_absolute`` says that the counts are all the spawners of a whole unit. ``benchmarks`` are
    the lower and the upper one, if the unit has them. ``smooth`` takes the trends from running
    generation means, which DFO chooses unit by unit.
    """
    latest = spawners[spawners.index > spawners.index.max() - generation]
    if len(latest) * step < generation or latest.isna().any():
        return _NO_DATA
    mean = math.exp(log_spawners(latest).mean())
    if is_absolute and mean < UNIT_RED:
        return RapidStatus("red", 3, "high")
    is_small = is_absolute and mean < UNIT_GREEN
    if benchmarks:
        return _by_benchmarks(mean, *benchmarks, is_small=is_small)
    if smooth:
        logs = log_spawners(spawners).reindex(spawners.index)
        spawners = np.exp(logs.rolling(generation // step).mean())
    return _by_trends(
        long_trend(spawners, generation, step),
        short_trend(spawners, generation, step),
        is_small=is_small,
    )


def _by_benchmarks(mean: float, lower: float, upper: float, *, is_small: bool) -> RapidStatus:
    if is_small:
        return RapidStatus("red", 23, "high") if mean < lower else RapidStatus("amber", 22, "high")
    if mean < lower:
        return RapidStatus("red", 19, "high")
    if mean >= GREEN_BUFFER * upper:
        return RapidStatus("green", 36, "high")
    return RapidStatus("amber", 37, "high")


def _by_trends(long: Trend | None, short: Trend | None, *, is_small: bool) -> RapidStatus:
    if long is None:
        return _NO_DATA
    if long.ratio < LONG_RED:
        return RapidStatus("red", 21 if is_small else 17, "medium")
    if is_small:
        return RapidStatus("amber", 20, "medium")
    if short is None:
        return _NO_DATA
    if short.ratio < SHORT_RED:
        return RapidStatus("red", 33, "medium")
    if long.ratio >= LONG_GREEN:
        return RapidStatus("green", 64, "low")
    return RapidStatus("amber", 65, "low")
