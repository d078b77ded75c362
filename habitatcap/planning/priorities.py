"""Barriers ranked by fish, and the best set of them for a budget."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.planning.barriers.gain_scale import NO_SCALE, REOPENINGS, GainScale, percent_text
from habitatcap.planning.baseline import Baseline, baseline_of
from habitatcap.planning.before_after import compare_totals
from habitatcap.planning.best_plan import choose_barriers
from habitatcap.planning.budgets import money
from habitatcap.planning.candidates import Candidates
from habitatcap.planning.costs import COST_USED, require_no_typed_costs
from habitatcap.planning.crossings import names_of, places_of
from habitatcap.planning.finished_run import FinishedRun, with_access
from habitatcap.planning.gains import GAIN_COLUMNS, barrier_gains, spawning_km, worth
from habitatcap.planning.terms import PlanTerms, report_exclusions_dropped
from habitatcap.results import (
    Estimate,
    Finding,
    Grid,
    Result,
    View,
    counted,
    rounded,
    warn,
    with_findings,
)

if TYPE_CHECKING:
    import folium
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
ROWS_SHOWN, ROWS_IN_BRIEF = 15, 5
_OWN_COLUMNS = ("barrier_id", "name", "kind", "stream", "passability", "assessed", "cost")
_SCALED_COLUMNS = ("gain_percent", "gain_alone_percent", "gain_good_year")
_GAIN_HEADINGS = {
    "gain_alone_percent": "% alone",
    "gain_percent": "% if clear below",
    "gain_km": "Km gained",
    "gain_good_year": "Spawners, good year",
}


@dataclass(frozen=True, eq=False, repr=False)
class Priorities(Result):
    """The best set of barriers for a budget.

    Attributes
    ----------
    budget, by_count
        The budget: money, or a number of barriers when ``by_count``.
    unit
        Of the gains: ``spawners`` of capacity, or ``km`` of habitat for a species with no density.
    gain
        What the plan gains, in ``unit``.
    gain_km
        The spawning habitat that it opens, weighted by the share of fish that get there.
    barriers
        Every candidate with its gains, the chosen ones first.
    curve
        The best ``gain``, and its number of ``barriers``, at each ``budget``.
    findings
        What was left out of the choice, and any doubt that it is the best.
    baseline
        Today's capacity, where it rests on an assumed passability; otherwise None.
    run, candidates
        The run, and its barriers with the costs and passabilities that the choice used.
    scale
        What turns a gain into a percentage, and into spawners in a good year.
    """

    budget: float
    by_count: bool
    unit: str
    gain: Estimate
    gain_km: float
    barriers: gpd.GeoDataFrame
    curve: pd.DataFrame
    findings: tuple[Finding, ...] = ()
    baseline: Baseline | None = None
    run: FinishedRun | None = None
    candidates: Candidates | None = None
    scale: GainScale = NO_SCALE

    @property
    def gain_percent(self) -> float:
        """The gain as a percentage of capacity with no artificial barrier."""
        return float(self.scale.percent(self.gain.estimate, self.gain_km))

    @property
    def gain_good_year(self) -> Estimate:
        """The spawners that the plan adds to a good year, once the habitat has filled."""
        return self.scale.good_year(self.gain)

    @property
    def chosen(self) -> gpd.GeoDataFrame:
        """The barriers to fix."""
        return self.barriers[self.barriers["chosen"]]

    @property
    def spent(self) -> float:
        """How much of the budget the plan uses."""
        return float(len(self.chosen) if self.by_count else self.chosen["cost"].sum())

    @property
    def percent_curve(self) -> pd.DataFrame:
        """:attr:`curve`, with each step's ``gain_percent``."""
        gain = self.curve["gain"]
        return self.curve.assign(gain_percent=self.scale.percent(gain, gain))

    def plot(self) -> "Figure":
        """The curve of gain against budget, with this plan marked."""
        from habitatcap.present.budget_plot import plot_budget_curve

        return plot_budget_curve(self)

    def map(self) -> "folium.Map":
        """The run's map, with this plan's costs and budget, and its barriers ticked."""
        from habitatcap.present.map_page import plan_map

        return plan_map(self)

    def table(self) -> pd.DataFrame:
        """``barriers`` without geometry, with each one's ``lon`` and ``lat``."""
        points = self.barriers.geometry.to_crs(4326)
        rows = pd.DataFrame(self.barriers.drop(columns="geometry"))
        return rows.assign(
            lon=points.x.round(6), lat=points.y.round(6), **{COST_USED: rows["cost"]}
        )

    def check_output(self, path: Path) -> None:
        """Refuse a file for :meth:`table` that holds costs which were typed in and would be lost.

        Parameters
        ----------
        path
            The file, which need not exist.
        """
        require_no_typed_costs(path, self.table())

    def to_frame(self) -> pd.DataFrame:
        """The same as :meth:`table`."""
        return self.table()

    def outline(self) -> dict[str, Any]:
        """The budget, the gain and the ids that are chosen, as a run's summary holds them."""
        gains = ("gain_percent", "gain_km", "gain_good_year", "gain")
        plan = ("budget", "by_count", "spent", "unit", *gains, "baseline")
        chosen = self.chosen["barrier_id"].tolist()
        return {**{name: getattr(self, name) for name in plan}, "chosen": chosen}

    def to_json(self) -> dict[str, Any]:
        """The plan, every candidate and the curve."""
        return {
            "format_version": FORMAT_VERSION,
            **self.outline(),
            "barriers": self.table().to_dict("records"),
            "curve": self.percent_curve.to_dict("records"),
            "findings": self.findings,
        }

    def view(self) -> View:
        """The plan, the leading barriers, and a few steps of the curve."""
        leading = self._leading_barriers()
        hidden = len(self.barriers) - len(leading.rows)
        more = f"{hidden:,} more are in the saved table and the JSON." if hidden else None
        key = (
            f"Percentages are of {self.scale.whole}. Km and spawners are what a barrier adds once "
            "those below it are fixed."
        )
        parts = (str(self.baseline or ""), self.gain.note, leading, more, key, self._steps())
        return View("Barrier priorities", str(self), REOPENINGS, *parts)

    def in_brief(self) -> tuple[str, Grid]:
        """The plan in a sentence, and the first of its barriers."""
        first, more = self.chosen.head(ROWS_IN_BRIEF), len(self.chosen) - ROWS_IN_BRIEF
        names = names_of(first).mask(names_of(first) == "", first["place"])
        percents = first["gain_percent"].map(percent_text)
        columns = (names, first["barrier_id"], first["cost"], percents, first["gain_km"])
        header = [
            f"To fix, with {more:,} more" if more > 0 else "To fix",
            "Id",
            "Cost",
            "Gain",
            "Km gained",
        ]
        return str(self), Grid(header, [*zip(*columns, strict=True)])

    def _leading_barriers(self) -> Grid:
        columns = {"barrier_id": "Barrier", "chosen": "Fix", "stream": "Stream"}
        columns["passability"] = "Passability"
        if not self.by_count:
            columns["cost"] = "Cost"
        rows = self.barriers.head(np.clip(len(self.chosen), ROWS_SHOWN, 4 * ROWS_SHOWN))
        rows = rows.assign(chosen=np.where(rows["chosen"], "yes", ""))
        columns |= {key: label for key, label in _GAIN_HEADINGS.items() if rows[key].notna().any()}
        rows["gain_good_year"] = rows["gain_good_year"].map(rounded)
        return Grid(list(columns.values()), rows[list(columns)].to_numpy(object).tolist())

    def _steps(self) -> Grid:
        curve = self.percent_curve.iloc[1:]
        spread = sorted({(len(curve) - 1) * step // 7 for step in range(8)}) if len(curve) else []
        rows = [
            (money(row.budget), row.barriers, percent_text(row.gain_percent))
            for row in curve.iloc[spread].itertuples()
        ]
        return Grid(["Budget", "Barriers", f"Gain in {self.scale.whole}"], rows)

    def __str__(self) -> str:
        budget = counted(int(self.budget), "barrier") if self.by_count else f"{self.budget:,.15g}"
        cost = "" if self.by_count else f", at a cost of {money(self.spent)}"
        plan = counted(len(self.chosen), "barrier")
        gain = self.scale.words(self.gain, self.gain_km)
        said = f"With a budget of {budget}, fix {plan}{cost}, to gain {gain}."
        if self.unit != "km" and self.gain.estimate > 0:
            said += f" Capacity, with the habitat saturated, rises by {self.gain.rounded()}."
        if self.gain_km > 0:
            said += " Km are weighted by the share of fish that get there."
        return said

    def __repr__(self) -> str:
        return f"<Priorities: {self}>"


@with_findings
def prioritize(run: FinishedRun, budget: float | str, terms: PlanTerms) -> Priorities:
    """Choose among a run's barriers. See :meth:`habitatcap.Run.prioritize`."""
    candidates = Candidates.of(run.network.barriers, terms)
    report_exclusions_dropped(terms, run.project.plan)
    budget = candidates.checked_budget(budget)
    segments, barriers = run.network.segments, candidates.barriers
    in_km = bool(segments["habitat_capacity"].isna().all())
    order = ["gain_km", "gain_alone_km"] if in_km else ["gain_with_below", "gain_alone"]
    gains = barrier_gains(segments, barriers, candidates.ranked)
    candidates.report_left_out(gains[order[0]])
    candidates.report_budget(budget)

    price = np.where(candidates.eligible, candidates.price, np.nan)
    chosen, curve = choose_barriers(segments, barriers, worth(segments), price, budget)
    before = with_access(segments, run.network.barriers, barriers)
    repaired = barriers.assign(passability=barriers["passability"].mask(chosen, 1.0))
    after = with_access(before, barriers, repaired)
    gain_km = float(spawning_km(segments) @ (after["access"] - before["access"]))
    gain = _length_gained(run, gain_km) if in_km else _spawners_gained(run, before, after)
    scale = GainScale.of(segments, run.models.species.name)
    gains = gains.assign(
        gain_percent=scale.percent(gains["gain_with_below"], gains["gain_km"]),
        gain_alone_percent=scale.percent(gains["gain_alone"], gains["gain_alone_km"]),
        gain_good_year=gains["gain_with_below"] * scale.good_year_per_capacity,
    )
    ranking = barriers.assign(chosen=chosen, **gains)[candidates.ranked]
    ranking = _ranking(ranking.assign(place=places_of(ranking, segments)), order)
    unit = "km" if in_km else "spawners"
    plan = (budget, candidates.by_count, unit, gain, gain_km, ranking, curve)
    return Priorities(*plan, (), baseline_of(run, barriers), run, candidates, scale)


def _length_gained(run: FinishedRun, length_km: float) -> Estimate:
    message = (
        f"No spawner density is known for {run.models.species.name}, so barriers are ranked by the "
        "length of spawning habitat."
    )
    warn("ranked-by-length", message, "capacity.spawners_per_km")
    return Estimate(length_km, note="No interval: the length follows from the habitat rules.")


def _spawners_gained(run: FinishedRun, before: pd.DataFrame, after: pd.DataFrame) -> Estimate:
    gain = compare_totals(run.models, before, after)["capacity"].total.change
    note = f"{gain.note} Passabilities and costs are taken as given.".strip()
    return Estimate(gain.estimate, gain.lower, gain.upper, note)


def _ranking(barriers: gpd.GeoDataFrame, order: list[str]) -> gpd.GeoDataFrame:
    columns = [*_OWN_COLUMNS, "chosen", *GAIN_COLUMNS, "segment_id", "place"]
    columns += [*_SCALED_COLUMNS, "geometry"]
    return barriers[columns].sort_values(["chosen", *order], ascending=False, ignore_index=True)
