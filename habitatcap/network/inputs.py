"""Everything that a network is built from, read into memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import geopandas as gpd

from habitatcap.errors import InputError
from habitatcap.io.raster.rasters import Raster, is_raster, open_raster
from habitatcap.io.references import Layer
from habitatcap.io.vector import barriers, features
from habitatcap.io.vector.layers import read_layer
from habitatcap.io.vector.lines import StreamLayer, read_streams
from habitatcap.network.settings import WatershedSettings
from habitatcap.network.topology.direction import Drawn
from habitatcap.network.topology.lines import Lines, to_lines
from habitatcap.results import Finding, Findings


@dataclass(frozen=True)
class Inputs:
    """The streams and the layers that describe them. ``barriers`` has one table for each file."""

    lines: Lines
    #: How the lines' publisher draws them, if that is known.
    drawn: Drawn | None = None
    elevation_error_m: float | None = None
    dem: Raster | None = None
    precipitation: Raster | None = None
    boundary: gpd.GeoDataFrame | None = None
    lakes: gpd.GeoDataFrame | None = None
    wetlands: gpd.GeoDataFrame | None = None
    distribution: gpd.GeoDataFrame | None = None
    gauges: gpd.GeoDataFrame | None = None
    observations: gpd.GeoDataFrame | None = None
    overrides: gpd.GeoDataFrame | None = None
    barriers: list[gpd.GeoDataFrame] = field(default_factory=list)
    roads: list[gpd.GeoDataFrame] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    #: Whether the streams were extracted from the DEM, and so already stop at the outlet.
    extracted: bool = False


def read_inputs(settings: WatershedSettings, species: Sequence[str]) -> Inputs:
    """Read every file, the small ones first so that a mistake in one is reported at once."""
    network, access, habitat = settings.network, settings.access, settings.habitat
    findings = Findings()

    def polygons(layer: Layer | None) -> gpd.GeoDataFrame | None:
        return findings.take(read_layer(layer, "polygons")) if layer else None

    extracted = network.path is not None and is_raster(network.path)
    dem, precipitation = _open_rasters(settings, extracted=extracted)
    since = access.observed_since
    layers = {
        "boundary": polygons(network.boundary),
        "wetlands": polygons(habitat.wetlands),
        "distribution": habitat.distribution
        and findings.take(features.read_distribution(habitat.distribution, species)),
        "gauges": settings.flow.gauges
        and findings.take(features.read_gauges(settings.flow.gauges)),
        "observations": access.observations
        and findings.take(features.read_observations(access.observations, species, since=since)),
        "overrides": access.overrides
        and findings.take(barriers.read_overrides(access.overrides, species)),
    }
    structures = [
        findings.take(barriers.read_barriers(layer, species)) for layer in access.barriers
    ]
    roads = [findings.take(read_layer(layer, "lines")) for layer in access.roads]
    if dem is not None and extracted:
        streams = _extract(dem, precipitation, settings)
    else:
        streams = read_streams(
            network, source=network.source, units=network.units, joins=network.join
        )
    lakes = habitat.lakes or streams.lakes
    findings += [
        finding for raster in (dem, precipitation) if raster for finding in raster.findings
    ]
    findings += streams.findings
    return Inputs(
        findings.take(to_lines(streams)),
        streams.source.drawn,
        streams.elevation_error_m,
        dem,
        precipitation,
        lakes=findings.take(features.read_lakes(lakes)) if lakes else None,
        barriers=structures,
        roads=roads,
        findings=findings,
        extracted=extracted,
        **layers,
    )


def _open_rasters(
    settings: WatershedSettings, *, extracted: bool
) -> tuple[Raster | None, Raster | None]:
    elevation, rain = settings.elevation, settings.flow.precipitation
    if extracted and elevation.dem not in (None, settings.network.path):
        raise InputError("The input is already a DEM. Leave out --dem, or name lines as the input.")
    path = settings.network.path if extracted else elevation.dem
    if path is None and rain is None:
        return None, None
    if rain is not None and not is_raster(rain):
        raise InputError(
            f"{rain.name} is not a raster. Join a table of precipitation with [[network.join]]."
        )
    crs = elevation.dem_crs or (settings.network.crs if extracted else None)
    unit = elevation.dem_unit or (elevation.z_unit if extracted else None)
    dem = open_raster(path, crs=crs, z_unit=unit) if path else None
    return dem, open_raster(
        rain, crs=settings.flow.precipitation_crs, quantity="precipitation"
    ) if rain else None


def _extract(dem: Raster, precipitation: Raster | None, settings: WatershedSettings) -> StreamLayer:
    from habitatcap.network.terrain import extract_streams

    network = settings.network
    frame, findings = extract_streams(
        dem,
        outlet=network.outlet,
        min_area_km2=network.min_area_km2,
        snap_m=network.outlet_snap_m,
        precipitation=precipitation,
    )
    lines = read_streams(Layer(frame=frame))
    error_m = frame.attrs["elevation_error_m"]
    return replace(lines, name=dem.name, findings=findings, elevation_error_m=error_m)
