"""The minimal solutions of a decision diagram, as a zero-suppressed diagram (Minato, 1993; Rauzy, 1993).

Let f be monotone, with cofactors f₁ and f₀ for its top variable x. A minimal solution without x is one of f₀. One with
x is x and a minimal solution of f₁ that isn't one of f₀. So each node costs one difference of two families.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from enum import Enum, auto
from functools import partial
from typing import NamedTuple, TypeAlias, TypeVar

from oxidd.bdd import BDDManager
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from drbd_dsl import progress
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.circuit import Variable
from drbd_dsl.bdd.diagram import FAILS, WORKS, DecisionDiagram
from drbd_dsl.bdd.export import exported
from drbd_dsl.bdd.manager import guarded, new_manager, stop_if_given_up, too_many_nodes

_T = TypeVar("_T")
_AnyOf: TypeAlias = frozenset[int]
"""Nodes of a diagram, for the function that is true if any of theirs is."""

SetFamily: TypeAlias = DecisionDiagram
"""Zero-suppressed: each path to EMPTY_SET is a set, of the variables at which it takes the branch FAILS."""
NO_SET, EMPTY_SET = WORKS, FAILS
"""The two ends of a family: it has no member, or only the empty one."""

_FIRST_ROOM, _ROOM_PER_NODE, _GROWTH = 4096, 8, 8
"""A manager can't grow, and a large one is slow to make. So a job that finds no room starts again in a larger one."""


class SetNode(NamedTuple):
    """The sets of the node `having`, each with the element added, and those of `lacking`."""

    element: int
    having: int
    lacking: int


class Role(Enum):
    """What a variable means to `upward_closure`."""

    PLAIN = auto()
    FLIPPED = auto()
    """It starts as failed, and the event is that it comes to work."""
    STUCK_WORKING = auto()
    STUCK_FAILED = auto()
    HIDDEN = auto()
    """It may have either outcome, at no cost."""


class Choice(NamedTuple):
    """An element of a solution that gives a variable an outcome. The `rivals` are the outcomes that less would give."""

    outcome: int
    rivals: frozenset[int]


def upward_closure(diagram: DecisionDiagram, roles: Sequence[Role], end: int, max_nodes: int) -> DecisionDiagram:
    """The monotone diagram that leads to FAILS wherever some of the events that have happened lead to `end`."""

    def close(room: int) -> DecisionDiagram:
        manager = new_manager(BDDManager, room, len(roles))
        manager.add_vars(len(roles))
        events = [manager.var(level) for level in range(len(roles))]
        closed = [manager.true() if node == end else manager.false() for node in (WORKS, FAILS)]
        for variable, branches in diagram.nodes():
            stop_if_given_up()
            role, working, failed = roles[variable], closed[branches[WORKS]], closed[branches[FAILS]]
            at_rest = failed if role in (Role.FLIPPED, Role.STUCK_FAILED) else working
            if role in (Role.PLAIN, Role.FLIPPED):
                closed.append(events[variable].ite(working | failed, at_rest))
            else:
                closed.append(working | failed if role is Role.HIDDEN else at_rest)
        return exported(closed[diagram.root], _two_way(len(roles)))

    return _with_room(close, diagram, len(roles), max_nodes)


def minimal_solutions(diagram: DecisionDiagram, variables: int, end: int, max_nodes: int) -> SetFamily:
    """Of a monotone diagram: the minimal sets of variables which, by having the outcome `end`, lead to that end."""

    def solve(room: int) -> SetFamily:
        manager, singletons = _set_manager(room, variables)
        families = [manager.base() if node == end else manager.empty() for node in (WORKS, FAILS)]
        for variable, branches in diagram.nodes():
            stop_if_given_up()
            having, lacking = families[branches[end]], families[branches[1 - end]]
            families.append(singletons[variable].make_node(lacking.imp_strict(having), lacking))
        return exported(families[diagram.root], _two_way(variables))

    return _with_room(solve, diagram, variables, max_nodes)


def minimal_choices(diagram: DecisionDiagram, choices: Sequence[Sequence[Choice]], max_nodes: int) -> SetFamily:
    """The minimal ways to lead a monotone diagram to FAILS, with at most one of the `choices` for each variable.

    A solution with a choice is minimal if its rest is so with that choice, and is no solution with any of its rivals.
    The elements are the choices, numbered through all the variables.
    """
    firsts = [0]
    for own in choices:
        firsts.append(firsts[-1] + len(own))

    def top(nodes: _AnyOf) -> int:
        return min(map(diagram.asks.__getitem__, nodes))

    def given(nodes: _AnyOf, outcomes: Iterable[int]) -> _AnyOf:
        variable = top(nodes)
        return _any_of(diagram.follow(node, variable, outcome) for outcome in _greatest(outcomes) for node in nodes)

    def needs(nodes: _AnyOf) -> list[_AnyOf]:
        """With no choice, and then for each choice with it or less, and with less."""
        stop_if_given_up()
        if nodes <= {FAILS}:
            return []
        pairs = (({choice.outcome, *choice.rivals}, choice.rivals) for choice in choices[top(nodes)])
        return [given(nodes, [WORKS]), *(given(nodes, outcomes) for pair in pairs for outcomes in pair)]

    def solve(room: int) -> SetFamily:
        manager, singletons = _set_manager(room, firsts[-1])
        root, families = _any_of([diagram.root]), {_AnyOf(): manager.empty(), _AnyOf([FAILS]): manager.base()}
        for nodes in postorder([root], needs, set(families)):
            family, *below = map(families.__getitem__, needs(nodes))
            for index, (enough, less) in reversed(list(enumerate(zip(below[::2], below[1::2]), firsts[top(nodes)]))):
                family = singletons[index].make_node(less.imp_strict(enough), family)
            families[nodes] = family
        return exported(families[root], _two_way(firsts[-1]))

    return _with_room(solve, diagram, firsts[-1], max_nodes)


def _two_way(count: int) -> list[Variable]:
    return [Variable((level,)) for level in range(count)]


def _any_of(nodes: Iterable[int]) -> _AnyOf:
    found = frozenset(nodes)
    return frozenset([FAILS]) if FAILS in found else found - {WORKS}


def _greatest(outcomes: Iterable[int]) -> list[int]:
    """Those whose failed gates aren't all among another's. To a monotone function the others add nothing."""
    distinct = set(outcomes)
    return [one for one in distinct if not any(one != other and one & other == one for other in distinct)]


def _set_manager(room: int, elements: int) -> tuple[ZBDDManager, list[ZBDDFunction]]:
    manager = new_manager(ZBDDManager, room, elements)
    manager.add_vars(elements)
    return manager, [manager.singleton(element) for element in range(elements)]


def _with_room(job: Callable[[int], _T], diagram: DecisionDiagram, variables: int, max_nodes: int) -> _T:
    """`job(room)` with ever more room. The library aborts unless it has a node for each variable, so it gets those."""
    room = min(_FIRST_ROOM + _ROOM_PER_NODE * diagram.size, max_nodes)

    def unless_full(room: int) -> _T | None:
        with suppress(DDMemoryError):  # here, since the guards would take it for the `MemoryError` that it also is
            return job(room + 2 * variables)
        return None

    with progress.task("finding the minimal solutions", way_out="give a small max_size"):
        while (found := guarded(partial(unless_full, room), room, variables)) is None:
            if room == max_nodes:
                raise too_many_nodes(max_nodes)
            room = min(room * _GROWTH, max_nodes)
    return found
