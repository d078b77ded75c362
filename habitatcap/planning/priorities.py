"""Barriers ranked by fish, and the best set of them for a budget."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.errors import InputError
from habitatcap.planning.before_after import compare_totals
from habitatcap.planning.best_plan import choose_barriers
from habitatcap.planning.candidates import Candidates
from habitatcap.planning.finished_run import Baseline, number, with_access
from habitatcap.planning.gains import GAIN_COLUMNS, barrier_gains, spawning_km
from habitatcap.results import Estimate, Finding, Grid, counted, readable, to_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
ROWS_SHOWN = 15
_OWN_COLUMNS = ("barrier_id", "name", "kind", "stream", "passability", "assessed", "cost")


@dataclass(frozen=True, eq=False, repr=False)
class Priorities:
    """The best set of barriers for a budget, which is money, or a number when ``by_count``.

    ``barriers`` holds every candidate with its gains, the chosen ones first. ``gain`` and the
    ``curve`` of gain against budget are in ``unit``: ``spawners`` of capacity, or ``km`` of
    spawning habitat for a species with no density.
    """

    budget: float
    by_count: bool
    unit: str
    gain: Estimate
    gain_km: float
    barriers: gpd.GeoDataFrame
    curve: pd.DataFrame
    findings: tuple[Finding, ...]

    @property
    def chosen(self) -> gpd.GeoDataFrame:
        """The barriers to fix."""
        return self.barriers[self.barriers["chosen"]]

    @property
    def spent(self) -> float:
        """How much of the budget the plan uses."""
        return float(len(self.chosen) if self.by_count else self.chosen["cost"].sum())

    def plot(self) -> "Figure":
        """The curve of gain against budget, with this plan marked."""
        from habitatcap.present.budget_plot import plot_budget_curve

        return plot_budget_curve(self)

    def table(self) -> pd.DataFrame:
        """``barriers`` without geometry, with each one's ``lon`` and ``lat``."""
        points = self.barriers.geometry.to_crs(4326)
        rows = pd.DataFrame(self.barriers.drop(columns="geometry"))
        return rows.assign(lon=points.x.round(6), lat=points.y.round(6))

    def to_json(self) -> dict[str, Any]:
        """The plan, every candidate and the curve."""
        plan = ("budget", "by_count", "spent", "unit", "gain", "gain_km")
        return {
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in plan},
            "chosen": self.chosen["barrier_id"].tolist(),
            "barriers": self.table().to_dict("records"),
            "curve": self.curve.to_dict("records"),
            "findings": self.findings,
        }

    def __str__(self) -> str:
        budget = counted(int(self.budget), "barrier") if self.by_count else f"{self.budget:,.15g}"
        cost = "" if self.by_count else f", at a cost of {round(self.spent, 2):,.15g}"
        length = f"{readable(self.gain_km)} km of spawning habitat"
        gain = length if self.unit == "km" else f"{self.gain} spawners of capacity, on {length}"
        plan = counted(len(self.chosen), "barrier")
        weighted = " (weighted by the share of fish that get there)" * (self.gain_km > 0)
        return f"With a budget of {budget}, fix {plan}{cost}, to gain {gain}{weighted}."

    def __repr__(self) -> str:
        return f"<Priorities: {self}>"

    def _repr_html_(self) -> str:
        parts = (str(self), plan_grid(self), self.gain.note)
        return to_html("Barrier priorities", *parts, findings=self.findings)


def plan_grid(plan: Priorities) -> Grid:
    """The first barriers, for people to read."""
    in_km = plan.unit == "km"
    gains = {"gain_alone": "Spawners alone", "gain_with_below": "With those below"}
    columns = {
        "barrier_id": "Barrier",
        "chosen": "Fix",
        "stream": "Stream",
        "passability": "Passability",
        **({} if plan.by_count else {"cost": "Cost"}),
        **({"gain_alone_km": "Spawning km alone"} if in_km else gains),
        "gain_km": "With those below" if in_km else "Spawning km",
    }
    rows = plan.barriers.head(max(ROWS_SHOWN, min(len(plan.chosen), 4 * ROWS_SHOWN)))
    rows = rows.assign(chosen=np.where(rows["chosen"], "yes", ""))
    return Grid(list(columns.values()), rows[list(columns)].to_numpy(object).tolist())


def prioritize(run: Baseline, budget: float, candidates: Candidates) -> Priorities:
    """Choose among the candidates. See :meth:`habitatcap.Run.prioritize`."""
    budget = _checked_budget(budget, by_count=candidates.by_count)
    segments, barriers = run.network.segments, candidates.barriers
    in_km = bool(segments["habitat_capacity"].isna().all())
    amount = spawning_km(segments) if in_km else segments["habitat_capacity"].fillna(0).to_numpy()
    price = np.where(candidates.eligible, candidates.price, np.nan)
    choice = choose_barriers(segments, barriers, amount, price, budget)
    before = with_access(segments, run.network.barriers, barriers)
    repaired = barriers.assign(passability=barriers["passability"].mask(choice.chosen, 1.0))
    after = with_access(before, barriers, repaired)
    gain_km = float(spawning_km(segments) @ (after["access"] - before["access"]))
    gains = barrier_gains(segments, barriers, candidates.ranked)
    order = ["gain_km", "gain_alone_km"] if in_km else ["gain_with_below", "gain_alone"]
    findings = [*candidates.findings(budget, gains[order[0]]), *choice.findings]
    if in_km:
        message = f"No spawner density is known for {run.summary['species']}, so barriers are "
        message += "ranked by the length of spawning habitat."
        findings.append(Finding("ranked-by-length", message, setting="capacity.spawners_per_km"))
    return Priorities(
        budget,
        candidates.by_count,
        "km" if in_km else "spawners",
        _gain(run, before, after, gain_km if in_km else None),
        gain_km,
        _ranking(barriers.assign(chosen=choice.chosen, **gains)[candidates.ranked], order),
        choice.curve,
        tuple(findings),
    )


def _checked_budget(budget: float, *, by_count: bool) -> float:
    value = number(budget, "The budget")
    if by_count and value % 1:
        raise InputError(
            f"With no costs the budget is a number of barriers, which cannot be {value:g}. Give a "
            "whole number, or give costs with --costs or --default-cost."
        )
    return value


def _gain(
    run: Baseline, before: pd.DataFrame, after: pd.DataFrame, length_km: float | None
) -> Estimate:
    if length_km is not None:
        return Estimate(length_km, note="No interval: the length follows from the habitat rules.")
    gain = compare_totals(before, after, run.models, run.summary)["capacity"].total.change
    note = f"{gain.note} Passabilities and costs are taken as given.".strip()
    return Estimate(gain.estimate, gain.lower, gain.upper, note)


def _ranking(barriers: gpd.GeoDataFrame, order: list[str]) -> gpd.GeoDataFrame:
    columns = [*_OWN_COLUMNS, "chosen", *GAIN_COLUMNS, "segment_id", "geometry"]
    return barriers[columns].sort_values(["chosen", *order], ascending=False, ignore_index=True)
