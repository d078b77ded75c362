"""A tagging study's three tables: swim counts, radio telemetry, and angler catch."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Unpack

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.reading import Writing, shared
from habitatcap.io.records.counts import columns_used
from habitatcap.io.rows import Conditions
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding, Grid, Result, View, note, warn, with_findings

_TAGS = [
    f"{stock}tags_{kind}" for stock in ("", "wild_", "hatchery_") for kind in ("seen", "present")
]
_ORIGINS = {"w": "W", "wild": "W", "natural": "W", "h": "H", "hatchery": "H"}
_UNKNOWN_ORIGINS = ("u", "unknown", "?")


@dataclass(frozen=True)
class Season:
    """The days in which a run arrives and leaves. It is named for the year of its middle.

    Attributes
    ----------
    start
        A day before any fish arrives, as ``MM-DD``.
    days
        The days from then until all have left, from 10 to 365.
    """

    start: str = "01-01"
    days: int = 181

    def __post_init__(self) -> None:
        try:
            dt.date.fromisoformat(f"2001-{self.start}")
        except ValueError:
            raise InputError(
                f"The season's start, `season_start`, takes MM-DD, like 11-01, not '{self.start}'."
            ) from None
        if not 10 <= self.days <= 365:
            raise InputError(f"`season_days` is {self.days}, but it must be from 10 to 365.")

    @property
    def _years_to_middle(self) -> int:
        middle = dt.date.fromisoformat(f"2001-{self.start}") + dt.timedelta(self.days // 2)
        return middle.year - 2001

    def first_date(self, year: int) -> pd.Timestamp:
        """Day 1 of the season of ``year``.

        Parameters
        ----------
        year
            The year of the run.
        """
        return pd.Timestamp(f"{year - self._years_to_middle}-{self.start}")

    def locate(self, dates: pd.Series) -> pd.DataFrame:
        """The ``year`` and ``day`` of each date, counted from the latest start of a season.

        Parameters
        ----------
        dates
            The dates of surveys, tags or catches.
        """
        begun = dates.dt.year - (dates.dt.strftime("%m-%d") < self.start)
        starts = pd.to_datetime(begun.astype("Int64").astype("string") + f"-{self.start}")
        days = (dates - starts).dt.days + 1
        return pd.DataFrame({"year": begun + self._years_to_middle, "day": days})


@dataclass(frozen=True)
class TaggingStudy(Result):
    """The tables of the integrated model, on the days of the season.

    Attributes
    ----------
    name, columns
        The table of swims, and those of its columns that were read.
    season
        The season whose days they are numbered by.
    swims, telemetry, catch
        A row for each survey, each radio-tagged fish, and each period of angling.
    errors
        Why a year's swims cannot be used.
    findings
        What was assumed or left out.
    """

    name: str
    season: Season
    swims: pd.DataFrame = field(repr=False)
    telemetry: pd.DataFrame = field(repr=False)
    catch: pd.DataFrame = field(repr=False)
    errors: Mapping[int, str]
    columns: dict[str, str]
    findings: tuple[Finding, ...] = ()

    @property
    def years(self) -> list[int]:
        """The years that have swims."""
        return sorted({*self.swims["year"].tolist(), *self.errors})

    def to_frame(self) -> pd.DataFrame:
        """The swims."""
        return self.swims

    def to_json(self) -> dict[str, Any]:
        """The rows of the three tables, and the ``errors`` by year."""
        tables = {"swims": self.swims, "telemetry": self.telemetry, "catch": self.catch}
        rows = {name: table.to_dict("records") for name, table in tables.items()}
        return {**rows, "errors": self.errors, "columns": self.columns}

    def view(self) -> View:
        """The number of swims and tagged fish in each year."""
        swims, fish = self.swims["year"], self.telemetry["year"]
        rows = [(year, (swims == year).sum(), (fish == year).sum()) for year in self.years]
        errors = (f"{year}: {error}" for year, error in self.errors.items())
        return View(self.name, Grid(["Year", "Swims", "Tagged fish"], rows), *errors)


@with_findings
def read_tagging_study(
    swims: TableSource,
    *,
    telemetry: TableSource,
    catch: "TableSource | None" = None,
    season: Season | None = None,
    where: Conditions = (),
    exclude: Conditions = (),
    sheet: str | None = None,
    **writing: Unpack[Writing],
) -> TaggingStudy:
    """Read the tables of the integrated model, each a path or a frame.

    Parameters
    ----------
    swims
        A row a survey: its date, untagged fish seen, tags seen and present, and if known visibility
        in m and discharge in m3/s.
    telemetry
        A row a radio-tagged fish: its dates of entry and departure, and if known its origin.
    catch
        Wild and hatchery fish landed by anglers in each period.
    season
        By default the 181 days from 1 January.
    where, exclude, sheet, **writing
        How to read the swims. ``missing`` and ``date_order`` hold for the other tables too.

    Returns
    -------
    TaggingStudy
        What :func:`fit_integrated` takes.
    """
    season = season or Season()
    table = read_table(swims, sheet=sheet, where=where, exclude=exclude, **writing).without_totals()
    rows, columns = _read_swims(table.about("swims"), season)
    errors = _swim_errors(table, rows, season)
    fish = _read_telemetry(read_table(telemetry, **shared(writing)).without_totals(), season)
    landed = pd.DataFrame(columns=["year", "day", "wild", "hatchery"], dtype=int)
    if catch is not None:
        landed = _read_catch(read_table(catch, **shared(writing)).without_totals(), season)
    return TaggingStudy(table.name, season, rows, fish, landed, errors, columns)


def _check_one_population(table: Table, role: str) -> None:
    for column in table.columns_of(role):
        if len(values := table.names(column).fillna("").unique()) > 1:
            raise InputError(
                f"{table.name} mixes several values of '{column}' ({listing(values)}), but the "
                "model fits one survey area. Keep one; `where` chooses among the swims."
            )


def _read_swims(table: Table, season: Season) -> tuple[pd.DataFrame, dict[str, str]]:
    _check_one_population(table, "surveyed_population")
    _check_one_population(table, "surveyed_reach")
    rows = table.select("untagged_seen", optional=["visibility", "discharge", *_TAGS])
    columns = columns_used(table, rows)
    date = columns["date"] = table.require("date")
    dates = table.dates(date)
    table.refuse(dates.isna(), date, "is blank. Give each survey its date")
    rows = rows.assign(**_tag_totals(table, rows, date))
    rows["ratio"] = rows.get("visibility", np.nan) / rows.get("discharge", np.nan)
    if rows["ratio"].isna().any():
        message = f"Swims in {table.name} that lack visibility or discharge rely on their own tags."
        warn("no-visibility", message)
    if (blank := rows["untagged_seen"].isna()).any():
        message = f"A blank count is no survey ({table.row_word} {listing(rows.index[blank])})."
        warn("blank-counts", message)
    return rows.join(season.locate(dates))[~blank].sort_values(["year", "day"]), columns


def _tag_totals(table: Table, rows: pd.DataFrame, date: str) -> dict[str, pd.Series]:
    """The tags seen and present, from their own columns or else from each stock's."""
    stocks = [stock for stock in ("wild_", "hatchery_") if rows.filter(like=stock).shape[1]]
    stocks = [""] if "tags_seen" in rows or not stocks else stocks
    seen, present = ([f"{stock}tags_{kind}" for stock in stocks] for kind in ("seen", "present"))
    for name in (*seen, *present):
        table.require(name)
    for pair in zip(seen, present, strict=True):
        tags = rows[list(pair)]
        half_filled = tags.isna().any(axis=1) & (tags > 0).any(axis=1)
        problem = f"needs both {pair[0]} and {pair[1]}. Write 0 for none"
        table.refuse(half_filled & rows["untagged_seen"].notna(), date, problem)
    return {"tags_seen": rows[seen].sum(axis=1), "tags_present": rows[present].sum(axis=1)}


