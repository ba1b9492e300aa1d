"""The kinds of term. They are only data: `meaning` gives their sense, and `definitions` unfolds the derived kinds.

The names of `block.py` are offered here too. Stored pickles look for them here, and so does the rest of the package.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import accumulate, islice, pairwise
from typing import ClassVar, Self, TypeAlias, TypeVar

import attrs

from drbd_dsl.algebra.block import (
    ALWAYS as ALWAYS,
    NEVER as NEVER,
    Block as Block,
    Constant as Constant,
    Operation as Operation,
    Operator as Operator,
    _unflatten as _unflatten,
    as_block as as_block,
    fold as fold,
    operate as operate,
    rebuild as rebuild,
    titled as titled,
    titles_of as titles_of,
    walk as walk,
)
from drbd_dsl.algebra.flows import Layout as Layout, Meets as Meets
from drbd_dsl.algebra.timings import Timing, Window
from drbd_dsl.errors import KindError, ModelError
from drbd_dsl.lifetimes.derived import RestOfFixed
from drbd_dsl.lifetimes.laws import Exponential
from drbd_dsl.lifetimes.lifetime import Lifetime, as_lifetime
from drbd_dsl.lifetimes.maintenance import Maintenance, check_maintenance
from drbd_dsl.numerics.exact import Number, non_negative

_T = TypeVar("_T")
_Key = TypeVar("_Key", bound=Block)
_set = object.__setattr__
_PartLabel: TypeAlias = (
    tuple[str, Lifetime | None, Maintenance | None, str]
    | tuple[str, Lifetime | None, Maintenance | None]
    | tuple[str, Lifetime | None]
)
"""A part's name, lifetime, repair and, if it has one, description. Pickles of format version 1 have no repair."""
_PhaseLabel: TypeAlias = tuple[Fraction, tuple[Fraction, ...], str | None]
"""A phase's duration, speeds and name."""


class SplitName(str):
    """The name of a part whose law is only its share of a common-cause group's. It equals the plain name."""

    __slots__ = ()


class ShareName(SplitName):
    """The name of a part that is a share of a probability that changes with time; see `shares.py`."""

    __slots__ = ()


@attrs.frozen(eq=False, repr=False)
class Component(Block):
    """A part. It is its name: different names fail independently, and one name is one part wherever it stands.

    Args:
        name: Any text but the empty one.
        lifetime: Its law. Without one it is a variable, for theorems and generic formulas.
        repair: A `Repair` or a `ProofTest`. Without one it stays failed.
        description: What it is, for tables, diagrams and reports. It is no part of its meaning, nor of `==`. Where one
            name has several, the first counts.

    Raises:
        ModelError: If an argument is the wrong kind of thing, or a time of the repair is out of range.

    Example:
        >>> pump = Component("pump", Weibull(shape=2, scale=1000))
        >>> print(reliability(pump, 500, digits=6))
        0.778801
    """

    name: str
    lifetime: Lifetime | None = None
    repair: Maintenance | None = attrs.field(default=None, kw_only=True)
    description: str = attrs.field(default="", kw_only=True)

    def __attrs_post_init__(self) -> None:
        if not isinstance(self.name, str):
            raise KindError(f'a component\'s name is {self.name!r:.60}; give a string, as in Component("pump", ...)')
        if type(self.name) not in (str, SplitName, ShareName):  # NumPy's strings and enums print as something else
            _set(self, "name", str.__str__(self.name))
        if not self.name:
            raise ModelError("a component's name is empty; give it one")
        if self.lifetime is not None:
            as_lifetime(self.lifetime, f'the lifetime of "{self.name}"')
        if isinstance(self.lifetime, RestOfFixed):
            _set(self, "lifetime", self.lifetime.for_a_part(is_repaired=self.repair is not None))
        if self.repair is not None:
            check_maintenance(self.repair, self.name)
        if not isinstance(self.description, str):
            raise KindError(f'the description of "{self.name}" is {self.description!r:.60}; give a string')
        if type(self.description) is not str:
            _set(self, "description", str.__str__(self.description))
        self._record((self.name, self.lifetime, self.repair), (), hash(self.name))

    @classmethod
    def _build(cls, label: _PartLabel, operands: tuple[Block, ...]) -> Self:
        repair = label[2] if len(label) > 2 else None
        return cls(label[0], label[1], repair=repair, description=label[3] if len(label) > 3 else "")

    def _whole_label(self) -> object:
        return (self.name, self.lifetime, self.repair, self.description) if self.description else self._label


