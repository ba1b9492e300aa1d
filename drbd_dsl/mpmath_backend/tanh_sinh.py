"""`mpmath.quad` on one piece of an integral, with the gaps in it closed.

As it comes, `quad` has an absolute tolerance, says nothing when it fails, drops the errors of inner integrals, rounds
a node next to an end onto that end, and caches nodes for each interval that it meets. It lets a subclass of its rule
stand in, though. The one here keeps mpmath's nodes, sums and estimate of the error, and mends the rest.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeAlias, TypeVar

import attrs
from gmpy2 import mpq
from mpmath import MPContext, mpf
from mpmath.calculus.quadrature import TanhSinh

from drbd_dsl.lifetimes.calls import MPMATH_LOCK
from drbd_dsl.mpmath_backend.arithmetic import GUARD_BITS, PassSettings, WithError, as_fraction

_EXTRA_DEPTH = 14
"""Nodes reach this many bits closer to the ends than mpmath's would, so that what lies beyond is plainly negligible."""
_MPMATHS_DEPTH = 10
"""mpmath's nodes for a precision p stop at 2^−(p + 10) from each end."""
_SKEW = 0.125
"""Nodes u are moved to u ± u(1 − u)/8, one way in a first pass and the other in the second, so that they share none."""
_CACHED_RULES = 96
"""A question uses up to 12 degrees with each of two skews. At 1,000 digits those take about 20 MB."""


@attrs.frozen(eq=False)
class Abscissa:
    """A point of the interval from 0 to 1, held by its distance from the nearer end so that this keeps its digits."""

    from_top: bool
    distance: mpf
    exact_distance: mpq


_Nodes: TypeAlias = Sequence[tuple[Abscissa, mpf]]
_Node = TypeVar("_Node")


class Convergence(NamedTuple):
    """What `quad` found."""

    result: WithError
    is_done: bool


def depth_of(settings: PassSettings) -> int:
    """No node is closer to an end than 2^−depth."""
    return settings.bits + _EXTRA_DEPTH + _MPMATHS_DEPTH


def usual_degree(mp: MPContext, settings: PassSettings) -> int:
    """The degree at which mpmath would give up: about two more than a smooth integrand needs. Each doubles the work."""
    return _usual_degree(mp, settings.bits)


def quad(
    mp: MPContext,
    settings: PassSettings,
    integrand: Callable[[Abscissa], WithError],
    floor: mpf,
    max_degree: int,
    *,
    extrapolate: bool = True,
) -> Convergence:
    """∫ from 0 to 1, to 2^−bits of itself, or to `floor`, or to what the integrand's own errors allow.

    The integrand is asked twice for each node, and should remember its values. Without `extrapolate` the error is
    taken to be the whole of the last change, as it must be where the digits may not double with each degree.
    """
    rule = _Rule(mp, settings, integrand, floor, extrapolate)
    value = mp.quad(lambda x: integrand(x).value, [0, 1], method=lambda _: rule, maxdegree=max_degree)
    return Convergence(WithError(value, rule.error + rule.inner_errors[-1]), rule.is_done)


class _Rule(TanhSinh):
    """Serves one call of `quad`."""

    def __init__(
        self,
        mp: MPContext,
        settings: PassSettings,
        integrand: Callable[[Abscissa], WithError],
        floor: mpf,
        extrapolate: bool,
    ) -> None:
        super().__init__(mp)
        self._settings, self._integrand, self._floor, self._extrapolate = settings, integrand, floor, extrapolate
        self.inner_errors: list[mpf] = []
        """The integral of the integrand's error, at each degree so far."""
        self.error, self.is_done = mp.inf, False

    def get_nodes(self, a: object, b: object, degree: int, prec: int, verbose: bool = False) -> _Nodes:
        return _skewed_nodes(self.ctx, degree, self._settings)

    def sum_next(
        self,
        f: Callable[[_Node], mpf | int],
        nodes: Sequence[tuple[_Node, mpf]],
        degree: int,
        prec: int,
        previous: Sequence[mpf],
        verbose: bool = False,
    ) -> mpf:
        """mpmath's sum for this degree, and beside it the same sum of the integrand's errors."""
        total = super().sum_next(f, nodes, degree, prec, previous)
        errors = [(self._integrand(x).error, weight) for x, weight in _skewed_nodes(self.ctx, degree, self._settings)]
        inexact = [(error, weight) for error, weight in errors if error]
        self.inner_errors.append(super().sum_next(lambda error: error, inexact, degree, prec, self.inner_errors))
        return total

    def estimate_error(self, results: Sequence[mpf], prec: int, epsilon: mpf) -> mpf:
        """0 to stop `quad`, and infinity to have it go on. The estimate itself is kept in `error`."""
        mp, latest = self.ctx, results[-3:]
        if self._extrapolate and any(latest):
            # mpmath's estimate takes the digits to double with each degree, which holds for an integral of about 1.
            unit = 4 * max(map(abs, latest))
            scaled = [result / unit for result in latest]
            with MPMATH_LOCK, mp.workprec(GUARD_BITS):
                self.error = unit * super().estimate_error(scaled, self._settings.bits, epsilon)
                # The last change may be small by chance, as it is somewhere among a table's many samples. Two degrees
                # can no more than quadruple the digits.
                self.error = max(self.error, unit * (scaled[-1] - scaled[0]) ** 4)
        else:
            self.error = abs(latest[-1] - latest[-2])
        allowed = max(mp.ldexp(abs(latest[-1]), -self._settings.bits), self._floor, self.inner_errors[-1])
        self.is_done = len(results) > 2 and self.error <= allowed
        return mp.zero if self.is_done else mp.inf


@lru_cache(maxsize=_CACHED_RULES)
def _usual_degree(mp: MPContext, bits: int) -> int:
    with MPMATH_LOCK:
        return TanhSinh(mp).guess_degree(bits)


@lru_cache(maxsize=_CACHED_RULES // 2)
def _standard_nodes(mp: MPContext, degree: int, bits: int) -> list[tuple[mpf, mpf]]:
    """mpmath's nodes and weights for the interval from −1 to 1: those that this degree adds to the one before."""
    with MPMATH_LOCK, mp.workprec(bits + _EXTRA_DEPTH + GUARD_BITS):
        return TanhSinh(mp).calc_nodes(degree, bits + _EXTRA_DEPTH)


@lru_cache(maxsize=_CACHED_RULES)
def _skewed_nodes(mp: MPContext, degree: int, settings: PassSettings) -> _Nodes:
    nodes, skew = [], mp.mpf(_SKEW if settings.confirming else -_SKEW)
    with mp.workprec(settings.working_bits):
        for x, weight in _standard_nodes(mp, degree, settings.bits):
            from_top = x > 0
            near, lean = (mp.ldexp(1 - x, -1), -skew) if from_top else (mp.ldexp(1 + x, -1), skew)
            distance = near * (1 + lean * (1 - near))
            nodes.append((Abscissa(from_top, distance, as_fraction(distance)), mp.ldexp(weight * (1 - skew * x), -1)))
    return nodes
