"""Every barrier on the network. Fish that are known upstream cancel a natural one."""

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.network.gradient.profile import Profile
from habitatcap.network.inputs import Inputs
from habitatcap.network.overlays import Stretches
from habitatcap.network.passage import barriers, closed_lines
from habitatcap.network.passage.gradient_barriers import gradient_barriers, seen_above, steep_places
from habitatcap.network.redds.survey import ReddSurvey
from habitatcap.network.settings import AccessSettings
from habitatcap.network.snapping import snap
from habitatcap.network.topology.routes import Routes
from habitatcap.results import Place, counted, note, warn


def find_barriers(
    routes: Routes,
    profile: Profile,
    inputs: Inputs,
    settings: AccessSettings,
    *,
    gradient: float,
    lakes: Stretches,
    spawning: Stretches | None,
    structures: pd.DataFrame,
    redds: ReddSurvey | None = None,
) -> pd.DataFrame:
    """Every barrier, with its ``status``: placed, cancelled, removed, unplaced or ignored."""
    sightings = _sightings(routes, inputs, settings)

    def fish_seen_above(position: FloatArray) -> np.ndarray:
        return seen_above(routes, position, sightings) >= settings.min_observations

    passed = fish_seen_above(structures["position"].fillna(0).to_numpy())
    blocks = (
        (structures["status"] == "placed")
        & structures["natural"]
        & (structures["passability"] == 0)
    )
    structures.loc[blocks & passed, "status"] = "cancelled"
    if redds:
        redds.cancel_passed(structures, settings.observed_since)
    gradient = settings.barrier_gradient or gradient
    steep = (
        steep_places(routes, profile, lakes, gradient)
        if settings.gradient_barriers
        else np.empty(0)
    )
    spawning_tops = np.empty(0) if spawning is None else spawning.ends[1::2] - 0.01
    if redds:
        spawning_tops = np.sort(np.append(spawning_tops, redds.reached(settings.observed_since)))

    def known_above(position: FloatArray) -> np.ndarray:
        spawned = seen_above(routes, position, spawning_tops) > 0
        return np.asarray(fish_seen_above(position) | spawned)

    tables = [
        structures,
        barriers.road_crossings(routes, inputs.roads, structures, settings),
        gradient_barriers(routes, steep, known_above(steep), structures),
        closed_lines.line_barriers(routes, known_above),
    ]
    found = pd.concat(tables, ignore_index=True)
    _report(routes, found, settings, gradient)
    return found


def _sightings(routes: Routes, inputs: Inputs, settings: AccessSettings) -> FloatArray:
    if inputs.observations is None or inputs.observations.empty:
        return np.empty(0)
    position = snap(routes, inputs.observations, settings.wide_snap_m)["position"]
    if lost := int(position.isna().sum()):
        message = f"Left out {counted(lost, 'fish observation')} not on a stream of this network."
        note("observation-unplaced", message, "access.wide_snap_m")
    return np.sort(position.dropna().to_numpy())


def _report(routes: Routes, found: pd.DataFrame, settings: AccessSettings, gradient: float) -> None:
    def places(chosen: pd.DataFrame) -> tuple[Place, ...]:
        return routes.lines.ground.places(chosen[["x", "y"]].to_numpy(), chosen["barrier_id"])

    placed = found[found["status"] == "placed"]
    if len(steep := placed[placed["kind"] == "gradient"]):
        message = (
            f"Fish stop at {counted(len(steep), 'barrier')} where the stream rises "
            f"{gradient:.0%} or more over 100 m."
        )
        setting = "access.barrier_gradient, access.gradient_barriers"
        note("gradient-barrier", message, setting, places(steep))
    if len(cancelled := found[(found["status"] == "cancelled") & found["natural"]]):
        message = (
            f"Cancelled {counted(len(cancelled), 'barrier')} of natural origin, because fish are "
            "known upstream."
        )
        warn("barrier-cancelled", message, "access.min_observations", places(cancelled))
    if len(unknown := placed[~placed["assessed"]]):
        message = (
            f"Nobody has assessed {counted(len(unknown), 'possible barrier')}; each was given a "
            f"passability of {settings.unassessed_passability:g}."
        )
        warn("barrier-unassessed", message, "access.unassessed_passability", places(unknown))