@attrs.frozen(eq=False, repr=False)
class KOfN(Block):
    """Works while k of the blocks work."""

    k: int
    blocks: tuple[Block, ...]

    def __attrs_post_init__(self) -> None:
        self._seal(self.k, self.blocks)

    @classmethod
    def _build(cls, label: int, operands: tuple[Block, ...]) -> Self:
        return cls(label, operands)


@attrs.frozen
class DormantLaw:
    """A wait with a law of its own, and perhaps a law for what remains after a switch at a given time."""

    dormant: Lifetime
    active: Callable[[Fraction], Lifetime] | None


Waiting: TypeAlias = Fraction | DormantLaw
_PoolLabel: TypeAlias = tuple[int, Waiting, int, Fraction, bool] | tuple[int, Waiting, int]
"""How many mains, the wait, the index, the chance of not starting, and if there is a switch. Old pickles have three."""


@attrs.frozen(eq=False, repr=False)
class Standby(Block):
    """When `spare` itself fails, waiting until `main` fails and working from then on. Only definitions build it."""

    spare: Block
    main: Block
    waiting: Waiting

    def __attrs_post_init__(self) -> None:
        self._seal(self.waiting, (self.main, self.spare))

    @classmethod
    def _build(cls, label: Waiting, operands: tuple[Block, ...]) -> Self:
        return cls(operands[1], operands[0], label)


@attrs.frozen
class Pace:
    """From the failure of `start` up to that of `until`, each of `parts` ages `speed` times as fast."""

    parts: tuple[Block, ...]
    speed: Fraction
    start: Block
    until: Block


@attrs.frozen(eq=False, repr=False)
class Paced(Block):
    """`body`, with parts whose ageing depends on other failures, mutually if need be. Overlapping speeds multiply."""

    body: Block
    paces: tuple[Pace, ...]

    def __attrs_post_init__(self) -> None:
        operands = (self.body, *(block for p in self.paces for block in (p.start, p.until, *p.parts)))
        self._seal(tuple((p.speed, len(p.parts)) for p in self.paces), operands)

    @classmethod
    def _build(cls, label: tuple[tuple[Fraction, int], ...], operands: tuple[Block, ...]) -> Self:
        paces = (Pace(tuple(parts), speed, a, b) for parts, speed, a, b in split_paces(label, operands))
        return cls(operands[0], tuple(paces))


def split_paces(
    label: Iterable[tuple[Fraction, int]], operands: Sequence[_T]
) -> Iterator[tuple[Sequence[_T], Fraction, _T, _T]]:
    """(parts, speed, start, until) for each pace, from whatever stands in for the operands of a `Paced`."""
    at = 1
    for speed, count in label:
        yield operands[at + 2 : at + 2 + count], speed, operands[at], operands[at + 1]
        at += 2 + count


@attrs.frozen(eq=False, repr=False)
class SpareState(Block):
    """One of the two states of a spare. Each is an `Active` or a `Dormant`, though older pickles name this class."""

    spare: Block
    main: Block
    waiting: Waiting
    active: ClassVar[bool]

    def __attrs_post_init__(self) -> None:
        self._seal((self.waiting, self.active), (self.main, self.spare))

    @classmethod
    def _build(cls, label: tuple[Waiting, bool], operands: tuple[Block, ...]) -> "SpareState":
        waiting, is_active = label
        return (Active if is_active else Dormant)(operands[1], operands[0], waiting)


@attrs.frozen(eq=False, repr=False)
class Active(SpareState):
    """The paper's `Xa`: when a spare dies after being switched in, and never if it dies waiting.

    It is a `Block`, and comes from `spare_states`. In an annotation it keeps a caller from swapping the two states.

    Example:
        >>> def spare(Y: Block, Xa: Active, Xd: Dormant) -> Block:
        ...     return (Xa >> Y) * (Y >> Xd)
        >>> X, Y = variables("X Y")
        >>> print(failure_time(spare(Y, *spare_states(X, main=Y, dormancy="0.5")), {"X": 10, "Y": 4}))
        12
    """

    active: ClassVar[bool] = True


