"""Gradient barriers: reaches too steep for fish, found as bcfishpass finds them."""

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import listing
from habitatcap.network.gradient.profile import Profile
from habitatcap.network.overlays import Stretches
from habitatcap.network.passage.access import braid_links, first_reached
from habitatcap.network.passage.barriers import barrier_table, follows, precedes
from habitatcap.network.topology.routes import Routes
from habitatcap.results import counted, warn

#: A gradient barrier is a rise over this distance.
WINDOW_M = 100.0
#: A vertex whose slope changes less than this lies on a straight line, and is only a cut.
_STRAIGHT = 1e-4
_BATCH = 50_000


def steep_places(routes: Routes, profile: Profile, lakes: Stretches, gradient: float) -> FloatArray:
    """The vertices outside lakes from which the next 100 m rise at least this steeply."""
    position, z = profile.position, profile.elevation_m
    steep = np.concatenate(
        [_steep_points(profile, first, gradient) for first in range(0, len(z), _BATCH)]
    )
    start = position[steep]
    route = routes.at(start)
    with np.errstate(divide="ignore", invalid="ignore"):
        below, above = (_slope_beside(profile, steep, side) for side in (-1, 1))
    bends = ~(np.abs(above - below) < _STRAIGHT) | (start - routes.start[route] < 0.01)
    start = start[bends & (start + WINDOW_M <= routes.end[route]) & ~lakes.contains(start + 0.01)]
    if np.isnan(z).any():
        start = start[profile.over(start, start + WINDOW_M).known_m > WINDOW_M - 0.01]
    return _resolved(routes, profile, start, gradient)


def _resolved(routes: Routes, profile: Profile, start: FloatArray, gradient: float) -> FloatArray:
    """The steep places that keep half their gradient over the length that the source resolves."""
    if profile.resolution_m <= 2 * WINDOW_M:
        return start
    end = np.minimum(start + profile.resolution_m, routes.end[routes.at(start)])
    climb = profile.over(start, end)
    is_sure = climb.rise_m >= gradient / 2 * climb.known_m
    steps = start[~is_sure & ~precedes(routes, start, start[is_sure], profile.resolution_m)]
    steps = np.unique(steps)
    steps = steps[~follows(routes, steps, steps, WINDOW_M, itself=False)]
    if len(steps):
        line = routes.shapes.line_at(steps)
        order = np.argsort(-routes.lines.values("upstream_m")[line])
        streams = routes.lines.table["stream"].iloc[line[order]]
        message = (
            f"The elevations show {counted(len(steps), 'step')} too short for them to resolve, "
            f"on {listing(streams.unique(), most=3)}. None counts as a gradient barrier: list any "
            "real falls."
        )
        places = routes.lines.ground.places(routes.shapes.points_at(steps[order]), streams)
        warn("elevation-step", message, "barriers", places)
    return np.asarray(start[is_sure])


def _steep_points(profile: Profile, first: int, gradient: float) -> IntArray:
    """The steep ones among a batch of the profile's points."""
    ahead = profile.position[first : first + _BATCH] + WINDOW_M
    seen = slice(first, np.searchsorted(profile.position, ahead[-1]) + 1)
    z = profile.elevation_m[seen]
    rise_m = np.interp(ahead, profile.position[seen], z) - z[: len(ahead)]
    return first + np.flatnonzero(rise_m >= gradient * WINDOW_M - 1e-6)


def _slope_beside(profile: Profile, point: IntArray, side: int) -> FloatArray:
    """The slope from each point to its neighbour, past the twin that it has at a joint."""
    last = len(profile.position) - 1
    other = np.clip(point + side, 0, last)
    other = np.clip(other + side * (profile.position[other] == profile.position[point]), 0, last)
    rise_m = profile.elevation_m[other] - profile.elevation_m[point]
    return np.asarray(rise_m / (profile.position[other] - profile.position[point]))


def seen_above(routes: Routes, position: FloatArray, sightings: FloatArray) -> FloatArray:
    """How many of some sorted positions lie upstream of each position."""
    if not len(sightings):
        return np.zeros(len(position))
    shapes = routes.shapes
    on_line = np.bincount(shapes.line_at(sightings), minlength=len(shapes))
    line = shapes.line_at(position)
    below = np.searchsorted(sightings, position, "right") - np.searchsorted(
        sightings, shapes.start[line]
    )
    return np.asarray(routes.tree.sum_above(on_line)[line] - below)


def gradient_barriers(
    routes: Routes, steep: FloatArray, passed: BoolArray, structures: pd.DataFrame
) -> pd.DataFrame:
    """The steep places that fish meet first, and the foot of each run that they are known to pass.

    A step at a listed dam is the dam itself, and takes its passability. So does the whole of a
    steep run at listed falls that some fish are said to pass.
    """
    is_passed_falls = (
        structures["natural"] & structures["assessed"] & (structures["passability"] > 0)
    )
    run = np.cumsum(~follows(routes, steep, steep, WINDOW_M, itself=False))
    listed = _at(routes, steep, structures[structures["kind"] == "dam"]) | np.isin(
        run, run[_at(routes, steep, structures[is_passed_falls])]
    )
    blocking, cancelled = steep[~passed & ~listed], steep[passed & ~listed]
    cancelled = cancelled[~follows(routes, cancelled, cancelled, WINDOW_M, itself=False)]
    braids = braid_links(routes.tree, *routes.lines.nodes[:, ::-1].T)
    blocking = blocking[
        first_reached(routes.tree, braids, routes.shapes.line_at(blocking), blocking)
    ]
    status = np.repeat(["placed", "cancelled"], [len(blocking), len(cancelled)])
    position = np.append(blocking, cancelled)
    return barrier_table(
        routes,
        position,
        prefix="gradient",
        kind="gradient",
        natural=True,
        passability=0.0,
        status=status,
    )


def _at(routes: Routes, steep: FloatArray, structures: pd.DataFrame) -> BoolArray:
    """The steep places whose rise may be that of one of some structures."""
    sites = np.sort(structures["position"].dropna().to_numpy())
    return precedes(routes, steep, sites, 1.5 * WINDOW_M) | follows(
        routes, steep, sites, WINDOW_M / 2
    )
