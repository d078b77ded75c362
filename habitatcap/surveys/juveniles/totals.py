"""What both hierarchical models return, and how draws of abundance become tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError, listing
from habitatcap.results import Estimate, Finding
from habitatcap.surveys.sampling import Convergence

_VAGUE_RATIO = 10
_LONGEST_M = 1e9


@dataclass(frozen=True)
class JuvenileAbundance:
    """Abundance by year, and by stream and stratum where the survey has them.

    Each of those frames has ``abundance`` (the posterior median), ``lower``, ``upper`` and ``cv``.
    ``note`` says what the intervals cover. ``effects`` are those of predictors on log density.
    """

    years: pd.DataFrame
    parameters: pd.DataFrame
    convergence: Convergence
    note: str
    findings: tuple[Finding, ...]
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


def records(frame: pd.DataFrame, column: str, *, note: str = "") -> list[dict[str, Any]]:
    """The rows of ``frame``, with ``column`` and its limits gathered into an estimate."""
    rows: list[dict[str, Any]] = frame.to_dict("records")
    for row in rows:
        limits = row.pop("lower"), row.pop("upper")
        row[column] = Estimate(row[column], *limits, row.pop("note", note), row.pop("cv", None))
    return rows


def intervals(draws: FloatArray, column: str) -> pd.DataFrame:
    """The median and 95% limits of each column of ``draws``."""
    limits = np.percentile(draws, [50, 2.5, 97.5], axis=0)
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


def check_length(length_m: float) -> None:
    """Refuse a total length that no river could have."""
    if not 0 < length_m <= _LONGEST_M:
        raise InputError(f"--length-m must be a length in metres above zero, not {length_m:g}.")


def year_cautions(years: pd.DataFrame) -> list[Finding]:
    """Warnings for the years that had no fish, or whose interval is too wide to be of use."""
    empty = years["fish_counted"] == 0
    vague = ~empty & (years["upper"] > _VAGUE_RATIO * years["lower"])
    cautions = (
        ("no-catch", empty, "no fish were counted, so only the upper limit means anything"),
        ("vague-estimate", vague, f"the interval spans over a factor of {_VAGUE_RATIO}. Add sites"),
    )
    return [
        Finding(kind, f"In {listing(years.loc[rows, 'year'])} {problem}.")
        for kind, rows, problem in cautions
        if rows.any()
    ]
