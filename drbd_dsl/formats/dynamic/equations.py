"""Times of failure defined by each other, perhaps in cycles. A tree is put in this form on its way to a term."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import reduce
from typing import Literal, NamedTuple, TypeAlias

from drbd_dsl.algebra.terms import ALWAYS, NEVER, Block, KOfN, Operation, Operator
from drbd_dsl.errors import UnsupportedError

MAX_STEPS = 3_000_000

Build: TypeAlias = Callable[[list[Block]], Block]
Order: TypeAlias = Literal["<", "<=", ">", ">="]
Kind: TypeAlias = (
    Literal["part", "from start", "any", "all", "vote", "only if", "wave", "guarded wave", "spared"] | Order
)


class Time:
    """An unknown, which `build` makes from the terms for its `inputs`. It may be named first and defined later.

    It fails at the instant that one of its `causes` does. A "wave" fails just after its input, within that instant.
    One "from start" fails just before the first wave of time 0, so that a wave after it is that first wave.
    """

    __slots__ = ("build", "causes", "inputs", "kind", "speeds", "term")
    kind: Kind
    build: Build
    inputs: Sequence["Time"]
    causes: Sequence["Time"]
    speeds: Sequence[Fraction]
    """For a part: its speed of ageing from each even input up to the next one."""
    term: Block
    """A part's component until the equations are solved, and then the solution."""

    def define(
        self, kind: Kind, build: Build, inputs: Sequence["Time"], causes: Sequence["Time"] | None = None
    ) -> "Time":
        self.kind, self.build, self.inputs, self.causes = kind, build, inputs, inputs if causes is None else causes
        return self

    def as_part(self, term: Block) -> "Time":
        self.kind, self.term = "part", term
        self.inputs = self.causes = self.speeds = ()
        return self


START, END = Time().as_part(ALWAYS), Time().as_part(NEVER)


class Spell(NamedTuple):
    """From one failure up to another."""

    start: Time
    until: Time


def earliest(blocks: list[Block]) -> Block:
    return _join(Operator.AND, blocks, NEVER, ALWAYS)


def latest(blocks: list[Block]) -> Block:
    return _join(Operator.OR, blocks, ALWAYS, NEVER)


def _join(operator: Operator, blocks: list[Block], neutral: Block, decisive: Block) -> Block:
    joined = neutral
    for block in blocks:
        if block is decisive:
            return block
        if block is not neutral:
            joined = block if joined is neutral else Operation(operator, joined, block)
    return joined


def voting(failures: int) -> Build:
    return lambda blocks: KOfN(len(blocks) - failures + 1, tuple(blocks))


def before(blocks: list[Block]) -> Block:
    x, y = blocks
    return x if x is NEVER or y is NEVER else NEVER if x is y or y is ALWAYS else x << y


_COMPARISONS: dict[Order, Build] = {
    "<": before,
    "<=": lambda blocks: blocks[0] if any(block is NEVER for block in blocks) else earliest(blocks) @ blocks[0],
    ">": lambda blocks: Operation(Operator.AFTER, *blocks),
    ">=": lambda blocks: Operation(Operator.INCLUSIVE_AFTER, *blocks),
}


def any_of(times: Iterable[Time]) -> Time:
    return _gather("any", earliest, times, END, START)


def all_of(times: Iterable[Time]) -> Time:
    return _gather("all", latest, times, START, END)


def _gather(kind: Kind, build: Build, times: Iterable[Time], neutral: Time, decisive: Time) -> Time:
    kept = [time for time in dict.fromkeys(times) if time is not neutral]
    if decisive in kept:
        return decisive
    return Time().define(kind, build, kept) if len(kept) > 1 else kept[0] if kept else neutral


def sooner(x: Time, y: Time) -> Time:
    """x, if it fails at an earlier instant than y."""
    return x if y is END else Time().define("only if", before, (x, y), (x,))


class Equations:
    """What the stages of a translation share: the comparisons made, and a bound on their work."""

    def __init__(self, path: str) -> None:
        self.path = path
        self.comparisons: list[Time] = []
        self._steps = 0

    def spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > MAX_STEPS:
            raise UnsupportedError(
                f"{self.path}: its spares, dependencies and constraints take more than the limit of "
                f"{MAX_STEPS:,} steps to untangle; split the tree, or shorten its cycles of dependencies"
            )

    def compare(self, x: Time, order: Order, y: Time) -> Time:
        """x, if it fails in this order with y. Within an instant, earlier waves come first."""
        if x is END or y is END:
            return x if order in ("<", "<=") else END
        self.comparisons.append(Time().define(order, _COMPARISONS[order], (x, y), (x,)))
        return self.comparisons[-1]

    def in_turn(self, times: Sequence[Time], order: Order) -> Time:
        return reduce(lambda earlier, time: self.compare(time, order, earlier), times)
