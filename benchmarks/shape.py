"""Refit where fish spawn, and score the fit with each basin left out.

    python -m benchmarks.shape

It rewrites habitatcap/capacity/data/shapes/, and prints the figures of docs/validation/shape.md.
A fit shares each basin's own fish among its sites (Poisson regression with a term for each basin),
so it learns nothing from one basin holding more than another. The form is one of `CANDIDATES`,
chosen by leaving out basins once more inside each fit that is scored; temperature is then added
to it. A fit is shipped only if it gains more than the standard error of that gain.
"""

from itertools import product

import numpy as np
import pandas as pd
import tomli_w
from scipy.stats import spearmanr

from benchmarks.populations.tables import DATA as SHARED
from habitatcap.capacity import load_species
from habitatcap.capacity.allocation.fitted_shape import FittedShape, Form, Response, Skill
from habitatcap.capacity.biostandards.reach_model import Shape
from habitatcap.capacity.catalogue import DATA
from habitatcap.capacity.habitat.reaches import Reaches
from habitatcap.capacity.models import general_model
from habitatcap.io.bundled import bundled
from habitatcap.network.flow.runoff import wetted_width

#: The gradient below which a gentler one is no better, the terms in gradient, and the width
#: beyond which a wider river is no worse.
CANDIDATES = list(product((0.001, 0.0025, 0.005), (1, 2), (30, 60)))
#: Each site counts the redds within 500 m, so those that are nearer share one site's weight.
APART_M = 700
#: A warm stream is never taken to stop getting worse, though no site is over 19.2 C.
HOTTEST_C = 35
TEMPERATURE = "summer_temperature_c"
LABELS = {False: "fitted", True: "fitted with temperature"}
SOURCES = {
    "chinook": "Redds at CHaMP sites in the interior Columbia, from the agencies' surveys, with "
    "NorWeST's August temperatures (See and others, KevinSee/QRFcapacity); and spawners in the "
    "stream-type strata of Parken et al. (2002, Appendix 2).",
    "steelhead": "Redds at CHaMP sites in the interior Columbia, from the agencies' surveys (See "
    "and others, KevinSee/QRFcapacity).",
    "coho": "Spawners at ODFW's sites on the Oregon coast, 1998-2021 (Chasco and others, "
    "bchasco/Chasco-Coho).",
}


def champ(species):
    """A blank is no redd on record, and counts as none."""
    sites = pd.read_csv(SHARED / "redds/champ_sites.csv").query("species == @species")
    names = {"aug_temp_c": TEMPERATURE, "bankfull_width_m": "channel_width_m"}
    sites = sites.rename(columns=names).dropna(subset=["gradient", "wetted_width_m", TEMPERATURE])
    sites = sites.assign(density=sites["max_redds_per_km"].fillna(0), length_m=1000, survey="sites")
    x, y = 111_200 * sites["lon"] * np.cos(np.radians(46)), 111_200 * sites["lat"]
    places = (x + 1j * y).to_numpy()
    return sites.assign(own_share=1 / (np.abs(places[:, None] - places) < APART_M).sum(axis=1))


def parken():
    """The stream-type rivers that have several strata. The lower Shuswap is ocean-type."""
    strata = pd.read_csv(bundled("published", "chinook_survey_strata.csv"))
    strata = strata.query("river not in ['Lower Shuswap', 'Coldwater', 'Spius']")
    names = {"river": "basin", "spawners_per_km": "density"}
    return strata.rename(columns=names).assign(survey="strata", own_share=1)


def coho():
    """Each site's mean over its years. Its widths are bankfull, which ranks them the same."""
    rows = pd.read_csv(SHARED / "redds/oregon_coho.csv").groupby(["basin", "site"], as_index=False)
    sites = rows[["spawners_per_km", "gradient", "channel_width_m"]].mean()
    return sites.assign(
        density=sites["spawners_per_km"],
        wetted_width_m=sites["channel_width_m"] * widths()["per_channel"],
        length_m=1000,
        survey="sites",
        own_share=1,
    )


def flowing():
    """The CHaMP sites that NHDPlus gives a discharge."""
    return champ("chinook").query("nhd_mad_m3s > 0.01 and channel_width_m > 0")


def widths():
    """The field's wetted width, over that from discharge and over the bankfull width."""
    sites = flowing()
    others = {
        "per_modelled": wetted_width(sites["nhd_mad_m3s"]),
        "per_channel": sites["channel_width_m"],
    }
    return {name: (sites["wetted_width_m"] / other).median() for name, other in others.items()}


