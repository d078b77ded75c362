"""Strata: the stretches of about 1 km over which gradient is measured (Parken et al. 2002)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.gradient.profile import Climb
from habitatcap.network.graph.arrays import expand
from habitatcap.network.topology.routes import Routes
from habitatcap.results import Place, counted, note, warn


@dataclass(frozen=True)
class Strata:
    """Where each stratum starts on the axis. It ends at the next, or at its route's source."""

    start: FloatArray
    length_m: float

    @classmethod
    def along(cls, routes: Routes, length_m: float, landmarks: FloatArray) -> Self:
        """Strata counted from each mouth; a remainder under half a stratum joins its neighbour.

        A route with landmarks breaks at those instead, up to the last of them.
        """
        origin = routes.start.copy()
        np.maximum.at(origin, routes.at(landmarks), landmarks)
        counts = np.maximum(np.floor((routes.end - origin) / length_m + 0.5 + 1e-6), 1)
        route, number = expand(counts.astype(np.int64))
        regular = origin[route] + number * length_m
        return cls(np.unique(np.concatenate([routes.start, landmarks, regular])), length_m)

    def at(self, position: FloatArray) -> IntArray:
        """The stratum at each position."""
        return np.searchsorted(self.start, position, side="right") - 1


def gradients(stratum: IntArray, climb: Climb, lake: BoolArray, error_m: float) -> pd.DataFrame:
    """For each segment, its stratum's rise over length outside lakes, and the standard error."""
    rise_m = np.bincount(stratum, climb.rise_m * ~lake)
    length_m = np.bincount(stratum, climb.known_m * ~lake)
    length_m = np.where(length_m > 1e-3, length_m, np.nan)
    error = np.sqrt(2) * error_m / length_m
    return pd.DataFrame({"gradient": (rise_m / length_m)[stratum], "gradient_sd": error[stratum]})


def report_gradients(routes: Routes, segments: pd.DataFrame, strata: Strata) -> None:
    """Report strata that run uphill or lack elevations, and very short routes."""

    def strata_of(marked: pd.Series) -> tuple[str, tuple[Place, ...]]:
        chosen = segments[marked].drop_duplicates("stratum_id")
        xyz = routes.shapes.points_at(chosen["middle"].to_numpy())
        places = routes.lines.ground.places(xyz, chosen["stream"])
        return counted(len(chosen), "stratum", "strata"), places

    gradient = segments["gradient"]
    if (uphill := gradient < -1e-7).any():
        count, places = strata_of(uphill)
        tell = warn if uphill.mean() > 0.25 else note
        message = f"The negative gradient of {count} counts as zero."
        tell("negative-gradient", message, "elevation.source", places)
    if gradient.notna().any() and (unknown := gradient.isna() & ~segments["lake"]).any():
        count, places = strata_of(unknown)
        message = f"Gradient is unknown on {count}, for lack of elevations."
        warn("gradient-missing", message, "dem", places)
    if short := segments["route_id"][segments["short_route"]].nunique():
        message = (
            f"Gradient is less certain on {counted(short, 'route')} shorter than "
            f"{strata.length_m / 2:g} m, marked short_route."
        )
        note("short-route", message, "network.stratum_m")
