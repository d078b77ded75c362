"""How likely a stock is to reach its benchmarks, and when: today, and under some change."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from habitatcap.arrays import FloatArray, IntArray
from habitatcap.capacity.abundance.supported_run import GOAL_BASES, GoalBasis
from habitatcap.draws import central_interval
from habitatcap.errors import listing
from habitatcap.population.goal_warnings import leading_warning
from habitatcap.population.projection.project import (
    Alteration,
    OutlookSettings,
    StockState,
    project,
)
from habitatcap.population.reference_points.points import ReferencePoints, draw
from habitatcap.population.status.overall import QUASI_EXTINCTION, is_small_river
from habitatcap.results import (
    Estimate,
    Finding,
    Grid,
    Result,
    View,
    counted,
    note,
    readable,
    span,
    warn,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1

_ENDS = ("estimate", "lower", "upper", "lower_80", "upper_80")
_COVERS = (
    "Covers the curve's uncertainty and good and bad years; not error in applying the harvest."
)
NO_FORECAST = "An outlook is for comparing options. It is no forecast."
_ROWS_SHOWN, _DECIMALS = 6, 3
#: A walk that may move ln alpha by more than this sd is worth a warning.
_FAR_WALK = 1.0


@dataclass(frozen=True, eq=False)
class Projection:
    """The futures of a stock under one set of conditions.

    Attributes
    ----------
    years
        The years projected.
    spawners, catch
        Fish, with one row a year and one column a draw.
    rebuilt_after
        For each draw, the years until a generation's geometric mean reaches ``rebuilt_at``:
        zero if it is there now, and infinite if it is not reached.
    benchmarks
        Today's ``sgen`` and ``upper_benchmark``, in spawners.
    generation_means
        The geometric mean of the generation that ends now, and in each year projected.
    fewest_rebuilt
        The spawners under which a stock is not rebuilt, whatever its benchmark.
    """

    years: IntArray
    spawners: FloatArray = field(repr=False)
    catch: FloatArray = field(repr=False)
    rebuilt_after: FloatArray = field(repr=False)
    benchmarks: Mapping[str, float]
    generation_means: FloatArray = field(
        default_factory=lambda: np.full((2, 1), np.nan), repr=False
    )
    fewest_rebuilt: float = 0.0

    @property
    def rebuilt_at(self) -> float:
        """The upper benchmark, or the fewest spawners that can be green if that is more."""
        return max(self.benchmarks["upper_benchmark"], self.fewest_rebuilt)

    @property
    def chance_quasi_extinct(self) -> float:
        """The chance that some generation's geometric mean falls under 50 spawners."""
        return float((self.generation_means[1:] < QUASI_EXTINCTION).any(axis=0).mean())

    @property
    def is_above_benchmark(self) -> bool:
        """Whether the stock is at its upper benchmark now, and so has nothing to rebuild."""
        return bool(np.median(self.generation_means[0]) >= self.rebuilt_at)

    @property
    def chance_stays_above(self) -> float:
        """For such a stock, the chance that no generation falls under it; otherwise NaN."""
        if not self.is_above_benchmark:
            return math.nan
        return float((self.generation_means[1:] >= self.rebuilt_at).all(axis=0).mean())

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """Spawners and catch with their 95% and 80% limits, and the chance of each benchmark."""
        columns: dict[str, Any] = {}
        for name, fish in (("spawners", self.spawners), ("catch", self.catch)):
            lower, median, upper = central_interval(fish, axis=1)
            lower_80, _, upper_80 = central_interval(fish, axis=1, percent=80)
            limits = (median, lower, upper, lower_80, upper_80)
            columns |= {_column(name, end): row for end, row in zip(_ENDS, limits, strict=True)}
        for name, mark in self.benchmarks.items():
            chance = np.mean(self.spawners >= mark, axis=1) if mark > 0 else math.nan
            columns[f"chance_above_{name}"] = chance
        return pd.DataFrame(columns, pd.Index(self.years, name="year"))

    @property
    def chance_rebuilt(self) -> float:
        """The chance of reaching the upper benchmark within the projection."""
        has_mark = self.benchmarks["upper_benchmark"] > 0
        return float(np.isfinite(self.rebuilt_after).mean()) if has_mark else math.nan

    @property
    def years_to_rebuild(self) -> Estimate:
        """The years until then. A value that lies beyond the projection is missing."""
        ends = np.percentile(self.rebuilt_after, [50, 2.5, 97.5], method="inverted_cdf").tolist()
        median, lower, upper = (end if end < math.inf else None for end in ends)
        about = "A missing value lies beyond the projection."
        return Estimate(math.nan if median is None else median, lower, upper, about)

    @property
    def mean_catch(self) -> Estimate:
        """The mean catch from a run, over the projection."""
        return _estimate(self.catch.mean(axis=0))

    @property
    def mean_spawners(self) -> Estimate:
        """The mean spawners of a run, over the projection."""
        return _estimate(self.spawners.mean(axis=0))

    def to_json(self) -> dict[str, Any]:
        """Each year, and the figures for the whole projection."""
        years = {
            year: {
                **{
                    name: {end: row[_column(name, end)] for end in _ENDS}
                    for name in ("spawners", "catch")
                },
                **{key: value for key, value in row.items() if str(key).startswith("chance")},
            }
            for year, row in self.by_year.to_dict("index").items()
        }
        names = (
            "years_to_rebuild",
            "chance_rebuilt",
            "chance_stays_above",
            "chance_quasi_extinct",
            "mean_spawners",
            "mean_catch",
        )
        return {"years": years, **{name: getattr(self, name) for name in names}}


