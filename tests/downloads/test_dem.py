"""A window of a DEM grows until it holds the basin. The valley is simulated."""

import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from rasterio.io import MemoryFile

import habitatcap as hc
from habitatcap.downloads import catalogue, remote_dem
from tests.downloads.server import Answer

CELLS = 400
#: The valley runs south along 10.5 E, between ridges 0.05 degrees away, from a divide at 50.2 N.
OUTLET = (10.501, 49.9)
#: Water takes the lowest neighbour, which is a diagonal one, so the last 0.05 degrees are a wedge.
WEDGE_KM2 = 0.1 * 71.6 * 0.05 * 111.2 / 2
AREA_KM2 = 0.1 * 71.6 * 0.25 * 111.2 + WEDGE_KM2


def tile(south, columns=CELLS, lake=False):
    lon = 10 + (np.arange(columns) + 0.5) / columns
    lat = south + 1 - (np.arange(CELLS)[:, None] + 0.5) / CELLS
    sides = 0.05 - np.abs(np.abs(lon - 10.501) - 0.05)
    height = 3000 - 1000 * np.abs(lat - 50.2) + 4000 * np.maximum(sides, -0.05)
    if lake:
        height[(lat > 49.92) & (lat < 49.99) & (np.abs(lon - 10.501) < 0.02)] = 2720
    transform = rasterio.Affine(1 / columns, 0, 10, 0, -1 / CELLS, south + 1)
    form = {"driver": "GTiff", "count": 1, "dtype": "float32", "tiled": True}
    with MemoryFile() as file:
        with file.open(width=columns, height=CELLS, crs=4326, transform=transform, **form) as dem:
            dem.write(height.astype("float32"), 1)
        return file.read()


@pytest.fixture(autouse=True)
def valley(services, monkeypatch):
    monkeypatch.setattr(remote_dem, "BLOCK_BYTES", 1 << 16)
    services.files = {"N49_00_E010_00": tile(49), "N50_00_E010_00": tile(50, columns=300)}


@pytest.mark.parametrize("lake", [False, True])
def test_the_window_grows_across_tiles_and_lakes(lake, services, tmp_path):
    services.files["N49_00_E010_00"] = tile(49, lake=lake)
    result = hc.download(OUTLET, tmp_path)
    assert result.stream.area_km2 == pytest.approx(AREA_KM2, rel=0.05)
    assert "`mad_m3s`" in result.findings[-1].message
    ranges = [(request.path, request.headers["Range"]) for request in services.requests]
    assert len(ranges) == len(set(ranges))

    services.requests.clear()
    assert hc.Project.load(hc.download(OUTLET, tmp_path, mad_m3s=5).project).flow.mad_m3s == 5
    assert not services.requests


@pytest.mark.parametrize(
    ("pattern", "answer", "said"),
    [
        ("N50", Answer(b"", 404), "incomplete"),
        ("N50", Answer(b"", 503), "status 503"),
        ("N49", Answer(b"<html>Sign in</html>"), "no readable GeoTIFF"),
        ("N49", Answer(b"", 404), "on land"),
        (
            "N49",
            lambda it: it if "bytes 0-" in it.headers["Content-Range"] else Answer(b"", 503),
            "503",
        ),
    ],
)
def test_a_tile_that_does_not_come_is_an_error(pattern, answer, said, services, tmp_path):
    services.play(pattern, answer)
    with pytest.raises(hc.ServiceError, match=said):
        hc.download(OUTLET, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_growth_stops_at_the_limit(services, tmp_path):
    with pytest.raises(hc.InputError, match="drains at least"):
        hc.download(OUTLET, tmp_path / "out", max_area_km2=10)
    assert not services.asked("N50")


def test_canada_has_its_own_dem(services, tmp_path):
    with MemoryFile(tile(49)) as file, file.open() as dem:
        height, form = dem.read(1), dem.profile
    # The southern part of the valley, moved to Quebec and cut off by a divide of its own.
    height[:20] = height[20:40][::-1]
    with MemoryFile() as file:
        moved = rasterio.Affine(1 / CELLS, 0, -71, 0, -1 / CELLS, 50)
        with file.open(**form | {"transform": moved}) as dem:
            dem.write(height, 1)
        services.files = {"mrdem-30-dtm": file.read()}
    result = hc.download((OUTLET[0] - 81, OUTLET[1]), tmp_path)
    assert result.layers["file"].tolist() == ["mrdem.tif"]
    assert result.stream.area_km2 == pytest.approx(WEDGE_KM2, rel=0.05)


def test_alaska_has_the_national_inventory(services, monkeypatch, tmp_path):
    assert catalogue.lies_in("alaska", (-149.9, 61.2))
    assert catalogue.states_in((-150, 61, -149, 62)) == ["AK"]
    monkeypatch.setitem(catalogue.REGIONS, "alaska", shapely.box(10, 49, 11, 51))
    monkeypatch.setitem(catalogue.STATES, "AK", shapely.box(10, 49, 11, 51))
    dam = {"SARPID": ["AK1"], "lon": 10.501, "lat": 50.0, "Passability": "Complete barrier"}
    services.layers = {"national_dams": pd.DataFrame(dam)}
    result = hc.download(OUTLET, tmp_path)
    assert "No barrier inventory" not in str(result.findings)
    assert hc.Project.load(result.project).access.barriers[0].name == "national_dams.gpkg"
