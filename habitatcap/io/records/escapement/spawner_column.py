"""Which column of a yearly table is the spawners.

A column is taken when the user, a known standard or its own name says so, or when it is the only
one and its name is neutral or a river's. A name that says something else is asked about.
"""

import re

import numpy as np

from habitatcap.errors import listing
from habitatcap.io.choice import candidates, count_columns
from habitatcap.io.names import WORDS, bare, is_qualified, words_of
from habitatcap.io.records.escapement.kinds import INDEXES, NOT_SPAWNERS, kind_of_column
from habitatcap.io.records.escapement.origin import spawners_by_origin
from habitatcap.io.records.escapement.species import WantedSpecies, species_of_column
from habitatcap.io.records.escapement.standard_rows import standard_spawners
from habitatcap.io.records.escapement.stock_names import is_a_river, is_known_as
from habitatcap.io.records.series import Series
from habitatcap.io.tables import Table
from habitatcap.results import note

_NEUTRAL = {*WORDS["counting"], *WORDS["species"], *WORDS["mild"], *WORDS["runs"], *WORDS["plain"]}


def with_spawners(
    series: Series, chosen: str | None, species: WantedSpecies | None, *, for_a_fit: bool
) -> Series:
    """The series with the column that is certainly its spawners, if one is."""
    table = series.table
    if chosen:
        return series.counting("spawners", "annual_spawners", chosen)
    if column := standard_spawners(series):
        return series.using("spawners", column)
    if not for_a_fit and (by_origin := spawners_by_origin(table)):
        return series.using("spawners", *by_origin)
    own, others = _by_species(series, species)
    if len(own) == 1 and others and is_lone_count(table, own[0], None, for_a_fit=for_a_fit):
        return series.using("spawners", own[0])
    besides = others if for_a_fit else [*others, *index_columns(table)]
    series = series.counting("spawners", "annual_spawners", None, besides=besides)
    if "spawners" not in series.columns:
        if own and others:
            raise series.lacking("spawners")
        return series.using("spawners", *others[:1])  # Which is then refused for its species.
    if not series.is_wide:
        _require_no_fuller_rival(series)
        _require_no_hatchery_take(series)
    if jacks := list(filter(table.holds_numbers, table.columns_of("jacks"))):
        message = f"{table.name}: '{jacks[0]}' is not added to the spawners."
        note("jacks-unused", message, "spawners")
    return series


def index_columns(table: Table) -> list[str]:
    """The columns of numbers that are headed as peaks, redds or another index."""
    named = [one for one in table.columns if kind_of_column(table, one) in INDEXES]
    return list(filter(table.holds_numbers, named))


def could_be_stocks(table: Table, columns: list[str]) -> list[str]:
    """Those of a wide table's columns whose names do not say that they are something else."""
    return [one for one in columns if kind_of_column(table, one) not in NOT_SPAWNERS]


def is_lone_count(table: Table, column: str, stock: str | None, *, for_a_fit: bool) -> bool:
    """Whether the only column of numbers can be taken: as a neutral name, a river or an index."""
    heading, kind = " ".join(table.heading(column).parts), kind_of_column(table, column)
    if kind in INDEXES:
        return not for_a_fit
    if kind in NOT_SPAWNERS or is_qualified(heading):
        return False
    if column in table.columns_of("other_than_spawners"):
        return False
    is_in_title = re.search(rf"(?i)\b{re.escape(column)} (?:river|creek)", table.title)
    is_named = bool(stock and is_known_as(column, stock))
    return _is_neutral(table, column) or is_a_river(heading) or is_named or bool(is_in_title)


def _is_neutral(table: Table, column: str) -> bool:
    return set(words_of(bare(" ".join(table.heading(column).parts)))) <= _NEUTRAL


def _by_species(series: Series, species: WantedSpecies | None) -> tuple[list[str], list[str]]:
    """The counts that are headed by the wanted species, and those headed by another."""
    if species is None:
        return [], []
    table = series.table
    named = {one: found for one in table.columns if (found := species_of_column(table, one))}
    counts = count_columns(table, among=list(named))
    own = [column for column in counts if species.name in named[column]]
    return own, [column for column in counts if column not in own]


def _require_no_fuller_rival(series: Series) -> None:
    """A vague name such as Estimate does not win over a Weir Count that has more years."""
    table, column = series.table, series.columns["spawners"][0]
    if column not in candidates(table, table.role("annual_spawners")).vague:
        return
    for rival in count_columns(table, [series.year, column]):
        is_beside = table.heading(rival).side == table.heading(column).side
        is_fuller = table.holds_numbers(rival) > table.holds_numbers(column)
        if is_beside and is_fuller and _is_neutral(table, rival):
            raise table.refusal(
                f"{table.name} has several columns that could be spawners: "
                f"{listing([rival, column])}. Name one, as in `spawners={rival!r}`."
            )


def _require_no_hatchery_take(series: Series) -> None:
    """Refuse a total that is the river's fish plus those that went into a hatchery."""
    table, total = series.table, series.columns["spawners"][0]
    for taken in filter(table.holds_numbers, table.columns):
        is_an_origin = re.search("(?i)spawner|origin|stray", taken)
        if taken == total or is_an_origin or kind_of_column(table, taken) != "hatchery":
            continue
        for rest in count_columns(table, [series.year, total, taken]):
            if rest not in table.columns_of("natural_spawners") and adds_up(
                table, total, rest, taken
            ):
                raise table.refusal(
                    f"{table.name}: '{total}' includes '{taken}', which may not have spawned in "
                    f"the river. Name the fish that did, as in `spawners={rest!r}`."
                )


def adds_up(table: Table, total: str, first: str, second: str) -> bool:
    """Whether one column is the sum of two others in nearly every row that has it."""
    whole, one, other = (table.rough_numbers(column) for column in (total, first, second))
    is_sum = np.isclose(whole, one.fillna(0) + other.fillna(0), rtol=0.01, atol=1)
    is_told = (whole.notna() & (one > 0) & (other > 0)).to_numpy()
    return bool(is_told.any() and is_sum[is_told].mean() > 0.8)
