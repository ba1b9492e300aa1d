"""Whether linear forms in non-negative numbers can all be above 0, or at least 0: the simplex method, exactly.

The forms have no constant, so any solution can be scaled, and "above 0" is as good as "at least 1".
"""

import math
from itertools import zip_longest
from typing import NamedTuple, TypeAlias

import attrs
from gmpy2 import mpq

Form: TypeAlias = tuple[mpq, ...]
"""A coefficient for each unknown. Those left off the end are 0."""
_Row: TypeAlias = dict[int, mpq]
"""Coefficients by variable: the unknowns, and after them the slack of each fact."""

_ZERO, _ONE = mpq(0), mpq(1)
_CONSTANT = -1


def added(form: Form, factor: mpq, other: Form) -> Form:
    """`form` + `factor` · `other`."""
    return tuple([a + factor * b for a, b in zip_longest(form, other, fillvalue=_ZERO)])


class Fact(NamedTuple):
    """That a form is at least 0, or if `strict` above 0."""

    strict: bool
    form: Form


@attrs.frozen
class Inequalities:
    """Some facts, with a solution or the reason why there is none."""

    unknowns: int
    facts: tuple[Fact, ...] = ()
    rows: dict[int, _Row] = attrs.Factory(dict)
    """Each basic variable in terms of the others, which are 0 in the solution."""
    contradiction: tuple[tuple[int, int], ...] = ()
    """Positions of facts with multiples of them, whose sum is above 0 though it has no positive coefficient."""

    def solution(self, unknown: int) -> mpq:
        return self.rows.get(unknown, {}).get(_CONSTANT, _ZERO)

    def adding(self, fact: Fact) -> "Inequalities":
        """With one fact more. Taking the least variable each time is Bland's rule, under which the pivots end."""
        facts, rows, row = (*self.facts, fact), dict(self.rows), {_CONSTANT: -_ONE} if fact.strict else {}
        for unknown, coefficient in enumerate(fact.form):
            if coefficient:
                row = _plus(row, coefficient, rows.get(unknown, {unknown: _ONE}))
        rows[self.unknowns + len(self.facts)] = row
        while negative := [basic for basic, row in rows.items() if row.get(_CONSTANT, _ZERO) < 0]:
            row = rows.pop(leaving := min(negative)) | {leaving: -_ONE}  # this sums to 0
            entering = min((variable for variable, coefficient in row.items() if coefficient > 0), default=None)
            if entering is None:
                return Inequalities(self.unknowns, facts, {}, self._checked(facts, row))
            row = _plus({}, -1 / row[entering], row)
            rows = {basic: _plus(old, old[entering], row) if entering in old else old for basic, old in rows.items()}
            rows[entering] = _plus(row, _ONE, {entering: _ONE})
        return Inequalities(self.unknowns, facts, rows)

    def _checked(self, facts: tuple[Fact, ...], row: _Row) -> tuple[tuple[int, int], ...]:
        """The contradiction in a row that can't sum to 0. It is added up afresh, so the pivots needn't be trusted."""
        shares = {variable - self.unknowns: -share for variable, share in row.items() if variable >= self.unknowns}
        total: Form = ()
        for position, share in shares.items():
            total = added(total, share, facts[position].form)
        if min(shares.values()) <= 0 or max(total, default=_ZERO) > 0 or not any(facts[n].strict for n in shares):
            raise ArithmeticError("the simplex method gave a contradiction that is none; please report this")
        scale = math.lcm(*(int(share.denominator) for share in shares.values()))
        return tuple([(position, int(share * scale)) for position, share in shares.items()])


def _plus(row: _Row, factor: mpq, other: _Row) -> _Row:
    total = row | {variable: row.get(variable, _ZERO) + factor * share for variable, share in other.items()}
    return {variable: share for variable, share in total.items() if share}
