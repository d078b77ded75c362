"""Building the network, from the inputs to segments with gradient, size and access."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.errors import InputError
from habitatcap.io.vector.layers import with_plain_text
from habitatcap.network import overlays
from habitatcap.network.clipping import keep_inside, select_basins
from habitatcap.network.flow.discharge import without_double_counts
from habitatcap.network.flow.size import measure_size
from habitatcap.network.gradient import profile, strata
from habitatcap.network.inputs import Inputs
from habitatcap.network.model import Network
from habitatcap.network.overlays import Stretches
from habitatcap.network.passage.access import compute_access
from habitatcap.network.passage.inventory import find_barriers
from habitatcap.network.segments import SHORTEST_M, Segments
from habitatcap.network.settings import WatershedSettings
from habitatcap.network.topology import basins, repair
from habitatcap.network.topology.routes import Routes
from habitatcap.results import Finding, Findings


def assemble(inputs: Inputs, settings: WatershedSettings, *, barrier_gradient: float) -> Network:
    """The network. Gradient and size are NaN where the inputs do not give them."""
    findings = Findings(inputs.findings)
    routes, heights, source = _routes_and_profile(inputs, settings, findings)
    lakes = findings.take(overlays.find_lakes(routes, inputs.lakes))
    wetlands = overlays.find_wetlands(routes, inputs.wetlands)
    snap_m = settings.habitat.distribution_snap_m
    spawning = findings.take(
        overlays.known_spawning(routes, inputs.distribution, settings.stream, within_m=snap_m)
    )
    area = _study_area(routes, inputs)
    barriers = findings.take(
        find_barriers(
            routes,
            heights,
            inputs,
            settings.access,
            gradient=barrier_gradient,
            lakes=lakes,
            spawning=spawning,
            clipped=settings.network.outlet is not None,
        )
    )
    layout = strata.Strata.along(
        routes, settings.network.stratum_m, overlays.find_landmarks(routes, settings.stream)
    )
    barriers["position"] = _below_source(routes, barriers["position"])
    ends = [part.ends for part in (lakes, wetlands, spawning, area) if part is not None]
    cut = Segments.cut(
        routes, layout, barriers["position"][barriers["status"] == "placed"].to_numpy(), *ends
    )

    counted = area.contains(cut.middle)
    table = cut.describe().assign(
        lake=lakes.contains(cut.middle), wetland=wetlands.contains(cut.middle)
    )
    table = table.join(findings.take(_slopes(cut, table, heights, absolute=source != "slope")))
    table = table.join(
        findings.take(
            measure_size(
                cut,
                inputs,
                settings.flow,
                settings.stream,
                counted=counted & table["connected"].to_numpy(),
            )
        )
    )
    if np.isfinite(usable := cut.values("usable_fraction")).any():
        table["usable_fraction"] = usable
    if spawning is not None:
        table["known_spawning"] = spawning.contains(cut.middle)
        table["connected"] |= table["known_spawning"].groupby(table["basin_id"]).transform("any")
    points = _barrier_points(cut, barriers, table)
    table = table.join(compute_access(table, points, cut.tree))
    with_z = source == "z" and bool(np.isfinite(routes.shapes.xyz[:, 2]).all())
    shapes = gpd.array.GeometryArray(cut.geometry(with_z=with_z), points.crs)
    segments = gpd.GeoDataFrame(with_plain_text(table), geometry=shapes, copy=False)
    if not counted.all():
        segments, points = keep_inside(segments, points, counted)
    network = Network(segments, with_plain_text(points), tuple(findings))
    return select_basins(network, settings.network.basins) if settings.network.basins else network


def _routes_and_profile(
    inputs: Inputs, settings: WatershedSettings, findings: Findings
) -> tuple[Routes, profile.Profile, str | None]:
    routes = findings.take(repair.mended_routes(inputs, settings))
    source = profile.choose_source(routes, settings.elevation, has_dem=inputs.dem is not None)
    if source != "slope":  # A guess at the unit of a column that goes unused is no news.
        findings[:] = [finding for finding in findings if finding.setting != "network.units.slope"]
    routes = profile.with_heights(routes, source)
    error_m = settings.elevation.error_m
    if inputs.extracted:
        error_m = inputs.elevation_error_m if error_m is None else error_m
    else:
        routes = findings.take(repair.above_outlet(routes, settings.network))
    routes = findings.take(without_double_counts(routes))
    routes = findings.take(basins.mark_strays(routes, settings.network.detached))
    heights = findings.take(profile.long_profile(routes, source, inputs.dem, error_m))
    mouth_m = heights.over(routes.start, routes.end).start_m + (np.nan if source == "slope" else 0)
    findings += basins.about_edges(routes, mouth_m[0])
    routes = basins.join_deltas(routes, mouth_m)
    if inputs.extracted:  # The extraction has said where its lines and their heights come from.
        findings[:] = [finding for finding in findings if finding.kind != "elevation-source"]
    return routes, heights, source


def _study_area(routes: Routes, inputs: Inputs) -> Stretches:
    if inputs.boundary is None:
        return Stretches(np.array([-np.inf, np.inf]))
    area = overlays.inside(routes, inputs.boundary.geometry)
    if not area.length_m:
        raise InputError("No stream lies inside network.boundary. Check its coordinate system.")
    return area


def _below_source(routes: Routes, position: pd.Series) -> pd.Series:
    """Barriers at the very top of a route move a centimetre down, to have a segment above them."""
    route = routes.at(position.fillna(0).to_numpy())
    return position.clip(upper=np.maximum(routes.end - 10 * SHORTEST_M, routes.start)[route])


def _slopes(
    cut: Segments, table: pd.DataFrame, heights: profile.Profile, *, absolute: bool
) -> tuple[pd.DataFrame, list[Finding]]:
    climb = heights.over(cut.start, cut.end)
    slopes = strata.gradients(cut.stratum, climb, table["lake"].to_numpy(), heights.error_m)
    findings = strata.about_gradients(
        cut.routes, table.join(slopes).assign(middle=cut.middle), cut.strata
    )
    return slopes.assign(
        gradient=slopes["gradient"].clip(lower=0),
        elevation_up_m=climb.end_m if absolute else np.nan,
        elevation_down_m=climb.start_m if absolute else np.nan,
    ), findings


def _barrier_points(cut: Segments, barriers: pd.DataFrame, table: pd.DataFrame) -> gpd.GeoDataFrame:
    """The barriers as a layer. Each placed one is at the lower end of its ``segment_id``."""
    position, ground = barriers["position"].to_numpy(), cut.routes.lines.ground
    on_network = np.isfinite(position)
    xy = barriers[["x", "y"]].to_numpy(copy=True)
    xy[on_network] = cut.routes.shapes.points_at(position[on_network])[:, :2]
    segment = pd.Series(cut.at(np.nan_to_num(position)), dtype="Int64").where(on_network)
    layer = barriers.drop(columns=["position", "x", "y"]).assign(
        segment_id=segment, stream=segment.map(table["stream"]).astype("string")
    )
    points = np.where(np.isfinite(xy).all(axis=1), shapely.points(ground.to_input(xy)), None)
    return gpd.GeoDataFrame(layer, geometry=points, crs=ground.input_crs.to_2d())
