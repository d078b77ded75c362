"""Today's capacity under an assumed passability, from which gains are then counted."""

from dataclasses import dataclass, replace

import geopandas as gpd
import pandas as pd

from habitatcap.capacity import CapacityModels, estimate_total
from habitatcap.capacity.summary import CapacityTotals
from habitatcap.network.model import Network
from habitatcap.planning.arguments import number
from habitatcap.planning.before_after import SCALED_POINTS
from habitatcap.planning.crossings import is_unassessed
from habitatcap.planning.finished_run import FinishedRun, with_access
from habitatcap.planning.gains import spawning_km
from habitatcap.population import Assessment
from habitatcap.results import Estimate, counted, readable, rounded


@dataclass(frozen=True)
class Baseline:
    """What an assumed passability implies for the watershed as it is today.

    Attributes
    ----------
    crossings, passability
        How many structures nobody has assessed, and the share of fish taken to pass each.
    capacity, spawning_km
        The capacity that follows, and the habitat weighted by the share of fish that get there.
    capacity_if_open, spawning_km_if_open
        The same if those structures all pass every fish.
    """

    crossings: int
    passability: float
    capacity: Estimate
    spawning_km: float
    capacity_if_open: float
    spawning_km_if_open: float

    def to_json(self) -> dict[str, object]:
        """Every field."""
        return dict(vars(self))

    def __str__(self) -> str:
        now, opened = (f"{readable(km)} km" for km in (self.spawning_km, self.spawning_km_if_open))
        outcome = f"fish reach {now} of spawning habitat today, against {opened}"
        if self.capacity.estimate >= 0:
            outcome = f"capacity today is {self.capacity.rounded()}, against "
            outcome += rounded(self.capacity_if_open)
        return (
            f"If {self.passability:.0%} of fish pass each of "
            f"{counted(self.crossings, 'unassessed crossing')}, {outcome} if all fish do. Gains "
            "count from that baseline, so check it against the river's counts."
        )


def assumed(barriers: gpd.GeoDataFrame, unassessed: float | None) -> gpd.GeoDataFrame:
    """The barriers, with a passability for those that nobody has assessed if one is given."""
    if unassessed is None:
        return barriers
    share = number(unassessed, "The passability of unassessed barriers", most=1)
    return barriers.assign(passability=barriers["passability"].where(barriers["assessed"], share))


@dataclass(frozen=True)
class _Assumed:
    network: Network
    models: CapacityModels
    totals: CapacityTotals
    population: Assessment | None


def assuming(run: FinishedRun, unassessed: float) -> FinishedRun:
    """The run as it is today if each unassessed structure passes this share of the fish."""
    barriers = assumed(run.network.barriers, unassessed)
    segments = with_access(run.network.segments, run.network.barriers, barriers)
    totals = run.totals.model_copy(update=estimate_total(segments, run.models))
    population = run.population
    if population and population.basis == "habitat" and run.totals.capacity.estimate > 0:
        points = population.reference_points
        ratio = totals.capacity.estimate / run.totals.capacity.estimate
        scaled = {
            **points.estimates,
            **{name: points[name].scaled(ratio) for name in SCALED_POINTS},
        }
        population = replace(population, reference_points=replace(points, estimates=scaled))
    return _Assumed(Network(segments, barriers), run.models, totals, population)


def baseline_of(run: FinishedRun, barriers: gpd.GeoDataFrame) -> Baseline | None:
    """What these ``barriers`` imply; None if every unassessed one is taken to pass all fish."""
    unknown = is_unassessed(barriers)
    if not (shares := barriers["passability"][unknown]).lt(1).any():
        return None

    def reached(passability: pd.Series) -> pd.DataFrame:
        changed = barriers.assign(passability=passability)
        return with_access(run.network.segments, run.network.barriers, changed)

    now, opened = (
        reached(barriers["passability"]),
        reached(barriers["passability"].mask(unknown, 1)),
    )
    return Baseline(
        len(shares),
        float(shares.min()),
        estimate_total(now, run.models)["capacity"],
        float(spawning_km(now) @ now["access"]),
        float(opened["capacity"].sum(min_count=1)),
        float(spawning_km(opened) @ opened["access"]),
    )
