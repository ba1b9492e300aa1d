"""Ways to order the inputs of a circuit, from the top of its diagram down.

The order decides the size of the diagram, often by a factor of a thousand, and no way is the best for all circuits.
These four were chosen from a dozen, as those that between them come near the best on each of the Aralia fault trees.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import attrs

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.circuit import Circuit, Lookup
from drbd_dsl.shortcuts import Shortcut

_TALL = 16
"""A gate this far above its inputs is taken for a link of a chain."""
_MOST_INPUTS_FOR_SETS = 20_000
"""A set of inputs for each gate takes memory that grows as the square of their number."""
_MOST_RANKED_AGAIN = 50
"""Ranking a gate's operands afresh after each one takes time that grows as the square of their number."""
_MOST_ROUNDS = 100
"""The fault trees that we know take about 20. A long chain would take one for each input."""


class CircuitShape:
    """What the orders need to know of a circuit. Each fact is worked out when it is first asked for."""

    def __init__(self, circuit: Circuit) -> None:
        self.root, self.operands = circuit.root, [gate.operands for gate in circuit.gates]
        self.gates = postorder([self.root], self.operands.__getitem__)
        """Those that the root reads, operands first."""
        self.lookups = {gate for gate in self.gates if type(circuit.gates[gate]) is Lookup}
        """The gates whose operands are in a good order already."""

    @cached_property
    def users(self) -> list[int]:
        """How many gates read each."""
        users = [0] * len(self.operands)
        for gate in self.gates:
            for operand in self.operands[gate]:
                users[operand] += 1
        return users

    def from_below(self, combine: Callable[[list[int]], int]) -> list[int]:
        """A number for each gate: 0 for an input, and otherwise 1 more than its operands' numbers combined."""
        numbers = [0] * len(self.operands)
        for gate in self.gates:
            if operands := self.operands[gate]:
                numbers[gate] = 1 + combine([numbers[operand] for operand in operands])
        return numbers

    def depth_first(self, arranged: Callable[[int], Sequence[int]]) -> list[int]:
        """The gates as a depth-first walk leaves them, if it takes the operands of each as they are `arranged`."""
        return postorder([self.root], lambda gate: self.operands[gate] if gate in self.lookups else arranged(gate))


@attrs.frozen
class Order(Shortcut):
    """One way to order inputs."""

    arrange: Callable[[CircuitShape], list[int]]
    """Gives all the inputs that the root reads, top first. Other gates may stand among them."""
    rank: int
    """1 for the order that most often needs the fewest nodes on the larger Aralia trees. It decides ties."""


def _as_written(shape: CircuitShape) -> list[int]:
    """Depth first, with later inputs higher, so that each step of a chain only adds to the top of the diagram."""
    height = shape.from_below(max)

    def arranged(gate: int) -> Sequence[int]:
        operands = shape.operands[gate]
        if gate in shape.lookups:
            return operands[::-1]
        return sorted(operands, key=lambda n: height[n] < height[gate] - 1) if height[gate] > _TALL else operands

    return postorder([shape.root], arranged)[::-1]


def _largest_first(shape: CircuitShape) -> list[int]:
    """Depth first, starting with the operand that would be the largest if written out as a tree."""
    size, users = shape.from_below(lambda sizes: min(sum(sizes) + len(sizes), 1 << 62)), shape.users
    return shape.depth_first(lambda gate: sorted(shape.operands[gate], key=lambda n: (-size[n], -users[n])))


def _fewest_new_first(shape: CircuitShape) -> list[int]:
    """Depth first, always going on with the operand that has the fewest inputs still to be placed."""
    inputs = [gate for gate in shape.gates if not shape.operands[gate]]
    if len(inputs) > _MOST_INPUTS_FOR_SETS:
        size = shape.from_below(max)
        return shape.depth_first(lambda gate: sorted(shape.operands[gate], key=size.__getitem__))
    below = {gate: 1 << bit for bit, gate in enumerate(inputs)}  # sets of inputs, as bit masks
    for gate in shape.gates:
        for operand in shape.operands[gate]:
            below[gate] = below.get(gate, 0) | below[operand]
    users, unplaced = shape.users, below[shape.root]

    def rank(gate: int) -> tuple[int, int]:
        return (below[gate] & unplaced).bit_count(), -users[gate]

    def best_first(gate: int) -> Iterator[int]:
        nonlocal unplaced
        left = list(shape.operands[gate])
        if gate in shape.lookups or len(left) > _MOST_RANKED_AGAIN:
            yield from left if gate in shape.lookups else sorted(left, key=rank)
        else:
            while left := [operand for operand in left if below[operand] & unplaced]:
                yield min(left, key=rank)
        unplaced &= ~below[gate]

    return postorder([shape.root], best_first)


def _heaviest_first(shape: CircuitShape) -> list[int]:
    """A weight flows down from the root, and is split evenly at each gate (Minato, Ishiura and Yajima, 1990).

    The inputs that get at least half of what the heaviest gets are placed and taken out, and the weight flows again.
    """
    open_gates = {gate: list(shape.operands[gate]) for gate in shape.gates if shape.operands[gate]}
    left = [gate for gate in shape.gates if not shape.operands[gate]]
    order: list[int] = []
    for _ in range(_MOST_ROUNDS):
        if not left:
            break
        weight = [0.0] * len(shape.operands)
        weight[shape.root] = 1.0
        for gate, operands in reversed(open_gates.items()):
            share = weight[gate] / len(operands)
            for operand in operands:
                weight[operand] += share
        left.sort(key=weight.__getitem__, reverse=True)
        done = dict.fromkeys([gate for gate in left if 2 * weight[gate] >= weight[left[0]]])
        order += done
        del left[: len(done)]
        for gate, operands in list(open_gates.items()):
            if not done.keys().isdisjoint(operands):
                operands[:] = [operand for operand in operands if operand not in done]
                if not operands:
                    done[gate] = None
                    del open_gates[gate]
    return order + left


ORDERS = (
    Order("inputs as written", _as_written, rank=4),
    Order("fewest new inputs first", _fewest_new_first, rank=2),
    Order("heaviest inputs first", _heaviest_first, rank=1),
    Order("largest operands first", _largest_first, rank=3),
)
