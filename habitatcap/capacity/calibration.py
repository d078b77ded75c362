"""From survey strata to a biostandard (Parken et al. 2002, sections 2.3.1 to 2.3.4)."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from habitatcap.capacity.biostandard import SCALES, Biostandard, Measures, Scale, Stratum
from habitatcap.capacity.catalogue import load_species
from habitatcap.capacity.curve_fit import FEWEST_STRATA, CurveFit, fit_curve
from habitatcap.capacity.survey_strata import Survey, read_sections, read_surveys
from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.tables import TableSource, read_table
from habitatcap.results import Finding, counted

WEAK_P_VALUE = 0.05
#: A curve whose width or area has a larger relative standard error is poorly determined.
LOOSE = 0.5


@dataclass(frozen=True)
class RiverCalibration:
    """One river's biostandard, the strata behind its curves, and every fit, kept or not.

    ``verdict`` says whether the data support a curve.
    """

    biostandard: Biostandard
    strata: pd.DataFrame
    fits: dict[Scale, CurveFit]
    max_escapement: float | None
    verdict: str

    def to_json(self) -> dict[str, Any]:
        """The densities, curves, tests and scaling factors of both scales."""
        strata = self.biostandard.strata
        return {
            "name": self.biostandard.name,
            "verdict": self.verdict,
            "strata": len(strata),
            "length_m": sum(stratum.length_m for stratum in strata),
            "sum_of_strata_maxima": sum(stratum.spawners for stratum in strata),
            "max_escapement": self.max_escapement,
        } | {scale: self._on(scale) for scale in SCALES}

    def _on(self, scale: Scale) -> dict[str, Any] | None:
        measures = self.biostandard.on(scale)
        return None if measures is None else measures.model_dump() | {"fit": self.fits.get(scale)}


@dataclass(frozen=True)
class Calibration:
    """Each river's result. ``pooled`` fits all their strata at once, to compare models by AIC."""

    rivers: dict[str, RiverCalibration]
    pooled: dict[Scale, CurveFit]
    findings: tuple[Finding, ...]

    def to_json(self) -> dict[str, Any]:
        """The results as a mapping."""
        return {"rivers": self.rivers, "pooled": self.pooled or None, "findings": self.findings}


def calibrate(
    strata: TableSource,
    *,
    river: str | None = None,
    include: Sequence[str] = (),
    escapements: "TableSource | None" = None,
    max_escapement: float | None = None,
    sections: "TableSource | None" = None,
    segments: pd.DataFrame | None = None,
    species: str = "chinook",
    sheet: str | None = None,
) -> Calibration:
    """Fit a biostandard to each river of a table of survey strata, or to one ``river``.

    ``include`` names other rivers whose strata join its curves but not its density. ``sections``
    are short, crowded stretches, which give scaling factors. ``segments``, from a run, measure
    the strata that have ``from_km`` and ``to_km``.
    """
    table, species = read_table(strata, sheet=sheet), load_species(species).name
    totals = None if escapements is None else read_table(escapements)
    findings = [*table.findings, *(totals.findings if totals else ())]
    if include and not river:
        raise InputError("--include adds strata to one river's curves. Name it with --river.")
    surveys = read_surveys(table, totals, segments, [river, *include] if river else [], findings)
    chosen, joined = (surveys[:1], surveys[1:]) if river else (surveys, [])
    chosen = chosen if max_escapement is None else [_with_maximum(chosen, max_escapement)]
    names = [survey.river for survey in chosen]
    crowded = None if sections is None else read_sections(sections, names, findings)
    rivers = {
        survey.river: _calibrate_river(survey, joined, crowded, species, table.name, findings)
        for survey in _with_fish(chosen, findings)
    }
    if lacking := [name for name, result in rivers.items() if result.max_escapement is None]:
        message = (
            f"No escapement was given for {listing(lacking)}. If one ever exceeded the sum of "
        )
        message += "the strata, the density is too low."
        findings.append(Finding("no-escapement", message, "note", "--escapements"))
    return Calibration(rivers, _pooled(list(rivers.values())), tuple(findings))


def _with_maximum(surveys: list[Survey], maximum: float) -> Survey:
    if len(surveys) > 1:
        rivers = listing(survey.river for survey in surveys)
        raise InputError(f"--max-escapement is for one river. Choose it with --river: {rivers}.")
    if not 0 < maximum < math.inf:
        raise InputError(f"--max-escapement is {maximum:g}. It must be more than zero.")
    return replace(surveys[0], max_escapement=max(maximum, surveys[0].max_escapement or 0))


def _with_fish(surveys: list[Survey], findings: list[Finding]) -> list[Survey]:
    if empty := [survey.river for survey in surveys if not survey.strata["spawners"].any()]:
        message = (
            f"No spawners were counted in {listing(empty)}, so there is no biostandard to fit."
        )
        if len(empty) == len(surveys):
            raise FitError(message)
        findings.append(Finding("no-spawners", message))
    return [survey for survey in surveys if survey.river not in empty]


