"""Sharing each basin's level among its reaches.

The level is set for the river with no artificial barriers, and access then takes its toll, so a
repair gains the same fish whether it is tried as a scenario or left out of a new run.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.capacity.basins import measure_basins
from habitatcap.capacity.counts import Counts
from habitatcap.capacity.level import (
    Amount,
    Level,
    expected_level,
    life_history_of,
    within_densities,
)
from habitatcap.capacity.models import CapacityModels
from habitatcap.capacity.populations import LifeHistory, Populations, fitted_populations
from habitatcap.capacity.reaches import numbers
from habitatcap.capacity.redd_level import with_redds
from habitatcap.capacity.reshaping import held_to, reshaped, shape_for
from habitatcap.capacity.totals import LEVEL, REDD_FACTOR, Watershed
from habitatcap.network.redds.columns import UNIT
from habitatcap.results import collecting, note, report, warn

#: A layer that holds less than this share of its basin's fish gets a warning.
_MOST_OF_IT = 0.9


def levelled(
    segments: pd.DataFrame, models: CapacityModels, counts: Counts | None, least: float = 0
) -> Watershed:
    """A watershed with its level set. The segments and models of a run keep the level they have.

    Any redds then reshape it. ``least`` is the most spawners that a partial survey of them implies.
    """
    watershed, fitted = Watershed.of(segments, models), fitted_populations(models.species.name)
    if models.level and LEVEL in segments and counts is None:
        return watershed
    if fitted and models.has_level:
        watershed = _with_level(watershed, fitted, counts)
    elif REDD_FACTOR in segments:
        return watershed
    return with_redds(watershed, least) if UNIT in segments else watershed


def _with_level(watershed: Watershed, fitted: Populations, counts: Counts | None) -> Watershed:
    segments, models = watershed.segments, watershed.models
    if models.level and models.level.years and counts is None:
        message = f"These segments have no '{LEVEL}' column, so the run's counts do not apply."
        warn("counts-unused", message)
    unset = models.model_copy(update={"level": None})
    watershed = replace(watershed, models=unset, level_factor=np.ones(len(segments)))
    with collecting() as found:
        level, factor = _from_habitat(watershed, fitted)
        if counts is not None:
            level, factor = _with_counts(level, factor, fitted, counts)
    if models.settings.model == "recommended":
        report(*found)
    elif counts is not None:
        note("counts-unused", f"Counts do not change the {models.settings.model} model.", "model")
    fixed = {"level": level, "shape": shape_for(models.species.name, level.life_history)}
    return replace(watershed, models=models.model_copy(update=fixed), level_factor=factor)


def _from_habitat(watershed: Watershed, fitted: Populations) -> tuple[Level, FloatArray]:
    """The level of the habitat that fish reach today, and each segment's factor."""
    models, factor = watershed.models, np.ones(len(watershed.suitable))
    reached = watershed.potential_access > 0
    if not (watershed.suitable & reached).any():
        reached = np.ones(len(reached), dtype=bool)  # What the habitat is worth, were it open.
    habitat = watershed.suitable & reached
    if not habitat.any():
        empty = Level.of(fitted, Amount(median=0), models.life_history, "There is no habitat.")
        return empty, factor
    basins = measure_basins(watershed.segments, watershed.size, habitat, reached)
    rivers = fitted.described(_as_fitted(basins.rivers, models), models.life_history)
    largest_first = rivers.loc[basins.rivers["habitat_km"].sort_values(ascending=False).index]
    history = life_history_of(fitted, largest_first, models.life_history)
    expected = None
    if models.default.from_populations:
        expected = fitted.expect(rivers)
        part = 1 - basins.rivers["outside"] ** expected["exponent"]
        _report_part(expected["median"], part)
        records = expected["median"] * part * np.exp(fitted.record.log_mean)
        density = _densities(watershed, basins.of_segment, habitat, records, fitted, history)
        density = _reshaped(watershed, basins.of_segment, density, fitted, history)
        factor = np.where(watershed.owner == 0, density, 1)
        expected["median"] *= part
    return _level(replace(watershed, level_factor=factor), fitted, expected, history), factor


