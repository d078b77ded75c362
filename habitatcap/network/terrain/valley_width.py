"""The width of the valley floor, from sections across a DEM.

The floor is the ground within five bankfull depths of the bed, as in NetMap's intrinsic potential.
A river winds about its valley, so sections are cut in several directions and the narrowest counts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.io.raster.rasters import Raster
from habitatcap.network.terrain.valley import SEARCH_CELLS, SEARCH_M

DEPTHS = 5
#: Bankfull depth from bankfull width, both in metres (Nagel et al. 2014).
DEPTH_COEFFICIENT, DEPTH_EXPONENT = 0.145, 0.607
#: A section ends this far to each side of the stream.
FARTHEST_M = 1000.0

_DIRECTIONS = 6
#: Unit vectors east and north. The second half point against the first.
_RAYS = np.array([f(np.arange(2 * _DIRECTIONS) * np.pi / _DIRECTIONS) for f in (np.cos, np.sin)])
_STATIONS_AT_ONCE = 5000


def floor_width_m(
    dem: Raster, xy: FloatArray, crs: Any, *, slope: FloatArray, channel_width_m: FloatArray
) -> FloatArray:
    """The valley floor's width at points on streams; NaN where the DEM ends inside the valley.

    ``xy`` has a row of x and a row of y, in metres in ``crs``. ``slope`` has the valley's own rise
    per metre east and north, so that the floor is not mistaken for a wall as it climbs.
    """
    centre = np.array(dem.locate(xy[0], xy[1], crs))
    moved = [np.array(dem.locate(xy[0] + east, xy[1] + north, crs)) for east, north in np.eye(2)]
    cells_per_m = np.array(moved) - centre
    height_m = DEPTHS * DEPTH_COEFFICIENT * channel_width_m**DEPTH_EXPONENT
    width_m = np.empty(len(height_m))
    for start in range(0, len(width_m), _STATIONS_AT_ONCE):
        part = slice(start, start + _STATIONS_AT_ONCE)
        steps = np.einsum("ar,acs->csr", _RAYS, cells_per_m[..., part])
        rays = _Rays(dem, centre[:, part], steps, slope[:, part].T @ _RAYS)
        width_m[part] = _narrowest(*rays.from_the_bed(), height_m[part])
    return np.maximum(width_m, channel_width_m)


@dataclass(frozen=True)
class _Rays:
    """Lines out from stations: the rows and columns that each moves, and its rise, per metre."""

    dem: Raster
    centre: FloatArray
    step: FloatArray
    rise: FloatArray

    def ground_m(self, station: Any, ray: Any, distances_m: FloatArray) -> FloatArray:
        """Elevations along some rays, less the valley's own rise."""
        cells = self.centre[:, station, None] + self.step[:, station, ray, None] * distances_m
        return np.asarray(
            self.dem.interpolate(*cells) - self.rise[station, ray, None] * distances_m
        )

    def from_the_bed(self) -> tuple["_Rays", FloatArray]:
        """The rays from the lowest ground near each station, and its elevation."""
        distances_m = np.linspace(0, np.clip(SEARCH_CELLS * self.dem.cell_size_m, *SEARCH_M), 5)
        stations = np.arange(len(self.rise))
        every = np.indices(self.rise.shape)
        near_m = self.ground_m(every[0], every[1], distances_m)
        lowest = np.nan_to_num(near_m, nan=np.inf).reshape(len(stations), -1).argmin(axis=1)
        ray, at = np.divmod(lowest, len(distances_m))
        centre = self.centre + self.step[:, stations, ray] * distances_m[at]
        bed_m = near_m[stations, ray, at] + self.rise[stations, ray] * distances_m[at]
        return _Rays(self.dem, centre, self.step, self.rise), bed_m


def _narrowest(rays: _Rays, bed_m: FloatArray, height_m: FloatArray) -> FloatArray:
    """Walk outwards in stages, dropping each section once it is wider than a finished one."""
    length_m = np.zeros(rays.rise.shape)
    ended, cut_off, wanted = (np.full(length_m.shape, start) for start in (False, False, True))
    for distances_m in _stages(rays.dem.cell_size_m):
        station, ray = np.nonzero(wanted & ~ended)
        over_m = rays.ground_m(station, ray, distances_m) - (bed_m + height_m)[station, None]
        at = (~(over_m < 0)).argmax(axis=1)
        outer, inner = (over_m[np.arange(len(at)), each] for each in (at, at - 1))
        ended[station, ray], cut_off[station, ray] = ~(outer < 0), np.isnan(outer)
        back = np.divide(outer, outer - inner, np.zeros(len(at)), where=(outer > 0) & (at > 0))
        wall_m = distances_m[at] - back * (distances_m[at] - distances_m[at - 1])
        length_m[station, ray] = np.where(outer < 0, distances_m[-1], wall_m)
        across_m = np.add(*np.hsplit(length_m, 2))
        finished_m = np.where(np.logical_and(*np.hsplit(ended, 2)), across_m, np.inf)
        wanted = np.tile(across_m < finished_m.min(axis=1, keepdims=True), 2)
    best = np.arange(len(across_m)), across_m.argmin(axis=1)
    return np.where(np.logical_or(*np.hsplit(cut_off, 2))[best], np.nan, across_m[best])


def _stages(cell_m: float) -> list[FloatArray]:
    """Distances half a cell apart at first, then each a tenth farther. Stages share their ends."""
    near_m = np.arange(11) * np.clip(cell_m / 2, 2, 25)
    far_m = np.geomspace(near_m[-1], FARTHEST_M, int(10 * np.log(FARTHEST_M / near_m[-1])))
    return [near_m, far_m[:10], far_m[9:]]
