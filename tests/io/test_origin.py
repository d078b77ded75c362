"""Natural-origin spawners, however a table gives them. All counts are simulated."""

import pytest

from habitatcap.population.settings import PopulationSettings
from habitatcap.population.stock_tables import read_stock


def counts_of(tmp_path, header, row):
    path = tmp_path / "counts.csv"
    path.write_text(f"Year,{header}\n2020,{row}\n2021,{row}\n")
    return read_stock(path, PopulationSettings()).escapement


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("spawners,pHOS", "1000,0.8"),
        ("spawners,pHOS (%)", "1000,80"),
        ("Escapement,% hatchery", "1000,80%"),
        ("Escapement,phos", "1000,80"),
        ("NUMBER_OF_SPAWNERS,FRACWILD", "1000,0.2"),
        ("NOSAEJ,pHOSej,TSAEJ", "200,0.8,1000"),
        ("Wild,Hatchery", "200,800"),
        ("Wild,Hatchery,Total", "200,800,1000"),
        ("Total spawners,Hatchery spawners", "1000,800"),
        ("N,pHOS", "1000,0.8"),
        ("Adults,Wild", "1000,200"),
        ("Wild spawners,Hatchery spawners", "200,800"),
        ("Wild spawners,Hatchery spawners,Total spawners", "200,800,1000"),
        ("Spawners,Hatchery-origin spawners", "1000,800"),
    ],
)
def test_total_and_natural_origin_spawners(tmp_path, header, row):
    counts = counts_of(tmp_path, header, row)
    assert counts.loc[2021].to_dict() == pytest.approx({"spawners": 1000, "natural_spawners": 200})


def test_natural_origin_counts_alone_are_the_total_too(tmp_path):
    counts = counts_of(tmp_path, "NOSA", "200")
    assert counts.loc[2021].to_dict() == {"spawners": 200, "natural_spawners": 200}


@pytest.mark.parametrize(
    ("header", "row"), [("Natural spawners", "200"), ("Spawners,FRACWILD", "200,-99")]
)
def test_an_unknown_origin_is_left_out(tmp_path, header, row):
    assert list(counts_of(tmp_path, header, row)) == ["spawners"]
