"""What planning needs of a finished run, and the checks on what users ask of it."""

import math
from collections.abc import Iterable
from typing import Any, Protocol

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray
from habitatcap.capacity import CapacityModels, estimate_total
from habitatcap.capacity.totals import Watershed
from habitatcap.errors import InputError, suggest
from habitatcap.network.model import Network
from habitatcap.network.passage.access import compute_access
from habitatcap.network.queries import areas
from habitatcap.network.queries.pieces import Pieces
from habitatcap.network.queries.places import Places
from habitatcap.planning.zones import can_be_fixed
from habitatcap.results import Estimate


class Baseline(Protocol):
    """A :class:`~habitatcap.Run`."""

    @property
    def network(self) -> Network: ...
    @property
    def models(self) -> CapacityModels: ...
    @property
    def summary(self) -> dict[str, Any]: ...


def number(given: Any, what: str, *, most: float = math.inf) -> float:
    """A finite number from zero to ``most``."""
    try:
        value = float(given)
    except (TypeError, ValueError):
        value = math.nan
    if not (0 <= value <= most and math.isfinite(value)):
        allowed = "of zero or more" if most == math.inf else f"from 0 to {most:g}"
        raise InputError(f"{what} is {given!r}. Give a number {allowed}.")
    return value


def barrier_ids(given: object) -> list[str]:
    """The ids in a list or in a table of barriers, or one id alone."""
    if isinstance(given, pd.DataFrame):
        given = given.get("barrier_id")
    if isinstance(given, str | int):
        return [str(given)]
    if not isinstance(given, Iterable):
        raise InputError("Give barriers as a list of ids, or as a table such as a plan's .chosen.")
    return [str(each) for each in given]


def find_barriers(barriers: pd.DataFrame, ids: Iterable[object]) -> BoolArray:
    """The rows with these ids, or with those of a table's rows, all of which must exist."""
    wanted = barrier_ids(ids)
    known = barriers["barrier_id"]
    for unknown in sorted(set(wanted) - set(known)):
        choices = known[can_be_fixed(barriers, natural=True)][:5000]
        hint = suggest(unknown, choices, most=5) or "The run has no barrier that can be fixed."
        raise InputError(f"There is no barrier with the id '{unknown}'. {hint}")
    return np.asarray(known.isin(wanted).to_numpy(bool))


def with_access(segments: pd.DataFrame, before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """The segments once the barriers ``before`` have become those ``after``.

    Only what the change touches is replaced: a run cut to a boundary knows of ways in that its
    own segments do not show.
    """
    old, new = compute_access(segments, before), compute_access(segments, after)
    access = segments["access"].mask(new["access"] != old["access"], new["access"])
    potential = segments["potential_access"].mask(
        new["potential_access"] != old["potential_access"], new["potential_access"]
    )
    return segments.assign(
        access=access,
        potential_access=potential,
        accessible=access > 0,
        spawning_habitat=segments["suitable"] & (access > 0),
        capability=segments["habitat_capability"] * access,
        capacity=segments["habitat_capacity"] * access,
    )


def total_of(run: Baseline, rows: pd.DataFrame) -> dict[str, Estimate]:
    """Capability and capacity, now and potential, of some rows. An overlap counts once."""
    segments = run.network.segments
    given = Pieces.of_rows(rows, segments)
    ends = (np.tile(given.segment, 2), np.append(given.low, given.high))
    parts = Pieces.cut(np.unique(given.segment), *ends)
    share = np.bincount(parts.segment, parts.share * given.covers(parts), len(segments))
    return estimate_total(segments, run.models, within=share)


def totals_by(run: Baseline, polygons: areas.Polygons) -> gpd.GeoDataFrame:
    """:meth:`Network.totals_by`, with the bounds of capability and capacity."""
    segments = run.network.segments
    layer = areas.as_polygons(polygons, segments.crs)
    found = areas.overlay(Places(segments), layer)
    # The whole network comes first, uncounted, because the habitat rules depend on all of it.
    rows = pd.concat([segments, found.pieces.table(segments)], ignore_index=True)
    uncounted = np.zeros(len(segments), dtype=np.int64)
    watershed = Watershed.of(rows, run.models)
    bounds = watershed.apply(run.models.settings.model).bounds(
        watershed.access * np.append(uncounted, found.weight),
        np.append(uncounted, found.polygon),
        len(layer),
    )
    return areas.with_columns(areas.totals(segments, layer, found), bounds)
