"""What each year's redds say of the number of spawners: an escapement, or only a least."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from habitatcap.capacity.allocation.allocate import allocate
from habitatcap.capacity.estimation.summary import ReddTotals, ReddYear
from habitatcap.capacity.habitat.reaches import numbers
from habitatcap.capacity.models import CapacityModels
from habitatcap.errors import listing
from habitatcap.io.vector.redds import UNDATED
from habitatcap.network.redds.columns import redds_by_year
from habitatcap.network.settings import ReddSettings
from habitatcap.results import collecting, note, warn
from habitatcap.surveys.escapement.expansions import REDDS_PER_FEMALE, SPAWNERS_PER_FEMALE

#: A year's survey gives an escapement if it covers this share of where the fish are expected.
COMPLETE = 0.8


def spawners_per_redd(species: str) -> float:
    """Two (Parken et al. 2002), but a steelhead digs more than one redd (Korman et al. 2011)."""
    return SPAWNERS_PER_FEMALE / (REDDS_PER_FEMALE if species == "steelhead" else 1)


def total_redds(
    segments: pd.DataFrame,
    models: CapacityModels,
    settings: ReddSettings,
    counted_years: Collection[int],
    *,
    may_raise: bool,
) -> ReddTotals:
    """Each year's redds, coverage and use. The ``counted_years`` have an escapement already."""
    with collecting():  # The run allocates its fish again, and reports then.
        grounds = allocate(segments, models, None)
    length_km, redds = numbers(segments, "length_m") / 1000, redds_by_year(segments)
    fish = np.nan_to_num(grounds.apply(models.settings.model).values["capability"])
    fish = (fish if fish.any() else length_km * grounds.suitable) * grounds.access
    per_redd = settings.spawners_per_redd or spawners_per_redd(models.species.name)
    years = []
    for year, found in zip(redds.columns, redds.to_numpy().T, strict=True):
        searched = np.isfinite(found)
        coverage = min(float(fish @ searched / (fish.sum() or 1)), 1)
        is_usable = settings.escapement and year != UNDATED and year not in counted_years
        partial = "least" if may_raise and models.settings.model == "recommended" else "shape"
        use = "escapement" if coverage >= COMPLETE else partial
        years.append(
            ReddYear(
                year=None if year == UNDATED else year,
                redds=np.nansum(found).round(6),
                surveyed_km=length_km @ searched,
                coverage=coverage,
                use=use if is_usable else "shape",
            )
        )
    totals = ReddTotals(spawners_per_redd=per_redd, years=years)
    if settings.escapement:
        _report(totals, counted_years)
    return totals


def _report(totals: ReddTotals, counted_years: Collection[int]) -> None:
    if complete := list(totals.escapement):
        message = (
            f"The redds of {listing(complete)} were taken as escapement, at "
            f"{totals.spawners_per_redd:.3g} spawners a redd and raised for unsurveyed habitat. "
            "That assumes that every redd was found. An index count, or one early walk, is too low."
        )
        warn("redds-as-escapement", message, "redds.spawners_per_redd, redds.escapement")
    if partial := [each for each in totals.years if each.use == "least"]:
        message = (
            f"The surveys of {listing(each.year for each in partial)} cover at most "
            f"{max(each.coverage for each in partial):.0%} of the fish that habitat predicts. An "
            f"escapement needs {COMPLETE:.0%}, so they can raise the estimate but not lower it. If "
            'the whole river was searched, say so with `redds_surveyed="all"`.'
        )
        note("redds-incomplete", message, "redds_surveyed")
    if twice := [each.year for each in totals.years if each.year in counted_years]:
        message = f"The escapement table has {listing(twice)}, so those redds only place the fish."
        note("redds-year-counted", message, "escapement")
    if totals.years[0].year is None:
        message = "The redds have no year or date, so they place the fish but do not count them."
        note("redds-undated", message, "redds.columns.year")
