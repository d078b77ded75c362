"""Spawner and rearing capacity of a network: by segment, by stream and in total."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.capacity.cautions import report_cautions
from habitatcap.capacity.counts import Counts
from habitatcap.capacity.error_sources import uncertainty_breakdown
from habitatcap.capacity.models import CapacityModels, ModelSet
from habitatcap.capacity.potential import (
    POTENTIAL,
    potential_km,
    potential_of,
    report_confinement,
    report_potential,
)
from habitatcap.capacity.reaches import numbers, total_km
from habitatcap.capacity.rearing import STAGES, estimate_rearing
from habitatcap.capacity.reshaping import report_shape
from habitatcap.capacity.settings import MODEL_NAMES, ModelName
from habitatcap.capacity.sharing import levelled
from habitatcap.capacity.spawning_habitat import report_habitat
from habitatcap.capacity.summary import CapacityTotals, ReddTotals
from habitatcap.capacity.totals import (
    LEVEL,
    QUANTITIES,
    REDD_FACTOR,
    Applied,
    Watershed,
    counted_share,
)
from habitatcap.results import Estimate, Finding, Result, View, with_findings


@dataclass(frozen=True)
class CapacityResult(Result):
    """Capacity by segment, by stream and in total.

    Attributes
    ----------
    columns
        A row for each segment, which joins to the segments.
    streams
        A row for each stream, those with the most capacity first.
    summary
        The totals by name; :attr:`totals` has them as attributes.
    draws
        Draws of the chosen model's totals, which give the intervals.
    models
        The models, with the level that these segments gave them.
    """

    columns: pd.DataFrame
    streams: pd.DataFrame
    summary: dict[str, Any]
    draws: pd.DataFrame
    findings: tuple[Finding, ...] = ()
    models: CapacityModels | None = None

    @cached_property
    def totals(self) -> CapacityTotals:
        """The watershed's totals under every model."""
        return CapacityTotals(**self.summary)

    def to_json(self) -> dict[str, Any]:
        """The totals."""
        return self.summary

    def to_frame(self) -> pd.DataFrame:
        """The totals of each stream."""
        return self.streams

    def view(self) -> View:
        """The largest streams, and the models side by side."""
        return View(self.totals.heading, *self.totals.view_parts(self.streams))


@with_findings
def estimate_capacity(
    segments: pd.DataFrame,
    models: CapacityModels,
    *,
    counts: Counts | None = None,
    redds: ReddTotals | None = None,
) -> CapacityResult:
    """Apply every model to the segments of a network (Parken et al. 2002, section 2.3).

    Parameters
    ----------
    segments
        A network's segments, which may have been edited. Lengths and widths are in metres,
        discharge in m3/s, and gradient is a fraction.
    models
        From :func:`choose_models`. A run's own models keep its level, on its own segments.
    counts
        The river's own spawners by year, which update the level.
    redds
        The yearly totals of the segments' redds, which may raise it.

    Examples
    --------
    >>> network = hc.build_network("streams.gpkg", mad_m3s=7.4)
    >>> estimate_capacity(network.segments, choose_models("chinook")).totals.capacity
    """
    watershed = levelled(segments, models, counts, redds.least if redds else 0)
    applied = {name: watershed.apply(name) for name in MODEL_NAMES}
    chosen = applied[models.settings.model]
    summary, draws = _summary(watershed, applied), chosen.draws(watershed.access)
    report_habitat(segments, models, watershed.size)
    rearing = estimate_rearing(watershed, summary["capacity"], draws["capacity"].to_numpy())
    columns = _columns(watershed, applied) | rearing.columns
    streams = _streams(watershed, chosen, columns)
    report_cautions(watershed, chosen, streams)
    _report_places(watershed, columns)
    summary |= {"rearing": rearing.summary, POTENTIAL: _potential(models, streams)}
    if redds:
        summary["redds"] = redds
    frame = pd.DataFrame(columns, index=segments.index, copy=False)
    return CapacityResult(frame, streams, summary, draws, models=watershed.models)


