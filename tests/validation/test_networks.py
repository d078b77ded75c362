"""Real networks, against their publishers' figures and against bcfishpass."""

import geopandas as gpd
import networkx as nx
import pandas as pd
import pytest
from pyproj import Geod

import habitatcap as hc
from tests.rivers import finding, kinds, km, outlets

CFS = 0.3048**3
ALL = None
COASTLINE = 56600  # NHD's feature code.


def lines_and_pieces(path, layer):
    """The km of a layer's streams, and of each group of them that touch, largest first."""
    lines = gpd.read_file(path, layer=layer)
    lines = lines[lines["FCODE"] != COASTLINE] if "FCODE" in lines else lines
    shapes = lines.geometry.force_2d().normalize().drop_duplicates()
    length_km = shapes.to_crs(4326).map(Geod(ellps="WGS84").geometry_length).to_numpy() / 1000
    touching = nx.Graph(shapes.sindex.query(shapes, predicate="intersects").T.tolist())
    pieces = [length_km[list(piece)].sum() for piece in nx.connected_components(touching)]
    return length_km.sum(), sorted(pieces, reverse=True)


@pytest.mark.filterwarnings("ignore:Measured")
@pytest.mark.parametrize(
    ("file", "layer", "rivers"),
    [
        ("bulkley/inputs.gpkg", "streams", 1),
        ("nicola/spius.gpkg", "streams", 1),
        ("nicola/fwa_mainstems.gpkg", "bcfwa", 1),
        ("nhdplus/mattole_coast.gpkg", "coastal_example", ALL),
        ("messy/nhn_flowlines.gpkg", "NHN_HN_NLFLOW_1", 1),
        ("messy/salmon_river_corrected.gpkg", "edges", 1),
        ("messy/alaska_rivers.gpkg", "kenai", 2),
        ("messy/alaska_rivers.gpkg", "koyukuk0", ALL),
        ("messy/alaska_rivers.gpkg", "abstreams0", 1),
    ],
)
def test_a_network_keeps_its_length_and_its_connections(cli, data, file, layer, rivers):
    length_km, pieces = lines_and_pieces(data / file, layer)
    result = cli("check", data / file, *(["--layer", layer] if "alaska" in file else []), "--json")
    assert result.json["network_km"] == pytest.approx(length_km, rel=0.001)
    segments = hc.build_network(data / file, layer=layer).segments
    assert km(segments, segments["connected"]) == pytest.approx(sum(pieces[:rivers]), rel=0.001)
    if segments["gradient"].isna().all():
        assert km(segments, segments["accessible"]) == km(segments, segments["connected"])


@pytest.mark.parametrize(
    "file",
    [
        "messy/nhn_flowlines.gpkg",
        "messy/salmon_river_with_errors.shp",
        "nhdplus/mattole_coast.gpkg",
    ],
)
def test_a_network_runs_once_given_a_simulated_slope_and_a_flow(data, file):
    run = hc.run(gpd.read_file(data / file).assign(gradient_pct=0.3), mad_m3s=20)
    assert run.segments["gradient"].dropna().to_numpy() == pytest.approx(0.003)
    assert run.capacity.estimate == pytest.approx(run.segments["capacity"].sum())


@pytest.mark.parametrize(
    ("name", "length_km", "area_km2", "order", "flow_cfs"),
    [("walker", 136.5, 193.95, 4, 100.2), ("new_hope", 577.4, 595.3, 5, 265.9)],
)
def test_nhdplus_needs_no_flags(data, name, length_km, area_km2, order, flow_cfs):
    run = hc.run(data / f"nhdplus/{name}.gpkg")
    (outlet,) = outlets(run).itertuples()
    found = [run.summary["network_km"], outlet.drainage_area_km2, outlet.mad_m3s / CFS]
    assert found == pytest.approx([length_km, area_km2, flow_cfs], rel=0.001)
    assert outlet.stream_order == order
    assert run.segments["mad_m3s"].max() == outlet.mad_m3s
    assert "line-reversed" not in kinds(run)


