"""Survey sites on a stream network: the lengths that they stand for, and density beside capacity.

``snapped`` is what a network's ``snap`` gives for the sites, indexed like the rows of their table.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.columns import simplified
from habitatcap.io.records.field_sheet import FieldSheet, Frame, joined
from habitatcap.io.records.juvenile_tables import (
    proportions_surveyed,
    require_one_kind,
    sample_labels,
    sample_numbers,
)
from habitatcap.io.tables import Table
from habitatcap.results import Finding, Place, counted
from habitatcap.surveys.juveniles.detection import calibrate

NOTE = "No intervals: a reach has too few sites, and capacity is a typical value for its habitat."
_STRATA_BY = ("stream", "order")


@dataclass(frozen=True)
class PlacedSites:
    """A survey's table, and where each of its rows lies on the network, if it does."""

    table: Table
    places: pd.DataFrame
    segments: pd.DataFrame
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class NetworkStrata:
    """The ``counts`` with their stratum, and the lengths of those ``strata``."""

    counts: Table
    strata: pd.DataFrame
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class Comparison:
    """Observed density beside capacity, for each site and for each reach in each year."""

    sites: pd.DataFrame
    reaches: pd.DataFrame
    findings: tuple[Finding, ...]


def place_sites(
    table: Frame, points: gpd.GeoSeries, snapped: pd.DataFrame, segments: pd.DataFrame
) -> PlacedSites:
    """Join each row to its segment, reporting any that is far from a stream or on the wrong one."""
    sheet = FieldSheet.of(table)
    degrees = points.to_crs(4326)
    places = snapped.assign(lon=degrees.x, lat=degrees.y).set_axis(sheet.table.frame.index)
    if places["segment_id"].isna().all():
        nearest = places["distance_m"].min()
        gap = "" if pd.isna(nearest) else f" (the nearest is {nearest:,.0f} m away)"
        raise InputError(
            f"No site of {sheet.name} is on the run's streams{gap}. "
            "Check the coordinates and --crs, or raise --max-distance-m."
        )
    columns = ["stream", "stratum_id", "accessible"]
    places = places.join(segments.set_index("segment_id")[columns], on="segment_id")
    findings = _misplaced(sheet, places, segments)
    return PlacedSites(sheet.table, places, segments, tuple(findings))


def _misplaced(sheet: FieldSheet, places: pd.DataFrame, segments: pd.DataFrame) -> list[Finding]:
    snapped, located = places["segment_id"].notna(), places["lon"].notna()
    gaps = places["distance_m"].map(" ({:,.0f} m away)".format)
    problems = [
        ("site-unlocated", ~located, "with no coordinates, not placed", ""),
        ("site-too-far", located & ~snapped, "too far from any stream, not placed", gaps),
        ("site-inaccessible", places["accessible"].isin([False]), "above a barrier", ""),
    ]
    if sheet.find("stream"):
        named = sheet.labels("stream").map(_bare_name)
        known = named.isin(map(_bare_name, segments["stream"].unique()))
        elsewhere = snapped & known & (named != places["stream"].map(_bare_name))
        nearer = " (nearest to " + places["stream"].astype(str) + ")"
        problems.append(("site-on-other-stream", elsewhere, "not on the stream named", nearer))
    return [
        _finding(kind, places[rows], (_names(sheet) + detail)[rows], problem, sheet.name)
        for kind, rows, problem, detail in problems
        if rows.any()
    ]


def _bare_name(stream: object) -> str:
    return simplified(stream).removesuffix("river").removesuffix("creek")


def _names(sheet: FieldSheet) -> pd.Series:
    lines = f"{sheet.table.row_word} " + sheet.table.frame.index.to_series().astype(str)
    return sheet.labels("site") if sheet.find("site") else lines


def _finding(kind: str, rows: pd.DataFrame, names: pd.Series, problem: str, source: str) -> Finding:
    rows = rows.assign(name=names).drop_duplicates("name")
    message = f"{source}: {counted(len(rows), 'site')} {problem}: "
    spots = rows[["lon", "lat", "name"]].dropna().itertuples(index=False)
    return Finding(
        kind,
        message + listing(rows["name"]) + ".",
        setting="--max-distance-m" if kind == "site-too-far" else None,
        places=tuple(Place(*spot) for spot in spots),
    )


def network_strata(
    placed: PlacedSites, *, by: str = "stream", one_bank: bool = False
) -> NetworkStrata:
    """A stratum for each ``stream``, or each stream ``order``, that has a site.

    Its length is that of the accessible main channel outside lakes, doubled if a site covers only
    ``one_bank``. A site on a side channel belongs to the channel that it rejoins.
    """
    if by not in _STRATA_BY:
        raise InputError(f"--strata-by cannot be '{by}'. {suggest(by, _STRATA_BY)}")
    segments = placed.segments.set_index("segment_id")
    habitat = segments[segments["accessible"] & ~segments["lake"] & ~segments["side_channel"]]
    names = _route_names(habitat) if by == "stream" else _order_names(habitat)
    stratum = _main_channel(placed.places["segment_id"], segments).map(names)
    sheet = FieldSheet(
        replace(placed.table, frame=placed.table.frame.assign(network_stratum=stratum))
    )
    sheet = sheet.without(stratum.isna(), "no place on the accessible streams outside lakes")
    lengths = habitat["length_m"].groupby(names.rename("network_stratum")).sum()
    sampled = lengths[lengths.index.isin(stratum)]
    message = (
        f"The estimate covers the {sampled.sum() / 1000:,.1f} km whose {by} has a site, of "
        f"{lengths.sum() / 1000:,.1f} accessible km. Each site was taken to cover "
        f"{'one bank' if one_bank else 'the whole width'}."
    )
    findings = (*sheet.findings, Finding("network-lengths", message, setting="--one-bank"))
    return NetworkStrata(sheet.table, (sampled * (1 + one_bank)).reset_index(), findings)


