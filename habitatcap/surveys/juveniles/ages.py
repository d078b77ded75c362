"""Ages from fork lengths, and counts of each age at each site."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.juvenile_tables import (
    SurveyReading,
    column,
    fish_counts,
    label_frame,
    other_columns,
    present,
    read_survey,
    refuse,
    sample_labels,
    sample_numbers,
)
from habitatcap.io.tables import Table, TableSource
from habitatcap.results import Finding, warn, with_findings
from habitatcap.surveys.juveniles.estimate_tables import LABELS, EstimateTable

_SMALLEST_MM, _LARGEST_MM = 15, 2000


@dataclass(frozen=True)
class AgeCounts(EstimateTable):
    """The fish of each age.

    Attributes
    ----------
    counts
        A row for each sample and age, zeros included, with ``count`` and ``mean_fork_length_mm``.
    """

    counts: pd.DataFrame
    findings: tuple[Finding, ...] = ()

    _key = "counts"
    _shown = (*LABELS, "pass", "count", "mean_fork_length_mm")


@with_findings
def count_by_age(
    fish: TableSource,
    max_lengths_mm: Sequence[float],
    *,
    first_age: int = 0,
    **reading: Unpack[SurveyReading],
) -> AgeCounts:
    """Age fish by the greatest fork length of each age (Korman et al. 2011, section 3.3.1).

    Parameters
    ----------
    fish
        A row for each fish, or for as many as its ``count``, with ``fork_length_mm``.
    max_lengths_mm
        The cut-offs, rising. A fish at one takes the younger age; one past the last is ``older``.
    first_age
        The age of the smallest fish.
    **reading
        How to read the tables: see :class:`SurveyReading`.

    Returns
    -------
    AgeCounts
        Counts by sample and age. Columns that describe the sample are carried over.
    """
    _check_cut_offs(max_lengths_mm)
    if first_age < 0:
        raise InputError(f"`first_age` must be 0 or more, not {first_age}.")
    # A last row that holds only a site's name is no footnote: that site had no fish.
    (table,) = read_survey(fish, notes=False, **reading)
    ages = [*(str(first_age + step) for step in range(len(max_lengths_mm))), "older"]
    lengths = _fork_lengths_mm(table)
    numbers = _numbers_of_fish(table, lengths)
    age = pd.cut(lengths, [0, *max_lengths_mm, np.inf], labels=ages)
    samples = sample_labels(table, ignore=["age", "size"])
    samples = samples.join(label_frame(table, present(table, ["pass"])))
    sample = sample_numbers(samples)
    tally = pd.DataFrame({"count": numbers, "mean_fork_length_mm": numbers * lengths})
    tally = tally.groupby([sample, age.rename("age")], observed=False).sum()
    tally["mean_fork_length_mm"] /= tally["count"].replace(0, np.nan)
    used = [*samples, *tally, "age", "size", "fork_length_mm", "fork_length_cm"]
    described = samples.join(other_columns(table, sample, used)).groupby(sample).first()
    counts = described.join(tally.astype({"count": int}).reset_index("age").astype({"age": str}))
    return AgeCounts(_with_absent_species(counts, list(samples)))


def _check_cut_offs(lengths: Sequence[float]) -> None:
    steps = np.diff([_SMALLEST_MM, *lengths, _LARGEST_MM])
    if not len(lengths) or not (steps > 0).all():
        raise InputError(
            f"`max_lengths_mm` must rise, in millimetres from {_SMALLEST_MM} to {_LARGEST_MM}, "
            f"such as 80,135,180. They are: {listing(f'{length:g}' for length in lengths)}."
        )


def _fork_lengths_mm(table: Table) -> pd.Series:
    role = "fork_length_cm" if table.has("fork_length_cm") else "fork_length_mm"
    lengths = table.numbers(column(table, role)) * (10 if role.endswith("cm") else 1)
    problem = "is not a juvenile's length in that unit. Name centimetres 'fork_length_cm'"
    refuse(table, (lengths < _SMALLEST_MM) | (lengths > _LARGEST_MM), role, problem)
    return lengths.round(6)


def _numbers_of_fish(table: Table, lengths: pd.Series) -> pd.Series:
    """How many fish each row stands for. A row with no length only records that it was fished."""
    if table.has("count"):
        numbers = fish_counts(table)
        refuse(table, numbers.isna() & lengths.notna(), "count", "is blank. Fill it in")
        problem = "counts fish that have no length, and so no age. Give them an estimated length"
        refuse(table, (numbers > 0) & lengths.isna(), "count", problem)
        return numbers.fillna(0)
    if lengths.isna().any():
        lines = f"{table.row_word} {listing(lengths.index[lengths.isna()])}"
        message = f"{table.name}: a row with no length was taken as no fish ({lines})."
        warn("no-length", message)
    return lengths.notna().astype(float)


def _with_absent_species(counts: pd.DataFrame, labels: list[str]) -> pd.DataFrame:
    """Zeros for each species at the sites where only others were caught."""
    if "species" not in labels:
        return counts.reset_index(drop=True)
    keys = [*(label for label in labels if label != "species"), "age"]
    fish = ["species", "count", "mean_fork_length_mm"]
    visits = counts.drop(columns=fish).drop_duplicates(keys)
    every = visits.merge(counts[["species"]].drop_duplicates(), how="cross")
    every = every.merge(counts[[*keys, *fish]], how="left", on=[*keys, "species"])
    return every.fillna({"count": 0}).astype({"count": int})