def _calibrate_river(
    survey: Survey,
    joined: list[Survey],
    sections: pd.DataFrame | None,
    species: str,
    origin: str,
    findings: list[Finding],
) -> RiverCalibration:
    strata = _with_densities(pd.concat([each.strata for each in (survey, *joined)]))
    fits, verdict = _fit_curves(survey.river, strata, findings)
    own = None if sections is None else sections[sections["river"] == survey.river]
    measures = {s: _measures(survey, s, strata, fits.get(s), own, findings) for s in SCALES}
    records = survey.strata.drop(columns="stratum").to_dict("records")
    biostandard = Biostandard(
        name=re.sub(r"[\W_]+", "-", survey.river.casefold()).strip("-") or "river",
        river=survey.river,
        species=species,
        source=f"Calibrated from {origin}.",
        linear=measures["linear"],
        area=measures["area"],
        strata=tuple(Stratum(**{k: v for k, v in r.items() if pd.notna(v)}) for r in records),
    )
    return RiverCalibration(biostandard, strata, fits, survey.max_escapement, verdict)


def _with_densities(strata: pd.DataFrame) -> pd.DataFrame:
    """Equations 2 and 3."""
    per_m = strata["spawners"] / strata["length_m"]
    densities = {"linear": per_m * 1000, "area": per_m / strata["wetted_width_m"]}
    return strata.assign(**densities).reset_index(drop=True)


def _fit(strata: pd.DataFrame, scale: Scale) -> CurveFit:
    known = strata.dropna(subset=["gradient", scale])
    return fit_curve(known["gradient"].to_numpy(float), known[scale].to_numpy(float))


def _fit_curves(
    river: str, strata: pd.DataFrame, findings: list[Finding]
) -> tuple[dict[Scale, CurveFit], str]:
    """The fits on both scales, and a verdict that rests on the linear one."""
    if missing := int(strata["gradient"].isna().sum()):
        message = f"{river}: no gradient for {counted(missing, 'stratum', 'strata')}, so only the "
        findings.append(Finding("strata-without-gradient", message + "density uses them."))
    fits: dict[Scale, CurveFit] = {}
    with suppress(FitError):
        fits["area"] = _fit(strata, "area")
    try:
        fit = fits["linear"] = _fit(strata, "linear")
    except FitError as error:
        verdict = "too few strata" if len(strata) - missing < FEWEST_STRATA else "no relationship"
        message = f"{river}: {error}. Its biostandard has densities only."
        findings.append(Finding(verdict.replace(" ", "-"), message))
        return fits, verdict
    tests = f"R2 {fit.r_squared:.2f}, P = {fit.p_value:.2g}, {fit.strata} strata"
    if not fit.significant:
        message = f"{river}: no relationship between density and gradient ({tests}), so it has no "
        findings.append(Finding("no-relationship", message + "linear curve."))
        return fits, "no relationship"
    curve = fit.curve
    if (
        fit.p_value > WEAK_P_VALUE
        or max(curve.sd_se / curve.sd, curve.area_se / curve.area) > LOOSE
    ):
        message = f"{river}: the curve is kept, but is weakly supported ({tests}). See the plot."
        findings.append(Finding("weak-relationship", message, setting="--plot"))
        return fits, "weak curve"
    return fits, "curve"


def _measures(
    survey: Survey,
    scale: Scale,
    strata: pd.DataFrame,
    fit: CurveFit | None,
    sections: pd.DataFrame | None,
    findings: list[Finding],
) -> Measures | None:
    """The density of equations 11 and 12, and the scaling factors of equation 10."""
    own = survey.strata
    habitat = own["length_m"] * (own["wetted_width_m"] if scale == "area" else 1 / 1000)
    if habitat.isna().any():
        message = f"{survey.river}: a stratum has no wetted width or discharge, so there is no "
        findings.append(Finding("no-widths", message + "biostandard by area.", "note"))
        return None
    curve = fit.curve if fit and fit.significant else None
    crowded = np.array([]) if sections is None else sections[scale].dropna().to_numpy()
    if len(crowded) and not curve:
        message = f"{survey.river} has no {scale} curve, so its scaling factors are measured "
        findings.append(Finding("scaling-without-curve", message + "against its densest stratum."))
    return Measures(
        density=max(own["spawners"].sum(), survey.max_escapement or 0) / habitat.sum(),
        curve=curve,
        scaling_factors=tuple(crowded / (curve.peak if curve else strata[scale].max())),
    )


def _pooled(rivers: list[RiverCalibration]) -> dict[Scale, CurveFit]:
    """One curve through every river, against their mean density (section 2.3.3.3)."""
    fits = {}
    for scale in SCALES if len(rivers) > 1 else ():
        with suppress(FitError):
            fits[scale] = _fit(pd.concat([river.strata for river in rivers]), scale)
    return fits
