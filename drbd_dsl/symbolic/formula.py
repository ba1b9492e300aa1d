"""The reliability as a formula in the parts' laws, whatever they are.

The modules that do the work are imported on first use, so that `from drbd_dsl import *` stays quick.
"""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, TypedDict

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.latex import for_notebook
from drbd_dsl.algebra.missions import refuse_missions
from drbd_dsl.algebra.structures import substitute
from drbd_dsl.algebra.terms import Block, as_block
from drbd_dsl.engine.limits import DEFAULT_LIMITS, Limits
from drbd_dsl.errors import DrbdError
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.numerics.exact import Number, non_negative
from drbd_dsl.numerics.value import Value

if TYPE_CHECKING:
    import sympy

    from drbd_dsl.proof.kernel import Theorem
    from drbd_dsl.symbolic.generic import GenericDerivation


def formula(block: Block, *, limits: Limits = DEFAULT_LIMITS) -> "Formula":
    """The reliability in terms of each part's reliability R, CDF F and density f, for any laws.

    Up to four parameters in dormancies and speeds stay symbols in it, where its numbers are polynomials in them.

    Args:
        block: The model. Its parts need no lifetimes.
        limits: `states` bounds the terms of one entangled group, and `nodes` a decision diagram.

    Returns:
        A `Formula`, to print, typeset, evaluate or export.

    Raises:
        UnsupportedError: If a part is repaired, or a group has too many orders of failure to write out.

    Example:
        >>> X, Y = variables("X Y")
        >>> formula(X >> Y).text
        'R(t) = 1 - ∫[0, t] f_X(y)*F_Y(y) dy'
    """
    return Formula(block, limits)


def _hypotheses(derivation: "GenericDerivation") -> tuple[str, ...]:
    from drbd_dsl.symbolic.notation import TEXT

    return tuple(derivation.hypotheses(TEXT._replace(symbols=derivation.symbols).number))


class _Stored(TypedDict):
    _block: Block
    _limits: Limits


