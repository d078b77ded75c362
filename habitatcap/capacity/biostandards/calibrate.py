"""From survey strata to a biostandard (Parken et al. 2002, sections 2.3.1 to 2.3.4)."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from habitatcap.capacity.biostandards.biostandard import (
    SCALES,
    Biostandard,
    Measures,
    Scale,
    Stratum,
)
from habitatcap.capacity.biostandards.curve_fit import CurveFit, fit_river, fit_strata
from habitatcap.capacity.biostandards.redd_strata import redd_strata, strata_or_redds
from habitatcap.capacity.biostandards.survey_strata import Survey, read_sections, read_surveys
from habitatcap.capacity.catalogue import load_biostandard, load_species
from habitatcap.errors import FitError, InputError, listing
from habitatcap.io.reading import Reading, Writing, shared
from habitatcap.io.rows import Conditions
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding, Grid, Result, View, note, warn, with_findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SUBJECT = "calibration"


@dataclass(frozen=True)
class RiverCalibration:
    """One river's biostandard, and every fit, kept or not.

    Attributes
    ----------
    biostandard
        Its densities, and any curves and scaling factors.
    strata
        Those behind its curves, with their ``linear`` (per km) and ``area`` (per m2) densities.
    fits
        The curve and its tests, by scale.
    max_escapement
        Its highest escapement, if one was given.
    verdict
        Whether the data support a curve.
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
class Calibration(Result):
    """The biostandards of a survey.

    Attributes
    ----------
    rivers
        Each river's result, by name.
    pooled
        One fit to all their strata, by scale, to compare models by AIC.
    files
        Where each river's biostandard was written, if it was.
    """

    rivers: dict[str, RiverCalibration]
    pooled: dict[Scale, CurveFit]
    findings: tuple[Finding, ...] = ()
    files: dict[str, Path] = field(default_factory=dict)

    def to_json(self) -> dict[str, Any]:
        """The attributes by name."""
        return vars(self) | {"pooled": self.pooled or None}

    def to_frame(self) -> pd.DataFrame:
        """A row for each river, with its densities and verdict."""
        columns = ["river", "strata", "spawners_per_km", "spawners_per_m2", "largest_scaling"]
        return pd.DataFrame(self._densities(), columns=[*columns, "verdict"])

    def view(self) -> View:
        """The densities, then the curves and their tests."""
        header = ["River", "Strata", "Spawners/km", "Spawners/m2", "Largest scaling", "Verdict"]
        groups = {name: river.fits for name, river in self.rivers.items()}
        curves = [
            [f"{name}, {scale}", *fit.shown()]
            for name, fits in (*groups.items(), ("All rivers", self.pooled))
            for scale, fit in sorted(fits.items(), reverse=True)
        ]
        aic = "AIC is the curve's less an even density's: below zero favours the curve."
        wrote = f"Wrote {listing(self.files.values(), most=3)}"
        return View(
            "",
            Grid(header, self._densities()),
            Grid(["Curve", *CurveFit.HEADER], curves),
            aic if curves else None,
            wrote if self.files else 'Save a biostandard with `out="FILE.toml"`',
        )

    def plot(self) -> "Figure":
        """Density against gradient, with a panel for each river and scale."""
        from habitatcap.present.calibration_plot import plot_calibration

        return plot_calibration(self)

    def _densities(self) -> list[list[object]]:
        rows: list[list[object]] = []
        for name, river in self.rivers.items():
            linear, area = river.biostandard.linear, river.biostandard.area
            factors = (linear and linear.scaling_factors) or (area and area.scaling_factors) or ()
            densities = [measures and measures.density for measures in (linear, area)]
            strata = len(river.biostandard.strata)
            rows.append([name, strata, *densities, max(factors, default=None), river.verdict])
        return rows


