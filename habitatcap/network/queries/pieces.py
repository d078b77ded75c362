"""Parts of segments, with their amounts shared out by length."""

import re
from dataclasses import dataclass
from typing import Any, Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.network.graph.arrays import offsets_of, starts_run
from habitatcap.network.graph.ground import Ground
from habitatcap.network.graph.polylines import Polylines, Shapes, to_linestrings
from habitatcap.network.redds.columns import count_columns
from habitatcap.network.segments import SHORTEST_M

_FISH = re.compile(r"(\w+_)?(capability|capacity)|parr|smolts")
_BOUNDS = ("capacity_lower", "capacity_upper")


def fish_columns(segments: pd.DataFrame) -> list[str]:
    """The columns that count fish, and so can be added up."""
    return [name for name in segments.columns if _FISH.fullmatch(str(name))]


@dataclass(frozen=True)
class Pieces:
    """The part of each ``segment`` from ``low`` to ``high``, as shares of the way up it."""

    segment: IntArray
    low: FloatArray
    high: FloatArray

    @classmethod
    def whole(cls, segment: IntArray) -> Self:
        """Entire segments."""
        return cls(segment, np.zeros(len(segment)), np.ones(len(segment)))

    @classmethod
    def cut(cls, segment: IntArray, at: IntArray, share: FloatArray) -> Self:
        """Some segments in order, with each of ``at`` divided at a ``share`` of the way up."""
        inner = (share > 0) & (share < 1)
        owner, low = np.append(segment, at[inner]), np.append(np.zeros(len(segment)), share[inner])
        order = np.lexsort((low, owner))
        owner, low = owner[order], low[order]
        high = np.where(np.roll(starts_run(owner), -1), 1, np.roll(low, -1))
        return cls(owner, low, high)[high > low]

    @classmethod
    def of_rows(cls, rows: pd.DataFrame, segments: pd.DataFrame) -> Self:
        """The pieces that some rows of ``segments``, or of a query on them, stand for."""
        if "run_segment_id" in rows:
            raise InputError(
                "These rows are a scenario's, and the run knows nothing of its changes. Add up "
                "their capacity column, or give rows of the run's own segments."
            )
        needed = ("segment_id", "route_measure_m", "length_m")
        if all(name in rows for name in needed) and rows["segment_id"].isin(segments.index).all():
            segment = rows["segment_id"].to_numpy(np.int64)
            foot_m, length_m = segments[list(needed[1:])].to_numpy()[segment].T
            low = (rows["route_measure_m"].to_numpy() - foot_m) / length_m
            high = low + rows["length_m"].to_numpy() / length_m
            if ((low > -1e-6) & (high < 1 + 1e-6)).all():
                return cls(segment, low.round(9).clip(0, 1), high.round(9).clip(0, 1))
        raise InputError(
            "These rows are not part of this network. Give rows of its segments or the result of "
            "one of its queries, with the columns segment_id, route_measure_m and length_m."
        )

    def __len__(self) -> int:
        return len(self.segment)

    def __getitem__(self, rows: BoolArray | IntArray) -> Self:
        return type(self)(self.segment[rows], self.low[rows], self.high[rows])

    @property
    def share(self) -> FloatArray:
        """How much of its segment each piece is."""
        return self.high - self.low

    @property
    def middle(self) -> FloatArray:
        """How far up its segment each piece's middle is."""
        return (self.low + self.high) / 2

    def covers(self, smaller: Self) -> BoolArray:
        """Which of some ``smaller`` pieces have their middle in any of these."""
        middle = smaller.segment + smaller.middle
        begun = np.searchsorted(np.sort(self.segment + self.low), middle)
        return np.asarray(begun > np.searchsorted(np.sort(self.segment + self.high), middle))

    def without_slivers(self, segments: pd.DataFrame) -> Self:
        """The pieces less those that a cut at the very end of a segment leaves."""
        length_m = self.share * segments["length_m"].to_numpy()[self.segment]
        return self[(length_m > SHORTEST_M) | (self.share == 1)]

    def table(self, segments: pd.DataFrame) -> pd.DataFrame:
        """A row for each piece, with the measures, heights, length and fish that are its own."""
        rows = segments.iloc[self.segment].reset_index(drop=True)
        amounts = ["length_m", *fish_columns(rows), *rows.columns.intersection(_BOUNDS)]
        amounts += count_columns(rows)
        below_m, foot_m = self.low * rows["length_m"], rows["elevation_down_m"]
        rise_m = rows["elevation_up_m"] - foot_m
        return rows.assign(
            **{name: rows[name] * self.share for name in amounts},
            route_measure_m=rows["route_measure_m"] + below_m,
            distance_to_outlet_m=rows["distance_to_outlet_m"] + below_m,
            elevation_down_m=foot_m.mask(self.low > 0, foot_m + self.low * rise_m),
            elevation_up_m=rows["elevation_up_m"].mask(self.high < 1, foot_m + self.high * rise_m),
        )

    def frame(self, segments: gpd.GeoDataFrame, ground: Ground) -> gpd.GeoDataFrame:
        """:meth:`table` with each piece's own line."""
        shapes, partial = segments.geometry.to_numpy()[self.segment], self.share < 1
        if partial.any():
            shapes[partial] = _cut_lines(shapes[partial], self[partial], ground)
        return gpd.GeoDataFrame(self.table(segments), geometry=shapes, crs=segments.crs)


def measured(shapes: Shapes, ground: Ground) -> Polylines:
    """Segments' lines in the working plane, turned to run upstream, on an axis of ground metres."""
    xyz = ground.from_input(shapely.get_coordinates(shapely.reverse(shapes), include_z=True))
    offsets = offsets_of(shapely.get_num_coordinates(shapes))
    return Polylines.from_steps(xyz, offsets, ground.steps_m(xyz), gap_m=1.0)


def shares_up(shapes: Shapes, points: NDArray[Any], ground: Ground) -> FloatArray:
    """How far up each segment's line each point of the working plane is, by ground length."""
    if not len(shapes):
        return np.empty(0)
    lines = measured(shapes, ground)
    steps = np.append(0, np.hypot(*np.diff(lines.xyz[:, :2], axis=0).T))
    planar = Polylines.from_steps(lines.xyz, lines.offsets, steps, gap_m=1.0)
    along = planar.start + shapely.line_locate_point(lines.to_shapely(), points)
    from_foot_m = np.interp(along, planar.position, lines.position) - lines.start
    share = np.where(from_foot_m < SHORTEST_M, 0, from_foot_m / lines.length_m)
    return np.where(lines.length_m - from_foot_m < SHORTEST_M, 1, share)


def _cut_lines(shapes: Shapes, pieces: Pieces, ground: Ground) -> Shapes:
    lines = measured(shapes, ground)
    start, end = (lines.start + share * lines.length_m for share in (pieces.low, pieces.high))
    parts = lines.pieces(np.arange(len(lines)), start, end)
    xyz = ground.to_input(parts.xyz)[:, : 3 if shapely.has_z(shapes).any() else 2]
    return np.asarray(shapely.reverse(to_linestrings(xyz, parts.offsets)))
