"""The warnings that go wherever a goal goes."""

from collections.abc import Iterable

from habitatcap.results import Finding, by_effect
from habitatcap.results.finding_kinds import finding_kinds

_SUBJECTS = ("Abundance", "Fits and reference points")
_OTHER_KINDS = ("biostandard-assumed", "no-habitat", "redds-as-escapement", "redds-raise-level")


def goal_warnings(findings: Iterable[Finding]) -> list[Finding]:
    """The warnings that bear on a goal, from the one that matters most."""
    kinds = finding_kinds()
    return [
        each
        for each in by_effect(findings)
        if each.severity == "warning"
        and (
            each.kind in _OTHER_KINDS
            or (each.kind in kinds and kinds[each.kind].subject in _SUBJECTS)
        )
    ]


def leading_warning(findings: Iterable[Finding]) -> str | None:
    """The first of them, as the command line words it."""
    return next((each.spelled().message for each in goal_warnings(findings)), None)
