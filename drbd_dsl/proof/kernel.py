"""The only code that makes a `Theorem`. Every rule is a case of `infer`; tactics are untrusted and only call it.

A theorem holds for all times of its variables and opaque terms that meet its hypotheses. That is why anything may be
substituted for a variable, even inside an opaque term, while equals may replace equals only in a transparent one.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from typing import Literal, NoReturn, Self, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

from drbd_dsl.algebra.meaning import apply
from drbd_dsl.algebra.terms import Block, Component, KOfN, Operation, Operator, as_block, fold, rebuild
from drbd_dsl.errors import KindError, ModelError, UnsupportedError
from drbd_dsl.proof import smt
from drbd_dsl.proof.goal import Goal, is_transparent
from drbd_dsl.proof.hypotheses import Hypothesis, Relation, as_hypotheses

Rule: TypeAlias = Literal["refl", "symm", "trans", "congruence", "substitute", "decide", "z3"]
_Ranks: TypeAlias = NDArray[np.uint8]
_Step: TypeAlias = tuple[Rule, list[int], list[int], list[tuple[Relation, list[int]]]]

MAX_ATOMS = 8
_MAX_WORK = 10**10
_TOP = 15
"""The rank of infinity. Time 0 has rank 0, and the times between have ranks from 1 up."""


@final
class Theorem:
    """`lhs` and `rhs` fail at the same time whenever the `hypotheses` hold. Get one from `prove`, `simp` or `LAWS`.

    It was made by applying `rule` to the theorems `premises`.
    """

    __slots__ = ("_terms", "hypotheses", "lhs", "premises", "rhs", "rule", "uses_z3")
    lhs: Block
    rhs: Block
    hypotheses: tuple[Hypothesis, ...]
    uses_z3: bool
    rule: Rule
    premises: tuple["Theorem", ...]
    _terms: tuple[Block, ...]

    def __new__(cls, *args: NoReturn, **kwargs: NoReturn) -> Self:
        _refuse()

    def __init_subclass__(cls) -> None:
        _refuse()

    def __setattr__(self, name: str, value: NoReturn) -> None:
        _refuse()

    def __delattr__(self, name: str) -> None:
        _refuse()

    def __repr__(self) -> str:
        return statement(self.lhs, self.rhs, self.hypotheses) + ("  [rests on Z3]" if self.uses_z3 else "")

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Theorem):
            return NotImplemented
        return (self.lhs, self.rhs, set(self.hypotheses)) == (other.lhs, other.rhs, set(other.hypotheses))

    def __hash__(self) -> int:
        return hash((self.lhs, self.rhs))

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[object, ...]:
        """A pickle holds the derivation and no conclusion, so loading it proves the theorem again."""
        return _replay, self._record()

    def derivation(self) -> list["Theorem"]:
        """Every step once, each after its premises, ending with this theorem."""
        steps, seen, stack = [], {id(self)}, [(self, iter(self.premises))]
        while stack:
            premise = next((p for p in stack[-1][1] if id(p) not in seen), None)
            if premise is None:
                steps.append(stack.pop()[0])
            else:
                seen.add(id(premise))
                stack.append((premise, iter(premise.premises)))
        return steps

    def replay(self) -> "Theorem":
        """Check every step again, and return the theorem that they prove."""
        return _replay(*self._record())

    def _record(self) -> tuple[KOfN, list[_Step]]:
        """The steps, which refer to blocks by number. One term carries all the blocks, to keep what they share."""
        blocks: list[Block] = []

        def numbers(more: Sequence[Block]) -> list[int]:
            blocks.extend(more)
            return list(range(len(blocks) - len(more), len(blocks)))

        place: dict[int, int] = {}
        steps: list[_Step] = []
        for step in self.derivation():
            place[id(step)] = len(steps)
            assuming = [(h.relation, numbers(h.blocks)) for h in step.hypotheses]
            steps.append((step.rule, [place[id(p)] for p in step.premises], numbers(step._terms), assuming))
        return KOfN(1, tuple(blocks)), steps


def _refuse() -> NoReturn:
    raise KindError("a Theorem can't be built, changed or subclassed; get one from prove, simp, Calc or LAWS")


def statement(lhs: Block, rhs: Block, hypotheses: Iterable[Hypothesis]) -> str:
    return f"{', '.join(map(str, hypotheses))} ⊢ {lhs} = {rhs}".lstrip()


def infer(
    rule: Rule, premises: Sequence[Theorem] = (), terms: Sequence[Block] = (), assuming: Iterable[Hypothesis] = ()
) -> Theorem:
    """Apply a rule. The result has the hypotheses in `assuming` and those of the premises."""
    premises, terms = tuple(premises), tuple([as_block(term, "a side of an equation") for term in terms])
    if any(type(premise) is not Theorem for premise in premises):
        raise KindError(f"a premise of {rule} is not a Theorem; get one from prove, simp, Calc or LAWS")
    given = as_hypotheses(assuming) if assuming else ()
    inherited = [hypothesis for premise in premises for hypothesis in premise.hypotheses]
    match rule, premises, terms:
        case "refl", (), (lhs,):
            rhs = lhs
        case "symm", (premise,), ():
            lhs, rhs = premise.rhs, premise.lhs
        case "trans", (first, second), () if first.rhs == second.lhs:
            lhs, rhs = first.lhs, second.rhs
        case "congruence", _, (lhs,) if is_transparent(lhs) and lhs._operands == tuple([p.lhs for p in premises]):
            rhs = rebuild(lhs, [premise.rhs for premise in premises])
        case "substitute", (general, *proofs), _ if len(terms) % 2 == 0:
            # The terms are variables, each followed by its value. The proofs discharge hypotheses `equal(x, y)`.
            values = dict(zip(terms[::2], terms[1::2]))
            lhs, rhs = instance(general.lhs, values), instance(general.rhs, values)
            proved = [Hypothesis("equal", (proof.lhs, proof.rhs)) for proof in proofs]
            inherited = [h for old in general.hypotheses if (h := hypothesis_instance(old, values)) not in proved]
            inherited += [hypothesis for proof in proofs for hypothesis in proof.hypotheses]
        case "decide", (), (lhs, rhs, *hide) if next(refutations(Goal(lhs, rhs, given, hide)), None) is None:
            pass
        case "z3", (), (lhs, rhs) if smt.refutation(Goal(lhs, rhs, given)) is None:
            pass
        case _:
            raise NotInferred(f"the rule {rule} does not apply to these premises and terms")
    theorem = object.__new__(Theorem)
    hypotheses = tuple(dict.fromkeys([*given, *inherited]))
    uses_z3 = rule == "z3" or any(premise.uses_z3 for premise in premises)
    for name, value in zip(Theorem.__slots__, (terms, hypotheses, lhs, premises, rhs, rule, uses_z3)):
        object.__setattr__(theorem, name, value)
    return theorem


class NotInferred(ModelError):
    """A rule was given what it does not apply to."""


def instance(block: Block, values: Mapping[Block, Block]) -> Block:
    """`block` with these values for its variables, all at once."""
    if isinstance(block, Component):
        return values.get(block, block)
    return fold(block, lambda t, below: values.get(t, t) if isinstance(t, Component) else rebuild(t, below))


def hypothesis_instance(hypothesis: Hypothesis, values: Mapping[Block, Block]) -> Hypothesis:
    return Hypothesis(hypothesis.relation, tuple([instance(block, values) for block in hypothesis.blocks]))


def _replay(carrier: KOfN, steps: list[_Step]) -> Theorem:
    blocks = carrier.blocks
    proved: list[Theorem] = []
    for rule, premises, terms, assuming in steps:
        hypotheses = [Hypothesis(relation, tuple(blocks[n] for n in numbers)) for relation, numbers in assuming]
        proved.append(infer(rule, [proved[n] for n in premises], [blocks[n] for n in terms], hypotheses))
    return proved[-1]


def is_decidable(goal: Goal) -> bool:
    size = sum(len(term._operands) for _, term in goal.steps)
    return len(goal.atoms) <= MAX_ATOMS and size * _orderings(len(goal.atoms)).shape[1] <= _MAX_WORK


def refutations(goal: Goal) -> Iterator[dict[int, float]]:
    """The time of every node, for each ordering of the atoms that meets the conditions and parts the two sides.

    An operator only compares its operands, and gives one of them or infinity. So these orderings are all the cases.
    """
    if not is_decidable(goal):
        raise UnsupportedError(f"a goal with {len(goal.atoms)} atoms and {len(goal.steps)} operators is too large")
    orderings = _orderings(len(goal.atoms))
    width = min(2**15, 1 + 2**26 // (1 + len(goal.steps)))
    for start in range(0, orderings.shape[1], width):
        batch = orderings[:, start : start + width]
        ranks: dict[int, _Ranks] = dict(zip(goal.atoms, batch))
        for node, term in goal.steps:
            below = [ranks[operand] for operand in goal.nodes.operands[node]]
            if isinstance(term, Operation):
                ranks[node] = _table(term.operator).take(below[0] * np.uint8(_TOP + 1) + below[1])
            elif isinstance(term, KOfN):
                ranks[node] = np.sort(below, axis=0)[-term.k].copy()
            else:
                ranks[node] = np.full(batch.shape[1], 0 if term.failed else _TOP, np.uint8)
        refuted = ranks[goal.lhs] != ranks[goal.rhs]
        for x, sign, y in goal.conditions:
            refuted &= ranks[x] < ranks[y] if sign == "<" else ranks[x] == ranks[y]
        for case in np.flatnonzero(refuted):
            yield {node: math.inf if row[case] == _TOP else int(row[case]) for node, row in ranks.items()}


@cache
def _table(operator: Operator) -> _Ranks:
    times = [*range(_TOP), math.inf]
    return np.array([min(apply(operator, x, y), _TOP) for x in times for y in times], np.uint8)


@cache
def _orderings(count: int) -> _Ranks:
    """A column for each way to order `count` times among themselves, 0 and infinity, with the fewest ties first."""
    by_levels: list[_Ranks] = [np.zeros((0, 1), np.uint8)]
    for _ in range(count):
        grown: list[list[_Ranks]] = [[] for _ in range(len(by_levels) + 1)]
        for levels, old in enumerate(by_levels):
            for rank in (*range(levels + 1), _TOP):  # the next time ties with a level or an end,
                grown[levels].append(np.insert(old, len(old), rank, axis=0))
            for rank in range(1, levels + 2):  # or opens a level of its own
                grown[levels + 1].append(np.insert(old + ((old >= rank) & (old < _TOP)), len(old), rank, axis=0))
        by_levels = [np.hstack(columns) for columns in grown]
    return np.hstack(by_levels[::-1])
