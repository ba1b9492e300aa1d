"""A maintained group as plain records. They refer to each other by their positions in `Plant.nodes`."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.timings import Duty, Window
from drbd_dsl.algebra.walks import postorder
from drbd_dsl.engine.compile.gates import CrewNode


class Tests(NamedTuple):
    """The dates of some proof tests."""

    first: mpq
    interval: mpq


class Part(NamedTuple):
    """Its life and its repair are each a row of exponential phases, given by their rates."""

    life: tuple[mpq, ...]
    dead_at_start: mpq
    dead_on_arrival: mpq
    """The chance that a later life is over at once."""
    repair: tuple[mpq, ...] | None = None
    """None if it stays failed. Empty if the test that finds it also mends it."""
    tests: Tests | None = None
    renews: bool = False
    """Whether a test makes it new even if it works."""
    crew: int | None = None
    """A position in `Plant.crews`."""


class Vote(NamedTuple):
    """Is down while `needed` of its operands are."""

    needed: int
    operands: tuple[int, ...]


class Pool(NamedTuple):
    """Spares for some mains. The nodes that follow it are its places, one for each main."""

    mains: tuple[int, ...]
    spares: tuple[int, ...]
    dormancies: tuple[mpq, ...]
    fails_to_start: mpq
    switch: int | None


class Place(NamedTuple):
    """Is up while its main or a spare of the pool fills it."""

    main: int
    pool: int


class Latch(NamedTuple):
    """Is down for good once its operand has been down within the window."""

    operand: int
    window: Window


Node: TypeAlias = Part | Vote | Pool | Place | Latch


class Pace(NamedTuple):
    """Some parts age at `speeds[j]` while j of the `counted` nodes are down. A node may count more than once."""

    parts: tuple[int, ...]
    counted: tuple[int, ...]
    speeds: tuple[mpq, ...]
    units: tuple[int, ...] = ()
    """The blocks that hold those parts, and age as they do."""
    duty: Duty | None = None
    """If it has one, that picks the speed by the time, and nothing is counted."""


class Plant(NamedTuple):
    nodes: list[Node]
    """Operands first."""
    paces: list[Pace]
    crews: list[CrewNode]
    causes: dict[int, tuple[int, ...]]
    """For each part that is a common cause, the parts that it strikes. It is never down itself."""
    roots: list[int]
    """An outcome has a bit for each of these that is down."""

    def operands(self, number: int) -> Sequence[int]:
        match node := self.nodes[number]:
            case Part():
                return ()
            case Vote():
                return node.operands
            case Pool():
                return node.spares if node.switch is None else (*node.spares, node.switch)
            case Place():
                return node
            case Latch():
                return (node.operand,)

    @property
    def edges(self) -> list[Fraction]:
        """Time 0, and the times at which a window or a speed begins or ends. Empty if it holds no mission."""
        timings = [*(node.window for node in self.nodes if isinstance(node, Latch)), *(p.duty for p in self.paces)]
        return sorted({edge for timing in timings if timing for edge in (Fraction(0), *timing.edges)})

    @property
    def is_latched(self) -> bool:
        """Whether its roots read only latches. Then none ever comes up again, or changes after the last edge."""
        read = postorder(self.roots, lambda n: self.operands(n) if isinstance(self.nodes[n], Vote) else ())
        return bool(self.edges) and all(isinstance(self.nodes[number], Vote | Latch) for number in read)

    @property
    def parts(self) -> dict[int, Part]:
        return {number: node for number, node in enumerate(self.nodes) if isinstance(node, Part)}

    @property
    def pools(self) -> dict[int, Pool]:
        return {number: node for number, node in enumerate(self.nodes) if isinstance(node, Pool)}

    def places(self, pool: int) -> range:
        node = self.nodes[pool]
        return range(pool + 1, pool + 1 + (len(node.mains) if isinstance(node, Pool) else 0))

    def parts_in(self, *tops: int) -> tuple[int, ...]:
        """The parts that age with these blocks: all that are below them, with the other mains of their pools."""

        def below(number: int) -> Sequence[int]:
            node = self.nodes[number]
            return (*self.operands(number), *(node.mains if isinstance(node, Pool) else ()))

        parts = {number for number in postorder(tops, below) if isinstance(self.nodes[number], Part)}
        return tuple(sorted(parts.union(cause for cause, struck in self.causes.items() if parts.issuperset(struck))))

    def queues(self, part: Part) -> bool:
        """Whether a failed part may have to wait its turn."""
        return part.crew is not None and not self.crews[part.crew].time_sharing
