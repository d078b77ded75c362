"""Simulated watersheds, with the columns that the services give them."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod

WASHINGTON, OREGON, BULKLEY = (-121.9, 47.9), (-123.1, 44.0), (-126.4, 54.5)
STEP = 0.004


def comb(outlet, pairs):
    """A river that flows south, with a creek from the east at the top of each of its lines."""
    up = np.arange(pairs)
    x, y = np.full(pairs, outlet[0]), outlet[1] + up * STEP * min(1, 100 / pairs)
    top = y + y[1] - y[0]
    river = np.stack([np.c_[x, y, 100 + 4 * up], np.c_[x, top, 104 + 4 * up]], axis=1)
    creeks = np.stack([river[:, 1], np.c_[x + 2 * STEP, top, 114 + 4 * up]], axis=1)
    ends = np.concatenate([river, creeks])
    length_m = Geod(ellps="WGS84").inv(*ends[:, 0, :2].T, *ends[:, 1, :2].T)[2]
    above = np.append(pairs - up, np.full(pairs, 0.5))
    table = {
        "id": np.arange(2 * pairs) + 1,
        "route": np.append(np.ones(pairs, int), up + 2),
        "name": ["Comb River"] * pairs + ["Tooth Creek"] + [None] * (pairs - 1),
        "length_m": length_m,
        "area_km2": above * 100 / pairs,
    }
    return pd.DataFrame(table), ends


def nhdplus(outlet=WASHINGTON, pairs=10):
    table, ends = comb(outlet, pairs)
    km, up = table["length_m"].to_numpy() / 1000, np.arange(pairs)
    columns = {
        "comid": table["id"],
        "gnis_name": table["name"].fillna(" "),
        "fcode": 46006,
        "levelpathi": table["route"].astype(float),
        "fromnode": np.append(up + 1, up + pairs + 1),
        "tonode": np.append(up, up + 1),
        "lengthkm": km,
        "arbolatesu": np.append((km[:pairs] + km[pairs:])[::-1].cumsum()[::-1], km[pairs:]),
        "totdasqkm": table["area_km2"],
        "qe_ma": 2 * table["area_km2"],
        "maxelevsmo": 100 * ends[:, 1, 2],
        "minelevsmo": 100 * ends[:, 0, 2],
        "divergence": 0.0,
        "wbareatype": " ",
    }
    shapes = shapely.multilinestrings(shapely.linestrings(ends[:, ::-1, :2])[:, None])
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=4326)


def atlas(pairs=10):
    """The layers of fwapg, for a river with no modelled flow."""
    table, ends = comb(BULKLEY, pairs)
    columns = {
        "linear_feature_id": table["id"],
        "blue_line_key": table["route"],
        "downstream_route_measure": table.groupby("route")["length_m"].cumsum() - table["length_m"],
        "edge_type": 1000,
        "gnis_name": table["name"],
        "stream_magnitude": np.append(pairs - np.arange(pairs), np.ones(pairs, int)),
        "upstream_area_ha": 100 * table["area_km2"],
        "channel_width": np.sqrt(table["area_km2"]),
        "mad_m3s": None,
    }
    lines = gpd.GeoDataFrame(columns, geometry=shapely.linestrings(ends), crs=4326)
    return as_atlas(lines, shapely.box(*lines.total_bounds), 10_000)


def as_atlas(lines, outline, area_ha):
    """The trace, the outline and the nearest stream, whose outlet is the first line's mouth."""
    mouth = lines.iloc[0]
    nearest = points(
        [mouth.geometry.coords[0][:2]],
        **mouth[["blue_line_key", "downstream_route_measure", "gnis_name"]],
        distance_to_stream=0.0,
        bc_ind=True,
    )
    polygon = gpd.GeoDataFrame({"area_ha": [area_ha]}, geometry=[outline], crs=4326)
    return {"atlas_streams": lines, "atlas_outline": polygon, "atlas_point": nearest}


def points(places, **columns):
    rows = pd.DataFrame(columns, index=range(len(places)))
    return gpd.GeoDataFrame(rows, geometry=shapely.points(places), crs=4326)


def up_the_river(outlet, *lines):
    """Places at distances from the outlet, counted in lines."""
    return [(outlet[0], outlet[1] + STEP * count) for count in lines]


def culverts(*lines):
    """Total barriers, as Washington lists them."""
    return points(
        up_the_river(WASHINGTON, *lines),
        OBJECTID=range(len(lines)),
        SiteId=[f"site-{count}" for count in lines],
        FeatureType="Culvert",
        StreamName="Comb R",
        FishPassageBarrierStatusCode=10,
        PercentFishPassableCode=10,
    )
