"""A run's findings as the map and the report group them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from habitatcap.results import Finding, by_effect, chief_warnings
from habitatcap.runs import Run

#: Findings that say whose fish were used, which a reader needs whatever their severity.
BASIS_KINDS = (
    "biostandard-assumed",
    "biostandard-borrowed",
    "counts-used",
    "level-from-populations",
    "species-density",
)


@dataclass(frozen=True)
class Cautions:
    """From the ``statements`` that every reader must see, down to the routine ``notes``."""

    statements: list[Finding]
    warnings: list[Finding]
    basis: list[Finding]
    notes: list[Finding]

    @classmethod
    def of(cls, run: Run, others: Iterable[Finding] = ()) -> Self:
        """Sort the findings, with settings as flags and files called by name alone."""
        parents = {str(path.parent) for path in run.project.files() if path.parent.name}
        folders = sorted(parents, key=len, reverse=True)
        cautions = cls([], [], [], [])
        for finding in map(Finding.spelled, by_effect(dict.fromkeys([*run.findings, *others]))):
            message = finding.message
            for folder in folders:
                message = message.replace(folder + os.sep, "")
            cautions._group_of(finding).append(replace(finding, message=message))
        return cautions

    @property
    def chief(self) -> list[Finding]:
        """The few that the terminal shows too."""
        return chief_warnings([*self.statements, *self.warnings])

    def _group_of(self, finding: Finding) -> list[Finding]:
        if finding.severity == "warning":
            return self.statements if finding.is_vital else self.warnings
        return self.basis if finding.kind in BASIS_KINDS else self.notes
