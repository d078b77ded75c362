"""Juvenile rearing capacity, and which life stage limits a watershed (Decker et al. 2015)."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.capacity.estimation.spawning_grounds import SpawningGrounds
from habitatcap.capacity.habitat.reaches import downstream_rows, flags, numbers, total_km
from habitatcap.capacity.habitat.spawning_habitat import channels, gentle
from habitatcap.capacity.settings import Basis, Thresholds
from habitatcap.capacity.species import RearingStandard
from habitatcap.errors import InputError
from habitatcap.results import Estimate, note, readable, warn

#: Area models were twice too high on the Nicola, at 21 m wide, and 26 times on the Thompson.
LARGE_RIVER_M = 20
STAGES = ("parr", "smolts")


@dataclass(frozen=True)
class Rearing:
    """The rearing part of a result."""

    columns: dict[str, Any]
    summary: dict[str, Any]


def estimate_rearing(grounds: SpawningGrounds, spawners: Estimate, draws: FloatArray) -> Rearing:
    """Parr and smolts on the rearing habitat that is connected to spawning.

    ``spawners`` and ``draws`` are the spawning capacity, for comparing the two life stages.
    """
    models, standard = grounds.models, grounds.models.rearing_standard
    habitat, cut_off = _habitat(grounds, standard.basis if standard else "length")
    summary: dict[str, Any] = {"rearing_km": total_km(grounds.segments, habitat)}
    columns: dict[str, Any] = {"rearing_habitat": habitat}
    if standard is None:
        reason = f"No juvenile density is published for {models.species.name}. "
        reason += "Set capacity.rearing.density."
        reason = reason if models.species.rearing else models.species.no_rearing_reason
        columns |= {stage: np.full(len(habitat), np.nan) for stage in STAGES}
        return Rearing(columns, summary | dict.fromkeys(STAGES, Estimate(np.nan, note=reason)))
    columns |= _juveniles(grounds, standard, habitat, required=True)
    summary |= {"standard": standard.name, "basis": standard.basis, "source": standard.source}
    summary |= {stage: _total(grounds, standard, columns[stage]) for stage in STAGES}
    summary["standards"] = dict(_alternatives(grounds, habitat))
    summary["limiting_stage"] = _limiting_stage(grounds, standard, summary, spawners, draws)
    _report(grounds, standard, habitat, cut_off)
    if summary["limiting_stage"]:
        note("limiting-stage", summary["limiting_stage"]["note"])
    return Rearing(columns, summary)


def _habitat(grounds: SpawningGrounds, basis: Basis) -> tuple[BoolArray, BoolArray]:
    """Accessible rearing habitat that is connected to spawning, and that which is not.

    Side channels count only by bank length, whose density was measured with them included.
    """
    segments, species = grounds.segments, grounds.models.species
    given, nothing = grounds.models.settings.rearing, np.zeros(len(segments), dtype=bool)
    if not (species.rearing or given.max_gradient):
        return nothing, nothing
    limits = given.over(species.rearing or Thresholds())
    reached, lake = grounds.access > 0, flags(segments, "lake")
    spawning = grounds.suitable & reached
    fit = grounds.size.reaches(limits) & gentle(segments, limits) & channels(segments)
    if species.rearing and species.rearing.wetlands:
        fit |= flags(segments, "wetland") & channels(segments)
    if basis == "bank":
        side = flags(segments, "side_channel") & ~flags(segments, "non_habitat")
        fit |= side & ~lake & gentle(segments, limits)
    fit = (fit | spawning & gentle(segments, limits)) & reached
    linked = connected(downstream_rows(segments), spawning, fit | lake & reached)
    return fit & linked, fit & ~linked


def connected(downstream: IntArray, spawning: BoolArray, passable: BoolArray) -> BoolArray:
    """Where fry can get to: anywhere below spawning, and from there up through ``passable``.

    An outlet's ``downstream`` is itself. Each pass doubles the distance covered.
    """
    below, jump = spawning.copy(), downstream
    for _ in range(len(downstream).bit_length()):
        below[jump[below]] = True
        jump, before = jump[jump], jump
        if np.array_equal(jump, before):
            break
    foot = np.where(passable & ~below, downstream, np.arange(len(downstream)))
    for _ in range(len(downstream).bit_length()):
        foot, before = foot[foot], foot
        if np.array_equal(foot, before):
            break
    return below[foot]


def _amount(segments: pd.DataFrame, basis: Basis) -> FloatArray:
    """Km of stream or of bank, or square metres; NaN where that is not known."""
    length_m = numbers(segments, "length_m")
    if basis in ("length", "bank"):
        return length_m / 1000 * (2 if basis == "bank" else 1)
    usable = numbers(segments, "usable_fraction") if basis == "usable-area" else 1
    return length_m * numbers(segments, "wetted_width_m") * usable


def _juveniles(
    grounds: SpawningGrounds,
    standard: RearingStandard,
    habitat: BoolArray,
    *,
    required: bool = False,
) -> dict[str, FloatArray]:
    """Parr and smolts of each segment. Habitat without an area takes the rest's area per metre."""
    amount, length = (
        _amount(grounds.segments, standard.basis),
        numbers(grounds.segments, "length_m"),
    )
    known = habitat & ~np.isnan(amount)
    if length @ known < length @ habitat / 2:
        if required:
            usable = standard.basis == "usable-area"
            needs = "wetted widths and usable fractions" if usable else "wetted widths"
            raise InputError(
                f"Rearing by {standard.basis} needs {needs}, and most of the rearing habitat has "
                "none. Supply them, or choose a capacity.rearing.standard by length."
            )
        return {}
    usual = amount[known].sum() / max(length @ known, 1e-9)
    amount = np.where(known, amount, usual * length * habitat)
    fish = standard.typical_density * amount * grounds.access * grounds.quality
    given = grounds.models.settings.rearing.parr_to_smolt_survival
    survival = given or standard.parr_to_smolt_survival or np.nan
    if standard.stage == "parr":
        return {"parr": fish, "smolts": fish * survival}
    return {"parr": fish / survival, "smolts": fish}


