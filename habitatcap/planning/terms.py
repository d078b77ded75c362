"""The terms of a barrier plan. Every road starts from the project's, and lays its own over them."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self, TypeVar, cast

from habitatcap.errors import InputError, listing
from habitatcap.io.reading import Layout
from habitatcap.planning.arguments import barrier_ids
from habitatcap.planning.budgets import Budget
from habitatcap.planning.costs import Costs
from habitatcap.planning.settings import PlanSettings
from habitatcap.results import warn


@dataclass(frozen=True)
class PlanTerms:
    """What may be fixed, and at what price. :meth:`habitatcap.Run.prioritize` describes each."""

    costs: "Costs | None" = None
    layout: Layout = field(default_factory=Layout)
    default_cost: float | str | None = None
    by_count: bool = False
    unassessed: float | None = None
    natural: bool = False
    exclude: Iterable[str] = ()

    def __post_init__(self) -> None:
        if self.by_count and (self.costs is not None or self.default_cost is not None):
            raise InputError("A budget in barriers (`by_count`) uses no costs. Leave one out.")

    @classmethod
    def of_project(cls, plan: PlanSettings) -> Self:
        """A project's terms. Its costs and assumed passability are in its run's barriers."""
        return cls(
            default_cost=plan.default_cost,
            by_count=plan.by_count,
            natural=plan.natural,
            exclude=plan.exclude,
        )

    def keywords_under(
        self, given: Mapping[str, Any], budget: float | str | None
    ) -> dict[str, Any]:
        """The keywords that were ``given``, and these terms for the rest.

        A budget in money and one in barriers exclude each other, so asking for one drops the other.
        """
        given = {key: value for key, value in given.items() if value is not None}
        kept: dict[str, Any] = {"natural": self.natural, "exclude": self.exclude}
        is_money = budget is not None and Budget.read(budget).is_money
        if not (is_money or given.keys() & {"costs", "default_cost"}):
            kept["by_count"] = self.by_count
        if not given.get("by_count"):
            kept["default_cost"] = self.default_cost
        return kept | given


Method = TypeVar("Method", bound=Callable[..., Any])


def with_terms_of_project(method: Method) -> Method:
    """Fill in the terms that the caller of a run's method leaves out, from the run's project."""

    @functools.wraps(method)
    def with_terms(run: Any, budget: float | str | None = None, **given: Any) -> Any:
        terms = PlanTerms.of_project(run.project.plan)
        return method(run, budget, **terms.keywords_under(given, budget))

    return cast(Method, with_terms)


def report_exclusions_dropped(terms: PlanTerms, plan: PlanSettings) -> None:
    """Warn of barriers that the project excludes, and that these terms let a plan fix."""
    if freed := sorted(set(plan.exclude) - set(barrier_ids(terms.exclude))):
        message = (
            f"`exclude` replaced the project's own list, so this plan may fix {listing(freed)}. To "
            "keep them as they are, exclude them too."
        )
        warn("exclusions-replaced", message, "exclude")
