"""Pink salmon all spawn at two years old, so odd and even years are separate populations."""

import numpy as np
import pandas as pd

from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.population.reference_points.habitat_estimate import HabitatEstimate
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import Estimate, collecting

#: The name of each line, by the remainder of its years over two.
LINES = ("even", "odd")


def larger_line(spawners: pd.Series) -> int:
    """The remainder of the line whose counts have the larger geometric mean."""
    counted = spawners.dropna()
    return int(np.log1p(counted).groupby(counted.index % 2).mean().idxmax())


def smaller_line_benchmarks(
    habitat: HabitatEstimate, spawners: pd.Series, settings: PopulationSettings, seed: int
) -> tuple[Estimate, Estimate] | None:
    """The Sgen and Smsy of the smaller line, from habitat and its own counts.

    None for other species, and where the benchmarks do not rest on counts.
    """
    fitted, alone = fitted_populations(habitat.species), habitat.without_counts()
    if habitat.species != "pink" or habitat.goal_basis(settings) == "adopted":
        return None
    own = spawners[spawners.index % 2 != larger_line(spawners)].dropna()
    if own.empty or not (fitted and alone and alone.abundance):
        return None
    named = settings.healthy_years
    healthy = own if named == "all" else own[own.index.isin(named)]
    used = own if healthy.empty else healthy
    counts = Counts(
        used.index.to_numpy(int), used.to_numpy(float), used.max(), are_healthy=not healthy.empty
    )
    with collecting():  # The larger line's findings stand for the river.
        abundance = alone.abundance.updated(fitted, counts)
    points = HabitatEstimate("pink", abundance).reference_points(settings, seed)
    return points["sgen"], points["smsy"]
