"""Fitting the state-space model: its data, and the true spawners and recruits that it infers."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.errors import InputError
from habitatcap.io.records.harvests import Harvests
from habitatcap.population.stock_recruit.likelihood import Model, Parameters
from habitatcap.population.stock_recruit.posterior import Priors
from habitatcap.surveys.sampling import Convergence, require_numpyro, sample_posterior

FEWEST_BROODS = 10
#: A year's ages count as a random sample of at most this many fish.
AGE_SAMPLE = 100
#: No count is taken to be more exact than this.
LEAST_CV = 0.01

_ADVICE = (
    "The series may be too short for its counting error. Try a narrower `sigma_prior`, habitat as "
    "a prior, or another `seed`."
)


@dataclass(frozen=True)
class States:
    """The posterior of the true numbers of fish, with one row a year and one column a draw.

    Attributes
    ----------
    years, spawners
        Every year of the series, and its spawners.
    recruits
        Those of each of these broods that has begun to return.
    convergence
        The sampler's diagnostics.
    """

    years: IntArray
    spawners: FloatArray
    recruits: FloatArray
    convergence: Convergence


def draw_states(
    model: Model, priors: Priors, *, corrects: bool, seed: int
) -> tuple[Parameters, float, States]:
    """Draws of the curve, how many independent ones they are worth, and the true numbers."""
    if (harvests := model.broods.harvests) is None:
        raise InputError("`state_space` needs each year's harvest, so fit it with stock_recruit.")
    require_numpyro("A state-space fit")
    from habitatcap.population.stock_recruit.state_space_model import StateSpace

    steps = tuple(age // harvests.step for age in harvests.usual_ages)
    posterior = sample_posterior(
        StateSpace(priors, steps, corrects, model.max_log_alpha),
        _count_data(harvests) | _age_data(harvests),
        seed=seed,
        advice=_ADVICE,
        careful=True,
    )
    draws, convergence = posterior.draws, posterior.convergence
    log_alpha, beta = draws["log_alpha"], np.exp(draws["log_beta"])
    values = Parameters(log_alpha, beta, draws["sigma"], draws["phi"], np.empty((0, len(beta))))
    spawners, recruits = (np.exp(draws[name].T) for name in ("log_spawners", "log_recruits"))
    states = States(harvests.counts.index.to_numpy(), spawners, recruits, convergence)
    return values, convergence.effective_sample_size, states


def _count_data(harvests: Harvests) -> dict[str, Any]:
    """Each count's log and sd. A blank starts at the mean; a harvest rate is given as its odds."""
    counts = harvests.counts
    harvest = counts["harvest"] / (1 - counts["harvest"]) if harvests.is_rate else counts["harvest"]
    data: dict[str, Any] = {
        "is_rate": float(harvests.is_rate),
        "is_fished": (harvest != 0).to_numpy(),
        "log_size": np.log(counts["spawners"].max()),
    }
    for name, values, cv in (
        ("spawners", counts["spawners"], counts["cv"]),
        ("harvest", harvest, counts["harvest_cv"]),
    ):
        logs = pd.Series(np.log(values.where(values > 0)))
        sd = np.sqrt(np.log1p(cv.clip(lower=LEAST_CV) ** 2))
        data[f"log_{name}"] = logs.fillna(logs.mean()).fillna(0).to_numpy()
        data[f"{name}_sd"] = np.where(logs.notna(), sd, 1)
        data[f"{name}_known"] = values.notna().to_numpy(float)
    return data


def _age_data(harvests: Harvests) -> dict[str, Any]:
    """The fish aged each year, and where the sampler starts for each year's shares."""
    from scipy.linalg import helmert

    usual = np.array(list(harvests.usual_ages.values()))
    ages = harvests.ages.reindex(harvests.counts.index, columns=list(harvests.usual_ages))
    aged = ages.fillna(0).to_numpy(float)
    totals = aged.sum(axis=1, keepdims=True)
    sizes = np.where(totals > 1.5, np.minimum(totals, AGE_SAMPLE), AGE_SAMPLE)  # Fish, or shares.
    aged = aged * sizes / np.where(totals > 0, totals, 1)
    return {
        "aged": aged,
        "is_aged": float(aged.any()),
        "usual": np.log(usual),
        "log_shares": np.log(aged + len(usual) * usual),
        "age_scale": 0.3,
        "contrasts": helmert(len(usual)),
    }
