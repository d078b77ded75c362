"""A model applied to a network, and totals with intervals for any part of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.capacity.abundance.basin_abundance import BasinAbundance
from habitatcap.capacity.allocation.allocation import Allocation
from habitatcap.capacity.estimation.uncertainty import Prediction
from habitatcap.capacity.habitat.reaches import Reaches, numbers
from habitatcap.capacity.habitat.spawning_habitat import (
    StreamSize,
    stream_size,
    suitable_for_spawning,
)
from habitatcap.capacity.models import CapacityModels, ModelSet, unsupported
from habitatcap.capacity.settings import ModelName
from habitatcap.capacity.spread import Randomness
from habitatcap.errors import InputError, suggest
from habitatcap.io.names import simplified
from habitatcap.results import Estimate

QUANTITIES = ("capability", "capacity")


@dataclass(frozen=True)
class Part:
    """The spawning habitat that shares one biostandard. ``rows`` are positions in the segments."""

    models: ModelSet
    rows: IntArray
    reaches: Reaches


@dataclass(frozen=True)
class SpawningGrounds:
    """Segments with their spawning habitat found, and divided among the biostandards."""

    segments: pd.DataFrame
    models: CapacityModels
    size: StreamSize
    suitable: BoolArray
    allocation: Allocation

    @classmethod
    def of(cls, segments: pd.DataFrame, models: CapacityModels) -> Self:
        """Find the spawning habitat. A finished run's segments and models keep its allocation."""
        size = stream_size(segments, models)
        suitable = suitable_for_spawning(segments, models, size)
        return cls(segments, models, size, suitable, Allocation.saved_in(segments, models))

    def allocated(self, allocation: Allocation) -> Self:
        """The same habitat with other fish."""
        return replace(self, allocation=allocation)

    @property
    def abundance(self) -> BasinAbundance | None:
        """The abundance behind the chosen model. Only the recommended model has one."""
        return self.allocation.abundance if self.models.settings.model == "recommended" else None

    @cached_property
    def streams(self) -> tuple[IntArray, pd.Index]:
        """The number of each segment's stream, and the streams' names."""
        codes, names = pd.factorize(self.segments["stream"], use_na_sentinel=False)
        return codes, pd.Index(names)

    def find_streams(self, name: str, setting: str) -> IntArray:
        """The numbers of the streams with this name, whatever its case and spacing."""
        names = self.streams[1]
        found = np.flatnonzero(names == name)
        if not len(found):
            found = np.flatnonzero(names.map(simplified) == simplified(name))
        if not len(found):
            hint = suggest(name, names[~names.str.startswith("Unnamed")][:2000])
            raise InputError(f"capacity.{setting} names '{name}', which is not a stream. {hint}")
        return found

    @cached_property
    def reaches(self) -> Reaches:
        """Every segment, as the models read it."""
        return Reaches.from_segments(self.segments)

    @cached_property
    def owner(self) -> IntArray:
        """Each segment's set of models: 0 for the default, and from 1 for the others."""
        owner = np.zeros(len(self.suitable), dtype=np.int64)
        for stream, river in self.models.settings.stream_biostandards.items():
            on_stream = np.isin(self.streams[0], self.find_streams(stream, "stream_biostandards"))
            owner[on_stream] = list(self.models.others).index(river) + 1
        return owner

    @cached_property
    def parts(self) -> list[Part]:
        """The default biostandard's habitat, then that of each other one."""
        sets, reaches = [self.models.default, *self.models.others.values()], self.reaches
        rows = [np.flatnonzero(self.suitable & (self.owner == at)) for at in range(len(sets))]
        parts = [Part(each, own, reaches[own]) for each, own in zip(sets, rows, strict=True)]
        return [part for part in parts if len(part.rows)] or parts[:1]

    @cached_property
    def quality(self) -> FloatArray:
        """The multiplier that a scenario puts on each segment's habitat."""
        return numbers(self.segments, "habitat_quality", 1)

    @cached_property
    def access(self) -> FloatArray:
        """The share of fish that can reach each segment."""
        return numbers(self.segments, "access", 1)

    @cached_property
    def potential_access(self) -> FloatArray:
        """The same, with every artificial barrier removed."""
        return np.fmax(numbers(self.segments, "potential_access"), self.access)

    @cached_property
    def access_past_falls(self) -> FloatArray:
        """The same, with listed falls opened too. Only steep reaches and the like still block."""
        return np.fmax(numbers(self.segments, "access_past_falls"), self.potential_access)

    @property
    def randomness(self) -> Randomness:
        """The random numbers of this run."""
        return Randomness(self.models.settings.seed, self.models.settings.draws)

    def apply(self, name: ModelName) -> "ModelEstimate":
        """One model on all of the habitat, or the reason why it cannot be."""
        if reason := next(self._obstacles(name), None):
            if name == self.models.settings.model and self.models.default.origin != "none":
                raise InputError(reason)
            return ModelEstimate(self, [], reason)
        predictions, notes = [], []
        abundance = self.allocation.abundance if name == "recommended" else None
        for part in self.parts:
            model = part.models.get(name)
            assert model
            prediction, covers = model.predict(part.reaches, self.randomness), model.interval_note
            if name == "recommended":
                capability = prediction.capability * self.allocation.density_factor[part.rows]
                prediction = replace(prediction, capability=capability)
            if abundance and (abundance.years or part.models.from_populations):
                # The abundance's error is that of the total, whatever the errors of its reaches.
                spread = abundance.capability.spread
                prediction = replace(prediction, density_spread=spread, stratum_errors={})
                covers = abundance.covers
            predictions.append((part.rows, prediction))
            notes.append(covers)
        return ModelEstimate(self, predictions, " ".join(dict.fromkeys(notes)))

    def _obstacles(self, name: ModelName) -> Iterator[str]:
        for part in self.parts:
            if (model := part.models.get(name)) is None:
                yield unsupported(name, part.models, self.models.species)
            elif lacking := model.lacks(part.reaches):
                yield f"The {name} model needs {lacking}"


