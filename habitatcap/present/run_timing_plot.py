"""Figures of run timing: counts under their curve, and the integrated model beside its data."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, DateFormatter
from matplotlib.figure import Figure

from habitatcap.errors import InputError
from habitatcap.present.figures import BLUE, GREY, ORANGE
from habitatcap.surveys.escapement.estimates import Escapement
from habitatcap.surveys.escapement.integrated import IntegratedFit
from habitatcap.surveys.escapement.run_model import survey_life
from habitatcap.surveys.escapement.years import EscapementSeries

MOST_PANELS = 150


def plot_escapement(series: EscapementSeries) -> Figure:
    """The figure that suits the series' method."""
    years = {key: result for key, result in series.results.items() if not isinstance(result, str)}
    if fits := {year: fit for (_, year), fit in years.items() if isinstance(fit, IntegratedFit)}:
        return _plot_run_timing(fits)
    if not any(result.curves for result in years.values()):
        raise InputError(
            "There is no curve to plot. It takes live counts survey by survey, or the integrated "
            "model; fish-days and other totals have none."
        )
    return _plot_counts(years, dated=series.is_dated)


def _plot_counts(years: Mapping[tuple[str, str], Escapement], *, dated: bool) -> Figure:
    """A panel a year of the counts, corrected for efficiency, and the curve that was summed."""
    figure, panels = _grid(len(years), columns=min(4, len(years)))
    for axes, ((group, year), result) in zip(panels, years.items(), strict=True):
        new_year = pd.Timestamp(f"{year}-01-01") if dated else None
        for curve in result.curves:
            (line,) = axes.plot(_times(new_year, curve.curve_days), curve.curve)
            axes.plot(_times(new_year, curve.days), curve.counts, "o", color=line.get_color(), ms=4)
        title = f"{group} {year}: {result.escapement}".strip()
        _label(axes, title, "Fish present", None if dated else "Day or survey")
    return figure


def _plot_run_timing(fits: Mapping[str, IntegratedFit]) -> Figure:
    """Each year's integrated model against its data, after Korman et al. (2011, Figure 2.6)."""
    drawings = (_arrivals, _present, _departures, _survey_life, _detection, _wild_share)
    figure, panels = _grid(len(drawings) * len(fits), columns=3 if len(fits) == 1 else 6)
    remaining = iter(panels)
    for year, fit in fits.items():
        for draw, axes in zip(drawings, remaining, strict=False):
            draw(axes, fit)
            axes.set_title(f"{year}: {axes.get_title('left')}", loc="left", fontsize=10)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(frameon=False, fontsize=8)
    return figure


def _grid(count: int, *, columns: int) -> tuple[Figure, list[Axes]]:
    if count > MOST_PANELS:
        raise InputError(f"The plot would have {count} panels. Choose fewer rows with `where`.")
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(3.8 * columns, 6), max(3 * rows, 4)), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def _times(first_date: pd.Timestamp | None, days: np.ndarray) -> np.ndarray:
    return days if first_date is None else np.asarray(first_date + pd.to_timedelta(days - 1, "D"))


def _season(fit: IntegratedFit) -> np.ndarray:
    return _times(fit.first_date, np.arange(1, fit.model.season_days + 1))


def _label(axes: Axes, title: str, y_label: str, x_label: str | None = None) -> None:
    """Name a panel. Without ``x_label`` its axis shows dates."""
    axes.set_title(title, loc="left", fontsize=10, parse_math=False)
    axes.set(ylabel=y_label, xlabel=x_label)
    axes.set_ylim(bottom=0)
    axes.spines[["top", "right"]].set_visible(False)
    if x_label is None:
        axes.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=5))  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_formatter(DateFormatter("%d %b"))  # type: ignore[no-untyped-call]


def _stocks(fit: IntegratedFit) -> list[tuple[str | None, str]]:
    two = len(fit.run.arrivals) == 2
    return [("Wild", BLUE), ("Hatchery", ORANGE)] if two else [(None, BLUE)]


