"""The precision of one pass over a plan, and what the pass learns about the precision that it needed."""

import math

import numpy as np

from drbd_dsl.engine.solvers.store import TableStore
from drbd_dsl.lifetimes.reading import Reading
from drbd_dsl.numerics.arithmetic import Arithmetic, Array, Floats, Scalar
from drbd_dsl.numerics.chebyshev.basis import Rule, rule


class Accuracy:
    """Each integral is held to `tolerance` of itself, or to `floor` absolutely.

    All that is integrated is a probability, and all that follows adds and multiplies probabilities. So an
    absolute error moves the answer by no more than itself, and a relative one by no more than its share.
    """

    def __init__(
        self,
        ar: Arithmetic,
        digits: float,
        magnitude: Scalar,
        store: TableStore | None = None,
        *,
        bounding: bool = False,
    ) -> None:
        self.ar, self.digits = ar, digits
        self.store = store or TableStore()
        """The tables that earlier passes of the question have built."""
        self.log_lost = -math.inf
        """The logarithm of what underflow may have lost in tables, whose arithmetic is not that of the pass."""
        self.tolerance = ar.number(10) ** -math.floor(digits) * ar.number(10 ** -(digits % 1))
        self.magnitude, self.floor = magnitude, self.tolerance * magnitude
        self.bounding = bounding
        """Whether to replace each difference by a bound on its terms, to see how much cancels in the answer."""
        self.subtracted = False
        self.log_magnified = 0.0
        """The logarithm of the factor by which a difference of two integrals may magnify their tolerance."""
        self.least = ar.number(1)
        """The least chance that an outermost integrated group gave to an outcome."""

    @property
    def rule(self) -> Rule:
        return rule(self.ar, min(2 * math.ceil(1.15 * self.digits), 256) if self.digits > 7 else 16)

    @property
    def batch_size(self) -> int:
        """How many integrals to hold in memory at once."""
        return 256 if isinstance(self.ar, Floats) else 32

    def note(self, *chances: Array) -> None:
        self.least = min([self.least, *(values.min() for values in chances if values.size)])

    def between(self, earlier: Reading, later: Reading, gap: Array) -> Array:
        """The chance of failing between two ages, `gap` apart: the one subtraction in the engine."""
        if not earlier.cdf.any():
            return later.cdf
        self.subtracted = True
        if self.bounding:
            return np.asarray(2 * later.cdf * earlier.sf * (gap > 0))
        return np.asarray(abs(np.where(earlier.sf < 0.5, earlier.sf - later.sf, later.cdf - earlier.cdf)))
