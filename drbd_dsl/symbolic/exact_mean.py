"""The mean life as an exact fraction, from the model's sum of exponentials."""

import math
from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.algebra.terms import Block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.numerics.exact import fraction_of


def exact_mttf(block: Block, *, limits: Limits = DEFAULT_LIMITS) -> Fraction | float:
    """The mean time to failure with no rounding at all.

    Args:
        block: A model whose parts are exponential, Erlang or Bernoulli.
        limits: Bounds on the work.

    Returns:
        A `Fraction`, or `math.inf` if the system may never fail.

    Raises:
        ModelError: If the model makes no sense.
        UnsupportedError: If a part has another law, or past a limit.

    Example:
        >>> exact_mttf(Component("A", Exponential(1)) + Component("B", Exponential(2)))
        Fraction(7, 6)
    """
    from drbd_dsl.symbolic.exponentials import terms_of

    terms = terms_of(block, limits, "mttf(block) gives the mean in digits")
    if any(not rate for _, _, rate in terms):
        return math.inf
    total = sum((mpq(c) * math.factorial(k) / mpq(rate) ** (k + 1) for c, k, rate in terms), mpq(0))
    return fraction_of(total)
