"""Real DEMs against independent answers: a known basin, and the Freshwater Atlas's 3-D lines."""

import numpy as np
import pytest
import rasterio

from benchmarks.dem_gradient_error import PAIRS, elevations, survey
from habitatcap.io.raster.rasters import open_raster
from habitatcap.network.terrain.extraction import extract_streams
from habitatcap.network.terrain.valley import elevation_error_m

CHEAKAMUS = (-123.0344, 50.0747)


def test_the_cheakamus_has_its_area_and_its_lake(data):
    dem = open_raster(data / "dem" / "whistler_cdem_3s.tif")
    rain = open_raster(data / "dem" / "precip_1961_90.tif", quantity="precipitation")
    frame = extract_streams(dem, outlet=CHEAKAMUS, min_area_km2=1, precipitation=rain)
    assert frame.drainage_area_km2.max() == pytest.approx(296, rel=0.03)
    assert frame[frame.lake].cx[-122.95:-122.88, 49.98:50.03].shape[0] > 20
    with rasterio.open(rain.path) as source:
        over_basin = source.read(1, window=source.window(*frame.total_bounds), masked=True)
    assert frame.precipitation_mm[0] == pytest.approx(over_basin.mean(), rel=0.1)


@pytest.mark.parametrize("name", PAIRS)
@pytest.mark.parametrize("shift_m", [0, 30])
def test_fitted_gradients_beat_sampled_ones(data, name, shift_m):
    raster, vectors, layer = PAIRS[name]
    dem = open_raster(data / raster)
    lines = survey(dem, data / vectors, layer)
    sampled, fitted = elevations(dem, lines, shift_m=shift_m).values()
    for length_m in (100, 1000):
        assert lines.error(fitted, length_m) < lines.error(sampled, length_m)
    assert np.nanmin(lines.gradients(fitted, 100)) >= 0
    assert lines.error(fitted, 1000) < 1.5 * np.sqrt(2) * elevation_error_m(dem) / 1000
