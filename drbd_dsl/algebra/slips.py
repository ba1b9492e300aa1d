"""Slips in writing an order or the paper's `(Xa >> Y) * (Y >> Xd)`, each of which would give a plausible number."""

import re
import textwrap
from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.maintenance_slips import warn_of_maintenance
from drbd_dsl.algebra.redundancy import warn_of_equal_operands
from drbd_dsl.algebra.terms import (
    Active,
    Block,
    Component,
    Constant,
    Dormant,
    DormantLaw,
    Operation,
    Operator,
    SpareState,
    Standby,
    fold,
    rebuild,
    titles_of,
    walk,
)
from drbd_dsl.errors import warn
from drbd_dsl.lifetimes.laws import Exponential

_ORDERS = frozenset(Operator) - {Operator.AND, Operator.OR}
_MOST_UNKNOWNS = 4
"""An order is tried on every ranking of this many blocks below it: two spares, their main and one more. 625 cases."""
_MOST_OPENED = 16
"""How many terms below an order are looked into, so that the whole check is linear in the model."""
_MOST_QUOTED = 160
"""The most characters of a block that a warning quotes."""


def warn_of_slips(block: Block, graph: Graph) -> None:
    """Give a `ModelWarning` for redundancy in name only, for maintenance, and for the first slip in an order.

    `graph` is that of `block`. It tells at a glance a static model, and a sub-system with no states of a spare.
    """
    warn_of_equal_operands(block)
    warn_of_maintenance(graph)
    orders = [term for term in graph.terms if type(term) is Operation and term.operator in _ORDERS]
    if not orders or (titles_of(block) and not any(type(order.left) is Standby for order in orders)):
        return
    terms = list(walk(block))
    states = list(dict.fromkeys(term for term in terms if isinstance(term, SpareState)))
    operations = [term for term in terms if isinstance(term, Operation)]
    slips = chain(_never_failing(block, operations, states), _wrong_mains(operations, states))
    if slip := next(chain(slips, _forgotten_waits(block, states)), None):
        warn(slip)


def _never_failing(block: Block, operations: list[Operation], states: list[SpareState]) -> Iterator[str]:
    """Orders that can't happen, and parallels that need both states of a spare.

    Within a sub-system only those over a spare's states count. A loaded tree is one, and its orders are the reader's.
    """
    outermost = {id(term) for term in walk(block, lambda term: () if titles_of(term) else term._operands)}
    unfolder = Unfolder()
    for term in operations:
        is_own_order = term.operator in _ORDERS and id(term) in outermost and not titles_of(term)
        if not is_own_order and not (states and term.operator is not Operator.AND):
            continue
        opened = _opened(term, unfolder)
        state = next((inner for inner in opened if isinstance(inner, SpareState)), None)
        if (state is not None or is_own_order) and _cannot_fail(term, opened):
            mend = "an order fails only if its operands can fail in that order" if state is None else _intended(state)
            is_run = isinstance(term.left, Operation) and term.left.operator in (Operator.AFTER, Operator.BEFORE)
            brackets = ". Python binds * and + before >> and <<, so put each order in brackets" * is_run
            yield f"{_written(term)} can never fail; {mend}{brackets}"


def _opened(top: Operation, unfolder: Unfolder) -> dict[Block, Sequence[Block]]:
    """The operators and states nearest to `top`, with their operands. What they leave unopened are its *unknowns*."""
    opened: dict[Block, Sequence[Block]] = {}
    unknowns: set[Block] = {top}
    queue: list[Block] = [top]
    for term in queue:
        if isinstance(term, Operation | SpareState) and term in unknowns and len(opened) < _MOST_OPENED:
            operands = unfolder.operands(term)
            after = (unknowns - {term}) | {operand for operand in operands if operand not in opened}
            if len(after) <= _MOST_UNKNOWNS:
                opened[term], unknowns = operands, after
                queue += operands
    return opened


