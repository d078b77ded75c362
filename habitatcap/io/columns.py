"""Roles: what a column means, what it may be called, and in what units it may come.

Every role is defined once, in ``data/roles/``, for tables and for layers' attributes alike.
One that is named ``subject.role`` holds only in the tables that are about that subject.
"""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Literal, NamedTuple

from habitatcap.errors import InputError
from habitatcap.io.bundled import io_data
from habitatcap.io.names import WORDS, bare, stem, words_of
from habitatcap.io.names import simplified as simplified
from habitatcap.io.text import read_toml
from habitatcap.settings import Settings

#: A shapefile cuts the names of its columns to this many letters.
CUT_LENGTH = 10


class Role(Settings):
    """One meaning that a column may have.

    Attributes
    ----------
    names
        Its usual names, best first. Case, spaces and punctuation do not matter.
    pattern, unless
        Failing those, it is a column whose name holds the regular expression ``pattern`` and not
        ``unless``, in either case of letters.
    vague_names
        Names that may mean it in a table where nothing else does. ``io.choice`` judges.
    kind
        What its cells hold. A ``name`` is text in which case and spacing make no difference,
        and an ``id`` is the same whether it was stored as text or as a number.
    label
        What messages call it, if not by its first name.
    setting
        The keyword that names its column, where one does.
    may_be_constant, may_be_sum
        Whether that keyword also takes one number for every row, or columns to add, as ``A+B``.
    units, unit
        A family in ``data/units.toml``, and the unit of its values if not the family's first. A
        unit that the column states is converted. ``fish`` may be in thousands or millions.
    minimum
        The least value that it can have.
    positive
        Whether it must be more than zero.
    """

    names: tuple[str, ...]
    pattern: str | None = None
    unless: str | None = None
    vague_names: tuple[str, ...] = ()
    kind: Literal["number", "text", "name", "id", "year", "date", "boolean"] = "number"
    label: str | None = None
    setting: str | None = None
    may_be_constant: bool = False
    may_be_sum: bool = False
    units: str | None = None
    unit: str | None = None
    minimum: float | None = None
    positive: bool = False

    def resembles(self, column: str) -> bool:
        """Whether a column's name fits the role's pattern."""
        if self.pattern is None or not re.search(self.pattern, column, re.IGNORECASE):
            return False
        return not self.excludes(column)

    def excludes(self, column: str) -> bool:
        """Whether a column's name shows that it is something else."""
        return self.unless is not None and bool(re.search(self.unless, column, re.IGNORECASE))

    def is_called(self, name: str, usual: str) -> bool:
        """Whether ``name`` is ``usual``, with nothing added but words that change no meaning."""
        words, wanted = words_of(bare(name)), simplified(usual)
        idle = {*WORDS["labelling"]} if self.kind == "name" else set()
        if self.units == "fish":
            idle = {*WORDS["counting"], *WORDS["species"]}
        telling = [at for at, word in enumerate(words) if word not in idle]
        return any(
            "".join(words[start:end]) == wanted
            for start in range(min(telling, default=len(words)) + 1)
            for end in range(max(telling, default=start) + 1, len(words) + 1)
        )

    def is_measured_as(self, name: str, usual: str) -> bool:
        """Whether ``name`` is ``usual`` but for its unit, as ``Length (ft)`` is ``length_m``."""
        family = str(self.units)
        return stem(bare(name), family) == stem(usual, family) and not self.excludes(name)

    def explains(self, name: str) -> bool:
        """Whether a name that fits the pattern has no other word that could change its meaning."""
        text = " ".join(words_of(bare(name)))
        rest = re.sub(str(self.pattern), " ", text, flags=re.IGNORECASE)
        return set(rest.split()) <= {"s", *WORDS["counting"], *WORDS["species"], *WORDS["mild"]}


@cache
def roles() -> dict[str, Role]:
    """Every role, by name."""
    found: dict[str, Role] = {}
    for file in sorted(io_data("roles").glob("*.toml")):
        for name, keys in read_toml(file).items():
            if name in found:
                raise ValueError(f"{file.name} defines the role '{name}' a second time.")
            found[name] = Role.parse(keys, origin=f"{file.name}, {name}")
    return found


@cache
def is_usual_name(name: str) -> bool:
    """Whether some role goes by ``name``."""
    return simplified(bare(name)) in _usual_names()


@cache
def _usual_names() -> frozenset[str]:
    every = (name for role in roles().values() for name in (*role.names, *role.vague_names))
    return frozenset(map(simplified, every))


def roles_of(subject: str) -> dict[str, Role]:
    """A subject's own roles, by the part of their name after the dot."""
    prefix = f"{subject}."
    own = filter(lambda name: name.startswith(prefix), roles())
    return {name.removeprefix(prefix): roles()[name] for name in own}


class Match(NamedTuple):
    """A ``column``, and the whole ``name`` that it was found under."""

    name: str
    column: str

    def is_ambiguous(self, columns: Sequence[str]) -> bool:
        """Whether it only matches a name cut short, and another was cut to the same letters."""
        twin = f"{self.column[: CUT_LENGTH - 2]}_1".lower()
        return simplified(self.name) != simplified(self.column) and twin in map(str.lower, columns)


def match_column(columns: Sequence[str], names: Iterable[str]) -> Match | None:
    """The first of ``names`` that a column has, whole or else as a shapefile cuts it."""
    names = list(names)
    whole = {simplified(column): column for column in reversed(columns)}
    cut = {column.lower(): column for column in reversed(columns)}
    for name in names:
        if simplified(name) in whole:
            return Match(name, whole[simplified(name)])
    for name in names:
        if (short := name[:CUT_LENGTH]) in cut:
            # A cut name that several spellings share has lost its unit.
            alike = [other for other in names if other[:CUT_LENGTH] == short]
            return Match(min(alike, key=len), cut[short])
    return None


def sure_column(
    columns: Sequence[str], role: str, names: Iterable[str], table: str, chosen: Iterable[str]
) -> str | None:
    """The column that :func:`match_column` finds for a ``role``, which must not be ambiguous.

    Once the user has ``chosen`` one of the columns that were cut alike, the others are left alone.
    """
    match = match_column(columns, names)
    if match is None or not match.is_ambiguous(columns):
        return match.column if match else None
    stem = match.column[: CUT_LENGTH - 2]
    if any(column.lower().startswith(stem.lower()) for column in chosen):
        return None
    raise InputError(
        f"{table} has several columns whose names were cut to '{stem}'. Say which to use, "
        f'e.g. columns = {{ {role.rpartition(".")[2]} = "{match.column}" }}.'
    )
