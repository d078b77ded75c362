"""A watershed in the conterminous United States: NHDPlus V2, barriers, fish and temperature."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from urllib.parse import urlencode

import geopandas as gpd
import pandas as pd
import shapely

from habitatcap.downloads.borders import report_border
from habitatcap.downloads.catalogue import (
    REGIONS,
    SERVICES,
    LonLat,
    NotCoveredError,
    Service,
    lies_in,
    states_in,
    widened,
)
from habitatcap.downloads.job import Job, box_of, report_missing, watershed_area
from habitatcap.downloads.protocols import in_box
from habitatcap.downloads.replies import (
    FEATURES,
    as_frame,
    as_outline,
    numbers,
    require_only,
    stacked,
    with_columns,
)
from habitatcap.downloads.streams import Basin, Stream, require_joined, require_named, stream_name
from habitatcap.downloads.web import Web, json_with
from habitatcap.errors import InputError, ServiceError, listing
from habitatcap.io.crs import WGS84
from habitatcap.results import counted, warn

REACH_M = 2000.0
LINES_AT_ONCE, TEMPERATURES_AT_ONCE = 500, 400
#: How far short of NHDPlus's own upstream length the lines may fall, in a tree and with braids.
SHORT_SHARE, SHORT_SHARE_BRAIDED = 0.001, 0.01
#: An outlet stays this far below the top of its line, so that it is below the confluence there.
BELOW_CONFLUENCE_M = 5.0
#: A line's area and flow are those of its lower end, which is worth saying when that is far off.
FAR_BELOW_M = 1000.0
#: Washington's own layers are asked for this far beyond its rough outline, in degrees.
BORDER = 0.05
#: Its distribution of fish is used unless over this share of the streams lie outside that outline.
MOST_OUTSIDE = 0.05
#: NHD's feature code, and how far from a point on the coast or at sea a river's mouth may be.
COASTLINE, MOUTH_M = 56600, 500.0


def fetch(job: Job) -> Basin:
    """Fetch the watershed above the point."""
    order = job.order
    line, near = _outlet_line(job)
    (stream,) = _as_streams(line, order.outlet)
    order.require_small(stream.label, stream.area_km2)

    lines = job.fetch("nhdplus_streams", upstream_lines, stream)
    job.add_streams("nhdplus_streams", lines, stream.place)
    _report_lengths(stream, lines)
    if (outline := job.optional("nhdplus_outline", basin_outline, stream.key)) is not None:
        job.layers["nhdplus_outline"] = outline
    area = watershed_area(lines, outline)
    report_border("united_states", lines, outline, stream.area_km2)
    job.add_within(area, "nhdplus_lakes")
    _add_inventories(job, lines, area)
    _add_temperature(job, _comids(lines), area)
    others = near[_routes(near) != _routes(line).iloc[0]]
    return Basin.among(stream, _as_streams(others, order.outlet))


def _outlet_line(job: Job) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The line that the point means, and the streams near it.

    At a river's mouth the point may be at sea, or in the coastline's own catchment. The nearest
    stream is then taken.
    """
    order = job.order
    try:
        comids = _comids(job.fetch("nldi", catchment_line, order.outlet))
    except NotCoveredError:
        comids = []
    lines = _nearby_lines(job, quietly=not comids)
    near = lines[numbers(lines, "fcode") != COASTLINE]
    streams = _as_streams(near, order.outlet)
    if order.stream and (comids or streams):
        comids = [require_named(streams, order.stream).key]
    line = lines[numbers(lines, "comid").isin(comids[:1])]
    if comids and line.empty:
        line = job.fetch("nhdplus_streams", one_line, comids[0])
    if comids and numbers(line, "fcode").iloc[0] != COASTLINE:
        return line, near
    if streams and streams[0].distance_m <= MOUTH_M:
        return near[numbers(near, "comid") == streams[0].key], near
    if not comids:
        raise NotCoveredError("NHDPlus has no catchment at the point.")
    there = f" The nearest is {streams[0]}." if streams else ""
    raise InputError(
        f"`outlet` is on the coast, with no stream of NHDPlus within {MOUTH_M:g} m.{there} Move it "
        "up the river, or name the river with `stream`."
    )


def catchment_line(web: Web, service: Service, point: LonLat) -> gpd.GeoDataFrame:
    """The line of the catchment that holds a point."""
    query = {"coords": f"POINT({point[0]} {point[1]})", "f": "json"}
    try:
        found = web.ask(service, FEATURES, query, url=f"{service.url}/position")
    except ServiceError as error:
        if error.status != 404:
            raise
        raise NotCoveredError("NHDPlus has no catchment at the point.") from None
    return _with_comids(service, found, "comid")


