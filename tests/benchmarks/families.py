"""Models of any size, each with its reliability at t = 1 derived apart from the engine."""

import math
from collections.abc import Callable
from fractions import Fraction
from itertools import pairwise

import attrs
import mpmath

import drbd_dsl as d

_DORMANCY = 0.5


@attrs.frozen
class Family:
    name: str
    size: int
    """The usual size. The benchmark also runs ten times this."""
    build: Callable[[int], d.Block]
    exact: Callable[[int], float]


def _parts(n: int, rate: float) -> list[d.Component]:
    """Parts whose rates all differ, and run from `rate` to twice that."""
    return [d.Component(f"X{i}", d.Exponential(r)) for i, r in enumerate(_rates(n, rate))]


def _rates(n: int, rate: float) -> list[float]:
    return [rate * (1 + i / n) for i in range(n)]


def _ladder(n: int) -> d.Block:
    return d.series(*(a + b for a, b in pairwise(_parts(n, n**-0.5))))


def _no_neighbours_fail(n: int) -> float:
    last_works, last_failed = 1.0, 0.0
    for rate in _rates(n, n**-0.5):
        last_works, last_failed = (last_works + last_failed) * math.exp(-rate), -last_works * math.expm1(-rate)
    return last_works + last_failed


def _half_work(n: int) -> float:
    working = [1.0]
    for p in (math.exp(-rate) for rate in _rates(n, 0.47)):
        working = [fewer * p + same * (1 - p) for fewer, same in pairwise([0, *working, 0])]
    return math.fsum(working[n // 2 :])


def _gamma_chain(n: int) -> d.Block:
    laws = (d.Gamma(shape=Fraction(3, 2) + Fraction(i, n), scale=Fraction(1, 2 * n)) for i in range(n))
    return d.cold_spare(*(d.Component(f"X{i}", law) for i, law in enumerate(laws)))


def _gamma_sum(n: int) -> float:
    """Gamma lives of one scale add their shapes."""
    return float(mpmath.mp.gammainc(2 * n - 0.5, 2 * n, regularized=True))


def _pool(mains: int, spares: int, rate: float) -> d.Block:
    parts = [d.Component(f"X{i}", d.Exponential(rate)) for i in range(mains + spares)]
    return d.series(*d.shared_spares(parts[:mains], parts[mains:], dormancy=_DORMANCY))


def standby(mains: int, spares: int, rate: float) -> float:
    """With like parts and dormancy 1/2, the number of failures is negative binomial."""
    term = total = math.exp(-mains * rate)
    for j in range(spares):
        term *= (j + mains / _DORMANCY) / (j + 1) * -math.expm1(-_DORMANCY * rate)
        total += term
    return total


def _nested(n: int) -> d.Block:
    """Rates r, 2r, ... nr in turn last as long as n parts of rate r in parallel."""
    block: d.Block = d.Component("X1", d.Exponential(3))
    for i in range(2, n + 1):
        block = d.cold_spare(d.Component(f"X{i}", d.Exponential(3 * i)), block)
    return block


FAMILIES = (
    Family(
        "series of distinct parts",
        10_000,
        lambda n: d.series(*_parts(n, 1 / n)),
        lambda n: math.exp(-math.fsum(_rates(n, 1 / n))),
    ),
    Family("ladder, neighbours share a part", 1000, _ladder, _no_neighbours_fail),
    Family("vote, half of distinct parts", 100, lambda n: d.k_of_n(n // 2, *_parts(n, 0.47)), _half_work),
    Family("chain of cold gamma spares", 4, _gamma_chain, _gamma_sum),
    Family("chain of warm exponential spares", 10, lambda n: _pool(1, n, 4), lambda n: standby(1, n, 4)),
    Family("pool, spares for 2 mains", 4, lambda n: _pool(2, n, 3), lambda n: standby(2, n, 3)),
    Family("pool, mains with 2 spares", 4, lambda n: _pool(n, 2, 0.25), lambda n: standby(n, 2, 0.25)),
    Family("depth of spares within spares", 10, _nested, lambda n: 1 - (1 - math.exp(-3)) ** n),
)


def many_orders() -> d.Block:
    """The order of every pair of 16 unlike parts matters."""
    parts = _parts(16, 1)
    return d.k_of_n(60, *(a >> b for i, a in enumerate(parts) for b in parts[:i]))


def many_clocks() -> d.Block:
    """Each of five unlike spares keeps the age at which it was switched in."""
    parts = [d.Component(f"X{i}", d.Weibull(shape=1.5 + i / 4, scale=2 + i)) for i in range(7)]
    return d.series(*d.shared_spares(parts[:2], parts[2:], dormancy=_DORMANCY))
