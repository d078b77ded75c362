"""A Ricker curve with error in spawners, harvest and ages, after Fleischman et al. (2013).

    ln R[y] = ln S[y] + ln alpha - beta S[y] + v[y],   v[y] = phi v[y - 1] + w[y]
    R[y]    = the sum over ages a of (S[y + a] + H[y + a]) q[y + a, a]

S is the true spawners of a year, H its true catch, and q the shares of its run by age. Counts of S
and H have lognormal error. Those three are the unknowns, since the data fix them closely and the
sampler then moves freely. This module needs NumPyro.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax.nn import log_softmax
from jax.scipy.special import logsumexp

from habitatcap.population.stock_recruit.posterior import Priors
from habitatcap.population.stock_recruit.priors import Prior

#: How far the log recruits of a brood whose parents came before the series may be from the mean.
EARLY_BROOD_SD = 2.0
#: The sd of log shares at age between broods: its median, and the sd of its log.
MATURITY_SD = (0.4, 0.5)


@dataclass(frozen=True)
class StateSpace:
    """The model, for ``ages`` in steps of the series. Equal models are compiled only once.

    With ``corrects``, habitat's priors are of productivity with the lognormal correction.
    """

    priors: Priors
    ages: tuple[int, ...]
    corrects: bool
    max_log_alpha: float

    def __call__(self, data: Mapping[str, Any]) -> None:
        log_spawners = _counted("spawners", data)
        log_harvest = _counted("harvest", data)
        log_catch = log_harvest + data["is_rate"] * log_spawners
        log_run = jnp.where(data["is_fished"], jnp.logaddexp(log_spawners, log_catch), log_spawners)
        # A harvest rate that is uniform from 0 to 1, in these coordinates.
        rates = jnp.where(data["is_fished"], log_spawners + log_catch - 2 * log_run, 0)
        numpyro.factor("harvest rates", rates.sum())

        log_recruits = self._by_brood(log_run, data)
        early, late = jnp.split(log_recruits, [max(self.ages)])
        numpyro.factor(
            "early broods", dist.Normal(log_run.mean(), EARLY_BROOD_SD).log_prob(early).sum()
        )
        self._ricker(log_spawners[: len(late)], late, data)
        numpyro.deterministic("log_spawners", log_spawners)
        numpyro.deterministic("log_recruits", late)

    def _by_brood(self, log_run: Any, data: Mapping[str, Any]) -> Any:
        """Log recruits of each brood that has a fish in the series, from the earliest on."""
        if len(self.ages) == 1:
            return log_run
        years, count, oldest = len(log_run), len(self.ages), max(self.ages)
        free = data["age_scale"] * _free("shares", (years, count - 1))
        log_shares = log_softmax(data["log_shares"] + free @ data["contrasts"])
        numpyro.factor("age samples", (data["aged"] * log_shares).sum())

        # At each age, the first and last broods return outside the series.
        spare = oldest - min(self.ages)
        outside = log_run.mean() + data["usual"][:, None] + _free("outside", (count, spare))
        columns = [
            jnp.concatenate([ends[: oldest - age], inside, ends[oldest - age :]])
            for age, inside, ends in zip(self.ages, log_run + log_shares.T, outside, strict=True)
        ]
        cells = jnp.stack(columns, axis=1)
        shift = numpyro.sample("maturity", dist.Normal().expand([count - 1]))
        score = numpyro.sample("maturity spread", dist.Normal())
        spread = MATURITY_SD[0] * jnp.exp(MATURITY_SD[1] * data["is_aged"] * score)
        odds = (cells - data["usual"]) @ data["contrasts"].T
        numpyro.factor("ages", dist.Normal(data["is_aged"] * shift, spread).log_prob(odds).sum())
        return logsumexp(cells, axis=1)

    def _ricker(self, log_spawners: Any, log_recruits: Any, data: Mapping[str, Any]) -> None:
        priors = self.priors
        lowest = 0 if priors.srep else -math.inf
        log_alpha = _within("alpha", priors.alpha, 1.0, lowest, self.max_log_alpha)
        if priors.smax:
            log_beta = -_within("smax", priors.smax, data["log_size"])
        elif priors.smax_ratio:
            log_beta = -_within("smax", priors.smax_ratio, 0.0) - data["log_size"]
        else:
            log_beta = _within("beta", priors.beta, -data["log_size"])
        sigma = jnp.exp(_within("sigma", priors.sigma, -0.5))
        phi = 2 * numpyro.sample("memory", dist.Beta(priors.phi_power, priors.phi_power)) - 1

        adult = log_alpha + sigma**2 / 2 if self.corrects else log_alpha
        if priors.productivity:
            numpyro.factor("productivity", priors.productivity.log_shape(adult))
        if priors.srep:
            numpyro.factor("srep", priors.srep.log_shape(jnp.log(adult) - log_beta))

        residuals = log_recruits - log_spawners - log_alpha + jnp.exp(log_beta + log_spawners)
        innovation = sigma * jnp.sqrt(1 - phi**2)
        inherited = phi * (priors.first_residual_sd or sigma)
        first = dist.Normal(0, jnp.hypot(inherited, innovation)).log_prob(residuals[0])
        later = dist.Normal(phi * residuals[:-1], innovation).log_prob(residuals[1:])
        numpyro.factor("recruitment", first + later.sum())
        kept = {"log_alpha": log_alpha, "log_beta": log_beta, "sigma": sigma, "phi": phi}
        for name, value in kept.items():
            numpyro.deterministic(name, value)


def _counted(name: str, data: Mapping[str, Any]) -> Any:
    """The log of a true number each year: lognormal about its count, or free where it has none."""
    scores = _free(f"{name} errors", data[f"log_{name}"].shape)
    numpyro.factor(f"{name} counts", -0.5 * (data[f"{name}_known"] * scores**2).sum())
    return data[f"log_{name}"] + data[f"{name}_sd"] * scores


def _free(name: str, shape: tuple[int, ...]) -> Any:
    """Unknowns with a flat prior."""
    return numpyro.sample(name, dist.Normal().expand(shape).mask(False))


def _within(
    name: str, prior: Prior | None, near: Any, lowest: float = -math.inf, highest: float = math.inf
) -> Any:
    """The log of a parameter, under its prior or a flat one. It starts ``near`` a likely value."""
    limits = prior.log_limits if prior else (lowest, highest)
    lowest, highest = max(lowest, limits[0]), min(highest, limits[1])
    free = _free(f"free {name}", ())
    if math.isfinite(lowest) and math.isfinite(highest):
        move = dist.biject_to(dist.constraints.interval(lowest, highest))
    elif math.isfinite(lowest):
        move = dist.biject_to(dist.constraints.greater_than(lowest))
    elif math.isfinite(highest):
        move = dist.biject_to(dist.constraints.less_than(highest))
    else:
        move = dist.transforms.AffineTransform(near, 0.5)
    value = move(free)
    density = prior.log_shape(value) if prior else 0
    numpyro.factor(f"{name} prior", density + move.log_abs_det_jacobian(free, value))
    return value
