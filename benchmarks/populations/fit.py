"""Refit the coefficients in habitatcap/capacity/data/populations/ from the real populations.

    python -m benchmarks.populations.fit

`fit` uses nothing but the rivers that it is given, so that `score.py` can test it on others.
"""

from functools import cache

import numpy as np
import tomli_w

from benchmarks.populations.regression import fit_relation, on_lattice
from benchmarks.populations.tables import PLACES, SPECIES, mapped_lengths, rivers_of, table
from benchmarks.populations.years import fit_years, series_of, years_like
from habitatcap.capacity.abundance.fitted_populations import LogNormal, Populations
from habitatcap.capacity.catalogue import DATA
from habitatcap.capacity.species import RearingStandard
from habitatcap.capacity.spread import Spread, geometric_mean

#: The predictors of each species' relations, in the order in which a river tries them.
FORMS = {
    "chinook": [
        ("area_km2", "ocean", "place"),
        ("mad_m3s", "ocean", "place"),
        ("area_km2", "ocean"),
        ("mad_m3s", "ocean"),
        ("habitat_km", "ocean"),
    ],
    "coho": [("habitat_km",)],
    "steelhead": [("habitat_km", "interior"), ("habitat_km",)],
    "chum": [("area_km2",)],
    "pink": [("area_km2",)],
    "sockeye": [("lake_smax",)],
}
#: A ratio or a productivity from fewer rivers than this is pooled with chinook's.
FEWEST_RIVERS = 10

WEAK = "Watershed area says little about {} salmon, so this is a weak prior. Counts matter most."
BC_CREDIT = "DFO and Ecofish, through Pacific-salmon-assess/coastwide-salmon-forestry."
ABOUT = {
    "chinook": {
        "description": "from California to the Yukon",
        "credit": "DFO (NuSEDS), NOAA NWFSC, ADF&G, USFWS, CDFW, the Pacific Salmon Foundation and "
        "state and tribal agencies; Parken et al. (2002, 2006); USGS GAGES-II and NHDPlus. ADF&G "
        "is not responsible for errors in the reproduction, analysis or interpretation of its "
        "data.",
    },
    "coho": {
        "description": "in western Washington",
        "credit": "WDFW; DeFilippo et al. (2021); Barrowman et al. (2003).",
    },
    "steelhead": {
        "stands_in_for": ["rainbow-trout"],
        "description": "on the Washington coast, the Lower Columbia and the Snake",
        "credit": "NOAA NWFSC, WDFW, the Nez Perce Tribe and other state and tribal agencies; "
        "Ohlberger et al. (2025).",
    },
    "chum": {
        "description": "on the coast of British Columbia",
        "caution": WEAK.format("chum"),
        "credit": BC_CREDIT,
    },
    "pink": {
        "description": "on the coast of British Columbia",
        "caution": WEAK.format("pink") + " It is for one line, the odd years' or the even.",
        "credit": BC_CREDIT,
    },
    "sockeye": {
        "description": "in the Skeena and Nass basins",
        "credit": "DFO; the Pacific Salmon Foundation; Pestal and Carr-Harris (2025).",
    },
}


def fit(species, rivers):
    """A species' coefficients from `rivers`."""
    fitted = rivers[rivers["fitted"]]
    places = [(*place, 0.5) for place in PLACES.get(species, ())] or on_lattice(rivers)
    return Populations(
        format_version=1,
        species=species,
        **ABOUT[species],
        places=np.unique(places, axis=0).tolist(),
        relations=[fit_relation(fitted, "p90_spawners", *form) for form in FORMS[species]],
        conversions=_conversions(species),
        record=_log_normal(np.log(fitted["max_spawners"] / fitted["p90_spawners"])),
        srep=_pooled(rivers, lambda rows: np.log(rows["srep_spawners"] / rows["p90_spawners"])),
        productivity=_productivity(species, rivers),
        most_per_km=_most_per_km(species, fitted),
        years=_years(species, fitted),
        rearing_standards=_smolt_standards(species),
    )


def _log_normal(logs):
    """The spread is that of one more river."""
    logs = logs.dropna()
    return LogNormal(
        log_mean=logs.mean(), log_sd=logs.std() * np.sqrt(1 + 1 / len(logs)), rivers=len(logs)
    )


def _pooled(rivers, logs_of):
    own = logs_of(rivers).dropna()
    if len(own) >= FEWEST_RIVERS:
        return _log_normal(own)
    spread = _log_normal(logs_of(rivers_of("chinook"))).log_sd
    return LogNormal(log_mean=own.mean(), log_sd=spread, rivers=len(own))


