"""The only code that makes a `Theorem`. Each of its rules is a function, and untrusted tactics only call them.

A theorem holds for all times of its variables and opaque terms that meet its hypotheses. That is why anything may be
substituted for a variable, even inside an opaque term, while equals may replace equals only in a transparent one.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, NoReturn, Self, TypeAlias, final

from drbd_dsl.algebra.terms import Block, Component, KOfN, Operation, Operator, Spared, as_block, fold, rebuild, walk
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.proof import smt
from drbd_dsl.proof.cases import Cases
from drbd_dsl.proof.goal import Goal, is_transparent
from drbd_dsl.proof.hypotheses import Hypothesis, Relation, as_hypotheses
from drbd_dsl.proof.logic import Logic
from drbd_dsl.proof.orderings import refutations

Rule: TypeAlias = Literal[
    "refl", "symm", "trans", "congruence", "substitute", "order", "absorption", "decide", "logic", "arithmetic", "z3"
]
Comparison: TypeAlias = Literal["=", "≥"]
_Step: TypeAlias = tuple[Rule, list[int], list[int], list[tuple[Relation, list[int]]]]
"""A step as pickles hold it: the rule, then by number its premises, its terms and the blocks of its hypotheses."""


@final
class Theorem:
    """A proof that two blocks fail at the same time, or that one never fails before the other.

    Get one from `prove`, `outlasts`, `simp`, `Calc` or `LAWS`. It speaks of lives without repair. It can't be
    constructed, changed or subclassed.

    Attributes:
        lhs: One block.
        rhs: The other.
        hypotheses: What it assumes of the times of failure.
        rule: The kernel's rule that made it.
        premises: The theorems that the rule was applied to.
        uses_z3: Whether some step rests on Z3.

    Example:
        >>> X, Y = variables("X Y")
        >>> theorem = prove(X + X * Y, X)
        >>> print(theorem.rhs, theorem.rule, theorem.replay() == theorem)
        X decide True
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

    @property
    def relation(self) -> Comparison:
        """Either "=", or "≥" if `lhs` outlasts `rhs`."""
        return "≥" if self.rule == "order" else "="

    def __repr__(self) -> str:
        return statement(self.lhs, self.relation, self.rhs, self.hypotheses) + "  [rests on Z3]" * self.uses_z3

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Theorem):
            return NotImplemented
        same_claim = (self.lhs, self.relation, self.rhs) == (other.lhs, other.relation, other.rhs)
        return same_claim and set(self.hypotheses) == set(other.hypotheses)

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


def statement(lhs: Block, relation: Comparison, rhs: Block, hypotheses: Iterable[Hypothesis]) -> str:
    """A claim as a theorem prints it."""
    return f"{', '.join(map(str, hypotheses))} ⊢ {lhs} {relation} {rhs}".lstrip()


def refl(block: Block, assuming: Iterable[Hypothesis] = ()) -> Theorem:
    """Reflexivity: `block = block`, under any hypotheses."""
    (block,) = terms = _blocks(block)
    return _conclude("refl", block, block, terms=terms, hypotheses=as_hypotheses(assuming) if assuming else ())


def symm(theorem: Theorem) -> Theorem:
    """Symmetry: from `a = b`, `b = a`."""
    premises = _theorems("symm", theorem)
    return _conclude("symm", theorem.rhs, theorem.lhs, premises=premises, hypotheses=theorem.hypotheses)


def trans(first: Theorem, second: Theorem) -> Theorem:
    """Transitivity: from `a = b` and `b = c`, `a = c`."""
    premises = _theorems("trans", first, second)
    if first.rhs != second.lhs:
        raise NotInferred("trans", "the first equation doesn't end where the second starts")
    return _conclude("trans", first.lhs, second.rhs, premises=premises, hypotheses=_hypotheses_of(premises))


def congruence(block: Block, proofs: Iterable[Theorem]) -> Theorem:
    """Congruence: from `a = a'`, `b = b'` and so on for the operands of `f(a, b, ...)`, that it is `f(a', b', ...)`."""
    (block,), premises = _blocks(block), _theorems("congruence", *proofs)
    if not is_transparent(block):
        raise NotInferred("congruence", "the term's time doesn't follow from the times of its operands")
    if block._operands != tuple([premise.lhs for premise in premises]):
        raise NotInferred("congruence", "the equations don't start from the term's operands")
    rhs = rebuild(block, [premise.rhs for premise in premises])
    return _conclude("congruence", block, rhs, premises=premises, terms=(block,), hypotheses=_hypotheses_of(premises))


