"""Pricing each doubtful guess: the capacity of the run if the guess is wrong.

Sums over the tree price them all at once. They are exact for an artificial barrier, unless counts
or redds set the fish. A natural barrier, a gap or a unit also changes the basin's total, so the few
of those that could matter most are given to the capacity model. The others are called rough.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import pandas as pd

from habitatcap.errors import InputError
from habitatcap.guesses.guess import (
    LEADING_SHARE,
    MOST_LEADING,
    Guess,
    effect_of,
    is_worth_listing,
    leading_warnings,
    ranked_by,
)
from habitatcap.guesses.reread import assumed_area, reread
from habitatcap.guesses.tree_sums import TreeSums
from habitatcap.network.model import Network
from habitatcap.results import Finding, collecting


class Prices(NamedTuple):
    """The ``guesses``, dearest first, and the greatest effect behind each kind of finding."""

    guesses: tuple[Guess, ...]
    effects: dict[str, float]
    capacity: float

    def among(self, findings: Iterable[Finding]) -> list[Finding]:
        """A run's findings, led by the dearest guesses and ranked by what was measured."""
        return [*leading_warnings(self.guesses, self.capacity), *ranked_by(self.effects, findings)]


def price_guesses(
    network: Network,
    fish: pd.DataFrame,
    capacity_of: Callable[[Network], float],
    *,
    counted: bool,
) -> Prices:
    """Price a network's other readings.

    Parameters
    ----------
    network
        As it was built.
    fish
        Its segments' ``capacity`` and ``habitat_capacity``.
    capacity_of
        The run's own estimate, for another network.
    counted
        Whether counts, redds or adopted benchmarks had a part in the fish, which then depend on
        access.
    """
    readings = [*network.other_readings, *assumed_area(network.segments)]
    capacity = float(fish["capacity"].sum(min_count=1))
    if not readings or not capacity >= 0:
        return Prices((), {}, capacity)
    segments = network.segments.assign(**fish[["capacity", "habitat_capacity"]])
    sums = TreeSums(segments, network.barriers).changes(readings)
    sums = sums.assign(
        otherwise=(capacity + sums["change"]).clip(lower=0), exact=sums["exact"] & (not counted)
    )
    otherwise, exact = sums["otherwise"].to_dict(), sums["exact"].to_dict()

    could_lead = sums[~sums["exact"] & (sums["at_most"] > 0.8 * LEADING_SHARE * capacity)]
    order = (could_lead["change"].abs() + could_lead["at_most"]).nlargest(MOST_LEADING)
    of_whole = [at for at, each in enumerate(readings) if each.scaled or each.kind == "area"]
    for at in [*of_whole, *order.index]:
        with collecting():  # What the model says of a river that is not the run's is no finding.
            try:
                otherwise[at], exact[at] = capacity_of(reread(network, readings[at])), True
            except InputError:  # The model cannot be applied there, so the sums stand.
                continue

    guesses, effects = [], {each.about: 0.0 for each in readings}
    for at in sorted(otherwise, key=lambda at: -abs(otherwise[at] - capacity)):
        reading = readings[at]
        effects[reading.about] = max(effects[reading.about], effect_of(capacity, otherwise[at]))
        if is_worth_listing(capacity, otherwise[at]):
            # Redds are placed and counted by access, which a changed network does not redo.
            rough = reading.rough or not exact[at] or network.redds is not None
            guesses.append(Guess.of(reading, capacity, otherwise[at], rough=rough))
    return Prices(tuple(guesses), effects, capacity)
