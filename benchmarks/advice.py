"""Goals, statuses and outlooks against agencies' own, and against what later happened.

    python -m benchmarks.advice [PART ...]

It prints the figures of docs/validation/advice.md. Each part is a function below.
"""

import sys
from contextlib import suppress

import numpy as np
import pandas as pd

import habitatcap as hc
from benchmarks.populations.tables import DATA, british_columbia, counts_by_stock
from habitatcap.errors import FitError
from habitatcap.results import collecting

HELD_OUT = 10


def agencies(name):
    """The rows of one set, each with its series up to the year of its assessment."""
    series = pd.read_csv(DATA / "status" / "series.csv")
    for _, row in pd.read_csv(DATA / "status" / "agencies.csv").query("set == @name").iterrows():
        yield (
            row,
            series[series["series"] == row["series"]].query("year <= @row.through")[
                ["year", "spawners"]
            ],
        )


def river(row, counts, **options):
    """An agency's stock, with whatever is known of its size and place."""
    known = row.dropna()
    at = (known["lon"], known["lat"]) if "lon" in known else None
    return hc.abundance(
        row["species"],
        area_km2=known.get("area_km2"),
        at=at,
        life_history=known.get("life_history"),
        escapement=counts,
        **options,
    )


def mean_ratio(ratios):
    return float(np.exp(np.mean(np.log(ratios))))


def fold_error(ratios):
    return float(np.exp(np.mean(np.abs(np.log(ratios)))))


def dfo_statuses():
    """How many of the units that DFO's workshops put in each zone get each overall status."""
    pairs = [
        (
            row["status"],
            river(
                row, counts, whole_unit=True, generation=int(row["generation"])
            ).population.status.overall.zone,
        )
        for row, counts in agencies("WSP integrated status")
    ]
    return pd.crosstab(
        *(
            pd.Series(each, name=name)
            for name, each in zip(("DFO", "habitatcap"), zip(*pairs, strict=True), strict=True)
        )
    )


def same_nodes(*, with_smoothing):
    """For each year of DFO's worked examples, whether the node is the same."""
    series, answers, settings = (
        pd.read_csv(DATA / "status" / f"rapid_status_{name}.csv")
        for name in ("series", "answers", "settings")
    )
    same = []
    for unit in settings.itertuples():
        counts = series[series["CU_ID"] == unit.CU_ID]
        counts = pd.DataFrame(
            {
                "year": counts["Year"],
                "spawners": counts["SpnForAbd_Wild" if unit.AbsAbdMetric else "SpnForTrend_Wild"],
            }
        )
        has_benchmarks = unit.AbdMetric and unit.RelAbd_LBM > 0
        marks = {"lower": unit.RelAbd_LBM, "upper": unit.RelAbd_UBM} if has_benchmarks else {}
        years = hc.population.stock_status(
            counts,
            rapid=True,
            whole_unit=unit.AbsAbdMetric,
            generation=unit.Avg_Gen,
            smooth=with_smoothing and unit.TrendSmooth,
            **marks,
        ).only.years
        for answer in answers[
            (answers["CU_ID"] == unit.CU_ID) & (answers["RapidStatus"] != "DD")
        ].itertuples():
            same.append(f"Node{years[answer.Year].rapid.node}" == answer.BinLabel)
    return same


def rapid_nodes():
    """The years of DFO's worked examples with the same node, with its smoothing and without."""
    smoothed, plain = (same_nodes(with_smoothing=each) for each in (True, False))
    return {"years": len(plain), "with DFO's settings": sum(smoothed), "unsmoothed": sum(plain)}


def adopted_goals():
    """Smsy over the goals of the PSC and ADF&G, and over the Snake's recovery thresholds."""
    found = {}
    for name in ("PSC/ADF&G goal", "ESA Snake chinook"):
        sized = [(row, counts) for row, counts in agencies(name) if row["area_km2"] > 0]
        ratios = [river(row, counts)["smsy"].estimate / row["goal"] for row, counts in sized]
        found[name] = {
            "stocks": len(ratios),
            "fold": fold_error(ratios),
            "mean": mean_ratio(ratios),
        }
    return found


def snake_statuses():
    """Every fifth year's status of natural-origin fish that are under half of their threshold."""
    series, zones = pd.read_csv(DATA / "status" / "series.csv"), []
    for row, _ in agencies("ESA Snake chinook"):
        natural = series[series["series"] == row["series"].replace("vr:", "vrnat:")][
            ["year", "spawners"]
        ].dropna()
        for year in range(1994, 2020, 5):
            seen = natural[natural["year"] <= year]
            if len(seen) >= 5 and mean_ratio(seen["spawners"].tail(5) + 0.5) < row["goal"] / 2:
                zones.append(river(row, seen).population.status.overall.zone)
    return pd.Series(zones).value_counts().to_dict()


def shifting_baseline(every=1):
    """The goal from counts since 1995, over that from the years before 1985 taken as healthy."""
    ratios = {"fell fourfold": [], "steady": []}
    for species in ("chinook", "coho", "chum"):
        rows = british_columbia(species).query("years_before_1985 >= 10 and years_since_1995 >= 10")
        for _, row in rows.iloc[::every].iterrows():
            change = row["p90_since_1995"] / row["p90_before_1985"]
            group = (
                "fell fourfold"
                if change <= 1 / 4
                else "steady"
                if 2 / 3 <= change <= 3 / 2
                else None
            )
            if group:
                counts = counts_by_stock(species)[row["stock"]].reset_index()
                recent = river(row, counts.query("year >= 1995"))
                early = river(row, counts.query("year < 1985"), healthy_years="all")
                ratios[group].append(recent["smsy"].estimate / early["smsy"].estimate)
    return {name: {"rivers": len(each), "mean": mean_ratio(each)} for name, each in ratios.items()}


