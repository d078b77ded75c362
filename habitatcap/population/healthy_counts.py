"""Which of a river's counts update its abundance."""

import numpy as np

from habitatcap.capacity.abundance.counts import Counts
from habitatcap.errors import InputError
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_tables import Stock
from habitatcap.results import note, warn


def healthy_counts(
    stock: Stock | None, settings: PopulationSettings, species: str
) -> Counts | None:
    """The counts that update an abundance: the healthy years', with any catch added back."""
    if stock is None or settings.basis == "habitat":
        return None
    counted = stock.escapement["spawners"].dropna()
    if counted.empty:
        warn("counts-unused", "No year has a count, so the estimate is habitat's alone.")
        return None
    used = counted[counted.index.isin(settings.healthy_years or counted.index)]
    if used.empty:
        span = f"{counted.index.min()} to {counted.index.max()}"
        raise InputError(f"None of `healthy_years` has a count. The counts run from {span}.")
    if species == "pink" and len(lines := np.log1p(used).groupby(used.index % 2).mean()) > 1:
        used = used[used.index % 2 == lines.idxmax()]
        line = "odd" if lines.idxmax() else "even"
        message = (
            f"Odd-year and even-year pink salmon are separate lines. The {line} years' is the "
        )
        warn("pink-line", message + "larger, and its counts were used.", "healthy_years")
    if rate := settings.harvest_rate:
        message = (
            f"The counts were raised by a harvest rate of {rate:.0%}, so the estimate is that of "
        )
        note("harvest-added", message + "the river with no fishing.", "harvest_rate")
    spawners = used.to_numpy(float) / (1 - (rate or 0))
    return Counts(used.index.to_numpy(int), spawners, max(counted.max(), spawners.max()))
