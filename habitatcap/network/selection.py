"""Taking whole basins out of a finished network."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.errors import InputError
from habitatcap.io.crs import WGS84
from habitatcap.network.graph.grouped import components, expand
from habitatcap.network.model import Network
from habitatcap.results import Finding


def basin_groups(segments: pd.DataFrame) -> list[list[int]]:
    """The basin ids of each river with its distributaries, and last those of all strays."""
    upper, lower = segments["from_node"].to_numpy(), segments["to_node"].to_numpy()
    piece = components(upper, lower, int(max(upper.max(), lower.max())) + 1)[upper]
    basins = pd.DataFrame(
        {"basin": segments["basin_id"], "piece": np.where(segments["connected"], piece, -1)}
    )
    groups = basins.drop_duplicates("basin").groupby("piece", sort=False)["basin"].agg(list)
    return list(groups.sort_index(key=lambda piece: piece == -1, kind="stable"))


def select_basins(network: Network, basin_ids: Sequence[int]) -> Network:
    """The network of some basins, with the flow and access that the whole layer gave them."""
    basin, wanted = network.segments["basin_id"].to_numpy(), np.unique(basin_ids)
    first, last = (np.searchsorted(basin, wanted, side) for side in ("left", "right"))
    if (absent := first == last).any():
        raise InputError(
            f"network.basins names basin {wanted[absent][0]}, but basin_id runs from {basin[0]} "
            f"to {basin[-1]}."
        )
    run, within = expand(last - first)
    rows = first[run] + within
    renumbered = pd.Series(np.arange(len(rows)), index=rows, dtype="Int64")
    segments = network.segments.iloc[rows].reset_index(drop=True)
    segments = segments.assign(
        segment_id=segments.index, downstream_id=segments["downstream_id"].map(renumbered)
    )
    barriers = network.barriers[network.barriers["segment_id"].isin(rows)].reset_index(drop=True)
    barriers = barriers.assign(segment_id=barriers["segment_id"].map(renumbered))
    outline = gpd.GeoSeries([shapely.box(*segments.total_bounds)], crs=segments.crs)
    bounds = outline.to_crs(WGS84).total_bounds + np.array([-0.01, -0.01, 0.01, 0.01])
    findings = (_within(finding, bounds) for finding in network.findings)
    return Network(segments, barriers, tuple(filter(None, findings)))


def _within(finding: Finding, bounds: np.ndarray) -> Finding | None:
    """A finding about the whole layer, if it bears on the area."""
    west, south, east, north = bounds
    places = tuple(
        at for at in finding.places if west <= at.lon <= east and south <= at.lat <= north
    )
    if len(places) == len(finding.places):
        return finding
    return (
        replace(finding, message=f"In the whole layer: {finding.message}", places=places)
        if places
        else None
    )