def healthy_stocks(count=300):
    """The statuses of simulated Ricker stocks fished at Umsy, whose Srep strays as real ones do."""
    random, zones = np.random.default_rng(2002), []
    for area_km2 in np.geomspace(10, 20_000, count):
        place = {"area_km2": area_km2, "at": (-121.5, 51), "life_history": "stream"}
        expected = hc.abundance("chinook", **place)
        srep = expected["srep"].estimate * (expected["srep"].upper / expected["srep"].estimate) ** (
            random.normal() / 1.96
        )
        curve = hc.population.reference_points(alpha=4, srep=srep)
        points = curve.reference_points
        future = curve.simulate(
            start=points["smsy"].estimate,
            harvest_rate=points["umsy"].estimate,
            ages={4: 0.4, 5: 0.6},
            draws=100,
            seed=len(zones),
        )
        counts = pd.DataFrame(
            {"year": range(1995, 2025), "spawners": future.today.spawners[:, 0].round()}
        )
        zones.append(
            hc.abundance("chinook", escapement=counts, **place).population.status.overall.zone
        )
    return pd.Series(zones).value_counts(normalize=True).round(2).to_dict()


def brood_tables():
    tables = pd.read_csv(DATA / "dynamics" / "brood_tables.csv").dropna(subset="spawners")
    return [rows for _, rows in tables.groupby("stock")]


def harvest():
    """Smsy from counts and a harvest rate, over that of the stock's own Ricker fit."""
    rows = []
    for broods in brood_tables():
        with suppress(FitError):
            fitted = hc.population.stock_recruit(
                broods[["brood_year", "spawners", "recruits"]]
            ).reference_points["smsy"]
            known = broods.dropna(subset="recruits")
            rate = np.clip(1 - known["spawners"].sum() / known["recruits"].sum(), 0, 0.95)
            counts = broods[["brood_year", "spawners"]].rename(columns={"brood_year": "year"})
            goal = hc.abundance(
                broods["species"].iloc[0], escapement=counts, healthy_years="all", harvest_rate=rate
            )["smsy"]
            rows.append((rate, goal.estimate / fitted.estimate, broods["species"].iloc[0]))
    table = pd.DataFrame(rows, columns=["rate", "ratio", "species"]).dropna()
    halves = table.groupby(
        np.where(table["rate"] > table["rate"].median(), "heavily fished", "lightly fished")
    )
    return {
        "stocks": len(table),
        **halves["ratio"].agg(mean_ratio),
        **table.groupby("species")["ratio"].agg(mean_ratio),
    }


def hindcast(broods, **options):
    """Ten years of spawners, and the outlook from before them at the earlier harvest rate."""
    series = broods.set_index("brood_year")
    last = series.index.max() - HELD_OUT
    by_age = series.loc[:last].filter(like="recruits_age").sum()
    ages = {
        int(name[-1]): share for name, share in (by_age / by_age.sum()).items() if share >= 0.005
    }
    ages = {age: share / sum(ages.values()) for age, share in ages.items()}
    seen = series.loc[:last, ["spawners", "recruits"]]
    seen.loc[last - max(ages) + 1 :, "recruits"] = np.nan  # These had not all returned by then.
    if (recent := seen.dropna().tail(10)).empty:
        raise FitError("No brood had returned by then.")
    rate = np.clip(1 - recent["spawners"].sum() / recent["recruits"].sum(), 0, 0.95)
    goals = hc.population.stock_recruit(seen.reset_index(), **options)
    years = goals.simulate(years=HELD_OUT, harvest_rate=rate, ages=ages, draws=2000).today.by_year
    baseline = mean_ratio(seen["spawners"].tail(max(ages)) + 1)
    return years.assign(counted=series["spawners"], baseline=baseline).dropna(subset="counted")


def hindcasts():
    """The years inside and under the 80% band, and the median's error beside a baseline."""
    found = {}
    for name, options in {"default": {}, "steady": {"steady_productivity": True}}.items():
        trials = []
        for broods in brood_tables():
            with suppress(FitError):
                trials.append(hindcast(broods, **options))
        years = pd.concat(trials)
        under, over = (
            years.eval("counted < spawners_lower_80"),
            years.eval("counted > spawners_upper_80"),
        )
        found[name] = {
            "stocks": len(trials),
            "inside": 1 - (under | over).mean(),
            "under": under.mean(),
            **{
                each: fold_error((years[each] + 1) / (years["counted"] + 1))
                for each in ("spawners", "baseline")
            },
        }
    return found


PARTS = (
    dfo_statuses,
    rapid_nodes,
    adopted_goals,
    snake_statuses,
    shifting_baseline,
    healthy_stocks,
    harvest,
    hindcasts,
)

if __name__ == "__main__":
    with collecting():
        for part in PARTS:
            if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print(f"\n{part.__doc__}\n{part()}", flush=True)
