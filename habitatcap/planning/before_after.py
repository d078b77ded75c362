"""How totals and reference points differ between two versions of the same segments."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.capacity import CapacityModels
from habitatcap.capacity.level import Level
from habitatcap.capacity.populations import fitted_populations
from habitatcap.capacity.spread import Randomness
from habitatcap.capacity.totals import QUANTITIES, Watershed, total_draws
from habitatcap.planning.finished_run import FinishedRun
from habitatcap.population import PopulationSettings, habitat_reference_points
from habitatcap.population.habitat import DRAWS, level_reference_points, normal_draws
from habitatcap.population.habitat import reference_point_draws as point_draws
from habitatcap.results import Z95, Estimate, note, warn

#: The reference points that count fish, and so follow capacity.
SCALED_POINTS = ("sgen", "smsy", "srep")


@dataclass(frozen=True)
class Change:
    """How a scenario changes one quantity.

    Attributes
    ----------
    before, after
        The quantity in the run, and in the scenario.
    change
        Their difference. Its interval comes from paired draws, and not from the other two.
    """

    before: Estimate
    after: Estimate
    change: Estimate

    @property
    def percent(self) -> float:
        """The change as a percentage; NaN from zero."""
        start = self.before.estimate
        return 100 * self.change.estimate / start if start else math.nan

    def to_json(self) -> dict[str, Any]:
        """The three estimates, and the percentage."""
        return {**vars(self), "percent": self.percent}


class Paired(NamedTuple):
    """A total's change, and draws of it ``before`` and ``after`` on the same random numbers.

    Those after include the ``errors`` of the change itself.
    """

    total: Change
    before: FloatArray
    after: FloatArray
    errors: FloatArray | float


def compare_totals(
    run: FinishedRun, before: pd.DataFrame, after: pd.DataFrame, errors: FloatArray | float = 1.0
) -> dict[str, Paired]:
    """Capability and capacity of two frames that match row for row.

    What is gained and what is lost are each drawn as a total of their own, on the run's random
    numbers. The change so carries the error of the strata that changed, and of no others.
    ``errors`` are draws of a further factor on the totals after.
    """
    models = run.models
    old, new = before["capability"].to_numpy(), after["capability"].to_numpy()
    start = total_draws(before, models)
    gained = _gain_draws(after, models, _share_beyond(new, old), apart=bool((new < old).any()))
    moved = gained - total_draws(before, models, within=_share_beyond(old, new))
    paired = {}
    for name in QUANTITIES:
        first, change = start[name].to_numpy(), moved[name].reindex(start.index).fillna(0)
        last = np.maximum(first + change.to_numpy(), 0) * (errors if len(first) else 1)
        known = getattr(run.totals, name)
        difference = float((after[name] - before[name]).sum(min_count=1))
        values = (float(after[name].sum(min_count=1)), difference)
        paired[name] = Paired(_change(known, *values, last, last - first), first, last, errors)
    return paired


def compare_reference_points(
    run: FinishedRun, totals: dict[str, Paired], settings: PopulationSettings
) -> dict[str, Change]:
    """Sgen, Smsy, Srep and Umsy when the total behind Srep changes and productivity does not."""
    population, seed = run.population, run.models.settings.seed
    level = run.models.chosen_level if settings.srep_from == "fitted" else None
    srep = totals["capability" if level else settings.srep_total]
    if population is None or math.isnan(srep.total.after.estimate):
        message = "The run has no capacity or no productivity, so no reference points change."
        note("no-reference-points", message, "population.alpha")
        return {}
    known = {name: population.reference_points[name] for name in (*SCALED_POINTS, "umsy")}
    if population.basis == "habitat" and level:
        points = _from_level(level, srep, settings, run.models.species.name, seed)
    elif population.basis == "habitat":
        points = _from_habitat(srep, known, settings, run.models.species.name, seed)
    elif not srep.total.before.estimate:
        message = "The fitted reference points cannot be scaled up from a capacity of zero."
        warn("no-reference-points", message)
        return {}
    else:
        points = _from_series(srep, known, seed)
        message = (
            "The run's reference points rest on a fitted spawner-recruit series. They were scaled "
            "in proportion to capacity, which assumes that the series reflects today's habitat."
        )
        warn("fitted-points-scaled", message, "population.basis")
    if not math.isnan(known["umsy"].estimate):
        same = Estimate(0.0, note="A scenario leaves productivity, and so Umsy, as it is.")
        points["umsy"] = Change(known["umsy"], known["umsy"], same)
    return points


class _OtherStrata(Randomness):
    """The run's random numbers, but for the errors of strata."""

    def normals(self, purpose: str) -> FloatArray:
        return super().normals("other strata" if purpose == "strata" else purpose)


