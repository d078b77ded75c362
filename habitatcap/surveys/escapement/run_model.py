"""The run and its likelihood in Korman, Schick, Melville and McCubbing (2011), equations 2.1-2.20.

Arrays run over the days of the season, from 1 to T.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit, xlogy

from habitatcap.arrays import FloatArray, IntArray

_TINY = 1e-12
#: A run is taken to be unbounded by the data once it is this many times the fish seen.
MOST_FISH_PER_SIGHTING = 1000


def beta_arrivals(peak_day: float, precision: float, season_days: int) -> FloatArray:
    """The share of the run that arrives on each day (equations 2.1a and 2.2)."""
    beta = (precision - 1) / (peak_day / season_days) + 2 - precision
    phase = np.arange(1, season_days) / season_days
    log_density = (precision - 1) * np.log(phase) + (beta - 1) * np.log1p(-phase)
    density = np.append(np.exp(log_density - log_density.max()), 0.0)
    return np.asarray(density / density.sum())


def free_arrivals(fish: FloatArray, last_days: IntArray) -> FloatArray:
    """Daily arrivals, even within each period that ends on one of ``last_days`` (equation 2.1b)."""
    lengths = np.diff(last_days, prepend=0)
    return np.repeat(fish / lengths, lengths)


def survey_life(
    entry_days: FloatArray, longest: float, half_day: float, slope: float
) -> FloatArray:
    """The mean days spent in the survey area, which fall with the day of entry (equation 2.3)."""
    return np.asarray(longest * expit(-slope * np.log(entry_days / half_day)))


@lru_cache(maxsize=8)
def departure_matrix(
    longest: float, half_day: float, slope: float, sd: float, season_days: int
) -> FloatArray:
    """The share of each day's arrivals (rows) that leave on each day (equations 2.4 and 2.5).

    Each row adds to one, since all fish leave within the season, and none before it arrives.
    """
    days = np.arange(1.0, season_days + 1)
    mean_day = np.minimum(days + survey_life(days, longest, half_day, slope), season_days + 20 * sd)
    # Densities stop at 21 deviations, short of the tiny floats that are slow to multiply.
    density = np.triu(np.exp(-0.5 * np.minimum(((days - mean_day[:, None]) / sd) ** 2, 21**2)))
    return np.asarray(density / density.sum(axis=1, keepdims=True))


def detection(clarity: FloatArray, log_odds: float, slope: float) -> FloatArray:
    """The chance of seeing a fish (equation 2.12), as a line on the logit scale.

    ``clarity`` is the logarithm of visibility over discharge, less that of a typical survey,
    whose ``log_odds`` stand in for the report's half-saturation ratio.
    """
    return np.asarray(expit(log_odds + slope * clarity))


class Swims(NamedTuple):
    """One year's surveys. ``ratio`` is visibility over discharge, NaN where it is unknown."""

    days: IntArray
    untagged_seen: FloatArray
    tags_seen: FloatArray
    tags_present: FloatArray
    ratio: FloatArray


class Observations(NamedTuple):
    """What one year is fitted to. Only ``swims`` and the catch belong to that year alone.

    ``departures`` has a row for each stock and a column for each day. ``catch`` has a row for wild
    fish and one for hatchery fish, each added up to ``catch_days``.
    """

    swims: Swims
    other_swims: Swims
    entry_days: FloatArray
    survey_lives: FloatArray
    departures: FloatArray
    catch_days: IntArray
    catch: FloatArray


class Run(NamedTuple):
    """What a set of parameters predicts. Daily numbers of fish have a row for each stock."""

    arrivals: FloatArray
    departures: FloatArray
    life_curve: tuple[float, float, float]
    life_sd: float
    detection_line: tuple[float, float]

    @property
    def present(self) -> FloatArray:
        """The fish of all stocks in the survey area on each day (equation 2.7)."""
        return np.cumsum((self.arrivals - self.departures).sum(axis=0))

    @property
    def wild_share(self) -> FloatArray:
        """The wild share of the fish that have arrived by each day (equation 2.8)."""
        arrived = self.arrivals.cumsum(axis=1) + _TINY
        return np.asarray(arrived[0] / arrived.sum(axis=0))


