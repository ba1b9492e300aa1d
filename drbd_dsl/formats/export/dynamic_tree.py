"""A term as a dynamic fault tree: a gate for each operator, and for each wait a spare gate or a constraint."""

from collections.abc import Sequence
from fractions import Fraction
from typing import assert_never

from drbd_dsl.algebra.definitions import Unfolder, with_plain_spares
from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.meaning import failure_time
from drbd_dsl.algebra.structures import part_names
from drbd_dsl.algebra.terms import (
    ALWAYS,
    NEVER,
    Block,
    Component,
    DormantLaw,
    KOfN,
    LoadSharing,
    Operation,
    Operator,
    Paced,
    Spared,
    SpareState,
    Standby,
    Term,
    Timed,
    rebuild,
    split_paces,
)
from drbd_dsl.algebra.walks import postorder, survey, users_of
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.dynamic.repairs import refuse_repair_inside_dynamics
from drbd_dsl.formats.export.draft import FAILED, SAFE, Draft, DraftedTree, DraftNode
from drbd_dsl.formats.export.names import NameRule
from drbd_dsl.formats.export.waits import Waits
from drbd_dsl.formats.tree import ElementKind
from drbd_dsl.lifetimes.laws import Bernoulli, Exponential

_CONSTANTS = {FAILED: ALWAYS, SAFE: NEVER}
_AT_START = 1
"""The bit of `_Ties` that all failures at time 0 share."""
_STRICT_TIES = "it has pand-excl or por-excl on inputs that can tie, and stormpy 2.0 would count those ties"


def dynamic_tree(block: Block, names: NameRule) -> DraftedTree:
    """Raises `UnsupportedError`, with the names of the parts, for what no fault tree can say."""
    graph = graph_of(block)
    graph.require_lifetimes()
    if graph.repaired:
        refuse_repair_inside_dynamics(block, "Galileo", _gated_pools(block).__contains__)
    draft = Draft(with_plain_spares(block), graph.parts)
    gates = _DynamicGates(draft)
    tree = draft.finish(gates.waits.close(draft.fill(gates.node_for, gates.operands)), names)
    if any(gate.kind in (ElementKind.STRICT_PAND, ElementKind.STRICT_POR) for gate in tree.gates):
        tree.warnings.append(_STRICT_TIES)
    if graph.repaired:
        tree.warnings.append(
            f"it has the repair of {listed(graph.repaired)}, which load reads back, but stormpy 2.0 refuses in Galileo "
            "and drops from JSON without a word; Open-PSA (.xml) carries repair to other tools"
        )
    return tree


class _DynamicGates:
    """Makes the node of each term from those of its operands."""

    def __init__(self, draft: Draft) -> None:
        self._draft, self._unfolder, self._ties = draft, Unfolder(), _Ties()
        self.waits = Waits(draft)
        self._gated = _gated_pools(draft.block)
        self._pools: dict[tuple[Block, ...], list[DraftNode]] = {}
        self._waiting: set[Block] = set()

    def operands(self, term: Term) -> Sequence[Block]:
        """A derived term is written by its definition, unless it is a spare gate as it stands."""
        if isinstance(term, LoadSharing) and term.exponent and term.k < len(term.units):
            raise UnsupportedError(f"Galileo has no load sharing, as between {listed(part_names(term))}")
        return term._operands if term in self._gated else self._unfolder.operands(term)

    def node_for(self, term: Term, inputs: list[DraftNode]) -> DraftNode:
        is_gate = term in self._gated or isinstance(term, Operation | KOfN)
        if is_gate and all(node in _CONSTANTS for node in inputs):
            return SAFE if failure_time(rebuild(term, [_CONSTANTS[node] for node in inputs]), {}) else FAILED
        match term:
            case Operation():
                return self._operation(term.operator, *inputs)
            case KOfN():
                return self._draft.gate(ElementKind.VOTE, inputs, len(inputs) - term.k + 1)
            case Spared() if term in self._gated:
                if term._operands not in self._pools:
                    count = len(term.mains)
                    self._pools[term._operands] = self.waits.pool(inputs[:count], inputs[count:], _dormancy(term))
                return self._pools[term._operands][term.index]
            case Standby():
                main, spare = inputs
                if term.spare not in self._waiting:
                    self._waiting.add(term.spare)
                    self.waits.add(part_names(term.spare), _dormancy(term), main)
                return spare
            case Timed():
                raise UnsupportedError(
                    f"a fault tree has no phases, as in the mission of {listed(part_names(term))}; write Python (.py)"
                )
            case Paced():
                self._add_paces(term, inputs)
                return inputs[0]
            case _:
                return self._draft.without_a_gate(term, inputs)

    def _operation(self, operator: Operator, x: DraftNode, y: DraftNode) -> DraftNode:
        """Storm misreads the strict gates, so they are used only where a tie is possible."""
        draft, can_tie = self._draft, self._ties.are_possible
        match operator:
            case Operator.AND:
                return draft.either(x, y)
            case Operator.OR:
                return draft.both(x, y)
            case Operator.AFTER:
                return draft.gate(ElementKind.STRICT_PAND if can_tie(x, y) else ElementKind.PAND, [y, x])
            case Operator.INCLUSIVE_AFTER:
                return draft.gate(ElementKind.PAND, [y, x])
            case Operator.BEFORE:
                return draft.gate(ElementKind.STRICT_POR if can_tie(x, y) else ElementKind.POR, [x, y])
            case Operator.SIMULTANEOUS:
                if not can_tie(x, y):
                    return SAFE
                return draft.both(draft.gate(ElementKind.POR, [x, y]), draft.gate(ElementKind.POR, [y, x]))
            case _:
                assert_never(operator)

    def _add_paces(self, term: Paced, inputs: list[DraftNode]) -> None:
        sizes = [(pace.speed, len(pace.parts)) for pace in term.paces]
        for pace, (_, speed, start, until) in zip(term.paces, split_paces(sizes, inputs)):
            if speed > 1 or (start is not FAILED and speed != 1):
                raise UnsupportedError(
                    f"Galileo can't say how {listed(part_names(*pace.parts))} is paced; "
                    "its parts can only age more slowly, from the start until some failure"
                )
            self.waits.add(part_names(*pace.parts), speed, until)