def responses(candidate, sites, warm):
    """The responses of a candidate, with no coefficients yet."""
    gentlest, terms, widest = candidate
    found = {
        "gradient": Response(least=gentlest, most=0.15, centre=0.01, coefficients=(0,) * terms),
        "wetted_width_m": Response(least=1, most=widest, centre=10, coefficients=(0, 0)),
    }
    if warm:
        ends = {"least": sites[TEMPERATURE].min(), "most": HOTTEST_C}
        found[TEMPERATURE] = Response(**ends, centre=12, logarithmic=False, coefficients=(0, 0))
    return found


class Design:
    """One candidate on some sites. A basin weighs as the root of its number of sites with fish."""

    def __init__(self, sites, candidate, warm):
        self.responses = responses(candidate, sites, warm)
        terms = [each.terms(sites[name].to_numpy()) for name, each in self.responses.items()]
        self.x = np.nan_to_num(np.hstack(terms))  # No stratum has a temperature.
        self.basin, self.basins = pd.factorize(sites["basin"])
        self.length = sites["length_m"].to_numpy() * sites["own_share"].to_numpy()
        fish = sites["density"].to_numpy() * self.length
        self.observed = self.shares(fish)
        self.weight = np.sqrt(np.bincount(self.basin, fish > 0))[self.basin]

    def shares(self, amounts):
        return amounts / np.bincount(self.basin, amounts)[self.basin]

    def fit(self, *without):
        """Newton's method on the multinomial likelihood."""
        weight, beta = self.weight * ~np.isin(self.basin, without), np.zeros(self.x.shape[1])
        for _ in range(50):
            expected = self.shares(self.length * np.exp(self.x @ beta))
            means = np.column_stack([np.bincount(self.basin, expected * x) for x in self.x.T])
            x = self.x - means[self.basin]
            slope = x.T @ (weight * (self.observed - expected))
            step = np.linalg.solve((x.T * weight * expected) @ x, slope)
            beta += step
            if np.abs(step).max() < 1e-7:
                return beta
        raise RuntimeError("The fit did not converge.")

    def log_score(self, *without):
        """The likelihood of the other basins, each left out in turn."""
        total = 0
        for out in set(range(len(self.basins))) - set(without):
            expected = self.shares(self.length * np.exp(self.x @ self.fit(out, *without)))
            rows = (self.basin == out) & (self.observed > 0)
            total += (self.weight * self.observed)[rows] @ np.log(expected[rows])
        return total

    def fitted(self, *without):
        """The responses with their coefficients."""
        beta, found = self.fit(*without), {}
        for name, each in self.responses.items():
            own, beta = np.split(beta, [len(each.coefficients)])
            found[name] = each.model_copy(update={"coefficients": tuple(own.round(4).tolist())})
        return found

    def with_covariance(self):
        """The fit to all basins, with the jackknife covariance of the response to temperature."""
        found, count = self.fitted(), len(self.basins)
        if TEMPERATURE in found:
            fits = np.array([self.fit(out)[-2:] for out in range(count)])
            covariance = np.cov(fits.T, ddof=0) * (count - 1)
            update = {"covariance": tuple(map(tuple, covariance.round(7).tolist()))}
            found[TEMPERATURE] = found[TEMPERATURE].model_copy(update=update)
        return found


def chosen(sites, warm):
    """The best candidate without each basin, and under None the best with them all."""
    designs = {candidate: Design(sites, candidate, warm) for candidate in CANDIDATES}
    withouts = {basin: (out,) for out, basin in enumerate(sites["basin"].unique())} | {None: ()}
    return {
        basin: max(designs, key=lambda candidate: designs[candidate].log_score(*without))
        for basin, without in withouts.items()
    }


def left_out(sites, candidates, warm):
    """For each basin, its candidate fitted without it."""
    return {
        basin: Form.model_construct(responses=Design(sites, candidates[basin], warm).fitted(out))
        for out, basin in enumerate(sites["basin"].unique())
    }


def predicted(sites, forms):
    sites = sites.fillna({TEMPERATURE: 12})
    parts = (pd.Series(forms[basin](own), own.index) for basin, own in sites.groupby("basin"))
    return pd.concat(parts)


def spearman(sites, prediction):
    """By basin. A prediction that is the same everywhere scores nothing."""

    def one(own):
        values = prediction[own.index]
        varied = values.nunique() > 1 and own["density"].nunique() > 1
        return spearmanr(values, own["density"]).statistic if varied else 0.0

    return sites.groupby("basin").apply(one)


