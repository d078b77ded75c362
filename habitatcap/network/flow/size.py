"""Giving segments their size: gathering the user's flows and widths, and estimating the rest."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.errors import InputError
from habitatcap.network.flow import discharge, runoff
from habitatcap.network.flow.accumulation import fill_between, local_share, upstream_mean
from habitatcap.network.flow.gauges import gauged_flows
from habitatcap.network.inputs import Inputs
from habitatcap.network.segments import Segments
from habitatcap.network.settings import FlowSettings, StreamSettings
from habitatcap.network.topology.routes import Routes
from habitatcap.network.topology.streams import require_stream
from habitatcap.results import Finding


def measure_size(
    segments: Segments,
    inputs: Inputs,
    settings: FlowSettings,
    streams: Sequence[StreamSettings],
    *,
    counted: BoolArray,
) -> tuple[pd.DataFrame, list[Finding]]:
    """Area, discharge and widths. The main outlet is the largest of the ``counted`` segments."""
    routes, tree = segments.routes, segments.tree
    side = routes.side_channel[segments.line]
    basin = discharge.Basin(tree, side, segments.upstream_m * ~side)
    area_km2, findings = discharge.drainage_area(basin, segments.values("drainage_area_km2"))
    upstream_mm = _precipitation(segments, basin, area_km2, inputs, settings)
    by_stream = np.where(side, np.nan, _by_stream(routes, streams, "mad_m3s")[segments.line])
    given = pd.DataFrame({"stream": by_stream, "column": segments.values("mad_m3s")})
    stated_m3s = given["stream"].fillna(given["column"])
    size = np.where(counted & ~side, basin.upstream_m if np.isnan(area_km2).all() else area_km2, 0)
    given["gauge"], gauge_findings = gauged_flows(
        segments,
        inputs.gauges,
        settings,
        size=np.nan_to_num(size),
        stated_m3s=stated_m3s.to_numpy(),
    )
    known = stated_m3s.fillna(given["gauge"]).to_numpy()
    mad_m3s, estimated_by, flow_findings = discharge.estimate_discharge(
        basin, known, area_km2, upstream_mm, settings
    )
    area_km2, mad_m3s = (np.where(side, np.nan, values) for values in (area_km2, mad_m3s))
    source = np.select([*given.notna().to_numpy().T, np.isfinite(mad_m3s)], range(4), -1)
    wetted_m, channel_m = (
        _measured(segments, streams, width) for width in ("wetted_width_m", "channel_width_m")
    )
    table = pd.DataFrame(
        {
            "drainage_area_km2": area_km2,
            "precipitation_mm": upstream_mm,
            "mad_m3s": mad_m3s,
            "mad_source": pd.array([*given, estimated_by], "string").take(source, allow_fill=True),
            "wetted_width_m": np.where(np.isnan(wetted_m), runoff.wetted_width(mad_m3s), wetted_m),
            "wetted_width_measured": np.isfinite(wetted_m),
            "channel_width_m": np.where(
                np.isnan(channel_m), runoff.channel_width(area_km2, upstream_mm), channel_m
            ),
        }
    )
    about = discharge.about_discharge(table.assign(length_m=segments.length_m))
    return table, findings + gauge_findings + flow_findings + about


def _by_stream(routes: Routes, streams: Sequence[StreamSettings], key: str) -> FloatArray:
    """For each line, the value that the project gives its stream."""
    values = np.full(len(routes.lines), np.nan)
    for stream in streams:
        if value := getattr(stream, key):
            values[require_stream(routes, name=stream.name, route_id=stream.route_id)] = value
    return values


def _measured(segments: Segments, streams: Sequence[StreamSettings], width: str) -> FloatArray:
    stated, column = (
        _by_stream(segments.routes, streams, width)[segments.line],
        segments.values(width),
    )
    return np.where(np.isnan(stated), np.where(column > 0, column, np.nan), stated)


def _precipitation(
    segments: Segments,
    basin: discharge.Basin,
    area_km2: FloatArray,
    inputs: Inputs,
    settings: FlowSettings,
) -> FloatArray:
    """The mean precipitation over all land above each segment."""
    weight = area_km2 if np.isfinite(area_km2).any() else basin.upstream_m
    if np.isfinite(given_mm := segments.values("precipitation_mm")).any():
        volume = fill_between(basin.tree, given_mm * weight, weight)
        return np.divide(volume, weight, given_mm.copy(), where=weight > 0)
    if (grid := inputs.precipitation) is None:
        return np.full(len(weight), settings.precipitation_mm or np.nan)
    x, y, _ = segments.routes.shapes.points_at(segments.reach_middle).T
    local_mm = grid.sample(x, y, segments.routes.lines.ground.crs)
    if np.isfinite(local_mm).mean() < 0.5:
        raise InputError(
            f"{grid.name} covers less than half of the network. It covers {grid.extent}."
        )
    local_mm[np.isnan(local_mm)] = np.nanmean(local_mm)
    return upstream_mean(basin.tree, local_mm, local_share(basin.tree, weight))
