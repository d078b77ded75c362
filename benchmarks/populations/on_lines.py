"""Whole runs on real rivers' lines, against their record counts.

    python -m benchmarks.populations.on_lines

Each chinook river is run with coefficients that were fitted without it.
"""

from unittest import mock

import numpy as np
import shapely

import habitatcap as hc
from benchmarks.populations.fit import fit
from benchmarks.populations.tables import DATA, rivers_of, table

MAIN_STEMS = DATA / "nicola" / "fwa_mainstems.gpkg"
#: The records of other species on the same lines, from the notes that come with the tables.
OTHER_RECORDS = {
    ("Spius Creek", "coho"): 6747,
    ("Coldwater River", "coho"): 11_473,
    ("Methow", "steelhead"): 9884,
}


def rivers_with_lines():
    """The arguments of each river's run. The Nicola's lines give no area, only its discharge."""
    segments = hc.build_network(MAIN_STEMS).segments.to_crs(4326)

    def above_mouth(name, mad_m3s):
        near_mouth = segments[segments["stream"] == name].nsmallest(2, "route_measure_m")
        outlet = shapely.get_point(near_mouth.geometry.iloc[1], -1)
        return {"source": MAIN_STEMS, "outlet": outlet, "mad_m3s": mad_m3s}

    return {
        "Methow": {"source": hc.example_path("methow") / "project.toml"},
        "Upper Yakima": {"source": DATA / "populations" / "upper_yakima.gpkg"},
        "Nicola River": above_mouth("Nicola River", 22.7),
        "Coldwater River": above_mouth("Coldwater River", 7.42),
        "Spius Creek": {"source": DATA / "nicola" / "spius.gpkg", "mad_m3s": 9.33},
    }


if __name__ == "__main__":
    fitted, records = rivers_of("chinook"), table("chinook").set_index("stock")
    runs, errors = rivers_with_lines(), []
    for name, arguments in runs.items():
        is_same = (fitted["stock"] == name) | (fitted["name"].str.title() == name)
        river, without = records.loc[name], fit("chinook", fitted[~is_same])
        with mock.patch(
            "habitatcap.capacity.allocation.allocate.fitted_populations", return_value=without
        ):
            run = hc.run(**arguments, life_history=river["life_history"])
        room = run.totals.models["index-rivers"].capability.estimate
        errors.append(np.log(np.array([run.capability.estimate, room]) / river["max_spawners"]))
        print(f"{name}: {run.capability}; record {river['max_spawners']:,.0f}; room {room:,.0f}")
    print("Fold error, and that of index-rivers:", np.exp(np.abs(errors).mean(axis=0)).round(2))
    for (name, species), record in OTHER_RECORDS.items():
        print(f"{name} {species}: {hc.run(**runs[name], species=species).capability}; {record:,}")