def _total(grounds: SpawningGrounds, standard: RearingStandard, fish: FloatArray) -> Estimate:
    total = float(fish.sum())
    if np.isnan(total):
        return Estimate(total, note="Set capacity.rearing.parr_to_smolt_survival for this stage.")
    if (spread := standard.spread) is None:
        return Estimate(total, note="No interval: this density has not been tried on other rivers.")
    lower, upper = (total * spread.factors(np.array([0.025, 0.975]))).tolist()
    return Estimate(total, lower, upper, "Covers how far this density is out on other rivers.")


def _alternatives(grounds: SpawningGrounds, habitat: BoolArray) -> Iterator[tuple[str, Any]]:
    for standard in grounds.models.species.rearing_standards:
        own = habitat if standard.basis == "bank" else habitat & channels(grounds.segments)
        if fish := _juveniles(grounds, standard, own):
            yield standard.name, {s: _total(grounds, standard, fish[s]) for s in STAGES}


def _limiting_stage(
    grounds: SpawningGrounds,
    standard: RearingStandard,
    totals: dict[str, Any],
    spawners: Estimate,
    draws: FloatArray,
) -> dict[str, Any] | None:
    """Compare the young of fully used spawning habitat with the room to rear them.

    The spawners of real rivers already reflect their rearing habitat, so they cannot say what the
    gravel holds. A verdict therefore needs the user's own density of spawners.
    """
    given, fecundity = grounds.models.settings.rearing, grounds.models.species.fecundity
    survival = given.egg_to_parr_survival or given.egg_to_smolt_survival
    eggs = given.eggs_per_female or (fecundity and fecundity.eggs_per_female)
    if not (survival and eggs and spawners.estimate > 0):
        return None
    stage = "parr" if given.egg_to_parr_survival else "smolts"
    room: Estimate = totals[stage]
    per_spawner = given.female_share * eggs * survival
    young = spawners.scaled(per_spawner)
    figures = {
        "juveniles_from_spawning": young,
        "spawners_to_fill_rearing": room.scaled(1 / per_spawner),
    }
    if not grounds.models.settings.has_density:
        withheld = (
            "Which life stage limits this watershed is not known. Its spawners are estimated from "
            "real rivers, whose numbers already reflect their rearing habitat. For a verdict, give "
            "what the gravel holds as `capacity.spawners_per_km` or `capacity.spawners_per_m2`."
        )
        return {"stage": "unknown", **figures, "probability_rearing_limits": None, "note": withheld}
    rooms = room.estimate * grounds.randomness.factors("rearing", standard.spread)
    supply = draws * per_spawner if len(draws) else young.estimate
    chance = float(np.mean(rooms < supply)) if len(draws) or standard.spread else None
    limit = "rearing" if room.estimate < young.estimate else "spawning"
    verdict = (
        f"If your density of spawners is what the gravel holds, {limit} habitat limits this "
        f"watershed: spawners at capacity would produce {readable(young.estimate)} {stage}, and "
        f"there is room for {readable(room.estimate)}."
    )
    if chance is not None:
        verdict += f" The chance that rearing limits is {chance:.0%}."
    return {"stage": limit, **figures, "probability_rearing_limits": chance, "note": verdict}


def _report(
    grounds: SpawningGrounds, standard: RearingStandard, habitat: BoolArray, cut_off: BoolArray
) -> None:
    segments, setting = grounds.segments, "capacity.rearing.standard"
    if standard.caution:
        note("rearing-standard", standard.caution, setting)
    if km := total_km(segments, cut_off):
        message = f"{readable(km)} km that would suit juveniles is not connected to any "
        note("rearing-not-connected", message + "spawning, and is not counted.")
    if km := total_km(segments, habitat & np.isnan(_amount(segments, standard.basis))):
        message = f"{readable(km)} km of rearing habitat has no {standard.basis}, and was given "
        warn("rearing-area-unknown", message + "the average of the rest.")
    large_km = total_km(segments, habitat & (numbers(segments, "wetted_width_m") > LARGE_RIVER_M))
    if large_km and standard.basis.endswith("area"):
        message = (
            f"{readable(large_km)} km of rearing habitat is over {LARGE_RIVER_M} m wide. Area "
            "models fail on large rivers, where juveniles keep to the banks: they were 2 to 26 "
            "times too high on the Nicola and Thompson (Decker et al. 2015). Use one by length."
        )
        warn("rearing-area-large-river", message, setting)
    if "usable_fraction" in segments and standard.basis != "usable-area":
        message = f"Rearing capacity is by {standard.basis}, so the usable fractions were not used."
        note("usable-area-unused", message, setting)
