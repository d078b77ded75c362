"""Fitting the integrated model of Korman, Schick, Melville and McCubbing (2011, 2.2.3)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, Unpack

import numpy as np
import pandas as pd
import scipy

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, InputError
from habitatcap.io.reading import Reading
from habitatcap.io.records.tagging import Season, TaggingStudy, read_tagging_study
from habitatcap.io.tables import TableSource
from habitatcap.results import Z95, Estimate, note, report, warn, with_findings
from habitatcap.surveys.escapement.estimates import Escapement, check_choice
from habitatcap.surveys.escapement.profile_likelihood import Optimum
from habitatcap.surveys.escapement.run_model import Likelihood, Observations, Run, Swims
from habitatcap.surveys.escapement.years import EscapementSeries, report_years

#: A run is poorly seen if more than this share of it arrives after the last survey.
LATE_SHARE = 0.5
#: The arrival curve and the survey-life curve each have three parameters.
FEWEST_SURVEYS = 3
FEWEST_SURVEY_LIVES = 4

_NOTE = "The profile-likelihood interval covers counts, detection, survey life and run timing."


@dataclass(frozen=True, kw_only=True)
class IntegratedFit(Escapement):
    """One year's estimate, with the model and the run that it found.

    Attributes
    ----------
    model, run
        The likelihood with its data, and the fitted daily arrivals and departures.
    first_date
        Day 1 of the season.
    """

    model: Likelihood = field(repr=False)
    run: Run = field(repr=False)
    first_date: pd.Timestamp


@with_findings
def fit_integrated(
    study: TaggingStudy,
    year: int,
    *,
    arrival: Literal["beta", "free"] = "beta",
    detection_breaks: Sequence[int] = (),
) -> IntegratedFit:
    """One year's escapement by maximum likelihood, with telemetry shared across all years.

    Parameters
    ----------
    study
        From :func:`read_tagging_study`.
    year
        The year to fit.
    arrival
        A ``"beta"`` curve, or ``"free"`` between each pair of surveys.
    detection_breaks
        The years from which detection has a new curve.

    Returns
    -------
    IntegratedFit
        Where anglers landed hatchery fish, the details include ``wild`` and ``hatchery``.
    """
    check_choice("arrival model", arrival, ("beta", "free"))
    data = observations(study, year, detection_breaks)
    model = Likelihood(data, free_arrival=arrival == "free")
    best = _maximize(model)
    total = _size(model, best, slice(None))
    if total.upper is None:
        raise FitError(
            "The data set no upper limit on this run. It needs more tags seen, more departures, or "
            "later surveys" + (", or `arrival='beta'`." if model.free_arrival else ".")
        )
    run, details = model.predict(best.values), {}
    if len(run.arrivals) == 2:
        details["wild"] = _size(model, best, slice(0, 1))
        details["hatchery"] = _size(model, best, slice(1, 2))
    _caution(model, run)
    return IntegratedFit(
        total,
        {**details, **_description(model, run, study.swims[study.swims["year"] == year])},
        model=model,
        run=run,
        first_date=study.season.first_date(year),
    )


@with_findings
def from_swim_table(
    table: TableSource,
    *,
    telemetry: TableSource,
    catch: "TableSource | None" = None,
    arrival: Literal["beta", "free"] = "beta",
    season_start: str = Season.start,
    season_days: int = Season.days,
    detection_breaks: Sequence[int] = (),
    **reading: Unpack[Reading],
) -> EscapementSeries:
    """Escapement by year from the integrated model. A bad year does not stop the rest.

    Parameters
    ----------
    table, telemetry, catch
        The swims, the radio-tagged fish and the angler catch, as for :func:`read_tagging_study`.
    arrival, detection_breaks
        As for :func:`fit_integrated`.
    season_start, season_days
        A day before any fish arrives, as ``MM-DD``, and the days from then until all have left.
    **reading
        How to read the swims: see :class:`habitatcap.io.reading.Reading`.

    Returns
    -------
    EscapementSeries
        Its ``plot()`` draws each year's model beside its data.
    """
    check_choice("arrival model", arrival, ("beta", "free"))
    season = Season(season_start, season_days)
    study = read_tagging_study(table, telemetry=telemetry, catch=catch, season=season, **reading)
    report(*study.findings)
    results: dict[tuple[str, str], Escapement | str] = {}
    for year in study.years:
        try:
            results["", str(year)] = fit_integrated(
                study, year, arrival=arrival, detection_breaks=detection_breaks
            )
        except (InputError, FitError) as error:
            results["", str(year)] = str(error)
    report_years(study.name, results)
    return EscapementSeries(results, columns=study.columns)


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
    line = scipy.stats.linregress(data.entry_days, data.survey_lives)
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


def _caution(model: Likelihood, run: Run) -> None:
    swims = model.data.swims
    late = run.arrivals[:, swims.days.max() :].sum() / run.arrivals.sum()
    if late > LATE_SHARE:
        message = f"{late:.0%} of the run is put after the last survey, where no count checks it."
        warn("run-after-surveys", message)
    expected = model.detection(run, swims.ratio) * run.present[swims.days - 1]
    pearson = (swims.untagged_seen + swims.tags_seen - expected) ** 2 / (expected + 0.5)
    freedom = np.count_nonzero(~np.isnan(pearson)) - 3
    if freedom > 0 and scipy.stats.chi2.sf(np.nansum(pearson), freedom) < 0.01:
        message = (
            f"The counts vary {np.nansum(pearson) / freedom:.1f} times as much as the model's "
            "Poisson error allows, so the interval may be too narrow."
        )
        warn("overdispersed", message)


def observations(study: TaggingStudy, year: int, detection_breaks: Sequence[int]) -> Observations:
    """The year's swims and catch, other years' tag sightings, and all the telemetry."""
    swims, others = _swims(study, year, detection_breaks)
    lives = study.telemetry.dropna(subset=["entry_day", "survey_life"])
    if len(lives) < FEWEST_SURVEY_LIVES or lives["entry_day"].nunique() < 2:
        raise FitError(
            f"Survey life needs at least {FEWEST_SURVEY_LIVES} tagged fish with an entry and a "
            "departure, entering on different days."
        )
    catch = study.catch[study.catch["year"] == year].groupby("day")[["wild", "hatchery"]].sum()
    has_two_stocks = bool((catch.sum() > 0).all())
    if len(study.catch) and not has_two_stocks:
        message = "Anglers did not land both wild and hatchery fish, so one stock was fitted."
        note("one-stock", message, "catch")
    catch = catch.cumsum() if has_two_stocks else catch.iloc[:0]
    departures = _departures(study, year, has_two_stocks)
    if not departures.any(axis=1).all():
        message = "A stock has no tagged departures, so the end of its run is poorly known."
        warn("no-departures", message)
    return Observations(
        _arrays(swims),
        _arrays(others),
        lives["entry_day"].to_numpy(float),
        lives["survey_life"].to_numpy(float),
        departures.astype(float),
        catch.index.to_numpy(int),
        catch.to_numpy(float).T,
    )


def _swims(
    study: TaggingStudy, year: int, breaks: Sequence[int]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    if year in study.errors:
        raise InputError(study.errors[year])
    every = study.swims[~study.swims["year"].isin(study.errors)]
    edges = sorted(breaks)
    era = every[np.digitize(every["year"], edges) == np.digitize(year, edges)]
    has_ratio, has_tags = era["ratio"].notna(), era["tags_present"] > 0
    this_year = era["year"] == year
    if not (has_ratio & has_tags).any():
        era, has_ratio = era.assign(ratio=np.nan), has_ratio & False
    swims = era[this_year & (has_ratio | has_tags)]
    if unusable := int((this_year & ~has_ratio & ~has_tags).sum()):
        reason = "had no tags present, and no detection curve from visibility and discharge"
        if len(swims) < FEWEST_SURVEYS:
            raise FitError(f"{unusable} of the surveys {reason}. Add years with tags to the table.")
        warn("surveys-unused", f"{unusable} of the surveys {reason}.")
    if len(swims) < FEWEST_SURVEYS or not (swims["untagged_seen"] > 0).any():
        raise FitError(f"The model needs {FEWEST_SURVEYS} surveys or more, and untagged fish seen.")
    others = era[~this_year & has_ratio & has_tags]
    if not swims["tags_seen"].any() and not (others["tags_seen"].any() and swims["ratio"].any()):
        raise FitError("No tagged fish was ever seen, so detection cannot be estimated.")
    if not swims["tags_present"].any():
        message = "There were no tags, so detection comes from other years."
        note("detection-borrowed", message)
    return swims, others


def _arrays(swims: pd.DataFrame) -> Swims:
    numbers = (swims[name].to_numpy(float) for name in Swims._fields[1:])
    return Swims(swims["day"].to_numpy(int), *numbers)


def _departures(study: TaggingStudy, year: int, has_two_stocks: bool) -> np.ndarray:
    """Tagged fish leaving on each day, by stock. A year of wild fish alone uses only theirs."""
    left = study.telemetry.dropna(subset="departure_day")
    origins = left["origin"]
    landed_hatchery = study.catch.loc[study.catch["year"] == year, "hatchery"].any()
    tagged_hatchery = (study.telemetry.loc[study.telemetry["year"] == year, "origin"] == "H").any()
    if has_two_stocks:
        stocks = [left[origins == "W"], left[origins == "H"]]
    else:
        is_wild_year = len(study.catch) and not (landed_hatchery or tagged_hatchery)
        stocks = [left[origins != "H"] if is_wild_year else left]
    days = (stock["departure_day"].to_numpy(int) - 1 for stock in stocks)
    return np.array([np.bincount(day, minlength=study.season.days) for day in days])
