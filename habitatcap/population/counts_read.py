"""What was read as a river's counts, in the one line that every output gives."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

from habitatcap.population.settings import PopulationSettings

#: Stands for the column, in a table whose columns are years.
EACH_YEAR = "a column for each year"
_MOST_LINES = 3


@dataclass(frozen=True)
class CountsRead:
    """Where a series of counts came from, and what it was taken to be.

    Attributes
    ----------
    file, column, stock, species
        The table and its column, and the stock and species where those are known.
    kind, counted
        ``escapement`` or ``index``; and what the table says was counted, such as redds.
    years, latest, total
        The years that have a count, the last count, and the sum of them all, as in the table.
    expansion, counts_are
        The factor that the counts were multiplied by, and what the user said they are, if either.
    latest_natural
        The natural-origin part of the last count, if that is known.
    """

    file: str
    column: str
    stock: str | None
    species: str | None
    kind: str
    counted: str
    years: tuple[int, ...]
    latest: float | None
    total: float
    expansion: float | None = None
    counts_are: str | None = None
    latest_natural: float | None = None

    def __str__(self) -> str:
        column = self.column if self.column == EACH_YEAR else f"column '{self.column}'"
        source = f"Counts: {self.file}, {column}"
        what = self.counted
        if self.expansion:
            index = "counts" if self.counted == "escapement" else self.counted
            what = f"{index}, multiplied by {self.expansion:g} to give escapement"
        elif self.kind == "index":
            what = "an index" if self.counted == "escapement" else f"an index ({self.counted})"
        elif self.counted != "escapement":
            what = f"{self.counted}, as escapement"
        subject = ", ".join(filter(None, (self.stock, self.species, what)))
        if self.latest is None:
            return f"{source}: {subject}; no year has a count."
        first, last = self.years[0], self.years[-1]
        span = f"{len(self.years)} years from {first} to {last}" if first < last else "1 year"
        latest = f"{_figure(self.latest)} in {last}"
        if self.latest_natural is not None:
            latest += f", {_figure(self.latest_natural)} of natural origin"
        return f"{source}: {subject}; {span}; latest {latest}."

    def to_json(self) -> dict[str, Any]:
        """Each attribute, and the sentence as ``description``."""
        return asdict(self) | {"description": str(self)}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """The inverse of :meth:`to_json`."""
        known = {one.name: saved[one.name] for one in fields(cls) if one.name in saved}
        known["years"] = tuple(saved["years"])
        return cls(**known)


def as_the_run_read(
    table: object, read: CountsRead | None, settings: PopulationSettings
) -> PopulationSettings:
    """The settings, with what a run was told of its counts, if ``table`` is that file again."""
    is_again = read and isinstance(table, str | Path) and Path(table).name == read.file
    if not (read and is_again) or settings.counts_are or settings.expansion:
        return settings
    if settings.spawners not in (None, read.column):
        return settings
    told = {"counts_are": read.counts_are, "expansion": read.expansion}
    return settings.model_copy(update=told)


def describe_counts(read: Sequence[CountsRead]) -> str:
    """A line for each of the first few stocks."""
    lines = list(map(str, read[:_MOST_LINES]))
    if more := len(read[_MOST_LINES:]):
        lines.append(f"The JSON says what was read for {more:,} more.")
    return "\n".join(lines)


def _figure(count: float) -> str:
    return f"{count:,.0f}" if count >= 100 else f"{count:.3g}"
