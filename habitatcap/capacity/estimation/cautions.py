"""Findings about the models: what was borrowed, and where they are far from their data."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.capacity.biostandards.reach_model import RecommendedModel, measured_factors
from habitatcap.capacity.catalogue import bundled_biostandards, load_species
from habitatcap.capacity.estimation.spawning_grounds import ModelEstimate, Part, SpawningGrounds
from habitatcap.capacity.habitat.reaches import Reaches
from habitatcap.capacity.models import INDEX_SPECIES, ModelSet, unsupported
from habitatcap.capacity.species import Species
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


def report_cautions(grounds: SpawningGrounds, chosen: ModelEstimate, streams: pd.DataFrame) -> None:
    """Report every caution about the spawner estimates."""
    for part in grounds.parts:
        _sources(grounds, part.models)
    if not streams["spawning_km"].any():
        message = (
            "No accessible stream is spawning habitat. Check the discharge, the barriers, and the "
            "species' thresholds. Elevations with no sign of their unit are assumed to be metres: "
            "if they are feet, give `elevation_unit='ft'`."
        )
        warn("no-habitat", message)
    elif chosen.predictions:
        _missing_inputs(grounds)
        _outside_curve(grounds, streams)
        _beyond_surveys(grounds, chosen)
        _local_stretched(grounds)


def _sources(grounds: SpawningGrounds, each: ModelSet) -> None:
    settings, species = grounds.models.settings, grounds.models.species
    if settings.model == "recommended" and each.from_populations:
        _report_density_unused(species)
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
        if settings.model == "recommended":
            _report_older_file(species)
    if each.origin == "biostandard":
        _borrowings(grounds, each)
    if not (each.scaling_from or settings.scaling_factor):
        message = "No scaling factor applies to this density, so capacity equals capability."
        note("no-scaling-factor", message, "capacity.scaling_factor")


def _report_density_unused(species: Species) -> None:
    """A density that was edited in a copy of a bundled file would otherwise be passed over."""
    bundled = load_species(species.name).spawners
    if species.spawners and species.spawners.per_km != (bundled and bundled.per_km):
        message = (
            f"The density under [spawners] in the {species.name} file does not set the total, "
            "since "
            'the file says total_from = "populations". To use it, write total_from = "density".'
        )
        warn("species-density-unused", message)


def _report_older_file(species: Species) -> None:
    fitted = fitted_populations(species.name)
    if species.total_from is None and fitted and fitted.species == species.name.casefold():
        message = (
            f"This {species.name} file does not say where a river's total comes from, so its own "
            f"density is used. The bundled {species.name} takes it from real populations, which "
            'can differ severalfold. Write total_from = "populations" or "density" under its name.'
        )
        warn("species-file-older", message)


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


def _borrowings(grounds: SpawningGrounds, each: ModelSet) -> None:
    river, settings = each.biostandard, grounds.models.settings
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


def _km(grounds: SpawningGrounds, part: Part, where: BoolArray) -> float:
    return float(part.reaches.length_km @ (where & (grounds.access[part.rows] > 0)))


def _missing_inputs(grounds: SpawningGrounds) -> None:
    """Missing inputs matter only where there is a biostandard, whose models use them."""
    parts = [part for part in grounds.parts if part.models.biostandard]
    if km := sum(_km(grounds, part, np.isnan(part.reaches.gradient)) for part in parts):
        message = f"{readable(km)} km of spawning habitat has no gradient. It is counted, at the "
        warn("habitat-without-gradient", message + "surveyed river's average density.")
    if km := sum(_km(grounds, part, np.isnan(part.reaches.width_m)) for part in parts):
        message = (
            f"{readable(km)} km of spawning habitat has no wetted width. It is counted as being as "
            "wide as the surveyed rivers, or as its own channel if narrower, which may be too wide."
        )
        warn("habitat-without-width", message, "mad_m3s")


def _outside_curve(grounds: SpawningGrounds, streams: pd.DataFrame) -> None:
    """The report's own failure: 10 spawners predicted for Spius Creek, where 1,269 were counted.

    It is a warning when the chosen model uses the curve, and one note when only others do.
    """
    outside = streams[streams["share_outside_curve"] > 0.5]
    outside = outside.sort_values("spawning_km", ascending=False, kind="stable")
    model = grounds.models.settings.model
    in_use = any(part.models.curve_of(model) for part in grounds.parts)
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


def _local_stretched(grounds: SpawningGrounds) -> None:
    """A local interval speaks for the streams that were surveyed, and not for their neighbours."""
    for part in grounds.parts if grounds.models.settings.model in _BY_REACH else ():
        river, model = part.models.biostandard, part.models.recommended
        if river and model and model.density_error == "survey strata":
            surveyed = sum(stratum.length_m for stratum in river.strata) / 1000
            if (km := _km(grounds, part, part.reaches.length_km > 0)) > surveyed * (1 + MUCH):
                message = (
                    f"The {river.name} biostandard is set as local, but was measured on "
                    f"{readable(surveyed)} km and is applied to {readable(km)} km. Unsurveyed "
                    "streams can differ severalfold, so the interval is probably too narrow."
                )
                warn("local-beyond-survey", message, "capacity.local")


def _beyond_surveys(grounds: SpawningGrounds, chosen: ModelEstimate) -> None:
    """How much of a recommended estimate rests on streams unlike any that were surveyed."""
    capacity = chosen.values["capacity"] * grounds.access
    name = grounds.models.settings.model
    for part in grounds.parts if capacity.any() else ():
        model = part.models.get(name)
        if name == "recommended" and part.models.from_populations:
            continue  # Its total does not rest on the density of any reach.
        if isinstance(model, RecommendedModel) and model.shape.full_width_m:
            for kind, where, description in _unsurveyed(part, model):
                share = capacity[part.rows] @ where / capacity.sum()
                if share >= 0.01:
                    message = f"{share:.0%} of the capacity, on "
                    message += f"{readable(_km(grounds, part, where))} km, is in {description}"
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
