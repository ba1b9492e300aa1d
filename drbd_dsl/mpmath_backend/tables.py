"""Tables of functions of one age, each of whose values costs an integral.

A main with its first k spares is a module, and the next spare's integral reads that module's density. If it reads a
table, each further spare adds to the cost instead of multiplying it.

A table holds the logarithm of the function against the logarithm of the distance from the nearest kink. There a power
of the distance is a straight line, and an absolute error is a relative one of the function, however small that is. The
range is cut into *spans*, each with a polynomial. A span is sampled only once it is read, and is refined or halved only
while its reader needs more digits.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NamedTuple

from gmpy2 import mpq
from mpmath import MPContext, mpf

from drbd_dsl.derivation.breakpoints import Breakpoint
from drbd_dsl.mpmath_backend.arithmetic import PassSettings, WithError, as_fraction, rounded
from drbd_dsl.mpmath_backend.interpolant import Interpolant, chebyshev_points

_WIDEST, _FINEST_UNASKED = 256, 2
"""The widths of spans in the depth, which is about the natural logarithm of a distance, before any is refined."""
_OTHER_UNIT = 0.875
"""A confirming pass measures the depth in this unit, so that its spans and its samples are not those of the first."""
_UNMISSABLE = 16
"""A span that holds a peak is at most this many times as wide, so that the peak can't lie between its samples."""
_REFINEMENTS = 4
"""A span's degree is doubled at most this often before it is halved. The last is about two thirds of the bits."""
_LEAST_DEGREE = 4
_LEAST_DEGREE_NEAR_SCALES, _NEAR = 12, 16
"""Spans narrower than `_NEAR` lie close to a law's scale or peak, and need this degree to be sure to show it."""
_UNRESOLVED = 0.25
"""While its last terms are this large, a polynomial says nothing of its own error."""
_LEVEL, _UNDERRATED = 8, 1 << 10
"""If the later half of the terms outweighs the last eighth by less than `_LEVEL`, they have stopped falling. They then
show noise that the samples' errors left out, provided that it is within `_UNDERRATED` times those."""
_SIGNIFICANT = 4
"""A sample has a logarithm only if it is this many times its error."""
_UNEVEN = 1 << 16
"""A span is halved if its samples' errors differ by this factor, so that the worst don't spoil the best."""


