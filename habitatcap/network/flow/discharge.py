"""Drainage area, mean annual discharge and widths for every segment, from what the user has."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.network.flow import runoff
from habitatcap.network.graph.arrays import least_in_group
from habitatcap.network.graph.tree import NONE, Tree
from habitatcap.network.settings import FlowSettings
from habitatcap.network.topology.routes import Routes
from habitatcap.results import note, warn

#: Branches that add up to this many times the river below them cannot all be right.
TOO_MUCH = 1.25
#: Among those, the ones to doubt hold at least this share of it.
NEARLY_ALL = 0.75
#: The range of potential evaporation that calibration searches, in mm a year.
_EVAPORATION_RANGE_MM = (1.0, 5000.0)
#: Potential evaporation where no gauge can calibrate it: a round figure for cool temperate basins.
DEFAULT_EVAPORATION_MM = 600.0
#: Runoff outside this range, in mm a year, suggests a wrong unit or the wrong outlet.
PLAUSIBLE_RUNOFF_MM = (5.0, 8000.0)
_SOURCES = {
    "gauge": "`mad_m3s` or a gauge",
    "stream": "a value for the stream",
    "column": "a column",
}


def fill_between(tree: Tree, known: FloatArray, pattern: FloatArray) -> FloatArray:
    """Values everywhere that equal the ``known`` ones and grow between them as ``pattern`` does.

    What a known item gains over the known items above it is shared out by the growth of the
    pattern there. Beyond the last known items, their overall ratio to the pattern holds.
    """
    is_known = np.isfinite(known)
    if is_known.all() or not is_known.any():
        return known
    # In the forest cut at known items, each zone drains to one known item or to an outlet.
    zones = tree.cut_below(is_known)
    inflow, pattern_in = (
        zones.sum_above(tree.sum_of_inflows(np.where(is_known, values, 0)))
        for values in (known, pattern)
    )
    gained = np.maximum(pattern - pattern_in, 0)
    is_last = is_known & (tree.fold_below(is_known.astype(np.int64)) == 1)
    overall = (
        known[is_last].sum() / pattern[is_last].sum() if pattern[is_last].sum() > 0 else np.nan
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        rate, mean_rate = ((known - inflow) / gained)[zones.outlet], (known / pattern)[zones.outlet]
    # A zone that loses water still has tributaries that flow.
    rate = np.where((rate > 0) | (inflow > 0), rate, mean_rate)
    rate = np.where(is_known[zones.outlet] & np.isfinite(rate), rate, overall)
    floor = np.where(is_known[zones.outlet], np.fmin(inflow, known[zones.outlet]), 0)
    return np.where(is_known, known, np.maximum(inflow + rate * gained, floor))


def counted_twice(tree: Tree, values: FloatArray, length_m: FloatArray) -> BoolArray:
    """The items whose value is really that of the whole river which they join.

    Both arms of a braid often carry the full area, and so do the last lines above a confluence
    when areas were read from a raster there. Either way the branches add up to far too much.
    """
    below = tree.downstream
    whole = np.where((below != NONE) & (values[below] > 0), values[below], np.nan)
    claims_all = (values >= NEARLY_ALL * whole) & (
        tree.sum_of_inflows(np.nan_to_num(values))[below] > TOO_MUCH * whole
    )
    if not claims_all.any():
        return claims_all
    bulk = tree.sum_above(np.nan_to_num(values) * length_m)
    is_main = least_in_group(below + 1, len(tree) + 1, -bulk)[below + 1] == np.arange(len(tree))
    # All of a lesser branch that is so large is wrong; on the main one, only the last value.
    limit = tree.fold_below(np.where(claims_all & ~is_main, NEARLY_ALL * whole, np.inf), np.minimum)
    same_value = tree.cut_below(claims_all | (values != values[below]))
    wrong = (values >= limit) | claims_all[same_value.outlet]
    # Above a wrong value there is no sum to check, but equal branches give the same fault away.
    mean = (tree.sum_of_inflows(values) / np.maximum(tree.inflow_count, 1))[below]
    twins = wrong[below] & (tree.inflow_count[below] > 1) & np.isclose(values, mean, rtol=0.005)
    return np.asarray(wrong | twins[same_value.cut_below(twins).outlet])


def local_share(tree: Tree, total: FloatArray) -> FloatArray:
    """What each item adds to a total that accumulates downstream."""
    return np.maximum(total - tree.sum_of_inflows(total), 0)


def upstream_mean(tree: Tree, values: FloatArray, weight: FloatArray) -> FloatArray:
    """The weighted mean of local values over everything upstream."""
    total = tree.sum_above(weight)
    return np.divide(tree.sum_above(weight * values), total, values.copy(), where=total > 0)


@dataclass(frozen=True)
class Basin:
    """The main paths, and the length of stream that each segment drains."""

    tree: Tree
    side_channel: BoolArray
    upstream_m: FloatArray


def without_double_counts(routes: Routes) -> Routes:
    """The routes with no area or discharge on lines that only repeat another channel's."""
    has_area = routes.lines.values("drainage_area_km2") > 0
    message = "Drainage area is missing on {lines}, and was estimated there from upstream length."
    lacking = ~has_area & ~routes.side_channel & has_area.any()
    routes.lines.warn(lacking, "area-filled", message, "network.columns.drainage_area_km2")
    mad_m3s = routes.lines.values("mad_m3s")
    if (zero := (mad_m3s == 0) & ~routes.side_channel).any():
        below_flow = zero & (routes.tree.max_above(mad_m3s) > 0)
        message = (
            "Discharge is zero on {lines}. That counts as missing below a flowing line, and "
            "elsewhere as a dry stream with no habitat."
        )
        routes.lines.warn(zero, "zero-discharge", message, "network.columns.mad_m3s")
        routes = routes.with_columns(mad_m3s=np.where(below_flow, np.nan, mad_m3s))
    for column, name in (("drainage_area_km2", "drainage area"), ("mad_m3s", "discharge")):
        values = np.where(routes.side_channel, np.nan, routes.lines.values(column))
        twice = counted_twice(routes.tree, values, routes.shapes.length_m)
        message = (
            f"The {name} of {{lines}} above a confluence or on a braid is that of the whole river "
            "below, and would count twice. It was estimated from the lines around them instead."
        )
        routes.lines.warn(twice, "counted-twice", message, f"network.columns.{column}")
        routes = routes.with_columns(**{column: np.where(twice, np.nan, values)})
    return routes


