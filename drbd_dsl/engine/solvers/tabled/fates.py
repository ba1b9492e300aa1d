"""What becomes of the positions of a pool once its last spare has gone, as polynomials that multiply.

From then on the positions are independent. So the joint chances of their fates are the product of one polynomial for
each, in which a term says what happens, and its coefficient with what chance or at what rate. A coefficient is an
array by count and point, whose counts of spares add up in a product.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cache, reduce
from itertools import product
from operator import add
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from drbd_dsl.engine.like_parts.counting import Tally, one_more
from drbd_dsl.engine.like_parts.pools import Pool
from drbd_dsl.engine.solvers.solver import Change
from drbd_dsl.engine.solvers.tabled.series import convolved, repeated
from drbd_dsl.errors import TooLarge
from drbd_dsl.numerics.arithmetic import Array

_Term = TypeVar("_Term")
Result: TypeAlias = int | Change
"""An outcome of the group, whose chance is wanted, or a change of outcome, whose density is."""

MAX_COEFFICIENTS = 4000
"""One for each tally and count of spares. At some thousand points a polynomial then takes about 200 MB."""


class Fate(NamedTuple):
    """What becomes of some of the positions by the end of the time."""

    failed: Tally | None
    """How many of each class fail before it. None for any tally that is enough for every root to fail."""
    took_last: bool = False
    """Whether one of them takes the last spare."""
    failing: int | None = None
    """The class of one that fails just at the end."""


Polynomial: TypeAlias = dict[Fate, Array]


def total(polynomials: Iterable[Mapping[_Term, Array]]) -> dict[_Term, Array]:
    found: dict[_Term, Array] = {}
    for polynomial in polynomials:
        for fate, weight in polynomial.items():
            found[fate] = found[fate] + weight if fate in found else weight
    return found


def scaled(polynomial: Polynomial, factor: Array | int) -> Polynomial:
    return {fate: weight * factor for fate, weight in polynomial.items()}


class Fates:
    """The polynomials of one pool. Raises `TooLarge` if its gates tell too many tallies apart."""

    def __init__(self, pool: Pool) -> None:
        sizes = [len(mains) for mains in pool.mains]
        self.count = math.prod(size + 1 for size in sizes)
        """How many different tallies of failed positions there are."""
        if self.count * len(pool.spares) > MAX_COEFFICIENTS:
            raise TooLarge(f"need over {MAX_COEFFICIENTS:,} counts of failed positions and spares, a fixed limit")
        self._outcome, self._all_failed = cache(pool.gates.outcome), pool.gates.all_failed
        self.none = (0,) * len(sizes)
        tallies = list(product(*(range(size + 1) for size in sizes)))
        self.outcomes = sorted(set(map(self._outcome, tallies)))
        steps = (Fate(tally, failing=n) for tally in tallies for n, size in enumerate(sizes) if tally[n] < size)
        self.changes = sorted({step for step in map(self._result, steps) if isinstance(step, Change)})

    def position(self, positions: int, chances: Sequence[Array], *, took_last: bool = False) -> Polynomial:
        """Of one position of a class, from the chances that it works and has failed, and perhaps its density."""
        failed = self._merged(one_more(self.none, positions))
        fates = Fate(self.none, took_last), Fate(failed, took_last), Fate(self.none, took_last, positions)
        return dict(zip(fates, chances))

    def failing_at_once(self, positions: int, rate: Array) -> Polynomial:
        """Of a position that asks for the last spare just at the end, and finds it dead."""
        return {Fate(self.none, took_last=True, failing=positions): rate}

    def product(self, polynomials: Iterable[Polynomial]) -> Polynomial:
        return reduce(self._times, polynomials)

    def power(self, polynomial: Polynomial, count: int) -> Polynomial:
        return repeated(polynomial, count, self._times)

    def rows(self, polynomial: Polynomial, results: Sequence[Result], zero: Array) -> Array:
        """By result and point, the terms in which the last spare is taken, at the highest count."""
        sums = dict.fromkeys(results, zero)
        for fate, weight in polynomial.items():
            if fate.took_last and (result := self._result(fate)) is not None and result in sums:
                sums[result] = sums[result] + weight[-1]
        return np.stack(list(sums.values()))

    def _times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        pairs = ((self._joint(x, y), x, y) for x in a for y in b)
        return total({fate: convolved(a[x], b[y])} for fate, x, y in pairs if fate)

    def _joint(self, x: Fate, y: Fate) -> Fate | None:
        """None if they exclude each other, or have a failure at the end that comes too late to change anything."""
        if (x.took_last and y.took_last) or (x.failing is not None and y.failing is not None):
            return None
        failed = None if x.failed is None or y.failed is None else self._merged(tuple(map(add, x.failed, y.failed)))
        failing = y.failing if x.failing is None else x.failing
        return None if failed is None and failing is not None else Fate(failed, x.took_last or y.took_last, failing)

    def _merged(self, tally: Tally) -> Tally | None:
        return None if self._outcome(tally) == self._all_failed else tally

    def _result(self, fate: Fate) -> Result | None:
        if fate.failed is None:
            return self._all_failed
        before = self._outcome(fate.failed)
        if fate.failing is None:
            return before
        after = self._outcome(one_more(fate.failed, fate.failing))
        return Change(before, after) if before != after else None
