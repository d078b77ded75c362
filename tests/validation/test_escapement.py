"""Escapement against the published reports, other analysts' answers, and textbooks."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

from habitatcap.io.bundled import bundled


def column(result, name="escapement"):
    values = {int(year): each[name] for year, each in result["years"].items()}
    return pd.Series({y: v["estimate"] if isinstance(v, dict) else v for y, v in values.items()})


def test_the_cheakamus_example(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(bundled("cheakamus"), tmp_path / "example"))
    (command,) = tomllib.loads(bundled("cheakamus", "example.toml").read_text())["commands"]
    year = cli(*command, "--json").json["years"]["2011"]
    total, life, detection = year["escapement"], year["survey_life"], year["detection"]
    assert total["estimate"] == pytest.approx(1071, rel=0.08)
    assert total["lower"] < 1071 < total["upper"]
    assert year["wild"]["lower"] < 724 < year["wild"]["upper"]
    assert year["wild"]["estimate"] == pytest.approx(724, rel=0.11)
    assert year["wild"]["estimate"] + year["hatchery"]["estimate"] == pytest.approx(
        total["estimate"]
    )
    # A known miss: the published 347 hatchery fish lie just above the interval.
    assert 347 / 2 < year["hatchery"]["estimate"] < 347
    assert year["hatchery"]["upper"] == pytest.approx(347, rel=0.03)
    assert life["line"] == pytest.approx({"intercept": 120.21, "slope": -0.70}, abs=0.005)
    assert (life["fish"], detection["tags_seen"], detection["tags_present"]) == (14, 47, 209)
    means = [detection[f"{group}mean"] for group in ("", "wild_", "hatchery_")]
    assert means == pytest.approx([0.21, 0.19, 0.26], abs=0.005)
    assert pd.read_csv("escapement.csv")["year"].tolist() == [2011]
    assert (tmp_path / "example/run_timing.png").read_bytes().startswith(b"\x89PNG")


def test_cheakamus_egg_deposition(cli):
    path = bundled("published", "cheakamus_egg_deposition.csv")
    printed = pd.read_csv(path, index_col="year")
    eggs = column(cli("escapement", "eggs", path, "--json").json, "eggs")
    share_rounding = 0.005 / printed["proportion_female"]
    assert (abs(eggs / printed["eggs_thousands"] / 1000 - 1) < share_rounding).all()


def test_fecundity_follows_the_curve_through_the_printed_values(cli):
    printed = pd.read_csv(bundled("published", "cheakamus_egg_deposition.csv"))
    log_length = np.log(printed["female_fork_length_mm"])
    curve = np.polynomial.Polynomial.fit(log_length, np.log(printed["fecundity"]), 1)
    result = cli("escapement", "eggs", bundled("cheakamus", "females.csv"), "--json").json
    expected = np.exp(curve(log_length)).tolist()
    assert column(result, "fecundity").tolist() == pytest.approx(expected, rel=0.001)


def test_cheakamus_return_rates(cli):
    path = bundled("cheakamus", "hatchery_returns.csv")
    result = cli("escapement", "return-rates", path, "--wild-survival-ratio", 2.5, "--json").json
    first, second = result["releases"].values()
    assert [round(each["returns"]["estimate"]) for each in (first, second)] == [161, 723]
    assert [round(each["return_rate"]["estimate"], 4) for each in (first, second)] == [
        0.0075,
        0.0411,
    ]
    assert round(second["wild_marine_survival"]["estimate"], 3) == 0.103


def test_brohm_river(cli):
    path = bundled("cheakamus", "brohm.csv")
    assert column(cli("escapement", "redds", path, "--json").json)[2011] == pytest.approx(70)
    by_tags = column(cli("escapement", "tributary", path, "--json").json)[2011]
    assert by_tags == pytest.approx(1071 * 3 / 46)


def test_the_gerrard_series(cli, tmp_path):
    path = bundled("published", "gerrard_escapement.csv")
    printed = pd.read_csv(path, index_col="year")
    by_peak = column(cli("escapement", "peak", path, "--expansion", 3.08, "--json").json)
    assert by_peak.round().tolist() == printed["peak_x_3.08"].tolist()
    printed["residence_days"] = [11.3 if year == 2015 else 11.9 for year in printed.index]
    printed.to_csv(path := tmp_path / "gerrard.csv")
    by_area = column(cli("escapement", "auc", path, "--fish-days", "auc_fish_days", "--json").json)
    rounding = 0.5 + 0.5 / 11.9  # Both the spawners and the fish-days are printed whole.
    assert by_area.tolist() == pytest.approx(printed["auc_spawners"].tolist(), abs=rounding)


def test_penticton_fish_days_match_exactly(cli, data):
    rows = ("--exclude", "stream=Shingle Creek", "--exclude", "stream=")
    path = data / "fish/penticton_counts.csv"
    result = cli("escapement", "auc", path, "--residence-days", 11, *rows, "--json").json
    answers = pd.read_csv(data / "fish/penticton_answers.csv", index_col="year")
    assert column(result, "fish_days").to_dict() == answers["total_auc"].to_dict()
    assert column(result).round().tolist() == answers["nerkids"].tolist()


def test_wenatchee_gaussian_areas(cli, data):
    groups = cli(
        *("escapement", "auc", data / "fish/wenatchee_redds_2016.csv", "--method", "gaussian"),
        *("--count", "NewRedds", "--where", "Index=Y", "--by", "Reach"),
        *("--survey-numbers", "--residence-days", 1, "--json"),
    ).json["groups"]
    areas = [column(groups[reach])[2016] for reach in ("W10", "W9", "W6")]
    assert areas == pytest.approx([72.91, 25.30, 11.33], rel=0.005)


def test_textbook_mark_recapture(cli, data):
    path = data / "fish/mark_recapture_answers.csv"
    result, answers = cli("escapement", "mark-recapture", path, "--json").json, pd.read_csv(path)
    assert column(result).round().tolist() == answers["N"].tolist()
    assert column(result, "se").round().tolist()[-2:] == answers["SE"].dropna().tolist()
