"""Intrinsic potential: how good a reach could be, from what people cannot readily change.

It stands beside the capacity models, and changes no number of fish.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.capacity.catalogue import load_potential_curves, load_species
from habitatcap.capacity.habitat.potential_curves import CONFINED, VALLEY, Measure, PotentialCurves
from habitatcap.capacity.habitat.reaches import numbers, total_km
from habitatcap.capacity.habitat.spawning_habitat import channels
from habitatcap.errors import InputError
from habitatcap.network.flow.runoff import bankfull_width, discharge_of_channel
from habitatcap.results import note, readable

POTENTIAL = "intrinsic_potential"


def intrinsic_potential(
    reaches: pd.DataFrame, species: str = "chinook", *, curves: str | Path | None = None
) -> pd.Series:
    """Each reach's intrinsic potential, from 0 to 1.

    Parameters
    ----------
    reaches
        A run's segments, or any table with ``gradient`` as a fraction, ``channel_width_m``
        (bankfull) or ``mad_m3s`` or both, and ``valley_width_m``. A reach with no valley width
        scores as the best kind of valley would.
    species
        Chinook, coho or steelhead.
    curves
        ``"busch2011"``, ``"agrawal2005"``, ``"burnett2007"``, ``"cooney-holzer2006"``, or a file
        of your own. By default, those that NetMap uses for the species.

    Returns
    -------
    Series
        NaN for lakes and side channels, and where gradient or size is unknown.

    Examples
    --------
    >>> hc.capacity.intrinsic_potential(run.segments, "coho")
    """
    if "gradient" not in reaches or not {"channel_width_m", "mad_m3s"} & set(reaches):
        raise InputError("`reaches` needs the columns gradient, and channel_width_m or mad_m3s.")
    if (found := load_potential_curves(load_species(species), curves)) is None:
        raise InputError(f"No curves are published for {species}. Give a file with `curves`.")
    return pd.Series(potential_of(reaches, found), reaches.index, name=POTENTIAL)


def potential_of(segments: pd.DataFrame, curves: PotentialCurves | None) -> FloatArray:
    """The score of each main channel; NaN elsewhere, and everywhere without ``curves``."""
    if curves is None:
        return np.full(len(segments), np.nan)
    return np.where(channels(segments), curves(_measures(segments)), np.nan)


def potential_km(potential: FloatArray, length_km: FloatArray) -> FloatArray:
    """Each segment's IP-km: its length times its score. All are NaN only if no score is known."""
    return length_km * (potential if np.isnan(potential).all() else np.nan_to_num(potential))


def _measures(segments: pd.DataFrame) -> dict[Measure, FloatArray]:
    """The curves were made for short reaches, so a line's own slope comes before its stratum's."""
    own, stratum, width_m, mad_m3s = (
        numbers(segments, name)
        for name in ("line_gradient", "gradient", "channel_width_m", "mad_m3s")
    )
    bankfull_m = bankfull_width(width_m, mad_m3s)
    return {
        "gradient": np.maximum(np.where(np.isnan(own), stratum, own), 0),
        "mad_m3s": np.where(np.isnan(mad_m3s), discharge_of_channel(width_m), mad_m3s),
        "channel_width_m": bankfull_m,
        VALLEY: _valley_index(segments),
    }


def _valley_index(segments: pd.DataFrame) -> FloatArray:
    bankfull_m = bankfull_width(numbers(segments, "channel_width_m"), numbers(segments, "mad_m3s"))
    return numbers(segments, "valley_width_m") / np.where(bankfull_m > 0, bankfull_m, np.nan)


def report_potential(
    segments: pd.DataFrame, curves: PotentialCurves, potential: FloatArray
) -> None:
    """Say whose curves gave the scores, and what was assumed for them."""
    said = [f"Intrinsic potential follows {curves.name} for {curves.species}."]
    scored = potential > 0
    for name, words in _STAND_INS.items():
        missing = scored & np.isnan(numbers(segments, name))
        needed = (VALLEY if name == "valley_width_m" else name) in curves.measures
        if needed and (km := total_km(segments, missing)):
            said.append(f"On {readable(km)} km {words}")
    if km := total_km(segments, np.isnan(potential) & channels(segments)):
        said.append(f"{readable(km)} km has no gradient or no size, and adds no IP-km.")
    note("intrinsic-potential", " ".join(said), "capacity.intrinsic_potential")


_STAND_INS = {
    "valley_width_m": "there is no valley width, and the best kind of valley was assumed, so those "
    "scores are upper limits. A DEM or a column of valley widths would mend that.",
    "channel_width_m": "bankfull width was estimated from discharge.",
    "mad_m3s": "discharge was estimated from bankfull width.",
}


def report_confinement(segments: pd.DataFrame, capacity: FloatArray) -> None:
    """Say how many fish the estimate puts in canyons, where the models have been far too high."""
    confined = (_valley_index(segments) <= CONFINED) & (capacity > 0)
    if confined.any() and (share := capacity @ confined / capacity.sum()) >= 0.01:
        message = (
            f"{share:.0%} of the capacity, on {readable(total_km(segments, confined))} km, is in "
            f"valleys no wider than {CONFINED:g} channels. The estimate is not lowered for that, "
            "but gravel can be scarce there: Parken et al. (2002) overestimated the confined "
            "Thompson River severalfold."
        )
        note("confined-valley", message)
