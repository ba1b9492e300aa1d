"""Tails of the gamma and normal distributions, each to full relative accuracy, in any arithmetic."""

import math
from fractions import Fraction

import gmpy2
import numpy as np

from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import FLOAT64, Arithmetic, Array, Digits, each

_MAX_TERMS = 200_000
"""Near the mean either expansion takes a few times √shape terms, so this serves shapes up to about 1e8."""
_TERMS_AT_ONCE = 8
"""Between two tests for convergence, which cost as much as several terms."""
_FAR = 1e100
"""Every upper tail has underflowed by here, and going on to a float's infinity would give NaN."""


def gamma_kernel(ar: Arithmetic, shape: Fraction, x: Array) -> Array:
    """x**shape · exp(−x) / Γ(shape), for x ≥ 0."""
    log_gamma = ar.constant(lambda: gmpy2.lngamma(gmpy2.mpfr(shape)))
    x = np.minimum(x, ar.number(_FAR))
    return ar.exp(ar.number(shape) * ar.log(x) - x - log_gamma)


def gamma_tails(ar: Arithmetic, shape: Fraction, x: Array) -> tuple[Array, Array]:
    """The regularised upper and lower incomplete gamma functions, Q(shape, x) and P(shape, x), for x ≥ 0."""
    # The continued fraction is slow just past the mean. So the series serves for `reach` further, where Q is about
    # exp(−reach) and is got as 1 − P: three more bits for each unit make up for that.
    reach = ar.bits // 6 if isinstance(ar, Digits) else 0
    wide = Digits(ar.bits + 3 * reach) if reach else ar
    x = np.minimum(x, ar.number(_FAR))
    near = x < float(shape) + 1 + reach
    upper, lower = np.empty_like(x), np.empty_like(x)
    with wide.active():
        lower[near] = gamma_kernel(wide, shape, x[near]) * _series(wide, shape, x[near])
    upper[~near] = gamma_kernel(ar, shape, x[~near]) * _continued_fraction(ar, shape, x[~near])
    upper[near], lower[~near] = 1 - lower[near], 1 - upper[~near]
    return upper, lower


def normal_tails(ar: Arithmetic, z: Array) -> tuple[Array, Array]:
    """P(Z > z) and P(Z ≤ z) for a standard normal Z."""
    if isinstance(ar, Digits):
        far = each(gmpy2.erfc, abs(z) / ar.constant(lambda: gmpy2.sqrt(2))) / 2
    elif ar.bits == 53:
        far = FLOAT64.convert(np.array([math.erfc(v) for v in (abs(z) / math.sqrt(2)).flat])).reshape(z.shape) / 2
    else:
        far = gamma_tails(ar, Fraction(1, 2), z * z / 2)[0] / 2
    above = z > 0
    return np.where(above, far, 1 - far), np.where(above, 1 - far, far)


def _series(ar: Arithmetic, shape: Fraction, x: Array) -> Array:
    """Σ xⁿ / (a (a+1) … (a+n)) with a = shape."""
    a = ar.number(shape)
    term = ar.full(x.shape, 1 / shape)
    total, live = term.copy(), np.arange(x.size)
    for start in range(1, _MAX_TERMS, _TERMS_AT_ONCE):
        if not live.size:
            return total
        partial = total[live]
        for n in range(start, start + _TERMS_AT_ONCE):
            term = term * x / (a + n)
            partial = partial + term
        total[live] = partial
        going = term * (a + start) > partial * ar.epsilon
        live, term, x = live[going], term[going], x[going]
    raise _too_many_terms(shape)


def _continued_fraction(ar: Arithmetic, shape: Fraction, x: Array) -> Array:
    """Legendre's fraction for Γ(a, x) · eˣ / xᵃ, by Lentz's recurrence, for x ≥ a + 1."""
    a = ar.number(shape)
    b = x + (1 - a)
    c, d = b * ar.number(math.inf), 1 / b
    total, live = d.copy(), np.arange(x.size)
    for n in range(1, _MAX_TERMS):
        if not live.size:
            return np.asarray(total)
        b = b + 2
        c, d = b + n * (a - n) / c, 1 / (b + n * (a - n) * d)
        total[live] *= c * d
        going = abs(c * d - 1) > 2 * ar.epsilon
        live, b, c, d = live[going], b[going], c[going], d[going]
    raise _too_many_terms(shape)


def _too_many_terms(shape: Fraction) -> PrecisionError:
    return PrecisionError(f"the gamma function of shape {float(shape):g} takes too many terms; use a smaller shape")
