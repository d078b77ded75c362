"""Findings about the models: what was borrowed, and where they are far from their data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray
from habitatcap.capacity.catalogue import bundled_biostandards
from habitatcap.capacity.models import INDEX_SPECIES, ModelSet, unsupported
from habitatcap.capacity.reach_model import RecommendedModel, measured_factors
from habitatcap.capacity.reaches import Reaches
from habitatcap.capacity.totals import Applied, Part, Watershed
from habitatcap.errors import listing
from habitatcap.results import Finding, note, readable, report, warn

STREAMS_NAMED = 5
#: The share of capacity beyond the surveyed rivers at which a note becomes a warning.
MUCH = 0.25
_BY_REACH = ("recommended", "index-rivers")
_REMEDIES = {
    "suitability": "Use the recommended model.",
    "density": "The density models do not use it.",
    "index": "The index-rivers estimate does not extrapolate it.",
    "recommended": "The recommended estimate does not extrapolate it.",
}


def report_cautions(watershed: Watershed, chosen: Applied, streams: pd.DataFrame) -> None:
    """Report every caution about the spawner estimates."""
    for part in watershed.parts:
        _sources(watershed, part.models)
    if not streams["spawning_km"].any():
        message = (
            "No accessible stream is spawning habitat. Check the discharge, the barriers, and the "
            "species' thresholds. Elevations with no sign of their unit are assumed to be metres: "
            "if they are feet, give `elevation_unit='ft'`."
        )
        warn("no-habitat", message)
    elif chosen.predictions:
        _missing_inputs(watershed)
        _outside_curve(watershed, streams)
        _beyond_surveys(watershed, chosen)
        _local_stretched(watershed)


def _sources(watershed: Watershed, each: ModelSet) -> None:
    settings, species = watershed.models.settings, watershed.models.species
    if settings.model == "recommended" and each.from_populations:
        if species.name != INDEX_SPECIES and not settings.scaling_factor:
            message = f"No scaling factor is measured for {species.name}, so chinook's stands in."
            note("scaling-borrowed", message, "capacity.scaling_factor")
        return
    if each.origin == "none":
        reason = unsupported(settings.model, each, species)
        warn("no-density", reason + " Only habitat lengths are given.")
        return
    if each.origin == "index rivers":
        report(_no_biostandard(each, settings.model))
    if each.origin == "species" and species.spawners:
        message = f"The {species.name} density is from {species.spawners.source} "
        note("species-density", (message + species.spawners.caution).strip())
    if each.origin == "biostandard":
        _borrowings(watershed, each)
    if not (each.scaling_from or settings.scaling_factor):
        message = "No scaling factor applies to this density, so capacity equals capability."
        note("no-scaling-factor", message, "capacity.scaling_factor")


def _no_biostandard(each: ModelSet, model: str) -> Finding:
    assert each.biostandard
    published = f"the {each.biostandard.name} biostandard"
    if model != "index-rivers":
        message = f"No biostandard was named, so the {model} model uses {published}."
        return Finding("biostandard-assumed", message, setting="biostandard")
    message = (
        "This is room at the densities of ten of the Fraser's best chinook rivers. On real rivers "
        "its capacity is about six times the record count, so set no goal by it. The published "
        f"models beside it use {published}."
    )
    return Finding("biostandard-assumed", message, setting="model")


def _borrowings(watershed: Watershed, each: ModelSet) -> None:
    river, settings = each.biostandard, watershed.models.settings
    assert river
    if each.curve_from not in (river.name, None):
        message = f"The {river.name} biostandard has no suitability curve. The suitability models "
        message += f"use the shape of {each.curve_from}'s, at the height of its own density."
        uses_curve = settings.model.startswith("suitability")
        report(Finding("curve-borrowed", message, "warning" if uses_curve else "note"))
    if each.scaling_from and not (measured_factors(river) or settings.scaling_factor):
        message = (
            f"The {river.name} biostandard has no scaling factor. The published models use "
            f"{each.scaling_from}'s largest, and the recommended one the mean of all measured."
        )
        note("scaling-borrowed", message, "capacity.scaling_factor")
    if settings.model not in _BY_REACH or not each.recommended:
        return
    if not settings.local:
        message = (
            f"The {river.name} biostandard is treated as borrowed from another river, which makes "
            "the interval wide. If it was measured on these streams, set local = true."
        )
        note("biostandard-borrowed", message, "capacity.local")
    elif each.recommended.density_error == "between rivers":
        message = f"The {river.name} biostandard has too few strata with fish to show its own "
        warn("too-few-strata", message + "error, so that between rivers stands in.")


def _km(watershed: Watershed, part: Part, where: BoolArray) -> float:
    return float(part.reaches.length_km @ (where & (watershed.access[part.rows] > 0)))


def _missing_inputs(watershed: Watershed) -> None:
    """Missing inputs matter only where there is a biostandard, whose models use them."""
    parts = [part for part in watershed.parts if part.models.biostandard]
    if km := sum(_km(watershed, part, np.isnan(part.reaches.gradient)) for part in parts):
        message = f"{readable(km)} km of spawning habitat has no gradient. It is counted, at the "
        warn("habitat-without-gradient", message + "surveyed river's average density.")
    if km := sum(_km(watershed, part, np.isnan(part.reaches.width_m)) for part in parts):
        message = (
            f"{readable(km)} km of spawning habitat has no wetted width. It is counted as being as "
            "wide as the surveyed rivers, or as its own channel if narrower, which may be too wide."
        )
        warn("habitat-without-width", message, "mad_m3s")


def _outside_curve(watershed: Watershed, streams: pd.DataFrame) -> None:
    """The report's own failure: 10 spawners predicted for Spius Creek, where 1,269 were counted.

    It is a warning when the chosen model uses the curve, and one note when only others do.
    """
    outside = streams[streams["share_outside_curve"] > 0.5]
    outside = outside.sort_values("spawning_km", ascending=False, kind="stable")
    model = watershed.models.settings.model
    in_use = any(part.models.curve_of(model) for part in watershed.parts)
    beyond = (
        "outside the gradients that the suitability curve was fitted on. The suitability models "
        f"are unreliable there, and usually far too low. {_REMEDIES[model.split('-')[0]]}"
    )
    named = STREAMS_NAMED if in_use else 0
    for stream in outside.head(named).itertuples():
        share = f"{stream.share_outside_curve:.0%} of its {readable(stream.spawning_km)} km"
        warn("outside-curve", f"{stream.stream}: {share} of spawning habitat is {beyond}")
    if len(rest := outside.iloc[named:]):
        message = f"In {listing(rest['stream'], most=STREAMS_NAMED)}, most spawning habitat is "
        report(Finding("outside-curve", message + beyond, "warning" if in_use else "note"))


def _local_stretched(watershed: Watershed) -> None:
    """A local interval speaks for the streams that were surveyed, and not for their neighbours."""
    for part in watershed.parts if watershed.models.settings.model in _BY_REACH else ():
        river, model = part.models.biostandard, part.models.recommended
        if river and model and model.density_error == "survey strata":
            surveyed = sum(stratum.length_m for stratum in river.strata) / 1000
            if (km := _km(watershed, part, part.reaches.length_km > 0)) > surveyed * (1 + MUCH):
                message = (
                    f"The {river.name} biostandard is set as local, but was measured on "
                    f"{readable(surveyed)} km and is applied to {readable(km)} km. Unsurveyed "
                    "streams can differ severalfold, so the interval is probably too narrow."
                )
                warn("local-beyond-survey", message, "capacity.local")


def _beyond_surveys(watershed: Watershed, chosen: Applied) -> None:
    """How much of a recommended estimate rests on streams unlike any that were surveyed."""
    capacity = chosen.values["capacity"] * watershed.access
    name = watershed.models.settings.model
    for part in watershed.parts if capacity.any() else ():
        model = part.models.get(name)
        if name == "recommended" and part.models.from_populations:
            continue  # Its total does not rest on the density of any reach.
        if isinstance(model, RecommendedModel) and model.shape.full_width_m:
            for kind, where, description in _unsurveyed(part, model):
                share = capacity[part.rows] @ where / capacity.sum()
                if share >= 0.01:
                    message = f"{share:.0%} of the capacity, on "
                    message += f"{readable(_km(watershed, part, where))} km, is in {description}"
                    report(Finding(kind, message, "warning" if share > MUCH else "note"))


def _unsurveyed(part: Part, model: RecommendedModel) -> Iterator[tuple[str, BoolArray, str]]:
    own = [part.models.biostandard] if part.models.biostandard else []
    widths = [Reaches.surveyed(river).width_m for river in (*bundled_biostandards(), *own)]
    narrowest, steep = np.nanmin(np.concatenate(widths)), model.shape.steep_gradient or np.inf
    width = np.where(
        np.isnan(part.reaches.width_m), part.reaches.channel_width_m, part.reaches.width_m
    )
    small = (
        f"streams narrower than any surveyed ({narrowest:g} m wetted). Their density is lowered "
        "with width, but no count tests it. A known distribution would show whether fish use them."
    )
    steeper = (
        f"streams steeper than {steep:.2%}, past which few strata were surveyed. Their density is "
        "lowered with gradient, and may still be too high."
    )
    if model.shape.width_exponent:
        yield "smaller-than-surveyed", width < narrowest, small
    yield "steeper-than-surveyed", part.reaches.gradient > steep, steeper
