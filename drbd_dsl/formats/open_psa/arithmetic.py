"""The operations and random deviates of the format, on numbers that don't depend on time.

Sums, products and whole powers are exact. Any other result is rounded to `_DIGITS` decimal digits, which is more
than a question can ask for. Rounding in decimal also makes sqrt(0.01) exactly 0.1. A truth value is 1 or 0.
"""

import math
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import lru_cache, partial
from itertools import pairwise

import gmpy2

from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.formats.limits import MAX_EXACT_BITS, bit_length
from drbd_dsl.formats.open_psa.grammar import COMPARISONS, FUNCTIONS
from drbd_dsl.numerics.exact import IRRATIONAL_BITS, MAX_EXPONENT, exact, non_negative, positive, text
from drbd_dsl.numerics.expression import Expression, applied

_DIGITS = 1100
"""More than a question can ask for."""


def shown(number: Fraction) -> str:
    """For a message."""
    written = text(number)
    return written if len(written) < 20 else f"{gmpy2.mpfr(number):.10g}"


@lru_cache(maxsize=1024)
def real(function: str, *arguments: Fraction) -> Fraction:
    """The value of one of MPFR's functions, by its name in gmpy2."""
    with gmpy2.context(precision=IRRATIONAL_BITS) as context:
        result = getattr(context, function)(*map(gmpy2.mpfr, arguments))
        is_in_range = not (context.overflow or context.underflow)
    call = f"{function}({', '.join(map(shown, arguments))})"
    if is_in_range and not result.is_finite():
        raise ModelError(f"{call} has no finite value")
    digits = f"{result:.{_DIGITS}g}"
    if not is_in_range or abs(int(digits.partition("e")[2] or 0)) > MAX_EXPONENT:
        raise UnsupportedError(f"{call} is beyond 1e±{MAX_EXPONENT}")
    return exact(digits, call)


def bounded(number: Fraction) -> Fraction:
    """The number itself, or rounded if it has grown too long to compute with."""
    return number if bit_length(number) <= MAX_EXACT_BITS or isinstance(number, Expression) else real("plus", number)


def power(base: Fraction, exponent: Fraction) -> Fraction:
    """base**exponent, exactly if that is a fraction of bounded length."""
    if isinstance(base, Expression) or isinstance(exponent, Expression):
        return applied("**", (base, exponent))
    if exponent.denominator == 1 and bit_length(base) * abs(exponent) <= MAX_EXACT_BITS and (base or exponent >= 0):
        return base**exponent.numerator
    return real("pow", base, exponent)


def chance_of_failure(cumulative_hazard: Fraction) -> Fraction:
    """1 − exp(−x), such that both it and its complement have all their digits."""
    if isinstance(x := cumulative_hazard, Expression):
        return -applied("expm1", [-x])
    return -real("expm1", -x) if x < 1 else 1 - real("exp", -x)


def _modulo(a: Fraction, b: Fraction) -> Fraction:
    if not b:
        raise ModelError("<mod> divides by zero")
    if a.denominator > 1 or b.denominator > 1 or min(a, b) < 0:
        raise UnsupportedError(f"tools differ on <mod> of {shown(a)} and {shown(b)}; give whole numbers, 0 or more")
    return a % b


def _uniform_mean(low: Fraction, high: Fraction) -> Fraction:
    if low > high:
        raise ModelError(f"<uniform-deviate> goes from {shown(low)} down to {shown(high)}; give the lower bound first")
    return (low + high) / 2


def _normal_mean(mean: Fraction, deviation: Fraction) -> Fraction:
    non_negative(deviation, "the standard deviation of <normal-deviate>")
    return mean


def _lognormal_mean(*arguments: Fraction) -> Fraction:
    """From the mean, an error factor and its confidence level, or else from μ and σ of the logarithm."""
    if len(arguments) == 2:
        mu, sigma = arguments
        return real("exp", mu + non_negative(sigma, "sigma of <lognormal-deviate>") ** 2 / 2)
    mean, error_factor, level = arguments
    if error_factor < 1 or not 0 < level < 1:
        raise ModelError(
            f"<lognormal-deviate> has the error factor {shown(error_factor)} at the level {shown(level)}; "
            "give a factor of 1 or more, and a level between 0 and 1"
        )
    return positive(mean, "the mean of <lognormal-deviate>")


def _gamma_mean(shape: Fraction, scale: Fraction) -> Fraction:
    return positive(shape, "the shape of <gamma-deviate>") * positive(scale, "the scale of <gamma-deviate>")


def _beta_mean(alpha: Fraction, beta: Fraction) -> Fraction:
    return alpha / (positive(alpha, "alpha of <beta-deviate>") + positive(beta, "beta of <beta-deviate>"))


def _histogram_mean(start: Fraction, *bins: Fraction) -> Fraction:
    """Each bin is an upper bound and a value. By the specification, a value's weight is the width of its bin."""
    widths = [high - low for low, high in pairwise((start, *bins[::2]))]
    if min(widths) <= 0:
        raise ModelError("the bounds of <histogram> must rise from bin to bin")
    return _total([width * value for width, value in zip(widths, bins[1::2])]) / (bins[-2] - start)


def _total(numbers: Sequence[Fraction]) -> Fraction:
    total = Fraction(0)
    for number in numbers:
        total = bounded(total + number)
    return total


KEEPING: dict[str, Callable[..., Fraction]] = {
    "pow": power,
    "sqrt": lambda x: power(x, Fraction(1, 2)),
    "mean": lambda *numbers: _total(numbers) / len(numbers),
}
"""Those of `OPERATIONS` that keep the parameters in their arguments. The others get only the values."""
_RELATIONS = (operator.eq, operator.ne, operator.lt, operator.gt, operator.le, operator.ge)
OPERATIONS: dict[str, Callable[..., Fraction | int]] = {
    **{name: partial(real, name) for name in FUNCTIONS},
    **dict(zip(COMPARISONS, _RELATIONS)),
    "pi": partial(real, "const_pi"),
    "abs": abs,
    "ceil": math.ceil,
    "floor": math.floor,
    "pow": power,
    "mod": _modulo,
    "min": lambda *numbers: min(numbers),
    "max": lambda *numbers: max(numbers),
    "mean": lambda *numbers: _total(numbers) / len(numbers),
    "not": operator.not_,
    "and": lambda *truths: all(truths),
    "or": lambda *truths: any(truths),
    "uniform-deviate": _uniform_mean,
    "normal-deviate": _normal_mean,
    "lognormal-deviate": _lognormal_mean,
    "gamma-deviate": _gamma_mean,
    "beta-deviate": _beta_mean,
    "histogram": _histogram_mean,
}
"""By tag. Those that may also take the mission time are in `time_dependence`."""
