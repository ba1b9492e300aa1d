"""Random equations, with a meaning written out here and not taken from the package."""

import itertools
import math
import operator
from fractions import Fraction

import drbd_dsl as d
from drbd_dsl.algebra.terms import fold

INF = math.inf
OPERATORS = {
    "*": (operator.mul, min),
    "+": (operator.add, max),
    ">>": (operator.rshift, lambda x, y: x if x > y else INF),
    "<<": (operator.lshift, lambda x, y: x if x < y else INF),
    "@": (operator.matmul, lambda x, y: x if x == y else INF),
    ">=": (d.inclusive_after, lambda x, y: x if x >= y else INF),
    "vote": (lambda *blocks: d.k_of_n(2, *blocks), lambda *times: sorted(times)[-2]),
}


def tree(rng, names, depth):
    if depth == 0 or rng.random() < 0.15:
        return rng.choice([0, INF]) if rng.random() < 0.1 else rng.choice(names)
    kind = rng.choice([*OPERATORS, "*", "+", "*", "+"])
    return kind, *(tree(rng, names, depth - 1) for _ in range(rng.randint(2, 4) if kind == "vote" else 2))


def mutated(rng, old, names):
    """A small change, which leaves the meaning as it was fairly often."""
    if not isinstance(old, tuple) or rng.random() < 0.2:
        return rng.choice([(rng.choice("*+"), old, tree(rng, names, 1)), tree(rng, names, 1)])
    kind, *operands = old
    place = rng.randrange(len(operands))
    operands[place] = mutated(rng, operands[place], names)
    return kind, *operands


def block(node):
    if isinstance(node, tuple):
        return OPERATORS[node[0]][0](*map(block, node[1:]))
    return d.Component(node) if isinstance(node, str) else d.NEVER if node else d.ALWAYS


def value(node, times):
    if isinstance(node, tuple):
        return OPERATORS[node[0]][1](*(value(operand, times) for operand in node[1:]))
    return times[node] if isinstance(node, str) else node


def all_times(names):
    """Enough times for every ordering."""
    grid = [*range(len(names) + 1), INF]
    return [dict(zip(names, times)) for times in itertools.product(grid, repeat=len(names))]


def some_times(rng, *blocks, count=12):
    names = dict.fromkeys(name for model in blocks for name in d.components(model))
    grid = [0, Fraction(1, 2), 1, 1, 2, 2, 3, 4, 6, INF]
    return [{name: rng.choice(grid) for name in names} for _ in range(count)]


def agree(theorem, cases):
    return all(d.failure_time(theorem.lhs, times) == d.failure_time(theorem.rhs, times) for times in cases)


def size(model):
    return fold(model, lambda term, sizes: 1 + sum(sizes))


def parts(count):
    return [d.Component(f"P{n}") for n in range(count)]


def cluttered(rng, count):
    """A series model of `count` parts with something to simplify in every stage."""
    p = parts(count)
    stages = (
        rng.choice([a + a * b, (a >> b) * a * d.NEVER, a + b + a, b * a + a * b, (a >> b) + (b >> a), a >> (b * b)])
        for a, b in itertools.pairwise(p)
    )
    return d.series(*stages)


def beyond_rewriting():
    """A true equation of 11 variables that needs the order of all their failures: no ring of them is in order."""
    p = parts(11)
    return d.parallel(*(later >> sooner for sooner, later in itertools.pairwise([*p, p[0]]))), d.NEVER
