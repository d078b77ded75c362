"""The services, and the regions that they cover, as the data files describe them."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias
from urllib.parse import urlsplit

import shapely

from habitatcap.errors import ServiceError
from habitatcap.io.text import read_toml

#: West, south, east and north.
Box: TypeAlias = tuple[float, float, float, float]
LonLat: TypeAlias = tuple[float, float]

M_PER_DEGREE = 111_200.0
_DATA = Path(__file__).parent / "data"


class NotCoveredError(ServiceError):
    """A service answered, but its data do not reach the point."""


@dataclass(frozen=True)
class Service:
    """One entry of ``data/services.toml``, which says what each field means."""

    name: str
    layer: str
    source: str
    licence: str
    url: str
    trial: LonLat
    columns: Sequence[str] = ()
    useful: Sequence[str] = ()
    parts: Sequence[str] = ("",)
    unverified: Sequence[str] = ()
    passing: Sequence[int] = ()
    protocol: str = ""
    setting: str = ""
    type_name: str = ""
    only: Mapping[str, str] = field(default_factory=dict)
    key_variable: str = ""
    pause_s: float = 0.0

    @property
    def host(self) -> str:
        """The name of its server."""
        return urlsplit(self.url).netloc

    @property
    def address(self) -> str:
        """Its address, as far as that is the same for every request."""
        return re.sub(r"/[^/]*\{.*", "", self.url)

    def error(self, problem: str, status: int | None = None) -> ServiceError:
        """The error for something that it did, such as ``"sent no lines"``."""
        return ServiceError(f"{self.source} ({self.host}) {problem}.", status)


SERVICES = {
    name: Service(name, **entry) for name, entry in read_toml(_DATA / "services.toml").items()
}
_SHAPES = read_toml(_DATA / "regions.toml")
REGIONS = {name: shapely.Polygon(ring) for name, ring in _SHAPES["outlines"].items()}
STATES = {code: shapely.box(*box) for code, box in _SHAPES["states"].items()}


def lies_in(region: str, point: LonLat) -> bool:
    """Whether a point is within a region's rough outline."""
    return bool(REGIONS[region].intersects(shapely.Point(point)))


def states_in(box: Box) -> list[str]:
    """The states of the national inventory that may hold part of a box."""
    return [code for code, state in STATES.items() if state.intersects(shapely.box(*box))]


def widened(box: Sequence[float], by_m: float) -> Box:
    """A box in degrees, with a margin on every side."""
    west, south, east, north = map(float, box)
    tall = by_m / M_PER_DEGREE
    wide = tall / math.cos(math.radians(south + north) / 2)
    return west - wide, south - tall, east + wide, north + tall
