"""Which column of a table holds spawners or recruits. One is chosen only if the choice is clear."""

import re
from dataclasses import dataclass

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import simplified
from habitatcap.io.records.years import NUMBER
from habitatcap.io.tables import Table
from habitatcap.results import Finding

STOCK_NAMES = (
    *("stock", "stock_name", "population", "pop_name", "stream", "stream_name", "river"),
    *("waterbody", "system", "station", "name", "cu_name"),
)
JUVENILES = re.compile(r"parr|smolt|fry|juvenile|yearling|^age[012]$")

_NOT_A_COUNT = re.compile(
    r"(?<![a-z])(?:per|cv|sd|se|ln|log|lcl|ucl|rate|year|yr|survival|ratio|pct|id)(?![a-z])"
    r"|(?:lower|upper)[\W_]*(?:\d|c[il]\b|bound|limit|$)"  # But not Lower Shuswap.
    r"|/ ?(?:s$|spawner|km)"
)
_NEARLY_EMPTY = 0.2


@dataclass(frozen=True)
class Quantity:
    """What a column may be called: its usual names, best first, and words that hint at it."""

    role: str
    names: tuple[str, ...]
    hint: str
    vague_names: tuple[str, ...] = ()

    @property
    def flag(self) -> str:
        """The option that names the column."""
        return f"--{self.role}"


SPAWNERS = Quantity(
    "spawners",
    (
        *("spawners", "total_spawners", "escapement", "total_escapement", "spawner", "s", "esc"),
        *("natural_adult_spawners", "max_estimate", "total_infilled", "ssb", "spawning_stock"),
    ),
    r"spawner|escapement",
    ("stock", "parents", "adults", "sum", "estimate", "abundance", "count"),
)
RECRUITS = Quantity(
    "recruits",
    ("recruits", "total_recruits", "recruitment", "recruit", "r", "rec"),
    rf"recruit|{JUVENILES.pattern}",
    ("returns", "return"),
)


def numbers_in(table: Table, column: str) -> int:
    """How many cells of a column look like numbers; zero if it is mostly words."""
    text = table.text(column)
    count = int(text.str.fullmatch(NUMBER.pattern, na=False).sum())
    return count if count >= text.count() / 2 else 0


def summed_columns(table: Table, chosen: str, role: str) -> tuple[str, ...]:
    """The column called ``chosen``, or the several that it adds up as ``A+B``."""
    parts = [chosen] if chosen in table.columns or "+" not in chosen else chosen.split("+")
    if not all(part.strip() for part in parts):
        parts = [chosen]
    return tuple(table.column(role, (), chosen=part.strip()) for part in parts)


def count_columns(table: Table, *others: str | None) -> list[str]:
    """The columns of numbers that could be counts of fish, apart from ``others``."""
    if repeated := table.frame.columns[table.frame.columns.duplicated()].tolist():
        raise InputError(f"{table.name} has two columns named '{repeated[0]}'. Rename one.")
    return [
        column
        for column in table.columns
        if column not in others
        and not _NOT_A_COUNT.search(column.lower())
        and not column.startswith("column ")
        and numbers_in(table, column)
    ]


def find_quantity(
    table: Table, quantity: Quantity, chosen: str | None, *, besides: tuple[str | None, ...] = ()
) -> tuple[tuple[str, ...], list[Finding]]:
    """The columns that add up to ``quantity``, or none if nothing in the table looks like it."""
    if chosen:
        columns = summed_columns(table, chosen, quantity.role)
        return columns, _nearly_empty(table, quantity, columns[0])
    named, hinted = _candidates(table, quantity, besides)
    filled = {column: numbers_in(table, column) for column in (*named, *hinted)}
    enough = _NEARLY_EMPTY * max(filled.values(), default=0)
    usable = [column for column in filled if filled[column] >= enough]
    if not usable:
        return (), []
    if len(usable) > 1 and usable[0] not in named:
        raise InputError(
            f"{table.name} has several columns that could be {quantity.role}: {listing(usable)}. "
            f'Name one with {quantity.flag}, or add some up with {quantity.flag} "A+B".'
        )
    rivals = [
        f"'{column}'" + ("" if column in usable else f" (only {filled[column]:,} values)")
        for column in filled
        if column != usable[0]
    ]
    message = f"{table.name}: {quantity.role} are '{usable[0]}', and not {listing(rivals)}."
    return (usable[0],), [
        Finding("column-chosen", message, "note", quantity.flag)
    ] if rivals else []


def _candidates(
    table: Table, quantity: Quantity, besides: tuple[str | None, ...]
) -> tuple[list[str], list[str]]:
    """The columns with a usual name, best first, and the others that could be the quantity."""
    counts = count_columns(table, *besides)
    found = (table.find(name) for name in quantity.names)
    named = [column for column in found if column and column not in besides]
    hinted = [column for column in counts if re.search(quantity.hint, simplified(column))]
    if not named and not hinted:
        hinted = [column for column in counts if simplified(column) in quantity.vague_names]
    return named, [column for column in hinted if column not in named]


def _nearly_empty(table: Table, quantity: Quantity, column: str) -> list[Finding]:
    filled = numbers_in(table, column)
    for name in quantity.names:
        other = next(
            (label for label in table.columns if simplified(label) == simplified(name)), None
        )
        if other and filled < _NEARLY_EMPTY * (fuller := numbers_in(table, other)):
            message = (
                f"{table.name}: '{column}' is filled in only {filled:,} of {len(table):,} rows, "
                f"and '{other}' in {fuller:,}."
            )
            return [Finding("column-nearly-empty", message, setting=quantity.flag)]
    return []