def _as_fitted(rivers: pd.DataFrame, models: CapacityModels) -> pd.DataFrame:
    """The sizes to go by. Length is the last resort, as no layer's is quite an agency's."""
    if lake_smax := models.settings.lake_smax:
        rivers = rivers.assign(lake_smax=lake_smax)
    has_size = rivers[["area_km2", "mad_m3s"]].gt(0).any(axis=1)
    return rivers.assign(habitat_km=rivers["habitat_km"].mask(has_size))


def _densities(
    watershed: Watershed,
    basin: IntArray,
    habitat: BoolArray,
    records: pd.Series,
    fitted: Populations,
    history: LifeHistory | None,
) -> FloatArray:
    """For each segment, its basin's spawners per km where the reach model's shape is one."""
    assert watershed.models.default.recommended
    shape = watershed.models.default.recommended.shape(watershed.reaches[habitat])
    km = numbers(watershed.segments, "length_m")[habitat] / 1000
    room = np.bincount(basin[habitat], shape * km, len(records))
    fish = np.nan_to_num(records.to_numpy())
    if watershed.models.settings.lake_smax:  # One lake rears the fish of the whole layer.
        fish = np.nanmax(fish) * room / room.sum()
    best = pd.Series(shape).groupby(basin[habitat]).max().to_numpy()
    held = within_densities(fitted, history, fish, room / best)
    usual = held.sum() / room.sum()  # For the streams that fish could not reach in any case.
    density = np.divide(held, room, np.zeros(len(room)), where=room > 0)
    return np.asarray(np.append(density, usual)[basin])


def _reshaped(
    watershed: Watershed,
    basin: IntArray,
    density: FloatArray,
    fitted: Populations,
    history: LifeHistory | None,
) -> FloatArray:
    """The ``density``, times what moves fish from the reach model's shape to the fitted one."""
    models, reaches = watershed.models, watershed.reaches
    assert models.default.recommended
    if (shape := shape_for(models.species.name, history)) is None:
        return density
    km = reaches.length_km * watershed.potential_access
    km *= watershed.suitable & (watershed.owner == 0)
    per_km = density * models.default.recommended.shape(reaches)
    moved = reshaped(shape, watershed.segments, per_km, km, basin)
    held = held_to(fitted.record_density(history), moved, per_km, km, basin)
    return density * np.divide(held, per_km, np.ones(len(km)), where=per_km > 0)


def _report_part(medians: pd.Series, part: pd.Series) -> None:
    if (share := (medians * part).sum() / medians.sum()) < _MOST_OF_IT:
        message = (
            "A large stream flows in from outside the layer, so the layer is given only its part "
            f"of the basin's fish, about {share:.0%}. For the whole river, add the streams above."
        )
        warn("part-of-basin", message)


def _level(
    watershed: Watershed,
    fitted: Populations,
    expected: pd.DataFrame | None,
    history: LifeHistory | None,
) -> Level:
    applied = watershed.apply("recommended")
    capability = float(np.nan_to_num(applied.values["capability"] @ watershed.access))
    if expected is not None:
        high = capability * np.exp(-fitted.record.log_mean)
        return expected_level(fitted, expected, history, high_escapement=high)
    model = watershed.parts[0].models.recommended
    amount = Amount(median=capability, spread=model.density_spread if model else None)
    covers = f"{applied.note} High escapement and Srep follow from capability as on real rivers."
    return Level.of_capability(fitted, amount, history, covers)


def _with_counts(
    level: Level, factor: FloatArray, fitted: Populations, counts: Counts
) -> tuple[Level, FloatArray]:
    if not level.capability.median:
        message = "Spawners were counted, but fish reach no spawning habitat here. Check the "
        warn("counts-unused", message + "barriers and the habitat; the counts set no level.")
    elif level.capability.spread is None:
        message = "Your density is taken as exact, so the counts do not change it. Give its error."
        warn("counts-unused", message, "capacity.density_cv")
    else:
        updated = level.updated(fitted, counts)
        return updated, factor * updated.capability.median / level.capability.median
    return level, factor
