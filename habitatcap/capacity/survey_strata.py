"""Reading survey strata: one row for each, or yearly counts, for one river or many."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from habitatcap.capacity import survey_columns as columns
from habitatcap.capacity.stream_strata import measure_stratum
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.tables import Table, TableSource, read_table
from habitatcap.results import Finding, counted

SPAWNERS_PER_REDD = 2
MOST_ROWS = 100_000
_MEASURES = ["length_m", "gradient", "wetted_width_m"]
_PLACE = ["stream", "from_km", "to_km"]
_SUMMARY_ROW = r"(?i)(?:grand )?totals?|sum(?: of \w+)?|all|mean|average|max\w*\.? escapement"


@dataclass(frozen=True)
class Survey:
    """One river's strata, each with its length, gradient, wetted width and most spawners."""

    river: str
    strata: pd.DataFrame
    max_escapement: float | None


def read_surveys(
    table: Table,
    escapements: Table | None,
    segments: pd.DataFrame | None,
    wanted: Sequence[str],
    findings: list[Finding],
) -> list[Survey]:
    """The strata of the ``wanted`` rivers, or of all, with the most spawners seen in each.

    A table without a river column is of the first river wanted.
    """
    if not 0 < len(table) <= MOST_ROWS:
        raise InputError(f"{table.name} has {len(table):,} rows. It needs 1 to {MOST_ROWS:,}.")
    rows = _rows(table, wanted[0] if wanted else Path(table.name).stem, findings)
    totals = _escapements(rows, escapements, findings)
    summaries = rows["stratum"].str.fullmatch(_SUMMARY_ROW) | rows["river"].str.fullmatch(
        _SUMMARY_ROW
    )
    if summaries.any():
        message = f"{table.name}: {table.row_word} {listing(rows.index[summaries])} sums up other "
        findings.append(Finding("total-rows", message + "rows, and is not a stratum.", "note"))
    if summaries.all():
        raise InputError(f"{table.name} has totals but no strata. Add a row for each stratum.")
    rows = _distinct(table, rows[~summaries], findings)
    by_river = dict(iter(rows.groupby("river", sort=False)))
    names = [_named(name, list(by_river), table.name) for name in wanted] or by_river
    return [
        _survey(
            name, table.name, by_river[name], totals[totals["river"] == name], segments, findings
        )
        for name in dict.fromkeys(names)
    ]


def _named(name: str, rivers: list[str], origin: str) -> str:
    exact = [river for river in rivers if river.casefold() == name.casefold()]
    alike = [river for river in rivers if columns.river_key(river) == columns.river_key(name)]
    if not (found := exact or alike):
        raise InputError(f"{origin} has no river '{name}'. {suggest(name, rivers)}")
    return found[0]


def _rows(table: Table, river: str, findings: list[Finding]) -> pd.DataFrame:
    if not table.find(*columns.PER_KM, *columns.PER_M2):
        table.column("spawners or their density", columns.SPAWNERS)
    rows = pd.DataFrame(
        {
            "river": columns.rivers(table, river),
            "stratum": _labels(table),
            "year": _years(table),
            "date": table.text(date).fillna("") if (date := table.find(*columns.DATE)) else "",
            "length_m": columns.lengths_m(table, findings),
            "gradient": columns.gradients(table),
            "wetted_width_m": columns.widths_m(table),
            "from_km": columns.optional(table, ("from_km", "start_km")),
            "to_km": columns.optional(table, ("to_km", "end_km")),
            "spawners": columns.optional(table, columns.SPAWNERS),
            "per_km": columns.optional(table, columns.PER_KM),
            "per_m2": columns.optional(table, columns.PER_M2),
            "escapement": columns.optional(table, columns.ESCAPEMENT),
        }
    )
    stream = table.find("stream", "stream_name")
    return rows.assign(stream=table.text(stream) if stream else pd.NA)


def _labels(table: Table) -> pd.Series:
    if table.find(*columns.YEAR, *columns.DATE):
        column = table.column("the stratum of each count", columns.STRATUM)
        table.refuse(table.text(column).isna(), column, "names no stratum. Fill it in")
    lines = pd.Series(table.frame.index, index=table.frame.index).astype("string")
    by_line = f"on {table.row_word} " + lines
    return table.text(found).fillna(by_line) if (found := table.find(*columns.STRATUM)) else by_line


def _years(table: Table) -> pd.Series:
    if column := table.find(*columns.YEAR):
        years = table.numbers(column, minimum=0)
        table.refuse(years % 1 != 0, column, "is not a year. Fill it in")
    elif column := table.find("date", "survey_date"):
        years = table.dates(column).dt.year
        table.refuse(years.isna(), column, "is not a date. Fill it in")
    else:
        years = columns.optional(table, ())
    return years.astype("Int64")