@dataclass(frozen=True, eq=False)
class Outlook(Result):
    """A stock projected from its posterior draws.

    Attributes
    ----------
    today, scenario
        The :class:`Projection` as things are, and under any change, on the same random numbers.
    settings, harvest, ages
        The terms; the harvest rule in words; and the shares of a brood by total age.
    counts
        The spawners of past years.
    goal_basis
        What the benchmarks rest on.
    """

    today: Projection
    scenario: Projection | None
    settings: OutlookSettings = field(repr=False)
    harvest: str
    ages: Mapping[int, float]
    counts: pd.Series = field(repr=False)
    findings: tuple[Finding, ...] = ()
    goal_basis: GoalBasis | None = None

    @property
    def change(self) -> dict[str, Estimate]:
        """What the scenario adds to ``mean_spawners`` and ``mean_catch``, draw by draw."""
        if (after := self.scenario) is None:
            return {}
        return {
            "mean_spawners": _estimate((after.spawners - self.today.spawners).mean(axis=0)),
            "mean_catch": _estimate((after.catch - self.today.catch).mean(axis=0)),
        }

    @property
    def headline(self) -> str:
        """Where today's stock is likely to be at the end, in two sentences."""
        year, last = self.today.years[-1], self.today.by_year.round(_DECIMALS).iloc[-1]
        when = f"in {year}" if len(self.counts) else f"after {counted(year, 'year')}"
        likely = span(last["spawners_lower_80"], last["spawners_upper_80"])
        text = f"With {self.harvest}, expect {likely} spawners {when} (80% range)."
        if math.isnan(self.today.chance_rebuilt):
            return text
        return (
            f"{text} The chance of being above Sgen then is {_percent(last['chance_above_sgen'])}, "
            f"and above the upper benchmark {_percent(last['chance_above_upper_benchmark'])}."
        )

    @property
    def ages_in_words(self) -> str:
        """The ages at which fish return."""
        return ", ".join(f"{share:.0%} at age {age}" for age, share in self.ages.items())

    def to_json(self) -> dict[str, Any]:
        """Today's projection, with any ``scenario`` and its ``change``."""
        return {
            "format_version": FORMAT_VERSION,
            "settings": self.settings.model_dump() | {"ages": self.ages},
            "harvest": self.harvest,
            "benchmarks": self.today.benchmarks,
            "goal_basis": self.goal_basis,
            **self.today.to_json(),
            "scenario": self.scenario and self.scenario.to_json(),
            "change": self.change or None,
            "counts": self.counts.to_dict(),
        }

    def to_frame(self) -> pd.DataFrame:
        """One row a year. Any scenario's columns begin with ``scenario_``."""
        after = [self.scenario.by_year.add_prefix("scenario_")] if self.scenario else []
        return (
            pd.concat([self.today.by_year, *after], axis=1)
            .reset_index()
            .assign(goal_basis=self.goal_basis, warning=leading_warning(self.findings))
        )

    def view(self) -> View:
        """A few of the years, and the figures for the whole projection."""
        cases = {"Today": self.today} | ({"Scenario": self.scenario} if self.scenario else {})
        marks = (readable(mark) for mark in self.today.benchmarks.values())
        about = "Sgen is {} and the upper benchmark {}.".format(*marks)
        if self.goal_basis:
            about += f" They rest on {GOAL_BASES[self.goal_basis]}."
        futures = list(cases.values())
        whole: list[list[object]] = [
            ["Chance of rebuilding", *(_percent(one.chance_rebuilt) for one in futures)],
            ["Years to rebuild (95%)", *(_waiting(one, self.settings.years) for one in futures)],
        ]
        meaning = "Rebuilt means that a generation's geometric mean reaches the upper benchmark"
        is_higher = self.today.rebuilt_at > self.today.benchmarks["upper_benchmark"]
        meaning += f", and {QUASI_EXTINCTION} spawners." if is_higher else "."
        if self.today.is_above_benchmark:
            whole = [
                [
                    "Chance of staying above the benchmark",
                    *(_percent(one.chance_stays_above) for one in futures),
                ]
            ]
            meaning = (
                "The stock is above its upper benchmark. It stays there if no generation's "
                "geometric mean falls under it."
            )
        whole.append(
            ["Chance of quasi-extinction", *(_percent(one.chance_quasi_extinct) for one in futures)]
        )
        fish = (
            ("spawners", "catch")
            if any(one.catch.any() for one in cases.values())
            else ("spawners",)
        )
        for name in (f"mean_{each}" for each in fish):
            cells = (getattr(one, name) for one in cases.values())
            whole.append([f"{name.replace('_', ' ').capitalize()} (95%)", *cells])
            whole[-1] += [self.change[name]] if self.scenario else []
        return View(
            "Outlook",
            f"{self.headline}\n{about} Fish return {self.ages_in_words}.",
            *(
                _by_year(label if self.scenario else "Year", one, fish)
                for label, one in cases.items()
            ),
            Grid(["", *cases, *(["Change"] if self.scenario else [])], whole),
            f"{meaning} Quasi-extinction is a mean of under {QUASI_EXTINCTION} spawners.",
            f"{NO_FORECAST} {_COVERS}",
        )

    def plot(self) -> "Figure":
        """A fan chart of spawners, and the chance of being above each benchmark."""
        return draw({"outlook": self.to_json()})


