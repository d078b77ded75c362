"""Reading survey strata: one row for each, or yearly counts, for one river or many."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from habitatcap.capacity.biostandards.choose_biostandard import river_key
from habitatcap.capacity.biostandards.stream_strata import measure_stratum
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.names import simplified
from habitatcap.io.tables import Table
from habitatcap.network.flow.runoff import wetted_width
from habitatcap.results import collecting, counted, note, warn

SPAWNERS_PER_REDD = 2
MOST_ROWS = 100_000
#: No salmon spawn on a stratum steeper than this, so such a value must be a percentage.
STEEPEST = 0.2
#: Lengths without a unit that are all below this are in km.
SHORTEST_M = 100

_MEASURES = ["length_m", "gradient", "wetted_width_m"]
_PLACE = ["stream", "from_km", "to_km"]
_FISH = ["spawners", "per_km", "per_m2"]
#: Besides its totals, a printed table may have such a row for the whole river.
_WHOLE_RIVER = r"(?i)all|(?:whole|entire) (?:river|stream|creek)|max\w*\.? escapement"


@dataclass(frozen=True)
class Survey:
    """One river's strata, each with its length, gradient, wetted width and most spawners."""

    river: str
    strata: pd.DataFrame
    max_escapement: float | None


def read_surveys(
    table: Table, escapements: Table | None, segments: pd.DataFrame | None, wanted: Sequence[str]
) -> list[Survey]:
    """The strata of the ``wanted`` rivers, or of all, with the most spawners seen in each.

    A table without a river column is of the first river wanted.
    """
    if not 0 < len(table) <= MOST_ROWS:
        raise InputError(f"{table.name} has {len(table):,} rows. It needs 1 to {MOST_ROWS:,}.")
    if not any(map(table.has, ("redds", *_FISH))):
        table.require("spawners")
    rivers = _rivers(table, wanted[0] if wanted else Path(table.name).stem)
    rows = _rows(_only_strata(table, rivers), rivers)
    totals = _escapements(table, rivers, escapements, list(rows["river"].unique()))
    by_river = dict(iter(rows.groupby("river", sort=False)))
    names = [_named(name, list(by_river), table.name) for name in wanted] or by_river
    return [
        _survey(name, table.name, by_river[name], totals[totals["river"] == name], segments)
        for name in dict.fromkeys(names)
    ]


def _rivers(table: Table, default: str) -> pd.Series:
    """Each row's river. A blank continues the river above it, as in a printed table."""
    if not table.has("stock"):
        return pd.Series(default, index=table.frame.index, dtype="string")
    names = table.values("stock").ffill()
    table.refuse(names.isna(), table.require("stock"), "names no river. Fill it in")
    return names.groupby(names.map(lambda name: simplified(name) or name)).transform("first")


def _named(name: str, rivers: list[str], origin: str) -> str:
    exact = [river for river in rivers if river.casefold() == name.casefold()]
    alike = [river for river in rivers if river_key(river) == river_key(name)]
    if not (found := exact or alike):
        raise InputError(f"{origin} has no river '{name}'. {suggest(name, rivers)}")
    return found[0]


def _only_strata(table: Table, rivers: pd.Series) -> Table:
    with collecting():  # One finding, below, lists every row that is no stratum.
        kept = table.without_totals().frame.index
    is_whole = _labels(table).str.fullmatch(_WHOLE_RIVER) | rivers.str.fullmatch(_WHOLE_RIVER)
    others = is_whole | ~rivers.index.isin(kept)
    if others.all():
        raise InputError(f"{table.name} has totals but no strata. Add a row for each stratum.")
    if others.any():
        lines = f"{table.row_word} {listing(rivers.index[others])}"
        note("total-rows", f"{table.name}: {lines} is a total or a note, and not a stratum.")
    return table.rows(~others)


