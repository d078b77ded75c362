"""True ground distances, and a flat working plane, whatever the input's coordinate system."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS, Transformer
from pyproj.crs import ProjectedCRS
from pyproj.crs.coordinate_operation import StereographicConversion

from habitatcap.arrays import FloatArray
from habitatcap.io.crs import WGS84
from habitatcap.network.graph.metric import Metric
from habitatcap.results import Place

#: How far from true a coordinate system's metres may be, for it to serve as the working plane.
SCALE_TOLERANCE = 0.03
_CHUNK, _MANY = 4096, 100_000


@dataclass(frozen=True)
class Ground:
    """A plane in near-true metres, in which to search for neighbours, over the input's datum."""

    crs: CRS
    input_crs: CRS

    @classmethod
    def under(cls, xy: FloatArray, input_crs: CRS) -> Self:
        """The input's own plane if it is true enough around ``xy``, else one centred there."""
        as_given = cls(input_crs.to_2d(), input_crs)
        sample = xy[:: len(xy) // 500 + 1, :2]
        if input_crs.is_projected and as_given._is_true_at(sample):
            return as_given
        lon, lat = as_given._radians(sample)
        centre = np.degrees([np.median(lat), np.angle(np.exp(1j * lon).mean())]).round(1)
        plane = ProjectedCRS(StereographicConversion(*centre), geodetic_crs=as_given._datum)
        return cls(plane, input_crs)

    @property
    def is_input_plane(self) -> bool:
        """Whether working coordinates are the input's own."""
        return bool(self.crs == self.input_crs.to_2d())

    @cached_property
    def _datum(self) -> CRS:
        return self.crs.geodetic_crs or CRS(WGS84)

    @cached_property
    def _unproject(self) -> Transformer:
        return Transformer.from_crs(self.crs, self._datum, always_xy=True)

    @cached_property
    def _to_wgs84(self) -> Transformer:
        return Transformer.from_crs(self.crs, WGS84, always_xy=True)

    def _radians(self, xy: FloatArray) -> FloatArray:
        angles = np.array(self._unproject.transform(xy[:, 0], xy[:, 1]))
        return np.asarray(angles * self._datum.axis_info[0].unit_conversion_factor)

    def _is_true_at(self, xy: FloatArray) -> bool:
        steps = [self.distance_m(xy, xy + step) for step in ((1, 0), (0, 1))]
        return bool(np.all(np.abs(np.array(steps) - 1) < SCALE_TOLERANCE))

    def _arc_m(self, start: FloatArray, end: FloatArray) -> FloatArray:
        """Distance on the ellipsoid from its radii of curvature, for points a few km apart."""
        shape = self._datum.get_geod()
        assert shape is not None
        cosine = np.cos((start[1] + end[1]) / 2)
        curvature = 1 - shape.es * (1 - cosine**2)
        east = end[0] - start[0]
        east -= 2 * np.pi * np.rint(east / (2 * np.pi))
        north = (end[1] - start[1]) * (1 - shape.es) / curvature
        return np.asarray(shape.a * np.sqrt(((east * cosine) ** 2 + north**2) / curvature))

    def distance_m(self, start: FloatArray, end: FloatArray) -> FloatArray:
        """Ground distance between pairs of nearby points."""
        return self._arc_m(self._radians(start), self._radians(end))

    def steps_m(self, xy: FloatArray) -> FloatArray:
        """Ground distance from each point to the one before it; zero for the first."""
        metric = Metric.fit(xy, self.distance_m) if len(xy) > _MANY else None
        measure = metric.steps_m if metric else self._exact_steps_m
        steps = np.zeros(len(xy))
        for first in range(0, len(xy) - 1, _CHUNK):
            steps[first + 1 : first + _CHUNK + 1] = measure(xy[first : first + _CHUNK + 1])
        return steps

    def _exact_steps_m(self, xy: FloatArray) -> FloatArray:
        angles = self._radians(xy)
        return self._arc_m(angles[:, :-1], angles[:, 1:])

    def project(self, shapes: gpd.GeoSeries) -> gpd.GeoSeries:
        """Shapes in the working plane. Those with no coordinate system are in the input's."""
        return shapes.set_crs(shapes.crs or self.input_crs).to_crs(self.crs)

    def from_input(self, xyz: FloatArray) -> FloatArray:
        """Input coordinates in the working plane, with Z untouched."""
        return xyz if self.is_input_plane else _moved(xyz, self.input_crs.to_2d(), self.crs)

    def to_input(self, xyz: FloatArray) -> FloatArray:
        """The inverse of :meth:`from_input`."""
        return xyz if self.is_input_plane else _moved(xyz, self.crs, self.input_crs.to_2d())

    def places(self, xy: FloatArray, details: Iterable[object] = ()) -> tuple[Place, ...]:
        """Points of the plane as the places of a finding."""
        if not len(xy):
            return ()
        lon, lat = self._to_wgs84.transform(xy[:, 0].tolist(), xy[:, 1].tolist())
        texts = ["" if pd.isna(detail) else str(detail) for detail in details] or [""] * len(xy)
        return tuple(map(Place, lon, lat, texts))


def _moved(xyz: FloatArray, source: CRS, target: CRS) -> FloatArray:
    moved = xyz.copy()
    transformer = Transformer.from_crs(source, target, always_xy=True)
    moved[:, 0], moved[:, 1] = transformer.transform(xyz[:, 0], xyz[:, 1])
    return moved
