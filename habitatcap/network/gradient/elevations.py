"""The elevations that lines bring with them, as Z or in columns: cleaned, and in metres."""

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.io.crs import metres_per_height_unit
from habitatcap.io.heights import metres_per_value
from habitatcap.io.units import HEIGHT
from habitatcap.network.topology.lines import Lines
from habitatcap.results import note

#: Zero stands for "no value" in a layer whose other elevations all lie above this.
_INLAND_M = 20.0
#: Values at or beyond these are codes for "no value", such as -9999 and 32767.
_CODES = (-999.0, 32_000.0)
#: A mapped line is never steeper than this. Nor does it fall this far at over 45 degrees.
_STEEPEST_SLOPE, _TALLEST_FALL_M = 5.0, 500.0
_GENTLE = 0.02
_SAMPLE = 100_000


def clean_z(lines: Lines, unit: str | None, *, metric: bool = False) -> Lines:
    """The lines with Z in metres, and NaN where it is a placeholder rather than a height.

    A ``metric`` source publishes Z in metres, which stay so when the layer is reprojected.
    """
    raw = lines.shapes.xyz[:, 2]
    lowest, highest = np.fmin.reduce(raw), np.fmax.reduce(raw)
    if np.isnan(highest):
        return lines
    z, too_high = raw, _CODES[1] * (100 if unit == "cm" else 1)
    if lowest <= 0 or highest >= too_high:
        z = np.where((raw > _CODES[0]) & (raw < too_high), raw, np.nan)
        measured = z[np.abs(z) > 0]
        if not len(measured):
            message = "Every Z of the lines is zero or a missing code, so they were read as 2-D."
            note("z-ignored", message, "dem")
            return lines.with_z(z * np.nan)
        if measured.min() > _INLAND_M and not _reaches_the_sea(lines, z, measured.min()):
            z[z == 0] = np.nan
    scale = _scale(lines, z, unit, "the lines' Z values", metric=metric)
    return lines if z is raw and scale == 1 else lines.with_z(z * scale)


def _reaches_the_sea(lines: Lines, z: FloatArray, lowest: float) -> bool:
    """Whether the only zero ends a long, gentle step from the lowest of the other vertices."""
    shapes, zeros = lines.shapes, np.flatnonzero(z == 0)
    line = np.searchsorted(shapes.offsets, zeros, side="right") - 1
    if len(zeros) != 1 or zeros[0] not in (shapes.first[line[0]], shapes.last[line[0]]):
        return False
    beside = zeros[0] + (1 if zeros[0] == shapes.first[line[0]] else -1)
    step_m = abs(shapes.position[beside] - shapes.position[zeros[0]])
    return bool(z[beside] == lowest and lowest < _GENTLE * step_m)


def without_impossible_slopes(lines: Lines) -> Lines:
    """The lines with no value where the slope column is steeper or taller than any waterfall."""
    slope = lines.values("slope")
    steepness = np.abs(slope)
    is_too_tall = (steepness > 1) & (steepness * lines.shapes.length_m > _TALLEST_FALL_M)
    impossible = (steepness > _STEEPEST_SLOPE) | is_too_tall
    if not impossible.any():
        return lines
    message = (
        f"The slope of {{lines}} is impossible (as much as {steepness[impossible].max():,.4g} m "
        "per m), and counts as missing. List any real falls as barriers."
    )
    lines.warn(impossible, "slope-impossible", message, "barriers, network.units.slope")
    return lines.with_columns(slope=np.where(impossible, np.nan, slope))


def columns_in_metres(lines: Lines, columns: tuple[str, ...], unit: str | None) -> Lines:
    """The lines with some end-elevation ``columns``, whose unit nothing gave, in metres."""
    values = np.array([lines.values(column) for column in columns])
    if np.isnan(values).all():
        return lines
    scale = _scale(lines, values.ravel(), unit, "the end-elevation columns")
    return lines.with_columns(**dict(zip(columns, values * scale, strict=True)))


def _scale(
    lines: Lines, values: FloatArray, unit: str | None, name: str, *, metric: bool = False
) -> float:
    if unit:
        return HEIGHT[unit]
    sample = values[:: len(values) // _SAMPLE + 1]
    sample = sample[np.isfinite(sample)]
    highest = float(np.quantile(sample, 0.999)) if len(sample) else np.nan  # Not a stray spike.
    lon, lat, _ = lines.ground.places(lines.shapes.xyz[:1])[0]
    crs = lines.ground.input_crs
    return metres_per_value(
        name,
        lines.ground.crs if metric else crs,
        highest,
        (lon, lat),
        declared=metres_per_height_unit(crs),
    )


def at_ends_from_columns(lines: Lines) -> FloatArray:
    """The elevation of each line's first and last vertex, from the columns for its two ends.

    The columns do not say which end is which. A junction lies at the elevation that the ranges
    of all its lines share, and a loose end at the other extreme of its line.
    """
    up, down = lines.values("elevation_up_m"), lines.values("elevation_down_m")
    if np.isnan(up).all():
        return np.full(lines.nodes.shape, np.nan)
    # The parts of a feature that was cut all carry the range of the whole.
    usable = np.isfinite(up + down) & ((up == down) | ~pd.Index(up + 1j * down).duplicated(False))
    ranges = np.where(usable, np.sort([up, down], axis=0), np.nan).repeat(2, axis=1)
    floor, ceiling = np.full((2, lines.node_count), np.nan)
    np.fmax.at(floor, lines.nodes.ravel(), ranges[0])
    np.fmin.at(ceiling, lines.nodes.ravel(), ranges[1])
    ends = np.where(lines.degree > 1, (floor + ceiling) / 2, np.nan)[lines.nodes]
    ends = np.where(np.isnan(ends), (up + down)[:, None] - ends[:, ::-1], ends)
    return np.asarray(np.clip(ends, ranges[0, ::2, None], ranges[1, ::2, None]))
