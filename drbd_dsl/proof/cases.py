"""The decision step for the linear arithmetic of waiting.

Once it is known which atoms fail at all, and how each comparison comes out, every time is a linear form in the atoms.
All such cases that can occur are tried. `theories/waiting.v` asks the same questions in the same order.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.meaning import Time
from drbd_dsl.algebra.terms import ALWAYS, Block, KOfN, Operation, Operator, Standby
from drbd_dsl.errors import UnsupportedError
from drbd_dsl.numerics.exact import fraction_of
from drbd_dsl.proof.goal import Gates, is_transparent
from drbd_dsl.proof.hypotheses import Hypothesis
from drbd_dsl.proof.inequalities import Fact, Form, Inequalities, added

MAX_CASES = 60_000
"""Some seconds here, and about as long as Coq can be asked to read."""
_MAX_ATOMS = 10
"""Each may be 0, finite or infinite, so more than these have more than `MAX_CASES`."""

_Time: TypeAlias = Form | None
"""None is never."""
_MINUS = mpq(-1)


class _Question(Exception):
    """Whether a form is at least 0, or else whether the atom at hand never fails."""

    def __init__(self, form: Form | None = None) -> None:
        self.form = form


class _Case(NamedTuple):
    """The times that are worked out so far, the answers that the next one has had, and all that was assumed."""

    times: dict[int, _Time]
    answers: tuple[bool, ...]
    assumed: Inequalities


class Cases(Gates):
    """Decides an equation. Raises `UnsupportedError` if it has too many cases."""

    def __init__(self, lhs: Block, rhs: Block, hypotheses: Iterable[Hypothesis], hide: Iterable[Block] = ()) -> None:
        super().__init__(lhs, rhs, hypotheses, hide, is_transparent)
        self.order = sorted(self.atoms + self.gates)
        self.tree: list[Inequalities | None] = []
        """Each question as None, before its cases for no and for yes. A case that ends has what it assumed."""
        self.refutation: dict[int, Time] | None = None
        """Times of the atoms that meet the conditions and part the two sides, or None if there are none."""
        pending = [_Case({}, (), Inequalities(len(self.atoms)))]
        while pending and self.refutation is None:
            if len(self.tree) > MAX_CASES or len(self.atoms) > _MAX_ATOMS:
                raise UnsupportedError(f"the waits of a goal with {len(self.atoms)} parts make too many cases")
            pending += self._follow(pending.pop())

    def _follow(self, case: _Case) -> list[_Case]:
        """Work on to the next question, and give its two cases, the one for yes first."""
        times, answers, assumed = dict(case.times), case.answers, case.assumed
        try:
            for node in () if assumed.contradiction else self.order[len(times) :]:
                times[node], answers = self._time(node, times, iter(answers)), ()
            if not assumed.contradiction and not self._holds(times, iter(answers)):
                lives = {atom: fraction_of(assumed.solution(place)) for place, atom in enumerate(self.atoms)}
                self.refutation = {atom: math.inf if times[atom] is None else life for atom, life in lives.items()}
        except _Question as question:
            yes = no = assumed
            if (form := question.form) is not None:
                yes, no = assumed.adding(Fact(False, form)), assumed.adding(Fact(True, added((), _MINUS, form)))
            self.tree.append(None)
            return [_Case(times, (*answers, True), yes), _Case(times, (*answers, False), no)]
        self.tree.append(Inequalities(0, assumed.facts, {}, assumed.contradiction))
        return []

    def _time(self, node: int, times: dict[int, _Time], answers: Iterator[bool]) -> _Time:
        if node in self.atoms:
            return None if _answer(answers) else (*[mpq(0)] * self.atoms.index(node), mpq(1))
        term, below = self.nodes.terms[node], [times[operand] for operand in self.nodes.operands[node]]
        if isinstance(term, Operation):
            return _operated(term.operator, below[0], below[1], answers)
        if isinstance(term, Standby) and isinstance(term.waiting, Fraction):
            return _waited(mpq(term.waiting), below[0], below[1], answers)
        if isinstance(term, KOfN):
            latest_first: list[_Time] = []
            for time in reversed(below):
                for place, other in enumerate(latest_first):
                    if not _at_most(time, other, answers):
                        latest_first[place], time = time, other
                latest_first.append(time)
            return latest_first[term.k - 1]
        return () if term is ALWAYS else None

    def _holds(self, times: dict[int, _Time], answers: Iterator[bool]) -> bool:
        def related(x: int, sign: str, y: int) -> bool:
            back = _at_most(times[y], times[x], answers)
            return not back if sign == "<" else back and _at_most(times[x], times[y], answers)

        return not all(related(*condition) for condition in self.conditions) or related(self.lhs, "=", self.rhs)


def _answer(answers: Iterator[bool], form: Form | None = None) -> bool:
    if (answer := next(answers, None)) is None:
        raise _Question(form)
    return answer


def _at_most(x: _Time, y: _Time, answers: Iterator[bool]) -> bool:
    if x is None or y is None:
        return y is None
    gap = added(y, _MINUS, x)
    return all(coefficient >= 0 for coefficient in gap) or _answer(answers, gap)


def _operated(operator: Operator, x: _Time, y: _Time, answers: Iterator[bool]) -> _Time:
    match operator:
        case Operator.AND:
            return x if _at_most(x, y, answers) else y
        case Operator.OR:
            return y if _at_most(x, y, answers) else x
        case Operator.AFTER:
            return None if _at_most(x, y, answers) else x
        case Operator.BEFORE:
            return None if _at_most(y, x, answers) else x
        case Operator.INCLUSIVE_AFTER:
            return x if _at_most(y, x, answers) else None
        case Operator.SIMULTANEOUS:
            return x if _at_most(x, y, answers) & _at_most(y, x, answers) else None


def _waited(dormancy: mpq, main: _Time, life: _Time, answers: Iterator[bool]) -> _Time:
    """A spare dies waiting at life / dormancy, if that is no later than its main. Otherwise it gains its idle time."""
    if life is None or _at_most(life, (), answers):
        return life
    if main is None or _answer(answers, added(added((), dormancy, main), _MINUS, life)):
        return added((), 1 / dormancy, life) if dormancy else None
    return added(life, 1 - dormancy, main)
