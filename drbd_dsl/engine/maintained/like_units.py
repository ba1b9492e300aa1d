"""Units of a plant that can change places without changing its future, so that one state stands for many.

A node is *private* if only one other reads it. A *unit* is a node with all that is private below it. Two units are
alike if they have the same shape, the same shared nodes, and are counted by the same votes. Sorting their codes gives
the state that stands for the rest, and since a part's code holds its turn, like parts are merged in a queue too.
"""

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from itertools import groupby
from typing import TypeAlias

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.maintained.plant import Latch, Part, Place, Plant, Pool, Vote
from drbd_dsl.engine.maintained.rules import BY_MAIN, EMPTY
from drbd_dsl.shortcuts import Shortcut

LIKE_UNITS = Shortcut("like units under repair")

State: TypeAlias = tuple[int, ...]
_Unit: TypeAlias = tuple[int, ...]
"""The parts and places of a unit, in an order that is the same for like units."""


class LikeUnits:
    """In the state that it picks, a place names only the first of a run of like spares."""

    def __init__(self, plant: Plant) -> None:
        self._plant, self._pools = plant, plant.pools
        self._users = _users_of(plant)
        self._shapes: list[int] = []
        self._units: list[_Unit] = []
        self._describe_nodes()
        self._classes = list(self._like_units()) if LIKE_UNITS.is_on else []
        """Inner ones first."""
        self._first_of_run = {number: self._runs(pool) for number, pool in self._pools.items()}
        """For each pool and spare, the first of the like spares in a row that it is among."""
        self._spare_classes: list[list[_Unit]] = [
            [(pool.spares[n],) for n in run]
            for number, pool in self._pools.items()
            for _, run in groupby(range(len(pool.spares)), self._first_of_run[number].__getitem__)
        ]
        self._spare_classes = [units for units in self._spare_classes if len(units) > 1]
        self._anonymous = {number: pool for number, pool in self._pools.items() if self._is_anonymous(number, pool)}

    def representative(self, codes: list[int]) -> State:
        """It changes `codes`."""
        for number, pool in self._anonymous.items():
            _sort(codes, [(part,) for part in (*pool.mains, *pool.spares)])
            down = [place for place, main in zip(self._plant.places(number), pool.mains) if codes[main] < 0]
            for place in self._plant.places(number):
                codes[place] = EMPTY - (place - down[0]) if down and place >= down[0] else BY_MAIN
        for number, firsts in self._first_of_run.items():
            for place in self._plant.places(number):
                if codes[place] > 0:
                    codes[place] = firsts[codes[place] - 1] + 1
        for units in (*self._spare_classes, *self._classes):
            _sort(codes, units)
        return tuple(codes)

    def named(self, state: State) -> list[int]:
        """The codes of a state, with a spare of its own in each place. Like spares that work come first in a run."""
        codes = list(state)
        for number in self._pools:
            taken: Counter[int] = Counter()
            for place in self._plant.places(number):
                if state[place] > 0:
                    codes[place] += taken[state[place]]
                    taken[state[place]] += 1
        return codes

    def weights(self, state: State) -> dict[int, int]:
        """For some parts, how many each stands for in its moves. Of like units in one state, only the first moves."""
        weights: dict[int, int] = {}
        for units in self._classes:
            for _, run in groupby(units, lambda unit: [state[n] for n in unit]):
                first, *others = run
                weights.update({n: weights.get(n, 1) * (1 + len(others)) for n in first})
                weights.update({n: 0 for unit in others for n in unit})
        return weights

    def least_queues(self) -> Iterator[list[int]]:
        """For each crew with a queue, how many parts of each kind it has that never stand still or wait for a test."""
        plant = self._plant
        slowed = {n for pace in plant.paces if 0 in pace.speeds for n in pace.parts}
        slowed.update(*(plant.parts_in(*pool.spares) for pool in self._pools.values() if 0 in pool.dormancies))
        kind_of = {n: n for n in plant.parts}
        for units in (*self._spare_classes, *self._classes):
            kind_of.update({n: kind_of.get(first, first) for unit in units for n, first in zip(unit, units[0])})
        for pool in self._anonymous.values():
            kind_of.update(dict.fromkeys((*pool.mains, *pool.spares), pool.mains[0]))
        for crew in range(len(plant.crews)):
            members = (
                n for n, part in plant.parts.items() if part.crew == crew and plant.queues(part) and all(part.life)
            )
            yield sorted(Counter(kind_of[n] for n in members if n not in slowed).values())

    def _is_private(self, number: int) -> bool:
        return len(self._users[number]) == 1

    def _describe_nodes(self) -> None:
        """Nodes with equal shapes get equal numbers. A shared operand is part of a shape by its own identity."""
        plant, numbers = self._plant, dict[Hashable, int]()
        labels: dict[int, list[Hashable]] = {n: [] for n in plant.parts}
        for label, parts in (
            *enumerate(pace.parts for pace in plant.paces),
            *((~n, s) for n, s in plant.causes.items()),
        ):
            for part in parts:
                labels[part].append(label)
        for number, node in enumerate(plant.nodes):
            below = [(self._shapes[n] if self._is_private(n) else ~n, n) for n in plant.operands(number)]
            below = sorted(below) if isinstance(node, Vote) else below
            own: Hashable = None
            if isinstance(node, Part):
                own = (node, *labels[number]) if number not in plant.causes else number
            elif isinstance(node, Latch):
                own = node.window
            elif not isinstance(node, Place):
                own = node.needed if isinstance(node, Vote) else (node.dormancies, node.fails_to_start)
            self._shapes.append(
                numbers.setdefault((type(node).__name__, own, *(shape for shape, _ in below)), len(numbers))
            )
            inner = [cell for shape, n in below if shape >= 0 for cell in self._units[n]]
            self._units.append((*inner, number) if isinstance(node, Part | Place | Latch) else tuple(inner))

    def _like_units(self) -> Iterator[list[_Unit]]:
        classes: dict[Hashable, list[int]] = {}
        for number, users in enumerate(self._users):
            if self._units[number] and all(user is not None for user in users):
                classes.setdefault((self._shapes[number], *users), []).append(number)
        orders = list(self._tie_orders())
        for members in sorted(classes.values(), key=lambda members: len(self._units[members[0]])):
            units = [self._units[number] for number in members]
            if len(units) > 1 and all(self._ties_ignore(units, order) for order in orders):
                yield units

    def _tie_orders(self) -> Iterator[Sequence[int]]:
        """Parts or places that may fail at one instant, and are then served in this order, whatever their states."""
        plant, parts = self._plant, self._plant.parts
        yield from ([n for n in struck if plant.queues(parts[n])] for struck in plant.causes.values())
        yield [n for n, part in parts.items() if part.tests and plant.queues(part)]
        together = {n for struck in plant.causes.values() for n in struck}
        together.update(n for n, part in parts.items() if part.tests and part.dead_on_arrival)
        demanded: list[int] = []
        for number, pool in self._pools.items():
            below = postorder(pool.mains if pool.switch is None else (*pool.mains, pool.switch), plant.operands)
            if not together.isdisjoint(below) or not all(map(self._is_private, below)):
                yield plant.places(number)
                demanded += (n for n in plant.parts_in(*pool.spares) if pool.fails_to_start or parts[n].tests)
        yield [n for n in demanded if plant.queues(parts[n])]

    def _ties_ignore(self, units: list[_Unit], order: Sequence[int]) -> bool:
        """Whether the order can't tell these units apart: they are neighbours in it, with one way of being up."""
        cells = {cell for unit in units for cell in unit}
        turns = [turn for turn, number in enumerate(order) if number in cells]
        if not turns or len(order) == 1:
            return True
        phases = sum(len(node.life) for n in units[0] if isinstance(node := self._plant.nodes[n], Part))
        return phases == 1 and turns[-1] - turns[0] + 1 == len(turns) == len(units)

    def _is_plain(self, number: int) -> bool:
        """Whether it is a private part with one way of being up, whose failures show and come one at a time."""
        node, is_struck = self._plant.nodes[number], any(number in struck for struck in self._plant.causes.values())
        is_simple = isinstance(node, Part) and len(node.life) == 1 and not node.tests
        return LIKE_UNITS.is_on and is_simple and self._is_private(number) and not is_struck

    def _runs(self, pool: Pool) -> list[int]:
        kinds = [(self._shapes[n], speed) if self._is_plain(n) else n for n, speed in zip(pool.spares, pool.dormancies)]
        firsts: list[int] = []
        for number, kind in enumerate(kinds):
            firsts.append(firsts[-1] if number and kind == kinds[number - 1] else number)
        return firsts

    def _is_anonymous(self, number: int, pool: Pool) -> bool:
        """Whether its mains and spares are all alike, and so are its places. Then only the number that work matters."""
        parts = (*pool.mains, *pool.spares)
        is_uniform = len({self._shapes[n] for n in parts}) == len(set(pool.dormancies)) == 1
        places = [self._users[place] for place in self._plant.places(number)]
        are_alike = len(places) == 1 or (None not in places[0] and all(users == places[0] for users in places))
        return pool.switch is None and is_uniform and are_alike and all(map(self._is_plain, parts))


def _users_of(plant: Plant) -> list[list[int | None]]:
    """For each node, a number for each vote, pace or root that counts it, and None for each use in a fixed role."""
    users: list[list[int | None]] = [[] for _ in plant.nodes]
    for number, node in enumerate(plant.nodes):
        for operand in plant.operands(number):
            users[operand].append(number if isinstance(node, Vote) else None)
    for number, counted in enumerate([*(pace.counted for pace in plant.paces), *([root] for root in plant.roots)]):
        for operand in counted:
            users[operand].append(~number)
    return users


def _sort(codes: list[int], units: Sequence[_Unit]) -> None:
    """Exchange these units' codes so that those which are up come first."""
    for unit, values in zip(units, sorted([[codes[n] for n in unit] for unit in units], reverse=True)):
        for number, value in zip(unit, values):
            codes[number] = value
