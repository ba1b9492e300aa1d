"""The solvers of a group whose parts depend on each other under repair: its Markov chain, read as the query asks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache, cached_property, partial
from typing import TypeVar

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Module, Occurrence, names_in
from drbd_dsl.engine.maintained.moves import Rate, Round, Slot, systems_in_turn
from drbd_dsl.engine.maintained.reading import plant_of
from drbd_dsl.engine.maintained.remembered import remembered_system
from drbd_dsl.engine.queries import AtATime, FirstFailure, InTheLongRun, Query
from drbd_dsl.engine.solvers.markov import MarkovSolver, Reader
from drbd_dsl.engine.solvers.solver import Change
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.reading import Traits
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.markov.explorer import TransitionSystem
from drbd_dsl.markov.long_run import GUARD_BITS, long_run
from drbd_dsl.markov.relay import Leg, Relay
from drbd_dsl.markov.steps import Sums
from drbd_dsl.markov.stretches import Jump, Stretches
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, log_exact
from drbd_dsl.numerics.exact import fraction_of

_ZERO = mpq(0)
_Slot = TypeVar("_Slot", bound=Slot | None)


def maintained_solver(
    group: EntangledGroup, leaves: Sequence[Occurrence], query: Query | None, max_states: int
) -> MarkovSolver:
    """`leaves` are those of the group's module. For a first failure the group must have one root. A group of a mission
    without repair needs no query.

    Raises `UnsupportedError` if it is no Markov chain, and `TooLarge` if it is too large a one.
    """
    plant, ends_in_failure = plant_of(group, leaves), isinstance(query, FirstFailure)
    if plant.edges:
        if isinstance(query, InTheLongRun) and not plant.is_latched:
            raise UnsupportedError(
                f"among {listed(names_in(leaves))} a mission shares a repaired part or a crew with what lies outside "
                "it, and their long run isn't computed; give a time"
            )
        ends_in_failure |= plant.is_latched and len(plant.roots) == 1
        return MissionSolver(plant.edges, systems_in_turn(plant, max_states, ends_in_failure=ends_in_failure), query)
    system = remembered_system(plant, max_states, ends_in_failure=ends_in_failure)
    chain, counted, jumps = _bound(system, query)
    if not jumps and isinstance(query, AtATime | InTheLongRun) and query.hidden_only:
        # The tests of a cold spare change nothing, but it is by its tests that a group is known to count here.
        jumps = [Jump(*part.tests, [{}] * chain.size) for part in plant.parts.values() if part.tests]
    if jumps:
        return TestedSolver(system, Stretches(chain, jumps), counted, query)
    return (LongRunSolver if isinstance(query, InTheLongRun) else MarkovSolver)(chain, counted=counted)


def _bound(system: TransitionSystem[_Slot], query: Query | None) -> tuple[Chain, Chain, list[Jump]]:
    """Its moves at a rate, those of them that count in a density, and its tests."""
    chain = counted = system.bound(lambda slot: slot.rate if isinstance(slot, Rate) else _ZERO)
    if isinstance(query, AtATime | InTheLongRun) and query.hidden_only:
        counted = system.bound(lambda slot: slot.rate if isinstance(slot, Rate) and slot.is_hidden else _ZERO)
    rounds = {slot for moves in system.moves for _, slot, _ in moves if isinstance(slot, Round)}
    in_order = sorted(rounds, key=lambda each: (each.turn, each.tests))
    return chain, counted, [Jump(*each.tests, _chances(system, each)) for each in in_order]


def _chances(system: TransitionSystem[_Slot], of: Round | None) -> Sequence[Mapping[int, mpq]]:
    return system.bound(lambda slot: mpq(slot == of)).moves


class MissionSolver(MarkovSolver):
    """A chain with other rates from each edge on. Its `chain` only tells what can happen after the last."""

    method = "Markov chains from phase to phase"

    def __init__(
        self, edges: Sequence[Fraction], systems: Sequence[TransitionSystem[Slot | None]], query: Query | None
    ) -> None:
        self._edges, (chains, self._counted_by_leg, jumps) = edges, zip(*(_bound(system, query) for system in systems))
        entries = (_chances(system, None) for system in systems)
        self._legs = list(map(Leg, map(mpq, edges), entries, chains, jumps))
        self._relay = Relay(self._legs)
        last = systems[-1].bound(lambda s: s.rate if isinstance(s, Rate) else 1 / s.tests.interval if s else _ZERO)
        super().__init__(Chain(dict.fromkeys(range(last.size), mpq(1, last.size)), last.moves, last.labels))

    def _reader(self, readouts: Sequence[Readout]) -> Reader:
        return self._relay.reader([readouts] * len(self._legs))

    @cached_property
    def _densities(self) -> tuple[list[Change], Reader]:
        by_leg = [counted.by_change for counted in self._counted_by_leg]
        changes = sorted({Change(before, after) for own in by_leg for before, after in own if after & ~before})
        return changes, self._relay.reader([[own.get(change, {}) for change in changes] for own in by_leg])

    def roundings(self, horizon: mpq) -> float:
        return self._relay.roundings(horizon)

    def rates(self) -> Iterable[mpq]:
        return [rate for leg in self._legs for rate in (leg.chain.fastest, leg.chain.slowest)]

    def traits(self, traits_of: Callable[[Module], Traits]) -> Traits:
        dates = map(fraction_of, self.breakpoints(_ZERO, self._legs[-1].start))
        return Traits(-log_exact(max(self.rates())), tuple({*self._edges, *dates} - {0}), smooth=True)

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        spans = zip(self._legs, [*(leg.start for leg in self._legs[1:]), end])
        return [
            d for leg, last in spans for jump in leg.jumps for d in jump.dates(max(start, leg.start), min(end, last))
        ]


class LongRunSolver(MarkovSolver):
    """The limit of the chain, which is the same at any time."""

    method = "the long run of Markov chains"

    def _reader(self, readouts: Sequence[Readout]) -> Reader:
        def read(ar: Arithmetic, times: Array) -> Array:
            with (wide := Digits(ar.bits + GUARD_BITS)).active():
                found = Sums(readouts, wide).of(self._limit(wide)) if readouts else np.zeros(0)
            return np.tile(ar.convert(found), (times.size, 1))

        return read

    def __init__(self, chain: Chain, *, counted: Chain) -> None:
        self._limit = cache(lambda _: np.array(long_run(chain)))
        """For the arithmetic in force."""
        super().__init__(chain, counted=counted)

    def roundings(self, horizon: mpq) -> float:
        return 1

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return _ZERO


class TestedSolver(MarkovSolver):
    """A chain that jumps at each proof test. Its `chain` has the tests as moves too, and only tells what can happen."""

    method = "Markov chains from test to test"

    def __init__(
        self, system: TransitionSystem[Slot], stretches: Stretches, counted: Chain, query: Query | None
    ) -> None:
        self._stretches = stretches.up_to(query.horizon) if isinstance(query, AtATime) else stretches
        self._period, self._in_the_long_run = stretches.period, isinstance(query, InTheLongRun)
        possible = system.bound(lambda slot: slot.rate if isinstance(slot, Rate) else 1 / slot.tests.interval)
        super().__init__(possible, counted=counted)

    def _reader(self, readouts: Sequence[Readout]) -> Reader:
        return partial(self._stretches.at, readouts=readouts, in_the_long_run=self._in_the_long_run)

    def mean_time_in(self, outcome: int, bits: int) -> mpfr:
        return self._stretches.mean_time_in(outcome, bits)

    def roundings(self, horizon: mpq) -> float:
        return self._stretches.roundings(horizon)

    @property
    def period(self) -> Fraction | None:
        return None if self._period is None else fraction_of(self._period)

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        period, late = self._stretches.period, self._stretches.regular_from
        shift = (late // period + 1) * period if period and self._in_the_long_run else 0
        return [date - shift for date in self._stretches.dates(start + shift, end + shift)]

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return _ZERO if self._in_the_long_run else None
