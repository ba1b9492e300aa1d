"""What the backend needs of a law: its values at one exact age, at the context's present precision."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from gmpy2 import mpq
from mpmath import MPContext, mpf

from drbd_dsl.derivation.breakpoints import Breakpoint
from drbd_dsl.derivation.expressions import Quantity
from drbd_dsl.errors import PrecisionError
from drbd_dsl.lifetimes.calls import MPMATH_LOCK
from drbd_dsl.mpmath_backend.arithmetic import LEAST_EXPONENT, WithError, as_fraction, binary_size, rounded

NEW = mpq(0)
"""Age 0."""

GREATEST_HAZARD = 1 << 30
"""Past this cumulative hazard the reliability is lost anyway, and mpmath might take for ever over exp(−hazard)."""
_SAFE_TO_SUBTRACT = 2.0**-8
"""1 − x loses at most 8 of the guard bits if it is above this. That is several times quicker than expm1 or log1p."""
_FURTHEST_SEARCH = 1 << 15
"""An age is looked for between 2^−32768 and 2^32768 times the law's scale."""


class ScalarLaw(ABC):
    """A law in one mpmath context. Each tail must keep its digits however small it is, down to its `least`."""

    begins = NEW
    """The CDF is exactly 0 up to this age, unless the part may be dead at the start."""
    ends: mpq | None = None
    """The reliability is exactly 0 from this age on."""
    extra_bits = 0
    """How many bits its formulas lose to large parameters."""
    noise: mpf | int = 0
    """Its relative error, if it computes with floats."""
    steep: object = None
    """The law to blame, if the mass spreads over so many orders of magnitude after `begins` that quadrature could
    overlook it. Such a density may only be the measure of an integral, which takes the first stretch from the CDF."""

    def __init__(self, mp: MPContext) -> None:
        self.mp = mp
        self.least_sf = self.least_cdf = mp.ldexp(1, LEAST_EXPONENT)
        """The least value of each tail that it can tell from 0."""

    @abstractmethod
    def sf(self, age: mpq) -> mpf:
        """P(life > age), for age ≥ 0."""

    @abstractmethod
    def cdf(self, age: mpq) -> mpf:
        """P(life ≤ age), for age ≥ 0."""

    @abstractmethod
    def pdf(self, age: mpq) -> mpf:
        """The density, for age > 0."""

    @abstractmethod
    def breakpoints(self) -> Sequence[Breakpoint]:
        """Its kinks, its narrow peaks, and at its origin its scales."""

    def estimate(self, quantity: Quantity, age: mpq) -> WithError:
        """A value with its error. Before age 0 the tails are as at age 0, and there is no density."""
        mp, age = self.mp, max(age, NEW)
        has_ended = self.ends is not None and age >= self.ends
        if (has_ended and quantity != "F") or (quantity == "f" and age <= self.begins):
            return WithError(mp.zero)
        function = self.sf if quantity == "R" else self.cdf if quantity == "F" else self.pdf
        with MPMATH_LOCK:
            if self.extra_bits:
                with mp.extraprec(self.extra_bits):
                    value = function(age)
            else:
                value = function(age)
        least = self.least_cdf if quantity == "F" else self.least_sf
        if value > least:
            return WithError(value, self.noise and value * self.noise)
        return WithError(mp.zero, least if value or age > self.begins else 0)

    def refuse_if_steep(self) -> None:
        if self.steep:
            raise PrecisionError(f"the density of {self.steep!r:.80} is too steep at age 0 for mpmath's quadrature")

    def hazard(self, age: mpq) -> mpf:
        """The cumulative hazard, −ln R. It is infinite once R is 0."""
        failed = self.cdf(age)
        return -self.mp.log1p(-failed) if failed < _SAFE_TO_SUBTRACT else -self.mp.ln(self.sf(age))

    def rate(self, age: mpq, hazard: mpf) -> mpf:
        """The hazard rate, given the cumulative hazard at the same age."""
        return self.pdf(age) * self.mp.exp(hazard)

    def age_at(self, hazard: mpf) -> mpq | None:
        """The least age by which the cumulative hazard is this much, or None if there is none.

        It is found by Newton's method on the logarithms of the hazard and of the time since the law begins, in which
        a power law is a straight line. A step that leaves the bracket, and every fourth, is a bisection.
        """
        mp = self.mp
        if hazard <= self.hazard(NEW):
            return NEW
        self.refuse_if_steep()
        if (bracket := self._bracket(hazard)) is None:
            return None
        low, high = bracket
        span = high
        for step in range(1, 4 * mp.prec):
            age = self.begins + as_fraction(span)
            found = self.hazard(age)
            low, high = (span, high) if found < hazard else (low, span)
            guess = mp.sqrt(low * high)
            if 0 < found < GREATEST_HAZARD and (rate := self.rate(age, found)):
                change = mp.ln(hazard / found) * found / (rate * span)
                if abs(change) <= max(mp.ldexp(1, 16 - mp.prec), self.noise):
                    return age
                if step % 4 and abs(change) < mp.ln(high / low):
                    guess = span * mp.exp(change)
            if not low < guess < high:
                return self.begins + as_fraction(high)
            span = guess
        raise PrecisionError("the age at which a spare resumes can't be found")

    def _bracket(self, hazard: mpf) -> tuple[mpf, mpf] | None:
        """Two times since the law begins: by the second the hazard is reached, and by the first it isn't."""
        mp, scale = self.mp, max([position + width for position, width in self.breakpoints()], default=mpq(1))
        low = high = mp.ldexp(1, binary_size(scale))
        step = 1
        while self.hazard(self.begins + as_fraction(high)) < hazard:
            low, high, step = high, mp.ldexp(high, step), 2 * step
            if step > _FURTHEST_SEARCH:
                return None
        while step <= _FURTHEST_SEARCH and self.hazard(self.begins + as_fraction(low)) >= hazard:
            low, high, step = mp.ldexp(low, -step), low, 2 * step
        return low, high

    def scales_of_hazard(self, hazard: mpf) -> list[Breakpoint]:
        """For a law made from this one: the age by which this hazard is reached, as a scale and as a peak."""
        earlier, age = self.age_at(hazard / 2), self.age_at(hazard)
        if earlier is None or age is None or age == earlier:
            return []
        return [Breakpoint(self.begins, age - self.begins), Breakpoint(age, age - earlier)]

    def number(self, value: mpq) -> mpf:
        return rounded(self.mp, value)


class LawByHazard(ScalarLaw):
    """A law that is given by its cumulative hazard and its hazard rate."""

    @abstractmethod
    def hazard(self, age: mpq) -> mpf: ...
    @abstractmethod
    def rate(self, age: mpq, hazard: mpf) -> mpf: ...

    def sf(self, age: mpq) -> mpf:
        return self._survival(self.hazard(age))

    def cdf(self, age: mpq) -> mpf:
        hazard = self.hazard(age)
        return 1 - self._survival(hazard) if hazard > _SAFE_TO_SUBTRACT else -self.mp.expm1(-hazard)

    def pdf(self, age: mpq) -> mpf:
        hazard = self.hazard(age)
        survival = self._survival(hazard)
        return survival and survival * self.rate(age, hazard)

    def _survival(self, hazard: mpf) -> mpf:
        return self.mp.exp(-hazard) if hazard < GREATEST_HAZARD else self.mp.zero
