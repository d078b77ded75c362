"""The printable report of a run."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from habitatcap.capacity.summary import CapacityTotals
from habitatcap.errors import FitError, InputError
from habitatcap.population import Assessment, Outlook
from habitatcap.population.reference import conventions
from habitatcap.present import symbology
from habitatcap.present.redds import has_points
from habitatcap.present.symbology import habitat_classes, habitat_theme
from habitatcap.present.templates import render
from habitatcap.present.wording import Answer, Cautions
from habitatcap.results import Estimate
from habitatcap.runs import Run

PARKEN_2002 = "Parken, Irvine, Bailey and Williams (2002), DFO CSAS Research Document 2002/114."
PARKEN_2006 = "Parken, McNicol and Irvine (2006), refitted from their 25 stocks."
STREAMS_SHOWN, STREAMS_FOLDED, BARRIERS_SHOWN = 15, 300, 15
OUTLOOK_YEARS = 20
_POINTS = {
    "sgen": ("Lower benchmark (Sgen)", "Enough to rebuild to Smsy in one generation, unfished"),
    "upper_benchmark": ("Upper benchmark", "At or above this, status is green"),
    "smsy": ("Best-yield escapement (Smsy)", "Gives the largest catch that can be sustained"),
    "srep": ("Replacement (Srep)", "Where the stock settles with no fishing"),
}


class Row(NamedTuple):
    """An estimate under a label, with a line about it."""

    label: str
    about: str
    value: Estimate


@dataclass(frozen=True)
class Chart:
    """Estimates and their ranges on one logarithmic axis, from 10 ** low to 10 ** high."""

    rows: list[Row]
    low: int
    high: int

    @classmethod
    def of(cls, rows: list[Row]) -> "Chart":
        """The rows that have an estimate, on an axis that spans them."""
        rows = [row for row in rows if not math.isnan(row.value.estimate)]
        ends = [end for *_, each in rows for end in (each.lower, each.estimate, each.upper) if end]
        powers = np.log10(ends or [1])
        low = math.floor(powers.min())
        return cls(rows, low, max(math.ceil(powers.max()), low + 1))

    def percent(self, value: float) -> float:
        """How far along the axis a value lies."""
        power = math.log10(value) if value > 0 else self.low
        return round(100 * (power - self.low) / (self.high - self.low), 1)


def report_page(run: Run, figures: Mapping[str, str]) -> str:
    """The report, with whichever ``figures`` are given as addresses."""
    settings = run.population and run.population.reference_points.settings
    return render(
        "report/report.html",
        run=run,
        has_spawners=not math.isnan(run.totals.potential_capacity.estimate),
        answer=Answer.of(run),
        cautions=Cautions.of(run),
        figures=figures,
        legend=_legend(run) if "map" in figures else None,
        streams=_streams(run.streams),
        models=_models(run.totals),
        points=_reference_points(run.population),
        outlook=outlook_of(run),
        conventions=settings and conventions(settings),
        barriers=_barriers(run.barriers),
        inputs=[(PurePath(path).name, digest) for path, digest in run.results.inputs.items()],
        citations=_citations(run),
    )


def outlook_of(run: Run) -> Outlook | None:
    """The outlook of a run that has counts, if it has a curve and benchmarks to project against."""
    if not (run.population and run.population.status):
        return None
    try:
        return run.simulate(years=OUTLOOK_YEARS)
    except (FitError, InputError):
        return None


def _legend(run: Run) -> dict[str, Any]:
    theme = habitat_theme(run.segments)
    present = {*range(len(theme.classes)), *np.unique(habitat_classes(run.segments, theme))}
    redds = [symbology.REDD] if has_points(run) else []
    return {
        "theme": theme,
        "swatches": [theme.swatches[number] for number in sorted(present)],
        "symbols": [*symbology.leading_symbols(run.barriers), symbology.OUTLET, *redds],
    }


def _streams(streams: pd.DataFrame) -> dict[str, Any]:
    """The streams with the most habitat, the sum of the rest, and the first of those."""
    count = min(int((streams["spawning_km"] > 0).sum()), STREAMS_SHOWN)
    rest = streams.iloc[count:]
    return {
        "shown": streams.head(count).to_dict("records"),
        "rest": rest[["length_km", "spawning_km", "capacity"]].sum().to_dict(),
        "rest_count": len(rest),
        "folded": rest.head(STREAMS_FOLDED).to_dict("records"),
    }


def _models(totals: CapacityTotals) -> Chart:
    rows = [
        Row(name, (model.used and model.used.name) or "", model.capacity)
        for name, model in totals.models.items()
    ]
    return Chart.of(sorted(rows, key=lambda row: row.label != totals.model))


def _reference_points(population: Assessment | None) -> Chart:
    if not (population and population.reference_points["srep"].estimate > 0):
        return Chart.of([])
    return Chart.of([Row(*_POINTS[key], population.reference_points[key]) for key in _POINTS])


def _barriers(barriers: pd.DataFrame) -> dict[str, Any]:
    """The artificial barriers most worth fixing, and counts of the others."""
    acting, natural = symbology.is_acting(barriers), barriers["natural"]
    artificial = barriers[symbology.is_fixable(barriers) & ~natural]
    unassessed = (barriers["status"] == "placed") & ~barriers["assessed"]
    worthwhile = artificial[artificial["gain_km"] > 0]
    shown = symbology.by_gain(worthwhile).head(BARRIERS_SHOWN)
    return {
        "shown": shown.fillna({"name": "", "stream": ""}).to_dict("records"),
        "has_costs": bool(shown["cost"].notna().any()),
        "artificial": len(artificial),
        "worthwhile": len(worthwhile),
        "natural": int((acting & natural).sum()),
        "assumed_open": int((unassessed & ~acting).sum()),
    }


def _citations(run: Run) -> list[tuple[str, str]]:
    """What each source was used for, and the source as the species and biostandards give it."""
    models, population = run.models, run.population
    species, default = models.species, models.default
    rivers = [each.biostandard for each in (default, *models.others.values()) if each.biostandard]
    spawners = species.spawners if default.origin == "species" else None
    found = [
        ("Gradient strata and the capacity models", PARKEN_2002),
        ("Spawning habitat limits", species.spawning.source),
        ("Spawner density", spawners.source if spawners else ""),
        *((f"The {river.name} biostandard", river.source) for river in rivers),
        ("Juvenile density", models.rearing_standard.source if models.rearing_standard else ""),
        ("Productivity", population and population.reference_points.productivity),
        ("Watershed-area check", population and population.watershed_area and PARKEN_2006),
    ]
    return [(use, source) for use, source in found if source]
