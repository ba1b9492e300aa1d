"""Times of failure defined by each other, perhaps in cycles. A tree is put in this form on its way to a term."""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from fractions import Fraction
from functools import reduce
from typing import NamedTuple, Self, TypeAlias

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, KOfN, Operation, Operator
from drbd_dsl.errors import UnsupportedError, WorkAllowance
from drbd_dsl.formats.gate_terms import earliest, latest
from drbd_dsl.formats.limits import MAX_TRANSLATION_STEPS

Build: TypeAlias = Callable[[list[Block]], Block]
"""Makes the term of an unknown from the terms of its inputs."""


class EquationKind(Enum):
    """How an unknown follows from its inputs."""

    PART = auto()
    """A basic event's own failure, or a constant. Its inputs only set the speed at which it ages."""
    ANY = auto()
    ALL = auto()
    VOTE = auto()
    SPARED = auto()
    """A main with its spares, as `shared_spares` or `cold_spare` builds it."""
    ONLY_IF = auto()
    """Fails with its one cause, or never. Its other inputs decide which."""
    BEFORE = auto()
    """This and the next three are comparisons: the first input, if it fails in this order with the second."""
    BEFORE_OR_WITH = auto()
    AFTER = auto()
    AFTER_OR_WITH = auto()
    NEXT_WAVE = auto()
    """A failure forced by a dependency: at the instant of its input, but one wave later."""
    GUARDED_WAVE = auto()
    """The same, where a constraint may start to forbid it at that very instant."""
    FROM_START = auto()
    """An event with `prob=`, moved to just before the first wave of time 0, so that its next wave is that first."""


class UnknownTime:
    """A time of failure. It may be used first and defined later, which is how cycles come about."""

    __slots__ = ("build", "causes", "inputs", "kind", "paces", "term")
    kind: EquationKind
    build: Build
    inputs: Sequence["UnknownTime"]
    causes: Sequence["UnknownTime"]
    """The inputs at whose instant of failure it can fail."""
    paces: Sequence["Slowdown"]
    """For a part: when it ages at less than full speed."""
    term: Block
    """A part's component until the equations are solved, and then the solution."""

    def define(
        self,
        kind: EquationKind,
        build: Build,
        inputs: Sequence["UnknownTime"],
        causes: Sequence["UnknownTime"] | None = None,
    ) -> Self:
        """Give it its equation. By default, every input is a cause."""
        self.kind, self.build, self.inputs, self.causes = kind, build, inputs, inputs if causes is None else causes
        return self

    def define_as(self, other: "UnknownTime") -> Self:
        """Make it the same time as another."""
        return self.define(EquationKind.ANY, earliest, (other,))

    def define_as_part(self, term: Block) -> Self:
        """Make it a part that ages at full speed, or a constant."""
        self.kind, self.term = EquationKind.PART, term
        self.inputs = self.causes = self.paces = ()
        return self

    def slow_down(self, paces: Sequence["Slowdown"]) -> None:
        """Set a part's paces, which makes it depend on the times at which they start and end."""
        self.paces = paces
        self.inputs = [time for pace in paces for time in (pace.period.start, pace.period.until)]


START, END = UnknownTime().define_as_part(ALWAYS), UnknownTime().define_as_part(NEVER)
"""Time 0, and never."""


class Period(NamedTuple):
    """From one failure up to another."""

    start: UnknownTime
    until: UnknownTime


class Slowdown(NamedTuple):
    """A `Pace` before its times are solved."""

    speed: Fraction
    period: Period
    is_sequence: bool = False
    """Whether it is the wait of an event for its turn in a `seq` or a `sand`, which is how `in_order` waits."""


def voting(failures: int) -> Build:
    """For a gate that fails when this many of its inputs have."""
    return lambda blocks: KOfN(len(blocks) - failures + 1, tuple(blocks))


def before(blocks: list[Block]) -> Block:
    """`x << y`, or a simpler term where one of them is a constant."""
    x, y = blocks
    if x is NEVER or y is NEVER:
        return x
    return NEVER if x is y or y is ALWAYS else x << y


def _before_or_with(blocks: list[Block]) -> Block:
    x, y = blocks
    return x if x is NEVER or y is NEVER else earliest(blocks) @ x


_COMPARISONS: dict[EquationKind, Build] = {
    EquationKind.BEFORE: before,
    EquationKind.BEFORE_OR_WITH: _before_or_with,
    EquationKind.AFTER: lambda blocks: Operation(Operator.AFTER, *blocks),
    EquationKind.AFTER_OR_WITH: lambda blocks: Operation(Operator.INCLUSIVE_AFTER, *blocks),
}


def any_of(times: Iterable[UnknownTime]) -> UnknownTime:
    """The earliest of the times."""
    return _gather(EquationKind.ANY, earliest, times, neutral=END, decisive=START)


def all_of(times: Iterable[UnknownTime]) -> UnknownTime:
    """The latest of the times."""
    return _gather(EquationKind.ALL, latest, times, neutral=START, decisive=END)


def _gather(
    kind: EquationKind, build: Build, times: Iterable[UnknownTime], neutral: UnknownTime, decisive: UnknownTime
) -> UnknownTime:
    kept = [time for time in dict.fromkeys(times) if time is not neutral]
    if decisive in kept:
        return decisive
    return UnknownTime().define(kind, build, kept) if len(kept) > 1 else kept[0] if kept else neutral


def sooner(x: UnknownTime, y: UnknownTime) -> UnknownTime:
    """x, if it fails at an earlier instant than y. Unlike `Equations.before`, this takes no account of waves."""
    return x if y is END else UnknownTime().define(EquationKind.ONLY_IF, before, (x, y), (x,))


class Equations:
    """What the stages of a translation share: the comparisons made, which `Waves` refines, and a bound on work."""

    def __init__(self, path: str) -> None:
        self.comparisons: list[UnknownTime] = []
        refusal = UnsupportedError(
            f"{path}: its spares, dependencies and constraints take more than the limit of "
            f"{MAX_TRANSLATION_STEPS:,} steps to untangle; split the tree, or shorten its cycles of dependencies"
        )
        self.spend = WorkAllowance(MAX_TRANSLATION_STEPS, refusal).spend
        """Called with the number of steps before or after any work that can grow faster than the tree."""

    def compare(self, x: UnknownTime, order: EquationKind, y: UnknownTime) -> UnknownTime:
        """x, if it fails in this order with y. Within an instant, earlier waves come first."""
        if x is END or y is END:
            return x if order in (EquationKind.BEFORE, EquationKind.BEFORE_OR_WITH) else END
        self.comparisons.append(UnknownTime().define(order, _COMPARISONS[order], (x, y), (x,)))
        return self.comparisons[-1]

    def before(self, x: UnknownTime, y: UnknownTime) -> UnknownTime:
        """x, if it fails before y."""
        return self.compare(x, EquationKind.BEFORE, y)

    def before_or_with(self, x: UnknownTime, y: UnknownTime) -> UnknownTime:
        """x, unless y fails before it."""
        return self.compare(x, EquationKind.BEFORE_OR_WITH, y)

    def in_turn(self, times: Sequence[UnknownTime], order: EquationKind) -> UnknownTime:
        """The last of the times, if each is in this order with the one before it."""
        return reduce(lambda earlier, time: self.compare(time, order, earlier), times)
