"""A run's answer and cautions in plain words, the same in the map and the report."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from habitatcap.capacity.summary import CapacityTotals
from habitatcap.results import Estimate, Finding, counted, readable, rounded, span
from habitatcap.runs import Run

#: A range whose ends are this many times apart is called wide.
WIDE_FOLD = 10
#: Findings that say whose fish densities were used, which a reader needs whatever their severity.
BASIS_KINDS = ("biostandard-assumed", "biostandard-borrowed", "species-density", "no-density")


def fish(value: float) -> str:
    """A number of fish: whole, unless there are very few."""
    return f"{value:,.0f}" if value >= 10 else rounded(value)


@dataclass(frozen=True)
class Answer:
    """The result in one sentence, how sure it is, and what barriers cost. Any may be empty."""

    headline: str
    certainty: str
    barriers: str

    @classmethod
    def of(cls, run: Run) -> Self:
        """The answer in spawners, or in habitat where the species has no density."""
        totals, species = run.totals, run.species
        if not totals.spawning_km:
            headline = f"No {species} spawning habitat was found that fish can reach."
            certainty = _beyond_reach(run.segments)
        elif math.isnan(run.capacity.estimate):
            habitat = f"{readable(totals.spawning_km)} km of {species} spawning habitat"
            headline = f"Fish can reach {habitat}."
            certainty = f"No density is known for {species}, so there is no estimate of spawners."
        else:
            spawners = f"{rounded(run.capacity.estimate)} {species} spawners"
            headline = f"These streams could hold about {spawners}."
            certainty = _certainty(run.capacity, totals.model)
        return cls(headline, certainty, _cost_of_barriers(totals, run.barriers))


def _beyond_reach(segments: pd.DataFrame) -> str:
    if length_km := segments["length_m"][segments["suitable"]].sum() / 1000:
        return f"Barriers or gaps in the streams cut off all {readable(length_km)} km of it."
    return "Read the warnings before concluding that there is none."


def _certainty(capacity: Estimate, model: str) -> str:
    if capacity.lower is None or capacity.upper is None:
        return "This model gives no range, so how far off it may be is unknown."
    ends = span(capacity.lower, capacity.upper)
    if capacity.upper > WIDE_FOLD * capacity.lower:
        return f"That is only a rough guide: the 95% range is {ends}."
    if model != "recommended":
        return f"The 95% range is {ends}, but it leaves out the large differences between rivers."
    return f"The 95% range is {ends}."


def _cost_of_barriers(totals: CapacityTotals, barriers: pd.DataFrame) -> str:
    now, potential = np.nan_to_num([totals.capacity.estimate, totals.potential_capacity.estimate])
    closed_km = totals.potential_spawning_km - totals.spawning_km
    gains = []
    if potential > now:
        gains.append(f"add room for about {rounded(potential - now)} spawners")
    if closed_km > 0:
        gains.append(f"open {readable(closed_km)} km of spawning habitat")
    if not gains:
        return ""
    said = f"Removing every artificial barrier would {' and '.join(gains)}."
    if guessed := int((~barriers["assessed"] & (barriers["gain_km"] > 0)).sum()):
        said += f" That rests on {counted(guessed, 'structure')} that nobody has assessed."
    return said


@dataclass(frozen=True)
class Cautions:
    """A run's findings, from those that every reader must see down to the routine ones."""

    statements: list[Finding]
    basis: list[Finding]
    warnings: list[Finding]
    notes: list[Finding]

    @classmethod
    def of(cls, run: Run, others: Iterable[Finding] = ()) -> Self:
        """Sort the findings, with settings as flags and files called by name alone."""
        parents = {str(path.parent) for path in run.project.files() if path.parent.name}
        folders = sorted(parents, key=len, reverse=True)
        cautions = cls([], [], [], [])
        for finding in map(Finding.spelled, (*run.findings, *others)):
            message = finding.message
            for folder in folders:
                message = message.replace(folder + os.sep, "")
            cautions._group_of(finding).append(replace(finding, message=message))
        return cautions

    def _group_of(self, finding: Finding) -> list[Finding]:
        if finding.kind == "project-note":
            return self.statements
        if finding.kind in BASIS_KINDS:
            return self.basis
        return self.warnings if finding.severity == "warning" else self.notes
