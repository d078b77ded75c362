"""Counting, around each place, the rivers that were surveyed and those that have a species."""

import numpy as np
import pandas as pd

from benchmarks.populations.tables import WELL_COUNTED, table
from habitatcap.capacity.abundance.neighbours import MARGINAL_FISH, Cell, size_class
from habitatcap.capacity.abundance.place import interior_share

#: A good year before 1985 and one since 1995 are compared if each rests on this many years.
FEWEST_YEARS = 5


def neighbour_cells(species, rivers):
    """The cells of a species, given its fitted `rivers` with their areas.

    A river of British Columbia counts as surveyed if any salmon has a series there.
    """
    every = table("british_columbia").dropna(subset="area_km2")
    every = every.assign(present=(every["species"] == species) & (every["p90"] >= MARGINAL_FISH))
    surveyed = every.groupby("gfe_id").agg(
        {"lon": "first", "lat": "first", "area_km2": "first", "present": "any"}
    )
    rivers = rivers.sort_values("p90_spawners").drop_duplicates("river", keep="last")
    periods = rivers.reindex(
        columns=["years_before_1985", "years_since_1995", "p90_before_1985", "p90_since_1995"]
    )
    compared = (periods.iloc[:, :2] >= FEWEST_YEARS).all(axis=1)
    is_elsewhere = rivers["quality"].isna()
    fitted = rivers[["lon", "lat", "area_km2"]].assign(
        surveyed=is_elsewhere,
        present=is_elsewhere & (rivers["p90_spawners"] >= MARGINAL_FISH),
        fitted=True,
        well_counted=rivers["quality"] <= WELL_COUNTED,
        compared=compared,
        halved=compared & (periods["p90_since_1995"] < periods["p90_before_1985"] / 2),
    )
    # NuSEDS holds no steelhead, so its rivers say nothing of where they are absent.
    rows = pd.concat(
        [fitted, *([] if species == "steelhead" else [surveyed.assign(surveyed=True)])],
        ignore_index=True,
    )
    keys = [
        np.floor(rows["lon"]) + 0.5,
        np.floor(rows["lat"]) + 0.5,
        interior_share(rows["lon"], rows["lat"]).round(),
        size_class(rows["area_km2"]),
    ]
    counts = rows[list(Cell._fields[4:])].astype(float).groupby(keys).sum()
    return [
        Cell(*key, *values) for key, values in zip(counts.index, counts.to_numpy(), strict=True)
    ]
