"""Drawing a common cause or a trigger once.

`common_cause`, `trigger` and a fault tree's `fdep` put the cause in series with each dependent: `A * c`, `B * c`.
Where the cause fails a whole group, as in `A * c + B * c`, it moves out to give `(A + B) * c`. The two agree, because
they are the same until c fails and have both failed from then on. Elsewhere the dependents refer to one block.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence

from drbd_dsl.algebra.walks import postorder
from drbd_dsl.pictures.sketch.shapes import Shape, ShapeKind, Shapes, members_of, rewrite, uses_in


def find_dependents(shapes: Shapes, root: Shape) -> Shape:
    """Mark `x * c` as a `DEPENDENT` if c is only ever used so, at least twice, and each such x is used nowhere else."""
    uses = uses_in(root)
    pairs = [s for s in postorder([root], members_of) if s.form is ShapeKind.SERIES and uses[s.members[0]] == 1]
    dependents = Counter(pair.members[1] for pair in pairs)
    marked = {pair for pair in pairs if 1 < dependents[pair.members[1]] == uses[pair.members[1]]}

    def visit(shape: Shape, members: list[Shape]) -> Shape:
        return shapes.make(ShapeKind.DEPENDENT, members) if shape in marked else shapes.like(shape, members)

    return rewrite(root, visit) if marked else root


def lift_causes(shapes: Shapes, root: Shape) -> Shape:
    """Move each cause out as far as it fails all that it passes, and put it in series if that leaves one use of it.

    A cause of whole diagrams that can't be brought to one place goes back in series with each, as it was written.
    """
    if not (before := _dependents(root)):
        return root
    lifter = _Lifter(shapes, before)
    root = rewrite(root, lifter.visit)
    after = _dependents(root)
    of_parts = {lifter.became[cause] for cause, bodies in before.items() if all(map(_is_one_part, bodies))}

    def settle(shape: Shape, members: list[Shape]) -> Shape:
        if shape.form is ShapeKind.DEPENDENT and (
            len(after[shape.members[1]]) == 1 or shape.members[1] not in of_parts
        ):
            return shapes.make(ShapeKind.SERIES, members)
        return shapes.like(shape, members)

    return rewrite(root, settle)


def _dependents(root: Shape) -> dict[Shape, list[Shape]]:
    """What each cause takes down."""
    found = defaultdict[Shape, list[Shape]](list)
    for shape in postorder([root], members_of):
        if shape.form is ShapeKind.DEPENDENT:
            found[shape.members[1]].append(shape.members[0])
    return found


def _is_one_part(shape: Shape) -> bool:
    while shape.form in (ShapeKind.DEPENDENT, ShapeKind.WAITING, ShapeKind.SUBSYSTEM):
        shape = shape.members[0]
    return shape.form is ShapeKind.PART


class _Lifter:
    """Rebuilds shapes from the parts up, moving causes outward."""

    def __init__(self, shapes: Shapes, dependents: dict[Shape, list[Shape]]) -> None:
        self._shapes, self._dependents = shapes, dependents
        self._fatal: dict[Shape, dict[Shape, None]] = {}
        self._dependent_count: dict[Shape, int] = {}
        self.became: dict[Shape, Shape] = {}
        """Each cause, as it was rebuilt."""

    def visit(self, shape: Shape, members: list[Shape]) -> Shape:
        is_group = shape.form in (ShapeKind.SERIES, ShapeKind.PARALLEL, ShapeKind.VOTE)
        new = self._lift(shape, members) if is_group else self._shapes.like(shape, members)
        if shape in self._dependents:
            self.became[shape], self._dependent_count[new] = new, len(self._dependents[shape])
        return new

    def _lift(self, group: Shape, members: list[Shape]) -> Shape:
        needed = {ShapeKind.SERIES: len(members), ShapeKind.PARALLEL: 1}.get(group.form, group.needed)
        struck = Counter(cause for member in members for cause in self._fatal_to(member))
        lifted = [cause for cause, count in struck.items() if count > 1 and len(members) - count < needed]
        members = [self._without(member, set(lifted)) for member in members] if lifted else members
        if group.form is ShapeKind.PARALLEL:
            for cause, count in struck.items():
                if count == self._dependent_count[cause] and cause not in lifted:
                    members = self._grouped(members, cause)
        return self._under(self._shapes.like(group, members), lifted)

    def _grouped(self, branches: list[Shape], cause: Shape) -> list[Shape]:
        """The branches of a parallel, with all those that `cause` fails made into one."""
        struck = [branch for branch in branches if cause in self._fatal_to(branch)]
        if len(struck) < self._dependent_count[cause]:  # an earlier cause has grouped some of them
            return branches
        inner = self._shapes.make(ShapeKind.PARALLEL, [self._without(branch, {cause}) for branch in struck])
        others, place = [branch for branch in branches if branch not in struck], branches.index(struck[0])
        return [*others[:place], self._under(inner, [cause]), *others[place:]]

    def _under(self, shape: Shape, causes: Sequence[Shape]) -> Shape:
        for cause in causes:
            shape = self._shapes.make(ShapeKind.DEPENDENT, [shape, cause])
        return shape

    def _fatal_to(self, top: Shape) -> dict[Shape, None]:
        """The causes that fail a shape through series and sub-systems alone, in the order written."""
        for shape in postorder([top], lambda shape: () if shape in self._fatal else _in_series(shape)):
            if shape not in self._fatal:
                own = shape.members[1:] if shape.form is ShapeKind.DEPENDENT else ()
                self._fatal[shape] = dict.fromkeys([*(c for m in _in_series(shape) for c in self._fatal[m]), *own])
        return self._fatal[top]

    def _without(self, top: Shape, causes: set[Shape]) -> Shape:
        """A shape without those of the causes that are fatal to it."""

        def affected(shape: Shape) -> Sequence[Shape]:
            return () if causes.isdisjoint(self._fatal_to(shape)) else _in_series(shape)

        def visit(shape: Shape, members: list[Shape]) -> Shape:
            if shape.form is ShapeKind.DEPENDENT and shape.members[1] in causes:
                return members[0]
            return self._shapes.like(shape, [*members, *shape.members[len(members) :]])

        return rewrite(top, visit, affected)


def _in_series(shape: Shape) -> Sequence[Shape]:
    """The members, causes aside, whose failure fails the shape."""
    if shape.form is ShapeKind.SERIES:
        return shape.members
    return shape.members[:1] if shape.form in (ShapeKind.SUBSYSTEM, ShapeKind.DEPENDENT) else ()
