"""One leaf of a mission without repair: a variable with a value for each stretch in which the leaf may fail.

The edges of its windows and its duty cut time into stretches. All that the mission needs to know of the leaf is in
which of them it failed, and the chance of that is a difference of its law at two ages. So no order is followed.
"""

import math
from bisect import bisect
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
from gmpy2 import mpq

from drbd_dsl.algebra.timings import Duty, Time, Window
from drbd_dsl.engine.compile.clocks import clock_part
from drbd_dsl.engine.compile.gates import LEAF, VOTE
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module
from drbd_dsl.engine.solvers.solver import Change, GroupSolver, Input, Laws
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import Array, exact_array, log_exact, log_of, to_exact


def is_one_timed_leaf(group: EntangledGroup) -> bool:
    """Whether the group is one leaf under windows, a duty and votes."""
    gates = group.gates.values()
    is_plain = not group.paces and all(gate.timing or gate.kind in (LEAF, VOTE) for gate in gates)
    return is_plain and len(group.leaf_positions) == 1 and any(gate.timing for gate in gates)


class _Fate(NamedTuple):
    """What follows if the leaf fails at one time: the times at which roots fail, and the outcome up to each."""

    times: list[Time]
    outcomes: list[int]
    """One more than there are times."""

    def at(self, time: Time) -> int:
        return self.outcomes[bisect(self.times, time)]


def _fate(group: EntangledGroup, failure: Time) -> _Fate:
    """`failure` is a time on the clock, so a duty has nothing left to do."""
    times: dict[int, Time] = {}
    for number, gate in group.gates.items():
        below = sorted(times[operand] for operand in gate.operands)
        if gate.kind is VOTE:
            times[number] = [Fraction(0), *below, math.inf][min(gate.needed, len(below) + 1)]
        elif isinstance(gate.timing, Window):
            times[number] = gate.timing.failure(*below)
        else:
            times[number] = below[0] if below else failure
    bits: dict[Time, int] = {}
    for bit, root in enumerate(group.roots):
        bits[times[root]] = bits.get(times[root], 0) | 1 << bit
    steps = sorted(bits.keys() - {math.inf})
    return _Fate(steps, [0, *accumulate(bits[time] for time in steps)])


class PhaseSolver(GroupSolver):
    """Stretch n runs from edge n up to the next, and the last has no end."""

    method = "phases of failure"
    integrates = False

    def __init__(self, group: EntangledGroup) -> None:
        timings = [gate.timing for gate in group.gates.values() if gate.timing]
        self.leaf = group.module_leaves[group.leaf_positions[0]]
        self._duty = next((timing for timing in timings if isinstance(timing, Duty)), Duty())
        self._edges = edges = sorted({Fraction(0), *(edge for timing in timings for edge in timing.edges)})
        self._speeds = exact_array([self._duty.speed(edge) for edge in edges])
        lengths = exact_array([later - earlier for earlier, later in pairwise(edges)])
        self._ages = exact_array([0, *accumulate(self._speeds[:-1] * lengths)])
        """The leaf's age at each edge."""
        self._middles = [*((earlier + later) / 2 for earlier, later in pairwise(edges)), edges[-1] + 1]
        is_clock, at_zero = self.leaf is clock_part(), _fate(group, Fraction(0))  # a clock has no other fate
        self._fates = [at_zero, *(at_zero if is_clock else _fate(group, time) for time in self._middles)]
        """For a failure at time 0, and for one in each stretch."""
        self._alive = _fate(group, math.inf).at(0)
        self.outcomes = sorted({self._alive, *(outcome for fate in self._fates for outcome in fate.outcomes)})
        self.states = len(self.outcomes)
        self.inputs = [Input(self.leaf, max(self._speeds))] * len(edges)  # its errors add up over the stretches

    def _stretches(self, times: Array) -> Iterator[tuple[int, Array, Array]]:
        """Each stretch that holds some of the times, with their indices and the leaf's ages then."""
        times, edges = to_exact(times), exact_array(self._edges)
        numbers = np.searchsorted(edges, times, side="right") - 1
        for number in np.unique(numbers).tolist():
            indices = np.flatnonzero(numbers == number)
            yield number, indices, self._ages[number] + self._speeds[number] * (times[indices] - edges[number])

    def _read(self, laws: Laws, ages: Array) -> Reading:
        laws.accuracy.note(laws.accuracy.ar.full(1, 0))  # an absolute error of the leaf's integrals counts in full
        return laws.read(self.leaf, ages)

    def chances(self, laws: Laws, times: Array, floor: Array) -> dict[int, Array]:
        accuracy, stretches = laws.accuracy, list(self._stretches(times))
        passed = 1 + max((number for number, _, _ in stretches), default=0)
        ages = np.concatenate([self._ages[:passed], *(own for _, _, own in stretches)])
        distinct, places = np.unique(ages, return_inverse=True)
        law = self._read(laws, distinct)

        def between(earlier: Array, later: Array) -> Array:
            gap = ages[later] > ages[earlier]
            return np.asarray(accuracy.between(law.take(places[earlier]), law.take(places[later]), gap) * gap)

        by_edges = [law.cdf[0], *between(np.arange(passed - 1), np.arange(1, passed))]
        found: dict[int, Array] = {}
        first = passed
        for number, indices, _ in stretches:
            now, first = np.arange(first, first + indices.size), first + indices.size
            chances = [*by_edges[: number + 1], between(np.full(now.size, number), now), law.sf[places[now]]]
            outcomes = [*(fate.at(self._middles[number]) for fate in self._fates[: number + 2]), self._alive]
            for outcome, chance in zip(outcomes, chances):
                if outcome not in found:
                    found[outcome] = accuracy.ar.full(times.shape, 0)
                found[outcome][indices] += chance
        return found

    def densities(self, laws: Laws, times: Array, floor: Array) -> dict[Change, Array]:
        ar, found = laws.accuracy.ar, dict[Change, Array]()
        if self.leaf.dynamic:
            self._note_cancellation(laws, times)
        for number, indices, ages in self._stretches(times):
            change = Change(self._alive, self._fates[number + 1].at(self._middles[number]))
            if self._speeds[number] and change.before != change.after:
                density = self._read(laws, ages).pdf * ar.number(self._speeds[number])
                found.setdefault(change, ar.full(times.shape, 0))[indices] = density
        return found

    def _note_cancellation(self, laws: Laws, times: Array) -> None:
        """A chance of a mission is a positive sum of the leaf's tails, but a density may rest on one difference."""
        for number, _, ages in self._stretches(times):
            edges = self._ages[: number + 1]
            law = self._read(laws, np.concatenate([edges, ages]))
            later = np.arange(1, edges.size + ages.size)
            earlier = np.minimum(later - 1, number)
            terms = np.minimum(law.cdf[later], law.sf[earlier])
            counts = (terms > 0) & (np.concatenate([edges[1:], ages]) > edges[earlier])
            rises = laws.accuracy.between(law.take(earlier), law.take(later), counts)
            logs = log_of(terms[counts]) - log_of(rises[counts])
            laws.accuracy.log_magnified = logs.max(initial=laws.accuracy.log_magnified)

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        own = traits_of(self.leaf)
        kinks, peaks = ([Fraction(self._duty.failure(age)) for age in ages] for ages in (own.kinks, own.peaks))
        log_scale = own.log_scale - log_exact(max(self._speeds))
        return Traits(log_scale, tuple({*self._edges[1:], *kinks}), tuple(peaks), smooth=own.smooth)

    def rates(self) -> Iterable[mpq]:
        return *self._speeds, *(1 / age for age in self._ages if age)
