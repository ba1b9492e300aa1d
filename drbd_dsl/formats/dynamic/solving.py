"""Equations to one term. A cycle through a part's clock becomes `paced`, and any other cycle is unrolled."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import attrgetter

from drbd_dsl.algebra.dependencies import mutually_exclusive
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Pace, Paced, Standby
from drbd_dsl.algebra.walks import modules, postorder, strong_components
from drbd_dsl.formats.dynamic.equations import END, START, Equations, Time, before, earliest, latest

_INPUTS: Callable[[Time], Sequence[Time]] = attrgetter("inputs")


def _unknowns(time: Time) -> list[Time]:
    return [other for other in time.inputs if other is not START and other is not END]


class Solver:
    def __init__(self, equations: Equations, top: Time) -> None:
        self._equations, self._top = equations, top
        self._order = postorder([top], _INPUTS, {START, END})
        place = {time: index for index, time in enumerate(self._order)}
        cyclic = any(place.get(other, -1) >= index for time, index in place.items() for other in time.inputs)
        self._groups = strong_components(self._order, _unknowns) if cyclic else []
        self.cyclic = {time for group in self._groups for time in group if len(group) > 1 or time in time.inputs}

    def solve(self, ranks: Callable[[Time], int]) -> Block:
        """`ranks` orders the failures of one instant that exclude each other."""
        paced = {t for t in self._order if t.kind == "part" and t.inputs and (t in self.cyclic or not _only_waits(t))}
        if not paced and not self.cyclic:
            for time in self._order:
                if time.inputs:
                    _settle(time)
            return self._top.term

        def instantly(time: Time) -> list[Time]:
            return [] if time in paced else [other for other in time.inputs if other in members]

        closed = modules(self._order, _unknowns) if paced else set()
        open_parts: dict[Time, dict[Time, Block]] = {}
        for group in self._groups or [[time] for time in self._order]:
            members = set(group)
            parts = {time: time.term for time in group if time in paced}
            for knot in strong_components(postorder(group, instantly), instantly):
                if len(knot) > 1 or knot[0] in instantly(knot[0]):
                    self._unroll(knot, ranks)
                elif knot[0].inputs and knot[0] not in paced:
                    _settle(knot[0])
            for time in group:
                for other in time.inputs:
                    parts |= open_parts.get(other, {})
            self._equations.spend(len(parts) // 10)
            root = next((time for time in group if time in closed), None)
            if parts and root:
                root.term = _enclose(root, parts, split=len(group) == 1)
            elif parts:
                open_parts |= dict.fromkeys(group, parts)
        return self._top.term

    def _unroll(self, knot: list[Time], ranks: Callable[[Time], int]) -> None:
        """Cut the cycles, take the cut times to be NEVER, and let each round find at least one more of them."""
        members = set(knot)
        guarded = sorted((time for time in knot if time.kind == "guarded wave"), key=ranks)

        def edges(time: Time) -> list[Time]:
            return [other for other in time.inputs if other in members and other.kind != "guarded wave"]

        order = postorder(sorted(knot, key=lambda time: time.kind != "wave"), edges)
        place = {time: index for index, time in enumerate(order)}
        closing = {other: None for time in order for other in edges(time) if place[other] >= place[time]}
        cut = dict.fromkeys(guarded) | closing
        self._equations.spend(len(cut) * (sum(len(time.inputs) for time in knot) + 5 * len(cut)))
        monotone = all(time.kind in ("any", "all", "vote", "wave") for time in knot)
        rest = [time for time in order if time not in cut]
        known = [NEVER] * len(cut)
        for remaining in range(len(cut), -1, -1):
            for time, term in zip(cut, known):
                time.term = term
            for time in rest:
                _settle(time)
            if not remaining:
                break
            found = [time.build([other.term for other in time.inputs]) for time in cut]
            if not monotone and len(cut) > 1:  # only the earliest new failure is sure to stand
                first = mutually_exclusive(*(before([new, old]) for new, old in zip(found, known)))
                found = [earliest([old, new]) for old, new in zip(known, first)]
            known = found


def _only_waits(part: Time) -> bool:
    return len(part.speeds) == 1 and part.inputs[0] is START


def _settle(time: Time) -> None:
    if time.kind != "part":
        time.term = time.build([other.term for other in time.inputs])
    elif time.inputs[1].term is not ALWAYS:
        time.term = Standby(time.term, time.inputs[1].term, time.speeds[0])


def _enclose(root: Time, parts: dict[Time, Block], *, split: bool) -> Block:
    """The term for a module, under the paces of its parts. Inputs that share nothing get a `Paced` each, or none."""

    def under_paces(body: Block, times: Sequence[Time]) -> Block:
        rules: dict[tuple[Fraction, Block, Block], dict[Block, None]] = {}
        for time in times:
            for speed, start, until in zip(time.speeds, time.inputs[::2], time.inputs[1::2]):
                rules.setdefault((speed, start.term, until.term), {})[parts[time]] = None
        return Paced(body, tuple(Pace(tuple(units), *rule) for rule, units in rules.items())) if rules else body

    if not split or root.kind not in ("any", "all") or root.build not in (earliest, latest):
        return under_paces(root.term, list(parts))
    neighbours: dict[Time, list[Time]] = {}
    for time in postorder(_unknowns(root), _unknowns):
        for other in _unknowns(time):
            neighbours.setdefault(time, []).append(other)
            neighbours.setdefault(other, []).append(time)
    seen, inputs, blocks = set[Time](), set(root.inputs), []
    for time in root.inputs:
        if island := postorder([time], lambda time: neighbours.get(time, ()), seen):
            body = root.build([time.term for time in reversed(island) if time in inputs])
            blocks.append(under_paces(body, [time for time in island if time in parts]))
    return root.build(blocks)
