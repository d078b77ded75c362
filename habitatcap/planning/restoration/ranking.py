"""Restoration projects and barrier repairs, ranked on one scale."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from habitatcap.arrays import FloatArray
from habitatcap.draws import central_interval
from habitatcap.planning.barriers.gain_scale import GainScale, percent_text
from habitatcap.planning.restoration.assumptions import DRAWN, MIDDLE
from habitatcap.results import Estimate, Finding, Grid, Result, View, rounded

FORMAT_VERSION = 1
UNCHECKED = (
    "No such forecast has been checked on a restored river. Trust the broad order more than any "
    "figure."
)
ROWS_SHOWN, ROWS_IN_BRIEF = 40, 5
_ESTIMATES = ("gain_percent", "gain_good_year")


class Contender(NamedTuple):
    """A project or a repair, with the capacity that it alone would ``gain`` in each case."""

    name: str
    action: str
    gain: FloatArray
    gain_if_open: float
    cost: float
    lon: float
    lat: float
    smolts: float = math.nan
    remark: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """What each restoration project would gain by itself, beside the barriers' repair.

    Attributes
    ----------
    rows
        The best first. Each has its ``name``, ``action``, ``cost``, ``lon`` and ``lat``;
        ``gain_percent`` of barrier-free capacity, and ``gain_percent_if_open``, with no artificial
        barrier; ``gain_good_year`` in spawners, and ``cost_per_spawner``; the ``smolts`` that any
        new habitat adds; ``chance_best``; and any ``remark``.
    by_cost
        Whether the best is that which gains most for its cost, or else that which gains most.
    assumptions
        What the figures rest on, in sentences.
    """

    rows: list[dict[str, Any]]
    by_cost: bool
    assumptions: tuple[str, ...]
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The rows, how they were ranked, and the assumptions."""
        own = {"ranking": self.rows, "by_cost": self.by_cost, "assumptions": self.assumptions}
        return {"format_version": FORMAT_VERSION, **own}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        rows = [
            {name: math.nan if value is None else value for name, value in row.items()}
            | {name: Estimate.from_json(row[name]) for name in _ESTIMATES}
            for row in saved["ranking"]
        ]
        return cls(rows, saved["by_cost"], tuple(saved["assumptions"]))

    def to_frame(self) -> pd.DataFrame:
        """The rows, with each range in columns that end in ``_lower`` and ``_upper``."""
        frame = pd.DataFrame(self.rows)
        for name in _ESTIMATES:
            estimates, at = frame[name], frame.columns.get_loc(name) + 1
            frame[name] = [each.estimate for each in estimates]
            for end in ("upper", "lower"):
                frame.insert(at, f"{name}_{end}", [getattr(each, end) for each in estimates])
        return frame

    def grid(self) -> Grid:
        """Every row as people read it."""
        header = ["Project", "Gain, % (95%)", "Spawners, good year", "Cost", "Cost a spawner"]
        rows = [
            [
                row["name"],
                *(row[name].rounded() for name in _ESTIMATES),
                row["cost"],
                rounded(row["cost_per_spawner"]),
                "-" if math.isnan(row["chance_best"]) else f"{row['chance_best']:.0%}",
            ]
            for row in self.rows
        ]
        return Grid([*header, "Chance best"], rows)

    @property
    def heading(self) -> str:
        """The title, wherever the ranking is shown."""
        return "Restoration: what these assumptions imply"

    @property
    def basis(self) -> str:
        """The assumptions, and how far to trust what follows from them."""
        return " ".join([*self.assumptions, UNCHECKED])

    @property
    def key(self) -> str:
        """How to read the table."""
        best = "gains most for its cost"
        if not self.by_cost:
            best = "gains most, since not every project has a cost"
        return (
            "Each gain is of that project alone, as a percentage of barrier-free capacity, and as "
            f"spawners in a good year once the habitat has filled. The best is the one that {best}."
        )

    def caution_for_outlook(self) -> Finding:
        """What a projection under these projects leaves out."""
        own = "The outlook takes each action's middle effect, in full from the first brood."
        return Finding("restoration-assumed", f"{own} {self.basis}")

    def in_brief(self) -> tuple[str, Grid]:
        """The first few rows, under a caution."""
        header, rows = self.grid()
        said = f"{self.heading}. {self.key} {UNCHECKED}"
        return said, Grid(header, rows[:ROWS_IN_BRIEF])

    def view(self) -> View:
        """The leading rows, their remarks, and what they rest on."""
        header, rows = self.grid()
        more = len(rows) - ROWS_SHOWN
        return View(
            self.heading,
            Grid(header, rows[:ROWS_SHOWN]),
            f"{more:,} more are in the JSON." if more > 0 else None,
            *(f"{row['name']}: {row['remark']}" for row in self.rows[:ROWS_SHOWN] if row["remark"]),
            self.key,
            self.basis,
        )

    def __repr__(self) -> str:
        return f"<Ranking of {len(self.rows)}, led by {self.rows[0]['name']}>"


