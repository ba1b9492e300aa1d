"""The shapes that a diagram is made of, and the walks over them."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from operator import attrgetter

import attrs

from drbd_dsl.algebra.terms import Component, Topology
from drbd_dsl.algebra.walks import postorder


class ShapeKind(Enum):
    """The kinds of shape. Each says what its members are."""

    PART = auto()
    """No members. The label is its name."""
    CONSTANT = auto()
    SERIES = auto()
    PARALLEL = auto()
    VOTE = auto()
    """Branches, of which `needed` must work."""
    SHARED_LOAD = auto()
    """Units, of which `needed` must work."""
    SUBSYSTEM = auto()
    """One member, whose name is the label."""
    PACED = auto()
    """One member. The label has a line for each rule of ageing, or names a mission, a phase, a rating or a demand."""
    SPARED = auto()
    """A main, then its spares. The label says how they wait."""
    SWITCHED = auto()
    """As `SPARED`, with the switch as the last member."""
    WAITING = auto()
    """One member: a spare that is drawn apart from its main. The label is its caption."""
    SLOT = auto()
    """A main, and the `POOL` from which it is replaced."""
    POOL = auto()
    """Spares that several mains share. The label says how they wait."""
    POOLED = auto()
    """A shape that holds all the mains of some pools, then those pools."""
    DEPENDENT = auto()
    """A shape, and a cause that takes it down. It means the same as the two in series."""
    IN_ORDER = auto()
    """Fails when its members have failed, provided they did so in this order."""
    TOGETHER = auto()
    """Fails if its members fail at the same instant."""
    FIRST = auto()
    """Fails with its first member, unless a rival fails earlier. The rest are rivals; the label names more."""
    NETWORK = auto()
    """The blocks of the links, then those of the nodes."""


@attrs.frozen(eq=False, repr=False)
class Shape:
    """One element of a diagram. Only `Shapes` makes them, so equal shapes are one object and `is` compares them."""

    form: ShapeKind
    members: tuple["Shape", ...]
    label: str
    needed: int
    source: Component | Topology | None
    """The part of a `PART`, and the graph of a `NETWORK`."""


members_of: Callable[[Shape], Sequence[Shape]] = attrgetter("members")


class Shapes:
    """Makes the shapes of one diagram."""

    def __init__(self) -> None:
        self._made: dict[object, Shape] = {}

    def make(
        self,
        form: ShapeKind,
        members: Iterable[Shape],
        label: str = "",
        needed: int = 0,
        source: Component | Topology | None = None,
    ) -> Shape:
        """The shape with these fields. A series or parallel of one member is that member."""
        inside = tuple(members)
        if form in (ShapeKind.SERIES, ShapeKind.PARALLEL) and len(inside) == 1:
            return inside[0]
        key = (form, inside, label, needed, source)
        if key not in self._made:
            self._made[key] = Shape(*key)
        return self._made[key]

    def like(self, shape: Shape, members: Iterable[Shape]) -> Shape:
        """`shape` with other members."""
        return self.make(shape.form, members, shape.label, shape.needed, shape.source)


def rewrite(
    root: Shape,
    visit: Callable[[Shape, list[Shape]], Shape],
    members: Callable[[Shape], Sequence[Shape]] = members_of,
) -> Shape:
    """Replace each shape, from the parts up, by `visit(shape, its members as they were replaced)`."""
    replaced: dict[Shape, Shape] = {}
    for shape in postorder([root], members):
        replaced[shape] = visit(shape, [replaced[member] for member in members(shape)])
    return replaced[root]


def uses_in(root: Shape) -> Counter[Shape]:
    """How often each shape is a member of a shape under `root`."""
    return Counter(member for shape in postorder([root], members_of) for member in shape.members)
