"""Reference points of a curve, with intervals from draws of its parameters."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.draws import central_interval
from habitatcap.errors import FitError
from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_recruit.curves import CURVES, RecruitmentCurve
from habitatcap.population.stock_recruit.priors import Prior
from habitatcap.results import (
    Estimate,
    Finding,
    Grid,
    Result,
    View,
    report,
    warn,
    with_findings,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

POINTS = ("smsy", "sgen", "srep", "smax", "umsy", "msy", "rmax")
MAIN_POINTS = ("smsy", "sgen", "srep", "umsy")
#: What people call each point, and what it is.
MEANINGS = {
    "smsy": ("Smsy", "spawners for maximum sustained yield; steelhead concern point"),
    "sgen": ("Sgen", "spawners that reach Smsy in a generation; steelhead limit point"),
    "srep": ("Srep", "spawners at replacement, with no fishing"),
    "smax": ("Smax", "spawners that give most recruits"),
    "umsy": ("Umsy", "harvest rate at Smsy"),
    "msy": ("MSY", "maximum sustained yield"),
    "rmax": ("Rmax", "most adult recruits; steelhead target point"),
    "upper_benchmark": ("Upper benchmark", "where the abundance zone turns green"),
}
#: BC's steelhead points, as Decker et al. (2015, section 4.2.1) define them.
STEELHEAD_POINTS = {"target": "rmax", "concern": "smsy", "limit": "sgen"}

_ZERO_WITHOUT_YIELD = ("smsy", "sgen", "srep", "umsy", "msy")
_HILBORN_LIMIT = 3.0
_SHARE_WORTH_TELLING = 0.005
_DRAWS_IN_A_BAND = 2000
_STEPS_IN_A_BAND = 61


class Dynamics(NamedTuple):
    """Adult-to-adult productivity and density dependence, one entry a draw."""

    log_alpha: FloatArray
    beta: FloatArray

    def thinned(self) -> "Dynamics":
        """Evenly spaced draws, enough for a plot, as columns that broadcast against spawners."""
        step = max(1, len(self.beta) // _DRAWS_IN_A_BAND)
        return Dynamics(self.log_alpha[::step, None], self.beta[::step, None])


@dataclass(frozen=True)
class ReferencePoints(Result):
    """Smsy, Sgen, Srep, Smax, Umsy, MSY and Rmax. Index by name: ``points["smsy"]``.

    Attributes
    ----------
    estimates
        Each point, in adult fish except for the rate ``umsy``; NaN where it does not exist.
    settings
        The curve and the conventions behind them.
    draws, dynamics
        The draws of each point and of the curve. Points that were saved have none.
    no_yield_share
        The chance that productivity is at or under replacement.
    productivity
        The productivity that was assumed, in words, where it did not come from a fit.
    productivity_prior
        That productivity as a prior for a fit, if it has any spread.
    saved_profile
        The yield profile of points that were saved.
    """

    estimates: Mapping[str, Estimate]
    settings: PopulationSettings = field(repr=False)
    draws: Mapping[str, FloatArray] = field(default_factory=dict, repr=False)
    dynamics: Dynamics | None = field(default=None, repr=False)
    no_yield_share: float | None = None
    findings: tuple[Finding, ...] = ()
    productivity: str | None = None
    saved_profile: dict[str, list[float]] | None = field(default=None, repr=False)
    productivity_prior: Prior | None = field(default=None, repr=False)

    def __getitem__(self, name: str) -> Estimate:
        if name == "upper_benchmark":
            return self.upper_benchmark
        return self.estimates[STEELHEAD_POINTS.get(name, name)]

    def __iter__(self) -> Iterator[str]:
        return iter(self.estimates)

    @property
    def upper_benchmark(self) -> Estimate:
        """The upper benchmark, a fraction of Smsy."""
        return self["smsy"].scaled(self.settings.upper_fraction)

    def with_findings(self, *findings: Finding) -> "ReferencePoints":
        """The same points, with ``findings`` ahead of their own.

        Parameters
        ----------
        *findings
            The findings to add.
        """
        return replace(self, findings=(*findings, *self.findings))

    def yield_profile(self) -> dict[str, list[float]] | None:
        """Sustained yield by escapement, and the chance that it is at least 80% or 90% of MSY."""
        if self.dynamics is None or not self["srep"].estimate > 0:
            return self.saved_profile
        curve, dynamics = CURVES[self.settings.model], self.dynamics.thinned()
        reach = min(self["srep"].upper or 0, 2 * self["srep"].estimate) or self["srep"].estimate
        spawners = np.linspace(0, reach, _STEPS_IN_A_BAND)
        surplus = np.maximum(curve.recruits(*dynamics, spawners) - spawners, 0)
        best = point_draws(curve, dynamics)["msy"]
        chances = {
            f"chance_{percent}": np.mean((surplus >= percent / 100 * best) & (best > 0), axis=0)
            for percent in (80, 90)
        }
        return band(spawners, surplus) | {name: row.tolist() for name, row in chances.items()}

    def to_json(self) -> dict[str, Any]:
        """Each point as an estimate, and the benchmarks that are made from them."""
        return {
            **{name: self[name].to_json() for name in MEANINGS},
            "steelhead": {name: self[name].to_json() for name in STEELHEAD_POINTS},
            "no_yield_share": self.no_yield_share,
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any], settings: PopulationSettings) -> Self:
        """The inverse of :meth:`to_json`, given the settings that the points were made with.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        settings
            The settings that it was made with.
        """
        estimates = {name: Estimate.from_json(saved[name]) for name in POINTS}
        return cls(estimates, settings, no_yield_share=saved["no_yield_share"])

    def to_frame(self) -> pd.DataFrame:
        """One row, with each point and its ``_lower`` and ``_upper`` limits."""
        return pd.DataFrame([points_row(self)])

    def view(self) -> View:
        """The points that have a value, what their intervals cover, and the conventions."""
        known = [name for name in MEANINGS if self[name].estimate > 0]
        rows = [(MEANINGS[name][0], self[name], MEANINGS[name][1]) for name in known]
        return View(
            "Reference points",
            self.productivity and f"Productivity: {self.productivity}.",
            Grid(("Point", "Estimate (95%)", "Meaning"), rows),
            self[known[0]].note if known else None,
            describe_conventions(self.settings),
        )

    def plot(self) -> "Figure":
        """The yield profile."""
        return draw({"reference_points": self.to_json(), "yield_profile": self.yield_profile()})


def points_row(points: ReferencePoints | None) -> dict[str, float | None]:
    """The points as the cells of a table of benchmarks, which are blank if there are none."""
    ends = {"": "estimate", "_lower": "lower", "_upper": "upper"}
    return {
        name + suffix: getattr(points[name], end) if points else None
        for name in MEANINGS
        for suffix, end in ends.items()
    }


def side_by_side(
    heading: str,
    rows: Iterable[tuple[str, ReferencePoints | None]],
    names: Sequence[str] = MAIN_POINTS,
) -> Grid:
    """One row of points for each stock, source or survival."""
    cells = [[label, *(points and points[name] for name in names)] for label, points in rows]
    return Grid([heading, *(MEANINGS[name][0] for name in names)], cells)


def by_survival(survivals: Sequence[tuple[float, ReferencePoints]]) -> list[str | Grid]:
    """The points at each of several survivals, then the survival that the result uses."""
    rows = [(f"{100 * survival:.3g}%", points) for survival, points in survivals]
    used = [f"At a juvenile-to-adult survival of {label}:" for label, _ in rows[:1]]
    return [side_by_side("Survival", rows if len(rows) > 1 else [], ("rmax", *MAIN_POINTS)), *used]


def draw(parts: Mapping[str, Any], title: str = "") -> "Figure":
    """Every plot that applies to some parts of an assessment's JSON, on one page."""
    from habitatcap.present.population_plots import population_overview

    if (figure := population_overview(parts, title=title)) is None:
        reason = parts["reference_points"]["smsy"].get("note", "")
        raise FitError(f"There is nothing to draw. {reason}".strip())
    return figure


