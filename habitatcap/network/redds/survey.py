"""A redd survey on the network: what it proves, what it searched, and each segment's counts."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from habitatcap.arrays import BoolArray, FloatArray
from habitatcap.errors import InputError
from habitatcap.io.vector.redds import UNDATED
from habitatcap.network.graph.arrays import expand
from habitatcap.network.inputs import Inputs
from habitatcap.network.overlays import Stretches, runs_of_points
from habitatcap.network.passage.fish_records import FISH_PER_REDD
from habitatcap.network.redds.columns import UNIT, redd_columns
from habitatcap.network.redds.placing import place_rows
from habitatcap.network.segments import Segments
from habitatcap.network.settings import ReddSettings
from habitatcap.network.topology.routes import Routes
from habitatcap.results import counted, note, readable, warn

_JUST_INSIDE_M = 0.01


@dataclass(frozen=True)
class ReddSurvey:
    """Stretches of the axis from ``start`` to ``end``, each in a ``year``.

    Each of the ``counts`` has the ``redds`` of its ``row``, and a point has no length. ``stated``
    is what the user says was searched.
    """

    routes: Routes
    counts: pd.DataFrame
    stated: pd.DataFrame | None
    settings: ReddSettings

    @classmethod
    def place(
        cls,
        routes: Routes,
        inputs: Inputs,
        settings: ReddSettings,
    ) -> Self:
        """Put the redds, and any surveyed reaches, on the network."""

        def placed(rows: gpd.GeoDataFrame, name: str) -> pd.DataFrame:
            values = pd.DataFrame(rows.filter(["year", "redds"])).reset_index(drop=True)
            return place_rows(routes, rows, name, settings.snap_m).join(values, on="row")

        redds, stated = inputs.redds, None
        if settings.surveyed:
            redds = _with_places_of(redds, inputs.surveyed)
            stated = placed(inputs.surveyed, settings.surveyed.name)
        return cls(routes, placed(redds, settings.name), stated, settings)

    @cached_property
    def points(self) -> pd.DataFrame:
        """The counts that were made at one spot."""
        return self.counts[self.counts["start"] == self.counts["end"]]

    @cached_property
    def reaches(self) -> pd.DataFrame:
        """The counts that were made along a reach."""
        return self.counts.drop(self.points.index)

    @cached_property
    def ends(self) -> FloatArray:
        """Where a counted or surveyed reach begins or ends."""
        return np.unique(pd.concat([self.reaches, self.stated])[["start", "end"]].to_numpy(float))

    def as_records(self, since: int) -> pd.DataFrame:
        """The redds since a year, as records of fish. A counted reach is at its foot and its top.

        A point is one record however many redds it has, since one slip could misplace them all. A
        stream that was only named shows nothing above its mouth.
        """
        proof = self._proof(since)
        proof = proof.assign(year=proof["year"].replace(UNDATED, np.nan), position=proof["start"])
        is_point = proof["start"] == proof["end"]
        reaches = proof[~is_point].assign(fish=FISH_PER_REDD * proof["redds"][~is_point])
        top = np.maximum(reaches["end"] - _JUST_INSIDE_M, reaches["start"])
        parts = [
            proof[is_point].assign(fish=FISH_PER_REDD, source="redd"),
            reaches.assign(source="reach"),
            reaches.assign(
                position=np.where(reaches["whole"], reaches["start"], top), source="top"
            ),
        ]
        return pd.concat(parts, ignore_index=True)

    def _proof(self, since: int) -> pd.DataFrame:
        year = self.counts["year"]
        is_recent = (year >= since) | (year == UNDATED)
        return self.counts[(self.counts["redds"] > 0) & is_recent & self.settings.prove_access]

    def seen(self, cut: Segments, lake: BoolArray) -> BoolArray:
        """The segments where redds prove spawning: a point's reach, or all of a counted one."""
        points, reaches = (each[each["redds"] > 0] for each in (self.points, self.reaches))
        mouths = reaches["start"][reaches["whole"]]
        part = 2 * cut.reach + lake
        at_points = np.isin(part, part[cut.at(np.append(points["start"], mouths))])
        return at_points | _covering(reaches[~reaches["whole"]]).contains(cut.middle) & ~lake

    def tally(self, cut: Segments, table: pd.DataFrame) -> pd.DataFrame:
        """Each segment's redds in each year, which are NaN where it was not surveyed."""
        lake = table["lake"].to_numpy()
        is_open = (table["access"].to_numpy() > 0) & ~lake
        by_year, ever = {}, np.zeros(len(lake), dtype=bool)
        for year in self._years():
            points, reaches = (each[each["year"] == year] for each in (self.points, self.reaches))
            at_points = np.bincount(cut.at(points["start"].to_numpy()), points["redds"], len(lake))
            redds = at_points + _along_reaches(cut, reaches, is_open)
            # A stray point past a barrier does not show that the stream up to it was walked.
            reached = points[table["access"].to_numpy()[cut.at(points["start"].to_numpy())] > 0]
            searched = self._searched(cut, year, reached, reaches) | (redds > 0)
            by_year[year] = np.where(searched, redds, np.nan)
            ever |= searched
        self._report_extent(cut.length_m[ever].sum() / 1000)
        if shut_out := np.nansum([redds[table["access"] == 0] for redds in by_year.values()]):
            message = f"{readable(shut_out)} of the redds lie where this run lets no fish go. They "
            message += "are above a dam or culvert, or too few, old or near to cancel a falls."
            warn("redds-shut-out", message, "redds.prove_access, access.observed_since")
        # A count by reach says nothing of where in the reach its redds are.
        by_reach = _covering(self.reaches).contains(cut.middle)
        limits = np.unique(self.reaches[["start", "end"]])
        unit = np.where(by_reach, -np.searchsorted(limits, cut.middle), cut.stratum)
        return redd_columns(by_year, cut.length_m).assign(**{UNIT: pd.factorize(unit)[0]})

    def layer(self, cut: Segments, table: pd.DataFrame, keep: BoolArray) -> gpd.GeoDataFrame:
        """The points on the segments to ``keep``, where they were snapped to."""
        ground, position = self.routes.lines.ground, self.points["start"].to_numpy()
        segment = cut.at(position)
        columns = {
            "year": self.points["year"].replace(UNDATED, np.nan).to_numpy(float),
            "redds": self.points["redds"].to_numpy(),
            **{name: table[name].to_numpy()[segment] for name in ("stream", "basin_id")},
        }
        xy = ground.to_input(self.routes.shapes.points_at(position))[:, :2]
        layer = gpd.GeoDataFrame(columns, geometry=shapely.points(xy), crs=ground.input_crs.to_2d())
        return layer[keep[segment]].reset_index(drop=True)

    def _years(self) -> list[int]:
        """Those with redds. A year that was searched in vain counts too."""
        years = set(self.counts["year"])
        if self.stated is not None and UNDATED not in years:
            years |= set(self.stated["year"]) - {UNDATED}
        return sorted(years)

    def _searched(
        self, cut: Segments, year: int, points: pd.DataFrame, reaches: pd.DataFrame
    ) -> BoolArray:
        """The segments that were searched in a year: as stated, and else around its points."""
        if self.settings.census:
            return np.ones(len(cut.middle), dtype=bool)
        known, position = _covering(reaches), points["start"].to_numpy()
        if self.stated is not None:
            applies = self.stated["year"].isin([year, UNDATED]) | (year == UNDATED)
            known |= _covering(self.stated[applies])
            position = position[~known.contains(position)]
            self._report_outside(position, year)
        first_and_last = cut.strata.at(runs_of_points(self.routes, position, self.settings.gap_m))
        strata = Stretches.covering(first_and_last + np.array([0.0, 1.0]))
        return known.contains(cut.middle) | strata.contains(cut.stratum.astype(float))

    def _report_outside(self, position: FloatArray, year: int) -> None:
        if len(position):
            when = "" if year == UNDATED else f" of {year}"
            message = (
                f"The surveyed reaches leave out {counted(len(position), 'point')}{when}. The "
                "stream around them was taken as surveyed too."
            )
            places = self.routes.lines.ground.places(self.routes.shapes.points_at(position[:1000]))
            warn("redds-outside-survey", message, "redds.surveyed", places)

    def _report_extent(self, km: float) -> None:
        if self.stated is None and len(self.points) and not self.settings.census:
            message = (
                f"The surveyed extent was inferred from the redds: {readable(km)} km in all. In "
                "each year it runs from a stream's lowest redd to its highest, less any gap of "
                f"over {self.settings.gap_m / 1000:g} km. The rest is unsurveyed, not empty, and "
                "follows the model. Give the reaches that were searched, so that empty ones count."
            )
            warn("redds-extent-inferred", message, "redds_surveyed")
        else:
            message = f"{readable(km)} km was surveyed for redds. The rest follows the model."
            note("redds-extent", message, "redds_surveyed")


