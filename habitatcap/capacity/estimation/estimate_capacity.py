"""Spawner and rearing capacity of a network: by segment, by stream and in total."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.allocation.allocate import allocate
from habitatcap.capacity.allocation.relative_density import report_shape
from habitatcap.capacity.estimation.cautions import report_cautions
from habitatcap.capacity.estimation.error_sources import uncertainty_breakdown
from habitatcap.capacity.estimation.spawning_grounds import (
    QUANTITIES,
    ModelEstimate,
    SpawningGrounds,
    counted_share,
)
from habitatcap.capacity.estimation.summary import CapacityTotals, ReddTotals
from habitatcap.capacity.habitat.intrinsic_potential import (
    POTENTIAL,
    potential_km,
    potential_of,
    report_confinement,
    report_potential,
)
from habitatcap.capacity.habitat.reaches import numbers, total_km
from habitatcap.capacity.habitat.rearing import STAGES, estimate_rearing
from habitatcap.capacity.habitat.spawning_habitat import report_habitat
from habitatcap.capacity.models import CapacityModels, ModelSet
from habitatcap.capacity.settings import MODEL_NAMES, ModelName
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
        The models, with the abundance that these segments gave them.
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
    barriers: pd.DataFrame | None = None,
    adopted_srep: float | None = None,
) -> CapacityResult:
    """Apply every model to the segments of a network (Parken et al. 2002, section 2.3).

    Parameters
    ----------
    segments
        A network's segments, which may have been edited. Lengths and widths are in metres,
        discharge in m3/s, and gradient is a fraction.
    models
        From :func:`choose_models`. A run's segments keep the abundance of that run.
    counts
        The river's own spawners by year, which update the abundance.
    redds
        The yearly totals of the segments' redds, which may raise it.
    barriers
        The network's barriers. Their ``built`` and ``removed`` years say what was open to the
        counts.
    adopted_srep
        The Srep that adopted benchmarks imply, which then sets what the habitat supports.

    Examples
    --------
    >>> network = hc.build_network("streams.gpkg", mad_m3s=7.4)
    >>> estimate_capacity(network.segments, choose_models("chinook")).totals.capacity
    """
    grounds = allocate(
        segments,
        models,
        counts,
        redds.least if redds else 0,
        barriers=barriers,
        adopted_srep=adopted_srep,
    )
    applied = {name: grounds.apply(name) for name in MODEL_NAMES}
    chosen = applied[models.settings.model]
    summary, draws = _summary(grounds, applied), chosen.draws(grounds.access)
    report_habitat(segments, models, grounds.size)
    rearing = estimate_rearing(grounds, summary["capacity"], draws["capacity"].to_numpy())
    columns = _columns(grounds, applied) | rearing.columns
    streams = _streams(grounds, chosen, columns)
    report_cautions(grounds, chosen, streams)
    _report_places(grounds, columns)
    summary |= {"rearing": rearing.summary, POTENTIAL: _potential(models, streams)}
    if redds:
        summary["redds"] = redds
    frame = pd.DataFrame(columns, index=segments.index, copy=False)
    saved = grounds.allocation.saved_models(grounds.models)
    return CapacityResult(frame, streams, summary, draws, models=saved)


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
    grounds = allocate(segments, models, None)
    applied, share = grounds.apply(models.settings.model), counted_share(within)
    potential = applied.estimates(grounds.potential_access * share)
    return applied.estimates(grounds.access * share) | {
        f"potential_{name}": estimate for name, estimate in potential.items()
    }


def _model_column(model: str, quantity: str) -> str:
    return f"{model.replace('-', '_')}_{quantity}"


def _columns(grounds: SpawningGrounds, applied: dict[ModelName, ModelEstimate]) -> dict[str, Any]:
    chosen, access = applied[grounds.models.settings.model], grounds.access
    columns: dict[str, Any] = {"suitable": grounds.suitable}
    columns |= grounds.allocation.saved_columns()
    columns["spawning_habitat"] = grounds.suitable & (access > 0)
    for prefix, share in (
        ("", access),
        ("habitat_", 1),
        ("potential_", grounds.potential_access),
    ):
        columns |= {prefix + name: values * share for name, values in chosen.values.items()}
    columns["spawners_per_km"] = columns["capacity"] / np.maximum(grounds.reaches.length_km, 1e-12)
    columns[POTENTIAL] = potential_of(grounds.segments, grounds.models.potential_curves)
    bounds = chosen.bounds(access, np.arange(len(access)), len(access))
    columns |= {name: bounds[name] for name in ("capacity_lower", "capacity_upper")}
    for model in MODEL_NAMES[:-1]:
        values = applied[model].values
        columns |= {_model_column(model, name): values[name] * access for name in QUANTITIES}
    return columns


def _report_places(grounds: SpawningGrounds, columns: dict[str, Any]) -> None:
    """What the map and intrinsic potential can tell of where the fish are."""
    segments, models, habitat = grounds.segments, grounds.models, columns["spawning_habitat"]
    if grounds.abundance and models.default.from_populations and habitat.any():
        report_shape(models.species.name, grounds.allocation.shape, segments, habitat)
    if models.potential_curves:
        report_potential(segments, models.potential_curves, columns[POTENTIAL])
    report_confinement(segments, columns["capacity"])


def _potential(models: CapacityModels, streams: pd.DataFrame) -> dict[str, Any] | None:
    totals = streams[["ip_km", "accessible_ip_km"]].sum(min_count=1).to_dict()
    return {"curves": models.potential_curves.name, **totals} if models.potential_curves else None


def _streams(
    grounds: SpawningGrounds, chosen: ModelEstimate, columns: dict[str, Any]
) -> pd.DataFrame:
    """A row for each stream, those with the most capacity first."""
    stream, names = grounds.streams
    length_km = numbers(grounds.segments, "length_m") / 1000
    lengths = {
        "length_km": length_km,
        "accessible_km": length_km * (grounds.access > 0),
        "spawning_km": length_km * columns["spawning_habitat"],
        "rearing_km": length_km * columns["rearing_habitat"],
    }
    models = [_model_column(model, name) for model in MODEL_NAMES[:-1] for name in QUANTITIES]
    added = [*QUANTITIES, "potential_capability", "potential_capacity", *models, *STAGES]
    amounts = lengths | {name: columns[name] for name in added}
    ip_km = potential_km(columns[POTENTIAL], length_km)
    amounts |= {"ip_km": ip_km, "accessible_ip_km": ip_km * (grounds.access > 0)}
    sums = {name: np.bincount(stream, values, len(names)) for name, values in amounts.items()}
    table = pd.DataFrame(
        {"stream": names} | sums | chosen.bounds(grounds.access, stream, len(names))
    )
    outside = np.bincount(stream, lengths["spawning_km"] * _outside_curve(grounds), len(names))
    table["share_outside_curve"] = outside / table["spawning_km"].replace(0, np.nan)
    table["max_escapement"] = _stream_maxima(grounds)
    for name in QUANTITIES:
        table[f"{name}_deviation"] = table[name] / table["max_escapement"] - 1
    estimates = [name + end for name in QUANTITIES for end in ("", "_lower", "_upper")]
    table = table[list(dict.fromkeys(["stream", *lengths, *estimates, *table.columns]))]
    order = ["capacity", "spawning_km", "length_km", "stream"]
    return table.sort_values(order, ascending=[False, False, False, True], ignore_index=True)


def _outside_curve(grounds: SpawningGrounds) -> FloatArray:
    """One where a segment is outside its curve's fitted gradients; NaN where it has no curve."""
    outside = np.zeros(len(grounds.suitable))
    for part in grounds.parts:
        curves = [model.curve for model in part.models.published.values() if model.curve]
        outside[part.rows] = curves[0].outside(part.reaches.gradient) if curves else np.nan
    return outside


