"""Summer temperature from each kind of source, on simulated rivers."""

import numpy as np
import pandas as pd
import pytest
import rasterio

import habitatcap as hc
from tests.rivers import PLANE, finding, fork, kinds, lon_lat, points, sloping

NAMES = ["Main", "West", "Main"]


def by_line(network):
    return network.segments.groupby("source_id")["summer_temperature_c"].mean().sort_index()


def at_middles(network):
    """Each segment's northing and temperature."""
    middles = network.segments.geometry.interpolate(0.5, normalized=True)
    return middles.y.to_numpy(), network.segments["summer_temperature_c"].to_numpy()


def test_a_column_is_read_and_a_missing_code_is_not_a_temperature():
    network = hc.build_network(fork(aug_temp_c=[15, -99, 11]))
    np.testing.assert_allclose(by_line(network), [15, np.nan, 11])
    assert "-99," in finding(network, "temperature-impossible").message


def test_fahrenheit_is_converted_with_a_warning():
    network = hc.build_network(fork(summer_temp=[59, 50, 68]))
    np.testing.assert_allclose(by_line(network), [15, 10, 20])
    assert "Fahrenheit" in finding(network, "unit-guessed").message


def test_a_table_without_places_is_joined_and_gives_nothing_else(tmp_path):
    table = pd.DataFrame({"id": [9, 7, 8], "Water temp": [11, 15, 13], "name": "logger"})
    table.to_csv(path := tmp_path / "temperatures.csv", index=False)
    network = hc.build_network(fork(id=[7, 8, 9], name=NAMES), temperature=path)
    np.testing.assert_allclose(by_line(network), [15, 13, 11])
    assert set(network.segments["stream"]) == set(NAMES)


def test_a_raster_is_sampled_along_the_streams(tmp_path):
    northing = 8950 - 100 * np.arange(100)
    cells = np.tile(16 - northing[:, None] / 1000, (1, 50))
    profile = {"width": 50, "height": 100, "count": 1, "dtype": "float64", "crs": PLANE}
    transform = rasterio.Affine(100, 0, -4000, 0, -100, 9000)
    with rasterio.open(
        path := tmp_path / "august.tif", "w", transform=transform, **profile
    ) as file:
        file.write(cells, 1)
    y, celsius = at_middles(hc.build_network(fork(), temperature=path))
    np.testing.assert_allclose(celsius, 16 - y / 1000, atol=1e-6)


def test_loggers_are_interpolated_along_their_stream_and_lent_to_its_tributaries():
    loggers = points((10, 1000), (10, 6000), (900, 0), temperature=[16, 11, 30])
    network = hc.build_network(fork(name=NAMES), temperature=loggers)
    (y, celsius), main = at_middles(network), network.segments["stream"] == "Main"
    np.testing.assert_allclose(celsius[main], np.clip(17 - y[main] / 1000, 11, 16))
    np.testing.assert_allclose(celsius[~main], 13.5)
    assert "guess on 5 km" in finding(network, "temperature-from-loggers").message
    assert len(finding(network, "logger-unplaced").places) == 1


def test_a_tributary_without_a_logger_cools_with_height_as_the_loggers_do():
    lines = sloping([(0, 9000), (0, 3000), (0, 0)], [(-3000, 7000), (0, 3000)], gradient=0.03)
    north = np.array([500, 3000, 6000, 8500])
    loggers = points(*((0, y) for y in north), temperature=18 - north / 1000)
    y, celsius = at_middles(hc.build_network(lines, temperature=loggers))
    np.testing.assert_allclose(celsius, 18 - y / 1000, atol=1e-6)


def test_dated_readings_give_the_mean_of_august():
    lon, lat = lon_lat(0, 1000)
    dates = ["2020-07-31", "2020-08-01", "2021-08-15", "2021-12-01"]
    readings = pd.DataFrame({"lon": lon, "lat": lat, "date": dates, "temp_c": [20, 14, 12, 0]})
    network = hc.build_network(fork(), temperature=readings)
    np.testing.assert_allclose(network.segments["summer_temperature_c"], 13)
    assert "temperature-impossible" not in kinds(network)
    undated = hc.build_network(fork(), temperature=readings[:3].drop(columns="date"))
    assert "only if all are of August" in finding(undated, "logger-readings").message


def test_loggers_that_are_all_off_the_network_are_refused():
    with pytest.raises(hc.InputError, match="No temperature logger is within 250 m"):
        hc.build_network(fork(), temperature=points((5000, 0), temperature=[12]))
