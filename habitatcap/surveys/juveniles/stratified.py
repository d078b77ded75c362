"""Abundance from single-pass index sites: the hierarchical model of Korman and Decker."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError
from habitatcap.io.records.field_sheet import FieldSheet, Frame, joined
from habitatcap.io.records.juvenile_tables import counted_sites
from habitatcap.results import DEFAULT_SEED
from habitatcap.surveys.juveniles import totals
from habitatcap.surveys.juveniles.design import Layout, lay_out
from habitatcap.surveys.juveniles.detection import Calibration, calibrate
from habitatcap.surveys.sampling import sample_posterior

_NOTE = (
    "Covers counting error, uncertain detection and variation between sites. Assumes that sites "
    "were chosen at random within strata, and that the lengths are exact."
)
_ADVICE = "Let strata share a variance or a density_group, or add detection experiments."
_LARGEST_POISSON_MEAN = 1e15


def estimate_abundance(
    counts: Frame,
    experiments: Frame,
    strata: "Frame | float",
    *,
    detection_by: Sequence[str] | None = None,
    share_variance: bool = True,
    seed: int = DEFAULT_SEED,
) -> totals.JuvenileAbundance:
    """Abundance by year and stratum (Korman et al. 2011, 3.2.2; Decker et al. 2015, 2.7).

    ``counts`` has a row for each site and year, and ``experiments`` calibrate detection in the
    groups that ``detection_by`` defines. ``strata`` is a table of lengths, or the whole river's
    length in metres. A year's strata share one variance of log density, unless
    ``share_variance`` is false or their table has a ``variance_group`` column.
    """
    sheet = counted_sites(FieldSheet.of(counts))
    layout = lay_out(sheet, strata, share_variance=share_variance)
    _check_replication(layout, sheet.name)
    calibration = calibrate(sheet, experiments, detection_by)
    data = _model_data(layout, calibration)
    posterior = sample_posterior("stratified", data, seed=seed, advice=_ADVICE)
    fish = expand(layout, posterior.draws, np.random.default_rng(seed))
    years = _totals(layout, fish, ["year"])
    has_streams = "stream" in layout.places
    return totals.JuvenileAbundance(
        years,
        _parameters(layout, calibration, posterior.draws),
        posterior.convergence,
        _NOTE,
        (*sheet.findings, *posterior.convergence.findings, *totals.year_cautions(years)),
        streams=_totals(layout, fish, ["year", "stream"]) if has_streams else pd.DataFrame(),
        strata=_totals(layout, fish, ["year", *layout.places]) if layout.places else pd.DataFrame(),
    )


def _check_replication(layout: Layout, source: str) -> None:
    informed = layout.units[layout.units["mean"] >= 0]
    for _, units in informed.groupby("variance"):
        if units["sites"].sum() <= units["mean"].nunique():
            raise FitError(
                f"{source} has a single site for '{units['name'].iloc[0]}' in "
                f"{units['year'].iloc[0]}, which cannot show how density varies between sites. "
                "Add sites, or let it share a variance with a stratum that has several."
            )


def _model_data(layout: Layout, calibration: Calibration) -> dict[str, Any]:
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


def expand(layout: Layout, draws: Mapping[str, FloatArray], rng: np.random.Generator) -> FloatArray:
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
    layout: Layout, draws: Mapping[str, FloatArray], rng: np.random.Generator
) -> FloatArray:
    units = layout.units
    unsampled_m = (units["length_m"] - units["sampled_m"]).clip(lower=0)
    site_m = (units["sampled_m"] / units["sites"]).fillna(layout.sites["length_m"].mean())
    sd = draws["site_sd"][:, units["variance"]]
    mean_density = np.exp(draws["log_median"][:, units["mean"]] + sd**2 / 2)
    luck = totals.unsampled_multiplier(sd, (unsampled_m / site_m).to_numpy(), rng)
    return np.asarray(mean_density * luck * unsampled_m.to_numpy())


def _totals(layout: Layout, fish: FloatArray, by: list[str]) -> pd.DataFrame:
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
    layout: Layout, calibration: Calibration, draws: Mapping[str, FloatArray]
) -> pd.DataFrame:
    units = layout.units.query("variance >= 0").drop_duplicates("variance").sort_values("variance")
    labels = ["year", *(name for name in ("variance_group", "size") if units[name].nunique() > 1)]
    names = [f"detection: {group}" for group in calibration.groups.index]
    names += [f"sd of log density: {label}" for label in joined(units, labels)]
    values = np.hstack([draws["detection"], draws["site_sd"]])
    return totals.parameter_table(dict(zip(names, values.T, strict=True)))