def _stream_maxima(grounds: SpawningGrounds) -> FloatArray:
    maxima = np.full(len(grounds.streams[1]), np.nan)
    for name, fish in grounds.models.settings.stream_max_escapements.items():
        maxima[grounds.find_streams(name, "stream_max_escapements")] = fish
    return maxima


def _summary(grounds: SpawningGrounds, applied: dict[ModelName, ModelEstimate]) -> dict[str, Any]:
    models, settings = grounds.models, grounds.models.settings
    totals = {name: each.estimates(grounds.access) for name, each in applied.items()}
    chosen = applied[settings.model]
    potential = chosen.estimates(grounds.potential_access)
    by_stream = settings.stream_biostandards.items()
    return {
        "spawning_km": total_km(grounds.segments, grounds.suitable & (grounds.access > 0)),
        "potential_spawning_km": total_km(
            grounds.segments, grounds.suitable & (grounds.potential_access > 0)
        ),
        "species": models.species.name,
        "model": settings.model,
        **totals[settings.model],
        **_from_abundance(grounds, totals[settings.model]),
        **{f"potential_{name}": estimate for name, estimate in potential.items()},
        "max_escapement": settings.max_escapement,
        "models": {
            name: totals[name] | _about(models.default, name, totals[name], settings.max_escapement)
            for name in MODEL_NAMES
        },
        "biostandard": _used(models.default, settings.model) | {"local": settings.local},
        "stream_biostandards": {s: _used(models.others[b], settings.model) for s, b in by_stream},
        "uncertainty": uncertainty_breakdown(grounds, chosen),
    }


def _from_abundance(grounds: SpawningGrounds, totals: dict[str, Estimate]) -> dict[str, Any]:
    """High escapement, and what habitat alone would give."""
    if (abundance := grounds.abundance) is None:
        why = "Only the recommended model, for a species with fitted populations, estimates it."
        return {"high_escapement": Estimate(np.nan, note=why)}
    share = totals["capability"].estimate / (abundance.capability.median or 1)
    # Counts give today's run whatever is assumed of the habitat, or done to it.
    today = abundance.high_escapement.estimate(abundance.covers)
    found = {
        "high_escapement": today if abundance.years else today.scaled(share),
        "life_history": abundance.life_history,
        "count_years": list(abundance.years),
    }
    model = grounds.parts[0].models.recommended
    if abundance.alone and model:
        alone = abundance.alone.totals(model, grounds.randomness)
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
