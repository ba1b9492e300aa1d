"""A law that the backend knows only by its `cdf`, `sf` and `pdf`: a user's own, or another package's."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TypeAlias

from gmpy2 import mpq
from mpmath import MPContext, mpf

from drbd_dsl.derivation.breakpoints import Breakpoint
from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.mpmath_backend.arithmetic import LEAST_EXPONENT, PassSettings, WithError, binary_size, rounded
from drbd_dsl.mpmath_backend.law import NEW, ScalarLaw
from drbd_dsl.mpmath_backend.quadrature import Integrator
from drbd_dsl.numerics.exact import exact
from drbd_dsl.numerics.protocols import Maths, Real
from drbd_dsl.numerics.value import private_context

_Function: TypeAlias = Callable[[Real, Maths], Real]

_EXTRA_BITS = (64, 512, 2048, 8192)
"""A law may get a small tail by subtracting from 1. It is called with this many more bits, until the tail shows."""
_PROBING_BITS = 64
_MAX_DOUBLINGS = 64
_LIGHT_PEAK = 1 << 10
"""The width of a peak isn't known. It is taken to be this much less than the narrowest that the quantiles show."""

_FLOAT_BITS = 44
"""How many of a float's 53 bits are relied on, after the law's formula has magnified the rounding of the age."""
_LEAST_FLOAT = -960
"""log₂ of a tail that is safely above the floats that underflow gradually."""
_SMALL_FOR_FLOATS = 2.0**-9
"""A tail that floats got by subtracting from 1 still has `_FLOAT_BITS` down to here."""
_NUDGE = mpq(1, 1 << 30)
"""A relative step in the age that is far above a float's rounding, and whose square is far below."""


def users_law(mp: MPContext, law: Lifetime) -> ScalarLaw:
    return UsersLaw(mp, law) if law._traits().digits is None else FloatingLaw(mp, law)


class UsersLaw(ScalarLaw):
    """A law that computes with the `mp` that it is given, which is not the backend's own."""

    def __init__(self, mp: MPContext, law: Lifetime) -> None:
        super().__init__(mp)
        self._law, self._traits = law, law._traits()
        self._kinks = [mpq(kink) for kink in self._traits.kinks]
        self._scale = mpq(math.exp(self._traits.log_scale))
        self.extra_bits = max(0, int(math.log2(self._traits.stiffness)) - 8)
        self.least_sf = self.least_cdf = mp.ldexp(1, _PROBING_BITS - _EXTRA_BITS[-1])
        self.begins = max((kink for kink in self._kinks if not self._resolved(law.cdf, kink)), default=NEW)
        self.ends = next((kink for kink in self._kinks if not self._resolved(law.sf, kink)), None)

    def sf(self, age: mpq) -> mpf:
        has_ended = self.ends is not None and age >= self.ends
        return self.mp.zero if has_ended else self._resolved(self._law.sf, self._capped(age))

    def cdf(self, age: mpq) -> mpf:
        if age <= self.begins and not self._traits.dead_at_start:
            return self.mp.zero
        return self._resolved(self._law.cdf, self._capped(age))

    def pdf(self, age: mpq) -> mpf:
        return self._resolved(self._law.pdf, age, may_be_zero=True) if age == self._capped(age) else self.mp.zero

    def breakpoints(self) -> Sequence[Breakpoint]:
        sharpness = mpq(self._traits.stiffness) * _LIGHT_PEAK
        peaks = [Breakpoint(mpq(peak), peak / sharpness) for peak in self._traits.peaks]
        return [Breakpoint(NEW, self._scale), *map(Breakpoint, self._kinks), *peaks]

    def _capped(self, age: mpq) -> mpq:
        return age if age <= self._scale or self._last_age is None else min(age, self._last_age)

    @cached_property
    def _last_age(self) -> mpq | None:
        """An age from which nothing more happens. Far beyond it, a law such as exp(−exp(t)) would take for ever."""
        age = max([self._scale, *self._kinks, *map(mpq, self._traits.peaks)])
        for _ in range(_MAX_DOUBLINGS):
            age *= 2
            density = self._call(self._law.pdf, age, _PROBING_BITS)
            if self.mp.mag(density) < LEAST_EXPONENT if density else not self._resolved(self._law.sf, age):
                return age
        return None

    def _resolved(self, function: _Function, age: mpq, *, may_be_zero: bool = False) -> mpf:
        """The value to the present precision, however much cancels in the function."""
        mp = self.mp
        near_kink = max((binary_size(age / (age - kink)) for kink in self._kinks if NEW != age != kink), default=0)
        if self._law._has_only_a_density() and not may_be_zero:  # a tail that is integrated subtracts nothing
            return self._call(function, age, mp.prec + max(0, near_kink))
        for extra in _EXTRA_BITS:
            bits = mp.prec + max(0, near_kink) + extra
            value = self._call(function, age, bits)
            if mp.mag(value) > -extra if value else may_be_zero:
                break
            if value and abs(self._call(function, age, bits + _PROBING_BITS) - value) <= mp.ldexp(value, -mp.prec):
                break
        return max(value, mp.zero)

    def _call(self, function: _Function, age: mpq, bits: int) -> mpf:
        theirs, name = private_context(bits), getattr(function, "__qualname__", "a lifetime's function")
        t = rounded(theirs, age)
        try:
            found: object = function(t, theirs)
        except (ArithmeticError, ValueError, TypeError) as error:
            raise ModelError(f"{name} fails at t = {float(t):g} with {error!r}; define it there") from error
        value = self.mp.make_mpf(found._mpf_) if hasattr(found, "_mpf_") else self.number(mpq(exact(found, name)))
        if not self.mp.isfinite(value):
            raise ModelError(f"{name} is {value} at t = {float(t):g}; it must be finite")
        return value


