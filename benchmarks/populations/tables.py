"""The tables of real populations, under the names that the models use."""

import os
from functools import cache
from pathlib import Path

import pandas as pd

from habitatcap.capacity.abundance.fitted_populations import OCEAN_SHARE

DATA = Path(os.environ.get("HABITATCAP_DATA", Path(__file__).parents[3] / "shared" / "data"))
SPECIES = ("chinook", "coho", "steelhead", "chum", "pink", "sockeye")

#: Where the rivers of the tables without coordinates lie. Model-labelled, to about 100 km.
WASHINGTON = ((-122.5, 47.5), (-122.0, 48.5), (-124.0, 47.5), (-122.75, 46.0))
SNAKE = ((-117.5, 45.5), (-115.0, 45.0), (-116.0, 46.25))
COASTAL_BC = (
    *((-126.5, 49.75), (-125.75, 50.0), (-125.5, 50.5), (-128.25, 53.0)),
    *((-128.5, 54.5), (-129.5, 55.0), (-131.75, 52.75), (-132.25, 53.5)),
)
PLACES = {
    "coho": WASHINGTON,
    "steelhead": (*WASHINGTON[2:], *SNAKE),
    "chum": COASTAL_BC,
    "pink": COASTAL_BC,
    "sockeye": ((-128.5, 54.5), (-127.25, 55.5), (-129.0, 56.0)),
}

#: Rivers with an agency's mapped length in one table, and an area and a discharge in the chinook
#: table, under its name there. The matches are model-labelled.
SAME_RIVERS = {
    "coho": {
        "Green River Wild": "Green (Duwamish)",
        "Humptulips River Wild": "Humptulips",
        "Nisqually River Wild": "Nisqually",
        "Nooksack River Wild": "Nooksack",
        "Queets River Fall Natural": "Queets",
        "Washougal": "Washougal",
    },
    "coho_smolt_traps": {
        "Chehalis River": "Chehalis",
        "Dungeness River": "Dungeness",
        "Skagit River": "Skagit",
    },
    "steelhead": {
        "Hoh": "Hoh",
        "Imnaha": "Imnaha River Mainstem",
        "Quillayute": "Quillayute",
        "Secesh": "Secesh River",
    },
}


@cache
def table(name):
    return pd.read_csv(DATA / "populations" / f"{name}.csv")


@cache
def rivers_of(species):
    """Every population. `fitted` marks those whose counts and sizes can be trusted."""
    names = {"watershed_km2": "area_km2", "pr_smax_spawners": "lake_smax"}
    rivers = table(species).rename(columns=names).assign(fitted=True)
    if species == "chinook":
        ocean = rivers["life_history"].map(OCEAN_SHARE)
        return rivers.assign(fitted=rivers["core"], ocean=ocean, habitat_km=rivers["spawning_km"])
    if species == "steelhead":
        return rivers.assign(interior=(rivers["region"] == "Snake").astype(float))
    if species in ("chum", "pink"):
        return rivers[~rivers[["is_tributary", "hatchery", "area_shared"]].any(axis=1)]
    return rivers


def mapped_lengths():
    """Agencies' mapped lengths beside the same rivers' areas and discharges."""
    sizes, rows = table("chinook").set_index("stock")[["area_km2", "mad_m3s"]], []
    for name, matches in SAME_RIVERS.items():
        lengths = table(name).rename(columns={"river": "stock"}).set_index("stock")["habitat_km"]
        rows.append(
            sizes.loc[list(matches.values())].assign(habitat_km=lengths[list(matches)].array)
        )
    return pd.concat(rows)
