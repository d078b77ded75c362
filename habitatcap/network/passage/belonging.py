"""Whether a barrier belongs to the line beside it, or to a smaller stream that is not mapped.

Inventories list culverts on every creek, and a road along a valley crosses each creek within a few
metres of the river. One of them taken for a barrier on the river closes all that lies above.
"""

import re
from dataclasses import dataclass
from difflib import SequenceMatcher
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.flow import runoff
from habitatcap.network.placement import area_range_km2, name_support
from habitatcap.network.topology.names import WORDS, creek_in, real_name, spelled_out
from habitatcap.network.topology.routes import Routes

#: A channel this wide is bridged, and has no culvert.
RIVER_M = 20.0
#: A barrier this close to a line was put on it on purpose.
ON_LINE_M = 2.0
#: A barrier whose own channel or basin is under this share of a line's is on another stream.
NARROW_SHARE = 0.2
#: A dam that is named for a pond is on the line only within this distance.
POND_M = 25.0

_TYPES = {*WORDS["small"], *WORDS["large"]}
_ALIKE = 0.75
_USUAL_PRECIPITATION_MM = 1000.0
_SHORTEST_KEY = 6


class Names(NamedTuple):
    """How a barrier's stream compares with a line's name."""

    same: bool
    different: bool
    #: It calls itself a tributary: of this line, or of any.
    joins_it: bool
    tributary: bool
    creek: bool


@lru_cache(maxsize=100_000)
def compare_names(stream: str, tributary_to: str, line: str) -> Names:
    """Compare a barrier's ``stream``, and the one that it joins, with a ``line``'s name."""
    own, parent, theirs = map(spelled_out, (stream, tributary_to, line))
    if tributary := re.match(WORDS["tributary"], own):
        own, parent = "", tributary[1] or tributary[2] or parent
    cores = [_without(name, {*_TYPES, *WORDS["parts"]}) for name in (own, theirs)]
    alike = SequenceMatcher(a="".join(cores[0]), b="".join(cores[1])).ratio() >= _ALIKE
    same = bool(own) and own == theirs
    return Names(
        same=same,
        different=all(cores) and not alike and set(cores[0]).isdisjoint(cores[1]),
        joins_it=bool(theirs and parent)
        and not same
        and _without(parent, _TYPES) == _without(theirs, _TYPES),
        tributary=bool(tributary),
        creek=not {*WORDS["small"], "unnamed"}.isdisjoint(own.split()),
    )


def _without(name: str, words: set[str]) -> list[str]:
    return [word for word in name.split() if word not in words]


