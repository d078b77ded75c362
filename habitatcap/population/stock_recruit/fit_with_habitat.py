"""Habitat as a prior in a fit: habitat only, data only and both, side by side."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from habitatcap.errors import FitError, InputError, UnidentifiedCapacityError
from habitatcap.population.reference_points.points import ReferencePoints, points_row, side_by_side
from habitatcap.population.reference_points.productivity import productivity_of
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.broods import Broods
from habitatcap.population.stock_recruit.fit import Fit, counts_juveniles
from habitatcap.population.stock_recruit.fit_stock_recruit import fit_stock_recruit
from habitatcap.population.stock_recruit.priors import Prior
from habitatcap.results import (
    DEFAULT_SEED,
    Finding,
    Grid,
    Result,
    View,
    readable,
    report,
    warn,
    with_findings,
)

#: The sd of log spawner density between the ten rivers of Parken et al. (2002, Table 4).
BETWEEN_RIVER_SD = 1.0

SOURCES = {"habitat": "Habitat only", "data": "Data only", "combined": "Combined"}

_NARROW_SD = 0.2
_LEAST_SD = 0.01


@dataclass(frozen=True)
class ComparisonSummary:
    """What a saved :class:`Comparison` keeps: the reference points of each source."""

    habitat: ReferencePoints
    data: ReferencePoints | None
    combined: ReferencePoints
    data_error: str | None
    conflict: bool

    def summary(self) -> Self:
        """Itself, so that a saved comparison answers as a :class:`Comparison` does."""
        return self

    def to_json(self) -> dict[str, Any]:
        """The three sets of reference points, and whether the first two conflict."""
        return {
            "habitat": self.habitat.to_json(),
            "data": self.data.to_json() if self.data else {"error": self.data_error},
            "combined": self.combined.to_json(),
            "conflict": self.conflict,
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], settings: PopulationSettings) -> Self:
        """The inverse of :meth:`to_json`, given the settings of the fits.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        settings
            The settings that it was made with.
        """
        error = saved["data"].get("error")
        habitat = ReferencePoints.from_json(saved["habitat"], settings)
        data = None if error else ReferencePoints.from_json(saved["data"], settings)
        combined = ReferencePoints.from_json(saved["combined"], settings)
        return cls(habitat, data, combined, error, saved["conflict"])

    def grid(self) -> Grid:
        """The main points of each source."""
        return side_by_side("Source", [(label, vars(self)[key]) for key, label in SOURCES.items()])


@dataclass(frozen=True)
class Comparison(Result):
    """Three views of one stock.

    Attributes
    ----------
    habitat
        The reference points from habitat alone.
    data, data_error
        The fit to the series alone; or None, and why it has none.
    combined
        The fit with habitat as its prior.
    conflict
        Whether habitat and the series disagree on Srep.
    """

    habitat: ReferencePoints
    data: Fit | None
    combined: Fit
    data_error: str | None
    conflict: bool
    findings: tuple[Finding, ...] = ()

    def summary(self) -> ComparisonSummary:
        """The reference points of each source."""
        data = self.data.reference_points if self.data else None
        combined = self.combined.reference_points
        return ComparisonSummary(self.habitat, data, combined, self.data_error, self.conflict)

    def to_json(self) -> dict[str, Any]:
        """The three sets of reference points, and whether the first two conflict."""
        return self.summary().to_json()

    def to_frame(self) -> pd.DataFrame:
        """One row of points for each source."""
        points = vars(self.summary())
        return pd.DataFrame({"source": name, **points_row(points[name])} for name in SOURCES)

    def view(self) -> View:
        """The main points of each source."""
        return View("Habitat and data", self.summary().grid(), self.data_error)


@with_findings
def fit_with_habitat(
    broods: Broods,
    habitat: ReferencePoints,
    *,
    species: str = "chinook",
    seed: int = DEFAULT_SEED,
) -> Comparison:
    """Fit with and without the habitat's Srep and productivity as priors.

    Parameters
    ----------
    broods
        Spawners and their recruits.
    habitat
        Reference points from habitat or watershed area. Their settings govern both fits.
    species
        Gives the productivity prior, if ``habitat`` has none.
    seed
        Seed of the posterior draws.

    Returns
    -------
    Comparison
        Habitat only, data only and both.
    """
    settings = habitat.settings
    if counts_juveniles(broods, settings) and not settings.survival:
        raise InputError(
            "Habitat capacity is in adults, and the recruits are juveniles. Give their survival to "
            'adults with `survival`, or if they are adults, say so with `stage="adults"`.'
        )
    if settings.beta_prior or settings.smax_prior:
        own = "beta_prior" if settings.beta_prior else "smax_prior"
        raise InputError(
            f"Habitat and `{own}` each give a prior of the stock's size. Leave one out."
        )
    if "srep" not in habitat.draws:
        raise FitError(habitat["srep"].note)
    report(*habitat.findings)
    srep = _srep_prior(habitat)
    productivity = habitat.productivity_prior or _productivity_prior(settings, species)
    combined = fit_stock_recruit(
        broods, settings, srep_prior=srep, productivity_prior=productivity, seed=seed
    )
    try:
        data, error = fit_stock_recruit(broods, settings, seed=seed), None
    except UnidentifiedCapacityError as refusal:
        data, error = None, refusal.reason  # Its advice is to bring in habitat, as this has.
    except FitError as refusal:
        data, error = None, str(refusal)
    report(*combined.findings)
    conflict = data is not None and _check_conflict(srep, habitat, data.reference_points)
    return Comparison(habitat, data, combined, error, conflict)


def _srep_prior(habitat: ReferencePoints) -> Prior:
    """The lognormal with the log mean and sd of the habitat's draws."""
    draws = habitat.draws["srep"]
    logs = np.log(draws[draws > 0] if draws.any() else [habitat["srep"].estimate])
    spread = float(logs.std())
    if spread < 1e-9:
        spread = BETWEEN_RIVER_SD
        message = (
            f"Capacity has no interval, so as a prior it is given a log sd of {spread:g}, which is "
            "how much spawner density varies between rivers."
        )
        warn("prior-spread-assumed", message, "srep_cv")
    elif spread < _NARROW_SD and habitat.settings.srep_cv is None:
        message = (
            f"Capacity has a log sd of only {spread:.2g}, so it will outweigh the series. Between "
            f"rivers, spawner density varies with a log sd of about {BETWEEN_RIVER_SD:g}."
        )
        warn("prior-narrow", message, "srep_cv")
    if (empty := np.mean(draws == 0)) > 0.01:
        message = f"The prior leaves out the {empty:.0%} of capacity draws that are zero."
        warn("prior-zeros", message)
    return Prior("lognormal", math.exp(logs.mean()), max(spread, _LEAST_SD))


def _productivity_prior(settings: PopulationSettings, species: str) -> Prior | None:
    """Productivity as a prior, unless it was given as one value with no spread."""
    known = productivity_of(settings, species)
    return known.prior if known else None


def _check_conflict(prior: Prior, habitat: ReferencePoints, data: ReferencePoints) -> bool:
    """Whether the two Sreps differ by more than their errors allow one time in twenty."""
    from scipy.special import ndtr

    fitted, expected = data["srep"], habitat["srep"].estimate
    logs = np.log(np.maximum(data.draws["srep"], 1e-300))
    below = float(np.mean(ndtr((math.log(prior.first) - logs) / prior.second)))
    if min(below, 1 - below) >= 0.025:
        return False
    series = f"puts it at {fitted}" if fitted.estimate > 0 else "shows no sustainable yield"
    reason = (
        "Survival may be low at present, or some habitat may be unused or degraded."
        if below > 0.5
        else "The run may leave out habitat, or the river may be unusually rich."
    )
    message = (
        f"Habitat and data conflict: habitat puts Srep at {readable(expected)}, and the series "
        f"{series}. The combined fit is a compromise that may describe neither. {reason}"
    )
    warn("habitat-data-conflict", message, "basis")
    return True
