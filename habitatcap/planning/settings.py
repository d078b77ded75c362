"""The table of a project file that asks for a barrier plan."""

from pydantic import field_validator

from habitatcap.planning.budgets import Budget
from habitatcap.settings import InputPath, Settings


class PlanSettings(Settings):
    """``[plan]``: a budget, and costs for the barriers. Amounts may be text, such as ``"500k"``."""

    budget: float | str | None = None
    costs: InputPath | None = None
    default_cost: float | str | None = None
    by_count: bool = False
    natural: bool = False
    exclude: tuple[str, ...] = ()

    @field_validator("budget", "default_cost")
    @classmethod
    def _is_an_amount(cls, given: float | str | None) -> float | str | None:
        if given is not None:
            Budget.read(given, "the amount")
        return given