class FloatingLaw(UsersLaw):
    """A law that computes with floats. A small tail that it gets by subtracting from 1 is integrated afresh."""

    def __init__(self, mp: MPContext, law: Lifetime) -> None:
        super().__init__(mp, law)
        self.noise = mp.ldexp(1, -_FLOAT_BITS)
        self.least_sf = self.least_cdf = mp.ldexp(1, _LEAST_FLOAT)

    def sf(self, age: mpq) -> mpf:
        value = super().sf(age)
        if self._traits.immortal or not self._is_coarse(super().sf, age, value):
            return value
        beyond = [Breakpoint(age / at, width * age / at**2) for at, width in self.breakpoints() if at > age]
        return self._integral(lambda u: self.pdf(age / u) * self.number(age / u**2), NEW, mpq(1), beyond)

    def cdf(self, age: mpq) -> mpf:
        value = super().cdf(age)
        if age <= self.begins or not self._is_coarse(super().cdf, age, value):
            return value
        return super().cdf(NEW) + self._integral(self.pdf, self.begins, age, self.breakpoints())

    def _is_coarse(self, tail: Callable[[mpq], mpf], age: mpq, value: mpf) -> bool:
        """Whether a small tail fails to follow its density over a short step."""
        if value > _SMALL_FOR_FLOATS or not age:
            return False
        expected = self.pdf(age) * self.number(age * _NUDGE)
        return abs(abs(tail(age * (1 + _NUDGE)) - value) - expected) > value * self.noise

    def _integral(self, density: Callable[[mpq], mpf], low: mpq, high: mpq, breakpoints: Sequence[Breakpoint]) -> mpf:
        def integrand(point: mpq, _: mpf) -> WithError:
            value = density(point)
            return WithError(value, value * self.noise)

        integrator = Integrator(self.mp, PassSettings(_FLOAT_BITS))
        return integrator.integrate(integrand, low, high, breakpoints, self.mp.ldexp(1, _LEAST_FLOAT)).value

    def _resolved(self, function: _Function, age: mpq, *, may_be_zero: bool = False) -> mpf:
        """More bits would change nothing."""
        return max(self._call(function, age, _PROBING_BITS), self.mp.zero)
