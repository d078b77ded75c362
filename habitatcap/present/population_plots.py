"""Plots of a fit, its yield, and a stock's status and outlook.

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

from habitatcap.population.status.status import STEELHEAD_ZONES
from habitatcap.present.figures import ORANGE
from habitatcap.results import Result, plain

Saved = Mapping[str, Any]
Panel = Callable[[Axes], None]

_INK, _CURVE = "#333333", "#0072b2"
_ZONES = {"red": "#d55e00", "amber": "#f0c442", "green": "#009e73"}
_POINTS = {
    "sgen": ("Sgen", "#d55e00", ":"),
    "smsy": ("Smsy", "#009e73", "--"),
    "srep": ("Srep", _INK, "-."),
}
_BENCHMARKS = {"sgen": ("Sgen", ":"), "upper_benchmark": ("Upper benchmark", "--")}
_COUNTS_SHOWN = 30
_SOURCES = {"habitat": "Habitat only", "data": "Data only", "combined": "Combined"}
_PANEL_WIDTH, _PANEL_HEIGHT = 6.4, 4.2


def population_figures(saved: Saved | Result) -> dict[str, Figure]:
    """Each plot that applies, by name, such as ``curve``, ``productivity`` or ``status``."""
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
    saved = plain(assessment)
    points, fit = saved.get("reference_points", {}), saved.get("fit")
    panels: dict[str, Panel] = {}
    if fit and "curve" in fit:
        own = saved["basis"] != "habitat"
        panels["curve"] = partial(_draw_curve, fit=fit, points=points if own else {})
        panels["residuals"] = partial(_draw_residuals, observed=fit["observed"])
    if fit and "productivity" in fit:
        panels["productivity"] = partial(_draw_productivity, fit=fit)
    if fit and "true_spawners" in fit and "observed" in fit:
        panels["spawners"] = partial(_draw_true_spawners, fit=fit)
    if profile := saved.get("yield_profile"):
        panels["yield"] = partial(_draw_yield, profile=profile, points=points)
    if comparison := saved.get("comparison"):
        panels["comparison"] = partial(_draw_comparison, comparison=comparison)
    if status := saved.get("status"):
        panels["status"] = partial(_draw_status, status=status)
    if outlook := saved.get("outlook"):
        panels["outlook"] = partial(_draw_fan, outlook=outlook)
        if outlook["benchmarks"]["sgen"]:
            panels["chances"] = partial(_draw_chances, outlook=outlook)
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


def _draw_productivity(axes: Axes, *, fit: Saved) -> None:
    _draw_years(axes, fit["productivity"], "ln alpha, 95% band")
    mean = fit["parameters"]["log_alpha"]["estimate"]
    axes.axhline(mean, color=_INK, linestyle="--", linewidth=0.8, label="Long-term mean")
    if fit["stage"] == "adults":
        axes.axhline(0, color=_ZONES["red"], linewidth=0.8, label="Replacement")
    axes.set(xlabel="Brood year", ylabel="ln(recruits per spawner)", title="Productivity")
    _legend(axes)


def _draw_true_spawners(axes: Axes, *, fit: Saved) -> None:
    _draw_years(axes, fit["true_spawners"], "Estimated, 95% band")
    observed = fit["observed"]
    label = "Counted, for complete broods"
    axes.scatter(observed["years"], observed["spawners"], s=12, color=_INK, label=label)
    axes.set(ylim=(0, None), xlabel="Year", ylabel="Spawners", title="True spawners")
    _legend(axes)


def _draw_years(axes: Axes, by_year: Saved, label: str) -> None:
    """A median by year, in its 95% band and any 80% one."""
    years, rows = [int(year) for year in by_year], list(by_year.values())
    for ends in (("lower", "upper"), ("lower_80", "upper_80")):
        if ends[0] in rows[0]:
            lower, upper = (np.array([row[end] for row in rows], float) for end in ends)
            axes.fill_between(years, lower, upper, color=_CURVE, alpha=0.15, linewidth=0)
    axes.plot(years, [row["estimate"] for row in rows], color=_CURVE, label=label)
    _year_ticks(axes)


def _cases(outlook: Saved) -> list[tuple[str, Saved, str]]:
    """Today and any scenario, each with its years and its colour."""
    cases = (("Today", outlook, _CURVE), ("Scenario", outlook["scenario"], ORANGE))
    return [(label, case["years"], colour) for label, case, colour in cases if case]


def _draw_fan(axes: Axes, *, outlook: Saved) -> None:
    counts = dict(list(outlook["counts"].items())[-_COUNTS_SHOWN:])
    heights = list(counts.values())
    for label, years, colour in _cases(outlook):
        spawners = {year: row["spawners"] for year, row in years.items()}
        heights += [1.5 * row["upper_80"] for row in spawners.values()]
        if label == "Today":
            _draw_years(axes, spawners, "Median, 80% and 95% bands")
            continue
        for end, width in (("lower_80", 0.6), ("upper_80", 0.6), ("estimate", 1.5)):
            fish = [row[end] for row in spawners.values()]
            (line,) = axes.plot([*map(int, years)], fish, color=colour, linewidth=width)
        line.set_label("Scenario, 80% limits")
    if counts:
        axes.scatter([*map(int, counts)], [*counts.values()], s=12, color=_INK, label="Counts")
    for name, (label, style) in _BENCHMARKS.items():
        if mark := outlook["benchmarks"][name]:
            axes.axhline(mark, color=_INK, linestyle=style, linewidth=0.9, label=label)
            heights.append(mark)
    axes.set(ylim=(0, 1.05 * max(heights) or 1), ylabel="Spawners", title="Outlook")
    axes.set_xlabel("Year" if counts else "Years from now")
    _legend(axes)


def _draw_chances(axes: Axes, *, outlook: Saved) -> None:
    for case, years, colour in _cases(outlook):
        for name, (label, style) in _BENCHMARKS.items():
            chances = [row[f"chance_above_{name}"] for row in years.values()]
            named = f"{label}, {case.lower()}" if outlook["scenario"] else label
            axes.plot([*map(int, years)], chances, color=colour, linestyle=style, label=named)
    axes.set(ylim=(0, 1.02), title="Chance of being above each benchmark")
    axes.set_xlabel("Year" if outlook["counts"] else "Years from now")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    _year_ticks(axes)
    _legend(axes)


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
    years, rows = np.array(list(status["years"]), dtype=int), status["years"].values()
    counts = np.array([row["escapement"] for row in rows], dtype=float)
    natural = np.array([row.get("natural_origin") for row in rows], dtype=float)
    means = np.array([row["generation_mean"]["estimate"] for row in rows], dtype=float)
    marks = {name: point["estimate"] or np.nan for name, point in status["benchmarks"].items()}
    has_zones = marks["sgen"] > 0 and not status.get("is_index")
    top = 1.12 * max(np.nanmax(counts), marks["smsy"] if has_zones else 1)
    infilled = np.isin(years, status.get("infilled", []))
    for label, face, marked in (("Escapement", _INK, ~infilled), ("Infilled", "white", infilled)):
        if marked.any():
            points = years[marked], counts[marked]
            axes.plot(*points, "o", color=_INK, mfc=face, ms=3.5, label=label, clip_on=False)
    if np.isfinite(natural).any():
        axes.plot(years, natural, "s", color=_CURVE, ms=3.5, label="Natural origin", clip_on=False)
    # Steelhead's zones are of single years, and so is a generation of pink salmon.
    if status.get("species") not in ("steelhead", "pink"):
        mean = f"Geometric mean of {status['generation']} years"
        axes.plot(years, means, color=_CURVE, label=mean)
    zones = _draw_zones(axes, status.get("species"), marks, top) if has_zones else []
    overall = status.get("overall")
    title = f"Status in {overall['year']}: {overall['zone']}" if overall else "Status"
    axes.set(ylim=(0, top), xlabel="Year", ylabel="Spawners", title=title)
    _year_ticks(axes)
    _legend(axes, *zones)


def _draw_zones(
    axes: Axes, species: str | None, marks: dict[str, float], top: float
) -> list[Patch]:
    """The bands between the benchmarks, and their entries for the legend."""
    is_steelhead = species == "steelhead"
    upper = marks["smsy" if is_steelhead else "upper_benchmark"]
    edges = [0, marks["sgen"], max(marks["sgen"], upper), top]
    for colour, low, high in zip(_ZONES.values(), edges, edges[1:], strict=False):
        axes.axhspan(low, high, color=colour, alpha=0.2, linewidth=0)
    if not is_steelhead:
        axes.axhline(marks["smsy"], color=_INK, linestyle="--", linewidth=0.8, label="Goal (Smsy)")
    if species in ("steelhead", None) and marks["target"] < top:
        axes.axhline(marks["target"], color=_INK, linestyle=":", linewidth=0.8, label="Target")
    names = STEELHEAD_ZONES if is_steelhead else [f"{zone} by abundance" for zone in _ZONES]
    return [
        Patch(color=colour, alpha=0.3, label=name.capitalize())
        for name, colour in zip(names, _ZONES.values(), strict=False)
    ]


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
