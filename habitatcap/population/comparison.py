"""Habitat as a prior in a fit: habitat only, data only and both, side by side."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from habitatcap.errors import FitError, InputError
from habitatcap.population.broods import Broods
from habitatcap.population.fit import fit_stock_recruit
from habitatcap.population.fitted import Fit, counts_juveniles
from habitatcap.population.habitat import productivity_of
from habitatcap.population.priors import Prior
from habitatcap.population.reference import ReferencePoints
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import DEFAULT_SEED, Finding, readable

#: The sd of log spawner density between the ten rivers of Parken et al. (2002, Table 4).
BETWEEN_RIVER_SD = 1.0

_NARROW_SD = 0.2
_LEAST_SD = 0.01
_CONFLICT_FOLD = 2


@dataclass(frozen=True)
class Comparison:
    """Three views of one stock. ``data`` is None, and ``data_error`` says why, if it has no fit."""

    habitat: ReferencePoints
    data: Fit | None
    combined: Fit
    data_error: str | None
    conflict: bool
    findings: tuple[Finding, ...]

    def to_json(self) -> dict[str, Any]:
        """The three sets of reference points, and whether the first two conflict."""
        data = self.data.reference_points.to_json() if self.data else {"error": self.data_error}
        return {
            "habitat": self.habitat.to_json(),
            "data": data,
            "combined": self.combined.reference_points.to_json(),
            "conflict": self.conflict,
        }


def fit_with_habitat(
    broods: Broods,
    habitat: ReferencePoints,
    *,
    species: str = "chinook",
    seed: int = DEFAULT_SEED,
) -> Comparison:
    """Fit with and without the habitat's Srep and productivity as priors, under its settings."""
    settings = habitat.settings
    if counts_juveniles(broods, settings) and not settings.survival:
        raise InputError(
            "Habitat capacity is in adults, and the recruits are juveniles. Give their survival to "
            "adults with --survival, or if they are adults, say so with --stage adults."
        )
    if "srep" not in habitat.draws:
        raise FitError(habitat["srep"].note)
    srep, findings = _srep_prior(habitat)
    productivity = _productivity_prior(settings, species)
    combined = fit_stock_recruit(
        broods, settings, srep_prior=srep, productivity_prior=productivity, seed=seed
    )
    try:
        data, error = fit_stock_recruit(broods, settings, seed=seed), None
    except FitError as refusal:
        data, error = None, str(refusal).partition(" Add years")[0]
    conflicts = _conflicts(srep, habitat, data.reference_points) if data else []
    findings = [*habitat.findings, *findings, *combined.findings, *conflicts]
    return Comparison(habitat, data, combined, error, bool(conflicts), tuple(findings))


def _srep_prior(habitat: ReferencePoints) -> tuple[Prior, list[Finding]]:
    """The lognormal with the log mean and sd of the habitat's draws."""
    draws = habitat.draws["srep"]
    logs = np.log(draws[draws > 0] if draws.any() else [habitat["srep"].estimate])
    spread, findings = float(logs.std()), []
    if spread < 1e-9:
        spread = BETWEEN_RIVER_SD
        message = (
            f"Capacity has no interval, so as a prior it is given a log sd of {spread:g}, which is "
            "how much spawner density varies between rivers."
        )
        findings.append(Finding("prior-spread-assumed", message, setting="--srep-cv"))
    elif spread < _NARROW_SD and habitat.settings.srep_cv is None:
        message = (
            f"Capacity has a log sd of only {spread:.2g}, so it will outweigh the series. Between "
            f"rivers, spawner density varies with a log sd of about {BETWEEN_RIVER_SD:g}."
        )
        findings.append(Finding("prior-narrow", message, setting="--srep-cv"))
    if (empty := np.mean(draws == 0)) > 0.01:
        message = f"The prior leaves out the {empty:.0%} of capacity draws that are zero."
        findings.append(Finding("prior-zeros", message))
    return Prior("lognormal", math.exp(logs.mean()), max(spread, _LEAST_SD)), findings


def _productivity_prior(settings: PopulationSettings, species: str) -> Prior | None:
    """Productivity as a prior, unless it was given as one value with no spread."""
    known = productivity_of(settings, species)
    return Prior("lognormal", math.exp(known.mean), known.sd) if known and known.sd else None


def _conflicts(prior: Prior, habitat: ReferencePoints, data: ReferencePoints) -> list[Finding]:
    """A warning if the two Sreps hardly overlap, or habitat's is far outside the fitted one."""
    from scipy.special import ndtr

    fitted, expected = data["srep"], habitat["srep"].estimate
    logs = np.log(np.maximum(data.draws["srep"], 1e-300))
    below = float(np.mean(ndtr((math.log(prior.first) - logs) / prior.second)))
    outside = not (fitted.lower or 0) <= expected <= (fitted.upper or 0)
    far = not 1 / _CONFLICT_FOLD <= expected / fitted.estimate <= _CONFLICT_FOLD
    if not (min(below, 1 - below) < 0.025 or (outside and far)):
        return []
    series = f"puts it at {fitted}" if fitted.estimate > 0 else "shows no sustainable yield"
    reason = (
        "Survival may be low at present, or some habitat may be unused or degraded."
        if below > 0.5
        else "The run may leave out habitat, or its biostandard may be too low."
    )
    message = (
        f"Habitat and data conflict: habitat puts Srep at {readable(expected)}, and the series "
        f"{series}. The combined fit is a compromise that may describe neither. {reason}"
    )
    return [Finding("habitat-data-conflict", message, setting="--basis")]
