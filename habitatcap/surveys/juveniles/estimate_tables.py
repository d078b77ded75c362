"""Tables of estimates, as JSON and as people read them."""

from collections.abc import Sequence
from typing import Any, ClassVar

import pandas as pd

from habitatcap.io.records.juvenile_tables import KIND_ROLES, PLACE_ROLES
from habitatcap.results import Estimate, Grid, Result, View, readable

LABELS = ("year", *PLACE_ROLES, "site", *KIND_ROLES, "size")
MOST_ROWS_SHOWN = 60


class EstimateTable(Result):
    """A result that is one table, with at most one column of estimates."""

    #: The table's attribute, and its key in JSON.
    _key: ClassVar[str]
    #: The column that ``lower`` and ``upper`` belong to.
    _estimate: ClassVar[str | None] = None
    _shown: ClassVar[Sequence[str]]

    def to_json(self) -> dict[str, Any]:
        """The rows, each with its estimate and limits as one object."""
        return {self._key: records(self.to_frame(), self._estimate)}

    def to_frame(self) -> pd.DataFrame:
        """The table."""
        return getattr(self, self._key)

    def view(self) -> View:
        """The first rows, and what their intervals cover."""
        frame = self.to_frame()
        covers = frame["note"].iloc[0] if "note" in frame and self._estimate else None
        return View("", *shown(frame, self._shown, self._estimate), covers)


def records(frame: pd.DataFrame, estimate: str | None, *, note: str = "") -> list[dict[str, Any]]:
    """The rows of ``frame``, with the column ``estimate`` and its limits gathered into one."""
    rows: list[dict[str, Any]] = frame.to_dict("records")
    if estimate:
        for row in rows:
            limits = row.pop("lower"), row.pop("upper")
            covers, cv = row.pop("note", note), row.pop("cv", None)
            row[estimate] = Estimate(row[estimate], *limits, covers, cv)
    return rows


def shown(
    frame: pd.DataFrame, wanted: Sequence[str], estimate: str | None = None
) -> tuple[Grid, str]:
    """The first rows of those ``wanted`` columns that there are, and a word on any more rows."""
    top, columns = frame.head(MOST_ROWS_SHOWN), [name for name in wanted if name in frame]
    if estimate:
        limits = top[[estimate, "lower", "upper"]].itertuples(index=False)
        top = top.assign(**{estimate: [_interval(*row) for row in limits]})
    header = [f"{name} (95%)" if name == estimate else name.replace("_", " ") for name in columns]
    cells = top[columns].astype(object).where(top[columns].notna(), None)
    more = len(frame) - len(top)
    rest = f"And {more:,} more rows, which the CSV and JSON hold." if more else ""
    return Grid(header, list(cells.itertuples(index=False))), rest


def _interval(estimate: float, lower: float, upper: float) -> str:
    if lower <= upper:
        return str(Estimate(estimate, lower, upper))
    return readable(estimate) + (f" ({readable(lower)} or more)" if lower >= 0 else "")
