"""A closed form with symbols for the parameters. Importing this module raises `UnsupportedError` without SymPy.

Its coefficients and rates are rational functions, in SymPy's field of them.
"""

import keyword
import operator
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from gmpy2 import mpq

from drbd_dsl import engine
from drbd_dsl.algebra.flows import with_plain_ratings
from drbd_dsl.algebra.latex import latex_name
from drbd_dsl.algebra.parameters import Template
from drbd_dsl.algebra.terms import Block
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import WorkAllowance
from drbd_dsl.lifetimes.parameter import Parameter
from drbd_dsl.markov.chain import Chain
from drbd_dsl.measures.probes import ChainOfFormulas, Declined, Probes, is_a_chain
from drbd_dsl.numerics.exact import plain
from drbd_dsl.numerics.expression import Expression, fold, leaves
from drbd_dsl.symbolic.exponentials import Sum, outcomes_of, survival_of
from drbd_dsl.symbolic.sympy_export import sympy

_MAX_STEPS = 3000
"""A sum or a product of two terms costs a greatest common divisor of polynomials. This many take some seconds."""
_MAX_STATES = 16
_MAX_SYMBOLS = 30
_MAX_SYMBOLS_IN_A_CHAIN = 5
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def closed_form_in_symbols(block: Block, limits: Limits) -> sympy.Expr:
    """R(t), for all values at which no denominator is 0. Raises `UnsupportedError` where that is out of reach."""
    template = Template(with_plain_ratings(block))
    if len(template.parameters) > _MAX_SYMBOLS:
        raise Declined("there are too many parameters")
    symbols = [sympy.Symbol(name + "_" * bool(re.fullmatch("t_*", name))) for name in template.parameters]
    field, *generators = sympy.field(symbols, sympy.QQ)
    named = dict(zip(template.parameters, generators))

    def step(number: Fraction, operands: Sequence[Any]) -> Any:  # SymPy's field has no types
        if not isinstance(number, Expression):
            return field(mpq(number))
        if isinstance(number, Parameter):
            return named[number.name]
        if number._operator == "**" and (power := number._operands[1]) == int(power):
            return operands[0] ** int(power)
        if number._operator not in _OPERATORS:
            raise Declined("a number is no rational function of the parameters")
        return _OPERATORS[number._operator](*operands)

    def compiled(root: engine.Module, like: engine.Program | None) -> engine.Program:
        return engine.Program(root, limits, 15, engine.Purpose.EXACT, like=like)

    def lifted(number: Fraction) -> mpq:
        return fold(number, step)  # type: ignore[no-any-return]

    probes = Probes(template, {each: plain(each) for each in template.parameters.values()}, compiled)
    budget, chances = (
        WorkAllowance(_MAX_STEPS, Declined("it has too many terms")),
        dict[engine.Source, dict[int, Sum]](),
    )
    for index, source in enumerate(probes.sources):
        if not isinstance(source, engine.Module):
            if not is_a_chain(source, _MAX_STATES):
                raise Declined("a chain has too many states")
            chances[source] = outcomes_of(_chain(probes.chain(index), lifted), budget, field)
            continue
        if source.law and (law := probes.part(index).lifetime):
            works = Sum(survival_of(law, lifted), budget)
        else:
            diagram, inputs, _ = probes.program.diagrams[source]
            works = Sum((), budget) + diagram.chance(WORKS, [chances[each] for each in inputs])[diagram.root]
        chances[source] = {WORKS: works, FAILS: works * -1 + 1}
    t, terms = sympy.Symbol("t"), chances[probes.sources[-1]][WORKS].terms
    return sympy.Add(
        *(
            sympy.factor(field(c).as_expr()) * t**k * sympy.exp(t * sympy.Rational(-1, 1) * field(rate).as_expr())
            for (rate, k), c in terms
        )
    )


def _chain(formulas: ChainOfFormulas, lifted: Callable[[Fraction], mpq]) -> Chain:
    """With rational functions in the place of rationals, which is all the same to `markov/closed_form.py`."""
    if len({leaf for number in formulas.products for leaf in leaves(number)}) > _MAX_SYMBOLS_IN_A_CHAIN:
        raise Declined("a chain has too many parameters")
    products, rows = list(map(lifted, formulas.products)), [dict[int, mpq]() for _ in range(formulas.chain.size + 1)]
    for (source, target), multiples in zip(formulas.moves, zip(*formulas.multiples)):
        rows[source][target] = sum(map(operator.mul, products, multiples), lifted(Fraction(0)))
    return Chain(rows[-1], rows[:-1], formulas.chain.labels)


def as_text(form: sympy.Expr) -> str:
    """Python, in which each name has been made an identifier of its own."""
    names: dict[sympy.Expr, sympy.Expr] = {}
    for symbol in sorted(form.free_symbols, key=lambda each: (not str(each).isidentifier(), str(each))):
        name = re.sub(r"\W|^(?=\d)", "_", str(symbol))
        while keyword.iskeyword(name) or name == "exp" or name in map(str, names.values()):
            name += "_"
        names[symbol] = sympy.Symbol(name)
    return str(form.xreplace(names))


def as_latex(form: sympy.Expr) -> str:
    return str(sympy.latex(form, symbol_names={symbol: latex_name(str(symbol)) for symbol in form.free_symbols}))
