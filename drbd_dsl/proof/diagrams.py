"""Claims about large diagrams: prove small facts about their spares and orders, and leave the rest to logic."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, reduce
from operator import or_

from drbd_dsl.algebra.structures import variables
from drbd_dsl.algebra.terms import Block, Constant, Operator, Standby, rebuild
from drbd_dsl.proof.counterexample import Claim
from drbd_dsl.proof.goal import Nodes, is_static, is_transparent
from drbd_dsl.proof.hypotheses import equal
from drbd_dsl.proof.kernel import Theorem, arithmetic, decide, logic, refl, substitute, symm
from drbd_dsl.proof.normal_forms import Normaliser
from drbd_dsl.proof.rewriting import absorbing, attempting, chained, knowing, rewritten

_FEW_PARTS = 4
"""Pieces of so many parts are compared by arithmetic in a fraction of a second."""
_MAX_PAIRS = 2_000
"""Of spares that are compared, each by two decision diagrams."""

_VARIABLES: Sequence[Block] = variables("main life less_main less_life")
_MAIN, _LIFE, _LESS_MAIN, _LESS_LIFE = _VARIABLES
_by_logic = attempting(logic)


def by_logic(claim: Claim, *, finding_facts: bool = False) -> Theorem | None:
    """The claim's equation by logic, first as it stands and then with both sides in normal form."""
    for left, right in _forms(claim):
        facts = _Facts(claim._replace(lhs=left.rhs, rhs=right.rhs)).found if finding_facts else []
        if claim.relation == "=":
            start, sides, end = left, (left.rhs, right.rhs), symm(right)
        else:
            start = rewritten(absorbing(claim.lhs, claim.rhs)[0], [left, right])
            sides, end = absorbing(left.rhs, right.rhs), symm(left)
        if (facts or not finding_facts) and (middle := knowing(facts, _by_logic, *sides, claim.hypotheses)):
            return middle if (middle.lhs, middle.rhs) == (start.lhs, end.rhs) else chained(start, middle, end)
    return None


def _forms(claim: Claim) -> Iterator[tuple[Theorem, Theorem]]:
    yield refl(claim.lhs), refl(claim.rhs)
    normaliser = Normaliser()
    left, right = normaliser.normal(claim.lhs), normaliser.normal(claim.rhs)
    if (left.rhs, right.rhs) != (claim.lhs, claim.rhs):
        yield left, right


@cache
def _outlasts_operand(shape: Block, position: int) -> Theorem:
    return decide(*absorbing(shape, shape._operands[position]))


@cache
def _lasts_longer(colder: Fraction, warmer: Fraction) -> Theorem:
    """A spare lasts longer if its main does, if its own life is longer, and if it waits colder."""
    given = [equal(*absorbing(_MAIN, _LESS_MAIN)), equal(*absorbing(_LIFE, _LESS_LIFE))]
    return arithmetic(*absorbing(Standby(_LIFE, _MAIN, colder), Standby(_LESS_LIFE, _LESS_MAIN, warmer)), given)


class _Facts:
    """Orders between the pieces of a claim's two sides, each as its equation. Those of inner pieces come first."""

    def __init__(self, claim: Claim) -> None:
        self._nodes = nodes = Nodes()
        self._given = claim.hypotheses
        left, right = (nodes.below([nodes.add(side)]) for side in (claim.lhs, claim.rhs))
        self._parts: list[int] = []
        """For each node, a bit for each part below it."""
        self._dynamic: set[int] = set()
        for node, (term, operands) in enumerate(zip(nodes.terms, nodes.operands)):
            own = 0 if operands or isinstance(term, Constant) else 1 << node
            self._parts.append(reduce(or_, [self._parts[operand] for operand in operands], own))
            if (operands and not is_static(term)) or self._dynamic.intersection(operands):
                self._dynamic.add(node)
        self.found: list[Theorem] = []
        self._about: list[int] = []
        """The parts that each fact speaks of."""
        self._pairs_left = _MAX_PAIRS
        for node in sorted(self._dynamic):
            self._of_operands(node)
        for better, worse in [(left, right), (right, left)][: 1 + (claim.relation == "=")]:
            self._compare(better, worse)

    def _note(self, fact: Theorem, *nodes: int) -> None:
        self.found.append(fact)
        self._about.append(reduce(or_, [self._parts[node] for node in nodes]))

    def _of_operands(self, node: int) -> None:
        """A spare outlasts its own life, and a temporal term its left operand and, unless it is `<<`, its right."""
        term = self._nodes.terms[node]
        if not is_static(term):
            for position in [1] if isinstance(term, Standby) else [0] if term._label is Operator.BEFORE else [0, 1]:
                general = _outlasts_operand(rebuild(term, [_MAIN, _LIFE]), position)
                self._note(substitute(general, dict(zip(_VARIABLES, term._operands))), node)

    def _compare(self, better: Sequence[int], worse: Sequence[int]) -> None:
        """Pair each spare with those that share a part with it, and each small piece with that of the same parts."""
        terms, operands, parts = self._nodes.terms, self._nodes.operands, self._parts
        tops, rivals = ({parts[node]: node for node in side} for side in (better, worse))
        spares = [node for node in worse if isinstance(terms[node], Standby) and operands[node]]
        for node in better:
            if isinstance(terms[node], Standby) and is_transparent(terms[node]):
                for rival in spares:
                    if rival != node and parts[operands[node][1]] & parts[operands[rival][1]]:
                        self._compare_spares(node, rival)
            rival = rivals.get(parts[node], node)
            is_small = parts[node].bit_count() <= _FEW_PARTS and tops[parts[node]] == node
            if is_small and rival != node and self._dynamic & {node, rival} and not self._follows(node, rival):
                sides = absorbing(terms[node], terms[rival])
                if fact := attempting(arithmetic)(*sides, ()):
                    self._note(fact, node)

    def _compare_spares(self, node: int, rival: int) -> None:
        colder, warmer = self._nodes.terms[node]._label, self._nodes.terms[rival]._label
        self._pairs_left -= 1
        if self._pairs_left >= 0 and isinstance(colder, Fraction) and isinstance(warmer, Fraction) and colder <= warmer:
            (main, life), (less_main, less_life) = self._nodes.operands[node], self._nodes.operands[rival]
            if (longer := self._follows(life, less_life)) and (later := self._follows(main, less_main)):
                values = dict[Block, Block](
                    zip(_VARIABLES, [self._nodes.terms[n] for n in (main, life, less_main, less_life)])
                )
                self._note(substitute(_lasts_longer(colder, warmer), values, later, longer), node, rival)

    def _follows(self, better: int, worse: int) -> Theorem | None:
        """That one node outlasts another, by logic from the facts about their parts."""
        outside = ~(self._parts[better] | self._parts[worse])
        facts = [fact for fact, parts in zip(self.found, self._about) if better != worse and not parts & outside]
        return knowing(facts, _by_logic, *absorbing(self._nodes.terms[better], self._nodes.terms[worse]), self._given)
