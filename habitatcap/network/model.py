"""The finished network."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import geopandas as gpd
import pandas as pd

from habitatcap.network.queries import areas, paths
from habitatcap.network.queries.barrier_places import barrier_with_id, spot_of_barrier
from habitatcap.network.queries.pieces import Pieces
from habitatcap.network.queries.places import SNAP_M, Places, Spot
from habitatcap.network.summary import NetworkSummary
from habitatcap.results import Finding, Grid, Result, View, warn
from habitatcap.results.other_readings import OtherReading

if TYPE_CHECKING:
    import networkx as nx
    import shapely

#: A longitude and a latitude in degrees, a shapely point, a layer or row that holds one point, or
#: the id of a barrier.
LonLat: TypeAlias = "tuple[float, float] | shapely.Point | gpd.GeoDataFrame | pd.Series | str"


@dataclass(frozen=True, eq=False, repr=False)
class Network(Result):
    """Segments, the barriers on them, and what was found while building them.

    Queries return rows like those of ``segments``. A segment that is only partly in the answer is
    cut, and keeps its share of the length and of the fish.

    Attributes
    ----------
    segments
        One row for each segment, from the outlets up.
    barriers
        One row for each barrier, with its ``passability`` and ``segment_id``.
    findings
        Every guess and repair.
    redds
        The redd points that were given, where they were snapped to; else None.
    other_readings
        What would differ if each doubtful guess were wrong. A run prices them as its ``guesses``.

    Examples
    --------
    >>> network = hc.build_network("streams.gpkg")
    >>> network.upstream(-121.0, 50.02)["length_m"].sum()
    """

    segments: gpd.GeoDataFrame
    barriers: gpd.GeoDataFrame
    findings: tuple[Finding, ...] = ()
    redds: gpd.GeoDataFrame | None = None
    other_readings: tuple[OtherReading, ...] = ()

    @cached_property
    def summary(self) -> NetworkSummary:
        """The network's size and reach, and its main outlet."""
        return NetworkSummary.of(self.segments, self.barriers)

    @cached_property
    def _places(self) -> Places:
        return Places(self.segments)

    def _spot(self, given: object, max_distance_m: float, stream: str | None = None) -> Spot:
        """A barrier is on its own stream, even at a confluence. Any other point is snapped."""
        if stream is None and (spot := spot_of_barrier(given, self.barriers)):
            return spot
        if isinstance(given, str):
            given = barrier_with_id(given, self.barriers)
        return self._places.locate(given, max_distance_m, stream)

    def upstream(
        self,
        lon: "float | LonLat",
        lat: float | None = None,
        *,
        stream: str | None = None,
        max_distance_m: float = SNAP_M,
    ) -> gpd.GeoDataFrame:
        """Every stream whose water can flow past a point.

        Parameters
        ----------
        lon, lat
            The point, in degrees; or as one argument, a pair, a geometry, or a barrier's row or id.
        stream
            The stream to snap it to, if not the nearest.
        max_distance_m
            How far from a stream a point may be.
        """
        spot = self._spot(lon if lat is None else (lon, lat), max_distance_m, stream)
        return self._places.rows(paths.upstream(self._places, spot))

    def downstream(
        self,
        lon: "float | LonLat",
        lat: float | None = None,
        *,
        side_channels: bool = False,
        stream: str | None = None,
        max_distance_m: float = SNAP_M,
    ) -> gpd.GeoDataFrame:
        """The main path from a point to the outlet.

        Parameters
        ----------
        lon, lat
            The point, in degrees; or as one argument, a pair, a geometry, or a barrier's row or id.
        side_channels
            Whether to include every arm of a braid.
        stream
            The stream to snap it to, if not the nearest.
        max_distance_m
            How far from a stream a point may be.
        """
        spot = self._spot(lon if lat is None else (lon, lat), max_distance_m, stream)
        return self._places.rows(paths.downstream(self._places, spot, side_channels=side_channels))

    def between(
        self, start: LonLat, end: LonLat, *, max_distance_m: float = SNAP_M
    ) -> gpd.GeoDataFrame:
        """The way by water from one point to another, in order, up or down any streams.

        Parameters
        ----------
        start, end
            Each a pair of longitude and latitude in degrees, or a geometry.
        max_distance_m
            How far from a stream a point may be.
        """
        spots = (self._spot(point, max_distance_m) for point in (start, end))
        return self._places.rows(paths.between(self._places, *spots))

    def river_distance_m(
        self, start: LonLat, end: LonLat, *, max_distance_m: float = SNAP_M
    ) -> float:
        """The length of :meth:`between`, in metres.

        Parameters
        ----------
        start, end
            Each a pair of longitude and latitude in degrees, or a geometry.
        max_distance_m
            How far from a stream a point may be.
        """
        return float(self.between(start, end, max_distance_m=max_distance_m)["length_m"].sum())

    def inside(self, polygons: areas.Polygons) -> gpd.GeoDataFrame:
        """The streams inside a polygon, or inside any polygon of a layer.

        Parameters
        ----------
        polygons
            A polygon, a layer of them, or its file.
        """
        layer = areas.as_polygons(polygons, self.segments.crs)
        return self._places.rows(areas.inside(self._places, layer))

    def totals_by(self, polygons: areas.Polygons) -> gpd.GeoDataFrame:
        """A layer of polygons, with the length of stream and the fish inside each.

        Parameters
        ----------
        polygons
            A polygon, a layer of them, or its file.
        """
        layer = areas.as_polygons(polygons, self.segments.crs)
        return areas.totals(self.segments, layer, areas.overlay(self._places, layer))

    def stream(
        self, name: str, *, from_km: float | None = None, to_km: float | None = None
    ) -> gpd.GeoDataFrame:
        """A stream with its side channels, or its part between two distances from its mouth.

        Parameters
        ----------
        name
            The stream, in any case and spacing.
        from_km, to_km
            Distances from its mouth; by default its two ends.
        """
        return self._places.rows(self._places.stream(name, from_km, to_km))

    def profile(self, name: str) -> gpd.GeoDataFrame:
        """A stream's main channel from the mouth up, with each segment's ``from_km``, ``to_km``.

        Parameters
        ----------
        name
            The stream, in any case and spacing.
        """
        rows = self._places.rows(Pieces.whole(self._places.main_stem(name)))
        from_km = rows["route_measure_m"] / 1000
        return rows.assign(from_km=from_km, to_km=from_km + rows["length_m"] / 1000)

    def snap(
        self, points: "gpd.GeoSeries | Sequence[LonLat]", *, max_distance_m: float = SNAP_M
    ) -> pd.DataFrame:
        """Each point's nearest ``segment_id``, with ``distance_m`` and ``route_measure_m``.

        The segment and measure are missing for a point beyond ``max_distance_m``.

        Parameters
        ----------
        points
            A layer of points in any coordinate system, or a list of pairs or geometries.
        max_distance_m
            How far from a stream a point may be.
        """
        snapped = self._places.snap(points, max_distance_m)
        if len(snapped) and snapped["segment_id"].isna().all():
            message = f"No point lies within {max_distance_m:g} m of a stream. Check their "
            warn("query-missed", message + "coordinate system.", "max_distance_m")
        return snapped

    def to_networkx(self) -> "nx.MultiDiGraph":
        """A graph whose edges run downstream, keyed by ``segment_id``, with every column."""
        return paths.to_networkx(self.segments)

    def to_json(self) -> dict[str, Any]:
        """The summary and the findings."""
        return self.summary.to_json() | {"findings": self.findings}

    def to_frame(self) -> gpd.GeoDataFrame:
        """The segments."""
        return self.segments

    def view(self) -> View:
        """The network's size, in a sentence."""
        return View(str(self.summary))

    def __repr__(self) -> str:
        length_km = self.segments["length_m"].sum() / 1000
        return f"<Network: {len(self.segments):,} segments, {length_km:,.1f} km>"

    def _repr_html_(self) -> str:
        length_km = self.segments["length_m"].groupby(self.segments["stream"]).sum() / 1000
        longest = Grid(("Longest streams", "km"), list(length_km.nlargest(5).items()))
        return View(str(self.summary), longest).to_html(self.findings)
