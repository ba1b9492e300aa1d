"""A chain's readouts at some times, by whichever method should be the quickest."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from gmpy2 import mpq

from drbd_dsl.errors import TooLarge
from drbd_dsl.markov.chain import Chain, Readout
from drbd_dsl.markov.closed_form import ClosedForms
from drbd_dsl.markov.squaring import MAX_SECONDS, Squaring, squaring_seconds
from drbd_dsl.markov.steps import Step, Sums, step_rate, step_seconds
from drbd_dsl.markov.uniformisation import Settling, Uniformisation, may_settle, steps_for
from drbd_dsl.numerics.arithmetic import FLOAT64, LONG_DOUBLE, Arithmetic, Array, Digits, Floats, to_exact
from drbd_dsl.shortcuts import Shortcut

UNIFORMISATION = Shortcut("uniformisation")
"""Without it, a chain takes its closed form, or with cycles the squaring of its matrix."""
SQUARING = Shortcut("squaring")

_MAX_JUMPS = 500
"""Uniformisation takes somewhat more steps than the fastest rate has jumps. Past this the closed form wins."""
_JUMPS_PER_RATE = 10
"""Or past this many for each different rate of exit, if that is more. The closed form has a term for each such rate."""
_ROUNDINGS_PER_STEP = 4
_CYCLIC_MEMORY = 64
"""A chain with cycles owns to the roundings of this many steps, and works with more bits if it remembers more."""
_STEPS_TO_FORGET = 44
"""In doubles, settling takes about this many times as long as it takes for a disturbance to fall by the factor e."""
_SQUARING_GUARD_BITS = 16
_LEAST_TRIAL_STEPS = 200
"""If squaring takes less time than this many steps in doubles, a trial and then the steps themselves won't beat it."""
_MAX_TRIAL_SECONDS = 10
"""The most to spend, in doubles, on finding out how soon a chain settles."""


def roundings(chain: Chain, horizon: mpq) -> float:
    """About how many rounding errors a readout gathers, at a time up to `horizon`."""
    steps = min(chain.fastest * horizon, mpq(_MAX_JUMPS)) if chain.is_acyclic else _CYCLIC_MEMORY
    return _ROUNDINGS_PER_STEP * float(steps)


class Transient:
    """Some readouts of one chain. It keeps the work that it has done, for other times in the same arithmetic."""

    def __init__(self, chain: Chain, readouts: Sequence[Readout]) -> None:
        self._chain, self._readouts, self._rate = chain, readouts, step_rate(chain)
        self._closed_forms = ClosedForms(chain, readouts)
        self._uniformisations: dict[Arithmetic, Uniformisation] = {}
        self._squarings: dict[Arithmetic, tuple[Step, Squaring]] = {}

    def at(self, ar: Arithmetic, times: Array) -> Array:
        """A row for each time, with a column for each readout. Raises `TooLarge` if that would take too long."""
        if not times.size or not self._readouts:
            return ar.full((times.size, len(self._readouts)), 0)
        return self._acyclic(ar, times) if self._chain.is_acyclic else self._cyclic(ar, times)

    def _acyclic(self, ar: Arithmetic, times: Array) -> Array:
        jumps = self._mean_steps(ar, times)
        if UNIFORMISATION.is_on and jumps.max() <= _MAX_JUMPS:
            return self._by_steps(ar, ar, times)
        most = max(_MAX_JUMPS, _JUMPS_PER_RATE * len(set(self._chain.exits))) if UNIFORMISATION.is_on else 0
        few, found = jumps <= most, ar.full((times.size, len(self._readouts)), 0)
        if few.any():
            found[few] = self._by_steps(ar, _wider(ar, float(jumps[few].max()) / _MAX_JUMPS), times[few])
        if not few.all():
            found[~few] = self._closed_forms.at(ar, to_exact(times[~few]))
        return found

    def _cyclic(self, ar: Arithmetic, times: Array) -> Array:
        jumps = float(min(self._mean_steps(ar, times).max(), ar.number(1e60)))
        by_squaring = squaring_seconds(self._chain, ar, jumps, times.size) if SQUARING.is_on else math.inf
        allowed = min(by_squaring, MAX_SECONDS)
        if UNIFORMISATION.is_on:
            steps, memory = self._steps_and_memory(ar, jumps, allowed)
            wide = _wider(ar, memory / _CYCLIC_MEMORY)
            if steps * step_seconds(self._chain, wide, times.size * (2 + len(self._readouts))) <= allowed:
                return self._by_steps(ar, wide, times)
        if by_squaring > MAX_SECONDS:
            raise TooLarge(
                f"need a Markov chain of {self._chain.size:,} states, too many at these rates unless you ask for "
                "10 digits or fewer, or for an earlier time"
            )
        with (wide := Digits(ar.bits + _SQUARING_GUARD_BITS) if isinstance(ar, Digits) else ar).active():
            if wide not in self._squarings:
                self._squarings[wide] = (step := Step(self._chain, wide)), Squaring(step)
            step, squaring = self._squarings[wide]
            return Sums(self._readouts, wide).of(squaring.after(step.start, self._mean_steps(wide, times)))

    def _steps_and_memory(self, ar: Arithmetic, jumps: float, seconds: float) -> tuple[float, float]:
        """How many steps uniformisation would take, and over how many of them its rounding errors would add up."""
        steps = steps_for(min(jumps, 1e12), -ar.bits * math.log(2))
        is_worth_a_trial = seconds > _LEAST_TRIAL_STEPS * step_seconds(self._chain, FLOAT64)
        if jumps > _CYCLIC_MEMORY and is_worth_a_trial and self._trial:
            with FLOAT64.active():
                affordable = min(seconds, _MAX_TRIAL_SECONDS) / step_seconds(self._chain, FLOAT64)
                self._trial.take_steps(min(steps, int(affordable)))
            if settled := self._trial.settled_after:
                return min(steps, settled * ar.bits / FLOAT64.bits), min(jumps, settled / _STEPS_TO_FORGET)
        return max(steps, jumps), jumps

    @cached_property
    def _trial(self) -> Settling | None:
        """The same steps in doubles, which show how soon the chain settles. None if it may never."""
        with FLOAT64.active():
            return Settling(Step(self._chain, FLOAT64), self._readouts) if may_settle(self._chain) else None

    def _by_steps(self, ar: Arithmetic, wide: Arithmetic, times: Array) -> Array:
        with wide.active():
            if wide not in self._uniformisations:
                method = Settling if may_settle(self._chain) else Uniformisation
                self._uniformisations[wide] = method(Step(self._chain, wide), self._readouts)
            found = self._uniformisations[wide].at(self._mean_steps(wide, times if wide == ar else to_exact(times)))
        return ar.convert(found)

    def _mean_steps(self, ar: Arithmetic, times: Array) -> Array:
        """Λt."""
        steps = ar.convert(times) * ar.number(self._rate)
        return np.asarray(np.minimum(steps, np.finfo(ar.dtype).max) if isinstance(ar, Floats) else steps)


def _wider(ar: Arithmetic, factor: float) -> Arithmetic:
    """The cheapest arithmetic whose rounding is this many times finer."""
    if factor <= 1:
        return ar
    bits = ar.bits + math.ceil(math.log2(factor))
    is_hardware = isinstance(ar, Floats) and bits <= LONG_DOUBLE.bits
    return LONG_DOUBLE if is_hardware else Digits(64 * math.ceil(bits / 64) + 16)
