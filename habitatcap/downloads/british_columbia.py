"""A watershed in British Columbia: the Freshwater Atlas, the province's fish data, and a gauge."""

import math
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.downloads.borders import report_border
from habitatcap.downloads.catalogue import SERVICES, Box, LonLat, NotCoveredError, Service, lies_in
from habitatcap.downloads.job import Job, Order, box_of, watershed_area
from habitatcap.downloads.protocols import BC_ALBERS, LARGE_PAGE, in_box, offset_pages
from habitatcap.downloads.replies import (
    FEATURES,
    Page,
    all_pages,
    as_frame,
    as_outline,
    numbers,
    require_only,
)
from habitatcap.downloads.streams import (
    Basin,
    Stream,
    named,
    require_joined,
    require_named,
    stray_share,
    stream_name,
)
from habitatcap.downloads.web import Web
from habitatcap.errors import InputError, ServiceError
from habitatcap.io.crs import WGS84
from habitatcap.io.names import simplified
from habitatcap.results import warn

REACH_M = 5000
FEW_STREAMS, MANY_STREAMS = 5, 100
#: A gauge belongs to a line this near, whose drainage area is within this factor of its own.
GAUGE_M, GAUGE_AREA_FACTOR = 500.0, 1.25
GAUGES_TRIED = 3
WHOLE_YEAR_DAYS = 355
#: Fewer streams than this share of the outlet's count of sources is worth a warning.
LEAST_SOURCE_SHARE = 0.9
#: A server's limit on a page is a multiple of this.
ROUND_PAGE = 50
#: A point outside the province is taken to mean a stream of the atlas that is this near.
MOUTH_M = 500.0

_LAYERS = (
    *("atlas_lakes", "pscis_crossings", "cabd_dams", "cabd_waterfalls", "bc_obstacles"),
    "bc_observations",
)


def fetch(job: Job) -> Basin:
    """Fetch the watershed above the point."""
    order = job.order
    streams = _as_streams(job.fetch("atlas_point", nearest_streams, order.outlet, FEW_STREAMS))
    if order.stream and not named(streams, order.stream):
        streams = _as_streams(job.fetch("atlas_point", nearest_streams, order.outlet, MANY_STREAMS))
    stream = require_named(streams, order.stream) if order.stream else streams[0]

    outline = job.optional("atlas_outline", watershed_outline, stream.key, stream.measure_m)
    area_km2 = math.nan if outline is None else numbers(outline, "area_ha").max() / 100
    order.require_small(stream.label, area_km2)
    lines = _add_lines(job, stream, outline)
    lowest = lines.loc[[_lowest(lines, stream)]]
    _report_sources(lines, lowest)
    if outline is None:
        area_km2 = numbers(lowest, "upstream_area_ha").max() / 100
    else:
        job.layers["atlas_outline"] = outline

    area = watershed_area(lines, outline)
    report_border("british_columbia", lines, outline, area_km2)
    job.add_within(area, *_LAYERS)
    if not order.has_flow and not numbers(lowest, "mad_m3s").max() > 0:
        _add_gauge(job, lines, box_of(area), area_km2)
    return Basin.among(stream._replace(area_km2=area_km2), streams)


