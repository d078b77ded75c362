"""The choice of a column of counts, by the rule of ``io.choice``."""

from collections.abc import Collection, Sequence

from habitatcap.io.choice import count_columns, summed_columns
from habitatcap.io.tables import Table

__all__ = ["choose_columns", "count_columns", "summed_columns"]


def choose_columns(
    table: Table,
    role: str,
    chosen: str | None,
    *,
    besides: Collection[str | None] = (),
    vague_names: Sequence[str] = (),
) -> tuple[str, ...]:
    """The columns that add up to ``role``: the ``chosen`` ones, else the one that is certain."""
    if chosen:
        return summed_columns(table, chosen)
    roles = [role, "surveyed_recruits"] if vague_names else [role]
    found = (table.column_of(each, besides=besides) for each in roles)
    return tuple(filter(None, found))[:1]