@attrs.frozen(eq=False, repr=False)
class Dormant(SpareState):
    """The paper's `Xd`: when a spare dies waiting, up to and including the instant its main fails, and else never.

    It is a `Block`, and comes from `spare_states`. In an annotation it keeps a caller from swapping the two states.

    Example:
        >>> X, Y = variables("X Y")
        >>> Xa, Xd = spare_states(X, main=Y, dormancy="0.5")
        >>> print(isinstance(Xd, Dormant), failure_time(Xd, {"X": 1, "Y": 4}))
        True 2
    """

    active: ClassVar[bool] = False


@attrs.frozen(eq=False, repr=False)
class Spared(Block):
    """Main number `index` with the spares that it can get from a pool. A plain spare is a pool with one main.

    Only a pool with one main has a `switch`, which is then its last operand.
    """

    mains: tuple[Block, ...]
    spares: tuple[Block, ...]
    waiting: Waiting
    index: int
    fails_to_start: Fraction = Fraction(0)
    switch: Block | None = None

    def __attrs_post_init__(self) -> None:
        switches = () if self.switch is None else (self.switch,)
        label = (len(self.mains), self.waiting, self.index, self.fails_to_start, bool(switches))
        self._seal(label, self.mains + self.spares + switches)

    @classmethod
    def _build(cls, label: _PoolLabel, operands: tuple[Block, ...]) -> Self:
        count, waiting, index, fails_to_start, has_switch = label if len(label) == 5 else (*label, Fraction(0), False)
        blocks, switch = (operands[:-1], operands[-1]) if has_switch else (operands, None)
        return cls(blocks[:count], blocks[count:], waiting, index, fails_to_start, switch)

    @property
    def _is_plain(self) -> bool:
        """Whether a working spare always takes over."""
        return self.switch is None and not self.fails_to_start


@attrs.frozen(eq=False, repr=False)
class Struck(Block):
    """A part that a cause also fails, after which it is found and repaired on its own. Without repair: `part * cause`.

    The cause has an exponential life and no repair. Under repair it is an instant, which recurs at that rate.
    """

    part: Component
    cause: Component

    def __attrs_post_init__(self) -> None:
        self._seal(self.part.repair is not None, (self.part, self.cause))

    @classmethod
    def _build(cls, label: bool, operands: tuple[Block, ...]) -> Block:
        """`label` says whether the part was repaired. If so, a substitution must leave something that can be."""
        part, cause = operands
        if isinstance(part, Component) and isinstance(cause, Component) and recurs(cause):
            return cls(part, cause)
        if label and cause is not NEVER and part is not ALWAYS:
            raise ModelError(
                f"{cause!s:.60} can't strike {part!s:.60} and leave it to be repaired apart; "
                "the one struck must be a component, and the cause one with an Exponential life and no repair"
            )
        return part * cause


def recurs(cause: Component) -> bool:
    """Whether it can be the cause of a `Struck`."""
    return cause.repair is None and (cause.lifetime is None or isinstance(cause.lifetime, Exponential))


@attrs.frozen(eq=False, repr=False)
class LoadSharing(Block):
    units: tuple[Block, ...]
    k: int
    exponent: Fraction

    def __attrs_post_init__(self) -> None:
        self._seal((self.k, self.exponent), self.units)

    @classmethod
    def _build(cls, label: tuple[int, Fraction], operands: tuple[Block, ...]) -> Self:
        return cls(operands, *label)


@attrs.frozen(cache_hash=True)
class Topology:
    """The graph of a network, without its blocks. Links and terminals give nodes by their positions in `nodes`."""

    nodes: tuple[Hashable, ...]
    links: tuple[tuple[int, int], ...]
    terminals: tuple[int, ...]
    directed: bool


@attrs.frozen(eq=False, repr=False)
class Network(Block):
    """Works while its terminals are joined. Each link and each node has a block, `NEVER` if it can't fail."""

    topology: Topology
    links: tuple[Block, ...]
    nodes: tuple[Block, ...]

    def __attrs_post_init__(self) -> None:
        self._seal(self.topology, self.links + self.nodes)

    @classmethod
    def _build(cls, label: Topology, operands: tuple[Block, ...]) -> Self:
        return cls(label, operands[: len(label.links)], operands[len(label.links) :])