def drainage_area(basin: Basin, given_km2: FloatArray) -> FloatArray:
    """The given areas, with gaps filled by upstream length, never shrinking downstream."""
    known = np.where(given_km2 > 0, given_km2, np.nan)
    if np.isnan(known).all():
        return known
    area_km2 = basin.tree.max_above(fill_between(basin.tree, known, basin.upstream_m))
    if shrinking := int((area_km2 > 1.05 * known).sum()):
        message = (
            f"Drainage area shrinks downstream on {shrinking:,} of {len(known):,} segments, and "
            "was raised to that above. It must be the whole area upstream, not the line's own."
        )
        warn("area-shrinks", message, "network.columns.drainage_area_km2")
    return area_km2


def estimate_discharge(
    basin: Basin,
    known_m3s: FloatArray,
    area_km2: FloatArray,
    upstream_mm: FloatArray,
    settings: FlowSettings,
) -> tuple[FloatArray, str]:
    """Discharge between and beyond the known values, and the name of what it was shared out by."""
    has_area, is_known = np.isfinite(area_km2).any(), np.isfinite(known_m3s)
    has_rain = has_area and np.isfinite(upstream_mm).any()
    has_scale = is_known.any() or has_rain or (has_area and settings.runoff_mm)
    if is_known[~basin.side_channel].all() or not has_scale:
        return known_m3s, ""
    if has_rain and not settings.runoff_mm:
        source = "precipitation"
        pattern = _from_precipitation(basin, known_m3s, area_km2, upstream_mm, settings)
    elif has_area:
        source = "drainage area"
        pattern = area_km2 * (settings.runoff_mm or 1) * runoff.M3S_PER_MM_KM2
    else:
        source, pattern = "upstream length", basin.upstream_m
    mad_m3s = fill_between(basin.tree, known_m3s, pattern) if is_known.any() else pattern
    return mad_m3s, source


