"""A term as a static fault tree, of `and`, `or`, votes and `not`.

Such a tree knows only which parts have failed. That is enough for a hot spare, and for an order with a block that is
*settled*: one that fails at time 0 or never, since all its parts are `Bernoulli`.
"""

from typing import NoReturn

from drbd_dsl.algebra.definitions import Unfolder, with_plain_spares
from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.repaired import is_parallel
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import Block, Component, DormantLaw, KOfN, Operation, Operator, Paced, Standby, Term, Timed
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.dynamic.repairs import refuse_repair_inside_dynamics
from drbd_dsl.formats.export.draft import SAFE, Draft, DraftedTree, DraftNode
from drbd_dsl.formats.export.names import NameRule
from drbd_dsl.formats.tree import ElementKind
from drbd_dsl.lifetimes.laws import Bernoulli


def static_tree(block: Block, names: NameRule) -> DraftedTree:
    """Raises `UnsupportedError`, with the names of the parts, for a model in which the order of failures matters."""
    graph = graph_of(block)
    refuse_repair_inside_dynamics(block, "Open-PSA", is_parallel)
    draft = Draft(with_plain_spares(block), graph.parts)
    return draft.finish(draft.fill(_StaticGates(draft).node_for, Unfolder().operands), names)


class _StaticGates:
    """Makes the node of each term from those of its operands."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._settled: set[int] = set()
        """The ids of the terms that are."""

    def node_for(self, term: Term, inputs: list[DraftNode]) -> DraftNode:
        if isinstance(term, Component):
            is_settled = isinstance(term.lifetime, Bernoulli)
        else:
            is_settled = all(id(operand) in self._settled for operand in term._operands)
        if is_settled:
            self._settled.add(id(term))
        match term:
            case Operation():
                return self._operation(term, *inputs)
            case KOfN():
                return self._vote(len(inputs) - term.k + 1, inputs)
            case Standby():
                ages = id(term.spare) not in self._settled
                if isinstance(term.waiting, DormantLaw) or (ages and term.waiting != 1):
                    _refuse("the waiting of the spare", term.spare)
                return inputs[1]
            case Timed():
                raise UnsupportedError(
                    f"a fault tree has no phases, as in the mission of {listed(part_names(term))}; write Python (.py)"
                )
            case Paced():
                if paced := [part for pace in term.paces if pace.speed != 1 for part in pace.parts]:
                    _refuse("the load sharing or the paces of", *paced)
                return inputs[0]
            case _:
                return self._draft.without_a_gate(term, inputs)

    def _vote(self, failures: int, inputs: list[DraftNode]) -> DraftNode:
        """SCRAM takes no vote that is a plain `or` or `and`."""
        if failures in (1, len(inputs)):
            return self._draft.gate(ElementKind.OR if failures == 1 else ElementKind.AND, inputs)
        return self._draft.gate(ElementKind.VOTE, inputs, failures)

    def _operation(self, term: Operation, x: DraftNode, y: DraftNode) -> DraftNode:
        draft = self._draft
        x_is_settled, y_is_settled = id(term.left) in self._settled, id(term.right) in self._settled
        match term.operator:
            case Operator.AND:
                return draft.either(x, y)
            case Operator.OR:
                return draft.both(x, y)
            case Operator.BEFORE if y_is_settled:
                return draft.both(x, draft.gate(ElementKind.NOT, [y]))
            case Operator.INCLUSIVE_AFTER if y_is_settled:
                return draft.both(x, y)
            case Operator.SIMULTANEOUS if x_is_settled and y_is_settled:
                return draft.both(x, y)
            case Operator.AFTER if x_is_settled:  # time 0 is after nothing
                return SAFE
            case _:
                _refuse("an order of failures among", term)


def _refuse(what: str, *blocks: Block) -> NoReturn:
    raise UnsupportedError(
        f"Open-PSA can't express {what} {listed(part_names(*blocks))}; write Galileo (.dft) or Python (.py) instead"
    )
