"""Taking the drop at each listed dam out of the profile, as no part of the river's slope."""

from dataclasses import replace

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.network.gradient.profile import Profile
from habitatcap.network.graph.arrays import expand
from habitatcap.network.overlays import Stretches
from habitatcap.network.topology.routes import Routes
from habitatcap.results import counted, note

#: A dam's drop is sought this far to each side of its listed place.
FACE_M = 100.0
#: A drop that the elevations spread over more than this cannot be told from the river's slope.
LONGEST_FACE_M = 1200.0
#: The river's own gradient is measured over this length, below and above.
BESIDE_M = 500.0
#: A face is at least this many times as steep as the river, and drops at least this much more.
STEEPER, LEAST_DROP_M = 3.0, 1.0


def without_dam_drops(routes: Routes, profile: Profile, barriers: pd.DataFrame) -> Profile:
    """A profile for gradients, in which each dam's face has the slope of the river beside it."""
    dams = barriers["position"][barriers["kind"] == "dam"].dropna().to_numpy()
    if not len(dams):
        return profile
    start, end = _faces(routes, profile, dams)
    route = routes.at(start)
    face = profile.over(start, end)
    sides = [
        profile.over(np.maximum(start - BESIDE_M, routes.start[route]), start),
        profile.over(end, np.minimum(end + BESIDE_M, routes.end[route])),
    ]
    below, above = (
        side.rise_m / np.where(side.known_m > 1, side.known_m, np.nan) for side in sides
    )
    slope = np.maximum(np.fmax(below, above), 0)
    drop_m = face.rise_m - slope * (end - start)
    is_face = (drop_m >= LEAST_DROP_M) & (face.rise_m >= STEEPER * slope * (end - start))
    is_face &= (end - start <= LONGEST_FACE_M) & (face.known_m > end - start - 0.01)
    if not is_face.any():
        return profile
    start, end, slope, drop_m = (values[is_face] for values in (start, end, slope, drop_m))
    first = np.searchsorted(profile.position, start, "left") + 1
    dam, step = expand(np.searchsorted(profile.position, end, "right") - first)
    point, removed_m = first[dam] + step, np.zeros(len(profile.position))
    rise_m, run_m = (at[point] - at[point - 1] for at in (profile.elevation_m, profile.position))
    removed_m[point] = np.nan_to_num(rise_m - slope[dam] * run_m)
    message = (
        f"The drop at {counted(len(start), 'listed dam')}, of up to {drop_m.max():.0f} m, was left "
        "out of the gradient of its reach."
    )
    note(
        "dam-drop", message, "barriers", routes.lines.ground.places(routes.shapes.points_at(start))
    )
    return replace(profile, elevation_m=profile.elevation_m - np.cumsum(removed_m))


def _faces(routes: Routes, profile: Profile, dams: FloatArray) -> FloatArray:
    """The start and end of each stretch in which the elevations could show a dam's drop."""
    route, position = routes.at(dams), profile.position
    ends = np.clip([dams - FACE_M, dams + FACE_M], routes.start[route], routes.end[route])
    # End elevations spread a drop over its whole line; other sources, from vertex to vertex.
    knots = np.union1d(routes.shapes.start, routes.end) if profile.by_line else position
    lower = knots[np.maximum(np.searchsorted(knots, [ends[0], dams], "right") - 1, 0)]
    upper = knots[np.minimum(np.searchsorted(knots, [ends[1], dams], "left"), len(knots) - 1)]
    # A long even slope that merely reaches the dam's surroundings is the river's own.
    start = np.where(lower[0] < dams - BESIDE_M, lower[1], lower[0])
    end = np.where(upper[0] > dams + BESIDE_M, upper[1], upper[0])
    spans = np.clip([start, end], routes.start[route], routes.end[route])
    return Stretches.covering(spans.T).ends.reshape(-1, 2).T
