"""Simulated surveys with a known abundance, on the designs of the published ones.

Every fish here is invented. Each survey draws a whole river and then samples it, using none of
the models' code, so that it can test them.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.draws import random_stream


@dataclass(frozen=True)
class SimulatedSurvey:
    """The three tables that a model takes, and the true abundance by year."""

    counts: pd.DataFrame
    experiments: pd.DataFrame
    river: pd.DataFrame
    truth: pd.Series


@dataclass(frozen=True)
class _Gear:
    name: str
    detection: float
    concentration: float

    def at_sites(self, sites: int, rng: np.random.Generator) -> FloatArray:
        alpha = self.detection * self.concentration
        return rng.beta(alpha, self.concentration - alpha, sites)

    def mark_recapture(self, sites: int, marks: int, rng: np.random.Generator) -> pd.DataFrame:
        marked = 1 + rng.poisson(marks - 1, sites)
        recaptured = rng.binomial(marked, self.at_sites(sites, rng))
        return pd.DataFrame({"gear": self.name, "marked": marked, "recaptured": recaptured})

    def removal(self, sites: int, rng: np.random.Generator) -> pd.DataFrame:
        first_caught = (
            rng.geometric(chance, 10 + rng.poisson(20)) for chance in self.at_sites(sites, rng)
        )
        catches = [np.bincount(passes, minlength=4)[1:4] for passes in first_caught]
        return pd.DataFrame(catches, columns=["pass1", "pass2", "pass3"]).assign(gear=self.name)

    def count(self, fish: IntArray, length_m: float, rng: np.random.Generator) -> pd.DataFrame:
        count = rng.binomial(fish, self.at_sites(len(fish), rng))
        return pd.DataFrame({"gear": self.name, "length_m": length_m, "count": count})


def cheakamus_survey(seed: int) -> SimulatedSurvey:
    """Spring parr as in Korman et al. (2011, Table 3.9): 201 sites by two gears in one stratum."""
    rng = random_stream(seed)
    shocker, diver = _Gear("electrofishing", 0.18, 15), _Gear("snorkel", 0.61, 10)
    lengths = np.repeat([30, 50, 40], [78, 123, 856])
    fish = rng.poisson(lengths * rng.lognormal(np.log(0.25), 0.9, len(lengths)))
    counts = pd.concat([shocker.count(fish[:78], 30, rng), diver.count(fish[78:201], 50, rng)])
    experiments = pd.concat(
        [shocker.mark_recapture(35, 12, rng), diver.mark_recapture(20, 28, rng)]
    )
    river = pd.DataFrame({"length_m": [lengths.sum()]})
    return SimulatedSurvey(counts.assign(year=1), experiments, river, pd.Series({1: fish.sum()}))


def thompson_survey(seed: int) -> SimulatedSurvey:
    """Parr as in Decker et al. (2015): 19 strata of 8 sites, six calibrated by removal."""
    rng = random_stream(seed)
    shocker, diver = _Gear("electrofishing", 0.6, 20), _Gear("snorkel", 0.67, 12)
    counts, strata = [], []
    for number, (gear, site_m) in enumerate([(shocker, 18)] * 6 + [(diver, 45)] * 13):
        names = {"stream": f"Stream {number % 4 + 1}", "stratum": f"S{number + 1}"}
        sites = rng.integers(300, 1000)
        fish = rng.poisson(site_m * rng.lognormal(rng.normal(-1.1, 0.6), 0.7, sites))
        counts.append(gear.count(fish[:8], site_m, rng).assign(year=1, site=range(8), **names))
        strata.append({**names, "length_m": sites * site_m, "true_abundance": fish.sum()})
    experiments = pd.concat([diver.mark_recapture(51, 13, rng), shocker.removal(20, rng)])
    river = pd.DataFrame(strata)
    truth = pd.Series({1: river["true_abundance"].sum()})
    return SimulatedSurvey(pd.concat(counts), experiments, river, truth)


def lardeau_survey(seed: int, *, years: int = 5, visits: int = 90) -> SimulatedSurvey:
    """Snorkel counts with the effects that Andrusak (2016, Appendix 5) fitted, on 196 km of shore.

    The same sites, swimmers and visits recur for every seed; only the fish differ. The sites'
    ``cover`` raises log density by 0.3 for each standard deviation.
    """
    plan, rng = random_stream(0), np.random.default_rng([1, seed])
    river, relative_density = _lardeau_river(plan, rng)
    density = np.exp(np.linspace(-1.0, -2.8, years))[:, None] * relative_density
    efficiency = special.expit(special.logit(0.32) + rng.normal(0, 0.44, 8))
    site = np.concatenate([plan.choice(len(river), visits, replace=False) for _ in range(years)])
    year, swimmer = np.repeat(np.arange(years), visits), plan.integers(8, size=len(site))
    expected = density[year, site] * 200 * efficiency[swimmer]
    count = rng.poisson(expected * rng.gamma(1 / 0.8**2, 0.8**2, len(site)))
    counts = river.iloc[site].assign(year=year + 1, swimmer=swimmer + 1, count=count)
    resighted = rng.binomial(25, np.tile(efficiency, 2))
    experiments = pd.DataFrame({"marked": 25, "resighted": resighted})
    truth = pd.Series(density.sum(axis=1) * 200, index=range(1, years + 1))
    return SimulatedSurvey(counts, experiments, river, truth)


def _lardeau_river(
    plan: np.random.Generator, rng: np.random.Generator
) -> tuple[pd.DataFrame, FloatArray]:
    sites = 981
    river_km, (width, cover) = np.linspace(0, 60, sites), plan.normal(size=(2, sites))
    along = (river_km - river_km.mean()) / river_km.std()
    trend = np.polynomial.polynomial.polyval(along, [0, -0.476, 0.288, 0.051, -0.198])
    log_density = trend + 0.1 * width + 0.3 * cover + rng.normal(-(0.59**2) / 2, 0.59, sites)
    columns = {"river_km": river_km, "width_m": 3 * np.exp(width / 2), "cover": cover}
    river = pd.DataFrame({"site": range(1, sites + 1), "length_m": 200, **columns})
    return river, np.exp(log_density)
