"""How well the Middle Fork Salmon's redds of 2001-02 predict those of 2003, by kilometre.

    python benchmarks/redds.py middle_fork_salmon.gpkg [--choose]

With ``--choose``, the smoothing is ranked on 2001 and 2002 alone, each predicted from the other.
"""

import itertools
import sys

import geopandas as gpd
import numpy as np
import pandas as pd

import habitatcap as hc
from habitatcap.capacity.redd_blend import Blend, Smoothing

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
            modelled = run["capability"] / run.get("redd_factor", 1)
            factor = Blend.of(run, modelled.to_numpy(), Smoothing(*choice)).factor
            fish = by_km(run, modelled * factor)[both].to_numpy()
            expected, found = fish / fish.sum() * other.sum(), other > 0
            deviance += 2 * other[found] @ np.log(other[found] / expected[found])
        rows.append((*choice, deviance, int(both.sum())))
    columns = ["window_m", "unit_redds", "neighbour_redds", "deviance", "strata"]
    return pd.DataFrame(rows, columns=columns).sort_values("deviance")


def score(path: str) -> pd.DataFrame:
    """Spearman's correlation with 2003's redds per km, over three sets of strata."""
    before, after = segments_with(path, [2001, 2002]), segments_with(path, [2003])
    without = hc.run(path, mad_m3s=MAD_M3S).segments
    totals = {
        "blend": by_km(before, before["capacity"]),
        "raw counts": by_km(
            before, before["redds_2001"].fillna(0) + before["redds_2002"].fillna(0)
        ),
        "model alone": by_km(without, without["capacity"]),
        "2003": by_km(after, after["redds"].fillna(0)),
    }
    per_km = pd.DataFrame(totals).div(by_km(before, before["length_m"]), axis=0)
    then, now = (by_km(run, run["redds"]).notna() for run in (before, after))
    strata = {"surveyed in 2003": now, "in both": then & now, "in either": then | now}
    return pd.DataFrame(
        {
            f"{name} ({used.sum()})": per_km[used].corr("spearman")["2003"].drop("2003")
            for name, used in strata.items()
        }
    )


if __name__ == "__main__":
    table = choose(sys.argv[1]).head(20) if "--choose" in sys.argv else score(sys.argv[1])
    print(table.round(3).to_string())