def look_ahead(
    state: StockState,
    settings: OutlookSettings,
    points: ReferencePoints,
    *,
    counts: pd.Series,
    alteration: Alteration | None,
    goal_basis: GoalBasis | None,
) -> Outlook:
    """Project a stock as it is and under any alteration, against the benchmarks in ``points``."""
    if settings.sigma is not None:
        state = replace(state, sigma=np.array([settings.sigma]))
    if settings.sigma == 0:
        state = replace(state, walk=np.zeros(1), residual=np.zeros(1))
    if settings.start:
        spawners, recruits = np.array([[settings.start]]), np.full((1, 1), np.nan)
        unknown = max(state.ages) // state.step
        state = replace(state, spawners=spawners, recruits=recruits, unknown_broods=unknown)
    _report_cautions(state, settings, has_counts=not counts.empty)
    marks = {name: points[name].estimate for name in ("sgen", "upper_benchmark")}
    if not marks["sgen"] > 0:
        warn("no-benchmarks", f"There are no benchmarks to reach. {points['sgen'].note}")
    is_small = is_small_river(points["smsy"].estimate, goal_basis or "adopted")
    fewest = 0 if is_small else QUASI_EXTINCTION

    def projection(change: Alteration) -> Projection:
        spawners, catch = project(state, settings, change)
        years = state.last_year + state.step * np.arange(1, len(catch) + 1)
        means = _generation_means(state, spawners, len(years))
        reached = means >= max(marks["upper_benchmark"], fewest)
        waits = np.where(reached.any(axis=0), state.step * reached.argmax(axis=0), np.inf)
        return Projection(years, spawners[-len(years) :], catch, waits, marks, means, fewest)

    after = None if alteration is None else projection(alteration)
    harvest = _harvest_in_words(settings, includes_fishing=state.includes_fishing)
    today = projection(Alteration())
    return Outlook(today, after, settings, harvest, state.ages, counts, goal_basis=goal_basis)


