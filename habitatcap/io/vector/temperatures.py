"""Summer water temperatures: those of loggers, and the unit and range of any."""

import geopandas as gpd
import numpy as np

from habitatcap.arrays import FloatArray
from habitatcap.errors import InputError
from habitatcap.io.references import Join, Layer
from habitatcap.io.vector.attributes import ROLES
from habitatcap.io.vector.points import places, read_records
from habitatcap.results import collecting, note, report, warn

TEMPERATURE = "summer_temperature_c"
#: No salmon stream is this warm in Celsius, and none in August this cold in Fahrenheit.
HOTTEST_C = 35.0
AUGUST = 8


def in_celsius(values: FloatArray, name: str) -> FloatArray:
    """Temperatures in Celsius, with NaN for those that no stream has, such as -9999."""
    if len(real := values[values > 0]) and HOTTEST_C < np.median(real) < 95:
        warn("unit-guessed", f"{name} is too warm for Celsius, and was read as Fahrenheit.")
        values = (values - 32) / 1.8
    if (impossible := (values <= 0) | (values > HOTTEST_C)).any():
        message = (
            f"{name} has values such as {values[impossible][0]:g}, which no stream has in August. "
            f"Those not above 0 and up to {HOTTEST_C:g} C count as missing."
        )
        warn("temperature-impossible", message)
    return np.where(impossible, np.nan, values)


def read_temperatures(reference: Layer) -> gpd.GeoDataFrame | Join:
    """Each logger's mean August temperature; or the join, for a table that has no places."""
    with collecting() as found:
        records = read_records(reference, "logger")
        frame, table = places(records, required=False), records.table
    if frame.geometry.isna().all() and frame["measure_m"].isna().all():
        only = dict.fromkeys(ROLES, "") | {TEMPERATURE: table.require(TEMPERATURE)}
        return Join(**dict(reference) | {"columns": only})
    report(*found)
    frame[TEMPERATURE] = table.values(TEMPERATURE)
    if table.has("date"):
        in_august = table.values("date").dt.month == AUGUST
        message = f"{table.name}: {in_august.sum():,} of {len(frame):,} readings are of August."
        note("logger-readings", message, "habitat.temperature.columns.date")
        frame = frame[in_august]
    frame[TEMPERATURE] = in_celsius(frame[TEMPERATURE].to_numpy(float), table.name)
    if (frame := frame.dropna(subset=TEMPERATURE)).empty:
        raise InputError(f"{table.name} has no temperature for August. Give August's means.")
    keys = frame.drop(columns=TEMPERATURE).to_wkb()
    logger = keys.groupby(list(keys), dropna=False).ngroup()
    if logger.duplicated().any() and not table.has("date"):
        message = f"{table.name} has several rows for one place, and no dates. They were averaged, "
        message += "which is right only if all are of August."
        warn("logger-readings", message, "habitat.temperature.columns.date")
    frame[TEMPERATURE] = frame[TEMPERATURE].groupby(logger).transform("mean")
    return frame[~logger.duplicated()]
