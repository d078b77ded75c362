"""Ages as the field writes them, and which broods have not finished returning.

A European age such as 1.2 is winters in fresh water and at sea, so the fish is in its 4th year.
Gilbert and Rich write the same fish as 4₂: its total age, and its age on going to sea.
"""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.names import WORDS, bare, words_of
from habitatcap.io.tables import Table
from habitatcap.results import note, warn

MAX_AGE = 20
NOTATIONS = ("european", "gilbert-rich")
#: A brood is unfinished if the ages that are still to come usually make up this share of one.
LEAST_SHARE_TO_COME = 0.01
#: An age that makes up this share is never absent, so a blank for it is no zero.
_MAIN_SHARE = 0.2
_OLDEST_JACK = 3

_AGE = re.compile(r"(\D*?)(\d\d?)(?:([._]|sub)(\d))?(?![\d.])(\D*)", re.IGNORECASE)
_BESIDE_AGE = re.compile(f"(?:{'|'.join(WORDS['ages'])}){{0,6}}")
_SUBSCRIPTS = {0x2080 + digit: f"sub{digit}" for digit in range(10)}


class Age(NamedTuple):
    """An age as it is written: its ``first`` figure, and any ``mark`` and ``second`` figure."""

    first: str
    mark: str
    second: str


def parse_age(label: str) -> Age | None:
    """The age in a label such as ``age 4``, ``p4``, ``Age 5+``, ``1.2`` or ``4₂``, if it is one."""
    match = _AGE.fullmatch(bare(label.translate(_SUBSCRIPTS)))
    if not match or not _BESIDE_AGE.fullmatch("".join(words_of(f"{match[1]} {match[5]}"))):
        return None
    return Age(match[2], (match[3] or "").lower(), match[4] or "")


def age_sets(table: Table, besides: Collection[str | None] = ()) -> list[dict[str, Age]]:
    """The columns of ages. Where an age comes again, as a share after a count, so does a set."""
    sets: list[dict[str, Age]] = []
    for column in (one for one in table.columns if one not in besides):
        names = (column.partition(" (col:")[0], *reversed(table.heading(column).parts))
        if age := next(filter(None, map(parse_age, names)), None):
            if all(age in each.values() for each in sets):
                sets.append({})
            next(each for each in sets if age not in each.values())[column] = age
    return [_with_jacks(table, ages, besides) for ages in sets if _could_be_ages(ages.values())]


def _could_be_ages(ages: Iterable[Age]) -> bool:
    """Whether labels such as 42 are ages run together. The 25, 50 and 75 of quantiles are not."""
    packed = [age.first for age in ages if int(age.first) > MAX_AGE]
    pairs = [(int(figures[0]), int(figures[1])) for figures in packed]
    is_european = all(river <= 6 and 0 < sea <= 7 and river + sea <= 9 for river, sea in pairs)
    return is_european or all(total > river > 0 for total, river in pairs)


def _with_jacks(
    table: Table, ages: dict[str, Age], besides: Collection[str | None]
) -> dict[str, Age]:
    """The ages, led by a column of jacks that stands just before them, as a year younger."""
    before = table.columns[max(table.columns.index(next(iter(ages))) - 1, 0)]
    if before in (*ages, *besides) or before not in table.columns_of("jacks"):
        return ages
    youngest = min(int(age.first) for age in ages.values())
    if any(age.second for age in ages.values()) or not 2 < youngest <= _OLDEST_JACK + 1:
        return ages
    jacks = table.rough_numbers(before).sum()
    older = sum(table.rough_numbers(column).sum() for column in ages)
    others = (one for one in table.columns if one not in ages and table.holds_numbers(one))
    # Ages that make up another column by themselves hold their jacks, or are of adults alone.
    is_complete = any(
        np.isclose(table.rough_numbers(one).sum(), older, rtol=0.005) for one in others
    )
    if is_complete or not 0 < jacks < older:
        return ages
    return {before: Age(str(youngest - 1), "", ""), **ages}


def _report_jacks(table: Table, read: Collection[str]) -> None:
    """Say what became of a column of jacks that stands beside the ages that were ``read``."""
    for column in filter(table.holds_numbers, table.columns_of("jacks")):
        if column in read:
            message = f"{table.name}: '{column}' is taken to be a year younger than the other ages."
            note("jacks-aged", message, "columns")
        else:
            message = (
                f"{table.name}: '{column}' is not among the ages. If its fish are in no other "
                f"column, give their age, as in `columns={ {'age_2': column}!r}`."
            )
            warn("jacks-unused", message, "columns")


