"""A watershed's capacity in total: what a run holds, saves and shows of it."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BaseModel, BeforeValidator, ConfigDict, InstanceOf

from habitatcap.results import Estimate, Grid, counted

STREAMS_SHOWN = 10
#: The three totals, and what people are told that each one is.
MEANINGS = {
    "high_escapement": "High escapement (one year in ten)",
    "capability": "Capability (a record year)",
    "capacity": "Capacity (habitat saturated)",
}
#: What the densities of a model stand for, where their source's name does not say.
_SOURCES = {"index rivers": "room at the Fraser's best densities"}


def _as_estimate(given: object) -> object:
    return Estimate.from_json(given) if isinstance(given, Mapping) else given


#: An estimate, or the JSON of one.
Fish = Annotated[InstanceOf[Estimate], BeforeValidator(_as_estimate)]


def beside_habitat_alone(
    totals: Mapping[str, Estimate],
    alone: Mapping[str, Estimate] | None,
    years: int,
    *,
    heading: str = "",
) -> Grid:
    """The totals, and where ``years`` of counts have updated them, those of habitat ``alone``."""
    rows: list[list[object]] = [
        [MEANINGS.get(name, name.title()), one] for name, one in totals.items()
    ]
    if not alone:
        return Grid([heading, "Estimate (95%)"], rows)
    header = [heading, f"With {counted(years, 'year')} of counts (95%)", "Habitat alone (95%)"]
    return Grid(header, [[*row, alone[name]] for row, name in zip(rows, totals, strict=True)])


class Record(BaseModel):
    """Typed values whose JSON has the keys that they were made with, and no others."""

    model_config = ConfigDict(frozen=True, extra="allow")

    def to_json(self) -> dict[str, Any]:
        """The values by name."""
        return {name: value for name, value in self if name in self.model_fields_set}


class DensitySource(Record):
    """Whose density, curve and scaling factor a model rests on."""

    name: str | None
    curve_from: str | None
    scaling_factor: float | None
    scaling_from: str | None
    local: bool = False


class ModelTotal(Record):
    """One model's totals. ``deviation`` is their excess over the maximum escapement, as a share."""

    capability: Fish
    capacity: Fish
    deviation: dict[str, float | None] | None
    used: DensitySource | None

    @property
    def source(self) -> str:
        """Whose fish it rests on, in words."""
        name = (self.used and self.used.name) or ""
        return _SOURCES.get(name, name)


class ErrorSources(Record):
    """Each source's share of the variance of log capacity, and how to reduce the largest."""

    shares: dict[str, float]
    dominant: str
    advice: str


class LimitingStage(Record):
    """Whether spawning or rearing habitat runs out first."""

    stage: str
    juveniles_from_spawning: Fish
    spawners_to_fill_rearing: Fish
    probability_rearing_limits: float | None
    note: str


class RearingTotals(Record):
    """Juveniles under the chosen standard, and under each of the species' ``standards``."""

    rearing_km: float
    parr: Fish
    smolts: Fish
    standard: str | None = None
    basis: str | None = None
    source: str | None = None
    standards: dict[str, dict[str, Fish]] = {}
    limiting_stage: LimitingStage | None = None


class PotentialTotals(Record):
    """Length times intrinsic potential by some ``curves``: in all, and where fish can reach."""

    curves: str
    ip_km: float | None
    accessible_ip_km: float | None


class ReddYear(Record):
    """One year's redd survey. ``coverage`` is the share of the fish expected where it looked.

    Its ``use`` is as an ``escapement``, as the ``least`` that there were, or for ``shape`` only.
    """

    year: int | None
    redds: float
    surveyed_km: float
    coverage: float
    use: Literal["escapement", "least", "shape"]


class ReddTotals(Record):
    """The user's redds by year, and the spawners that each stands for."""

    spawners_per_redd: float
    years: list[ReddYear]

    @property
    def escapement(self) -> dict[int, float]:
        """Spawners in the years whose surveys were complete enough."""
        return {
            each.year: self.spawners_per_redd * each.redds / each.coverage
            for each in self.years
            if each.year and each.use == "escapement"
        }

    @property
    def least(self) -> float:
        """The most spawners that a partial survey implies."""
        partial = (each.redds for each in self.years if each.use == "least")
        return self.spawners_per_redd * max(partial, default=0)


class CapacityTotals(Record):
    """Spawners under the chosen ``model``, now and with no artificial barriers (``potential_``).

    Where the counts of ``count_years`` have updated the estimate, ``habitat_alone`` has the totals
    without them.
    """

    spawning_km: float
    potential_spawning_km: float
    species: str
    model: str
    capability: Fish
    capacity: Fish
    high_escapement: Fish = Estimate(math.nan, note="The run was saved before this was estimated.")
    life_history: str | None = None
    count_years: list[int] = []
    habitat_alone: dict[str, Fish] | None = None
    potential_capability: Fish
    potential_capacity: Fish
    max_escapement: float | None
    models: dict[str, ModelTotal]
    biostandard: DensitySource
    stream_biostandards: dict[str, DensitySource]
    uncertainty: ErrorSources | None
    rearing: RearingTotals
    intrinsic_potential: PotentialTotals | None = None
    redds: ReddTotals | None = None

    @property
    def heading(self) -> str:
        """What was estimated, and how."""
        kind = f"{self.life_history}-type " if self.life_history in ("stream", "ocean") else ""
        return f"{kind}{self.species} spawners, {self.model} model"

    def view_parts(self, streams: pd.DataFrame) -> list[str | Grid | None]:
        """The largest ``streams``, what the interval covers, and the models side by side."""
        advice = self.uncertainty.advice if self.uncertainty else ""
        return [
            self._headline(),
            f"{self.capacity.note} {advice}".strip(),
            self._streams(streams),
            self._models(),
        ]

    def _headline(self) -> Grid | None:
        if math.isnan(self.high_escapement.estimate):
            return None
        totals = {name: getattr(self, name) for name in MEANINGS}
        return beside_habitat_alone(totals, self.habitat_alone, len(self.count_years))

    def _streams(self, streams: pd.DataFrame) -> Grid:
        used, quantities = streams[streams["spawning_km"] > 0], ["capability", "capacity"]
        rows: list[list[object]] = [
            [row["stream"], row["spawning_km"], *(Estimate.from_row(row, q) for q in quantities)]
            for row in used.head(STREAMS_SHOWN).to_dict("records")
        ]
        if len(rest := used.iloc[STREAMS_SHOWN:]):
            rows.append(
                [f"{len(rest):,} more", *rest[["spawning_km", *quantities]].sum(min_count=1)]
            )
        rows.append(["Total", self.spawning_km, self.capability, self.capacity])
        gain = self.potential_capacity.estimate - self.capacity.estimate
        if gain > 0 or self.potential_spawning_km > self.spawning_km:
            potential = (self.potential_capability, self.potential_capacity)
            rows.append(["With no artificial barriers", self.potential_spawning_km, *potential])
        return Grid(["Stream", "Spawning km", "Capability (95%)", "Capacity (95%)"], rows)

    def _models(self) -> Grid | None:
        header = ["Model", "Densities from", "Capability (95%)", "Capacity (95%)"]
        if self.max_escapement:
            header.append("Capability against maximum")
        rows = []
        for name, model in self.models.items():
            if model.capability.estimate >= 0:
                row = [name, model.source, model.capability, model.capacity]
                excess = [f"{model.deviation['capability']:+.0%}"] if model.deviation else []
                rows.append([*row, *excess])
        return Grid(header, rows) if len(rows) > 1 else None
