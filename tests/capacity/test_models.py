"""Species, biostandards, settings, and saving the models of a run."""

import json
import math
from pathlib import Path

import pytest

from habitatcap.capacity import (
    CapacityModels,
    CapacitySettings,
    choose_models,
    estimate_capacity,
    load_biostandard,
    load_species,
)
from habitatcap.capacity.catalogue import bundled_species
from habitatcap.errors import InputError

SAMPLES = Path(__file__).parents[1] / "samples"


def test_names_are_forgiving():
    assert load_biostandard("Lower Shuswap").name == "lower-shuswap"
    assert load_biostandard("ELKIN creek").name == "elkin"
    assert load_species("Chinook Salmon") == load_species("ch")
    assert load_species("rainbow trout").name == "rainbow-trout"
    with pytest.raises(InputError, match="Did you mean 'nicola'"):
        load_biostandard("nikola")


def test_no_code_means_two_species_and_every_table_has_a_source():
    codes = [name.casefold() for species in bundled_species() for name in species.names]
    assert len(codes) == len(set(codes))
    for species in bundled_species():
        tables = [species.spawning, species.spawners, species.rearing, *species.rearing_standards]
        assert all(table.source for table in (species, *tables) if table)


@pytest.mark.parametrize("species", ["chum", "pink", "sockeye"])
def test_a_species_without_a_density_has_habitat_but_no_number(river, assess, species):
    result = assess(river(), species, model="index-rivers")
    assert result.streams["spawning_km"][0] == 10
    assert result.columns["capacity"].isna().all()
    assert math.isnan(result.streams["capacity"][0])
    assert math.isnan(result.summary["capacity"].estimate)
    assert "spawners_per_km" in result.summary["capacity"].note


def test_a_users_density_is_taken_as_it_is(river, assess):
    by_length = assess(river(), "chum", spawners_per_km=500, density_cv=0.3).summary["capacity"]
    assert by_length.estimate == 5000
    assert by_length.cv == pytest.approx(0.3, rel=0.03)
    by_area = assess(river(), "pink", spawners_per_m2=0.1, scaling_factor=2).summary
    assert by_area["capacity"].estimate == pytest.approx(2 * 0.1 * 18 * 10_000)


def test_chinook_densities_never_reach_another_species(river, assess):
    coho = assess(river(), "coho", model="index-rivers").summary
    assert coho["capacity"].estimate == pytest.approx(19 * 2 * 10)
    assert math.isnan(coho["models"]["suitability-linear"]["capability"].estimate)
    with pytest.raises(InputError, match="holds chinook densities"):
        assess(river(), "coho", biostandard="nicola")
    with pytest.raises(InputError, match="needs a suitability curve"):
        assess(river(), "coho", model="suitability-linear")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "density-liner"}, "Did you mean 'density-linear'"),
        ({"spawning": {"max_gradient": 3}}, "write 3% as 0.03"),
        ({"spawners_per_km": -1}, "spawners_per_km"),
        ({"spawners_per_km": 5, "biostandard": "raft"}, "not both"),
        ({"local": True}, "needs the biostandard"),
        ({"draws": 10**9}, "draws"),
        ({"biostandard": "missing.toml"}, "does not exist"),
        ({"rearing": {"egg_to_smolt_survival": 0.01}}, "rearing.density"),
    ],
)
def test_bad_settings_name_the_fix(models, settings, message):
    with pytest.raises(InputError, match=message):
        models(**settings)


def test_saved_models_need_none_of_their_files(river, tmp_path):
    load_biostandard("raft").save(tmp_path / "mine.toml")
    settings = CapacitySettings.parse({"biostandard": "mine.toml"}, origin="x", folder=tmp_path)
    assert settings.files() == [tmp_path / "mine.toml"]
    models = choose_models("chinook", settings)
    assert models.default.biostandard == load_biostandard("raft")
    saved = json.dumps(models.to_json())
    (tmp_path / "mine.toml").unlink()
    again = CapacityModels.from_json(json.loads(saved))
    assert estimate_capacity(river(), again).draws.equals(estimate_capacity(river(), models).draws)


def test_files_of_the_first_format_still_load(river, assess):
    result = assess(river(), biostandard=SAMPLES / "biostandard_v1.toml", model="density-linear")
    assert result.summary["capability"].estimate == pytest.approx(1000)
    saved = json.loads((SAMPLES / "biostandard_models_v1.json").read_text())
    again = estimate_capacity(river(), CapacityModels.from_json(saved))
    assert again.summary["capability"].estimate == pytest.approx(1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name = 'x'", "no format_version"),
        ("format_version = 9", "newer habitatcap"),
        ("format_version = 1\nname = 'x'", "needs a .linear. or an .area. table"),
        ("format_version = 1\nname = 'x'\n[linear]\ndensty = 1", "Did you mean 'density'"),
    ],
)
def test_a_bad_biostandard_file_is_explained(tmp_path, text, message):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_biostandard(tmp_path / "bad.toml")
