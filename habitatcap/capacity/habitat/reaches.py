"""The few arrays that every spawner model reads."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.capacity.biostandards.biostandard import Biostandard

#: Error of a wetted width that comes from discharge (Parken et al. 2002, equation 4).
WIDTH_CV = 0.12


def numbers(segments: pd.DataFrame, column: str, default: float = np.nan) -> FloatArray:
    """A column as floats, with ``default`` where it is missing or absent."""
    if column not in segments:
        return np.full(len(segments), default)
    values = np.asarray(segments[column].to_numpy(dtype=float, na_value=np.nan))
    return values if np.isnan(default) else np.where(np.isnan(values), default, values)


def flags(segments: pd.DataFrame, column: str) -> BoolArray:
    """A column as booleans, false where it is missing or absent."""
    return numbers(segments, column, 0) > 0


def total_km(segments: pd.DataFrame, where: BoolArray) -> float:
    """The length of some segments."""
    return float(numbers(segments, "length_m") @ where) / 1000


def downstream_rows(segments: pd.DataFrame) -> IntArray:
    """The row that each row drains to. An outlet drains to itself."""
    own = np.arange(len(segments))
    if "downstream_id" not in segments:
        return own
    identifiers = pd.Index(segments["segment_id"])
    found = identifiers.get_indexer(segments["downstream_id"].fillna(-1).astype("int64"))
    return np.where(found < 0, own, found)


@dataclass(frozen=True)
class Reaches:
    """Stretches of spawning habitat. Those of one ``stratum`` share their measurement errors."""

    length_km: FloatArray
    gradient: FloatArray
    gradient_sd: FloatArray
    width_m: FloatArray
    width_cv: FloatArray
    channel_width_m: FloatArray
    stratum: IntArray

    @classmethod
    def from_segments(cls, segments: pd.DataFrame) -> Self:
        """Every row of a segments table."""
        strata = segments.get("stratum_id", np.arange(len(segments)))
        return cls(
            length_km=numbers(segments, "length_m") / 1000,
            gradient=np.maximum(numbers(segments, "gradient"), 0),
            gradient_sd=numbers(segments, "gradient_sd", 0),
            width_m=numbers(segments, "wetted_width_m"),
            width_cv=np.where(flags(segments, "wetted_width_measured"), 0, WIDTH_CV),
            channel_width_m=numbers(segments, "channel_width_m"),
            stratum=np.asarray(strata, dtype=np.int64),
        )

    @classmethod
    def surveyed(cls, biostandard: Biostandard) -> Self:
        """The strata that a biostandard was measured on, or 1 km of its average channel."""
        rows = [stratum.model_dump() for stratum in biostandard.strata]
        linear, area = biostandard.linear, biostandard.area
        width = linear.density / area.density / 1000 if linear and area else None
        return cls.from_segments(pd.DataFrame(rows or [{"length_m": 1e3, "wetted_width_m": width}]))

    def __getitem__(self, rows: BoolArray | IntArray) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    def mean(self, values: FloatArray) -> float:
        """The length-weighted mean of the values that are known; NaN if none is."""
        known = ~np.isnan(values)
        length = self.length_km[known].sum()
        return float(values[known] @ self.length_km[known] / length) if length else np.nan

    def lack_of_widths(self, allowed: float) -> str | None:
        """What to tell the user if more than the ``allowed`` share has no wetted width."""
        if (share := self.mean(np.isnan(self.width_m) * 1.0)) > allowed:
            return (
                f"wetted widths, and {share:.0%} of the habitat has none. Give discharge with "
                "`mad_m3s`, or a column of discharge or wetted width."
            )
        return None
