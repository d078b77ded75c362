"""Finding a place on the network: by longitude and latitude, or by stream and distance."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS
from shapely.errors import GEOSException

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import InputError, suggest
from habitatcap.io.crs import WGS84
from habitatcap.io.names import simplified
from habitatcap.network.graph.ground import Ground
from habitatcap.network.graph.tree import Tree
from habitatcap.network.queries.pieces import Pieces, shares_up
from habitatcap.network.segments import SHORTEST_M

#: A point farther than this from every stream is refused, unless the caller allows more.
SNAP_M = 250.0

Located = TypeVar("Located", gpd.GeoDataFrame, gpd.GeoSeries)


class Spot(NamedTuple):
    """A place, a ``share`` of the way up a segment, ``distance_m`` from the point given."""

    segment: int
    share: float
    distance_m: float


@dataclass(frozen=True, eq=False)
class Places:
    """The segments, with the indexes that queries share."""

    segments: gpd.GeoDataFrame

    @cached_property
    def tree(self) -> Tree:
        """The main paths."""
        return Tree.of(self.segments)

    @cached_property
    def ground(self) -> Ground:
        """The plane in which distances are taken."""
        sample = self.segments.geometry.iloc[:: len(self.segments) // 500 + 1]
        return Ground.under(shapely.get_coordinates(sample.to_numpy()), self.segments.crs)

    @cached_property
    def _index(self) -> shapely.STRtree:
        return shapely.STRtree(self.ground.project(self.segments.geometry).to_numpy())

    def rows(self, pieces: Pieces) -> gpd.GeoDataFrame:
        """The answer to a query."""
        return pieces.without_slivers(self.segments).frame(self.segments, self.ground)

    def snap(self, points: object, max_distance_m: float) -> pd.DataFrame:
        """The nearest segment to each point, with the distance to it and the measure on it."""
        _check_reach(max_distance_m)
        shapes = _points(points, self.segments.crs)
        planar = self.ground.project(shapes).to_numpy()
        (found, segment), distance_m = self._index.query_nearest(
            planar, return_distance=True, all_matches=False
        )
        up = shares_up(self.segments.geometry.to_numpy()[segment], planar[found], self.ground)
        foot_m, length_m = self.segments[["route_measure_m", "length_m"]].to_numpy()[segment].T
        within = distance_m <= max_distance_m
        columns = {
            "segment_id": pd.arrays.IntegerArray(segment, ~within),
            "distance_m": distance_m,
            "route_measure_m": np.where(within, foot_m + up * length_m, np.nan),
        }
        return pd.DataFrame(columns, index=found).reindex(range(len(shapes))).set_axis(shapes.index)

    def locate(
        self, point: object, max_distance_m: float = SNAP_M, stream: str | None = None
    ) -> Spot:
        """The nearest place to a point. A confluence is the river below it."""
        lon, lat = _lon_lat(point, self.segments.crs)
        _check_reach(max_distance_m)
        among = None if stream is None else self.named(stream)
        spot = self._nearest(lon, lat, among)
        if spot.distance_m <= max_distance_m:
            return spot
        if self._nearest(lat, lon, among).distance_m < min(spot.distance_m, 50_000):
            raise InputError(
                f"{lon},{lat} looks like latitude, longitude. Give longitude first: {lat},{lon}."
            )
        raise InputError(self._too_far(f"{lon},{lat}", spot, max_distance_m))

    def _nearest(self, lon: float, lat: float, among: IntArray | None) -> Spot:
        planar = self.ground.project(gpd.GeoSeries([shapely.Point(lon, lat)], crs=WGS84)).to_numpy()
        if abs(lon) > 360 or abs(lat) > 90 or not np.isfinite(shapely.bounds(planar)).all():
            return Spot(0, 0, np.inf)
        if among is None:
            reach_m = self._index.query_nearest(planar, return_distance=True)[1][0] + 2 * SHORTEST_M
            among = np.sort(self._index.query(planar[0], "dwithin", reach_m))
        away_m = shapely.distance(self._index.geometries[among], planar[0])
        segment = among[away_m <= away_m.min() + SHORTEST_M][:1]
        share = shares_up(self.segments.geometry.to_numpy()[segment], planar, self.ground)
        return Spot(int(segment[0]), float(share[0]), float(away_m.min()))

    def _too_far(self, point: str, spot: Spot, max_distance_m: float) -> str:
        if np.isfinite(spot.distance_m):
            return (
                f"{point} is {spot.distance_m:,.0f} m from {self.stream_of(spot)}, beyond the "
                f"{max_distance_m:g} m allowed. Move the point onto the stream, or allow more with "
                "`max_distance_m`."
            )
        mouth = self.ground.places(shapely.get_coordinates(self._index.geometries[0])[-1:])[0]
        return (
            f"{point} is not a longitude and latitude near this network. Give degrees; its outlet "
            f"is at {mouth.lon:.5f},{mouth.lat:.5f}."
        )

    def stream_of(self, spot: Spot) -> str:
        """The stream that a place is on."""
        return str(self.segments["stream"].iloc[spot.segment])

    def named(self, name: str) -> IntArray:
        """The segments of a stream, whatever the case and spacing of its name."""
        streams = self.segments["stream"]
        if not (found := streams == name).any():
            names = pd.Series(streams.unique())
            alike = names[names.map(simplified) == simplified(name)]
            if len(alike) != 1:
                named = alike if len(alike) else names[~names.str.startswith("Unnamed ")]
                hint = suggest(str(name), (named if len(named) else names)[:5000], most=8)
                raise InputError(f"The network has no stream '{name}'. {hint}")
            found = streams == alike.iloc[0]
        return np.flatnonzero(found.to_numpy(bool))

    def stream(self, name: str, from_km: float | None, to_km: float | None) -> Pieces:
        """A stream with its side channels, or the part between two distances from its mouth."""
        segment = self.named(name)
        foot_m, length_m = self.segments[["route_measure_m", "length_m"]].to_numpy()[segment].T
        limits = (-np.inf if from_km is None else from_km, np.inf if to_km is None else to_km)
        low, high = (np.clip((km * 1000 - foot_m) / length_m, 0, 1) for km in limits)
        if not (high > low).any():
            raise InputError(
                f"{name} runs from km {foot_m.min() / 1000:.1f} to km "
                f"{(foot_m + length_m).max() / 1000:.1f}, so nothing lies from km {limits[0]:g} up "
                f"to km {limits[1]:g}."
            )
        return Pieces(segment, low, high)[high > low]

    def main_stem(self, name: str) -> IntArray:
        """A stream's segments from its mouth to its farthest source."""
        segment = self.named(name)
        rows = self.segments.iloc[segment]
        reach_m: FloatArray = (rows["distance_to_outlet_m"] + rows["length_m"]).to_numpy()
        source = segment[np.lexsort((reach_m, ~rows["side_channel"].to_numpy(bool)))[-1]]
        return segment[self.tree.any_above(np.arange(len(self.tree)) == source)[segment]]


