"""Abundance from single-pass index sites: the hierarchical model of Korman and Decker."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from scipy import special

from habitatcap.arrays import FloatArray
from habitatcap.draws import random_stream
from habitatcap.errors import FitError, InputError
from habitatcap.io.records.juvenile_tables import SurveyReading, counted_sites, joined, read_survey
from habitatcap.io.tables import TableSource
from habitatcap.results import DEFAULT_SEED, with_findings
from habitatcap.surveys.juveniles import totals
from habitatcap.surveys.juveniles.design import SamplingDesign, lay_out
from habitatcap.surveys.juveniles.detection import Calibration, calibrate
from habitatcap.surveys.juveniles.sites import (
    MAX_DISTANCE_M,
    RunWithRearing,
    locate,
    network_strata,
)
from habitatcap.surveys.sampling import require_numpyro, sample_posterior

_NOTE = (
    "Covers counting error, uncertain detection and variation between sites. Assumes that sites "
    "were chosen at random within strata, and that the lengths are exact."
)
_ADVICE = "Let strata share a variance or a density_group, or add detection experiments."
_LARGEST_POISSON_MEAN = 1e15


@with_findings
def estimate_abundance(
    counts: TableSource,
    experiments: TableSource,
    strata: "TableSource | float | None" = None,
    *,
    length_m: float | None = None,
    run: RunWithRearing | None = None,
    strata_by: str = "stream",
    one_bank: bool = False,
    max_distance_m: float = MAX_DISTANCE_M,
    crs: str | None = None,
    detection_by: Sequence[str] | None = None,
    share_variance: bool = True,
    seed: int = DEFAULT_SEED,
    **reading: Unpack[SurveyReading],
) -> totals.JuvenileAbundance:
    """Abundance by year and stratum (Korman et al. 2011, 3.2.2; Decker et al. 2015, 2.7).

    Parameters
    ----------
    counts
        A row for each site and year, with ``count`` and ``length_m``.
    experiments
        The mark-recapture or removal experiments that calibrate detection.
    strata, length_m, run
        Give one: a table of each stratum's ``length_m``; the whole river's length in metres, which
        ``strata`` may also be; or a run, on whose accessible streams the sites are placed.
    strata_by
        With a run, whether a stratum is a ``stream`` or a stream ``order``.
    one_bank
        With a run, whether a site covers one bank and not the whole width.
    max_distance_m
        How far a site may lie from the run's streams.
    crs
        The coordinate system of ``x`` and ``y``; by default the run's.
    detection_by
        The columns that define a group of experiments; ``[]`` or ``"none"`` pools them all. By
        default, those of group, stream, species, age, size, gear and design that both tables have.
    share_variance
        Whether a year's strata share one variance of log density. A ``variance_group`` column in
        ``strata`` overrides it.
    seed
        Seed of the random draws.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    JuvenileAbundance

    Examples
    --------
    >>> estimate_abundance("sites.csv", "marks.csv", detection_by="none", length_m=4000).years
    """
    if sum(given is not None for given in (strata, length_m, run)) != 1:
        raise InputError("Give one of `strata`, `length_m` or `run`.")
    if run is None and (one_bank or crs or strata_by != "stream"):
        raise InputError("`one_bank`, `crs` and `strata_by` apply only with `run`.")
    if isinstance(strata, int | float | np.number):
        length_m, strata = float(strata), None
    given = [] if strata is None else [strata]
    table, trials, *lengths = read_survey(counts, experiments, *given, **reading)
    if run is not None:
        places = locate(table, run, crs, max_distance_m)
        table, measured = network_strata(table, places, run.segments, strata_by, one_bank)
        lengths = read_survey(measured)
    elif length_m is not None:
        lengths = read_survey(pd.DataFrame({"length_m": [totals.checked_length(length_m)]}))
    table = counted_sites(table)
    layout = lay_out(table, lengths[0], share_variance=share_variance)
    _check_replication(layout, table.name)
    return _fit(layout, calibrate(table, trials, detection_by), seed)


def _fit(layout: SamplingDesign, calibration: Calibration, seed: int) -> totals.JuvenileAbundance:
    require_numpyro()
    from habitatcap.surveys.juveniles.models import stratified

    data = _model_data(layout, calibration)
    posterior = sample_posterior(stratified, data, seed=seed, advice=_ADVICE)
    fish = expand(layout, posterior.draws, random_stream(seed))
    years = _totals(layout, fish, ["year"])
    totals.warn_of_weak_years(years)
    has_streams = "stream" in layout.places
    return totals.JuvenileAbundance(
        years,
        _parameters(layout, calibration, posterior.draws),
        posterior.convergence,
        _NOTE,
        streams=_totals(layout, fish, ["year", "stream"]) if has_streams else pd.DataFrame(),
        strata=_totals(layout, fish, ["year", *layout.places]) if layout.places else pd.DataFrame(),
    )


def _check_replication(layout: SamplingDesign, source: str) -> None:
    informed = layout.units[layout.units["mean"] >= 0]
    for _, units in informed.groupby("variance"):
        if units["sites"].sum() <= units["mean"].nunique():
            raise FitError(
                f"{source} has a single site for '{units['name'].iloc[0]}' in "
                f"{units['year'].iloc[0]}, which cannot show how density varies between sites. "
                "Add sites, or let it share a variance with a stratum that has several."
            )


def _model_data(layout: SamplingDesign, calibration: Calibration) -> dict[str, Any]:
    sites, units, experiments = layout.sites, layout.units, calibration.experiments
    membership = experiments.groups.to_numpy()[:, None] == calibration.groups.index.to_numpy()
    means = units.query("mean >= 0").drop_duplicates("mean").sort_values("mean")
    return {
        "peers": pd.get_dummies(joined(means, ["year", "size"])).to_numpy(float).T,
        "count": sites["count"].to_numpy(float),
        "log_length": np.log(sites["length_m"].to_numpy(float)),
        "group": calibration.group_of_count,
        "mean": units["mean"].to_numpy()[sites["unit"]],
        "means": np.arange(units["mean"].max() + 1),
        "variance": units["variance"].to_numpy()[sites["unit"]],
        "variances": np.arange(units["variance"].max() + 1),
        "likelihood": experiments.likelihood,
        "membership": membership.astype(float),
    }


def expand(
    layout: SamplingDesign, draws: Mapping[str, FloatArray], rng: np.random.Generator
) -> FloatArray:
    """Draws of each unit's fish: those counted, those missed at sites, and those between sites.

    The last is Korman's eq. 3.8, with the chance variation of a finite unsampled length added.
    """
    sites, units = layout.sites, layout.units
    missed = np.exp(draws["log_density"]) * special.expit(-draws["logit_detection"])
    at_sites = np.zeros((len(missed), len(units)))
    np.add.at(at_sites.T, sites["unit"].to_numpy(), (missed * sites["length_m"].to_numpy()).T)
    unseen = np.minimum(at_sites + _between_sites(layout, draws, rng), _LARGEST_POISSON_MEAN)
    fish = rng.poisson(unseen) + np.bincount(sites["unit"], sites["count"], len(units))
    return np.where(units["mean"] >= 0, fish, np.nan)


def _between_sites(
    layout: SamplingDesign, draws: Mapping[str, FloatArray], rng: np.random.Generator
) -> FloatArray:
    units = layout.units
    unsampled_m = (units["length_m"] - units["sampled_m"]).clip(lower=0)
    site_m = (units["sampled_m"] / units["sites"]).fillna(layout.sites["length_m"].mean())
    sd = draws["site_sd"][:, units["variance"]]
    mean_density = np.exp(draws["log_median"][:, units["mean"]] + sd**2 / 2)
    luck = totals.unsampled_multiplier(sd, (unsampled_m / site_m).to_numpy(), rng)
    return np.asarray(mean_density * luck * unsampled_m.to_numpy())


def _totals(layout: SamplingDesign, fish: FloatArray, by: list[str]) -> pd.DataFrame:
    """Totals in which a stratum's length and sites count once, however many size classes it has."""
    units = layout.units
    classes = units.groupby(["year", "key"])["size"].transform("size")
    parts = units.assign(
        length_m=units["length_m"] / classes,
        sites=units["sites"] / classes,
        fish_counted=np.bincount(layout.sites["unit"], layout.sites["count"], len(units)),
    )
    effort = parts.groupby(by)[["sites", "fish_counted"]].sum().round().astype(int)
    return totals.totals(parts, fish, by).join(effort, on=by)


def _parameters(
    layout: SamplingDesign, calibration: Calibration, draws: Mapping[str, FloatArray]
) -> pd.DataFrame:
    units = layout.units.query("variance >= 0").drop_duplicates("variance").sort_values("variance")
    labels = ["year", *(name for name in ("variance_group", "size") if units[name].nunique() > 1)]
    names = [f"detection: {group}" for group in calibration.groups.index]
    names += [f"sd of log density: {label}" for label in joined(units, labels)]
    values = np.hstack([draws["detection"], draws["site_sd"]])
    return totals.parameter_table(dict(zip(names, values.T, strict=True)))