def substitute(general: Theorem, values: Mapping[Block, Block], *proofs: Theorem) -> Theorem:
    """Substitution: `general` for these values of its variables, less each hypothesis `equal(x, y)` in `proofs`."""
    premises = _theorems("substitute", general, *proofs)
    terms = _blocks(*[block for pair in values.items() for block in pair])
    values = dict(zip(terms[::2], terms[1::2]))
    for block in general.lhs, general.rhs, *(block for h in general.hypotheses for block in h.blocks):
        pools = (term for term in walk(block) if isinstance(term, Spared) and term.fails_to_start) if values else ()
        if any(instance(pool, values) != pool for pool in pools):
            raise NotInferred("substitute", "a failure to start is a draw of that very spare; prove it for the new one")
    proved = [Hypothesis("equal", (proof.lhs, proof.rhs)) for proof in proofs]
    left = [h for old in general.hypotheses if (h := hypothesis_instance(old, values)) not in proved]
    lhs, rhs = instance(general.lhs, values), instance(general.rhs, values)
    return _conclude("substitute", lhs, rhs, premises=premises, terms=terms, hypotheses=left + _hypotheses_of(proofs))


def order(theorem: Theorem) -> Theorem:
    """Order: from `a + b = a`, `a ≥ b`. No other rule makes an order, and only `absorption` takes one."""
    premises, both = _theorems("order", theorem), theorem.lhs
    if not (isinstance(both, Operation) and both.operator is Operator.OR and both.left == theorem.rhs):
        raise NotInferred("order", "the equation isn't of the form a + b = a")
    return _conclude("order", both.left, both.right, premises=premises, hypotheses=theorem.hypotheses)


def absorption(theorem: Theorem) -> Theorem:
    """Absorption: from `a ≥ b`, `a + b = a`."""
    premises = _theorems("absorption", theorem)
    both = Operation(Operator.OR, theorem.lhs, theorem.rhs)
    return _conclude("absorption", both, theorem.lhs, premises=premises, hypotheses=theorem.hypotheses)


def decide(lhs: Block, rhs: Block, assuming: Iterable[Hypothesis] = (), hide: Iterable[Block] = ()) -> Theorem:
    """Decision: `lhs = rhs` if no ordering of the atoms parts them. Each block in `hide` counts as one atom."""
    terms, given = _blocks(lhs, rhs, *hide), as_hypotheses(assuming)
    if next(refutations(Goal(lhs, rhs, given, terms[2:])), None) is not None:
        raise NotInferred("decide", "some order of failures parts the two sides")
    return _conclude("decide", lhs, rhs, terms=terms, hypotheses=given)


def logic(lhs: Block, rhs: Block, assuming: Iterable[Hypothesis] = (), hide: Iterable[Block] = ()) -> Theorem:
    """Decision by logic: `lhs = rhs` if both work for the same sets of atoms. Whatever isn't static is an atom."""
    terms, given = _blocks(lhs, rhs, *hide), as_hypotheses(assuming)
    if Logic(lhs, rhs, given, terms[2:]).refutation is not None:
        raise NotInferred("logic", "some set of failures parts the two sides")
    return _conclude("logic", lhs, rhs, terms=terms, hypotheses=given)


def arithmetic(lhs: Block, rhs: Block, assuming: Iterable[Hypothesis] = (), hide: Iterable[Block] = ()) -> Theorem:
    """Decision by arithmetic: `lhs = rhs` if no lives part them, when each spare's time is worked out."""
    terms, given = _blocks(lhs, rhs, *hide), as_hypotheses(assuming)
    if Cases(lhs, rhs, given, terms[2:]).refutation is not None:
        raise NotInferred("arithmetic", "some lives part the two sides")
    return _conclude("arithmetic", lhs, rhs, terms=terms, hypotheses=given)


def z3(lhs: Block, rhs: Block, assuming: Iterable[Hypothesis] = ()) -> Theorem:
    """Decision by Z3, which the theorem then rests on: `lhs = rhs` if it finds that no times part them."""
    terms, given = _blocks(lhs, rhs), as_hypotheses(assuming)
    if smt.refutation(Goal(lhs, rhs, given)) is not None:
        raise NotInferred("z3", "some order of failures parts the two sides")
    return _conclude("z3", lhs, rhs, terms=terms, hypotheses=given)


