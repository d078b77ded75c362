"""How a change in habitat moves the reference points.

Productivity is taken to stay the same, so every point that counts fish is in proportion to Srep,
and Srep to the total that it follows. That one rule serves whatever the points rest on.
"""

import math
from collections.abc import Mapping

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.draws import DRAWS, normal_draws
from habitatcap.planning.before_after import Change, Paired, paired_change
from habitatcap.planning.finished_run import FinishedRun
from habitatcap.population.assessed_run import points_of_run
from habitatcap.population.reference_points.points import ReferencePoints
from habitatcap.results import Z95, Estimate, note, warn

#: The reference points that count fish.
SCALED_POINTS = ("sgen", "smsy", "srep")


def compare_reference_points(run: FinishedRun, totals: Mapping[str, Paired]) -> dict[str, Change]:
    """Sgen, Smsy, Srep and Umsy, before and after the ``totals`` change."""
    population, habitat, settings = run.population, run.habitat_estimate, run.project.population
    size = totals[habitat.srep_follows(settings)]
    if population is None or math.isnan(size.total.after.estimate):
        message = "The run has no capacity or no productivity, so no reference points change."
        note("no-reference-points", message, "population.alpha")
        return {}
    if population.basis != "habitat":
        if not size.total.before.estimate:
            message = "The fitted reference points cannot be scaled up from a capacity of zero."
            warn("no-reference-points", message)
            return {}
        message = (
            "The run's reference points rest on a fitted spawner-recruit series. They were scaled "
            "in proportion to capacity, which assumes that the series reflects today's habitat."
        )
        warn("fitted-points-scaled", message, "population.basis")
    if size.total.before.estimate:
        changes = _scaled(
            points_of_run(run), size, run.seed, is_fitted=population.basis != "habitat"
        )
    else:
        after = habitat.resized(
            {name: each.total.after for name, each in totals.items()},
            {name: each.after for name, each in totals.items()},
        )
        changes = _from_nothing(after.reference_points(settings, run.seed))
    if not math.isnan((umsy := population.reference_points["umsy"]).estimate):
        same = Estimate(0.0, note="A scenario leaves productivity, and so Umsy, as it is.")
        changes["umsy"] = Change(umsy, umsy, same)
    return changes


def _scaled(
    points: ReferencePoints, size: Paired, seed: int, *, is_fitted: bool
) -> dict[str, Change]:
    """Each point times the ratio of the totals, draw by draw."""
    ratio = size.total.after.estimate / size.total.before.estimate
    ratios = np.full(len(size.after) or DRAWS, ratio)
    if len(size.after):
        np.divide(size.after, size.before, ratios, where=size.before > 0)
    changes = {}
    for name in SCALED_POINTS:
        if math.isnan((point := points[name]).estimate):
            continue
        if point.lower is None:
            before = np.empty(0)
        elif is_fitted:  # A saved run keeps only the limits of a fitted point.
            before = _within_limits(point, len(ratios), seed)
        else:
            before = points.draws[name]
        after = before * np.resize(ratios, len(before))
        values = (point.estimate * ratio, point.estimate * (ratio - 1))
        changes[name] = paired_change(point, *values, after, after - before)
    return changes


def _within_limits(point: Estimate, count: int, seed: int) -> FloatArray:
    """Draws with a point's median and 95% limits: normal, with an sd for each side."""
    assert point.lower is not None
    assert point.upper is not None
    scores = normal_draws(count, seed, "regression error") / Z95
    half_width = np.where(scores < 0, point.estimate - point.lower, point.upper - point.estimate)
    return np.asarray(np.maximum(point.estimate + scores * half_width, 0))


def _from_nothing(after: ReferencePoints) -> dict[str, Change]:
    """The changes for a river that fish do not reach today."""
    nothing = Estimate(0.0, note="No habitat is reached.")
    points = {name: after[name] if after[name].estimate > 0 else nothing for name in SCALED_POINTS}
    return {name: Change(nothing, point, point) for name, point in points.items()}
