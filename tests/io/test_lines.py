import http.server
import json
import shutil
import struct
import threading

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyogrio
import pytest

import habitatcap as hc
from habitatcap.io.references import Join, Layer
from habitatcap.io.vector import layers
from habitatcap.io.vector.lines import read_streams
from habitatcap.results import collecting
from tests.rivers import PLANE, fork

pytestmark = pytest.mark.filterwarnings("ignore:.*(Column names|Normalized|Field .* of type)")


def read(path, **options):
    return read_streams(Layer(path=path), **options)


@pytest.mark.parametrize(
    "name", ["a.gpkg", "a.shp", "a.zip", "a.gdb", "gdb.zip", "a.geojson", "a.parquet", "a.fgb"]
)
def test_every_format_gives_the_same_network(tmp_path, name):
    lines = fork(name=["Rivière", "Rivière", "Nord"]).to_crs(4326 if "json" in name else 32610)
    (inner := tmp_path / "pack" / "inner").mkdir(parents=True)
    if name.endswith("zip"):
        lines.to_file(
            inner / ("a.gdb" if "gdb" in name else "a.shp"),
            driver="OpenFileGDB" if "gdb" in name else None,
        )
        shutil.make_archive(tmp_path / name[:-4], "zip", tmp_path / "pack")
    elif name.endswith("parquet"):
        lines.to_parquet(tmp_path / name)
    else:
        lines.to_file(tmp_path / name, driver="OpenFileGDB" if "gdb" in name else None)
    segments = hc.build_network(tmp_path / name).segments
    assert segments.groupby("stream")["length_m"].sum().round(1).to_dict() == {
        "Rivière": 9000,
        "Nord": 3000,
    }
    assert segments["gradient"].max() == pytest.approx(0.003, rel=1e-4)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_shapefile_that_lost_its_encoding_keeps_its_accents(tmp_path, encoding):
    fork(name=["Rivière"] * 3).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert set(read(tmp_path / "a.shp").frame["stream_name"]) == {"Rivière"}


@pytest.mark.parametrize("rename", [str.upper, str.lower, lambda name: name[:10]])
def test_freshwater_atlas_in_any_case_or_cut_short(rename):
    columns = {
        "linear_feature_id": [1.0, 2.0, 3.0],
        "blue_line_key": [5, 5, 6],
        "watershed_key": [5, 5, 5],
        "edge_type": [1250, 1200, 1050],
        "upstream_area_ha": [10_000, 6_000, None],
    }
    frame = read_streams(
        Layer(frame=fork(**{rename(name): values for name, values in columns.items()}))
    ).frame
    assert frame["source_id"].tolist() == [1, 2, 3]
    assert frame["drainage_area_km2"].tolist() == pytest.approx([100, 60, np.nan], nan_ok=True)
    assert frame[["lake", "wetland", "side_channel"]].idxmax().tolist() == [1, 2, 2]


def test_nhdplus_hr_joins_its_own_tables_on_a_64_bit_id(tmp_path):
    ids = np.array([55000100000001, 55000100000002, 55000100000003], dtype=float)
    path = tmp_path / "hr.gpkg"
    flowlines = fork(NHDPlusID=ids, FCode=46006)
    flowlines.set_geometry(flowlines.force_2d()).to_file(path, layer="NHDFlowline")
    fork().to_file(path, layer="NHDLine")
    value_added = {
        "NHDPlusID": ids[::-1],
        "MaxElevSmo": [12100, -9998, 11200],
        "TotDASqKm": [3, 6, 10],
    }
    pyogrio.write_dataframe(pd.DataFrame(value_added), path, layer="NHDPlusFlowlineVAA")
    pyogrio.write_dataframe(
        pd.DataFrame({"NHDPlusID": ids, "QAMA": 100.0}), path, layer="NHDPlusEROMMA"
    )
    frame = read(path).frame
    assert frame["elevation_up_m"].tolist() == pytest.approx([112, np.nan, 121], nan_ok=True)
    assert frame["drainage_area_km2"].tolist() == [10, 6, 3]
    assert frame["mad_m3s"].tolist() == pytest.approx([2.83168] * 3, abs=1e-5)


def test_hydrorivers():
    frame = read_streams(
        Layer(frame=fork(HYRIV_ID=[7, 8, 9], UPLAND_SKM=50.0, DIS_AV_CMS=2.0))
    ).frame
    assert frame.loc[0, ["source_id", "drainage_area_km2", "mad_m3s"]].tolist() == [7, 50, 2]


def test_openstreetmap_keeps_only_watercourses():
    frame = read_streams(
        Layer(frame=fork(osm_id=["1", "2", "3"], waterway=["river", "weir", "stream"]))
    ).frame
    assert frame["source_id"].tolist() == [1, 3]


def test_named_columns_and_units():
    layer = Layer(
        frame=fork(Q=[35.3147] * 3, area_km2=1), columns={"mad_m3s": "q", "drainage_area_km2": ""}
    )
    frame = read_streams(layer, units={"mad_m3s": "cfs"}).frame
    assert frame["mad_m3s"].tolist() == pytest.approx([1] * 3, rel=1e-5)
    assert frame["drainage_area_km2"].isna().all()
    with pytest.raises(hc.InputError, match=r"no column 'flw'.*Did you mean 'flow'"):
        read_streams(Layer(frame=fork(flow=[1] * 3), columns={"mad_m3s": "flw"}))


