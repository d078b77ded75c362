"""The stretches that bear on habitat: lakes, wetlands, known spawning, and the user's landmarks."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError, listing
from habitatcap.network import stretches
from habitatcap.network.settings import StreamSettings
from habitatcap.network.snapping import named_streams
from habitatcap.network.stretches import Stretches
from habitatcap.network.topology.routes import Routes
from habitatcap.network.topology.streams import (
    measure_knots,
    positions_at,
    require_stream,
    stretch_between,
)
from habitatcap.results import Finding, Place


def find_lakes(
    routes: Routes, polygons: gpd.GeoDataFrame | None
) -> tuple[Stretches, list[Finding]]:
    """Lines marked as lake, the open-water connectors that lead into them, and lake polygons."""
    lake, open_water = (routes.lines.marked(flag) for flag in ("lake", "open_water"))
    crossing = open_water & ~lake
    landing = routes.tree.cut_below(~crossing).outlet
    lakes = Stretches.of_lines(routes, lake[landing])
    if polygons is not None:
        return lakes | stretches.inside(routes, polygons.geometry), []
    if lake.any() or open_water.mean() < 0.02:
        return lakes, []
    message = (
        f"{routes.shapes.length_m[open_water].sum() / 1000:,.1f} km of line cross open water, and "
        "the layer does not say which is lake. All of it counts as river, and may count as habitat."
    )
    return lakes, [Finding("lakes-unknown", message, setting="habitat.lakes")]


def find_wetlands(routes: Routes, polygons: gpd.GeoDataFrame | None) -> Stretches:
    """Lines marked as wetland, and those in wetland polygons."""
    marked = Stretches.of_lines(routes, routes.lines.marked("wetland"))
    return marked if polygons is None else marked | stretches.inside(routes, polygons.geometry)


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


def known_spawning(
    routes: Routes,
    layer: gpd.GeoDataFrame | None,
    streams: Sequence[StreamSettings],
    *,
    within_m: float,
) -> tuple[Stretches | None, list[Finding]]:
    """Where the user says that fish spawn, or None if the user has not said."""
    spans = []
    for stream in streams:
        lines = require_stream(routes, name=stream.name, route_id=stream.route_id)
        for reach_km in stream.spawning_km:
            # A reach may begin below an outlet, but must end on the stream.
            _checked_positions(routes, stream, "spawning_km", np.array(reach_km[1:]))
            spans.append(
                stretch_between(routes, lines, *np.multiply(reach_km, 1000), by_source=False)
            )
    if layer is None:
        return (Stretches.covering(*spans) if spans else None), []
    found, findings = (
        _from_table(routes, layer)
        if "from_m" in layer
        else _from_shapes(routes, layer.geometry, within_m)
    )
    if not found.length_m:
        raise InputError(
            "No part of habitat.distribution lies on this network. Check its stream names or "
            "route ids, its coordinate system, and habitat.distribution_snap_m."
        )
    return found | Stretches.covering(*spans), findings


def _from_table(routes: Routes, reaches: gpd.GeoDataFrame) -> tuple[Stretches, list[Finding]]:
    ends = reaches[["from_m", "to_m"]].to_numpy()
    spans, lost_m = [], np.diff(ends)[:, 0]
    for rows, lines, by_source in named_streams(routes, reaches):
        for row in rows:
            spans.append(stretch_between(routes, lines, *ends[row], by_source=by_source))
            lost_m[row] -= np.diff(spans[-1]).sum()
    lost = lost_m > 0.01 * np.diff(ends)[:, 0]
    names = reaches["stream"].fillna("route " + reaches["route_id"])[lost].unique()
    findings = (
        _unmatched(lost_m[lost].sum(), f" (on {listing(names, most=4)})") if lost.any() else []
    )
    return Stretches.covering(*spans), findings


def _from_shapes(
    routes: Routes, shapes: gpd.GeoSeries, within_m: float
) -> tuple[Stretches, list[Finding]]:
    dimensions = shapely.get_dimensions(shapes.to_numpy())
    found = stretches.inside(routes, shapes[dimensions == 2])
    if not (dimensions == 1).any():
        return found, []
    followed, astray = stretches.followed_by(routes, shapes[dimensions == 1], within_m=within_m)
    findings = (
        _unmatched(
            stretches.SAMPLE_M * len(astray), places=routes.lines.ground.places(astray[::25])
        )
        if len(astray)
        else []
    )
    return found | followed, findings


def _unmatched(
    length_m: float, where: str = "", *, places: tuple[Place, ...] = ()
) -> list[Finding]:
    message = (
        f"{length_m / 1000:,.1f} km of the known distribution{where} lie on no stream of this "
        "network, "
        "and are not counted."
    )
    return [
        Finding("distribution-unmatched", message, "warning", "habitat.distribution_snap_m", places)
    ]
