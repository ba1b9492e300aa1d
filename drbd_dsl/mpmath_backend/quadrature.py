"""One integral: where to cut it, and what to do with a piece that the tanh-sinh rule can't take as it is.

1. The range is cut at each kink, and at growing distances from each place where a law changes quickly.
2. Each piece is surveyed with a few nodes. That gives the size of the whole, and shows which pieces are negligible.
3. An end that hides more than the tolerance beyond the last node, as an infinite density does, is taken out by the
   substitution distance = uᵖ.
4. A piece whose weight lies in a small part of it is cut around that part. One that doesn't converge is halved.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq
from mpmath import MPContext, mpf

from drbd_dsl import progress
from drbd_dsl.derivation.breakpoints import Breakpoint
from drbd_dsl.errors import PrecisionError
from drbd_dsl.mpmath_backend.arithmetic import PassSettings, WithError, as_fraction, rounded
from drbd_dsl.mpmath_backend.tanh_sinh import Abscissa, Convergence, depth_of, quad, usual_degree

Integrand: TypeAlias = Callable[[mpq, mpf], WithError]
"""Gets an exact point, and an absolute error that is harmless there, for the sake of integrals inside it."""

FLATTEST_POWER = 1024
"""Near an end, the integral over a distance d must fall at least as fast as d^(1/1024). The laws see to that."""

_SURVEY_DEGREE = 2
"""About 30 nodes, a fifth of the piece apart in its middle."""
_SURVEY_MISSES = 1 << 16
"""A survey may underrate a piece by this much, as its nodes near the ends are a factor of e⁹ apart."""
_FIRST_DEGREE = 3
"""The least at which mpmath can estimate the error. Its nodes show any feature wider than 1/32 of the piece."""
_UNMISSABLE = 32
_GRADING = 1 << 12
"""The ratio between one cut's distance from a quick change and the next one's. The rule spans that with ease."""
_CROWDED = mpq(1, 4)
"""If all the nodes that matter lie in this share of a piece, cutting around them is cheaper than a higher degree."""
_MAX_PIECES = 2000
"""Halving takes about `bits` pieces to close in on an undeclared kink. An integral that needs far more never ends."""
_MAX_POINTS = 5_000_000
"""For a whole pass: about ten minutes, and several times what two nested integrals with kinks take at 30 digits."""
_MAX_DEPTH = 1 << 21
"""The most bits to spend on the exact distance of a node from its end."""


class Integrator:
    """Does all the integrals of one pass, and counts their points."""

    def __init__(self, mp: MPContext, settings: PassSettings) -> None:
        self.mp, self.settings, self.points = mp, settings, 0

    def integrate(
        self,
        integrand: Integrand,
        low: mpq,
        high: mpq,
        breakpoints: Iterable[Breakpoint],
        floor: mpf,
        *,
        nested: bool = False,
    ) -> WithError:
        """∫ from `low` to `high`, to the pass's relative tolerance or to an absolute error of `floor`.

        It is 0 unless low < high. Only a `nested` integrand is told which errors are harmless.

        Raises:
            PrecisionError: If it doesn't converge.
        """
        if low >= high:
            return WithError(self.mp.zero)
        return _Integration(self, integrand, floor, nested).over(_cuts(low, high, breakpoints))


def _cuts(low: mpq, high: mpq, breakpoints: Iterable[Breakpoint]) -> list[mpq]:
    cuts, length = {low, high}, high - low
    narrowest: dict[mpq, mpq] = {}
    for position, width in breakpoints:
        if width * _UNMISSABLE < length:
            cuts.add(position)
            if width:
                narrowest[position] = min(width, narrowest.get(position, width))
    for position, width in narrowest.items():
        distance = width * _UNMISSABLE
        while 4 * distance < length:
            cuts.update((position - distance, position + distance))
            distance *= _GRADING
    return sorted(cut for cut in cuts if low <= cut <= high)


class _Sample(NamedTuple):
    point: mpq
    scaled: WithError
    """The integrand times the derivative of the point with respect to the abscissa."""


class _Piece:
    """The stretch from `start` to `end`, in either direction, with the point start + (end − start)·uᵖ for each u."""

    def __init__(self, whole: "_Integration", start: mpq, end: mpq, power: int = 1, is_rough: bool = False) -> None:
        self.start, self.end, self.power = start, end, power
        self.is_rough = is_rough
        """Whether it comes of one that didn't converge, and so may hold a kink."""
        self._whole, self._step, self._length = whole, end - start, rounded(whole.mp, abs(end - start))
        self._samples: dict[Abscissa, _Sample] = {}
        self.survey = self.converge(_SURVEY_DEGREE).result

    def converge(self, max_degree: int) -> Convergence:
        whole = self._whole
        progress.tick()
        return quad(whole.mp, whole.settings, self._at, whole.allowed, max_degree, extrapolate=not self.is_rough)

    def _at(self, u: Abscissa) -> WithError:
        if u not in self._samples:
            if self.power == 1:
                offset, slope = self._step * u.exact_distance, self._length
                point = self.end - offset if u.from_top else self.start + offset
            else:
                share = 1 - u.distance if u.from_top else u.distance
                lower = share ** (self.power - 1)
                point, slope = self.start + self._step * as_fraction(lower * share), self._length * lower * self.power
            self._samples[u] = _Sample(point, self._whole.at(point, slope, u.distance))
        return self._samples[u].scaled

    def hidden(self, *, at_start: bool, power: int = 1) -> mpf:
        """A bound on the integral between an end and the nearest node there would be under this power.

        If the integral over a distance d grows as dᵃ, it is d·integrand(d)/a.
        """
        mp, depth = self._whole.mp, power * depth_of(self._whole.settings)
        offset = self._step / 2**depth
        point = self.start + offset if at_start else self.end - offset
        return abs(self._whole.at(point, mp.ldexp(self._length, -depth), mp.one).value) * FLATTEST_POWER

    def cuts_around_weight(self, negligible: mpf) -> list[mpq]:
        """Cuts that set apart the nodes that matter, if those are crowded together."""
        samples = sorted((sample.point, abs(sample.scaled.value) * u.distance) for u, sample in self._samples.items())
        low, high = sorted((self.start, self.end))
        points = [low, *(point for point, _ in samples), high]
        heavy = [index for index, (_, weight) in enumerate(samples, start=1) if weight > negligible]
        if not heavy or (span := points[heavy[-1] + 1] - points[heavy[0] - 1]) > (high - low) * _CROWDED:
            return []
        return [cut for cut in (points[heavy[0] - 1], points[heavy[-1] + 1]) if low + span / 2 < cut < high - span / 2]


