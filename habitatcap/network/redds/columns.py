"""The columns in which segments hold a redd survey, so that a saved run needs no other file."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.io.vector.redds import UNDATED

#: Mean redds in the years when a segment was surveyed; NaN if it never was.
REDDS = "redds"
#: Whether redds prove that fish spawn there.
SEEN = "redds_seen"
#: A number that segments share if they were counted together: a stratum, or a counted reach.
UNIT = "survey_unit"

_OF_A_YEAR = re.compile(rf"{REDDS}_(\d+)")


def redd_columns(by_year: Mapping[int, FloatArray], length_m: FloatArray) -> pd.DataFrame:
    """Each year's redds, with their mean and the number of years that it rests on."""
    years = pd.DataFrame(by_year)
    mean = years.mean(axis=1)
    overall = {REDDS: mean, "redds_per_km": mean / length_m * 1000}
    overall["survey_years"] = years.count(axis=1)
    dated = years.drop(columns=UNDATED, errors="ignore").add_prefix(f"{REDDS}_")
    return pd.DataFrame(overall).join(dated)


def count_columns(segments: pd.DataFrame) -> list[str]:
    """The columns that count redds, and so are shared out when a segment is cut."""
    return [name for name in map(str, segments) if name == REDDS or _OF_A_YEAR.fullmatch(name)]


def redds_by_year(segments: pd.DataFrame) -> pd.DataFrame:
    """A column of redds for each year, under its number. Undated redds are one year."""
    years = {name: int(found[1]) for name in segments if (found := _OF_A_YEAR.fullmatch(str(name)))}
    years = years or {REDDS: UNDATED}
    return pd.DataFrame(segments[list(years)], dtype=np.float64).rename(columns=years)
