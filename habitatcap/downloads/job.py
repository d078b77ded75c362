"""One download under way: what was ordered, and the layers that have come."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import shapely

from habitatcap.downloads.catalogue import M_PER_DEGREE, SERVICES, Box, LonLat, Service, widened
from habitatcap.downloads.protocols import in_box
from habitatcap.downloads.store import Store
from habitatcap.downloads.streams import stray_share
from habitatcap.downloads.web import Web
from habitatcap.errors import InputError, ServiceError, listing
from habitatcap.io.crs import WGS84
from habitatcap.results import warn

MAX_AREA_KM2 = 5000.0
#: A layer is kept this far beyond the watershed, since a point may be mapped beside its stream.
MARGIN_M = 100.0

_WITHOUT = {
    "access.barriers": "Those barriers are unknown, not absent, so access may be overstated.",
    "access.observations": "No sighting of fish can cancel a natural barrier.",
    "flow.gauges": "No gauge checks the flow.",
    "habitat.distribution": "Spawning habitat is modelled instead.",
    "habitat.lakes": "Only the lines themselves say where the lakes are.",
    "network.join": "Temperature is unknown.",
    "network.outline": "The map has no outline.",
}


@dataclass(frozen=True)
class Order:
    """What to download. ``species`` is its name, and then any codes that a layer may use for it."""

    outlet: LonLat
    species: Sequence[str]
    stream: str | None = None
    has_flow: bool = False
    max_area_km2: float = MAX_AREA_KM2

    def require_small(self, name: str, area_km2: float, *, at_least: bool = False) -> None:
        """Refuse a basin over the limit."""
        if area_km2 > self.max_area_km2:
            enough = math.ceil(area_km2 * (4 if at_least else 1))
            raise InputError(
                f"{name} drains {'at least ' if at_least else ''}{area_km2:,.0f} km2 at this "
                f"point, over the limit of {self.max_area_km2:,g} km2. Move `outlet` upstream, or "
                f"go on with `max_area_km2={enough}`."
            )


@dataclass
class Job:
    """The means of fetching, and the ``layers`` to write, by the name of their service."""

    order: Order
    web: Web
    store: Store
    progress: Callable[[str], object]
    layers: dict[str, gpd.GeoDataFrame | Path] = field(default_factory=dict)

    def fetch(
        self, name: str, get: Callable[..., gpd.GeoDataFrame], *request: object
    ) -> gpd.GeoDataFrame:
        """What ``get(web, service, *request)`` returns, unless an earlier try has kept it."""
        service = SERVICES[name]
        self.progress(f"Downloading {service.layer.lower()}")
        return self.store.layer(name, request, lambda: get(self.web, service, *request))

    def optional(
        self, name: str, get: Callable[..., gpd.GeoDataFrame], *request: object
    ) -> gpd.GeoDataFrame | None:
        """The same, for a layer that a run can do without. If it fails, that is a warning."""
        try:
            return self.fetch(name, get, *request)
        except ServiceError as error:
            report_missing(SERVICES[name], f"{error} Download again to retry it.")
            return None

    def add_streams(self, name: str, lines: gpd.GeoDataFrame, outlet: LonLat) -> None:
        """Take the network's lines, and warn of what they lack."""
        service, self.layers[name] = SERVICES[name], lines
        if absent := [column for column in service.useful if column not in lines]:
            warn(
                "columns-missing",
                f"{service.source} sent no {listing(absent)}, which were expected.",
            )
        if stray := stray_share(lines, outlet):
            message = (
                f"A gap cuts {stray:.2%} of the lines' length off from the outlet. It is left out "
                "unless the run joins it; `network.gap_m` is the widest gap that it joins."
            )
            warn("network-gap", message)

    def add_within(self, area: shapely.Geometry, *names: str) -> None:
        """Take the part of each optional layer that lies in the watershed."""
        for name in names:
            if (rows := self.optional(name, in_box, box_of(area))) is not None:
                self.layers[name] = rows[rows.to_crs(WGS84).intersects(area)]

    def add_national_barriers(self, area: shapely.Geometry) -> None:
        """Take the national inventory's dams and crossings, and say what it leaves out."""
        self.add_within(area, "national_dams", "national_crossings")
        message = (
            "The national inventory's downloads hold no waterfalls. Falls are unknown, not absent, "
            "so access may be overstated unless you add them with `extra_barriers`."
        )
        warn("layer-missing", message)


def report_missing(service: Service, reason: str) -> None:
    """Warn that a layer is not in the project, why, and what follows from that."""
    follows = _WITHOUT.get(service.setting, "")
    warn("layer-missing", f"The layer '{service.layer}' is missing. {follows} {reason}")


def watershed_area(lines: gpd.GeoDataFrame, outline: gpd.GeoDataFrame | None) -> shapely.Geometry:
    """The land, in degrees, whose barriers, lakes and fish may bear on some lines."""
    area = shapely.geometrycollections(lines.geometry.force_2d().to_numpy()).convex_hull
    if outline is not None:
        drawn = outline.make_valid().union_all().buffer(MARGIN_M / M_PER_DEGREE)
        area = drawn if lines.intersects(drawn).all() else drawn | area
    return area.buffer(MARGIN_M / M_PER_DEGREE)


def box_of(area: shapely.Geometry) -> Box:
    """The box to ask for."""
    return widened(area.bounds, MARGIN_M)
