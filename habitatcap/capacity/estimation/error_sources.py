"""Which source of error dominates a capacity estimate, and so what to survey next."""

from collections import defaultdict
from typing import Any

import numpy as np

from habitatcap.capacity.estimation.spawning_grounds import ModelEstimate, SpawningGrounds

ADVICE = {
    "between rivers": "Count this river's spawners: even one year's escapement narrows the range "
    "severalfold.",
    "years counted": "Count more years: one run of good or bad years can mislead.",
    "survey strata": "Count spawners in more and shorter strata, including the tributaries.",
    "your density": "Measure spawner density on more of this river.",
    "scaling factor": "Measure density in the most crowded sections, about 1 km long, in a year of "
    "high escapement.",
    "curve": "Survey more strata, over a wider range of gradients.",
    "width": "Measure late-summer wetted widths.",
    "gradient": "Use a better elevation source, such as lidar.",
}
_ADVICE_FOR_LOW_COUNTS = (
    "Name any years when the river was healthy: more low counts cannot show what it would hold."
)


def uncertainty_breakdown(grounds: SpawningGrounds, chosen: ModelEstimate) -> dict[str, Any] | None:
    """Each source's share of the variance of log total capacity; None without an interval."""
    variances = _variances(grounds, chosen) if chosen.has_interval else {}
    if not (total := sum(variances.values())):
        return None
    abundance = grounds.abundance
    if abundance and (abundance.years or grounds.models.default.from_populations):
        # These errors are all within that of the abundance.
        variances = dict.fromkeys(("between rivers", "width", "gradient"), 0.0) | variances
    ranked = sorted(variances, key=variances.__getitem__, reverse=True)
    shares = {source: variances[source] / total for source in ranked}
    advice = ADVICE[ranked[0]]
    if abundance and abundance.alone and abundance.goal_basis == "counts-and-habitat":
        today, expected = abundance.high_escapement, abundance.alone.high_escapement
        if today.median < expected.median / 2:
            advice = _ADVICE_FOR_LOW_COUNTS
    return {"shares": shares, "dominant": ranked[0], "advice": advice}


def _variances(grounds: SpawningGrounds, chosen: ModelEstimate) -> dict[str, float]:
    """The variance of log capacity with one source of error acting at a time."""
    total = float(chosen.values["capacity"] @ grounds.access)
    if not total:
        return {}
    changes: dict[str, Any] = defaultdict(float)
    independent: dict[str, float] = defaultdict(float)
    parts = zip(grounds.parts, chosen.weighted(grounds.access), strict=True)
    for part, (rows, each, weight) in parts:
        capability, scale = each.capability @ weight, each.scaling_factor / total
        if each.density_spread and (model := part.models.index_rivers or part.models.recommended):
            abundance = grounds.abundance
            source = "years counted" if abundance and abundance.years else model.density_error
            changes[source] += scale * capability * (each.density_draws - 1)
        if each.scaling_spread:
            changes["scaling factor"] += capability * (each.scaling_draws / total - scale)
        if each.bootstrap:
            changes["curve"] += scale * (each.bootstrap.total(weight) - capability)
        for source, variance in each.variances(weight, np.zeros_like(rows), 1).items():
            independent[source] += float(variance[0]) * scale**2
    logs = {source: np.log(np.maximum(1 + change, 1e-6)) for source, change in changes.items()}
    shared = {source: float(np.var(values)) for source, values in logs.items()}
    return shared | {source: float(np.log1p(value)) for source, value in independent.items()}
