"""What each budget for barrier repairs would gain."""

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from habitatcap.planning.priorities import Priorities
from habitatcap.present.figures import BLUE, GREY, ORANGE

_GAINS = {"spawners": "Capacity gained (spawners)", "km": "Spawning habitat gained (km)"}


def plot_budget_curve(priorities: Priorities) -> Figure:
    """The steps of gain against budget, the budget, and the plan that it buys."""
    figure = Figure(figsize=(6.8, 4), layout="constrained")
    axes, curve = figure.add_subplot(), priorities.curve
    end = 1.04 * (curve["budget"].iloc[-1] or 1)
    budgets, gains = [*curve["budget"], end], [*curve["gain"], curve["gain"].iloc[-1]]
    axes.step(budgets, gains, where="post", color=BLUE, label="Best plan for each budget")
    if priorities.budget <= end:
        axes.axvline(priorities.budget, color=GREY, ls="--", lw=1, label="Budget")
    plan = (priorities.spent, priorities.gain.estimate)
    axes.plot(*plan, "o", color=ORANGE, clip_on=False, label="This plan")
    axes.set(xlabel="Budget", ylabel=_GAINS[priorities.unit], xlim=(0, end), ylim=(0, None))
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.yaxis.set_major_formatter("{x:,.10g}")
    if priorities.by_count:
        axes.set_xlabel("Barriers fixed")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    return figure
