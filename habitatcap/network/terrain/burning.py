"""Noticing a DEM whose streams were burned in: lowered by hand, to steer flow routing."""

from typing import Any

import numpy as np
import scipy

from habitatcap.arrays import FloatArray
from habitatcap.io.raster.rasters import Raster
from habitatcap.results import warn

#: A trench is at least this deep, and this many times as deep as the valley around it.
LEAST_DEPTH_M, ABRUPTNESS = 3.0, 4.0
#: A DEM is burned if at least this share of the points on its streams lie in a trench.
BURNED_SHARE = 1 / 3
SAMPLES = 400
_AROUND = np.arange(-7, 8)


def is_burned(dem: Raster, x: FloatArray, y: FloatArray, crs: Any) -> bool:
    """Whether points on streams lie in a sheer trench a few cells wide. It warns if they do."""
    rows, columns = (np.floor(at)[:, None, None] + 0.5 for at in dem.locate(x, y, crs))
    cells = dem.interpolate(*np.broadcast_arrays(rows + _AROUND[:, None], columns + _AROUND))
    cells = cells[np.isfinite(cells).all(axis=(1, 2))]
    # A closing fills whatever is narrower than its window: a valley gradually, a trench at once.
    narrow, wide = (scipy.ndimage.grey_closing(cells, (1, size, size)) for size in (5, 7))
    depth_m, valley_m = (
        values[:, 6:9, 6:9].max(axis=(1, 2)) for values in (narrow - cells, wide - narrow)
    )
    in_trench = (depth_m >= LEAST_DEPTH_M) & (depth_m >= ABRUPTNESS * valley_m)
    if len(cells) < 10 or in_trench.mean() < BURNED_SHARE:
        return False
    message = (
        f"{dem.name} seems to have its streams burned in: {in_trench.mean():.0%} of them lie in a "
        f"trench about {np.median(depth_m[in_trench]):.0f} m deep. The step wherever a stream "
        "enters it is no real fall, and distorts gradients. Use the DEM as it was before burning."
    )
    warn("dem-burned", message, "dem, access.gradient_barriers")
    return True
