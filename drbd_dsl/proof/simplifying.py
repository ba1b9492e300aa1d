"""`simp`: make a term smaller, with a proof."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache, reduce

from drbd_dsl.algebra.graph import graph_of
from drbd_dsl.algebra.structures import joined_by
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Component, KOfN, Operation, Operator, Term, fold, walk
from drbd_dsl.errors import ModelError
from drbd_dsl.proof.kernel import Theorem, decide, instance, refl, substitute, trans
from drbd_dsl.proof.laws import ABSORBING, LAWS, MERGING, SHRINKING, X, Y
from drbd_dsl.proof.rewriting import match, open_operands, parts_of, rewritten
from drbd_dsl.proof.runs import DUAL, ENDS, absorbs, is_run, lemma, regroup, spread

_SHORT_RUN = 16
"""A run of up to this many members is always opened, as that costs about as much as leaving it shut."""
_SMALL_VOTE = 6
"""A vote's law is proved by trying every ordering, which stays instant up to this many voters."""


def simp(block: Block) -> Theorem:
    """Simplify a block, with a proof. It needs no hypothesis and no Z3.

    Args:
        block: The model.

    Returns:
        The theorem `block = simpler`, where `simpler` is `block` itself or has fewer symbols when written out.

    Raises:
        ModelError: If `block` is no sound model.

    Example:
        >>> X, Y = variables("X Y")
        >>> print(simp((X + X * Y) * NEVER).rhs)
        X
    """
    parts_of(block)
    theorem = refl(block)
    while (step := _round(theorem.rhs)) is not None:
        theorem = trans(theorem, step)
    return theorem


def _round(block: Block) -> Theorem | None:
    """A step to a strictly smaller model. As `simp` stops only when there is none, it terminates and is idempotent."""
    for into_spares in (True, False):
        simplifier = Simplifier(into_spares=into_spares)
        step = simplifier.simplify(block)
        if not simplifier.shrunk:
            break
        with suppress(ModelError):  # two mentions of one spare may end up with different mains
            graph_of(step.rhs)
            return step
    return None


class Simplifier:
    """Works from the leaves up. Terms that differ only in order and grouping all become the first that it met."""

    def __init__(self, *, into_spares: bool = True) -> None:
        self.shrunk = False
        self._into_spares = into_spares
        self._first: dict[object, Block] = {}
        self._members: dict[Block, Collection[Block]] = {}
        self._effort = 200_000
        """Reading a long run again at each use is quadratic. Once this is spent, such a run counts as one member."""

    def simplify(self, block: Block) -> Theorem:
        terms = list(walk(block, self._operands))
        self._effort += 10 * len(terms)
        uses = Counter(id(operand) for term in terms for operand in self._operands(term))
        runs = (term for term in terms if isinstance(term, Operation) and term.operator in DUAL)
        inner = {id(x) for run in runs for x in run._operands if is_run(x, run.operator) and uses[id(x)] == 1}

        def visit(term: Term, operands: list[Theorem]) -> Theorem:
            theorem = rewritten(term, operands)
            while id(term) not in inner and (step := self._step(theorem.rhs)) is not None:
                theorem = trans(theorem, step)
            return theorem

        return fold(block, visit, self._operands)

    def _operands(self, term: Term) -> Sequence[Block]:
        return open_operands(term) if self._into_spares or isinstance(term, Operation | KOfN) else ()

    def _step(self, term: Block) -> Theorem | None:
        """One step at the top of a term whose operands are simple already."""
        if (first := self._first.get(term)) is not None:
            return None if first is term else refl(first)
        if isinstance(term, Operation) and term.operator in DUAL:
            return self._step_run(term)
        if (step := _shrink(term)) is not None:
            self.shrunk = True
            return step
        if is_run(term, Operator.SIMULTANEOUS) and term.right @ term.left in self._first:
            return substitute(LAWS["simult_comm"], {X: term.left, Y: term.right})
        self._first[term] = term
        return None

    def _step_run(self, run: Operation) -> Theorem | None:
        operator, longest = run.operator, math.inf if self._effort > 0 else _SHORT_RUN

        def whole(piece: Block) -> bool:
            return len(self._members.get(piece, ())) > longest

        pieces = spread(run, operator, whole)
        members = dict.fromkeys(piece for piece in pieces if not is_run(piece, operator) or whole(piece))
        duals: list[Block] = [m for m in members if is_run(m, DUAL[operator]) and not whole(m)]
        inside = {member: self._members[member] for member in duals}
        self._effort -= len(pieces) + sum(map(len, inside.values()))
        reasons = self._absorbed(operator, members, inside)
        if reasons or len(pieces) < 2 * (len(pieces) - len(members)) + 1:  # too few for a tree: some piece repeats
            self.shrunk = True
            return regroup(
                operator, run, joined_by(operator, [m for m in members if m not in reasons]), members, reasons
            )
        if (merged := _merge(run, members)) is not None:
            self.shrunk = True
            return merged
        first = self._first.setdefault((operator, frozenset(members)), run)
        if first is not run:
            return regroup(operator, run, first, members, {})
        self._first[run], self._members[run] = run, members
        return None

    def _absorbed(
        self, operator: Operator, members: dict[Block, None], inside: dict[Block, Collection[Block]]
    ) -> dict[Block, Theorem]:
        """`w ∘ member = w` for each member that can go. No cycle forms: w is smaller, or has no reason so far."""
        unit, zero = ENDS[operator]
        others = [member for member in members if member not in (unit, zero)]
        if zero in members:
            return {member: lemma(operator, "zero", [member]) for member in members if member != zero}
        reasons = {unit: lemma(operator, "unit", others[:1])} if unit in members and others else {}
        popularity = Counter(x for xs in inside.values() for x in xs)
        by_rarest = defaultdict(list)
        for member, xs in inside.items():
            by_rarest[min(xs, key=popularity.__getitem__)].append(member)

        def witnesses(xs: Collection[Block]) -> Iterator[Block]:
            for x in xs:
                if x in members or (is_run(x, operator) and all(y in members for y in self._members[x])):
                    yield x
                smaller = (w for w in by_rarest.get(x, ()) if len(inside[w]) < len(xs))
                yield from (w for w in smaller if all(y in xs for y in inside[w]))

        for member, xs in inside.items():
            if (witness := next(witnesses(xs), None)) is not None:
                within = absorbs(DUAL[operator], member, witness, xs, {})
                reasons[member] = lemma(operator, "dual", [witness, member], within)
        for member in reversed(others):
            for law, values, kept, dropped in _pairs("absorbing", operator, member):
                if all(x in members and x not in reasons for x in (kept, dropped)):
                    reasons[dropped] = substitute(law, values)
        return reasons


