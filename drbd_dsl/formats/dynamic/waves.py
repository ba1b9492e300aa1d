"""Order within an instant. A part fails in wave 0, its dependents in wave 1, theirs in wave 2, and so on.

Terms know only times, so a wave is told by another time: `_by_wave(x, k)` is x if that fails by wave k of its instant,
and is later than x if not. Comparisons are rewritten with these only where they could come out differently.
"""

from drbd_dsl.algebra.terms import Component
from drbd_dsl.algebra.walks import postorder, strong_components
from drbd_dsl.formats.dynamic.equations import END, EquationKind, Equations, UnknownTime, all_of, any_of, before, sooner
from drbd_dsl.formats.gate_terms import latest
from drbd_dsl.lifetimes.laws import Bernoulli

_WAVES = (EquationKind.NEXT_WAVE, EquationKind.GUARDED_WAVE)
_AT_START, _BEFORE_START, _FIRST_PART = 1, 2, 4
"""Bits of `sources`. All that fails at time 0 has the first, and what fails in wave −1 of it has the second too."""
_BITS_PER_STEP = 1000
_STEPS_PER_CAUSE = 10
"""About how many unknowns `_define` makes, and later stages visit, for each cause."""


class Waves:
    """Finds out, on demand, which times can tie and in which waves."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._last: dict[UnknownTime, int] = {}
        self._sources: dict[UnknownTime, int] = {}
        self._by_waves: dict[tuple[UnknownTime, int], UnknownTime] = {}
        self._undefined: list[tuple[UnknownTime, int]] = []

    def last(self, time: UnknownTime) -> int:
        """The last wave of an instant in which it can fail."""
        self._study(time)
        return self._last[time]

    def sources(self, time: UnknownTime) -> int:
        """A bit for each part whose failure can set it off. Two times can tie only if they have one in common."""
        self._study(time)
        return self._sources[time]

    def _study(self, time: UnknownTime) -> None:
        """Find `last` and `sources` for a time and all its causes. The times on a cycle share theirs."""
        if time in self._last:
            return

        def unseen(node: UnknownTime) -> list[UnknownTime]:
            return [cause for cause in node.causes if cause not in self._last]

        for group in strong_components(postorder([time], unseen), unseen):
            outside = [cause for node in group for cause in node.causes if cause in self._last]
            last = max((self._last[cause] for cause in outside), default=0) + sum(n.kind in _WAVES for n in group)
            sources = 0
            for cause in outside:
                sources |= self._sources[cause]
            if group[0].kind is EquationKind.PART:
                part = group[0].term
                at_start = not isinstance(part, Component) or isinstance(part.lifetime, Bernoulli)
                sources = _AT_START if at_start else _FIRST_PART << len(self._last)
            elif group[0].kind is EquationKind.FROM_START:
                last, sources = -1, _AT_START | _BEFORE_START
            self._equations.spend(sources.bit_length() // _BITS_PER_STEP)
            for node in group:
                self._last[node], self._sources[node] = last, sources

    def refine(self) -> None:
        """Rewrite the comparisons that depend on waves.

        Each turns on whether one time strictly precedes the other: a strict comparison needs that, and one that
        allows ties needs the opposite not to happen.
        """
        changes = []
        for comparison in self._equations.comparisons:
            x, y = comparison.inputs
            first, second = (x, y) if comparison.kind in (EquationKind.BEFORE, EquationKind.AFTER_OR_WITH) else (y, x)
            if self.last(second) and self.sources(x) & self.sources(y):
                changes.append((comparison, x, self._precedes(first, second)))
        while self._undefined:
            self._define(*self._undefined.pop())
        for comparison, x, precedes in changes:
            is_strict = comparison.kind in (EquationKind.BEFORE, EquationKind.AFTER)
            comparison.define(EquationKind.ONLY_IF, latest if is_strict else before, (x, precedes), (x,))

    def _precedes(self, x: UnknownTime, y: UnknownTime) -> UnknownTime:
        """x, if it fails at an earlier instant than y, or in an earlier wave."""
        ways = [sooner(x, y)]
        for wave in range(self.last(y)):
            tied = UnknownTime().define(
                EquationKind.ONLY_IF, lambda pair: pair[0] @ pair[1], (self._by_wave(x, wave), y)
            )
            ways.append(sooner(tied, self._by_wave(y, wave)))
        return any_of(ways)

    def _by_wave(self, time: UnknownTime, wave: int) -> UnknownTime:
        """The time if it fails by this wave, and a later one if not. `_define` gives it its equation afterwards."""
        if self.last(time) <= wave:
            return time
        if wave < -1 or (wave < 0 and not self.sources(time) & _BEFORE_START):
            return END
        if (time, wave) not in self._by_waves:
            self._equations.spend(_STEPS_PER_CAUSE * len(time.causes))
            self._by_waves[time, wave] = UnknownTime()
            self._undefined.append((time, wave))
        return self._by_waves[time, wave]

    def _define(self, time: UnknownTime, wave: int) -> None:
        def in_time(cause: UnknownTime) -> UnknownTime:
            """The cause, if it failed at an earlier instant than `time`, or by this wave."""
            return any_of([sooner(cause, time), self._by_wave(cause, wave)]) if self.last(cause) > wave else cause

        if time.kind in _WAVES:
            result = all_of([time, self._by_wave(time.causes[0], wave - 1)])
        elif time.kind is EquationKind.ANY:
            result = any_of(self._by_wave(cause, wave) for cause in time.causes)
        elif time.kind is EquationKind.VOTE:
            result = UnknownTime().define(EquationKind.VOTE, time.build, [in_time(cause) for cause in time.causes])
        else:
            result = all_of([time, *(in_time(cause) for cause in time.causes if self.last(cause) > wave)])
        self._by_waves[time, wave].define_as(result)
