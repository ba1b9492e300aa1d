"""Order within an instant. A part fails in wave 0, its dependents in wave 1, theirs in wave 2, and so on.

Terms know only times, so a wave is told by another time: `within(x, k)` is x if that fails by wave k of its instant,
and is later than x if not. Comparisons are rewritten with these only where they could come out differently.
"""

from drbd_dsl.algebra.terms import Component
from drbd_dsl.algebra.walks import postorder, strong_components
from drbd_dsl.formats.dynamic.equations import END, Equations, Time, all_of, any_of, before, earliest, latest, sooner
from drbd_dsl.lifetimes.laws import Bernoulli

_WAVES = ("wave", "guarded wave")
_AT_START, _BEFORE_START = 1, 2


class Waves:
    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._last: dict[Time, int] = {}
        self._sources: dict[Time, int] = {}
        self._within: dict[tuple[Time, int], Time] = {}
        self._undefined: list[tuple[Time, int]] = []

    def _study(self, time: Time) -> None:
        """Find the last wave in which it can fail, and a bit for each part whose failure can set it off."""
        if time in self._last:
            return

        def unseen(node: Time) -> list[Time]:
            return [cause for cause in node.causes if cause not in self._last]

        for group in strong_components(postorder([time], unseen), unseen):
            outside = [cause for node in group for cause in node.causes if cause in self._last]
            last = max((self._last[cause] for cause in outside), default=0) + sum(n.kind in _WAVES for n in group)
            sources = 0
            for cause in outside:
                sources |= self._sources[cause]
            if group[0].kind == "part":
                part = group[0].term
                at_start = not isinstance(part, Component) or isinstance(part.lifetime, Bernoulli)
                sources = _AT_START if at_start else 4 << len(self._last)
            elif group[0].kind == "from start":
                last, sources = -1, _AT_START | _BEFORE_START
            self._equations.spend(sources.bit_length() // 1000)
            for node in group:
                self._last[node], self._sources[node] = last, sources

    def last(self, time: Time) -> int:
        self._study(time)
        return self._last[time]

    def sources(self, time: Time) -> int:
        """Two times can tie only if these have a bit in common."""
        self._study(time)
        return self._sources[time]

    def refine(self) -> None:
        """Rewrite the comparisons that depend on waves."""
        changes = []
        for time in self._equations.comparisons:
            x, y = time.inputs
            first, second = (x, y) if time.kind in ("<", ">=") else (y, x)
            if self.last(second) and self.sources(x) & self.sources(y):
                changes.append((time, x, self._precedes(first, second)))
        while self._undefined:
            self._define(*self._undefined.pop())
        for time, x, precedes in changes:
            time.define("only if", latest if time.kind in ("<", ">") else before, (x, precedes), (x,))

    def _precedes(self, x: Time, y: Time) -> Time:
        """x, if it fails at an earlier instant than y, or in an earlier wave."""
        ways = [sooner(x, y)]
        for wave in range(self.last(y)):
            tied = Time().define("only if", lambda blocks: blocks[0] @ blocks[1], (self.within(x, wave), y))
            ways.append(sooner(tied, self.within(y, wave)))
        return any_of(ways)

    def within(self, time: Time, wave: int) -> Time:
        if self.last(time) <= wave:
            return time
        if wave < -1 or (wave < 0 and not self.sources(time) & _BEFORE_START):
            return END
        if (time, wave) not in self._within:
            self._equations.spend(10 * len(time.causes))
            self._within[time, wave] = Time()
            self._undefined.append((time, wave))
        return self._within[time, wave]

    def _define(self, time: Time, wave: int) -> None:
        def in_time(cause: Time) -> Time:
            return any_of([sooner(cause, time), self.within(cause, wave)]) if self.last(cause) > wave else cause

        if time.kind in _WAVES:
            result = all_of([time, self.within(time.causes[0], wave - 1)])
        elif time.kind == "any":
            result = any_of(self.within(cause, wave) for cause in time.causes)
        elif time.kind == "vote":
            result = Time().define("vote", time.build, [in_time(cause) for cause in time.causes])
        else:
            result = all_of([time, *(in_time(cause) for cause in time.causes if self.last(cause) > wave)])
        self._within[time, wave].define("any", earliest, (result,))
