"""Elevations at the vertices of lines: from their Z, from end elevations, or from slopes."""

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.io.crs import metres_per_height_unit
from habitatcap.io.units import LENGTH
from habitatcap.network.topology.lines import Lines
from habitatcap.network.topology.routes import Routes
from habitatcap.results import Finding

#: No stream lies above this elevation, in metres.
HIGHEST_M = 6500.0
#: Zero stands for "no value" in a layer whose other elevations all lie above this.
_INLAND_M = 20.0
#: Values at or beyond these are codes for "no value", such as -9999 and 32767.
_CODES = (-999.0, 32_000.0)
_SETTING = "elevation.z_unit"


def clean_z(lines: Lines, unit: str | None) -> tuple[Lines, list[Finding]]:
    """The lines with Z in metres, and NaN where it is a placeholder rather than a height."""
    raw = lines.shapes.xyz[:, 2]
    lowest, highest = np.fmin.reduce(raw), np.fmax.reduce(raw)
    if np.isnan(highest):
        return lines, []
    z = raw
    if lowest <= 0 or highest >= _CODES[1]:
        z = np.where((raw > _CODES[0]) & (raw < _CODES[1]), raw, np.nan)
        measured = z[np.abs(z) > 0]
        if not len(measured):
            message = "Every Z of the lines is zero or a missing code, so they were read as 2-D."
            return lines.with_z(z * np.nan), [Finding("z-ignored", message, "note", "--dem")]
        if measured.min() > _INLAND_M:
            z[z == 0] = np.nan
    scale, findings = _z_scale(lines, z, unit)
    return (lines if z is raw and scale == 1 else lines.with_z(z * scale)), findings


def _z_scale(lines: Lines, z: FloatArray, unit: str | None) -> tuple[float, list[Finding]]:
    crs = lines.ground.input_crs
    if scale := LENGTH[unit] if unit else metres_per_height_unit(crs):
        return scale, []
    if np.mean(z > HIGHEST_M) > 0.001:
        message = f"Z reaches {np.nanmax(z):,.0f}, too high for metres, and was read as feet."
        return LENGTH["ft"], [Finding("unit-guessed", message, setting=_SETTING)]
    if "foot" in crs.axis_info[0].unit_name:
        message = (
            "The coordinates are in feet, but the layer does not give the unit of Z. It was read "
            "as metres; if it is feet, every gradient is 3.3 times too steep."
        )
        return 1.0, [Finding("unit-guessed", message, setting=_SETTING)]
    return 1.0, []


def z_from_end_elevations(routes: Routes) -> FloatArray:
    """Vertex heights on a straight line between each feature's two end elevations."""
    down, up = (routes.lines.values(f"elevation_{end}_m") for end in ("down", "up"))
    # Neighbours with the same two values are parts of one feature that was cut.
    below, length_m = routes.tree.downstream, routes.shapes.length_m
    features = routes.tree.cut_below((down != down[below]) | (up != up[below]))
    top_m = features.fold_below(length_m)
    slope = (up - down) / features.max_above(top_m)[features.outlet]
    return _along_lines(routes, down + slope * (top_m - length_m), slope)


def z_from_slopes(routes: Routes) -> FloatArray:
    """Vertex heights above each route's mouth, from adding up slope times length."""
    slope = routes.lines.values("slope")
    rise_m = np.nan_to_num(slope * routes.shapes.length_m)
    top_m = pd.Series(rise_m).groupby(routes.of_line).cumsum().to_numpy()
    return _along_lines(routes, top_m - rise_m, slope)


def _along_lines(routes: Routes, start_z: FloatArray, slope: FloatArray) -> FloatArray:
    shapes, counts = routes.shapes, np.diff(routes.shapes.offsets)
    climbed = slope.repeat(counts) * (shapes.position - shapes.start.repeat(counts))
    return start_z.repeat(counts) + climbed
