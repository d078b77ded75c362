"""A fitted stock-recruit curve, and what follows from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.population.broods import Broods
from habitatcap.population.diagnostics import Rank, nan_for_null, rank_models
from habitatcap.population.likelihood import Model, Parameters
from habitatcap.population.posterior import Priors
from habitatcap.population.reference import (
    Dynamics,
    ReferencePoints,
    band,
    by_survival,
    draw,
    interval,
    partial_points,
    summarize,
)
from habitatcap.population.settings import PopulationSettings
from habitatcap.results import (
    Estimate,
    Finding,
    Grid,
    Result,
    View,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: Median recruits per spawner above which recruits cannot be adults.
JUVENILE_RATIO = 30

NO_SURVIVAL = "Recruits are juveniles, so this needs their survival to adults."
_NOTE = "Posterior interval, for the curve as fitted and average conditions."


@dataclass(frozen=True)
class FitSummary:
    """What a saved fit keeps: its results, without the draws.

    Attributes
    ----------
    model, equation, priors
        The curve's name, the model as it was fitted, and each prior in words.
    brood_years, effective_draws
        How many broods and independent draws the results rest on.
    stage
        Whether recruits are ``adults`` or ``juveniles``.
    estimates_are
        ``maximum likelihood`` or ``posterior medians``.
    parameters, maximum_likelihood, posterior_means
        Each parameter in the table's own units.
    ranking
        The rival models, best first.
    survivals
        Each juvenile-to-adult survival that was given, with its reference points.
    observed, curve
        The broods with their residuals, and the curve with its 95% band, if they were kept.
    """

    model: str
    equation: str
    brood_years: int
    stage: str
    estimates_are: str
    parameters: dict[str, Estimate]
    maximum_likelihood: dict[str, float]
    posterior_means: dict[str, float]
    priors: dict[str, str]
    effective_draws: int
    ranking: list[Rank]
    survivals: list[tuple[float, ReferencePoints]] = field(repr=False)
    observed: dict[str, list[float]] | None = field(default=None, repr=False)
    curve: dict[str, list[float]] | None = field(default=None, repr=False)

    def summary(self) -> Self:
        """Itself, so that a saved fit answers as a :class:`Fit` does."""
        return self

    def to_json(self, *, plots: bool = True) -> dict[str, Any]:
        """Every field; ``observed`` and ``curve`` only with ``plots``.

        Parameters
        ----------
        plots
            Whether to include the curves that the plots draw.
        """
        content = vars(self) | {
            "parameters": {name: value.to_json() for name, value in self.parameters.items()},
            "ranking": [rank.to_json() for rank in self.ranking],
            "survivals": [{"survival": one, **points.to_json()} for one, points in self.survivals],
        }
        if not (plots and self.curve):
            del content["observed"], content["curve"]
        return content

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], settings: PopulationSettings) -> Self:
        """The inverse of :meth:`to_json`, given the settings of the fit.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        settings
            The settings that it was made with.
        """
        typed: dict[str, Any] = {
            "parameters": {
                name: Estimate.from_json(one) for name, one in saved["parameters"].items()
            },
            "maximum_likelihood": nan_for_null(saved["maximum_likelihood"]),
            "ranking": [Rank.from_json(rank) for rank in saved["ranking"]],
            "survivals": [
                (one["survival"], ReferencePoints.from_json(one, settings))
                for one in saved["survivals"]
            ],
        }
        return cls(**{**saved, **typed})

    def describe(self) -> list[str | Grid]:
        """The model, its parameters and any rivals, as people read them."""
        priors = "; ".join(f"{name} {prior}" for name, prior in self.priors.items())
        parameters = [
            (name, value, self.maximum_likelihood[name], self.posterior_means.get(name))
            for name, value in self.parameters.items()
        ]
        return [
            f"Fit to {self.brood_years} brood years: {self.equation}.\nPriors: {priors}.",
            Grid(
                ("Parameter", "Estimate (95%)", "Maximum likelihood", "Posterior mean"), parameters
            ),
            f"Estimates are {self.estimates_are}.",
            Grid(
                ("Model (effect per sd)", "K", "LL", "AICc", "dAICc", "Weight", "r2", "r2 spawner"),
                [_rank_cells(rank) for rank in self.ranking] if len(self.ranking) > 1 else [],
            ),
        ]


def _rank_cells(rank: Rank) -> list[object]:
    effects = (f"{name} ({size:+.3f})" for name, size in rank.effects.items())
    scores = (
        rank.log_likelihood,
        rank.aicc,
        rank.delta_aicc,
        rank.weight,
        rank.r2,
        rank.r2_spawner,
    )
    shown = (None if math.isnan(score) else f"{score:.2f}" for score in scores)
    return [", ".join([rank.model, *effects]), rank.parameters, *shown]


@dataclass(frozen=True)
class Fit(Result):
    """A fitted curve, with its ``parameters``, ``reference_points`` and ``ranking``.

    Attributes
    ----------
    model, settings, priors
        What was fitted, and how.
    best, draws
        The maximum-likelihood point, and the posterior.
    effective_draws
        How many independent draws the posterior's are worth.
    rivals
        Every model that was tried, with its maximum-likelihood point.
    own_findings
        Those of ``findings`` that concern the fit, and not the series or the reference points.
    """

    model: Model = field(repr=False)
    settings: PopulationSettings = field(repr=False)
    priors: Priors
    best: Parameters
    draws: Parameters = field(repr=False)
    effective_draws: float
    rivals: tuple[tuple[Model, Parameters], ...] = field(repr=False)
    own_findings: tuple[Finding, ...] = field(repr=False)

    @cached_property
    def findings(self) -> tuple[Finding, ...]:  # type: ignore[override]
        """Everything to know about the series, the fit and its reference points."""
        return (*self.model.broods.findings, *self.own_findings, *self.reference_points.findings)

    @cached_property
    def by_likelihood(self) -> bool:
        """Whether estimates are at the maximum likelihood, and not posterior medians."""
        if self.settings.estimate != "auto" or not self.priors.are_vague:
            return self.settings.estimate == "likelihood"
        pairs = zip(self.best[:2], self.draws[:2], strict=True)
        return all(0.025 < np.mean(draws < best) < 0.975 for best, draws in pairs)

    @cached_property
    def counts_juveniles(self) -> bool:
        """Whether recruits are juveniles."""
        return counts_juveniles(self.model.broods, self.settings)

    @cached_property
    def reference_points(self) -> ReferencePoints:
        """The reference points, at the first survival if recruits are juveniles."""
        if self.counts_juveniles and not self.settings.survival:
            points = partial_points(self.settings, NO_SURVIVAL, smax=self.at_survival(1)["smax"])
            message = f"There is no Smsy, Sgen, Srep or Umsy. {NO_SURVIVAL} Give `survival`."
            return points.with_findings(Finding("survival-unknown", message, setting="survival"))
        return self.at_survival(next(iter(self.settings.survival), 1.0))

    def at_survival(self, survival: float) -> ReferencePoints:
        """The reference points if this share of recruits returns (Decker et al. 2015, Figure 8).

        Parameters
        ----------
        survival
            The share of juvenile recruits that return as adults.
        """
        adult = partial(adult_log_alpha, self.model, self.settings, survival)
        count = len(self.model.broods)
        unbiased = adult(self.best, inflation=count / (count - self.model.coefficient_count))
        best = Dynamics(unbiased, self.best.beta) if self.by_likelihood else None
        dynamics = Dynamics(adult(self.draws), self.draws.beta)
        return summarize(dynamics, self.settings, note=_NOTE, best=best)

    @cached_property
    def parameters(self) -> dict[str, Estimate]:
        """Each parameter in the table's own units, and each covariate's effect per sd."""
        best = self._named(self.best) if self.by_likelihood else {}
        draws = self._named(self.draws)
        return {name: interval(draws[name], _NOTE, best.get(name)) for name in draws}

    @property
    def posterior_means(self) -> dict[str, float]:
        """The means of the parameters. That of ``max_recruits`` need not exist, and is left out."""
        named = self._named(self.draws).items()
        return {name: float(draws.mean()) for name, draws in named if name != "max_recruits"}

    @cached_property
    def ranking(self) -> list[Rank]:
        """The rival models, best first."""
        return rank_models(self.rivals)

    @property
    def equation(self) -> str:
        """The model as it was fitted."""
        effects = "".join(f"effect z({name}) + " for name in self.model.covariates)
        error = (
            "AR(1) with lag-one correlation phi and sd sigma"
            if self.model.ar1
            else "normal with sd sigma"
        )
        counting = ", plus each year's counting error" if self.model.weighted else ""
        return f"{self.model.curve.equation} exp({effects}e); e is {error}{counting}"

    def summary(self, *, plots: bool = False) -> FitSummary:
        """The results without the draws; with ``plots``, also the numbers that redraw them.

        Parameters
        ----------
        plots
            Whether to include the curves that the plots draw.
        """
        best = {name: values.item() for name, values in self._named(self.best).items()}
        if self.best.beta.item() <= 1.001 * self.model.beta_grid()[0]:  # The peak is at no limit.
            best |= {"beta": 0.0, "max_recruits": math.nan}
        best["log_likelihood"] = self.model.log_likelihood(self.best).item()
        return FitSummary(
            model=self.model.curve.name,
            equation=self.equation,
            brood_years=len(self.model.broods),
            stage="juveniles" if self.counts_juveniles else "adults",
            estimates_are="maximum likelihood" if self.by_likelihood else "posterior medians",
            parameters=self.parameters,
            maximum_likelihood=best,
            posterior_means=self.posterior_means,
            priors=self.priors.describe(self.model),
            effective_draws=round(self.effective_draws),
            ranking=self.ranking,
            survivals=[(one, self.at_survival(one)) for one in self.settings.survival],
            observed=self._observed() if plots else None,
            curve=self._curve() if plots else None,
        )

    def to_json(self, *, plots: bool = True) -> dict[str, Any]:
        """The fit; with ``plots``, also the numbers that redraw its curve and residuals.

        Parameters
        ----------
        plots
            Whether to include the curves that the plots draw.
        """
        return self.summary(plots=plots).to_json()

    def to_frame(self) -> pd.DataFrame:
        """One row for each parameter."""
        rows = [(name, one.estimate, one.lower, one.upper) for name, one in self.parameters.items()]
        return pd.DataFrame(rows, columns=["parameter", "estimate", "lower", "upper"])

    def view(self) -> View:
        """The model, its parameters and its reference points."""
        fit, points = self.summary(), self.reference_points.view()
        return View(
            "Stock-recruit fit", *fit.describe(), *by_survival(fit.survivals), *points.parts
        )

    def plot(self) -> "Figure":
        """The curve and its residuals."""
        points = self.reference_points.to_json()
        return draw({"basis": "data", "fit": self.to_json(), "reference_points": points})

    def _named(self, values: Parameters) -> Mapping[str, FloatArray]:
        effects = zip(self.model.covariates, values.effects, strict=True)
        return {
            "alpha": np.exp(values.log_alpha),
            "log_alpha": values.log_alpha,
            "beta": values.beta,
            "max_recruits": self.model.curve.peak * np.exp(values.log_alpha) / values.beta,
            "sigma": values.sigma,
            **({"phi": values.phi} if self.model.ar1 else {}),
            **{f"effect of {name}": effect for name, effect in effects},
        }

    def _observed(self) -> dict[str, list[float]]:
        broods = self.model.broods
        typical = (
            self.best if self.by_likelihood else Parameters(*(v[..., ::16] for v in self.draws))
        )
        residuals = np.median(self.model.residuals(typical), axis=1)
        columns = (broods.years, broods.spawners, broods.recruits, residuals)
        names = ("years", "spawners", "recruits", "residuals")
        return {name: values.tolist() for name, values in zip(names, columns, strict=True)}

    def _curve(self) -> dict[str, list[float]]:
        most = self.model.broods.spawners.max()
        reach = np.fmin(np.fmax(most, self.reference_points["srep"].estimate), 3 * most)
        spawners = np.linspace(0, 1.08 * reach, 81)
        recruits = partial(self.model.curve.recruits, spawners=spawners)
        curve = band(spawners, recruits(*Dynamics(*self.draws[:2]).thinned()))
        return curve | (
            {"estimate": recruits(*self.best[:2]).tolist()} if self.by_likelihood else {}
        )


def counts_juveniles(broods: Broods, settings: PopulationSettings) -> bool:
    """Whether recruits are juveniles: as the settings say, else by their name or their number."""
    if settings.stage or settings.survival:
        return settings.stage != "adults"
    return broods.juveniles or bool(
        len(broods) and np.median(broods.recruits / broods.spawners) > JUVENILE_RATIO
    )


def adult_log_alpha(
    model: Model,
    settings: PopulationSettings,
    survival: float,
    values: Parameters,
    *,
    inflation: float = 1.0,
) -> FloatArray:
    """Adult productivity, with the lognormal correction if it is set (Decker et al. 2015, 2.9.2).

    The correction is half the residual variance, less the mean squared CVs under the measurement
    allowance. ``inflation`` puts a maximum-likelihood variance on its degrees of freedom.
    """
    log_alpha = values.log_alpha + math.log(survival)
    if not settings.lognormal_correction:
        return log_alpha
    variance = inflation * (values.sigma**2 + model.noise.mean())
    counting = np.sum(model.broods.cvs**2, axis=0).mean() if settings.measurement_allowance else 0
    return np.asarray(log_alpha + np.maximum(variance - counting, 0) / 2)
