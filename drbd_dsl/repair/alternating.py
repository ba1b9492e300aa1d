"""Parts that are repaired as soon as they fail, for the laws that allow a closed form."""

import math
from collections.abc import Iterable
from fractions import Fraction

import attrs
import gmpy2
import numpy as np
from gmpy2 import mpfr, mpq

from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.reading import ConstantHazard, Reading, Traits
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Digits, log_exact, to_exact
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.repair.policy import Policy

_MAX_CYCLES = 100_000
"""A fixed life takes a term for each cycle, and this many take about a second."""
_GUARD_BITS = 64
"""For the roundings in the sum for a fixed life."""


@attrs.frozen(eq=False)
class TwoStates(Policy):
    """A part that goes down at the rate λ and up at the rate μ, and starts down with the chance γ.

    With e = exp(−(λ + μ)t), the unavailability is γ·e + (1 − e)·λ/(λ + μ). Nothing in that cancels.
    """

    failure_rate: mpq
    repair_rate: mpq
    starts_down: mpq

    @staticmethod
    def of(first: ConstantHazard, new: ConstantHazard, mttr: Fraction) -> "TwoStates":
        """A repair that gives a part which is dead on arrival has to be done again, so repairs end more slowly."""
        return TwoStates(mpq(new.rate), mpq((1 - new.dead) / mttr), mpq(first.dead))

    def traits(self) -> Traits:
        log_scale = -log_exact(self.failure_rate + self.repair_rate)
        return Traits(log_scale, stiffness=2, dead_at_start=self.starts_down > 0, smooth=True)

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        failure, repair = ar.number(self.failure_rate), ar.number(self.repair_rate)
        total = failure + repair
        remembered, mixed = ar.decay(ar.convert(x) * total)
        up, down = mixed * (repair / total), mixed * (failure / total)
        if self.starts_down:
            up += remembered * ar.number(1 - self.starts_down)
            down += remembered * ar.number(self.starts_down)
        else:
            up += remembered
        return Reading(lambda: (up, down), lambda: up * failure)

    def regular_from(self, log_tolerance: float) -> mpq | None:
        if not self.failure_rate:
            return None
        total = self.failure_rate + self.repair_rate
        log_least = log_exact(min(self.failure_rate, self.repair_rate) / total)
        return math.ceil(-log_tolerance - log_least) / total


@attrs.frozen(eq=False)
class FixedCycles(Policy):
    """A part that always lasts for exactly `life`.

    It is in its (n+1)-th repair at t if n repairs have ended within the t − (n+1)·life that it has spent down. Repairs
    end as a Poisson process of rate μ, so the unavailability is a sum over n of Poisson probabilities.
    """

    life: mpq
    repair_rate: mpq

    def traits(self) -> Traits:
        return Traits(-log_exact(self.repair_rate), kinks=(fraction_of(self.life),))

    def at(self, ar: Arithmetic, x: Array) -> Reading:
        times = to_exact(x)
        # The availability is 1 less the sum. It is at least about μ times the lesser of a life and the time since one.
        shortest = min([self.life, *(time - self.life for time in times if time > self.life)])
        wide = Digits(ar.bits + _GUARD_BITS + max(0, math.ceil(-log_exact(shortest * self.repair_rate) / math.log(2))))

        def tails() -> tuple[Array, Array]:
            with wide.active():
                down = np.array([self._down(time) for time in times])
                up = 1 - down
            return ar.convert(up), ar.convert(down)

        def frequency() -> Array:
            with wide.active():  # it fails one life after a repair has ended
                found = np.array([self._down(time - self.life) * self.repair_rate for time in times])
            return ar.convert(found)

        return Reading(tails, frequency)

    def _down(self, time: mpq) -> mpfr:
        total, log_factorial = mpfr(0), mpfr(0)
        for repairs in range(self._cycles(time)):
            mean = mpfr((time - (repairs + 1) * self.life) * self.repair_rate)
            if not repairs:
                total += gmpy2.exp(-mean)
            elif mean:
                log_factorial += gmpy2.log(repairs)
                total += gmpy2.exp(repairs * gmpy2.log(mean) - mean - log_factorial)
        return total

    def _cycles(self, time: mpq) -> int:
        cycles = int(time // self.life)
        if cycles > _MAX_CYCLES:
            raise UnsupportedError(
                f"a repaired Fixed life is followed for at most {_MAX_CYCLES:,} cycles; ask for an earlier time, "
                "or for the long run with math.inf"
            )
        return cycles

    def breakpoints(self, start: mpq, end: mpq) -> Iterable[mpq]:
        """Where each term starts and peaks."""
        for repairs in range(self._cycles(end)):
            yield (repairs + 1) * self.life
            yield (repairs + 1) * self.life + repairs / self.repair_rate
