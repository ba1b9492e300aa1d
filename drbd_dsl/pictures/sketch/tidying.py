"""Rearrangements that make a diagram easier to read, and leave its meaning alone."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import cache

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.pictures.sketch.shapes import Shape, ShapeKind, Shapes, members_of, rewrite, uses_in

_RUNS = (ShapeKind.SERIES, ShapeKind.PARALLEL)
_CHAINS = (ShapeKind.SPARED, ShapeKind.IN_ORDER, ShapeKind.FIRST)
"""The forms that continue a first member of their own form: `(A then B) then C` is `A then B then C`."""


def flatten(shapes: Shapes, root: Shape) -> Shape:
    """Merge nested runs and chains into one. What is used twice stays nested, so nothing can double with each level."""
    uses = uses_in(root)

    @cache
    def members(top: Shape) -> Sequence[Shape]:
        found: list[Shape] = []
        pending = list(reversed(top.members))
        while pending:
            shape = pending.pop()
            may_continue = top.form in _RUNS or (top.form in _CHAINS and not found)
            if may_continue and (shape.form, shape.label) == (top.form, top.label) and uses[shape] == 1:
                pending.extend(reversed(shape.members))
            else:
                found.append(shape)
        return found

    return rewrite(root, shapes.like, members)


def gather_pools(shapes: Shapes, root: Shape) -> Shape:
    """Put each pool beside its mains, if those are all members of one run or vote."""
    slot_count = Counter(shape.members[1] for shape in postorder([root], members_of) if shape.form is ShapeKind.SLOT)
    rebuilt_count: dict[Shape, int] = {}

    def visit(shape: Shape, members: list[Shape]) -> Shape:
        if shape.form in (*_RUNS, ShapeKind.VOTE):
            return _with_pools(shapes, shape, members, rebuilt_count)
        new = shapes.like(shape, members)
        if shape.form is ShapeKind.POOL:
            rebuilt_count[new] = slot_count[shape]
        return new

    return rewrite(root, visit) if slot_count else root


def _with_pools(shapes: Shapes, group: Shape, members: list[Shape], slot_count: dict[Shape, int]) -> Shape:
    """The group, with the pools that serve only its members. In a run their mains are brought together."""
    mains_of = defaultdict[Shape, list[int]](list)
    for place, member in enumerate(members):
        for pool in _pools_of(member):
            mains_of[pool].append(place)
    pools_of = defaultdict[tuple[int, ...], list[Shape]](list)
    for pool, served in mains_of.items():
        if len({members[place] for place in served}) == slot_count[pool] > 1:
            pools_of[tuple(served)].append(pool)
    if group.form is ShapeKind.VOTE and pools_of:
        every_pool = [pool for pools in pools_of.values() for pool in pools]
        return shapes.make(ShapeKind.POOLED, [shapes.like(group, members), *every_pool])
    loose, gathered = dict(enumerate(members)), {}
    for places, pools in pools_of.items():
        if all(place in loose for place in places):
            mains = shapes.like(group, [loose.pop(place) for place in places])
            gathered[places[0]] = shapes.make(ShapeKind.POOLED, [mains, *pools])
    return shapes.like(group, [member for _, member in sorted((loose | gathered).items())])


def _pools_of(shape: Shape) -> list[Shape]:
    """The pools from which this very shape is replaced, in the order that it draws on them."""
    return [layer.members[1] for layer in _layers(shape) if layer.form is ShapeKind.SLOT][::-1]


def _layers(shape: Shape) -> Iterator[Shape]:
    """A shape, and what is inside it for as long as that is only named, marked or framed."""
    yield shape
    while shape.form in (ShapeKind.SUBSYSTEM, ShapeKind.DEPENDENT, ShapeKind.SLOT, ShapeKind.WAITING):
        shape = shape.members[0]
        yield shape


def name_rivals(shapes: Shapes, root: Shape) -> Shape:
    """Where a failure counts only before others that the diagram shows anyway, name those in place of drawing them."""
    shown = set(postorder([root], lambda shape: shape.members[:1] if shape.form is ShapeKind.FIRST else shape.members))

    def rivals_and_subject(shape: Shape) -> Sequence[Shape]:
        if shape.form is not ShapeKind.FIRST:
            return shape.members
        return [shape.members[0], *(rival for rival in _rivals(shape) if not name_of(rival))]

    def name_of(rival: Shape) -> str | None:
        if rival not in shown:
            return None
        return next(
            (layer.label for layer in _layers(rival) if layer.form in (ShapeKind.SUBSYSTEM, ShapeKind.PART)), None
        )

    def visit(shape: Shape, members: list[Shape]) -> Shape:
        if shape.form is not ShapeKind.FIRST:
            return shapes.like(shape, members)
        return shapes.make(ShapeKind.FIRST, members, ", ".join(filter(None, map(name_of, _rivals(shape)))))

    return rewrite(root, visit, rivals_and_subject)


def _rivals(first: Shape) -> list[Shape]:
    """To fail before a series is to fail before each of its members."""
    found = postorder(first.members[1:], lambda shape: shape.members if shape.form is ShapeKind.SERIES else ())
    return [shape for shape in found if shape.form is not ShapeKind.SERIES]