def _rows(table: Table, rivers: pd.Series) -> pd.DataFrame:
    if table.has("year") or table.has("survey"):
        table.filled("stratum")
    columns = {
        "river": rivers,
        "stratum": _labels(table),
        "year": _years(table),
        "date": table.values("survey").fillna("") if table.has("survey") else "",
        "stream": table.values("stream") if table.has("stream") else pd.NA,
        "length_m": _lengths_m(table),
        "gradient": _gradients(table),
        "wetted_width_m": _widths_m(table),
        **{role: table.optional(role) for role in ("from_km", "to_km", *_FISH)},
    }
    if not any(map(table.has, _FISH)):
        columns["spawners"] = table.values("redds") * SPAWNERS_PER_REDD
        message = f"{table.name} counts redds, and each is taken as {SPAWNERS_PER_REDD} spawners."
        warn("redds-as-spawners", message)
    return _distinct(table, pd.DataFrame(columns, index=table.frame.index))


def _labels(table: Table) -> pd.Series:
    by_line = f"on {table.row_word} " + table.frame.index.to_series().astype("string")
    return table.values("stratum").fillna(by_line) if table.has("stratum") else by_line


def _years(table: Table) -> pd.Series:
    if table.has("date") and not table.has("year"):
        return table.filled("date").dt.year.astype("Int64")
    return table.optional("year").astype("Int64")


def _lengths_m(table: Table) -> pd.Series:
    metres = table.optional("length_m").fillna(table.optional("length_km") * 1000)
    if metres.notna().any() or not table.has("length"):
        return metres
    plain = table.values("length")
    unit, factor = ("km", 1000) if plain.max() < SHORTEST_M else ("metres", 1)
    message = f"The lengths in {table.name} were taken to be in {unit}. To say which, call the "
    warn("units-guessed", message + "column length_m or length_km.")
    return plain * factor


def _gradients(table: Table) -> pd.Series:
    values = table.optional("gradient")
    if column := table.column_of("gradient"):
        fix = "Gradient is a fraction; for percentages, call the column gradient_pct"
        table.refuse(values.abs() > STEEPEST, column, f"is too steep for spawning. {fix}")
    return values


def _widths_m(table: Table) -> pd.Series:
    """Wetted widths as measured, else from mean annual discharge (equation 4)."""
    return table.optional("wetted_width_m").fillna(table.optional("mad_m3s").pipe(wetted_width))


