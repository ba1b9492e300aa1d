"""A generic formula with symbols for the parameters in its dormancies and speeds.

Every number in such a formula is a polynomial in them. So it is derived with the values ε, ε⁵, ε²⁵ and so on for a tiny
ε, and each polynomial is read back from the digits of its value in base 1/ε (Kronecker's substitution).
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.flows import with_plain_ratings
from drbd_dsl.algebra.parameters import Template, at_values
from drbd_dsl.algebra.terms import Block, Component, LoadSharing, fold, rebuild
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.numerics.expression import leaves

_BASE = 2**128
_MAX_DENOMINATOR = 2**48
"""Of a coefficient. No other fraction as short lies within 1/base of one."""
_POWERS = 5
"""Of each parameter, from 0."""
_MAX_SYMBOLS = 4


class Symbols(NamedTuple):
    """The parameters for which a formula was derived at powers of ε, in their order."""

    names: Sequence[str]

    def terms(self, value: mpq | Fraction) -> list[tuple[Fraction, list[tuple[str, int]]]]:
        """The coefficient and the powers of each term of a polynomial. Raises `UnsupportedError` if it is none."""
        rest, found = fraction_of(value), []
        for degree in range(_POWERS ** len(self.names)):
            coefficient = Fraction(round(rest * _BASE), _BASE).limit_denominator(_MAX_DENOMINATOR)
            powers = [(name, degree // _POWERS**place % _POWERS) for place, name in enumerate(self.names)]
            found += [(coefficient, sorted(power for power in powers if power[1]))] if coefficient else []
            if not (rest := (rest - coefficient) * _BASE):
                return sorted(found, key=lambda term: (sum(power for _, power in term[1]), term[1]))
            if abs(rest) > _MAX_DENOMINATOR:
                break
        raise UnsupportedError("a number of the formula is no short polynomial in the parameters")


def free_name(name: str) -> str:
    """A parameter's name, with a _ added if it could be taken for a variable of a formula."""
    return name + "_" * bool(re.fullmatch(r"(t|x|y|y_\d+)_*", name))


def with_symbols(block: Block) -> list[tuple[Block, Symbols]]:
    """The model at powers of ε, in two orders, which must give the same formula. Nothing if it has no use for them."""
    block = fold(
        block, lambda term, operands: at_values(term) if isinstance(term, Component) else rebuild(term, operands)
    )
    template = Template(with_plain_ratings(block), with_functions=False)
    numbers = (number for term, some in template.holders if not isinstance(term, LoadSharing) for number in some)
    found = list(dict.fromkeys(leaf for number in numbers for leaf in leaves(number) if isinstance(leaf, Parameter)))
    return [
        (
            template.with_values({each: Fraction(1, _BASE**_POWERS**place) for place, each in enumerate(order)}),
            Symbols([each.name for each in order]),
        )
        for order in ((found, found[::-1]) if 0 < len(found) <= _MAX_SYMBOLS else ())
    ]
