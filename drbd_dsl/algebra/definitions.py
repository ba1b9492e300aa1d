"""What each derived kind of term stands for, in terms of the primitive kinds."""

from collections.abc import Sequence
from fractions import Fraction
from functools import reduce
from itertools import accumulate
from operator import mul
from typing import assert_never

from drbd_dsl.algebra.elimination import as_series_and_parallel
from drbd_dsl.algebra.levels import as_choices
from drbd_dsl.algebra.phasing import as_windows
from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Derived,
    KOfN,
    LoadSharing,
    Meets,
    Mission,
    Network,
    Operation,
    Operator,
    Pace,
    Paced,
    Spared,
    SpareState,
    Standby,
    Struck,
    Term,
    Waiting,
    Wired,
    fold,
    rebuild,
    titled,
    titles_of,
    walk,
)
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.numerics.exact import power


class Unfolder:
    """Gives each derived term's definition, the same object every time, so that a traversal may ask twice."""

    def __init__(self, *, keep_networks: bool = False) -> None:
        """With `keep_networks` a network or a flow counts as primitive, for a reader that takes it whole."""
        self._keep_networks = keep_networks
        self.rounded = False
        """Whether an irrational speed had to be held as a fraction."""
        self._definitions: dict[int, tuple[Term, tuple[Block]]] = {}
        self._pools: dict[tuple[object, ...], list[Block]] = {}
        self._drawn_for: dict[str, object] = {}
        """The spare that each draw of a failure to start belongs to, by the draw's name."""

    def operands(self, term: Term) -> Sequence[Block]:
        """For `walk` and `fold`: a derived term has one operand, its definition."""
        if not isinstance(term, Derived) or (self._keep_networks and isinstance(term, Wired)):
            return term._operands
        if id(term) not in self._definitions:
            self._definitions[id(term)] = term, (self.definition(term),)
        return self._definitions[id(term)][1]

    def definition(self, term: Derived) -> Block:
        match term:
            case SpareState(spare=spare, main=main, waiting=waiting, active=active):
                itself = Standby(spare, main, waiting)
                return itself >> main if active else (itself << main) * (itself @ main)
            case Spared(switch=Block() as switch):
                return one_spare_at_a_time(term, switch)
            case Spared():
                key = (term.waiting, term.fails_to_start, len(term.mains), *map(id, term._operands))
                if key not in self._pools:
                    self._pools[key] = self._positions(term)
                return self._pools[key][term.index]
            case Struck(part=part, cause=cause):
                return part * cause
            case LoadSharing(units=units, k=k, exponent=exponent):
                working = {m: KOfN(m, units) for m in range(k, len(units) + 1)}
                paces = []
                for m in range(k, len(units)):
                    speed, is_exact = power(Fraction(len(units), m), exponent)
                    self.rounded |= not is_exact
                    paces.append(Pace(units, speed, working[m + 1], working[m]))
                return Paced(working[k], tuple(paces))
            case Mission():
                return as_windows(term)
            case Network():
                return as_series_and_parallel(term)
            case Meets():
                return as_choices(term)
            case _:
                assert_never(term)

    def _positions(self, pool: Spared) -> list[Block]:
        """Without repair a spare is started once at most, so one that won't start is as good as dead from the first."""
        if not pool.fails_to_start:
            return served_in_turn(pool.mains, pool.spares, pool.waiting)
        draws = [self._draw(pool, at) for at in range(len(pool.spares))]
        if not isinstance(pool.waiting, Fraction):  # a spare with a law for its wait must stay one component
            return served_in_turn(pool.mains, pool.spares, pool.waiting, draws=draws)
        spares = tuple(map(mul, pool.spares, draws))
        return [Spared(pool.mains, spares, pool.waiting, index) for index in range(len(pool.mains))]

    def _draw(self, pool: Spared, at: int) -> Component:
        """The part that is dead from time 0 if spare number `at` won't start.

        It is named after that spare only now, so each copy of a model has its own.
        """
        spare = pool.spares[at]
        first = next((term.name for term in walk(spare) if isinstance(term, Component)), None)
        owner = (pool.mains, pool.spares[: at + 1]) if first is None else spare
        title = "a spare" if first is None else first if isinstance(spare, Component) else f"the spare with {first}"
        name, number = f"{title} fails to start", 1
        while self._drawn_for.setdefault(name, owner) != owner:
            number += 1
            name = f"{title} fails to start ({number})"
        return Component(name, Bernoulli(pool.fails_to_start))


def with_plain_spares(block: Block) -> Block:
    """The same model without repair, with its switches and failures to start spelled out in operators and parts."""
    unfolder = Unfolder()

    def is_spelled_out(term: Term) -> bool:
        return isinstance(term, Spared) and not term._is_plain

    def visit(term: Term, operands: list[Block]) -> Block:
        if is_spelled_out(term):
            return titled(operands[0], titles_of(term) + titles_of(operands[0]))
        return rebuild(term, operands)

    return fold(block, visit, lambda term: unfolder.operands(term) if is_spelled_out(term) else term._operands)


def one_spare_at_a_time(pool: Spared, switch: Block) -> Block:
    """Without repair, a switched pool fails when its last spare has, or one is needed and the switch has failed."""
    served, stuck = pool.mains[0], []
    for spare in pool.spares:
        stuck.append(Operation(Operator.INCLUSIVE_AFTER, served, switch))
        served = Spared((served,), (spare,), pool.waiting, 0, pool.fails_to_start)
    return reduce(mul, stuck, served)


def served_in_turn(
    mains: Sequence[Block], spares: Sequence[Block], waiting: Waiting, may_tie: bool = True, draws: Sequence[Block] = ()
) -> list[Block]:
    """The positions of a pool. Each spare in turn goes to the one that fails first, and on a tie to the earlier.

    Without `may_tie` the rule for ties is left out, which is right if no two can fail at one instant.
    If there are `draws`, each spare is in series with its own.
    """

    def standby(at: int, main: Block) -> Block:
        itself = Standby(spares[at], main, waiting)
        return itself * draws[at] if draws else itself

    positions = list(mains)
    for at in range(len(spares)):
        if not may_tie:  # all positions are treated alike, so the engine can merge like states
            first = KOfN(len(positions), tuple(positions))
            itself = standby(at, first)
            positions = [position + itself * (first << position) for position in positions]
            continue
        *earlier, first = accumulate(positions, mul)
        itself = standby(at, first)
        if not earlier:
            positions = [first + itself]
            continue
        # `beaten` fails, no later than the position does, exactly when the spare goes to another position.
        later = ((first << position) * (rivals @ position) for rivals, position in zip(earlier, positions[1:]))
        beaten = [first << positions[0], *later]
        positions = [position + itself * lost for position, lost in zip(positions, beaten)]
    return positions