class Parameter(NamedTuple):
    """A parameter's first guess and bounds, on the scale on which it is fitted."""

    start: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class Likelihood:
    """One year's model. Its parameters are survey life, detection, then each stock's arrivals."""

    data: Observations
    free_arrival: bool = False

    @property
    def season_days(self) -> int:
        """T, the day by which all fish have left."""
        return int(self.data.departures.shape[1])

    @cached_property
    def typical_ratio(self) -> float:
        """The geometric mean of visibility over discharge."""
        ratios = np.r_[self.data.swims.ratio, self.data.other_swims.ratio]
        return 1.0 if np.isnan(ratios).all() else float(np.exp(np.nanmean(np.log(ratios))))

    @cached_property
    def pooled_detection(self) -> float:
        """Tags seen over tags present, kept away from 0 and 1."""
        both = (self.data.swims, self.data.other_swims)
        seen = sum(swims.tags_seen.sum() for swims in both)
        return float((seen + 0.5) / (sum(swims.tags_present.sum() for swims in both) + 1))

    @cached_property
    def rough_size(self) -> float:
        """The peak count over pooled detection, which scales the numbers of fish."""
        swims = self.data.swims
        seen = swims.untagged_seen / self.pooled_detection + swims.tags_present
        return float(max(seen.max(), 1))

    @cached_property
    def _period_ends(self) -> IntArray:
        return np.unique(np.r_[self.data.swims.days, self.season_days])

    def parameters(self, peak_day: float) -> list[Parameter]:
        """Where to start the search, for a run that peaks near ``peak_day``."""
        season, stocks = self.season_days, len(self.data.departures)
        typical_life = max(float(self.data.survey_lives.mean()), 1.0)
        shared = [
            Parameter(math.log(typical_life), math.log(0.5), math.log(2 * season)),
            Parameter(math.log(self.data.entry_days.mean() * 1.2), 0, math.log(20 * season)),
            Parameter(math.log(2), math.log(0.01), math.log(30)),
            Parameter(float(logit(self.pooled_detection)), -9, 9),
            Parameter(1, 0, 10),
        ]
        if self.free_arrival:
            periods = len(self._period_ends) * stocks
            return shared + [Parameter(1.5 / periods, 1e-8, MOST_FISH_PER_SIGHTING)] * periods
        return shared + stocks * [
            Parameter(math.log(1.5 / stocks), -12, math.log(MOST_FISH_PER_SIGHTING)),
            Parameter(float(logit(np.clip(peak_day / season, 0.05, 0.95))), -5, 4),
            Parameter(math.log(5), -5, 7),
        ]

    def sizes(self, values: FloatArray) -> FloatArray:
        """The escapement of each stock."""
        stocks = values[5:].reshape(len(self.data.departures), -1)
        relative = stocks.sum(axis=1) if self.free_arrival else np.exp(stocks[:, 0])
        return np.asarray(self.rough_size * relative)

    def arrivals(self, values: FloatArray) -> FloatArray:
        """The fish of each stock that arrive on each day."""
        stocks, season = values[5:].reshape(len(self.data.departures), -1), self.season_days
        if self.free_arrival:
            daily = [free_arrivals(fish, self._period_ends) for fish in stocks]
        else:
            daily = [
                math.exp(size)
                * beta_arrivals(season / (1 + math.exp(-peak)), 1 + math.exp(tau), season)
                for size, peak, tau in stocks
            ]
        return self.rough_size * np.array(daily)

    def predict(self, values: FloatArray) -> Run:
        """The run that ``values`` describe."""
        # Survey life is fitted at the mean day of entry, where the data fix it best.
        typical_life, half_day, slope = np.exp(values[:3]).tolist()
        longest = typical_life * (1 + (float(self.data.entry_days.mean()) / half_day) ** slope)
        curve = (longest, half_day, slope)
        errors = self.data.survey_lives - survey_life(self.data.entry_days, *curve)
        sd = math.sqrt(errors @ errors / (len(errors) - 1) + 1 / 12)  # Days are whole numbers.
        arrivals = self.arrivals(values)
        departures = arrivals @ departure_matrix(*curve, sd, self.season_days)
        return Run(arrivals, departures, curve, sd, (values[3], values[4]))

    def detection(self, run: Run, ratio: FloatArray) -> FloatArray:
        """The chance of seeing a fish at each ``ratio`` of visibility to discharge."""
        return detection(np.log(ratio / self.typical_ratio), *run.detection_line)

    def __call__(self, values: FloatArray) -> float:
        """The negative logarithm of equation 2.20, less a constant."""
        run, data = self.predict(values), self.data
        others = self.detection(run, data.other_swims.ratio) * data.other_swims.tags_present
        leaving = run.departures / run.departures.sum(axis=1, keepdims=True)
        wild = run.wild_share[data.catch_days - 1] * data.catch.sum(axis=0)
        return float(
            self._swims(run)
            + _poisson(data.other_swims.tags_seen, others).sum()
            + len(data.survey_lives) * math.log(run.life_sd)
            - xlogy(data.departures, leaving + _TINY).sum()
            + _poisson(data.catch[0], wild).sum()
        )

    def _swims(self, run: Run) -> float:
        """Each swim counts half with detection from its own tags, and half with the curve's."""
        swims = self.data.swims
        present = run.present[swims.days - 1]
        # This is present - tags, bent smoothly so that no search step makes it negative.
        untagged = np.logaddexp(0, 10 * (present - swims.tags_present)) / 10 + _TINY
        own = (swims.tags_seen + swims.untagged_seen) / (untagged + swims.tags_present)
        physical = np.where(np.isnan(swims.ratio), own, self.detection(run, swims.ratio))
        chances = np.array([own, physical])
        tagged_term = _poisson(swims.tags_seen, chances * swims.tags_present)
        untagged_term = _poisson(swims.untagged_seen, chances * untagged)
        shortfall = np.maximum(swims.tags_present - present, 0)
        return float((tagged_term + untagged_term).sum() / 2 + shortfall @ shortfall)


def _poisson(observed: FloatArray, expected: FloatArray) -> FloatArray:
    """Half the Poisson deviance."""
    return np.asarray(expected - observed + xlogy(observed, observed / (expected + _TINY)))
