import geopandas as gpd
import networkx as nx
import numpy as np
import pytest
import shapely

import habitatcap as hc
from habitatcap import InputError
from tests.rivers import PLANE, braid, fork, km, lon_lat, points, sloping

SIDE_ARM_KM = 2 * np.hypot(0.5, 1)
DENSITY = {"spawners_per_km": 100, "density_cv": 0.3, "scaling_factor": 1}


@pytest.fixture(scope="module", params=[PLANE, "EPSG:4326", "EPSG:3857"])
def run(request):
    lines = fork(stream_name=["Main <b>", "Main <b>", "North Creek"]).to_crs(request.param)
    return hc.run(lines, mad_m3s=12, capacity=DENSITY)


@pytest.fixture(scope="module")
def braided():
    return hc.build_network(braid(stream_name=["Main"] * 4))


def boxes(*corners, **columns):
    return gpd.GeoDataFrame(columns, geometry=[shapely.box(*each) for each in corners], crs=PLANE)


def test_upstream_and_downstream_meet_at_the_point(run):
    above, below = (
        query(*lon_lat(30, 1234)) for query in (run.network.upstream, run.network.downstream)
    )
    assert (km(above), km(below)) == pytest.approx((10.766, 1.234), abs=1e-3)
    assert above["capacity"].sum() + below["capacity"].sum() == pytest.approx(1200, rel=1e-5)
    assert above.crs == run.segments.crs
    foot = above.to_crs(PLANE).geometry.iloc[0].coords[-1]
    assert foot == pytest.approx((0, 1234, 100 + 0.003 * 1234), abs=0.2)
    assert above["elevation_down_m"].iloc[0] == pytest.approx(below["elevation_up_m"].iloc[0])
    assert above["distance_to_outlet_m"].iloc[0] == pytest.approx(1234, abs=0.2)


def test_a_confluence_is_the_river_below_unless_a_stream_is_named(run):
    assert km(run.network.upstream(*lon_lat(0, 4000))) == pytest.approx(8)
    assert km(run.network.upstream(*lon_lat(0, 4000), stream="north creek")) == pytest.approx(3)


def test_the_ends_of_a_network_give_empty_answers(run):
    assert run.network.downstream(*lon_lat(0, -5)).empty
    assert run.network.upstream(*lon_lat(0, 7005)).empty
    assert run.network.river_distance_m(lon_lat(0, 500), lon_lat(0, 500)) == 0


@pytest.mark.parametrize(
    ("start", "end", "metres"),
    [((0, 100), (0, 700), 600), ((0, 900), (0, 1100), 200), ((-900, 5200), (0, 6250), 3750)],
)
def test_river_distance_is_the_same_both_ways(run, start, end, metres):
    for ends in ((start, end), (end, start)):
        way = run.network.between(*(lon_lat(*each) for each in ends)).to_crs(PLANE)
        assert (way["length_m"].sum(), way.length.sum()) == pytest.approx((metres, metres), abs=0.5)
        assert way.geometry.iloc[0].distance(shapely.Point(ends[0])) < 0.5


def test_braids(braided):
    assert km(braided.upstream(*lon_lat(0, 1000))) == pytest.approx(6 + SIDE_ARM_KM)
    assert km(braided.upstream(*lon_lat(0, 3000))) == pytest.approx(4)
    assert km(braided.upstream(*lon_lat(500, 3000))) == pytest.approx(3 + SIDE_ARM_KM / 2)
    assert km(braided.downstream(*lon_lat(0, 5000))) == pytest.approx(5)
    every_arm = braided.downstream(*lon_lat(0, 5000), side_channels=True)
    assert km(every_arm) == pytest.approx(5 + SIDE_ARM_KM)
    from_arm = braided.river_distance_m(lon_lat(250, 2500), lon_lat(0, 5000))
    assert from_arm == pytest.approx(1000 + 750 * SIDE_ARM_KM)
    assert km(braided.stream("Main")) == pytest.approx(7 + SIDE_ARM_KM)
    assert braided.profile("Main")["to_km"].tolist() == pytest.approx(range(1, 8))


def test_points_in_two_basins_are_refused():
    lines = sloping([(0, 3000), (0, 0)], [(9000, 3000), (9000, 0)])
    with pytest.raises(InputError, match="different outlets"):
        hc.build_network(lines).between(lon_lat(0, 500), lon_lat(9000, 500))


@pytest.mark.parametrize(
    ("point", "message"),
    [
        (lon_lat(0, 500)[::-1], "longitude first"),
        (lon_lat(800, 500), "800 m from Main"),
        ((500_000, 5_500_000), "Give degrees"),
        ((np.nan, 50), "not a point"),
    ],
)
def test_a_wrong_point_is_refused(run, point, message):
    with pytest.raises(InputError, match=message):
        run.network.upstream(*point)


