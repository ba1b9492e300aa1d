"""The reliability of a model of exponential parts, exactly."""

from fractions import Fraction
from typing import TYPE_CHECKING

import attrs
import gmpy2
from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_digits
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import PrecisionError
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.numerics.exact import Number, non_negative
from drbd_dsl.numerics.value import Value, make_value
from drbd_dsl.symbolic.formula import require_sympy

if TYPE_CHECKING:
    import sympy

_MAX_BITS = 1 << 18


def closed_form(block: Block, *, limits: Limits = DEFAULT_LIMITS) -> "ClosedForm":
    """R(t) = Σ c·tᵏ·exp(−λt) with rational c and λ. Parts may be exponential, Erlang or Bernoulli."""
    from drbd_dsl.symbolic.exponentials import terms_of

    return ClosedForm(terms_of(block, limits, "formula(block) holds for any laws, and keeps its factors"))


@attrs.frozen(repr=False)
class ClosedForm:
    """What `closed_form` returns. Two are equal exactly when they are the same function."""

    terms: tuple[tuple[Fraction, int, Fraction], ...]
    """(c, k, λ) for each term c·tᵏ·exp(−λt), by rising λ and k. No c is 0."""

    @property
    def text(self) -> str:
        from drbd_dsl.symbolic.notation import TEXT, exponentials

        return exponentials(self.terms, TEXT)

    @property
    def latex(self) -> str:
        from drbd_dsl.symbolic.notation import LATEX, exponentials

        return exponentials(self.terms, LATEX)

    def evaluate(self, t: Number, *, digits: int = 15) -> Value:
        """Its value at t, with as many more bits as cancel in the sum."""
        time, bits = mpq(non_negative(t, "the time")), bits_for(checked_digits(digits)) + 64
        parts, method = [(mpq(c) * time**k, mpq(rate) * time) for c, k, rate in self.terms], "the closed form"
        if not any(exponent for _, exponent in parts):
            return make_value(sum([c for c, _ in parts], mpq(0)), digits=digits, error=0, method=method)
        while bits < _MAX_BITS:
            with gmpy2.context(precision=bits):
                values = [gmpy2.exp(mpfr(-exponent)) * c for c, exponent in parts]
                total = sum(values, mpfr(0))
                error = sum(abs(v) * (z + len(parts) + 2) for v, (_, z) in zip(values, parts)) * mpfr(2) ** (1 - bits)
                if not error:
                    break
                if error * 10 ** (digits + 2) < total:
                    return make_value(total, digits=digits, error=error, method=method)
            bits *= 2
        raise PrecisionError(
            "the closed form underflows or cancels too far at this time; enclose(block, t) may reach it"
        )

    def to_sympy(self) -> "sympy.Expr":
        """The same sum in the symbol t."""
        require_sympy()
        from drbd_dsl.symbolic.symbolic import exponentials

        return exponentials(self.terms)

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"
