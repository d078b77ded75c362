"""A stand-in for the public services, on the loopback address. Its replies are built, not recorded.

It follows each service's published way of filtering and paging, and plays faults on request.
"""

import json
import re
import threading
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import geopandas as gpd
import pandas as pd
import shapely

from habitatcap.downloads.catalogue import SERVICES

NOTHING = gpd.GeoDataFrame(geometry=[], crs=4326)


@dataclass
class Request:
    path: str
    query: dict
    headers: dict
    body: str


@dataclass
class Answer:
    body: object = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    cut: bool = False


class Services(ThreadingHTTPServer):
    """``layers`` holds a frame for each service's name, and ``files`` the bytes of DEM tiles."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.layers, self.files, self.envelopes = {}, {}, {}
        self.requests, self.faults = [], []
        self.page_size, self.ignores_filters = 10_000, ""
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()

    def play(self, pattern, answer, times=10**6):
        """Give ``answer`` to the next requests that match. A function may alter the true one."""
        self.faults.append([pattern, answer, times])

    def asked(self, pattern):
        return [each for each in self.requests if re.search(pattern, f"{each.path} {each.query}")]

    def answer(self, request):
        self.requests.append(request)
        for fault in self.faults:
            if fault[2] and re.search(fault[0], f"{request.path} {request.query} {request.body}"):
                fault[2] -= 1
                return fault[1](self.true_answer(request)) if callable(fault[1]) else fault[1]
        return self.true_answer(request)

    def true_answer(self, request):
        url, query = "https:/" + request.path, request.query
        if url.endswith(".tif"):
            return self.tile(request)
        if "/nldi/" in url:
            return self.nldi(request)
        if query.get("request") == "DescribeFeatureType":
            return Answer(b'<xsd:element name="SHAPE" type="gml:GeometryPropertyType"/>')
        for name, service in SERVICES.items():
            for part in service.parts:
                is_asked = service.url.format(part=part, tile="") == url
                if is_asked and service.type_name == query.get("typeName", ""):
                    rows = self.layers.get(name + part, NOTHING)
                    return getattr(self, name, getattr(self, service.protocol, self.ogc))(
                        rows, request
                    )
        return Answer(b"Not found", 404)

    def collection(self, rows, request, **members):
        envelope = next((it for key, it in self.envelopes.items() if key in request.path), {})
        found = json.loads(rows.to_json(drop_id=True)) if len(rows) else {"features": []}
        return Answer({"type": "FeatureCollection", **envelope, **members, **found})

    def filtered(self, rows, request, keep):
        ignored = self.ignores_filters and self.ignores_filters in request.path
        return rows if ignored or rows.empty else rows[keep(rows)]

    def boxed(self, rows, request, box):
        if box is None:
            return rows
        area = shapely.box(*map(float, box.split(",")))
        return self.filtered(rows, request, lambda rows: rows.intersects(area))

    def page(self, rows, key, offset, limit):
        rows = rows.sort_values(key) if key and len(rows) else rows
        return rows.iloc[int(offset) :].head(min(int(limit), self.page_size))

    def featureserv(self, rows, request):
        query = request.query
        rows = self.boxed(rows, request, query.get("bbox"))
        rows = self.page(rows, query.get("sortby"), query.get("offset", 0), query.get("limit", 20))
        return self.collection(rows, request, numberReturned=len(rows))

    atlas_streams = atlas_outline = featureserv

    def atlas_point(self, rows, request):
        rows = rows.head(int(request.query["num_features"]))
        return self.collection(rows, request, numberReturned=len(rows))

    def ogc(self, rows, request):
        query = request.query
        rows = self.boxed(rows, request, query.get("bbox"))
        if request.body:
            assert request.headers["Content-Type"] == "application/query-cql-json"
            wanted = json.loads(request.body)["args"][1]
            rows = self.filtered(rows, request, lambda rows: rows["comid"].isin(wanted))
        for key in {"comid", "STATION_NUMBER"} & set(query):
            rows = self.filtered(
                rows, request, lambda rows, key=key: rows[key].astype(str) == query[key]
            )
        page = self.page(rows, query.get("sortby"), query.get("offset", 0), query.get("limit", 10))
        return self.collection(page, request, numberMatched=len(rows), numberReturned=len(page))

    def wfs(self, rows, request):
        query = request.query
        box = re.match(r"bbox\(SHAPE, (.*), 'EPSG:3005'\)", query["CQL_FILTER"])[1]
        rows = self.boxed(rows.to_crs(3005), request, box)
        page = self.page(rows, query["sortby"], query["startIndex"], query["count"])
        totals = {"numberMatched": len(rows), "totalFeatures": len(rows)}
        return self.collection(page, request, **totals, numberReturned=len(page))

    def arcgis(self, rows, request):
        query = request.query
        rows = self.boxed(rows, request, query["geometry"])
        page = self.page(rows, "OBJECTID", query["resultOffset"], query["resultRecordCount"])
        has_more = int(query["resultOffset"]) + len(page) < len(rows)
        return self.collection(page, request, properties={"exceededTransferLimit": has_more})

    def cabd(self, rows, request):
        rows = self.boxed(rows, request, request.query["bbox"])
        answer = self.collection(rows, request, metadata={"data_licence": "CC BY-NC-SA 4.0"})
        answer.headers["Content-Range"] = f"features 0-{len(rows)}/{len(rows)}"
        return answer

    def states(self, rows, request):
        header = b"SARPID,lat,lon,Passability,BarrierSeverity\n"
        return Answer(rows.to_csv(index=False).encode() if len(rows) else header)

    def streamcat_temperature(self, rows, request):
        wanted = dict(parse_qsl(request.body))["comid"].split(",")
        rows = rows[rows["comid"].astype(str).isin(wanted)] if len(rows) else pd.DataFrame()
        return Answer({"items": json.loads(rows.to_json(orient="records"))})

    def nldi(self, request):
        lines = self.layers.get("nhdplus_streams")
        if lines is None:
            return Answer({"type": "about:blank", "title": "Not Found", "status": 404}, 404)
        if request.path.endswith("/position"):
            point = shapely.from_wkt(request.query["coords"])
            return self.collection(
                lines.iloc[lines.sindex.nearest(point)[1, :1]][["comid", "geometry"]], request
            )
        if request.path.endswith("/basin"):
            outline = gpd.GeoDataFrame(geometry=[shapely.box(*lines.total_bounds)], crs=4326)
            return self.collection(self.layers.get("nhdplus_outline", outline), request)
        assert float(request.query["distance"]) > 1000
        above = new = lines["comid"] == int(request.path.split("/")[-4])
        while (new := lines["tonode"].isin(lines["fromnode"][new]) & ~above).any():
            above = above | new
        ids = lines.loc[above, ["comid", "geometry"]].rename(columns={"comid": "nhdplus_comid"})
        return self.collection(ids, request)

    def tile(self, request):
        content = next((it for name, it in self.files.items() if name in request.path), None)
        if content is None:
            return Answer(b"<Error><Code>NoSuchKey</Code></Error>", 404)
        first, last = map(int, request.headers["Range"].removeprefix("bytes=").split("-"))
        part = content[first : last + 1]
        stated = f"bytes {first}-{first + len(part) - 1}/{len(content)}"
        return Answer(part, 206, {"Content-Range": stated})


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parts = urlsplit(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        request = Request(parts.path, dict(parse_qsl(parts.query)), dict(self.headers), body)
        answer = self.server.answer(request)
        content = (
            answer.body if isinstance(answer.body, bytes) else json.dumps(answer.body).encode()
        )
        self.send_response(answer.status)
        for name, value in {"Content-Length": len(content), **answer.headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content[: len(content) // 2] if answer.cut else content)

    do_POST = do_GET  # noqa: N815

    def log_message(self, *details):
        pass
