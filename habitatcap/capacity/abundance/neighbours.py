"""How well a place is known: the counted rivers near it, and whether the species thrives in them.

The regression is fitted only to rivers that have the species, so it cannot say where there is none.
That is judged here, from nearby rivers of a like size in which any salmon were counted.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray
from habitatcap.capacity.abundance.place import distances_km
from habitatcap.results import counted, note, warn

#: Rivers within this distance, and on the same side of the mountains, are neighbours.
NEAR_KM = 150
#: A species is marginal in a river whose good year is under this many fish.
MARGINAL_FISH = 50
#: Fewer neighbours than this say nothing of whether the species is there, or has declined.
FEWEST = 3


class Cell(NamedTuple):
    """Counts of rivers, for one square degree, side of the mountains, and :func:`size_class`.

    Of the ``surveyed`` rivers, ``present`` have the species in more than marginal numbers. Of those
    that were ``fitted``, ``well_counted`` had fences, marks or full surveys. Of those that could be
    ``compared`` before 1985 and since 1995, ``halved`` lost over half of their good year.
    """

    lon: float
    lat: float
    interior: float
    size_class: float
    surveyed: float
    present: float
    fitted: float
    well_counted: float
    compared: float
    halved: float


def size_class(area_km2: ArrayLike) -> FloatArray:
    """Classes that each span about threefold in area."""
    return np.asarray(np.round(2 * np.log10(np.asarray(area_km2, dtype=float))))


def report_neighbours(species: str, cells: Sequence[Cell], river: pd.Series) -> None:
    """Say what the neighbours of a river (``lon``, ``lat``, ``interior``, ``area_km2``) show."""
    if np.isnan(river["lon"]):
        message = (
            f"With no place, this is the coastwide mean for {species}, and assumes that they are "
            "present. Regions differ severalfold."
        )
        note("place-unknown", message)
        return
    table = pd.DataFrame(cells)
    is_near = distances_km([river[["lon", "lat"]]], table)[0] <= NEAR_KM
    near = table[is_near & (np.abs(table["interior"] - river["interior"]) <= 0.75)]
    alike = near[~(np.abs(near["size_class"] - size_class(river["area_km2"])) > 1)]
    all_sizes, like_size = near.sum().astype(int), alike.sum().astype(int)
    side = "in the interior" if river["interior"] > 0.5 else "on the coast"
    if not all_sizes["fitted"]:
        message = (
            f"No fitted {species} river lies within {NEAR_KM} km {side}, so the estimate is little "
            f"more than the coastwide mean. It assumes that {species} are present. Check that they "
            "are, and give counts if there are any."
        )
        warn("no-neighbours", message, "escapement")
    else:
        message = (
            f"The estimate draws on {counted(all_sizes['fitted'], f'fitted {species} river')} "
            f"within {NEAR_KM} km {side}: {like_size['fitted']} of a like size, and "
            f"{all_sizes['well_counted']} with counts of known good quality."
        )
        note("neighbours", message)
    if like_size["surveyed"] >= FEWEST and like_size["present"] <= like_size["surveyed"] / 2:
        message = (
            f"{species.capitalize()} are unrecorded or marginal (under {MARGINAL_FISH} in a good "
            f"year) in {like_size['surveyed'] - like_size['present']} of the "
            f"{like_size['surveyed']} surveyed rivers of this size nearby. The estimate assumes "
            "that they are present here, and may be far too high."
        )
        warn("species-marginal", message, "escapement")
    if all_sizes["compared"] >= FEWEST and all_sizes["halved"] >= all_sizes["compared"] / 2:
        message = (
            f"In {all_sizes['halved']} of {all_sizes['compared']} rivers nearby, a good year of "
            f"{species} since 1995 is under half of one before 1985. The estimate rests on their "
            "whole records, so today's runs are probably well under it."
        )
        warn("neighbours-declined", message)
