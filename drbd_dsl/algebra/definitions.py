"""What each derived kind of term stands for, in terms of the primitive kinds."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import assert_never

from drbd_dsl.algebra.elimination import as_series_and_parallel
from drbd_dsl.algebra.terms import (
    Block,
    Derived,
    KOfN,
    LoadSharing,
    Network,
    Pace,
    Paced,
    Spared,
    SpareState,
    Standby,
    Term,
    Waiting,
)
from drbd_dsl.numerics.exact import power


class Unfolder:
    """Gives each derived term's definition, the same object every time, so that a traversal may ask twice."""

    def __init__(self, *, keep_networks: bool = False) -> None:
        """With `keep_networks` a network counts as primitive, for a reader that follows its graph itself."""
        self._keep_networks = keep_networks
        self.rounded = False
        """Whether an irrational speed had to be held as a fraction."""
        self._definitions: dict[int, tuple[Term, tuple[Block]]] = {}
        self._pools: dict[tuple[object, ...], list[Block]] = {}

    def operands(self, term: Term) -> Sequence[Block]:
        """For `walk` and `fold`: a derived term has one operand, its definition."""
        if not isinstance(term, Derived) or (self._keep_networks and isinstance(term, Network)):
            return term._operands
        if id(term) not in self._definitions:
            self._definitions[id(term)] = term, (self.definition(term),)
        return self._definitions[id(term)][1]

    def definition(self, term: Derived) -> Block:
        match term:
            case SpareState(spare=spare, main=main, waiting=waiting, active=active):
                itself = Standby(spare, main, waiting)
                return itself >> main if active else (itself << main) * (itself @ main)
            case Spared():
                key = (term.waiting, len(term.mains), *map(id, term._operands))
                if key not in self._pools:
                    self._pools[key] = served_in_turn(term.mains, term.spares, term.waiting)
                return self._pools[key][term.index]
            case LoadSharing(units=units, k=k, exponent=exponent):
                working = {m: KOfN(m, units) for m in range(k, len(units) + 1)}
                paces = []
                for m in range(k, len(units)):
                    speed, is_exact = power(Fraction(len(units), m), exponent)
                    self.rounded |= not is_exact
                    paces.append(Pace(units, speed, working[m + 1], working[m]))
                return Paced(working[k], tuple(paces))
            case Network():
                return as_series_and_parallel(term)
            case _:
                assert_never(term)


def served_in_turn(
    mains: Sequence[Block], spares: Sequence[Block], waiting: Waiting, may_tie: bool = True
) -> list[Block]:
    """The positions of a pool. Each spare in turn goes to the one that fails first, and on a tie to the earlier.

    Without `may_tie` the rule for ties is left out, which is right if no two can fail at one instant.
    """
    positions = list(mains)
    for spare in spares:
        if not may_tie:  # all positions are treated alike, so the engine can merge like states
            first = KOfN(len(positions), tuple(positions))
            itself = Standby(spare, first, waiting)
            positions = [position + itself * (first << position) for position in positions]
            continue
        *earlier, first = accumulate(positions, mul)
        itself = Standby(spare, first, waiting)
        if not earlier:
            positions = [first + itself]
            continue
        # `beaten` fails, no later than the position does, exactly when the spare goes to another position.
        later = ((first << position) * (rivals @ position) for rivals, position in zip(earlier, positions[1:]))
        beaten = [first << positions[0], *later]
        positions = [position + itself * lost for position, lost in zip(positions, beaten)]
    return positions
