"""Laws made from other laws."""

from collections.abc import Sequence
from fractions import Fraction

from gmpy2 import mpq
from mpmath import mpf

from drbd_dsl.derivation.breakpoints import Breakpoint
from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.derived import Adjusted
from drbd_dsl.mpmath_backend.arithmetic import LEAST_EXPONENT, sum_without_cancellation
from drbd_dsl.mpmath_backend.law import NEW, LawByHazard, ScalarLaw

_MAX_CANCELLED = 1 << 14
"""The most bits to spend on the difference of two hazards. A smaller rise than that counts as lost."""


def _inherit(law: ScalarLaw, inner: ScalarLaw, shift: mpq = NEW) -> None:
    """Give a law the limits of the one that it is made from, whose age x is its own age x + shift."""
    law.begins = max(inner.begins + shift, NEW)
    law.ends = None if inner.ends is None else inner.ends + shift
    law.extra_bits, law.noise, law.steep = inner.extra_bits, inner.noise, inner.steep
    law.least_sf, law.least_cdf = inner.least_sf, inner.least_cdf


def _shifted(breakpoints: Sequence[Breakpoint], shift: mpq) -> list[Breakpoint]:
    return [Breakpoint(position + shift, width) for position, width in (Breakpoint(NEW), *breakpoints)]


def _has_every_hazard(law: ScalarLaw) -> bool:
    """Whether its cumulative hazard is known however large it is. Only users' laws lose theirs with their tails."""
    return law.least_sf <= law.mp.ldexp(1, LEAST_EXPONENT)


class AdjustedLaw(ScalarLaw):
    """F(t) = dead + (1 − dead − immortal)·F_inner(t − offset)."""

    def __init__(self, inner: ScalarLaw, law: Adjusted) -> None:
        super().__init__(inner.mp)
        self._inner, self._offset, self._dead, self._immortal = inner, mpq(law.offset), mpq(law.dead), mpq(law.immortal)
        self._share = 1 - self._dead - self._immortal
        _inherit(self, inner, self._offset)
        self.ends = None if law.immortal else self.ends

    def sf(self, age: mpq) -> mpf:
        return self._inner.sf(max(age - self._offset, NEW)) * self.number(self._share) + self.number(self._immortal)

    def cdf(self, age: mpq) -> mpf:
        return self._inner.cdf(max(age - self._offset, NEW)) * self.number(self._share) + self.number(self._dead)

    def pdf(self, age: mpq) -> mpf:
        return self._inner.pdf(age - self._offset) * self.number(self._share) if age > self._offset else self.mp.zero

    def hazard(self, age: mpq) -> mpf:
        if self._immortal:
            return super().hazard(age)
        return self._inner.hazard(max(age - self._offset, NEW)) - self.mp.log1p(self.number(-self._dead))

    def rate(self, age: mpq, hazard: mpf) -> mpf:
        if self._immortal or age <= self._offset:
            return super().rate(age, hazard)
        return self._inner.rate(age - self._offset, self._inner.hazard(age - self._offset))

    def breakpoints(self) -> Sequence[Breakpoint]:
        return _shifted(self._inner.breakpoints(), self._offset)


class ScaledHazardLaw(LawByHazard):
    """R(t) = R_inner(t)^factor."""

    def __init__(self, inner: ScalarLaw, factor: Fraction) -> None:
        super().__init__(inner.mp)
        self._inner, self._factor = inner, mpq(factor)
        _inherit(self, inner)
        self.least_cdf *= self.number(max(self._factor, mpq(1)))
        if factor < 1 and not _has_every_hazard(inner):
            self.least_sf **= self.number(self._factor)

    def hazard(self, age: mpq) -> mpf:
        return self._inner.hazard(age) * self.number(self._factor)

    def rate(self, age: mpq, hazard: mpf) -> mpf:
        factor = self.number(self._factor)
        return self._inner.rate(age, hazard / factor) * factor

    def breakpoints(self) -> Sequence[Breakpoint]:
        return [*self._inner.breakpoints(), *self._inner.scales_of_hazard(self.number(1 / self._factor))]

    def age_at(self, hazard: mpf) -> mpq | None:
        return self._inner.age_at(hazard / self.number(self._factor))


class AgedLaw(LawByHazard):
    """What is left of a life at some age: R(t) = R_inner(age + t) / R_inner(age)."""

    def __init__(self, inner: ScalarLaw, age: mpq) -> None:
        super().__init__(inner.mp)
        self._inner, self._age = inner, age
        _inherit(self, inner, -age)
        self._hazards_so_far: dict[int, mpf] = {}
        so_far = self._hazard_so_far()
        if self.mp.isinf(so_far):
            raise PrecisionError("a law's tail is lost by the age that a part is to have survived to")
        if not _has_every_hazard(inner):
            self.least_sf *= self.mp.exp(so_far)
        if so_far:
            self.least_cdf = max(self.least_cdf, self.mp.ldexp(so_far, -_MAX_CANCELLED // 2))

    def _hazard_so_far(self) -> mpf:
        if self.mp.prec not in self._hazards_so_far:
            self._hazards_so_far[self.mp.prec] = self._inner.hazard(self._age)
        return self._hazards_so_far[self.mp.prec]

    def hazard(self, age: mpq) -> mpf:
        if age <= self.begins:
            return self.mp.zero

        def terms() -> list[mpf]:
            return [self._inner.hazard(self._age + age), -self._hazard_so_far()]

        return sum_without_cancellation(self.mp, terms, _MAX_CANCELLED) or self.mp.zero

    def rate(self, age: mpq, hazard: mpf) -> mpf:
        return self._inner.rate(self._age + age, self._hazard_so_far() + hazard)

    def own_breakpoints(self) -> Sequence[Breakpoint]:
        """Those that it has from the inner law, which cost nothing to find."""
        return _shifted(self._inner.breakpoints(), -self._age)

    def breakpoints(self) -> Sequence[Breakpoint]:
        with self.mp.extraprec(max(0, self.mp.mag(self._hazard_so_far() + 1))):
            typical = self._inner.age_at(self._hazard_so_far() + 1)
        return [*self.own_breakpoints(), *([Breakpoint(NEW, typical - self._age)] if typical else [])]
