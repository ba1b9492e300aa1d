"""What each derived kind of term stands for, in terms of the primitive kinds."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from operator import mul
from typing import assert_never

from drbd_dsl.algebra.elimination import as_series_and_parallel
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Derived,
    DormantLaw,
    KOfN,
    LoadSharing,
    Network,
    Operation,
    Pace,
    Paced,
    Spared,
    SpareState,
    Standby,
    Term,
    Waiting,
    walk,
)
from drbd_dsl.errors import ModelError
from drbd_dsl.lifetimes.laws import Fixed
from drbd_dsl.lifetimes.lifetime import Lifetime
from drbd_dsl.numerics.exact import power
from drbd_dsl.shortcuts import Shortcut

POOLS_WITHOUT_TIES = Shortcut("pools without ties")
"""A pool whose parts can't fail at one instant needs no rule for who is served first."""


class Unfolder:
    """Gives each derived term's definition, the same object every time, so that a traversal may ask twice."""

    def __init__(self, *, almost_surely: bool = False, keep_networks: bool = False) -> None:
        """With `almost_surely` a definition may ignore ties that the lifetimes give no chance.

        With `keep_networks` a network counts as primitive, for a reader that follows its graph itself.
        """
        self._almost_surely, self._keep_networks = almost_surely and POOLS_WITHOUT_TIES.is_on, keep_networks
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
                    may_tie = not self._almost_surely or len(term.mains) == 1 or _may_tie(term._operands)
                    may_tie |= isinstance(term.waiting, DormantLaw) and _may_jump(term.waiting.dormant)
                    self._pools[key] = _pool(term.mains, term.spares, term.waiting, may_tie)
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


def _may_tie(blocks: Sequence[Block]) -> bool:
    """Blocks can't fail together if they share no part, and no part fails at a given instant with any chance."""
    seen: set[str] = set()
    for block in blocks:
        names = set()
        for term in walk(block):
            if isinstance(term, Component):
                if term.name in seen or _may_jump(term.lifetime):
                    return True
                names.add(term.name)
            elif not isinstance(term, Operation | KOfN | Spared | LoadSharing) or (
                isinstance(term, Spared) and isinstance(term.waiting, DormantLaw) and _may_jump(term.waiting.dormant)
            ):
                return True
        seen |= names
    return False


def _may_jump(law: Lifetime | None) -> bool:
    try:
        return law is None or isinstance(law, Fixed) or law._traits().dead_at_start
    except ModelError:  # `require_lifetimes` reports a faulty law, with the name of its part
        return True


def _pool(mains: Sequence[Block], spares: Sequence[Block], waiting: Waiting, may_tie: bool) -> list[Block]:
    """Hand out the spares one by one. Each goes to the slot that fails first, and on a tie to the earlier slot."""
    slots = list(mains)
    for spare in spares:
        if not may_tie:  # all slots are treated alike, so the engine can merge like states
            first = KOfN(len(slots), tuple(slots))
            itself = Standby(spare, first, waiting)
            slots = [slot + itself * (first << slot) for slot in slots]
            continue
        *earlier, first = accumulate(slots, mul)
        itself = Standby(spare, first, waiting)
        if not earlier:
            slots = [first + itself]
            continue
        # `beaten` fails, no later than the slot does, exactly when the spare goes to another slot.
        beaten = [first << slots[0], *((first << slot) * (rivals @ slot) for rivals, slot in zip(earlier, slots[1:]))]
        slots = [slot + itself * lost for slot, lost in zip(slots, beaten)]
    return slots
