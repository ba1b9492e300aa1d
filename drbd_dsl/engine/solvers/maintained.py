"""The solvers of a group whose parts depend on each other under repair: its Markov chain, read as the query asks."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import cache, partial

import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.engine.compile.groups import EntangledGroup
from drbd_dsl.engine.compile.modules import Occurrence
from drbd_dsl.engine.maintained.moves import Rate, Round, Slot, system_of
from drbd_dsl.engine.maintained.reading import plant_of
from drbd_dsl.engine.queries import FirstFailure, InTheLongRun, Query
from drbd_dsl.engine.solvers.markov import MarkovSolver, Reader
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.markov.explorer import TransitionSystem
from drbd_dsl.markov.long_run import GUARD_BITS, long_run
from drbd_dsl.markov.steps import Sums
from drbd_dsl.markov.stretches import Jump, Stretches
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits
from drbd_dsl.numerics.exact import fraction_of

_ZERO = mpq(0)


def maintained_solver(
    group: EntangledGroup, leaves: Sequence[Occurrence], query: Query, max_states: int
) -> MarkovSolver:
    """`leaves` are those of the group's module. For a first failure the group must have one root.

    Raises `UnsupportedError` if it is no Markov chain, and `TooLarge` if it is too large a one.
    """
    system = system_of(plant_of(group, leaves), max_states, ends_in_failure=isinstance(query, FirstFailure))
    chain = system.bound(lambda slot: slot.rate if isinstance(slot, Rate) else _ZERO)
    rounds = {slot for moves in system.moves for _, slot, _ in moves if isinstance(slot, Round)}
    counted = chain
    if not isinstance(query, FirstFailure) and query.hidden_only:
        counted = system.bound(lambda slot: slot.rate if isinstance(slot, Rate) and slot.is_hidden else _ZERO)
    if rounds:
        jumps = [_jump(system, each) for each in sorted(rounds, key=lambda each: (each.turn, each.tests))]
        return TestedSolver(system, Stretches(chain, jumps), counted, in_the_long_run=isinstance(query, InTheLongRun))
    return (LongRunSolver if isinstance(query, InTheLongRun) else MarkovSolver)(chain, counted=counted)


def _jump(system: TransitionSystem[Slot], of: Round) -> Jump:
    return Jump(*of.tests, system.bound(lambda slot: mpq(slot == of)).moves)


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
        self, system: TransitionSystem[Slot], stretches: Stretches, counted: Chain, *, in_the_long_run: bool
    ) -> None:
        self._stretches, self._in_the_long_run = stretches, in_the_long_run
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
        return None if self._stretches.period is None else fraction_of(self._stretches.period)

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        period, late = self._stretches.period, self._stretches.regular_from
        shift = (late // period + 1) * period if period and self._in_the_long_run else 0
        return [date - shift for date in self._stretches.dates(start + shift, end + shift)]

    def regular_from(self, log_tolerance: float) -> mpq | None:
        return _ZERO if self._in_the_long_run else None
