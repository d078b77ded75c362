"""The errors that habitatcap raises on purpose. Each message names the cause and the fix."""

import re
from collections.abc import Iterable
from difflib import get_close_matches


class HabitatcapError(Exception):
    """The base of every error below."""


class InputError(HabitatcapError, ValueError):
    """A file, setting or argument cannot be used as it is."""


class FitError(HabitatcapError):
    """The data are readable but do not support the estimate that was asked for."""


class UnidentifiedCapacityError(FitError):
    """A series shows no density dependence. ``reason`` is the message without its advice."""

    def __init__(self, reason: str, advice: str = "") -> None:
        super().__init__(f"{reason} {advice}".strip())
        self.reason = reason


class OutputError(HabitatcapError):
    """A result could not be written. Earlier results are untouched."""


class ServiceError(HabitatcapError):
    """A web service did not send what was asked for. ``status`` is the HTTP status of a refusal."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


class MissingExtraError(HabitatcapError, ImportError):
    """An optional dependency is not installed."""

    @classmethod
    def for_extra(cls, extra: str, purpose: str) -> "MissingExtraError":
        """The error for ``purpose``, with the line that installs ``extra``.

        Parameters
        ----------
        extra
            The name of the optional packages, such as ``bayes``.
        purpose
            What needed them.
        """
        return cls(
            f"{purpose} needs the optional '{extra}' packages. In a clone of habitatcap, "
            f'run: pip install ".[{extra}]"'
        )


#: How libraries written in C say that they could get no more memory.
_NO_MEMORY = re.compile(
    "bad_alloc|out of memory|(cannot|unable to|failed to) allocate|failed to map segment"
    "|can't start new thread|alloc of size",
    re.IGNORECASE,
)
OUT_OF_MEMORY = (
    "There is not enough memory for this. Close other programs, or use less input: a part of the "
    "watershed with `outlet`, a coarser DEM, or a basin at a time with habitatcap batch."
)


def is_out_of_memory(error: BaseException) -> bool:
    """Whether an error, or one that led to it, came of a lack of memory."""
    earlier = error.__cause__ or error.__context__
    said = not isinstance(error, HabitatcapError) and _NO_MEMORY.search(str(error))
    return bool(isinstance(error, MemoryError) or said or (earlier and is_out_of_memory(earlier)))


def suggest(word: str, choices: Iterable[str], *, most: int = 20) -> str:
    """A sentence that offers the nearest of ``choices``, or lists them."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    if nearest := get_close_matches(word.lower(), by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listing(by_lower_case.values(), most=most)}." if by_lower_case else ""


def listing(items: Iterable[object], *, most: int = 8) -> str:
    """The first few ``items``, and how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most:,} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
