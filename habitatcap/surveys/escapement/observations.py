"""Gathering, from a study of many years, what one year of the integrated model is fitted to."""

import numpy as np
import pandas as pd

from habitatcap.errors import FitError, InputError
from habitatcap.io.records.tagging import TaggingStudy
from habitatcap.results import Finding
from habitatcap.surveys.escapement.likelihood import Observations, Swims

#: The arrival curve and the survey-life curve each have three parameters.
FEWEST_SURVEYS = 3
FEWEST_SURVEY_LIVES = 4


def observations(
    study: TaggingStudy, year: int, detection_breaks: tuple[int, ...]
) -> tuple[Observations, list[Finding]]:
    """The year's swims and catch, other years' tag sightings, and all the telemetry."""
    swims, others, findings = _swims(study, year, detection_breaks)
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
        findings.append(Finding("one-stock", message, "note", "--catch"))
    catch = catch.cumsum() if has_two_stocks else catch.iloc[:0]
    departures = _departures(study, year, has_two_stocks)
    if not departures.any(axis=1).all():
        message = "A stock has no tagged departures, so the end of its run is poorly known."
        findings.append(Finding("no-departures", message))
    return Observations(
        _arrays(swims),
        _arrays(others),
        lives["entry_day"].to_numpy(float),
        lives["survey_life"].to_numpy(float),
        departures.astype(float),
        catch.index.to_numpy(int),
        catch.to_numpy(float).T,
    ), findings


def _swims(
    study: TaggingStudy, year: int, breaks: tuple[int, ...]
) -> tuple[pd.DataFrame, pd.DataFrame, list[Finding]]:
    if year in study.errors:
        raise InputError(study.errors[year])
    every = study.swims[~study.swims["year"].isin(study.errors)]
    edges = sorted(breaks)
    era = every[np.digitize(every["year"], edges) == np.digitize(year, edges)]
    has_ratio, has_tags = era["ratio"].notna(), era["tags_present"] > 0
    this_year = era["year"] == year
    if not (has_ratio & has_tags).any():
        era, has_ratio = era.assign(ratio=np.nan), has_ratio & False
    swims, findings = era[this_year & (has_ratio | has_tags)], []
    if unusable := int((this_year & ~has_ratio & ~has_tags).sum()):
        reason = "had no tags present, and no detection curve from visibility and discharge"
        if len(swims) < FEWEST_SURVEYS:
            raise FitError(f"{unusable} of the surveys {reason}. Add years with tags to the table.")
        findings.append(Finding("surveys-unused", f"{unusable} of the surveys {reason}."))
    if len(swims) < FEWEST_SURVEYS or not (swims["untagged_seen"] > 0).any():
        raise FitError(f"The model needs {FEWEST_SURVEYS} surveys or more, and untagged fish seen.")
    others = era[~this_year & has_ratio & has_tags]
    if not swims["tags_seen"].any() and not (others["tags_seen"].any() and swims["ratio"].any()):
        raise FitError("No tagged fish was ever seen, so detection cannot be estimated.")
    if not swims["tags_present"].any():
        message = "There were no tags, so detection comes from other years."
        findings.append(Finding("detection-borrowed", message, "note"))
    return swims, others, findings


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
