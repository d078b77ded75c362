"""Columns that split a table's rows into groups, which must not be mixed unseen."""

from collections.abc import Collection

import pandas as pd

from habitatcap.errors import listing
from habitatcap.io.cells import TRUTH
from habitatcap.io.names import WORDS, words_of
from habitatcap.io.tables import Table
from habitatcap.results import warn

_KINDS_OF_FISH = {*WORDS["species"], "wild", "hatchery", "jack", "jacks", "male", "female"}


def labels_in(table: Table, column: str) -> pd.Series:
    """A column's names, with a name for the blanks too."""
    return table.names(column).fillna("(blank)")


def dividing_column(table: Table, keys: pd.DataFrame, used: Collection[str | None]) -> str | None:
    """An unused column that tells apart the rows that have the same ``keys``, if there is one."""
    samples = _numbered(keys)
    if not (repeats := int(samples.duplicated().sum())):
        return None
    for column in sorted(_unused(table, used), key=lambda one: bool(table.holds_numbers(one))):
        labels = labels_in(table, column)
        left = int(pd.DataFrame({"sample": samples, "label": labels}).duplicated().sum())
        recur = labels.nunique() < len(labels)
        if table.holds_numbers(column):  # A code comes again in every sample; a measure does not.
            divides = not left and recur and labels.nunique() <= samples.value_counts().max()
        else:
            divides = left < repeats and (recur or samples.nunique() == 1)
        if divides:
            return column
    return None


def alternating_column(
    table: Table, runs: pd.DataFrame, used: Collection[str | None]
) -> str | None:
    """An unused column that names several kinds of fish in one run, counted on different days.

    One that groups a run's rows by words that are not understood is only reported.
    """
    for column in _unused(table, used):
        labels = table.names(column)
        if table.holds_numbers(column) or labels.groupby(_numbered(runs)).nunique().max() < 2:
            continue
        names = labels.value_counts()
        if len(names) <= len(WORDS["species"]) and all(
            _KINDS_OF_FISH.intersection(words_of(str(name))[-2:]) for name in names.index
        ):
            return column
        if names.min() > 2 and labels.notna().all():
            message = f"'{column}' divides the rows ({listing(names.index)}), which were taken "
            warn("names-differ", message + "as surveys of the same fish.", "by, where, sum")
    return None


def yes_or_no_columns(table: Table) -> list[str]:
    """The columns that hold only words for yes and no."""
    words = [word for word in TRUTH if word.isalpha()]
    return [one for one in table.columns if table.text(one).dropna().str.lower().isin(words).all()]


def _numbered(keys: pd.DataFrame) -> pd.Series:
    return keys.assign(everything=0).groupby([*keys, "everything"], dropna=False).ngroup()


def _unused(table: Table, used: Collection[str | None]) -> list[str]:
    return [one for one in table.columns if one not in (*used, *table.columns_of("remark"))]