def estimate_total(
    segments: pd.DataFrame, models: CapacityModels, *, within: ArrayLike | None = None
) -> dict[str, Estimate]:
    """Capability and capacity, now and potential, of part of a network.

    Parameters
    ----------
    segments
        The whole network.
    models
        From :func:`choose_models`, or a run's.
    within
        A mask, or the share of each segment to count. By default, all of it.

    Returns
    -------
    dict of Estimate
        Spawners, by the name of each quantity.
    """
    watershed = levelled(segments, models, None)
    applied, share = watershed.apply(models.settings.model), counted_share(within)
    potential = applied.estimates(watershed.potential_access * share)
    return applied.estimates(watershed.access * share) | {
        f"potential_{name}": estimate for name, estimate in potential.items()
    }


def _model_column(model: str, quantity: str) -> str:
    return f"{model.replace('-', '_')}_{quantity}"


def _columns(watershed: Watershed, applied: dict[ModelName, Applied]) -> dict[str, Any]:
    chosen, access = applied[watershed.models.settings.model], watershed.access
    columns: dict[str, Any] = {"suitable": watershed.suitable}
    columns[LEVEL] = watershed.level_factor
    if watershed.redd_factor is not None:
        columns[REDD_FACTOR] = watershed.redd_factor
    columns["spawning_habitat"] = watershed.suitable & (access > 0)
    for prefix, share in (
        ("", access),
        ("habitat_", 1),
        ("potential_", watershed.potential_access),
    ):
        columns |= {prefix + name: values * share for name, values in chosen.values.items()}
    columns["spawners_per_km"] = columns["capacity"] / np.maximum(
        watershed.reaches.length_km, 1e-12
    )
    columns[POTENTIAL] = potential_of(watershed.segments, watershed.models.potential_curves)
    bounds = chosen.bounds(access, np.arange(len(access)), len(access))
    columns |= {name: bounds[name] for name in ("capacity_lower", "capacity_upper")}
    for model in MODEL_NAMES[:-1]:
        values = applied[model].values
        columns |= {_model_column(model, name): values[name] * access for name in QUANTITIES}
    return columns


def _report_places(watershed: Watershed, columns: dict[str, Any]) -> None:
    """What the map and intrinsic potential can tell of where the fish are."""
    segments, models, habitat = watershed.segments, watershed.models, columns["spawning_habitat"]
    if models.chosen_level and models.default.from_populations and habitat.any():
        report_shape(models.species.name, models.shape, segments, habitat)
    if models.potential_curves:
        report_potential(segments, models.potential_curves, columns[POTENTIAL])
    report_confinement(segments, columns["capacity"])


def _potential(models: CapacityModels, streams: pd.DataFrame) -> dict[str, Any] | None:
    totals = streams[["ip_km", "accessible_ip_km"]].sum(min_count=1).to_dict()
    return {"curves": models.potential_curves.name, **totals} if models.potential_curves else None


def _streams(watershed: Watershed, chosen: Applied, columns: dict[str, Any]) -> pd.DataFrame:
    """A row for each stream, those with the most capacity first."""
    stream, names = watershed.streams
    length_km = numbers(watershed.segments, "length_m") / 1000
    lengths = {
        "length_km": length_km,
        "accessible_km": length_km * (watershed.access > 0),
        "spawning_km": length_km * columns["spawning_habitat"],
        "rearing_km": length_km * columns["rearing_habitat"],
    }
    models = [_model_column(model, name) for model in MODEL_NAMES[:-1] for name in QUANTITIES]
    added = [*QUANTITIES, "potential_capability", "potential_capacity", *models, *STAGES]
    amounts = lengths | {name: columns[name] for name in added}
    ip_km = potential_km(columns[POTENTIAL], length_km)
    amounts |= {"ip_km": ip_km, "accessible_ip_km": ip_km * (watershed.access > 0)}
    sums = {name: np.bincount(stream, values, len(names)) for name, values in amounts.items()}
    table = pd.DataFrame(
        {"stream": names} | sums | chosen.bounds(watershed.access, stream, len(names))
    )
    outside = np.bincount(stream, lengths["spawning_km"] * _outside_curve(watershed), len(names))
    table["share_outside_curve"] = outside / table["spawning_km"].replace(0, np.nan)
    table["max_escapement"] = _stream_maxima(watershed)
    for name in QUANTITIES:
        table[f"{name}_deviation"] = table[name] / table["max_escapement"] - 1
    estimates = [name + end for name in QUANTITIES for end in ("", "_lower", "_upper")]
    table = table[list(dict.fromkeys(["stream", *lengths, *estimates, *table.columns]))]
    order = ["capacity", "spawning_km", "length_km", "stream"]
    return table.sort_values(order, ascending=[False, False, False, True], ignore_index=True)


