"""The length, gradient and width of survey strata, measured on the segments of a run."""

import numpy as np
import pandas as pd

from habitatcap.capacity.habitat.reaches import flags, numbers
from habitatcap.errors import InputError, suggest
from habitatcap.io.names import simplified

#: How far past the mapped source a stratum may end, for rounding.
OVERRUN_M = 100


def measure_stratum(
    segments: pd.DataFrame, stream: str, from_km: float, to_km: float
) -> dict[str, float]:
    """``length_m``, ``gradient`` and ``wetted_width_m`` between two river km, lakes left out.

    Gradient is rise over length, as in Parken et al. (2002, section 2.3.2.1).
    """
    route = _route(segments, stream)
    length, foot = numbers(route, "length_m"), numbers(route, "route_measure_m")
    start, end = sorted((from_km * 1000, to_km * 1000))
    inside = np.clip(np.minimum(foot + length, end) - np.maximum(foot, start), 0, None)
    if end - start - inside.sum() > OVERRUN_M:
        raise InputError(
            f"Km {from_km:g} to {to_km:g} is not all on {stream}, which the run has from km "
            f"{foot.min() / 1000:.1f} to {(foot + length).max() / 1000:.1f}. Fix from_km and to_km."
        )
    inside = inside * ~flags(route, "lake")
    if not inside.any():
        raise InputError(f"Km {from_km:g} to {to_km:g} of {stream} holds no stream outside lakes.")
    rise = numbers(route, "elevation_up_m") - numbers(route, "elevation_down_m")
    slope = np.where(np.isnan(rise), numbers(route, "gradient"), rise / length)
    used = inside > 0
    means = {"gradient": slope, "wetted_width_m": numbers(route, "wetted_width_m")}
    return {"length_m": float(inside.sum())} | {
        name: float(np.average(values[used], weights=inside[used]))
        for name, values in means.items()
    }


def _route(segments: pd.DataFrame, stream: str) -> pd.DataFrame:
    """The longest main-channel route of that name, with or without its 'River' or 'Creek'."""
    names = segments["stream"].unique()
    wanted = [simplified(stream + ending) for ending in ("", "river", "creek")]
    found = next(filter(None, ([n for n in names if simplified(n) == w] for w in wanted)), None)
    if not found:
        raise InputError(f"The run has no stream '{stream}'. {suggest(stream, names[:2000])}")
    own = segments[segments["stream"].isin(found) & ~flags(segments, "side_channel")]
    return own[own["route_id"] == own.groupby("route_id")["length_m"].sum().idxmax()]