def _distinct(table: Table, rows: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Refuse a stratum counted twice. Two different stretches under one label are both kept."""
    key, label = ["river", "stratum", "year", "date"], table.find(*columns.STRATUM) or ""
    shared = rows.duplicated(key)
    twice = shared & rows["year"].notna() | rows.duplicated([*key, *_MEASURES, *_PLACE])
    problem = "is there twice. Remove one, or tell them apart with a river, year or date column"
    table.refuse(twice.reindex(table.frame.index, fill_value=False), label, problem)
    if shared.any():
        message = (
            f"{table.name}: {table.row_word} {listing(rows.index[shared])} repeats a stratum's "
        )
        message += "label with other measurements, and was taken to be another stratum."
        findings.append(Finding("stratum-label-repeated", message))
    relabelled = rows["stratum"] + f" on {table.row_word} " + rows.index.astype(str)
    return rows.assign(stratum=rows["stratum"].mask(shared, relabelled))


def _escapements(rows: pd.DataFrame, table: Table | None, findings: list[Finding]) -> pd.DataFrame:
    """``river``, ``year`` and ``escapement``, from the strata table and from a table of them."""
    printed = rows["stratum"].str.contains("escapement", case=False)
    own = rows.assign(escapement=rows["escapement"].fillna(rows["spawners"].where(printed)))
    found = [own[["river", "year", "escapement"]]]
    if table is not None:
        column = table.column("escapement", (*columns.ESCAPEMENT, "spawners"))
        values = {"year": _years(table), "escapement": table.numbers(column, minimum=0)}
        river = match_rivers(table, list(rows["river"].unique()), findings)
        found.append(pd.DataFrame({"river": river} | values).dropna(subset="river"))
    totals = pd.concat(found).dropna(subset="escapement").drop_duplicates()
    if len(clash := totals[totals.duplicated(["river", "year"]) & totals["year"].notna()]):
        river, year = clash.iloc[0][["river", "year"]]
        raise InputError(f"{river} has two escapements for {year}. Give the whole river's, once.")
    return totals


def match_rivers(table: Table, surveyed: list[str], findings: list[Finding]) -> pd.Series:
    """The surveyed river that each row of another table is about; missing if it is none."""
    if not table.find(*columns.RIVER) and len(surveyed) > 1:
        raise InputError(f"{table.name} needs a river column, as the strata are of several rivers.")
    named = columns.rivers(table, surveyed[0])
    matched = named.map(columns.river_key).map({columns.river_key(r): r for r in surveyed})
    if matched.isna().all():
        raise InputError(
            f"{table.name} is about {listing(named.unique())}, but the strata are of "
            f"{listing(surveyed)}. Use the same name in both, or name the strata with --river."
        )
    if len(unknown := named[matched.isna()].unique()):
        message = f"{table.name} has rows for {listing(unknown)}, which is not being fitted."
        findings.append(Finding("river-without-strata", message, "note"))
    return matched


def _survey(
    river: str,
    origin: str,
    rows: pd.DataFrame,
    totals: pd.DataFrame,
    segments: pd.DataFrame | None,
    findings: list[Finding],
) -> Survey:
    strata = _strata(river, origin, rows, segments)
    rows = rows.assign(spawners=_spawners(river, rows, strata, findings))
    if rows["year"].notna().any():
        yearly = totals.dropna(subset="year").set_index("year")["escapement"]
        strata["spawners"] = stratum_maxima(river, rows, yearly, findings)
    else:
        strata["spawners"] = rows.set_index("stratum")["spawners"]
    if len(blank := strata.index[strata["spawners"].isna()]):
        message = f"{river}: stratum {listing(blank)} has no count, and was left out. Write 0 if "
        findings.append(Finding("strata-left-out", message + "it was surveyed and had no fish."))
    if negative := int((strata["gradient"] < 0).sum()):
        message = f"{river}: {counted(negative, 'negative gradient')} counted as zero."
        findings.append(Finding("negative-gradient", message, "note"))
    strata = strata.assign(gradient=strata["gradient"].clip(lower=0)).dropna(subset="spawners")
    maximum = float(totals["escapement"].max()) if len(totals) else None
    return Survey(river, strata[[*_MEASURES, "spawners"]].reset_index(), maximum)


def _strata(
    river: str, origin: str, rows: pd.DataFrame, segments: pd.DataFrame | None
) -> pd.DataFrame:
    """Each stratum's measurements: as given, else from a run, else as its other columns imply."""
    grouped = rows.groupby("stratum", sort=False)
    if len(differing := grouped[[*_MEASURES, *_PLACE]].nunique().stack().loc[lambda n: n > 1]):
        stratum, column = differing.index[0]
        raise InputError(
            f"{origin}: {river} stratum {stratum} has two values of {column}. Keep one."
        )
    strata = grouped.first()
    if segments is not None:
        strata = strata.fillna(_measured(river, origin, strata, segments))
    per_km, per_m2 = (strata[name].where(strata[name] > 0) for name in ("per_km", "per_m2"))
    span = (strata["to_km"] - strata["from_km"]).abs().replace(0, np.nan) * 1000
    implied = {"length_m": span.fillna(strata["spawners"] / per_km * 1000)}
    strata = strata.fillna(implied | {"wetted_width_m": _implied_width(per_km / per_m2 / 1000)})
    if len(lacking := strata.index[~(strata["length_m"] > 0)]):
        raise InputError(
            f"{origin}: {river} stratum {listing(lacking)} has no length. Give length_m, or "
            "from_km and to_km, with --run to measure gradient and width too."
        )
    return strata


def _implied_width(width: pd.Series) -> pd.Series:
    """A stratum without fish implies no width, and takes the median."""
    return width.fillna(width.dropna().median()) if width.notna().any() else width


def _measured(
    river: str, origin: str, strata: pd.DataFrame, segments: pd.DataFrame
) -> pd.DataFrame:
    placed = strata.dropna(subset=["from_km", "to_km"])
    if placed.empty:
        raise InputError(f"To measure {river} on a run, {origin} needs from_km and to_km columns.")
    places = zip(placed["stream"].fillna(river), placed["from_km"], placed["to_km"], strict=True)
    return pd.DataFrame([measure_stratum(segments, *place) for place in places], index=placed.index)


def _spawners(
    river: str, rows: pd.DataFrame, strata: pd.DataFrame, findings: list[Finding]
) -> pd.Series:
    """Counts, or what the densities imply where there are none or the two disagree."""
    own = strata.loc[rows["stratum"]].set_axis(rows.index)
    length, width = own["length_m"], own["wetted_width_m"]
    implied = rows["per_km"] * length / 1000
    clash = (rows["spawners"] - implied).abs() > 0.05 * implied + length / 2000 + 1
    for row in rows.assign(implied=implied)[clash].head(3).itertuples():
        message = (
            f"{river} stratum {row.stratum} has {row.spawners:,.0f} spawners, but its density "
            f"implies {row.implied:,.0f}. The density was used wherever the two disagree."
        )
        findings.append(Finding("count-disagrees", message))
    return rows["spawners"].mask(clash).fillna(implied).fillna(rows["per_m2"] * length * width)


def read_sections(source: TableSource, rivers: list[str], findings: list[Finding]) -> pd.DataFrame:
    """``river``, and the ``linear`` and ``area`` density of each high-density section."""
    table = read_table(source)
    findings += table.findings
    if not table.find("redds", *columns.PER_KM):
        table.column("spawners or redds", ("spawners", *columns.SPAWNERS))
    redds = columns.positive(table, ("redds",))
    spawners = columns.positive(table, columns.SPAWNERS).fillna(redds * SPAWNERS_PER_REDD)
    length = columns.positive(table, ("length_m", "length"))
    length = length.fillna(columns.positive(table, ("length_km",)) * 1000)
    area = columns.positive(table, ("wetted_area_m2", "area_m2"))
    area = area.fillna(length * columns.widths_m(table))
    linear = columns.positive(table, columns.PER_KM).fillna(spawners / length * 1000)
    by_area = columns.positive(table, columns.PER_M2).fillna(spawners / area)
    problem = "starts a row with no density. Give spawners or redds, and length_m or wetted_area_m2"
    table.refuse(linear.isna() & by_area.isna(), table.columns[0], problem)
    river = match_rivers(table, rivers, findings)
    return pd.DataFrame({"river": river, "linear": linear, "area": by_area})


def stratum_maxima(
    river: str, counts: pd.DataFrame, escapements: pd.Series, findings: list[Finding]
) -> pd.Series:
    """The highest yearly estimate of each stratum of one river.

    ``counts`` has ``year``, ``date``, ``stratum`` and ``spawners``; ``escapements`` is by year.
    A year's escapement is shared out as the fish were on the survey with the highest count.
    """
    surveys = counts.pivot(index=["year", "date"], columns="stratum", values="spawners")
    peaks = _peak_surveys(river, surveys, findings)
    if escapements.empty:
        message = f"{river} has no yearly escapements, so its counts were used as they are. Peak "
        message += "counts miss fish, and give too low a biostandard."
        findings.append(Finding("counts-not-expanded", message, setting="--escapements"))
        return peaks.max()
    totals = peaks.sum(axis=1)
    expanded = peaks.mul(escapements.reindex(peaks.index) / totals.where(totals > 0), axis=0)
    unusable = expanded.index[expanded.isna().any(axis=1)]
    if len(unusable) == len(expanded):
        raise InputError(f"No year of {river} has both fish counted and an escapement. Add them.")
    if len(unusable):
        message = f"{river}: {listing(unusable)} had no escapement, or no fish to share it among, "
        findings.append(Finding("years-left-out", message + "and could not be used."))
    return expanded.max()


def _peak_surveys(river: str, surveys: pd.DataFrame, findings: list[Finding]) -> pd.DataFrame:
    """Each year's fullest complete survey. A partial one would put all the fish in too little."""
    complete = surveys.dropna()
    if complete.empty:
        raise InputError(
            f"No survey of {river} has a count for every stratum. Write 0 where a stratum was "
            "surveyed and had no fish."
        )
    if len(complete) < len(surveys):
        years = surveys.index.difference(complete.index).unique("year")
        message = f"{river}: surveys in {listing(years)} lack a count for some stratum, and were "
        message += "left out. Write 0 where a stratum was surveyed and had no fish."
        findings.append(Finding("surveys-left-out", message))
    return complete.loc[complete.sum(axis=1).groupby("year").idxmax()].droplevel("date")
