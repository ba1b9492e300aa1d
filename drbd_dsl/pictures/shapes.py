"""What a diagram shows of a term: boxes, runs and frames, without any geometry."""

from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Literal, NamedTuple, TypeAlias, assert_never

from drbd_dsl.algebra.terms import (
    Block,
    Component,
    Constant,
    KOfN,
    LoadSharing,
    Operation,
    Operator,
    Paced,
    Spared,
    SpareState,
    Standby,
    Term,
    Waiting,
    fold,
)
from drbd_dsl.numerics.exact import text

MANY = 10**9
"""Counts stop here. A shared subterm counts once for each use, so they could double with every level."""

_Kind: TypeAlias = Literal["part", "constant", "series", "parallel", "frame", "spare", "condition"]
_CONDITIONS = {
    Operator.AFTER: "counts only after",
    Operator.BEFORE: "counts only before",
    Operator.SIMULTANEOUS: "counts only together with",
    Operator.INCLUSIVE_AFTER: "counts only after or with",
}


class Shape(NamedTuple):
    kind: _Kind
    label: str
    inside: Sequence["Shape"]
    length: int
    """Of a series or parallel run, counting through the runs of the same kind inside it."""
    note: str


def shape_of(block: Block) -> tuple[Shape, set[str]]:
    """The shape, and the names of the parts that it shows in more than one place."""
    shapes = _Shapes()
    root = fold(block, shapes.visit)
    uses, names = Counter({id(root): 1}), Counter[str]()
    for shape in reversed(shapes.made):
        count = min(uses[id(shape)], 2)
        for member in shape.inside:
            uses[id(member)] += count
        if shape.kind == "part":
            names[shape.label] += count
    return root, {name for name, count in names.items() if count > 1}


def members(run: Shape, backwards: bool = False) -> Iterator[Shape]:
    pending = [run]
    while pending:
        shape = pending.pop()
        if shape.kind == run.kind:
            pending.extend(shape.inside if backwards else reversed(shape.inside))
        else:
            yield shape


class _Shapes:
    def __init__(self) -> None:
        self.made: list[Shape] = []
        self._of: dict[int, Shape] = {}

    def make(self, kind: _Kind, label: str, *inside: Shape, note: str = "") -> Shape:
        length = min(sum(shape.length if shape.kind == kind else 1 for shape in inside), MANY)
        self.made.append(Shape(kind, label, inside, length, note))
        return self.made[-1]

    def visit(self, term: Term, inside: list[Shape]) -> Shape:
        self._of[id(term)] = shape = self._shape(term, inside)
        return shape

    def _group(self, title: str, branches: Sequence[Shape]) -> Shape:
        """Each branch is a series of one, so that a parallel branch stays one branch."""
        return self.make("frame", title, self.make("parallel", "", *(self.make("series", "", b) for b in branches)))

    def _spared(self, main: Shape, spares: Sequence[Shape], waiting: Waiting, mains: int = 1) -> Shape:
        noun = "spare" if len(spares) == 1 else "spares"
        if not isinstance(waiting, Fraction):
            title = f"warm {noun}"
        elif waiting in (0, 1):
            title = f"{'hot' if waiting else 'cold'} {noun}"
        else:
            title = f"warm {noun} ({text(waiting)})"
        title += f" for {mains} mains" * (mains > 1)
        return self._group(title, [main, *(self.make("spare", "", spare) for spare in spares)])

    def _papers_spare(self, a: Block, b: Block) -> Shape | None:
        """One spare for (Xa >> Y) * (Y >> Xd), in either order."""
        for pair in ((a, b), (b, a)):
            match pair:
                case (
                    Operation(operator=Operator.AFTER, left=SpareState(active=True) as x, right=y),
                    Operation(operator=Operator.AFTER, left=again, right=dormant),
                ) if y == again == x.main and dormant == SpareState(x.spare, y, x.waiting, False):
                    return self._spared(self._of[id(y)], [self._of[id(x.spare)]], x.waiting)
        return None

    def _shape(self, term: Term, inside: list[Shape]) -> Shape:
        match term:
            case Component(name=name, lifetime=law):
                return self.make("part", name, note=f"{name}: {law!r}" if law else name)
            case Constant():
                return self.make("constant", str(term))
            case Operation(operator=Operator.AND, left=left, right=right):
                if spare := self._papers_spare(left, right):
                    return spare
                in_run = isinstance(left, Operation) and left.operator is Operator.AND
                if in_run and (spare := self._papers_spare(left._operands[1], right)):
                    return self.make("series", "", self._of[id(left._operands[0])], spare)
                return self.make("series", "", *inside)
            case Operation(operator=Operator.OR):
                return self.make("parallel", "", *inside)
            case Operation(operator=operator):
                return self.make("condition", _CONDITIONS[operator], *inside)
            case KOfN(k=k):
                return self._group(f"{k} of {len(inside)}", inside)
            case LoadSharing(k=k):
                return self._group(f"shared load, {k} of {len(inside)}", inside)
            case Spared(mains=mains, waiting=dormancy, index=index):
                return self._spared(inside[index], inside[len(mains) :], dormancy, len(mains))
            case SpareState() | Standby():
                state = "spare" if isinstance(term, Standby) else "active" if term.active else "dormant"
                main = f", for {term.main.name}" if isinstance(term.main, Component) else ""
                return self.make("frame", state + main, self.make("spare", "", inside[1]))
            case Paced():
                return self.make("frame", "paced ageing", inside[0])
            case _:
                assert_never(term)
