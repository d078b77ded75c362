"""Choosing a biostandard: the three tiers and the clustering of Parken et al. (2002)."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from habitatcap.capacity.biostandards.biostandard import Biostandard
from habitatcap.capacity.catalogue import DATA, bundled_biostandards
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.bundled import bundled
from habitatcap.io.names import simplified
from habitatcap.io.tables import read_table
from habitatcap.io.text import read_toml
from habitatcap.results import Finding, Grid, Result, View, warn, with_findings

TRAITS = ("mad_m3s", "peak_flow_index", "spawning_week")
NEIGHBOURS = 5


@dataclass(frozen=True)
class Group:
    """One of the eight groups of Fraser chinook systems, and its index rivers."""

    number: int
    region: str
    large_lake: bool
    life_history: str
    biostandards: tuple[str, ...]

    def __str__(self) -> str:
        lake = "large lake" if self.large_lake else "small or no lake"
        return f"Group {self.number}, {self.region}: {lake}, {self.life_history} rearing"


@dataclass(frozen=True)
class Choice(Result):
    """The biostandards that suit a river, and the reasons.

    Attributes
    ----------
    suggested
        The name of the best, if one stands out.
    biostandards
        Each one's name, group and densities, best first.
    groups
        Those that fit the river's tiers, if any tier was given.
    similar
        The nearest Fraser systems.
    """

    suggested: str | None
    biostandards: list[dict[str, Any]]
    groups: list[Group] | None
    similar: list[dict[str, Any]]
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The attributes by name."""
        groups = None if self.groups is None else [vars(group) for group in self.groups]
        return vars(self) | {"groups": groups}

    def to_frame(self) -> pd.DataFrame:
        """The biostandards."""
        return pd.DataFrame(self.biostandards)

    def view(self) -> View:
        """The groups, their biostandards, and the suggestion."""
        header = ["Biostandard", "Group", "Spawners/km", "Spawners/m2", "Curve", "Scaling factors"]
        after = []
        if self.similar:
            header.append("Distance")
            after += [
                "Most similar Fraser systems: " + ", ".join(row["system"] for row in self.similar),
                "Rivers are listed as they join this river's cluster. "
                "Distance is in standard units.",
            ]
        if self.suggested:
            after.append(f"Suggested: `biostandard={self.suggested!r}`")
        groups = "\n".join(map(str, self.groups or ()))
        return View("", groups, Grid(header, list(map(_row, self.biostandards))), "\n".join(after))


def _row(river: dict[str, Any]) -> list[object]:
    own = ["yes" if river[key] else "no" for key in ("has_curve", "has_scaling_factors")]
    densities = [river["spawners_per_km"], river["spawners_per_m2"]]
    distance = [river["distance"]] if "distance" in river else []
    return [river["name"], river["group"], *densities, *own, *distance]


@with_findings
def choose_biostandard(
    river: str | None = None,
    *,
    large_lake: bool | None = None,
    life_history: str | None = None,
    region: str | None = None,
    mad_m3s: float | None = None,
    peak_flow_index: float | None = None,
    peak_spawning: str | None = None,
) -> Choice:
    """The index rivers in a river's tiers, ranked by clustering. With nothing given, all of them.

    Parameters
    ----------
    river
        A Fraser chinook system, whose own tiers and traits fill in for those not given.
    large_lake, life_history, region
        The tiers: whether a large lake steadies flow; ``stream``, ``ocean`` or ``estuary``
        rearing; and a Fraser region, such as ``Upper Fraser``.
    mad_m3s, peak_flow_index, peak_spawning
        The traits: mean annual discharge; mean yearly peak daily flow over it; and the day on
        which spawning peaks, as ``09-15``.

    Returns
    -------
    Choice
    """
    week = None if peak_spawning is None else week_of(peak_spawning)
    given = zip(TRAITS, (mad_m3s, peak_flow_index, week), strict=True)
    traits, groups = {trait: value for trait, value in given if value is not None}, None
    if river:
        system = fraser_system(river)
        traits = system[list(TRAITS)].dropna().to_dict() | traits
        groups = [group for group in _groups() if group.number == system["group"]]
    if large_lake is not None or life_history or region:
        groups = matching_groups(large_lake=large_lake, life_history=life_history, region=region)
    return _rank(groups, similar_rivers(traits) if traits else None)


def _rank(groups: list[Group] | None, similar: pd.DataFrame | None) -> Choice:
    rivers = [_describe(river) for river in bundled_biostandards()]
    nearest = [] if similar is None else similar.to_dict("records")
    ranked = {row["biostandard"]: row["distance"] for row in nearest}
    if ranked:
        rivers.sort(key=lambda river: list(ranked).index(river["name"]))
        rivers = [river | {"distance": ranked[river["name"]]} for river in rivers]
    members = [name for group in groups or () for name in group.biostandards]
    rivers = [river for river in rivers if river["name"] in members] or rivers
    suggested = rivers[0]["name"] if ranked or len(members) == 1 else None
    if groups is not None and not members:
        message = "No index river has these tiers, so all are listed. A run with no biostandard "
        warn("no-matching-biostandard", message + "pools them, which is safer.")
        suggested = None
    return Choice(suggested, rivers, groups, nearest[:NEIGHBOURS])