def _with_comids(service: Service, found: dict[str, object], column: str) -> gpd.GeoDataFrame:
    rows = as_frame(replace(service, columns=[column]), found).rename(columns={column: "comid"})
    if rows.empty or numbers(rows, "comid").isna().any():
        raise service.error(f"sent no lines, or lines with no {column}")
    return rows


def _comids(rows: pd.DataFrame) -> list[int]:
    """Some servers send them as text, and some as floats."""
    return list(numbers(rows, "comid").fillna(0).astype(int).tolist())


def _nearby_lines(job: Job, *, quietly: bool) -> gpd.GeoDataFrame:
    try:
        return job.fetch("nhdplus_streams", in_box, widened(job.order.outlet * 2, REACH_M))
    except ServiceError as error:
        if job.order.stream:
            raise
        if not quietly:
            warn("nearby-unknown", f"Other streams near the point could not be listed. {error}")
        return as_frame(SERVICES["nhdplus_streams"], {"features": []})


def _routes(lines: gpd.GeoDataFrame) -> pd.Series:
    return numbers(lines, "levelpathi").fillna(numbers(lines, "comid"))


def _as_streams(lines: gpd.GeoDataFrame, point: LonLat) -> list[Stream]:
    """The nearest line of each stream, nearest first. ``measure_m`` is its length below."""
    plane = f"+proj=aeqd +lon_0={point[0]} +lat_0={point[1]} +datum=WGS84"
    shapes, origin = lines.geometry.to_crs(plane), shapely.Point(0, 0)
    along_m = shapes.project(origin).clip(lower=BELOW_CONFLUENCE_M)
    table = gpd.GeoDataFrame(
        {
            "name": lines["gnis_name"].map(stream_name).fillna(""),
            "route": _routes(lines),
            "comid": _comids(lines),
            "area_km2": numbers(lines, "totdasqkm"),
            "distance_m": shapes.distance(origin),
            "below_m": (shapes.length - along_m).clip(lower=0),
        },
        geometry=shapes.interpolate(along_m).to_crs(WGS84),
    )
    nearest = table.sort_values("distance_m").drop_duplicates(["route", "name"])
    return [
        Stream(name or None, (place.x, place.y), distance_m, area_km2, comid, below_m)
        for name, _, comid, area_km2, distance_m, below_m, place in nearest.itertuples(index=False)
    ]


def one_line(web: Web, service: Service, comid: int) -> gpd.GeoDataFrame:
    """One line, with its attributes."""
    line = as_frame(service, web.ask(service, FEATURES, {"comid": comid, "f": "json"}))
    require_only(service, _comids(line), [comid])
    if len(line) != 1 or line.geometry.isna().any():
        raise service.error(f"did not send the line with comid {comid}")
    return line


def upstream_lines(web: Web, service: Service, stream: Stream) -> gpd.GeoDataFrame:
    """A line and all above it: their ids from the index, and everything else from the fabric."""
    index = SERVICES["nldi"]
    url = f"{index.url}/{stream.key}/navigation/UT/flowlines"
    trace = web.ask(index, FEATURES, {"distance": 9999, "f": "json"}, url=url)
    comids = [stream.key, *_comids(_with_comids(index, trace, "nhdplus_comid"))]

    def some(wanted: Sequence[int]) -> gpd.GeoDataFrame:
        body = json.dumps({"op": "in", "args": [{"property": "comid"}, wanted]})
        kind = {"Content-Type": "application/query-cql-json"}
        query = {"f": "json", "limit": LINES_AT_ONCE}
        return as_frame(service, web.ask(service, FEATURES, query, body=body, headers=kind))

    lines = _every_id(service, sorted(set(comids)), some)
    braided = (numbers(lines, "divergence") > 0).any()
    if (short := _shortfall(lines, stream)) > (SHORT_SHARE_BRAIDED if braided else SHORT_SHARE):
        raise index.error(
            f"sent an incomplete network: it lacks {short:.1%} of the length that NHDPlus gives "
            "above the outlet"
        )
    require_joined(service, lines, stream.place)
    return lines


def _every_id(
    service: Service, comids: list[int], some: Callable[[Sequence[int]], gpd.GeoDataFrame]
) -> gpd.GeoDataFrame:
    """The lines with these ids. Those that a short page leaves out are asked for again."""
    pages = []
    while comids:
        page = some(comids[:LINES_AT_ONCE])
        sent = set(_comids(page))
        require_only(service, sent, comids[:LINES_AT_ONCE])
        if not sent:
            raise service.error(
                f"sent an incomplete network: it lacks {counted(len(comids), 'line')}, with comid "
                f"{listing(comids, most=3)}"
            )
        pages.append(page)
        comids = [comid for comid in comids if comid not in sent]
    return stacked(pages).drop_duplicates("comid")


