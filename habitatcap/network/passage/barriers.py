"""Barriers on the network: the user's own, and road crossings."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.errors import InputError, listing
from habitatcap.io.vector.barriers import combine_barriers
from habitatcap.network.settings import AccessSettings
from habitatcap.network.snapping import AT_MOUTH_M, named_streams, nearest_line_m, snap
from habitatcap.network.topology.routes import Routes
from habitatcap.results import counted, warn

#: A road crossing this close to a listed barrier is that barrier.
SAME_STRUCTURE_M = 30.0
#: A barrier this close to a confluence may have been meant for another branch.
CONFLUENCE_M = 10.0

COLUMNS = {
    "barrier_id": "string",
    "name": "string",
    "kind": "string",
    "natural": "bool",
    "passability": "float",
    "assessed": "bool",
    "cost": "float",
    "status": "string",
    "snap_m": "float",
    "position": "float",
    "x": "float",
    "y": "float",
}


def barrier_table(
    routes: Routes, position: FloatArray, *, prefix: str, **values: object
) -> pd.DataFrame:
    """Numbered barriers at positions on the network."""
    x, y, _ = routes.shapes.points_at(position).T
    ids = [f"{prefix}-{number}" for number in range(1, len(position) + 1)]
    table = pd.DataFrame({"barrier_id": ids, "position": position, "x": x, "y": y})
    table = table.assign(**{"status": "placed", "assessed": True, "natural": False, **values})
    return table.reindex(columns=list(COLUMNS)).astype(COLUMNS)


def place_structures(
    routes: Routes,
    tables: Sequence[gpd.GeoDataFrame],
    overrides: gpd.GeoDataFrame | None,
    settings: AccessSettings,
    *,
    clipped: bool,
) -> pd.DataFrame:
    """Snap the user's barriers. One that is too far from a stream stays listed, as ``unplaced``."""
    if not tables:
        if overrides is not None:
            raise InputError("access.overrides corrects barriers, but access.barriers names none.")
        return barrier_table(routes, np.empty(0), prefix="")
    ground = routes.lines.ground
    projected = [
        table.set_geometry(ground.project(table.geometry))
        for table in (*tables, overrides)
        if table is not None
    ]
    given = combine_barriers(projected[: len(tables)], None if overrides is None else projected[-1])
    # A culvert may be on a creek that is not mapped; a dam, a falls or a named stream is surer.
    surer = (given["kind"].isin(["dam", "falls"]) | given["manual"]).to_numpy(bool, copy=True)
    for rows, _, _ in named_streams(routes, given):
        surer[rows] = True
    reach_m = np.where(surer, max(settings.wide_snap_m, settings.snap_m), settings.snap_m)
    at_mouth_m = np.where(given["kind"] == "culvert", AT_MOUTH_M, 0)
    barriers = given.join(snap(routes, given, reach_m, at_mouth_m=at_mouth_m))
    if clipped:  # Fish are taken to reach the user's outlet, whatever stands just below it.
        below = (barriers["position"] < routes.start[0] + 0.01) & (barriers["snap_m"] > AT_MOUTH_M)
        barriers.loc[below, "position"] = np.nan
    status = np.select(
        [barriers["ignore"], barriers["position"].isna()], ["ignored", "unplaced"], "placed"
    )
    barriers = barriers.assign(
        status=status,
        position=barriers["position"].where(status == "placed"),
        assessed=barriers["passability"].notna(),
        passability=barriers["passability"].fillna(settings.unassessed_passability),
    )
    barriers = pd.DataFrame(barriers[list(COLUMNS)]).astype(COLUMNS)
    _report_snapping(routes, barriers)
    _report_doubts(routes, barriers)
    return barriers


