"""What a change to barriers, flow or habitat would do to a finished run."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.capacity import CapacityModels, estimate_capacity
from habitatcap.capacity.totals import Watershed
from habitatcap.errors import InputError
from habitatcap.network.queries.pieces import Pieces
from habitatcap.network.queries.places import Places
from habitatcap.planning import edits
from habitatcap.planning.before_after import Change, compare_reference_points, compare_totals
from habitatcap.planning.finished_run import Baseline, number, with_access
from habitatcap.planning.gains import with_totals_above
from habitatcap.population import PopulationSettings
from habitatcap.results import Estimate, Finding, Findings, Grid, readable, to_html

FORMAT_VERSION = 1
#: The largest factor on flow or quality. More is taken for a percentage given by mistake.
MOST_FACTOR = 10

_SPAWNING = "spawning_habitat and habitat_quality > 0"

#: Longitude, latitude and a value.
Sites: TypeAlias = Iterable[Sequence[float]]
#: Factors on the habitat of streams by name, or of the rows that a query returned.
Quality: TypeAlias = "Mapping[str, float] | Iterable[tuple[str | pd.DataFrame, float]]"


@dataclass(frozen=True)
class Proposal:
    """The changes to try. :meth:`habitatcap.Run.scenario` describes them."""

    fix: Iterable[str] | Mapping[str, float]
    add_barriers: Sites
    flow: float
    withdraw: Sites
    release: Sites
    quality: Quality
    max_distance_m: float


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """The outcome. Each total is a :class:`Change`, with ``before``, ``after`` and ``change``.

    ``segments`` and ``barriers`` are those of the changed network. Segments are numbered afresh,
    and have ``run_segment_id``, ``capacity_before``, ``capacity_change`` and
    ``spawning_km_change``.
    """

    capability: Change
    capacity: Change
    reference_points: dict[str, Change]
    accessible_km: Change
    spawning_km: Change
    segments: gpd.GeoDataFrame
    barriers: gpd.GeoDataFrame
    findings: tuple[Finding, ...]

    @property
    def streams(self) -> pd.DataFrame:
        """Capacity and spawning length on each stream that changes, the largest change first."""
        changes = ["capacity_change", "spawning_km_change"]
        by_stream = self.segments.groupby("stream", as_index=False)
        sums = by_stream[["capacity_before", "capacity", *changes]].sum(min_count=1)
        sums = sums[sums[changes].fillna(0).any(axis=1)]
        sums = sums.rename(columns={"capacity": "capacity_after"})
        return sums.sort_values(changes, key=abs, ascending=False, ignore_index=True)

    def to_json(self) -> dict[str, Any]:
        """Everything but the segments and barriers."""
        totals = ("capability", "capacity", "reference_points", "accessible_km", "spawning_km")
        return {
            "format_version": FORMAT_VERSION,
            **{name: getattr(self, name) for name in totals},
            "streams": self.streams.to_dict("records"),
            "findings": self.findings,
        }

    def __repr__(self) -> str:
        return f"<Scenario: capacity changes by {self.capacity.change}>"

    def _repr_html_(self) -> str:
        parts = (scenario_grid(self), self.capacity.change.note)
        return to_html("Scenario", *parts, findings=self.findings)


def scenario_grid(scenario: Scenario) -> Grid:
    """The totals, for people to read."""
    totals = {
        "Accessible km": scenario.accessible_km,
        "Spawning km": scenario.spawning_km,
        "Capability": scenario.capability,
        "Capacity": scenario.capacity,
        **{name.title(): point for name, point in scenario.reference_points.items()},
    }
    rows = [
        [label, each.before, each.after, each.change, _percent(each)]
        for label, each in totals.items()
        if label != "Umsy"
    ]
    return Grid(["", "Now (95%)", "Scenario (95%)", "Change (95%)", "%"], rows)


def try_scenario(run: Baseline, population: PopulationSettings, proposal: Proposal) -> Scenario:
    """Apply a proposal to a copy of the run's network, and compare the two."""
    findings = Findings()
    before, after, barriers = _applied(run, Places(run.network.segments), proposal, findings)
    after = after.assign(**estimate_capacity(after, run.models).columns)
    totals = compare_totals(before, after, run.models, run.summary)
    points = findings.take(
        compare_reference_points(
            totals[population.srep_from], run.summary, population, run.models.settings.seed
        )
    )
    findings.extend(_about_flow(before, after, run.models))
    return Scenario(
        totals["capability"].total,
        totals["capacity"].total,
        points,
        _length_change(before, after, "accessible"),
        _length_change(before, after, _SPAWNING),
        after.assign(
            capacity_before=before["capacity"],
            capacity_change=after["capacity"] - before["capacity"],
            spawning_km_change=_length_km(after, _SPAWNING) - _length_km(before, _SPAWNING),
        ),
        with_totals_above(barriers, after),
        tuple(findings),
    )


