"""Cutting a finished network down to whole basins, or to the inside of a polygon."""

from collections.abc import Sequence
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.arrays import BoolArray
from habitatcap.errors import InputError
from habitatcap.io.crs import WGS84
from habitatcap.network.graph.arrays import components, expand
from habitatcap.network.graph.tree import NONE, Tree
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
    redds = None if network.redds is None else network.redds[network.redds["basin_id"].isin(wanted)]
    return Network(segments, barriers, tuple(filter(None, findings)), redds, network.other_readings)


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


def keep_inside(
    segments: gpd.GeoDataFrame, barriers: gpd.GeoDataFrame, keep: BoolArray
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The kept segments, renumbered, with their barriers.

    Flow and access were worked out on the whole layer. Where a stream leaves the polygon, the
    barriers below are summed up as one of kind ``outside``, which cannot be fixed from here.
    """
    tree = Tree.of(segments)
    inner, renumbered = tree.subset(keep), np.cumsum(keep) - 1
    exits = np.flatnonzero(keep & ~keep[tree.downstream] & (tree.downstream != NONE))
    on_kept = keep[barriers["segment_id"].to_numpy(np.int64, na_value=0)]
    barriers = barriers[barriers["segment_id"].isna() | on_kept]
    barriers = pd.concat([barriers, _barriers_below(segments, exits, tree)], ignore_index=True)
    barriers["segment_id"] = barriers["segment_id"].map(pd.Series(renumbered)).astype("Int64")
    kept = segments[keep].reset_index(drop=True)
    return kept.assign(
        segment_id=np.arange(len(kept)),
        downstream_id=pd.arrays.IntegerArray(inner.downstream, inner.downstream == NONE),
    ), barriers


def _barriers_below(segments: gpd.GeoDataFrame, exits: np.ndarray, tree: Tree) -> gpd.GeoDataFrame:
    below = segments.iloc[tree.downstream[exits]]
    natural = below["potential_access"].to_numpy()
    artificial = np.divide(
        below["access"].to_numpy(), natural, np.ones(len(exits)), where=natural > 0
    )
    at = segments.iloc[np.tile(exits, 2)]
    columns = {
        "name": "Barriers below the boundary",
        "kind": "outside",
        "natural": np.repeat([True, False], len(exits)),
        "passability": np.append(natural, artificial),
        "assessed": True,
        "status": "placed",
        "segment_id": at["segment_id"].to_numpy(),
        "stream": at["stream"].to_numpy(),
    }
    mouths = shapely.force_2d(shapely.get_point(at.geometry.to_numpy(), -1))
    rows = gpd.GeoDataFrame(columns, geometry=mouths, crs=segments.crs).query("passability < 1")
    return rows.assign(barrier_id=[f"outside-{number}" for number in range(1, len(rows) + 1)])
