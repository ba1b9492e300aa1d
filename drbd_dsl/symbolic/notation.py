"""Expressions as text and as LaTeX."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.latex import latex_name, latex_number
from drbd_dsl.algebra.printing import quoted
from drbd_dsl.algebra.walks import postorder, spelled_out
from drbd_dsl.derivation.expressions import (
    FIRST_INNER,
    Coefficient,
    Combination,
    Expression,
    Form,
    Integral,
    Label,
    Named,
    Read,
    T,
    children,
)
from drbd_dsl.numerics.exact import IRRATIONAL_BITS, fraction_of, text
from drbd_dsl.symbolic.generic import GenericDerivation
from drbd_dsl.symbolic.settings import Symbols, free_name

_Pieces: TypeAlias = list[str | Expression]

_SHORT = 3
"""An expression of at most this many nodes is no longer than a name for it, and so is simply repeated."""


class Notation(NamedTuple):
    """How text or LaTeX writes each thing. The strings with braces are for `str.format`."""

    is_latex: bool
    times: str
    brackets: tuple[str, str]
    integral: str
    differential: str
    power: str
    exponential: str
    rounded: bool = False
    """Whether long fractions stand for irrational numbers."""
    symbols: Symbols | None = None
    """If the numbers stand for polynomials in some parameters."""

    def label(self, label: Label) -> str:
        return label.latex if self.is_latex else label.text

    def number(self, value: mpq | Fraction) -> str:
        if self.symbols:
            plain = self._replace(symbols=None)
            terms = [(c, self.times.join(map(self._power, powers))) for c, powers in self.symbols.terms(value)]
            return plain.sum_of(terms) if len(terms) < 2 else plain.sum_of(terms).join(self.brackets)
        if self.rounded and value.denominator.bit_length() > IRRATIONAL_BITS // 2:
            return f"{mpfr(value, 128):.12f}..."
        written = text(fraction_of(value))
        if not self.is_latex:
            return written
        return r"\frac{{{}}}{{{}}}".format(*written.split("/")) if "/" in written else latex_number(fraction_of(value))

    def _power(self, power: tuple[str, int]) -> str:
        name = free_name(power[0])
        shown = latex_name(name) if self.is_latex else name if name.isidentifier() else quoted(name)
        return shown if power[1] == 1 else shown + self.power.format(power[1]).removeprefix("t")

    def sum_of(self, terms: Sequence[tuple[mpq | Fraction, str]]) -> str:
        """The sum of these multiples of symbols. An empty symbol stands for 1."""
        written: list[str] = []
        for weight, symbol in terms:
            size = self.number(-weight if weight < 0 else weight)
            product = size if not symbol else symbol if size == "1" else size + self.times + symbol
            sign = (" - " if weight < 0 else " + ") if written else "-" if weight < 0 else ""
            written.append(sign + product)
        return "".join(written) or "0"

    def exponentials(self, terms: Sequence[tuple[Fraction, int, Fraction]]) -> str:
        """Σ c·tᵏ·exp(−λt), from (c, k, λ) for each term."""

        def symbol(k: int, rate: Fraction) -> str:
            power = [] if not k else ["t" if k == 1 else self.power.format(k)]
            decay = [self.exponential.format(self.sum_of([(-rate, "t")]))] if rate else []
            return self.times.join(power + decay)

        return self.sum_of([(c, symbol(k, rate)) for c, k, rate in terms])


TEXT = Notation(False, "*", ("(", ")"), "∫[{}, t] ", " d", "t**{}", "exp({})")
LATEX = Notation(True, r"\,", (r"\left(", r"\right)"), r"\int_{{{}}}^{{t}} ", r"\,d", "t^{{{}}}", "e^{{{}}}")


class Equation(NamedTuple):
    left: str
    right: str


def _variable(index: int) -> str:
    """Nothing for the constant, and then t, y, y_2, y_3 and so on."""
    if index <= FIRST_INNER:
        return ("", "t", "y")[index]
    return f"y_{index - 1}" if index - 1 < 10 else f"y_{{{index - 1}}}"


class FormulaWriter:
    """Lays a derivation out in linear time: whatever is used twice gets a name and a line of its own."""

    def __init__(self, derivation: GenericDerivation, notation: Notation) -> None:
        self._derivation, self._notation = (
            derivation,
            notation._replace(rounded=derivation.graph.rounded, symbols=derivation.symbols),
        )
        self._names: dict[Expression, str] = {}

    def equations(self) -> list[Equation]:
        """The first gives R(t), and the others define what is used above them."""
        order = postorder([self._derivation.top], lambda node: self._needs(node)[::-1])
        uses = Counter(needed for node in order for needed in self._needs(node))
        variables: dict[Expression, int] = {}  # how many a node depends on, counting the constant
        size: dict[Expression, int] = {}
        equations, repeated = [], 0
        for node in order:
            if isinstance(node, Read):
                variables[node], size[node] = max(FIRST_INNER, len(node.age.weights), len(node.switched.weights)), 1
                continue
            inside = max([variables[needed] for needed in self._needs(node)], default=FIRST_INNER)
            variables[node] = node.variable if isinstance(node, Integral) else inside
            size[node] = 1 + sum(size[needed] for needed in self._needs(node))
            if isinstance(node, Named) and not node.over:
                label, body = node.label, node.body
            elif uses[node] > 1 and size[node] > _SHORT:
                repeated, arguments = repeated + 1, ", ".join(map(_variable, range(T, variables[node])))
                label, body = Label(f"g{repeated}({arguments})", f"g_{{{repeated}}}({arguments})"), node
            else:
                continue
            equations.append(Equation(self._notation.label(label), spelled_out([body], self._pieces)))
            self._names[node], size[node] = equations[-1].left, 1
        return equations[::-1]

    def _needs(self, node: Expression) -> Sequence[Expression]:
        """What a reader must be shown to understand a node: its children, or the modules that it names."""
        modules = (node.module,) if isinstance(node, Read) else node.over if isinstance(node, Named) else ()
        defined = self._derivation.defined
        return [defined[module] for module in modules if module in defined] if modules else children(node)

    def _pieces(self, node: Expression) -> _Pieces:
        """The name of a node that has a line of its own, and otherwise its top level."""
        notation = self._notation
        match node:
            case _ if node in self._names:
                return [self._names[node]]
            case Coefficient(value=value):
                return [notation.number(value)]
            case Read(quantity=quantity, module=module, age=age):
                given = f"; {self._form(node.switched)}" if module.remainder else ""
                return [f"{quantity}_{notation.label(self._derivation.subscript(module))}({self._form(age)}{given})"]
            case Combination(operator="*", left=left, right=right):
                first, second = (self._bracketed(factor, in_product=True) for factor in (left, right))
                return [*first, notation.times, *second]
            case Combination(operator="-", left=left, right=right):
                return [left, " - ", *self._bracketed(right, in_product=False)]
            case Combination(left=left, right=right):
                return [left, " + ", right]
            case Integral(low=low, variable=variable):
                sign = notation.integral.format(self._form(low))
                return [sign, node.integrand, notation.differential + _variable(variable)]
            case Named(label=label):
                return [notation.label(label)]
        raise TypeError(f"a generic formula holds no {type(node).__name__}")

    def _bracketed(self, node: Expression, *, in_product: bool) -> _Pieces:
        is_sum = isinstance(node, Combination) and node.operator != "*"
        is_open = is_sum or (in_product and isinstance(node, Integral | Named))
        opening, closing = self._notation.brackets
        return [opening, node, closing] if is_open and node not in self._names else [node]

    def _form(self, form: Form) -> str:
        terms = [(weight, _variable(index)) for index, weight in enumerate(form.weights) if weight]
        return self._notation.sum_of(sorted(terms, key=lambda term: term[0] < 0))
