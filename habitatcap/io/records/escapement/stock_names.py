"""Finding a stock by the name that people use, such as "Spius" or "Butte Creek spring"."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import chain

import pandas as pd

from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.bundled import io_data
from habitatcap.io.names import WORDS, simplified, words_of
from habitatcap.io.records.series import Series, named_stock
from habitatcap.io.text import read_toml

_STREAM_WORDS = read_toml(io_data("stream_words.toml"))
_WATERS, _RUNS = frozenset(WORDS["waters"]), frozenset(WORDS["runs"])
#: What agencies add to a river's name: its species, its run, and what is counted.
_ADDED = re.compile(
    rf"\b(?:salmon )?(?:{'|'.join(WORDS['species'])})(?: salmon| trout)?\b(?! (?:creek|river))"
    rf"|\b(?:{'|'.join(WORDS['runs'])})\b(?! (?:creek|river))|\brun\b(?: \d+)?"
    r"|\b(?:escapement|spawners|counts?|weir|fence|sonar|tower|total|redds|peak)\b"
)
_RIVER_IN_TITLE = re.compile(r"[A-Z]\w+ (?:River|Creek|Brook)\b")


def name_words(name: str) -> list[str]:
    """The words of a name, with abbreviations such as Cr and NF written out."""
    return " ".join(_STREAM_WORDS["abbreviations"].get(one, one) for one in words_of(name)).split()


def is_a_river(name: str) -> bool:
    """Whether a name has a word such as River or Creek after its first."""
    return not _WATERS.isdisjoint(name_words(name)[1:])


def is_known_as(name: str, wanted: str, context: str = "") -> bool:
    """Whether ``wanted`` has all the river's own words, and none that ``name`` and its row lack.

    So Spius finds "Spius Creek (Lillooet) Coho", but Bear Creek finds neither Black Bear Creek nor
    Bear River.
    """
    own = _own_words(name)
    asked = set(name_words(wanted))
    if not own - _WATERS or not own - _WATERS <= asked:
        return False
    if own.isdisjoint(_WATERS):
        asked -= _WATERS
    return asked <= {*name_words(f"{name} {context}"), "run"}


@lru_cache(maxsize=4096)
def _own_words(name: str) -> frozenset[str]:
    """The words that name the river itself. Those in brackets only place it, except as (Upper)."""

    def unless_a_part(aside: re.Match[str]) -> str:
        is_part = set(words_of(aside[0])) <= set(_STREAM_WORDS["parts"])
        return aside[0] if is_part else " "

    river = " ".join(name_words(re.sub(r"\([^()]*\)", unless_a_part, name)))
    return frozenset(_ADDED.sub(" ", river).split())


def naming_columns(series: Series) -> list[str]:
    """The columns that name a row's stock, best first: by their headings, or by holding rivers."""
    table, taken = series.table, {series.year, *chain(*series.columns.values())}
    usual = map(table.find, series.standard.stock if series.standard else ())
    named = [*filter(None, usual), *table.columns_of("stock"), *table.columns_of("stock_alias")]
    if not named:
        worded = (one for one in table.columns if one not in table.columns_of("remark"))
        named = [one for one in worded if _are_rivers(table.text(one).dropna().unique()[:50])]
    return [one for one in dict.fromkeys(named) if one not in taken and table.text(one).count()]


def _are_rivers(names: Sequence[str]) -> bool:
    return sum(map(is_a_river, names)) > len(names) / 2


def find_stock(series: Series, column: str, wanted: str) -> tuple[str, Series]:
    """The name in ``column`` and the rows of the one stock that is known as ``wanted``."""
    table, stocks = series.table, series.table.names(column)
    is_match = _matching_rows(series, column, wanted)
    name = _one_of(stocks[is_match].dropna().unique(), stocks.dropna().unique(), wanted, table.name)
    is_own = stocks.eq(name).fillna(False).astype(bool)
    # A population's other names are often blank in some years, so they choose rows only when they
    # must: where it has several waterbodies.
    if series.year and table.text(series.year)[is_own].duplicated().any():
        is_blank = table.frame[naming_columns(series)].astype("string").fillna("").eq("")
        is_own &= is_match | is_blank.any(axis=1)
    return name, _rows_of_run(series.rows(is_own), wanted)


