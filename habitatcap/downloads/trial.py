"""Reading each optional layer as a run will, so that none of them can stop one."""

import geopandas as gpd

from habitatcap.downloads.catalogue import LonLat
from habitatcap.downloads.job import MARGIN_M, Job
from habitatcap.errors import InputError, listing
from habitatcap.io.references import Layer
from habitatcap.io.vector.barriers import read_barriers
from habitatcap.io.vector.features import read_distribution, read_lakes, read_observations
from habitatcap.network.settings import HabitatSettings
from habitatcap.network.snapping import at_lon_lat
from habitatcap.results import collecting, warn


def try_layer(setting: str, layer: Layer, job: Job, outlet: LonLat) -> None:
    """Raise the error that a run would, if it were given a layer as ``setting``."""
    species, barriers = job.order.species, None
    with collecting():  # The run reports the same.
        if setting == "access.barriers":
            barriers = read_barriers(layer, species)
        elif setting == "access.observations":
            read_observations(layer, species, since=0)
        elif setting == "habitat.lakes":
            read_lakes(layer)
        elif setting == "habitat.distribution":
            spawning = read_distribution(layer, species)
            if not _follows(spawning, job.layers["nhdplus_streams"]):
                raise InputError(f"no reach where {species[0]} spawn lies along these streams.")
    if barriers is not None:
        _report_at_outlet(barriers[barriers["passability"] == 0], outlet)


def _follows(reaches: gpd.GeoDataFrame, lines: gpd.GeoDataFrame) -> bool:
    """By a reach's middle, since one on an unmapped creek still touches its river."""
    plane, within_m = lines.estimate_utm_crs(), HabitatSettings().distribution_snap_m
    middles = reaches.geometry.to_crs(plane).explode().interpolate(0.5, normalized=True)
    return bool(lines.to_crs(plane).sindex.query(middles, "dwithin", distance=within_m).size)


def _report_at_outlet(barriers: gpd.GeoDataFrame, outlet: LonLat) -> None:
    """A falls is a natural place to point at, and a few metres then decide the whole answer."""
    point = at_lon_lat(*outlet)
    plane = point.estimate_utm_crs()
    near = barriers[barriers.to_crs(plane).dwithin(point.to_crs(plane).geometry[0], MARGIN_M)]
    if len(near):
        message = (
            f"A total barrier ({listing(near['barrier_id'])}) is within {MARGIN_M:g} m of the "
            "outlet. If it is above, it closes the whole watershed; if below, it is ignored. To "
            "see what the streams beyond it could hold, put `outlet` clearly above it."
        )
        warn("barrier-at-outlet", message)
