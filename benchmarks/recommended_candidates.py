"""Every candidate for the recommended model, scored by leaving out each index river in turn.

Its last lines are the errors in docs/validation/capacity.md. It is written apart from the package's
model, which it checks: the chosen candidate must score as tests/validation/test_recommended.py
finds.
"""

from itertools import permutations

import numpy as np
import pandas as pd
from scipy.stats import t

from habitatcap.capacity.catalogue import bundled_biostandards
from habitatcap.capacity.reach_model import RecommendedModel
from habitatcap.capacity.reaches import Reaches
from habitatcap.capacity.spread import Randomness
from habitatcap.network.flow.runoff import wetted_width

RIVERS = {river.name: river for river in bundled_biostandards()}
STRATA = {name: Reaches.surveyed(river) for name, river in RIVERS.items()}
#: Parken et al. (2002), Appendix 1.
BASIN_KM2 = {
    "bowron": 3600, "chilko": 6940, "clearwater": 10551, "elkin": 210, "lower-shuswap": 5415,
    "mahood": 4915, "nechako": 51900, "nicola": 7227, "raft": 764, "willow": 2875,
}  # fmt: skip
#: The case-study streams that are not index rivers: lender, MAD, Table 7 or 9's linear
#: capability (which gives the length), and maximum escapement.
CASE_STUDIES = {
    "Bonaparte": ("nicola", 4.51, 18_900, 10_084),
    "Coldwater": ("nicola", 7.42, 13_000, 3_703),
    "Deadman": ("nicola", 2.85, 8_140, 1_591),
    "Spius": ("nicola", 9.33, 7_700, 1_269),
    "Middle Shuswap": ("lower-shuswap", 18.6, 11_300, 5_000),
    "Little": ("lower-shuswap", 311, 1_930, 12_004),
    "Lower Adams": ("lower-shuswap", 74.1, 6_020, 7_329),
    "South Thompson": ("lower-shuswap", 311, 37_300, 41_277),
    "Thompson": ("lower-shuswap", 759, 61_600, 6_904),
}


def curves(known):
    return [RIVERS[name].linear.curve for name in known if RIVERS[name].linear.curve]


def median_width(known):
    return np.median([STRATA[name].mean(STRATA[name].width_m) for name in known])


def narrowest(known):
    return min(STRATA[name].width_m.min() for name in known)


def steep(gradient, known):
    edge = max(curve.steep_edge for curve in curves(known))
    return edge / np.maximum(gradient, edge)


def blend(weight):
    def shape(gradient, known):
        return np.mean([curve(gradient) / curve.peak for curve in curves(known)], axis=0)

    def factor(gradient, known):
        usual = np.mean([STRATA[name].mean(shape(STRATA[name].gradient, known)) for name in known])
        return 1 - weight + weight * shape(gradient, known) / usual

    return factor


SIZES = {
    "None (linear density)": lambda width, known: width**0,
    "Width^0.25": lambda width, known: width**0.25,
    "Width^0.5": lambda width, known: width**0.5,
    "Width (area density)": lambda width, known: width,
    "Mean of linear and area": lambda width, known: 1 + width / median_width(known),
    "Width, up to the narrowest stratum": lambda width, known: (width / narrowest(known)).clip(
        0, 1
    ),
    "Width, up to the median river": lambda width, known: (width / median_width(known)).clip(0, 1),
    "Width^0.5, up to the median river": lambda w, known: (
        (w / median_width(known)).clip(0, 1) ** 0.5
    ),
}
GRADIENTS = {
    "None": blend(0),
    "Steep": steep,
    "Curve 10%": blend(0.1),
    "Curve 10%, steep": lambda gradient, known: (
        blend(0.1)(gradient, known) * steep(gradient, known)
    ),
    "Curve 25%": blend(0.25),
    "Curve 50%": blend(0.5),
    "Curve 100%": blend(1),
}


def score(per_km, alike=lambda one, other: True):
    """Fold error and rivers covered, for a candidate's relative density ``per_km(name, known)``."""
    errors, covered = [], 0
    for out in RIVERS:
        known = [name for name in RIVERS if name != out]
        level = {name: np.log(RIVERS[name].linear.density / per_km(name, known)) for name in RIVERS}
        lenders = [level[name] for name in known if alike(name, out)]
        errors.append(abs(np.mean(lenders) - level[out]))
        sd = np.std(lenders, ddof=1) * np.sqrt(1 + 1 / len(lenders))
        covered += errors[-1] < t.ppf(0.975, len(lenders) - 1) * sd
    return f"{np.exp(np.mean(errors)):.2f} ({covered})"


def by_reach(size, gradient):
    def per_km(name, known):
        strata = STRATA[name]
        return strata.mean(size(strata.width_m, known) * gradient(strata.gradient, known))

    return per_km


def by_basin(power):
    """The watershed-area model's stream-type exponent, blended with length."""
    return lambda name, known: (BASIN_KM2[name] ** 0.6924 / STRATA[name].length_km.sum()) ** power


def trial(cases):
    """Fold error and coverage of the package's model, over (model, reaches, observed) cases."""
    errors, covered = [], 0
    for model, reaches, observed in cases:
        prediction = model.predict(reaches, Randomness(0, 10_000))
        lower, upper = np.percentile(prediction.total_draws(reaches.length_km**0), [2.5, 97.5])
        errors.append(abs(np.log(prediction.capability.sum() / observed)))
        covered += lower <= observed <= upper
    typical, worst = np.exp([np.mean(errors), max(errors)])
    return f"{typical:.2f}-fold, worst {worst:.1f}, {covered} of {len(errors)} covered"


def index_cases(borrow):
    for out, lender in permutations(RIVERS, 2) if borrow else zip(RIVERS, RIVERS, strict=True):
        model = RecommendedModel.pooled([RIVERS[name] for name in RIVERS if name != out])
        model = model.for_river(RIVERS[lender], local=False) if borrow else model
        yield model, STRATA[out], RIVERS[out].linear.density * STRATA[out].length_km.sum()


def case_studies(borrow):
    general = RecommendedModel.pooled(list(RIVERS.values()))
    for lender, mad, capability, observed in CASE_STUDIES.values():
        length_m = 1000 * capability / RIVERS[lender].linear.density
        stream = pd.DataFrame([{"length_m": length_m, "wetted_width_m": wetted_width(mad)}])
        model = general.for_river(RIVERS[lender], local=False) if borrow else general
        yield model, Reaches.from_segments(stream), observed


if __name__ == "__main__":
    print("| Size factor |", " | ".join(GRADIENTS), "|\n|" + "---|" * (len(GRADIENTS) + 1))
    for label, size in SIZES.items():
        print(f"| {label} |", " | ".join(score(by_reach(size, g)) for g in GRADIENTS.values()), "|")
    same_lake = lambda one, other: (RIVERS[one].group < 5) == (RIVERS[other].group < 5)  # noqa: E731
    print("\nMean of the same lake tier:", score(lambda name, known: 1, same_lake))
    print("Watershed area:", score(by_basin(1)), " with length:", score(by_basin(0.5)))
    for borrow, label in ((False, "General model"), (True, "Borrowed biostandard")):
        print(f"{label}, index rivers: {trial(index_cases(borrow))}")
        print(f"{label}, case studies: {trial(case_studies(borrow))}")
