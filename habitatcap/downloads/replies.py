"""Features from a service as a frame, with their columns and their paging checked."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd
import shapely

from habitatcap.downloads.catalogue import Service
from habitatcap.downloads.web import json_with
from habitatcap.errors import listing
from habitatcap.io.crs import WGS84

MAX_ROWS = 1_000_000

#: Parses a GeoJSON collection.
FEATURES = json_with("features")


class Page(NamedTuple):
    """Some rows, and what the service says of the rest: their ``total``, or that it has no more."""

    rows: gpd.GeoDataFrame
    total: int | None = None
    is_last: bool = False

    @classmethod
    def of(cls, service: Service, collection: Mapping[str, Any], crs: Any = WGS84) -> "Page":
        """A GeoJSON collection, with any total that it gives."""
        total = collection.get("numberMatched", collection.get("totalFeatures"))
        return cls(as_frame(service, collection, crs), total if isinstance(total, int) else None)


def as_frame(service: Service, collection: Mapping[str, Any], crs: Any = WGS84) -> gpd.GeoDataFrame:
    """The features of a GeoJSON collection, which must have the service's columns."""
    features = collection["features"]
    try:
        shapes = [
            shapely.geometry.shape(each["geometry"]) if each.get("geometry") else None
            for each in features
        ]
        table = pd.DataFrame([dict(each.get("properties") or {}) for each in features])
    except (AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError):
        raise service.error("sent features that are not GeoJSON") from None
    if collection.get("numberReturned", len(features)) != len(features):
        raise service.error("sent another number of features than it said")
    return gpd.GeoDataFrame(with_columns(service, table), geometry=shapes, crs=crs)


def as_outline(service: Service, collection: Mapping[str, Any]) -> gpd.GeoDataFrame:
    """The same, for a watershed's polygon."""
    outline = as_frame(service, collection)
    if outline.empty or not outline.geom_type.isin(["Polygon", "MultiPolygon"]).all():
        raise service.error("sent no polygon")
    return outline


def with_columns(service: Service, table: pd.DataFrame) -> pd.DataFrame:
    """A table with the service's columns, in the letter case that the catalogue gives them."""
    if not len(table):
        return table.reindex(columns=list(service.columns))
    spelling = {name.lower(): name for name in (*service.columns, *service.useful, *service.only)}
    table = table.rename(columns=lambda name: spelling.get(name.lower(), name))
    if missing := [name for name in service.columns if name not in table]:
        raise service.error(
            f"sent no {listing(missing)}. The columns expected were "
            f"{listing(service.columns, most=20)}, and it sent {listing(table.columns) or 'none'}"
        )
    return table


def numbers(table: pd.DataFrame, column: str) -> pd.Series:
    """A column as numbers, which are NaN where it is blank, is text or is absent."""
    return pd.to_numeric(table.reindex(columns=[column])[column], errors="coerce").astype(float)


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Frames one below another. A column that is blank in some keeps the type of the others."""
    filled = [frame for frame in frames if len(frame)] or frames[:1]
    columns = list(dict.fromkeys(name for frame in filled for name in frame))
    known = [frame.loc[:, frame.notna().any() | (frame.columns == "geometry")] for frame in filled]
    return pd.concat(known, ignore_index=True).reindex(columns=columns)


def all_pages(service: Service, page_at: Callable[[int], Page]) -> gpd.GeoDataFrame:
    """Every row, by asking for each offset in turn.

    Servers shorten pages without saying so. The end is therefore the total, the server's own
    word, or else an empty page that is still empty when it is asked for again.
    """
    pages: list[gpd.GeoDataFrame] = []
    seen: set[str] = set()
    total = None
    while True:
        page = page_at(len(seen))
        if page.rows.empty and not page.is_last and page.total != len(seen):
            page = page_at(len(seen))
        total = page.total if total is None else total
        pages.append(page.rows)
        seen.update(page.rows[service.columns[0]].astype(str))
        if len(seen) != sum(map(len, pages)):
            raise service.error("repeated rows between pages, so others may be missing")
        if max(len(seen), total or 0) > MAX_ROWS:
            raise service.error(f"has over {MAX_ROWS:,} rows to send, so it ignored the filter")
        if page.rows.empty or page.is_last or (total is not None and len(seen) >= total):
            break
    if total not in (None, len(seen)):
        raise service.error(f"sent {len(seen):,} of its {total:,} rows")
    return stacked(pages)


def require_only(service: Service, sent: Iterable[object], asked: Iterable[object]) -> None:
    """Refuse rows that were not asked for, which is how an ignored filter shows."""
    if not set(sent) <= set(asked):
        raise service.error("ignored the filter, and sent rows that were not asked for")