def _add_lines(job: Job, stream: Stream, outline: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame:
    """The trace; or if that fails, as it may on a large river, the province's lines."""
    name = "atlas_streams"
    try:
        lines = job.fetch(name, partial(upstream_lines, order=job.order), stream)
    except ServiceError as error:
        if outline is None:
            raise
        name = "atlas_plain_streams"
        try:
            lines = job.fetch(name, partial(lines_within, outline=outline), stream)
        except ServiceError:
            raise error from None
        message = (
            "The streams are the province's own lines, which have no drainage area, width or flow. "
            f"{error} Download into another folder to retry it."
        )
        warn("layer-replaced", message)
    job.add_streams(name, lines, stream.place)
    return lines


def lines_within(
    web: Web, service: Service, stream: Stream, outline: gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """The province's lines inside a watershed's outline. The run cuts them at the outlet."""
    basin = outline.make_valid().union_all()
    lines = in_box(web, service, box_of(basin)).to_crs(WGS84).rename(columns=str.lower)
    middles = shapely.line_interpolate_point(lines.geometry.to_numpy(), 0.5, normalized=True)
    is_own = (numbers(lines, "blue_line_key") == stream.key).to_numpy()
    lines = lines[shapely.dwithin(middles, basin, 1e-6) | is_own].reset_index(drop=True)
    return _checked(service, lines, stream)


def nearest_streams(web: Web, service: Service, point: LonLat, count: int) -> gpd.GeoDataFrame:
    """The nearest place on each of several streams."""
    query = {"x": point[0], "y": point[1], "srid": 4326, "tolerance": REACH_M}
    found = as_frame(service, web.ask(service, FEATURES, query | {"num_features": count}))
    unplaced = (numbers(found, column).isna().any() for column in service.columns[:3])
    if any(unplaced) or (found.geom_type != "Point").any():
        raise service.error("did not say where the streams are")
    # bc_ind is of the point. One just off the coast is outside, yet may be beside a river's mouth.
    is_outside = found["bc_ind"].isin([False]).all()
    is_at_mouth = numbers(found, "distance_to_stream").min() <= MOUTH_M
    if found.empty:
        raise NotCoveredError("The Freshwater Atlas has no stream near the point.")
    if is_outside and (not is_at_mouth or lies_in("united_states", point)):
        raise NotCoveredError("The Freshwater Atlas puts the point outside British Columbia.")
    return found


def _as_streams(found: gpd.GeoDataFrame) -> list[Stream]:
    """Those streams, nearest first."""
    streams = [
        Stream(
            stream_name(row.gnis_name),
            (row.geometry.x, row.geometry.y),
            float(row.distance_to_stream),
            key=int(row.blue_line_key),
            measure_m=float(row.downstream_route_measure),
        )
        for row in found.itertuples()
    ]
    return sorted(streams, key=lambda stream: stream.distance_m)


def watershed_outline(web: Web, service: Service, key: int, measure_m: float) -> gpd.GeoDataFrame:
    """The polygon above a place on a stream, with its area."""
    query = {"blue_line_key": key, "downstream_route_measure": measure_m}
    return as_outline(service, web.ask(service, FEATURES, query))


def upstream_lines(web: Web, service: Service, stream: Stream, order: Order) -> gpd.GeoDataFrame:
    """Every line above a place on a stream."""
    query = {"start_blue_line_key": stream.key, "start_measure": stream.measure_m}
    page_at = offset_pages(
        web, service, query | {"limit": LARGE_PAGE, "sortby": service.columns[0]}
    )

    def within_limit(offset: int) -> Page:  # The outline, which gives the size, may have failed.
        page = page_at(offset)
        area_km2 = numbers(page.rows, "upstream_area_ha").max() / 100
        order.require_small(stream.label, area_km2, at_least=True)
        return page._replace(is_last=not offset and _is_whole(page.rows, stream))

    lines = all_pages(service, within_limit)
    if lines.empty:
        raise InputError(
            f"{service.source} sent no lines above the point on {stream}. If that is the top of "
            "the stream, move `outlet` down it. If not, try again later."
        )
    return _checked(service, lines, stream)


def _is_whole(lines: gpd.GeoDataFrame, stream: Stream) -> bool:
    """Whether a first page holds the whole trace. Asking for another would repeat the trace.

    A server clips a page at a round number, and the lines that are left then lack sources.
    """
    is_lines = lines.geom_type.isin(["LineString", "MultiLineString"]).all()
    if stream.key not in set(numbers(lines, "blue_line_key")) or not is_lines:
        return False
    sources = numbers(lines.loc[[_lowest(lines, stream)]], "stream_magnitude").max()
    streams = lines["blue_line_key"].nunique()
    if len(lines) > ROUND_PAGE and len(lines) % ROUND_PAGE:
        return bool(streams >= LEAST_SOURCE_SHARE * sources)
    has_all = len(lines) < LARGE_PAGE and streams >= sources
    return bool(has_all and not stray_share(lines, stream.place))


def _checked(service: Service, lines: gpd.GeoDataFrame, stream: Stream) -> gpd.GeoDataFrame:
    """The lines, which must hold the outlet's stream, be joined to it, and have heights."""
    if stream.key not in set(numbers(lines, "blue_line_key")):
        raise service.error(f"sent lines, but none of {stream}")
    require_joined(service, lines, stream.place)
    if not lines.has_z.all():
        raise service.error("sent lines without the Z values that were expected")
    return lines


def _lowest(lines: gpd.GeoDataFrame, stream: Stream) -> int:
    """The row of the line at the outlet."""
    own = lines[numbers(lines, "blue_line_key") == stream.key]
    return int(
        own.index[np.argmin(shapely.distance(own.geometry.array, shapely.Point(stream.place)))]
    )


def _report_sources(lines: gpd.GeoDataFrame, lowest: gpd.GeoDataFrame) -> None:
    """The trace has no total, but a line's magnitude counts the sources above it."""
    sources, streams = numbers(lowest, "stream_magnitude").max(), lines["blue_line_key"].nunique()
    if streams < LEAST_SOURCE_SHARE * sources:
        message = (
            f"The atlas counts {sources:,.0f} sources above the outlet, but sent {streams:,} "
            "streams. Part of the watershed may be missing: compare the lines with the outline."
        )
        warn("network-short", message)


def _add_gauge(job: Job, lines: gpd.GeoDataFrame, box: Box, area_km2: float) -> None:
    def first_with_a_record(web: Web, service: Service, *_: object) -> gpd.GeoDataFrame:
        stations = _on_the_network(in_box(web, SERVICES["gauge_stations"], box), lines, area_km2)
        for at, number in stations["STATION_NUMBER"].head(GAUGES_TRIED).items():
            if len(means := annual_means(web, service, str(number))):
                return stations.loc[[at]].assign(mad_m3s=means.mean(), years=len(means))
        return stations.iloc[:0]

    if (gauge := job.optional("gauge", first_with_a_record, box)) is None:
        return
    job.layers["gauge"] = gauge
    if gauge.empty:
        message = (
            "The atlas has no flow at the outlet, and no gauge in the watershed has both a whole "
            "year's record and a drainage area that fits its stream."
        )
        warn("no-gauge", message)


def _on_the_network(
    stations: gpd.GeoDataFrame, lines: gpd.GeoDataFrame, area_km2: float
) -> gpd.GeoDataFrame:
    """The stations, largest first, each moved to the nearest line that drains about as much.

    Where a line has no area, it must bear the station's name instead.
    """
    stations, shapes = stations.to_crs(BC_ALBERS), lines.geometry.to_crs(BC_ALBERS).force_2d()
    station, line = shapes.sindex.query(stations.geometry, "dwithin", distance=GAUGE_M)
    pairs, beside = stations.iloc[station].reset_index(drop=True), lines.iloc[line]
    gauged_km2 = numbers(pairs, "DRAINAGE_AREA_GROSS").to_numpy()
    ratio = numbers(beside, "upstream_area_ha").to_numpy() / 100 / np.maximum(gauged_km2, 1e-9)
    names = zip(pairs["STATION_NAME"], beside.get("gnis_name", [None] * len(line)), strict=True)
    same_name = [
        bool(stream_name(own)) and simplified(str(name)).startswith(simplified(own))
        for name, own in names
    ]
    fits = np.where(
        np.isnan(ratio),
        np.array(same_name, bool) & (gauged_km2 <= GAUGE_AREA_FACTOR * area_km2),
        (ratio <= GAUGE_AREA_FACTOR) & (ratio >= 1 / GAUGE_AREA_FACTOR),
    )
    ways = shapely.shortest_line(shapes.to_numpy()[line], pairs.geometry.to_numpy())
    pairs = pairs.set_geometry(shapely.get_point(ways, 0), crs=BC_ALBERS)
    order = np.lexsort([shapely.length(ways), -gauged_km2])
    return pairs.iloc[order[fits[order]]].drop_duplicates("STATION_NUMBER")


def annual_means(web: Web, service: Service, station: str) -> pd.Series:
    """A gauge's mean flow in each whole year, in m3/s."""
    query = {"f": "json", "STATION_NUMBER": station, "sortby": "DATE", "limit": LARGE_PAGE}
    query |= {"skipGeometry": "true", "properties": "STATION_NUMBER,DATE,DISCHARGE"}
    days = all_pages(service, offset_pages(web, service, query))
    require_only(service, days.get("STATION_NUMBER", ()), [station])
    years = numbers(days, "DISCHARGE").groupby(days["DATE"].astype(str).str[:4])
    return years.mean()[years.count() >= WHOLE_YEAR_DAYS]