def _productivity(species, rivers):
    everyone = {"all": _pooled(rivers, lambda rows: rows["ln_alpha"])}
    if species != "chinook":
        return everyone
    by_kind = rivers.groupby("life_history")["ln_alpha"]
    return everyone | {kind: _log_normal(by_kind.get_group(kind)) for kind in ("stream", "ocean")}


@cache
def _conversions(species):
    """From the sizes that a user may have to the one that the species was fitted on."""
    lengths, basins = mapped_lengths(), rivers_of("chinook")
    if species in ("coho", "steelhead"):
        sizes = (("area_km2", "mad_m3s"), ("area_km2",), ("mad_m3s",))
        return [fit_relation(lengths, "habitat_km", *each) for each in sizes]
    if species in ("chum", "pink"):
        sources = ((basins[basins["ocean"] == 1], "mad_m3s"), (lengths, "habitat_km"))
        return [fit_relation(rows, "area_km2", size) for rows, size in sources]
    return []


def _most_per_km(species, rivers):
    """The densest record. Chum and pink have no lengths, so theirs come from their areas."""
    if species == "sockeye":
        return {}
    if species in ("chum", "pink"):
        lengths = mapped_lengths()
        km = rivers["area_km2"] * geometric_mean(
            (lengths["habitat_km"] / lengths["area_km2"]).array
        )
        return {"all": (rivers["max_spawners"] / km).quantile(0.95)}
    density = rivers["max_spawners"] / rivers["habitat_km"]
    if species != "chinook":
        return {"all": density.max()}
    return {"all": density.max(), "stream": density[rivers["ocean"] == 0].max()}


def _years(species, rivers):
    """Species with no series take coho's runs of years, with their own variability."""
    if species in ("chinook", "coho", "steelhead"):
        return fit_years(list(series_of(table(f"{species}_counts"), rivers["stock"]).values()))
    return years_like(_coho_years(), rivers["median_spawners"], rivers["p90_spawners"])


@cache
def _coho_years():
    return _years("coho", rivers_of("coho"))


def _smolt_standards(species):
    if species == "steelhead":
        # The Keogh's 230 smolts a km, and six rivers' own, from its ratios to them in Table 12.
        densities = 230 / np.array([1, 0.63, 2.40, 0.73, 0.72, 0.36, 1.92])
        source = "Decker, Hagen and Bison (2015), Table 12: the Keogh and six Thompson rivers."
        return [_standard("seven-rivers", densities, source, parr_to_smolt_survival=0.4)]
    if species != "coho":
        return []
    traps, streams = table("coho_smolt_traps"), table("coho_smolt_capacity")
    return [
        _standard(
            "mapped-length",
            traps["p90_smolts"] / traps["habitat_km"],
            "WDFW's smolt traps (DeFilippo et al. 2021): a good year's output on 21 rivers, per km "
            "of all mapped coho habitat.",
        ),
        _standard(
            "main-streams",
            streams["hockey_max_smolts"] / streams["stream_km"],
            "Hockey-stick capacities fitted to the 14 streams of Barrowman et al. (2003).",
            caution="This density is per km of main stream. Screened habitat takes in the small "
            "tributaries too, and is about twice as long, so the total is likely too high.",
        ),
    ]


def _standard(name, densities, source, **more):
    densities = list(densities)
    return RearingStandard(
        name=name,
        basis="length",
        stage="smolts",
        density=[geometric_mean(densities)],
        between_rivers=Spread.of_next(densities),
        source=source,
        **more,
    )


def as_toml(populations):
    """The file's text, with five significant digits and a line for each row of numbers."""
    rows = {}

    def rounded(value):
        if isinstance(value, dict):
            return {key: rounded(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            items = [rounded(item) for item in value]
            if not all(isinstance(item, float) for item in items):
                return items
            rows[f'"row {len(rows)}"'] = str(items)
            return f"row {len(rows) - 1}"
        return float(f"{value:.5g}") if isinstance(value, float) else value

    text = tomli_w.dumps(rounded(populations.model_dump(exclude_defaults=True)))
    for mark, row in rows.items():
        text = text.replace(mark, row)
    return f"# Fitted by benchmarks/populations/fit.py, which rewrites this file.\n{text}"


if __name__ == "__main__":
    for name in SPECIES:
        path = DATA / "populations" / f"{name}.toml"
        path.write_text(as_toml(fit(name, rivers_of(name))), "utf-8")
        print(f"Wrote {path.name}")