def band(spawners: FloatArray, curves: FloatArray) -> dict[str, list[float]]:
    """The median and 95% band of ``curves``, which hold one row a draw."""
    lower, median, upper = central_interval(curves).tolist()
    return {"spawners": spawners.tolist(), "estimate": median, "lower": lower, "upper": upper}


def point_draws(
    curve: RecruitmentCurve, dynamics: Dynamics, *, hilborn: bool = False
) -> dict[str, FloatArray]:
    """Every point for every draw. A stock that cannot replace itself has an Smsy of zero."""
    viable = dynamics.log_alpha > 0
    log_alpha = np.where(viable, dynamics.log_alpha, 1.0)
    smsy = _hilborn_smsy(log_alpha) if hilborn else curve.smsy(log_alpha)
    surplus = np.expm1(log_alpha + curve.log_survival(smsy))
    scale = viable / dynamics.beta
    return {
        "smsy": scale * smsy,
        "sgen": scale * curve.parents(log_alpha, smsy),
        "srep": scale * curve.srep(log_alpha),
        "smax": curve.smax / dynamics.beta,
        "umsy": viable * (smsy if hilborn else surplus / (1 + surplus)),
        "msy": scale * smsy * surplus,
        "rmax": curve.peak * np.exp(dynamics.log_alpha) / dynamics.beta,
    }