class _Integration:
    """The state of one integral. Pieces are finished from the largest down, so that the small ones can stop early."""

    def __init__(self, integrator: Integrator, integrand: Integrand, floor: mpf, nested: bool) -> None:
        self.mp, self.settings = integrator.mp, integrator.settings
        self._integrator, self._integrand, self._floor, self._nested = integrator, integrand, floor, nested
        self._total = WithError(self.mp.zero)
        """Of the pieces that are finished."""
        self._heaviest_node = self.mp.zero

    @property
    def allowed(self) -> mpf:
        """The error that any further piece may have, however small it is itself."""
        return self._allowed_beside(self._total.value)

    def _allowed_beside(self, size: mpf) -> mpf:
        return max(self._floor, self.mp.ldexp(abs(size), -self.settings.bits))

    def at(self, point: mpq, slope: mpf, distance: mpf) -> WithError:
        """The integrand times `slope`, at a node whose abscissa is `distance` from its end."""
        self._integrator.points += 1
        if self._integrator.points > _MAX_POINTS:
            raise PrecisionError(f"the integrals need over {_MAX_POINTS:,} points of mpmath's quadrature")
        if not self._nested:
            return self._integrand(point, self.mp.zero) * WithError(slope)
        # A node stands for about distance·slope of the range for each factor of e in the distance, and there are
        # fewer than 2·depth such factors. So most nodes, which are near an end, need few digits of an inner integral.
        reach = distance * slope
        found = self._integrand(
            point, self._allowed_beside(self._heaviest_node) / (2 * depth_of(self.settings) * reach)
        )
        self._heaviest_node = max(self._heaviest_node, (abs(found.value) - found.error) * reach)
        return found * WithError(slope)

    def over(self, cuts: list[mpq]) -> WithError:
        pending = [_Piece(self, low, high) for low, high in pairwise(cuts[:_MAX_PIECES])]
        for _ in range(_MAX_PIECES if len(cuts) <= _MAX_PIECES else 0):
            pending.sort(key=lambda piece: abs(piece.survey.value))
            pending += self._finish(pending.pop())
            if not pending:
                return self._total
        raise PrecisionError(
            "mpmath's quadrature doesn't converge: a law may have a kink, or active= a break, that is not declared"
        )

    def _finish(self, piece: _Piece) -> list[_Piece]:
        """Add a piece to the total, or else return those that take its place."""
        survey = piece.survey
        if (most := abs(survey.value) * _SURVEY_MISSES) <= self.allowed:
            self._total += WithError(survey.value, survey.error + most)
            return []
        allowed = self._allowed_beside(max(abs(self._total.value), abs(survey.value)))
        if piece.power == 1 and (others := self._with_ends_taken_out(piece, allowed / 4)):
            return others
        found = piece.converge(_FIRST_DEGREE)
        if not found.is_done and (cuts := piece.cuts_around_weight(allowed / _SURVEY_MISSES)):
            return self._divided(piece, cuts, piece.is_rough)
        if not found.is_done:
            found = piece.converge(usual_degree(self.mp, self.settings))
        if not found.is_done:
            return self._divided(piece, [(piece.start + piece.end) / 2], is_rough=True)
        self._total += WithError(found.result.value, found.result.error + allowed / 2)  # with what the two ends hide
        return []

    def _divided(self, piece: _Piece, cuts: list[mpq], is_rough: bool) -> list[_Piece]:
        return [_Piece(self, a, b, is_rough=is_rough) for a, b in pairwise(sorted([piece.start, piece.end, *cuts]))]

    def _with_ends_taken_out(self, piece: _Piece, allowed: mpf) -> list[_Piece]:
        """Pieces whose nodes go deep enough into the ends of this one, or none if its own do."""
        at_start, at_end = (self._power_for(piece, at_start, allowed) for at_start in (True, False))
        if at_start > 1 and at_end > 1:
            return self._divided(piece, [(piece.start + piece.end) / 2], piece.is_rough)
        if at_start > 1:
            return [_Piece(self, piece.start, piece.end, at_start, piece.is_rough)]
        return [_Piece(self, piece.end, piece.start, at_end, piece.is_rough)] if at_end > 1 else []

    def _power_for(self, piece: _Piece, at_start: bool, allowed: mpf) -> int:
        for power in _powers(_MAX_DEPTH // depth_of(self.settings)):
            if piece.hidden(at_start=at_start, power=power) <= allowed:
                return power
        raise PrecisionError("a density is too steep at one end for mpmath's quadrature")


def _powers(most: int) -> Iterator[int]:
    """1, 2, 3, 4, 6, 9, 13 and so on."""
    power = 1
    while power <= most:
        yield power
        power += max(1, power // 2)
