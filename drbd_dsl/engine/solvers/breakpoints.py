"""Where the kinks or peaks of the leaves' laws show in a stage's integrands, and in its results.

A stage's result is a function of the leaves' ages at its start and of its length. Each breakpoint lies where some
affine form of those is 0. Integrating over the next failure time h leaves a breakpoint wherever two cuts in h meet.
"""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.solvers.stages import Stages
from drbd_dsl.errors import TooLarge

Form: TypeAlias = tuple[tuple[int, mpq], ...]
"""(variable, coefficient) in order. A variable is a leaf, standing for its age, or one of these two."""
LENGTH, CONSTANT = -1, -2

_MAX_CUTS = 600
"""Every pair of cuts may meet, so the work grows as the square of this."""
_ONE = mpq(1)


def _sum(*terms: tuple[mpq, Form]) -> Form:
    total: dict[int, mpq] = {}
    for factor, form in terms:
        for variable, coefficient in form:
            total[variable] = total.get(variable, 0) + factor * coefficient
    return tuple(sorted(item for item in total.items() if item[1]))


def _zeros(forms: Iterable[Form]) -> set[Form]:
    """One form for each set of zeros. No variable is negative, so a form whose signs all agree has none inside."""
    mixed = (form for form in forms if any((c > 0) != (form[0][1] > 0) for _, c in form))
    return {_sum((1 / form[0][1], form)) for form in mixed}


class Breakpoints:
    def __init__(self, stages: Stages, ages: Mapping[int, Sequence[mpq]]) -> None:
        """`ages` gives the positions of each leaf's breakpoints."""
        self._stages, self._ages = stages, ages
        self._cuts: dict[int, set[Form]] = {}
        self._steady: dict[int, set[Form]] = {}
        """Breakpoints that don't move with h."""
        self._forms: dict[int, set[Form]] = {}

    def cuts(self, state: int) -> set[Form]:
        """The values of h at which the integrands from this state have a breakpoint."""
        if not any(self._ages.values()):
            return set()
        if state not in self._cuts:
            for other in postorder([state], self._next):
                if other not in self._cuts:
                    self._find(other)
        return self._cuts[state]

    def overall(self) -> set[mpq]:
        """The times at which the group's own law has a breakpoint."""
        forms = [dict(form) for state in self._stages.starts if any(self._ages.values()) for form in self._of(state)]
        times = {-form.get(CONSTANT, 0) / form[LENGTH] for form in forms if LENGTH in form}
        return {time for time in times if time > 0}

    def _next(self, state: int) -> list[int]:
        here = self._stages.transitions[state]
        return [] if state in self._cuts else [*here.failures.values(), *here.deadlines.values()]

    def _of(self, state: int) -> set[Form]:
        if state not in self._forms:
            ends: list[Form] = [(), ((LENGTH, _ONE),)]
            meetings = (_sum((_ONE, a), (-_ONE, b)) for a, b in combinations([*self.cuts(state), *ends], 2))
            self._forms[state] = _zeros(meetings) | self._steady[state]
        return self._forms[state]

    def _find(self, state: int) -> None:
        stages, here = self._stages, self._stages.transitions[state]
        cuts: set[Form] = set()
        steady: set[Form] = set()

        def slope(form: Form) -> mpq:
            return sum((c * (-1 if v == LENGTH else here.speeds.get(v, 0)) for v, c in form), mpq(0))

        def follow(form: Form) -> None:
            """Occurrence a form that holds at the next failure."""
            if here.settled or not (rate := slope(form)):
                steady.add(form)
            else:
                cuts.add(_sum((-1 / rate, form)))

        for leaf, speed in here.speeds.items():
            for age in self._ages.get(leaf, ()):
                now: Form = ((CONSTANT, -age), (leaf, _ONE))
                steady.add(_sum((_ONE, now), (speed, ((LENGTH, _ONE),))))
                if leaf in stages.watched:
                    follow(now)
        for to in here.failures.values():
            if stages.stays(state, to):
                cuts |= self._cuts[to]
                steady |= self._steady[to]
            else:
                for form in self._of(to):
                    follow(form)
        for due, to in here.deadlines.items():
            leaf = min(due)
            when = _sum((1 / here.speeds[leaf], ((CONSTANT, stages.fixed[leaf]), (leaf, -_ONE))))
            steady.update(_sum((_ONE, form), (slope(form), when)) for form in self._of(to))
        if len(cuts) > _MAX_CUTS:
            raise TooLarge(f"have laws whose kinks or peaks combine in over {_MAX_CUTS} ways, a fixed limit")
        self._cuts[state], self._steady[state] = cuts, _zeros(steady)