def _gain_draws(
    after: pd.DataFrame, models: CapacityModels, share: FloatArray, *, apart: bool
) -> pd.DataFrame:
    """Draws of what is gained. ``apart`` keeps its strata's errors from cancelling a loss's."""
    watershed = Watershed.of(after, models)
    applied = watershed.apply(models.settings.model)
    if apart:
        own = _OtherStrata(models.settings.seed, models.settings.draws)
        predictions = [(rows, replace(each, randomness=own)) for rows, each in applied.predictions]
        applied = replace(applied, predictions=predictions)
    return applied.draws(watershed.access * share)


def _share_beyond(values: FloatArray, others: FloatArray) -> FloatArray:
    """The share of each value by which it exceeds the other."""
    return np.asarray(
        np.divide(values - others, values, np.zeros(len(values)), where=values > others)
    )


def _change(
    before: Estimate, after: float, change: float, draws: FloatArray, changes: FloatArray
) -> Change:
    def estimate(value: float, sample: FloatArray) -> Estimate:
        if not len(sample):
            return Estimate(value, note=before.note)
        lower, upper = np.percentile(sample, [2.5, 97.5]).tolist()
        return Estimate(value, min(lower, value), max(upper, value), before.note)

    return Change(before, estimate(after, draws), estimate(change, changes))


def _from_level(
    level: Level, capability: Paired, settings: PopulationSettings, species: str, seed: int
) -> dict[str, Change]:
    """The points of the level, which are in proportion to capability, draw by draw."""
    fitted = fitted_populations(species)
    assert fitted
    before, after = capability.total.before.estimate, capability.total.after.estimate
    reference = before or after or 1
    points = level_reference_points(
        level.at_capability(fitted, reference), settings, species=species, seed=seed
    )
    changes = {}
    for name in SCALED_POINTS:
        point, draws = points[name], points.draws[name] / reference
        old, new = point.scaled(before / reference), point.estimate * after / reference
        last = draws * after * np.resize(capability.errors, len(draws))
        changes[name] = _change(old, new, new - old.estimate, last, last - draws * before)
    return changes


def _from_habitat(
    srep: Paired, known: dict[str, Estimate], settings: PopulationSettings, species: str, seed: int
) -> dict[str, Change]:
    """The run's own method, with the same productivity in each pair of draws."""
    centres, draws = [], []
    for total, sample in ((srep.total.before, srep.before), (srep.total.after, srep.after)):
        points = habitat_reference_points(total, sample, settings, species=species, seed=seed)
        centres.append({name: points[name] if total.estimate else None for name in SCALED_POINTS})
        sample = sample if len(sample) else np.full(DRAWS, total.estimate)
        draws.append(point_draws(sample, settings, species=species, seed=seed))
    changes = {}
    for name in (name for name in SCALED_POINTS if name in draws[0]):
        old, new = (each[name] or Estimate(0.0, note="No habitat is reached.") for each in centres)
        varies = old.lower is not None or new.lower is not None
        first, last = (each[name][: None if varies else 0] for each in draws)
        basis = replace(old, note=old.note if old.estimate else new.note)
        change = _change(basis, new.estimate, new.estimate - old.estimate, last, last - first)
        changes[name] = replace(change, before=known[name] if old.estimate else old)
    return changes


def _from_series(srep: Paired, known: dict[str, Estimate], seed: int) -> dict[str, Change]:
    """Fitted points times the ratio of capacities, with draws that span each saved interval."""
    ratio = srep.total.after.estimate / srep.total.before.estimate
    ratios = np.divide(
        srep.after, srep.before, np.full(len(srep.after), ratio), where=srep.before > 0
    )
    ratios = ratios if len(ratios) else np.full(DRAWS, ratio)
    normals = normal_draws(len(ratios), [seed, 3]) / Z95
    changes = {}
    for name in (name for name in SCALED_POINTS if not math.isnan(known[name].estimate)):
        point, sample = known[name], _spanning(known[name], normals)
        last = sample * ratios[: len(sample)]
        values = (point.estimate * ratio, point.estimate * (ratio - 1))
        changes[name] = _change(point, *values, last, last - sample)
    return changes


def _spanning(point: Estimate, normals: FloatArray) -> FloatArray:
    """Draws that reach an estimate's bounds at -1 and 1; none if it has no interval."""
    if point.lower is None or point.upper is None:
        return np.empty(0)
    spread = np.where(normals < 0, point.estimate - point.lower, point.upper - point.estimate)
    return np.asarray(np.maximum(point.estimate + normals * spread, 0))
