"""Fitting how spawners vary from year to year, from each river's series."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq, curve_fit

from habitatcap.capacity.abundance.counts import SHORT_YEARS, Counts, YearToYear

LONGEST_LAG = 25


def as_counts(series):
    return Counts(series.index.to_numpy(int), series.to_numpy(float), series.max())


def fit_years(rivers):
    """The power that leaves no skew, and the moments and variogram of the series on that scale."""
    relative = [series.to_numpy() / series.quantile(0.9) for series in rivers]
    power = brentq(lambda power: np.mean([_skew(each**power) for each in relative]), 0.01, 1)
    scaled = [each**power for each in relative]
    sds = np.array([each.std(ddof=1) for each in scaled])
    sill, persistent, correlation = _variogram([series.index for series in rivers], scaled)
    # A record of a few decades shows only part of the long-run variance, which is the sill.
    model = YearToYear(
        power=power,
        sd=np.exp(np.log(sds).mean()) * np.sqrt(sill),
        sd_log_sd=np.log(sds).std(ddof=1),
        gap=np.mean([1 - each.mean() for each in scaled] / sds) / np.sqrt(sill),
        persistent=persistent,
        correlation=correlation,
    )
    whole = np.mean([_errors(model, series, series)[0] for series in rivers])
    blocks = [
        _errors(model, given, series.drop(given.index))
        for series in rivers
        for start in range(0, len(series) - SHORT_YEARS + 1, SHORT_YEARS)
        for given in [series.iloc[start : start + SHORT_YEARS]]
    ]
    unforeseen = max(np.mean([square - variance for square, variance in blocks]), whole)
    return model.model_copy(update={"misfit_sd": whole**0.5, "short_misfit_sd": unforeseen**0.5})


def _errors(model, given, others):
    """The squared error of log high escapement, and the variance that the model expects."""
    median, spread = model.update(1, None, as_counts(given))
    return np.log(median / max(others.quantile(0.9), 1)) ** 2, spread.log_sd**2


def _skew(values):
    return np.mean((values - values.mean()) ** 3) / values.std() ** 3


def _variogram(years, scaled):
    lags, halves = [], []
    for when, values in zip(map(np.asarray, years), scaled, strict=True):
        first, second = np.triu_indices(len(values), 1)
        lags.append(np.abs(when[first] - when[second]))
        halves.append((values[first] - values[second]) ** 2 / (2 * values.var(ddof=1)))
    means = (
        pd.Series(np.concatenate(halves)).groupby(np.concatenate(lags)).mean().loc[1:LONGEST_LAG]
    )

    def curve(lag, sill, persistent, correlation):
        return sill * (1 - persistent * correlation**lag)

    return curve_fit(curve, means.index, means, [1, 0.5, 0.8], bounds=(0, [3, 0.95, 0.98]))[0]
