"""`prove` and `outlasts`: decide a small goal outright, bring a large one down to small ones, or else ask Z3."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import combinations

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, as_block
from drbd_dsl.errors import ModelError, UnsupportedError
from drbd_dsl.proof import smt
from drbd_dsl.proof.cases import Cases
from drbd_dsl.proof.counterexample import Claim, refute, shortened
from drbd_dsl.proof.diagrams import by_logic
from drbd_dsl.proof.goal import Goal, is_transparent
from drbd_dsl.proof.hypotheses import Hypothesis, as_hypotheses
from drbd_dsl.proof.kernel import NotInferred, Theorem, arithmetic, decide, order, refl, symm, trans, z3
from drbd_dsl.proof.logic import Logic
from drbd_dsl.proof.orderings import MAX_ATOMS, is_decidable, refutations
from drbd_dsl.proof.rewriting import absorbing, alike, attempting, chained, knowing, parts_of, rewritten
from drbd_dsl.proof.simplifying import Simplifier

_FEW_ATOMS = 6
"""Above this, logic and rewriting come first: their proofs are quicker to check, here and in Coq."""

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
    given = as_hypotheses(assuming)
    return settle(Claim(as_block(lhs, "the left side"), "=", as_block(rhs, "the right side"), given))


def outlasts(better: Block, worse: Block, *, assuming: Hypothesis | Iterable[Hypothesis] = ()) -> Theorem:
    """Prove that one design never fails before another, for the same lives of the parts and without repair.

    It is then at least as reliable, at every time and for all laws. A part may have different roles in the two.

    Args:
        better: The design that lasts at least as long. Its parts need no lifetimes.
        worse: The other.
        assuming: A hypothesis, or a list of them, that the lives must meet.

    Returns:
        The theorem `better ≥ worse`.

    Raises:
        Counterexample: If `better` fails first for some lives. It may be the more reliable all the same.
        UnsupportedError: If the order can be neither proved nor refuted.
        ModelError: If a side is no sound model, or the hypotheses contradict each other.

    Example:
        >>> X, Y = variables("X Y")
        >>> outlasts(cold_spare(X, Y), warm_spare(Y, X, dormancy="0.3"))
        ⊢ cold_spare(X, Y) ≥ warm_spare(Y, X, dormancy="0.3")
    """
    given = as_hypotheses(assuming)
    return settle(Claim(as_block(better, "the better design"), "≥", as_block(worse, "the worse design"), given))


def settle(claim: Claim, facts: Sequence[Theorem] = ()) -> Theorem:
    """The theorem, with exactly the claim's hypotheses and those of the equations in `facts`, which it may use."""
    check_sound([claim.lhs, claim.rhs], claim.hypotheses)
    lhs, rhs = (claim.lhs, claim.rhs) if claim.relation == "=" else absorbing(claim.lhs, claim.rhs)

    def first_found(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
        return next(filter(None, _attempts(claim, lhs, rhs, tuple(given))), None)

    theorem = knowing(facts, first_found, lhs, rhs, claim.hypotheses)
    if theorem is None:
        raise UnsupportedError(
            f"{claim} is undecided: no proof and no counterexample turned up. Proofs know nothing of the time of a "
            "paced part, a mission or a spare with dormant=, and work out the waits of only a few spares at once; "
            "state what you know in assuming=, take smaller steps with Calc, and give a dormant= spare a lifetime"
        )
    if theorem.hypotheses != claim.hypotheses:
        theorem = trans(refl(lhs, claim.hypotheses), theorem)
    return theorem if claim.relation == "=" else order(theorem)


def _attempts(claim: Claim, lhs: Block, rhs: Block, given: tuple[Hypothesis, ...]) -> Iterator[Theorem | None]:
    """Tries to prove the equation that says what `claim` does, the cheapest way first, and in between to refute it."""
    goal, informed = Goal(lhs, rhs, given), claim._replace(hypotheses=given)
    if len(goal.atoms) <= _FEW_ATOMS:
        yield _decide_with_spares(lhs, rhs, given)
    if len(goal.atoms) > MAX_ATOMS and claim.relation == "=":
        yield _by_rewriting(lhs, rhs, given) or by_logic(informed)
    elif len(goal.atoms) > _FEW_ATOMS:
        yield by_logic(informed) or _by_rewriting(lhs, rhs, given)
    refute(claim, goal.nodes, refutations(goal) if is_decidable(goal) else ())
    if len(goal.atoms) <= _FEW_ATOMS:
        yield by_logic(informed) or _by_rewriting(lhs, rhs, given)
    with suppress(UnsupportedError):
        static = Logic(lhs, rhs, given)
        refute(claim, static.nodes, filter(None, [static.refutation]), by_chance=False)
    yield by_logic(informed, finding_facts=True)
    if goal.spares:
        if hide := _shared(claim.lhs, claim.rhs):
            yield attempting(arithmetic, hide)(lhs, rhs, given)
        with suppress(UnsupportedError):
            cases = Cases(lhs, rhs, given)
            if cases.refutation is None:
                yield arithmetic(lhs, rhs, given)
            refute(claim, cases.nodes, filter(None, [cases.refutation]), by_chance=False)
    if not is_decidable(goal):
        with suppress(NotInferred):
            yield z3(lhs, rhs, given)
        refute(claim, goal.nodes, filter(None, [smt.refutation(goal)]), by_chance=False)


def check_sound(sides: Sequence[Block], given: Sequence[Hypothesis]) -> None:
    """Raises `ModelError` if the blocks disagree on a part, or the hypotheses contradict each other.

    From such hypotheses everything follows, which is never what was meant.
    """
    parts_of(*sides, *(block for hypothesis in given for block in hypothesis.blocks))
    absurd = Goal(ALWAYS, NEVER, given)
    with suppress(UnsupportedError):
        if (next(refutations(absurd), None) if is_decidable(absurd) else smt.refutation(absurd)) is None:
            raise ModelError(f"no times meet all of {shortened(', '.join(map(str, given)))}; drop or mend one")


def _decide_with_spares(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
    """The decision step, told which spares are equal because their mains and lives are."""
    spares = list(Goal(lhs, rhs, given).spares.values())
    same: list[Theorem] = []

    def attempt(x: Block, y: Block, hide: Sequence[Block] = ()) -> Theorem | None:
        return knowing(same, attempting(decide, hide), x, y, given)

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


def _shared(lhs: Block, rhs: Block) -> list[Block]:
    """The largest terms that both sides hold, other than parts and constants."""
    goal = Goal(lhs, rhs, ())
    nodes = goal.nodes
    shared = set(nodes.below([goal.lhs])) & set(nodes.below([goal.rhs]))
    return [nodes.terms[n] for n in nodes.below([goal.lhs, goal.rhs], shared) if n in shared and nodes.operands[n]]


def _decide_hiding(lhs: Block, rhs: Block, given: Sequence[Hypothesis]) -> Theorem | None:
    goal, hide = Goal(lhs, rhs, ()), _shared(lhs, rhs)
    for hypotheses in [(), given] if given else [()]:
        if hide and (theorem := attempting(decide, hide)(lhs, rhs, hypotheses)):
            return theorem
        if len(goal.atoms) - len(goal.spares) <= MAX_ATOMS and (theorem := _decide_with_spares(lhs, rhs, hypotheses)):
            return theorem
    return None