def total_ages(ages: dict[str, Age], notation: str | None, place: str) -> dict[str, int]:
    """Each label's total age. The ``notation`` is needed only where both would fit."""
    if notation not in (None, *NOTATIONS):
        raise InputError(f"`age_notation` takes european or gilbert-rich, not '{notation}'.")
    if any(int(age.first) > MAX_AGE or re.fullmatch(r"0\d", age.first) for age in ages.values()):
        ages = {label: _unpacked(age) for label, age in ages.items()}
    paired = {label: age for label, age in ages.items() if age.second}
    is_european = bool(paired) and (notation or _notation(paired, place)) == "european"
    if is_european:
        message = f"Ages such as {next(iter(paired))} are read as river.sea winters, plus one year."
        note("ages-european", message, "age_notation")
    elif paired:
        message = f"Ages such as {next(iter(paired))} are Gilbert-Rich, with the total age first."
        note("ages-gilbert-rich", message, "age_notation")
    if open_ages := [label for label in ages if re.search(r"\+|plus|older", label)]:
        note("age-open", f"The fish of {listing(open_ages)} are all counted at its youngest age.")
    totals = {
        label: int(age.first) + (int(age.second) + 1 if is_european and age.second else 0)
        for label, age in ages.items()
    }
    return {label: age for label, age in totals.items() if 0 < age <= MAX_AGE}


def _unpacked(age: Age) -> Age:
    """An age whose two figures are run together, such as 42 or 03."""
    return Age(age.first[0], "", age.first[1]) if len(age.first) == 2 else age


def _notation(ages: dict[str, Age], place: str) -> str:
    pairs = [(int(age.first), int(age.second)) for age in ages.values()]
    if not all(first > second > 0 for first, second in pairs):
        return "european"
    # No run has only fish that stayed long in fresh water, so a first figure of 4 is a total.
    if max(pairs)[0] >= 4 or any(age.mark == "sub" for age in ages.values()):
        return "gilbert-rich"
    raise InputError(
        f"{place}: the ages {listing(ages)} could be European (river.sea winters) or Gilbert-Rich "
        "(the total age first). Say which with `age_notation='european'` or "
        "`age_notation='gilbert-rich'`."
    )


def require_all_read(table: Table, read: Collection[str]) -> None:
    """Refuse a column that is called an age and is not understood, since its fish would be lost."""
    _report_jacks(table, read)
    for column in sorted(set(table.columns).difference(read)):
        if re.match(r"(?i)age\W*_?[<>≤≥]?\d", column) and table.holds_numbers(column):
            raise table.refusal(
                f"{table.name}: '{column}' is not understood as an age, so its fish would be lost. "
                f"Give it one, as in `columns={ {'age_3': column}!r}`, or name the columns to use."
            )


def ages_by_row(table: Table, column: str, notation: str | None) -> pd.Series:
    """The total age in each row of a column of ages."""
    labels = table.text(column)
    written = {label: age for label in labels.dropna().unique() if (age := parse_age(label))}
    ages = labels.map(total_ages(written, notation, table.name))
    table.refuse(ages.isna(), column, f"is not an age from 1 to {MAX_AGE}")
    return ages.astype(int)


def are_counts(by_age: pd.DataFrame) -> bool:
    """Whether rows of ages hold numbers of fish, and not shares or percentages."""
    totals = by_age.sum(axis=1)
    totals = totals[totals > 0]
    return bool(totals.max() > 1.5 and totals.map(is_whole).mean() <= 0.5)


def is_whole(total: float) -> bool:
    """Whether shares add up to one, or to 100."""
    return bool(np.isclose(total, [1, 100], rtol=0.025).any())


def unfinished(recruits: pd.DataFrame) -> pd.Series:
    """Which broods lack ages that return outside the record, from recruits by brood year and age.

    Agencies write a blank or a zero for an age that is still to come.
    """
    years = np.add.outer(recruits.index.to_numpy(), recruits.columns.to_numpy())
    is_seen, is_blank = (recruits > 0).to_numpy(), recruits.isna()
    if not is_seen.any():
        return pd.Series(False, recruits.index)
    is_outside = (years > years[is_seen].max()) | (years < years[is_seen].min())
    is_last = is_blank[::-1].cummin()[::-1]
    is_unknown = is_last | is_outside | (is_blank & ~np.isin(years, years[is_seen]))
    known = recruits[~is_unknown.loc[:, recruits.sum() > 0].any(axis=1)]
    shares = (known if known.sum().sum() > 0 else recruits).sum()
    shares /= shares.sum()
    is_unknown |= is_blank & (shares >= _MAIN_SHARE)
    return (is_unknown * shares).sum(axis=1) >= LEAST_SHARE_TO_COME