def _hilborn_smsy(log_alpha: FloatArray) -> FloatArray:
    """Hilborn's (1985) approximation, as Decker et al. (2015) give it, held level past its peak."""
    held = np.minimum(log_alpha, 0.5 / 0.14)
    return held * (0.5 - 0.07 * held)


@with_findings
def summarize(
    dynamics: Dynamics, settings: PopulationSettings, *, note: str, best: Dynamics | None = None
) -> ReferencePoints:
    """Points with intervals from the draws, around their values at ``best`` or their medians."""
    curve = CURVES[settings.model]
    draws = point_draws(curve, dynamics, hilborn=settings.hilborn)
    centres = {} if best is None else point_draws(curve, best, hilborn=settings.hilborn)
    estimates = {name: interval(draws[name], note, centres.get(name)) for name in POINTS}
    if math.isnan(curve.smax):
        estimates["smax"] = unknown("This curve has no peak.")
    log_alpha = float(np.median((best or dynamics).log_alpha))
    if log_alpha <= 0:
        estimates |= dict.fromkeys(_ZERO_WITHOUT_YIELD, unknown("No sustainable yield."))
    share = float(np.mean(dynamics.log_alpha <= 0))
    _check_yield(log_alpha, share)
    if settings.hilborn and log_alpha > _HILBORN_LIMIT:
        message = (
            f"Hilborn's approximation is poor above an ln alpha of {_HILBORN_LIMIT:g}, and here "
            f"that is {log_alpha:.2f}. Use the exact Smsy."
        )
        warn("approximation-poor", message, "hilborn")
    return ReferencePoints(estimates, settings, draws, dynamics, share)


def interval(draws: FloatArray, note: str, centre: FloatArray | None = None) -> Estimate:
    """The estimate of one quantity, without an interval if its draws do not vary."""
    value = None if centre is None else centre.item()
    if not np.ptp(draws) > 1e-12 * abs(draws[0]):
        reason = "No interval: it follows from values that were given without uncertainty."
        return Estimate(float(draws[0]) if value is None else value, note=reason)
    lower, median, upper = central_interval(draws).tolist()
    return Estimate(median if value is None else value, lower, upper, note)


def unknown(reason: str) -> Estimate:
    """The estimate of something that cannot be estimated."""
    return Estimate(math.nan, note=reason)


def partial_points(settings: PopulationSettings, reason: str, **known: Estimate) -> ReferencePoints:
    """The ``known`` points, and for each of the rest the ``reason`` that it is missing."""
    return ReferencePoints(dict.fromkeys(POINTS, unknown(reason)) | known, settings)


def _check_yield(log_alpha: float, share: float) -> None:
    draws = f"{share:.0%}" if 0.1 <= share <= 0.99 else f"{share:.1%}"
    if log_alpha <= 0:
        message = (
            f"No sustainable yield: productivity is {math.exp(log_alpha):.3g} adults per spawner, "
            f"at or under replacement, as it is in {draws} of the draws. Smsy, Sgen, Srep and "
            "Umsy do not exist."
        )
        warn("no-sustainable-yield", message)
    elif share >= _SHARE_WORTH_TELLING:
        message = (
            f"No sustainable yield in {draws} of the draws, whose productivity is at or under "
            "replacement. They count as zero in the intervals."
        )
        report(Finding("no-sustainable-yield", message, "warning" if share > 0.025 else "note"))


def conventions(settings: PopulationSettings) -> dict[str, Any]:
    """The equation and the choices behind the points, for the record."""
    return {
        "model": settings.model,
        "equation": CURVES[settings.model].equation,
        "smsy": "hilborn" if settings.hilborn else "exact",
        "lognormal_correction": settings.lognormal_correction,
        "measurement_allowance": settings.measurement_allowance,
        "upper_fraction": settings.upper_fraction,
    }


def describe_conventions(settings: PopulationSettings) -> str:
    """The choices on which agencies differ, in a sentence."""
    correction = "on" if settings.lognormal_correction else "off"
    allowance = ", less measurement error" if settings.measurement_allowance else ""
    smsy = "Hilborn's approximate Smsy" if settings.hilborn else "exact Smsy"
    upper = f"upper benchmark at {settings.upper_fraction:.0%} of Smsy"
    return f"Conventions: {smsy}; lognormal correction {correction}{allowance}; {upper}."