def _covering(spans: pd.DataFrame) -> Stretches:
    return Stretches.covering(spans[["start", "end"]].to_numpy(float))


def _along_reaches(cut: Segments, reaches: pd.DataFrame, is_open: BoolArray) -> FloatArray:
    """Each count, shared by length among the segments of its reach that fish can get to."""
    first, last = (np.searchsorted(cut.middle, reaches[end]) for end in ("start", "end"))
    span, step = expand(last - first)
    segment, row = first[span] + step, reaches["row"].to_numpy(np.int64)[span]
    all_closed = np.bincount(row, is_open[segment])[row] == 0
    length_m = cut.length_m[segment] * (is_open[segment] | all_closed)
    share = length_m / np.bincount(row, length_m)[row]
    return np.asarray(np.bincount(segment, share * reaches["redds"].to_numpy()[span], len(is_open)))


def _with_places_of(redds: gpd.GeoDataFrame, surveyed: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Counts that only name their reach, with the places that the surveyed reaches give them."""
    if redds[["geometry", "from_m", "measure_m"]].notna().any(axis=None):
        return redds
    named = surveyed.dropna(subset="reach").drop(columns="year").drop_duplicates()
    if redds["reach"].isna().any() or named.empty:
        return redds
    key = named["reach"].str.casefold()
    if key.duplicated().any():
        raise InputError(
            f"redds.surveyed has two places for reach {named['reach'][key.duplicated()].iloc[0]}. "
            "Give each reach one row, and a name of its own."
        )
    places = named.set_index(key).reindex(redds["reach"].str.casefold()).set_axis(redds.index)
    return places.assign(year=redds["year"].to_numpy(), redds=redds["redds"].to_numpy())
