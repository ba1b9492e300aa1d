"""The minimal solutions of a static model, module by module, from the diagrams that give its reliability.

A module's *events* are the minimal sets of parts whose failure changes it from what it is with none failed. Without
negation they are its cut sets. The events of a module are its minimal solutions over its leaves, with the events of
each leaf in its place. Path sets are the dual: the minimal sets that meet every event.
"""

from typing import NamedTuple

from drbd_dsl import engine
from drbd_dsl.algebra.graph import Graph
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.bdd.diagram import FAILS, WORKS
from drbd_dsl.bdd.minimal import EMPTY_SET, NO_SET, Role, SetFamily, minimal_solutions, upward_closure
from drbd_dsl.engine.limits import Limits
from drbd_dsl.lifetimes.laws import Bernoulli
from drbd_dsl.measures.cuts.table import Question, SolutionTable, alone

_ANY_CHANCE = Bernoulli("0.5")
"""Stands for every lifetime, so that like structures are one module and negation is Boolean logic."""


class _Solved(NamedTuple):
    role: Role
    """That of the module as a variable of the one above it."""
    family: SetFamily
    leaves: list[int]
    """For each element of the family, its position among the module's leaves."""


def static_solutions(graph: Graph, question: Question, most: int, limits: Limits, *, cut_off: bool) -> SolutionTable:
    """The graph must be `is_boolean`. Raises `TooLarge` past the limits.

    With `cut_off`, which is for cut sets, the diagrams are right for up to `most` failures, and may be far smaller.
    """
    plan = engine.plan_of(graph.with_laws(dict.fromkeys(graph.parts, _ANY_CHANCE)))
    end = WORKS if question is Question.PATH_SETS else FAILS
    solved: dict[engine.Module, _Solved] = {}
    for module in postorder([plan.module], lambda module: module.leaves):
        if module.law is None:
            roles = [solved[leaf].role if leaf in solved else Role.PLAIN for leaf in module.leaves]
            solved[module] = _solve(module, roles, end, limits.nodes, most if cut_off else None)
    table = SolutionTable(question, most, limits.nodes)
    if plan.module in solved and solved[plan.module].role in (Role.FLIPPED, Role.STUCK_FAILED):
        table.root = EMPTY_SET if end == FAILS else NO_SET
        return table
    occurrences = [plan]
    for occurrence in occurrences:
        occurrences += occurrence.leaves
    rows: dict[int, int] = {}
    for occurrence in reversed(occurrences):
        if occurrence.name is not None:
            rows[id(occurrence)] = table.add_sequences(alone(occurrence.name))
        else:
            _, family, leaves = solved[occurrence.module]
            rows[id(occurrence)] = table.add_family(family, [rows[id(occurrence.leaves[leaf])] for leaf in leaves])
    table.root = rows[id(plan)]
    return table


def _solve(module: engine.Module, leaf_roles: list[Role], end: int, max_nodes: int, most: int | None) -> _Solved:
    counted = () if most is None else {leaf for leaf, role in enumerate(leaf_roles) if role is Role.PLAIN}
    diagram, leaves = engine.static_diagram(module, max_nodes, counted, most or 0)
    roles = [leaf_roles[leaf] for leaf in leaves]
    at_rest = diagram.root
    while at_rest > FAILS:
        has_failed = roles[diagram.asks[at_rest]] in (Role.FLIPPED, Role.STUCK_FAILED)
        at_rest = diagram.branches[at_rest][FAILS if has_failed else WORKS]
    if diagram.negated or at_rest == FAILS or any(role is not Role.PLAIN for role in roles):
        diagram = upward_closure(diagram, roles, 1 - at_rest, max_nodes)
    if diagram.root == WORKS:
        role = Role.STUCK_FAILED if at_rest == FAILS else Role.STUCK_WORKING
    else:
        role = Role.FLIPPED if at_rest == FAILS else Role.PLAIN
    return _Solved(role, minimal_solutions(diagram, len(leaves), end, max_nodes), leaves)
