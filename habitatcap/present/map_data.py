"""The data inside the map page. ``assets/map/network.js`` reads it."""

import base64
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.planning.barriers.gain_scale import GainScale
from habitatcap.planning.best_plan import decisions_for_any_cost
from habitatcap.planning.budgets import money
from habitatcap.planning.candidates import Candidates
from habitatcap.planning.crossings import is_unassessed, names_of, places_of
from habitatcap.planning.gains import barrier_stakes, worth
from habitatcap.planning.priorities import Priorities
from habitatcap.planning.terms import PlanTerms
from habitatcap.planning.zones import can_be_fixed
from habitatcap.present import symbology
from habitatcap.present.basemap import Paths
from habitatcap.present.pictures import data_uri
from habitatcap.present.redds import redd_layer
from habitatcap.present.restoration import restoration_layer
from habitatcap.present.scene import Scene
from habitatcap.present.sites import Sites
from habitatcap.present.surroundings import Backdrop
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
    symbology.CHANGE.key,
    *(theme.key for theme in (*symbology.SETTING, symbology.REDDS)),
)


def map_data(
    scene: Scene, findings: list[Finding], sites: Sites | None, plan: Priorities | None
) -> dict[str, Any]:
    """Everything that the page's scripts need. Segments are renumbered from zero."""
    relief, number = scene.relief, np.append(np.cumsum(scene.kept) - 1, -1)
    themes = themes_for(scene.run.segments)
    terms = PlanTerms.of_project(scene.run.project.plan)
    candidates = (plan and plan.candidates) or Candidates.of(scene.run.barriers, terms)
    barriers = symbology.by_gain(scene.barriers)
    outlets, (x, y) = scene.outlets[0].tolist(), scene.outlets[1].T.tolist()
    return {
        "factors": plain(_range_factors(scene)),
        "scale": plain(asdict(GainScale.of(scene.run.segments, scene.run.species))),
        "themes": [asdict(theme) | {"on_habitat": theme.on_habitat} for theme in themes],
        "symbols": [symbol._asdict() for symbol in symbology.SYMBOLS],
        "bounds": scene.bounds.tolist(),
        "relief": relief
        and {"url": data_uri(relief.picture, "jpeg"), "bounds": relief.bounds.tolist()},
        "lines": _lines(scene.paths),
        "surroundings": [_backdrop(each) for each in scene.surroundings],
        "outlets": {"segment": outlets, "x": x, "y": y},
        "outlet_symbol": symbology.OUTLET._asdict(),
        "braids": [packed(number[ends], "int32") for ends in scene.braids],
        **_segments(scene),
        "barriers": _barriers(scene, barriers, candidates, number),
        "plan": _plan(scene, barriers, candidates, plan),
        "findings": [_finding(finding, scene) for finding in findings],
        "redds": redd_layer(scene),
        "restoration": restoration_layer(scene),
        "sites": sites and _sites(sites),
    }


def packed(values: ArrayLike, dtype: str) -> dict[str, str]:
    """An array as deflated text. Like bytes of its values lie together, which deflates best."""
    array = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<"))
    planes = array.view(np.uint8).reshape(-1, array.itemsize).T
    return {"dtype": dtype, "bytes": base64.b64encode(zlib.compress(planes.tobytes())).decode()}


def _lines(paths: Paths) -> dict[str, Any]:
    """Each line's count of vertices, and the whole metres from each vertex to the next."""
    x, y = np.diff(np.round(paths.xy), axis=0, prepend=0).T
    counts = np.diff(paths.offsets)
    return {"counts": packed(counts, "int32"), "x": packed(x, "int32"), "y": packed(y, "int32")}


def _backdrop(backdrop: Backdrop) -> dict[str, Any]:
    look = backdrop._asdict()
    return {"lines": _lines(look.pop("paths")), **look}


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
        **segments.reindex(columns=_SHOWN),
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


def _barriers(
    scene: Scene, barriers: pd.DataFrame, candidates: Candidates, number: IntArray
) -> dict[str, Any]:
    text = barriers[["barrier_id", "kind", "status"]].assign(
        name=names_of(barriers), place=places_of(barriers, scene.run.segments)
    )
    everything = scene.run.barriers
    stakes = barrier_stakes(scene.run.segments, everything, is_unassessed(everything).to_numpy())
    barriers = barriers.join(stakes)
    flags = barriers[["natural", "assessed"]].assign(
        candidate=candidates.ranked[barriers.index],
        acting=symbology.is_acting(barriers),
        fixable=symbology.is_fixable(barriers),
        symbol=symbology.symbol_numbers(barriers),
    )
    shown = ["x", "y", "passability", "cost", "upstream_spawning_km", *symbology.GAINS, *stakes]
    amounts = barriers.reindex(columns=[*shown, "upstream_ip_km"])
    segment = number[barriers["segment_id"].to_numpy(np.int64, na_value=-1)]
    return {
        **{name: values.tolist() for name, values in text.items()},
        **{name: packed(values, "uint8") for name, values in flags.items()},
        **{name: packed(values, "float64") for name, values in amounts.items()},
        "segment": packed(segment, "int32"),
    }


def _plan(
    scene: Scene, barriers: pd.DataFrame, candidates: Candidates, plan: Priorities | None
) -> dict[str, Any]:
    """The decisions that the page solves for any budget and costs, and any plan to start from."""
    segments = scene.run.segments
    tree, complete = decisions_for_any_cost(
        segments, candidates.barriers, worth(segments), candidates.ranked
    )
    priced = candidates.ranked | can_be_fixed(candidates.barriers)
    return {
        "decisions": tree.to_json(barriers.index.get_indexer(candidates.barriers.index)),
        "complete": complete,
        "has_costs": bool(candidates.barriers["cost"][priced].notna().any()),
        "by_count": candidates.asked_to_count,
        "budget": money(plan.budget) if plan else "",
        "chosen": plan.chosen["barrier_id"].tolist() if plan else [],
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
