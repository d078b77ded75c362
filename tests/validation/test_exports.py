"""Agencies' real exports give the years and counts that pandas reads from them."""

import json

import pandas as pd

from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_tables import read_stock


def counts(path, species, stock):
    read = read_stock(path, PopulationSettings(stock=stock), species)
    return read.escapement["spawners"].dropna().to_dict()


def by_year(rows, year, count):
    return rows.set_index(year)[count].dropna().to_dict()


def test_nuseds_long(data):
    path = data / "exports/nuseds_fraser_coho_2023-2024.csv"
    for river, rows in list(pd.read_csv(path).groupby("WATERBODY"))[::6]:
        assert counts(path, "coho", river) == by_year(rows, "ANALYSIS_YR", "NATURAL_ADULT_SPAWNERS")


def test_nuseds_wide(data):
    path = data / "exports/nuseds_wide_2022_five_names.csv"
    row = pd.read_csv(path).query("POP_ID == 41024").filter(regex=r"^\d{4}$").iloc[0]
    assert counts(path, "chinook", "Yakoun") == row.dropna().rename(int).to_dict()


def test_coordinated_assessments(data):
    path = data / "exports/wdfw_spi_metrics_2022_three_basins.csv"
    best = pd.read_csv(path).query("BESTVALUE == 'Yes' and POPFIT == 'Same'")
    for name, rows in best.groupby("SASISTOCKNAME"):
        species = rows["COMMONNAME"].iloc[0]
        assert counts(path, species, name) == by_year(rows, "SPAWNINGYEAR", "TSAIJ")


def test_grandtab(data):
    path = data / "exports/grandtab_1975-2015_two_creeks.csv"
    for (river, run), rows in pd.read_csv(path, header=1, thousands=",").groupby(["RIVER", "RUN"]):
        assert counts(path, "chinook", f"{river} {run}") == by_year(rows, "YEAR", "ESTIMATE")


def test_adfg(data):
    path = data / "exports/adfg_deshka_chinook_2023.json"
    days = json.loads(path.read_text())["DATA"]
    assert counts(path, "chinook", "Deshka River") == {2023: sum(day[2] or 0 for day in days)}
