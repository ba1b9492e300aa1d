"""The gates that a compiled model is made of. As in a fault tree, a gate says when something has failed."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from gmpy2 import mpq

from drbd_dsl.algebra.terms import Layout, Topology
from drbd_dsl.algebra.timings import Timing


class GateKind(IntEnum):
    """The static kinds come first."""

    LEAF = 0
    """A part, or an independent module that acts as one."""
    NETWORK = 1
    """Fails once its terminals are cut apart. Its operands are its links, followed by its nodes.

    A flow that must meet a demand is such a gate too, over the operands of its term.
    """
    VOTE = 2
    """Fails once `needed` of its operands have. A series needs one of them, and a parallel all."""
    AFTER = 3
    BEFORE = 4
    SIMULTANEOUS = 5
    INCLUSIVE_AFTER = 6
    STANDBY = 7
    """A spare and its main. Like `PACED`, it turns into paces when its module is written."""
    PACED = 8
    TIMED = 9
    """Its one operand, in the window or under the duty of a mission."""
    POSITION = 10
    """Its operand is a `POOL`. Fails when the main numbered `needed`, or its spare, has failed and none is left."""
    POOL = 11
    """Spares for some mains. Its operands are the mains, then the spares, which are leaves that nothing else reads.

    It has no time of failure: only `POSITION` gates read it. A chain is a pool with one main for each spare.
    """
    LOAD = 12
    """Fails once `needed` of its operands have, which are leaves that share a load and that nothing else reads."""
    REPAIRED_POOL = 13
    """As `POOL`, under repair. Its spares are any gates, and a switch may follow them. From here on a gate says whether
    something is down *now*, and only `engine/maintained/` can compute it."""
    REPAIRED_LOAD = 14
    """As `LOAD`, over any gates."""
    REPAIRED_PACE = 15
    """Its first operand, while those from the fourth on are paced from the second up to the third."""
    CREW = 16
    """Its operands are the parts that share it. All else reads them through `POSITION` gates."""
    CAUSE = 17
    """Its operands are a common cause, and the parts that it strikes, which are read through `POSITION` gates."""
    REPAIRED_TIMED = 18
    """As `TIMED`, over a gate that may come up again."""


LEAF, VOTE = GateKind.LEAF, GateKind.VOTE  # inner loops read a global several times faster than an enum's member


class Gate(NamedTuple):
    """One node of a list of gates. Its operands are positions in that list."""

    kind: GateKind
    operands: tuple[int, ...] = ()
    needed: int = 0
    """Of a vote, how many operands must have failed."""
    leaf: int = 0
    """Of a leaf, a network or a `Node`, its position among those of its module."""
    timing: Timing | None = None
    """That of a timed gate."""

    @property
    def is_constant(self) -> bool:
        return self.kind is VOTE and not self.operands

    @property
    def is_series(self) -> bool:
        return self.kind is VOTE and self.needed == 1

    @property
    def is_parallel(self) -> bool:
        return self.kind is VOTE and self.needed == len(self.operands)

    @property
    def is_dynamic(self) -> bool:
        """Whether the order in which its operands fail matters to it."""
        return self.kind > VOTE

    @property
    def is_node(self) -> bool:
        """Whether it is a pool or a load, whose numbers are in a `Node`."""
        return self.kind >= GateKind.POOL

    @property
    def is_maintained(self) -> bool:
        """Whether it makes repaired parts depend on each other."""
        return self.kind >= GateKind.REPAIRED_POOL

    @property
    def has_positions(self) -> bool:
        """Whether only `POSITION` gates read it, as it has no time of failure."""
        return self.kind in (GateKind.POOL, GateKind.REPAIRED_POOL, GateKind.CREW, GateKind.CAUSE)

    def over(self, operands: Sequence[int]) -> "Gate":
        """A series or a parallel, as this gate is, of other operands."""
        return Gate(VOTE, tuple(operands), 1 if self.needed == 1 else len(operands))


ALWAYS_GATE = Gate(VOTE, needed=0)
"""Has failed from time 0 on."""
NEVER_GATE = Gate(VOTE, needed=1)


def timed_gate(operand: int, timing: Timing) -> Gate:
    return Gate(GateKind.TIMED, (operand,), timing=timing)


class GatePace(NamedTuple):
    """From the failure of the gate `start` up to that of `until`, the leaf gates `leaves` age `speed` times as fast."""

    leaves: tuple[int, ...]
    speed: mpq
    start: int
    until: int


class PoolNode(NamedTuple):
    """A `POOL` gate's data. Spares go in order to the position that fails first, and on a tie to the earlier one."""

    mains: int
    """How many of its operands are mains."""
    dormancies: tuple[mpq, ...]
    """The speed at which each spare ages while it waits."""
    fails_to_start: mpq = mpq(0)
    """Only under repair. Without it, each spare is in series with a part that stands for the draw."""


class LoadNode(NamedTuple):
    """A `LOAD` gate's data."""

    speeds: tuple[mpq, ...]
    """That of the survivors once 0, 1, ... units have failed, for as long as the gate works."""


class PaceNode(NamedTuple):
    speed: mpq


class CrewNode(NamedTuple):
    size: int
    time_sharing: bool


class CauseNode(NamedTuple):
    """A `CAUSE` gate needs no data."""


Node: TypeAlias = PoolNode | LoadNode | PaceNode | CrewNode | CauseNode | Timing
Wiring: TypeAlias = Topology | Layout
"""The data of a `NETWORK` gate."""
