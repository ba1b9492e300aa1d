"""Exact sums of exponentials, put through a plan as one more kind of number."""

from collections.abc import Iterable
from fractions import Fraction
from math import factorial
from typing import TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.terms import Block
from drbd_dsl.arguments import checked_limits
from drbd_dsl.bdd.diagram import WORKS
from drbd_dsl.engine import (
    Module,
    Program,
    Purpose,
    names_in,
    plan_of,
)
from drbd_dsl.engine.limits import Limits
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential, Gamma
from drbd_dsl.numerics.exact import fraction_of

_Term: TypeAlias = tuple[tuple[mpq, int], mpq]
"""((λ, k), c)"""

_STEPS_PER_NODE = 2
_ZERO, _ONE = mpq(0), mpq(1)


class _Work:
    def __init__(self, limits: Limits, mend: str) -> None:
        self._mend = mend
        self._most = self._left = _STEPS_PER_NODE * limits.nodes

    def spend(self, steps: int) -> None:
        self._left -= steps
        if self._left < 0:
            raise UnsupportedError(
                f"the closed form has too many terms: it takes over {self._most:,} steps to multiply out "
                f"(twice Limits.nodes); {self._mend}"
            )


class _Sum:
    def __init__(self, terms: Iterable[_Term], work: _Work) -> None:
        total: dict[tuple[mpq, int], mpq] = {}
        for key, c in terms:
            total[key] = total[key] + c if key in total else c
        self.terms, self._work = [(key, c) for key, c in total.items() if c], work

    def _of(self, other: "_Sum | int") -> list[_Term]:
        return other.terms if isinstance(other, _Sum) else [((_ZERO, 0), mpq(other))]

    def __add__(self, other: "_Sum | int") -> "_Sum":
        self._work.spend(len(self.terms) + len(self._of(other)))
        return _Sum(self.terms + self._of(other), self._work)

    def __mul__(self, other: "_Sum | int") -> "_Sum":
        others = self._of(other)
        self._work.spend(len(self.terms) * len(others))
        return _Sum((((a + b, j + k), c * d) for (a, j), c in self.terms for (b, k), d in others), self._work)

    __radd__, __rmul__ = __add__, __mul__


def _survival(module: Module) -> list[_Term]:
    match module.law:
        case Exponential(rate=rate):
            return [((mpq(rate), 0), _ONE)]
        case Bernoulli(p=p):
            return [((_ZERO, 0), mpq(1 - p))]
        case Gamma(shape=shape, scale=scale):
            return [((1 / mpq(scale), k), mpq(scale**-k) / factorial(k)) for k in range(int(shape))]
    raise NotImplementedError(module.law)


def terms_of(block: Block, limits: Limits, mend: str) -> tuple[tuple[Fraction, int, Fraction], ...]:
    """(c, k, λ) for each term c·tᵏ·exp(−λt) of the reliability. A refusal ends with `mend`."""
    graph, work = graph_of(block, almost_surely=True), _Work(checked_limits(limits), mend)
    top = plan_of(graph)
    if not top.module.memoryless:
        places, others = [top], []
        for place in places:
            places += place.leaves
            others += [place] * (not place.leaves and not place.module.memoryless)
        raise UnsupportedError(
            f"a closed form needs exponential, Erlang or Bernoulli parts, unlike {listed(names_in(others))}; {mend}"
        )
    if graph.rounded:
        raise UnsupportedError(f"a load-sharing exponent makes the rates irrational; {mend}")
    program = Program(top.module, limits, 15, purpose=Purpose.EXACT)
    chances: dict[object, dict[int, _Sum]] = {}
    for chain in program.chains:
        work.spend(len(chain.moves) * len(set(chain.exits)) // 8)
        chances[chain] = {
            outcome: _Sum((((rate, k), mpq(c)) for rate, cs in terms.items() for k, c in enumerate(cs)), work)
            for outcome, terms in chain.closed_form(mpq).items()
        }
    for module in program.order:
        if module.law:
            works = _Sum(_survival(module), work)
        else:
            diagram, sources, _ = program.diagrams[module]
            works = _Sum((), work) + diagram.chance(WORKS, [chances[source] for source in sources])[diagram.root]
        chances[module] = {0: works, 1: works * -1 + 1}
    return tuple((fraction_of(c), k, fraction_of(rate)) for (rate, k), c in sorted(chances[top.module][0].terms))
