"""Plots of a fit, its yield and a stock's status.

They are drawn from an assessment or its JSON, so a saved run redraws them without refitting.
"""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from habitatcap.results import Result

Saved = Mapping[str, Any]
Panel = Callable[[Axes], None]

_INK, _CURVE = "#333333", "#0072b2"
_ZONES = {"red": "#d55e00", "amber": "#f0c442", "green": "#009e73"}
_POINTS = {
    "sgen": ("Sgen", "#d55e00", ":"),
    "smsy": ("Smsy", "#009e73", "--"),
    "srep": ("Srep", _INK, "-."),
}
_SOURCES = {"habitat": "Habitat only", "data": "Data only", "combined": "Combined"}
_PANEL_WIDTH, _PANEL_HEIGHT = 6.4, 4.2


def population_figures(saved: Saved | Result) -> dict[str, Figure]:
    """Those of ``curve``, ``residuals``, ``yield``, ``comparison`` and ``status`` that apply."""
    return {name: _figure([panel]) for name, panel in _panels(saved).items()}


def population_overview(saved: Saved | Result, *, title: str = "") -> Figure | None:
    """The same plots on one page.

    Parameters
    ----------
    saved
        An ``Assessment``, or its JSON, such as a run's ``summary["population"]``.
    title
        The page's heading.

    Returns
    -------
    Figure or None
        None if there is nothing to draw.
    """
    panels = list(_panels(saved).values())
    figure = _figure(panels) if panels else None
    if figure and title:
        figure.suptitle(title, parse_math=False)
    return figure


def _panels(assessment: Saved | Result) -> dict[str, Panel]:
    saved = assessment.to_json() if isinstance(assessment, Result) else assessment
    points, fit = saved.get("reference_points", {}), saved.get("fit")
    panels: dict[str, Panel] = {}
    if fit and "curve" in fit:
        own = saved["basis"] != "habitat"
        panels["curve"] = partial(_draw_curve, fit=fit, points=points if own else {})
        panels["residuals"] = partial(_draw_residuals, observed=fit["observed"])
    if profile := saved.get("yield_profile"):
        panels["yield"] = partial(_draw_yield, profile=profile, points=points)
    if comparison := saved.get("comparison"):
        panels["comparison"] = partial(_draw_comparison, comparison=comparison)
    if status := saved.get("status"):
        panels["status"] = partial(_draw_status, status=status)
    return panels


def _figure(panels: list[Panel]) -> Figure:
    columns = min(len(panels), 2)
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(_PANEL_WIDTH * columns, _PANEL_HEIGHT * rows), layout="constrained")
    for position, panel in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, position)
        axes.spines[["top", "right"]].set_visible(False)
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
        axes.xaxis.set_major_locator(MaxNLocator(6))
        panel(axes)
    return figure


def _draw_curve(axes: Axes, *, fit: Saved, points: Saved) -> None:
    curve, observed = fit["curve"], fit["observed"]
    _draw_band(axes, curve, "Fitted curve, 95% band")
    axes.scatter(observed["spawners"], observed["recruits"], s=18, color=_INK, zorder=3)
    if survival := (
        fit["survivals"][0]["survival"] if fit["survivals"] else fit["stage"] == "adults"
    ):
        axes.axline((0, 0), slope=1 / survival, color="grey", linewidth=0.8, label="Replacement")
    _draw_points(axes, points, reach=curve["spawners"][-1])
    top = 1.15 * max(*observed["recruits"], *curve["estimate"])
    axes.set(xlim=(0, curve["spawners"][-1]), ylim=(0, top), xlabel="Spawners")
    axes.set(ylabel=f"Recruits ({fit['stage']})", title="Stock and recruitment")
    _legend(axes)


def _draw_residuals(axes: Axes, *, observed: Saved) -> None:
    axes.bar(observed["years"], observed["residuals"], color=_CURVE)
    axes.axhline(0, color=_INK, linewidth=0.8)
    axes.set(xlabel="Brood year", ylabel="ln(observed / fitted recruits)", title="Residuals")
    _year_ticks(axes)


