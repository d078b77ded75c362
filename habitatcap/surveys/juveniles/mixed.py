"""Density by year, site and habitat from repeated counts: Andrusak's overdispersed model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import linalg, special

from habitatcap.arrays import FloatArray
from habitatcap.draws import random_stream
from habitatcap.errors import InputError
from habitatcap.io.records.juvenile_tables import (
    PLACE_ROLES,
    SurveyReading,
    counted_sites,
    names_in,
    present,
    proportions_surveyed,
    read_survey,
    require_one_kind,
    site_counts,
)
from habitatcap.io.tables import Table, TableSource
from habitatcap.results import DEFAULT_SEED, warn, with_findings
from habitatcap.surveys.juveniles import totals
from habitatcap.surveys.juveniles.detection import Calibration, calibrate
from habitatcap.surveys.juveniles.predictors import MOST_DEGREE, Predictors, check_estimable
from habitatcap.surveys.juveniles.river import River, site_keys
from habitatcap.surveys.sampling import require_numpyro, sample_posterior

_NOTE = (
    "Covers counting error, uncertain observer efficiency, and the effects of site, swimmer and "
    "habitat. Assumes that sites were chosen at random and rank alike in every year."
)
_ADVICE = "Drop predictors, lower `river_km_degree`, or count some sites more than once."
_SITES_ONLY = "No river length was given, so abundance is that of the counted sites alone."


@dataclass(frozen=True)
class Survey:
    """The visits, and their columns of effects on log density and on logit efficiency."""

    visits: pd.DataFrame
    terms: pd.DataFrame
    standard_visits: pd.DataFrame
    calibration: Calibration


@with_findings
def estimate_density(
    counts: TableSource,
    experiments: TableSource,
    river: "TableSource | float | None" = None,
    *,
    length_m: float | None = None,
    covariates: Sequence[str] = (),
    factors: Sequence[str] = (),
    river_km_degree: int = MOST_DEGREE,
    detection_by: Sequence[str] | None = None,
    seed: int = DEFAULT_SEED,
    **reading: Unpack[SurveyReading],
) -> totals.JuvenileAbundance:
    """Abundance by year, and the effects of habitat on density (Andrusak 2016, Appendix 1).

    Parameters
    ----------
    counts
        A row for each visit to a site. Its width, river km and swimmer are used if it has them.
    experiments
        The mark-recapture or removal experiments that calibrate observer efficiency.
    river, length_m
        A table of every site, counted or not, or the whole length in metres, which ``river`` may
        also be. With neither, abundance is that of the counted sites.
    covariates, factors
        Measurements, such as ``depth_m`` or ``log(d90)``, and categories that may predict density
        (Decker et al. 2015, 2.8).
    river_km_degree
        The degree of the curve along the river, from 0 (none) to 4.
    detection_by
        The columns that define a group of experiments; ``[]`` or ``"none"`` pools them all. By
        default, those of group, stream, species, age, size, gear and design that both tables have.
    seed
        Seed of the random draws.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    JuvenileAbundance
    """
    if river is not None and length_m is not None:
        raise InputError("Give one of `river` or `length_m`.")
    if isinstance(river, int | float | np.number):
        length_m, river = float(river), None
    given = [] if river is None else [river]
    table, trials, *every_site = read_survey(counts, experiments, *given, **reading)
    table = counted_sites(table)
    visits = _visits(table)
    predictors = Predictors.choose(table, covariates, factors, river_km_degree)
    terms = predictors.matrix(table)
    predictors.warn_of_correlation(terms)
    if every_site:
        whole = River.listed(every_site[0], table, visits, predictors)
    else:
        whole = River.around(visits, terms, length_m)
        if length_m is None:
            warn("sites-only", _SITES_ONLY, "length_m, river")
    survey = _survey(table, visits, terms, calibrate(table, trials, detection_by))
    check_estimable(survey.terms, visits["counted"].nunique())
    return _fit(survey, whole, seed)


def _visits(table: Table) -> pd.DataFrame:
    require_one_kind(table, ["size"])
    keys = site_keys(table, present(table, PLACE_ROLES))
    return site_counts(table).assign(
        counted=pd.factorize(keys, sort=True)[0],
        proportion=proportions_surveyed(table),
        swimmer=names_in(table, "swimmer") if table.has("swimmer") else "all",
    )


def _survey(
    table: Table, visits: pd.DataFrame, terms: pd.DataFrame, calibration: Calibration
) -> Survey:
    """Add the effects of marking: such sites may hold more fish, and be searched harder."""
    standard = pd.DataFrame(index=visits.index)
    if table.has("marked_visit"):
        marked = table.values("marked_visit").fillna(False).astype(bool)
        terms = terms.copy()
        for number, name in enumerate(calibration.groups.index):
            in_group = pd.Series(calibration.group_of_count == number, index=visits.index)
            at_marking_site = in_group & visits["counted"].isin(
                visits.loc[marked & in_group, "counted"]
            )
            if 0 < at_marking_site.sum() < in_group.sum():
                terms[f"marking site: {name}"] = at_marking_site.astype(float)
            if (at_marking_site & ~marked).any():
                standard[name] = (in_group & ~marked).astype(float)
            elif at_marking_site.any():
                message = (
                    f"No marking site of '{name}' was also counted without marks, so efficiency is "
                    "taken to be the same on both kinds of visit."
                )
                warn("visit-effect-unknown", message)
    return Survey(visits, terms, standard, calibration)


def _model_data(survey: Survey) -> dict[str, Any]:
    visits, groups = survey.visits, survey.calibration.groups
    year, years = pd.factorize(visits["year"], sort=True)
    swimmer, swimmers = pd.factorize(visits["swimmer"], sort=True)
    terms = survey.terms.to_numpy(float)
    centred = terms - terms.mean(axis=0)
    information = centred.T @ centred + np.eye(terms.shape[1])
    return {
        "count": visits["count"].to_numpy(float),
        "log_length": np.log(visits["length_m"] * visits["proportion"]).to_numpy(float),
        "year": year,
        "years": np.arange(len(years)),
        "site": visits["counted"].to_numpy(),
        "sites": np.arange(visits["counted"].nunique()),
        "swimmer": swimmer,
        "swimmers": np.arange(len(swimmers) if len(swimmers) > 1 else 0),
        "predictors": terms,
        "whitening": linalg.inv(linalg.cholesky(information)),
        "group": survey.calibration.group_of_count,
        "logit_mean": special.logit(groups["detection"].to_numpy()),
        "logit_sd": groups["logit_sd"].to_numpy(),
        "standard_visit": survey.standard_visits.to_numpy(float),
    }


def _fit(survey: Survey, river: River, seed: int) -> totals.JuvenileAbundance:
    require_numpyro()
    from habitatcap.surveys.juveniles.models import mixed

    posterior = sample_posterior(mixed, _model_data(survey), seed=seed, advice=_ADVICE)
    draws, rng = posterior.draws, random_stream(seed)
    effort = survey.visits.groupby("year").agg(
        sites=("counted", "nunique"), fish_counted=("count", "sum")
    )
    lengths, effective = river.effective_lengths(draws, rng)
    streams = pd.DataFrame({"stream": lengths.index, "length_m": lengths.to_numpy()})
    parts = effort.index.to_frame(index=False).merge(streams, how="cross")
    fish = (np.exp(draws["log_year"])[:, :, None] * effective[:, None]).reshape(-1, len(parts))
    years = totals.totals(parts, fish, ["year"]).join(effort.astype(int), on="year")
    totals.warn_of_weak_years(years)
    by_stream = totals.totals(parts, fish, ["year", "stream"])
    return totals.JuvenileAbundance(
        years,
        _parameters(survey, draws),
        posterior.convergence,
        _NOTE,
        streams=by_stream if len(streams) > 1 else pd.DataFrame(),
        effects=_effects(survey, draws["coefficients"]),
    )


def _effects(survey: Survey, coefficients: FloatArray) -> pd.DataFrame:
    table = pd.DataFrame({"predictor": survey.terms.columns})
    table = table.join(totals.intervals(coefficients, "effect"))
    return table.assign(probability_positive=(coefficients > 0).mean(axis=0))


def _parameters(survey: Survey, draws: Mapping[str, FloatArray]) -> pd.DataFrame:
    families = {
        "efficiency": (survey.calibration.groups.index, special.expit(draws["logit_efficiency"])),
        "standard visit (logit)": (survey.standard_visits.columns, draws.get("standard_visit")),
        "swimmer (logit)": (np.unique(survey.visits["swimmer"]), draws.get("swimmer")),
    }
    named = {
        f"{family}: {label}": values[:, position]
        for family, (labels, values) in families.items()
        if values is not None
        for position, label in enumerate(labels)
    }
    spreads = {
        "sd of sites": "site_sd",
        "sd of swimmers": "swimmer_sd",
        "overdispersion": "dispersion",
    }
    named |= {label: draws[name] for label, name in spreads.items() if name in draws}
    return totals.parameter_table(named)
