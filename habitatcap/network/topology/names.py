"""Streams' names in one spelling, so that "WF Woods Cr" is "West Fork Woods Creek"."""

import re
import unicodedata
from functools import lru_cache

from habitatcap.io.bundled import io_data
from habitatcap.io.text import read_toml

WORDS = read_toml(io_data("stream_words.toml"))


@lru_cache(maxsize=100_000)
def spelled_out(name: str) -> str:
    """A name in lower case, without accents, abbreviations, or the number given to a namesake."""
    plain = re.sub(r"\(\d+\)$|['\u2019\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
    words = re.findall(r"[^\W_]+", plain.casefold())
    return " ".join(WORDS["abbreviations"].get(word, word) for word in words)
