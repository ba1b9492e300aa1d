"""Expressions as text and as LaTeX."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from gmpy2 import mpfr, mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.numerics.exact import IRRATIONAL_BITS, fraction_of, text
from drbd_dsl.symbolic.expressions import Binary, Expression, Form, Integral, Named, Ratio, Read, everything

if TYPE_CHECKING:
    from drbd_dsl.symbolic.generic import GenericDerivation


class Style(NamedTuple):
    column: int
    """Which half of a `Label` it shows."""
    times: str
    brackets: tuple[str, str]
    integral: str
    differential: str
    rounded: bool = False
    """Whether long fractions stand for irrational numbers."""


TEXT = Style(0, "*", ("(", ")"), "∫[{}, t] ", " d")
LATEX = Style(1, r"\,", (r"\left(", r"\right)"), r"\int_{{{}}}^{{t}} ", r"\,d")


def number(value: mpq | Fraction, style: Style) -> str:
    if style.rounded and value.denominator.bit_length() > IRRATIONAL_BITS // 2:
        return f"{mpfr(value, 128):.12f}..."
    written = text(fraction_of(value))
    if style.column and "/" in written:
        return r"\frac{{{}}}{{{}}}".format(*written.split("/"))
    return r"{} \cdot 10^{{{}}}".format(*written.split("e")) if style.column and "e" in written else written


def signed(terms: Sequence[tuple[mpq | Fraction, str]], style: Style) -> str:
    """The sum of these multiples of symbols."""
    pieces = []
    for weight, symbol in terms:
        size = number(-weight if weight < 0 else weight, style)
        factors = [symbol] if symbol and size == "1" else [size, symbol]
        pieces += [" - " if weight < 0 else " + ", style.times.join(filter(None, factors))]
    return "".join(["-" if terms[0][0] < 0 else "", *pieces[1:]]) if terms else "0"


def exponentials(terms: Sequence[tuple[Fraction, int, Fraction]], style: Style) -> str:
    power, decay = (("t**{}", "exp({})"), ("t^{{{}}}", "e^{{{}}}"))[style.column]

    def symbol(k: int, rate: Fraction) -> str:
        factors = ["t" if k == 1 else power.format(k)] * (k > 0)
        return style.times.join(factors + [decay.format(signed([(-rate, "t")], style))] * (rate > 0))

    return signed([(c, symbol(k, rate)) for c, k, rate in terms], style)


def _variable(index: int) -> str:
    return ("", "t", "y")[index] if index < 3 else f"y_{{{index - 1}}}" if index > 10 else f"y_{index - 1}"


class Writer:
    """Lays a derivation out in linear time: whatever is used twice gets a name and a line of its own."""

    def __init__(self, derivation: "GenericDerivation", style: Style) -> None:
        self._derivation, self._style = derivation, style._replace(rounded=derivation.graph.rounded)
        self._names: dict[Expression, str] = {}

    def _shown(self, node: Expression) -> Sequence[Expression]:
        modules = (node.module,) if isinstance(node, Read) else node.over if isinstance(node, Named) else ()
        defined = self._derivation.defined
        return [defined[module] for module in modules if module in defined] if modules else everything(node)

    def lines(self) -> list[tuple[str, str]]:
        """The two sides of each equation: the first gives R(t), and the others define what is used above them."""
        order = postorder([self._derivation.top], lambda node: self._shown(node)[::-1])
        uses = Counter(below for node in order for below in self._shown(node))
        variables: dict[Expression, int] = {}
        size: dict[Expression, int] = {}
        lines, count, column = [], 0, self._style.column
        for node in order:
            below = self._shown(node) if not isinstance(node, Read) else ()
            own = max(2, len(node.age.weights), len(node.switched.weights)) if isinstance(node, Read) else 2
            variables[node] = (
                node.variable if isinstance(node, Integral) else max([own, *(variables[n] for n in below)])
            )
            size[node] = 1 + sum(size[n] for n in below)
            if isinstance(node, Named) and not node.over:
                name, body = node.label[column], node.body
            elif uses[node] > 1 and size[node] > 3:
                count, arguments = count + 1, ", ".join(map(_variable, range(1, variables[node])))
                name, body = (f"g{count}({arguments})", f"g_{{{count}}}({arguments})")[column], node
            else:
                continue
            lines.append((name, self._write(body)))
            self._names[node], size[node] = name, 1
        return lines[::-1]

    def _form(self, form: Form) -> str:
        terms = [(weight, _variable(index)) for index, weight in enumerate(form.weights) if weight]
        return signed(sorted(terms, key=lambda term: term[0] < 0), self._style)

    def _write(self, top: Expression) -> str:
        written: list[str] = []
        stack: list[str | Expression] = [top]
        while stack:
            item = stack.pop()
            if isinstance(item, str) or item in self._names:
                written.append(item if isinstance(item, str) else self._names[item])
            else:
                stack += reversed(self._pieces(item))
        return "".join(written)

    def _grouped(self, node: Expression, *, in_product: bool) -> list[str | Expression]:
        is_sum = isinstance(node, Binary) and node.operator != "*"
        is_open = is_sum or (in_product and isinstance(node, Integral | Named))
        return (
            [self._style.brackets[0], node, self._style.brackets[1]] if is_open and node not in self._names else [node]
        )

    def _pieces(self, node: Expression) -> list[str | Expression]:
        style = self._style
        match node:
            case Ratio(value=value):
                return [number(value, style)]
            case Read(kind=kind, module=module, age=age):
                given = f"; {self._form(node.switched)}" if module.remainder else ""
                return [f"{kind}_{self._derivation.subscript(module)[style.column]}({self._form(age)}{given})"]
            case Binary(operator="*", left=left, right=right):
                return [*self._grouped(left, in_product=True), style.times, *self._grouped(right, in_product=True)]
            case Binary(operator=operator, left=left, right=right):
                return [
                    left,
                    f" {operator} ",
                    *(self._grouped(right, in_product=False) if operator == "-" else [right]),
                ]
            case Integral(low=low, variable=variable):
                return [
                    style.integral.format(self._form(low)),
                    node.integrand,
                    style.differential + _variable(variable),
                ]
            case Named(label=label):
                return [label[style.column]]
        raise NotImplementedError(node)
