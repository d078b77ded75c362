"""What is laid over the network: lakes, wetlands, known spawning, and the user's landmarks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.errors import InputError, listing
from habitatcap.network.gradient.profile import Profile
from habitatcap.network.graph.arrays import expand, starts_run
from habitatcap.network.graph.polylines import Shapes
from habitatcap.network.settings import StreamSettings
from habitatcap.network.snapping import named_streams
from habitatcap.network.topology.routes import Routes
from habitatcap.network.topology.streams import (
    measure_knots,
    positions_at,
    require_stream,
    stretch_between,
)
from habitatcap.results import Place, collecting, warn

SAMPLE_M = 20.0
#: Open water with less gradient than this is level. One level line this long is a lake by itself.
LEVEL, LAKE_M = 1e-4, 1000.0
_JOINT_M = 1e-3


@dataclass(frozen=True)
class Stretches:
    """Sorted intervals that do not overlap: ``ends`` holds each one's start and end in turn."""

    ends: FloatArray

    @classmethod
    def covering(cls, *intervals: FloatArray) -> Self:
        """The union of arrays whose rows are a start and an end."""
        spans = np.concatenate([np.empty((0, 2)), *(part.reshape(-1, 2) for part in intervals)])
        start, end = spans[np.argsort(spans[:, 0])].T
        reach = np.maximum.accumulate(end)
        opens = np.append(True, start[1:] > reach[:-1] + _JOINT_M)[: len(start)]
        return cls(np.column_stack([start[opens], reach[np.roll(opens, -1)]]).ravel())

    @classmethod
    def of_lines(cls, routes: Routes, marked: BoolArray) -> Self:
        """The whole of each marked line."""
        return cls.covering(np.column_stack([routes.shapes.start, routes.shapes.end])[marked])

    def __or__(self, other: Self) -> Self:
        return self.covering(self.ends, other.ends)

    @property
    def length_m(self) -> float:
        """The total length."""
        return float(np.sum(self.ends[1::2] - self.ends[::2]))

    def contains(self, position: FloatArray) -> BoolArray:
        """Whether each position is in a stretch."""
        return np.asarray(np.searchsorted(self.ends, position, side="right") % 2 == 1)


def inside(routes: Routes, polygons: gpd.GeoSeries) -> Stretches:
    """The stretches that lie in some polygons."""
    if polygons.empty:
        return Stretches.covering()
    shapes = routes.shapes
    areas = shapely.make_valid(routes.lines.ground.project(polygons).dropna().to_numpy())
    shapely.prepare(areas)
    area, line = shapes.index.query(areas, predicate="intersects")
    whole = shapely.contains(areas[area], shapes.index.geometries[line])
    crossing, area = line[~whole], area[~whole]
    overlaps = shapely.intersection(shapes.index.geometries[crossing], areas[area])
    parts, which = shapely.get_parts(overlaps, return_index=True)
    is_line = (shapely.get_dimensions(parts) == 1) & ~shapely.is_empty(parts)
    tips = [shapely.get_point(parts[is_line], end) for end in (0, -1)]
    spans = np.sort([shapes.position_of(tip, crossing[which[is_line]]) for tip in tips], axis=0)
    return Stretches.covering(spans.T, np.column_stack([shapes.start, shapes.end])[line[whole]])


def followed_by(
    routes: Routes, lines: gpd.GeoSeries, *, within_m: float
) -> tuple[Stretches, FloatArray]:
    """The stretches that other lines follow, and a point for every 20 m that follows none."""
    parts: Shapes = shapely.get_parts(routes.lines.ground.project(lines).dropna().to_numpy())
    parts = parts[shapely.length(parts) > 0]
    steps = np.ceil(shapely.length(parts) / SAMPLE_M).astype(np.int64)
    part, step = expand(steps)
    samples = [
        shapely.line_interpolate_point(parts[part], (step + share) / steps[part], normalized=True)
        for share in (0, 0.5, 1)
    ]
    # Each step belongs to the route nearest its middle, so a tributary's mouth is not caught.
    near, line = routes.shapes.index.query_nearest(
        samples[1], max_distance=within_m, all_matches=False
    )
    ends = [_position_on_route(routes, points[near], line) for points in (samples[0], samples[2])]
    spans = np.sort(ends, axis=0).T
    plausible = spans[:, 1] - spans[:, 0] < 5 * SAMPLE_M + 2 * within_m
    astray = shapely.get_coordinates(np.delete(samples[1], near))
    return _bridged(routes, Stretches.covering(spans[plausible])), astray


