"""Proofs that regroup a run of `*` or of `+` and drop what it absorbs, in a number of steps linear in its length.

With ∘ for the operator, "a absorbs b" is the equation a ∘ b = a. Two runs that absorb each other are equal.
"""

from collections.abc import Callable, Container, Mapping, Sequence
from functools import cache, partial
from typing import TypeGuard

from drbd_dsl.algebra.structures import variables
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Operation, Operator, Term, fold
from drbd_dsl.proof.hypotheses import equal
from drbd_dsl.proof.kernel import Theorem, decide, substitute

DUAL = {Operator.AND: Operator.OR, Operator.OR: Operator.AND}
ENDS = {Operator.AND: (NEVER, ALWAYS), Operator.OR: (ALWAYS, NEVER)}
"""The constant that everything absorbs, and the one that absorbs everything."""

_A, _B, _C = _VARIABLES = variables("A B C")


@cache
def _lemmas(operator: Operator) -> dict[str, Theorem]:
    join = partial(Operation, operator)
    unit, zero = ENDS[operator]

    def absorbing(a: Block, b: Block) -> tuple[Block, Block]:
        return join(a, b), a

    statements = {
        "itself": [absorbing(_A, _A)],
        "unit": [absorbing(_A, unit)],
        "zero": [absorbing(zero, _A)],
        "left": [absorbing(_A, join(_B, _C)), absorbing(_A, _B)],
        "right": [absorbing(_A, join(_B, _C)), absorbing(_A, _C)],
        "both": [absorbing(_A, _B), absorbing(_A, _C), absorbing(_A, join(_B, _C))],
        "through": [absorbing(_A, _B), absorbing(_B, _C), absorbing(_A, _C)],
        "equal": [absorbing(_A, _B), absorbing(_B, _A), (_A, _B)],
        "same": [(_A, _B), absorbing(_A, _B)],
        "dual": [(Operation(DUAL[operator], _B, _A), _B), absorbing(_A, _B)],
    }
    return {
        name: decide(*conclusion, assuming=[equal(*sides) for sides in given])
        for name, (*given, conclusion) in statements.items()
    }


def lemma(operator: Operator, name: str, blocks: Sequence[Block], *proofs: Theorem) -> Theorem:
    return substitute(_lemmas(operator)[name], dict(zip(_VARIABLES, blocks)), *proofs)


def is_run(block: Block, operator: Operator) -> TypeGuard[Operation]:
    return isinstance(block, Operation) and block.operator is operator


def spread(run: Block, operator: Operator, whole: Callable[[Block], bool]) -> dict[Block, Operation | None]:
    """Each distinct piece of a run from left to right, with the piece that holds it. `whole` ones aren't opened."""
    holders: dict[Block, Operation | None] = {}
    pending: list[tuple[Block, Operation | None]] = [(run, None)]
    while pending:
        piece, holder = pending.pop()
        if piece not in holders:
            holders[piece] = holder
            if is_run(piece, operator) and not whole(piece):
                pending += [(piece.right, piece), (piece.left, piece)]
    return holders


def absorbs(
    operator: Operator, run: Block, other: Block, members: Container[Block], reasons: Mapping[Block, Theorem]
) -> Theorem:
    """`run ∘ other = run`. Each member of `other` is in `run`, or has a reason `w ∘ member = w` where w is absorbed."""
    holders = spread(run, operator, members.__contains__)
    known = {run: lemma(operator, "itself", [run])}

    def operands(term: Term) -> Sequence[Block]:
        return () if term in holders else (reasons[term].rhs,) if term in reasons else term._operands

    def visit(term: Block, below: list[Theorem]) -> Theorem:
        if len(below) == 1:
            return lemma(operator, "through", [run, reasons[term].rhs, term], below[0], reasons[term])
        if below:
            return lemma(operator, "both", [run, *term._operands], *below)
        path, piece = [], term
        while piece not in known and (holder := holders[piece]) is not None:
            path.append((piece, holder))
            piece = holder
        for piece, holder in reversed(path):
            side = "left" if holder.left == piece else "right"
            known[piece] = lemma(operator, side, [run, *holder._operands], known[holder])
        return known[term]

    return fold(other, visit, operands)


def regroup(
    operator: Operator, old: Block, new: Block, members: Container[Block], reasons: Mapping[Block, Theorem]
) -> Theorem:
    """`old = new`, for two runs of the same members, less those in `reasons`."""
    there, back = absorbs(operator, old, new, members, {}), absorbs(operator, new, old, members, reasons)
    return lemma(operator, "equal", [old, new], there, back)
