"""How the rates of a compiled Markov chain follow from a model's parameters.

Each rate is a sum of *products*: the rate of a part's life or repair, times some dormancies, speeds and chances. So is
each chance of starting. The model is compiled at a few nearby points, and the multiples of the products are solved for
in rationals. One point more than that needs confirms them. So this serves every construct that makes a chain.
"""

import math
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from itertools import product

import numpy as np
from gmpy2 import mpq

from drbd_dsl.algebra.parameters import expressions_in
from drbd_dsl.algebra.terms import Component, LoadSharing, Spared, Term
from drbd_dsl.lifetimes.maintenance import Repair
from drbd_dsl.markov.chain import Chain
from drbd_dsl.numerics.expression import Expression, replaced
from drbd_dsl.simulation.uncertain.draws import Declined
from drbd_dsl.simulation.uncertain.sources import VaryingChain

_MAX_PRODUCTS = 80
"""Each costs one compilation, and the elimination their cube."""
_MAX_PHASES = 64
_ONE = Fraction(1)


def varying_chain(
    holders: Iterable[Term], probe: Callable[[int], tuple[Mapping[Expression, Fraction], Chain]]
) -> VaryingChain:
    """The chain with its rates as formulas, or `Declined`.

    Args:
        holders: The terms whose parameters may bear on it.
        probe: For each number from 0, other values of the parameters and the chain at those.
    """
    products, (_, first) = _products(holders), probe(0)
    rows = []
    for values, chain in map(probe, range(len(products) + 1)):
        if (chain.labels, _places(chain)) != (first.labels, _places(first)):
            raise Declined("the states of a chain depend on the values")
        numbers = [chain.starts[to] if source < 0 else chain.moves[source][to] for source, to in _places(first)]
        rows.append([*(mpq(replaced(each, values)) for each in products), *numbers])
    multiples = np.array(_solved(rows, len(products)), dtype=float)
    closed = first.closed_classes[0] if len(first.closed_classes) == 1 else None
    sources, targets = np.array(_places(first)).T
    return VaryingChain(products, multiples, sources, targets, np.array(first.labels), closed)


def _places(chain: Chain) -> list[tuple[int, int]]:
    """The source and the target of each move. A start is a move from −1."""
    return [(source, to) for source, row in enumerate([chain.starts, *chain.moves], -1) for to in sorted(row)]


def _products(holders: Iterable[Term]) -> list[Fraction]:
    rates, degrees = [_ONE], Counter[Fraction]()
    choices: list[list[Fraction]] = []
    for term in holders:
        if isinstance(term, Component):
            rates += _rates_of(term)
            hazard = term.lifetime and term.lifetime._constant_hazard()
            degrees.update([hazard.dead] if hazard else [])
        elif isinstance(term, LoadSharing):
            count = len(term.units)
            choices.append([Fraction(count, working) ** term.exponent for working in range(1, count)])
        else:
            degrees |= Counter(expressions_in(term._label))
            if isinstance(term, Spared):
                degrees |= Counter({term.fails_to_start: len(term.spares)})
    choices += [[base**power for power in range(1, most + 1)] for base, most in degrees.items()]
    factors = [[_ONE, *dict.fromkeys(x for x in some if isinstance(x, Expression))] for some in (rates, *choices)]
    if math.prod(map(len, factors)) > _MAX_PRODUCTS:
        raise Declined("a chain has too many uncertain rates")
    return [reduce(operator.mul, chosen) for chosen in product(*factors)]


def _rates_of(part: Component) -> Iterator[Fraction]:
    repair = part.repair
    for law in part.lifetime, repair.time if isinstance(repair, Repair) else None:
        if law is not None:
            hazard = law._constant_hazard()
            yield from [hazard.rate] if hazard else law._phase_rates(_MAX_PHASES) or ()
    if repair is not None and repair.mttr is not None and repair.mttr > 0:
        yield 1 / repair.mttr


def _solved(rows: Sequence[list[mpq]], unknowns: int) -> list[list[mpq]]:
    """For each unknown, its value for each right side. A column that earlier ones make up gets 0."""
    left, pivots = list(rows), dict[int, list[mpq]]()
    for column in range(unknowns):
        if pivot := next((row for row in left if row[column]), None):
            left.remove(pivot)
            pivot = [entry / pivot[column] for entry in pivot]
            for row in (*left, *pivots.values()):
                row[:] = [entry - row[column] * other for entry, other in zip(row, pivot)]
            pivots[column] = pivot
    if any(map(any, left)):
        raise Declined("the rates of a chain are no sums of products")
    return [pivots.get(column, left[0])[unknowns:] for column in range(unknowns)]
