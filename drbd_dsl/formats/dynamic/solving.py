"""Equations to one term. A cycle through a part's clock becomes `paced`, and any other cycle is unrolled."""

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from operator import attrgetter

from drbd_dsl.algebra.dependencies import mutually_exclusive
from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, Pace, Paced, Spared, Standby
from drbd_dsl.algebra.walks import postorder, strong_components, survey
from drbd_dsl.formats.dynamic.equations import END, START, EquationKind, Equations, UnknownTime, before
from drbd_dsl.formats.gate_terms import earliest, latest, under_gate_name

_MONOTONE = (EquationKind.ANY, EquationKind.ALL, EquationKind.VOTE, EquationKind.NEXT_WAVE)
"""An earlier failure of an input never makes these fail later."""
_PARTS_PER_STEP = 10
"""Copying a part from one dictionary to another is that much quicker than a step."""
_TERMS_PER_CUT = 5
"""What a round of unrolling builds for each cut time, to keep only the earliest new failure."""


def _unknown_inputs(time: UnknownTime) -> list[UnknownTime]:
    return [other for other in time.inputs if other is not START and other is not END]


class EquationSolver:
    """Solves the equations that one time depends on."""

    def __init__(self, equations: Equations, top: UnknownTime) -> None:
        self._equations, self._top = equations, top
        self._order = postorder([top], attrgetter("inputs"), {START, END})
        place = {time: index for index, time in enumerate(self._order)}
        has_cycle = any(place.get(other, -1) >= index for time, index in place.items() for other in time.inputs)
        self._groups = strong_components(self._order, _unknown_inputs) if has_cycle else []
        self.cyclic = {time for group in self._groups for time in group if len(group) > 1 or time in time.inputs}
        """The times that depend on themselves."""

    def solve(self, names: Mapping[UnknownTime, str], rank: Callable[[UnknownTime], int]) -> Block:
        """The term of the top, in which the gates have their `names`.

        `rank` orders the forced failures of one instant that exclude each other.
        """
        parts = (time for time in self._order if time.kind is EquationKind.PART and time.paces)
        paced = {part for part in parts if part in self.cyclic or not _only_waits(part)}
        if paced or self.cyclic:
            self._solve_by_groups(paced, names, rank)
        else:
            for time in self._order:
                if time.inputs:
                    _settle(time)
                    _name(time, names)
        return self._top.term

    def _solve_by_groups(
        self, paced: set[UnknownTime], names: Mapping[UnknownTime, str], rank: Callable[[UnknownTime], int]
    ) -> None:
        """A `paced` part stands as its bare component, until a `Paced` closes over the smallest module around it."""
        closed = survey(self._top, _unknown_inputs).modules if paced else set()
        open_parts: dict[UnknownTime, dict[UnknownTime, Block]] = {}
        for group in self._groups or [[time] for time in self._order]:
            parts = {time: time.term for time in group if time in paced}
            self._settle_group(group, paced, rank)
            for time in group:
                for other in time.inputs:
                    parts |= open_parts.get(other, {})
            self._equations.spend(len(parts) // _PARTS_PER_STEP)
            root = next((time for time in group if time in closed), None)
            if parts and root:
                root.term = _enclose(root, parts, may_split=len(group) == 1)
            elif parts:
                open_parts |= dict.fromkeys(group, parts)
            for time in group:  # only now, since within a cycle a gate has several terms on the way to its last
                _name(time, names)

    def _settle_group(
        self, group: list[UnknownTime], paced: set[UnknownTime], rank: Callable[[UnknownTime], int]
    ) -> None:
        """With the paced parts taken as given, the cycles that are left act within one instant."""
        members = set(group)

        def instant_inputs(time: UnknownTime) -> list[UnknownTime]:
            return [] if time in paced else [other for other in time.inputs if other in members]

        for knot in strong_components(postorder(group, instant_inputs), instant_inputs):
            if len(knot) > 1 or knot[0] in instant_inputs(knot[0]):
                self._unroll(knot, rank)
            elif knot[0].inputs and knot[0] not in paced:
                _settle(knot[0])

    def _unroll(self, knot: list[UnknownTime], rank: Callable[[UnknownTime], int]) -> None:
        """Cut the cycles, take the cut times to be NEVER, and let each round find at least one more of them."""
        cut, rest = _cut(knot, rank)
        self._equations.spend(len(cut) * (sum(len(time.inputs) for time in knot) + _TERMS_PER_CUT * len(cut)))
        is_monotone = all(time.kind in _MONOTONE for time in knot)

        def assume(terms: list[Block]) -> None:
            for time, term in zip(cut, terms):
                time.term = term
            for time in rest:
                _settle(time)

        known = [NEVER] * len(cut)
        for _ in cut:
            assume(known)
            found = [time.build([other.term for other in time.inputs]) for time in cut]
            if not is_monotone and len(cut) > 1:  # only the earliest new failure is sure to stand
                first = mutually_exclusive(*(before([new, old]) for new, old in zip(found, known)))
                found = [earliest([old, new]) for old, new in zip(known, first)]
            known = found
        assume(known)


def _cut(knot: list[UnknownTime], rank: Callable[[UnknownTime], int]) -> tuple[list[UnknownTime], list[UnknownTime]]:
    """Times that break all the knot's cycles, and the others, each after its inputs."""
    members = set(knot)
    guarded = sorted((time for time in knot if time.kind is EquationKind.GUARDED_WAVE), key=rank)

    def edges(time: UnknownTime) -> list[UnknownTime]:
        return [other for other in time.inputs if other in members and other.kind is not EquationKind.GUARDED_WAVE]

    order = postorder(sorted(knot, key=lambda time: time.kind is not EquationKind.NEXT_WAVE), edges)
    place = {time: index for index, time in enumerate(order)}
    closing = (other for time in order for other in edges(time) if place[other] >= place[time])
    cut = dict.fromkeys([*guarded, *closing])
    return list(cut), [time for time in order if time not in cut]


def _only_waits(part: UnknownTime) -> bool:
    """Whether a part is slowed just once, from the start, as a spare is."""
    return len(part.paces) == 1 and part.paces[0].period.start is START


def _settle(time: UnknownTime) -> None:
    """Build the term of a time from those of its inputs. A part here is one that only waits."""
    if time.kind is not EquationKind.PART:
        time.term = time.build([other.term for other in time.inputs])
        return
    (wait,) = time.paces
    main = wait.period.until.term
    if main is not ALWAYS:
        is_in_order = wait.is_sequence and main is not NEVER
        time.term = (
            Spared((main,), (time.term,), wait.speed, 0) if is_in_order else Standby(time.term, main, wait.speed)
        )


def _name(time: UnknownTime, names: Mapping[UnknownTime, str]) -> None:
    if time in names:
        time.term = under_gate_name(names[time], time.term)


def _enclose(root: UnknownTime, parts: dict[UnknownTime, Block], *, may_split: bool) -> Block:
    """The term for a module, under the paces of its parts. Inputs that share nothing get a `Paced` each, or none."""

    def under_paces(body: Block, times: Sequence[UnknownTime]) -> Block:
        units_by_rule: dict[tuple[Fraction, Block, Block], dict[Block, None]] = {}
        for time in times:
            for speed, (start, until), _ in time.paces:
                units_by_rule.setdefault((speed, start.term, until.term), {})[parts[time]] = None
        paces = tuple(Pace(tuple(units), *rule) for rule, units in units_by_rule.items())
        return Paced(body, paces) if paces else body

    if not may_split or root.kind not in (EquationKind.ANY, EquationKind.ALL) or root.build not in (earliest, latest):
        return under_paces(root.term, list(parts))
    neighbours: dict[UnknownTime, list[UnknownTime]] = {}
    for time in postorder(_unknown_inputs(root), _unknown_inputs):
        for other in _unknown_inputs(time):
            neighbours.setdefault(time, []).append(other)
            neighbours.setdefault(other, []).append(time)
    seen, inputs, blocks = set[UnknownTime](), set(root.inputs), []
    for time in root.inputs:
        if island := postorder([time], lambda time: neighbours.get(time, ()), seen):
            body = root.build([time.term for time in reversed(island) if time in inputs])
            blocks.append(under_paces(body, [time for time in island if time in parts]))
    return root.build(blocks)