def _arrivals(axes: Axes, fit: IntegratedFit) -> None:
    for (name, colour), arrivals in zip(_stocks(fit), fit.run.arrivals, strict=True):
        axes.plot(_season(fit), arrivals.cumsum(), color=colour, label=name)
    _label(axes, f"escapement {fit.escapement}", "Fish arrived")


def _present(axes: Axes, fit: IntegratedFit) -> None:
    swims = fit.model.data.swims
    dates, seen = _times(fit.first_date, swims.days), swims.untagged_seen + swims.tags_seen
    by_tags = seen * swims.tags_present / np.where(swims.tags_seen > 0, swims.tags_seen, np.nan)
    by_clarity = seen / fit.model.detection(fit.run, swims.ratio)
    axes.plot(_season(fit), fit.run.present, color=BLUE)
    axes.plot(dates, by_tags, "o", color=GREY, ms=4, label="Expanded by tags")
    axes.plot(dates, by_clarity, "o", color=GREY, mfc="none", label="By visibility")
    _label(axes, "in the survey area", "Fish present")


def _departures(axes: Axes, fit: IntegratedFit) -> None:
    stocks = zip(_stocks(fit), fit.run.departures, fit.model.data.departures, strict=True)
    for (name, colour), predicted, tagged in stocks:
        axes.plot(_season(fit), predicted.cumsum() / predicted.sum(), color=colour, label=name)
        left = tagged > 0
        axes.plot(_season(fit)[left], tagged.cumsum()[left] / tagged.sum(), "o", color=colour, ms=4)
    _label(axes, "departures, and those of tagged fish", "Share departed")


def _survey_life(axes: Axes, fit: IntegratedFit) -> None:
    data, days = fit.model.data, np.arange(1.0, fit.model.season_days + 1)
    axes.plot(_season(fit), survey_life(days, *fit.run.life_curve), color=BLUE)
    axes.plot(_times(fit.first_date, data.entry_days), data.survey_lives, "o", color=GREY, ms=4)
    _label(axes, "survey life by date of entry", "Days")


def _detection(axes: Axes, fit: IntegratedFit) -> None:
    data = fit.model.data
    for name, swims, fill in (
        ("Other years", data.other_swims, "none"),
        ("This year", data.swims, GREY),
    ):
        if (known := (swims.tags_present > 0) & ~np.isnan(swims.ratio)).any():
            shares = swims.tags_seen[known] / swims.tags_present[known]
            axes.plot(swims.ratio[known], shares, "o", color=GREY, mfc=fill, ms=4, label=name)
    if np.isnan(ratios := np.r_[data.swims.ratio, data.other_swims.ratio]).all():
        _blank(axes, "no detection curve")
        return
    grid = np.linspace(np.nanmin(ratios) * 0.8, np.nanmax(ratios) * 1.1)
    axes.plot(grid, fit.model.detection(fit.run, grid), color=BLUE)
    _label(axes, "detection", "Share of tags seen", "Visibility (m) over discharge (m³/s)")


def _wild_share(axes: Axes, fit: IntegratedFit) -> None:
    data = fit.model.data
    if len(fit.run.arrivals) == 1:
        _blank(axes, "one stock")
        return
    landed = data.catch.sum(axis=0)
    begun = fit.run.arrivals.sum(axis=0).cumsum() >= 1
    axes.plot(_season(fit)[begun], fit.run.wild_share[begun], color=BLUE, label="Of arrivals")
    dates, shares = _times(fit.first_date, data.catch_days), data.catch[0] / np.maximum(landed, 1)
    axes.plot(dates[landed > 0], shares[landed > 0], "o", color=GREY, ms=4, label="Of the catch")
    _label(axes, "wild share to date", "Share wild")


def _blank(axes: Axes, reason: str) -> None:
    axes.set_title(reason, loc="left")
    axes.set_axis_off()
