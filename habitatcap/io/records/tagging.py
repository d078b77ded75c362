"""A tagging study's three tables: swim counts, radio telemetry, and angler catch."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.counts import (
    POPULATION_NAMES,
    REACH_NAMES,
    Quantity,
    read_quantities,
)
from habitatcap.io.records.row_selection import labels, records_only, select_rows
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding

_SWIM_QUANTITIES = {
    "untagged_seen": Quantity(("untagged_seen", "untagged", "unmarked seen", "unmarked", "no tag")),
    "visibility": Quantity(("visibility_m", "visibility", "hv"), optional=True),
    "discharge": Quantity(("discharge_m3s", "discharge", "flow_m3s", "flow", "q"), optional=True),
    **{
        name: Quantity((name, name.replace("tags", "marks")), optional=True)
        for stock in ("", "wild_", "hatchery_")
        for name in (f"{stock}tags_seen", f"{stock}tags_present")
    },
}
_ORIGINS = {"w": "W", "wild": "W", "natural": "W", "h": "H", "hatchery": "H"}
_UNKNOWN_ORIGINS = ("u", "unknown", "?")


@dataclass(frozen=True)
class Season:
    """The days in which a run arrives and leaves. It is named for the year of its middle."""

    start: str = "01-01"
    days: int = 181

    def __post_init__(self) -> None:
        try:
            dt.date.fromisoformat(f"2001-{self.start}")
        except ValueError:
            raise InputError(
                f"--season-start takes MM-DD, like 11-01, not '{self.start}'."
            ) from None
        if not 10 <= self.days <= 365:
            raise InputError(f"--season-days is {self.days}, but it must be from 10 to 365.")

    @property
    def _years_to_middle(self) -> int:
        middle = dt.date.fromisoformat(f"2001-{self.start}") + dt.timedelta(self.days // 2)
        return middle.year - 2001

    def first_date(self, year: int) -> pd.Timestamp:
        """Day 1 of the season of ``year``."""
        return pd.Timestamp(f"{year - self._years_to_middle}-{self.start}")

    def locate(self, dates: pd.Series) -> pd.DataFrame:
        """The ``year`` and ``day`` of each date, counted from the latest start of a season."""
        begun = dates.dt.year - (dates.dt.strftime("%m-%d") < self.start)
        starts = pd.to_datetime(begun.astype("Int64").astype("string") + f"-{self.start}")
        days = (dates - starts).dt.days + 1
        return pd.DataFrame({"year": begun + self._years_to_middle, "day": days})


@dataclass(frozen=True)
class TaggingStudy:
    """The tables on the season's days. ``errors`` says why a year's swims cannot be used."""

    name: str
    season: Season
    swims: pd.DataFrame = field(repr=False)
    telemetry: pd.DataFrame = field(repr=False)
    catch: pd.DataFrame = field(repr=False)
    errors: Mapping[int, str]
    columns: dict[str, str]
    findings: tuple[Finding, ...]

    @property
    def years(self) -> list[int]:
        """The years that have swims."""
        return sorted({*self.swims["year"].tolist(), *self.errors})


def read_tagging_study(
    swims: TableSource,
    *,
    telemetry: TableSource,
    catch: "TableSource | None" = None,
    season: Season | None = None,
    where: Sequence[str] = (),
    exclude: Sequence[str] = (),
    sheet: str | None = None,
) -> TaggingStudy:
    """Read the tables of the integrated model. ``where`` and ``exclude`` choose among the swims."""
    season = season or Season()
    table = records_only(read_table(swims, sheet=sheet))
    table, findings = select_rows(table, where=where, exclude=exclude)
    rows, columns = _read_swims(table, season, findings)
    errors = _swim_errors(table, rows, season)
    fish = _read_telemetry(records_only(read_table(telemetry)), season, findings)
    landed = pd.DataFrame(columns=["year", "day", "wild", "hatchery"], dtype=int)
    if catch is not None:
        landed = _read_catch(records_only(read_table(catch)), season, findings)
    return TaggingStudy(table.name, season, rows, fish, landed, errors, columns, tuple(findings))


def _check_one_population(table: Table, names: Sequence[str], findings: list[Finding]) -> None:
    findings += table.findings
    for column in filter(None, map(table.find, names)):
        if len(values := labels(table, column).unique()) > 1:
            raise InputError(
                f"{table.name} mixes several values of '{column}' ({listing(values)}), but the "
                "model fits one survey area. Keep one; --where chooses among the swims."
            )


def _read_swims(
    table: Table, season: Season, findings: list[Finding]
) -> tuple[pd.DataFrame, dict[str, str]]:
    _check_one_population(table, (*POPULATION_NAMES, *REACH_NAMES), findings)
    rows, columns = read_quantities(table, _SWIM_QUANTITIES)
    date = columns["date"] = table.column("survey dates", ("date", "survey date", "swim date"))
    dates = table.dates(date)
    table.refuse(dates.isna(), date, "is blank. Give each survey its date")
    rows = rows.assign(**_tag_totals(table, rows, date))
    rows["ratio"] = rows.get("visibility", np.nan) / rows.get("discharge", np.nan)
    if rows["ratio"].isna().any():
        message = f"Swims in {table.name} that lack visibility or discharge rely on their own tags."
        findings.append(Finding("no-visibility", message))
    if (blank := rows["untagged_seen"].isna()).any():
        message = f"A blank count is no survey ({table.row_word} {listing(rows.index[blank])})."
        findings.append(Finding("blank-counts", message))
    return rows.join(season.locate(dates))[~blank].sort_values(["year", "day"]), columns


def _tag_totals(table: Table, rows: pd.DataFrame, date: str) -> dict[str, pd.Series]:
    """The tags seen and present, from their own columns or else from each stock's."""
    stocks = [stock for stock in ("wild_", "hatchery_") if rows.filter(like=stock).shape[1]]
    stocks = [""] if "tags_seen" in rows or not stocks else stocks
    seen, present = ([f"{stock}tags_{kind}" for stock in stocks] for kind in ("seen", "present"))
    for name in (*seen, *present):
        table.column(name.replace("_", " "), _SWIM_QUANTITIES[name].names)
    for pair in zip(seen, present, strict=True):
        tags = rows[list(pair)]
        half_filled = tags.isna().any(axis=1) & (tags > 0).any(axis=1)
        problem = f"needs both {pair[0]} and {pair[1]}. Write 0 for none"
        table.refuse(half_filled & rows["untagged_seen"].notna(), date, problem)
    return {"tags_seen": rows[seen].sum(axis=1), "tags_present": rows[present].sum(axis=1)}


