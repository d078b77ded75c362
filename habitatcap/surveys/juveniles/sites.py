"""Survey sites on a run's streams: the lengths that they stand for, and density beside capacity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.names import simplified
from habitatcap.io.records.juvenile_tables import (
    SurveyReading,
    fish_counts,
    joined,
    lengths_m,
    names_in,
    proportions_surveyed,
    read_survey,
    require_one_kind,
    sample_labels,
    sample_numbers,
    years,
)
from habitatcap.io.tables import Table, TableSource
from habitatcap.io.vector.points import site_points
from habitatcap.network.model import Network
from habitatcap.results import (
    Finding,
    Place,
    Result,
    TableResult,
    View,
    counted,
    warn,
    with_findings,
)
from habitatcap.surveys.juveniles.detection import calibrate
from habitatcap.surveys.juveniles.estimate_tables import shown

MAX_DISTANCE_M = 100.0

_NOTE = "No intervals: a reach has too few sites, and capacity is a typical value for its habitat."
_STRATA_BY = ("stream", "order")


class RunWithRearing(Protocol):
    """What sites need of a :class:`habitatcap.Run`."""

    @property
    def network(self) -> Network: ...

    @property
    def segments(self) -> gpd.GeoDataFrame: ...


@dataclass(frozen=True)
class CapacityComparison(Result):
    """Observed density beside capacity.

    Attributes
    ----------
    sites, reaches
        ``density_per_m``, ``capacity_per_m`` and ``share_of_capacity``, for each visit to a site,
        and for each gradient stratum in each year.
    """

    sites: pd.DataFrame
    reaches: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    def to_json(self) -> dict[str, Any]:
        """The reaches and the sites."""
        reaches = self.reaches.assign(note=_NOTE)
        return {"reaches": reaches.to_dict("records"), "sites": self.sites.to_dict("records")}

    def to_frame(self) -> pd.DataFrame:
        """The sites."""
        return self.sites

    def view(self) -> View:
        """The reaches."""
        place = ["year", "stream", "route_measure_m", "sites"]
        densities = ["density_per_m", "capacity_per_m", "share_of_capacity"]
        return View("", *shown(self.reaches, place + densities), _NOTE)


@with_findings
def place_sites(
    sites: TableSource,
    run: RunWithRearing,
    *,
    max_distance_m: float = MAX_DISTANCE_M,
    crs: str | None = None,
    **reading: Unpack[SurveyReading],
) -> TableResult:
    """Snap survey sites to a run's streams, reporting any that is far off or on the wrong one.

    Parameters
    ----------
    sites
        Rows with ``lon`` and ``lat``, or ``x`` and ``y``.
    run
        A finished run, from :func:`habitatcap.run` or :func:`habitatcap.open_run`.
    max_distance_m
        How far a site may lie from the run's streams.
    crs
        The coordinate system of ``x`` and ``y``; by default the run's.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    TableResult
        Each row's labels, with its ``segment_id``, ``distance_m``, ``route_measure_m``, ``lon``,
        ``lat``, ``stream``, ``stratum_id`` and ``accessible``. A site too far off has no segment.
    """
    (table,) = read_survey(sites, **reading)
    placed = _labels(table).join(locate(table, run, crs, max_distance_m))
    return TableResult(placed, key="sites")


def _labels(table: Table) -> pd.DataFrame:
    return sample_labels(table).rename(columns={"stream": "stream_given"})


def locate(table: Table, run: RunWithRearing, crs: str | None, within_m: float) -> pd.DataFrame:
    """Where each row lies on the network, if it does."""
    if not 0 < within_m < math.inf:
        raise InputError(f"`max_distance_m` must be a distance above zero, not {within_m:g}.")
    if not hasattr(run, "network"):
        raise InputError("`run` takes a finished run. Open its folder with habitatcap.open_run.")
    points = site_points(table.about(""), crs=crs, streams_crs=run.segments.crs)
    snapped, degrees = run.network.snap(points, max_distance_m=within_m), points.to_crs(4326)
    places = snapped.assign(lon=degrees.x, lat=degrees.y).set_axis(table.frame.index)
    if places["segment_id"].isna().all():
        nearest = places["distance_m"].min()
        gap = "" if pd.isna(nearest) else f" (the nearest is {nearest:,.0f} m away)"
        raise InputError(
            f"No site of {table.name} is on the run's streams{gap}. "
            "Check the coordinates and `crs`, or raise `max_distance_m`."
        )
    columns = ["stream", "stratum_id", "accessible"]
    places = places.join(run.segments.set_index("segment_id")[columns], on="segment_id")
    _warn_of_misplaced(table, places, run.segments)
    return places


def _warn_of_misplaced(table: Table, places: pd.DataFrame, segments: pd.DataFrame) -> None:
    snapped, located = places["segment_id"].notna(), places["lon"].notna()
    gaps = places["distance_m"].map(" ({:,.0f} m away)".format)
    problems = [
        ("site-unlocated", ~located, "with no coordinates, not placed", ""),
        ("site-too-far", located & ~snapped, "too far from any stream, not placed", gaps),
        ("site-inaccessible", places["accessible"].isin([False]), "above a barrier", ""),
    ]
    if table.has("stream"):
        named = names_in(table, "stream").map(_bare_name)
        known = named.isin(map(_bare_name, segments["stream"].unique()))
        elsewhere = snapped & known & (named != places["stream"].map(_bare_name))
        nearer = " (nearest to " + places["stream"].astype(str) + ")"
        problems.append(("site-on-other-stream", elsewhere, "not on the stream named", nearer))
    for kind, rows, problem, detail in problems:
        if rows.any():
            sites = places.assign(name=_site_names(table) + detail)[rows].drop_duplicates("name")
            message = f"{counted(len(sites), 'site')} {problem}: {listing(sites['name'])}"
            spots = sites[["lon", "lat", "name"]].dropna().itertuples(index=False)
            setting = "max_distance_m" if kind == "site-too-far" else None
            warn(kind, f"{table.name}: {message}.", setting, (Place(*spot) for spot in spots))


def _bare_name(stream: object) -> str:
    return simplified(stream).removesuffix("river").removesuffix("creek")


def _site_names(table: Table) -> pd.Series:
    lines = f"{table.row_word} " + table.frame.index.to_series().astype(str)
    return names_in(table, "site") if table.has("site") else lines


def network_strata(
    table: Table, places: pd.DataFrame, segments: pd.DataFrame, by: str, one_bank: bool
) -> tuple[Table, pd.DataFrame]:
    """The sites with their stratum, a ``stream`` or stream ``order``, and those strata's lengths.

    A length is that of the accessible main channel outside lakes, doubled if a site covers only
    ``one_bank``. A site on a side channel belongs to the channel that it rejoins.
    """
    if by not in _STRATA_BY:
        raise InputError(f"`strata_by` cannot be '{by}'. {suggest(by, _STRATA_BY)}")
    segments = segments.set_index("segment_id")
    habitat = segments[segments["accessible"] & ~segments["lake"] & ~segments["side_channel"]]
    names = _route_names(habitat) if by == "stream" else _order_names(habitat)
    stratum = _main_channel(places["segment_id"], segments).map(names)
    table = replace(table, frame=table.frame.assign(network_stratum=stratum))
    table = table.without(stratum.isna(), "no place on the accessible streams outside lakes")
    lengths = habitat["length_m"].groupby(names.rename("network_stratum")).sum()
    sampled = lengths[lengths.index.isin(stratum)]
    message = (
        f"The estimate covers the {sampled.sum() / 1000:,.1f} km whose {by} has a site, of "
        f"{lengths.sum() / 1000:,.1f} accessible km. Each site was taken to cover "
        f"{'one bank' if one_bank else 'the whole width'}."
    )
    warn("network-lengths", message, "one_bank")
    return table, (sampled * (2 if one_bank else 1)).reset_index()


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


@with_findings
def compare_with_capacity(
    counts: TableSource,
    run: RunWithRearing,
    *,
    experiments: "TableSource | None" = None,
    capacity: str = "parr",
    one_bank: bool = False,
    max_distance_m: float = MAX_DISTANCE_M,
    crs: str | None = None,
    detection_by: Sequence[str] | None = None,
    **reading: Unpack[SurveyReading],
) -> CapacityComparison:
    """Fish per metre of channel beside a run's capacity, by site and by gradient stratum.

    Parameters
    ----------
    counts
        Sites with coordinates, ``length_m``, and ``count`` or ``abundance``.
    run
        A finished run, from :func:`habitatcap.run` or :func:`habitatcap.open_run`.
    experiments
        Mark-recapture or removal experiments, by whose mean detection each count is divided.
    capacity
        The segments' column to compare with, such as ``parr`` or ``smolts``.
    one_bank
        Whether a site covers one bank and not the whole width.
    max_distance_m
        How far a site may lie from the run's streams.
    crs
        The coordinate system of ``x`` and ``y``; by default the run's.
    detection_by
        The columns that define a group of experiments; ``[]`` or ``"none"`` pools them all. By
        default, those of group, stream, species, age, size, gear and design that both tables have.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    CapacityComparison

    Examples
    --------
    >>> elk = hc.run("streams.gpkg", mad_m3s=12, species="steelhead")
    >>> compare_with_capacity("sites.csv", elk).reaches
    """
    given = [] if experiments is None else [experiments]
    table, *trials = read_survey(counts, *given, **reading)
    places = locate(table, run, crs, max_distance_m)
    require_one_kind(table)
    room = _capacity_per_m(run.segments, capacity)
    labels = _labels(table)
    searched_m = lengths_m(table) * proportions_surveyed(table) / (2 if one_bank else 1)
    fish = _corrected(table, trials[0], detection_by) if trials else _as_given(table)
    rows = labels.assign(year=years(table), fish=fish)
    rows = rows.join(places.drop(columns="accessible")).assign(channel_m=searched_m)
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
    return CapacityComparison(sites, _beside(reaches.reset_index(), room))


def _capacity_per_m(segments: pd.DataFrame, column: str) -> pd.Series:
    choices = [name for name in ("parr", "smolts", "capacity", "capability") if name in segments]
    if column not in choices:
        raise InputError(f"The run has no capacity called '{column}'. {suggest(column, choices)}")
    if segments[column].isna().all():
        message = f"The run has no {column} capacity to compare with. Run it for another species."
        warn("no-capacity", message, "capacity.rearing.density")
    channel = segments[~segments["lake"]].groupby("stratum_id")
    return channel[column].sum(min_count=1) / channel["length_m"].sum()


def _as_given(table: Table) -> pd.Series:
    if table.has("abundance"):
        return table.values("abundance")
    message = "Counts were not corrected for the fish missed, so densities are minimums."
    warn("uncorrected-counts", message, "experiments")
    return fish_counts(table)


def _corrected(table: Table, experiments: Table, by: Sequence[str] | None) -> pd.Series:
    calibration = calibrate(table, experiments, by)
    detection = calibration.groups["detection"].to_numpy()
    return fish_counts(table) / detection[calibration.group_of_count]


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
