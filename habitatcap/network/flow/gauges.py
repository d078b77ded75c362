"""Gauges, and the flow given for the outlet, as known discharges on segments."""

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError
from habitatcap.network.graph.grouped import starts_run
from habitatcap.network.segments import Segments
from habitatcap.network.settings import FlowSettings
from habitatcap.network.snapping import named_streams, nearest_line_m, snap
from habitatcap.results import Finding, Severity

#: A gauge that moves farther than this may belong to another stream.
CLOSE_M = 50.0
#: Flows that should agree are questioned when one is this many times the other.
DISAGREEMENT = 1.2


def gauged_flows(
    segments: Segments,
    gauges: pd.DataFrame | None,
    settings: FlowSettings,
    *,
    size: FloatArray,
    stated_m3s: FloatArray,
) -> tuple[FloatArray, list[Finding]]:
    """The flow at each gauged segment. The main outlet is the segment of greatest ``size``."""
    readings = _at_outlet(segments, settings.mad_m3s, size)
    findings: list[Finding] = []
    if gauges is not None and len(gauges):
        placed, findings = _place(segments, gauges, settings.gauge_snap_m)
        readings = pd.concat([readings, placed], ignore_index=True)
    at = readings["segment"].to_numpy(np.int64)
    # The segments of one reach with one area drain the same land, so a gauge stands for them all.
    area_km2 = np.nan_to_num(segments.values("drainage_area_km2"))
    land = np.cumsum(starts_run(segments.reach) | starts_run(area_km2))
    flows = readings["mad_m3s"].astype(float).groupby(land[at]).mean().reindex(land).to_numpy()
    return flows, findings + _about_conflicts(segments, readings, flows, stated_m3s)


def _at_outlet(segments: Segments, mad_m3s: float | None, size: FloatArray) -> pd.DataFrame:
    """The outlet's flow, shared by size among the streams that meet there."""
    lower = segments.nodes[1]
    meeting = np.flatnonzero((lower == lower[np.argmax(size)]) & (size > 0) & bool(mad_m3s))
    shares = size[meeting] / size[meeting].sum() if len(meeting) else size[meeting]
    return pd.DataFrame(
        {"name": "the outlet", "mad_m3s": shares * (mad_m3s or 0), "segment": meeting}
    )


def _place(
    segments: Segments, gauges: pd.DataFrame, within_m: float
) -> tuple[pd.DataFrame, list[Finding]]:
    routes = segments.routes
    # One that names a stream which the network lacks is probably on an unmapped creek.
    elsewhere = (
        gauges["stream"].notna().to_numpy() & routes.lines.table["stream_name"].notna().any()
    )
    for rows, _, _ in named_streams(routes, gauges):
        elsewhere[rows] = False
    spots = gauges.join(snap(routes, gauges, np.where(elsewhere, min(within_m, CLOSE_M), within_m)))
    if spots["position"].isna().all():
        away_m = nearest_line_m(routes, spots[["x", "y"]].to_numpy())
        nearest = (
            f" The nearest is {np.nanmin(away_m):,.0f} m from one."
            if np.isfinite(away_m).any()
            else ""
        )
        raise InputError(
            f"No gauge lies on a stream of this network.{nearest} Check their places and stream "
            "names, or raise flow.gauge_snap_m."
        )
    spots["segment"] = segments.on_main_path(segments.at(spots["position"].fillna(0).to_numpy()))
    spots["on"] = routes.lines.table["stream"].to_numpy()[segments.line[spots["segment"]]]
    findings = [_about_place(segments, spot) for _, spot in spots.iterrows()]
    return pd.DataFrame(spots.dropna(subset="position")[["name", "mad_m3s", "segment"]]), findings


def _about_place(segments: Segments, gauge: pd.Series) -> Finding:
    xy = gauge[["x", "y"]].to_numpy(float)[None]
    places = segments.routes.lines.ground.places(xy[np.isfinite(xy).all(axis=1)])
    if np.isnan(gauge["position"]):
        message = f"Gauge {gauge['name']} is not on a stream of this network, and was left out."
        return Finding("gauge-unplaced", message, "warning", "flow.gauge_snap_m", places)
    message = (
        f"Gauge {gauge['name']} ({gauge['mad_m3s']:g} m3/s) was placed on {gauge['on']}, "
        f"{gauge['snap_m']:.0f} m away."
    )
    severity: Severity = "warning" if gauge["snap_m"] > CLOSE_M else "note"
    return Finding("gauge-placed", message, severity, "the gauge's stream column", places)


def _about_conflicts(
    segments: Segments, readings: pd.DataFrame, flows: FloatArray, stated_m3s: FloatArray
) -> list[Finding]:
    findings = []
    above = segments.tree.max_above(flows) if len(readings) > 1 else flows
    for name, given, at in readings.itertuples(index=False):
        subject = f"The {given:.4g} m3/s given for {name}"
        if abs(stated_m3s[at] / given - 1) > 0.005:
            message = (
                f"{subject} was not used: the lines' own discharge comes first, and is "
                f"{stated_m3s[at]:,.4g} m3/s there."
            )
            findings.append(
                Finding("gauge-unused", message, setting='network.columns.mad_m3s = ""')
            )
        elif abs(flows[at] / given - 1) > 0.005:
            message = (
                f"{subject} was averaged with another flow for the same reach, to {flows[at]:.4g}."
            )
            findings.append(Finding("gauges-disagree", message, setting="flow.gauges"))
        elif above[at] > DISAGREEMENT * given:
            message = (
                f"{subject} is less than the {above[at]:.4g} gauged above it. Check the units, "
                "unless the river loses water."
            )
            findings.append(Finding("gauges-disagree", message, setting="flow.gauges"))
    return findings