def _shrink(term: Block) -> Theorem | None:
    if isinstance(term, Operation):
        for name, (pattern, _) in SHRINKING.items():
            if pattern._label is term.operator and (values := match(pattern, term)) is not None:
                return substitute(LAWS[name], values)
    if isinstance(term, KOfN) and len(term.blocks) <= _SMALL_VOTE:
        shape = tuple(x if x in (ALWAYS, NEVER) else Component(f"X{n}") for n, x in enumerate(term.blocks))
        if (law := _vote_law(term.k, shape)) is not None:
            return substitute(law, dict(zip(shape, term.blocks)))
    return None


@cache
def _vote_law(k: int, shape: tuple[Block, ...]) -> Theorem | None:
    """Take the constants out of a vote."""
    rest, needed = tuple(x for x in shape if isinstance(x, Component)), k - shape.count(NEVER)
    smaller = NEVER if needed < 1 else ALWAYS if needed > len(rest) else KOfN(needed, rest) if rest[1:] else rest[0]
    return None if smaller == KOfN(k, shape) else decide(KOfN(k, shape), smaller)


def _merge(run: Operation, members: Collection[Block]) -> Theorem | None:
    """Bring together the pairs of members that a law makes one, and apply it."""
    steps: dict[Block, Theorem] = {}
    partners: set[Block] = set()
    for member in members:
        for law, values, _, partner in _pairs("merging", run.operator, member):
            if partner in members and not any(x in steps or x in partners for x in (member, partner)):
                steps[member] = substitute(law, values)
                partners.add(partner)
    if not steps:
        return None
    row = [steps.get(member) or refl(member) for member in members if member not in partners]
    merged = reduce(lambda a, b: rewritten(Operation(run.operator, a.lhs, b.lhs), [a, b]), row)
    return trans(regroup(run.operator, run, merged.lhs, members, {}), merged)


def _pairs(kind: str, operator: Operator, member: Block) -> Iterator[tuple[Theorem, dict[Block, Block], Block, Block]]:
    """Each law `p ∘ q = r` that has this temporal member as p or q, with the values that make it so, and p and q."""
    if isinstance(member, Operation) and member.operator not in DUAL:
        values: dict[Block, Block] = {X: member.left, Y: member.right}
        for law in _pair_laws(kind, operator, member.operator):
            first, second = (instance(side, values) for side in law.lhs._operands)
            yield law, values, first, second


@cache
def _pair_laws(kind: str, operator: Operator, temporal: Operator) -> list[Theorem]:
    laws, sides = (ABSORBING, 2) if kind == "absorbing" else (MERGING, 1)
    wanted = Operation(temporal, X, Y)
    return [LAWS[name] for name, (p, _) in laws.items() if p._label is operator and wanted in p._operands[:sides]]