def misplaced(sites, prediction):
    """The mean share of a basin's fish that would have to move to match the counts."""
    amounts = sites.assign(model=prediction)[["model", "density"]].mul(sites["length_m"], axis=0)
    shares = amounts / amounts.groupby(sites["basin"]).transform("sum")
    return (shares["model"] - shares["density"]).abs().groupby(sites["basin"]).sum().mean() / 2


def within_limits(sites, species):
    """Whether a run would count each site as habitat. Parken's strata are all known habitat."""
    limits = load_species(species).spawning
    ruled_out = sites["gradient"] > limits.max_gradient
    ruled_out |= sites["channel_width_m"] < limits.min_channel_width_m
    return ~ruled_out | (sites["survey"] == "strata")


def score(label, sites, prediction):
    """Print a row of the table, and return the skill that users are told."""
    own, strata = sites[sites["survey"] == "sites"], sites[sites["survey"] == "strata"]
    subsets = (own, own[own["density"] > 0])
    figures = [spearman(rows, prediction).mean() for rows in subsets]
    figures.append(misplaced(own, prediction))
    if len(strata):
        figures += [spearman(strata, prediction).mean(), misplaced(strata, prediction)]
    print(f"| {label} |", " | ".join(f"{figure:.3f}" for figure in figures), "|")
    all_sites, in_use = np.round(figures[:2], 2)
    return Skill(basins=own["basin"].nunique(), all_sites=all_sites, in_use=in_use)


def as_mapped(sites):
    """The sites that have a discharge, with NHDPlus's gradient and a width from that discharge."""
    sites = sites[sites["nhd_mad_m3s"] > 0.01]
    width_m = wetted_width(sites["nhd_mad_m3s"])
    return sites.assign(gradient=sites["nhd_slope"], wetted_width_m=width_m)


def reach_model(sites, species):
    shape = general_model().shape if species == "chinook" else Shape()
    return pd.Series(shape(Reaches.from_segments(sites)), sites.index)


def check_chinook(sites, candidates):
    """Scores that decide nothing: how much the others depend on the way that they were made."""
    mapped = as_mapped(sites)
    score("From the map, reach model", mapped, reach_model(mapped, "chinook"))
    mapped["wetted_width_m"] *= widths()["per_modelled"]
    for warm, label in LABELS.items():
        forms = left_out(sites, candidates, warm)
        score(f"From the map, {label}", mapped, predicted(mapped, forms))
        score(f"No habitat limits, {label}", sites, predicted(sites, forms))
    afresh = predicted(sites, left_out(sites, chosen(sites, warm=True), warm=True))
    score("Form chosen with temperature", sites, within_limits(sites, "chinook") * afresh)


def fit_species(species, sites):
    """Print the species' scores, and keep each form that is a gain on the one before."""
    habitat, candidates = within_limits(sites, species), chosen(sites, warm=False)
    last, judged = habitat * reach_model(sites, species), sites[sites["survey"] == "sites"]
    unfitted, kept = score(f"{species}, reach model", sites, last), []
    for warm in (False, True) if TEMPERATURE in sites else (False,):
        prediction = habitat * predicted(sites, left_out(sites, candidates, warm))
        skill = score(f"{species}, {LABELS[warm]}", sites, prediction)
        gain = spearman(judged, prediction) - spearman(judged, last)
        print(f"Gain {gain.mean():.3f}, with a standard error of {gain.sem():.3f}")
        if gain.mean() > gain.sem():
            fitted = Design(sites, candidates[None], warm).with_covariance()
            kept.append(Form(responses=fitted, skill=skill))
            last = prediction
    if species == "chinook":
        check_chinook(sites, candidates)
    ratios = {name: round(ratio, 3) for name, ratio in widths().items()} if kept else {}
    return FittedShape(source=SOURCES[species], unfitted=unfitted, forms=kept, **ratios)


if __name__ == "__main__":
    print("| | All sites | With fish | Misplaced | Strata | Misplaced |")
    surveys = {
        "chinook": pd.concat([champ("chinook"), parken()], ignore_index=True),
        "steelhead": champ("steelhead"),
        "coho": coho(),
    }
    for name, table in surveys.items():
        saved = fit_species(name, table).model_dump(mode="json", exclude_defaults=True)
        header = "# Written by benchmarks/shape.py.\n"
        (DATA / "shapes" / f"{name}.toml").write_text(header + tomli_w.dumps(saved), "utf-8")
    logs = np.log(flowing()[["nhd_mad_m3s", "channel_width_m"]].to_numpy().T)
    exponent, intercept = np.polyfit(*logs, 1)
    print(f"Bankfull width is {np.exp(intercept):.2f} MAD^{exponent:.3f} at {logs.shape[1]} sites.")