class Tables:
    """Refines the tables of one pass, one span at a time.

    A sample of one table reads the table below. If that isn't ready, the sample is abandoned and begun again later,
    so that Python's stack doesn't grow with the number of spares.
    """

    def __init__(self, mp: MPContext, settings: PassSettings) -> None:
        self.mp, self.settings = mp, settings
        self.tolerance = mp.ldexp(1, -settings.bits)
        self.first_degree = max(_LEAST_DEGREE, -(-2 * settings.bits // (3 << _REFINEMENTS)))
        self.last_degree = self.first_degree << _REFINEMENTS
        self._waiting: list[_Span] = []

    def refine(self, span: "_Span") -> None:
        if self._waiting:
            raise _NotReady(span)
        self._waiting.append(span)
        try:
            while self._waiting:
                try:
                    with self.mp.workprec(self.settings.working_bits):
                        self._waiting[-1].refine()
                    self._waiting.pop()
                except _NotReady as below:
                    self._waiting.append(below.span)
        finally:
            self._waiting.clear()


class _NotReady(Exception):
    def __init__(self, span: "_Span") -> None:
        self.span = span


class Table:
    """A function that is 0 or more, at ages from 0 to `reach`.

    Args:
        tables: Those of the pass.
        function: Gives a value with its error. It is never asked beyond `reach`, where a user's law may not be defined.
        breakpoints: Those of the function.
        reach: The greatest age.
    """

    def __init__(
        self, tables: Tables, function: Callable[[mpq], WithError], breakpoints: Collection[Breakpoint], reach: mpq
    ) -> None:
        self.tables, self.function, self.breakpoints = tables, function, breakpoints
        self._kinks = {mpq(0)} | {at for at, width in breakpoints if not width and 0 < at <= reach}
        self._sides: list[_Side] = []
        self._ends: list[mpq] = []
        """The greatest age of each side."""
        for low, high in pairwise(sorted({*self._kinks, reach})):
            middle = (low + high) / 2 if high in self._kinks else high
            for origin, end in [(low, middle), (high, high)] if middle < high else [(low, high)]:
                self._sides.append(_Side(self, origin, middle - origin))
                self._ends.append(end)

    def at(self, age: mpq, floor: mpf) -> WithError | None:
        """To the pass's tolerance or an absolute error of `floor`, if it can. None at a kink, or out of range."""
        index = bisect_left(self._ends, age)
        if age < 0 or index == len(self._ends) or age in self._kinks:
            return None
        return self._sides[index].at(age, floor)


class _Side:
    """The ages origin + length·exp(−unit·depth), for each depth from 0 on. The length may be negative."""

    def __init__(self, table: Table, origin: mpq, length: mpq) -> None:
        self.tables, self._function, self._origin, self._length = table.tables, table.function, origin, length
        mp = self.tables.mp
        self._unit = mp.mpf(_OTHER_UNIT if self.tables.settings.confirming else 1)
        self._spans: dict[int, _Span] = {}
        self._changes = {(mp.zero, mpq(_FINEST_UNASKED))}
        """The depths at which the function may change its ways, each with the widest span that will show it."""
        for position, width in table.breakpoints:
            if distance := max(abs(position - origin), width):
                is_peak = width and 0 < (position - origin) / length < 2
                widest = min(mpq(_FINEST_UNASKED), _UNMISSABLE * width / distance if is_peak else mpq(_WIDEST))
                self._changes.add((mp.ln(rounded(mp, abs(length) / distance)) / self._unit, widest))

    def could_miss_a_change(self, middle: mpf, radius: mpf) -> bool:
        """Spans may grow to twice their distance from a change, as it fades with that distance."""
        mp = self.tables.mp
        return any(
            2 * radius > max(rounded(mp, widest), 2 * (abs(middle - at) - radius)) for at, widest in self._changes
        )

    def sample(self, depth: mpf) -> WithError:
        return self._function(self._origin + self._length * as_fraction(self.tables.mp.exp(-depth * self._unit)))

    def at(self, age: mpq, floor: mpf) -> WithError:
        mp = self.tables.mp
        depth = mp.ln(rounded(mp, self._length / (age - self._origin))) / self._unit
        index = int(float(depth)) // _WIDEST
        if index not in self._spans:
            self._spans[index] = _Span(self, mp.mpf((2 * index + 1) * _WIDEST // 2), mp.mpf(_WIDEST // 2))
        span = self._spans[index]
        while True:
            while span.halves:
                span = span.halves[depth > span.middle]
            found = span.at(depth)
            if found is not None and (span.is_final or found.error <= floor):
                return found
            span.improve()


class _Fit(NamedTuple):
    logarithm: Interpolant
    relative_error: mpf


class _Span:
    """The depths within `radius` of `middle`. The polynomial or bound that it has is the best so far."""

    def __init__(self, side: _Side, middle: mpf, radius: mpf) -> None:
        self._side, self._tables, self.middle, self._radius = side, side.tables, middle, radius
        self._samples: dict[mpq, WithError] = {}
        """By their angle on the circle of Chebyshev points, as a share of π."""
        self._degree = self._tables.first_degree
        while 2 * radius < _NEAR and self._degree < _LEAST_DEGREE_NEAR_SCALES:
            self._degree *= 2
        self._fit: _Fit | None = None
        self._bound: mpf | None = None
        self._wants_halving = side.could_miss_a_change(middle, radius)
        self.is_final = False
        self.halves: tuple[_Span, ...] = ()

    def at(self, depth: mpf) -> WithError | None:
        """None while it can't tell how wrong it would be."""
        mp = self._tables.mp
        if self._fit is None:
            return None if self._bound is None else WithError(mp.zero, self._bound)
        value = mp.exp(self._fit.logarithm.at((depth - self.middle) / self._radius))
        return WithError(value, value * self._fit.relative_error)

    def improve(self) -> None:
        """Halve it, or have it sampled further."""
        if self._wants_halving:
            radius = self._radius / 2
            self.halves = tuple(_Span(self._side, self.middle + sign * radius, radius) for sign in (-1, 1))
        else:
            self._tables.refine(self)

    def refine(self) -> None:
        """Take more samples, and fit them."""
        mp, degree = self._tables.mp, self._degree
        for j, point in enumerate(chebyshev_points(mp, degree, mp.prec)):
            if mpq(j, degree) not in self._samples:
                self._samples[mpq(j, degree)] = self._side.sample(self.middle + self._radius * point)
        samples = [self._samples[mpq(j, degree)] for j in range(degree + 1)]
        self._fit, self._degree = None, 2 * degree
        if all(sample.value > _SIGNIFICANT * sample.error for sample in samples):
            self._interpolate(samples)
        else:  # it is 0 here, or lost in its errors, or else that begins within the span
            most, noise = max(abs(sample.value) for sample in samples), max(sample.error for sample in samples)
            self._bound = _SIGNIFICANT * (most + noise)
            self.is_final, self._wants_halving = most <= _UNEVEN * noise, True
        if self._radius < self._tables.tolerance:  # an undeclared jump, which is now too narrow to matter
            self._fit, self._bound = None, _SIGNIFICANT * max(abs(sample.value) + sample.error for sample in samples)
            self.is_final = True

    def _interpolate(self, samples: list[WithError]) -> None:
        """The error is that of the samples, plus the last eighth of the terms, which outweigh all that would follow."""
        mp, tolerance, degree = self._tables.mp, self._tables.tolerance, len(samples) - 1
        logarithm = Interpolant(mp, [mp.ln(sample.value) for sample in samples], mp.prec)
        errors = [tolerance + sample.error / sample.value for sample in samples]
        noise, last_terms = max(errors), logarithm.size_from(degree - max(1, degree // 8))
        later_half = logarithm.size_from(degree // 2)
        if degree >= _LEAST_DEGREE_NEAR_SCALES and later_half <= min(_LEVEL * last_terms, _UNDERRATED * noise):
            noise = max(noise, later_half)
        if last_terms < _UNRESOLVED:
            self._fit = _Fit(logarithm, noise + last_terms)
        has_converged = self._fit is not None and last_terms <= noise
        if has_converged:
            self._wants_halving = noise > _UNEVEN * min(errors) and self._radius >= 1
            self.is_final = not self._wants_halving
        elif degree >= _LEAST_DEGREE_NEAR_SCALES:  # the terms fall geometrically, so their fall so far tells the rest
            fall = mp.mag(later_half) - mp.mag(last_terms)
            steps_needed = (mp.mag(last_terms) - mp.mag(noise)) * (degree * 3 / 8) / max(fall, 1 / 2)
            self._wants_halving = degree + steps_needed > self._tables.last_degree
