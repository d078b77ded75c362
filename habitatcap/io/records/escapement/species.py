"""Which species a table of counts is of, by a column of species, a heading, or its title."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from habitatcap.errors import InputError, listing
from habitatcap.io.names import WORDS, simplified, words_of
from habitatcap.io.records.series import Series
from habitatcap.io.tables import Table
from habitatcap.results import note, warn

#: "Trout" is several species, and the Coho Creek of any species is a place.
_SPECIES = [one for one in (*WORDS["species"], *WORDS["other_species"]) if one != "trout"]
_NAMED = re.compile(rf"\b({'|'.join(_SPECIES)})s?\b(?! (?:{'|'.join(WORDS['waters'])})\b)")


class WantedSpecies(NamedTuple):
    """The species of a run, and the species that each simplified name or code stands for."""

    name: str
    codes: Mapping[str, str]

    def in_cell(self, cell: str) -> set[str]:
        """The species that a cell of a species column names."""
        if simplified(cell) in self.codes:
            return {self.codes[simplified(cell)]}
        return species_in(cell)


def species_in(text: str) -> set[str]:
    """The species that a heading or title names."""
    return set(_NAMED.findall(" ".join(words_of(text))))


def species_of_column(table: Table, column: str) -> set[str]:
    """The species that a column's heading names."""
    return species_in(" ".join(table.heading(column).parts))


def rows_of_species(series: Series, wanted: WantedSpecies | None) -> Series:
    """The rows of the wanted species. A table that has only others is refused."""
    table = series.table
    columns = [one for one in table.columns_of("counted_species") if table.text(one).count()]
    if wanted is None or not columns:
        return series
    cells = table.names(columns[0])
    named = {cell: wanted.in_cell(cell) for cell in cells.dropna().unique()}
    own = [cell for cell, species in named.items() if wanted.name in species]
    others = listing(cell for cell in named if cell not in own)
    if own:
        if others:
            note("other-species", f"{table.name}: left out the rows of {others}.", "species")
        return series.rows(cells.isin(own) | (cells.isna() & (not others)))
    if known := set().union(*named.values()):
        raise InputError(
            f"{table.name} has no counts of {wanted.name}: '{columns[0]}' holds {others}. "
            + _other_species_advice(known, wanted)
        )
    message = f"{table.name}: '{columns[0]}' holds {others}, which is taken to be {wanted.name}."
    warn("species-unknown", message, "species, where")
    return series


def check_species_named(series: Series, wanted: WantedSpecies | None, *, is_chosen: bool) -> None:
    """Refuse counts whose heading, title or sheet names another species, unless the user chose."""
    table, columns = series.table, series.columns["spawners"]
    if wanted is None:
        return
    named = set().union(*(species_of_column(table, column) for column in columns))
    if not named and not table.columns_of("counted_species"):
        named = species_in(table.title) or species_in(table.sheet)
    if not named or wanted.name in named:
        return
    problem = f"{table.name}: '{columns[0]}' counts {listing(sorted(named))}, not {wanted.name}."
    if is_chosen:
        warn("species-differs", f"{problem} It is used, as asked.", "species, spawners")
        return
    raise InputError(f"{problem} {_other_species_advice(named, wanted)}")


def _other_species_advice(named: set[str], wanted: WantedSpecies) -> str:
    if usable := sorted(named.intersection(wanted.codes.values())):
        return f"Give a table of {wanted.name}, or change the species: `species={usable[0]!r}`."
    return f"Give a table of {wanted.name}."
