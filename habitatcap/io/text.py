"""Text files as people save them: any common encoding, and TOML."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from habitatcap.errors import InputError, suggest
from habitatcap.io.code_pages import decode_legacy
from habitatcap.results import warn

MAX_TEXT_BYTES = 500_000_000
MAX_NESTING = 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def existing(path: str | Path) -> Path:
    """``path``, if it is on this computer. A URL is never fetched."""
    found = Path(path).expanduser()
    if found.exists():
        return found
    if ":/" in str(path)[2:] or str(path).startswith("/vsi"):
        raise InputError(f"{path} is not a local file. Download it, and name the copy.")
    neighbours = [file.name for file in found.parent.glob("*")] if found.parent.is_dir() else []
    hint = suggest(found.name, neighbours)
    fix = hint if hint.startswith("Did") else "Check the name and the folder."
    raise InputError(f"{path} does not exist. {fix}")


def read_bytes(path: Path) -> bytes:
    """The content of a file that is within the size limit."""
    if existing(path).is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if (size := path.stat().st_size) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path.name} is {size / 1e6:,.0f} MB, over the limit of {MAX_TEXT_BYTES / 1e6:.0f} MB "
            "for a table. Keep only the rows and columns that you need."
        )
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def decode(content: bytes, name: str) -> str:
    """The text of a file, with a finding if its encoding had to be guessed."""
    try:
        text = content.decode(_marked_encoding(content))
    except UnicodeDecodeError:
        text, encoding = decode_legacy(content, name)
        message = f"{name} is not UTF-8, and was read as {encoding}. If names look wrong, "
        warn("encoding-guessed", message + "save it as UTF-8.")
    if "\0" in text.rstrip("\0"):
        raise InputError(f"{name} is not a text file. Save it as CSV or as an Excel workbook.")
    return text.replace("\ufeff", "").rstrip("\0\x1a")


def _marked_encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:200]
    if start.count(0) > len(start) / 3:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return "utf-8"


def read_toml(path: Path) -> dict[str, Any]:
    """The content of a TOML file."""
    text = decode(read_bytes(path), path.name)
    try:
        document = tomllib.loads(text)
        _descend(document, MAX_NESTING)
    except RecursionError:
        raise InputError(
            f"{path.name} has tables or lists nested over {MAX_NESTING} deep. Check its brackets."
        ) from None
    except tomllib.TOMLDecodeError as error:
        hint = " Write a Windows path with / or in 'single quotes'." if "\\" in text else ""
        raise InputError(f"{path.name} is not valid TOML: {error}.{hint}") from None
    return document


def _descend(value: object, levels: int) -> None:
    if isinstance(value, dict | list):
        if levels < 0:
            raise RecursionError
        for item in value.values() if isinstance(value, dict) else value:
            _descend(item, levels - 1)
