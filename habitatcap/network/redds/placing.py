"""Putting a survey's rows on the network: a point at a position, and a reach along stretches."""

from collections.abc import Iterator

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.vector.redds import is_point, without_settings
from habitatcap.network.overlays import Stretches, followed_by, inside, runs_of_points
from habitatcap.network.settings import REDD_GAP_M, REDD_SNAP_M
from habitatcap.network.snapping import named_streams, nearest_line_m, snap
from habitatcap.network.topology.routes import Routes
from habitatcap.network.topology.streams import main_stem, stretch_between
from habitatcap.results import counted, note, warn

#: A line that was drawn along a reach is no farther than this from it.
LINE_SNAP_M = 50.0
#: A distribution that is drawn around redds goes this far beyond the last of them.
MARGIN_M = 250.0

_PLACE = ["geometry", "route_id", "stream", "from_m", "to_m", "line_id"]
_MOST_PLACES = 1000
_MOST_OF_IT = 0.8
_LEAST_EFFECT = 0.3


def place_rows(routes: Routes, rows: gpd.GeoDataFrame, name: str, snap_m: float) -> pd.DataFrame:
    """The ``start`` and ``end`` of each stretch of each ``row``, which is its number in ``rows``.

    A point's two are the same. ``whole`` marks a stream that was only named, with no limits.
    """
    rows = rows.assign(line=rows.index).reset_index(drop=True)
    points = rows[is_point(rows)]
    snapped = snap_points(routes, points, snap_m)
    position = snapped["position"].dropna()
    if (moved_m := snapped["snap_m"].dropna()).gt(0).any():
        message = (
            f"Snapped {counted(len(moved_m), 'point')} of {name} to a stream: half by under "
            f"{moved_m.median():.0f} m, and none by over {moved_m.max():.0f} m."
        )
        note("redds-snapped", message, "redds.snap_m")
    at_points = {"row": position.index, "start": position, "end": position, "whole": False}
    at_points |= {name: snapped[name][position.index] for name in ("rival", "rival_misfit")}
    parts = [pd.DataFrame(at_points), *_reaches(routes, rows.drop(points.index), snap_m)]
    spans = pd.concat(parts, ignore_index=True)
    if len(points):  # Among points, a row with only a stream has lost its coordinates.
        spans = spans[~spans["whole"]]
    if len(streams := rows["stream"][spans["row"][spans["whole"]]].dropna().unique()):
        message = f"{name} gives no limits on {listing(streams, most=3)}, so all of each was taken "
        warn("redds-whole-stream", message + "as surveyed. If it was not, add from_km and to_km.")
    if len(lost := rows[~rows.index.isin(spans["row"])]):
        _report_lost(routes, lost, name, snap_m, share=len(lost) / len(rows))
    _report_cut_short(routes, rows, spans, name)
    return spans


def around_any_redds(
    routes: Routes, distribution: gpd.GeoDataFrame | None
) -> gpd.GeoDataFrame | Stretches | None:
    """A known distribution as it is, or if it holds redds, the stretches that they lie along."""
    if distribution is None or "redds" not in distribution:
        return distribution
    with without_settings():
        spans = place_rows(routes, distribution, "habitat.distribution", REDD_SNAP_M)
    lowest, highest = runs_of_points(routes, spans["start"].to_numpy(), REDD_GAP_M).T
    route = routes.at(lowest)
    foot = np.maximum(lowest - MARGIN_M, routes.start[route])
    top = np.minimum(highest + MARGIN_M, routes.end[route])
    found = Stretches.covering(np.column_stack([foot, top]))
    message = (
        f"The distribution was drawn around its points: {found.length_m / 1000:,.1f} km, from "
        f"each stream's lowest to its highest, less any gap of over {REDD_GAP_M / 1000:g} km. No "
        "other stream is habitat. If some were not surveyed, give the file as `redds` instead."
    )
    warn("distribution-from-points", message, "redds")
    return found


def snap_points(routes: Routes, points: gpd.GeoDataFrame, snap_m: float) -> pd.DataFrame:
    """Each point on a main channel of the stream that it names, else on any stream within reach."""
    points = points.assign(kind="redd")
    nameless = points.assign(route_id=None, stream=None)
    found = snap(routes, points, snap_m, at_mouth_m=0, main_only=True)
    for main_only in (True, False):
        if len(rest := nameless[found["position"].isna()]):
            found.loc[rest.index] = snap(routes, rest, snap_m, at_mouth_m=0, main_only=main_only)
    return found


def _reaches(routes: Routes, rows: gpd.GeoDataFrame, snap_m: float) -> Iterator[pd.DataFrame]:
    """Each distinct reach is found once, however many years it was counted in."""
    if rows.empty:
        return
    keys = pd.DataFrame(rows[_PLACE]).assign(geometry=rows.geometry.to_wkb())
    number = keys.groupby(_PLACE, dropna=False, sort=False).ngroup()
    distinct = rows[~number.duplicated()].reset_index(drop=True)
    found = {at: (ends, whole) for at, ends, whole in _stretches(routes, distinct, snap_m)}
    if spans := [(at, *span, whole) for at, (ends, whole) in found.items() for span in ends]:
        table = pd.DataFrame(spans, columns=["number", "start", "end", "whole"]).set_index("number")
        yield pd.DataFrame({"row": rows.index}, number.to_numpy()).join(table, how="inner")