def _report_cautions(state: StockState, settings: OutlookSettings, *, has_counts: bool) -> None:
    if not (has_counts or settings.start):
        message = "There are no counts, so the stock starts at Srep, as if it had not been fished."
        warn("start-assumed", message, "start")
    if state.unknown_broods * state.step < min(state.ages):
        message = (
            "The first runs come from broods whose recruits are known, so their ranges are too "
            "narrow: they leave out how ages vary. Add any later years' spawners to the table."
        )
        note("recruits-known", message)
    if (reach := np.median(state.walk) * math.sqrt(settings.years / state.step)) > _FAR_WALK:
        message = (
            f"Productivity goes on wandering, by an sd of {reach:.1f} in ln alpha at the end, so "
            "the later years are very uncertain. If it tends to come back, fit with `ar1`."
        )
        warn("walk-far", message, "years")


def _harvest_in_words(settings: OutlookSettings, *, includes_fishing: bool) -> str:
    rate, goal = settings.harvest_rate, settings.escapement_goal
    rules = ["any fishing as it was in the counted years"] if includes_fishing else []
    if goal is not None:
        rules.append(f"an escapement goal of {readable(goal)}")
    if rate:
        cap = "" if goal is None else "at most "
        rules.append(f"a {'further ' if includes_fishing else ''}harvest of {cap}{100 * rate:.3g}%")
    return listing(rules) if rules else "no harvest"


def _generation_means(state: StockState, spawners: FloatArray, steps: int) -> FloatArray:
    """The running geometric mean, from now to the end of the last ``steps`` rows."""
    generation = round(sum(age * share for age, share in state.ages.items()) / state.step)
    with np.errstate(divide="ignore"):
        logs = np.log(spawners[-steps - generation :])
    return np.asarray(np.exp(sliding_window_view(logs, generation, axis=0).mean(axis=2)))


def _column(name: str, end: str) -> str:
    return name if end == "estimate" else f"{name}_{end}"


def _estimate(draws: FloatArray) -> Estimate:
    lower, median, upper = central_interval(draws).tolist()
    return Estimate(median, lower, upper, _COVERS)


def _percent(chance: float) -> str:
    """A chance that never reads as certain."""
    if math.isnan(chance):
        return "-"
    return "under 1%" if chance < 0.005 else "over 99%" if chance > 0.995 else f"{chance:.0%}"


def _waiting(projection: Projection, horizon: int) -> str:
    if math.isnan(projection.chance_rebuilt):
        return "-"
    wait = projection.years_to_rebuild
    ends = (wait.estimate, wait.lower, wait.upper)
    words = [f"over {horizon}" if end is None or math.isnan(end) else f"{end:.0f}" for end in ends]
    return "{} ({} to {})".format(*words)


def _by_year(heading: str, projection: Projection, fish: Sequence[str]) -> Grid:
    """The first year, the last, and a few between."""
    frame = projection.by_year.round(_DECIMALS)
    shown = np.linspace(0, len(frame), _ROWS_SHOWN + 1).round().astype(int) - 1
    rows = [
        [
            year,
            *(
                Estimate(row[name], row[f"{name}_lower_80"], row[f"{name}_upper_80"])
                for name in fish
            ),
            _percent(row["chance_above_sgen"]),
            _percent(row["chance_above_upper_benchmark"]),
        ]
        for year, row in frame.iloc[np.unique(shown.clip(0))].to_dict("index").items()
    ]
    ranges = (f"{name.capitalize()} (80%)" for name in fish)
    return Grid((heading, *ranges, "Above Sgen", "Above upper benchmark"), rows)
