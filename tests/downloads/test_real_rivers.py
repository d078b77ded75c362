"""Real rivers give what their files give. The replies are built, in the recorded envelopes."""

import json

import geopandas as gpd
import pytest
import shapely

import habitatcap as hc
from tests.downloads import basins

pytestmark = pytest.mark.filterwarnings("ignore:Measured")
SIERRA = (-119.2981, 37.4378)
ENVELOPES = {
    "/fwa/": "fwapg/yakoun_3_main_stem.json",
    "/wfs": "bc-wfs/assessment_watershed_8643.json",
    "/fabric/": "usgs-fabric/woods_flowline_23963775.json",
    "/nldi/": "nldi/woods_upstream_flowlines.json",
}


@pytest.fixture
def enveloped(services, recorded):
    for path, file in ENVELOPES.items():
        services.envelopes[path] = json.loads((recorded / file).read_text()) | {"features": []}
    return services


def assert_same(downloaded, from_file):
    for column in ("length_m", "mad_m3s", "gradient", "access"):
        ours, theirs = (run.segments[column].sum() for run in (downloaded, from_file))
        assert ours == pytest.approx(theirs, rel=1e-6), column
    assert downloaded.capacity.estimate == pytest.approx(from_file.capacity.estimate, rel=1e-6)
    assert downloaded.capacity.estimate > 0


@pytest.mark.parametrize("name", ["walker", "new_hope"])
def test_nhdplus(name, data, enveloped, tmp_path):
    file = data / "nhdplus" / f"{name}.gpkg"
    for service, layer in (("streams", "NHDFlowline_Network"), ("lakes", "NHDWaterbody")):
        rows = gpd.read_file(file, layer=layer).rename(columns=str.lower).drop(columns="fdate")
        enveloped.layers[f"nhdplus_{service}"] = rows.set_crs(4326, allow_override=True)
    lines = enveloped.layers["nhdplus_streams"]
    mouth = lines.geometry[lines["arbolatesu"].idxmax()].geoms[0].coords[-1]

    fetched = hc.download(mouth, tmp_path / name)
    assert fetched.layers["features"].iloc[0] == len(lines)
    assert fetched.stream.area_km2 == lines["totdasqkm"].max()
    assert_same(hc.run(fetched.project), hc.run(file))


def test_upper_bulkley(data, enveloped, tmp_path):
    file = data / "bulkley" / "inputs.gpkg"
    lines, lakes, outline, fish = (
        gpd.read_file(file, layer=layer).to_crs(4326)
        for layer in ("streams", "lakes", "aoi", "fish_obs")
    )
    lines = lines.sort_values(["stream_order", "downstream_route_measure"], ascending=[False, True])
    fish = fish.drop(columns=["blue_line_key", "downstream_route_measure"])
    fish = fish.assign(observation_date=fish["observation_date"].dt.strftime("%Y-%m-%dZ"))
    enveloped.layers = basins.as_atlas(lines, outline.geometry[0], 40_000) | {
        "atlas_lakes": lakes.assign(waterbody_poly_id=lakes.index),
        "bc_observations": fish.rename(columns=lambda it: it if it == "geometry" else it.upper()),
    }
    enveloped.page_size = 1000

    mouth = lines.geometry.iloc[0].coords[0][:2]
    downloaded = hc.run(outlet=mouth, species="coho", mad_m3s=12, out=tmp_path, maps=False)
    layers = {"habitat": {"lakes": f"{file}:lakes"}, "access": {"observations": f"{file}:fish_obs"}}
    from_file = hc.run(file, layer="streams", outlet=mouth, species="coho", mad_m3s=12, **layers)
    assert_same(downloaded, from_file)
    assert any("A gap cuts 0.1" in note for note in downloaded.project.notes)
    # The file is not a whole basin: its main stem flows in.
    assert any("1,241 sources" in finding.message for finding in downloaded.findings)


def test_sierra_dem(services, data, tmp_path):
    file = data / "redistributable" / "sierra_dem" / "sierra_30m.tif"
    services.files["N37_00_W120_00"] = file.read_bytes()

    fetched = hc.download(SIERRA, tmp_path / "sierra", mad_m3s=2)
    downloaded, from_file = hc.run(fetched.project), hc.run(file, outlet=SIERRA, mad_m3s=2)
    assert_same(downloaded, from_file)
    assert "basin-cut-off" not in {finding.kind for finding in downloaded.findings}
    assert any("unknown, not absent" in note for note in downloaded.project.notes)
    outline = gpd.read_file(tmp_path / "sierra" / "outline.gpkg").to_crs(from_file.segments.crs)
    area_km2 = from_file.segments["drainage_area_km2"].max()
    assert shapely.area(outline.geometry[0]) / 1e6 == pytest.approx(area_km2, rel=0.01)