def _stretches(
    routes: Routes, reaches: gpd.GeoDataFrame, snap_m: float
) -> Iterator[tuple[int, FloatArray, bool]]:
    """Each reach's stretches, by every means that it has, the surest last."""
    shapes, measures = routes.shapes, reaches[["from_m", "to_m"]].to_numpy()
    spans = np.column_stack([shapes.start, shapes.end])
    is_bare = reaches[["geometry", "line_id"]].isna().all(axis=1).to_numpy()
    for rows, lines, by_source in named_streams(routes, reaches):
        for row in rows:
            if np.isfinite(measures[row, 0]):
                ends = stretch_between(routes, lines, *measures[row], by_source=by_source)
                yield row, _joined(ends), False
            elif is_bare[row]:
                yield row, _joined(spans[main_stem(routes, lines)]), True
    if len(line_ids := reaches["line_id"].dropna()):
        ids = routes.lines.table["source_id"].astype("string")
        lines_with = ids.groupby(ids).indices
        known = line_ids[line_ids.isin(ids)]
        for row, line_id in zip(known.index, known, strict=True):
            yield row, spans[lines_with[line_id]], False
    drawn = routes.lines.ground.project(reaches.geometry)
    for row in np.flatnonzero(drawn.notna() & (drawn.geom_type != "Point")).tolist():
        if len(ends := _under_shape(routes, reaches.iloc[[row]], drawn.iloc[[row]], snap_m)):
            yield row, ends, False


def _under_shape(
    routes: Routes, reach: gpd.GeoDataFrame, shape: gpd.GeoSeries, snap_m: float
) -> FloatArray:
    dimensions = shapely.get_dimensions(shape.iloc[0])
    if dimensions == 2:
        return inside(routes, shape).ends.reshape(-1, 2)
    if dimensions == 1:
        ends = followed_by(routes, shape, within_m=LINE_SNAP_M)[0].ends.reshape(-1, 2)
        length_m = np.diff(ends)[:, 0]  # A line may brush the mouths of tributaries.
        return np.asarray(ends[length_m >= min(LINE_SNAP_M, length_m.max(initial=0))])
    position = snap_points(routes, reach.explode(ignore_index=True), snap_m)["position"].to_numpy()
    return _between(routes, position) if np.isfinite(position).all() else np.empty((0, 2))


def _between(routes: Routes, position: FloatArray) -> FloatArray:
    """The way by water between two positions, one of which is upstream of the other."""
    shapes, lines = routes.shapes, np.arange(len(routes.shapes))
    line: IntArray = shapes.line_at(position)
    below = [routes.tree.any_above(lines == each) for each in line]
    low, high = np.lexsort((position, [path.sum() for path in below]))
    if not below[high][line[low]]:
        return np.empty((0, 2))
    spans = np.column_stack([shapes.start, shapes.end])
    spans[line[low], 0], spans[line[high], 1] = position[low], position[high]
    return _joined(spans[below[high] & ~below[low] | (lines == line[low])])


def _joined(spans: FloatArray) -> FloatArray:
    return Stretches.covering(spans).ends.reshape(-1, 2)


def _report_lost(
    routes: Routes, lost: gpd.GeoDataFrame, name: str, snap_m: float, *, share: float
) -> None:
    points = lost[lost.geom_type == "Point"].iloc[:_MOST_PLACES]
    xy = shapely.get_coordinates(routes.lines.ground.project(points.geometry).array)
    away_m = nearest_line_m(routes, xy)
    known = np.isfinite(away_m)
    why = _why_lost(routes, lost, points, away_m[known], snap_m)
    if share == 1:
        raise InputError(f"Nothing in {name} lies on a stream of this network. {why}")
    message = (
        f"Left out {counted(len(lost), 'row')} of {name} on no stream of this network "
        f"(row {listing(lost['line'].unique(), most=3)}). {why}"
    )
    details = [f"{m:,.0f} m from a stream" for m in away_m[known]]
    places = routes.lines.ground.places(xy[known], details)
    warn("redds-unplaced", message, "redds.snap_m", places, effect=max(share, _LEAST_EFFECT))


def _report_cut_short(
    routes: Routes, rows: gpd.GeoDataFrame, spans: pd.DataFrame, name: str
) -> None:
    placed_m = (spans["end"] - spans["start"]).groupby(spans["row"]).sum()
    lines = rows.geometry[shapely.get_dimensions(rows.geometry.array) == 1]
    stated_m = (rows["to_m"] - rows["from_m"]).fillna(routes.lines.ground.project(lines).length)
    is_short = placed_m.reindex(rows.index).between(0, _MOST_OF_IT * stated_m, inclusive="neither")
    if len(short := rows["line"][is_short].unique()):
        message = (
            f"{name}: {counted(len(short), 'reach', 'reaches')} (row {listing(short, most=3)}) "
            "lay partly off this network. Any redds were all put on the part that is on it."
        )
        warn("redds-reach-cut-short", message)


def _why_lost(
    routes: Routes,
    lost: gpd.GeoDataFrame,
    points: gpd.GeoDataFrame,
    away_m: FloatArray,
    snap_m: float,
) -> str:
    if len(points):
        swapped = points.set_geometry(points.geometry.affine_transform([0, 1, 1, 0, 0, 0]))
        if count := snap_points(routes, swapped, snap_m)["position"].count():
            return f"The coordinates look swapped: {count:,} would then lie on a stream."
    if len(away_m):
        return (
            f"The nearest is {away_m.min():,.0f} m from one, and {snap_m:g} m is allowed. Check "
            "the coordinates, their signs and their coordinate system."
        )
    first, streams = lost.iloc[0], routes.lines.table["stream"].unique()
    if first["geometry"] is not None:
        return "Check the coordinates and their coordinate system."
    if pd.notna(first["stream"]) and not any(named_streams(routes, lost.iloc[:1])):
        return f"There is no stream '{first['stream']}'. {suggest(first['stream'], streams[:5000])}"
    return (
        "A row needs coordinates, or a stream with river km that lie on it, or a reach that "
        "redds.surveyed places."
    )