def _outside(season: Season) -> str:
    return (
        f"is outside the season of {season.days} days from {season.start}. "
        "Set it with --season-start and --season-days"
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


def _located(table: Table, role: str, names: Sequence[str], season: Season) -> pd.DataFrame:
    column = table.column(role, names)
    located = season.locate(table.dates(column))
    table.refuse(located["day"] > season.days, column, _outside(season))
    return located


def _read_telemetry(table: Table, season: Season, findings: list[Finding]) -> pd.DataFrame:
    _check_one_population(table, ("species",), findings)
    entry = _located(
        table, "entry dates", ("entered", "entry date", "date of entry", "entry"), season
    )
    names = ("departed", "departure date", "date of departure", "departure", "exit date")
    departure = _located(table, "departure dates", names, season)
    stay = departure["day"] - entry["day"]
    backwards = (stay < 0) | (stay.notna() & (departure["year"] != entry["year"]))
    table.refuse(backwards, table.column("", names), "does not follow the entry in the same season")
    return pd.DataFrame(
        {
            "year": entry["year"].fillna(departure["year"]),
            "origin": _origins(table),
            "entry_day": entry["day"],
            "departure_day": departure["day"],
            "survey_life": _survey_lives(table, stay, findings),
        }
    )


def _origins(table: Table) -> pd.Series:
    if (column := table.find("origin", "stock")) is None:
        return pd.Series("", index=table.frame.index)
    written = table.text(column).str.lower()
    origins = written.map(_ORIGINS)
    unread = written.notna() & origins.isna() & ~written.isin(_UNKNOWN_ORIGINS)
    table.refuse(unread, column, "is neither W nor H")
    return origins.fillna("")


def _survey_lives(table: Table, stay: pd.Series, findings: list[Finding]) -> pd.Series:
    """The table's own survey lives, whose blanks mark doubtful fish, else departure less entry."""
    if (column := table.find("survey_life_days", "survey life")) is None:
        return stay
    lives = table.numbers(column, minimum=0)
    if lives.isna().all():
        return stay
    if (differs := stay.notna() & ~((lives - stay).abs() <= 1)).any():
        message = (
            f"In {table.name}, '{column}' is blank or differs from the dates on {table.row_word} "
            f"{listing(lives.index[differs])}. That column was followed."
        )
        findings.append(Finding("survey-life-as-given", message, "note"))
    return lives


def _read_catch(table: Table, season: Season, findings: list[Finding]) -> pd.DataFrame:
    _check_one_population(table, POPULATION_NAMES, findings)
    names = ("period_end", "date", "end date")
    landed = _located(table, "dates", names, season)
    table.refuse(landed["day"].isna(), table.column("", names), "is blank. Give its date")
    for stock in ("wild", "hatchery"):
        column = table.column(f"{stock} fish", (stock, f"{stock} landed", f"{stock} catch"))
        landed[stock] = table.numbers(column, minimum=0)
        table.refuse(landed[stock].isna(), column, "is blank. Write 0 if none was landed")
    return landed
