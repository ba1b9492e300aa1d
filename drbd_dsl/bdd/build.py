"""From a circuit to its decision diagram, by a race between orders of the variables.

In each round every order gets the same number of nodes, and the first to finish wins. The next round has four times
as many. So a hopeless order costs only a few times what the best does. The order that leads a round nearly always wins
in the end, so it then gets the nodes of two rounds later, and the others seldom pay for the dear rounds.
"""

import time
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache, partial, reduce
from itertools import chain
from operator import and_, or_
from typing import NamedTuple, assert_never

from oxidd.bdd import BDDFunction, BDDManager
from oxidd.util import DDMemoryError

from drbd_dsl import progress
from drbd_dsl.bdd.circuit import BooleanGate, Circuit, Lookup, Not, Variable, Vote
from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.bdd.export import exported
from drbd_dsl.bdd.manager import guarded, new_manager, stop_if_given_up, too_many_nodes
from drbd_dsl.bdd.orders import ORDERS, CircuitShape, Order
from drbd_dsl.bdd.truth_table import from_truth_table, is_tiny

_FIRST_ROOM = 4096
"""So many nodes take under a millisecond to make, which is less than it takes to work out another order."""
_GROWTH = 4
"""All earlier rounds together then cost a third of the last, and an order overshoots its need at most fourfold."""
_HEAD_START = 2
"""A leader gets the room of so many rounds later."""
_TELLING_ROOM = 15_000
"""A smaller round says little about who will win."""
_CACHE, _LEADERS_CACHE = 2, 0.5
"""Entries of the library's cache for each node. Clearing them can take longer than a good order takes to finish."""
_LARGE_ROOM = 1_000_000
"""From here on a round takes seconds, so after each the order that has come least far drops out, down to two."""
_SLOW_SECONDS, _SLOW_RATIO = 0.1, 3
"""An order drops out if its run took this long, and this many times as long as any other's."""
_KEPT = 4
"""How many large diagrams are kept for later questions on the same structure. Each has 8 bytes for a node."""


class Built(NamedTuple):
    diagram: DecisionDiagram
    variables: list[Variable]
    """Those of the circuit that its root reads, in the order of the diagram's variables."""


def build(circuit: Circuit, max_nodes: int) -> Built:
    """The diagram of a circuit. Raises `TooLarge` if every order needs more than `max_nodes` nodes at one time."""
    orders = tuple(order for order in ORDERS if order.is_on)
    if len(circuit.variables) < _FIRST_ROOM.bit_length():  # too few to make a large diagram
        return _race(circuit, max_nodes, orders)
    return _remembered_race(circuit, max_nodes, orders)


def build_as_listed(circuit: Circuit, room: int) -> Built | None:
    """The diagram with the variables in the circuit's own order, top first, or None if that takes more than `room`."""
    runner = _Runner(circuit, CircuitShape(circuit), ORDERS[0])
    runner._variables = list(circuit.variables)
    return runner.attempt(room, 2 * room, _CACHE)


def forget() -> None:
    """Let go of the diagrams that were kept."""
    _remembered_race.cache_clear()


def _race(circuit: Circuit, max_nodes: int, orders: Sequence[Order]) -> Built:
    shape = CircuitShape(circuit)
    runners = [_Runner(circuit, shape, order) for order in orders]
    if runners and is_tiny(circuit, max_nodes):
        return runners[0].by_truth_table()
    least = _FIRST_ROOM + 2 * sum([_least_nodes(circuit.gates[gate]) for gate in shape.gates])
    rooms = _rooms(least, max_nodes)
    with progress.task("building a decision diagram", way_out="estimate the answer with simulate"):
        for done, room in enumerate(rooms):
            for runner in runners:
                if built := runner.attempt(room, max_nodes, _CACHE):
                    return built
            runners = _for_the_next_round(runners, room)
            leader, lead = runners[0], rooms[min(done + _HEAD_START, len(rooms) - 1)]
            is_promising = room >= _TELLING_ROOM and not leader.is_slow_among(runners)
            if is_promising and (built := leader.attempt(lead, max_nodes, _LEADERS_CACHE)):
                return built
    raise too_many_nodes(max_nodes)