def _from_precipitation(
    basin: Basin,
    known_m3s: FloatArray,
    area_km2: FloatArray,
    upstream_mm: FloatArray,
    settings: FlowSettings,
) -> FloatArray:
    """Runoff from each segment's whole catchment, the scale at which the Budyko curve holds."""

    def discharge(evaporation_mm: float) -> FloatArray:
        depth_mm = runoff.budyko_runoff_mm(upstream_mm, evaporation_mm)
        return basin.tree.max_above(depth_mm * area_km2 * runoff.M3S_PER_MM_KM2)

    if settings.evaporation_mm:
        return discharge(settings.evaporation_mm)
    gauged = (known_m3s > 0) & (area_km2 > 0)
    if not gauged.any():
        message = (
            "No gauge calibrates runoff, so potential evaporation was assumed to be "
            f"{DEFAULT_EVAPORATION_MM:g} mm. Flows may be far out."
        )
        warn("runoff-assumed", message, "mad_m3s, flow.gauges, flow.evaporation_mm")
        return discharge(DEFAULT_EVAPORATION_MM)
    evaporation_mm = _calibrate(
        lambda mm: float(np.mean(np.log(discharge(mm)[gauged] / known_m3s[gauged])))
    )
    _report_calibration(evaporation_mm)
    return discharge(evaporation_mm)


def _report_calibration(evaporation_mm: float) -> None:
    if evaporation_mm in _EVAPORATION_RANGE_MM:
        message = (
            "No evaporation makes precipitation match the gauged flow, so runoff was scaled "
            "to it. Check the units of both."
        )
        warn("runoff-calibrated", message, "flow.evaporation_mm")
        return
    message = (
        f"The Budyko runoff curve fits the gauges with {evaporation_mm:,.0f} mm of potential "
        "evaporation."
    )
    note("runoff-calibrated", message, "flow.evaporation_mm")


def _calibrate(excess: Callable[[float], float]) -> float:
    """The evaporation at which modelled flow no longer exceeds gauged flow, within its range."""
    least, most = _EVAPORATION_RANGE_MM
    if excess(least) <= 0:
        return least
    return (
        most if excess(most) >= 0 else float(scipy.optimize.brentq(excess, least, most, xtol=1e-6))
    )


def report_discharge(segments: pd.DataFrame) -> None:
    """Say where discharge came from, and whether it is believable."""
    lengths = (
        segments.groupby("mad_source", observed=True)["length_m"].sum().sort_values(ascending=False)
    )
    if segments["mad_m3s"].isna().all():
        return
    shares = ", ".join(
        f"{_SOURCES.get(source, source)} ({length / 1000:,.1f} km)"
        for source, length in lengths.items()
    )
    rough = lengths.index[0] == "upstream length"
    caution = " Length stands in for area only where streams are mapped evenly." if rough else ""
    message = f"Discharge comes from: {shares}.{caution}"
    tell = warn if rough else note
    tell("discharge-source", message, "[flow], network.columns")
    largest = segments.loc[segments["mad_m3s"].idxmax()]
    runoff_mm = largest["mad_m3s"] / largest["drainage_area_km2"] / runoff.M3S_PER_MM_KM2
    if runoff_mm < PLAUSIBLE_RUNOFF_MM[0] or runoff_mm > PLAUSIBLE_RUNOFF_MM[1]:
        message = (
            f"{largest['mad_m3s']:,.4g} m3/s from {largest['drainage_area_km2']:,.4g} km2 is "
            f"{runoff_mm:,.0f} mm of runoff a year, which is implausible. Check the units of both."
        )
        warn("runoff-implausible", message, "mad_m3s, network.units")
