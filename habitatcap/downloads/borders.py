"""The share of a watershed that lies across a border, where its region's services have nothing."""

import geopandas as gpd
import numpy as np
import shapely

from habitatcap.downloads.catalogue import REGIONS
from habitatcap.results import warn

#: A smaller share than this is within the error of the regions' rough outlines.
LEAST_SHARE = 0.02
#: Land has no lines if it is this far from them: beyond the border, and anywhere else.
BEYOND_M, UNMAPPED_M = 1000.0, 5000.0
#: A basin this near its region's rough outline, in degrees, may reach the border itself.
NEAR_BORDER = 0.3
_SAMPLES_ACROSS = 100
_NAMES = {"british_columbia": "British Columbia", "united_states": "the United States"}


def report_border(
    region: str, lines: gpd.GeoDataFrame, outline: gpd.GeoDataFrame | None, area_km2: float
) -> None:
    """Warn of the share of a basin, said to drain ``area_km2``, that has no lines or barriers."""
    shape, plane = REGIONS[region], lines.estimate_utm_crs()
    if outline is None:
        if lines.intersects(shape.exterior.buffer(NEAR_BORDER / 10)).any():
            message = (
                f"The streams reach the border of {_NAMES[region]}. With no outline, the share of "
                "the watershed beyond it, which has no lines or barriers, is unknown."
            )
            warn("basin-crosses-border", message)
        return
    basin = outline.make_valid().union_all()
    if not shape.exterior.dwithin(basin, NEAR_BORDER):
        return
    west, south, east, north = basin.bounds
    steps = (np.arange(_SAMPLES_ACROSS) + 0.5) / _SAMPLES_ACROSS
    lon, lat = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    is_inside = shapely.contains_xy(basin, lon, lat)
    if not is_inside.any():
        return
    points = gpd.GeoSeries.from_xy(lon[is_inside], lat[is_inside], crs=outline.crs)
    index = lines.geometry.to_crs(plane).sindex
    away_m = index.nearest(points.to_crs(plane), return_all=False, return_distance=True)[1]
    is_beyond = ~points.intersects(shape).to_numpy()
    is_unmapped = away_m > np.where(is_beyond, BEYOND_M, UNMAPPED_M)
    # The outline may itself stop at the border, short of the area that the stream is said to drain.
    drawn = outline.to_crs(plane).area.sum() / 1e6 / area_km2
    if not (drawn < 0.9 and shape.exterior.dwithin(basin, NEAR_BORDER / 10)):
        drawn = 1.0
    no_lines = 1 - drawn * (1 - is_unmapped.mean())
    no_barriers = 1 - drawn * (1 - (is_beyond | is_unmapped).mean())
    if no_barriers >= LEAST_SHARE:
        message = (
            f"The watershed seems to cross the border of {_NAMES[region]}. About {no_lines:.0%} of "
            f"it has no stream lines, and {no_barriers:.0%} no barrier inventory. The map and the "
            "barriers are those of the rest, so add the other side's layers for the whole river."
        )
        warn("basin-crosses-border", message)