def combined_in_words(scale: GainScale, capacity: Estimate) -> str:
    """What a scenario with projects does to ``capacity``, in whole sentences."""
    percent = scale.percent(capacity.estimate, math.nan)
    verb = "lose" if percent < 0 else "gain"
    said = f"Together these changes {verb} {percent_text(abs(percent))} of {scale.whole}."
    if not math.isnan((fish := scale.good_year(capacity)).estimate):
        said += f" Once the run has adjusted, a good year changes by {fish.rounded()} spawners."
    return f"{said} Capacity, with the habitat saturated, changes by {capacity.rounded()}."


def rank(
    projects: Sequence[Contender],
    repairs: Sequence[Contender],
    scale: GainScale,
    size: FloatArray,
    assumptions: Sequence[str],
) -> Ranking:
    """Order by gain for the cost if every project has one, and otherwise by gain.

    ``size`` is the run's own error in each case, which a gain in fish carries and its percentage
    does not.
    """
    contenders = [*projects, *repairs]
    by_cost = not any(math.isnan(each.cost) for each in projects)
    merit = np.array([each.gain for each in contenders])
    if by_cost:
        merit /= np.maximum([[each.cost] for each in contenders], 1e-9)
    is_compared = ~np.isnan(merit[:, MIDDLE])
    merit[~is_compared] = -np.inf
    # Equals share a draw, and nothing is best in a draw where nothing gains.
    is_best = np.isclose(merit, merit.max(axis=0), rtol=1e-9, atol=0) & (merit > 0)
    chances = (is_best / np.maximum(is_best.sum(axis=0), 1))[:, DRAWN].mean(axis=1)
    rows = [
        _row(contenders[at], float(chances[at]) if is_compared[at] else math.nan, scale, size)
        for at in np.argsort(-merit[:, MIDDLE], kind="stable")
    ]
    return Ranking(rows, by_cost, tuple(assumptions))


def _row(each: Contender, chance: float, scale: GainScale, size: FloatArray) -> dict[str, Any]:
    percent_per_fish = scale.percent(1.0, math.nan)
    spawners = scale.good_year(_estimate(each.gain * size))
    return {
        "name": each.name,
        "action": each.action,
        "gain_percent": _estimate(each.gain * percent_per_fish),
        "gain_percent_if_open": each.gain_if_open * percent_per_fish,
        "gain_good_year": spawners,
        "smolts": each.smolts,
        "cost": float(each.cost),
        "cost_per_spawner": each.cost / spawners.estimate if spawners.estimate > 0 else math.nan,
        "chance_best": chance,
        "remark": each.remark,
        "lon": each.lon,
        "lat": each.lat,
    }


def _estimate(cases: FloatArray) -> Estimate:
    middle = float(cases[MIDDLE])
    lower, _, upper = central_interval(cases[DRAWN]).tolist()
    return Estimate(middle, min(lower, middle), max(upper, middle))