def _position_on_route(routes: Routes, points: Shapes, line: np.ndarray) -> FloatArray:
    """The position nearest each point on a line or on its neighbours along the route."""
    options = np.clip(line + np.array([[0], [-1], [1]]), 0, len(routes.lines) - 1)
    options = np.where(routes.of_line[options] == routes.of_line[line], options, line)
    distances = shapely.distance(routes.shapes.index.geometries[options], points)
    return routes.shapes.position_of(
        points, options[distances.argmin(axis=0), np.arange(len(line))]
    )


def _bridged(routes: Routes, stretches: Stretches) -> Stretches:
    """Close the short breaks left where a step lay nearer to a tributary than to its own river."""
    breaks = stretches.ends[1:-1].reshape(-1, 2)
    short = (np.diff(breaks)[:, 0] < 2.5 * SAMPLE_M) & (
        routes.at(breaks[:, 0]) == routes.at(breaks[:, 1])
    )
    return Stretches.covering(stretches.ends, breaks[short])


def runs_of_points(routes: Routes, position: FloatArray, gap_m: float) -> FloatArray:
    """The lowest and highest of each run of positions on one route with no gap over ``gap_m``."""
    position = np.sort(position)
    opens = starts_run(routes.at(position)) | (np.diff(position, prepend=-np.inf) > gap_m)
    return np.column_stack([position[opens], position[np.roll(opens, -1)]])


def find_lakes(routes: Routes, polygons: gpd.GeoDataFrame | None, profile: Profile) -> Stretches:
    """Lines marked as lake, the connectors that lead into them, and lake polygons.

    With no polygons, open water that the layer calls neither lake nor river is lake if it is level.
    """
    lines, shapes = routes.lines, routes.shapes
    lake = lines.marked("lake")
    if (connector := lines.marked("lake_connector") & ~lake).any():
        lake = lake[routes.tree.cut_below(~connector).outlet]
    lakes = Stretches.of_lines(routes, lake)
    if polygons is not None:
        return lakes | inside(routes, polygons.geometry)
    unknown = lines.marked("open_water") & ~lake & ~lines.marked("river")
    if not unknown.any():
        return lakes
    # End elevations show a river as level lines between steps, so a run is judged whole.
    run = routes.tree.cut_below(~(unknown & unknown[routes.tree.downstream])).outlet[unknown]
    climb = profile.over(shapes.start[unknown], shapes.end[unknown])
    rise_m, known_m = (np.bincount(run, values)[run] for values in (climb.rise_m, climb.known_m))
    is_lake = (np.abs(climb.rise_m) < LEVEL * climb.known_m) & (climb.known_m > LAKE_M)
    level = unknown.copy()
    level[unknown] = (np.abs(rise_m) < LEVEL * known_m) | (is_lake & (not profile.by_line))
    if level.any() or unknown.mean() >= 0.02:
        open_km, level_km = (shapes.length_m[marked].sum() / 1000 for marked in (unknown, level))
        message = (
            f"{open_km:,.1f} km of line cross open water, and the layer does not say which is "
            f"lake. The {level_km:,.1f} km that are known to be level count as lake, and the rest "
            "as river, which may be habitat."
        )
        warn("lakes-unknown", message, "habitat.lakes", lines.places(level))
    return lakes | Stretches.of_lines(routes, level)


def find_wetlands(routes: Routes, polygons: gpd.GeoDataFrame | None) -> Stretches:
    """Lines marked as wetland, and those in wetland polygons."""
    marked = Stretches.of_lines(routes, routes.lines.marked("wetland"))
    return marked if polygons is None else marked | inside(routes, polygons.geometry)


def _checked_positions(
    routes: Routes, stream: StreamSettings, key: str, km: FloatArray
) -> FloatArray:
    lines = require_stream(routes, name=stream.name, route_id=stream.route_id)
    position = positions_at(routes, lines, km * 1000, by_source=False)
    if np.isnan(position).any():
        _, bottom, top = measure_knots(routes, lines, by_source=False)
        raise InputError(
            f"{key} of {stream.label} names river km {km[np.isnan(position)][0]:g}, but in this "
            f"network the stream runs from km {bottom[0] / 1000:.1f} to {top[-1] / 1000:.1f}."
        )
    return position


