"""The two hierarchical models, in NumPyro. Importing this module needs the extra.

Both are written so that the sampler moves in coordinates that are close to independent standard
normals whether the counts are large or small. That changes its speed, and not the posterior.
"""

from collections.abc import Mapping
from typing import Any, TypeAlias

import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist
from jax import nn, ops
from jax.scipy.special import gammaln
from scipy.linalg import helmert

from habitatcap.surveys.juveniles.detection import SPREAD_RANGE, SPREAD_SCALE, beta_weights

Array: TypeAlias = Any
Data: TypeAlias = Mapping[str, Array]

#: Mean and standard deviation of log fish per metre: 95% of it is from 0.0006 to 80.
LOG_DENSITY_PRIOR = (-1.5, 3.0)
MOST_SITE_SD = 3.0


def stratified(data: Data) -> None:
    """Korman et al. (2011), Table 3.3, with the strata of Decker et al. (2015), Appendix 3.

    A binomial count of a Poisson number of fish is itself Poisson, so no site's number is sampled.
    """
    count = data["count"]
    alpha, beta = _detection_distributions(data)
    typical_effort = data["log_length"] + jnp.log(alpha / (alpha + beta))[data["group"]]
    medians = _log_mean_density("log_median", count, typical_effort, data["mean"], data["means"])
    _pool_strata(medians, data["peers"])
    prior = dist.TruncatedCauchy(0, 0.5, low=0, high=MOST_SITE_SD)
    sds = _keep("site_sd", numpyro.sample("sd", prior.expand(data["variances"].shape)))
    mean, sd, log_count = medians[data["mean"]], sds[data["variance"]], jnp.log(count + 0.5)
    surprise, precision = log_count - typical_effort - mean, count / (1 + count * sd**2)
    logit = _site_detection(alpha, beta, data["group"], surprise, precision)
    log_effort = data["log_length"] + nn.log_sigmoid(logit)
    log_density = _normal_effect("log_density", mean, sd, log_count - log_effort, count)
    log_expected = log_density + log_effort
    numpyro.factor("counts", count * log_expected - jnp.exp(log_expected))


def _pool_strata(log_medians: Array, peers: Array) -> None:
    """The prior of the strata's log densities: normal about the mean of their year's ``peers``.

    The reports give each stratum its own vague prior, which inflates a sum of many small strata.
    ``peers`` has a row for each year, and a one for each of its strata.
    """
    centres = peers @ log_medians / peers.sum(axis=1)
    sd = _keep("stratum_sd", numpyro.sample("between", dist.LogNormal(0, 0.7)))
    squares = jnp.sum((log_medians - centres @ peers) ** 2)
    numpyro.factor("strata", -squares / (2 * sd**2) - (len(log_medians) - len(peers)) * jnp.log(sd))
    numpyro.factor("centres", dist.Normal(*LOG_DENSITY_PRIOR).log_prob(centres))


def _detection_distributions(data: Data) -> tuple[Array, Array]:
    """The beta distribution of detection in each group, informed by its experiments."""
    groups = data["membership"].shape[1:]
    mean = _keep("detection", numpyro.sample("mean", dist.Uniform(0, 1).expand(groups)))
    prior = dist.TruncatedCauchy(0, SPREAD_SCALE, low=SPREAD_RANGE[0], high=SPREAD_RANGE[1])
    spread = _keep("detection_spread", numpyro.sample("spread", prior.expand(groups)))
    alpha, beta = mean / spread**2, (1 - mean) / spread**2
    by_group = data["likelihood"] @ beta_weights(alpha, beta, jnp).T
    numpyro.factor("experiments", jnp.log((by_group * data["membership"]).sum(axis=1)))
    return alpha, beta


def mixed(data: Data) -> None:
    """Andrusak (2016), Appendix 1, with each gamma-Poisson count as a negative binomial."""
    count = data["count"]
    coefficients = data["whitening"] @ _free("whitened", data["whitening"].shape[:1])
    numpyro.factor("coefficient_prior", dist.Normal(0, 2).log_prob(coefficients))
    offset = data["log_length"] + _log_efficiency(data) + data["predictors"] @ coefficients
    year = _log_mean_density("log_year", count, offset, data["year"], data["years"])
    numpyro.factor("year_prior", dist.Normal(*LOG_DENSITY_PRIOR).log_prob(year))
    variance, fixed = _overdispersion(year), offset + year[data["year"]]
    weight = 1 / (variance[data["year"]] + 1 / (count + 0.5))
    log_expected = fixed + _site_effects(data, jnp.log(count + 0.5) - fixed, weight)[data["site"]]
    numpyro.factor("counts", _negative_binomial(count, log_expected, variance, data["year"]))
    _keep("coefficients", coefficients)


