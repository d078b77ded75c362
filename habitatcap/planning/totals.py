"""Totals with intervals for the answer to a spatial query."""

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.capacity import estimate_total
from habitatcap.capacity.totals import Watershed
from habitatcap.network.queries import areas
from habitatcap.network.queries.pieces import Pieces
from habitatcap.network.queries.places import Places
from habitatcap.planning.baseline import Baseline
from habitatcap.results import Estimate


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
