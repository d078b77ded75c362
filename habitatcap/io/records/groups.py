"""Columns that split a table's rows into groups, which must not be mixed unseen."""

from collections.abc import Collection

import pandas as pd

from habitatcap.io.tables import Table


def labels_in(table: Table, column: str) -> pd.Series:
    """A column's names, with a name for the blanks too."""
    return table.names(column).fillna("(blank)")


def dividing_column(table: Table, keys: pd.DataFrame, used: Collection[str | None]) -> str | None:
    """An unused column that tells apart the rows that have the same ``keys``, if there is one."""
    repeats = int(keys.duplicated().sum())
    if not repeats:
        return None
    samples = keys.groupby(list(keys), dropna=False).ngroup()
    unused = [one for one in table.columns if one not in (*used, *table.columns_of("remark"))]
    for column in sorted(unused, key=lambda one: bool(table.holds_numbers(one))):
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
