"""A finished run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import pandas as pd

from habitatcap.capacity import CapacityModels
from habitatcap.network.model import Network
from habitatcap.network.queries.areas import Polygons
from habitatcap.network.queries.places import SNAP_M
from habitatcap.project import Project
from habitatcap.results import Estimate, Finding, Grid, to_html

if TYPE_CHECKING:
    import folium

    from habitatcap.planning.priorities import Priorities
    from habitatcap.planning.scenarios import Quality, Scenario, Sites


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """The results of one run. ``summary`` is the content of ``summary.json``.

    ``streams`` has the totals by stream, and ``draws`` the draws of total capability and
    capacity behind the intervals.
    """

    project: Project
    models: CapacityModels
    network: Network
    streams: pd.DataFrame
    summary: dict[str, Any]
    draws: pd.DataFrame

    @property
    def segments(self) -> gpd.GeoDataFrame:
        """One row for each segment."""
        return self.network.segments

    @property
    def barriers(self) -> gpd.GeoDataFrame:
        """One row for each barrier, with what lies above it."""
        return self.network.barriers

    @property
    def findings(self) -> tuple[Finding, ...]:
        """Every guess, repair and caution."""
        return self.network.findings

    @property
    def capability(self) -> Estimate:
        """Spawners at the highest observed densities, in the habitat that fish can reach."""
        return Estimate.from_json(self.summary["capability"])

    @property
    def capacity(self) -> Estimate:
        """Capability scaled to saturation."""
        return Estimate.from_json(self.summary["capacity"])

    def total(self, rows: pd.DataFrame) -> dict[str, Estimate]:
        """Capability and capacity, now and potential, of a query's answer or of some segments."""
        from habitatcap.planning.finished_run import total_of

        return total_of(self, rows)

    def totals_by(self, polygons: Polygons) -> gpd.GeoDataFrame:
        """A layer of polygons, with the stream, the fish and their interval inside each."""
        from habitatcap.planning.finished_run import totals_by

        return totals_by(self, polygons)

    def prioritize(
        self,
        budget: float,
        *,
        costs: "Mapping[str, float] | pd.Series | None" = None,
        default_cost: float | None = None,
        by_count: bool = False,
        unassessed: float | None = None,
        natural: bool = False,
        exclude: Iterable[str] = (),
    ) -> "Priorities":
        """The barriers whose repair gains most capacity within a budget, and each one's gain.

        The budget is money, or a number of barriers if none has a cost or with ``by_count``.
        ``costs`` by barrier id replace the run's. A barrier with no cost is not chosen unless
        there is a ``default_cost``. ``unassessed`` is a passability to assume where nobody has
        assessed one. Listed falls can be chosen only with ``natural``.
        """
        from habitatcap.planning.candidates import Candidates, assuming
        from habitatcap.planning.priorities import prioritize

        candidates = Candidates.of(
            assuming(self.barriers, unassessed),
            costs=costs,
            default_cost=default_cost,
            by_count=by_count,
            natural=natural,
            exclude=exclude,
        )
        return prioritize(self, budget, candidates)

    def scenario(
        self,
        *,
        fix: Iterable[str] | Mapping[str, float] = (),
        add_barriers: "Sites" = (),
        flow: float = 1.0,
        withdraw: "Sites" = (),
        release: "Sites" = (),
        quality: "Quality" = (),
        max_distance_m: float = SNAP_M,
    ) -> "Scenario":
        """What some changes together would do to capacity and the reference points.

        ``fix`` is barrier ids, ``"all"``, or ids mapped to new passabilities. ``add_barriers``
        lists (lon, lat, passability), and ``withdraw`` and ``release`` list (lon, lat, m3/s).
        ``flow`` multiplies every discharge. ``quality`` pairs stream names, or the answers to
        queries, with a factor on their habitat. The run itself does not change.
        """
        from habitatcap.planning.scenarios import Proposal, try_scenario

        proposal = Proposal(fix, add_barriers, flow, withdraw, release, quality, max_distance_m)
        return try_scenario(self, self.project.population, proposal)

    def map(self) -> "folium.Map":
        """The interactive map."""
        from habitatcap.present import interactive_map

        return interactive_map(self)

    def save(self, folder: str | Path, *, maps: bool = True, geoparquet: bool = False) -> None:
        """Write the run directory, whole or not at all."""
        from habitatcap.run_directory import save_run

        save_run(self, Path(folder), maps=maps, geoparquet=geoparquet)

    def __repr__(self) -> str:
        return (
            f"<Run of {self.summary['title']}: capacity {self.capacity} {self.summary['species']}>"
        )

    def _repr_html_(self) -> str:
        summary, points = self.summary, self.summary["reference_points"] or {}
        rows: list[tuple[str, object]] = [
            ("Accessible km", summary["accessible_km"]),
            ("Spawning km", summary["spawning_km"]),
            ("Capability", self.capability),
            ("Capacity", self.capacity),
        ]
        names = [name for name in ("sgen", "smsy", "srep", "umsy") if name in points]
        rows += [(name.title(), Estimate.from_json(points[name])) for name in names]
        title = f"{summary['title']}: {summary['species']} spawners, {summary['model']} model"
        totals = Grid(("", "Estimate (95%)"), rows)
        return to_html(title, totals, self.capacity.note, findings=self.findings)
