"""Whether counts are an escapement or only an index of one, from all that their table says."""

import re
from typing import NamedTuple

import pandas as pd

from habitatcap.errors import InputError, listing
from habitatcap.io.columns import roles, roles_of
from habitatcap.io.names import words_of
from habitatcap.io.records.escapement.stock_names import is_a_river, naming_columns
from habitatcap.io.records.series import Series
from habitatcap.io.tables import Table
from habitatcap.results import warn

ESCAPEMENT = "escapement"
#: The kinds of index, and whether each is a number of fish, and so the fewest that were there.
INDEXES = {"density": False, "redds": False, "peak": True, "relative": False, "index": True}
NOT_SPAWNERS = ("hatchery", "other")

#: The sd of the log of a relative estimate's scale, by NuSEDS type. These are judgements: DFO
#: ranks the types by resolution, and gives no error for them.
_LOG_SD_BY_TYPE = {"3": 0.3, "4": 0.4, "5": 0.6}
_LOG_SD_UNTYPED = 0.5
_LONGEST_LABEL = 4
#: A note below the table that is about all of its counts.
_OF_EVERY_COUNT = re.compile(r"(?i)(?:notes?\W+)?(?:all )?(?:counts|values|numbers|figures) are\b")


class Kind(NamedTuple):
    """What counts are of, as one of the names above, and the ``evidence`` for it."""

    name: str = ESCAPEMENT
    evidence: str = ""

    @property
    def label(self) -> str:
        """What messages call it."""
        if self.name == ESCAPEMENT:
            return ESCAPEMENT
        return str(roles()[f"counted.{self.name}"].label)


def kind_in(text: str) -> str:
    """The kind of count that some words name. Those that name none leave it an escapement."""
    spaced = "/".join(" ".join(words_of(part)) for part in text.split("/"))
    named = (name for name, role in roles_of("counted").items() if role.resembles(spaced))
    return next(named, ESCAPEMENT)


def kind_of_column(table: Table, column: str) -> str:
    """The kind of count that a column's heading names. Harvest Creek is only a river."""
    kind = kind_in(" ".join(table.heading(column).parts))
    return ESCAPEMENT if kind == "other" and is_a_river(column) else kind


def kind_of(series: Series, *, is_chosen: bool, is_declared: bool, for_a_fit: bool) -> Kind:
    """What a stock's counts are. Mixed kinds, and what are not spawners, are refused.

    The user may have chosen the column, or have declared what the counts are, which settles it.
    So does asking for a fit, whose table may well have a title about recruits or harvest.
    """
    if series.standard and not (is_chosen or series.is_wide):
        return Kind()
    table, columns = series.table, series.columns["spawners"]
    heading = "" if series.is_wide else " ".join(table.heading(columns[0]).parts).lower()
    named = {kind_of_column(table, column) for column in columns}
    named = {kind if kind in INDEXES else ESCAPEMENT for kind in named}
    if len(named) > 1 and not is_declared:
        raise InputError(
            f"{table.name}: {listing(columns)} are different kinds of count, and cannot be added. "
            f"Name one, as in `spawners={columns[0]!r}`."
        )
    says_spawners = bool(re.search("escapement|spawner", heading))
    is_settled = is_declared or for_a_fit
    by_row = _kind_by_row(
        series, with_methods=not says_spawners, is_declared=is_declared, is_settled=is_settled
    )
    if index := sorted(named - {ESCAPEMENT}):
        return Kind(index[0], "its heading")
    if by_row:
        return by_row
    said = {"title": table.title, "sheet's name": table.sheet}
    said["note"] = " ".join(filter(_OF_EVERY_COUNT.match, table.footnotes))
    for place, text in said.items():
        kind = Kind(kind_in(text), f"the {place}")
        is_of_another_column = any(kind_of_column(table, one) == kind.name for one in table.columns)
        if kind.name == ESCAPEMENT or is_of_another_column or "escapement" in heading:
            continue
        if kind.name in INDEXES and (INDEXES[kind.name] or not says_spawners):
            return kind
        if kind.name in NOT_SPAWNERS and not (says_spawners or is_chosen or is_settled):
            raise _not_spawners(table, f"the {place}, '{text[:80]}',", kind)
    return Kind()


def _kind_by_row(
    series: Series, *, with_methods: bool, is_declared: bool, is_settled: bool
) -> Kind | None:
    """The kind that a column of labels gives to every row."""
    table = series.table
    methods = table.columns_of("count_method") if with_methods else []
    others = _uniform_columns(series) if with_methods else []
    for column in (*table.columns_of("count_type"), *methods, *others):
        labels = table.names(column)[series.has_count()].dropna().unique()
        kinds = {label: kind_in(label) for label in labels}
        if column in methods:  # A count at a hatchery's weir may be of the river's spawners.
            kinds = {one: kind if kind in INDEXES else ESCAPEMENT for one, kind in kinds.items()}
        distinct = set(kinds.values())
        if distinct <= {ESCAPEMENT} or (is_declared and len(distinct) > 1):
            continue
        kind = Kind(kinds[labels[0]], f"'{column}'")
        if distinct <= set(NOT_SPAWNERS):
            if is_settled:
                continue
            raise _not_spawners(table, f"'{column}' ({listing(labels)})", kind)
        if len(distinct) > 1:
            raise _mixed(table, column, kinds)
        return kind
    return None


def _uniform_columns(series: Series) -> list[str]:
    """The columns, whatever their names, that have one short label such as "Smolt" in every row."""
    frame = series.table.frame.select_dtypes(["string", "object"])
    labels = {str(column): str(cell) for column, cell in frame.iloc[0].items()}
    return [
        column
        for column, label in labels.items()
        if len(label.split()) <= _LONGEST_LABEL
        and kind_in(label)
        not in (ESCAPEMENT, "hatchery")  # A hatchery may be where they were seen.
        and not is_a_river(label)
        and column not in naming_columns(series)
        and frame[column].eq(label).all()
    ]


def _not_spawners(table: Table, evidence: str, kind: Kind) -> InputError:
    return InputError(
        f"{table.name}: by {evidence} the counts are of {kind.label}. Give a table of the fish "
        "that spawned in the river, or if these did, say so with `counts_are='escapement'`."
    )


def _mixed(table: Table, column: str, kinds: dict[str, str]) -> InputError:
    best = next(kind for kind in (ESCAPEMENT, *INDEXES) if kind in kinds.values())
    label = next(label for label, kind in kinds.items() if kind == best)
    return InputError(
        f"{table.name} mixes different kinds of count in '{column}' ({listing(kinds)}). Choose "
        f"one, as with `where={f'{column}={label}'!r}`."
    )


def relative_error(series: Series) -> float:
    """The error of scale, as a log sd, that NuSEDS's relative estimates add to a series."""
    table, has_count = series.table, series.has_count()
    for column in table.columns_of("estimate_class"):
        classes = table.text(column).fillna("")
        is_relative = classes.str.contains(r"(?i)^relative|type\W*[345]").astype(bool) & has_count
        if is_relative.any():
            types = classes.str.extract(r"(?i)type\W*(\d)")[0]
            log_sd = pd.to_numeric(types.map(_LOG_SD_BY_TYPE)).fillna(_LOG_SD_UNTYPED)
            message = (
                f"{table.name}: '{column}' calls the counts of {series.years_of(is_relative)} "
                "relative abundance, so they may be well short of the true number. They are used "
                "as escapement, with a wider error."
            )
            warn("counts-relative", message, "expansion, counts_are")
            return float(log_sd.where(is_relative, 0)[has_count].mean())
    return 0.0