def _conclude(
    rule: Rule,
    lhs: Block,
    rhs: Block,
    *,
    hypotheses: Iterable[Hypothesis],
    premises: tuple[Theorem, ...] = (),
    terms: tuple[Block, ...] = (),
) -> Theorem:
    """Make the theorem. Only the rules above call this. `terms` are the blocks that replaying the rule needs."""
    theorem, fill = object.__new__(Theorem), object.__setattr__
    fill(theorem, "lhs", lhs)
    fill(theorem, "rhs", rhs)
    fill(theorem, "hypotheses", tuple(dict.fromkeys(hypotheses)))
    fill(theorem, "rule", rule)
    fill(theorem, "premises", premises)
    fill(theorem, "uses_z3", rule == "z3" or any(premise.uses_z3 for premise in premises))
    fill(theorem, "_terms", terms)
    return theorem


def _blocks(*values: object) -> tuple[Block, ...]:
    return tuple([as_block(value, "a side of an equation") for value in values])


def _theorems(rule: Rule, *premises: Theorem) -> tuple[Theorem, ...]:
    if any(type(premise) is not Theorem for premise in premises):
        raise KindError(f"a premise of {rule} is not a Theorem; get one from prove, simp, Calc or LAWS")
    if any((premise.relation == "≥") != (rule == "absorption") for premise in premises):
        raise NotInferred(rule, "an order can't stand for an equation, nor an equation for an order")
    return premises


def _hypotheses_of(theorems: Iterable[Theorem]) -> list[Hypothesis]:
    return [hypothesis for theorem in theorems for hypothesis in theorem.hypotheses]


class NotInferred(ModelError):
    """A rule was given what it does not apply to."""

    def __init__(self, rule: str, why: str) -> None:
        super().__init__(rule, why)

    def __str__(self) -> str:
        return "the rule {} does not apply: {}".format(*self.args)


def instance(block: Block, values: Mapping[Block, Block]) -> Block:
    """`block` with these values for its variables, all at once."""
    if isinstance(block, Component):
        return values.get(block, block)
    return fold(block, lambda t, below: values.get(t, t) if isinstance(t, Component) else rebuild(t, below))


def hypothesis_instance(hypothesis: Hypothesis, values: Mapping[Block, Block]) -> Hypothesis:
    return Hypothesis(hypothesis.relation, tuple([instance(block, values) for block in hypothesis.blocks]))


def _replay(carrier: KOfN, steps: list[_Step]) -> Theorem:
    """Prove a recorded theorem again. Pickles name this function."""
    blocks = carrier.blocks
    proved: list[Theorem] = []
    for rule, premises, terms, assuming in steps:
        hypotheses = [Hypothesis(relation, tuple(blocks[n] for n in numbers)) for relation, numbers in assuming]
        proved.append(_replay_step(rule, [proved[n] for n in premises], [blocks[n] for n in terms], hypotheses))
    return proved[-1]


def _replay_step(rule: str, premises: list[Theorem], terms: list[Block], assuming: list[Hypothesis]) -> Theorem:
    match rule, premises, terms:
        case "refl", [], [block]:
            return refl(block, assuming)
        case "symm", [theorem], []:
            return symm(theorem)
        case "trans", [first, second], []:
            return trans(first, second)
        case "congruence", _, [block]:
            return congruence(block, premises)
        case "substitute", [general, *proofs], _ if len(terms) % 2 == 0:
            return substitute(general, dict(zip(terms[::2], terms[1::2])), *proofs)
        case "decide", [], [lhs, rhs, *hide]:
            return decide(lhs, rhs, assuming, hide)
        case "order", [theorem], []:
            return order(theorem)
        case "absorption", [theorem], []:
            return absorption(theorem)
        case "logic", [], [lhs, rhs, *hide]:
            return logic(lhs, rhs, assuming, hide)
        case "arithmetic", [], [lhs, rhs, *hide]:
            return arithmetic(lhs, rhs, assuming, hide)
        case "z3", [], [lhs, rhs]:
            return z3(lhs, rhs, assuming)
        case _:
            raise NotInferred(rule, "no rule of that name takes these premises and terms")
