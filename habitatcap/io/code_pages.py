"""The encoding of a file that is not UTF-8. A table has too few words for statistics alone."""

import re
from collections.abc import Callable
from functools import partial

from charset_normalizer import from_bytes

from habitatcap.errors import InputError

_SAMPLE_BYTES = 1_000_000
#: The share of a file's words that a code page must make sense of.
_CONVINCING = 0.8
_WORD = re.compile(r"[A-Za-z]*[^\x00-\x7f][^\x00-\x40\x5b-\x60\x7b-\x7f]*")
_SIGNS = re.compile("[\xa0°±²³¹µ·\xd7«»©®§£€№†‡•…\u2013\u2014\u2018\u2019“”]")
_STRAY = re.compile("[\udc80-\udcff]")


def _is_western(word: str) -> bool:
    """Accents are sparse, and no capital follows a small letter."""
    letters = re.fullmatch("[A-ZÀ-ÖØ-ÝŒŠŽ]*[a-zß-öø-ýÿœšžºª]*", word)
    return word.isascii() or bool(letters and not re.search(r"[^A-Za-z]{3}|^[^A-Za-z]{2}$", word))


def _is_cyrillic(word: str) -> bool:
    return word.isascii() or bool(re.fullmatch("[Ѐ-ЯҐ]+|(?:[Ѐ-ЯҐ]?[а-џґ]+)+", word))  # noqa: RUF001


def _is_common(encoding: str, leads: range, word: str) -> bool:
    """Whether each character is in the part of an Asian code page that holds everyday ones."""
    coded = (letter.encode(encoding, "replace") for letter in word if not letter.isascii())
    is_accent = re.search(r"[a-z][^\x00-\x7f][a-z]", word)
    return not is_accent and all(len(code) == 2 and code[0] in leads for code in coded)


#: Each code page with its test of a word, the likeliest first.
_PAGES: dict[str, Callable[[str], bool]] = {
    "cp1252": _is_western,
    "cp1251": _is_cyrillic,
    "gbk": partial(_is_common, "gb2312", range(0xA1, 0xD8)),
    "cp932": partial(_is_common, "cp932", range(0x81, 0x99)),
    "mac_roman": _is_western,
    "cp850": _is_western,
}


def decode_legacy(content: bytes, name: str) -> tuple[str, str]:
    """The text of a file that is not all UTF-8, and the encoding that it was read in."""
    mixed = content.decode("utf-8", "surrogateescape")
    words = _WORD.findall(mixed[:_SAMPLE_BYTES])
    whole = sum(not _STRAY.search(word) for word in words)
    if whole and 2 * whole >= len(words):
        mended = _STRAY.sub(lambda byte: _western(ord(byte[0]) - 0xDC00), mixed)
        return mended, "UTF-8 with some cp1252"
    encoding = _code_page(content, name)
    return content.decode(encoding, "replace"), encoding


def _western(byte: int) -> str:
    return bytes([byte]).decode("cp1252", "replace")


def _sense(text: str, is_word: Callable[[str], bool]) -> float:
    """The share of the words beyond ASCII that are words in some script."""
    words = _WORD.findall(text)
    return sum(all(map(is_word, _SIGNS.split(word))) for word in words) / max(len(words), 1)


def _is_korean(sample: bytes) -> bool:
    """Korean shares its codes with half of everyday Chinese, so it takes a few letters to tell."""
    letters = set(re.findall(r"[^\x00-\x7f]", sample.decode("cp949", "replace")))
    return len(letters) > 5 and all(map(partial(_is_common, "cp949", range(0xB0, 0xC9)), letters))


def _code_page(content: bytes, name: str) -> str:
    sample = content[:_SAMPLE_BYTES]
    sense = {page: _sense(sample.decode(page, "replace"), test) for page, test in _PAGES.items()}
    best = max(sense, key=sense.__getitem__)
    if best == "gbk" and _is_korean(sample):
        return "cp949"
    if sense[best] >= _CONVINCING:
        return best
    if not re.search(rb"[\x80-\xff]{3}", content):
        return "cp1252"
    if (found := from_bytes(content).best()) is None:
        raise InputError(f"{name} is in an unknown encoding. Save it as UTF-8.")
    return found.encoding
