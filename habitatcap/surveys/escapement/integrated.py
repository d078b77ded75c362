"""Fitting the integrated model of Korman, Schick, Melville and McCubbing (2011, 2.2.3)."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import stats

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, InputError
from habitatcap.io.records.tagging import TaggingStudy
from habitatcap.results import Estimate, Finding
from habitatcap.surveys.escapement.likelihood import Likelihood, Run
from habitatcap.surveys.escapement.observations import observations
from habitatcap.surveys.escapement.profile import Optimum
from habitatcap.surveys.escapement.result import Z95, Escapement, check_choice
from habitatcap.surveys.escapement.years import EscapementSeries, gather

#: A run is poorly seen if more than this share of it arrives after the last survey.
LATE_SHARE = 0.5

_NOTE = "The profile-likelihood interval covers counts, detection, survey life and run timing."


@dataclass(frozen=True, kw_only=True)
class IntegratedFit(Escapement):
    """One year's estimate, with the model and the run that it found."""

    model: Likelihood = field(repr=False)
    run: Run = field(repr=False)
    first_date: pd.Timestamp


def fit_integrated(
    study: TaggingStudy,
    year: int,
    *,
    arrival: Literal["beta", "free"] = "beta",
    detection_breaks: tuple[int, ...] = (),
) -> IntegratedFit:
    """One year's escapement by maximum likelihood, with telemetry shared across all years.

    Where anglers landed hatchery fish, the details include ``wild`` and ``hatchery``. Detection has
    its own curve in each run of years that begins at one of ``detection_breaks``.
    """
    check_choice("arrival model", arrival, ("beta", "free"))
    data, findings = observations(study, year, detection_breaks)
    model = Likelihood(data, free_arrival=arrival == "free")
    best = _maximize(model)
    total = _size(model, best, slice(None))
    if total.upper is None:
        raise FitError(
            "The data set no upper limit on this run. It needs more tags seen, more departures, or "
            "later surveys" + (", or --arrival beta." if model.free_arrival else ".")
        )
    run, details = model.predict(best.values), {}
    if len(run.arrivals) == 2:
        details["wild"] = _size(model, best, slice(0, 1))
        details["hatchery"] = _size(model, best, slice(1, 2))
    return IntegratedFit(
        total,
        {**details, **_description(model, run, study.swims[study.swims["year"] == year])},
        (*findings, *_cautions(model, run)),
        model=model,
        run=run,
        first_date=study.season.first_date(year),
    )


def fit_every_year(study: TaggingStudy, **options: Any) -> EscapementSeries:
    """:func:`fit_integrated` for each year that has swims. A bad year does not stop the rest."""
    results: dict[tuple[str, str], Escapement | str] = {}
    for year in study.years:
        try:
            results["", str(year)] = fit_integrated(study, year, **options)
        except (InputError, FitError) as error:
            results["", str(year)] = str(error)
    return gather(study.name, results, study.findings)


def _maximize(model: Likelihood) -> Optimum:
    """Search from an early, a middle and a late run, since the likelihood may have two peaks."""
    swims, life = model.data.swims, model.data.survey_lives.mean()
    busiest = np.average(swims.days, weights=swims.untagged_seen + swims.tags_seen)
    leads = (0.0,) if model.free_arrival else (0.8, 0.4, 0.0)
    tables = [np.array(model.parameters(busiest - lead * life)) for lead in leads]
    return Optimum.search(model, [table[:, 0] for table in tables], tables[0][:, 1:])


def _size(model: Likelihood, best: Optimum, stocks: slice) -> Estimate:
    """The number of fish in some ``stocks``. Its CV is that of a lognormal with the same limits."""

    def fish(values: FloatArray) -> float:
        return float(model.sizes(values)[stocks].sum())

    upper, lower = best.limit(fish, 1), best.limit(fish, -1) or 0.0
    if upper is None:
        return Estimate(fish(best.values), lower, None, f"{_NOTE} The data set no upper limit.")
    cv = math.sqrt(math.expm1((math.log(upper / lower) / (2 * Z95)) ** 2)) if lower else None
    return Estimate(fish(best.values), lower, upper, _NOTE, cv)


def _description(model: Likelihood, run: Run, swims: pd.DataFrame) -> dict[str, Any]:
    """The fitted curves in the report's terms, beside plain summaries of the tags."""
    data, (log_odds, slope) = model.data, run.detection_line
    line = stats.linregress(data.entry_days, data.survey_lives)
    has_curve = slope > 0.05 and not np.isnan(data.swims.ratio).all()
    half_ratio = model.typical_ratio * math.exp(-log_odds / slope) if has_curve else None
    return {
        "surveys": len(swims),
        "survey_life": {
            **dict(zip(("longest_days", "half_day", "slope"), run.life_curve, strict=True)),
            "sd_days": run.life_sd,
            "fish": len(data.survey_lives),
            "line": {"intercept": line.intercept, "slope": line.slope},
        },
        "detection": {
            "half_ratio": half_ratio,
            "slope": slope if has_curve else None,
            "tags_seen": swims["tags_seen"].sum(),
            "tags_present": swims["tags_present"].sum(),
            **{
                f"{stock}mean": (swims[f"{stock}tags_seen"] / swims[f"{stock}tags_present"]).mean()
                for stock in ("", "wild_", "hatchery_")
                if {f"{stock}tags_seen", f"{stock}tags_present"} <= set(swims)
            },
        },
    }


def _cautions(model: Likelihood, run: Run) -> list[Finding]:
    swims, findings = model.data.swims, []
    late = run.arrivals[:, swims.days.max() :].sum() / run.arrivals.sum()
    if late > LATE_SHARE:
        message = f"{late:.0%} of the run is put after the last survey, where no count checks it."
        findings.append(Finding("run-after-surveys", message))
    expected = model.detection(run, swims.ratio) * run.present[swims.days - 1]
    pearson = (swims.untagged_seen + swims.tags_seen - expected) ** 2 / (expected + 0.5)
    freedom = np.count_nonzero(~np.isnan(pearson)) - 3
    if freedom > 0 and stats.chi2.sf(np.nansum(pearson), freedom) < 0.01:
        message = (
            f"The counts vary {np.nansum(pearson) / freedom:.1f} times as much as the model's "
            "Poisson error allows, so the interval may be too narrow."
        )
        findings.append(Finding("overdispersed", message))
    return findings
