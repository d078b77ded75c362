"""The data inside the map page. ``assets/map/network.js`` reads it."""

import base64
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.present import symbology
from habitatcap.present.pictures import data_uri
from habitatcap.present.scene import Scene
from habitatcap.present.sites import Sites
from habitatcap.present.symbology import line_weights, themes_for
from habitatcap.results import Finding, plain

#: The most places of one finding that the page carries.
MOST_PLACES = 1000
_SHOWN = (
    "route_measure_m",
    "elevation_up_m",
    "elevation_down_m",
    "gradient",
    "wetted_width_m",
    "channel_width_m",
    "mad_m3s",
    "drainage_area_km2",
)


def map_data(scene: Scene, findings: list[Finding], sites: Sites | None) -> dict[str, Any]:
    """Everything that the page's scripts need. Segments are renumbered from zero."""
    relief, number = scene.relief, np.append(np.cumsum(scene.kept) - 1, -1)
    themes = themes_for(scene.run.segments)
    return {
        "factors": plain(_range_factors(scene)),
        "themes": [asdict(theme) | {"on_habitat": theme.on_habitat} for theme in themes],
        "symbols": [symbol._asdict() for symbol in symbology.SYMBOLS],
        "bounds": scene.bounds.tolist(),
        "relief": relief
        and {"url": data_uri(relief.picture, "jpeg"), "bounds": relief.bounds.tolist()},
        "lines": _lines(scene),
        "braids": [packed(number[ends], "int32") for ends in scene.braids],
        **_segments(scene),
        "barriers": _barriers(scene.barriers, number),
        "findings": [_finding(finding, scene) for finding in findings],
        "sites": sites and _sites(sites),
    }


def packed(values: ArrayLike, dtype: str) -> dict[str, str]:
    """An array as deflated text. Like bytes of its values lie together, which deflates best."""
    array = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
    planes = array.view(np.uint8).reshape(-1, array.itemsize).T
    return {"dtype": dtype, "bytes": base64.b64encode(zlib.compress(planes.tobytes())).decode()}


def _lines(scene: Scene) -> dict[str, Any]:
    """Each line's count of vertices, and the whole metres from each vertex to the next."""
    x, y = np.diff(np.round(scene.xy), axis=0, prepend=0).T
    counts = np.diff(scene.offsets)
    return {"counts": packed(counts, "int32"), "x": packed(x, "int32"), "y": packed(y, "int32")}


def _segments(scene: Scene) -> dict[str, Any]:
    segments, length_m = scene.segments, scene.run.segments["length_m"].to_numpy()
    stream, names = pd.factorize(segments["stream"])
    whole = {
        "downstream": scene.tree.subset(scene.kept).downstream,
        "stream": stream,
        **segments[["segment_id", "route_id", "stream_order"]],
    }
    flags = segments[["suitable", "connected"]].assign(named=segments["stream_name"].notna())
    shown = {
        **segments[list(_SHOWN)],
        **_segment_factors(segments, _range_factors(scene)),
        "weight": line_weights(scene.run.segments)[scene.kept],
        "length_above_m": scene.tree.sum_above(length_m)[scene.kept],
    }
    summed = segments[["length_m", "habitat_capacity"]]
    by_type = {"int32": whole, "uint8": flags, "float32": shown, "float64": summed}
    columns = {
        name: packed(values, dtype)
        for dtype, group in by_type.items()
        for name, values in group.items()
    }
    return {"streams": names.tolist(), "segments": columns}


def _range_factors(scene: Scene) -> FloatArray:
    """The ends of the watershed's range as multiples of its estimate; NaN if it has none."""
    totals = scene.run.totals
    total = totals.capacity if totals.capacity.estimate > 0 else totals.potential_capacity
    ends = np.array([total.lower, total.upper], dtype=float)
    return np.asarray(ends / (total.estimate or np.nan))


def _segment_factors(segments: pd.DataFrame, otherwise: FloatArray) -> dict[str, pd.Series]:
    """The same for each segment. One that fish cannot reach today takes the watershed's."""
    capacity = segments["capacity"].where(segments["capacity"] > 0)
    return {
        f"{end}_factor": (segments[f"capacity_{end}"] / capacity).fillna(factor)
        for end, factor in zip(("lower", "upper"), otherwise, strict=True)
    }


def _barriers(barriers: pd.DataFrame, number: IntArray) -> dict[str, Any]:
    barriers = symbology.by_gain(barriers)
    text = barriers[["barrier_id", "name", "kind", "status"]].fillna("")
    flags = barriers[["natural", "assessed"]].assign(
        acting=symbology.is_acting(barriers),
        fixable=symbology.is_fixable(barriers),
        symbol=symbology.symbol_numbers(barriers),
    )
    amounts = barriers[["x", "y", "passability", "cost", "upstream_spawning_km", *symbology.GAINS]]
    segment = number[barriers["segment_id"].to_numpy(np.int64, na_value=-1)]
    return {
        **{name: values.tolist() for name, values in text.items()},
        **{name: packed(values, "uint8") for name, values in flags.items()},
        **{name: packed(values, "float64") for name, values in amounts.items()},
        "segment": packed(segment, "int32"),
    }


def _finding(finding: Finding, scene: Scene) -> dict[str, Any]:
    places = [place for place in finding.places[:MOST_PLACES] if np.isfinite(place[:2]).all()]
    degrees = np.array([place[:2] for place in places], dtype=float).reshape(-1, 2)
    x, y = np.round(scene.plane.project(degrees)).T.tolist() if places else ([], [])
    about = {"message": finding.message, "severity": finding.severity, "count": len(finding.places)}
    return about | {"x": x, "y": y, "details": [place.detail for place in places]}


def _sites(sites: Sites) -> dict[str, Any]:
    x, y = np.round(sites.xy).T.tolist()
    rows = {"columns": sites.rows.columns.tolist(), "rows": sites.rows.to_numpy().tolist()}
    return {"x": x, "y": y, "names": sites.names, **rows}