class Formula:
    """What `formula` returns. `str` gives its equations and hypotheses, and notebooks show it typeset.

    Example:
        >>> X, Y = variables("X Y")
        >>> print(formula(X + Y))
        R(t) = 1 - (1 - R_X(t))*(1 - R_Y(t))
        assuming that
          the lives of "X", "Y" are independent
    """

    def __init__(self, block: Block, limits: Limits) -> None:
        from drbd_dsl.symbolic.generic import GenericDerivation

        self._block, self._limits = as_block(block, "the model"), limits
        graph = graph_of(block)
        graph.refuse_repair("formula")
        refuse_missions(block, "formula")
        self._derivation = GenericDerivation(graph, limits)

    def __getstate__(self) -> _Stored:
        return _Stored(_block=self._block, _limits=self._limits)

    def __setstate__(self, state: _Stored) -> None:
        """It is derived afresh. The second release also stored its derivation, which today's engine can't read."""
        Formula.__init__(self, state["_block"], state["_limits"])

    @cached_property
    def _shown(self) -> "GenericDerivation":
        """The derivation with symbols for the parameters, or else the one at their values."""
        from drbd_dsl.symbolic.generic import GenericDerivation
        from drbd_dsl.symbolic.notation import TEXT, FormulaWriter
        from drbd_dsl.symbolic.settings import with_symbols

        with suppress(DrbdError):
            both = [GenericDerivation(graph_of(b), self._limits, symbols) for b, symbols in with_symbols(self._block)]
            texts = {(*FormulaWriter(one, TEXT).equations(), *_hypotheses(one)) for one in both}
            if len(texts) == 1:
                return both[0]
        return self._derivation

    @cached_property
    def hypotheses(self) -> tuple[str, ...]:
        """What must be true of the parts for the formula to hold, in sentences."""
        return _hypotheses(self._shown)

    @cached_property
    def text(self) -> str:
        """One equation a line. The first gives R(t), and the others define what is used above them."""
        from drbd_dsl.symbolic.notation import TEXT, FormulaWriter

        return "\n".join(map(" = ".join, FormulaWriter(self._shown, TEXT).equations()))

    @cached_property
    def latex(self) -> str:
        """The same equations for maths mode. They need the package amsmath."""
        from drbd_dsl.symbolic.notation import LATEX, FormulaWriter

        rows = " \\\\\n".join(map(" &= ".join, FormulaWriter(self._shown, LATEX).equations()))
        return f"\\begin{{aligned}}\n{rows}\n\\end{{aligned}}"

    def evaluate(self, t: Number, lifetimes: Mapping[str, Lifetime] | None = None, *, digits: int = 15) -> Value:
        """The formula's own value: the mpmath backend integrates it as it stands, and `reliability` must agree.

        Args:
            t: The time.
            lifetimes: Laws by the parts' names, in place of the parts' own.
            digits: How many correct significant digits are wanted.

        Returns:
            R(t).

        Raises:
            ModelError: If a part has no lifetime, or its law breaks a hypothesis.
            UnsupportedError: If the integrals nest too deep for the mpmath backend at so many digits.
            PrecisionError: If the digits can't be had.

        Example:
            >>> X, Y = variables("X Y")
            >>> formula(cold_spare(Y, X)).evaluate(1, {"X": Exponential(1), "Y": Exponential(1)}, digits=10)
            0.7357588823
        """
        from drbd_dsl.symbolic.substitution import evaluate

        block = self._block if lifetimes is None else substitute(self._block, lifetimes)
        for name, law in (lifetimes or {}).items():
            as_lifetime(law, f'the lifetime of "{name}"')
        return evaluate(self._derivation, block, non_negative(t, "the time"), digits, self._limits)

    def to_sympy(self) -> "sympy.Expr":
        """The formula for SymPy.

        Returns:
            One expression in the symbol t, with undefined functions such as R_X, and integrals left unevaluated.

        Raises:
            UnsupportedError: If SymPy is not installed, or the expression would have over 10,000 symbols.

        Example:
            >>> X, Y = variables("X Y")
            >>> formula(X * Y).to_sympy()
            R_X(t)*R_Y(t)
        """
        from drbd_dsl.symbolic.sympy_export import to_sympy

        return to_sympy(self._shown)

    def to_coq(self, simplification: "Theorem | None" = None) -> str:
        """A Coq file that proves the model's reliability formula from the axioms of probability, for all laws.

        Its last theorem, `reliability_formula`, states its own hypotheses and then the equations of `text`, with their
        labels written out. It writes ∫ f_Y(y)·k(y) dy as `integral (CDF Y) k`, which needs no density. Writing the
        file needs no Coq. Checking it needs Coq with Coquelicot.

        Where Coq's library has no theorem for the printed equations, as with a `Fixed` life in a block inside a spare
        or an order, the file proves another, equal formula, and a `ModelWarning` says so.

        Args:
            simplification: A theorem from `simp` or `prove` whose right side is this formula's block. The file then
                checks that theorem too, and states the formula of its left side.

        Returns:
            The text of the file.

        Raises:
            UnsupportedError: If the order of more than two lives matters in one place, if parts age at changing
                speeds, if a spare with `dormant=` is not the whole model, or if `simplification` has hypotheses.
            ModelError: If `simplification` ends in another block.

        Example:
            >>> X, Y = variables("X Y")
            >>> coq = formula(X + Y).to_coq()
            >>> print(coq[coq.index("Theorem reliability_formula") : coq.rindex("\\nProof.")])
            Theorem reliability_formula (space : Space) (X_ Y_ : life space) :
              let system := (X_ + Y_)%life in
              independent [X_; Y_] ->
              forall t, 0 <= t ->
              Rel system t = 1 - (1 - Rel X_ t) * (1 - Rel Y_ t).
        """
        from drbd_dsl.symbolic.coq_formula import formula_theorem

        return formula_theorem(self._block, self._derivation, simplification, self._limits)

    def __str__(self) -> str:
        first, *others = self.text.split("\n")
        sections = (("where", others), ("assuming that", self.hypotheses))
        return first + "".join("\n  ".join([f"\n{title}", *lines]) for title, lines in sections if lines)

    __repr__ = __str__

    def _repr_latex_(self) -> str:
        return f"${for_notebook(self.latex)}$"