def _log_efficiency(data: Data) -> Array:
    """Observer efficiency on each visit: by group, by whether marks were out, and by swimmer."""
    prior = dist.Normal(0, 1)
    error = numpyro.sample("efficiency_error", prior.expand(data["logit_mean"].shape))
    logit = _keep("logit_efficiency", data["logit_mean"] + data["logit_sd"] * error)[data["group"]]
    if groups := data["standard_visit"].shape[1]:
        effect = numpyro.sample("visit", dist.Normal(0, 2).expand([groups]))
        logit += data["standard_visit"] @ _keep("standard_visit", effect)
    if swimmers := len(data["swimmers"]):
        logit += _swimmer_effects(swimmers, len(logit))[data["swimmer"]]
    return nn.log_sigmoid(logit)


def _swimmer_effects(swimmers: int, visits: int) -> Array:
    """Normal effects, sampled as the crew's mean and the contrasts, which alone the counts show."""
    sd = _keep("swimmer_sd", numpyro.sample("skill_sd", dist.HalfNormal(1)))
    precision = jnp.full(swimmers, visits / swimmers / 2).at[0].set(0)
    standard = _standard_units("skill", sd, jnp.zeros(swimmers), precision)
    numpyro.factor("skill_prior", -(standard**2) / 2)
    return _keep("swimmer", sd * standard @ helmert(swimmers, full=True))


def _negative_binomial(count: Array, log_mean: Array, variance: Array, year: Array) -> Array:
    """The log-likelihood less a constant, at a fraction of the cost of NumPyro's general one."""
    shape, log_odds = 1 / variance[year], log_mean + jnp.log(variance)[year]
    orderings = gammaln(count + shape) - gammaln(1 / variance)[year]
    return orderings + count * log_odds - (count + shape) * nn.softplus(log_odds)


def _overdispersion(log_year: Array) -> Array:
    """The variance of each year's gamma multiplier, which may change with its density."""
    log_sd = numpyro.sample("log_dispersion", dist.Normal(0, 2))
    slope = numpyro.sample("dispersion_slope", dist.Normal(0, 0.5))
    _keep("dispersion", jnp.exp(log_sd))
    return 1e-4 + jnp.exp(2 * (log_sd + slope * (log_year - log_year.mean())))


def _site_effects(data: Data, residual: Array, weight: Array) -> Array:
    """Lognormal site multipliers with a mean of one, as logs."""
    sd = _keep("site_sd", numpyro.sample("sd", dist.HalfNormal(1)))
    precision = ops.segment_sum(weight, data["site"], len(data["sites"]))
    observed = ops.segment_sum(weight * residual, data["site"], len(data["sites"])) / precision
    return _normal_effect("site", -(sd**2) / 2, sd, observed, precision)


def _log_mean_density(name: str, count: Array, log_effort: Array, unit: Array, units: Array) -> Any:
    """A log density for each unit, sampled as its distance from the unit's catch per effort."""
    fish, effort = (ops.segment_sum(x, unit, len(units)) for x in (count, jnp.exp(log_effort)))
    return _keep(name, jnp.log((fish + 0.5) / effort) + _free(f"{name}_free", units.shape))


def _normal_effect(name: str, mean: Array, sd: Array, observed: Array, precision: Array) -> Array:
    """Normal(mean, sd), sampled about where an ``observed`` value of that precision puts it."""
    standard = _standard_units(name, sd, observed - mean, precision)
    numpyro.factor(f"{name}_prior", -(standard**2) / 2)
    return _keep(name, mean + sd * standard)


def _site_detection(
    alpha: Array, beta: Array, group: Array, surprise: Array, precision: Array
) -> Array:
    """Logits of beta-distributed detection, which may explain a ``surprise`` in the log count."""
    centre = jnp.log((alpha + 0.5) / (beta + 0.5)) - 1 / alpha + 1 / beta
    scale = jnp.sqrt(1 / (alpha + 0.5) + 1 / (beta + 0.5) + alpha**-2 + beta**-2)
    constant = jnp.log(scale) + gammaln(alpha + beta) - gammaln(alpha) - gammaln(beta)
    slope = scale * beta / (alpha + beta)
    standard = _standard_units("site_detection", slope[group], surprise, precision)
    logit = centre[group] + scale[group] * standard
    log_density = alpha[group] * logit - (alpha + beta)[group] * nn.softplus(logit)
    numpyro.factor("site_detection_prior", log_density + constant[group])
    return _keep("logit_detection", logit)


def _standard_units(name: str, slope: Array, surprise: Array, precision: Array) -> Array:
    """Variables z, sampled about their posterior if z were normal and ``surprise`` = slope z."""
    shrinkage = 1 / (1 + precision * slope**2)
    numpyro.factor(f"{name}_jacobian", jnp.log(shrinkage) / 2)
    free = _free(f"{name}_free", surprise.shape)
    return precision * slope * shrinkage * surprise + jnp.sqrt(shrinkage) * free


def _free(name: str, shape: tuple[int, ...]) -> Array:
    """Coordinates with no prior of their own: the caller adds that of what they stand for."""
    return numpyro.sample(name, dist.Normal(0, 1).expand(shape).mask(False))


def _keep(name: str, value: Array) -> Array:
    return numpyro.deterministic(name, value)
