"""Which segments are spawning habitat: a known distribution, else the species' thresholds."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.capacity.habitat.reaches import flags, numbers, total_km
from habitatcap.capacity.models import CapacityModels
from habitatcap.capacity.settings import Thresholds
from habitatcap.errors import InputError
from habitatcap.network.flow.runoff import WIDTH_COEFFICIENT, WIDTH_EXPONENT
from habitatcap.network.redds.columns import SEEN
from habitatcap.results import note, readable, warn


@dataclass(frozen=True)
class StreamSize:
    """The two measures of stream size, and which of them decides where both are known."""

    channel_width_m: FloatArray
    mad_m3s: FloatArray
    by_width: bool

    @classmethod
    def of(cls, segments: pd.DataFrame, size_by: str | None) -> Self:
        """Unless told, the measure known for more of the streams above first order decides.

        Where only wetted width is known, equation 4 of Parken et al. (2002) gives the discharge.
        """
        width, mad = numbers(segments, "channel_width_m"), numbers(segments, "mad_m3s")
        counts = (numbers(segments, "stream_order", 2) > 1) & channels(segments)
        length = numbers(segments, "length_m") * (counts | ~counts.any())
        mostly_width = np.isfinite(width).any() and length @ np.isfinite(width) >= (
            0.9 * length @ np.isfinite(mad)
        )
        implied = (numbers(segments, "wetted_width_m") / WIDTH_COEFFICIENT) ** (1 / WIDTH_EXPONENT)
        by_width = size_by == "channel-width" if size_by else bool(mostly_width)
        return cls(width, np.where(np.isnan(mad), implied, mad), by_width)

    @property
    def unknown(self) -> BoolArray:
        """Where neither measure is known."""
        return np.asarray(np.isnan(self.channel_width_m) & np.isnan(self.mad_m3s))

    @property
    def substituted(self) -> BoolArray:
        """Where the deciding measure is missing, so that the other one is used."""
        return np.isnan(self.channel_width_m if self.by_width else self.mad_m3s) & ~self.unknown

    def reaches(self, limits: Thresholds) -> BoolArray:
        """Where a stream is large enough. A measure without a limit leaves it to the other."""
        if not (limits.min_channel_width_m or limits.min_mad_m3s):
            return np.ones(len(self.mad_m3s), dtype=bool)
        tests = [
            (self.channel_width_m, limits.min_channel_width_m),
            (self.mad_m3s, limits.min_mad_m3s),
        ]
        large = np.zeros(len(self.mad_m3s), dtype=bool)
        for size, least in tests[::-1] if self.by_width else tests:
            if least is not None:
                large = np.where(np.isnan(size), large, size >= least)
        return large


def channels(segments: pd.DataFrame) -> BoolArray:
    """Natural main channels outside lakes. A side channel's water counts on its main one."""
    return ~(
        flags(segments, "lake") | flags(segments, "side_channel") | flags(segments, "non_habitat")
    )


def gentle(segments: pd.DataFrame, limits: Thresholds) -> BoolArray:
    """Where gradient is within the limit, or is unknown and so cannot rule a segment out."""
    return ~(numbers(segments, "gradient") > (limits.max_gradient or np.inf))


def stream_size(segments: pd.DataFrame, models: CapacityModels) -> StreamSize:
    """Stream size under these settings. Setting only one of the two limits makes it decide."""
    settings = models.settings
    given = (
        settings.spawning.min_channel_width_m is not None,
        settings.spawning.min_mad_m3s is not None,
    )
    implied = {(True, False): "channel-width", (False, True): "mad"}.get(given)
    return StreamSize.of(segments, settings.size_by or implied)


def suitable_for_spawning(
    segments: pd.DataFrame, models: CapacityModels, size: StreamSize
) -> BoolArray:
    """Segments where fish would spawn if they could reach them, and those with redds."""
    if "known_spawning" in segments:
        return flags(segments, "known_spawning") & channels(segments) | flags(segments, SEEN)
    limits = spawning_limits(models)
    large = size.reaches(limits)
    if len(segments) and size.unknown.all() and not large.any():
        raise InputError(
            "Stream size is unknown, so spawning habitat cannot be told from small creeks. Give "
            "the mean annual discharge at the outlet with `mad_m3s`, a column of discharge or "
            "channel width, or a known distribution."
        )
    return large & gentle(segments, limits) & channels(segments) | flags(segments, SEEN)


def spawning_limits(models: CapacityModels) -> Thresholds:
    """The species' spawning thresholds, with the user's changes."""
    return models.settings.spawning.over(models.species.spawning)


def report_habitat(segments: pd.DataFrame, models: CapacityModels, size: StreamSize) -> None:
    """Report what was counted as habitat by a guess, and what was left out of it."""
    if "known_spawning" in segments:
        _known_findings(segments)
        return
    limits = spawning_limits(models)
    note("habitat-thresholds", _rule(models, size), "capacity.spawning")
    reached = numbers(segments, "access", 1) > 0
    possible = gentle(segments, limits) & channels(segments) & reached
    if km := total_km(segments, possible & size.unknown & ~size.reaches(limits)):
        message = f"{readable(km)} km of accessible stream is gentle enough for spawning, but has "
        message += "no width or discharge, and was taken to be too small."
        warn("size-unknown", message, "mad_m3s")
    if km := total_km(segments, possible & size.substituted):
        lacks, used = ("channel width", "discharge") if size.by_width else ("discharge", "width")
        message = f"{readable(km)} km of stream has no {lacks}, and was judged by its {used}."
        note("size-substituted", message, "capacity.size_by")


def _rule(models: CapacityModels, size: StreamSize) -> str:
    limits = spawning_limits(models)
    least, measure = (limits.min_mad_m3s, "m3/s of mean annual discharge")
    if size.by_width:
        least, measure = (limits.min_channel_width_m, "m of channel width")
    parts = [f"a gradient up to {limits.max_gradient * 100:g}%"] if limits.max_gradient else []
    parts += [f"at least {least:g} {measure}"] if least else []
    return (
        f"With no known distribution, {models.species.name} spawning habitat is every main channel "
        f"with {' and '.join(parts) or 'any gradient and size'}. These are screening limits, which "
        "usually take in more stream than fish use."
    )


def _known_findings(segments: pd.DataFrame) -> None:
    known = flags(segments, "known_spawning")
    if km := total_km(segments, known & ~channels(segments)):
        message = (
            f"{readable(km)} km of the known distribution is lake or side channel, and is not "
        )
        message += "counted. The densities are per km of main channel, side channels included."
        note("known-habitat-not-counted", message)
    if km := total_km(segments, known & channels(segments) & (numbers(segments, "access", 1) == 0)):
        message = f"{readable(km)} km of the known distribution is above a barrier, and holds no "
        warn("known-habitat-blocked", message + "fish here. Check that barrier.")
