"""Named streams: a label for every line, and places given as a distance along a stream."""

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import InputError, suggest
from habitatcap.io.names import simplified
from habitatcap.network.graph.arrays import least_in_group, starts_run
from habitatcap.network.graph.tree import NONE
from habitatcap.network.topology.routes import Routes


def label_streams(routes: Routes) -> Routes:
    """Add ``stream``, a label unique to the stream, and ``river_m``, each line's distance up it.

    A line without a name takes the name on its route, or for a side channel the name of the
    stream that it returns to. Namesakes are numbered from the largest down.
    """
    table, below = routes.lines.table, routes.tree.downstream
    code, names = pd.factorize(table["stream_name"])
    along = pd.Series(np.where(code == NONE, np.nan, code)).groupby(routes.of_line).ffill()
    code = along.groupby(routes.of_line).bfill().fillna(NONE).to_numpy(np.int64)
    on_route = ~starts_run(routes.of_line)
    belongs = (code == code[below]) & (on_route | (code != NONE)) | routes.side_channel & (
        code == NONE
    )
    streams = routes.tree.cut_below(~belongs)
    mouths, stream = np.unique(streams.outlet, return_inverse=True)
    labels = _labels(
        pd.Series(names.array.take(code[mouths], allow_fill=True), dtype="string"),
        table["upstream_m"].to_numpy()[mouths],
        routes.of_line[mouths],
    )
    origin = np.nan_to_num(routes.lines.values("route_measure_m"))[streams.outlet]
    river_m = origin + streams.fold_below(routes.shapes.length_m) - routes.shapes.length_m
    return routes.with_columns(stream=labels.array.take(stream), river_m=river_m)


def _labels(names: pd.Series, size: FloatArray, route: IntArray) -> pd.Series:
    labels = names.fillna("Unnamed " + pd.Series(route + 1, dtype="string"))
    by_size = labels.iloc[np.argsort(-size, kind="stable")]
    rank = by_size.groupby(by_size).cumcount().sort_index() + 1
    return labels.where(rank == 1, labels + " (" + rank.astype("string") + ")")


def lines_of(routes: Routes, *, name: str | None, route_id: str | None) -> IntArray:
    """The lines of the stream with a source's route id, else with a name; none if there is none."""
    table = routes.lines.table
    if route_id is not None and table["route_id"].notna().any():
        numeric = pd.api.types.is_numeric_dtype(table["route_id"]) and route_id.isdigit()
        return np.flatnonzero(
            (table["route_id"] == (int(route_id) if numeric else route_id)).fillna(False)
        )
    matches = routes.streams_by_name.get(simplified(name or ""), [])
    return np.flatnonzero(table["stream"].isin([name] if name in matches else matches))


def require_stream(routes: Routes, *, name: str | None, route_id: str | None) -> IntArray:
    """Like :func:`lines_of`, but a stream that is not there is an error."""
    if len(lines := lines_of(routes, name=name, route_id=route_id)):
        return lines
    if name is None:
        raise InputError(
            f"No line has route id {route_id}. Check it, and network.columns.route_id."
        )
    labels = routes.lines.table["stream"].unique()
    raise InputError(f"The network has no stream '{name}'. {suggest(name, labels, most=8)}")


def main_stem(routes: Routes, lines: IntArray) -> IntArray:
    """Of one stream's lines, those on the path from its mouth to its farthest source."""
    route, river_m = routes.of_line[lines], routes.lines.values("river_m")[lines]
    first = np.flatnonzero(starts_run(route))
    lowest = route[
        least_in_group(np.zeros(len(lines), np.int64), 1, routes.side_channel[lines], river_m)
    ]
    # Where the source's route id changes under one name, the next route begins as the last ends.
    joined = np.isin(
        routes.tree.downstream[lines[first]], routes.shapes.line_at(routes.end[route[first]])
    )
    stem = np.isin(route, np.append(lowest, route[first][joined])) & ~routes.side_channel[lines]
    return lines[stem] if stem.any() else lines


def measure_knots(
    routes: Routes, lines: IntArray, *, by_source: bool
) -> tuple[IntArray, FloatArray, FloatArray]:
    """A stream's main lines in order, with the measure at the bottom and top of each."""
    lines = main_stem(routes, lines) if not by_source else lines
    length_m = routes.shapes.length_m[lines]
    bottom = routes.lines.values("route_measure_m")[lines]
    # The source's own measures serve unless they are missing, or repeat because lines were cut.
    if not (by_source and np.isfinite(bottom).all() and len(np.unique(bottom)) == len(bottom)):
        bottom = routes.lines.values("river_m")[lines]
    order = np.argsort(bottom, kind="stable")
    lines, bottom, top = lines[order], bottom[order], (bottom + length_m)[order]
    adjoining = routes.tree.downstream[lines[1:]] == lines[:-1]
    top[:-1] = np.where(adjoining, bottom[1:], top[:-1])
    return lines, bottom, top


def positions_at(
    routes: Routes, lines: IntArray, measure_m: FloatArray, *, by_source: bool
) -> FloatArray:
    """The position of each measure on a stream, NaN if it is more than 1% beyond the stream."""
    lines, bottom, top = measure_knots(routes, lines, by_source=by_source)
    at = np.maximum(np.searchsorted(bottom, measure_m, side="right") - 1, 0)
    slack_m = max(1.0, 0.01 * (top[-1] - bottom[0]))
    share = np.clip((measure_m - bottom[at]) / (top[at] - bottom[at]), 0, 1)
    position = routes.shapes.start[lines[at]] + share * routes.shapes.length_m[lines[at]]
    on_stream = (measure_m >= bottom[at] - slack_m) & (measure_m <= top[at] + slack_m)
    return np.where(on_stream, position, np.nan)


def stretch_between(
    routes: Routes, lines: IntArray, from_m: float, to_m: float, *, by_source: bool
) -> FloatArray:
    """The start and end positions of the parts of a stream between two measures."""
    lines, bottom, top = measure_knots(routes, lines, by_source=by_source)
    shares = np.clip((np.array([[from_m], [to_m]]) - bottom) / (top - bottom), 0, 1)
    ends = routes.shapes.start[lines] + shares * routes.shapes.length_m[lines]
    return np.asarray(ends.T[shares[1] > shares[0]])
