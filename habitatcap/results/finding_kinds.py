"""The kinds of finding, as ``finding_kinds.toml`` lists them."""

import tomllib
from functools import cache
from pathlib import Path
from typing import NamedTuple

#: The typical effect of a kind that gives none.
USUAL_EFFECT = 0.2


class FindingKind(NamedTuple):
    """A kind's subject, what it means, and the share of the answer that it typically bears on.

    A warning of a kind that ``leads`` is always shown, whatever its measured effect.
    """

    subject: str
    means: str
    effect: float = USUAL_EFFECT
    leads: bool = False


@cache
def finding_kinds() -> dict[str, FindingKind]:
    """Every kind, by its name."""
    subjects = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
    return {
        name: FindingKind(subject, entry)
        if isinstance(entry, str)
        else FindingKind(subject, **entry)
        for subject, kinds in subjects.items()
        for name, entry in kinds.items()
    }