def _shortfall(lines: gpd.GeoDataFrame, stream: Stream) -> float:
    """The share of the outlet's stated upstream length that the lines lack."""
    stated_km = numbers(lines, "arbolatesu")[numbers(lines, "comid") == stream.key].max()
    return float(1 - numbers(lines, "lengthkm").sum() / stated_km) if stated_km > 0 else 0.0


def _report_lengths(stream: Stream, lines: gpd.GeoDataFrame) -> None:
    if (short := _shortfall(lines, stream)) > SHORT_SHARE:
        message = f"The lines lack {short:.1%} of the length that NHDPlus gives above the outlet."
        warn("network-short", message)
    if stream.measure_m > FAR_BELOW_M:
        message = (
            "The network is cut at the point, but the outline, and the area and flow of its last "
            f"line, are those of that line's end, {stream.measure_m / 1000:.1f} km downstream."
        )
        warn("outlet-mid-line", message)


def basin_outline(web: Web, service: Service, comid: int) -> gpd.GeoDataFrame:
    """The polygon above the lower end of a line."""
    found = web.ask(service, FEATURES, {"f": "json"}, url=f"{service.url}/{comid}/basin")
    return as_outline(service, found).assign(comid=comid)


def _add_inventories(job: Job, lines: gpd.GeoDataFrame, area: shapely.Geometry) -> None:
    """Washington's own barriers and fish, and the national inventory for any other state."""
    washington = REGIONS["washington"]
    length = shapely.length(lines.geometry.to_numpy())
    outside = float(length[~lines.intersects(washington)].sum() / length.sum())
    if washington.dwithin(area, BORDER):
        job.add_within(area, "wdfw_barriers")
    if outside and states_in(box_of(area)):
        job.add_national_barriers(area)
    # A known distribution is the only habitat, so one that stops at the state line would empty
    # the streams beyond it.
    beyond = f"About {outside:.1%} of the streams' length lies outside Washington"
    if outside <= MOST_OUTSIDE:
        job.add_within(area, "swifd_distribution")
        if outside:
            warn("basin-crosses-border", f"{beyond}, where SWIFD shows no spawning.")
    elif outside < 1:
        report_missing(SERVICES["swifd_distribution"], f"{beyond}, which it does not cover.")


def _add_temperature(job: Job, comids: list[int], area: shapely.Geometry) -> None:
    """From NorWeST in the west, and from StreamCat elsewhere or where that has none."""
    sources: list[tuple[str, Callable[..., gpd.GeoDataFrame], object]] = []
    if lies_in("norwest", job.order.outlet):
        sources.append(("norwest_temperature", in_box, box_of(area)))
    sources.append(("streamcat_temperature", streamcat, comids))
    reasons = []
    for name, get, request in sources:
        try:
            means = _mean_by_line(job.fetch(name, get, request), SERVICES[name], comids)
        except ServiceError as error:
            reasons.append(str(error))
            continue
        if len(means):
            job.layers[name] = means
            if reasons:
                warn("layer-replaced", f"Temperature is from {SERVICES[name].source}. {reasons[0]}")
            return
    report_missing(SERVICES[name], " ".join(reasons) or "No model covers these streams.")


def _mean_by_line(rows: pd.DataFrame, service: Service, comids: list[int]) -> pd.DataFrame:
    """Each line's mean over its pieces or its years. A negative value is a code for missing."""
    columns = service.columns[service.columns.index("comid") + 1 :]
    values = pd.concat([numbers(rows, column) for column in columns], axis=1)
    means = values.where(values >= 0).mean(axis=1).groupby(numbers(rows, "comid")).mean()
    means = means.reindex(comids).dropna().round(2)
    return pd.DataFrame({"comid": means.index, "summer_temperature_c": means.to_numpy()})


def streamcat(web: Web, service: Service, comids: Sequence[int]) -> gpd.GeoDataFrame:
    """Each line's modelled summer temperature in several years."""
    kind, tables = {"Content-Type": "application/x-www-form-urlencoded"}, []
    for first in range(0, len(comids), TEMPERATURES_AT_ONCE):
        wanted = ",".join(map(str, comids[first : first + TEMPERATURES_AT_ONCE]))
        form = {"name": ",".join(service.columns[1:]), "aoi": "other", "comid": wanted}
        found = web.ask(service, json_with("items"), body=urlencode(form), headers=kind)
        tables.append(with_columns(service, pd.DataFrame(found["items"]).rename(columns=str)))
    table = stacked(tables)
    return gpd.GeoDataFrame(table, geometry=[None] * len(table), crs=WGS84)