def _for_the_next_round(runners: list["_Runner"], room: int) -> list["_Runner"]:
    """Those that came furthest go first. One drops out if it trails in a large round, or is slow.

    Nodes don't bound time. Under some orders an operation does much work for few nodes, and far more in each round.
    The library can't be stopped inside an operation, so such an order must not get to the next.
    """
    runners = sorted(runners, key=lambda runner: runner.standing(room))
    if len(runners) > 2:
        slowest = max(runners, key=lambda runner: runner.seconds_per_node)
        if slowest.seconds_per_node * room > _SLOW_SECONDS and slowest.is_slow_among(runners):
            runners.remove(slowest)
        elif room >= _LARGE_ROOM:
            runners.pop()
    return runners


_remembered_race = lru_cache(maxsize=_KEPT)(_race)


def _least_nodes(gate: BooleanGate) -> int:
    """The size of a gate's diagram over independent operands."""
    if isinstance(gate, Lookup):
        return gate.diagram.size
    return max(0, gate.needed * (len(gate.operands) - gate.needed + 1)) if isinstance(gate, Vote) else 1


def _rooms(least: int, most: int) -> list[int]:
    """The sizes of the rounds. They are counted down from the last, which is the dearest."""
    rooms = [most]
    while rooms[-1] >= _GROWTH * least:
        rooms.append(rooms[-1] // _GROWTH)
    return rooms[::-1]


class _Runner:
    """One order in the race."""

    def __init__(self, circuit: Circuit, shape: CircuitShape, order: Order) -> None:
        self._circuit, self._shape, self._order = circuit, shape, order
        self._room = 0
        """That of its last run."""
        self.nodes_by_gate: list[int] = []
        """How many nodes its last run had made once each gate was done."""
        self.seconds_per_node = 0.0
        """The processor time that its last run took, over its room."""

    @cached_property
    def _variables(self) -> list[Variable]:
        """Top first. A variable of several gates stands where the order has the last of them."""
        variable_of = {gate: variable for variable in self._circuit.variables for gate in variable.gates}
        upwards = (variable_of[gate] for gate in reversed(self._order.arrange(self._shape)) if gate in variable_of)
        top = self._circuit.gates[self._circuit.root]
        pinned = (
            [variable_of[gate] for gate in top.operands[::-1][: len(top.diagram.selectors)]]
            if isinstance(top, Lookup)
            else []
        )
        return list({variable.gates[0]: variable for variable in chain(pinned, upwards)}.values())[::-1]

    def standing(self, room: int) -> tuple[int, int]:
        """The lower the better: by the gates that it finished within this room, and then by its order's record."""
        return -bisect(self.nodes_by_gate, room), self._order.rank

    def is_slow_among(self, runners: Sequence["_Runner"]) -> bool:
        others = [runner.seconds_per_node for runner in runners if runner is not self]
        return self.seconds_per_node > _SLOW_RATIO * max(others, default=self.seconds_per_node)

    def attempt(self, room: int, max_nodes: int, cache: float) -> Built | None:
        """As `run`, under the guards, unless it has failed in as much room before."""
        if room <= self._room:
            return None
        self._room, inputs = room, sum(len(variable.gates) for variable in self._circuit.variables)
        return guarded(partial(self.run, room, room == max_nodes, cache), room, inputs)

    def run(self, room: int, is_last: bool, cache: float) -> Built | None:
        """The diagram, or None if it takes more nodes than there is `room` for.

        The library collects its garbage in the background once it is nearly full. Before the last round we stop
        short of that, so that the collector doesn't decide the winner.
        """
        variables = self._variables
        inputs = [gate for variable in variables for gate in variable.gates]
        manager = new_manager(BDDManager, room if is_last else room + room // 8, len(inputs), cache)
        manager.add_vars(len(inputs))
        self.nodes_by_gate, started = [], time.thread_time()
        try:
            functions = {gate: manager.var(level) for level, gate in enumerate(inputs)}
            for variable in variables:
                if len(variable.gates) > 1:
                    functions |= _with_implications(variable, functions)
            for _ in self._apply_gates(manager, functions, lets_go=is_last):
                nodes = manager.approx_num_inner_nodes()
                if not is_last and (nodes > room or manager.gc_count()):
                    return None
                self.nodes_by_gate.append(nodes)
        except DDMemoryError:
            return None
        finally:
            self.seconds_per_node = (time.thread_time() - started) / room
        return self._built(exported(functions[self._circuit.root], variables))

    def by_truth_table(self) -> Built:
        return self._built(from_truth_table(self._circuit, self._shape.gates, self._variables))

    def _built(self, diagram: DecisionDiagram) -> Built:
        variables, negated = self._variables, self._circuit.negated_gates()
        diagram.negated = frozenset(n for n, variable in enumerate(variables) if not negated.isdisjoint(variable.gates))
        return Built(diagram, variables)

    def _apply_gates(self, manager: BDDManager, functions: dict[int, BDDFunction], lets_go: bool) -> Iterator[None]:
        """Add the function of each gate to those of the inputs, pausing after each. It may drop those that are done."""
        circuit, cutoff = self._circuit, self._circuit.cutoff
        ignored = manager.false()
        if cutoff:
            counted = circuit.gates[cutoff.gate]
            for gate in circuit.below(*counted.operands):
                if gate not in functions:
                    functions[gate] = _apply(manager, circuit.gates[gate], functions)
            ignored = _apply(manager, counted, functions)
        readers = Counter(chain.from_iterable(map(circuit.operands, self._shape.gates)) if lets_go else ())
        for gate in self._shape.gates:
            if gate not in functions:
                function = _apply(manager, circuit.gates[gate], functions)
                if cutoff:
                    function = function | ignored if cutoff.value else function & ~ignored
                functions[gate] = function
                for operand in circuit.operands(gate) if lets_go else ():
                    readers[operand] -= 1
                    if not readers[operand]:
                        del functions[operand]
                yield


def _with_implications(variable: Variable, inputs: dict[int, BDDFunction]) -> dict[int, BDDFunction]:
    """Each gate, as itself or any other that is never true without it.

    That changes no outcome that can happen, and the diagram needn't tell apart the others. With gates that say "failed
    by the end of phase n", it has a branch for each phase, and not for each set of phases.
    """
    found = {gate: inputs[gate] for gate in variable.gates}
    for bit, gate in enumerate(variable.gates):
        implied = reduce(and_, [outcome for outcome in variable.outcomes if outcome >> bit & 1] or [0])
        found |= {other: found[other] | inputs[gate] for at, other in enumerate(variable.gates) if implied >> at & 1}
    return found


def _apply(manager: BDDManager, gate: BooleanGate, functions: dict[int, BDDFunction]) -> BDDFunction:
    stop_if_given_up()
    operands = [functions[operand] for operand in gate.operands]
    match gate:
        case Vote():
            return _vote(manager, gate.needed, operands)
        case Not():
            return ~operands[0]
        case Lookup():
            return composed(manager, gate.diagram, operands)
        case _:
            assert_never(gate)


def _vote(manager: BDDManager, needed: int, operands: list[BDDFunction]) -> BDDFunction:
    """The operand that starts lowest goes in first, so that each step mostly adds to the top."""
    count = len(operands)
    if not 0 < needed <= count:
        return manager.false() if needed > 0 else manager.true()
    if count > 2:
        operands.sort(key=lambda operand: operand.node_level() or 0, reverse=True)
    if needed in (1, count):
        return reduce(or_ if needed == 1 else and_, operands)
    at_least = [manager.true()] + [manager.false()] * needed
    for done, operand in enumerate(operands):
        stop_if_given_up()
        for failures in range(min(needed, done + 1), max(0, needed - count + done), -1):
            at_least[failures] = operand.ite(at_least[failures - 1], at_least[failures])
    return at_least[needed]


def composed(manager: BDDManager, diagram: DecisionDiagram, operands: Sequence[BDDFunction]) -> BDDFunction:
    """The function of a diagram of two-way variables, with an operand in the place of each."""
    functions = [manager.false(), manager.true()]
    for variable, branches in diagram.nodes():
        stop_if_given_up()
        functions.append(operands[variable].ite(functions[branches[FAILS]], functions[branches[WORKS]]))
    return functions[diagram.root]
