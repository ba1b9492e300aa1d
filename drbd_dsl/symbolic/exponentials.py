"""Exact sums of exponentials, put through a plan as one more kind of number."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from math import factorial
from typing import NamedTuple

from gmpy2 import mpq

from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.missions import refuse_missions
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_limits
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.engine import Occurrence, Program, Purpose, Source, names_in, plan_of
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError, WorkAllowance
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.markov.chain import Chain
from drbd_dsl.markov.closed_form import closed_form
from drbd_dsl.numerics.exact import fraction_of

_STEPS_PER_NODE = 2
"""A step is one product or sum of two terms. At the default `Limits.nodes` this allows a few seconds' work."""
_CHAIN_TERMS_PER_STEP = 8
"""A state of a chain may have a term for each rate, but most states can be reached through few of them."""


class _Shape(NamedTuple):
    """tᵏ·exp(−λt)"""

    rate: mpq
    power: int


_CONSTANT = _Shape(mpq(0), 0)


class Sum:
    """A coefficient for each shape. Its arithmetic is paid for from a budget, before it is done."""

    def __init__(self, terms: Iterable[tuple[_Shape, mpq]], budget: WorkAllowance) -> None:
        total: dict[_Shape, mpq] = {}
        for shape, c in terms:
            total[shape] = total[shape] + c if shape in total else c
        self.terms, self._budget = [(shape, c) for shape, c in total.items() if c], budget

    def __add__(self, other: "Sum | int") -> "Sum":
        others = _terms_in(other)
        self._budget.spend(len(self.terms) + len(others))
        return Sum(self.terms + others, self._budget)

    def __mul__(self, other: "Sum | int") -> "Sum":
        others = _terms_in(other)
        self._budget.spend(len(self.terms) * len(others))
        products = ((_Shape(a.rate + b.rate, a.power + b.power), c * d) for a, c in self.terms for b, d in others)
        return Sum(products, self._budget)

    __radd__, __rmul__ = __add__, __mul__


def _terms_in(value: Sum | int) -> list[tuple[_Shape, mpq]]:
    return value.terms if isinstance(value, Sum) else [(_CONSTANT, mpq(value))]


def terms_of(block: Block, limits: Limits, mend: str) -> tuple[tuple[Fraction, int, Fraction], ...]:
    """(c, k, λ) for each term c·tᵏ·exp(−λt) of the reliability. A refusal ends with `mend`."""
    graph, most = graph_of(block), _STEPS_PER_NODE * checked_limits(limits).nodes
    cause = f"the closed form has too many terms: it takes over {most:,} steps to multiply out (twice Limits.nodes)"
    budget = WorkAllowance(most, UnsupportedError(f"{cause}; {mend}"))
    graph.refuse_repair("a closed form")
    refuse_missions(block, "a closed form")
    plan = plan_of(graph)
    if not plan.module.memoryless:
        others = listed(_with_memory(plan))
        raise UnsupportedError(f"a closed form needs exponential, Erlang or Bernoulli parts, unlike {others}; {mend}")
    if graph.rounded:
        raise UnsupportedError(f"a load-sharing exponent makes the rates irrational; {mend}")
    program = Program(plan.module, limits, digits=15, purpose=Purpose.EXACT)
    chances: dict[Source, dict[int, Sum]] = {s: outcomes_of(s.chain, budget) for s in program.markov}
    for module in program.order:
        if module.law:
            works = Sum(survival_of(module.law), budget)
        else:
            compiled = program.diagrams[module]
            inputs = [chances[source] for source in compiled.sources]
            works = Sum((), budget) + compiled.diagram.chance(WORKS, inputs)[compiled.diagram.root]
        chances[module] = {WORKS: works, FAILS: works * -1 + 1}
    terms = sorted(chances[plan.module][WORKS].terms)
    return tuple((fraction_of(c), shape.power, fraction_of(shape.rate)) for shape, c in terms)


def _with_memory(plan: Occurrence) -> list[str]:
    """The parts whose laws are not sums of exponentials."""
    parts, pending = [], [plan]
    while pending:
        place = pending.pop()
        if not place.module.memoryless:
            pending += reversed(place.leaves)
            parts += [] if place.leaves else [place]
    return names_in(parts)


def outcomes_of(chain: Chain, budget: WorkAllowance, number: Callable[[mpq], mpq] = mpq) -> dict[int, Sum]:
    """The chance of each label of a chain. `number` makes the kind of coefficient that is wanted."""
    budget.spend(len(chain.moves) * len(set(chain.exits)) // _CHAIN_TERMS_PER_STEP)
    return {
        outcome: Sum(((_Shape(rate, k), c) for rate, powers in terms.items() for k, c in enumerate(powers)), budget)
        for outcome, terms in closed_form(chain, number).items()
    }


def survival_of(law: Lifetime, number: Callable[[Fraction], mpq] = mpq) -> list[tuple[_Shape, mpq]]:
    """The terms of a law's survival function, with such numbers."""
    match law:
        case Exponential(rate=rate):
            return [(_Shape(number(rate), 0), mpq(1))]
        case Bernoulli(p=p):
            return [(_CONSTANT, number(1 - p))]
        case Gamma(shape=shape, scale=scale) if shape == int(shape):
            return [(_Shape(number(1 / scale), k), number(scale**-k / factorial(k))) for k in range(int(shape))]
    raise UnsupportedError(f"{law!r} is not a sum of exponentials")