@dataclass(frozen=True)
class Belonging:
    """Judges pairs of a row of ``barriers`` and a line. ``mad_m3s`` is the outlet's, if known."""

    routes: Routes
    barriers: pd.DataFrame
    mad_m3s: float | None

    def stream_labels(self, within_m: float) -> pd.Series:
        """Each barrier's stream, as the network labels it if a line nearby is of that name."""
        points, index = self.barriers["geometry"].to_numpy(), self.routes.shapes.index
        row, line = index.query(points, "dwithin", within_m)
        same = self._names(row, line)["same"].to_numpy()
        row, line = row[same], line[same]
        nearest_last = np.argsort(-shapely.distance(points[row], index.geometries[line]))
        labels = self.barriers["stream"].to_numpy(object, copy=True)
        labels[row[nearest_last]] = self.routes.lines.table["stream"].to_numpy()[line[nearest_last]]
        return pd.Series(labels, self.barriers.index, "string")

    def fits(self, row: IntArray, line: IntArray) -> BoolArray:
        """Whether each barrier is allowed on each line."""
        surely, by_name = self._elsewhere(row, line)
        return np.asarray(~(surely | by_name))

    def may_fit(self, row: IntArray, line: IntArray) -> BoolArray:
        """Whether each could be on each line, if it is a dam or a falls that is oddly named."""
        return np.asarray(~self._elsewhere(row, line)[0])

    @cached_property
    def own_names(self) -> pd.Series:
        """The names that may be those of streams. A crossing is named after its road."""
        return self.barriers["name"].mask(self.barriers["kind"].isin(["culvert", "bridge", "ford"]))

    def _elsewhere(self, row: IntArray, line: IntArray) -> tuple[BoolArray, BoolArray]:
        """Whether each barrier is surely on another stream, and whether only a name says so."""
        barriers, names = self.barriers.iloc[row].reset_index(drop=True), self._names(row, line)
        shapes = self.routes.shapes.index.geometries[line]
        distance_m = shapely.distance(barriers["geometry"].to_numpy(), shapes)
        beside = distance_m > ON_LINE_M
        is_river, is_culvert = self.width_m[line] >= RIVER_M, barriers["kind"] == "culvert"
        # A dam is often listed under its reservoir's name, and a falls under its own.
        misnamed = names["different"] & (names["creek"] | ~barriers["kind"].isin(["dam", "falls"]))
        trusted = is_river | np.isfinite(self.routes.lines.values("channel_width_m")[line])
        own_m = barriers["channel_width_m"].where(barriers["channel_width_m"] > 0)
        own_km2 = barriers["drainage_area_km2"].where(barriers["drainage_area_km2"] > 0)
        surely = (
            names["joins_it"]
            | (names["tributary"] & is_river)
            | (misnamed & is_culvert & (beside | is_river))
            | (is_culvert & is_river & beside & ~names["same"])
            | (trusted & (own_m < NARROW_SHARE * self.width_m[line]))
            | (beside & (own_km2 < NARROW_SHARE * area_range_km2(self.routes, line)[0]))
            | (self._has_another_key(barriers["route_id"], line) & ~names["same"])
        )
        own = self.own_names.iloc[row].fillna("")
        is_pond = [
            not set(spelled_out(name).split()).isdisjoint(WORDS["off_stream"]) for name in own
        ]
        is_named_for_it = names["same"] | (name_support(self.routes, own, line) > 0)
        by_name = misnamed & beside & ~is_named_for_it
        by_name |= np.array(is_pond, dtype=bool) & (distance_m > POND_M) & ~is_named_for_it
        free = ~barriers["manual"]
        return np.asarray(surely & free, dtype=bool), np.asarray(by_name & free, dtype=bool)

    @cached_property
    def width_m(self) -> FloatArray:
        """Each line's width, roughly: as given, else from its discharge, its area or its length."""
        lines = self.routes.lines
        share = lines.values("upstream_m") / lines.values("upstream_m").max()
        estimates = [
            runoff.wetted_width(lines.values("mad_m3s")),
            runoff.channel_width(
                lines.values("drainage_area_km2"), np.full(len(lines), _USUAL_PRECIPITATION_MM)
            ),
            runoff.wetted_width(share * (self.mad_m3s or np.nan)),
        ]
        width_m = np.fmax(lines.values("channel_width_m"), lines.values("wetted_width_m"))
        for estimate in estimates:
            width_m = np.where(np.isnan(width_m) & ~self.routes.side_channel, estimate, width_m)
        return np.asarray(width_m)

    def _names(self, row: IntArray, line: IntArray) -> pd.DataFrame:
        table = self.routes.lines.table.iloc[line]
        # A label is a name if the line has one, or takes it from the rest of its stream.
        theirs = map(real_name, table["stream"])
        own = self.barriers[["stream", "tributary_to"]].iloc[row].fillna("")
        # With no stream given, "Fern Creek Falls" is on Fern Creek.
        creeks = map(creek_in, self.own_names.iloc[row].fillna(""))
        streams = (stream or creek for stream, creek in zip(own["stream"], creeks, strict=True))
        compared = map(compare_names, streams, own["tributary_to"], theirs)
        return pd.DataFrame(list(compared), columns=Names._fields, dtype=bool)

    def _has_another_key(self, own: pd.Series, line: IntArray) -> BoolArray:
        """Route ids that differ, and are of one long form, which a highway's number is not."""
        keys = (own, self.routes.lines.table["route_id"].iloc[line])
        ours, theirs = (ids.astype("string").fillna("").to_numpy(str) for ids in keys)
        size = np.char.str_len(ours)
        of_one_form = (size == np.char.str_len(theirs)) & (size >= _SHORTEST_KEY)
        return np.asarray(of_one_form & (ours != theirs))
