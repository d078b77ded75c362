"""Findings: every guess, repair and caution that the user should see.

A step calls :func:`warn` or :func:`note` where it makes its guess, and the public function that
it serves gathers them into its result. A finding that nothing gathers becomes a Python warning,
so that none is ever lost.
"""

import warnings
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple, Self

from habitatcap.results.finding_kinds import USUAL_EFFECT, finding_kinds
from habitatcap.results.spelling import Spelling, as_flag, respelled

Severity = Literal["note", "warning"]

#: How many warnings lead. Those that must always be seen can add to them.
CHIEF_WARNINGS = 3


class Place(NamedTuple):
    """Where a finding applies, in WGS 84 degrees, and what is particular to that spot."""

    lon: float
    lat: float
    detail: str = ""


@dataclass(frozen=True)
class Finding:
    """One guess, repair or caution, with every place where it applies.

    Attributes
    ----------
    kind
        A stable label for programs, such as ``gap-joined``.
    message
        What was found, in a sentence or two.
    severity
        A ``warning`` may change the answer; a ``note`` is routine.
    setting
        The keywords or project keys that override it, with commas between them.
    places
        Where it applies.
    effect
        The share of the answer that it bears on, if its step could measure that.
    """

    kind: str
    message: str
    severity: Severity = "warning"
    setting: str | None = None
    places: tuple[Place, ...] = field(default=(), repr=False)
    effect: float | None = field(default=None, repr=False)

    def __str__(self) -> str:
        asides = [f"setting: {self.setting}"] if self.setting else []
        if self.places:
            first = "first " if len(self.places) > 1 else ""
            asides.insert(0, f"{first}at {self.places[0].lon:.5f},{self.places[0].lat:.5f}")
        return self.message + (f" [{'; '.join(asides)}]" if asides else "")

    @property
    def is_vital(self) -> bool:
        """Whether it is a warning that every reader must see."""
        kind = finding_kinds().get(self.kind)
        return self.severity == "warning" and (_weight(self) >= 1 or bool(kind and kind.leads))

    def spelled(self, spelling: Spelling = as_flag) -> Self:
        """The finding with its settings named as a front end names them: by default, as flags.

        Parameters
        ----------
        spelling
            Takes a setting's name and any value, and spells them.
        """
        names = self.setting.split(", ") if self.setting else []
        setting = ", ".join(respelled(f"`{name}`", spelling).strip("`") for name in names)
        return replace(self, message=respelled(self.message, spelling), setting=setting or None)

    def about(self, subject: str) -> Self:
        """The finding led by the stock, year or file that it concerns.

        Parameters
        ----------
        subject
            Its name.
        """
        return replace(self, message=f"{subject}: {self.message}")

    def to_json(self) -> dict[str, Any]:
        """The finding as the command line gives it, with its first place and how many it has."""
        first, shown = self.places[0] if self.places else None, self.spelled()
        as_keywords = {"message": self.message, "setting": self.setting}
        return {
            "kind": self.kind,
            "severity": self.severity,
            "message": shown.message,
            "setting": shown.setting,
            "count": len(self.places),
            "lon": round(first.lon, 6) if first else None,
            "lat": round(first.lat, 6) if first else None,
            **({} if self.effect is None else {"effect": self.effect}),
            **({"in_python": as_keywords} if shown != self else {}),
        }

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> Self:
        """A saved finding, with the one place that JSON holds.

        Parameters
        ----------
        saved
            Its JSON, as a dictionary.
        """
        places = () if saved.get("lon") is None else (Place(saved["lon"], saved["lat"]),)
        words = saved.get("in_python", saved)
        kind, severity, effect = saved["kind"], saved["severity"], saved.get("effect")
        return cls(kind, words["message"], severity, words["setting"], places, effect)


def by_effect(findings: Iterable[Finding]) -> list[Finding]:
    """The warnings, from the one that matters most, and then the notes in their own order."""
    return sorted(findings, key=lambda each: -_weight(each) if each.severity == "warning" else 1)


def chief_warnings(findings: Iterable[Finding]) -> list[Finding]:
    """The warnings that must always be seen, and the few others that matter most, one of a kind."""
    always: list[Finding] = []
    others: dict[str, Finding] = {}
    for each in by_effect(each for each in findings if each.severity == "warning"):
        if each.is_vital:
            always.append(each)
        else:
            others.setdefault(each.kind, each)
    return [*always, *list(others.values())[: max(CHIEF_WARNINGS - len(always), 2)]]


def _weight(finding: Finding) -> float:
    if finding.effect is not None:
        return finding.effect
    kind = finding_kinds().get(finding.kind)
    return kind.effect if kind else USUAL_EFFECT


class FindingWarning(UserWarning):
    """A finding of a step that has no result to hold it, such as a spatial query."""


_gathering: ContextVar[list[Finding] | None] = ContextVar("findings", default=None)


@contextmanager
def collecting() -> Iterator[list[Finding]]:
    """Gather the findings that are reported inside the block. They go no further by themselves."""
    found: list[Finding] = []
    outer = _gathering.set(found)
    try:
        yield found
    finally:
        _gathering.reset(outer)


def report(*findings: Finding) -> None:
    """Pass findings to the result that is being made."""
    if (found := _gathering.get()) is not None:
        found.extend(findings)
        return
    for finding in findings:
        if finding.severity == "warning":
            warnings.warn(str(finding), FindingWarning, stacklevel=3)


def warn(
    kind: str,
    message: str,
    setting: str | None = None,
    places: Iterable[Place] = (),
    *,
    effect: float | None = None,
) -> None:
    """Report a guess, repair or caution that may change the answer, or that ``effect`` of it."""
    report(Finding(kind, message, "warning", setting, tuple(places), effect))


def note(kind: str, message: str, setting: str | None = None, places: Iterable[Place] = ()) -> None:
    """Report a routine choice."""
    report(Finding(kind, message, "note", setting, tuple(places)))


def tally(findings: Iterable[Finding]) -> str:
    """``2 warnings and 5 notes``."""
    counts = Counter(finding.severity for finding in by_effect(findings))
    return " and ".join(counted(count, severity) for severity, count in counts.items())


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """``1 line`` or ``2,103 lines``."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
