"""The choice of barriers as a tree of small decisions.

A decision is one gate, one braid with all its gates, or a fork that only joins two others. What
lies above a decision matters in proportion to the fish that get there, so each can be solved once.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from habitatcap.arrays import BoolArray, FloatArray, IntArray
from habitatcap.network.graph.tree import NONE
from habitatcap.network.passage.access import share_passing
from habitatcap.planning.zones import Zones


class Option(NamedTuple):
    """For each fish that arrives: the ``value`` it finds here, and its ``shares`` of going on."""

    cost: float
    value: float
    fixed: int
    shares: tuple[float, ...]


class Decision(NamedTuple):
    """``above`` are the earlier decisions that each option's ``shares`` lead to."""

    options: list[Option]
    above: tuple[int, ...]


class DecisionTree:
    """``decisions`` run from the headwaters down, and the last one covers the whole network."""

    def __init__(self, zones: Zones, value: FloatArray, cost: FloatArray) -> None:
        self.decisions: list[Decision] = []
        self._zones, self._cost = zones.without_idle_arms(), cost
        self._gates: list[int] = []
        # By zone, with the sea last: the value that needs no decision, and the decisions above.
        self._value = [*value.tolist(), 0.0]
        self._waiting: dict[int, list[int]] = defaultdict(list)
        self._build()

    def fixed_zones(self, fixed: int) -> BoolArray:
        """The zones whose gates a plan's bits stand for."""
        return np.isin(np.arange(len(self._zones)), self._zones_in(fixed))

    def to_json(self, numbers: IntArray) -> list[Any]:
        """Each decision's ``above`` and options, which give barriers by their ``numbers``."""

        def plain(option: Option) -> list[Any]:
            barriers = numbers[self._zones.barrier[self._zones_in(option.fixed)]]
            return [barriers.tolist(), float(option.value), [*map(float, option.shares)]]

        return [[[*above], [*map(plain, options)]] for options, above in self.decisions]

    def _zones_in(self, fixed: int) -> list[int]:
        bits = np.frombuffer(fixed.to_bytes(len(self._gates) // 8 + 1, "little"), np.uint8)
        return [self._gates[bit] for bit in np.flatnonzero(np.unpackbits(bits, bitorder="little"))]

    def _build(self) -> None:
        zones = self._zones
        entrances = set(zones.entrance[zones.in_braid].tolist())
        order = np.argsort(-zones.tree.fold_below(np.ones(len(zones))), kind="stable")
        for zone in order[~zones.in_braid[order]].tolist():
            if zone in entrances:
                self._add_braid(zone)
            self._add_gate(zone)
        above = self._joined(NONE)
        self._add([Option(0.0, self._value[NONE], 0, (1.0,) * len(above))], above)

    def _add(self, options: list[Option], above: tuple[int, ...]) -> int:
        self.decisions.append(Decision(options, above))
        return len(self.decisions) - 1

    def _bit(self, zone: int) -> int:
        self._gates.append(zone)
        return 1 << len(self._gates) - 1

    def _joined(self, zone: int) -> tuple[int, ...]:
        """One decision for all of those above a zone, or none. Forks pair them evenly."""
        waiting = self._waiting.pop(zone, [])
        while len(waiting) > 1:
            pairs = zip(waiting[::2], waiting[1::2], strict=False)
            forks = [self._add([Option(0.0, 0.0, 0, (1.0, 1.0))], pair) for pair in pairs]
            waiting = forks + waiting[2 * len(forks) :]
        return tuple(waiting)

    def _add_gate(self, zone: int) -> None:
        below, share = int(self._zones.tree.downstream[zone]), float(self._zones.passability[zone])
        value, above = self._value[zone], self._joined(zone)
        options = [Option(0.0, share * value, 0, (share,) * len(above))]
        if self._zones.fixable[zone] and (value or above):
            options.append(Option(self._cost[zone], value, self._bit(zone), (1.0,) * len(above)))
        if above or len(options) > 1:
            self._waiting[below].append(self._add(options, above))
        else:
            self._value[below] += share * value

    def _add_braid(self, entrance: int) -> None:
        zones = self._zones
        members = np.flatnonzero(zones.entrance == entrance)
        gates = members[zones.fixable[members] & (members != entrance)]
        opened = (np.arange(2 ** len(gates))[:, None] >> np.arange(len(gates))) & 1 > 0
        access = _access_by_combination(zones, members, gates, opened)[:, members != entrance]
        members = members[members != entrance]
        above = [self._joined(zone) for zone in members]
        values = access @ np.array([self._value[zone] for zone in members])
        shares = access[:, [bool(each) for each in above]]
        bits = np.array([self._bit(zone) for zone in gates], dtype=object)
        options = [
            Option(
                self._cost[gates] @ opened[row],
                values[row],
                sum(bits[opened[row]]),
                (*shares[row],),
            )
            for row in _worth_trying(np.column_stack([values, shares]), opened)
        ]
        self._waiting[entrance].append(self._add(options, sum(above, ())))


def _access_by_combination(
    zones: Zones, members: IntArray, gates: IntArray, opened: BoolArray
) -> FloatArray:
    """Access from the entrance to each member of a braid, with a row for each set of open gates."""
    _, _, tree, links = zones.copies(np.full(len(opened), zones.entrance[members[0]]))
    passability = np.where(zones.in_braid[members], zones.passability[members], 1)
    passability = np.tile(passability, (len(opened), 1))
    columns = np.searchsorted(members, gates)
    passability[:, columns] = np.where(opened, 1, passability[:, columns])
    return share_passing(tree, links, passability.ravel()).reshape(passability.shape)


def _worth_trying(outcomes: FloatArray, opened: BoolArray) -> IntArray:
    """The combinations in which every open gate changes something."""
    rows = np.arange(len(opened))
    idle = np.zeros(len(rows), dtype=bool)
    for gate, is_open in enumerate(opened.T):
        idle |= is_open & (outcomes == outcomes[rows ^ (1 << gate)]).all(axis=1)
    return rows[~idle]
