"""The reliability and the mean life of a model of exponential parts, exactly."""

import math
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import gmpy2
from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.parameters import parameters
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_digits
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import ModelError, PrecisionError, UnsupportedError, warn
from drbd_dsl.numerics.arithmetic import bits_for
from drbd_dsl.numerics.exact import Number, fraction_of, non_negative
from drbd_dsl.numerics.value import Value, make_value

if TYPE_CHECKING:
    import sympy

_GUARD_BITS = 64
"""Enough for the first try to succeed unless rates are nearly equal, or the time is very short."""
_MAX_BITS = 1 << 18
"""The most to spend on cancellation: about 80,000 digits, at which one exponential takes a tenth of a second."""
_METHOD = "the closed form"


def closed_form(block: Block, *, limits: Limits = DEFAULT_LIMITS) -> "ClosedForm":
    """The reliability as an exact sum: R(t) = Σ c·tᵏ·exp(−λt), with rational c and λ.

    Its text, LaTeX and SymPy form have a symbol for each `Parameter`, if SymPy is installed and the form stays small.
    They then hold wherever no denominator is 0, and otherwise show the values, with a `ModelWarning`. Its `terms` and
    its value are always at the parameters' values.

    Args:
        block: A model whose parts are exponential, Erlang or Bernoulli.
        limits: `states` bounds a Markov chain, and `nodes` the work of multiplying out.

    Returns:
        A `ClosedForm`, to print, compare, evaluate or export.

    Raises:
        UnsupportedError: If a part has another law or is repaired, a rate is irrational, or there are too many terms.

    Example:
        >>> closed_form(cold_spare(Component("Y", Exponential(2)), Component("X", Exponential(2))))
        exp(-2*t) + 2*t*exp(-2*t)
    """
    from drbd_dsl.symbolic.exponentials import terms_of

    terms = terms_of(block, limits, "formula(block) holds for any laws, and keeps its factors")
    return ClosedForm(terms, (block, limits) if parameters(block) else None)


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


@attrs.frozen(repr=False, getstate_setstate=False)
class ClosedForm:
    """What `closed_form` returns. Two are equal exactly when they are the same function.

    Example:
        >>> A, B = Component("A", Exponential(1)), Component("B", Exponential(2))
        >>> closed_form(A * B).terms
        ((Fraction(1, 1), 0, Fraction(3, 1)),)
    """

    terms: tuple[tuple[Fraction, int, Fraction], ...]
    """(c, k, λ) for each term c·tᵏ·exp(−λt), by rising λ and k. No c is 0."""
    _model: tuple[Block, Limits] | None = attrs.field(default=None, eq=False)
    """Where it came from, if that has parameters."""

    def __getstate__(self) -> dict[str, object]:
        return {"terms": self.terms, "_model": self._model}

    def __setstate__(self, state: dict[str, object]) -> None:
        """Earlier releases pickled only the terms."""
        for name in ("terms", "_model"):
            object.__setattr__(self, name, state.get(name))

    @cached_property
    def _in_symbols(self) -> "sympy.Expr | None":
        if not self._model:
            return None
        try:
            from drbd_dsl.symbolic.parametric import closed_form_in_symbols

            return closed_form_in_symbols(*self._model)
        except (UnsupportedError, ModelError) as error:
            warn(f"the closed form shows the parameters' values, and holds only at those: {error}")
            return None

    @property
    def text(self) -> str:
        """The sum as a Python expression in t."""
        from drbd_dsl.symbolic.notation import TEXT

        if self._in_symbols is not None:
            from drbd_dsl.symbolic.parametric import as_text

            return as_text(self._in_symbols)
        return TEXT.exponentials(self.terms)

    @property
    def latex(self) -> str:
        """The sum for LaTeX's maths mode."""
        from drbd_dsl.symbolic.notation import LATEX

        if self._in_symbols is not None:
            from drbd_dsl.symbolic.parametric import as_latex

            return as_latex(self._in_symbols)
        return LATEX.exponentials(self.terms)

    def evaluate(self, t: Number, *, digits: int = 15) -> Value:
        """The sum's value, computed with as many more bits as cancel in it.

        Args:
            t: The time.
            digits: How many correct significant digits are wanted.

        Returns:
            R(t).

        Raises:
            PrecisionError: If every term underflows, or about 80,000 digits cancel.

        Example:
            >>> closed_form(Component("A", Exponential(1))).evaluate(1, digits=20)
            0.36787944117144232160
        """
        time, bits = mpq(non_negative(t, "the time")), bits_for(checked_digits(digits)) + _GUARD_BITS
        factors = [mpq(c) * time**k for c, k, _ in self.terms]
        exponents = [mpq(rate) * time for _, _, rate in self.terms]
        if not any(exponents):
            return make_value(sum(factors, mpq(0)), digits=digits, error=0, method=_METHOD)
        while bits < _MAX_BITS:
            with gmpy2.context(precision=bits):
                values = [gmpy2.exp(mpfr(-z)) * factor for factor, z in zip(factors, exponents)]
                total = sum(values, mpfr(0))
                # Rounding z costs exp(−z) a share z of itself. The exponential, the product and each sum round once.
                roundings = sum(abs(value) * (z + len(values) + 2) for value, z in zip(values, exponents))
                error = roundings * mpfr(2) ** (1 - bits)
                if not error:
                    break
                if error * 10 ** (digits + 2) < total:
                    return make_value(total, digits=digits, error=error, method=_METHOD)
            bits *= 2
        raise PrecisionError(
            "the closed form underflows or cancels too far at this time; enclose(block, t) may reach it"
        )

    def to_sympy(self) -> "sympy.Expr":
        """The sum for SymPy.

        Returns:
            An expression in the symbol t, with rational numbers and a symbol of the same name for each parameter.

        Raises:
            UnsupportedError: If SymPy is not installed.

        Example:
            >>> closed_form(Component("A", Exponential("0.5"))).to_sympy()
            exp(-t/2)
        """
        from drbd_dsl.symbolic.sympy_export import exponentials

        return exponentials(self.terms) if self._in_symbols is None else self._in_symbols

    def __repr__(self) -> str:
        return self.text

    def _repr_latex_(self) -> str:
        return f"${self.latex}$"
