"""Which stream a point means, and whether the lines above it are all there."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.downloads.catalogue import M_PER_DEGREE, LonLat, Service
from habitatcap.errors import InputError, listing
from habitatcap.io.names import simplified
from habitatcap.network.graph.arrays import components
from habitatcap.network.topology.names import spelled_out
from habitatcap.results import Place, warn

ALTERNATIVES = 4
#: Lines whose ends are this near are joined.
GAP_M = 5.0
#: Agencies' own lines have a few stray pieces. More of the length than this is a failed download.
MOST_STRAY_SHARE = 0.05


class Stream(NamedTuple):
    """A stream at its nearest place to the user's point. ``key`` is how its service knows it."""

    name: str | None
    place: LonLat
    distance_m: float
    area_km2: float = math.nan
    key: int = 0
    measure_m: float = 0.0

    @property
    def label(self) -> str:
        """Its name, or else its place."""
        return self.name or f"An unnamed stream at {self.place[0]:.5f},{self.place[1]:.5f}"

    def __str__(self) -> str:
        size = f"{self.area_km2:,.1f} km2, " if self.area_km2 > 0 else ""
        label = self.name or self.label.replace("An", "an", 1)
        return f"{label} ({size}{self.distance_m:,.0f} m from the point)"

    def to_json(self) -> dict[str, object]:
        """Its name, size and place."""
        where = {"lon": self.place[0], "lat": self.place[1], "distance_m": self.distance_m}
        return {"name": self.name, "area_km2": self.area_km2, **where}


class Basin(NamedTuple):
    """The stream that was taken, and the others near the point."""

    stream: Stream
    nearby: Sequence[Stream] = ()

    @classmethod
    def among(cls, stream: Stream, streams: Sequence[Stream]) -> "Basin":
        """One of ``streams``, with the nearest of the others. Those with names come first."""
        others = [each for each in streams if each.key != stream.key]
        first = sorted(others, key=lambda each: (not each.name, each.distance_m))[:ALTERNATIVES]
        return cls(stream, sorted(first, key=lambda each: each.distance_m))

    def report(self) -> None:
        """Say what was taken, and what else might have been meant."""
        message = f"The watershed is that of {self.stream}."
        if self.nearby:
            message += (
                f" Also near: {'; '.join(map(str, self.nearby))}. To take one, download again "
                "with its name as `stream`, or its place as `outlet`."
            )
        warn("stream-taken", message, places=[Place(*self.stream.place)])


def stream_name(cell: object) -> str | None:
    """A name from a service, whose blanks are null or spaces."""
    return (cell.strip() or None) if isinstance(cell, str) else None


def named(streams: Sequence[Stream], name: str) -> Stream | None:
    """The first stream with a name, or else the first whose name begins so."""
    wanted = simplified(name)
    names = [(simplified(each.name), each) for each in streams if each.name and wanted]
    same = [
        each for own, each in names if own == wanted or spelled_out(each.label) == spelled_out(name)
    ]
    return next(iter(same or [each for own, each in names if own.startswith(wanted)]), None)


def require_named(streams: Sequence[Stream], name: str) -> Stream:
    """The stream that the user named."""
    if found := named(streams, name):
        return found
    names = listing(dict.fromkeys(each.name for each in streams if each.name))
    there = f"These are: {names}." if names else "None there has a name."
    raise InputError(f"No stream near `outlet` is called '{name}'. {there} Check `stream`.")


def require_joined(service: Service, lines: gpd.GeoDataFrame, outlet: LonLat) -> None:
    """Refuse lines of which many do not lead to the outlet: some between them did not come."""
    if not lines.geom_type.isin(["LineString", "MultiLineString"]).all():
        raise service.error("sent features that are not lines")
    if (stray := stray_share(lines, outlet)) > MOST_STRAY_SHARE:
        raise service.error(
            f"sent an incomplete network: {stray:.0%} of its length does not reach the outlet"
        )


def stray_share(lines: gpd.GeoDataFrame, outlet: LonLat) -> float:
    """The share of the lines' length that is not joined to the outlet."""
    parts = shapely.get_parts(lines.geometry.to_numpy())
    ends = np.concatenate([shapely.get_point(parts, 0), shapely.get_point(parts, -1)])
    index = shapely.STRtree(parts)
    end, other = index.query(ends, "dwithin", GAP_M / M_PER_DEGREE)
    piece, length = components(end % len(parts), other, len(parts)), shapely.length(parts)
    return float(length[piece != piece[index.nearest(shapely.Point(outlet))]].sum() / length.sum())