def _cannot_fail(top: Operation, opened: dict[Block, Sequence[Block]]) -> bool:
    """Whether `top` lasts for ever however its unknowns are ranked, ties and infinity included.

    They are taken as free, so a yes is sure. A constant among them was put there on purpose, and gives a no.
    """
    uses = [operand for operands in opened.values() for operand in operands]
    unknowns = [term for term in dict.fromkeys(uses) if term not in opened]
    if len(set(uses)) == len(uses) or any(isinstance(term, Constant) for term in unknowns):
        return False
    never = len(unknowns)
    ranks: dict[Block, NDArray[np.int_]] = dict(zip(unknowns, np.indices((never + 1,) * never)))
    for term in walk(top, lambda term: opened.get(term, ())):
        if term not in ranks:
            x, y = ranks[opened[term][0]], ranks[opened[term][-1]]
            ranks[term] = _applied(term.operator, x, y, never) if isinstance(term, Operation) else x
    return bool((ranks[top] == never).all())


def _applied(operator: Operator, x: NDArray[np.int_], y: NDArray[np.int_], never: int) -> NDArray[np.int_]:
    """`meaning.apply`, on arrays of ranks."""
    if operator not in _ORDERS:
        return np.where((x < y) == (operator is Operator.AND), x, y)
    holds = {Operator.AFTER: x > y, Operator.BEFORE: x < y, Operator.SIMULTANEOUS: x == y}.get(operator, x >= y)
    return np.where(holds, x, never)


def _wrong_mains(operations: list[Operation], states: list[SpareState]) -> Iterator[str]:
    """States that are ordered against other blocks, but never against their own main."""
    rivals: dict[Block, list[Block]] = {state: [] for state in states}
    for term in operations if states else ():
        for one, other in (term.left, term.right), (term.right, term.left):
            is_its_main = isinstance(other, SpareState) and other.main == one
            if term.operator in _ORDERS and one in rivals and not is_its_main:
                rivals[one].append(other)
    for state in states:
        if rivals[state] and state.main not in rivals[state] and _names(state.main) not in map(_names, rivals[state]):
            yield (
                f"{_written(state)} is ordered against {_written(rivals[state][0])}, but never against its own main, "
                f"{_written(state.main)}; {_intended(state)}"
            )


def _names(block: Block) -> set[str]:
    """A main may be written out again in another order, so it is known by its parts."""
    return {term.name for term in walk(block) if isinstance(term, Component)}


def _forgotten_waits(block: Block, states: list[SpareState]) -> Iterator[str]:
    """Spares that can die waiting, of which only the active state is used. One may ask about that state alone."""
    present = set(states)
    for state in states:
        dormant = Dormant(state.spare, state.main, state.waiting)
        if isinstance(state, Active) and state is not block and dormant not in present and not _is_cold(state):
            yield (
                f"the model has {_written(state)} but not {_written(dormant)}, "
                f"so a spare that dies waiting counts as never failing; {_intended(state)}"
            )


def _is_cold(state: SpareState) -> bool:
    """Whether the spare can't die waiting: it doesn't age then, and isn't dead from the start."""
    if isinstance(state.waiting, DormantLaw):
        return state.waiting.dormant == Exponential(0)
    laws = (term.lifetime for term in walk(state.spare) if isinstance(term, Component))
    return not state.waiting and not any(law is not None and law._traits().dead_at_start for law in laws)


def _intended(state: SpareState) -> str:
    fields = state.spare, state.main, state.waiting
    active, dormant, main = Active(*fields), Dormant(*fields), state.main
    form = f"the spare is {_written((active >> main) * (main >> dormant))}"
    call = f"spare_states({_written(state.spare)}, main={_written(main)}, ...)"
    return f"with {_written(active)}, {_written(dormant)} = {call} {form}"


def _written(block: Block) -> str:
    """With bare names, and the states of a spare X as Xa and Xd, as the paper has them."""

    def visit(term: Block, operands: list[Block]) -> Block:
        if isinstance(term, Component):
            return Component(term.name)
        if not isinstance(term, SpareState):
            return rebuild(term, operands)
        name = term.spare.name if isinstance(term.spare, Component) else "X"
        return Component(name + ("a" if term.active else "d"))

    return textwrap.shorten(re.sub(r'Component\("([^"]*)"\)', r"\1", str(fold(block, visit))), _MOST_QUOTED)
