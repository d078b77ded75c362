"""The results of a fit without its draws, as they are saved and shown."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from habitatcap.population.reference_points.points import ReferencePoints, side_by_side
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.diagnostics import Rank, nan_for_null
from habitatcap.population.stock_recruit.random_walk import Forecasts
from habitatcap.results import Estimate, Grid, plain
from habitatcap.surveys.sampling import Convergence

#: The parts that only some kinds of fit have.
_OPTIONAL = ("productivity", "latest_generation", "forecasts", "true_spawners", "convergence")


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
    productivity, latest_generation, forecasts
        Of a time-varying fit: each brood year's ln alpha; the reference points at the latest
        generation's; and the comparison with a static curve.
    true_spawners, convergence
        Of a state-space fit: each year's spawners, and the sampler's diagnostics.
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
    productivity: dict[int, Estimate] | None = field(default=None, repr=False)
    latest_generation: ReferencePoints | None = field(default=None, repr=False)
    forecasts: Forecasts | None = None
    true_spawners: dict[int, Estimate] | None = field(default=None, repr=False)
    convergence: Convergence | None = None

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
        parts = {name: content.pop(name) for name in _OPTIONAL}
        return content | {name: plain(part) for name, part in parts.items() if part}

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
        readers: dict[str, Callable[[Any], Any]] = {
            "productivity": _by_year,
            "latest_generation": lambda part: ReferencePoints.from_json(part, settings),
            "forecasts": Forecasts.from_json,
            "true_spawners": _by_year,
            "convergence": lambda part: Convergence(**part),
        }
        typed |= {name: read(saved[name]) for name, read in readers.items() if name in saved}
        return cls(**{**saved, **typed})

    def describe(self) -> list[str | Grid]:
        """The model, its parameters and any rivals, as people read them."""
        priors = "; ".join(f"{name} {prior}" for name, prior in self.priors.items())
        parameters = [
            (name, value, self.maximum_likelihood.get(name), self.posterior_means.get(name))
            for name, value in self.parameters.items()
        ]
        best = "Plain fit" if self.productivity or self.convergence else "Maximum likelihood"
        return [
            f"Fit to {self.brood_years} brood years: {self.equation}.\nPriors: {priors}.",
            Grid(("Parameter", "Estimate (95%)", best, "Posterior mean"), parameters),
            f"Estimates are {self.estimates_are}.",
            *([f"The sampler converged: {self.convergence}."] if self.convergence else []),
            Grid(
                ("Model (effect per sd)", "K", "LL", "AICc", "dAICc", "Weight", "r2", "r2 spawner"),
                [_rank_cells(rank) for rank in self.ranking] if len(self.ranking) > 1 else [],
            ),
            *(self.forecasts.describe() if self.forecasts else ()),
        ]

    def then_and_now(self, long_term: ReferencePoints) -> list[str | Grid]:
        """For a time-varying fit, the latest generation's points beside the long-term ones.

        Parameters
        ----------
        long_term
            The fit's own reference points.
        """
        if not (self.productivity and self.latest_generation):
            return []
        year, latest = list(self.productivity.items())[-1]
        rows = [("Long-term", long_term), ("Latest generation", self.latest_generation)]
        return [
            f"ln alpha was {latest} for the brood of {year}, and "
            f"{self.parameters['log_alpha']} in the long term.",
            side_by_side("Productivity", rows),
            "At long-term productivity:",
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


def _by_year(saved: Mapping[str, Any]) -> dict[int, Estimate]:
    return {int(year): Estimate.from_json(one) for year, one in saved.items()}
