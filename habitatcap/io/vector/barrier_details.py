"""What an inventory says of a barrier that no calculation uses: its owner, road, id and link."""

import json
from collections.abc import Iterable, Sequence

import pandas as pd

from habitatcap.io.columns import roles
from habitatcap.io.tables import Table

DETAILS = ("owner", "road", "agency_id", "link")


def read_details(table: Table, named: Sequence[str]) -> pd.Series:
    """Each row's details, and its cells of the ``named`` columns, as JSON.

    They travel as one column of text, so that placing and merging barriers need know none of them.
    """
    details = pd.DataFrame(index=table.frame.index)
    for role in DETAILS:
        columns = [table.chosen[role]] if role in table.chosen else _usual_columns(table, role)
        details[role] = pd.Series(pd.NA, details.index, "string")
        for column in filter(None, columns):
            details[role] = details[role].fillna(table.text(column))
    for name in named:
        if found := table.find(name):
            details[name] = table.text(found)
    rows = details.astype(object).where(details.notna(), None).to_dict("records")
    return pd.Series(map(json.dumps, rows), details.index, "string")


def merged_details(rows: Iterable[str]) -> str:
    """The details of one structure that several rows list, each from the first that has it."""
    merged: dict[str, str | None] = {}
    for details in map(json.loads, rows):
        merged |= {name: cell for name, cell in details.items() if merged.get(name) is None}
    return json.dumps(merged)


def _usual_columns(table: Table, role: str) -> list[str | None]:
    return [table.find(name) for name in roles()[f"barrier.{role}"].names]