@dataclass(frozen=True)
class ModelEstimate:
    """One model's predictions for some spawning grounds. Without any, ``note`` is the reason.

    Methods take ``access``: the share of each segment that counts.
    """

    grounds: SpawningGrounds
    predictions: list[tuple[IntArray, Prediction]]
    note: str

    @cached_property
    def values(self) -> dict[str, FloatArray]:
        """The capability and the capacity of each segment if fish could reach it."""
        values = np.full((2, len(self.grounds.suitable)), 0.0 if self.predictions else np.nan)
        for rows, prediction in self.predictions:
            values[:, rows] = np.outer([1, prediction.scaling_factor], prediction.capability)
        return dict(zip(QUANTITIES, values * self.grounds.quality, strict=True))

    @property
    def has_interval(self) -> bool:
        """Whether every part has some error to draw from."""
        return bool(self.predictions) and all(each.has_interval for _, each in self.predictions)

    def weighted(self, access: FloatArray) -> Iterator[tuple[IntArray, Prediction, FloatArray]]:
        """Each part's rows, prediction and weights."""
        for rows, prediction in self.predictions:
            yield rows, prediction, access[rows] * self.grounds.quality[rows]

    def draws(self, access: FloatArray) -> pd.DataFrame:
        """Draws of total capability and capacity; no rows if there is no interval."""
        totals = np.zeros((2, self.grounds.randomness.draws if self.has_interval else 0))
        for _, prediction, weight in self.weighted(access) if self.has_interval else ():
            capability = prediction.total_draws(weight)
            totals += [capability, capability * prediction.scaling_draws]
        return pd.DataFrame(dict(zip(QUANTITIES, totals, strict=True)))

    def estimates(self, access: FloatArray) -> dict[str, Estimate]:
        """Total capability and capacity."""
        draws = self.draws(access)
        points = {name: float(values @ access) for name, values in self.values.items()}
        return {name: self._estimate(points[name], draws[name].to_numpy()) for name in QUANTITIES}

    def _estimate(self, point: float, draws: FloatArray) -> Estimate:
        """Bias is the bootstrap's mean less the estimate, as a share of it (Table 6, note 3)."""
        if not len(draws):
            return Estimate(point, note=self.note)
        found = Estimate.from_draws(draws, note=self.note, estimate=point)
        is_bootstrap = all(each.density_spread is None for _, each in self.predictions)
        return replace(
            found,
            lower=min(point, found.lower or 0),
            upper=max(point, found.upper or 0),
            bias=float(draws.mean()) / point - 1 if is_bootstrap and point else None,
        )

    def bounds(self, access: FloatArray, group: IntArray, count: int) -> dict[str, FloatArray]:
        """Lower and upper capability and capacity of groups that each lie in a single part."""
        bounds = np.full((4, count), 0.0 if self.has_interval else np.nan)
        for rows, prediction, weight in self.weighted(access) if self.has_interval else ():
            present, own = np.unique(group[rows], return_inverse=True)
            bounds[:, present] += prediction.bounds(weight, own, len(present))
        found = {}
        for name, (lower, upper) in zip(QUANTITIES, bounds.reshape(2, 2, count), strict=True):
            point = np.bincount(group, self.values[name] * access, count)
            found[f"{name}_lower"] = np.minimum(lower, point)
            found[f"{name}_upper"] = np.maximum(upper, point)
        return found


def total_draws(
    segments: pd.DataFrame, models: CapacityModels, *, within: ArrayLike | None = None
) -> pd.DataFrame:
    """Draws of total ``capability`` and ``capacity``; no rows if the model has no interval."""
    grounds = SpawningGrounds.of(segments, models)
    return grounds.apply(models.settings.model).draws(grounds.access * counted_share(within))


def counted_share(within: ArrayLike | None) -> FloatArray:
    """The share of each segment that counts, from a mask or from shares; all of it for None."""
    return np.asarray(1 if within is None else within, dtype=float)
