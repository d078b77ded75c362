"""The posterior of a stock-recruit model: its priors, and draws from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.errors import FitError
from habitatcap.population.stock_recruit.likelihood import Model, Parameters
from habitatcap.population.stock_recruit.priors import Prior
from habitatcap.population.stock_recruit.sampling import (
    ENOUGH_DRAWS,
    Proposal,
    Sample,
    conjugate_draws,
    sample_density,
)

#: Adult ln alpha under the chosen survival and correction, for each draw.
AdultProductivity = Callable[[Parameters], FloatArray]

_PIECE = 1024
_TOO_FEW_DRAWS = 200
_MAX_LOG_ALPHA = 30
_MAX_SIGMA = 10


@dataclass(frozen=True)
class Priors:
    """The priors that were chosen. Each one left as None is vague and free of units.

    ``srep`` or ``smax`` takes the place of a prior on beta, as does ``smax_ratio``, which is of
    Smax over the largest escapement. ``srep`` and ``productivity`` describe adults. ``walk`` is of
    the sd of a step in productivity. (1 + phi) / 2 is a beta variable with both parameters
    ``phi_power``. ``first_residual_sd`` is that of the residual before the first brood.
    """

    alpha: Prior | None = None
    beta: Prior | None = None
    sigma: Prior | None = None
    srep: Prior | None = None
    productivity: Prior | None = None
    smax: Prior | None = None
    smax_ratio: Prior | None = None
    walk: Prior | None = None
    phi_power: int = 2
    first_residual_sd: float | None = None

    @property
    def are_vague(self) -> bool:
        """Whether every prior is the default."""
        return self == Priors()

    @property
    def bound_capacity(self) -> bool:
        """Whether the priors alone keep capacity finite."""
        return bool(self.srep or self.smax or (self.beta and self.beta.excludes_zero))

    def describe(self, model: Model) -> dict[str, str]:
        """Every prior in words."""
        vague_beta = "uniform above zero"
        if model.curve.levels_off:
            vague_beta = "such that beta S / (1 + beta S) is uniform at mean spawners"
        alpha = f"{self.productivity} (adults)" if self.productivity else self.alpha
        cap = (
            f", at most {math.exp(model.max_log_alpha):g}" if model.max_log_alpha < math.inf else ""
        )
        sizes = {"srep": self.srep, "smax": self.smax, "smax / most spawners": self.smax_ratio}
        size = {name: str(prior) for name, prior in sizes.items() if prior}
        first = self.first_residual_sd
        phi = "uniform" if self.phi_power == 1 else "density 1 - phi^2"
        return {
            "alpha": f"{alpha or 'uniform in its log'}{cap}",
            **(size or {"beta": str(self.beta or vague_beta)}),
            "sigma": str(self.sigma or "uniform in the log of the whole residual sd"),
            **({"phi": f"{phi} from -1 to 1"} if model.ar1 else {}),
            **({"first residual": f"normal, sd {first:g}"} if first else {}),
            **({"walk": str(self.walk)} if self.walk else {}),
            **({"effects": "uniform"} if model.covariates else {}),
        }

    def log_density(self, model: Model, values: Parameters, adult: AdultProductivity) -> FloatArray:
        """The prior density of ln alpha, ln beta, ln sigma and atanh phi, up to a constant."""
        total = self._of_alpha(values, adult) + self._of_beta(model, values, adult)
        if self.sigma:
            total += self.sigma.log_density(np.log(values.sigma))
        else:
            total -= np.log1p(model.noise.mean() / values.sigma**2)
        if model.ar1:
            total += self.phi_power * np.log1p(-(values.phi**2))
        allowed = values.log_alpha <= min(model.max_log_alpha, _MAX_LOG_ALPHA)
        return np.where(allowed & (values.sigma < _MAX_SIGMA), total, -np.inf)

    def _of_alpha(self, values: Parameters, adult: AdultProductivity) -> FloatArray | float:
        if self.productivity:
            return self.productivity.log_density(adult(values))
        return self.alpha.log_density(values.log_alpha) if self.alpha else 0.0

    def _of_beta(self, model: Model, values: Parameters, adult: AdultProductivity) -> FloatArray:
        log_beta = np.log(values.beta)
        if self.srep:
            log_alpha = adult(values)
            log_srep = np.log(model.curve.srep(log_alpha)) - log_beta
            return np.where(log_alpha > 0, self.srep.log_density(log_srep), -np.inf)
        if self.smax:
            return self.smax.log_density(-log_beta)
        if self.smax_ratio:
            return self.smax_ratio.log_density(-log_beta - math.log(model.broods.spawners.max()))
        if self.beta:
            return self.beta.log_density(log_beta)
        if model.curve.levels_off:
            crowding = values.beta * float(model.broods.spawners.mean())
            return np.asarray(log_beta - 2 * np.log1p(crowding))
        return log_beta


@dataclass(frozen=True)
class _Posterior:
    """The posterior density in coordinates that are unbounded and nearly independent.

    They are an intercept, ln beta, ln sigma, the effects, and atanh phi. If ``centred``, the
    intercept is mean ln(R/S), which the data fix whatever beta is. Otherwise it is ln alpha, which
    suits a prior that is sharper than the data.
    """

    model: Model
    priors: Priors
    adult: AdultProductivity
    centred: bool

    def parameters(self, points: FloatArray) -> tuple[Parameters, FloatArray | None]:
        beta = np.exp(points[1])
        if self.model.is_regression:  # It needs no years-by-draws array.
            log_survival, mean = None, -beta * self.model.broods.spawners.mean()
        else:
            log_survival = self.model.log_survival(beta)
            mean = log_survival.mean(axis=0)
        log_alpha = points[0] - mean if self.centred else points[0]
        phi = np.tanh(points[-1]) if self.model.ar1 else np.zeros_like(beta)
        effects = points[3 : 3 + len(self.model.covariates)]
        return Parameters(log_alpha, beta, np.exp(points[2]), phi, effects), log_survival

    def coordinates(self, values: Parameters) -> FloatArray:
        intercept = values.log_alpha
        if self.centred:
            intercept = intercept + self.model.log_survival(values.beta).mean(axis=0)
        phi = [np.arctanh(values.phi)] if self.model.ar1 else []
        return np.vstack(
            [intercept, np.log(values.beta), np.log(values.sigma), values.effects, *phi]
        )

    def pieces(self, points: FloatArray) -> list[FloatArray]:
        """The points in parts small enough for a years-by-draws array to stay in the cache."""
        step = points.shape[1] if self.model.is_regression else _PIECE
        return [points[:, start : start + step] for start in range(0, points.shape[1], step)]

    def log_density(self, points: FloatArray) -> FloatArray:
        return np.concatenate([self._log_density(piece) for piece in self.pieces(points)])

    def _log_density(self, points: FloatArray) -> FloatArray:
        values, log_survival = self.parameters(points)
        total = self.model.log_likelihood(values, log_survival)
        return total + self.priors.log_density(self.model, values, self.adult)

    def start(self, best: Parameters) -> Proposal:
        """A rough first proposal, at the most probable of a few likely points."""
        model, count = self.model, len(self.model.broods)
        sigma = np.sqrt(
            best.sigma**2 * count / (count - model.coefficient_count) + model.noise.mean() / 4
        )
        centre = self.coordinates(best._replace(sigma=sigma))
        if not self.priors.are_vague or model.curve.levels_off or model.max_log_alpha < math.inf:
            centre = self._most_probable(best._replace(sigma=sigma))
        beta, spread = (
            np.exp(centre[1]),
            math.hypot(math.exp(centre[2, 0]), model.noise.mean() ** 0.5),
        )
        slope = np.std(model.log_survival(beta * 1.01) - model.log_survival(beta)) / 0.01
        error = spread / math.sqrt(count)
        widths = [error, min(error / (slope + 1e-300), 1), (2 * count) ** -0.5]
        widths += [error] * len(model.covariates)
        if model.ar1:
            widths.append(count**-0.5)
        return Proposal(centre[:, 0], np.diag(widths))

    def _most_probable(self, best: Parameters) -> FloatArray:
        priors, model = self.priors, self.model
        betas = [
            best.beta,
            model.beta_grid(),
            np.array([priors.beta.typical] if priors.beta else []),
            np.array([1 / priors.smax.typical] if priors.smax else []),
        ]
        likely, _ = model.profile(np.concatenate(betas), best.sigma, best.phi)
        intercepts = [likely.log_alpha - 1e-9]
        for prior, shift in (
            (priors.alpha, 0),
            (priors.productivity, self.adult(best) - best.log_alpha),
        ):
            if prior:
                intercepts.append(np.full_like(likely.beta, math.log(prior.typical)) - shift)
        candidates = []
        for intercept in intercepts:
            moved = likely._replace(log_alpha=intercept)
            scatter = np.maximum(np.sqrt(np.mean(model.residuals(moved) ** 2, axis=0)), best.sigma)
            sigmas = [
                scatter,
                *([np.full_like(scatter, priors.sigma.typical)] if priors.sigma else []),
            ]
            candidates += [self.coordinates(moved._replace(sigma=sigma)) for sigma in sigmas]
        points = np.hstack(candidates)
        with np.errstate(all="ignore"):
            return points[:, [np.nan_to_num(self.log_density(points), nan=-np.inf).argmax()]]


def draw_posterior(
    model: Model, priors: Priors, *, best: Parameters, adult: AdultProductivity, seed: int
) -> tuple[Parameters, float]:
    """Equally weighted draws, and how many independent ones they are worth."""
    if model.is_regression and priors.are_vague and model.max_log_alpha == math.inf:
        exact = conjugate_draws(model, seed)
        if exact and exact.sigma.max() < _MAX_SIGMA and exact.log_alpha.max() < _MAX_LOG_ALPHA:
            return exact, float(len(exact.beta))
    tried: list[tuple[Sample, _Posterior]] = []
    for centred in (True, False):
        posterior = _Posterior(model, priors, adult, centred)
        sample = sample_density(posterior.log_density, posterior.start(best), seed)
        tried.append((sample, posterior))
        if sample.effective_size >= ENOUGH_DRAWS:
            break
    sample, posterior = max(tried, key=lambda attempt: attempt[0].effective_size)
    parts = posterior.pieces(require_draws(sample).resampled(along=1))
    pieces = [posterior.parameters(part)[0] for part in parts]
    return Parameters(*map(np.hstack, zip(*pieces, strict=True))), sample.effective_size


def require_draws(sample: Sample) -> Sample:
    """The sample, unless it is worth too few draws to use."""
    if sample.effective_size < _TOO_FEW_DRAWS:
        raise FitError(
            "The posterior could not be computed, because the priors or the cap leave almost no "
            "curve that fits the data. Check that they are in the table's units, or widen them."
        )
    return sample
