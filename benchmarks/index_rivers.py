"""The reach model on rivers and strata that it has not seen, and what a curve adds to it.

It prints the figures in docs/validation/capacity.md.
"""

from itertools import permutations

import numpy as np
import pandas as pd

from habitatcap.capacity.biostandards.curve_fit import fit_curve
from habitatcap.capacity.biostandards.reach_model import RecommendedModel
from habitatcap.capacity.catalogue import bundled_biostandards
from habitatcap.capacity.habitat.reaches import Reaches
from habitatcap.capacity.spread import Randomness
from habitatcap.errors import FitError
from habitatcap.network.flow.runoff import wetted_width

RIVERS = {river.name: river for river in bundled_biostandards()}
STRATA = {name: Reaches.surveyed(river) for name, river in RIVERS.items()}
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


def index_cases(borrow, weight=0):
    for out, lender in permutations(RIVERS, 2) if borrow else zip(RIVERS, RIVERS, strict=True):
        model = RecommendedModel.pooled([RIVERS[name] for name in RIVERS if name != out])
        model = (
            model.for_river(RIVERS[lender], local=False, curve_weight=weight) if borrow else model
        )
        yield model, STRATA[out], RIVERS[out].linear.density * STRATA[out].length_km.sum()


def case_studies(borrow):
    general = RecommendedModel.pooled(list(RIVERS.values()))
    for lender, mad, capability, observed in CASE_STUDIES.values():
        length_m = 1000 * capability / RIVERS[lender].linear.density
        stream = pd.DataFrame([{"length_m": length_m, "wetted_width_m": wetted_width(mad)}])
        model = (
            general.for_river(RIVERS[lender], local=False, curve_weight=0) if borrow else general
        )
        yield model, Reaches.from_segments(stream), observed


def left_out_strata(weight):
    """The share of a river's spawners put in the wrong stratum, with its curve refitted."""
    general, misplaced = RecommendedModel.pooled(list(RIVERS.values())), []
    for name, river in RIVERS.items():
        if not river.linear.curve:
            continue
        strata, spawners = STRATA[name], np.array([each.spawners for each in river.strata])
        predicted = []
        for out in range(len(spawners)):
            kept = np.arange(len(spawners)) != out
            density = spawners[kept] / strata.length_km[kept]
            try:
                curve = fit_curve(strata.gradient[kept], density).curve
            except FitError:
                curve = None
            mean = spawners[kept].sum() / strata.length_km[kept].sum()
            linear = river.linear.model_copy(update={"curve": curve, "density": mean})
            others = river.strata[:out] + river.strata[out + 1 :]
            seen = river.model_copy(update={"linear": linear, "strata": others})
            model = general.for_river(seen, local=True, curve_weight=weight)
            predicted.append(model.predict(strata[~kept], Randomness(0, 100)).capability.item())
        misplaced.append(np.abs(predicted - spawners).sum() / spawners.sum())
    return f"absolute error {np.mean(misplaced):.0%} of the spawners"


if __name__ == "__main__":
    densities = np.log([river.linear.density for river in RIVERS.values()])
    errors = (densities - densities.mean()) * len(densities) / (len(densities) - 1)
    print(f"Pooled mean density: {np.exp(np.abs(errors).mean()):.2f}-fold")
    print(f"General model, index rivers: {trial(index_cases(False))}")
    for borrow in (False, True):
        print(f"Case studies, borrowed {borrow}: {trial(case_studies(borrow))}")
    for weight in (0, 0.25):
        print(f"Borrowed, curve weight {weight}: {trial(index_cases(True, weight))}")
    for weight in (0, 0.5):
        print(f"Local, curve weight {weight}: {left_out_strata(weight)}")
