"""Gathering every barrier, and letting evidence of fish upstream cancel the natural ones."""

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.network.gradient.profile import Profile
from habitatcap.network.inputs import Inputs
from habitatcap.network.overlays import Stretches
from habitatcap.network.passage import barriers
from habitatcap.network.passage.gradient_barriers import gradient_barriers, seen_above, steep_places
from habitatcap.network.settings import AccessSettings
from habitatcap.network.snapping import snap
from habitatcap.network.topology.routes import Routes
from habitatcap.results import Finding, Severity, counted


def find_barriers(
    routes: Routes,
    profile: Profile,
    inputs: Inputs,
    settings: AccessSettings,
    *,
    gradient: float,
    lakes: Stretches,
    spawning: Stretches | None,
    clipped: bool,
) -> tuple[pd.DataFrame, list[Finding]]:
    """Every barrier, with its ``status``: placed, cancelled, unplaced or ignored."""
    structures, findings = barriers.place_structures(
        routes, inputs.barriers, inputs.overrides, settings, clipped=clipped
    )
    sightings, unplaced = _sightings(routes, inputs, settings)

    def fish_seen_above(position: FloatArray) -> np.ndarray:
        return seen_above(routes, position, sightings) >= settings.min_observations

    passed = fish_seen_above(structures["position"].fillna(0).to_numpy())
    blocks = (
        (structures["status"] == "placed")
        & structures["natural"]
        & (structures["passability"] == 0)
    )
    structures.loc[blocks & passed, "status"] = "cancelled"
    gradient = settings.barrier_gradient or gradient
    steep = (
        steep_places(routes, profile, lakes, gradient)
        if settings.gradient_barriers
        else np.empty(0)
    )
    spawning_tops = np.empty(0) if spawning is None else spawning.ends[1::2] - 0.01
    passed = fish_seen_above(steep) | (seen_above(routes, steep, spawning_tops) > 0)
    tables = [
        structures,
        barriers.road_crossings(routes, inputs.roads, structures, settings),
        gradient_barriers(routes, steep, passed, structures),
    ]
    found = pd.concat(tables, ignore_index=True)
    return found, findings + unplaced + _about(routes, found, settings, gradient)


def _sightings(
    routes: Routes, inputs: Inputs, settings: AccessSettings
) -> tuple[FloatArray, list[Finding]]:
    if inputs.observations is None or inputs.observations.empty:
        return np.empty(0), []
    position = snap(routes, inputs.observations, settings.wide_snap_m)["position"]
    lost = int(position.isna().sum())
    message = f"Left out {counted(lost, 'fish observation')} not on a stream of this network."
    findings = (
        [Finding("observation-unplaced", message, "note", "access.wide_snap_m")] if lost else []
    )
    return np.sort(position.dropna().to_numpy()), findings


def _about(
    routes: Routes, found: pd.DataFrame, settings: AccessSettings, gradient: float
) -> list[Finding]:
    placed = found["status"] == "placed"
    reports: list[tuple[pd.Series, str, Severity, str, str]] = [
        (
            placed & (found["kind"] == "gradient"),
            "gradient-barrier",
            "note",
            f"Fish stop at {{}} where the stream rises {gradient:.0%} or more over 100 m.",
            "access.barrier_gradient, access.gradient_barriers",
        ),
        (
            found["status"] == "cancelled",
            "barrier-cancelled",
            "warning",
            "Cancelled {} of natural origin, because fish are known upstream.",
            "access.min_observations",
        ),
        (
            placed & ~found["assessed"],
            "barrier-unassessed",
            "warning",
            f"Nobody has assessed {{}}; each was given a passability of "
            f"{settings.unassessed_passability:g}.",
            "access.unassessed_passability",
        ),
    ]
    findings = []
    for marked, kind, severity, message, setting in reports:
        if len(chosen := found[marked]):
            noun = "possible barrier" if kind == "barrier-unassessed" else "barrier"
            places = routes.lines.ground.places(chosen[["x", "y"]].to_numpy(), chosen["barrier_id"])
            findings.append(
                Finding(kind, message.format(counted(len(chosen), noun)), severity, setting, places)
            )
    return findings
