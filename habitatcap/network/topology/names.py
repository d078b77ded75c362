"""Streams' names in one spelling, so that "WF Woods Cr" is "West Fork Woods Creek"."""

import re
import unicodedata
from functools import lru_cache
from itertools import takewhile
from typing import Literal

from habitatcap.io.bundled import io_data
from habitatcap.io.text import read_toml

WORDS = read_toml(io_data("stream_words.toml"))
_TYPES = {*WORDS["small"], *WORDS["large"]}


@lru_cache(maxsize=100_000)
def spelled_out(name: str) -> str:
    """A name in lower case, without accents, abbreviations, or the number given to a namesake."""
    plain = re.sub(r"\(\d+\)$|['\u2019\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    words = re.findall(r"[^\W_]+", plain.casefold())
    return " ".join(WORDS["abbreviations"].get(word, word) for word in words)


@lru_cache(maxsize=100_000)
def real_name(name: str) -> str:
    """A stream's name spelled out; empty for "Unnamed", "Creek", "n/a" and the like."""
    spelled = spelled_out(name)
    words = {word for word in spelled.split() if not word.isdigit()}
    is_type_alone = len(words) == 1 and words <= _TYPES
    says_unnamed = words - _TYPES <= set(WORDS["no_name"]) and not words <= _TYPES
    if not words or is_type_alone or says_unnamed or name.strip().lower() == "n/a":
        return ""
    return spelled


def _own_words(site: str) -> list[str]:
    """The words of a site's name that may be those of its stream; none if it is a road's."""
    words = list(takewhile(lambda word: word not in WORDS["relations"], spelled_out(site).split()))
    return words if set(words).isdisjoint(WORDS["roads"]) else []


@lru_cache(maxsize=100_000)
def named_after(site: str, stream: str) -> Literal["whole", "part"] | None:
    """Whether a site's name begins with a stream's, as "Alder River Dam" and "Alder Dam" do."""
    own, theirs = _own_words(site), real_name(stream).split()
    if not own or not theirs:
        return None
    while own[0] != theirs[0] and len(own) > 1 and own[0] in ("upper", "lower", "the"):
        own = own[1:]
    if own[: len(theirs)] == theirs:
        return "whole"
    # "Alder Creek Dam" is not named after Alder River.
    core = [word for word in theirs if word not in _TYPES]
    is_part = core and own[: len(core)] == core and set(own).isdisjoint(WORDS["small"])
    return "part" if is_part else None


@lru_cache(maxsize=100_000)
def creek_in(site: str) -> str:
    """The creek that a site is named after, as "Fern Creek Falls" is; else empty."""
    words = _own_words(site)
    ends = [at for at, word in enumerate(words) if at and word in WORDS["small"]]
    return " ".join(words[: ends[0] + 1]) if ends else ""


@lru_cache(maxsize=100_000)
def compare_sites(one: str, other: str) -> Literal["same", "opposed", "different", "unknown"]:
    """How two barriers' names compare. Upper and Lower Dam, or Dam 1 and Dam 2, are opposed."""
    common = {*_TYPES, *WORDS["structures"], *WORDS["no_name"]}
    words = [set(spelled_out(name).split()) - common for name in (one, other)]
    marks = [
        {word for word in own if word in WORDS["neighbours"] or word.isdigit()} for own in words
    ]
    if all(marks) and marks[0] != marks[1]:
        return "opposed"
    if words[0] == words[1] and words[0]:
        return "same"
    cores = [own - mark for own, mark in zip(words, marks, strict=True)]
    if not all(cores):
        return "unknown"
    if marks[0] == marks[1] and (cores[0] <= cores[1] or cores[1] <= cores[0]):
        return "same"
    return "unknown" if cores[0] & cores[1] else "different"
