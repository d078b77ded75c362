"""The inventory's details, and the names of roads, as columns of the barriers."""

import json
import re
from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import roles
from habitatcap.io.names import simplified
from habitatcap.io.vector.barrier_details import DETAILS
from habitatcap.network.graph.ground import Ground
from habitatcap.network.passage.barriers import COLUMNS, SAME_STRUCTURE_M

#: The names of habitatcap's own columns, of barriers, plans and crossings.
_TAKEN = re.compile(
    "|".join(COLUMNS) + "|fid|geom|geometry|lon|lat|site|rank|place|stream|segment_id|locked|"
    "firmness|channel_width_m|(gain|upstream|at_stake|chosen|cost|passability)(_.*)?",
    re.IGNORECASE,
)


def carried_name(column: str) -> str:
    """What a column of the inventory is called, so that it hides none of habitatcap's own."""
    if column.lower() in DETAILS:
        return column.lower()
    return f"inventory_{column}" if _TAKEN.fullmatch(column) else column


def detail_columns(barriers: pd.DataFrame, named: Sequence[str]) -> list[str]:
    """The columns of details that these barriers have, those that the user ``named`` last."""
    wanted = dict.fromkeys([*DETAILS, *map(carried_name, named)])
    return [name for name in wanted if name in barriers]


def with_details(
    barriers: gpd.GeoDataFrame,
    roads: Sequence[gpd.GeoDataFrame],
    ground: Ground,
    named: Sequence[str],
) -> gpd.GeoDataFrame:
    """The barriers with a column for each detail that any has. A crossing takes its road's name."""
    rows = barriers["details"].dropna()
    details = pd.DataFrame([*map(json.loads, rows)], rows.index, dtype="string")
    if len(rows) and (unknown := [name for name in named if name not in details]):
        raise InputError(
            f"`barrier_columns` names {listing(unknown)}, which no file of barriers has. Check "
            "its spelling."
        )
    named_too = details.rename(columns=carried_name)
    details = named_too.loc[:, ~named_too.columns.duplicated(keep="last")].reindex(barriers.index)
    on_road = barriers["kind"].isin(["crossing", "culvert", "bridge", "ford"])
    nearest = _nearest_road(barriers.geometry[on_road], roads, ground).reindex(barriers.index)
    details["road"] = details.get("road", nearest).fillna(nearest)
    is_crossing = barriers["kind"] == "crossing"
    is_kept = details.notna().any() | details.columns.isin([*map(carried_name, named)])
    barriers = barriers.assign(name=barriers["name"].fillna(details["road"].where(is_crossing)))
    return barriers.drop(columns="details").join(details.loc[:, is_kept])


def _nearest_road(
    points: gpd.GeoSeries, roads: Sequence[gpd.GeoDataFrame], ground: Ground
) -> pd.Series:
    """The name of the road at each point. A road with no name does not borrow its neighbour's."""
    found = pd.Series(pd.NA, points.index, "string")
    if not roads or points.empty:
        return found
    names = pd.concat(map(_names_of, roads), ignore_index=True)
    if names.isna().all():
        return found
    lines = np.concatenate([ground.project(layer.geometry).to_numpy() for layer in roads])
    point, road = shapely.STRtree(lines).query_nearest(
        ground.project(points).to_numpy(), max_distance=SAME_STRUCTURE_M, all_matches=False
    )
    found.iloc[point] = names.iloc[road].to_numpy()
    return found


def _names_of(roads: gpd.GeoDataFrame) -> pd.Series:
    columns = {simplified(str(column)): column for column in roads.columns}
    names = pd.Series(pd.NA, roads.index, "string")
    for usual in map(simplified, roles()["road.name"].names):
        if usual in columns:
            names = names.fillna(
                roads[columns[usual]].astype("string").str.strip().replace("", pd.NA)
            )
    return names
