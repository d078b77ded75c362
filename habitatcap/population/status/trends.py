"""The two trends of a series, as DFO measures them (Holt et al. 2009; Pestal et al. 2023)."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

#: The short trend spans three generations, or this many years if that is longer.
LEAST_SHORT_YEARS = 10
#: The long trend needs a series of this many years.
LEAST_LONG_YEARS = 15


class Trend(NamedTuple):
    """Later spawners over earlier ones, the standard error of its log, and the years spanned."""

    ratio: float
    log_se: float
    years: int


def log_spawners(spawners: pd.Series) -> pd.Series:
    """The logarithms of the years that were counted, with a zero taken as half a fish."""
    return np.log(spawners.dropna().clip(lower=0.5))


def short_trend(spawners: pd.Series, generation: int, step: int = 1) -> Trend | None:
    """The change along a line fitted to the latest log spawners; None if too many are missing.

    ``step`` is the years between counts, which is two for a line of pink salmon.
    """
    years = max(3 * generation, LEAST_SHORT_YEARS)
    logs = log_spawners(spawners[spawners.index > spawners.index.max() - years])
    if len(logs) < max(0.6 * years / step, 4):
        return None
    when = logs.index.to_numpy(float) - np.mean(logs.index)
    slope = when @ logs / (when @ when)
    residuals = logs - logs.mean() - slope * when
    slope_se = math.sqrt(residuals @ residuals / (len(logs) - 2) / (when @ when))
    span = float(np.ptp(when))
    return Trend(math.exp(slope * span), slope_se * span, int(span) + 1)


def long_trend(spawners: pd.Series, generation: int, step: int = 1) -> Trend | None:
    """The latest generation's geometric mean over that of all years; None for a short series."""
    logs = log_spawners(spawners)
    latest = logs[logs.index > spawners.index.max() - generation]
    if len(logs) * step < LEAST_LONG_YEARS or latest.empty:
        return None
    log_se = logs.std() * math.sqrt(1 / len(latest) - 1 / len(logs))
    return Trend(math.exp(latest.mean() - logs.mean()), log_se, int(np.ptp(logs.index)) + 1)