def find_landmarks(routes: Routes, streams: Sequence[StreamSettings]) -> FloatArray:
    """The positions of the landmarks that bound the user's own strata."""
    found = [
        _checked_positions(routes, stream, "landmarks_km", np.array(stream.landmarks_km))
        for stream in streams
        if stream.landmarks_km
    ]
    return np.concatenate([np.empty(0), *found])


class KnownSpawning(NamedTuple):
    """Where the user says that fish spawn, and the part of it that is no model's output."""

    everywhere: Stretches | None
    observed: Stretches | None


def known_spawning(
    routes: Routes,
    layer: gpd.GeoDataFrame | Stretches | None,
    streams: Sequence[StreamSettings],
    *,
    within_m: float,
) -> KnownSpawning:
    """Where the user says that fish spawn; None for both if the user has not said."""
    spans = []
    for stream in streams:
        lines = require_stream(routes, name=stream.name, route_id=stream.route_id)
        for reach_km in stream.spawning_km:
            # A reach may begin below an outlet, but must end on the stream.
            _checked_positions(routes, stream, "spawning_km", np.array(reach_km[1:]))
            spans.append(
                stretch_between(routes, lines, *np.multiply(reach_km, 1000), by_source=False)
            )
    stated = Stretches.covering(*spans)
    if layer is None:
        return KnownSpawning(stated, stated) if spans else KnownSpawning(None, None)
    if isinstance(layer, Stretches):
        everywhere = layer | stated
        return KnownSpawning(everywhere, everywhere)
    found = _from_layer(routes, layer, within_m)
    if not found.length_m:
        raise InputError(
            "No part of habitat.distribution lies on this network. Check its stream names or "
            "route ids, its coordinate system, and habitat.distribution_snap_m."
        )
    everywhere = found | stated
    if not layer["modelled"].any():
        return KnownSpawning(everywhere, everywhere)
    with collecting():  # What lies on no stream has been reported.
        seen = _from_layer(routes, layer[~layer["modelled"]], within_m)
    message = (
        f"Of the {found.length_m / 1000:,.1f} km of known distribution, spawning was observed on "
        f"{seen.length_m / 1000:,.1f} km. The rest is modelled or presumed. It counts alike as "
        "habitat, but cancels no high fall."
    )
    warn("distribution-modelled", message, "habitat.distribution")
    return KnownSpawning(everywhere, seen | stated)


def _from_layer(routes: Routes, layer: gpd.GeoDataFrame, within_m: float) -> Stretches:
    if "from_m" in layer:
        return _from_table(routes, layer)
    return _from_shapes(routes, layer.geometry, within_m)


def _from_table(routes: Routes, reaches: gpd.GeoDataFrame) -> Stretches:
    ends = reaches[["from_m", "to_m"]].to_numpy()
    spans, lost_m = [], np.diff(ends)[:, 0]
    for rows, lines, by_source in named_streams(routes, reaches):
        for row in rows:
            spans.append(stretch_between(routes, lines, *ends[row], by_source=by_source))
            lost_m[row] -= np.diff(spans[-1]).sum()
    lost = lost_m > 0.01 * np.diff(ends)[:, 0]
    names = reaches["stream"].fillna("route " + reaches["route_id"])[lost].unique()
    if lost.any():
        _report_unmatched(lost_m[lost].sum(), f" (on {listing(names, most=4)})")
    return Stretches.covering(*spans)


def _from_shapes(routes: Routes, shapes: gpd.GeoSeries, within_m: float) -> Stretches:
    dimensions = shapely.get_dimensions(shapes.to_numpy())
    found = inside(routes, shapes[dimensions == 2])
    if not (dimensions == 1).any():
        return found
    followed, astray = followed_by(routes, shapes[dimensions == 1], within_m=within_m)
    if len(astray):
        _report_unmatched(SAMPLE_M * len(astray), places=routes.lines.ground.places(astray[::25]))
    return found | followed


def _report_unmatched(length_m: float, where: str = "", *, places: tuple[Place, ...] = ()) -> None:
    message = (
        f"{length_m / 1000:,.1f} km of the known distribution{where} lie on no stream of this "
        "network, and are not counted."
    )
    warn("distribution-unmatched", message, "habitat.distribution_snap_m", places)