def find_column(names: Sequence[str], wanted: str, place: str) -> str:
    """The heading of the ``wanted`` stock, in a table with a column for each."""
    with suppress(InputError):
        return named_stock(names, wanted, place)
    return _one_of([name for name in names if is_known_as(name, wanted)], names, wanted, place)


def check_not_another_river(series: Series, wanted: str) -> None:
    """Refuse a table with no column of stocks whose heading or title names only other rivers."""
    table = series.table
    rivers = [column for column in series.columns["spawners"] if is_a_river(column)]
    said = set(name_words(" ".join([*rivers, table.title, table.sheet])))
    rivers = rivers or _RIVER_IN_TITLE.findall(table.title) or _RIVER_IN_TITLE.findall(table.sheet)
    if rivers and not _own_words(wanted) - _WATERS <= said:
        raise InputError(
            f"{table.name} has no stock '{wanted}': it is of {listing(rivers)}. If that is the "
            f"river, say `stock={rivers[0]!r}`."
        )


def require_one_run(series: Series) -> None:
    """Refuse a series that has spring fish in some rows and fall fish in others."""
    for column in _run_columns(series):
        cells = series.table.names(column)[series.has_count()].dropna()
        runs = {_runs_in(cell): cell for cell in cells.unique() if _runs_in(cell)}
        if len(runs) > 1:
            choices = " or ".join(f"`where={f'{column}={run}'!r}`" for run in runs.values())
            raise InputError(
                f"{series.table.name} holds several runs in '{column}', which are not one series. "
                f"Choose with {choices}."
            )


def _matching_rows(series: Series, column: str, wanted: str) -> pd.Series:
    """The rows whose own name is ``wanted``; else another of their names; else their usual name."""
    table = series.table
    with suppress(InputError):
        own = named_stock(list(table.names(column).dropna().unique()), wanted, table.name)
        return table.names(column).eq(own).fillna(False).astype(bool)
    naming = list(dict.fromkeys([column, *naming_columns(series)]))
    described = dict.fromkeys([*naming, *_run_columns(series)])
    cells = pd.DataFrame({one: table.names(one) for one in described}).fillna("")
    groups = cells.groupby(list(cells), sort=False).ngroup()
    rows = dict(enumerate(cells.drop_duplicates().to_numpy().tolist()))
    found = [
        at for at, row in rows.items() if simplified(wanted) in map(simplified, row[: len(naming)])
    ]
    found = found or [
        at
        for at, row in rows.items()
        if any(is_known_as(name, wanted, " ".join(row)) for name in row[: len(naming)])
    ]
    return groups.isin(found)


def _one_of(found: Sequence[str], names: Iterable[str], wanted: str, place: str) -> str:
    if len(found) == 1:
        return found[0]
    if len(found):
        raise InputError(
            f"{place} has {len(found):,} stocks that could be '{wanted}': "
            f"{listing((f'{name!r}' for name in found), most=20)}. Name one in full, as in "
            f"`stock={found[0]!r}`."
        )
    asked = set(name_words(wanted)) - _WATERS
    if alike := [name for name in names if asked <= set(name_words(name))]:
        hint = f"The nearest are: {listing(alike)}."
    else:
        hint = suggest(wanted, names)
    raise InputError(f"{place} has no stock '{wanted}'. {hint} Name one with `stock`.")


def _run_columns(series: Series) -> list[str]:
    if series.standard and not series.standard.has_runs:
        return []
    return [*series.table.columns_of("run_timing"), *series.table.columns_of("counted_species")]


def _runs_in(text: str) -> frozenset[str]:
    """The words for run timing in a name. Spring Creek has none."""
    words = name_words(text)
    pairs = zip(words, [*words[1:], ""], strict=False)
    return _RUNS.intersection(word for word, following in pairs if following not in _WATERS)


def _rows_of_run(series: Series, wanted: str) -> Series:
    """The rows of the run that the wanted name ends with, where a column tells the runs apart."""
    if asked := _runs_in(wanted):
        for column in _run_columns(series):
            is_asked = series.table.names(column).fillna("").map(_runs_in) == asked
            if is_asked.any():
                return series.rows(is_asked)
    return series
