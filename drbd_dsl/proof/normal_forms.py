"""Rewriting by the laws that hold for any number of operands, so that logic can finish the proof.

Temporal operators are distributed over series, parallels and votes, and cold spares in a row are sorted.
"""

from fractions import Fraction
from functools import cache

from drbd_dsl.algebra.structures import inclusive_after
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, KOfN, Operation, Operator, Spared
from drbd_dsl.proof.kernel import Theorem, arithmetic, decide, logic, substitute, trans
from drbd_dsl.proof.laws import LAWS, X, Y, Z
from drbd_dsl.proof.rewriting import attempting, match, open_operands, rewritten

_MAX_STEPS = 50_000
"""A few seconds. The rest of a larger term is left as it is."""


def _cold(main: Block, *spares: Block) -> Spared:
    return Spared((main,), spares, Fraction(0), 0)


def _is_cold(term: Block) -> bool:
    return isinstance(term, Spared) and term == _cold(term.mains[0], *term.spares)


@cache
def _distributions() -> list[Theorem]:
    named = [f"{temporal}_{static}_distrib" for temporal in ("after", "before") for static in ("and", "or")]
    return [
        *(LAWS[name] for name in (*named, "and_before_distrib", "or_before_distrib")),
        decide(inclusive_after(X, Y * Z), inclusive_after(X, Y) * inclusive_after(X, Z)),
        decide(inclusive_after(X, Y + Z), inclusive_after(X, Y) + inclusive_after(X, Z)),
    ]


@cache
def _cold_law(name: str) -> Theorem:
    return arithmetic(
        *{
            "swap": (_cold(X, Y), _cold(Y, X)),
            "swap_last": (_cold(_cold(X, Y), Z), _cold(_cold(X, Z), Y)),
            "regroup": (_cold(X, _cold(Y, Z)), _cold(_cold(X, Y), Z)),
        }[name]
    )


class Normaliser:
    """Gives `block = its normal form`. The spares of all the blocks that it is given are sorted in one order."""

    def __init__(self) -> None:
        self._done: dict[Block, Theorem] = {}
        self._places: dict[Block, int] = {}

    def normal(self, block: Block) -> Theorem:
        done, stepped, pending = self._done, dict[Block, Theorem](), [block]
        while pending:
            term = pending[-1]
            if term in done:
                pending.pop()
            elif term in stepped:
                done[term] = trans(stepped[term], done[stepped[term].rhs])
            elif missing := [operand for operand in open_operands(term) if operand not in done]:
                pending += reversed(missing)
            else:
                inside = rewritten(term, [done[operand] for operand in open_operands(term)])
                if len(done) < _MAX_STEPS and (step := self._step(inside.rhs)):
                    stepped[term] = trans(inside, step)
                    pending.append(step.rhs)
                else:
                    done[term] = inside
        return done[block]

    def _step(self, term: Block) -> Theorem | None:
        """One step at the top of a term whose operands are normal."""
        if _is_cold(term):
            return self._sorting(term)
        if not isinstance(term, Operation) or term.operator in (Operator.AND, Operator.OR, Operator.SIMULTANEOUS):
            return None
        if any(isinstance(side, KOfN) for side in term._operands[term.operator is not Operator.BEFORE :]):
            return rewritten(term, [_spelled_out(side) for side in term._operands])
        return next((substitute(law, values) for law in _distributions() if (values := match(law.lhs, term))), None)

    def _sorting(self, term: Block) -> Theorem | None:
        *earlier, last = term._operands
        if len(earlier) > 1:  # one term, written in two ways
            return decide(term, _cold(_cold(*earlier), last), hide=[term])
        name = "regroup" if _is_cold(last) else "swap_last" if _is_cold(earlier[0]) else "swap"
        before = earlier[0]._operands[-1] if name == "swap_last" else earlier[0]
        if name != "regroup" and self._place(before) <= self._place(last):
            return None
        return substitute(_cold_law(name), match(_cold_law(name).lhs, term) or {})

    def _place(self, member: Block) -> int:
        return self._places.setdefault(member, len(self._places))


def _spelled_out(vote: Block) -> Theorem:
    """A vote as series and parallels, which count its voters one by one. Any other block stays as it is."""
    if not isinstance(vote, KOfN):
        return rewritten(vote, [])
    at_least: list[Block] = [NEVER, *[ALWAYS] * vote.k]
    for voter in vote.blocks:
        for count in range(vote.k, 0, -1):
            fewer, already = at_least[count - 1], at_least[count]
            if fewer is not ALWAYS:
                reached = voter if fewer is NEVER else Operation(Operator.AND, fewer, voter)
                at_least[count] = reached if already is ALWAYS else Operation(Operator.OR, already, reached)
    return attempting(logic, vote.blocks)(vote, at_least[-1], ()) or logic(vote, at_least[-1])