@attrs.frozen(init=False, repr=False)
class Phase:
    """One stretch of a `mission`: how long it lasts, and what must work all through it.

    Args:
        duration: Its length. With 0 it is a demand at one instant.
        block: What it needs.
        speeds: For any blocks made of the mission's parts, the speed at which those parts age in this phase, whether
            it needs them or not. 0 is switched off, and the default is 1. It multiplies a spare's dormancy, and
            doesn't change the time of a repair.
        name: What to call it. By default it is "phase 1", "phase 2", and so on.

    Raises:
        ModelError: If the duration or a speed is negative, or an argument is the wrong kind of thing.

    Example:
        >>> pump = Component("pump")
        >>> print(failure_time(mission(Phase(10, NEVER, speeds={pump: "0.1"}), Phase(10, pump)), {"pump": 4}))
        13
    """

    duration: Fraction
    block: Block
    speeds: tuple[tuple[Block, Fraction], ...]
    name: str | None

    def __init__(
        self, duration: Number, block: Block, *, speeds: Mapping[_Key, Number] | None = None, name: str | None = None
    ) -> None:
        if name is not None and not (isinstance(name, str) and name):
            raise KindError(f'the name of a phase is {name!r:.60}; give some text, such as "cruise"')
        what = "a phase" if name is None else f'the phase "{name}"'
        if isinstance(duration, Block):
            raise KindError(f"the duration of {what} is a block; write Phase(duration, block), in that order")
        if not isinstance(speeds, Mapping | None):
            raise KindError(f'speeds of {what} is {speeds!s:.60}; give a dictionary, as in speeds={{pump: "0.1"}}')
        pairs = tuple(
            (as_block(key, f"a key in speeds of {what}"), non_negative(speed, f"a speed in {what}"))
            for key, speed in (speeds or {}).items()
        )
        length, needed = non_negative(duration, f"the duration of {what}"), as_block(block, f"the block of {what}")
        self.__attrs_init__(length, needed, pairs, name and str.__str__(name))

    def __repr__(self) -> str:
        return repr(Mission((self,))).removeprefix("mission(").removesuffix(")")


@attrs.frozen(eq=False, repr=False)
class Mission(Block):
    """Its operands are the blocks of its phases, followed by those that have speeds."""

    phases: tuple[Phase, ...]

    def __attrs_post_init__(self) -> None:
        label = tuple((p.duration, tuple(speed for _, speed in p.speeds), p.name) for p in self.phases)
        self._seal(label, (*(p.block for p in self.phases), *(key for p in self.phases for key, _ in p.speeds)))

    @classmethod
    def _build(cls, label: tuple[_PhaseLabel, ...], operands: tuple[Block, ...]) -> Self:
        keys, phases = iter(operands[len(label) :]), [Phase.__new__(Phase) for _ in label]
        for phase, block, (duration, speeds, name) in zip(phases, operands, label):  # two keys may have become equal
            phase.__attrs_init__(duration, block, tuple(zip(islice(keys, len(speeds)), speeds)), name)
        return cls(tuple(phases))

    @property
    def titles(self) -> list[str]:
        return [phase.name or f"phase {number}" for number, phase in enumerate(self.phases, 1)]

    @property
    def windows(self) -> list[Window]:
        edges = accumulate((phase.duration for phase in self.phases), initial=Fraction(0))
        return [Window(start, end) for start, end in pairwise(edges)]


@attrs.frozen(eq=False, repr=False)
class Timed(Block):
    """`block` in a window of time, or under a duty. Only the definition of a mission builds it.

    Once it has failed in its window it stays failed, even if `block` is repaired.
    """

    block: Block
    timing: Timing

    def __attrs_post_init__(self) -> None:
        self._seal(self.timing, (self.block,))

    @classmethod
    def _build(cls, label: Timing, operands: tuple[Block, ...]) -> Self:
        return cls(operands[0], label)


Primitive: TypeAlias = Component | Constant | Operation | KOfN | Standby | Paced | Timed
Wired: TypeAlias = Network | Meets
"""The static kinds whose definitions are large, and which some readers take whole."""
Derived: TypeAlias = SpareState | Spared | Struck | LoadSharing | Wired | Mission
Term: TypeAlias = Primitive | Derived