def _report_snapping(routes: Routes, barriers: pd.DataFrame) -> None:
    ground = routes.lines.ground
    moved = barriers[(barriers["status"] == "placed") & (barriers["snap_m"] > 1.5)]
    if len(moved):
        message = (
            f"Snapped {counted(len(moved), 'barrier')} to the nearest stream, by up to "
            f"{moved['snap_m'].max():.0f} m."
        )
        details = moved["barrier_id"] + moved["snap_m"].map(", moved {:.0f} m".format)
        places = ground.places(moved[["x", "y"]].to_numpy(), details)
        warn("barrier-snapped", message, "access.overrides", places)
    lost = barriers[barriers["status"] == "unplaced"]
    if len(lost):
        xy = lost[["x", "y"]].to_numpy()
        away_m = nearest_line_m(routes, xy)
        where = [
            "not on a stream of this network"
            if np.isnan(m)
            else f"{m:,.0f} m from the nearest stream"
            for m in away_m
        ]
        details = (lost["barrier_id"] + " (" + where + ")").to_numpy()
        message = (
            f"Left {counted(len(lost), 'barrier')} unplaced, blocking nothing: "
            f"{listing(details[np.argsort(away_m)], most=3)}. A barrier may be on a creek that is "
            "not mapped."
        )
        places = ground.places(xy[np.isfinite(away_m)], details[np.isfinite(away_m)])
        warn("barrier-unplaced", message, "access.snap_m, access.overrides", places)


def _report_doubts(routes: Routes, barriers: pd.DataFrame) -> None:
    """Warn of barriers that may be on the wrong branch, or may be listed twice."""
    acting = barriers[(barriers["status"] == "placed") & (barriers["passability"] < 1)].sort_values(
        "position"
    )
    position, lines = acting["position"].to_numpy(), routes.lines
    line = routes.shapes.line_at(position)
    to_ends_m = np.column_stack(
        [position - routes.shapes.start[line], routes.shapes.end[line] - position]
    )
    doubts = {
        "barrier-at-confluence": (
            ((to_ends_m < CONFLUENCE_M) & (lines.degree[lines.nodes[line]] > 2)).any(axis=1),
            f"Check which branch is blocked by {{}} within {CONFLUENCE_M:g} m of a confluence: ",
        ),
        "barrier-repeated": (
            np.diff(position, prepend=-np.inf) < 0.5,
            "Passabilities were multiplied for {} in the same place as another: ",
        ),
    }
    for kind, (marked, message) in doubts.items():
        if len(ids := acting["barrier_id"][marked]):
            places = lines.ground.places(routes.shapes.points_at(position[marked]), ids)
            text = message.format(counted(len(ids), "barrier")) + listing(ids, most=3) + "."
            warn(kind, text, "access.overrides", places)


def road_crossings(
    routes: Routes,
    roads: Sequence[gpd.GeoDataFrame],
    listed: pd.DataFrame,
    settings: AccessSettings,
) -> pd.DataFrame:
    """Where roads cross streams and no barrier is listed, as unassessed candidates."""
    position = np.empty(0)
    for layer in roads:
        shapes = routes.lines.ground.project(layer.geometry).dropna().to_numpy()
        road, line = routes.shapes.index.query(shapes, predicate="intersects")
        meetings = shapely.intersection(shapes[road], routes.shapes.index.geometries[line])
        parts, which = shapely.get_parts(meetings, return_index=True)
        position = np.append(
            position, routes.shapes.position_of(shapely.centroid(parts), line[which])
        )
    position = np.unique(position[np.isfinite(position)])
    repeats = follows(routes, position, position, SAME_STRUCTURE_M, itself=False)
    known = np.sort(listed["position"].dropna().to_numpy())
    is_listed = follows(routes, position, known, SAME_STRUCTURE_M) | precedes(
        routes, position, known, SAME_STRUCTURE_M
    )
    passability = settings.unassessed_passability
    return barrier_table(
        routes,
        position[~repeats & ~is_listed],
        prefix="crossing",
        kind="crossing",
        assessed=False,
        passability=passability,
    )


def follows(
    routes: Routes,
    position: FloatArray,
    others: FloatArray,
    within_m: float,
    *,
    itself: bool = True,
) -> BoolArray:
    """Whether one of the sorted ``others`` lies just downstream on the same route."""
    before = np.append(others, -np.inf)[
        np.searchsorted(others, position, "right" if itself else "left") - 1
    ]
    return np.asarray(
        (position - before <= within_m) & (before >= routes.start[routes.at(position)])
    )


def precedes(
    routes: Routes, position: FloatArray, others: FloatArray, within_m: float
) -> BoolArray:
    """Whether one of the sorted ``others`` lies just upstream on the same route."""
    after = np.append(others, np.inf)[np.searchsorted(others, position)]
    return np.asarray((after - position <= within_m) & (after <= routes.end[routes.at(position)]))
