"""What a planner may assume: weights, passabilities, and how far each input may be out."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Annotated, Any, TypeAlias

import numpy as np
from pydantic import Field, model_validator

from habitatcap.arrays import FloatArray
from habitatcap.capacity.species import Species
from habitatcap.errors import InputError, listing
from habitatcap.io.names import simplified
from habitatcap.planning.arguments import number
from habitatcap.settings import Settings

#: Numbers by name: a dictionary, or text such as ``"coho=2"``, alone or in a list.
NamedNumbers: TypeAlias = Mapping[str, float] | Iterable[str]


def named_numbers(given: NamedNumbers, example: str, *, commas: bool = True) -> dict[str, Any]:
    """The values by name, still unchecked. Without ``commas``, a name may contain one."""
    if hasattr(given, "items"):
        return {str(name): value for name, value in given.items()}
    texts = list(map(str, given)) if isinstance(given, list | tuple | set) else [str(given)]
    if commas:
        texts = [part for text in texts for part in text.split(",") if part.strip()]
    values: dict[str, Any] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.rpartition("="))
        if not name:
            raise InputError(f"'{text}' needs a name and a number, as in `{example}`.")
        if values.setdefault(name, value) != value:
            raise InputError(f"'{name}' is given both {values[name]} and {value}. Keep one.")
    return values


def read_weights(given: NamedNumbers) -> dict[str, float]:
    """Each named species' weight."""
    weights = named_numbers(given, 'weights="coho=2,steelhead=1"')
    return {name: number(weight, f"The weight of {name}") for name, weight in weights.items()}


def read_passabilities(given: NamedNumbers) -> dict[str, float]:
    """Each named barrier's supposed passability."""
    shares = named_numbers(given, 'passability="ID=0.5"', commas=False)
    return {key: number(p, f"The passability of '{key}'", most=1) for key, p in shares.items()}


def weights_of(species: Sequence[Species], given: NamedNumbers) -> FloatArray:
    """The weight of each of a run's species, which is 1 unless it is given."""
    weights = np.ones(len(species))
    for name, weight in read_weights(given).items():
        is_named = [simplified(name) in map(simplified, each.names) for each in species]
        if not any(is_named):
            own = listing(each.name for each in species)
            raise InputError(f"`weights` names {name}, but this run is of {own}.")
        weights[is_named] = weight
    return weights


class Variation(Settings):
    """``[plan.vary]``: the ranges over which a choice is tried. They are judgements, not fits.

    Attributes
    ----------
    cost
        Each cost varies evenly by up to this share, either way.
    passability
        Each partial barrier's passability varies evenly by up to this much. A total one stays so.
    fish
        Each stream's fish are multiplied or divided by up to this factor, evenly on a log scale.
    trials
        How many trials are made. Zero makes none.
    """

    cost: Annotated[float, Field(ge=0, lt=1)] = 0.2
    passability: Annotated[float, Field(ge=0, le=1)] = 0.2
    fish: Annotated[float, Field(ge=1, le=100)] = 2.0
    trials: Annotated[int, Field(ge=0, le=1000)] = 100

    @model_validator(mode="before")
    @classmethod
    def _from_text(cls, given: Any) -> Any:
        if isinstance(given, str | list | tuple):
            return named_numbers(given, 'vary="cost=0.3,fish=3"')
        return given

    def changed(self, given: "Variation | NamedNumbers") -> "Variation":
        """These ranges, with those that are ``given`` in their place."""
        if isinstance(given, Variation):
            return given
        changes = named_numbers(given, 'vary="cost=0.3,fish=3"')
        return Variation.parse(self.model_dump() | changes, origin="`vary`")

    def to_json(self) -> dict[str, Any]:
        """The ranges."""
        return self.model_dump()

    def __str__(self) -> str:
        return (
            f"In each of {self.trials:,} trials, every cost varies by up to {self.cost:.0%}, every "
            f"partial passability by up to {100 * self.passability:.0f} points, and every stream's "
            f"fish by up to {self.fish:g}-fold. These ranges are assumed."
        )
