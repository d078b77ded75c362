"""How a change in habitat moves the reference points.

Srep is in proportion to the total that it follows, whatever the points rest on. So is every other
point that counts fish, unless restoration changes a survival. Productivity then changes, and with
it Umsy and the fractions of Srep that Smsy and Sgen are.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.draws import DRAWS, normal_draws
from habitatcap.planning.before_after import Change, Paired, paired_change
from habitatcap.planning.finished_run import FinishedRun
from habitatcap.population.assessed_run import points_of_run, report_goal_warnings
from habitatcap.population.reference_points.points import Dynamics, ReferencePoints, point_draws
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.curves import CURVES
from habitatcap.results import Z95, Estimate, note, warn

#: The reference points that count fish.
SCALED_POINTS = ("sgen", "smsy", "srep")
#: The findings about a scenario's reference points, which do not bear on its gains.
ABOUT_GOALS = ("no-reference-points", "fitted-points-scaled", "goals-take-crossings-open")


class ProductivityChange(NamedTuple):
    """Ln alpha today, and the ``factor`` on alpha. The middle value of each precedes its draws."""

    log_alpha: FloatArray
    factor: FloatArray

    def on_points(self, settings: PopulationSettings) -> dict[str, FloatArray]:
        """The factor on each point, and on the ``room`` for fish, if Srep is to stay as it is."""
        curve = CURVES[settings.model]

        def at_srep_of_one(log_alpha: FloatArray) -> dict[str, FloatArray]:
            log_alpha = np.maximum(log_alpha, 1e-3)  # A stock with an Srep replaces itself.
            dynamics = Dynamics(log_alpha, curve.srep(log_alpha))
            points = point_draws(curve, dynamics, hilborn=settings.hilborn)
            return points | {"room": 1 / dynamics.beta}

        before = at_srep_of_one(self.log_alpha)
        after = at_srep_of_one(self.log_alpha + np.log(self.factor))
        return {name: after[name] / before[name] for name in (*SCALED_POINTS, "umsy", "room")}


def compare_reference_points(
    run: FinishedRun, totals: Mapping[str, Paired], productivity: ProductivityChange | None = None
) -> dict[str, Change]:
    """Sgen, Smsy, Srep and Umsy, before and after the ``totals`` and any productivity change."""
    population, habitat, settings = run.population, run.habitat_estimate, run.project.population
    size = totals[habitat.srep_follows(settings)]
    if population is None or math.isnan(size.total.after.estimate):
        message = "The run has no capacity or no productivity, so no reference points change."
        note("no-reference-points", message, "population.alpha")
        return {}
    report_goal_warnings(run)
    if population.is_fitted:
        if not size.total.before.estimate:
            message = "The fitted reference points cannot be scaled up from a capacity of zero."
            warn("no-reference-points", message)
            return {}
        message = (
            "The run's reference points rest on a fitted spawner-recruit series. They were scaled "
            "in proportion to capacity, which assumes that the series reflects today's habitat."
        )
        warn("fitted-points-scaled", message, "population.basis")
    factors = {name: np.ones(2) for name in SCALED_POINTS}
    if productivity:
        factors = productivity.on_points(settings)
    if size.total.before.estimate:
        is_fitted = population.is_fitted
        changes = _scaled(points_of_run(run), size, factors, run.seed, is_fitted=is_fitted)
    else:
        after = habitat.resized(
            {name: each.total.after for name, each in totals.items()},
            {name: each.after for name, each in totals.items()},
        )
        changes = _from_nothing(after.reference_points(settings, run.seed), factors)
    if not math.isnan((umsy := population.reference_points["umsy"]).estimate):
        changes["umsy"] = _umsy_change(umsy, productivity, settings)
    return changes


def _umsy_change(
    umsy: Estimate, productivity: ProductivityChange | None, settings: PopulationSettings
) -> Change:
    if productivity is None:
        same = Estimate(0.0, note="This scenario leaves productivity, and so Umsy, as it is.")
        return Change(umsy, umsy, same)
    today = Dynamics(productivity.log_alpha, np.ones(1))
    before = point_draws(CURVES[settings.model], today, hilborn=settings.hilborn)["umsy"]
    after = before * productivity.on_points(settings)["umsy"]
    change = after - before
    return paired_change(umsy, umsy.estimate + change[0], change[0], after[1:], change[1:])


def _scaled(
    points: ReferencePoints,
    size: Paired,
    factors: Mapping[str, FloatArray],
    seed: int,
    *,
    is_fitted: bool,
) -> dict[str, Change]:
    """Each point times the ratio of the totals and its own factor, draw by draw."""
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
        middle, drawn = ratio * factors[name][0], factors[name][1:]
        after = before * np.resize(ratios, len(before)) * np.resize(drawn, len(before))
        values = (point.estimate * middle, point.estimate * (middle - 1))
        changes[name] = paired_change(point, *values, after, after - before)
    return changes


def _within_limits(point: Estimate, count: int, seed: int) -> FloatArray:
    """Draws with a point's median and 95% limits: normal, with an sd for each side."""
    assert point.lower is not None
    assert point.upper is not None
    scores = normal_draws(count, seed, "regression error") / Z95
    half_width = np.where(scores < 0, point.estimate - point.lower, point.upper - point.estimate)
    return np.asarray(np.maximum(point.estimate + scores * half_width, 0))


def _from_nothing(after: ReferencePoints, factors: Mapping[str, FloatArray]) -> dict[str, Change]:
    """The changes for a river that fish do not reach today."""
    nothing = Estimate(0.0, note="No habitat is reached.")
    points = dict.fromkeys(SCALED_POINTS, nothing)
    for name in SCALED_POINTS:
        if after[name].estimate > 0:
            points[name] = after[name].scaled(float(factors[name][0]))
    return {name: Change(nothing, point, point) for name, point in points.items()}