@pytest.mark.parametrize(
    ("ids", "message"), [([8, 9], "No id in 'id'"), ([1, 1], "repeated with other values")]
)
def test_a_join_that_cannot_be_right_is_refused(ids, message):
    table = Join(frame=pd.DataFrame({"id": ids, "mad_m3s": [1, 2]}))
    with pytest.raises(hc.InputError, match=message):
        read_streams(Layer(frame=fork(id=[1, 2, 3])), joins=[table])


def test_a_layer_over_the_limit_is_refused_before_it_is_read(tmp_path, monkeypatch):
    fork().to_file(tmp_path / "a.gpkg")
    monkeypatch.setattr(layers, "MAX_FEATURES", 2)
    monkeypatch.delattr(pyogrio, "read_dataframe")
    with pytest.raises(hc.InputError, match="3 features, over the limit of 2"):
        read(tmp_path / "a.gpkg")


@pytest.mark.parametrize(("held_in", "said"), [(32610, 4326), (4326, 32610)])
def test_a_coordinate_system_that_cannot_be_right_is_refused(held_in, said):
    with pytest.raises(hc.InputError, match="`crs`"):
        hc.build_network(
            gpd.GeoDataFrame(fork().to_crs(held_in)).set_crs(said, allow_override=True)
        )


@pytest.fixture
def server():
    """A loopback server of our own, and the requests that it has had."""
    requests = []

    class Recorder(http.server.BaseHTTPRequestHandler):
        def parse_request(self):
            requests.append(self.raw_requestline)
            return False

    with http.server.HTTPServer(("127.0.0.1", 0), Recorder) as listener:
        threading.Thread(target=listener.serve_forever, args=[0.01], daemon=True).start()
        yield f"http://127.0.0.1:{listener.server_port}/a.geojson", requests
        listener.shutdown()


@pytest.mark.parametrize("name", ["a.vrt", "a.gpkg", "a.geojson", "link.geojson"])
def test_a_file_that_points_to_a_server_is_not_followed(tmp_path, server, name):
    url, requests = server
    text = (
        "<OGRVRTDataSource><OGRVRTLayer "
        f"name='a'><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    if name.startswith("link"):
        text = json.dumps(
            fork().__geo_interface__ | {"crs": {"type": "link", "properties": {"href": url}}}
        )
    (tmp_path / name).write_text(text)
    with pytest.raises(hc.InputError):
        read(tmp_path / name)
    assert not requests


def test_names_cut_to_the_same_letters_are_not_taken_for_each_other():
    frame = read_streams(Layer(frame=fork(elevation_=[3, 2, 1], elevatio_1=[2, 1, 0]))).frame
    assert frame[["elevation_up_m", "elevation_down_m"]].isna().all(axis=None)


def test_punctuation_in_a_path_is_not_taken_for_a_url(tmp_path):
    fork().to_file(tmp_path / "a.gpkg")
    path = (tmp_path / "a.gpkg").rename(tmp_path / "final!;v2.gpkg")
    hc.run(path, mad_m3s=5, out=tmp_path / "done!", maps=False)
    assert hc.open_run(tmp_path / "done!").summary["network_km"] == pytest.approx(12)


@pytest.mark.parametrize("batch", [1, 20_000])
def test_arcs_are_read_as_lines_whether_or_not_in_batches(tmp_path, monkeypatch, batch):
    half_circle = struct.pack("<BII9d", 1, 1008, 3, 0, 5000, 130, 500, 4500, 120, 0, 4000, 112)
    table = pa.table({"id": [7, 8], "shape": [fork().geometry[0].wkb, half_circle]})
    pyogrio.write_arrow(
        table, tmp_path / "a.gpkg", geometry_name="shape", geometry_type="Unknown", crs=PLANE
    )
    monkeypatch.setattr(layers, "BATCH", batch)
    lengths = hc.build_network(tmp_path / "a.gpkg").segments.groupby("source_id")["length_m"].sum()
    assert lengths.to_dict() == pytest.approx({7: 4000, 8: np.pi * 500}, rel=0.001)


@pytest.mark.parametrize(("source", "guesses"), [("slope", 1), ("z", 0)])
def test_a_guess_at_the_unit_of_slope_is_reported_only_if_slope_is_used(source, guesses):
    network = hc.build_network(fork(slope=[2, 3, 4]), elevation={"source": source})
    assert [finding.setting for finding in network.findings].count("network.units.slope") == guesses
    assert network.segments["gradient"].max() == pytest.approx(0.04 if guesses else 0.003, rel=1e-3)


def test_the_network_holds_the_findings_of_reading_and_none_goes_astray():
    with collecting() as astray:
        network = hc.build_network(fork(discharge=[3, 2, -1]))
    assert {"negative-value", "unit-guessed", "columns", "direction"} <= {
        finding.kind for finding in network.findings
    }
    assert astray == []
