"""The two ways in which the `TIMED` gates of a mission without repair are made ready for a solver."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import count

import attrs
from gmpy2 import mpq

from drbd_dsl.algebra.timings import Duty, Time, Timing, Window
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import ALWAYS_GATE, LEAF, VOTE, Gate, GateKind, GatePace, timed_gate
from drbd_dsl.engine.compile.groups import Division, EntangledGroup, roots_of, unfolded
from drbd_dsl.engine.compile.modules import Module, Occurrence, part
from drbd_dsl.lifetimes.laws import Fixed

_ZERO = Fraction(0)
_MANY_WINDOWS = 4
"""With fewer, a leaf's roots are better left nested, as "failed by this end", which keeps the diagram smaller."""


@cache
def clock_part() -> Module:
    """It is dead from time 0, so in any window it fails at the start."""
    return part(Fixed(0))


def distributed(module: Module) -> Module:
    """The same module, with its windows and duties moved below its votes and networks.

    Both are rising functions of a time of failure, so they commute with any static gate. A window is taken as two
    conditions: its block has failed by its end, and the clock has reached its start. Each leaf is then a group of its
    own, which says by which ends it has failed, and one more leaf is the clock. All the rest is Boolean logic.
    """
    if not module.timed or all(gate.kind is not GateKind.TIMED for gate in module.gates):
        return module
    writer, moved = _Writer(module), list[int]()
    for gate in module.gates:
        operands = tuple([moved[operand] for operand in gate.operands])
        if gate.is_series:
            cycles = _cycles(module, gate)
            once = [
                moved[n] for n in gate.operands if module.gates[n].operands[:1] not in cycles or not _window(module, n)
            ]
            merged = [writer.in_windows(moved[block], windows) for (block,), windows in cycles.items()]
            moved.append(writer.add(gate.over([*once, *merged])))
        elif gate.timing is None or gate.is_maintained:
            moved.append(writer.add(gate._replace(operands=operands)))
        elif isinstance(gate.timing, Window):
            moved.append(writer.in_windows(operands[0], [gate.timing]))
        else:
            moved.append(writer.timed(operands[0], [gate.timing]))
    paces = tuple(
        GatePace(tuple([moved[leaf] for leaf in leaves]), speed, moved[start], moved[until])
        for leaves, speed, start, until in module.paces
    )
    return attrs.evolve(
        module,
        gates=tuple(writer.gates),
        root=moved[module.root],
        paces=paces,
        leaves=writer.leaves,
        first_leaves=(*module.first_leaves, Occurrence(clock_part())),
    )


def _window(module: Module, position: int) -> Window | None:
    gate = module.gates[position]
    return gate.timing if isinstance(gate.timing, Window) and not gate.is_maintained else None


def _cycles(module: Module, series: Gate) -> dict[tuple[int, ...], list[Window]]:
    """The blocks that a series needs again and again, with their windows.

    Of each a leaf then says only whether it had failed when the block was last needed, however many phases there are.
    """
    found: dict[tuple[int, ...], list[Window]] = {}
    for position in series.operands:
        if window := _window(module, position):
            found.setdefault(module.gates[position].operands, []).append(window)
    return {block: sorted(windows) for block, windows in found.items() if len(windows) >= _MANY_WINDOWS}


