"""Which barriers a budget may be spent on, and what each one costs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.errors import InputError, listing
from habitatcap.planning.finished_run import find_barriers, number
from habitatcap.planning.zones import can_be_fixed
from habitatcap.results import Finding, counted


def assuming(barriers: gpd.GeoDataFrame, passability: float | None) -> gpd.GeoDataFrame:
    """The barriers, with the ones that nobody has assessed at another passability."""
    if passability is None:
        return barriers
    share = number(passability, "The passability of unassessed barriers", most=1)
    return barriers.assign(passability=barriers["passability"].where(barriers["assessed"], share))


@dataclass(frozen=True)
class Candidates:
    """The ``ranked`` barriers, and the ``price`` of each: its cost, or one when ``by_count``."""

    barriers: gpd.GeoDataFrame
    ranked: BoolArray
    by_count: bool

    @classmethod
    def of(
        cls,
        barriers: gpd.GeoDataFrame,
        *,
        costs: Mapping[str, float] | pd.Series | None,
        default_cost: float | None,
        by_count: bool,
        natural: bool,
        exclude: Iterable[str],
    ) -> Self:
        """Apply the user's costs and exclusions."""
        if by_count and (costs is not None or default_cost is not None):
            raise InputError("A budget in barriers (--by-count) uses no costs. Leave one out.")
        cost = barriers["cost"] if costs is None else _given_costs(barriers, costs)
        fixable = can_be_fixed(barriers, natural=natural)
        if default_cost is not None:
            cost = cost.mask(fixable & cost.isna(), number(default_cost, "The default cost"))
        stops_fish = barriers["passability"].to_numpy() < 1
        ranked = fixable & stops_fish & ~find_barriers(barriers, exclude)
        return cls(barriers.assign(cost=cost), ranked, by_count or bool(cost[fixable].isna().all()))

    @property
    def price(self) -> FloatArray:
        """What each barrier takes from the budget; NaN where that is not known."""
        return np.ones(len(self.ranked)) if self.by_count else self.barriers["cost"].to_numpy(float)

    @property
    def eligible(self) -> BoolArray:
        """The barriers that a plan may include."""
        return np.asarray(self.ranked & np.isfinite(self.price))

    def findings(self, budget: float, gains: pd.Series) -> list[Finding]:
        """What was left out of the choice, and a budget that looks like the wrong unit."""
        barriers, ids = self.barriers, self.barriers["barrier_id"]
        findings = []
        if (unpriced := self.ranked & ~self.eligible).any():
            best = ids[gains[unpriced].sort_values(ascending=False, kind="stable").index]
            message = (
                f"No cost is given for {counted(len(best), 'barrier')}, which the plan therefore "
                f"leaves as they are. Largest gain first: {listing(best, most=5)}."
            )
            findings.append(Finding("cost-missing", message, setting="--default-cost, --costs"))
        unassessed = can_be_fixed(barriers) & ~barriers["assessed"] & (barriers["passability"] == 1)
        if count := int(unassessed.sum()):
            message = f"Left out {counted(count, 'unassessed crossing')}, taken to pass all fish."
            findings.append(Finding("barrier-unassessed", message, setting="--unassessed"))
        if len(lost := ids[barriers["status"] == "unplaced"]):
            message = f"Left out {counted(len(lost), 'barrier')} not placed on a stream: "
            message += f"{listing(lost, most=5)}."
            findings.append(Finding("barrier-unplaced", message, setting="access.overrides"))
        if self.ranked.any() and not (gains[self.ranked] > 0).any():
            message = "No repair gains anything: no spawning habitat is closed by these barriers."
            findings.append(Finding("nothing-to-gain", message, setting="capacity.spawning"))
        return findings + self._about_budget(budget)

    def _about_budget(self, budget: float) -> list[Finding]:
        prices = self.price[self.eligible]
        if not len(prices):
            message = "No barrier can be chosen. A run needs --barriers, or roads, to have any."
            if can_be_fixed(self.barriers).any():
                message = "No barrier can be chosen: each is passable, excluded or without a cost."
            return [Finding("no-barriers", message, setting="--natural, --unassessed")]
        if self.by_count and budget > len(prices):
            message = (
                f"The budget is a number of barriers, and there are only {len(prices):,} to fix. "
                "For a budget in money, give their costs."
            )
            return [Finding("budget-is-a-count", message, setting="--costs, --default-cost")]
        if not self.by_count and 0 < budget < prices.min():
            message = (
                f"The barriers have costs, so the budget is money, and the cheapest costs "
                f"{prices.min():,.10g}. To choose a number of barriers, use --by-count."
            )
            return [Finding("budget-is-money", message, setting="--by-count")]
        if not self.by_count and len(
            free := self.barriers["barrier_id"][self.eligible][prices == 0]
        ):
            message = f"Took the cost of zero to mean free, for: {listing(free, most=5)}."
            return [Finding("cost-zero", message, setting="--costs")]
        return []


def _given_costs(barriers: pd.DataFrame, costs: Mapping[str, float] | pd.Series) -> pd.Series:
    """The user's costs, over those that the run has."""
    if isinstance(costs, pd.DataFrame) and {"barrier_id", "cost"} <= set(costs):
        costs = costs.set_index("barrier_id")["cost"]
    if not isinstance(costs, Mapping | pd.Series):
        raise InputError("Give costs by barrier id: a dict, or a table with barrier_id and cost.")
    if len(repeated := (ids := pd.Index(list(costs.keys())))[ids.duplicated()]):
        raise InputError(f"There is more than one cost for {listing(repeated)}. Keep one.")
    given = {
        str(name): number(cost, f"The cost of '{name}'")
        for name, cost in costs.items()
        if not pd.isna(cost)
    }
    find_barriers(barriers, given)
    return barriers["barrier_id"].map(given).astype(float).fillna(barriers["cost"])
