"""The reliability as a formula in the parts' laws, whatever they are."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import UnsupportedError, how_to_install
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.numerics.exact import Number, non_negative
from drbd_dsl.numerics.value import Value

if TYPE_CHECKING:
    import sympy


def formula(block: Block, *, limits: Limits = DEFAULT_LIMITS) -> "Formula":
    """The reliability in terms of each part's reliability R, CDF F and density f. The parts need no lifetimes."""
    return Formula(block, limits)


class Formula:
    """What `formula` returns. `str` gives its equations and hypotheses, and notebooks show it typeset."""

    def __init__(self, block: Block, limits: Limits) -> None:
        from drbd_dsl.symbolic.generic import GenericDerivation

        self._block, self._limits = as_block(block, "the model"), limits
        self._derivation = GenericDerivation(graph_of(block), limits)

    @cached_property
    def hypotheses(self) -> tuple[str, ...]:
        """What must be true of the parts for the formula to hold."""
        return tuple(self._derivation.hypotheses())

    @cached_property
    def text(self) -> str:
        """One equation a line. The first gives R(t), and the others define what is used above them."""
        from drbd_dsl.symbolic.notation import TEXT, Writer

        return "\n".join(map(" = ".join, Writer(self._derivation, TEXT).lines()))

    @cached_property
    def latex(self) -> str:
        """The same equations for maths mode. They need the package amsmath."""
        from drbd_dsl.symbolic.notation import LATEX, Writer

        rows = " \\\\\n".join(map(" &= ".join, Writer(self._derivation, LATEX).lines()))
        return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"

    def evaluate(self, t: Number, lifetimes: Mapping[str, Lifetime] | None = None, *, digits: int = 15) -> Value:
        """The formula's own value at t, with `lifetimes` in place of the parts' own. They must meet the hypotheses.

        It is refined until `reliability`, which takes another route, confirms its digits.
        """
        from drbd_dsl.symbolic.substitution import evaluate

        block = self._block if lifetimes is None else substitute(self._block, lifetimes)
        for name, law in (lifetimes or {}).items():
            as_lifetime(law, f'the lifetime of "{name}"')
        return evaluate(self._derivation, block, non_negative(t, "the time"), digits, self._limits)

    def to_sympy(self) -> "sympy.Expr":
        """One expression in the symbol t, with undefined functions such as R_X and integrals left unevaluated."""
        require_sympy()
        from drbd_dsl.symbolic.symbolic import to_sympy

        return to_sympy(self._derivation)

    def __str__(self) -> str:
        first, *others = self.text.split("\n")
        sections = (("where", others), ("assuming that", self.hypotheses))
        return first + "".join("\n  ".join([f"\n{title}", *lines]) for title, lines in sections if lines)

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        return f"$${self.latex}$$"


def require_sympy() -> None:
    try:
        import sympy  # noqa: F401
    except ImportError:
        raise UnsupportedError(f"to_sympy needs SymPy; {how_to_install('sympy', 'sympy')}") from None
