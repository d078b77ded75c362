"""A stratified survey's layout: which sites stand for which length of stream, in which year."""

from dataclasses import dataclass

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.juvenile_tables import (
    PLACE_ROLES,
    joined,
    label_frame,
    lengths_m,
    names_in,
    present,
    proportions_surveyed,
    refuse,
    site_counts,
)
from habitatcap.io.tables import Table
from habitatcap.results import warn

_GROUP_ROLES = ("density_group", "variance_group")


@dataclass(frozen=True)
class SamplingDesign:
    """The ``sites``, and the ``units`` that they sample: one size class of a stratum in a year.

    A site's ``unit`` is a row of ``units``. A unit's ``mean`` and ``variance`` number the
    distribution of density that it draws from, and are -1 if no site informs it.
    ``places`` are the columns that name a stratum.
    """

    sites: pd.DataFrame
    units: pd.DataFrame
    places: list[str]


def lay_out(counts: Table, strata: Table, *, share_variance: bool) -> SamplingDesign:
    """Match sites with the lengths of their ``strata``."""
    lengths, places = _stratum_lengths(strata, counts)
    sites = site_counts(counts)
    sites["length_m"] *= proportions_surveyed(counts)
    sites["size"] = sites.get("size", "all")
    sites["key"] = joined(label_frame(counts, places), places).str.casefold()
    _check_sites(sites, counts)
    units = _units(sites, lengths, share_variance)
    keys = ["year", "key", "size"]
    wanted = pd.MultiIndex.from_frame(sites[keys])
    sites["unit"] = pd.MultiIndex.from_frame(units[keys]).get_indexer(wanted)
    _check_strata_known(sites, counts, lengths)
    units = _with_effort(units, sites)
    _warn_of_unsampled(units)
    return SamplingDesign(sites, units, places)


def _stratum_lengths(table: Table, counts: Table) -> tuple[pd.DataFrame, list[str]]:
    places = present(table, PLACE_ROLES)
    lengths = label_frame(table, [*places, *present(table, ("year", *_GROUP_ROLES))])
    lengths = lengths.assign(name=joined(lengths, places), length_m=lengths_m(table))
    lengths["key"] = lengths["name"].str.casefold()
    if len(lengths) > 1:
        repeated = lengths.duplicated(["key", *present(table, ["year"])])
        refuse(table, repeated, (places or ["stratum"])[-1], "is listed twice. Give it one length")
    _warn_of_pooling(counts, places)
    return lengths, places


def _warn_of_pooling(counts: Table, places: list[str]) -> None:
    covered = [*places, "stream"] if "network_stratum" in places else places
    for role in present(counts, PLACE_ROLES):
        if role not in covered and len(kinds := names_in(counts, role).unique()) > 1:
            message = (
                f"No lengths were given by {role}, so the sites in {listing(kinds)} are pooled. "
                "That is right only if each was sampled in proportion to its length."
            )
            warn("strata-pooled", message, "strata")


def _check_sites(sites: pd.DataFrame, counts: Table) -> None:
    """Each site is counted once a year, and a size class with no fish is a zero, not a gap."""
    if "site" not in sites:
        return
    visit = ["year", *present(counts, PLACE_ROLES), "site"]
    problem = "is counted twice in one year. Keep one pass, or use 'juveniles density'"
    refuse(counts, sites.duplicated([*visit, "size"]), "site", problem)
    classes = sites.groupby("key")["size"].transform("nunique")
    incomplete = sites.groupby(visit)["size"].transform("size") < classes
    problem = "lacks a size class that others in its stratum have. Add a row with a count of 0"
    refuse(counts, incomplete, "site", problem)


def _units(sites: pd.DataFrame, lengths: pd.DataFrame, share_variance: bool) -> pd.DataFrame:
    years = sites[["year"]].drop_duplicates()
    if "year" in lengths:
        units = lengths[lengths["year"].isin(years["year"])].copy()
    else:
        units = years.merge(lengths, how="cross")
    units["density_group"] = units.get("density_group", units["key"])
    default = "all" if share_variance else units["density_group"]
    units["variance_group"] = units.get("variance_group", default)
    if (units.groupby(["year", "density_group"])["variance_group"].nunique() > 1).any():
        raise InputError("Strata of one density_group must also have the same variance_group.")
    sizes = sites[["key", "size"]].drop_duplicates().merge(units[["key", "density_group"]])
    units = units.merge(sizes[["density_group", "size"]].drop_duplicates(), how="left")
    return units.fillna({"size": "all"}).sort_values(["year", "key", "size"], ignore_index=True)


def _check_strata_known(sites: pd.DataFrame, counts: Table, lengths: pd.DataFrame) -> None:
    for line, site in sites[sites["unit"] < 0].head(1).iterrows():
        raise InputError(
            f"{counts.name}, {counts.row_word} {line}: there is no length for stratum "
            f"'{site['key']}' in {site['year']}. The strata are: "
            f"{listing(lengths['name'].unique())}. Add it to them, or fix its name."
        )


def _with_effort(units: pd.DataFrame, sites: pd.DataFrame) -> pd.DataFrame:
    effort = sites.groupby("unit").agg(sites=("count", "size"), sampled_m=("length_m", "sum"))
    units = units.join(effort.reindex(units.index, fill_value=0))
    for unit in units[units["sampled_m"] > units["length_m"] * (1 + 1e-9)].head(1).itertuples():
        raise InputError(
            f"The sites of stratum '{unit.name}' in {unit.year} add up to {unit.sampled_m:,.0f} m, "
            f"more than its length of {unit.length_m:,.0f} m. Check the units of both."
        )
    informed = units.groupby(["year", "density_group", "size"])["sites"].transform("sum") > 0
    for column, group in (("mean", "density_group"), ("variance", "variance_group")):
        numbers = units[informed].groupby(["year", group, "size"]).ngroup()
        units[column] = numbers.reindex(units.index, fill_value=-1)
    return units


def _warn_of_unsampled(units: pd.DataFrame) -> None:
    missed = units[units["mean"] < 0]
    if missed.empty:
        return
    message = (
        f"No site was counted in {listing(joined(missed, ['name', 'year']).unique())}, so there is "
        f"no total for {listing(missed['year'].unique())}. To borrow a similar stratum's density, "
        "give both the same density_group in the table of strata."
    )
    warn("stratum-unsampled", message, "strata")
