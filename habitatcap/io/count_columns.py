"""Which of a table's columns holds a count, where several might. Only a clear choice is made."""

from collections.abc import Collection, Sequence

from habitatcap.errors import InputError, listing
from habitatcap.io.cells import NUMBER
from habitatcap.io.columns import Role, roles, simplified
from habitatcap.io.tables import Table
from habitatcap.results import note, warn

#: A column is passed over if it has fewer values than this share of a rival's.
_NEARLY_EMPTY = 0.2


def numbers_in(table: Table, column: str) -> int:
    """How many cells of a column look like numbers; zero if it is mostly words."""
    text = table.text(column)
    count = int(text.str.fullmatch(NUMBER.pattern, na=False).sum())
    return count if count >= text.count() / 2 else 0


def summed_columns(table: Table, chosen: str) -> tuple[str, ...]:
    """The column called ``chosen``, or the several that it adds up as ``A+B``."""
    parts = [part.strip() for part in chosen.split("+")]
    return tuple(map(table.named, [chosen] if chosen in table.columns or "" in parts else parts))


def count_columns(table: Table, besides: Collection[str | None] = ()) -> list[str]:
    """The columns of numbers that could be counts of fish."""
    if repeated := table.frame.columns[table.frame.columns.duplicated()].tolist():
        raise InputError(f"{table.name} has two columns named '{repeated[0]}'. Rename one.")
    possible = filter(roles()["any_count"].resembles, table.columns)
    return [column for column in possible if column not in besides and numbers_in(table, column)]


def choose_columns(
    table: Table,
    role: str,
    chosen: str | None,
    *,
    besides: Collection[str | None] = (),
    vague_names: Sequence[str] = (),
) -> tuple[str, ...]:
    """The columns that add up to ``role``: the ``chosen`` ones, else the one clear candidate.

    There are none if nothing looks like it. ``vague_names`` add to the role's own.
    """
    usual = roles()[role]
    if chosen:
        columns = summed_columns(table, chosen)
        _check_filled(table, usual, columns[0])
        return columns
    named = [found for found in map(table.find, usual.names) if found and found not in besides]
    counts = count_columns(table, besides)
    vague = set(map(simplified, (*usual.vague_names, *vague_names)))
    candidates = [*named, *filter(usual.resembles, counts)] or [
        column for column in counts if simplified(column) in vague
    ]
    if not candidates:
        return ()
    filled = {column: numbers_in(table, column) for column in dict.fromkeys(candidates)}
    usable = [column for column in filled if filled[column] >= _NEARLY_EMPTY * max(filled.values())]
    best, label, setting = usable[0], usual.label or usual.names[0], usual.setting
    if len(usable) > 1 and best not in named:
        raise InputError(
            f"{table.name} has several columns that could be {label}: {listing(usable)}. "
            f'Name one with `{setting}`, or add some up with `{setting}="A+B"`.'
        )
    rivals = [
        f"'{column}'" if column in usable else f"'{column}' (only {filled[column]:,} values)"
        for column in filled
        if column != best
    ]
    if rivals:
        message = f"{table.name}: {label} are '{best}', and not {listing(rivals)}."
        note("column-chosen", message, setting)
    return (best,)


def _check_filled(table: Table, usual: Role, column: str) -> None:
    """Warn if the user's column is nearly empty beside one with a usual name."""
    filled, by_name = numbers_in(table, column), {simplified(one): one for one in table.columns}
    for other in filter(None, (by_name.get(simplified(name)) for name in usual.names)):
        if filled < _NEARLY_EMPTY * (fuller := numbers_in(table, other)):
            message = (
                f"{table.name}: '{column}' is filled in only {filled:,} of {len(table):,} rows, "
                f"and '{other}' in {fuller:,}."
            )
            warn("column-nearly-empty", message, usual.setting)
            return
