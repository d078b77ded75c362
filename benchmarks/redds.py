"""How well the Middle Fork Salmon's redds of 2001-02 predict those of 2003, by kilometre.

    python benchmarks/redds.py middle_fork_salmon.gpkg

It first ranks the smoothings on 2001 and 2002 alone, and last times 100,000 simulated redds.
"""

import itertools
import sys
import tempfile
import time
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import habitatcap as hc
from habitatcap.capacity.allocation.redd_blend import Blend, Smoothing

MAD_M3S = 82


def segments_with(path: str, years: list[int]) -> pd.DataFrame:
    """The segments of a run that was given the redds of some years."""
    redds = gpd.read_file(path, layer="redds")
    return hc.run(path, mad_m3s=MAD_M3S, redds=redds[redds["year"].isin(years)]).segments


def by_km(segments: pd.DataFrame, values: pd.Series) -> pd.Series:
    """Totals by stratum; NaN where there are no values."""
    return values.groupby(segments["stratum_id"]).sum(min_count=1)


def choose(path: str) -> pd.DataFrame:
    """Each smoothing's deviance, on the strata that both years surveyed."""
    runs = [segments_with(path, [year]) for year in (2001, 2002)]
    seen = pd.concat([by_km(run, run["redds"]) for run in runs], axis=1).dropna().to_numpy().T
    both = by_km(runs[0], runs[0]["redds"]).notna() & by_km(runs[1], runs[1]["redds"]).notna()
    rows = []
    for choice in itertools.product((500, 1500, 2500, 4500), *[(1, 2, 4, 8, 16, 32)] * 2):
        deviance = 0.0
        for run, other in zip(runs, seen[::-1], strict=True):
            modelled = run["capability"] / run["redd_factor"]
            factor = Blend.of(run, modelled.to_numpy(), Smoothing(*choice)).factor
            fish = by_km(run, modelled * factor)[both].to_numpy()
            expected, found = fish / fish.sum() * other.sum(), other > 0
            deviance += 2 * other[found] @ np.log(other[found] / expected[found])
        rows.append((*choice, deviance, int(both.sum())))
    columns = ["window_m", "unit_redds", "neighbour_redds", "deviance", "strata"]
    return pd.DataFrame(rows, columns=columns).sort_values("deviance")


def score(path: str) -> pd.DataFrame:
    """Spearman's correlation with 2003's redds per km, each redd counted on its nearest line."""
    redds = gpd.read_file(path, layer="redds")
    run = hc.run(path, mad_m3s=MAD_M3S, redds=redds[redds["year"] < 2003])
    segments = run.segments
    redds = redds.join(run.network.snap(redds.geometry)).dropna(subset="segment_id")
    redds = redds.join(segments[["stratum_id", "route_id"]], "segment_id")
    before, after = redds[redds["year"] < 2003], redds[redds["year"] == 2003]
    totals = {
        "blend": by_km(segments, segments["capacity"]),
        "raw counts": before["stratum_id"].value_counts(),
        "model alone": by_km(segments, segments["capacity"] / segments["redd_factor"]),
        "2003": after["stratum_id"].value_counts(),
    }
    per_km = pd.DataFrame(totals).fillna(0).div(by_km(segments, segments["length_m"]), axis=0)

    def between(found: pd.DataFrame, *keys: str) -> set[int]:
        groups = found.groupby(["route_id", *keys])["stratum_id"]
        return {km for _, kms in groups for km in range(kms.min(), kms.max() + 1)}

    strata = {
        "reaches of 2003": between(after, "reach"),
        "reaches of both": between(after, "reach") & between(before, "reach"),
        "streams of 2003": between(after),
        "streams of both": between(after) & between(before),
    }
    return pd.DataFrame(
        {
            f"{name} ({len(used)})": per_km.loc[list(used)].corr("spearman")["2003"].drop("2003")
            for name, used in strata.items()
        }
    )


def speed(path: str, count: int = 100_000) -> pd.Series:
    """Processor seconds of a whole run, without and with a table of simulated redds."""
    random, seconds = np.random.default_rng(1), {}
    habitat = hc.run(path, mad_m3s=MAD_M3S).segments.query("spawning_habitat").geometry
    lines = habitat.iloc[random.integers(len(habitat), size=count)]
    xy = lines.interpolate(random.random(count), normalized=True).to_crs(4326).get_coordinates()
    table = (xy + random.normal(0, 2e-4, xy.shape)).set_axis(["lon", "lat"], axis=1)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "redds.csv")
        table.assign(year=random.integers(1995, 2025, count)).to_csv(file, index=False)
        for name, redds in (("first run", None), ("without", None), ("with", file)):
            start = time.process_time()
            hc.run(path, mad_m3s=MAD_M3S, redds=redds, out=Path(folder, "out"))
            seconds[name] = time.process_time() - start
    return pd.Series(seconds)


if __name__ == "__main__":
    for measure in (choose, score, speed):
        print(measure(sys.argv[1]).head(12).round(3).to_string(), end="\n\n")
