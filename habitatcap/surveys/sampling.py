"""Drawing from a NumPyro model, and refusing draws that have not converged."""

import importlib
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError, MissingExtraError
from habitatcap.results import Finding, counted

MOST_R_HAT = 1.02
LEAST_EFFECTIVE_SIZE = 300
MOST_DIVERGENCES = 2

#: The target acceptance rate and the thinning of each attempt: quick first, then careful.
_ATTEMPTS = ((0.85, 1), (0.95, 3), (0.99, 6))


@dataclass(frozen=True)
class Convergence:
    """The worst split R-hat and effective sample size of any quantity in the model."""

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
        return (Finding("divergences", message, "note", "--seed"),) if self.divergences else ()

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


def sample_posterior(model: str, data: Mapping[str, Any], *, seed: int, advice: str) -> Posterior:
    """Sample the function named ``model`` in :mod:`.models`, or raise an error with ``advice``."""
    try:
        importlib.import_module("numpyro")
    except ImportError:
        raise MissingExtraError.for_extra("bayes", "Fitting a hierarchical model") from None
    from habitatcap.surveys.juveniles import models, nuts

    for acceptance, thinning in _ATTEMPTS:
        chains, divergences = nuts.run_chains(
            getattr(models, model), data, seed=seed, acceptance=acceptance, thinning=thinning
        )
        convergence = diagnose(chains, divergences)
        if convergence.is_reached:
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
