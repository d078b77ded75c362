"""The catches of a removal survey: passes as columns, as rows, or listed in one cell."""

import re
from collections.abc import Sequence

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.names import bare, simplified
from habitatcap.io.records.juvenile_tables import (
    KIND_ROLES,
    MOST_FISH,
    MOST_PASSES,
    fish_counts,
    measurements,
    other_columns,
    present,
    refuse,
    removal_labels,
    sample_numbers,
)
from habitatcap.io.tables import Table
from habitatcap.results import note


def with_passes(table: Table, passes: str | Sequence[str]) -> Table:
    """The table whose passes are these columns, in this order, and no others."""
    names = passes.split(",") if isinstance(passes, str) else passes
    columns = [table.named(str(name).strip()) for name in names]
    if len(set(columns)) < max(len(columns), 2):
        raise InputError("`passes` takes two columns or more, each once, as in first,second,third.")
    unused = {f"{one} (unused)": one for one in _numbered(table) if one not in columns}
    return table.calling(unused | {f"pass{at}": one for at, one in enumerate(columns, 1)})


def removal_samples(table: Table, outputs: Sequence[str]) -> pd.DataFrame:
    """Each row's labels, and whatever else it says of its sample under no name in ``outputs``."""
    labels = removal_labels(table)
    sample = sample_numbers(labels) if table.has("pass") else labels.index.to_series()
    used = [*labels, *outputs, *_pass_columns(table), "pass", "count"]
    return labels.join(other_columns(table, sample, used))


def removal_catches(table: Table) -> pd.Series:
    """Each sample's catches as a tuple in pass order, indexed by the sample's first line.

    The passes may be columns (``pass1``, ``pass2``), rows (``pass``, ``count``), or a list in
    one cell (``catches``). A sample that was not fished has an empty tuple.
    """
    if columns := _pass_columns(table):
        return _catches_across(table, columns)
    if table.has("pass"):
        return _catches_down(table)
    if table.has("catches"):
        return _catches_listed(table)
    raise table.refusal(
        f"{table.name} has no removal catches. Give columns pass1, pass2 and so on, or a row for "
        "each pass with 'pass' and 'count', or name the columns with `passes`. Its columns are: "
        f"{listing(table.columns)}."
    )


def has_removal_catches(table: Table) -> bool:
    """Whether the table holds removal catches in any of their forms."""
    return bool(_pass_columns(table) or present(table, ("pass", "catches")))


def parse_catches(text: str) -> tuple[int, ...] | None:
    """The whole numbers in a list such as ``38, 26, 12``, or None if it is anything else."""
    words = re.split(r"\s*[,;/]\s*|\s+", text.strip())
    if all(re.fullmatch(r"[0-9]{1,8}", word) and int(word) <= MOST_FISH for word in words):
        return tuple(map(int, words))
    return None


def _numbered(table: Table) -> dict[str, int]:
    """The columns that are named for a pass, and its number."""
    pattern = table.role("numbered_pass").pattern or ""
    matches = {name: re.match(pattern, simplified(bare(name))) for name in table.columns}
    return {name: int(match[1] or match[2]) for name, match in matches.items() if match}


def _pass_columns(table: Table) -> list[str]:
    numbered = sorted((number, name) for name, number in _numbered(table).items())
    if [number for number, _ in numbered] != list(range(1, len(numbered) + 1)):
        names = listing(name for _, name in numbered)
        raise InputError(f"{table.name}: number the passes 1, 2, 3 with no gap or repeat: {names}.")
    return [name for _, name in numbered]


def _catches_across(table: Table, columns: Sequence[str]) -> pd.Series:
    catches = pd.DataFrame({name: fish_counts(table, name) for name in columns})
    for position, name in enumerate(columns):
        skipped = catches[name].isna() & catches.iloc[:, position:].notna().any(axis=1)
        refuse(table, skipped, name, "is blank before a later pass. Write 0 for no fish")
    rows = [tuple(int(catch) for catch in row if catch >= 0) for row in catches.to_numpy()]
    return pd.Series(rows, index=catches.index, dtype=object)


def _catches_down(table: Table) -> pd.Series:
    passes = pd.DataFrame({"number": measurements(table, "pass"), "fish": fish_counts(table)})
    refuse(table, passes["fish"].isna(), "count", "is blank. Write 0 for no fish")
    labels = removal_labels(table)
    sample = sample_numbers(labels)
    # A pass that caught none of one kind of fish often has no row, but the other kinds show it.
    visit = sample_numbers(labels.drop(columns=[*KIND_ROLES, "size"], errors="ignore"))
    misplaced = passes["number"].groupby(visit).rank(method="dense") != passes["number"]
    misplaced |= passes.assign(sample=sample).duplicated(["sample", "number"])
    misplaced |= passes["number"] > MOST_PASSES
    refuse(table, misplaced, "pass", "repeats or skips a pass. Number each site's passes 1, 2, 3")
    made = passes["number"].groupby(visit).transform("max").astype(int)
    catches = {}
    for _, rows in passes.groupby(sample):
        fish = dict(zip(rows["number"], rows["fish"].astype(int), strict=True))
        catches[rows.index[0]] = tuple(fish.get(at + 1, 0) for at in range(made[rows.index[0]]))
    if (short := (sample.map(sample.value_counts()) < made) & ~sample.duplicated()).any():
        message = f"{table.name}: a pass with no row is a catch of zero ({table.lines(short)})."
        note("absent-zeros", message)
    return pd.Series(catches, dtype=object)


def _catches_listed(table: Table) -> pd.Series:
    text = table.values("catches")
    rows = [() if pd.isna(cell) else parse_catches(cell) for cell in text]
    catches = pd.Series(rows, index=text.index, dtype=object)
    refuse(table, catches.isna(), "catches", "is not a list of counts of 0 or more, like 38 26 12")
    return catches
