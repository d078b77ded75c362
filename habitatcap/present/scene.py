"""What a map draws: the streams that fit, generalised in Web Mercator, over their relief."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.graph.tree import Tree
from habitatcap.network.passage.access import braid_links
from habitatcap.present.basemap import FINEST_TOLERANCE_M, Hillshade, Mercator, Paths, hillshade
from habitatcap.present.surroundings import Backdrop, surroundings
from habitatcap.results import readable
from habitatcap.runs import Run

#: Beyond this many segments, the smallest streams without habitat are left out.
MOST_SEGMENTS = 60_000
MOST_VERTICES = 1_000_000
MOST_OUTLETS = 30


@dataclass(frozen=True, eq=False)
class Scene:
    """The ``kept`` segments of a run, as ``paths`` in the plane."""

    run: Run
    tree: Tree
    braids: tuple[IntArray, IntArray]
    kept: BoolArray
    plane: Mercator
    paths: Paths

    @classmethod
    def of(cls, run: Run, habitat: BoolArray | None = None) -> Self:
        """Choose, project and generalise the streams, keeping this ``habitat`` or the run's."""
        segments, tree = run.segments, Tree.of(run.segments)
        braids = braid_links(tree, segments["from_node"].to_numpy(), segments["to_node"].to_numpy())
        kept = _kept(
            segments if habitat is None else segments.assign(suitable=habitat), tree, braids
        )
        shapes = segments.geometry.to_numpy()[kept]
        xy, line = shapely.get_coordinates(shapes, return_index=True)
        plane = Mercator.around(xy, segments.crs)
        lines = shapely.linestrings(plane.project(xy, segments.crs), indices=line)
        return cls(run, tree, braids, kept, plane, Paths.of(lines, plane, MOST_VERTICES))

    @cached_property
    def segments(self) -> gpd.GeoDataFrame:
        """The segments that are drawn."""
        return self.run.segments[self.kept]

    @cached_property
    def bounds(self) -> FloatArray:
        """West, south, east and north."""
        return np.append(self.paths.xy.min(axis=0), self.paths.xy.max(axis=0))

    @cached_property
    def relief(self) -> Hillshade | None:
        """The hillshade, if the run's DEM is at hand."""
        return hillshade(self.run.project, self.bounds, self.plane)

    @cached_property
    def surroundings(self) -> list[Backdrop]:
        """The outline, lakes and roads, where the run's files are at hand."""
        return surroundings(self.run.project, self.bounds, self.plane)

    @cached_property
    def outlets(self) -> tuple[IntArray, FloatArray]:
        """The drawn segments by which the largest basins drain, and where each one ends."""
        rows = self.segments
        is_outlet = rows["downstream_id"].isna() & rows["connected"] & ~rows["side_channel"]
        at = np.flatnonzero(is_outlet)[:MOST_OUTLETS]
        return at, self.paths.xy[self.paths.offsets[at + 1] - 1]

    @property
    def omissions(self) -> str:
        """What was dropped to keep the map small; empty if nothing was."""
        said = []
        if not self.kept.all():
            length_km = self.run.segments["length_m"][~self.kept].sum() / 1000
            said.append(
                f"This network is large, so {readable(length_km)} km of small streams with no "
                "spawning habitat on or above them are left off the map, with their barriers. "
                "The totals still cover everything."
            )
        if self.paths.tolerance_m > FINEST_TOLERANCE_M:
            said.append(f"Lines are simplified by up to {self.paths.tolerance_m:,.0f} m.")
        return " ".join(said)

    @cached_property
    def barriers(self) -> gpd.GeoDataFrame:
        """The barriers that are drawn, with ``x`` and ``y``."""
        barriers = self.run.barriers
        segment = barriers["segment_id"].to_numpy(np.int64, na_value=-1)
        x, y = self.plane.points(barriers.geometry).T
        shown = np.append(self.kept, True)[segment] & ((segment >= 0) | np.isfinite(x))
        return barriers.assign(x=x, y=y)[shown]


def _kept(segments: gpd.GeoDataFrame, tree: Tree, braids: tuple[IntArray, IntArray]) -> BoolArray:
    """All habitat and every way to it, then the largest other streams that there is room for."""
    if len(tree) <= MOST_SEGMENTS:
        return np.ones(len(tree), bool)
    needed = segments["suitable"].to_numpy(bool, copy=True)
    needed[np.concatenate(braids)] = True
    needed = tree.any_above(needed)
    size = np.where(needed, np.inf, tree.sum_above(segments["length_m"].to_numpy()))
    return tree.any_above(needed | (size > np.sort(size)[-MOST_SEGMENTS - 1]))
