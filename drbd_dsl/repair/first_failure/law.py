"""The time until a chain first fails, as a law like any other."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from gmpy2 import mpq

from drbd_dsl.algebra.graph import listed
from drbd_dsl.algebra.walks import postorder, users_of
from drbd_dsl.errors import TooLarge, UnsupportedError
from drbd_dsl.lifetimes.laws import BuiltIn
from drbd_dsl.lifetimes.reading import Reading, Traits
from drbd_dsl.numerics.arithmetic import LONG_DOUBLE, Arithmetic, Array, Digits, Floats, log_exact, log_of, to_exact
from drbd_dsl.repair.first_failure.chains import Chain
from drbd_dsl.repair.first_failure.squaring import Squaring
from drbd_dsl.repair.first_failure.steps import Absorption, Step, step_rate
from drbd_dsl.repair.first_failure.uniformisation import Uniformisation
from drbd_dsl.shortcuts import Shortcut

QUASI_STATIONARY = Shortcut("steps of a chain with repair")
SQUARING = Shortcut("squaring of a chain with repair")

_ROUNDINGS = 32
"""The rounding errors that the engine is told to expect. Either method works with as many more bits as that takes."""
_GUARD_BITS = 16
"""For the rounding of the long sums over steps."""
_MAX_SECONDS = 300
"""A method that is expected to take longer is not started."""
_MAX_SQUARED_STATES = 1500
"""Some 40 matrices are kept, which at this size take a gigabyte."""
_CALL_SECONDS = 1e-5
"""The few NumPy calls of one step or one product, whatever their size."""


def _seconds_per_product(ar: Arithmetic) -> float:
    """Of a multiplication and an addition in an array. Only the ratios matter much, for the choice of method."""
    return 2e-7 * (1 + (ar.bits / 512) ** 1.5) if isinstance(ar, Digits) else 5e-9 if ar.bits > 53 else 5e-10


class FirstFailure(BuiltIn):
    """For a chain whose last state is the failure. `names` are its parts, for a refusal."""

    __slots__ = ("_chain", "_moves", "_names", "_own_traits", "_rate", "_squarings", "_uniformisations")

    def __init__(self, chain: Chain, names: Sequence[str]) -> None:
        self._chain, self._names, self._rate = chain, names, step_rate(chain)
        self._moves = sum(map(len, chain.moves)) + len(chain.moves)
        self._squarings: dict[Arithmetic, Squaring] = {}
        self._uniformisations: dict[Arithmetic, Uniformisation] = {}
        states, failure = range(len(chain.moves)), len(chain.moves) - 1
        mortal = postorder([failure], users_of(states, chain.moves.__getitem__).__getitem__)
        self._own_traits = Traits(
            -log_exact(self._rate),
            stiffness=_ROUNDINGS,
            dead_at_start=failure in chain.starts,
            immortal=len(mortal) < len(states),
            smooth=True,
            method=f"Markov chain with repair ({len(states):,} states)",
        )

    @property
    def states(self) -> int:
        return len(self._chain.moves)

    def __repr__(self) -> str:
        return f"the first failure of {listed(self._names, 4)}"

    def _traits(self) -> Traits:
        return self._own_traits

    def _at(self, ar: Arithmetic, x: Array) -> Reading:
        alive, failed, failing = map(ar.convert, self._solve(ar, x)) if x.size else [ar.full(0, 0)] * 3
        return Reading(lambda: (alive, failed), lambda: failing * ar.number(self._rate))

    def _solve(self, ar: Arithmetic, x: Array) -> Absorption:
        """By the method that should be quicker."""
        log_steps = max(0.0, log_of(x.max(keepdims=True))[0] + log_exact(self._rate))
        squaring_seconds = self._squaring_seconds(ar, log_steps, x.size)
        allowed = min(squaring_seconds, _MAX_SECONDS)
        with suppress(TooLarge):
            if QUASI_STATIONARY.is_on:
                return self._by_steps(ar, x, log_steps, allowed)
        if squaring_seconds > _MAX_SECONDS:
            raise UnsupportedError(
                f"the first failure of {listed(self._names)} needs a Markov chain of {self.states:,} states, too many "
                "at these rates and digits; ask for 12 digits or fewer, or use availability or simulate"
            )
        wide = Digits(ar.bits + _GUARD_BITS) if isinstance(ar, Digits) else ar
        with wide.active():
            if wide not in self._squarings:
                self._squarings[wide] = Squaring(Step(self._chain, self._rate, wide))
            return self._squarings[wide].at(self._mean_steps(wide, x))

    def _squaring_seconds(self, ar: Arithmetic, log_steps: float, times: int) -> float:
        if self.states > _MAX_SQUARED_STATES or not SQUARING.is_on:
            return math.inf
        size, squarings, terms = self.states, min(log_steps / math.log(2), 200), ar.bits / 3
        products = squarings * size**2 * (size + times / 2) + terms * size * (self._moves + times)
        return products * _seconds_per_product(ar) + (squarings + terms) * _CALL_SECONDS

    def _by_steps(self, ar: Arithmetic, x: Array, log_steps: float, seconds: float) -> Absorption:
        """Raises `TooLarge` if that would take more than `seconds`.

        A rounding error lasts until the chain has forgotten it, so they add up over that many steps.
        """
        mixing_rate = self._chain.mixing_rate
        steps = memory = math.exp(min(log_steps, 100)) + ar.bits
        if mixing_rate:
            memory = min(memory, float(min(self._rate / mixing_rate, mpq(10**40))))
            steps = min(steps, memory * ar.bits)
        wide = _wider(ar, memory / _ROUNDINGS)
        per_step = 2 * self._moves * max(_seconds_per_product(wide), 5e-9) + _CALL_SECONDS
        per_time = 4 * steps * max(_seconds_per_product(wide), 5e-9) + 4 * _CALL_SECONDS
        if steps * per_step + x.size * per_time > seconds:
            raise TooLarge("would take too long")
        with wide.active():
            if wide not in self._uniformisations:
                step, most = Step(self._chain, self._rate, wide), int(_MAX_SECONDS / per_step)
                self._uniformisations[wide] = Uniformisation(step, most, settles=bool(mixing_rate))
            return self._uniformisations[wide].at(self._mean_steps(wide, x))

    def _mean_steps(self, ar: Arithmetic, x: Array) -> Array:
        times = x if x.dtype != object and isinstance(ar, Floats) else to_exact(x)
        steps = ar.convert(times) * ar.number(self._rate)
        return np.asarray(np.minimum(steps, np.finfo(ar.dtype).max) if isinstance(ar, Floats) else steps)


def _wider(ar: Arithmetic, factor: float) -> Arithmetic:
    """The cheapest arithmetic whose rounding is this many times finer."""
    if factor <= 1:
        return ar
    bits = ar.bits + math.ceil(math.log2(factor))
    return (
        LONG_DOUBLE if isinstance(ar, Floats) and bits <= LONG_DOUBLE.bits else Digits(64 * math.ceil(bits / 64) + 16)
    )
