"""The tables of a juvenile survey, checked and turned into frames with standard column names."""

import re
from collections.abc import Sequence

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import simplified
from habitatcap.io.records.field_sheet import MOST_FISH, FieldSheet

#: Columns that say where a site is, from the largest unit to the smallest.
PLACE_ROLES = ("stream", "reach", "stratum", "network_stratum")
#: Columns that say which fish were counted. One estimate is of one kind.
KIND_ROLES = ("species", "season", "age")
MOST_PASSES = 50
MOST_COUNTS = 10_000

_SAMPLE_ROLES = ("year", "date", *PLACE_ROLES, "site", *KIND_ROLES, "size", "gear")
_PASS_COLUMN = re.compile(r"(?:catch|pass|catchpass|run|removal|[cp])(\d+)(?:catch|count)?")


def sample_labels(sheet: FieldSheet, *, ignore: Sequence[str] = ()) -> pd.DataFrame:
    """The columns that tell one sample from another, with the year if there is a date."""
    roles = sheet.present(role for role in _SAMPLE_ROLES if role not in ignore)
    return sheet.label_frame(dict.fromkeys(["year", *roles]) if "date" in roles else roles)


def sample_numbers(labels: pd.DataFrame) -> pd.Series:
    """A number for each row, shared by the rows that have the same labels."""
    samples = labels.assign(everything=0)
    return samples.groupby(list(samples), sort=False).ngroup().rename("sample")


def other_columns(sheet: FieldSheet, sample: pd.Series, used: Sequence[str]) -> pd.DataFrame:
    """The columns not ``used`` that have one value in each sample, such as its coordinates."""
    taken = {*used, *map(sheet.find, used)}
    names = [name for name in sheet.table.columns if name not in taken]
    unique = [name for name in names if names.count(name) == 1]
    constant = [n for n in unique if sheet.table.text(n).groupby(sample).nunique().max() <= 1]
    return pd.DataFrame({name: sheet.values(name) for name in constant}, index=sample.index)


def removal_samples(sheet: FieldSheet, outputs: Sequence[str]) -> pd.DataFrame:
    """Each row's labels, and whatever else it says of its sample under no name in ``outputs``."""
    labels = sample_labels(sheet)
    sample = sample_numbers(labels) if sheet.find("pass") else labels.index.to_series()
    used = [*labels, *outputs, *_pass_columns(sheet), "pass", "count"]
    return labels.join(other_columns(sheet, sample, used))


def removal_catches(sheet: FieldSheet) -> pd.Series:
    """Each sample's catches as a tuple in pass order, indexed by the sample's first line.

    The passes may be columns (``pass1``, ``pass2``), rows (``pass``, ``count``), or a list in
    one cell (``catches``). A sample that was not fished has an empty tuple.
    """
    if columns := _pass_columns(sheet):
        return _catches_across(sheet, columns)
    if sheet.find("pass"):
        return _catches_down(sheet)
    if sheet.find("catches"):
        return _catches_listed(sheet)
    raise InputError(
        f"{sheet.name} has no removal catches. Give columns pass1, pass2 and so on, or a row for "
        f"each pass with 'pass' and 'count'. Its columns are: {listing(sheet.table.columns)}."
    )


def has_removal_catches(sheet: FieldSheet) -> bool:
    """Whether the sheet holds removal catches in any of their forms."""
    return bool(_pass_columns(sheet) or sheet.present(("pass", "catches")))


def parse_catches(text: str) -> tuple[int, ...] | None:
    """The whole numbers in a list such as ``38, 26, 12``, or None if it is anything else."""
    words = re.split(r"\s*[,;/]\s*|\s+", text.strip())
    if all(re.fullmatch(r"[0-9]{1,8}", word) and int(word) <= MOST_FISH for word in words):
        return tuple(map(int, words))
    return None


def _pass_columns(sheet: FieldSheet) -> list[str]:
    matches = ((_PASS_COLUMN.fullmatch(simplified(name)), name) for name in sheet.table.columns)
    numbered = sorted((int(match[1]), name) for match, name in matches if match)
    if [number for number, _ in numbered] != list(range(1, len(numbered) + 1)):
        names = listing(name for _, name in numbered)
        raise InputError(f"{sheet.name}: number the passes 1, 2, 3 with no gap or repeat: {names}.")
    return [name for _, name in numbered]