def _route_names(habitat: pd.DataFrame) -> pd.Series:
    """Each segment's stream, with its route where unconnected streams share a name."""
    shared = habitat.groupby("stream")["route_id"].transform("nunique") > 1
    route = " (route " + habitat["route_id"].astype(str) + ")"
    return habitat["stream"].astype(str) + route.where(shared, "")


def _order_names(habitat: pd.DataFrame) -> pd.Series:
    return "Order " + habitat["stream_order"].astype(str)


def _main_channel(segment_id: pd.Series, segments: pd.DataFrame) -> pd.Series:
    below = segments.loc[segments["side_channel"], "downstream_id"]
    while (aside := segment_id.isin(below.index)).any():
        segment_id = segment_id.mask(aside, segment_id.map(below))
    return segment_id


def compare_with_capacity(
    placed: PlacedSites,
    *,
    capacity: str = "parr",
    experiments: "Frame | None" = None,
    by: Sequence[str] | None = None,
    one_bank: bool = False,
) -> Comparison:
    """Fish per metre of channel beside the segments' column ``capacity``, by gradient stratum.

    A site's fish are its ``abundance``, or else its ``count`` over the mean detection that
    ``experiments`` give.
    """
    sheet = FieldSheet.of(placed.table)
    require_one_kind(sheet)
    room = _capacity_per_m(placed.segments, capacity, sheet)
    labels = sample_labels(sheet).rename(columns={"stream": "stream_given"})
    searched_m = sheet.lengths_m() * proportions_surveyed(sheet) / (1 + one_bank)
    rows = labels.assign(year=sheet.years(), fish=_fish(sheet, experiments, by))
    rows = rows.join(placed.places.drop(columns="accessible")).assign(channel_m=searched_m)
    sites = _beside(_without_sizes(rows, labels), room)
    fished = sites.dropna(subset=["fish", "stratum_id"]).groupby(["year", "stream", "stratum_id"])
    reaches = fished.agg(
        route_measure_m=("route_measure_m", "mean"),
        lon=("lon", "first"),
        lat=("lat", "first"),
        sites=("fish", "size"),
        fish=("fish", "sum"),
        channel_m=("channel_m", "sum"),
    )
    return Comparison(sites, _beside(reaches.reset_index(), room), tuple(sheet.findings))


def _capacity_per_m(segments: pd.DataFrame, column: str, sheet: FieldSheet) -> pd.Series:
    choices = [name for name in ("parr", "smolts", "capacity", "capability") if name in segments]
    if column not in choices:
        raise InputError(f"The run has no capacity called '{column}'. {suggest(column, choices)}")
    if segments[column].isna().all():
        message = f"The run has no {column} capacity to compare with. Run it for another species."
        sheet.findings.append(Finding("no-capacity", message, setting="capacity.rearing.density"))
    channel = segments[~segments["lake"]].groupby("stratum_id")
    return channel[column].sum(min_count=1) / channel["length_m"].sum()


def _fish(sheet: FieldSheet, experiments: "Frame | None", by: Sequence[str] | None) -> pd.Series:
    if (column := sheet.find("abundance")) and experiments is None:
        return sheet.table.numbers(column, minimum=0)
    if experiments is None:
        message = "Counts were not corrected for the fish missed, so densities are minimums."
        sheet.findings.append(Finding("uncorrected-counts", message, setting="--detection"))
        return sheet.fish("count")
    calibration = calibrate(sheet, experiments, by)
    detection = calibration.groups["detection"].to_numpy()
    return sheet.fish("count") / detection[calibration.group_of_count]


def _without_sizes(rows: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """One row for each visit, with its size classes added together."""
    if "size" not in labels:
        return rows
    visit = sample_numbers(labels.drop(columns="size").assign(at=joined(rows, ["lon", "lat"])))
    fish = rows["fish"].groupby(visit).transform("sum", skipna=False)
    return rows.assign(fish=fish).drop(columns="size")[~visit.duplicated()]


def _beside(rows: pd.DataFrame, capacity_per_m: pd.Series) -> pd.DataFrame:
    density, room = rows["fish"] / rows["channel_m"], rows["stratum_id"].map(capacity_per_m)
    return rows.astype({"stratum_id": "Int64"}).assign(
        density_per_m=density,
        capacity_per_m=room,
        share_of_capacity=density / room.replace(0, np.nan),
    )