def test_inside_cuts_at_edges_and_holes(run):
    ring = shapely.box(-50, 300, 50, 3300) - shapely.box(-10, 1200, 10, 1700)
    polygon = gpd.GeoSeries([ring, ring], crs=PLANE)
    for given in (polygon, polygon.to_crs(3005), polygon.to_crs(4326).iloc[0]):
        assert km(run.network.inside(given)) == pytest.approx(2.5, abs=1e-3)
    assert run.network.inside(boxes((5000, 0, 6000, 100))).empty


def test_totals_by_polygon_add_up_even_where_a_river_is_the_boundary(run, tmp_path):
    layer = boxes(
        (-4000, -10, 0, 2500),
        (0, -10, 4000, 2500),
        (-4000, 2500, 4000, 9000),
        (7000, 0, 8000, 10),
        capacity=list("abcd"),
    )
    layer.to_file(tmp_path / "areas.gpkg")
    totals = run.totals_by(tmp_path / "areas.gpkg")
    assert totals["capacity"].tolist() == pytest.approx([125, 125, 950, 0], abs=0.05)
    assert totals["length_km"].sum() == pytest.approx(km(run.segments))
    assert totals["polygon_capacity"].tolist() == list("abcd")
    upper = run.total(run.network.inside(layer.iloc[2:3]))["capacity"].upper
    assert totals["capacity_upper"][2] == pytest.approx(upper, rel=0.01)


def test_overlapping_polygons_each_count_their_own_and_rows_count_once(run):
    layer = boxes((-9, -9, 9, 1500), (-9, 500, 9, 2000))
    assert run.network.totals_by(layer)["length_km"].tolist() == pytest.approx([1.5, 1.5], abs=1e-3)
    rows = run.segments.iloc[[0, 0, 1]]
    assert run.total(rows)["capacity"].estimate == pytest.approx(200)


def test_wrong_polygons_are_refused(run):
    with pytest.raises(InputError, match="needs polygons"):
        run.network.inside(points((0, 0)))
    with pytest.raises(InputError, match="longitude first"):
        run.network.inside(shapely.box(49, -122, 51, -120))


def test_a_stream_by_name(run):
    assert km(run.network.stream("NORTH  creek", from_km=0.5, to_km=2.25)) == pytest.approx(1.75)
    with pytest.raises(InputError, match="Did you mean 'North Creek'"):
        run.network.stream("Nort Crek")
    with pytest.raises(InputError, match=r"runs from km 0\.0 to km 3\.0"):
        run.network.stream("North Creek", from_km=5)


def test_the_graph_keeps_both_arms(braided):
    graph = braided.to_networkx()
    assert nx.is_directed_acyclic_graph(graph)
    assert graph.size(weight="length_m") == pytest.approx(7000 + 1000 * SIDE_ARM_KM)
    source, *_, outlet = nx.topological_sort(graph)
    assert len(list(nx.all_simple_edge_paths(graph, source, outlet))) == 2
    assert graph.nodes[outlet] == pytest.approx({"x": 0, "y": 0})


def test_snapping_many_points(run):
    found = run.network.snap(points((10, 1234), (900, 100)).geometry)
    assert found["route_measure_m"].tolist() == pytest.approx([1234, np.nan], abs=0.2, nan_ok=True)


def test_names_stay_text_in_a_notebook(run):
    assert "Main &lt;b&gt;" in run.network._repr_html_()


def test_polygons_may_have_longitudes_from_0_to_360(run):
    (west, south), (east, north) = lon_lat(-500, 1000), lon_lat(500, 3000)
    area = shapely.box(west % 360, south, east % 360, north)
    assert west < 0
    assert km(run.network.inside(area)) == pytest.approx(2, abs=0.1)


def test_snap_takes_a_frame_and_bare_degrees(run):
    frame = gpd.GeoDataFrame({"site": ["a"]}, geometry=[shapely.Point(lon_lat(30, 1234))])
    found = run.network.snap(frame).iloc[0]
    assert (found["distance_m"], found["route_measure_m"]) == pytest.approx((30, 1234), abs=0.5)


def test_snap_refuses_what_is_not_points_and_a_negative_distance(run):
    for given in ("here", boxes((0, 0, 9, 9))):
        with pytest.raises(InputError, match="needs points"):
            run.network.snap(given)
    with pytest.raises(InputError, match="more than zero"):
        run.network.snap(points((0, 100)), max_distance_m=-1)