def _describe(river: Biostandard) -> dict[str, Any]:
    assert river.linear
    return {
        "name": river.name,
        "river": river.river,
        "group": river.group,
        "spawners_per_km": river.linear.density,
        "spawners_per_m2": river.area and river.area.density,
        "has_curve": river.linear.curve is not None,
        "has_scaling_factors": bool(river.linear.scaling_factors),
    }


def matching_groups(
    *, large_lake: bool | None = None, life_history: str | None = None, region: str | None = None
) -> list[Group]:
    """The groups that fit the tiers given: lake influence, life history, region (section 2.2)."""
    groups = _groups()
    for tier, given in (("life_history", life_history), ("region", region)):
        if given is not None:
            known = dict.fromkeys(getattr(group, tier) for group in _groups())
            wanted = simplified(given).removesuffix("type")
            if wanted not in map(simplified, known):
                label = tier.replace("_", " ")
                raise InputError(f"There is no {label} '{given}'. {suggest(given, known)}")
            groups = [group for group in groups if simplified(getattr(group, tier)) == wanted]
    return [group for group in groups if large_lake in (None, group.large_lake)]


def river_key(name: str) -> frozenset[str]:
    """The words that tell a river apart: 'Shuswap River (lower)' is 'Lower Shuswap'."""
    words = frozenset(re.findall(r"[^\W_]+", name.casefold()))
    return words - {"river", "creek"} or words


def fraser_system(name: str) -> pd.Series:
    """The row of Appendix 1 for a named system."""
    systems, wanted = _systems(), river_key(name)
    keys = systems["system"].map(river_key)
    found = systems[keys == wanted]
    found = found if len(found) else systems[keys.map(lambda key: bool(wanted) and wanted < key)]
    if len(found) > 1:
        raise InputError(f"'{name}' could be {listing(found['system'])}. Name one.")
    if found.empty:
        raise InputError(
            f"'{name}' is not one of the Fraser chinook systems. "
            f"{suggest(name, systems['system'], most=5)} For another river, describe it with "
            "`large_lake`, `life_history`, `mad_m3s`, `peak_flow_index` and `peak_spawning`."
        )
    return found.iloc[0]


def similar_rivers(given: Mapping[str, float]) -> pd.DataFrame:
    """The Fraser systems, in the order that they join a new river's cluster (Appendix 3).

    Average linkage on the standardised traits that are given, discharge as a logarithm. The
    report also used ecoprovinces, which it does not print. ``linkage`` is the height at which a
    system joins the river, and ``distance`` is the direct distance between the two.
    """
    from scipy.cluster.hierarchy import cophenet, linkage
    from scipy.spatial.distance import pdist, squareform

    if not all(0 < value < math.inf for value in given.values()):
        raise InputError("`mad_m3s` and `peak_flow_index` must be numbers above zero.")
    systems = _systems().dropna(subset=list(given))
    points = pd.concat([pd.DataFrame([given]), systems[list(given)]]).astype(float)
    points = points.apply(lambda trait: np.log(trait) if trait.name == "mad_m3s" else trait)
    distances = pdist(points / points.iloc[1:].std())
    joins = cophenet(linkage(distances, method="average"))
    found = systems.assign(linkage=squareform(joins)[0, 1:], distance=squareform(distances)[0, 1:])
    return found.sort_values(["linkage", "distance", "system"], ignore_index=True)


def week_of(day: str) -> float:
    """The statistical week of ``09-15`` (month first) or ``2024-09-15``; week 1 is 1-7 January."""
    if match := re.fullmatch(r"(?:\d{4}[-/])?(\d{1,2})[-/](\d{1,2})", day.strip()):
        try:
            return (date(2001, int(match[1]), int(match[2])).timetuple().tm_yday + 6) / 7
        except ValueError:
            pass
    raise InputError(f"'{day}' is not a month and day. Write 15 September as 09-15.")


@cache
def _groups() -> list[Group]:
    rivers = bundled_biostandards()
    return [
        Group(**group, biostandards=tuple(r.name for r in rivers if r.group == group["number"]))
        for group in read_toml(DATA / "fraser_groups.toml")["groups"]
    ]


@cache
def _systems() -> pd.DataFrame:
    """Appendix 1. It prints group 8 as 5, so groups are told by their region's name."""
    table = read_table(bundled("published", "fraser_chinook_systems.csv"))
    names, region = table.text("system"), table.text("group_as_printed").str.split(n=2).str[2]
    printed = region.map({group.region: group.number for group in _groups()})
    corrected = names.map(read_toml(DATA / "fraser_groups.toml")["corrections"])
    days = table.text("peak_spawning").fillna("").str.findall(r"\d+/\d+")
    index_rivers = {river_key(river.river): river.name for river in bundled_biostandards()}
    return pd.DataFrame(
        {
            "system": names,
            "group": corrected.fillna(printed).astype(int),
            "biostandard": [index_rivers.get(river_key(name)) for name in names],
            "mad_m3s": table.numbers("mad_m3s"),
            "peak_flow_index": table.numbers("peak_flow_index"),
            "spawning_week": [np.mean([*map(week_of, ends)]) if ends else np.nan for ends in days],
        }
    )