def _catches_across(sheet: FieldSheet, columns: Sequence[str]) -> pd.Series:
    catches = pd.DataFrame({column: sheet.fish(column) for column in columns})
    for position, column in enumerate(columns):
        skipped = catches[column].isna() & catches.iloc[:, position:].notna().any(axis=1)
        sheet.refuse(skipped, column, "is blank before a later pass. Write 0 for no fish")
    rows = [tuple(int(catch) for catch in row if catch >= 0) for row in catches.to_numpy()]
    return pd.Series(rows, index=catches.index, dtype=object)


def _catches_down(sheet: FieldSheet) -> pd.Series:
    passes = pd.DataFrame({"number": sheet.numbers("pass"), "fish": sheet.fish("count")})
    sheet.refuse(passes["fish"].isna(), "count", "is blank. Write 0 for no fish")
    samples = passes.groupby(sample_numbers(sample_labels(sheet)))
    misplaced = samples["number"].rank(method="first") != passes["number"]
    sheet.refuse(misplaced, "pass", "repeats or skips a pass. Number each site's passes 1, 2, 3")
    catches = {
        sample.index[0]: tuple(sample.sort_values("number")["fish"].astype(int))
        for _, sample in samples
    }
    return pd.Series(catches, dtype=object)


def _catches_listed(sheet: FieldSheet) -> pd.Series:
    text = sheet.table.text(sheet.column("catches"))
    rows = [() if pd.isna(cell) else parse_catches(cell) for cell in text]
    catches = pd.Series(rows, index=text.index, dtype=object)
    sheet.refuse(catches.isna(), "catches", "is not a list of counts of 0 or more, like 38 26 12")
    return catches


def mark_recaptures(sheet: FieldSheet) -> pd.DataFrame:
    """The columns ``marked`` and ``recaptured``; both are NaN on a row with neither."""
    marked, recaptured = sheet.fish("marked"), sheet.fish("recaptured")
    sheet.refuse(marked.isna() & recaptured.notna(), "marked", "is blank. Fill it in")
    sheet.refuse(marked.notna() & recaptured.isna(), "recaptured", "is blank. Write 0 for none")
    problem = "is more recaptures than there were marks. Count only the marked fish seen again"
    sheet.refuse(recaptured > marked, "recaptured", problem)
    return pd.DataFrame({"marked": marked, "recaptured": recaptured})


def counted_sites(sheet: FieldSheet) -> FieldSheet:
    """The rows that have a count, once it is clear that they are all of one kind of fish."""
    if len(sheet.table) > MOST_COUNTS:
        raise InputError(f"{sheet.name} has over {MOST_COUNTS:,} rows. Fit one river at a time.")
    sheet = sheet.without(sheet.fish("count").isna(), "no count, taken as not surveyed")
    require_one_kind(sheet)
    return sheet


def require_one_kind(sheet: FieldSheet, roles: Sequence[str] = (*KIND_ROLES, "pass")) -> None:
    """Refuse a sheet that mixes ``roles`` such as seasons or ages, which must not be added."""
    for role in sheet.present(roles):
        if len(kinds := sheet.labels(role).unique()) > 1:
            raise InputError(
                f"{sheet.name} holds more than one {role} ({listing(kinds)}). "
                f"Choose one, for example with --where '{sheet.column(role)}={kinds[0]}'."
            )


def site_counts(sheet: FieldSheet) -> pd.DataFrame:
    """Each row's labels, with its ``year``, ``count`` and ``length_m``."""
    counts = sheet.fish("count")
    return sample_labels(sheet).assign(year=sheet.years(), count=counts, length_m=sheet.lengths_m())


def proportions_surveyed(sheet: FieldSheet) -> pd.Series:
    """The share of each site's length that was searched: all of it, unless a column says less."""
    if not sheet.find("proportion"):
        return pd.Series(1.0, index=sheet.table.frame.index)
    proportions = sheet.positive("proportion")
    sheet.refuse(proportions > 1, "proportion", "is above 1. Write a half as 0.5 or 50%")
    return proportions