def _outside(season: Season) -> str:
    return (
        f"is outside the season of {season.days} days from {season.start}. "
        "Set it with `season_start` and `season_days`"
    )


def _swim_errors(table: Table, rows: pd.DataFrame, season: Season) -> dict[int, str]:
    problems = {
        f"the date {_outside(season)}": rows["day"] >= season.days,
        "a count is negative": (rows.filter(regex="seen|present") < 0).any(axis=1),
        "visibility and discharge must be above zero": (
            rows.filter(["visibility", "discharge"]) <= 0
        ).any(axis=1),
        "more tags were seen than were present": rows["tags_seen"] > rows["tags_present"],
        "the date is repeated. Keep one survey a day": rows.duplicated(["year", "day"]),
    }
    return {
        int(year): f"On {table.row_word} {line}, {problem}."
        for problem, bad in problems.items()
        for line, year in rows["year"][bad][::-1].items()
    }


def _located(table: Table, role: str, season: Season) -> pd.DataFrame:
    column = table.require(role)
    located = season.locate(table.dates(column))
    table.refuse(located["day"] > season.days, column, _outside(season))
    return located


def _read_telemetry(table: Table, season: Season) -> pd.DataFrame:
    _check_one_population(table, "species")
    entry = _located(table, "entry_date", season)
    departure = _located(table, "departure_date", season)
    stay = departure["day"] - entry["day"]
    backwards = (stay < 0) | (stay.notna() & (departure["year"] != entry["year"]))
    table.refuse(
        backwards, table.require("departure_date"), "does not follow the entry in the same season"
    )
    return pd.DataFrame(
        {
            "year": entry["year"].fillna(departure["year"]),
            "origin": _origins(table),
            "entry_day": entry["day"],
            "departure_day": departure["day"],
            "survey_life": _survey_lives(table, stay),
        }
    )


def _origins(table: Table) -> pd.Series:
    if (column := table.column_of("tagged_fish_origin")) is None:
        return pd.Series("", index=table.frame.index)
    written = table.text(column).str.lower()
    origins = written.map(_ORIGINS)
    unread = written.notna() & origins.isna() & ~written.isin(_UNKNOWN_ORIGINS)
    table.refuse(unread, column, "is neither W nor H")
    return origins.fillna("")


def _survey_lives(table: Table, stay: pd.Series) -> pd.Series:
    """The table's own survey lives, whose blanks mark doubtful fish, else departure less entry."""
    if (column := table.column_of("survey_life_days")) is None:
        return stay
    lives = table.values("survey_life_days")
    if lives.isna().all():
        return stay
    if (differs := stay.notna() & ~((lives - stay).abs() <= 1)).any():
        message = (
            f"In {table.name}, '{column}' is blank or differs from the dates on {table.row_word} "
            f"{listing(lives.index[differs])}. That column was followed."
        )
        note("survey-life-as-given", message)
    return lives


def _read_catch(table: Table, season: Season) -> pd.DataFrame:
    _check_one_population(table, "surveyed_population")
    landed = _located(table, "catch_date", season)
    table.refuse(landed["day"].isna(), table.require("catch_date"), "is blank. Give its date")
    for stock in ("wild", "hatchery"):
        role = f"{stock}_landed"
        landed[stock] = table.values(role)
        table.refuse(
            landed[stock].isna(), table.require(role), "is blank. Write 0 if none was landed"
        )
    return landed