def _outside_curve(watershed: Watershed) -> FloatArray:
    """One where a segment is outside its curve's fitted gradients; NaN where it has no curve."""
    outside = np.zeros(len(watershed.suitable))
    for part in watershed.parts:
        curves = [model.curve for model in part.models.published.values() if model.curve]
        outside[part.rows] = curves[0].outside(part.reaches.gradient) if curves else np.nan
    return outside


def _stream_maxima(watershed: Watershed) -> FloatArray:
    maxima = np.full(len(watershed.streams[1]), np.nan)
    for name, fish in watershed.models.settings.stream_max_escapements.items():
        maxima[watershed.find_streams(name, "stream_max_escapements")] = fish
    return maxima


def _summary(watershed: Watershed, applied: dict[ModelName, Applied]) -> dict[str, Any]:
    models, settings = watershed.models, watershed.models.settings
    totals = {name: each.estimates(watershed.access) for name, each in applied.items()}
    chosen = applied[settings.model]
    potential = chosen.estimates(watershed.potential_access)
    by_stream = settings.stream_biostandards.items()
    return {
        "spawning_km": total_km(watershed.segments, watershed.suitable & (watershed.access > 0)),
        "potential_spawning_km": total_km(
            watershed.segments, watershed.suitable & (watershed.potential_access > 0)
        ),
        "species": models.species.name,
        "model": settings.model,
        **totals[settings.model],
        **_level(watershed, totals[settings.model]),
        **{f"potential_{name}": estimate for name, estimate in potential.items()},
        "max_escapement": settings.max_escapement,
        "models": {
            name: totals[name] | _about(models.default, name, totals[name], settings.max_escapement)
            for name in MODEL_NAMES
        },
        "biostandard": _used(models.default, settings.model) | {"local": settings.local},
        "stream_biostandards": {s: _used(models.others[b], settings.model) for s, b in by_stream},
        "uncertainty": uncertainty_breakdown(watershed, chosen),
    }


def _level(watershed: Watershed, totals: dict[str, Estimate]) -> dict[str, Any]:
    """High escapement, which keeps its ratio to capability, and what habitat alone would give."""
    if (level := watershed.models.chosen_level) is None:
        why = "Only the recommended model, for a species with fitted populations, estimates it."
        return {"high_escapement": Estimate(np.nan, note=why)}
    share = totals["capability"].estimate / (level.capability.median or 1)
    found = {
        "high_escapement": level.high_escapement.estimate(level.covers).scaled(share),
        "life_history": level.life_history,
        "count_years": list(level.years),
    }
    model = watershed.parts[0].models.recommended
    if level.alone and model:
        alone = level.alone.totals(model, watershed.randomness)
        return found | {"habitat_alone": {name: one.scaled(share) for name, one in alone.items()}}
    return found


def _about(
    each: ModelSet, name: ModelName, totals: dict[str, Estimate], maximum: float | None
) -> dict[str, Any]:
    """Deviation is the estimate's excess over the maximum escapement, as a share of it."""
    deviation = {key: total.estimate / maximum - 1 for key, total in totals.items() if maximum}
    return {"deviation": deviation or None, "used": _used(each, name) if each.get(name) else None}


def _used(each: ModelSet, name: ModelName) -> dict[str, Any]:
    """Whose density, curve and scaling factor a model rests on."""
    model, river = each.get(name), each.biostandard
    by_reach = name in ("recommended", "index-rivers")
    fitted = name == "recommended" and each.from_populations
    pooled = by_reach and each.origin == "index rivers"
    labels = {"species": "species file", "user": "your density"}
    source = "index rivers" if pooled else river.name if river else labels.get(each.origin)
    borrows = by_reach and river and each.scaling_from not in (river.name, None)
    return {
        "name": "real populations" if fitted else source,
        "curve_from": each.curve_of(name),
        "scaling_factor": model.scaling_factor if model else None,
        "scaling_from": "index rivers" if pooled or borrows or fitted else each.scaling_from,
    }
