"""What a raster's numbers mean: which are missing, their unit, and whether they are a picture."""

from typing import Any

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError, listing
from habitatcap.io.units import HEIGHT
from habitatcap.results import note, warn

# No land or yearly precipitation is outside this range, in metres, feet or millimetres.
LOWEST_VALUE, HIGHEST_VALUE = -998.0, 32_000.0

_USUAL_CODES = (-99999.0, -32768.0, -32767.0, -9999.0, -999.0, 32767.0, 65535.0, 99999.0)
_MOST_CODES = 20
_LENGTH_NAMES = {
    **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "international foot"), HEIGHT["ft"]),
    **dict.fromkeys(("us-ft", "ftus", "foot_us", "us survey foot"), HEIGHT["us-ft"]),
    **dict.fromkeys(("dm", "decimetre", "decimeter"), 0.1),
    **dict.fromkeys(("cm", "centimetre", "centimeter"), 0.01),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
    **dict.fromkeys(("mm", "millimetre", "millimeter"), 0.001),
}


def undeclared_codes(stored: FloatArray, dtype: str) -> tuple[float, ...]:
    """The stored values that stand for "missing", whether or not the file says so.

    One that could be real, such as 0 or 9999, counts only when it lies far beyond all the others.
    """
    codes = set(_USUAL_CODES)
    if np.issubdtype(dtype, np.integer) and np.dtype(dtype).itemsize > 1:
        codes |= {float(np.iinfo(dtype).min), float(np.iinfo(dtype).max)} - {0}
    values = np.unique(stored[(stored > LOWEST_VALUE) & ~np.isin(stored, list(codes))])
    if values.size > 2 and values[0] in (0, -1, -99) and values[1] - values[0] > 50:
        codes.add(float(values[0]))
    if values.size > 2 and values[-1] == 9999 and values[-1] - values[-2] > 500:
        codes.add(9999.0)
    return tuple(sorted(codes))


def report_missing(rejected: FloatArray, name: str) -> None:
    """Name the stored values that were taken as missing; refuse many that are too high."""
    codes = np.unique(rejected)
    if np.sum(codes > 0) > _MOST_CODES:
        raise InputError(
            f"{name} holds values up to {codes[-1]:,.6g}, which are not metres, feet or "
            "millimetres of precipitation. If they are centimetres, as in NHDPlus HR, give "
            "`elevation_unit='cm'`. Otherwise check that it is the right file."
        )
    message = (
        f"{name} holds {listing((f'{code:g}' for code in codes), most=3)} without declaring it "
        "as nodata. Those cells were read as missing."
    )
    if codes.size:
        note("raster-nodata-guessed", message)


def refuse_picture(dataset: Any, patches: list[FloatArray], name: str) -> None:
    """Refuse a colour image or a hillshade, and warn of grey levels that could be heights."""
    colours = {colour.name for colour in dataset.colorinterp}
    is_byte = dataset.dtypes[0] == "uint8"
    fix = "Use the DEM that it was drawn from, with one band of elevations."
    if is_byte and (dataset.count >= 3 or "palette" in colours):
        raise InputError(f"{name} is a colour picture, not a grid of elevations. {fix}")
    values = np.concatenate([patch[np.isfinite(patch)] for patch in patches])
    if not values.size or values.min() < 0 or values.max() > 255:
        return
    if (is_byte or values.max() >= 254) and _is_shading(patches, values):
        raise InputError(f"{name} looks like a hillshade (grey levels of 0 to 255). {fix}")
    message = (
        f"{name} holds only whole numbers from 0 to 255, which were read as elevations. If they "
        "are the grey levels of a picture, every gradient is wrong: use the DEM itself."
    )
    if is_byte and dataset.scales[0] == 1:
        warn("dem-eight-bit", message)


def _is_shading(patches: list[FloatArray], values: FloatArray) -> bool:
    """Shading swings from dark to light across every ridge; land this low changes slowly."""
    steps = np.concatenate(
        [np.diff(patch, n=2, axis=axis).ravel() for patch in patches for axis in (0, 1)]
    )
    steps = np.abs(steps[np.isfinite(steps)])
    return bool(steps.size and values.max() >= 180 and steps.mean() > 0.1 * values.std())


def metres_in(band_unit: str | None) -> float | None:
    """The size of the unit that a band declares, if it is a length."""
    return _LENGTH_NAMES.get((band_unit or "").strip().lower())


def millimetres_per_value(band_unit: str | None, *, highest: float, name: str) -> float:
    """The unit of a precipitation raster: the band's, or else millimetres a year."""
    if metres := metres_in(band_unit):
        return metres * 1000
    message = (
        f"{name} was read as millimetres a year, but reaches only {highest:,.4g}. If it is in "
        "inches or metres, or for a day or a month, convert it."
    )
    if highest < 200:
        warn("precipitation-unit", message)
    return 1.0
