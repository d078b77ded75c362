"""Egg deposition, from an escapement and its females."""

import math
from typing import Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from habitatcap.errors import InputError
from habitatcap.io.records.counts import (
    Selection,
    read_counts,
)
from habitatcap.io.tables import ColumnOrNumber, TableSource
from habitatcap.results import warn, with_findings
from habitatcap.surveys.escapement.estimates import (
    Escapement,
    single,
    with_errors,
)
from habitatcap.surveys.escapement.years import EscapementSeries, estimate_years

#: ln eggs on ln fork length (mm) for Keogh River steelhead (Ward and Slaney 1993), as recovered
#: from Table 2.17 of Korman et al. (2011).
STEELHEAD_FECUNDITY = (-11.769, 3.0347)


@with_findings
def egg_deposition(
    escapement: ArrayLike,
    *,
    proportion_female: ArrayLike,
    fecundity: ArrayLike = math.nan,
    fork_length_mm: ArrayLike = math.nan,
    fecundity_curve: tuple[float, float] | None = None,
    cv: ArrayLike = 0.0,
    sample_size: ArrayLike = math.nan,
) -> Escapement:
    """One year's eggs: escapement x share of females x fecundity (Korman et al. 2011, 2.2.4).

    Parameters
    ----------
    escapement, cv
        Spawners, and their coefficient of variation.
    proportion_female, sample_size
        The share of females, from 0 to 1, and how many fish were sexed.
    fecundity
        Eggs per female. Without it, it comes from the next two.
    fork_length_mm
        The females' mean length.
    fecundity_curve
        The intercept and slope of ln eggs on ln length; by default those of Keogh River steelhead.

    Returns
    -------
    Escapement
        With the details ``eggs``, an estimate, and ``fecundity``.
    """
    fish, fish_cv = single("Escapement", escapement), single("The CV", cv, most=10)
    females = single("The proportion female", proportion_female, positive=True, most=1)
    if _is_blank(fecundity):
        fecundity = _fecundity_at(fork_length_mm, fecundity_curve or STEELHEAD_FECUNDITY)
        if not fecundity_curve:
            message = "Fecundity comes from length by the curve for Keogh River steelhead."
            warn("default-fecundity", message, "fecundity_curve")
    per_female = single("Fecundity", fecundity, positive=True)
    sexed = math.inf if _is_blank(sample_size) else single("The sample", sample_size, positive=True)
    errors = {"escapement": fish_cv, "the sex ratio": math.sqrt((1 / females - 1) / sexed)}
    details = {"eggs": with_errors(fish * females * per_female, errors), "fecundity": per_female}
    return Escapement(with_errors(fish, {"escapement": fish_cv}), details)


def _is_blank(values: ArrayLike) -> bool:
    return bool(np.isnan(np.asarray(values, dtype=float)).all())


def _fecundity_at(fork_length_mm: ArrayLike, curve: tuple[float, float]) -> float:
    if _is_blank(fork_length_mm):
        raise InputError(
            "Fecundity is missing. Give it with `fecundity`, or give `fork_length_mm`."
        )
    length = single("Female fork length", fork_length_mm, positive=True, most=2000)
    if length < 150:
        raise InputError(f"A female fork length of {length:g} is too short. Give it in mm.")
    if not 0 < (log_eggs := curve[0] + curve[1] * math.log(length)) < 14:
        raise InputError("The fecundity curve gives no plausible number of eggs. Check its terms.")
    return math.exp(log_eggs)


@with_findings
def eggs_from_table(
    table: TableSource,
    *,
    escapement: ColumnOrNumber = None,
    cv: ColumnOrNumber = None,
    proportion_female: ColumnOrNumber = None,
    sample_size: ColumnOrNumber = None,
    fecundity: ColumnOrNumber = None,
    fork_length_mm: ColumnOrNumber = None,
    fecundity_curve: tuple[float, float] | None = None,
    **selection: Unpack[Selection],
) -> EscapementSeries:
    """Egg deposition by year.

    Parameters
    ----------
    table
        A path or a frame, with a row a year.
    escapement, cv, proportion_female, sample_size, fecundity, fork_length_mm
        As for :func:`egg_deposition`: each a number or a column, by default its usual column.
    fecundity_curve
        The intercept and slope of ln eggs on ln length.
    **selection
        The rows to use, and their years and groups: see :class:`Selection`.

    Returns
    -------
    EscapementSeries
        Each year has the detail ``eggs``.
    """
    if fork_length_mm is not None or fecundity_curve:
        if fecundity is not None:
            raise InputError(
                "Give either `fecundity`, or `fork_length_mm` and its `fecundity_curve`."
            )
        fecundity = math.nan  # Length was asked for, so a column of fecundity is passed over.
    required = {"proportion_female": proportion_female, "count": escapement}
    optional = {
        "sample_size": sample_size,
        "fecundity": fecundity,
        "fork_length_mm": fork_length_mm,
        "cv": cv,
    }
    counts = read_counts(table, "escapement", selection, required, optional)

    def estimate(rows: pd.DataFrame) -> Escapement:
        given = rows.filter(["proportion_female", *optional]).fillna({"cv": 0})
        return egg_deposition(rows["count"], fecundity_curve=fecundity_curve, **given)

    return estimate_years(counts, estimate, rows="years")