def _applied(
    run: Baseline, places: Places, proposal: Proposal, findings: Findings
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """The segments before and after, cut alike, and the barriers after."""
    factor = number(proposal.flow, "The factor on flow", most=MOST_FACTOR)
    added, taken, released = _sites(places, proposal, findings)
    reaches = _reaches(places, proposal.quality)
    spots = [site.spot for site in (*added, *taken, *released)]
    cut = edits.split(places, run.network.barriers, spots, [reach for reach, _ in reaches])
    barriers = findings.take(edits.with_repairs(cut.barriers, proposal.fix))
    barriers = edits.with_new_barriers(barriers, cut, added)
    # Worked out again so that a segment that does not change is equal to the last digit.
    before = cut.segments.assign(habitat_quality=1.0)
    values = Watershed.of(before, run.models).apply(run.models.settings.model).values
    before = before.assign(**{name: values[name] * before["access"] for name in values})
    after = with_access(before, cut.barriers, barriers)
    after["habitat_quality"] = findings.take(edits.changed_quality(cut, after, reaches))
    mad_m3s = findings.take(edits.changed_flow(cut, factor, taken, released))
    return before, edits.with_flow(after, mad_m3s), barriers


def _sites(places: Places, proposal: Proposal, findings: Findings) -> Iterator[list[edits.Site]]:
    """The new barriers, withdrawals and releases, with a finding for where each one landed."""
    for label, given, what, most in (
        ("new barrier", proposal.add_barriers, "passability", 1),
        ("withdrawal", proposal.withdraw, "flow in m3/s", np.inf),
        ("release", proposal.release, "flow in m3/s", np.inf),
    ):
        reach_m = proposal.max_distance_m
        sites = edits.place_sites(places, given, what, most=most, max_distance_m=reach_m)
        for spot, _ in sites:
            row = places.segments.iloc[spot.segment]
            km = (row["route_measure_m"] + spot.share * row["length_m"]) / 1000
            channel = "a side channel of " if row["side_channel"] else ""
            message = f"The {label} is on {channel}{row['stream']} at km {km:.2f}, "
            message += f"{spot.distance_m:.0f} m from the point given."
            findings.append(Finding("site-placed", message, "note"))
        yield sites


def _reaches(places: Places, quality: Quality) -> list[tuple[Pieces, float]]:
    pairs: list[Any] = list(quality.items() if isinstance(quality, Mapping) else quality)
    reaches = []
    for pair in [pairs] if pairs and isinstance(pairs[0], str | pd.DataFrame) else pairs:
        if not (isinstance(pair, Sequence) and len(pair) == 2):
            raise InputError("Give habitat quality as pairs of a reach and a factor.")
        reach, factor = pair
        if isinstance(reach, pd.DataFrame):
            pieces = Pieces.of_rows(reach, places.segments)
        else:
            pieces = places.stream(str(reach), None, None)
        reaches.append((pieces, number(factor, "A factor on habitat quality", most=MOST_FACTOR)))
    return reaches


def _length_km(segments: pd.DataFrame, condition: str) -> pd.Series:
    return segments["length_m"] * segments.eval(condition) / 1000


def _length_change(before: pd.DataFrame, after: pd.DataFrame, condition: str) -> Change:
    old, new = (float(_length_km(rows, condition).sum()) for rows in (before, after))
    note = "No interval: the length follows from the barriers and the habitat rules."
    return Change(*(Estimate(value, note=note) for value in (old, new, new - old)))


def _about_flow(
    before: pd.DataFrame, after: pd.DataFrame, models: CapacityModels
) -> Iterator[Finding]:
    """Where a change of flow does not reach the answer, which would otherwise read as harmless."""
    changed = before["mad_m3s"].notna() & (before["mad_m3s"] != after["mad_m3s"])
    if not changed.any():
        return
    message = (
        "Flow acts through mean annual discharge and the wetted width modelled from it. Water "
        "taken in late summer does more harm than its yearly mean shows, and temperature, passage "
        "at low flow and productivity do not change here."
    )
    yield Finding("flow-is-annual", message, "note")
    habitat = changed & before["spawning_habitat"] & after["spawning_habitat"]
    habitat &= after["mad_m3s"] > 0
    if km := before["length_m"] @ (habitat & before["wetted_width_measured"]) / 1000:
        message = f"Wetted width was measured on {readable(km)} km of the habitat whose flow "
        yield Finding("width-measured", message + "changes, and stays as measured there.")
    per_fish = after["habitat_capability"] / after["habitat_quality"]
    same = np.isclose(per_fish, before["habitat_capability"], rtol=1e-9, atol=0)
    ignored = habitat & ~before["wetted_width_measured"] & same & (per_fish > 0)
    if km := before["length_m"] @ ignored / 1000:
        message = (
            f"The {models.settings.model} model does not respond to width on {readable(km)} km of "
            "the habitat whose flow changes, so capacity there stays the same. The area models "
            "respond everywhere."
        )
        yield Finding("width-ignored", message, setting="--model density-area")


def _percent(change: Change) -> str:
    return "-" if np.isnan(change.percent) else f"{change.percent:+.1f}"
