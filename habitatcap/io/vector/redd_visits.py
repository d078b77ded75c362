"""Rows that list a redd again. Crews flag each redd, and record it at every later visit."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from habitatcap.arrays import FloatArray
from habitatcap.io.tables import Table

#: A hand-held GPS under trees may put one redd this far from where it was on the last visit.
_GPS_ERROR_M = 50
_SAME_SPOT_M = 0.5
_METRES_PER_DEGREE = 111_000


def revisits(table: Table, shapes: gpd.GeoSeries, years: pd.Series) -> pd.Series:
    """Which rows have the id of an earlier row of the same year, species and stream, and its place.

    The place is needed because some crews number their redds afresh on each walk or reach. An id
    that may be a waypoint's, which several redds can share, must also come on another date.
    """
    own = table.chosen.get("id") or next(iter(table.columns_of("redd_identifier")), None)
    column = own or table.column_of("id")
    is_again = pd.Series(False, table.frame.index)
    if column is None:
        return is_again
    spots = _spots_m(table, shapes)
    is_placed = np.isfinite(spots).all(axis=1)
    roles = ["place.species", "place.stream"]
    if not is_placed.any():
        roles += ["reach", "place.measure"]
    labels = {role: table.names(name) for role in roles if (name := table.column_of(role))}
    keys = pd.DataFrame({"id": table.names(column), "year": years, **labels})
    redd = keys.groupby(list(keys), dropna=False).ngroup().where(keys["id"].notna())
    if table.has("count"):  # A row with no new redd must not stand in for the one that had it.
        redd = redd.where(table.values("count") > 0)
    is_reused = redd.duplicated() & redd.notna()
    if not is_reused.any():
        return is_again
    if not own:
        return _at_the_same_spot(table, redd, spots)
    is_near = _near_an_earlier(redd, spots, _GPS_ERROR_M)
    if is_near.sum() < redd[is_placed].dropna().duplicated().sum() / 2:  # Numbers start afresh.
        return _near_an_earlier(redd, spots, _SAME_SPOT_M)
    has_place = pd.Series(is_placed, redd.index).groupby(redd).transform("any").eq(True)
    return is_near | (~is_placed & (has_place | is_reused))


def unnamed_revisits(table: Table, shapes: gpd.GeoSeries, years: pd.Series) -> pd.Series:
    """Which rows are at the very spot of one on an earlier date of the year, whatever their ids."""
    return _at_the_same_spot(table, years.astype(float), _spots_m(table, shapes))


def _at_the_same_spot(table: Table, groups: pd.Series, spots: FloatArray) -> pd.Series:
    if (date := table.column_of("date")) is None:
        return pd.Series(False, groups.index)
    dates = table.text(date).fillna("")
    first = dates.groupby([groups, spots[:, 0], spots[:, 1]]).transform("first")
    return (dates != first).fillna(False).astype(bool) & first.notna()


def _near_an_earlier(redd: pd.Series, spots: FloatArray, distance_m: float) -> pd.Series:
    # A third axis keeps different ids farther apart than the distance.
    points = np.column_stack([spots, redd.to_numpy(float) * 3 * distance_m])
    is_known = np.isfinite(points).all(axis=1)
    is_near = np.zeros(len(redd), dtype=bool)
    if is_known.any():
        distinct, first = np.unique(points[is_known], axis=0, return_index=True)
        pairs = first[KDTree(distinct).query_pairs(distance_m, output_type="ndarray")]
        is_later = ~np.isin(np.arange(is_known.sum()), first)
        is_later[pairs.max(axis=1)] = True
        is_near[is_known] = is_later
    return pd.Series(is_near, redd.index)


def _spots_m(table: Table, shapes: gpd.GeoSeries) -> FloatArray:
    """Each row's place in metres, near enough to compare neighbours; NaN where it has none."""
    points = shapes.reindex(table.frame.index).array
    spots = np.column_stack([shapely.get_x(points), shapely.get_y(points)])
    for axes in (("place.lon", "place.lat"), ("place.x", "place.y")):
        if np.isnan(spots).all() and all(map(table.has, axes)):
            spots = np.column_stack([table.rough_numbers(table.require(axis)) for axis in axes])
    if not (np.abs(spots) > 360).any():
        spots[:, 0] *= np.cos(np.radians(spots[:, 1]))
        spots *= _METRES_PER_DEGREE
    return spots