def with_crs(shapes: Located, network_crs: CRS) -> Located:
    """Shapes with no coordinate system are in degrees if they can be, and else in the network's."""
    in_degrees = (np.abs(shapes.total_bounds) <= 360).all()
    return shapes if shapes.crs else shapes.set_crs(WGS84 if in_degrees else network_crs)


def _points(given: Any, network_crs: CRS) -> gpd.GeoSeries:
    """A layer of points, or one or more shapely points or pairs of longitude and latitude."""
    if isinstance(given, gpd.GeoDataFrame | gpd.GeoSeries):
        shapes = given.geometry
        if shapes[~shapes.is_empty].dropna().geom_type.eq("Point").all():
            return with_crs(shapes, network_crs)
    elif isinstance(given, shapely.Point | list | tuple | np.ndarray):
        is_one = isinstance(given, shapely.Point) or any(map(np.isscalar, given))
        pairs = [_lon_lat(each, network_crs) for each in ([given] if is_one else given)]
        return gpd.GeoSeries(shapely.points(np.reshape(pairs, (-1, 2))), crs=WGS84)
    raise InputError(
        "snap needs points: a GeoSeries or GeoDataFrame, or a list of (lon, lat) or shapely points."
    )


def _check_reach(max_distance_m: float) -> None:
    if not max_distance_m > 0:
        raise InputError(f"The snapping distance is {max_distance_m} m. Give more than zero.")


def _lon_lat(point: Any, network_crs: CRS) -> tuple[float, float]:
    """A pair of degrees, a shapely point, or a layer or row that holds one point."""
    try:
        given = getattr(point, "geometry", point)
        if isinstance(given, shapely.Point | gpd.GeoSeries):
            (shape,) = with_crs(gpd.GeoSeries(given), network_crs).to_crs(WGS84)
            given = (shape.x, shape.y)
        lon, lat = np.asarray(given, dtype=float).tolist()
        if np.isfinite([lon, lat]).all():
            return float(lon), float(lat)
    except (TypeError, ValueError, AttributeError, GEOSException):
        pass
    raise InputError(f"{point!r} is not a point. Give a longitude and a latitude in degrees.")
