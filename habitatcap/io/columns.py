"""Roles: what a column means, what it may be called, and in what units it may come.

Every role is defined once, in ``data/roles/``, for tables and for layers' attributes alike.
One that is named ``subject.role`` holds only in the tables that are about that subject.
"""

import re
import unicodedata
from functools import cache
from typing import Literal

from habitatcap.io.bundled import io_data
from habitatcap.io.text import read_toml
from habitatcap.settings import Settings


class Role(Settings):
    """One meaning that a column may have.

    Attributes
    ----------
    names
        Its usual names, best first. Case, spaces and punctuation do not matter.
    pattern, unless
        Failing those, it is a column whose name holds the regular expression ``pattern`` and not
        ``unless``, in either case of letters.
    kind
        What its cells hold. A ``name`` is text in which case and spacing make no difference.
    label
        What messages call it, if not by its first name.
    setting
        The keyword that names its column, where one does.
    units
        A family in ``data/units.toml``. A unit at the end of the column's name is converted.
    minimum
        The least value that it can have.
    positive
        Whether it must be more than zero.
    """

    names: tuple[str, ...]
    pattern: str | None = None
    unless: str | None = None
    kind: Literal["number", "text", "name", "year", "date", "boolean"] = "number"
    label: str | None = None
    setting: str | None = None
    units: str | None = None
    minimum: float | None = None
    positive: bool = False

    def resembles(self, column: str) -> bool:
        """Whether a column's name fits the role's pattern."""
        if self.pattern is None or not re.search(self.pattern, column, re.IGNORECASE):
            return False
        return self.unless is None or not re.search(self.unless, column, re.IGNORECASE)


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
def simplified(label: object) -> str:
    """A name without case, spaces or punctuation, for matching."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(label))).casefold()
