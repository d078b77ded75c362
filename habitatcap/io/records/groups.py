"""Columns that split a table's rows into groups, which must not be mixed unseen."""

from collections.abc import Collection

import pandas as pd

from habitatcap.errors import listing
from habitatcap.io.cells import TRUTH
from habitatcap.io.dates import WEEKDAY_OR_MONTH
from habitatcap.io.names import WORDS, words_of
from habitatcap.io.tables import Table
from habitatcap.results import warn

_KINDS_OF_FISH = {*WORDS["species"], "wild", "hatchery", "jack", "jacks", "male", "female"}
#: Groups take turns if more than this share of surveys are of another group than the one before.
_TURNS = 0.8


def labels_in(table: Table, column: str) -> pd.Series:
    """A column's names, with a name for the blanks too."""
    return table.names(column).fillna("(blank)")


def dividing_column(table: Table, keys: pd.DataFrame, used: Collection[str | None]) -> str | None:
    """An unused column that tells apart the rows that have the same ``keys``, if there is one."""
    samples = _numbered(keys)
    if not (repeats := int(samples.duplicated().sum())):
        return None
    for column in sorted(_unused(table, used), key=lambda one: bool(table.holds_numbers(one))):
        labels = labels_in(table, column)
        left = int(pd.DataFrame({"sample": samples, "label": labels}).duplicated().sum())
        recur = labels.nunique() < len(labels)
        if table.holds_numbers(column):  # A code comes again in every sample; a measure does not.
            divides = not left and recur and labels.nunique() <= samples.value_counts().max()
        else:
            divides = left < repeats and (recur or samples.nunique() == 1)
        if divides:
            return column
    return None


def alternating_column(
    table: Table, runs: pd.DataFrame, days: pd.Series | None, used: Collection[str | None]
) -> str | None:
    """An unused column that names kinds of fish, or groups that take turns, on different ``days``.

    One that groups a run's rows in another way, as a river's level might, is only reported.
    """
    for column in _unused(table, used):
        labels = table.names(column)
        if table.holds_numbers(column) or labels.groupby(_numbered(runs)).nunique().max() < 2:
            continue
        names = labels.value_counts()
        if names.index.str.fullmatch(WEEKDAY_OR_MONTH).all():
            continue
        if len(names) <= len(WORDS["species"]) and all(
            _KINDS_OF_FISH.intersection(words_of(str(name))[-2:]) for name in names.index
        ):
            return column
        are_groups = names.min() > 1 and labels.notna().all()
        if are_groups and days is not None and _take_turns(labels, _numbered(runs), days):
            return column
        if are_groups and names.min() > 2:
            message = f"'{column}' divides the rows ({listing(names.index)}), which were taken "
            warn("names-differ", message + "as surveys of the same fish.", "by, where, sum")
    return None


def _take_turns(labels: pd.Series, runs: pd.Series, days: pd.Series) -> bool:
    """Whether groups were surveyed in turn, as streams are. Weather changes less regularly."""
    rows = pd.DataFrame({"label": labels, "run": runs, "day": days}).sort_values(["run", "day"])
    is_changed = (rows["label"] != rows["label"].shift()).fillna(True)[rows["run"].duplicated()]
    return bool(is_changed.mean() > _TURNS)


def summing_label(labels: pd.Series, counts: pd.Series, surveys: pd.DataFrame) -> str | None:
    """The label whose count is the sum of the others' in each of its ``surveys``, if any."""
    numbers = _numbered(surveys)
    is_half = (2 * counts == counts.groupby(numbers).transform("sum")) | counts.isna()
    is_telling = (counts > 0).groupby(numbers).transform("sum") > 2
    times = is_telling.groupby(labels).sum()[is_half.groupby(labels).all()]
    # One survey may add up by chance, unless the label stands last, where a total would.
    found = times[(times > 1) | ((times == 1) & (times.index == labels.iloc[-1]))]
    return next(iter(found.index), None)


def yes_or_no_columns(table: Table) -> list[str]:
    """The columns that hold only words for yes and no."""
    words = [word for word in TRUTH if word.isalpha()]
    return [one for one in table.columns if table.text(one).dropna().str.lower().isin(words).all()]


def _numbered(keys: pd.DataFrame) -> pd.Series:
    return keys.assign(everything=0).groupby([*keys, "everything"], dropna=False).ngroup()


def _unused(table: Table, used: Collection[str | None]) -> list[str]:
    return [one for one in table.columns if one not in (*used, *table.columns_of("remark"))]
