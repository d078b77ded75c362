"""Units of input columns, and their size in the unit that habitatcap uses."""

import re
from typing import Literal, get_args

from habitatcap.io.bundled import io_data
from habitatcap.io.text import read_toml

_DEFINED = read_toml(io_data("units.toml"))
FAMILIES: dict[str, dict[str, float]] = _DEFINED["sizes"]

LENGTH, AREA, DISCHARGE = FAMILIES["length"], FAMILIES["area"], FAMILIES["discharge"]
DEPTH, RATIO = FAMILIES["depth"], FAMILIES["ratio"]
FOOT_M = LENGTH["ft"]
ZUnit = Literal["m", "ft", "us-ft", "cm"]
HEIGHT = {unit: LENGTH[unit] for unit in get_args(ZUnit)}


def unit_in_name(column: str, units: dict[str, float]) -> str | None:
    """The one of ``units`` that a column's name ends in, as in ``flow_cfs`` or ``Area (ha)``."""
    if "percent" in units and re.search(r"%|(?:pct|percent)$", column, re.IGNORECASE):
        return "percent"
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[\s()\[\]/_.-]+", "_", column).strip("_").lower()
    for unit in units:
        if re.search(rf"(?:^|_)(?:{_DEFINED['spellings'].get(unit, unit)})$", words):
            return unit
    return None


def scale_in_name(column: str, units: dict[str, float]) -> float:
    """The factor to habitatcap's unit that a column's name implies, else 1."""
    return units.get(unit_in_name(column, units) or "", 1.0)
