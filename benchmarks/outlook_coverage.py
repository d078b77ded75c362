"""How often real series fall inside a projection's 80% band, from ten years before their ends.

Run: python benchmarks/outlook_coverage.py DATA_FOLDER

Nothing from the last ten years has a part in a fit, in the harvest rate or in the habitat curve.
"""

import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from habitatcap.capacity.abundance.counts import Counts
from habitatcap.capacity.abundance.estimate_abundance import RiverSize, estimate_abundance
from habitatcap.capacity.abundance.fitted_populations import fitted_populations
from habitatcap.errors import FitError
from habitatcap.population import Outlook, PopulationSettings, stock_recruit
from habitatcap.population.projection.simulation import Simulation
from habitatcap.population.reference_points.habitat_estimate import HabitatEstimate
from habitatcap.results import collecting

HELD_OUT, FEWEST_COUNTS = 10, 10
MODELS = {"Default": {}, "Steady": {"steady_productivity": True}, "AR(1)": {"ar1": True}}
Stock = tuple[pd.DataFrame, dict[int, float]]


def fitted_stocks(data: Path) -> Iterator[Stock]:
    """Each real series with recruits, indexed by year, and its rough ages."""
    for _, rows in pd.read_csv(data / "populations/coho_counts.csv").groupby("stock"):
        yield rows.set_index("year")[["spawners", "recruits"]], {3: 1}
    for _, rows in pd.read_csv(data / "dynamics/random_walk.csv").groupby("stock"):
        yield rows.set_index("brood_year")[["spawners", "recruits"]], {4: 0.4, 5: 0.5, 6: 0.1}
    pink = pd.read_csv(data / "dynamics/fraser_pink.csv", index_col="year")
    yield pink[["spawners"]].assign(recruits=pink.eval("spawners + harvest_fish").shift(-1)), {2: 1}
    harrison = pd.read_csv(data / "fish/harrison_stock_recruit.csv", index_col="by")
    yield harrison[["S", "R"]].set_axis(["spawners", "recruits"], axis=1), {3: 0.3, 4: 0.6, 5: 0.1}


def from_fit(stock: Stock, **model: bool) -> tuple[Outlook, pd.Series]:
    """A fit to the broods that had returned by then, under the harvest of the ten years before."""
    series, ages = stock
    last = series.index.max() - HELD_OUT
    seen = series.loc[:last].copy()
    run = sum(
        share * seen["recruits"].set_axis(seen.index + age) for age, share in ages.items()
    ).reindex(seen.index)
    recent = seen.index[(seen.index > last - 10) & run.notna()]
    rate = np.clip(1 - (seen["spawners"] / run)[recent].median(), 0, 1)
    seen.loc[last - max(ages) + 1 :, "recruits"] = np.nan
    goals = stock_recruit(seen.rename_axis("brood_year").reset_index(), **model)
    return goals.simulate(years=HELD_OUT, harvest_rate=rate, ages=ages), series["spawners"]


def from_counts(data: Path, species: str) -> Iterator[tuple[Outlook, pd.Series]]:
    """Rivers with counts alone. Even their size is left out, since it was fitted to these years."""
    for _, rows in pd.read_csv(data / f"populations/{species}_counts.csv").groupby("stock"):
        counts = rows.set_index("year")["spawners"].dropna()
        seen = counts.loc[: counts.index.max() - HELD_OUT]
        if len(seen) >= FEWEST_COUNTS and seen.index.max() == counts.index.max() - HELD_OUT:
            with collecting():
                known = Counts(seen.index.to_numpy(), seen.to_numpy(float), seen.max())
                level = estimate_abundance(fitted_populations(species), RiverSize(), None, known)
            points = HabitatEstimate(species, level).reference_points(PopulationSettings(), 1)
            stock = Simulation(points, None, seen, species=species)
            yield stock.outlook({"years": HELD_OUT, "draws": 2000}), counts


def row(label: str, trials: list[tuple[Outlook, pd.Series]]) -> str:
    """The shares of years inside, under and over the band, and the error beside a baseline."""
    frames = []
    for outlook, counts in trials:
        recent = np.exp(np.log(outlook.counts.tail(5) + 1).mean())
        frames.append(
            outlook.today.by_year.assign(counted=counts, recent=recent).dropna(subset="counted")
        )
    years = pd.concat(frames)
    under, over = (
        years.eval("counted < spawners_lower_80"),
        years.eval("counted > spawners_upper_80"),
    )
    errors = np.log(years[["spawners", "recent"]] + 1).sub(np.log(years["counted"] + 1), axis=0)
    cells = [f"{share:.0%}" for share in (1 - (under | over).mean(), under.mean(), over.mean())]
    cells += [f"{fold:.2f}" for fold in np.exp(errors.abs().mean())]
    return f"| {label} | {len(trials)} | {len(years):,} | {' | '.join(cells)} |"


def main(folder: str) -> None:
    """Print the table, the typical noise of the fitted stocks, and a projection's speed."""
    data = Path(folder)
    print("| Projected from | Stocks | Years | Inside | Under | Over | Fold error | Baseline's |")
    print("|---|---|---|---|---|---|---|---|")
    for label, model in MODELS.items():
        trials = []
        for stock in fitted_stocks(data):
            try:
                trials.append(from_fit(stock, **model))
            except FitError:
                continue
        print(row(label, trials), flush=True)
    for species in ("chinook", "coho", "steelhead"):
        print(row(f"Counts alone, {species}", list(from_counts(data, species))), flush=True)

    fits = []
    for series, _ in fitted_stocks(data):
        try:
            seen = series.loc[: series.index.max() - HELD_OUT].rename_axis("brood_year")
            fits.append(stock_recruit(seen.reset_index(), ar1=True).only.fit)
        except FitError:
            continue
    for name in ("sigma", "phi"):
        median = np.median([fit.parameters[name].estimate for fit in fits])
        print(f"Median {name} of {len(fits)} stocks: {median:.2f}")
    started = time.process_time()
    fits[-1].simulate(years=50, draws=10_000, harvest_rate=0.3).to_json()
    print(f"10,000 draws of 50 years: {time.process_time() - started:.2f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