def _draw_yield(axes: Axes, *, profile: Saved, points: Saved) -> None:
    _draw_band(axes, profile, "Median yield, 95% band")
    _draw_points(axes, points, reach=profile["spawners"][-1])
    top = min(1.05 * max(profile["upper"]), 4 * max(profile["estimate"])) or 1
    axes.set(xlim=(0, profile["spawners"][-1]), ylim=(0, max(top, 1.1 * max(profile["estimate"]))))
    axes.set(xlabel="Spawners", ylabel="Sustained yield", title="Yield profile")
    if profile["lower"] == profile["upper"]:
        _legend(axes)
        return
    chance = axes.twinx()
    chance.plot(
        profile["spawners"], profile["chance_90"], color="#cc79a7", label="Chance of 90% of MSY"
    )
    chance.set(ylim=(0, 1.02), ylabel="Chance of at least 90% of MSY")
    chance.yaxis.set_major_formatter(PercentFormatter(1))
    chance.spines["top"].set_visible(False)
    _legend(axes, *chance.get_lines())


def _draw_comparison(axes: Axes, *, comparison: Saved) -> None:
    axes.set_xscale("log")
    for offset, (name, (label, colour, _)) in enumerate(_POINTS.items()):
        for row, source in enumerate(_SOURCES):
            if (point := comparison[source].get(name, {})).get("estimate"):
                _draw_interval(axes, point, row + (offset - 1) / 5, colour)
        axes.plot([], [], "o-", color=colour, label=label)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axes.xaxis.set_minor_formatter(FuncFormatter(lambda *_: ""))
    axes.set_yticks(range(len(_SOURCES)), list(_SOURCES.values()))
    verdict = "conflict" if comparison["conflict"] else "compared"
    axes.set(
        ylim=(2.5, -0.5), xlabel="Spawners, with 95% intervals", title=f"Habitat and data {verdict}"
    )
    _legend(axes)


def _draw_status(axes: Axes, *, status: Saved) -> None:
    years, rows = [int(year) for year in status["years"]], status["years"].values()
    counts = np.array([row["escapement"] for row in rows], dtype=float)
    means = np.array([row["generation_mean"]["estimate"] for row in rows], dtype=float)
    marks = {name: point["estimate"] for name, point in status["benchmarks"].items()}
    top = 1.12 * max(np.nanmax(counts), marks["smsy"])
    edges = [0, marks["sgen"], max(marks["sgen"], marks["upper_benchmark"]), top]
    for colour, low, high in zip(_ZONES.values(), edges, edges[1:], strict=False):
        axes.axhspan(low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(years, counts, "o", color=_INK, markersize=3.5, label="Escapement", clip_on=False)
    axes.plot(years, means, color=_CURVE, label=f"Geometric mean of {status['generation']} years")
    axes.axhline(marks["smsy"], color=_INK, linestyle="--", linewidth=0.8, label="Smsy (concern)")
    if (marks["target"] or np.inf) < top:
        axes.axhline(marks["target"], color=_INK, linestyle=":", linewidth=0.8, label="Target")
    axes.set(ylim=(0, top), xlabel="Year", ylabel="Spawners", title="Status")
    _year_ticks(axes)
    _legend(
        axes,
        *(
            Patch(color=colour, alpha=0.3, label=zone.capitalize())
            for zone, colour in _ZONES.items()
        ),
    )


def _draw_interval(axes: Axes, point: Saved, height: float, colour: str) -> None:
    """A point on a log axis. An arrow marks an interval that runs on to zero."""
    value = point["estimate"]
    lower = value if point["lower"] is None else point["lower"] or value / 10
    axes.plot([lower, point["upper"] or value], [height, height], color=colour)
    axes.plot(value, height, "o", color=colour)
    if point["lower"] == 0:
        axes.plot(lower, height, "<", color=colour)


def _draw_band(axes: Axes, band: Saved, label: str) -> None:
    certain = band["lower"] == band["upper"]
    axes.fill_between(
        band["spawners"], band["lower"], band["upper"], color=_CURVE, alpha=0.15, linewidth=0
    )
    axes.plot(band["spawners"], band["estimate"], color=_CURVE, label="Yield" if certain else label)


def _draw_points(axes: Axes, points: Saved, *, reach: float) -> None:
    for name, (label, colour, style) in _POINTS.items():
        if 0 < (value := points.get(name, {}).get("estimate") or 0) <= reach:
            axes.axvline(value, color=colour, linestyle=style, linewidth=1.1, label=label)


def _year_ticks(axes: Axes) -> None:
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda year, _: f"{year:.0f}"))


def _legend(axes: Axes, *others: Any) -> None:
    """A legend below the axes, where it hides no data."""
    handles = [*axes.get_legend_handles_labels()[0], *others]
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.16)}
    axes.legend(handles=handles, ncols=3, frameon=False, fontsize="small", **place)
