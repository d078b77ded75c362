"""What the name of a column says: its words, its unit, and any footnote mark."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache

from habitatcap.io.bundled import io_data
from habitatcap.io.text import read_toml
from habitatcap.io.units import FAMILIES, unit_in_name

WORDS = read_toml(io_data("words.toml"))

_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
#: The words of a title that give a multiple. "A goal of 2 million" gives none.
_WORDED_MULTIPLE = re.compile(
    r"(?i)(?:(?:tens|hundreds) of )?(?:thousands|millions)|in hundreds"
    r"|[\d,]*000'?s|(?<!\w)[x\u00d7] ?[\d,]+"
)
_FOOTNOTE = re.compile(
    r"(?:[*†‡]+|(?<!m)(?<!ft)(?<!mi)(?<!10)[¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠ]+| ?[(\[][a-f1-9][)\]]"
    r"| [a-f](?:, ?[a-f])*/?| \d/|\^\w)$"
)


@cache
def simplified(label: object) -> str:
    """A name without case, spaces or punctuation, for matching."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(label))).casefold()


def words_of(name: str) -> list[str]:
    """The words of a name in lower case, however they are joined. A per cent sign is one."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).replace("%", " percent ")
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", spaced).casefold())


def bare(name: str) -> str:
    """A name less its footnote mark, any multiple, and units in brackets that change nothing."""

    def unless_plain(aside: re.Match[str]) -> str:
        is_symbol = aside[1] in ("S", "R", "t")  # As in "Recruits (R)" and "Brood year (t)".
        return "" if is_symbol or is_plain_unit(aside[1]) or multiple_in(aside[0]) > 1 else aside[0]

    text = _BRACKETED.sub(unless_plain, _FOOTNOTE.sub("", name))
    for pattern in reversed(WORDS["multiples"].values()):
        text = re.sub(pattern, " ", text, flags=re.IGNORECASE)
    return _FOOTNOTE.sub("", text.strip())


def multiple_in(text: str) -> int:
    """A multiple such as a thousand, if ``text`` says that counts are in those, else one."""
    stated = (int(size) for size, form in WORDS["multiples"].items() if re.search(form, text, re.I))
    return max(stated, default=1)


def multiple_for_all(text: str) -> int:
    """The same, for a note such as "All numbers are in thousands" that names no one column."""
    general = {*WORDS["counting"], *WORDS["noting"]}
    return multiple_in(text) if set(words_of(bare(text))) <= general else 1


def multiple_in_title(title: str) -> int:
    """The same, for a title, which may also hold figures that are no unit."""
    phrases = re.split(r"[(\[\]]|(?<=\))|[:;,.] ", title)
    return max(
        [*map(multiple_for_all, phrases), *map(multiple_in, _WORDED_MULTIPLE.findall(title))]
    )


def is_plain_unit(text: str) -> bool:
    """Whether ``text`` is a unit that changes nothing, such as ``fish``."""
    return bool(re.fullmatch(WORDS["plain_units"], text.strip(), re.IGNORECASE))


def stem(name: str, family: str) -> str:
    """A name less the unit at its end, simplified."""
    words, units = words_of(name), FAMILIES[family]
    unit = unit_in_name("_".join(words), units)
    for length in (1, 2, 3) if unit else ():
        if unit_in_name("_".join(words[-length:]), units) == unit:
            return "".join(words[:-length])
    return "".join(words)


@cache
def families_of(text: str) -> tuple[str, ...]:
    """The families of units in which ``text``, whole, is a unit."""
    return tuple(
        family
        for family, units in FAMILIES.items()
        if unit_in_name(text, units) and not stem(text, family)
    )


def is_unit(text: str) -> bool:
    """Whether ``text`` is only a unit, such as ``(m)``, ``fish`` or ``thousands of fish``."""
    inner = text.strip("()[] ")
    if multiple_in(text) > 1:
        return set(words_of(bare(text))) <= set(WORDS["counting"])
    return is_plain_unit(inner) or bool(families_of(inner))


def stated_unit(parts: Iterable[str], family: str) -> str | None:
    """The unit of a family that the first of a heading's ``parts`` to do so ends in."""
    found = (unit_in_name(_FOOTNOTE.sub("", part), FAMILIES[family]) for part in parts)
    return next(filter(None, found), None)


def is_qualified(text: str) -> bool:
    """Whether ``text`` holds a word such as hatchery, jacks or goal."""
    return not set(words_of(text)).isdisjoint(WORDS["qualifiers"])


def units_in(parts: Iterable[str]) -> list[str]:
    """The units that a heading states, each by itself."""
    parts = list(parts)
    stated = (stated_unit(reversed(parts), family) for family in FAMILIES)
    size = max(map(multiple_in, parts), default=1)
    multiple = {1: None, 1000: "thousands", 1_000_000: "millions"}.get(size, f"x{size}")
    return list(dict.fromkeys(filter(None, [*stated, multiple])))