@with_findings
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
    out: str | Path | None = None,
    sheet: str | None = None,
    where: Conditions = None,
    exclude: Conditions = None,
    **writing: Unpack[Writing],
) -> Calibration:
    """Fit a biostandard to each river of a table of survey strata.

    Parameters
    ----------
    strata
        A row for each stratum, or for each count, with ``spawners``, ``length_m`` and ``gradient``.
        Or a file of redds, as a run takes it, from which strata are made on ``segments``.
    river
        Fit only this river.
    include
        Other rivers whose strata join its curves but not its density.
    escapements, max_escapement
        A table of spawners by year or river, and the one river's highest.
    sections
        Counts in short, crowded stretches, which give scaling factors.
    segments
        A run's segments, on which strata that have ``from_km`` and ``to_km`` are measured.
    species
        The species counted.
    out
        The ``.toml`` file to write, or a folder for one per river.
    sheet, where, exclude, **writing
        How to read ``strata``, and which rows: see :class:`habitatcap.io.reading.Reading`.

    Returns
    -------
    Calibration

    Examples
    --------
    >>> calibrate("strata.csv", river="Chilko", max_escapement=17000, out="mine.toml").plot()
    """
    fish = load_species(species)
    species = fish.name
    totals = None if escapements is None else _records(escapements, writing)
    reading: Reading = {"sheet": sheet, "where": where, "exclude": exclude, **writing}
    table, redds = strata_or_redds(strata, reading, has_run=segments is not None)
    if redds:
        by_year = totals is not None and totals.has("year")
        table, segments = redd_strata(redds, segments, fish, by_year=by_year), None
    if include and not river:
        raise InputError("`include` adds strata to one river's curves. Name it with `river`.")
    surveys = read_surveys(
        table.about(_SUBJECT), totals, segments, [river, *include] if river else []
    )
    chosen, joined = (surveys[:1], surveys[1:]) if river else (surveys, [])
    chosen = chosen if max_escapement is None else [_with_maximum(chosen, max_escapement)]
    names = [survey.river for survey in chosen]
    crowded = None if sections is None else read_sections(_records(sections, writing), names)
    rivers = {
        survey.river: _calibrate_river(survey, joined, crowded, species, table.name)
        for survey in _with_fish(chosen)
    }
    if lacking := [name for name, result in rivers.items() if result.max_escapement is None]:
        message = (
            f"No escapement was given for {listing(lacking)}. If one ever exceeded the sum of "
        )
        message += "the strata, the density is too low."
        note("no-escapement", message, "escapements")
    files = {} if out is None else _save(rivers, Path(out))
    return Calibration(rivers, _pooled(list(rivers.values())), files=files)


def _records(source: TableSource, writing: Writing) -> Table:
    return read_table(source, **shared(writing)).about(_SUBJECT).without_totals()


def _save(rivers: dict[str, RiverCalibration], out: Path) -> dict[str, Path]:
    """Write each river's biostandard. Only an earlier biostandard is ever replaced."""
    if out.is_dir() or not out.suffix:
        files = {name: out / f"{river.biostandard.name}.toml" for name, river in rivers.items()}
    elif out.suffix.lower() == ".toml":
        files = dict.fromkeys(rivers, out)
    else:
        renamed = str(out.with_suffix(".toml"))
        raise InputError(f"A biostandard is a TOML file. Use `out={renamed!r}`.")
    if len(set(files.values())) < len(files):
        raise InputError(
            f"A biostandard file holds one river, and the table has {listing(files)}. Choose one "
            "with `river`, or give `out` a folder."
        )
    for path in filter(Path.exists, files.values()):
        try:
            load_biostandard(path)
        except InputError:
            raise InputError(f"{path} exists and is not a biostandard. Use another name.") from None
    for name, path in files.items():
        rivers[name].biostandard.save(path)
    return files


def _with_maximum(surveys: list[Survey], maximum: float) -> Survey:
    if len(surveys) > 1:
        rivers = listing(survey.river for survey in surveys)
        raise InputError(f"`max_escapement` is for one river. Choose it with `river`: {rivers}.")
    if not 0 < maximum < math.inf:
        raise InputError(f"`max_escapement` is {maximum:g}. It must be more than zero.")
    return replace(surveys[0], max_escapement=max(maximum, surveys[0].max_escapement or 0))


def _with_fish(surveys: list[Survey]) -> list[Survey]:
    if empty := [survey.river for survey in surveys if not survey.strata["spawners"].any()]:
        message = (
            f"No spawners were counted in {listing(empty)}, so there is no biostandard to fit."
        )
        if len(empty) == len(surveys):
            raise FitError(message)
        warn("no-spawners", message)
    return [survey for survey in surveys if survey.river not in empty]


def _calibrate_river(
    survey: Survey, joined: list[Survey], sections: pd.DataFrame | None, species: str, origin: str
) -> RiverCalibration:
    strata = _with_densities(pd.concat([each.strata for each in (survey, *joined)]))
    fits, verdict = fit_river(survey.river, strata)
    own = None if sections is None else sections[sections["river"] == survey.river]
    measures = {s: _measures(survey, s, strata, fits.get(s), own) for s in SCALES}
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


def _measures(
    survey: Survey,
    scale: Scale,
    strata: pd.DataFrame,
    fit: CurveFit | None,
    sections: pd.DataFrame | None,
) -> Measures | None:
    """The density of equations 11 and 12, and the scaling factors of equation 10."""
    own = survey.strata
    habitat = own["length_m"] * (own["wetted_width_m"] if scale == "area" else 1 / 1000)
    if habitat.isna().any():
        message = f"{survey.river}: a stratum has no wetted width or discharge, so there is no "
        note("no-widths", message + "biostandard by area.")
        return None
    curve = fit.curve if fit and fit.significant else None
    crowded = np.array([]) if sections is None else sections[scale].dropna().to_numpy()
    if len(crowded) and not curve:
        message = f"{survey.river} has no {scale} curve, so its scaling factors are measured "
        warn("scaling-without-curve", message + "against its densest stratum.")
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
            fits[scale] = fit_strata(pd.concat([river.strata for river in rivers]), scale)
    return fits
