"""Small simulated rivers, in a plane whose metres are true ground metres."""

from types import SimpleNamespace

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.population.reference_points.habitat_estimate import HabitatEstimate

PLANE = "+proj=tmerc +lat_0=50 +lon_0=-121 +k=1 +datum=WGS84 +units=m"


def layer(*lines, **columns):
    """Lines, each given as its vertices."""
    return gpd.GeoDataFrame(
        columns, geometry=[shapely.LineString(line) for line in lines], crs=PLANE
    )


def sloping(*lines, gradient=0.003, **columns):
    """Lines on a plane that rises to the north."""
    return layer(*([(x, y, 100 + gradient * y) for x, y in line] for line in lines), **columns)


def points(*xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.Point(point) for point in xy], crs=PLANE)


def lon_lat(x, y):
    return tuple(points((x, y)).to_crs(4326).get_coordinates().iloc[0])


#: A 4 km stem, then a 5 km branch to the north-west and a 3 km branch to the north.
STEM, WEST, NORTH = [(0, 4000), (0, 0)], [(-3000, 8000), (0, 4000)], [(0, 7000), (0, 4000)]


def fork(**columns):
    return sloping(STEM, WEST, NORTH, **columns)


def braid(**columns):
    """A stem, a straight 2 km arm, a longer arm to the east, and 3 km of river above them."""
    return sloping(
        [(0, 2000), (0, 0)],
        [(0, 4000), (0, 2000)],
        [(0, 4000), (500, 3000), (0, 2000)],
        [(0, 7000), (0, 4000)],
        **columns,
    )


def random_river(seed, count=12):
    """A tree of bent lines with gradients from gentle to impassable."""
    random = np.random.default_rng(seed)
    tips, lines = [(np.array([0.0, 0.0, 200.0]), 0.0, 1.3)], []
    while len(lines) < count:
        start, heading, spread = tips.pop(0)
        vertices = [start]
        for _ in range(3):
            step_m, angle = random.uniform(150, 900), heading + random.uniform(-0.1, 0.1) * spread
            gradient = random.choice(
                [0, 0.002, 0.003, 0.006, 0.02, 0.2], p=[0.1, 0.3, 0.3, 0.2, 0.07, 0.03]
            )
            vertices.append(
                vertices[-1] + step_m * np.array([np.sin(angle), np.cos(angle), gradient])
            )
        vertices[-1][2] += 0.5
        lines.append(vertices[::-1])
        tips += [(vertices[-1], heading + side * spread / 2, spread / 2) for side in (-1, 1)]
    return layer(*lines)


def split_at_random(lines, seed):
    """Each line cut in two at a point between its vertices, keeping its attributes."""
    random = np.random.default_rng(seed)
    halves = []
    for line in lines.geometry:
        xyz = np.array(line.coords)
        after = random.integers(1, len(xyz))
        cut = xyz[after - 1] + random.uniform(0.1, 0.9) * (xyz[after] - xyz[after - 1])
        halves += [shapely.LineString([*xyz[:after], cut]), shapely.LineString([cut, *xyz[after:]])]
    table = pd.DataFrame(lines.drop(columns="geometry")).iloc[np.arange(len(lines)).repeat(2)]
    return gpd.GeoDataFrame(table.reset_index(drop=True), geometry=halves, crs=lines.crs)


def kinds(result):
    return {finding.kind for finding in result.findings}


def finding(result, kind):
    (found,) = (finding for finding in result.findings if finding.kind == kind)
    return found


def km(segments, where=True):
    return float((segments["length_m"] * where).sum() / 1000)


def outlets(result):
    return result.segments[result.segments["downstream_id"].isna()]


def stand_in_run(population=None, draws=(), **totals):
    """A chinook run with these totals and no network."""
    habitat = HabitatEstimate("chinook", None, totals, dict(draws))
    return SimpleNamespace(
        species="chinook", seed=2002, habitat_estimate=habitat, population=population, findings=()
    )