class _Ties:
    """Two nodes can fail at one instant only if the failure of one event can be that of both."""

    def __init__(self) -> None:
        self._sources: dict[DraftNode, int] = {FAILED: _AT_START, SAFE: 0}
        """A bit for each such event."""

    def are_possible(self, x: DraftNode, y: DraftNode) -> bool:
        for node in postorder([x, y], lambda node: () if node in self._sources else _causes(node)):
            if node in self._sources:
                continue
            if node.inputs:
                self._sources[node] = 0
                for cause in _causes(node):
                    self._sources[node] |= self._sources[cause]
            else:
                is_draw = isinstance(node.event_data.law, Bernoulli)
                self._sources[node] = _AT_START if is_draw else 1 << len(self._sources)
        return bool(self._sources[x] & self._sources[y])


def _causes(gate: DraftNode) -> Sequence[DraftNode]:
    """The inputs at whose instant of failure a gate can fail."""
    if gate.kind in (ElementKind.PAND, ElementKind.STRICT_PAND):
        return gate.inputs[-1:]
    return gate.inputs[:1] if gate.kind in (ElementKind.POR, ElementKind.STRICT_POR) else gate.inputs


def _slowed(term: Block) -> Sequence[Block]:
    """The operands whose clocks this term sets."""
    if isinstance(term, Paced):
        return [part for pace in term.paces for part in pace.parts]
    if isinstance(term, Standby | SpareState):
        return [term.spare]
    return term.spares if isinstance(term, Spared) else ()


def _gated_pools(block: Block) -> set[Block]:
    """The pools that are spare gates as they stand.

    Nested ones are not, as speeds multiply in a term and don't in a tree. Nor is a lone main that shares a part,
    which Storm may refuse.
    """

    def operands(term: Block) -> Sequence[Block]:
        return term._operands

    order, modules, uses = survey(block, operands)
    users = users_of(order, operands)
    slowed = set(postorder([part for term in order for part in _slowed(term)], operands))

    def is_gate(pool: Spared) -> bool:
        gates = {user for spare in pool.spares for user in users[spare]}
        return (
            pool._is_plain
            and slowed.isdisjoint(gates)
            and all(isinstance(gate, Spared) and gate._operands == pool._operands for gate in gates)
            and not any(map(_slowed, postorder(pool.spares, operands)))
            and (len(pool.mains) > 1 or (pool.mains[0] in modules and uses[pool.mains[0]] == 1))
            and len({_speed(spare, pool.waiting) for spare in pool.spares}) == 1
        )

    return {term for term in order if isinstance(term, Spared) and term.spares and is_gate(term)}


def _dormancy(term: Standby | Spared) -> Fraction:
    """The speed at which a spare ages while it waits, or the spares of a pool that is a gate."""
    return _speed(term.spare if isinstance(term, Standby) else term.spares[0], term.waiting)


def _speed(spare: Block, waiting: Fraction | DormantLaw) -> Fraction:
    if not isinstance(waiting, DormantLaw):
        return waiting
    own_law = spare.lifetime if isinstance(spare, Component) else None
    match waiting.active, waiting.dormant, own_law:
        case None, Exponential(rate=slow), Exponential(rate=full) if full and slow <= full:
            return slow / full
    raise UnsupportedError(
        f"Galileo has no dormant= or active= law, as {listed(part_names(spare))} has; give it dormancy= instead"
    )
