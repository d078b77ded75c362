"""Ages from fork lengths, and counts of each age at each site."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.records.field_sheet import FieldSheet, Frame
from habitatcap.io.records.juvenile_tables import other_columns, sample_labels, sample_numbers
from habitatcap.results import Finding

_SMALLEST_MM, _LARGEST_MM = 15, 2000


@dataclass(frozen=True)
class AgeCounts:
    """A row for each sample and age, zeros included, with its ``count``."""

    counts: pd.DataFrame
    findings: tuple[Finding, ...]


def count_by_age(fish: Frame, max_lengths_mm: Sequence[float], *, first_age: int = 0) -> AgeCounts:
    """Age ``fish`` by the greatest fork length of each age (Korman et al. 2011, section 3.3.1).

    A row is one fish, or as many as its ``count``. A fish at a cut-off takes the younger age, and
    one past the last is ``older``. Columns that describe the sample are carried over.
    """
    _check_cut_offs(max_lengths_mm)
    sheet = FieldSheet.of(fish)
    ages = [*(str(first_age + step) for step in range(len(max_lengths_mm))), "older"]
    lengths = _fork_lengths_mm(sheet)
    numbers = _numbers_of_fish(sheet, lengths)
    age = pd.cut(lengths, [0, *max_lengths_mm, np.inf], labels=ages)
    samples = sample_labels(sheet, ignore=["age", "size"])
    samples = samples.join(sheet.label_frame(sheet.present(["pass"])))
    sample = sample_numbers(samples)
    tally = pd.DataFrame({"count": numbers, "mean_fork_length_mm": numbers * lengths})
    tally = tally.groupby([sample, age.rename("age")], observed=False).sum()
    tally["mean_fork_length_mm"] /= tally["count"].replace(0, np.nan)
    used = [*samples, *tally, "age", "size", "fork_length_mm", "fork_length_cm"]
    described = samples.join(other_columns(sheet, sample, used)).groupby(sample).first()
    counts = described.join(tally.astype({"count": int}).reset_index("age").astype({"age": str}))
    return AgeCounts(_with_absent_species(counts, list(samples)), tuple(sheet.findings))


def _check_cut_offs(lengths: Sequence[float]) -> None:
    steps = np.diff([_SMALLEST_MM, *lengths, _LARGEST_MM])
    if not len(lengths) or not (steps > 0).all():
        raise InputError(
            f"--max-lengths must rise, in millimetres from {_SMALLEST_MM} to {_LARGEST_MM}, "
            f"such as 80,135,180. They are: {listing(f'{length:g}' for length in lengths)}."
        )


def _fork_lengths_mm(sheet: FieldSheet) -> pd.Series:
    role = "fork_length_cm" if sheet.find("fork_length_cm") else "fork_length_mm"
    lengths = sheet.table.numbers(sheet.column(role)) * (10 if role.endswith("cm") else 1)
    problem = "is not a juvenile's length in that unit. Name centimetres 'fork_length_cm'"
    sheet.refuse((lengths < _SMALLEST_MM) | (lengths > _LARGEST_MM), role, problem)
    return lengths.round(6)


def _numbers_of_fish(sheet: FieldSheet, lengths: pd.Series) -> pd.Series:
    """How many fish each row stands for. A row with no length only records that it was fished."""
    if sheet.find("count"):
        numbers = sheet.fish("count")
        sheet.refuse(numbers.isna() & lengths.notna(), "count", "is blank. Fill it in")
        problem = "counts fish that have no length, and so no age. Give them an estimated length"
        sheet.refuse((numbers > 0) & lengths.isna(), "count", problem)
        return numbers.fillna(0)
    if lengths.isna().any():
        lines = f"{sheet.table.row_word} {listing(lengths.index[lengths.isna()])}"
        message = f"{sheet.name}: a row with no length was taken as no fish ({lines})."
        sheet.findings.append(Finding("no-length", message))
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
