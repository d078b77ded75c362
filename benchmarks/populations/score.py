"""Score the level on populations that had no part in fitting it.

    python -m benchmarks.populations.score [SPECIES ...]

Each river or region is left out in turn, and everything is fitted again without it.
A pink river's two lines go out together.
It prints the tables of docs/validation/capacity.md.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.populations.fit import fit
from benchmarks.populations.tables import SPECIES, rivers_of, table
from benchmarks.populations.years import as_counts, series_of
from habitatcap.capacity.abundance.estimate_abundance import RiverSize, estimate_abundance
from habitatcap.capacity.abundance.regression import SIZES
from habitatcap.population import PopulationSettings, watershed_area_reference_points
from habitatcap.results import collecting

OBSERVED = {
    "high_escapement": "p90_spawners",
    "capability": "max_spawners",
    "srep": "srep_spawners",
}
SAMPLES_A_RIVER = 10
#: The middle of the steelhead regions, which the table gives in place of coordinates.
REGIONS = {"Washington coast": (-124, 47.5), "Lower Columbia": (-122.5, 46), "Snake": (-116, 45.5)}


def level_of(fitted, river, *, hidden=()):
    """The level of a row of the tables, told all but its `hidden` columns."""
    known = river.drop(list(hidden), errors="ignore")
    if river.get("region") in REGIONS and fitted.species == "steelhead" and "lon" not in hidden:
        known["lon"], known["lat"] = REGIONS[river["region"]]
    sizes = known.reindex(list(RiverSize.model_fields)).dropna()
    return estimate_abundance(fitted, RiverSize(**sizes), known.get("life_history"))


def left_out(species, by):
    """Each row that has a size, with the coefficients that were fitted without its group."""
    rivers = rivers_of(species)
    sized = rivers.filter(SIZES).notna().any(axis=1)
    scored = rivers[sized & (rivers["fitted"] | rivers["srep_spawners"].notna())]
    for name, rows in scored.groupby(by):
        fitted = fit(species, rivers[rivers[by] != name])
        for _, river in rows.iterrows():
            yield river, fitted


def scores(cases):
    """Fold error, bias, coverage and width, from pairs of an estimate and what was observed."""
    rows = [
        (each.estimate, each.lower or np.nan, each.upper or np.nan, seen) for each, seen in cases
    ]
    point, lower, upper, seen = np.log(np.array(rows, dtype=float)).T
    return {
        "cases": len(rows),
        "fold": np.exp(np.mean(np.abs(point - seen))),
        "bias": np.exp(np.mean(point - seen)),
        "covered": np.mean((lower <= seen) & (seen <= upper)),
        "width": np.exp(np.mean(upper - lower)),
    }


def habitat_scores(folds, quantity="high_escapement", hidden=()):
    column = OBSERVED[quantity]
    usable = [
        (river, fitted)
        for river, fitted in folds
        if (river["fitted"] or quantity == "srep")
        and river[column] > 0
        and river.filter(SIZES).drop(list(hidden), errors="ignore").notna().any()
    ]
    return scores(
        (getattr(level_of(fitted, river, hidden=hidden), quantity).estimate(""), river[column])
        for river, fitted in usable
    )


def baseline(species, by, size):
    """Fold error of a power of one size, fitted by least squares without each group."""
    rivers = rivers_of(species).query("fitted").dropna(subset=size)
    x, y, errors = np.log(rivers[size]), np.log(rivers["p90_spawners"]), []
    for _, rows in rivers.groupby(by):
        line = np.polyfit(x.drop(rows.index), y.drop(rows.index), 1)
        errors.extend(np.polyval(line, x[rows.index]) - y[rows.index])
    return {"cases": len(errors), "fold": np.exp(np.mean(np.abs(errors)))}


def count_scores(species, folds, years, how):
    """High escapement given some of a river's years, against the 90th percentile of the rest."""
    series = series_of(table(f"{species}_counts"), [river["stock"] for river, _ in folds])
    random, cases, plain = np.random.default_rng(2002), [], []
    for river, fitted in folds:
        if not river["fitted"] or (counts := series.get(river["stock"])) is None:
            continue
        counts, level = counts.sort_index(), level_of(fitted, river)
        for _ in range(1 if how == "latest" else SAMPLES_A_RIVER):
            start = (
                len(counts) - years if how == "latest" else random.integers(len(counts) - years + 1)
            )
            given = counts.iloc[start : start + years]
            if how == "at random":
                given = counts.sample(years, random_state=random)
            rest = counts.drop(given.index).quantile(0.9)
            cases.append(
                (level.updated(fitted, as_counts(given)).high_escapement.estimate(""), rest)
            )
            plain.append(np.log(max(given.quantile(0.9), 1) / rest))
    return scores(cases) | {"baseline": np.exp(np.mean(np.abs(plain - np.median(plain))))}


def watershed_area_scores():
    """The published watershed-area model, on the stocks with an Srep that it was not fitted to."""
    stocks = table("chinook").dropna(subset=["srep_spawners", "area_km2"])
    cases = []
    for stock in stocks[stocks["sr_source"] != "parken2006"].itertuples():
        settings = PopulationSettings(life_history=stock.life_history.replace("mixed", "stream"))
        points = watershed_area_reference_points(stock.area_km2, settings)
        cases.append((points["srep"], stock.srep_spawners))
    return scores(cases)


def score(species):
    by = "watershed_code" if species in ("chum", "pink") else "stock"
    folds = list(left_out(species, by))
    size = folds[0][1].relations[0].sizes[0]
    rows = {quantity: habitat_scores(folds, quantity) for quantity in OBSERVED}
    rows["high escapement, no place"] = habitat_scores(folds, hidden=["lon", "lat"])
    rows[f"baseline: a power of {size}"] = baseline(species, by, size)
    if species == "chinook":
        for hidden in (["area_km2"], ["area_km2", "mad_m3s"], ["life_history"]):
            rows[f"without {' or '.join(hidden)}"] = habitat_scores(folds, hidden=hidden)
        rows["region left out"] = habitat_scores(list(left_out(species, "region")))
        rows["baseline, region left out"] = baseline(species, "region", size)
        rows["watershed-area Srep"] = watershed_area_scores()
    if species in ("chinook", "coho", "steelhead"):
        for years, how in ((5, "at random"), (5, "in a row"), (5, "latest"), (1, "at random")):
            rows[f"{years} years, {how}"] = count_scores(species, folds, years, how)
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    with collecting():
        for name in sys.argv[1:] or SPECIES:
            print(f"\n{name}\n{score(name).round(3).to_string(na_rep='')}", flush=True)
