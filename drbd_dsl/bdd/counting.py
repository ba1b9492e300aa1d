"""Sums over the paths of a diagram in which each path also has a weight for how many of some variables have failed.

A *tally* is such a set of variables, with a weight for each count. The diagram is walked from the top down. What
reaches a node is a polynomial, whose coefficient of xʲ is the chance of getting there with j of a tally's variables
failed. Once a tally's last variable is passed, its weights take the place of the powers of x. So only tallies whose
variables interleave make a polynomial in several unknowns. Nothing is subtracted.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from drbd_dsl import progress
from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.errors import TooLarge
from drbd_dsl.numerics.arithmetic import Array

_MOST_COEFFICIENTS = 3_000_000
"""To hold at once for one time. In MPFR they take some hundreds of megabytes."""


class Tally(NamedTuple):
    variables: Sequence[int]
    """In rising order. They may go on past those that the diagram asks."""
    weights: Array
    """For each count from 0 to all."""


class Sums(NamedTuple):
    """Each has one value for each time, or one for all."""

    works: Array | int
    fails: Array | int
    frequency: Array | int
    """Σ over the variables: its rate × the weight of the paths on which it works and is critical."""


class _Ends(NamedTuple):
    """Where a path has got to. Once a variable on it is taken as failing right now, it runs on to two nodes."""

    before: int
    after: int


def weighted_sums(
    diagram: DecisionDiagram, tails: Sequence[Sequence[Array]], rates: Sequence[Array | None], tallies: Sequence[Tally]
) -> Sums:
    """`tails` has each variable's two chances, and `rates` its frequency of failure, or None for 0. All are by time."""
    tally_of = {variable: number for number, tally in enumerate(tallies) for variable in tally.variables}
    reached = {_Ends(diagram.root, diagram.root): np.ones_like(tails[0][WORKS][:1])}
    last_counted = max(tally_of, default=-1)
    unknowns: list[int] = []  # the tallies of the first axes of a polynomial, whose last axis is the time
    for variable, (chances, rate) in enumerate(zip(tails, rates)):
        if variable > last_counted and variable in diagram.selectors and all(each is None for each in rates):
            plain = [dict(enumerate(both)) for both in tails]  # a chain of selectors is quicker from its end
            onward = (diagram.chance(end, plain) for end in (WORKS, FAILS))
            works, fails = (sum(weight * of[ends.before] for ends, weight in reached.items()) for of in onward)
            return Sums(works, fails, 0)
        number = tally_of.get(variable)
        if number is not None and number not in unknowns:
            unknowns.insert(0, number)
            reached = {ends: polynomial[None] for ends, polynomial in reached.items()}
        axis = None if number is None else unknowns.index(number)
        reached = _passed(diagram, reached, variable, chances, rate, axis)
        if number is not None and variable == tallies[number].variables[-1]:
            weights, last = tallies[number].weights, unknowns.index(number)
            reached = {ends: np.tensordot(weights, polynomial, (0, last)) for ends, polynomial in reached.items()}
            unknowns.remove(number)
        if sum(math.prod(polynomial.shape[:-1]) for polynomial in reached.values()) > _MOST_COEFFICIENTS:
            raise TooLarge(f"need over {_MOST_COEFFICIENTS:,} terms in the product form of their crews")
        progress.tick()
    return Sums(*(reached.get(_Ends(*ends), 0) for ends in ((WORKS, WORKS), (FAILS, FAILS), (WORKS, FAILS))))


def _passed(
    diagram: DecisionDiagram,
    reached: dict[_Ends, Array],
    variable: int,
    chances: Sequence[Array],
    rate: Array | None,
    axis: int | None,
) -> dict[_Ends, Array]:
    """What is reached one variable further down. If it is in a tally, `axis` is that of the tally's unknown."""
    found: dict[_Ends, Array] = {}

    def add(ends: _Ends, polynomial: Array, outcome: int) -> None:
        if axis is not None:  # a failure multiplies by x
            zeros = polynomial.take([0], axis) * 0
            polynomial = np.concatenate([zeros, polynomial] if outcome == FAILS else [polynomial, zeros], axis)
        found[ends] = found[ends] + polynomial if ends in found else polynomial

    def may_be_fatal(ends: _Ends) -> bool:
        return ends.before not in (ends.after, FAILS) and ends.after != WORKS

    for (before, after), polynomial in reached.items():
        for outcome, chance in enumerate(chances):
            ends = _Ends(diagram.follow(before, variable, outcome), diagram.follow(after, variable, outcome))
            if before == after or may_be_fatal(ends):
                add(ends, polynomial * chance, outcome)
        ends = _Ends(diagram.follow(before, variable, WORKS), diagram.follow(after, variable, FAILS))
        if before == after and rate is not None and may_be_fatal(ends):
            add(ends, polynomial * rate, WORKS)
    return found
