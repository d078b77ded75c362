"""Whether a column is surely each brood's recruits, and not that year's run or some other R."""

import re

from habitatcap.io.choice import count_columns
from habitatcap.io.names import simplified
from habitatcap.io.records.escapement.spawner_column import adds_up
from habitatcap.io.records.series import Series


def require_sure_recruits(series: Series, *, for_a_fit: bool) -> None:
    """Refuse recruits that were found by a name or in a place that leaves doubt.

    One who asks for a fit has said that the table holds recruits, so less is asked of the name.
    """
    table = series.table
    if "recruits" not in series.columns or "spawners" not in series.columns:
        return
    column, spawners = series.columns["recruits"][0], series.columns["spawners"][0]
    if column in table.renamed:
        return
    fix = f"If it is each brood's recruits, say so with `recruits={column!r}`."
    if table.heading(column).side != table.heading(spawners).side and not for_a_fit:
        raise table.refusal(f"{table.name}: '{column}' is in another table, at the side.")
    heading = " ".join(table.heading(column).parts)
    if re.search("(?i)recruit|brood|smolt|parr|fry|juvenile|yearling|age", heading):
        return
    for catch in count_columns(table, [series.year, column, spawners]):
        if adds_up(table, column, spawners, catch):
            raise table.refusal(
                f"{table.name}: '{column}' is '{spawners}' plus '{catch}', and so is the same "
                f"year's run. {fix}"
            )
    # R is also the recaptures of a mark-recapture estimate, and Rec the recreational catch.
    is_s_and_r = (
        simplified(spawners) in ("s", "spawners", "spawner", "ssb", "stock")
        and simplified(column) in ("r", "rec")
        and not table.columns_of("adult_tags.marked")
    )
    if not (for_a_fit or series.is_by_brood or is_s_and_r):
        raise table.refusal(f"{table.name}: '{column}' may not be recruits. {fix}")