def _distinct(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Refuse a stratum counted twice. Two different stretches under one label are both kept."""
    key = ["river", "stratum", "year", "date"]
    shared = rows.duplicated(key)
    if not shared.any():
        return rows
    twice = shared & rows["year"].notna() | rows.duplicated([*key, *_MEASURES, *_PLACE])
    problem = "is there twice. Remove one, or tell them apart with a river, year or date column"
    table.refuse(twice, table.require("stratum"), problem)
    message = (
        f"{table.name}: {table.row_word} {listing(rows.index[shared])} repeats a stratum's label "
        "with other measurements, and was taken to be another stratum."
    )
    warn("stratum-label-repeated", message)
    relabelled = rows["stratum"] + f" on {table.row_word} " + rows.index.astype(str)
    return rows.assign(stratum=rows["stratum"].mask(shared, relabelled))


def _escapements(
    strata: Table, rivers: pd.Series, table: Table | None, surveyed: list[str]
) -> pd.DataFrame:
    """``river``, ``year`` and ``escapement``, from the strata table and from a table of them."""
    printed = strata.optional("spawners").where(_labels(strata).str.contains("(?i)escapement"))
    own = strata.optional("escapement").fillna(printed)
    years = _years(strata.rows(own.notna()))
    found = [pd.DataFrame({"river": rivers, "year": years, "escapement": own})]
    if table is not None:
        values = {"escapement": table.values("river_escapement"), "year": _years(table)}
        found.append(pd.DataFrame({"river": _match_rivers(table, surveyed), **values}))
    totals = pd.concat(found).dropna(subset=["river", "escapement"]).drop_duplicates()
    if len(clash := totals[totals.duplicated(["river", "year"]) & totals["year"].notna()]):
        river, year = clash.iloc[0][["river", "year"]]
        raise InputError(f"{river} has two escapements for {year}. Give the whole river's, once.")
    return totals


def _match_rivers(table: Table, surveyed: list[str]) -> pd.Series:
    """The surveyed river that each row of another table is about; missing if it is none."""
    if not table.has("stock") and len(surveyed) > 1:
        raise InputError(f"{table.name} needs a river column, as the strata are of several rivers.")
    named = _rivers(table, surveyed[0])
    matched = named.map(river_key).map({river_key(river): river for river in surveyed})
    if matched.isna().all():
        raise InputError(
            f"{table.name} is about {listing(named.unique())}, but the strata are of "
            f"{listing(surveyed)}. Use the same name in both, or name the strata with `river`."
        )
    if len(unknown := named[matched.isna()].unique()):
        message = f"{table.name} has rows for {listing(unknown)}, which is not being fitted."
        note("river-without-strata", message)
    return matched


def _survey(
    river: str, origin: str, rows: pd.DataFrame, totals: pd.DataFrame, segments: pd.DataFrame | None
) -> Survey:
    strata = _strata(river, origin, rows, segments)
    rows = rows.assign(spawners=_spawners(river, rows, strata))
    if rows["year"].notna().any():
        yearly = totals.dropna(subset="year").set_index("year")["escapement"]
        strata["spawners"] = _stratum_maxima(river, rows, yearly)
    else:
        strata["spawners"] = rows.set_index("stratum")["spawners"]
    if len(blank := strata.index[strata["spawners"].isna()]):
        message = f"{river}: stratum {listing(blank)} has no count, and was left out. Write 0 if "
        warn("strata-left-out", message + "it was surveyed and had no fish.")
    if negative := int((strata["gradient"] < 0).sum()):
        message = f"{river}: {counted(negative, 'negative gradient')} counted as zero."
        note("negative-gradient", message)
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
            "from_km and to_km, with a run to measure gradient and width too."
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


def _spawners(river: str, rows: pd.DataFrame, strata: pd.DataFrame) -> pd.Series:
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
        warn("count-disagrees", message)
    return rows["spawners"].mask(clash).fillna(implied).fillna(rows["per_m2"] * length * width)


def _stratum_maxima(river: str, counts: pd.DataFrame, escapements: pd.Series) -> pd.Series:
    """The highest yearly estimate of each stratum of one river (Parken et al. 2002, equation 1).

    ``counts`` has ``year``, ``date``, ``stratum`` and ``spawners``; ``escapements`` is by year.
    A year's escapement is shared out as the fish were on the survey with the highest count.
    """
    surveys = counts.pivot(index=["year", "date"], columns="stratum", values="spawners")
    peaks = _peak_surveys(river, surveys)
    if escapements.empty:
        message = f"{river} has no yearly escapements, so its counts were used as they are. Peak "
        message += "counts miss fish, and give too low a biostandard."
        warn("counts-not-expanded", message, "escapements")
        return peaks.max()
    totals = peaks.sum(axis=1)
    expanded = peaks.mul(escapements.reindex(peaks.index) / totals.where(totals > 0), axis=0)
    unusable = expanded.index[expanded.isna().any(axis=1)]
    if len(unusable) == len(expanded):
        raise InputError(f"No year of {river} has both fish counted and an escapement. Add them.")
    if len(unusable):
        message = f"{river}: {listing(unusable)} had no escapement, or no fish to share it among, "
        warn("years-left-out", message + "and could not be used.")
    return expanded.max()


def _peak_surveys(river: str, surveys: pd.DataFrame) -> pd.DataFrame:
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
        warn("surveys-left-out", message)
    return complete.loc[complete.sum(axis=1).groupby("year").idxmax()].droplevel("date")


def read_sections(table: Table, rivers: list[str]) -> pd.DataFrame:
    """``river``, and the ``linear`` and ``area`` density of each high-density section."""
    if not (table.has("redds") or table.has("per_km")):
        table.require("spawners")
    for role in filter(table.has, ("redds", *_FISH)):
        table.refuse(table.values(role) == 0, table.require(role), "must be more than zero")
    spawners = table.optional("spawners").fillna(table.optional("redds") * SPAWNERS_PER_REDD)
    length = table.optional("length_m" if table.has("length_m") else "length")
    length = length.fillna(table.optional("length_km") * 1000)
    area = table.optional("wetted_area_m2").fillna(length * _widths_m(table))
    linear = table.optional("per_km").fillna(spawners / length * 1000)
    by_area = table.optional("per_m2").fillna(spawners / area)
    problem = "starts a row with no density. Give spawners or redds, and length_m or wetted_area_m2"
    table.refuse(linear.isna() & by_area.isna(), table.columns[0], problem)
    return pd.DataFrame({"river": _match_rivers(table, rivers), "linear": linear, "area": by_area})
