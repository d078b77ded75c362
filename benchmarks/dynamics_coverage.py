"""How often the time-varying and state-space fits cover the truth, on simulated stocks.

Run: python benchmarks/dynamics_coverage.py walk|state-space|aged [STOCKS]

Every state-space stock has the same length, so that the model is compiled once.
"""

import sys
import time
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from habitatcap.errors import FitError
from habitatcap.population import Broods, PopulationSettings, fit_stock_recruit, stock_recruit

SREP, BURN_IN = 10_000, 15
SPAWNER_CV, HARVEST_CV, FISH_AGED = 0.3, 0.1, 100


def walks(stocks: int, years: int = 40) -> None:
    """Coverage of the latest ln alpha, and how often the walk is preferred, by size of step."""
    print("| Sd of a step | Latest ln alpha covered | Walk preferred | No fit | Seconds a fit |")
    print("|---|---|---|---|---|")
    for step in (0, 0.1, 0.2, 0.3):
        random, rows, started = np.random.default_rng(5), [], time.process_time()
        for _ in range(stocks):
            log_alpha = random.uniform(1, 2) + random.normal(0, step, years).cumsum()
            spawners = SREP * random.uniform(0.05, 1.3, years)
            noise = random.normal(0, random.uniform(0.3, 0.7), years)
            recruits = spawners * np.exp(log_alpha - 1.5 * spawners / SREP + noise)
            recruits[random.choice(np.arange(1, years - 1), 3)] = np.nan
            try:
                broods = Broods.from_arrays(spawners, recruits)
                fit = fit_stock_recruit(broods, PopulationSettings(time_varying=True))
            except FitError:
                continue
            latest, preferred = fit.productivity[years], fit.walk.forecasts.preferred
            rows.append((latest.lower <= log_alpha[-1] <= latest.upper, preferred != "static"))
        covered, preferred = np.mean(rows, axis=0)
        seconds = (time.process_time() - started) / stocks
        print(
            f"| {step} | {covered:.1%} | {preferred:.1%} | {stocks - len(rows)} | {seconds:.2f} |"
        )


def counted_stock(
    random: np.random.Generator, ages: Mapping[int, float], years: int
) -> tuple[pd.DataFrame, float]:
    """A fished stock as it would be counted, and its true Smsy."""
    log_alpha, sigma, total = random.uniform(1, 2), random.uniform(0.3, 0.7), years + BURN_IN
    returns = np.zeros((total + max(ages), len(ages)))
    returns[: max(ages)] = SREP * np.array(list(ages.values())) / 2
    rates = random.uniform(0.1, 0.7, total)
    for year, rate in enumerate(rates):
        parents = returns[year].sum() * (1 - rate)
        brood = parents * np.exp(log_alpha * (1 - parents / SREP) + random.normal(0, sigma))
        shares = random.dirichlet(40 * np.array(list(ages.values())))
        returns[year + np.array(list(ages)), np.arange(len(ages))] = brood * shares
    returns, rates = returns[BURN_IN:total], rates[BURN_IN:]
    run = returns.sum(axis=1)
    errors = random.lognormal(0, np.sqrt(np.log1p(np.square([SPAWNER_CV, HARVEST_CV]))), (years, 2))
    counts = run[:, None] * np.column_stack([1 - rates, rates]) * errors
    table = pd.DataFrame(counts, columns=["spawners", "harvest"])
    table[[f"age_{age}" for age in ages]] = random.multinomial(FISH_AGED, returns / run[:, None])
    best = minimize_scalar(lambda s: s - s * np.exp(log_alpha * (1 - s / SREP)), bounds=(1, SREP))
    return table.assign(year=1980 + np.arange(years)), float(best.x)


def state_space(stocks: int, ages: Mapping[int, float], years: int) -> None:
    """Coverage of Smsy, beside that of a plain fit to the same counts."""
    random, rows = np.random.default_rng(5), {"State-space": [], "Plain": []}
    for _ in range(stocks):
        table, truth = counted_stock(random, ages, years)
        try:
            fit = stock_recruit(table, state_space=True, cv=SPAWNER_CV, harvest_cv=HARVEST_CV)
            rows["State-space"].append((fit.reference_points["smsy"], truth))
            plain = fit_stock_recruit(fit.only.fit.model.broods)
            rows["Plain"].append((plain.reference_points["smsy"], truth))
        except FitError as error:
            print(error, file=sys.stderr)
    print("| Fit | Stocks with an Smsy | Covered | Median error |\n|---|---|---|---|")
    for label, pairs in rows.items():
        known = [(smsy, truth) for smsy, truth in pairs if smsy.upper]
        covered = sum(smsy.lower <= truth <= smsy.upper for smsy, truth in known)
        error = np.median([smsy.estimate / truth for smsy, truth in known]) - 1
        print(f"| {label} | {len(known)} of {stocks} | {covered} | {error:+.1%} |")


def main(case: str, stocks: str = "100") -> None:
    """Print one case's table."""
    if case == "walk":
        walks(int(stocks))
    elif case == "aged":
        state_space(int(stocks), {3: 0.2, 4: 0.5, 5: 0.3}, years=35)
    else:
        state_space(int(stocks), {1: 1.0}, years=31)


if __name__ == "__main__":
    main(*sys.argv[1:])
