"""What both hierarchical models return, and how draws of abundance become tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.draws import central_interval
from habitatcap.errors import InputError, listing
from habitatcap.results import Finding, Grid, Result, View, warn
from habitatcap.surveys.juveniles.estimate_tables import LABELS, MOST_ROWS_SHOWN, records, shown
from habitatcap.surveys.sampling import Convergence

_VAGUE_RATIO = 10
_LONGEST_M = 1e9


@dataclass(frozen=True)
class JuvenileAbundance(Result):
    """The fish in a whole river.

    Attributes
    ----------
    years, streams, strata
        ``abundance`` (the posterior median), ``lower``, ``upper``, ``cv`` and ``density_per_m``,
        by year, and by stream and stratum where the survey has them.
    parameters
        Detection, and the variation between sites.
    convergence
        The sampler's diagnostics.
    note
        What the intervals cover.
    effects
        Those of predictors on log density.
    """

    years: pd.DataFrame
    parameters: pd.DataFrame
    convergence: Convergence
    note: str
    findings: tuple[Finding, ...] = ()
    streams: pd.DataFrame = field(default_factory=pd.DataFrame)
    strata: pd.DataFrame = field(default_factory=pd.DataFrame)
    effects: pd.DataFrame = field(default_factory=pd.DataFrame)

    def to_json(self) -> dict[str, Any]:
        """Every table, with ``years`` mapping each year to its ``abundance``."""
        years = records(self.years, "abundance", note=self.note)
        return {
            "years": {row.pop("year"): row for row in years},
            "streams": records(self.streams, "abundance"),
            "strata": records(self.strata, "abundance"),
            "effects": records(self.effects, "effect"),
            "parameters": records(self.parameters, "value"),
            "convergence": self.convergence,
            "findings": self.findings,
        }

    def to_frame(self) -> pd.DataFrame:
        """The years."""
        return self.years

    def view(self) -> View:
        """The years, then their parts if they are few, and any effects."""
        measures = ["abundance", "cv", "density_per_m"]
        parts: list[Grid | str] = []
        parts += shown(self.years, ["year", *measures, "sites", "fish_counted"], "abundance")
        places = self.strata if self.streams.empty else self.streams
        if len(self.years) < len(places) <= MOST_ROWS_SHOWN:
            parts += shown(places, [*LABELS, *measures], "abundance")
        if len(self.effects):
            parts.append("Effects on log density, for one standard deviation or against a level:")
            parts += shown(self.effects, ["predictor", "effect", "probability_positive"], "effect")
        return View("", *parts, f"{self.note}\nConverged: {self.convergence}.")


def intervals(draws: FloatArray, column: str) -> pd.DataFrame:
    """The median and 95% limits of each column of ``draws``."""
    limits = central_interval(draws)[[1, 0, 2]]
    return pd.DataFrame(limits.T, columns=[column, "lower", "upper"])


def parameter_table(draws: dict[str, FloatArray]) -> pd.DataFrame:
    """A row for each named parameter."""
    table = intervals(np.column_stack(list(draws.values())), "value")
    return pd.DataFrame({"parameter": list(draws)}).join(table)


def totals(parts: pd.DataFrame, fish: FloatArray, by: list[str]) -> pd.DataFrame:
    """Draws of ``fish``, a column for each row of ``parts``, summed within the groups ``by``.

    The CV is half the central 68% interval over the median. The usual ratio of moments is
    unstable, because the posterior of a lognormal mean has a very long tail.
    """
    groups = parts.groupby(by)
    table = groups[["length_m"]].sum().reset_index()
    member = groups.ngroup().to_numpy()
    draws = np.column_stack([fish[:, member == row].sum(axis=1) for row in range(len(table))])
    summary = intervals(draws, "abundance")
    low, high = np.percentile(draws, [15.87, 84.13], axis=0)
    summary["cv"] = (high - low) / 2 / summary["abundance"].replace(0, np.nan)
    density = summary["abundance"] / table["length_m"]
    return table[by].join(summary).assign(length_m=table["length_m"], density_per_m=density)


def unsampled_multiplier(sd: FloatArray, sites: Any, rng: np.random.Generator) -> FloatArray:
    """The mean of so many ``sites`` of lognormal density, as a multiple of its expectation."""
    variance = np.log1p(np.expm1(sd**2) / np.maximum(sites, 1))
    return np.asarray(rng.lognormal(-variance / 2, np.sqrt(variance)))


def checked_length(length_m: float) -> float:
    """A total length, unless no river could have it."""
    if not 0 < length_m <= _LONGEST_M:
        raise InputError(f"`length_m` must be a length in metres above zero, not {length_m:g}.")
    return float(length_m)


def warn_of_weak_years(years: pd.DataFrame) -> None:
    """Warn of the years that had no fish, or whose interval is too wide to be of use."""
    empty = years["fish_counted"] == 0
    vague = ~empty & (years["upper"] > _VAGUE_RATIO * years["lower"])
    for kind, rows, problem in (
        ("no-catch", empty, "no fish were counted, so only the upper limit means anything"),
        ("vague-estimate", vague, f"the interval spans over a factor of {_VAGUE_RATIO}. Add sites"),
    ):
        if rows.any():
            warn(kind, f"In {listing(years.loc[rows, 'year'])} {problem}.")
