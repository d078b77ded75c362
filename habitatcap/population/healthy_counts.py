"""Which of a river's counts say what its habitat supports, and which give today's run."""

import pandas as pd

from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.errors import InputError
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.status.pink_lines import LINES, larger_line
from habitatcap.population.stock_tables import Stock
from habitatcap.results import note, warn

#: Today's run is that of this many years, up to the latest count: three or four generations.
RECENT_YEARS = 15


def healthy_counts(
    stock: Stock | None, settings: PopulationSettings, species: str
) -> Counts | None:
    """The counts that update an abundance: those of any healthy years, or else all of them."""
    if stock is None or settings.basis == "habitat":
        return None
    if stock.is_index and not stock.counts_fish:
        message = "The index is not a count of fish, so the estimate is habitat's alone."
        note("counts-unused", message)
        return None
    counted = stock.escapement["spawners"].dropna()
    if counted.empty:
        warn("counts-unused", "No year has a count, so the estimate is habitat's alone.")
        return None
    if species == "pink" and len(set(counted.index % 2)) > 1:
        line = larger_line(counted)
        counted = counted[counted.index % 2 == line]
        message = (
            "Odd-year and even-year pink salmon are separate lines. The estimate and the goal are "
            f"those of the {LINES[line]} years, whose line is the larger."
        )
        warn("pink-line", message, "healthy_years")
    used = _in_healthy_years(counted, settings)
    # A year that was passed over among the healthy ones sets nothing, and later years are today's.
    recent = counted[counted.index.isin(used.index) | (counted.index > used.index.max())]
    recent = recent[recent.index > recent.index.max() - RECENT_YEARS]
    spawners = used.to_numpy(float) * _harvest_factor(settings.harvest_rate, species)
    return Counts(
        used.index.to_numpy(int),
        spawners,
        spawners.max(),
        are_healthy=bool(settings.healthy_years),
        are_minimums=stock.is_index,
        extra_log_sd=stock.extra_log_sd,
        recent=Counts(
            recent.index.to_numpy(int),
            recent.to_numpy(float),
            recent.max(),
            extra_log_sd=stock.extra_log_sd,
        ),
    )


def _in_healthy_years(counted: pd.Series, settings: PopulationSettings) -> pd.Series:
    if settings.healthy_years in ((), "all"):
        return counted
    used = counted[counted.index.isin(settings.healthy_years)]
    if used.empty:
        span = f"{counted.index.min()} to {counted.index.max()}"
        if len(counted) > 1 and len(set(counted.index % 2)) == 1:
            span += f", in {LINES[counted.index[0] % 2]} years"
        raise InputError(f"None of `healthy_years` has a count. The counts run from {span}.")
    return used


def _harvest_factor(rate: float | None, species: str) -> float:
    """The factor that brings the counts to the harvest that the fitted rivers bore.

    The ratio of Srep to high escapement was measured on fished rivers, and so allows for that much
    catch already. Only the harvest above it is added back.
    """
    if not rate or (fitted := fitted_populations(species)) is None:
        return 1.0
    factor = max((1 - fitted.harvest_rate) / (1 - rate), 1)
    allowed = (
        "The estimate already allows for the fitted rivers' harvest rate of "
        f"{fitted.harvest_rate:.0%}"
    )
    if factor > 1:
        message = (
            f"{allowed}. For this river's {rate:.0%}, its counts were raised by {factor - 1:.0%}."
        )
    else:
        message = f"{allowed}, so this river's {rate:.0%} adds nothing to its counts."
    note("harvest-added", message, "harvest_rate")
    return factor
