"""A term as a fault tree: a gate for each operator, and for each wait a spare gate or a constraint."""

from collections.abc import Sequence
from fractions import Fraction
from typing import assert_never

from drbd_dsl.algebra.definitions import Unfolder
from drbd_dsl.algebra.graph import graph_of, listed
from drbd_dsl.algebra.meaning import failure_time
from drbd_dsl.algebra.terms import (
    ALWAYS,
    NEVER,
    Block,
    Component,
    Constant,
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
    fold,
    rebuild,
    split_paces,
    walk,
)
from drbd_dsl.algebra.walks import modules, postorder, users_of
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.formats.drafting import FAILED, SAFE, Draft
from drbd_dsl.lifetimes.laws import Exponential

_CONSTANTS = {FAILED: ALWAYS, SAFE: NEVER}


def export(block: Block) -> Draft:
    """Raises `UnsupportedError`, with the names of the parts, for what no fault tree can say."""
    graph = graph_of(block)
    graph.require_lifetimes()
    block = _merged(block)
    draft, unfolder, gated = Draft(graph.parts), Unfolder(), _gated_pools(block)
    pools: dict[tuple[Block, ...], list[str]] = {}
    waiting: set[Block] = set()

    def operands(term: Term) -> Sequence[Block]:
        if isinstance(term, LoadSharing) and term.exponent and term.k < len(term.units):
            raise UnsupportedError(f"Galileo has no load sharing, as between {listed(_parts(term))}")
        return term._operands if term in gated else unfolder.operands(term)

    def visit(term: Term, inputs: list[str]) -> str:
        if (
            inputs
            and all(name in _CONSTANTS for name in inputs)
            and (term in gated or isinstance(term, Operation | KOfN))
        ):
            return SAFE if failure_time(rebuild(term, [_CONSTANTS[name] for name in inputs]), {}) else FAILED
        match term:
            case Component():
                return draft.names[term.name]
            case Constant():
                return FAILED if term.failed else SAFE
            case Operation():
                return _operation(draft, term.operator, *inputs)
            case KOfN():
                return draft.gate("vot", inputs, len(inputs) - term.k + 1)
            case Spared() if term in gated:
                if term._operands not in pools:
                    count = len(term.mains)
                    pools[term._operands] = draft.pool(inputs[:count], inputs[count:], term.waiting)
                return pools[term._operands][term.index]
            case Standby():
                if term.spare not in waiting:
                    waiting.add(term.spare)
                    draft.wait(_parts(term.spare), _dormancy(term), inputs[0])
                return inputs[1]
            case Paced():
                label = [(pace.speed, len(pace.parts)) for pace in term.paces]
                for pace, (_, speed, start, until) in zip(term.paces, split_paces(label, inputs)):
                    if speed > 1 or (start != FAILED and speed != 1):
                        raise UnsupportedError(
                            f"Galileo can't say how {listed(_parts(*pace.parts))} is paced; "
                            "its parts can only age more slowly, from the start until some failure"
                        )
                    draft.wait(_parts(*pace.parts), speed, until)
                return inputs[0]
            case Spared() | SpareState() | LoadSharing():
                return inputs[0]
            case _:
                assert_never(term)

    draft.close(fold(block, visit, operands))
    return draft


def _merged(block: Block) -> Block:
    """The same term, with equal subterms one object."""
    known: dict[Block, Block] = {}

    def visit(term: Term, operands: list[Block]) -> Block:
        built = rebuild(term, operands)
        return known.setdefault(built, built)

    return fold(block, visit)


def _parts(*blocks: Block) -> list[str]:
    return [term.name for block in blocks for term in walk(block) if isinstance(term, Component)]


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

    order = postorder([block], operands)
    users, closed = users_of(order, operands), modules(order, operands)
    slowed = set(postorder([part for term in order for part in _slowed(term)], operands))

    def is_gate(pool: Spared) -> bool:
        gates = {user for spare in pool.spares for user in users[spare]}
        return (
            slowed.isdisjoint(gates)
            and all(isinstance(gate, Spared) and gate._operands == pool._operands for gate in gates)
            and not any(map(_slowed, postorder(pool.spares, operands)))
            and (len(pool.mains) > 1 or (pool.mains[0] in closed and len(users[pool.mains[0]]) == 1))
        )

    return {term for term in order if isinstance(term, Spared) and term.spares and is_gate(term)}


def _operation(draft: Draft, operator: Operator, x: str, y: str) -> str:
    strict = "-excl" if draft.can_tie(x, y) else ""
    match operator:
        case Operator.AND:
            return y if x == SAFE else x if y == SAFE else draft.gate("or", [x, y])
        case Operator.OR:
            return y if x == FAILED else x if y == FAILED else draft.gate("and", [x, y])
        case Operator.AFTER:
            return draft.gate("pand" + strict, [y, x])
        case Operator.INCLUSIVE_AFTER:
            return draft.gate("pand", [y, x])
        case Operator.BEFORE:
            return draft.gate("por" + strict, [x, y])
        case Operator.SIMULTANEOUS:
            return draft.gate("and", [draft.gate("por", [x, y]), draft.gate("por", [y, x])]) if strict else SAFE
        case _:
            assert_never(operator)


def _dormancy(term: Standby) -> Fraction:
    if not isinstance(term.waiting, DormantLaw):
        return term.waiting
    dormant, own = term.waiting.dormant, term.spare.lifetime if isinstance(term.spare, Component) else None
    match term.waiting.active, dormant, own:
        case None, Exponential(rate=slow), Exponential(rate=full) if full and slow <= full:
            return slow / full
    raise UnsupportedError(
        f"Galileo has no dormant= or active= law, as {listed(_parts(term.spare))} has; give it dormancy= instead"
    )
