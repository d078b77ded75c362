"""Drawing from any NumPyro model, and refusing draws that have not converged.

A model is a function of one mapping of arrays. Its deterministic sites are what is kept. It is
compiled once for each shape of data. JAX and NumPyro, an optional extra, load on the first fit.
"""

import importlib
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import cache, partial
from typing import Any, TypeAlias

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, MissingExtraError
from habitatcap.results import Finding, counted, report

Model: TypeAlias = Callable[[Mapping[str, Any]], None]

CHAINS, WARMUP, DRAWS = 4, 300, 500
MOST_R_HAT = 1.02
LEAST_EFFECTIVE_SIZE = 300
MOST_DIVERGENCES = 2

#: The target acceptance rate and the thinning of each attempt: quick first, then careful.
_ATTEMPTS = ((0.85, 1), (0.95, 3), (0.99, 6))


@dataclass(frozen=True)
class Convergence:
    """The worst split R-hat and effective sample size of any quantity in the model.

    Attributes
    ----------
    r_hat, effective_sample_size
        Those two diagnostics.
    divergences, draws
        How many draws diverged, of how many.
    """

    r_hat: float
    effective_sample_size: float
    divergences: int
    draws: int

    @property
    def is_reached(self) -> bool:
        """Whether the draws can be trusted."""
        has_mixed = self.r_hat <= MOST_R_HAT and self.effective_sample_size >= LEAST_EFFECTIVE_SIZE
        return has_mixed and self.divergences <= MOST_DIVERGENCES

    @property
    def findings(self) -> tuple[Finding, ...]:
        """A caution about the few divergences that are tolerated."""
        message = f"The sampler diverged on {self.divergences} of {self.draws:,} draws."
        return (Finding("divergences", message, "note", "seed"),) if self.divergences else ()

    def to_json(self) -> dict[str, Any]:
        """The diagnostics by name."""
        return asdict(self)

    def __str__(self) -> str:
        return (
            f"R-hat {self.r_hat:.3f}, effective sample size {self.effective_sample_size:,.0f} "
            f"of {self.draws:,} draws, {counted(self.divergences, 'divergence')}"
        )


@dataclass(frozen=True)
class Posterior:
    """Converged draws of each named quantity, with the draw as the first axis."""

    draws: Mapping[str, FloatArray]
    convergence: Convergence


def require_numpyro(purpose: str = "Fitting a hierarchical model") -> None:
    """Say how to install the extra if it is missing. Call this before importing a model."""
    try:
        importlib.import_module("numpyro")
    except ImportError:
        raise MissingExtraError.for_extra("bayes", purpose) from None


def sample_posterior(
    model: Model, data: Mapping[str, Any], *, seed: int, advice: str, careful: bool = False
) -> Posterior:
    """Converged draws by the No-U-Turn sampler, or a :class:`FitError` that ends in ``advice``.

    ``careful`` skips the quick attempt, for draws that are nearly independent.
    """
    for acceptance, thinning in _ATTEMPTS[1:] if careful else _ATTEMPTS:
        chains, divergences = run_chains(
            model, data, seed=seed, acceptance=acceptance, thinning=thinning
        )
        convergence = diagnose(chains, divergences)
        if convergence.is_reached:
            report(*convergence.findings)
            draws = {name: np.concatenate(values) for name, values in chains.items()}
            return Posterior(draws, convergence)
    raise FitError(
        f"The model did not converge, so there is no estimate ({convergence}; the limits are "
        f"{MOST_R_HAT}, {LEAST_EFFECTIVE_SIZE} and {MOST_DIVERGENCES}). {advice}"
    )


def diagnose(chains: Mapping[str, FloatArray], divergences: int) -> Convergence:
    """The diagnostics of arrays whose first two axes are the chain and the draw."""
    from numpyro import diagnostics

    values = np.dstack([each.reshape(*each.shape[:2], -1) for each in chains.values() if each.size])
    with np.errstate(all="ignore"):
        r_hat = diagnostics.split_gelman_rubin(values).max()
        sizes = diagnostics.effective_sample_size(values)
    # Antithetic draws, which are better than independent ones, can give a negative size.
    size = np.where(sizes < 0, np.inf, sizes).min()
    return Convergence(float(r_hat), float(size), divergences, values[..., 0].size)


def run_chains(
    model: Model, data: Mapping[str, Any], *, seed: int, acceptance: float, thinning: int
) -> tuple[dict[str, FloatArray], int]:
    """The model's deterministic sites by chain and draw, and the number of divergences."""
    import jax

    seeds = np.random.SeedSequence(seed).generate_state(CHAINS)
    with jax.enable_x64():
        keys = [jax.random.PRNGKey(each) for each in seeds]
        runs = [_compiled(model)(dict(data), key, acceptance, thinning) for key in keys]
    chains = {name: np.stack([draws[name] for draws, _ in runs]) for name in runs[0][0]}
    return chains, sum(int(np.count_nonzero(diverged)) for _, diverged in runs)


@cache
def _compiled(model: Model) -> Any:
    import jax

    return jax.jit(partial(_run_chain, model))


def _run_chain(model: Model, data: Any, key: Any, acceptance: Any, thinning: Any) -> Any:
    """One chain. Warm-up and thinning share a loop, so that the sampler is compiled only once."""
    import jax
    from numpyro import handlers
    from numpyro.infer import NUTS, util

    start_key, chain_key = jax.random.split(key)
    sites = handlers.trace(handlers.seed(model, start_key)).get_trace(data)
    energy = partial(util.potential_energy, model, (data,), {})
    kernel = NUTS(potential_fn=energy, target_accept_prob=acceptance, max_tree_depth=8)
    state = kernel.init(chain_key, WARMUP, _random_start(sites, start_key), (), {})

    def draw(state: Any, steps: Any) -> Any:
        state = jax.lax.fori_loop(0, steps, lambda _, now: kernel.sample(now, (), {}), state)
        values = util.constrain_fn(model, (data,), {}, state.z, return_deterministic=True)
        kept = {name: values[name] for name in sites if sites[name]["type"] == "deterministic"}
        return state, (kept, state.diverging)

    return jax.lax.scan(draw, state, jax.numpy.full(DRAWS, thinning).at[0].add(WARMUP))[1]


def _random_start(sites: Mapping[str, Any], key: Any) -> dict[str, Any]:
    import jax
    from jax.flatten_util import ravel_pytree

    latent = {
        name: site["value"]
        for name, site in sites.items()
        if site["type"] == "sample" and not site["is_observed"]
    }
    flat, unflatten = ravel_pytree(latent)
    return dict(unflatten(jax.random.uniform(key, flat.shape, minval=-1, maxval=1)))
