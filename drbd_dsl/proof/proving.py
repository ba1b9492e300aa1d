"""`prove`: try every ordering if the goal is small, else rewrite it into small goals, else ask Z3."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, as_block
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.proof import smt
from drbd_dsl.proof.counterexample import refute, shortened
from drbd_dsl.proof.goal import Goal, is_transparent
from drbd_dsl.proof.hypotheses import Hypothesis, as_hypotheses, equal
from drbd_dsl.proof.kernel import NotInferred, Theorem, decide, refl, statement, substitute, symm, trans, z3
from drbd_dsl.proof.orderings import MAX_ATOMS, is_decidable, refutations
from drbd_dsl.proof.rewriting import alike, chained, parts_of, rewritten
from drbd_dsl.proof.simplifying import Simplifier

_FEW_ATOMS = 6
"""Above this, rewriting comes first: its proofs are quicker to check, here and in Coq."""

_FAILURES = 20
"""After this many pairs of operands that aren't equal, comparing two terms piece by piece is given up."""


def prove(lhs: Block, rhs: Block, *, assuming: Hypothesis | Iterable[Hypothesis] = ()) -> Theorem:
    """Prove that two blocks fail at the same time for all lives of their parts, ties, 0 and infinity included.

    Args:
        lhs: One block. Its parts need no lifetimes.
        rhs: The other.
        assuming: A hypothesis, or a list of them, that the lives must meet.

    Returns:
        The theorem.

    Raises:
        Counterexample: If the equation is false.
        UnsupportedError: If it can be neither proved nor refuted.
        ModelError: If a side is no sound model, or the hypotheses contradict each other.

    Example:
        >>> X, Y = variables("X Y")
        >>> prove(X * Y, X, assuming=no_later(X, Y))
        no_later(X, Y) ⊢ X * Y = X
    """
    lhs, rhs, given = as_block(lhs, "the left side"), as_block(rhs, "the right side"), as_hypotheses(assuming)
    check_sound([lhs, rhs], given)
    goal = Goal(lhs, rhs, given)
    theorem = _decide_with_spares(lhs, rhs, given) if len(goal.atoms) <= _FEW_ATOMS else None
    theorem = theorem or _by_rewriting(lhs, rhs, given)
    if theorem is not None:
        return theorem if theorem.hypotheses == given else trans(refl(lhs, given), theorem)
    if is_decidable(goal):
        refute(lhs, rhs, given, goal, refutations(goal))
    else:
        refute(lhs, rhs, given, goal, ())
        with suppress(NotInferred):
            return z3(lhs, rhs, given)
        refute(lhs, rhs, given, goal, filter(None, [smt.refutation(goal)]))
    raise UnsupportedError(
        f"{shortened(statement(lhs, rhs, given))} is undecided: it doesn't follow from the order of failures alone, "
        "and no counterexample turned up. It depends on how fast a spare or a paced part ages; "
        "state what you know of that in assuming=, and give a lifetime to any spare with dormant="
    )


def check_sound(sides: Sequence[Block], given: Sequence[Hypothesis]) -> None:
    """Raises `ModelError` if the blocks disagree on a part, or the hypotheses contradict each other.

    From such hypotheses everything follows, which is never what was meant.
    """
    parts_of(*sides, *(block for hypothesis in given for block in hypothesis.blocks))
    absurd = Goal(ALWAYS, NEVER, given)
    with suppress(UnsupportedError):
        if (next(refutations(absurd), None) if is_decidable(absurd) else smt.refutation(absurd)) is None:
            raise ModelError(f"no times meet all of {shortened(', '.join(map(str, given)))}; drop or mend one")


def _attempt(lhs: Block, rhs: Block, given: Sequence[Hypothesis], hide: Sequence[Block] = ()) -> Theorem | None:
    with suppress(NotInferred, UnsupportedError):
        return decide(lhs, rhs, given, hide)
    return None


def _decide_with_spares(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
    """The decision step, told which spares are equal because their mains and lives are."""
    spares = list(Goal(lhs, rhs, given).spares.values())
    same: list[Theorem] = []

    def attempt(x: Block, y: Block, hide: Sequence[Block] = ()) -> Theorem | None:
        theorem = _attempt(x, y, [*given, *(equal(proof.lhs, proof.rhs) for proof in same)], hide)
        return substitute(theorem, {}, *same) if theorem and same else theorem

    for a, b in combinations(spares if len(spares) <= MAX_ATOMS else (), 2):
        if alike(a, b) and (life := attempt(a.spare, b.spare)) and (main := attempt(a.main, b.main)):
            same.append(rewritten(a, [main, life]))
    return (attempt(lhs, rhs, spares) if spares else None) or attempt(lhs, rhs)


def _by_rewriting(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
    if (theorem := _by_parts(lhs, rhs, given)) is not None:
        return theorem
    simplifier = Simplifier()
    left, right = simplifier.simplify(lhs), simplifier.simplify(rhs)
    middle = None if (left.rhs, right.rhs) == (lhs, rhs) else _by_parts(left.rhs, right.rhs, given)
    return middle and chained(left, middle, symm(right))


def _by_parts(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
    """Prove like terms equal operand by operand. Where that fails, decide them with what they share hidden."""

    def pairs(a: Block, b: Block) -> Iterator[tuple[Block, Block]]:
        return zip(a._operands[::-1], b._operands[::-1]) if a != b and alike(a, b) and is_transparent(a) else iter(())

    proved: dict[tuple[int, int], Theorem | None] = {}
    stack, failures = [(lhs, rhs, pairs(lhs, rhs))], 0
    theorem: Theorem | None = refl(lhs)
    while stack and failures < _FAILURES:
        a, b, rest = stack[-1]
        if theorem and (pair := next(((x, y) for x, y in rest if not proved.get((id(x), id(y)))), None)):
            stack.append((*pair, pairs(*pair)))
            continue
        operands = [proof for x, y in pairs(a, b) if (proof := proved.get((id(x), id(y))))]
        if a == b:
            theorem = refl(a)
        elif operands and len(operands) == len(a._operands):
            theorem = rewritten(a, operands[::-1])
        else:
            theorem = _decide_hiding(a, b, given)
        proved[id(a), id(b)] = theorem
        failures += theorem is None
        stack.pop()
    return _decide_hiding(lhs, rhs, given) if stack else theorem


def _decide_hiding(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
    goal = Goal(lhs, rhs, ())
    nodes = goal.nodes
    shared = set(nodes.below([goal.lhs])) & set(nodes.below([goal.rhs]))
    hide = [nodes.terms[n] for n in nodes.below([goal.lhs, goal.rhs], shared) if n in shared and nodes.operands[n]]
    for hypotheses in [(), given] if given else [()]:
        if hide and (theorem := _attempt(lhs, rhs, hypotheses, hide)):
            return theorem
        if len(goal.atoms) - len(goal.spares) <= MAX_ATOMS and (theorem := _decide_with_spares(lhs, rhs, hypotheses)):
            return theorem
    return None