def test_the_coastline_does_not_join_separate_rivers(data):
    network = hc.build_network(data / "nhdplus/mattole_coast.gpkg")
    lines = gpd.read_file(data / "nhdplus/mattole_coast.gpkg")
    coast = lines[lines["FCODE"] == COASTLINE]
    mouths = lines[
        (lines["FCODE"] != COASTLINE) & lines["ToNode"].isin([*coast["FromNode"], *coast["ToNode"]])
    ]
    assert set(outlets(network)["source_id"]) == set(mouths["COMID"])


def test_spius_stream_order_is_the_atlas_s_without_being_told(data):
    lines = gpd.read_file(data / "nicola/spius.gpkg", layer="streams")
    network = hc.build_network(lines.drop(columns="STREAM_ORD"))
    segments = network.segments
    atlas = segments["source_id"].map(lines.groupby("LINEAR_FEA")["STREAM_ORD"].first())
    assert km(segments, segments["stream_order"] == atlas) > 0.995 * km(segments)
    assert len(finding(network, "stray-piece").places) == 69


def test_nicola_tributaries_from_one_gauge(data):
    lines = data / "nicola/fwa_mainstems.gpkg"
    whole = hc.build_network(lines).segments.to_crs(4326)
    mouth = whole[whole["stream"] == "Nicola River"].geometry.iloc[0].coords[-1][:2]
    tables = [data / "nicola/drainage_area.csv", data / "nicola/upstream_precipitation.csv"]
    segments = hc.build_network(
        lines, outlet=mouth, mad_m3s=26.68, network={"join": tables}
    ).segments
    flow = segments.groupby("stream")["mad_m3s"].first()
    assert flow["Nicola River"] == pytest.approx(26.68)
    assert flow[["Spius Creek", "Coldwater River"]].tolist() == pytest.approx([10.41, 8.5], rel=0.3)
    assert 0.1 < flow["Skuhun Creek"] < 1


def test_known_habitat_by_route_measure(data):
    table = pd.read_csv(data / "nicola/known_habitat.csv")
    rows = table.query("species_code == 'CH' and spawning == 1 and blue_line_key == 356360169")
    metres = {
        m
        for row in rows.itertuples()
        for m in range(int(row.downstream_route_measure), int(row.upstream_route_measure))
    }
    habitat = {"distribution": data / "nicola/known_habitat.csv"}
    segments = hc.build_network(data / "nicola/fwa_mainstems.gpkg", habitat=habitat).segments
    known = segments["known_spawning"] & (segments["stream"] == "Coldwater River")
    assert km(segments, known) == pytest.approx(len(metres) / 1000, rel=0.005)


def test_upper_bulkley_coho_against_bcfishpass(data):
    inputs = data / "bulkley/inputs.gpkg"
    limits = {"spawning": {"max_gradient": 0.0549, "min_channel_width_m": 2}}
    run = hc.run(inputs, species="coho", barriers=f"{inputs}:falls", capacity=limits)
    assert outlets(run)["connected"].sum() == 1
    assert run.summary["accessible_km"] == pytest.approx(476.0, rel=0.01)
    assert run.summary["spawning_km"] == pytest.approx(123.1, rel=0.055)
    peer = gpd.read_file(data / "bulkley/peer_outputs.gpkg", layer="bcfishpass_coho")
    ours = run.segments[run.segments["accessible"]]
    corridor = peer[peer["access"] > 0].buffer(1, quad_segs=2)
    shared_m = (
        ours[["geometry"]].overlay(corridor.to_frame("geometry").dissolve().explode()).length.sum()
    )
    assert shared_m > 0.99 * max(ours.length.sum(), peer[peer["access"] > 0].length.sum())


def test_each_salmon_river_gap_is_joined_or_reported(data):
    broken = data / "messy/salmon_river_with_errors.shp"
    corrected = hc.build_network(data / "messy/salmon_river_corrected.gpkg").segments
    network = hc.build_network(broken)
    cut_off = outlets(network).query("not connected")["to_node"].nunique()
    assert len(finding(network, "stray-piece").places) == cut_off
    assert outlets(network)["connected"].sum() == 1
    mended = hc.build_network(broken, network={"gap_m": 100}).segments
    assert km(mended, mended["connected"]) == pytest.approx(
        km(corrected, corrected["connected"]), rel=0.002
    )
