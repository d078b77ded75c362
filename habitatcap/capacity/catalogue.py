"""Finding and reading species, biostandards and curves: those that ship, and the user's own."""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import TypeVar

from habitatcap.capacity.biostandards.biostandard import Biostandard
from habitatcap.capacity.habitat.potential_curves import PotentialCurves
from habitatcap.capacity.settings import names_a_file
from habitatcap.capacity.species import Species
from habitatcap.errors import InputError, listing, suggest
from habitatcap.io.names import simplified
from habitatcap.io.text import existing, read_toml

DATA = Path(__file__).parent / "data"
_NEWEST_FORMAT = {Species: 2, Biostandard: 1, PotentialCurves: 1}

Record = TypeVar("Record", Species, Biostandard, PotentialCurves)
_NOUNS = {Species: "species", Biostandard: "biostandard", PotentialCurves: "set of curves"}


def load_species(name_or_path: str | Path) -> Species:
    """A species: its habitat thresholds and densities.

    Parameters
    ----------
    name_or_path
        A name or code, such as ``coho`` or ``CO``, or a TOML file.
    """
    return _load(name_or_path, Species, bundled_species())


def load_biostandard(name_or_path: str | Path) -> Biostandard:
    """One surveyed river's spawner densities and suitability curves.

    Parameters
    ----------
    name_or_path
        An index river's name, such as ``nicola``, or a TOML file.
    """
    return _load(name_or_path, Biostandard, bundled_biostandards())


def load_potential_curves(species: Species, given: str | Path | None) -> PotentialCurves | None:
    """A species' curves of intrinsic potential: those ``given``, else its default if it has one."""
    names = set(map(simplified, species.names))
    own = [curves for curves in bundled_potential_curves() if simplified(curves.species) in names]
    if given is None:
        return next((curves for curves in own if curves.default), None)
    curves = _load(given, PotentialCurves, [*own, *bundled_potential_curves()])
    if simplified(curves.species) not in names:
        others = f"Choose from: {listing(each.name for each in own)}." if own else ""
        raise InputError(
            f"The {curves.name} curves are for {curves.species}, and not for {species.name}. "
            f"{others or 'Give a file of your own.'}"
        )
    return curves


@cache
def bundled_potential_curves() -> tuple[PotentialCurves, ...]:
    """The published curves of intrinsic potential."""
    files = sorted(DATA.glob("intrinsic_potential/*.toml"))
    return tuple(_read(path, PotentialCurves) for path in files)


@cache
def bundled_species() -> tuple[Species, ...]:
    """Every species that ships with the package."""
    return tuple(_read(path, Species) for path in sorted(DATA.glob("species/*.toml")))


@cache
def bundled_biostandards() -> tuple[Biostandard, ...]:
    """The index rivers of Parken et al. (2002, Table 4)."""
    return tuple(_read(path, Biostandard) for path in sorted(DATA.glob("biostandards/*.toml")))


def _load(given: str | Path, kind: type[Record], known: Iterable[Record]) -> Record:
    if isinstance(given, Path) or names_a_file(given):
        return _read(existing(given), kind)
    for record in known:
        if simplified(given) in map(simplified, record.names):
            return record
    hint = suggest(given, list(dict.fromkeys(record.name for record in known)))
    raise InputError(
        f"There is no {_NOUNS[kind]} '{given}'. {hint} A .toml file of your own works too."
    )


def _read(path: Path, kind: type[Record]) -> Record:
    content = read_toml(path)
    version = content.get("format_version")
    if version is None:
        raise InputError(
            f"{path.name} is not a {_NOUNS[kind]} file: it has no format_version. If you "
            f"wrote it as one, begin it with format_version = {_NEWEST_FORMAT[kind]}."
        )
    if isinstance(version, int) and version > _NEWEST_FORMAT[kind]:
        raise InputError(f"{path.name} is in format {version}, from a newer habitatcap. Upgrade.")
    return kind.parse(content, origin=path.name)


def generation_of(species: Species | str | None, life_history: str | None) -> int | None:
    """The years in a generation. A file that gives none takes those of the bundled species."""
    name = species.name if isinstance(species, Species) else species or ""
    bundled = [
        each for each in bundled_species() if simplified(name) in map(simplified, each.names)
    ]
    for each in [species, *bundled]:
        if isinstance(each, Species) and each.generation:
            by_history = each.stream_type_generation if life_history == "stream" else None
            return by_history or each.generation
    return None


def species_name(given: str) -> str:
    """The name of the bundled species that a name or code means; else the text, in lower case."""
    known = (each for each in bundled_species() if simplified(given) in map(simplified, each.names))
    return next((each.name for each in known), given.lower())
