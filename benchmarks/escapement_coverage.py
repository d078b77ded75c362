"""Bias and interval coverage of the escapement methods, on runs simulated fish by fish.

Run as ``python benchmarks/escapement_coverage.py``.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from habitatcap.errors import FitError
from habitatcap.surveys import escapement as methods

Random = np.random.Generator

SWIM_DAYS = np.array([60, 80, 93, 97, 98, 103, 108, 111, 118, 119, 124, 125])


def simulate_tagged_year(
    random: Random, year: int, *, fish: int = 1000, tags: int = 46, extra_cv: float = 0.0
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The swims and telemetry of a study like that of the Cheakamus in 2011."""
    entry = np.ceil(181 * random.beta(6, 6, fish))
    life = 75 / (1 + (entry / 115) ** 4) + random.normal(0, 12, fish)
    departure = np.minimum(entry + np.maximum(life.round(), 0), 181)
    present = (entry[:, None] <= SWIM_DAYS) & (departure[:, None] > SWIM_DAYS)
    ratio = random.uniform(0.2, 0.4, len(SWIM_DAYS))
    chance = random.lognormal(0, extra_cv, len(ratio)) / (1 + (0.45 / ratio) ** 2.5)
    seen = present & (random.random(present.shape) < chance)

    def dates(days: np.ndarray) -> pd.DatetimeIndex:
        return pd.Timestamp(year, 1, 1) + pd.to_timedelta(days - 1, "D")

    swims = {
        "date": dates(SWIM_DAYS),
        "discharge_m3s": 20.0,
        "visibility_m": 20 * ratio,
        "untagged_seen": seen[tags:].sum(axis=0),
        "tags_seen": seen[:tags].sum(axis=0),
        "tags_present": present[:tags].sum(axis=0),
    }
    telemetry = pd.DataFrame({"entered": dates(entry[:tags]), "departed": dates(departure[:tags])})
    # As in the field, not every fish is heard to enter and to leave.
    telemetry.loc[tags // 3 :, "entered"] = pd.NaT
    return pd.DataFrame(swims), telemetry[: 2 * tags // 3]


def integrated(random: Random, extra_cv: float) -> methods.Escapement:
    """The integrated model on one year's data alone."""
    swims, telemetry = simulate_tagged_year(random, 2011, extra_cv=extra_cv)
    return methods.fit_integrated(methods.read_tagging_study(swims, telemetry=telemetry), 2011)


def area(random: Random, method: str, factor_cv: float) -> methods.Escapement:
    """Weekly counts whose efficiency varies by 20%, and factors known to within ``factor_cv``."""
    days, entry = np.arange(-28, 43, 7), random.normal(0, 10, (1000, 1))
    present = (entry <= days) & (entry + random.gamma(16, 11 / 16, (1000, 1)) > days)
    counts = random.binomial(present.sum(axis=0), random.beta(9.4, 6.27, len(days)))
    residence, efficiency = np.array([11, 0.6]) * random.lognormal(0, factor_cv, 2)
    return methods.area_under_curve(
        days,
        counts,
        method=method,
        residence_days=residence,
        residence_se=residence * factor_cv,
        efficiency=min(efficiency, 1),
        efficiency_se=efficiency * factor_cv,
    )


def few_surveys(random: Random, surveys: int, **options: Any) -> methods.Escapement:
    """Counts with 20% observer error, spread over 2 to 5 sd of a run whose timing is not known."""
    spread = random.uniform(6, 14)
    entry = random.normal(0, spread, (1000, 1))
    middle, half = random.normal(5.5, 4), random.uniform(1, 2.5) * spread
    days = np.round(middle + np.linspace(-half, half, surveys))
    present = (entry <= days) & (entry + random.gamma(16, 11 / 16, (1000, 1)) > days)
    counts = np.round(present.sum(axis=0) * random.gamma(25, 1 / 25, surveys))
    return methods.area_under_curve(days, counts, residence_days=11, **options)


def chapman(random: Random) -> methods.Escapement:
    """100 marks and a second sample of 120."""
    return methods.mark_recapture(100, 120, random.hypergeometric(100, 900, 120))


def repeated_marking(random: Random) -> methods.Escapement:
    """Five samples of 80, in which every fish is marked."""
    marks, recaptures = 0, []
    for _ in range(5):
        recaptures.append(random.hypergeometric(marks, 1000 - marks, 80))
        marks += 80 - recaptures[-1]
    return methods.schnabel([80] * 5, recaptures)


def measure(name: str, survey: Callable[[Random], methods.Escapement], runs: int) -> None:
    """Print the median error and the coverage for a true escapement of 1,000."""
    random, estimates = np.random.default_rng(2002), []
    for _ in range(runs):
        try:
            estimates.append(survey(random).escapement)
        except FitError:
            continue
    error = np.median([each.estimate for each in estimates]) / 1000 - 1
    covered = np.mean([each.lower <= 1000 <= each.upper for each in estimates])
    print(f"| {name} | {len(estimates):,} of {runs:,} | {error:+.1%} | {covered:.1%} |", flush=True)


if __name__ == "__main__":
    for curve in ("trapezoid", "gaussian"):
        for cv in (0.0, 0.15):
            measure(f"{curve}, factors' CV {cv}", partial(area, method=curve, factor_cv=cv), 2000)
        for surveys in range(3, 8):
            for cv in (0.2, 0.0):
                survey = partial(few_surveys, surveys=surveys, method=curve, count_cv=cv)
                measure(f"{curve}, {surveys} surveys, count_cv {cv}", survey, 1000)
    measure("Schnabel", repeated_marking, 2000)
    measure("Chapman", chapman, 2000)
    for cv in (0.0, 0.2):
        measure(f"integrated, extra detection CV {cv}", partial(integrated, extra_cv=cv), 200)