class _Writer:
    """A list of gates, each of which is written once. Each method returns the position of a gate."""

    def __init__(self, module: Module) -> None:
        self.gates: list[Gate] = []
        self.leaves = (*module.leaves, clock_part())
        self._positions: dict[Gate, int] = {}
        self._timeless: set[int] = set()
        """The gates that fail at time 0 or never, whatever their speed, and so by any end or by none."""

    def add(self, gate: Gate) -> int:
        position = self._positions.setdefault(gate, len(self.gates))
        if position == len(self.gates):
            self.gates.append(gate)
            if self.leaves[gate.leaf].timeless if gate.kind is LEAF else self._timeless.issuperset(gate.operands):
                self._timeless.add(position)
        return position

    def in_windows(self, top: int, windows: Sequence[Window]) -> int:
        """The first failure of a gate in any of these windows, which are in order."""
        (start, end), later = windows[0].edges, windows[1:]
        failed = self.timed(top, [Window(_ZERO, end), *later])
        if not start:
            return failed
        clock = timed_gate(self.add(Gate(LEAF, leaf=len(self.leaves) - 1)), Window(start, start))
        return self.add(Gate(VOTE, (self.add(clock), failed), needed=2))

    def timed(self, top: int, timings: Sequence[Timing]) -> int:
        """A gate under one duty, or in windows of which the first is from time 0."""

        def below(position: int) -> tuple[int, ...]:
            gate = self.gates[position]
            return () if gate.is_dynamic or position in self._timeless else gate.operands

        new: dict[int, int] = {}
        for position in postorder([top], below):
            if operands := below(position):
                new[position] = self.add(self.gates[position]._replace(operands=tuple([new[n] for n in operands])))
            elif position in self._timeless:
                new[position] = position
            else:
                each = tuple([self.add(timed_gate(position, timing)) for timing in timings])
                new[position] = self.add(Gate(VOTE, each, needed=1)) if len(each) > 1 else each[0]
        return new[top]


def earliest_first(division: Division) -> dict[int, list[int]]:
    """The roots of each group, by the ends of their windows. The first that has failed then settles the rest."""

    def end(root: int) -> Time:
        timing = division.gates[root].timing
        return timing.end if isinstance(timing, Window) else math.inf

    return {owner: sorted(roots, key=end) for owner, roots in roots_of(division).items()}


def with_fixed_lives(group: EntangledGroup) -> EntangledGroup:
    """The same group, for a solver that follows each failure: it is unfolded, and each edge is a `Fixed` life."""
    group = unfolded(group)
    edges = sorted({edge for gate in group.gates.values() if gate.timing for edge in (_ZERO, *gate.timing.edges)})
    if not edges:
        return group
    numbers, leaves = count(max(group.gates) + 2), list(group.module_leaves)  # the next may be taken for a stopwatch
    gates: dict[int, Gate] = {}

    def add(gate: Gate) -> int:
        gates[number := next(numbers)] = gate
        return number

    at = {_ZERO: add(ALWAYS_GATE)}
    for edge in edges[1:]:
        at[edge] = add(Gate(LEAF, leaf=len(leaves)))
        leaves.append(part(Fixed(edge)))
    on_duty: dict[Duty, set[int]] = {}
    for number, gate in group.gates.items():
        if isinstance(timing := gate.timing, Window):
            pair = gate.operands[0], at[timing.end]
            by_its_end = Gate(VOTE, (add(Gate(GateKind.BEFORE, pair)), add(Gate(GateKind.SIMULTANEOUS, pair))), 1)
            gate = Gate(VOTE, (add(by_its_end), at[timing.start]), needed=2)
        elif timing:
            on_duty.setdefault(timing, set()).update(_leaves_behind(group, number))
            gate = Gate(VOTE, gate.operands, 1)
        gates[number] = gate
    paces = [
        GatePace(tuple(sorted(own)), mpq(speed), at[start], at[end])
        for duty, own in on_duty.items()
        for start, end, speed in duty.spans()
        if speed != 1
    ]
    return group._replace(gates=gates, paces=[*group.paces, *paces], module_leaves=leaves)


def _leaves_behind(group: EntangledGroup, top: int) -> Iterator[int]:
    """The leaf gates on which a gate's time depends, also by way of a pace or a stopwatch."""

    def behind(number: int) -> Iterator[int]:
        gate = group.gates[number]
        yield from gate.operands
        yield from (end for pace in group.paces if number in pace.leaves for end in (pace.start, pace.until))
        if gate.kind is LEAF and group.module_leaves[gate.leaf].remainder:
            yield number + 1

    return (number for number in postorder([top], behind) if group.gates[number].kind is LEAF)
