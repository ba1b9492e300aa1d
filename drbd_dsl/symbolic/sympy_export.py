"""Formulas and closed forms as SymPy expressions. Importing this module raises `UnsupportedError` without SymPy."""

import math
from collections.abc import Sequence
from fractions import Fraction

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.derivation.evaluator import Evaluator
from drbd_dsl.derivation.expressions import FIRST_INNER, TIME, UNIT, Chance, Expression, Form, Integral, Read, children
from drbd_dsl.errors import UnsupportedError, how_to_install
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.symbolic.generic import GenericDerivation
from drbd_dsl.symbolic.settings import free_name

try:
    import sympy as sympy
except ImportError:
    raise UnsupportedError(f"to_sympy needs SymPy; {how_to_install('sympy', 'sympy')}") from None

MAX_SYMBOLS = 10_000
"""SymPy writes a shared piece out wherever it is used. Past this size it takes minutes to print the result."""
_TOO_LARGE = "SymPy can't name what a formula repeats, and this one is too large without; use .text or .latex"


def rational(value: mpq | Fraction) -> sympy.Expr:
    return sympy.Rational(int(value.numerator), int(value.denominator))


def exponentials(terms: Sequence[tuple[Fraction, int, Fraction]]) -> sympy.Expr:
    """Σ c·tᵏ·exp(−λt), from (c, k, λ) for each term."""
    t = sympy.Symbol("t")
    return sympy.Add(*(rational(c) * t**k * sympy.exp(rational(-rate) * t) for c, k, rate in terms))


def to_sympy(derivation: GenericDerivation) -> sympy.Expr:
    """The reliability, with each definition written out. Raises `UnsupportedError` past `MAX_SYMBOLS`."""

    def below(node: Expression) -> Sequence[Expression]:
        if isinstance(node, Read) and derivation.is_composite(node.module):
            return (derivation.definition(node),)
        return (node.integrand,) if isinstance(node, Integral) else children(node)

    sizes: dict[Expression, int] = {}
    for node in postorder([derivation.top], below):
        sizes[node] = 1 + sum(sizes[operand] for operand in below(node))
        if sizes[node] > MAX_SYMBOLS:
            raise UnsupportedError(_TOO_LARGE)
    try:
        return _Symbols(derivation).value(derivation.top, (UNIT, TIME))
    except RecursionError:
        raise UnsupportedError(_TOO_LARGE) from None


class _Symbols(Evaluator[sympy.Expr, Form]):
    """The variables' values are forms in `_symbols`, so that a definition's own integrals get fresh variables."""

    def __init__(self, derivation: GenericDerivation) -> None:
        super().__init__(derivation)
        self._subscript, self._parameters = derivation.subscript, derivation.symbols
        self._symbols = [sympy.Rational(1, 1), sympy.Symbol("t")]

    def number(self, value: mpq) -> sympy.Expr:
        terms = self._parameters.terms(value) if self._parameters else [(fraction_of(value), [])]
        symbol = {name: sympy.Symbol(free_name(name)) for _, powers in terms for name, _ in powers}
        return sympy.Add(
            *(math.prod((symbol[name] ** k for name, k in powers), start=rational(c)) for c, powers in terms)
        )

    def _linear(self, form: Form, values: Sequence[Form]) -> sympy.Expr:
        return sympy.Add(*(self.number(w) * symbol for w, symbol in zip(form.at(values).weights, self._symbols)))

    def law(self, node: Read, values: Sequence[Form]) -> sympy.Expr:
        ages = (node.age, node.switched) if node.module.remainder else (node.age,)
        function = sympy.Function(f"{node.quantity}_{self._subscript(node.module).text}")
        return function(*(self._linear(age, values) for age in ages))

    def chance(self, node: Chance, age: Form) -> sympy.Expr:
        raise TypeError("a generic formula holds no Markov chain, since none of its laws is exponential")

    def integral(self, node: Integral, values: Sequence[Form]) -> sympy.Expr:
        index, ends = len(self._symbols), (self._linear(node.low, values), self._linear(TIME, values))
        self._symbols.append(sympy.Symbol("y" if index == FIRST_INNER else f"y_{index - 1}"))
        integrand = self.value(node.integrand, (*values, Form.variable(index)))
        return sympy.Integral(integrand, (self._symbols.pop(), *ends))
